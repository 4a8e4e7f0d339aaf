"""`fit_delay` on the first 100 doubles of each rung of the Time Delay Challenge."""

import rmlib
from rmlib.echo.fit import LENS

from .common import interval, study


def one(task: tuple[int, int]) -> list[dict[str, float]]:
    *images, delay = rmlib.paper.challenge_pair(*task)
    found = rmlib.fit_delay(*images, seed=0)
    row = {"rung": task[0], "pair": task[1], "true_delay": delay, **interval("delay", found)}
    return [row | {"reliable": int(found.reliable)}]


if __name__ == "__main__":
    tasks = [(rung, pair) for pair in range(1, 101) for rung in range(5)]
    study("challenge", one, tasks, {"model": repr(LENS)})
