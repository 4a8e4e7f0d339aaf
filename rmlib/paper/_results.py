"""A folder of stored results, read back."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from .._basics import with_error
from .._problems import InputError
from .._running import store
from .._trials.experiment import columns
from .._trials.methods import Method
from .._trials.statistics import KEYS, score, summarise
from ._reproduce import PROFILES, model_setting, trial
from ._table import EXPERIMENTS, published

__all__ = ["Results", "score", "summarise", "with_error"]


class Results:
    """What ``rmlib reproduce`` has stored in a folder."""

    def __init__(self, folder: str | os.PathLike) -> None:
        self.folder = Path(folder)
        self._files: dict[tuple[str, str], tuple[dict[str, Any], pd.DataFrame]] = {}

    def _file(self, experiment: str, method: str) -> tuple[dict[str, Any], pd.DataFrame]:
        if (key := (experiment, method)) not in self._files:
            self._files[key] = store.read(self.folder / experiment / f"{method}.csv")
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
        tables = (self.rows(experiment, m.name) for m in EXPERIMENTS[experiment].methods)
        return pd.concat(store.long_form(table, experiment) for table in tables)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Statistics by experiment, object and estimator, with the paper's as ``paper_*``."""
        ours, errors = (pd.read_csv(self.folder / f) for f in ("summary.csv", "uncertainties.csv"))
        theirs = published().set_index(KEYS).add_prefix("paper_").reset_index()
        return ours.merge(errors).merge(theirs, how="left")

    def method(self, experiment: str, name: str) -> Method:
        """The method at the size with which it was stored, which depends on the profile.

        Args:
            experiment: Its name, such as ``"baseline"``.
            name: The name of one of its methods, such as ``"iccf"``.

        Returns:
            A function of a pair, its campaign and a generator, which returns one row of numbers.
        """
        (method,) = (m for m in EXPERIMENTS[experiment].methods if m.name == name)
        made_with = self.settings(experiment, name)["method"]
        for profile in PROFILES.values():
            if repr(sized := profile.resize(method)) == made_with:
                return sized
        raise InputError(f"{experiment} was stored with {made_with}; run it again with --overwrite")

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
        settings = self.settings(experiment, method)
        if settings.get("model") != model_setting(measure).get("model"):
            raise InputError(
                f"{experiment} was stored with an earlier model; run it again with --overwrite"
            )
        case = trial(experiment, seed=settings["seed"])
        rows = [case.row(measure, n) for n in range(realizations)]
        return store.long_form(pd.DataFrame(rows, columns=columns(measure)), experiment)
