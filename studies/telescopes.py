"""Campaigns of several telescopes: simulated ones, and two real ones that PyCALI has calibrated."""

import time

import numpy as np

import rmlib
from rmlib import paper

from .common import Rows, interval, presets, study

CAMPAIGNS = 30
COUNTS = 3, 10
SCALES = 0.15  # their standard deviation, in the logarithm
OFFSETS = 0.5  # theirs, over that of the signal
EXTRA = 0.5  # the greatest extra error, over the quoted one
REAL = {  # the files, and the reference
    "Fairall 9": ([f"F9_B_1m{n:03d}.dat" for n in (3, 4, 5, 9, 10, 11, 12, 13)], "1m005"),
    "NGC 5548": (["ngc5548_cont.txt"], "A"),
}


def shared_out(curve: rmlib.LightCurve, count: int, rng: np.random.Generator) -> tuple:
    """The curve as telescopes of unequal shares would give it, and their scales and offsets."""
    which = rng.choice(count, len(curve), p=rng.dirichlet(np.full(count, 5.0)))
    scale = np.exp(rng.normal(0, SCALES, count))
    offset = rng.normal(0, OFFSETS * curve.flux.std(), count)
    extra = rng.uniform(0, EXTRA, count)[which] * rng.normal(0, curve.error)
    flux = (curve.flux + extra - offset[which]) / scale[which]
    raw = rmlib.LightCurve(curve.time, flux, curve.error / scale[which], telescope=which)
    return raw, scale, offset


def relabelled(curve: rmlib.LightCurve, labels: np.ndarray) -> rmlib.LightCurve:
    return rmlib.LightCurve(curve.time, curve.flux, curve.error, telescope=labels)


def simulated(n: int) -> Rows:
    case = paper.trial("response-shell", "Nightly", seed=6)
    pair = case.pair(n)
    rng = np.random.default_rng([10, n])
    count = int(rng.integers(COUNTS[0], COUNTS[1] + 1))
    continuum, scale, offset = shared_out(pair.continuum, count, rng)
    line, _, _ = shared_out(pair.line, count, rng)
    kinds = {
        "perfect": (pair.continuum, pair.line),
        "labelled": (continuum, line),
        "blind": (continuum.unlabelled(), line.unlabelled()),
        "needless": (
            relabelled(pair.continuum, continuum.telescope),
            relabelled(pair.line, line.telescope),
        ),
    }
    row = {"telescopes": count, "true_lag": pair.lag}
    for name, curves in kinds.items():
        fit = rmlib.fit_lag(
            *curves, lags=case.campaign.lags, model="flexible", max_steps=200, seed=n
        )
        row |= interval(name, fit.mean_lag)

    table = rmlib.intercalibrate(continuum, seed=n).table
    first, *others = table.index.astype(int)
    truth = {
        "scale": scale[others] / scale[first],
        "offset": (offset[others] - offset[first]) / scale[first],
    }
    for name, true in truth.items():
        within = np.abs(table[name].iloc[1:] - true) < table[f"{name}_error"].iloc[1:]
        row[f"{name}s_covered"] = float(within.mean())

    # An unrelated line from the same telescopes, on the same nights
    other = case.pair(n + 100_000).line
    unrelated, _, _ = shared_out(other, count, np.random.default_rng([10, n]))
    return [row | {"false_alarm": rmlib.false_alarm(continuum, unrelated, seed=n)}]


def real(name: str) -> Rows:
    files, reference = REAL[name]
    curve = rmlib.read([paper.outside(f"telescopes/{file}") for file in files])
    rmlib.intercalibrate(curve)  # compile first
    began = time.process_time()
    found = rmlib.intercalibrate(curve, reference=reference, seed=0)
    about = {"outliers": int(found.outliers.sum()), "cpu_seconds": time.process_time() - began}
    table = found.table.reset_index().astype({"overlaps": int})
    return [row | about for row in table.to_dict(orient="records")]


if __name__ == "__main__":
    study("telescopes_real", real, list(REAL), {"files": REAL})
    settings = {"counts": COUNTS, "scales": SCALES, "offsets": OFFSETS, "extra": EXTRA}
    study("telescopes", simulated, range(CAMPAIGNS), settings | presets("flexible"))
