"""What any format yields: columns, and whatever else is known of them."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._problems import InputError, nearest
from .column import Column

Choice = str | int | None


class Flag(NamedTuple):
    """Rows that an archive marks as bad: in one flux column, or in all."""

    reason: str
    rows: np.ndarray
    flux: Column | None = None


Measured = tuple[Column, Column]  # a flux and its error


@dataclass(eq=False)
class Table:
    """Columns, with a file's header keywords and comments.

    An archive's module fills in the rest where it knows better than the usual names: the ``time``,
    the flux and error of the ``curves``, and the ``band``. If the user names a flux column that is
    wrong as it stands, it is read ``instead`` as the archive has mended it. The ``used`` columns
    are those whose flags, signs or edges have been heeded. Rows of the file that are in no column
    are counted in ``skipped``, by their reason.
    """

    columns: list[Column]
    keywords: dict[str, Any] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    name: str = "table"
    time: Column | None = None
    curves: list[Measured] = field(default_factory=list)
    band: Column | None = None
    instead: dict[Column, Measured] = field(default_factory=dict)
    used: list[Column] = field(default_factory=list)
    flags: list[Flag] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)

    @property
    def good_times(self) -> list["Table"]:
        """The tables of good-time intervals that a FITS file holds beside this one."""
        found = self.keywords.get("GTI")
        return [t for t in found if isinstance(t, Table)] if isinstance(found, list) else []

    def get(self, pattern: str) -> Column | None:
        """The first column whose key matches."""
        return next((c for c in self.columns if re.fullmatch(pattern, c.key)), None)

    def __getitem__(self, pattern: str) -> Column:
        return next(c for c in self.columns if re.fullmatch(pattern, c.key))

    def has(self, *patterns: str) -> bool:
        return all(self.get(pattern) for pattern in patterns)

    def flag(
        self, column: Column, rows: np.ndarray, reason: str = "", flux: Column | None = None
    ) -> None:
        """Drop these rows, on the word of this column."""
        self.flags.append(Flag(reason or f"flagged in {column.heading}", rows, flux))
        self.used.append(column)

    def all(self, pattern: str) -> list[Column]:
        return [c for c in self.columns if re.fullmatch(pattern, c.key)]


def listing(columns: list[Column]) -> str:
    return ", ".join(c.heading or str(n) for n, c in enumerate(columns[:30], 1))


def chosen(columns: list[Column], choice: Choice, role: str) -> Column | None:
    """The column that the user named, by its heading or by its number from 1."""
    if choice is None:
        return None
    for fold in (str, str.lower):
        for column in columns:
            if fold(column.heading) == fold(str(choice)):
                return column
    for column in columns:  # A shell may expand the brackets round a unit, so it can be left out.
        if column.heading.partition("[")[0].partition("(")[0].strip() == str(choice):
            return column
    if str(choice).isdecimal() and 1 <= int(choice) <= len(columns):
        return columns[int(choice) - 1]
    guess = nearest(choice, [column.heading for column in columns])
    meant = f" (did you mean {guess}?)" if guess else ""
    raise InputError(f"no {role} column {choice!r}{meant}; choose from {listing(columns)}")
