"""rmlib beside PyCCF and a dense likelihood, on a baseline pair of each object.

Usage: python -m benchmarks.speed FOLDER, where FOLDER holds an unpacked pypetal 1.0.1.
"""

import importlib.util
import re
import sys
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest.mock import Mock

import numba
import numpy as np
from celerite2 import driver

import rmlib
from rmlib.core.iccf import lag_grid
from rmlib.core.likelihood import Likelihood
from rmlib.core.model import points_of
from rmlib.core.trials import Trial
from rmlib.echo.covariance import covariance
from rmlib.echo.solver import Epochs, Process
from rmlib.fast import sweep
from rmlib.fast.windows import _filter_some
from rmlib.paper import datasets
from rmlib.paper.experiments import EXPERIMENTS, SEED, trials

from .common import best, save

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import slow  # noqa: E402


def load_pyccf(folder: Path) -> ModuleType:
    """That one file, without the rest of pyPETaL and its dependencies."""
    for name in ("pypetal", "pypetal.utils", "pypetal.utils.petalio"):
        sys.modules[name] = Mock()
    spec = importlib.util.spec_from_file_location("pyccf", folder / "pypetal/pyccf/utils.py")
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@numba.njit(error_model="numpy", fastmath=True)
def every_lag(tx: Any, x: Any, ty: Any, y: Any, lags: Any) -> Any:
    """The one-way correlation by a compiled loop that interpolates at every lag."""
    r = np.empty(lags.size)
    slopes = np.diff(y) / np.diff(ty)
    for k, lag in enumerate(lags):
        n = sx = sy = sxx = syy = sxy = 0.0
        j = 0
        for i in range(tx.size):
            t = tx[i] + lag
            if ty[0] <= t <= ty[-1]:
                while ty[j + 1] < t:
                    j += 1
                v = y[j] + slopes[j] * (t - ty[j])
                n = n + 1
                sx = sx + x[i]
                sy = sy + v
                sxx = sxx + x[i] ** 2
                syy = syy + v * v
                sxy = sxy + x[i] * v
        r[k] = (n * sxy - sx * sy) / np.sqrt((n * sxx - sx**2) * (n * syy - sy**2))
    return r


def compare(trial: Trial, pyccf: ModuleType) -> dict[str, float]:
    """Seconds for one of each kind of work."""
    pair = trial.pair(0)
    campaign = trial.campaign
    rng = np.random.default_rng(0)
    curves = (pair.continuum, pair.line)
    grid = lag_grid(campaign.lags, campaign.step)
    arrays = [array for c in curves for array in (c.time, c.flux, c.error)]

    def fit(model: str) -> rmlib.Posterior:
        options = {"fixed": {"tau": campaign.tau}, "effective_samples": 300, "seed": 0}
        return rmlib.fit_lag(*curves, lags=campaign.lags, model=model, **options)

    def loop() -> None:
        first, second = (
            slow.resample(
                c.time,
                c.flux,
                c.error,
                rng.integers(len(c), size=len(c)),
                rng.standard_normal(len(c)),
            )
            for c in curves
        )
        (every_lag(*first, *second, grid) + every_lag(*second, *first, -grid)).argmax()

    # The likelihood is timed where a sampler calls it: on posterior samples, a few steps at a time.
    posterior = fit("standard")
    points = {name: samples[-320:] for name, samples in posterior.parameters.items()}
    model = {name: float(np.median(samples)) for name, samples in posterior.parameters.items()}
    flexible = rmlib.Model.preset("flexible")
    smooth = Likelihood(flexible, curves)
    sets = points_of(flexible, fit("flexible").parameters)[-320:, None]
    process = Process(
        covariance(flexible, sets), 0, [Epochs(n, c.time) for n, c in enumerate(curves)]
    )

    def celerite() -> None:
        """Its factorisation and one solve. Building its matrices is not counted."""
        _, w = process._factor(np.concatenate([c.error**2 for c in curves]))
        columns = np.ones((len(w), 3))
        driver.solve_lower(process._time, process._rates, process._u, w, columns, columns.copy())

    work = {
        "pyccf": (
            4,
            lambda: pyccf.xcor_mc(
                *arrays, *campaign.lags, campaign.step, nsim=4, sigmode=0.5, verbose=False
            ),
        ),
        "loop": (10, lambda: [loop() for _ in range(10)]),
        "draw": (8000, lambda: rmlib.iccf(*curves, lags=campaign.lags, step=campaign.step)),
        "dense": (10, lambda: [slow.log_likelihood(*curves, **model) for _ in range(10)]),
        "likelihood": (3200, lambda: [rmlib.log_likelihood(*curves, **points) for _ in range(10)]),
        "single_call": (20, lambda: [rmlib.log_likelihood(*curves, **model) for _ in range(20)]),
        "standard": (1, lambda: fit("standard")),
        "robust": (1, lambda: fit("robust")),
        "flexible": (1, lambda: fit("flexible")),
        "flexible_default": (1, lambda: rmlib.fit_lag(*curves, model="flexible", seed=0)),
        "flexible_likelihood": (320, lambda: smooth(sets)),
        "celerite2": (5, lambda: [celerite() for _ in range(5)]),
        "simulation": (5, lambda: [trial.pair(n) for n in range(5)]),
    }
    times = best(*(function for _, function in work.values()), rounds=7)
    found = {name: t / count for (name, (count, _)), t in zip(work.items(), times, strict=True)}
    return found | {"effective_samples": posterior.effective_samples}


def instructions(kernel: Any) -> dict[str, int]:
    """Count packed and scalar x86 arithmetic. Cached code cannot be inspected, so compile again."""
    options = {name: kernel.targetoptions[name] for name in ("error_model", "fastmath", "_nrt")}
    fresh = numba.njit(kernel.signatures[:1], **options)(kernel.py_func)
    code = fresh.inspect_asm(fresh.signatures[0])
    kinds = re.findall(r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])d\b", code)
    return {"packed": kinds.count("p"), "scalar": kinds.count("s")}


if __name__ == "__main__":
    module = load_pyccf(Path(sys.argv[1]))
    stand_in = bool(datasets.missing())
    trials = trials(EXPERIMENTS["baseline"], SEED, stand_in)
    seconds = {trial.campaign.name: compare(trial, module) for trial in trials}
    kernels = {"ICCF": sweep._correlate, "likelihood": _filter_some}
    counts = {name: instructions(kernel) for name, kernel in kernels.items()}
    save("speed", "make bench", {"stand_in": stand_in, "seconds": seconds, "instructions": counts})
