"""The CPU time of a flexible fit of several lines, beside that of another copy of rmlib.

Usage: python -m benchmarks.joint FOLDER [LINES ...], where FOLDER holds that copy. `make joint`
takes 0.3.0. A longer chain of ours is the reference for both copies' lags.
The results for any other numbers of lines are kept.
"""

import json
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from rmlib import transfer
from studies.pairs import echoes

from .common import RESULTS, save

EPOCHS = 60  # of each curve, on the same nights
USUAL = {"seed": 0}
LONG = {"effective_samples": 2500, "max_steps": 400, "seed": 1}
CAMPAIGNS = {1: 40, 2: 6, 4: 4, 8: 3, 16: 1}  # for each number of lines

# It runs in a fresh interpreter, in the folder of either copy.
FITS = """
import json, pickle, sys, time, warnings
import rmlib
warnings.simplefilter("ignore")
rmlib.fit_lag(*rmlib.example(seed=99), model="flexible")
found = []
campaigns, options = pickle.load(sys.stdin.buffer)
for columns in campaigns:
    continuum, *lines = (rmlib.LightCurve(*curve) for curve in columns)
    began = time.process_time()
    fits = rmlib.fit_lags(continuum, lines, lags=(-10, 40), model="flexible", **options)
    row = {"cpu": time.process_time() - began}
    row["effective_samples"] = sum(fit.effective_samples for fit in fits) / len(fits)
    found.append(row | {"lags": [[fit.low, fit.lag, fit.high] for fit in fits]})
print(json.dumps(found))
"""


def campaign(lines: int, n: int) -> list[tuple]:
    rng = np.random.default_rng([13, lines, n])
    nights = [np.sort(rng.uniform(0, 120, EPOCHS))] * (1 + lines)
    options = {"tau": 50, "noise": [0.06] * (1 + lines), "transfer": transfer.ThickShell()}
    curves = echoes(rng, nights, list(np.linspace(12, 3, lines)), **options)
    return [(curve.time, curve.flux, curve.error) for curve in curves]


def fits(campaigns: list[list[tuple]], folder: Path, effort: dict) -> list[dict]:
    one_core = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    options = {"cwd": folder, "input": pickle.dumps((campaigns, effort)), "env": one_core}
    return json.loads(subprocess.check_output([sys.executable, "-c", FITS], **options))


def side_by_side(other: Path, lines: int) -> dict[str, list[dict]]:
    """Two runs are going at any time, so that both copies bear the same load."""
    campaigns = [campaign(lines, n) for n in range(CAMPAIGNS[lines])]
    ours = Path(__file__).parents[1]
    runs = {"other": (other, USUAL), "ours": (ours, USUAL), "long": (ours, LONG)}
    with ThreadPoolExecutor(2) as threads:
        found = threads.map(lambda run: fits(campaigns, *run), runs.values())
        return dict(zip(runs, found, strict=True))


if __name__ == "__main__":
    found = json.loads((RESULTS / "joint.json").read_text())["lines"]
    for lines in map(int, sys.argv[2:] or CAMPAIGNS):
        found[str(lines)] = side_by_side(Path(sys.argv[1]), lines)
        save("joint", "make joint", {"epochs": EPOCHS, "long": LONG, "lines": found})
