"""The settings that the paper leaves unstated, from its baselines and random backgrounds.

Every candidate is tried on those rows alone, and on other pairs than the book's.
"""

from dataclasses import replace

import pandas as pd

from rmlib import paper
from rmlib._running import store
from rmlib._trials.experiment import columns
from rmlib.paper._as_run import ANY_LAG, INFERRED_FROM, USUAL_LAGS, ClippedIccf, Javelin2019

from .common import Rows, study

SEED = 1
REACHES = {
    "iccf": (10, 12, 13, 14, 15, 16, 18, 20, 25, 30, 40, 50),
    "posterior": (10, 12, 15),
    "with prior": (10,),
}
PAIRS = {"posterior": 40, "iccf": 150}
DRAWS = 300


def one(task: tuple[str, str, str, int]) -> Rows:
    experiment, name, method, reach = task
    counted = USUAL_LAGS if experiment == "baseline" else ANY_LAG
    case = paper.trial(experiment, name, seed=SEED)
    case = case._replace(campaign=replace(case.campaign, lags=(-reach, reach)))
    if method == "iccf":
        measure = ClippedIccf(DRAWS, counted=counted)
    else:
        measure = Javelin2019(counted, reach, continuum_prior=method == "with prior")
    table = pd.DataFrame([case.row(measure, n) for n in range(PAIRS[measure.name])])
    table.columns = columns(measure)
    summary = paper.summarise(store.long_form(table, experiment))
    return summary.assign(reach=reach).to_dict(orient="records")


if __name__ == "__main__":
    tasks = [
        (experiment, name, method, reach)
        for method in REACHES
        for reach in REACHES[method]
        for experiment in INFERRED_FROM
        for name in paper.TARGETS
    ]
    study("ranges", one, tasks, {"seed": SEED, "pairs": PAIRS, "draws": DRAWS})
