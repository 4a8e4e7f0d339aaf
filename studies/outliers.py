"""What outliers cost the mean lag, and what looking for them costs when there are none."""

import numpy as np

import rmlib
from rmlib import paper

from .common import PLAIN_FLEXIBLE, Rows, interval, presets, study

PAIRS = 25
SHARE = 0.03  # of the points
SIGMAS = 10, 25
FLARE = {"height": 15, "width": 1.5}  # in errors, and its standard deviation in cadences


def spoilt(
    curve: rmlib.LightCurve, rng: np.random.Generator
) -> tuple[rmlib.LightCurve, np.ndarray]:
    """The curve with outliers, and which epochs they are."""
    bad = np.zeros(len(curve), bool)
    bad[rng.choice(len(curve), max(1, round(SHARE * len(curve))), replace=False)] = True
    offsets = rng.choice([-1, 1], len(curve)) * rng.uniform(*SIGMAS, len(curve)) * curve.error
    return rmlib.LightCurve(curve.time, curve.flux + np.where(bad, offsets, 0), curve.error), bad


def flaring(curve: rmlib.LightCurve, rng: np.random.Generator) -> rmlib.LightCurve:
    x = (curve.time - rng.choice(curve.time[5:-5])) / (FLARE["width"] * curve.cadence)
    flare = FLARE["height"] * curve.error.mean() * np.exp(-(x**2) / 2)
    return rmlib.LightCurve(curve.time, curve.flux + flare, curve.error)


def one(task: tuple[str, int]) -> Rows:
    design, n = task
    case = paper.trial("response-shell", design, seed=5)
    pair = case.pair(n)
    rng = np.random.default_rng([8, n])
    clean = pair.continuum, pair.line
    dirty, truth = zip(*(spoilt(curve, rng) for curve in clean), strict=True)

    def fit(curves: tuple, model: object = "flexible") -> rmlib.Posterior:
        return rmlib.fit_lag(*curves, lags=case.campaign.lags, model=model, seed=n)

    fits = {
        "clean": fit(clean),
        "dirty": fit(dirty),
        "plain_clean": fit(clean, PLAIN_FLEXIBLE),
        "plain_dirty": fit(dirty, PLAIN_FLEXIBLE),
    }
    row = {"design": design, "true_lag": pair.lag}
    for name, found in fits.items():
        row |= interval(name, found.mean_lag)
    bad = np.concatenate(truth)
    row["found"] = float(np.concatenate(fits["dirty"].outliers)[bad].mean())
    row["clean_flagged"] = int(np.concatenate(fits["clean"].outliers).any())
    row["clean_misfit"] = int(bool(fits["clean"]._misfits))
    row["flare_flagged"] = int(fit((flaring(clean[0], rng), clean[1])).outliers[0].any())
    return [row]


if __name__ == "__main__":
    tasks = [(design, n) for n in range(PAIRS) for design in paper.DESIGNS]
    settings = {"share": SHARE, "sigmas": SIGMAS, "flare": FLARE}
    study("outliers", one, tasks, settings | presets("flexible"))
