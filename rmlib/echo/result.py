"""What every result can do: give its record and a table, show itself, and be saved.

A *record* is all that is reported of one line, as a flat mapping of plain values. The screen,
``repr``, the JSON, both kinds of table and the report are made from it, so they share its names and
its order. A lag called NAME has NAME, NAME_low and NAME_high, in days, and NaN stands for none.
"""

import html
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.checks import Array, Caution
from ..core.curves import LightCurve
from ..core.estimate import Estimate, interval_text, lag_columns, lag_values
from . import saving
from .cautions import Probability, ranked

if TYPE_CHECKING:
    from astropy.table import Table

Record = dict[str, Any]

LAGS = {  # by their names in a record, in the order in which they are reported
    "delay": "delay",
    "median_lag": "median lag",
    "mean_lag": "mean lag",
    "free_lag": "free lag",
    "centroid": "centroid",
    "peak": "peak",
    "standard": "standard model's lag",
}
_MINUTES = 3 / 24  # days. Lags that are all shorter are printed in minutes.
_MAGNITUDES = 8, 25
_NEGATIVE = 0.1  # the share of negative fluxes which shows that a mean was removed


@dataclass(frozen=True, eq=False, repr=False)
class Lag(Estimate):
    """One of a result's lags: an :class:`Estimate` that knows where it is from.

    Attributes:
        name: Such as ``"median_lag"``.
        source: The result.
        limit: ``"lower"`` or ``"upper"`` if the data bound it on that side alone, or else empty.
    """

    name: str
    source: Any
    limit: str = ""

    @property
    def lower_limit(self) -> bool:
        """Whether it is only a lower limit. Then quote ``low``, which holds at 84%."""
        return self.limit == "lower"

    def __repr__(self) -> str:
        if not self.samples.size:
            return f"<no {LAGS[self.name]}>"
        return f"<{LAGS[self.name]} {self._text} d>"


def unit_of(*days: float) -> tuple[str, float]:
    """The unit in which to print lags of these sizes, and how many of it make a day."""
    return ("min", 24 * 60) if np.nanmax(np.abs([0, *days])) < _MINUTES else ("d", 1)


def quoted_name(record: Record) -> str:
    """The name of the lag to quote, which is the record's first."""
    return next(name for name in LAGS if name in record)


def limit_of(record: Record, name: str) -> str:
    return record["limit"] if name.removeprefix("rest_") == quoted_name(record) else ""


def lag_text(record: Record, name: str) -> str:
    """One of a record's lags with its errors and its unit, and in the rest frame if it has that."""
    unit, per_day = unit_of(*(record[column] for column in lag_columns(quoted_name(record))))
    texts = []
    for each in (name, f"rest_{name}"):
        if not math.isnan(record.get(each, math.nan)):
            lag, low, high = (per_day * record[column] for column in lag_columns(each))
            texts.append(f"{interval_text(lag, low, high, limit_of(record, name))} {unit}")
    return "{} (rest frame {})".format(*texts) if len(set(texts)) > 1 else [*texts, "none"][0]


def verdict_text(record: Record) -> str:
    chance = Probability(record["false_alarm"], record["false_alarm_error"])
    within = " within {lag_min:g} to {lag_max:g} d".format_map(record)
    verdict = record["verdict"] + ("" if record["verdict"] == "established" else within)
    return verdict if math.isnan(chance) else f"{verdict}; false-alarm probability {chance.text}"


def fractional_variability(curve: LightCurve) -> tuple[float, float]:
    """The rms in excess of the errors over the mean flux, with its error (Vaughan et al. 2003).

    It has no meaning, and is NaN, if the errors exceed the scatter, if the mean was removed, or if
    the values could be magnitudes.
    """
    mean = curve.flux.mean()
    noise = np.mean(curve.error**2)
    excess = curve.flux.var(ddof=1) - noise
    is_unstated = curve.reading is not None and not curve.reading.kind_stated
    if is_unstated and _MAGNITUDES[0] < abs(mean) < _MAGNITUDES[1] and curve.flux.std() < 0.5:
        return math.nan, math.nan
    if excess <= 0 or (mean < curve.flux.std() and np.mean(curve.flux < 0) > _NEGATIVE):
        return math.nan, math.nan
    found = math.sqrt(excess) / mean
    count = len(curve)
    of_the_scatter = noise / (mean**2 * found * math.sqrt(2 * count))
    return float(found), math.hypot(of_the_scatter, math.sqrt(noise / count) / mean)


def lag_cells(**lags: Estimate | None) -> Record:
    return dict(zip(lag_columns(*lags), lag_values(*lags.values()), strict=True))


class Cautious:
    """Anything that may need care."""

    @property
    def warnings(self) -> list[str]:
        """Why the result may be wrong, in plain words, the most serious first."""
        return ranked(self._cautions())

    @property
    def notes(self) -> list[str]:
        """Facts that a report of it should give, such as the points that were left out."""
        return list(dict.fromkeys(self._notes()))

    def _cautions(self) -> list[Caution]:
        raise NotImplementedError

    def _notes(self) -> list[str]:
        raise NotImplementedError


class Result(Cautious):
    curves: Any

    @property
    def _fits(self) -> list[Any]:
        """The posterior of each of its lines."""
        raise NotImplementedError

    def _records(self) -> list[Record]:
        """One for each of its lines."""
        raise NotImplementedError

    def _quantities(self) -> dict[str, tuple[Estimate, str]]:
        """All that it measures, each with its unit."""
        raise NotImplementedError

    def _columns(self) -> dict[str, tuple[Array, str]]:
        """The samples that make the saved file's table, with the unit of each."""
        return {name: (x.samples, unit) for name, (x, unit) in self._quantities().items()}

    def _headline(self) -> str:
        (record,) = self._records()
        name = quoted_name(record)
        verdict = f"; echo {verdict_text(record)}" if "verdict" in record else ""
        return f"{LAGS[name]} {lag_text(record, name)}{verdict}"

    def __repr__(self) -> str:
        foremost = "".join(f". Warning: {text}" for text in self.warnings[:1])
        return f"<{type(self).__name__}: {self._headline()}{foremost}>"

    def to_table(self) -> "Table":
        """An astropy Table of each quantity's ``name``, ``median``, ``low``, ``high``, ``unit``.

        The interval runs from the 16th percentile to the 84th. Of a row that is a ``limit``, quote
        only that end. The ``meta`` has the ``warnings``, the ``notes`` and any ``false_alarm``.
        For a paper's table, see :func:`tabulate`.
        """
        from astropy.table import Table

        meta: dict[str, Any] = {"warnings": self.warnings, "notes": self.notes}
        if hasattr(self, "false_alarm"):
            meta["false_alarm"] = float(self.false_alarm)
        rows = [
            (name, *lag_values(found), unit, getattr(found, "limit", ""))
            for name, (found, unit) in self._quantities().items()
        ]
        return Table(rows=rows, names=["name", "median", "low", "high", "unit", "limit"], meta=meta)

    def save(self, path: str | os.PathLike, *, overwrite: bool = False) -> None:
        """Write the whole result to an ECSV file, which :func:`load` gives back.

        ``astropy.table.Table.read`` opens it too, as a table of the samples.

        Args:
            path: The file. If it exists, it must be a saved fit.
            overwrite: Replace any other file too, but for those that the curves were read from.
        """
        saving.save(self, self._columns(), Path(path), overwrite)

    def _repr_html_(self) -> str:
        import pandas as pd

        rows = {name: (found._text, unit) for name, (found, unit) in self._quantities().items()}
        table = pd.DataFrame.from_dict(rows, "index", columns=["value", "unit"]).to_html(border=0)
        headline = self._headline()
        texts = [headline[0].upper() + headline[1:], *self.notes]
        texts += [f"Warning: {warning}" for warning in self.warnings]
        first, *others = (f"<p>{html.escape(text)}</p>" for text in texts)
        return "".join([first, table, *others])
