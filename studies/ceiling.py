"""How well the paper's tables could be reproduced at best, with other random numbers.

`ceiling` is our own tables again, with another seed and other fixed backgrounds. `other_draws` is
the authors' procedure on further backgrounds and Kepler windows, since theirs cannot be recovered.
"""

from dataclasses import replace

import numpy as np

from rmlib import paper, processes, systematics
from rmlib._trials.experiment import Trial

from .common import Rows, scored, study

SEED = 1
PAIRS = {"posterior": 100, "iccf": 200}
ICCF_DRAWS = 400
OTHERS = 6  # backgrounds or windows, for each object
OTHER_PAIRS = {"posterior": 10, "iccf": 40}
FIRST_BACKGROUND = 1000  # a seed above any of the paper's
EARLIEST = 55_400  # HJD - 2400000: the windows start between this and ...
LATEST = 56_450  # ... this, which spans the paper's own
GAP = 5  # days: the longest break in the Kepler curve that a window may hold


def with_background(case: Trial, number: int) -> Trial:
    """The same trial with another fixed background, if it has one."""
    distortions = tuple(
        replace(d, seed=FIRST_BACKGROUND * number + d.seed)
        if isinstance(d, systematics.Background) and d.seed is not None
        else d
        for d in case.scenario.distortions
    )
    return case._replace(scenario=replace(case.scenario, distortions=distortions))


def with_window(case: Trial, number: int) -> Trial:
    """The same trial in a random window of the Kepler curve that has no long gap."""
    rng = np.random.default_rng([number, len(case.campaign.observed)])
    time = case.campaign.template.time
    while True:
        start = rng.uniform(EARLIEST, LATEST)
        end = start + case.campaign.observed.span
        inside = time[(start < time) & (time < end)]
        if np.diff([start, *inside, end]).max() < GAP:
            return case._replace(scenario=replace(case.scenario, source=processes.Window(start)))


def both(case: Trial, experiment: str, pairs: dict[str, int]) -> Rows:
    posterior, iccf = paper.EXPERIMENTS[experiment].methods[:2]
    methods = posterior, replace(iccf, draws=ICCF_DRAWS)
    return [row for m in methods for row in scored(case, m, experiment, pairs[m.name])]


def again(task: tuple[str, str]) -> Rows:
    return both(with_background(paper.trial(*task, seed=SEED), 1), task[0], PAIRS)


def other_draw(task: tuple[str, str, int]) -> Rows:
    experiment, name, number = task
    changed = with_window if "kepler" in experiment else with_background
    case = changed(paper.trial(experiment, name, seed=number), number)
    return both(case, experiment, OTHER_PAIRS)


if __name__ == "__main__":
    tasks = [(e.name, name) for e in paper.GROUPS["tables"] for name in e.scenarios]
    study("ceiling", again, tasks, {"seed": SEED, "pairs": PAIRS, "draws": ICCF_DRAWS})
    kinds = "as-run-background-a-0.4", "as-run-background-a-0.7", "as-run-kepler-observed-1"
    draws = [
        (experiment, name, number)
        for number in range(1, OTHERS + 1)
        for experiment in kinds
        for name in paper.EXPERIMENTS[experiment].scenarios
    ]
    study("other_draws", other_draw, draws, {"pairs": OTHER_PAIRS, "draws": ICCF_DRAWS})
