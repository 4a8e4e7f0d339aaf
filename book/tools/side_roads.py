"""The arithmetic behind the manual's table of what each feature was tested on."""

import numpy as np
import pandas as pd

from .results import elsewhere, pm, published, study
from .sky import error

_DRIVERS = {"Fairall 9": 1928, "NGC 5548": 1367}  # wavelengths in angstroms
_REDSHIFT = 0.0172  # of NGC 5548, whose published lags are in its rest frame


def held(found: pd.DataFrame, name: str) -> pd.Series:
    """For each pair of a study, whether this fit's interval holds the truth."""
    return found.true_lag.between(found[f"{name}_low"], found[f"{name}_high"])


def wider(found: pd.DataFrame, name: str, reference: str) -> str:
    """The median ratio of two fits' error bars on the same pairs, with its bootstrap error."""
    ratios = (error(found, name) / error(found, reference)).to_numpy()
    again = np.random.default_rng(0).choice(ratios, (1000, ratios.size))
    return pm((np.median(ratios), np.median(again, axis=1).std()))


def apart_from_pycali() -> float:
    """The greatest gap in any telescope's scale or mean flux, over the combined error."""
    runs = {"Fairall 9": "pycali_fairall9_without_outliers", "NGC 5548": "pycali_ngc5548"}
    known = elsewhere("intercalibration")["runs"]
    gaps = []
    for _, ours in study("telescopes_real").query("scale_error > 0").iterrows():
        theirs = known[runs[ours.task]]["telescopes"][ours.telescope.removeprefix("F9_B_")]
        for key in ("scale", "at_mean"):
            both = np.hypot(ours[f"{key}_error"], theirs[key]["error"])
            gaps.append(abs(ours[key] - theirs[key]["value"]) / both)
    return max(gaps)


def disc_over_published(name: str, estimator: str) -> float:
    """The size of a thin disc through our lags of single bands, over one through published lags."""
    theirs = published("lags").query("object == @name and method != 'ICCF centroid detrended'")
    stretch = np.where(theirs.frame == "rest", 1 + _REDSHIFT, 1)
    theirs = theirs.assign(
        band=theirs.line.str.replace(" ", "").str.replace("SwiftB", "Swiftb"),
        published=theirs.lag * stretch,
        published_low=(theirs.lag - theirs.minus) * stretch,
        published_high=(theirs.lag + theirs.plus) * stretch,
    )
    found = study("real_bands").merge(theirs, on=["object", "band"]).dropna(subset="wavelength")
    shape = (found.wavelength / _DRIVERS[name]) ** (4 / 3) - 1
    top, bottom = (
        np.average(found[each] / shape, weights=(shape / error(found, each)) ** 2)
        for each in (estimator, "published")
    )
    return top / bottom


def challenge() -> pd.DataFrame:
    """The Time Delay Challenge's four scores on each rung, and whether all meet their targets."""
    found = study("challenge").query("abs(true_delay) >= 10")
    miss, quoted = found.delay - found.true_delay, error(found, "delay")
    each = {"chi2": (miss / quoted) ** 2, "P": quoted / found.true_delay.abs()}
    each = pd.DataFrame(each | {"A": miss / found.true_delay}).where(found.reliable == 1, axis=0)
    scores = each.assign(f=found.reliable).groupby(found.rung).mean()
    return scores.assign(met=scores.eval("f > 0.5 and chi2 < 1.5 and P < 0.03 and abs(A) < 0.03"))
