"""The CPU time of a flexible fit of several lines, beside that of another copy of rmlib.

Usage: python -m benchmarks.joint FOLDER, where FOLDER holds that copy. `make joint` takes 0.3.0.
"""

import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np

from rmlib import transfer
from studies.pairs import echoes

from .common import save

EPOCHS = 60  # of each curve, on the same nights
LINES = 1, 2, 4, 8
CAMPAIGNS = {1: 20, 2: 3}  # One is enough for the slow ones.

# It runs in a fresh interpreter, in the folder of either copy.
FITS = """
import json, pickle, sys, time, warnings
import rmlib
warnings.simplefilter("ignore")
rmlib.fit_lag(*rmlib.example(seed=99), model="flexible")
found = []
for columns in pickle.load(sys.stdin.buffer):
    continuum, *lines = (rmlib.LightCurve(*curve) for curve in columns)
    began = time.process_time()
    fits = rmlib.fit_lags(continuum, lines, lags=(-10, 40), model="flexible", seed=0)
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


def fits(folder: Path, lines: int) -> list[dict]:
    campaigns = [campaign(lines, n) for n in range(CAMPAIGNS.get(lines, 1))]
    one_core = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    options = {"cwd": folder, "input": pickle.dumps(campaigns), "env": one_core}
    return json.loads(subprocess.check_output([sys.executable, "-c", FITS], **options))


if __name__ == "__main__":
    found = {}
    for lines in LINES:
        found[lines] = {"ours": fits(Path(__file__).parents[1], lines)}
        found[lines]["other"] = fits(Path(sys.argv[1]), lines)
    save("joint", "make joint", {"epochs": EPOCHS, "lines": found})
