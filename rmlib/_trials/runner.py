"""Share the realizations of trials between workers."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import pandas as pd
from tqdm import tqdm

from .._problems import warn
from .._running import store
from .._running.parallel import as_finished
from .experiment import Trial, columns
from .methods import Method

_A_TASK = 5  # realizations: enough to hide the cost of sending, and few enough to lose little


class Task(NamedTuple):
    destination: Any
    trial: Trial
    method: Method
    realizations: Sequence[int]


def tasks(destination: Any, trial: Trial, method: Method, wanted: Sequence[int]) -> list[Task]:
    starts = range(0, len(wanted), _A_TASK)
    return [Task(destination, trial, method, wanted[n : n + _A_TASK]) for n in starts]


def _perform(task: Task) -> list[list[Any]]:
    return [task.trial.row(task.method, realization) for realization in task.realizations]


def perform(
    todo: list[Task], jobs: int | None, scheduler: str | None, progress: bool
) -> Iterator[tuple[Any, list[list[Any]]]]:
    """Yield each task's destination and rows as it finishes."""
    total = sum(len(task.realizations) for task in todo)
    with (
        tqdm(total=total, unit="fit", smoothing=0, disable=None if progress else True) as bar,
        closing(as_finished(_perform, todo, jobs, scheduler)) as results,
    ):
        for task, rows in results:
            yield task.destination, rows
            bar.update(len(rows))


def estimates_of(
    cases: Mapping[str, tuple[Trial, Mapping[str, Method]]], pairs: int, *workers: Any
) -> pd.DataFrame:
    """A row for each pair and estimator, of each named trial. ``workers`` go to ``perform``."""
    todo = []
    for name, (trial, estimators) in cases.items():
        trial.pair(0)  # What cannot be simulated is one error now, not a table of failures later.
        for method in dict.fromkeys(estimators.values()):
            todo += tasks((name, method), trial, method, range(pairs))
    rows: dict[tuple[str, Method], list[list[Any]]] = {task.destination: [] for task in todo}
    for destination, finished in perform(todo, *workers):
        rows[destination] += finished

    found = []
    notes: list[str] = []
    for (name, method), its_rows in rows.items():
        table = pd.DataFrame(sorted(its_rows), columns=columns(method))
        each = store.long_form(table, name).replace({"estimator": {"own": method.name}})
        found.append(each[each.estimator.isin(cases[name][1])])
        notes += filter(None, table.note)
    for note, count in pd.Series(notes).value_counts().items():
        warn(f"in {count} realizations, {note}", stacklevel=3)
    return pd.concat(found, ignore_index=True)
