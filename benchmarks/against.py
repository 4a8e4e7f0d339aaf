"""Whole commands, in turns with those of rmlib 0.1.0 (commit c8bc922).

Usage: against.py FOLDER [PART ...], where FOLDER holds that commit's `rmlib`.
"""

import cProfile
import json
import os
import pstats
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import RESULTS, save
from pairs import echo_pair
from real import LINES
from survey import write_survey

import rmlib
from rmlib.paper import outside

TREES = {"old": Path(sys.argv[1]).resolve(), "new": Path(__file__).parents[1]}
REALIZATIONS, OBJECTS = 4, 100
PAIRS = {
    **{name: LINES[name] for name in ("Mrk 335", "Arp 151")},
    "NGC 5548": ("samples/c5100.txt", "samples/hbeta.txt"),
}


def run(tree: str, *arguments: object, **variables: str) -> dict[str, float]:
    """The wall time of one command, and the peak memory of its largest process."""
    command, began = [sys.executable, "-m", "rmlib", *map(str, arguments)], time.perf_counter()
    child = subprocess.Popen(
        command, cwd=TREES[tree], env=os.environ | variables, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    assert not status, f"{command} failed"
    return {"seconds": time.perf_counter() - began, "megabytes": usage.ru_maxrss / 1e3}


def in_turns(rounds: int, *arguments: object, cold: bool = False) -> dict[str, float]:
    times = []
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as empty:
            variables = {"NUMBA_CACHE_DIR": empty} if cold else {}
            times.append({tree: run(tree, *arguments, **variables)["seconds"] for tree in TREES})
    return pd.DataFrame(times).min().to_dict()


def tables(folder: Path) -> dict[str, Any]:
    """CPU seconds in the paper's two estimators, and how far their lags moved, in errors."""
    found: dict[str, Any] = {"realizations": REALIZATIONS}
    names = [experiment.name for experiment in rmlib.paper.GROUPS["tables"]]
    for turn in np.array_split(names, 4):
        for tree in TREES:
            run(tree, "reproduce", *turn, "--realizations", REALIZATIONS, "--out", folder / tree)
    for method, lag in ("iccf", "centroid"), ("posterior", "posterior"):
        old, new = (
            pd.concat(rmlib.paper.Results(folder / tree).rows(name, method) for name in names)
            for tree in TREES
        )
        moved = (new[lag] - old[lag]).abs() / (old[f"{lag}_high"] - old[f"{lag}_low"]) * 2
        found[method] = {"old": old.cpu_ms.sum() / 1e3, "new": new.cpu_ms.sum() / 1e3}
        found[method] |= {"pairs": len(new), "moved": int((moved > 0.2).sum())}
    return found


def profile(_: Path) -> dict[str, Any]:
    """Where today's time goes on the first pair of each row: in all, and in compiled kernels."""
    cases = [
        (experiment, rmlib.paper.trial(experiment.name, name))
        for experiment in rmlib.paper.GROUPS["tables"]
        for name in experiment.scenarios
    ]
    found, kernels = {}, ("_filter_some", "_correlate")
    for n in (0, 1):
        work = [(e.methods[n], case.pair(0), case.campaign) for e, case in cases]
        for batch in (work[:1], work):  # the first loads the kernels
            with cProfile.Profile() as profiler:
                for method, pair, campaign in batch:
                    method(pair, campaign, np.random.default_rng(0))
        stats = pstats.Stats(profiler).get_stats_profile()
        inside = sum(f.tottime for name, f in stats.func_profiles.items() if name in kernels)
        found[method.name] = inside / stats.total_tt
    return found


def real(_: Path) -> dict[str, Any]:
    rounds = {"NGC 5548": 1}
    return {n: in_turns(rounds.get(n, 4), "lag", *map(outside, f)) for n, f in PAIRS.items()}


def long(folder: Path) -> list[dict[str, float]]:
    """Two continuum epochs and one line epoch a day, with every default. 0.1.0 refuses these."""
    rows = []
    for days in (6000, 20_000):
        rng, files = np.random.default_rng(0), [folder / "c.txt", folder / "l.txt"]
        times = tuple((np.arange(n * days) + rng.uniform(0, 0.4, n * days)) / n for n in (2, 1))
        curves = echo_pair(rng, times, lag=10, width=4, tau=50, noise=(0.1, 0.1))
        for curve, file in zip(curves, files, strict=True):
            np.savetxt(file, np.c_[curve.time, curve.flux, curve.error])
        rows.append({"epochs": 3 * days} | run("new", "lag", *files))
    return rows


def first(_: Path) -> dict[str, float]:
    return in_turns(2, "lag", "--example", cold=True)


def survey(folder: Path) -> dict[str, float]:
    write_survey(folder, OBJECTS)
    command = "batch", folder / "objects.csv", "--out"
    return {"objects": OBJECTS} | {t: run(t, *command, folder / t)["seconds"] for t in TREES}


if __name__ == "__main__":
    parts, path = (
        {f.__name__: f for f in (tables, profile, real, long, first, survey)},
        RESULTS / "against.json",
    )
    stored = json.loads(path.read_text()) if path.exists() else {}
    done = {name: stored[name] for name in parts if name in stored}
    in_turns(1, "lag", "--example")  # fills both caches of compiled kernels
    for name in sys.argv[2:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            done[name] = parts[name](Path(scratch))
        save("against", "make against", done)
