"""How well the paper's tables could be reproduced at best, with other random numbers.

These are our own converged tables again, with another seed and other fixed backgrounds.
"""

from dataclasses import replace

from rmlib import paper, systematics
from rmlib.core.trials import Trial

from .common import Rows, scored, study

SEED = 1
PAIRS = {"standard": 100, "iccf": 200}
ICCF_DRAWS = 400
FIRST_BACKGROUND = 1000  # a seed above any of the paper's


def with_background(case: Trial, number: int) -> Trial:
    """The same trial with another fixed background, if it has one."""
    distortions = tuple(
        replace(d, seed=FIRST_BACKGROUND * number + d.seed)
        if isinstance(d, systematics.Background) and d.seed is not None
        else d
        for d in case.scenario.distortions
    )
    return case._replace(scenario=replace(case.scenario, distortions=distortions))


def both(case: Trial, experiment: str, pairs: dict[str, int]) -> Rows:
    posterior, iccf = paper.EXPERIMENTS[experiment].methods[:2]
    methods = posterior, replace(iccf, draws=ICCF_DRAWS)
    return [row for m in methods for row in scored(case, m, experiment, pairs[m.name])]


def again(task: tuple[str, str]) -> Rows:
    return both(with_background(paper.trial(*task, seed=SEED), 1), task[0], PAIRS)


if __name__ == "__main__":
    tasks = [(e.name, name) for e in paper.GROUPS["tables"] for name in e.scenarios]
    study("ceiling", again, tasks, {"seed": SEED, "pairs": PAIRS, "draws": ICCF_DRAWS})
