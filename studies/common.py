"""Run a study into `studies/results`, resuming what is there."""

import json
import os
import platform
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import rmlib
from rmlib.base import files
from rmlib.base.workers import Workers
from rmlib.core.estimate import lag_columns, lag_values
from rmlib.core.trials import Job, Method, Trial, run_jobs, summarise
from rmlib.paper import datasets, store

RESULTS = Path(__file__).with_name("results")
Rows = list[dict[str, Any]]

# The flexible model without its smoothing, its correlated errors and its screen for outliers.
PLAIN_FLEXIBLE = replace(rmlib.Model.preset("robust"), response=rmlib.parts.CoreAndTail())


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    model = re.search(r"model name\s*: (.*)", text)
    vectors = next((name for name in ("avx512f", "avx2") if name in text), platform.machine())
    name = model[1] if model else platform.processor()
    return f"{name} ({vectors}), {os.cpu_count()} cores, {platform.system()}"


def save(path: Path, command: str, found: dict[str, Any]) -> None:
    """Write figures that are no table of rows, with what they were measured on."""
    about = {"format": 1, "command": command, "hardware": hardware(), "versions": store.versions()}
    path.write_text(json.dumps(about | found, default=float) + "\n")
    print(f"wrote {path.name}")
    if found.get("stand_in"):
        print(datasets.STAND_IN)


def presets(*names: str) -> dict[str, str]:
    """These models as settings, so that a study does not resume once one of them has changed."""
    return {f"{name} model": repr(rmlib.Model.preset(name)) for name in names}


def _quietly(function: Callable[[Any], Rows], task: Any) -> Rows:
    """A short chain or a dropped row is part of what a study measures."""
    warnings.simplefilter("ignore", rmlib.RmlibWarning)
    return function(task)


def _rounded(value: Any) -> Any:
    return float(f"{value:.6g}") if isinstance(value, float) else value


def study(
    name: str, function: Callable[[Any], Rows], tasks: Sequence[Any], settings: dict[str, Any]
) -> None:
    """Store ``function(task)`` for each task that ``results/NAME.csv`` lacks.

    The first column is the task. A file that was made with other ``settings`` is refused.
    """
    path = RESULTS / f"{name}.csv"
    jobs = int(os.environ.get("JOBS", 0)) or None
    with files.locked(path):
        done = set()
        if path.exists():
            header, table = store.read(path, key=())
            store.check_settings(path, header, settings, "delete it to start again")
            done = set(table.task.astype(str))
        todo = [task for task in tasks if str(task) not in done]
        for task, rows in Workers(jobs).as_finished(partial(_quietly, function), todo):
            if not path.exists():
                header = store.header_of(settings, hardware=hardware())
                store.write(path, header, pd.DataFrame(columns=["task", *rows[0]]))
            files.append(path, ([str(task), *map(_rounded, row.values())] for row in rows))


def interval(name: str, found: Any) -> dict[str, float]:
    return dict(zip(lag_columns(name), lag_values(found), strict=True))


def scored(case: Trial, method: Method, experiment: str, pairs: int) -> Rows:
    """The paper's statistics for each estimator of a method, on a trial's first pairs."""
    found = run_jobs([Job(experiment, case, method, pairs)], Workers(jobs=1))
    return summarise(found).to_dict(orient="records")
