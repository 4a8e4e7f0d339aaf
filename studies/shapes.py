"""The median lag, the mean lag and the usual estimators, on responses of many shapes.

`shapes_known` has those on which the median lag's allowance was fixed. The allowance is the least
whole percentage at which the error bar holds the truth 68% of the time over all of them.
`shapes_blind` has those that were written only after that had been committed.
"""

import sys
import zlib
from dataclasses import replace
from functools import partial

import numpy as np

import rmlib
from rmlib import paper, systematics

from .common import Rows, interval, presets, study
from .responses import BLIND, KNOWN

PAIRS = {"known": 20, "blind": 40}  # of each shape, campaign and background
BACKGROUND = 0.4  # of the line's scatter, as in the paper
SETS = {"known": KNOWN, "blind": BLIND}


def one(task: tuple[str, str, str, bool, int]) -> Rows:
    kind, shape, design, drifts, n = task
    seed = zlib.crc32(str(task[1:]).encode())
    case = paper.trial("response-shell", design, seed=seed)
    flaws = (systematics.Background(BACKGROUND),) if drifts else ()
    transfer = SETS[kind][shape](np.random.default_rng(seed))
    made = case._replace(
        scenario=replace(case.scenario, transfer=transfer, distortions=flaws)
    ).pair(n)
    curves = made.continuum, made.line
    options = {"lags": case.campaign.lags, "seed": seed}
    flexible = rmlib.fit_lag(*curves, model="flexible", **options)
    quantile = partial(flexible.model.response._quantile, flexible.parameters)
    early, middle, late = map(quantile, (0.25, 0.5, 0.75))
    row = {"shape": shape, "campaign": design, "background": int(drifts)}
    row |= {"true_lag": made.lag, "true_median": made.median_lag}
    row |= interval("bare", rmlib.Estimate(middle)) | {"spread": np.median(late - early)}
    row |= interval("mean", flexible.mean_lag) | {"lower_limit": int(flexible.mean_lag.lower_limit)}
    standard = rmlib.fit_lag(*curves, model="standard", effective_samples=300, **options)
    correlation = rmlib.iccf(*curves, step=case.campaign.step, draws=500, **options)
    row |= interval("standard", standard) | interval("centroid", correlation.centroid)
    row |= interval("peak", correlation.peak)
    return [row if kind == "known" else row | interval("median", flexible.median_lag)]


if __name__ == "__main__":
    for kind in sys.argv[1:] or SETS:
        tasks = [
            (kind, shape, design, drifts, n)
            for n in range(PAIRS[kind])
            for shape in SETS[kind]
            for design in paper.DESIGNS
            for drifts in (False, True)
        ]
        settings = {"background": BACKGROUND} | presets("standard", "flexible")
        study(f"shapes_{kind}", one, tasks, settings)
