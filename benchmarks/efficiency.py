"""Effective samples a CPU second of the flexible fit, beside those of another copy of rmlib.

Usage: python -m benchmarks.efficiency FOLDER, where FOLDER holds that copy. `make efficiency` takes
the last one whose flexible model had no smoothing, correlated errors or outliers.
"""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np

import rmlib
from studies import real

from .common import save

PAIRS = 24  # of each simulated kind. One pair can take ten times as long as the next.
SEEDS = 3
RESAMPLES = 1000

# It runs in a fresh interpreter, in the folder of either copy.
FITS = """
import json, pickle, sys, time, warnings
import rmlib
warnings.simplefilter("ignore")
pairs, seed = pickle.load(sys.stdin.buffer)
rmlib.fit_lag(*rmlib.example(seed=99), model="flexible")
found = []
for columns, lags in pairs:
    curves = [rmlib.LightCurve(*curve) for curve in columns]
    began = time.process_time()
    fit = rmlib.fit_lag(*curves, lags=lags, model="flexible", seed=seed)
    found.append([fit.effective_samples, time.process_time() - began])
print(json.dumps(found))
"""


def kinds() -> dict[str, list[tuple]]:
    """The curves and the lag range of each pair, for each kind of campaign."""
    found = {"Example": [(rmlib.example(seed=n), None) for n in range(PAIRS)]}
    for design in rmlib.paper.DESIGNS:
        case = rmlib.paper.trial("response-shell", design)
        pairs = map(case.pair, range(PAIRS))
        found[design] = [((pair.continuum, pair.line), case.campaign.lags) for pair in pairs]
    found["Real"] = [(real.curves_of(name), None) for name in real.LINES if "MICA2" not in name]
    return found


def fits(folder: Path, pairs: list[tuple], seed: int) -> np.ndarray:
    """The effective samples and the CPU seconds of each pair."""
    plain = [([(c.time, c.flux, c.error) for c in curves], lags) for curves, lags in pairs]
    command = [sys.executable, "-c", FITS]
    printed = subprocess.check_output(command, cwd=folder, input=pickle.dumps((plain, seed)))
    return np.array(json.loads(printed))


def rates(totals: np.ndarray) -> np.ndarray:
    """Of each copy, from the samples and seconds of shape (pairs, copies, 2)."""
    samples, seconds = totals.sum(axis=0).T
    return samples / seconds


def ratio(kinds: list[np.ndarray]) -> float:
    """Our rate over the other copy's, as the geometric mean over the kinds."""
    plain, flexible = np.log([rates(totals) for totals in kinds]).mean(axis=0)
    return np.exp(flexible - plain)


if __name__ == "__main__":
    copies = {"plain": Path(sys.argv[1]), "flexible": Path(__file__).parents[1]}
    totals = {}
    for kind, pairs in kinds().items():
        # The copies take turns, so that a noisy spell hits both alike.
        runs = [[fits(folder, pairs, seed) for folder in copies.values()] for seed in range(SEEDS)]
        totals[kind] = np.sum(runs, axis=0).swapaxes(0, 1)

    found = {
        name: {kind: rates(each)[n] for kind, each in totals.items()}
        for n, name in enumerate(copies)
    }
    rng = np.random.default_rng(0)
    resampled = [
        ratio([rng.choice(each, len(each)) for each in totals.values()]) for _ in range(RESAMPLES)
    ]
    overall = {"ratio": ratio(list(totals.values())), "ratio_error": np.std(resampled)}
    save("efficiency", "make efficiency", found | overall)
