"""Growth with epochs, width and workers, and the time to start."""

import multiprocessing
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import rmlib
from rmlib.base.workers import Workers
from rmlib.paper import datasets
from rmlib.paper.experiments import EXPERIMENTS, MAIN
from rmlib.paper.study import Profile, reproduce
from studies.pairs import echo_pair

from .common import best, save

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import slow  # noqa: E402

LAGS = (-20, 25)
STEP = 0.05
MODEL = {"sigma": 1, "tau": 50, "lag": 3, "scale": 1}


def daily(epochs: int) -> list[rmlib.LightCurve]:
    rng = np.random.default_rng(0)
    time = np.arange(epochs) + rng.uniform(-0.3, 0.3, epochs)
    return echo_pair(rng, (time, time), lag=3, width=1, tau=50, noise=(0.1, 0.1))


def likelihood_seconds(curves: list[rmlib.LightCurve], width: float) -> float:
    model = MODEL | {"width": width, "lag": np.linspace(2.9, 3.1, 32)}
    return best(partial(rmlib.log_likelihood, *curves, **model), rounds=3)[0] / 32


def at_size(epochs: int) -> dict[str, float]:
    rmlib.measure(*daily(50), draws=8)  # load the kernels
    curves = daily(epochs)
    draws = max(256, 1_600_000 // epochs)
    fit = partial(
        rmlib.fit_lag, *curves, lags=LAGS, model="standard", effective_samples=300, seed=0
    )
    correlate = partial(rmlib.iccf, *curves, lags=LAGS, step=STEP, draws=draws)
    posterior, iccf = best(fit, correlate, rounds=3 if epochs < 20_000 else 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "epochs": epochs,
        "draw": iccf / draws,
        "likelihood": likelihood_seconds(curves, 1),
        "standard": posterior,
        "megabytes": peak / (1e6 if sys.platform == "darwin" else 1e3),
    }


def at_width(width: float) -> dict[str, float]:
    curves = daily(1000)
    dense = partial(slow.log_likelihood, *curves, width=width, **MODEL)
    seconds = likelihood_seconds(curves, width)
    return {"width": width, "likelihood": seconds, "dense": best(dense, rounds=2)[0]}


def alone(function: Callable[[Any], dict[str, float]], argument: float) -> dict[str, float]:
    """In a fresh worker, which keeps to one thread and has a peak memory of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(function, argument).result()


def with_workers(jobs: int) -> float:
    """The baseline's two estimators on 320 pairs, the workers' start included."""
    baseline = replace(EXPERIMENTS["baseline"], methods=MAIN[:2])
    with tempfile.TemporaryDirectory() as folder:
        run = [baseline], Path(folder), Profile(80, 8000), Workers(jobs)
        summary = reproduce(*run, stand_in=bool(datasets.missing()))
    return summary.attrs["seconds"]


def command_seconds(*arguments: str) -> float:
    command = [sys.executable, "-m", "rmlib", *arguments]
    return best(lambda: subprocess.run(command, check=True, capture_output=True), rounds=4)[0]


if __name__ == "__main__":
    found = {
        "stand_in": bool(datasets.missing()),
        "epochs": [alone(at_size, n) for n in (100, 300, 1000, 3000, 10_000, 30_000, 100_000)],
        "widths": [alone(at_width, width) for width in (0.3, 1, 3, 10, 30, 100)],
        "workers": {jobs: with_workers(jobs) for jobs in (1, 2)},
        "help": command_seconds("--help"),
        "first_lag": command_seconds("lag", "--example"),
    }
    save("scaling", "make bench", found)
