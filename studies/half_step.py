"""Whether the paper's top-hat echoes were late by half a step of their dense grid.

JAVELIN smooths over an even number of cells, which would do that. JAVELIN's rows of the paper's
Table 1 suggested it, so they cannot test it. The test is on the other rows whose echo is a top-hat
with no background, and whose half step is larger than the error of a bias:

- JAVELIN's rows of the three Kepler processes, for NGC 5548 and Mrk 509;
- the centroid's and the peak's rows of NGC 5548, in Table 1 and for those processes.

Mrk 509's centroid and peak are left out, since its clipped draws set their bias. The rows bear the
idea out if the delay brings the bias closer to the paper's in more of them than a fair coin would
give one time in twenty.
"""

from dataclasses import replace

from rmlib import paper, transfer
from rmlib.core.simulation import OVERSAMPLING, Scenario

from .common import Rows, scored, study

PAIRS = 200
DRAWS = 800


class Late(Scenario):
    def response(self, lag, campaign):
        delays, weights = super().response(lag, campaign)
        curve = campaign.observed
        step = 1.2 * curve.span / (OVERSAMPLING * len(curve) - 1)
        return delays + step / 2, weights


def one(task: tuple[str, str, str]) -> Rows:
    experiment, name, estimator = task
    case = paper.trial(f"as-run-{experiment}", name)
    javelin, iccf = paper.EXPERIMENTS[f"as-run-{experiment}"].methods
    method = replace(iccf, draws=DRAWS) if estimator == "iccf" else javelin
    late = Late(case.scenario.distortions, case.scenario.source)
    return scored(case._replace(scenario=late), method, experiment, PAIRS)


if __name__ == "__main__":
    tasks = []
    for experiment in paper.GROUPS["tables"]:
        top_hat = experiment.scenarios["NGC 4151"].transfer == transfer.TopHat()
        if top_hat and not experiment.name.startswith(("background", "kepler-observed")):
            tasks.append((experiment.name, "NGC 5548", "iccf"))
        if experiment.name.startswith("kepler-process"):
            tasks += [(experiment.name, name, "javelin") for name in ("NGC 5548", "Mrk 509")]
    methods = repr(paper.EXPERIMENTS["as-run-baseline"].methods)
    study("half_step", one, tasks, {"pairs": PAIRS, "draws": DRAWS, "methods": methods})
