"""The stored results that the book draws on."""

import json
import os
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rmlib import Simulation, paper
from rmlib.plots import LOOKS

ROOT = next(folder for folder in Path(__file__).parents if (folder / "studies").is_dir())
FOLDER = ROOT / (os.environ.get("RMLIB_RESULTS") or "results")
OBJECTS = list(paper.TARGETS)
THREE = ["standard", "centroid", "peak"]
AS_RUN = "as-run-"

STORED = paper.Results(FOLDER)
NO_DATA = not paper.has_data()
SETTINGS = STORED.settings("baseline", "iccf")
STORED_STAND_IN = SETTINGS["data"] == "stand-in"
STAND_IN_NOTE = " Made from STAND-IN curves." if STORED_STAND_IN else ""
raw = STORED.rows
estimates = cache(STORED.estimates)


def called(estimator: str) -> str:
    """An estimator's name in a sentence."""
    label = LOOKS[estimator].label
    return label if label.isupper() else label.lower()


def family(prefix: str, group: str = "tables") -> list[str]:
    """The experiments of a group whose names start so."""
    return [e.name for e in paper.GROUPS[group] if e.name.startswith(prefix)]


def numbered(prefix: str) -> list[int]:
    """The numbers of the experiments that are named PREFIX-NUMBER."""
    ends = (name.removeprefix(f"{prefix}-") for name in paper.EXPERIMENTS)
    return [int(end) for end in ends if end.isdecimal()]


@cache
def summary() -> pd.DataFrame:
    """Every stored row, in the order of the book."""
    names = [*paper.EXPERIMENTS, *OBJECTS, *paper.DESIGNS, *THREE, "polynomial", "scaled"]
    names += ["robust", "median", "mean", "zdcf"]
    order = {name: n for n, name in enumerate(names)}
    keys = ["experiment", "object", "estimator"]
    return STORED.summary.sort_values(keys, key=lambda c: c.map(order), ignore_index=True)


@cache
def _as_run() -> pd.DataFrame:
    """The rows of our reconstruction, under the names and beside the values of the paper's."""
    keys = ["experiment", "object", "estimator"]
    theirs = summary().set_index(keys).filter(like="paper_")
    found = summary()[summary().experiment.str.startswith(AS_RUN)].drop(columns=theirs.columns)
    return found.assign(experiment=found.experiment.str.removeprefix(AS_RUN)).join(theirs, keys)


def rows_of(
    experiments: str | list[str], estimators: str | list[str] = THREE, as_run: bool = False
) -> pd.DataFrame:
    """The rows of converged fits, or with ``as_run`` those of our reconstruction."""
    found = _as_run() if as_run else summary()
    chosen = found.experiment.isin(np.atleast_1d(experiments))
    return found[chosen & found.estimator.isin(np.atleast_1d(estimators))].reset_index(drop=True)


def everywhere(experiments: str | list[str], estimators: str | list[str]) -> pd.DataFrame:
    """Some estimators' rows, whether they are stored with these experiments or apart."""
    fits = ["flexible" if e in ("median", "mean") else e for e in np.atleast_1d(estimators)]
    names = np.atleast_1d(experiments)
    return rows_of([*names, *(f"{fit}-{name}" for fit in fits for name in names)], estimators)


def row_of(experiment: str, name: str, estimator: str, as_run: bool = False) -> pd.Series:
    return rows_of(experiment, estimator, as_run).set_index("object").loc[name]


def value(experiment: str, name: str, estimator: str, statistic: str, as_run: bool = False) -> str:
    found = row_of(experiment, name, estimator, as_run)
    return pm((found[statistic], found[f"{statistic}_error"]))


def mean(found: pd.DataFrame, statistic: str) -> tuple[float, float]:
    """The mean over rows, and its Monte Carlo error."""
    return found[statistic].mean(), np.sqrt((found[f"{statistic}_error"] ** 2).sum()) / len(found)


def ratio(top: pd.DataFrame, bottom: pd.DataFrame, statistic: str) -> tuple[float, float]:
    """The geometric mean of a statistic in one set of rows over that in another, and its error.

    The error treats rows as independent, which overstates it where they share pairs.
    """
    logs = [np.log(found[statistic]).mean() for found in (top, bottom)]
    errors = [
        np.sqrt(((found[f"{statistic}_error"] / found[statistic]) ** 2).sum()) / len(found)
        for found in (top, bottom)
    ]
    factor = np.exp(logs[0] - logs[1])
    return factor, factor * np.hypot(*errors)


def change(
    experiments: str | list[str], estimator: str, statistic: str, as_run: bool = False
) -> tuple[float, float]:
    """``ratio`` against the baseline of the same objects."""
    found = rows_of(experiments, estimator, as_run)
    baseline = rows_of("baseline", estimator, as_run)
    return ratio(found, baseline[baseline.object.isin(found.object)], statistic)


def pm(pair: tuple[float, float]) -> str:
    """To the first digit of the error, but to no more than the third of the value."""
    value, error = pair
    if not (np.isfinite(value) and 0 < error < np.inf):
        return paper.with_error(value, error).replace(" ", "\xa0").replace("-", "−")
    places = -int(np.floor(np.log10(max(error * 1.05, abs(value) / 100))))
    places = max(places, 0)
    text = f"{value:z.{places}f}\xa0±\xa0{max(error, 10**-places):.{places}f}"
    return text.replace("-", "−")


def percent(pair: tuple[float, float]) -> str:
    share, error = pair
    return pm((100 * share, max(100 * error, 1 if share > 0.1 else 0))) + "%"


def again(*experiments: str) -> str:
    """The command that makes these experiments' rows, by their group if they are many."""
    names = list(experiments)
    if len(names) > 4:
        groups = paper.GROUPS.items()
        names = [group for group, its in groups if any(e.name in experiments for e in its)]
    return f"rmlib reproduce {' '.join(names)}"


def benchmark(name: str) -> dict[str, Any]:
    return json.loads((ROOT / "benchmarks" / "results" / f"{name}.json").read_text())


def study(name: str) -> pd.DataFrame:
    """The rows of one of the studies in studies/."""
    return pd.read_csv(ROOT / "studies" / "results" / f"{name}.csv", skiprows=1)


def study_summary(name: str) -> dict[str, Any]:
    return json.loads((ROOT / "studies" / "results" / f"{name}.json").read_text())


def elsewhere(name: str) -> dict[str, Any]:
    """The results of other tools, from runs that were made once on another machine."""
    return json.loads((ROOT / "book" / "published" / f"{name}.json").read_text())


def published(name: str) -> pd.DataFrame:
    return pd.read_csv(ROOT / "book" / "published" / f"{name}.csv")


def share(flags: pd.Series) -> str:
    return f"{flags.sum()} of {flags.size}"


def rate(flags: pd.Series) -> str:
    """A share in percent, with its binomial error."""
    share = (flags.sum() + 0.5) / (flags.size + 1)
    return percent((flags.mean(), np.sqrt(share * (1 - share) / flags.size)))


def interval(row: pd.Series, name: str) -> str:
    lag, low, high = (row[name + end] for end in ("", "_low", "_high"))
    places = 0 if high - low > 20 else 1 if high - low > 0.25 else 2
    return (
        "none"
        if pd.isna(lag)
        else f"{lag:z.{places}f}\xa0−{lag - low:.{places}f}\xa0+{high - lag:.{places}f}"
    )


def trial(experiment: str, name: str | None = None) -> Any:
    return paper.trial(experiment, name, seed=SETTINGS["seed"])


def pair(experiment: str, name: str | None = None, realization: int = 0) -> Simulation:
    """Simulate one of the study's pairs, now."""
    return trial(experiment, name).pair(realization)


def live(run: paper.Run, estimator: str, statistic: str) -> tuple[float, float]:
    """A statistic of a run that was computed for this page, and its Monte Carlo error."""
    row = run.table.set_index("estimator").loc[estimator]
    return row[statistic], row[f"{statistic}_error"]


def here(run: paper.Run) -> str:
    """Opens a sentence about a live run."""
    return f"For {'the STAND-IN of ' if run.stand_in else ''}{run.table.object.iloc[0]}"


def coverage(experiments: str | list[str], estimators: str | list[str] = "standard") -> str:
    """Of the stored, converged fits, averaged over the four objects."""
    return percent(mean(everywhere(experiments, estimators), "coverage"))
