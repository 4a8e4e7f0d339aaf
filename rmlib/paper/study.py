"""Run the experiments: one now, or many into a folder of results, which can be read back."""

import os
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..base import files, migrations
from ..base.checks import InputError, Range, check_choice, check_count, check_seed
from ..base.workers import Workers
from ..core.estimate import with_error
from ..core.iccf import Draws
from ..core.pair import check_range
from ..core.simulation import scenario_of
from ..core.trials import (
    KEYS,
    STATISTICS,
    Correlate,
    Experiment,
    Fit,
    Job,
    Method,
    Own,
    Trial,
    jobs_for,
    long_form,
    methods_for,
    run_jobs,
    score,
    summarise,
)
from ..processes import Constrained, Window
from ..transfer import TopHat
from . import datasets, store
from .datasets import KEPLER, has_data, load
from .experiments import EXPERIMENTS, SEED, TABLES, published, trial, trials
from .objects import TARGETS
from .rivals import built_in


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """What :func:`run` returns.

    Attributes:
        title: The experiment, in words.
        estimates: A row for each pair and ``estimator``, with its ``true_lag``, ``lag``, ``low``
            and ``high`` in days.
        stand_in: Whether it was made from stand-in curves.
    """

    title: str
    estimates: pd.DataFrame
    stand_in: bool
    _published: tuple[str, ...] = ()  # the estimators that were run as the paper ran them

    @cached_property
    def table(self) -> pd.DataFrame:
        """The statistics of :func:`score` for each ``estimator``.

        If the paper ran this very experiment on these curves, its values are in ``paper_*``.
        """
        theirs = published()
        theirs = theirs[theirs.estimator.isin(self._published)].drop(columns="table")
        return summarise(self.estimates).join(theirs.set_index(KEYS).add_prefix("paper_"), KEYS)

    def __repr__(self) -> str:
        curves = ", on STAND-IN curves" if self.stand_in else ""
        shown = self.table.set_index("estimator")[[*STATISTICS[:4], "eta_error", "coverage"]]
        heading = f"{self.title}: {self.table.realizations.max()} pairs of {self.table.object[0]}"
        return f"{heading}{curves}\n{shown.round(3).rename_axis(None).to_string()}"


def run(
    name: str,
    *,
    systematics: Any = (),
    transfer: Any = TopHat(),  # noqa: B008 (it is frozen)
    process: Any = Constrained(),  # noqa: B008
    estimators: Any = ("standard", "centroid", "peak"),
    pairs: int = 200,
    lags: Range | None = None,
    draws: int = 1000,
    seed: int = SEED,
    jobs: int | None = None,
    progress: bool = True,
) -> Run:
    """Simulate pairs of one of the paper's objects, measure each, and score the estimators.

    An experiment of the paper's tables has the very pairs that are stored. Any other has the
    baseline's random numbers, so that only your change sets it apart.

    Args:
        name: One of ``TARGETS``, such as ``"NGC 5548"``.
        systematics: As for :func:`~rmlib.simulate`. So too ``transfer`` and ``process``.
        estimators: A list of ``"median"``, ``"mean"``, ``"standard"``, ``"robust"``,
            ``"centroid"``, ``"peak"``, ``"zdcf"``, or functions of your own as for
            :func:`~rmlib.calibrate`. Our models hold tau at its true value.
        pairs: How many.
        lags: The range searched; by default the stored experiment's, or else a broad one.
        draws: Of the ICCF, for each pair.
        seed: Fixes the result, whatever the workers.
        jobs: Local workers; by default, one for each core.
        progress: Show a progress bar on a terminal.

    Returns:
        A :class:`Run`, which ``plots.histograms`` draws.
    """
    check_choice("object", name, TARGETS)
    check_count("pairs", pairs, 2, 1_000_000)
    Draws(draws)
    check_seed(seed)
    scenario = scenario_of(systematics, transfer, process)
    same = next((e for e in TABLES if e.scenarios.get(name) == scenario), None)
    case = trial(same.name if same else "baseline", name, seed=seed)._replace(scenario=scenario)
    usual = case.campaign.lags if same else TARGETS[name].broad_lags
    searched = usual if lags is None else check_range("lags", lags)
    template = load(KEPLER, stand_in=not has_data()) if isinstance(process, Window) else None
    case = case._replace(campaign=replace(case.campaign, lags=searched, template=template))
    changed = [part for part in (transfer, process) if part not in (TopHat(), Constrained())]
    title = same.title if same else ", ".join(map(_in_words, [*scenario.distortions, *changed]))
    wanted = methods_for(estimators, built_in(Fit(), Correlate(draws)))
    todo = jobs_for(same.name if same else title, case, wanted, pairs)
    found = run_jobs(todo, Workers(jobs, progress=progress))
    ours = tuple(name for name, method in wanted.items() if not isinstance(method, Own))
    is_theirs = has_data() and same and searched == usual
    return Run(title, found, not has_data(), ours if is_theirs else ())


def _in_words(part: Any) -> str:
    """Such as "Wrong errors (factor 1.48)", with the settings that are not the default."""
    name = getattr(part, "__name__", type(part).__name__)
    words = re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", name).capitalize()
    settings = [
        f"{key.replace('_', ' ')} {value:.4g}"
        for key, value in getattr(part, "__dict__", {}).items()
        if isinstance(value, Real) and value != getattr(type(part), key, None)
    ]
    return f"{words} ({', '.join(settings)})" if settings else words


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
                its = [Job(experiment.name, case, method, count) for case in cases]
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
