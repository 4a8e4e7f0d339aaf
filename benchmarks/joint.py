"""The CPU time of a flexible fit of several lines, beside that of another copy of rmlib.

Usage: python -m benchmarks.joint FOLDER [LINES ...], where FOLDER holds that copy. `make joint`
takes 0.6.1. Longer chains are the reference for both copies' lags. Those take an hour, so any that
are stored are kept, as are the results for other numbers of lines. The stored ones are by 0.5.0.
"""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from rmlib import transfer
from studies.pairs import echoes

from .common import OURS, RESULTS, in_copy, save

EPOCHS = 60  # of each curve, on the same nights
USUAL = {"seed": 0}
LONG = {"effective_samples": 2500, "max_steps": 400, "seed": 1}
CAMPAIGNS = {1: 40, 2: 6, 4: 4, 8: 3, 16: 1}  # for each number of lines
DENSE = {"lines": 8, "epochs": 171}  # one more campaign, with as many epochs as the example

# It runs in a fresh interpreter, in the folder of either copy.
FITS = """
import json, pickle, sys, time, warnings
import rmlib
warnings.simplefilter("ignore")
rmlib.fit_lag(*rmlib.example(seed=99), model="flexible")
def mean_lag(samples):
    lag = rmlib.Estimate(samples)
    return [lag.low, lag.lag, lag.high]
found = []
campaigns, options = pickle.load(sys.stdin.buffer)
for columns in campaigns:
    continuum, *lines = (rmlib.LightCurve(*curve) for curve in columns)
    began = time.process_time()
    fits = rmlib.fit_lags(continuum, lines, lags=(-10, 40), model="flexible", **options)
    row = {"cpu": time.process_time() - began}
    row["effective_samples"] = sum(fit.effective_samples for fit in fits) / len(fits)
    found.append(row | {"lags": [mean_lag(fit.parameters["lag"]) for fit in fits]})
print(json.dumps(found))
"""


def campaign(lines: int, n: int, epochs: int = EPOCHS) -> list[tuple]:
    rng = np.random.default_rng([13, lines, n])
    nights = [np.sort(rng.uniform(0, 120, epochs))] * (1 + lines)
    options = {"tau": 50, "noise": [0.06] * (1 + lines), "transfer": transfer.ThickShell()}
    curves = echoes(rng, nights, list(np.linspace(12, 3, lines)), **options)
    return [(curve.time, curve.flux, curve.error) for curve in curves]


def side_by_side(other: Path, campaigns: list[list[tuple]]) -> dict[str, list[dict]]:
    with ThreadPoolExecutor(2) as threads:  # so that both copies bear the same load
        found = threads.map(lambda folder: in_copy(folder, FITS, (campaigns, USUAL)), [other, OURS])
        return dict(zip(("other", "ours"), found, strict=True))


if __name__ == "__main__":
    other = Path(sys.argv[1])
    found = json.loads((RESULTS / "joint.json").read_text())["lines"]
    dense = DENSE | side_by_side(other, [campaign(n=0, **DENSE)])
    for lines in map(int, sys.argv[2:] or CAMPAIGNS):
        campaigns = [campaign(lines, n) for n in range(CAMPAIGNS[lines])]
        long = found.get(str(lines), {}).get("long") or in_copy(other, FITS, (campaigns, LONG))
        found[str(lines)] = side_by_side(other, campaigns) | {"long": long}
        about = {"epochs": EPOCHS, "long": LONG, "dense": dense}
        save("joint", "make joint", about | {"lines": found})
