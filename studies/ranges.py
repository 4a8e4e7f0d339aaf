"""The settings that the paper leaves unstated, from its baselines and random backgrounds.

Every candidate is tried on those rows alone, and on other pairs than the book's.
"""

from dataclasses import replace

from rmlib import paper
from rmlib.paper._as_run import ANY_LAG, INFERRED_FROM, USUAL_LAGS, ClippedIccf, Javelin2019

from .common import Rows, scored, study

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
    return [
        row | {"reach": reach} for row in scored(case, measure, experiment, PAIRS[measure.name])
    ]


if __name__ == "__main__":
    tasks = [
        (experiment, name, method, reach)
        for method in REACHES
        for reach in REACHES[method]
        for experiment in INFERRED_FROM
        for name in paper.TARGETS
    ]
    study("ranges", one, tasks, {"seed": SEED, "pairs": PAIRS, "draws": DRAWS})
