"""One column of any table, converted only if it turns out to be needed."""

import contextlib
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from .._basics import Array
from .._curves import times, units, values
from .._problems import InputError

_BRACKETS = re.compile(r"[\[(]([^\])]*)[\])]")
_SUFFIX = re.compile(
    rf"(?i:^(?:t|times?)[_ /]+(?P<time>{units.TIME})$)|[_ ](?P<flux>{units.FLUX})$"
)
_FINK = re.compile(r"^[a-z]:")  # as in i:magpsf
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)(\.\d*)?")
_SHORT_DATE = re.compile(r"\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\.\d*)?")
EXACT = "(exact)"  # in a heading that `write` gives: take the values as they stand
_NINES = [99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999]
_SENTINELS = [*_NINES, *(-value for value in _NINES), -9.99, -9.999, 1e30, -1e30, 1e38, -1e38]


def sentinels(numbers: Array) -> np.ndarray:
    """Flag values like -99 that mean "missing", which they do only far from all the real ones."""
    suspect = np.isin(numbers, _SENTINELS)
    rest = numbers[~suspect & np.isfinite(numbers)]
    if not (suspect.any() and rest.size):
        return np.zeros(numbers.size, bool)
    return suspect & (np.abs(numbers - np.median(rest)) > 3 * np.ptp(rest))


@dataclass(eq=False)
class Column:
    """A heading, which may be empty, and cells of numbers or of text.

    ``lines`` numbers the cells for messages, and ``mark`` is the table's decimal mark. A column of
    times has ``shift`` days added, and may know its ``origin``. Its unit is ``in_doubt`` if the
    file could mean two. A column that an archive has made ``linear`` is in magnitudes no more.
    """

    heading: str
    cells: np.ndarray
    unit: str = ""
    lines: np.ndarray | None = None
    mark: str = "."
    shift: float = 0.0
    origin: float | None = None
    is_time: bool = False
    in_doubt: bool = False
    linear: bool = False
    single_precision: bool = False
    description: str = ""

    def __post_init__(self) -> None:
        if not self.unit and (found := _BRACKETS.search(self.heading)):
            self.unit = found[1].strip()
        if not self.unit and (found := _SUFFIX.search(self.heading)):
            self.unit = found["time"] or found["flux"]

    @cached_property
    def key(self) -> str:
        """The heading without its unit, case or punctuation."""
        bare = _FINK.sub("", _BRACKETS.sub("", self.heading))
        bare = _SUFFIX.sub(lambda m: "time" if m["time"] else "", bare)
        if bare.strip() in ("±", "+-", "+/-"):
            return "err"
        return re.sub(r"[\W_]", "", bare).lower()

    @property
    def true(self) -> np.ndarray:
        yes = "true", "t", "yes", "y", "1", "1.0"
        return np.array([cell.lower() in yes for cell in self.text], bool)

    @property
    def distinct(self) -> int:
        """How many different values it holds."""
        return len(set(self.text))

    @cached_property
    def constant(self) -> bool:
        """Whether it has several rows, and one value in all of them."""
        if self.kind != "number":
            return len(self.cells) > 1 and self.distinct == 1
        known = self.numbers[np.isfinite(self.numbers)]
        return known.size > 1 and not np.ptp(known)

    @property
    def is_flag(self) -> bool:
        """Whether it is constant, or holds whole numbers of which one fills most of the rows."""
        if self.kind != "number" or (self.numbers > np.floor(self.numbers)).any():
            return self.constant
        return self.numbers.size > 1 and np.mean(self.numbers == np.nanmedian(self.numbers)) > 0.7

    @property
    def is_ordinal(self) -> bool:
        """Whether it holds 1, 2, 3 and so on with none missed, as a counter or a month does."""
        found = np.unique(self.numbers[np.isfinite(self.numbers)])
        return bool(found.size and found[0] in (0, 1) and (np.diff(found) == 1).all())

    @property
    def limits(self) -> np.ndarray:
        """Which cells hold a limit, like <0.3, in place of a value."""
        found = np.zeros(len(self.cells), bool)
        for n in np.flatnonzero(np.isnan(self.numbers) & (self.cells.dtype.kind != "f")):
            found[n] = bool(values.LIMIT.fullmatch(self.text[n]))
        return found

    @cached_property
    def kind(self) -> str:
        """What most cells hold: "number", "date", "text", or "empty"."""
        if self.cells.dtype.kind == "f":
            return "number" if np.isfinite(self.cells).any() else "empty"
        cells = (cell.lstrip("<>") for cell in self.text if cell.lower() not in values.MISSING)
        present = list(islice(cells, 200))
        for kind, test in (("number", values.is_number), ("date", values.is_date)):
            if 2 * sum(map(test, present)) > len(present):
                return kind
        return "text" if present else "empty"

    @cached_property
    def text(self) -> list[str]:
        if self.cells.dtype.kind == "f":
            return [f"{x:.{16 if x % 1 == 0 else 15}g}" for x in self.cells.tolist()]
        return self.cells.tolist()

    @cached_property
    def numbers(self) -> Array:
        """The values, with NaN for each cell that is not a number."""
        if self.cells.dtype.kind == "f":
            return self.cells.astype(float)
        if self.mark == ".":
            with contextlib.suppress(ValueError):  # Most columns are plain numbers throughout.
                return self.cells.astype(float)
        found = np.full(len(self.cells), np.nan)
        for n, cell in enumerate(self.text):
            try:
                found[n] = values.number(cell, self.mark)
            except ValueError:
                continue
        return found

    def measured(self) -> Array:
        """The values, with NaN for limits and missing ones. Other text is an error."""
        found = self.numbers.copy()
        if self.cells.dtype.kind != "f":
            for n in np.flatnonzero(np.isnan(found) & ~self.limits):
                if self.text[n].lower() not in values.MISSING:
                    place = f"row {n + 1}" if self.lines is None else f"line {self.lines[n]}"
                    raise InputError(
                        f"{place} has {self.text[n][:40]!r} where a number belongs; "
                        "correct it, or start the line with #"
                    )
        if EXACT not in self.heading:
            found[sentinels(found)] = np.nan
        return found

    def days(self, date_format: str | None, comments: list[str]) -> tuple[Array, float | None]:
        """The times, and their origin if anything gives it."""
        if (date_format and not self.is_time) or self.kind == "date":
            return values.dates(self.text, date_format), times.MJD
        if not self.unit and all(_COMPACT_DATE.fullmatch(cell) for cell in self.text[:200]):
            whole = [cell.partition(".")[0] for cell in self.text]
            return values.dates(whole, None) + self.measured() % 1, times.MJD
        if not self.unit and all(_SHORT_DATE.fullmatch(cell) for cell in self.text[:200]):
            raise InputError(
                f"times such as {self.text[0]} could be dates; give --date-format %y%m%d, or "
                "--time-unit d"
            )
        unit = self.unit or (self.key if re.fullmatch(units.TIME, self.key) else "")
        days = self.measured() * units.in_days(unit) + self.shift
        if self.origin is not None:
            return days, self.origin
        if self.heading.startswith("JD-") and self.heading.endswith(EXACT):
            return days, float(self.heading.removeprefix("JD-").removesuffix(EXACT))
        label = f"{self.heading} {self.unit}"
        if times.stated_origin(label) is None:
            label += f" {self.description}"
        return days, times.origin(label, comments, days)
