"""Run experiments into a folder of results, resuming whatever is there."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .. import _files
from .._basics import check_seed
from .._model import MODELS
from .._problems import InputError, check_choice, check_count
from .._results import ALLOWANCE
from .._running import journal, store
from .._running.parallel import check_jobs
from .._simulation.processes import Window
from .._trials.experiment import Experiment, Trial, columns
from .._trials.methods import Correlate, Fit, Method
from .._trials.runner import Task, perform, tasks
from .._trials.statistics import KEYS, STATISTICS, summarise
from . import _datasets as datasets
from . import _objects as objects
from ._table import EXPERIMENTS

SEED = 2020
_REMEDY = "choose another --out, or replace it with --overwrite"


class Profile(NamedTuple):
    """The size of a run. A side test that asks for fewer draws keeps its own number."""

    realizations: int
    draws: int

    def resize(self, method: Method) -> Method:
        if isinstance(method, Correlate):
            return replace(method, draws=min(method.draws, self.draws))
        return method


PROFILES = {"paper": Profile(200, 8000), "quick": Profile(5, 400)}


def _trial(experiment: Experiment, name: str, seed: int, stand_in: bool) -> Trial:
    case = experiment.trial(objects.campaign(name, stand_in=stand_in), seed)
    if isinstance(case.scenario.source, Window):
        return case
    # There is no need to send the Kepler curve to the workers.
    return case._replace(campaign=replace(case.campaign, template=None))


def trials(experiment: Experiment, seed: int, stand_in: bool) -> list[Trial]:
    return [_trial(experiment, name, seed, stand_in) for name in experiment.scenarios]


def trial(
    experiment: str, name: str | None = None, *, seed: int = SEED, stand_in: bool | None = None
) -> Trial:
    """An experiment on one object, by default its first.

    It has the ``campaign`` and the ``scenario``, and ``pair(n)`` simulates the very pair that is
    behind realization n of the stored results.

    Args:
        experiment: One of ``EXPERIMENTS``.
        name: One of its objects.
        seed: By default, that of the stored results.
        stand_in: Whether to use stand-in curves; by default, only if the real ones are missing.

    Returns:
        The trial.
    """
    check_choice("experiment", experiment, EXPERIMENTS)
    stand_in = not datasets.has_data() if stand_in is None else stand_in
    names = EXPERIMENTS[experiment].scenarios
    name = name or next(iter(names))
    check_choice("object", name, names)
    return _trial(EXPERIMENTS[experiment], name, seed, stand_in)


def model_setting(method: Method) -> dict[str, str]:
    """The flexible preset's parts as a setting, since that name has stood for other parts."""
    if isinstance(method, Fit) and method.model == "flexible":
        return {"model": repr(MODELS["flexible"])}
    return {}


def settings(cases: list[Trial], method: Method, stand_in: bool) -> dict[str, Any]:
    """Everything that a row depends on, but for its realization's number."""
    names = [t.campaign.name for t in cases if t.campaign.name in datasets.DATASETS]
    if any(trial.campaign.template is not None for trial in cases):
        names.append(datasets.KEPLER)
    fields = "tau", "scale", "width", "true_lags", "lags", "step"
    medians = {"median_lag": ALLOWANCE} if "median" in method.columns else {}
    return {
        **model_setting(method),
        **medians,
        "data": "stand-in" if stand_in else {n: datasets.DATASETS[n].sha256 for n in names},
        "seed": cases[0].seed,
        "seed_key": cases[0].key,
        "method": repr(method),
        "objects": {
            trial.campaign.name: {"scenario": repr(trial.scenario)}
            | {field: getattr(trial.campaign, field) for field in fields}
            for trial in cases
        },
    }


def _check_folder(folder: Path, stand_in: bool) -> None:
    for path in store.files(folder):
        if (store.read(path)[0]["settings"]["data"] == "stand-in") != stand_in:
            held, wanted = ("real", "stand-in") if stand_in else ("stand-in", "real")
            raise InputError(
                f"{folder} holds results from {held} curves, and this run would use {wanted} ones; "
                "choose another --out"
            )


def _is_outdated(path: Path) -> bool:
    """Whether a file is of an earlier flexible model, or an earlier reconstruction."""
    if path.stem == "flexible":
        return store.read(path)[0]["settings"].get("model") != repr(MODELS["flexible"])
    return store.read(path)[0]["settings"]["method"].startswith("ClippedIccf")


def _check_one_procedure(folder: Path, paths: Sequence[Path]) -> None:
    """Refuse a run that would leave the rows of two such procedures in one folder."""
    kinds = {
        "flexible model": lambda path: path.stem == "flexible",
        "reconstruction": lambda path: path.parent.name.startswith("as-run"),
    }
    for kind, is_of in kinds.items():
        others = set(store.files(folder)) - set(paths) if any(map(is_of, paths)) else ()
        for path in filter(_is_outdated, filter(is_of, others)):
            raise InputError(
                f"{path} was made with an earlier {kind}; choose another --out, or "
                f"name {path.parent.name} too and replace it with --overwrite"
            )


def _plan(
    experiments: Sequence[Experiment],
    folder: Path,
    profile: Profile,
    stand_in: bool,
    seed: int,
    overwrite: bool,
) -> tuple[list[Task], list[Path], dict[Path, Any]]:
    """The rows to compute, the files to hold them, and the headers of those files that are new."""
    todo = []
    paths = []
    fresh = {}
    for experiment in experiments:
        cases = trials(experiment, seed, stand_in)
        count = min(profile.realizations, experiment.most or profile.realizations)
        for method in map(profile.resize, experiment.methods):
            path = folder / experiment.name / f"{method.name}.csv"
            paths.append(path)
            wanted = settings(cases, method, stand_in)
            done = set()
            if path.exists() and not overwrite:
                header, table = store.read(path)
                store.check_settings(path, header, wanted, _REMEDY)
                done = set(zip(table.object, table.realization, strict=True))
            else:
                fresh[path] = wanted, columns(method)
            for case in cases:
                lacking = [n for n in range(count) if (case.campaign.name, n) not in done]
                todo += tasks(path, case, method, lacking)
    return todo, paths, fresh


def reproduce(
    experiments: Sequence[Experiment],
    folder: Path,
    profile: Profile,
    *,
    stand_in: bool,
    seed: int = SEED,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Compute the rows that the folder lacks, and return the summary of all that it holds."""
    check_seed(seed)
    check_count("realizations", profile.realizations, 1, 1_000_000)
    check_jobs(jobs)
    with journal.locked(folder / "results", folder):
        _check_folder(folder, stand_in)
        todo, paths, fresh = _plan(experiments, folder, profile, stand_in, seed, overwrite)
        _check_one_procedure(folder, paths)
        began = time.perf_counter()
        added = 0
        for path, rows in perform(todo, jobs, scheduler, progress):
            # Only now that workers answer: a wrong option must not cost the rows to be replaced.
            while fresh:
                new, (wanted, names) = fresh.popitem()
                store.create(new, wanted, names)
            journal.append(path, rows)
            added += len(rows)
        for path in paths:
            store.tidy(path)
        summary = summarise(estimates(folder))
        _write_summary(folder, summary, stand_in)
        summary.attrs = {"added": added, "seconds": time.perf_counter() - began}
        return summary


def estimates(folder: Path) -> pd.DataFrame:
    """Every estimate in a folder, in long form."""
    tables = [store.long_form(store.read(p)[1], p.parent.name) for p in store.files(folder)]
    if not tables:
        raise InputError(f"{folder} holds no results; run `rmlib reproduce --out {folder}`")
    return pd.concat(tables, ignore_index=True)


def _write_summary(folder: Path, summary: pd.DataFrame, stand_in: bool) -> None:
    parts = {
        "summary.csv": [*STATISTICS[:4], "realizations", "coverage"],
        "uncertainties.csv": [*(f"{name}_error" for name in STATISTICS), "failed"],
    }
    for name, wanted in parts.items():
        table = summary[[*KEYS, *wanted]]
        table = table.assign(data="stand-in") if stand_in else table
        text = table.to_csv(index=False, float_format="%.4f", lineterminator="\n")
        _files.replace(folder / name, text.encode())
