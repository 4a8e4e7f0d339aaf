"""The mock survey of LITMUS (McDougall, Pope & Davis 2026, arXiv:2505.09832), from its recipe."""

import numpy as np

import rmlib

from .common import interval, presets, study
from .pairs import echo_pair

LAGS = (0, 1000)
NARROW = (0, 1)
PAIRS = 1000  # of each kind, related and not
FLEXIBLE = 150  # of the related ones
HELD_OUT = range(600, 800)  # The false-alarm test was designed with the earlier pairs in view.
EFFORT = {"effective_samples": 200, "max_steps": 100}


def mock(n: int, related: bool) -> tuple[list[rmlib.LightCurve], float]:
    rng = np.random.default_rng([3, n, related])
    starts = 360 * np.arange(5)[:, None]
    times = tuple((starts + np.arange(rng.uniform(0, c), 180, c)).ravel() for c in (7, 30))
    lag = rng.uniform(*LAGS)
    tau = 10 ** rng.uniform(2, 3)
    model = {"lag": lag, "width": 0.01, "tau": tau, "noise": (0.01, 0.1)}
    continuum, line = echo_pair(rng, times, **model)
    return [continuum, line if related else echo_pair(rng, times, **model)[1]], lag


def fit(curves: list[rmlib.LightCurve], seed: int, **options: object) -> rmlib.Posterior:
    return rmlib.fit_lag(*curves, lags=LAGS, seed=seed, **EFFORT, **{"model": "standard"} | options)


def lags(task: tuple[int, bool]) -> list[dict[str, float]]:
    n, related = task
    curves, lag = mock(*task)
    # LITMUS's unrelated line is the same walk at another time, which is a lag far out of reach.
    narrow = fit(curves, n, widths=NARROW)
    apart = fit(curves, n, fixed={"lag": 1e5, "width": 0.5})
    row = {"related": int(related), "true_lag": lag, **interval("narrow", narrow)}
    row["log_bayes_factor"] = narrow.log_evidence - apart.log_evidence
    row["within_30_d"] = float(np.mean(np.abs(narrow.samples - narrow.lag) < 30))
    return [row | interval("standard", fit(curves, n) if related else None)]


def flexible(task: tuple[int, bool]) -> list[dict[str, float]]:
    return [interval("mean", fit(mock(*task)[0], task[0], model="flexible").mean_lag)]


def alarms(task: tuple[int, bool]) -> list[dict[str, float]]:
    n, _ = task
    curves, _ = mock(*task)
    row = {
        f"false_alarm_{name}": rmlib.false_alarm(*curves, lags=LAGS, widths=widths, seed=n)
        for name, widths in (("narrow", NARROW), ("default", None))
    }
    return [row]


if __name__ == "__main__":
    tasks = [(n, related) for n in range(PAIRS) for related in (True, False)]
    settings = {"lags": LAGS, "narrow": NARROW, "effort": EFFORT} | presets("standard")
    study("litmus", lags, tasks, settings)
    study(
        "litmus_alarms",
        alarms,
        [(n, True) for n in HELD_OUT],
        settings | presets("flexible"),
    )
    study("litmus_flexible", flexible, tasks[: 2 * FLEXIBLE : 2], settings | presets("flexible"))
