"""What every fit's result can do: give a table, show itself in a notebook, and be saved."""

import html
import math
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from .._basics import Array, Estimate, decimals
from .._problems import Caution, InputError
from . import saving
from .cautions import chosen_out, ranked

if TYPE_CHECKING:
    from astropy.table import Table


class Row(NamedTuple):
    name: str
    median: float
    low: float
    high: float
    unit: str
    lower_limit: bool = False


def row(name: str, estimate: Estimate, unit: str = "d") -> Row:
    if getattr(estimate, "lower_limit", False):  # Its other two numbers are mostly the prior's.
        return Row(name, math.nan, estimate.low, math.nan, unit, lower_limit=True)
    return Row(name, estimate.lag, estimate.low, estimate.high, unit)


def _cells(row: Row) -> list[str]:
    if row.lower_limit:
        return [row.name, "", f"at least {row.low:.3g}", "", row.unit]
    numbers = row.median, row.low, row.high
    places = decimals((row.high - row.low) / 2)
    form = f"z.{places}f" if places < 6 and abs(row.median) < 1e6 else ".3g"
    return [row.name, *(format(number, form) for number in numbers), row.unit]


def _tagged(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)


class Cautious:
    """Anything that may need care."""

    @property
    def warnings(self) -> list[str]:
        """Reasons for caution, in plain words, the most serious first."""
        return ranked(self._cautions())

    def _cautions(self) -> list[Caution]:
        raise NotImplementedError


class Result(Cautious):
    @property
    def _inputs(self) -> list[Path]:
        """The files that its curves were read from."""
        return [file for curve in getattr(self, "curves", ()) for file in curve._files]

    def _headline(self) -> list[Row]:
        """The median lag, of a line whose response is known."""
        with suppress(AttributeError, InputError):
            return [row("median lag", self.median_lag)]  # type: ignore[attr-defined]
        return []

    def _rows(self) -> list[Row]:
        raise NotImplementedError

    def _columns(self) -> dict[str, tuple[Array, str]]:
        """The samples that make the saved file's table, with the unit of each."""
        raise NotImplementedError

    def to_table(self) -> "Table":
        """An astropy Table of each quantity's ``name``, ``median``, ``low``, ``high``, ``unit``.

        The interval runs from the 16th percentile to the 84th. A row that is only a ``lower_limit``
        has its ``low`` alone, and NaN for the other two. The ``meta`` has the ``warnings``, what
        was ``left_out``, and any ``median_lag`` and ``false_alarm``. For a paper's table, see
        :func:`tabulate`.
        """
        from astropy.table import Table

        meta: dict[str, Any] = {
            "warnings": self.warnings,
            "left_out": chosen_out(getattr(self, "curves", ())),
        }
        for first in self._headline():
            meta["median_lag"] = {"median": first.median, "low": first.low, "high": first.high}
        if hasattr(self, "false_alarm"):
            meta["false_alarm"] = self.false_alarm
        return Table(rows=self._rows(), names=Row._fields, meta=meta)

    def save(self, path: str | os.PathLike) -> None:
        """Write the whole result to an ECSV file, which :func:`load` gives back.

        ``astropy.table.Table.read`` opens it too, as a table of the samples.
        """
        saving.save(self, self._columns(), path, self._inputs)

    def _repr_html_(self) -> str:
        headings = _tagged("th", ["", "median", "16%", "84%", "unit"])
        rows = "".join(
            f"<tr>{_tagged('td', _cells(row))}</tr>" for row in self._headline() + self._rows()
        )
        warnings = _tagged("p", (f"Warning: {warning}" for warning in self.warnings))
        return f"<table><thead><tr>{headings}</tr></thead><tbody>{rows}</tbody></table>{warnings}"
