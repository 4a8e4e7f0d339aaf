"""Run the experiments into a folder of results, and read that folder back."""

import os
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..base import files, migrations
from ..base.arguments import check_seed
from ..base.checks import InputError, check_count
from ..base.workers import Workers
from ..core.estimate import with_error
from ..core.methods import Correlate, Method
from ..core.trials import (
    KEYS,
    STATISTICS,
    Experiment,
    Job,
    Trial,
    long_form,
    run_jobs,
    score,
    summarise,
)
from . import datasets, store
from .experiments import EXPERIMENTS, SEED, published, trial, trials

__all__ = ["Results", "score", "summarise", "with_error"]

_SUMMARIES = {
    "summary.csv": [*STATISTICS[:4], "realizations", "coverage"],
    "uncertainties.csv": [*(f"{name}_error" for name in STATISTICS), "failed"],
}


class Profile(NamedTuple):
    """The size of a run. A side test that asks for fewer draws keeps its own number."""

    realizations: int
    draws: int

    def resize(self, method: Method) -> Method:
        if isinstance(method, Correlate):
            return replace(method, draws=min(method.draws, self.draws))
        return method


PROFILES = {"paper": Profile(200, 8000), "quick": Profile(5, 400)}


def settings(cases: list[Trial], method: Method, stand_in: bool) -> dict[str, Any]:
    """Everything that a row depends on, but for its realization's number."""
    names = [t.campaign.name for t in cases if t.campaign.name in datasets.DATASETS]
    if any(trial.campaign.template is not None for trial in cases):
        names.append(datasets.KEPLER)
    fields = "tau", "scale", "width", "true_lags", "lags", "step"
    return {
        **method.settings(),
        "data": "stand-in" if stand_in else {n: datasets.DATASETS[n].sha256 for n in names},
        "seed": cases[0].seed,
        "seed_key": cases[0].key,
        "objects": {
            trial.campaign.name: {"scenario": repr(trial.scenario)}
            | {field: getattr(trial.campaign, field) for field in fields}
            for trial in cases
        },
    }


def _as_stored(method: Method, stored: dict[str, Any]) -> Method | None:
    """The method at the size with which it was stored; or None, if it has changed since."""
    for profile in PROFILES.values():
        if (sized := profile.resize(method)).settings().items() <= stored.items():
            return sized
    return None


def _check_folder(folder: Path, jobs: Sequence[Job], stand_in: bool) -> None:
    """Refuse a run whose rows could not stand in one summary with those that the folder has."""
    kinds = {type(job.method) for job in jobs}
    running = {job.experiment for job in jobs}
    for path in store.paths_in(folder):
        stored = store.read(path)[0]["settings"]
        if (stored["data"] == "stand-in") != stand_in:
            held, wanted = ("real", "stand-in") if stand_in else ("stand-in", "real")
            raise InputError(
                f"{folder} holds results from {held} curves, and this run would use {wanted} ones; "
                "choose another --out"
            )
        name = path.parent.name
        for method in EXPERIMENTS[name].methods if name in EXPERIMENTS.keys() - running else ():
            is_its = path == store.path_of(folder, name, method.name)
            if is_its and type(method) in kinds and not _as_stored(method, stored):
                raise InputError(
                    f"{path} was made with an earlier method; choose another --out, or name "
                    f"{name} too and replace it with --overwrite"
                )


def reproduce(
    experiments: Sequence[Experiment],
    folder: Path,
    profile: Profile,
    workers: Workers,
    *,
    stand_in: bool,
    seed: int = SEED,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Compute the rows that the folder lacks, and return the summary of all that it holds."""
    check_seed(seed)
    check_count("realizations", profile.realizations, 1, 1_000_000)
    workers.count()
    began = time.perf_counter()
    with files.locked(folder / "results", folder):
        rows = store.Folder(folder)
        planned = []  # each method's jobs, and the settings of their file
        for experiment in experiments:
            cases = trials(experiment, seed, stand_in)
            count = min(profile.realizations, experiment.most or profile.realizations)
            for method in map(profile.resize, experiment.methods):
                caps = (experiment.fewer.get((c.campaign.name, method.name), count) for c in cases)
                sized = zip(cases, caps, strict=True)
                its = [Job(experiment.name, case, method, min(cap, count)) for case, cap in sized]
                planned.append((its, settings(cases, method, stand_in)))
        jobs = [job for its, _ in planned for job in its]
        _check_folder(folder, jobs, stand_in)
        for name in _SUMMARIES:
            files.check_writable(folder / name, "study's summary", overwrite)
        for its, wanted in planned:
            rows.open(its[0], wanted, overwrite)
        run_jobs(jobs, workers, rows)
        rows.close()
        summary = summarise(_estimates(folder))
        _write_summary(folder, summary, stand_in)
    summary.attrs = {"added": rows.added, "seconds": time.perf_counter() - began}
    return summary


def _estimates(folder: Path, experiment: str = "*") -> pd.DataFrame:
    paths = store.paths_in(folder, experiment)
    if not paths:
        raise InputError(f"{folder} holds no such results; run `rmlib reproduce --out {folder}`")
    tables = (long_form(store.read(path)[1], path.parent.name) for path in paths)
    return pd.concat(tables, ignore_index=True)


def _write_summary(folder: Path, summary: pd.DataFrame, stand_in: bool) -> None:
    for name, wanted in _SUMMARIES.items():
        table = summary[[*KEYS, *wanted]]
        table = table.assign(data="stand-in") if stand_in else table
        text = table.to_csv(index=False, float_format="%.4f", lineterminator="\n")
        files.replace(folder / name, text.encode())


class Results:
    """What ``rmlib reproduce`` has stored in a folder."""

    def __init__(self, folder: str | os.PathLike) -> None:
        self.folder = Path(folder)
        self._files: dict[tuple[str, str], tuple[dict[str, Any], pd.DataFrame]] = {}

    def _file(self, experiment: str, method: str) -> tuple[dict[str, Any], pd.DataFrame]:
        if (key := (experiment, method)) not in self._files:
            self._files[key] = store.read(store.path_of(self.folder, experiment, method))
        return self._files[key]

    def settings(self, experiment: str, method: str) -> dict[str, Any]:
        """All that the rows depend on. ``data`` is "stand-in" if the real curves were missing.

        Args:
            experiment: Its name, such as ``"baseline"``.
            method: The name of one of its methods, such as ``"iccf"``.

        Returns:
            The ``settings`` in the file's first line.
        """
        return self._file(experiment, method)[0]["settings"]

    def rows(self, experiment: str, method: str) -> pd.DataFrame:
        """One file's table, with a row for each object and realization.

        Args:
            experiment: Its name, such as ``"baseline"``.
            method: The name of one of its methods, such as ``"iccf"``.

        Returns:
            A DataFrame with the ``true_lag``, and each estimator's lag and interval, in days.
        """
        return self._file(experiment, method)[1]

    def estimates(self, experiment: str) -> pd.DataFrame:
        """A row for each estimate, with its ``true_lag``, ``lag``, ``low`` and ``high``.

        Args:
            experiment: Its name.

        Returns:
            A DataFrame by ``experiment``, ``object``, ``estimator`` and ``realization``, in days.
        """
        return _estimates(self.folder, experiment)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Statistics by experiment, object and estimator, with the paper's as ``paper_*``."""
        ours, errors = (pd.read_csv(self.folder / f) for f in ("summary.csv", "uncertainties.csv"))
        theirs = published().set_index(KEYS).add_prefix("paper_").reset_index()
        ours = ours.merge(errors)
        ours["estimator"] = ours.estimator.map(migrations.study_estimator)
        return ours.merge(theirs, how="left")

    def method(self, experiment: str, name: str) -> Method:
        """The method at the size with which it was stored, which depends on the profile.

        Args:
            experiment: Its name, such as ``"baseline"``.
            name: The name of one of its methods, such as ``"iccf"``.

        Returns:
            A function of a pair, its campaign and a generator, which returns one row of numbers.
        """
        (method,) = (m for m in EXPERIMENTS[experiment].methods if m.name == name)
        if sized := _as_stored(method, self.settings(experiment, name)):
            return sized
        raise InputError(f"{experiment} was made with an earlier method; run it with --overwrite")

    def repeat(self, experiment: str, method: str, realizations: int) -> pd.DataFrame:
        """Compute the first object's first realizations again, in the form of ``estimates``.

        Args:
            experiment: Its name, such as ``"baseline"``.
            method: The name of one of its methods, such as ``"iccf"``.
            realizations: How many.

        Returns:
            A DataFrame with a row for each estimate.
        """
        measure = self.method(experiment, method)
        case = trial(experiment, seed=self.settings(experiment, method)["seed"])
        return run_jobs([Job(experiment, case, measure, realizations)], Workers(jobs=1))
