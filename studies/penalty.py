"""What JAVELIN's penalty on long lags does to our converged standard fits, which lack it.

It depends on the lag alone, so each fit's samples can be weighed by it.
"""

import numpy as np
from scipy.special import softmax

import rmlib
from rmlib import paper
from rmlib.paper.reconstruction import long_lag_penalty

from .common import Rows, interval, presets, study

PAIRS = 30


def one(task: tuple[str, str, int]) -> Rows:
    experiment, name, n = task
    case = paper.trial(experiment, name)
    pair = case.pair(n)
    options = {"lags": case.campaign.lags, "fixed": {"tau": case.campaign.tau}, "seed": n}
    fit = rmlib.fit_lag(
        pair.continuum, pair.line, model="standard", effective_samples=300, **options
    )
    weights = softmax(-long_lag_penalty(fit.samples, pair.continuum.span))
    guarded = rmlib.Estimate(np.random.default_rng(n).choice(fit.samples, 20_000, p=weights))
    row = {"experiment": experiment, "object": name, "true_lag": pair.lag}
    return [row | interval("plain", fit) | interval("penalised", guarded)]


if __name__ == "__main__":
    names = [experiment.name for experiment in paper.GROUPS["tables"]]
    cases = [(name, "NGC 4593") for name in names if name.startswith("background")]
    cases += [
        (f"transfer-{shape}", name) for shape in ("long-tail", "ring") for name in paper.TARGETS
    ]
    cases += [(f"response-{shape}", "Nightly") for shape in ("disc", "shell", "flat", "two-peaks")]
    study("penalty", one, [(*case, n) for case in cases for n in range(PAIRS)], presets("standard"))
