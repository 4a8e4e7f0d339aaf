"""A table of any origin: its cells as people write them, its columns, and their headings."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..base.checks import Array, InputError, nearest, quietly
from ..core import times
from ..core.times import TIME_UNITS, days_in, mjd
from . import words

MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "...", "?"}
MISSING |= {"inf", "-inf", "+inf", "indef", "<na>", "nat", "–", "—"}

_NUMBER = re.compile(r"[-+−]?(\d[\d.,' ]*|[.,]\d+)([edED][-+−]?\d+)?")
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}([.,]\d{3})+")  # 1,234 could be either
_NUMERIC_DATE = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?([ T]\d.*)?")
_DATE = re.compile(
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?([ T]\d.*)?|{_NUMERIC_DATE.pattern}"
    r"|(\d{1,4}[- ])?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?[- ]\d.*",
    re.IGNORECASE,
)
MONTHS = {
    name: n for n, name in enumerate(re.findall("...", "janfebmaraprmayjunjulaugsepoctnovdec"))
}
_PLAIN = str.maketrans(",dD−", ".ee-")
LIMIT = re.compile(r"[<>≤≥]=?\s*[-+−]?[\d.].*")
CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d*)?)?")


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


def is_value(text: str) -> bool:
    """Whether it is a number, a limit or a date."""
    return bool(_NUMBER.fullmatch(text.lstrip("<>")) or is_date(text))


def tidy(cells: np.ndarray) -> np.ndarray:
    """Floats as they are, and anything else as text with no spaces around it."""
    if cells.dtype.kind == "f":
        return cells
    codes, distinct = pd.factorize(cells)
    texts = (x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in distinct)
    return np.array([*map(str.strip, texts), ""], object)[codes]  # A missing cell's code is -1.


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and not is_date(text)


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal mark that the cells use. The other mark then separates thousands."""
    certain: dict[str, str] = {}
    possible: dict[str, str] = {}
    cells = list(cells)
    for cell in filter(is_number, cells if "," in "".join(cells) else ()):
        if marks := re.findall("[.,]", cell):
            either = len(set(marks)) == 1 and _GROUPED.fullmatch(cell)
            (possible if either else certain).setdefault(marks[-1], cell)
    if len(evidence := certain or possible) > 1:
        first, second = evidence.values()
        raise InputError(f"{first} and {second} use different decimal marks; use one throughout")
    return next(iter(evidence), ".")


def number(text: str, mark: str) -> float:
    """The value of a cell, or NaN if it has none."""
    if mark == ".":
        with suppress(ValueError):
            return float(text)
    grouping = "," if mark == "." else r"\."
    plain = re.sub(rf"(?<=\d)[{grouping}' ](?=\d{{3}}(\D|$))", "", text)
    with suppress(ValueError):
        if is_number(text) and not re.search(grouping, plain):
            return float(plain.translate(_PLAIN))
    return np.nan


def dates(cells: list[str], form: str | None) -> Array:
    """Modified Julian dates. Day and month are never guessed where either order would do."""
    series = pd.Series([None if cell.lower() in MISSING else cell for cell in cells], dtype=object)
    sample = series.dropna().iloc[0]
    forms = [form] if form else ["ISO8601", "mixed"]
    if not form and _NUMERIC_DATE.fullmatch(sample):
        with quietly():
            guess = pd.tseries.api.guess_datetime_format(sample) or "%d/%m/%Y"
        forms = [guess, re.sub("%[dm]", lambda m: "%m" if m[0] == "%d" else "%d", guess)]
    readings = []
    for candidate in forms:
        try:
            readings.append(mjd(pd.to_datetime(series, format=candidate, utc=True)))
        except (ValueError, OverflowError, re.error):
            continue
        if candidate == "ISO8601":
            break
    if not readings:
        raise InputError(
            f"cannot read all dates like {sample!r}; give their --date-format, as %d/%m/%Y"
        )
    if not np.array_equal(readings[0], readings[-1], equal_nan=True):
        raise InputError(f"{sample!r} could be day or month first; give --date-format, as %d/%m/%Y")
    return readings[0]


def named(columns: list["RawColumn"], patterns: list[str]) -> list["RawColumn"]:
    return [c for pattern in patterns for c in columns if words.matches(pattern, c.heading)]


def hint(column: "RawColumn") -> str | None:
    """The role that its heading points to: "time", "flux", "error", "other", or none."""
    if re.fullmatch("[ugriz]", column.heading):  # a band's name
        return None
    return next(
        (role for role, its in words.HINTS.items() if words.matches(its, column.heading)), None
    )


def may_be(column: "RawColumn", role: str) -> bool:
    """Whether it could be given this role by its position alone."""
    return hint(column) in (role, None)


def is_magnitude(column: "RawColumn") -> bool:
    if re.search(r"(?i)jy|erg|/s", column.unit) or "flux" in column.key:
        return "mag" in column.unit
    by_name = re.search(r"(?<!i)mag(?!nif)|^imag$|^m$|^w\dmpro", column.key)
    by_band = re.fullmatch(r"m_\w{1,3}", column.heading)
    by_unit = re.search(r"(?i)(?<![a-z])(ab|st|vega)?mag|^ab$", column.unit)
    by_words = re.match(r"(?i)((?!flux|limit).)*\bmagnitudes?\b(?!.*flux)", column.description)
    return bool(by_name or by_band or by_unit or (by_words and not column.unit))


def is_logarithm(column: "RawColumn") -> bool:
    before = (
        r"(?i:log(?!g)|lg|ln)(10)?(?![a-z])|(?i:(log|lg|ln)(10)?(lum|flux|flam|fnu|rate|[lf]$))"
    )
    after = r"(?i:.*_(log|lg|ln)(10)?$)"
    return bool(re.match(f"{before}|{after}", column.heading) or re.match("dex|log", column.unit))


def names_of(value: "RawColumn") -> set[str]:
    """Its key, and the tag that tells it from others of its kind, as the A of mag_A."""
    tagged = re.fullmatch(r"(?:[A-Za-z]+_|(?i:mag|flux))(\w+)", value.heading)
    return {value.key, tagged[1].lower().replace("_", "")} if tagged else {value.key}


def same_kind(value: "RawColumn", error: "RawColumn") -> bool:
    """False if one is named as a magnitude's and the other as a flux's."""
    if is_magnitude(value):
        return "flux" not in error.key
    return not ("mag" in error.key and re.search("flux|rate|count", value.key))


_COMPACT_DATE = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)(\.\d*)?")
_SHORT_DATE = re.compile(r"\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\.\d*)?")
EXACT = "(exact)"  # in a heading that `write` gives: take the values as they stand
_NO_VALUE = {word for word in MISSING if word.strip("-–—.")}  # Dashes may be a rule.
_NINES = [99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999]
_SENTINELS = np.sort([*_NINES, *np.negative(_NINES), -9.99, -9.999, 1e30, -1e30, 1e38, -1e38])


def sentinels(numbers: Array) -> np.ndarray:
    """Flag values like -99 that mean "missing", which they do only far from all the real ones."""
    suspect = _SENTINELS.take(_SENTINELS.searchsorted(numbers), mode="clip") == numbers
    rest = numbers[~suspect & np.isfinite(numbers)]
    if not (suspect.any() and rest.size):
        return np.zeros(numbers.size, bool)
    return suspect & (np.abs(numbers - np.median(rest)) > 3 * np.ptp(rest))


@dataclass(eq=False)
class RawColumn:
    """A heading, which may be empty, and cells that are converted only if they are needed.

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
        if not self.unit and (found := words.BRACKETS.search(self.heading)):
            self.unit = found[1].strip()
        if not self.unit and (found := words.SUFFIX.search(self.heading)):
            self.unit = found["time"] or found["flux"]

    @property
    def key(self) -> str:
        return words.key_of(self.heading)

    def take(self, rows: Any) -> "RawColumn":
        lines = None if self.lines is None else self.lines[rows]
        return replace(self, cells=self.cells[rows], lines=lines)

    def spread(self, rows: np.ndarray) -> "RawColumn":
        """As ``take``, for rows that repeat every cell in turn. They need no coding again."""
        found = self.take(rows)
        codes, texts = self.coded
        found.coded = codes.astype(np.int32)[rows], texts
        return found

    @cached_property
    def coded(self) -> tuple[np.ndarray, np.ndarray]:
        """For each cell a number, and the text that each number stands for."""
        codes, distinct = pd.factorize(self.cells, use_na_sentinel=False)
        if distinct.dtype.kind == "f":
            distinct = [f"{x:.{16 if x % 1 == 0 else 15}g}" for x in distinct.tolist()]
        return codes, np.array(distinct, object)

    def where(self, test: Callable[[str], Any]) -> np.ndarray:
        """Which cells' text passes a test."""
        codes, texts = self.coded
        return np.array([bool(test(text)) for text in texts], bool)[codes]

    @property
    def true(self) -> np.ndarray:
        return self.where(lambda cell: cell.lower() in ("true", "t", "yes", "y", "1", "1.0"))

    @property
    def false(self) -> np.ndarray:
        return self.where(lambda cell: cell.lower() in ("false", "f", "no", "n", "0", "0.0"))

    @cached_property
    def is_filled(self) -> np.ndarray:
        return ~np.isnan(self.cells) if self.cells.dtype.kind == "f" else self.cells != ""

    @cached_property
    def has_value(self) -> np.ndarray:
        """Which cells hold a number, a limit, a date, or a word such as nan for a missing one."""
        found = ~np.isnan(self.numbers)
        others = np.flatnonzero(self.is_filled & ~found)
        found[others] = [is_value(x) or x.lower() in _NO_VALUE for x in self.cells[others]]
        return found

    @cached_property
    def distinct(self) -> int:
        """How many different values it holds."""
        return pd.unique(self.cells).size

    @property
    def repeats(self) -> bool:
        """Whether each value is in three rows or more, on average, as a label is."""
        return 3 * self.distinct <= self.cells.size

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
        is_float = self.cells.dtype.kind == "f"
        return np.zeros(len(self.cells), bool) if is_float else self.where(LIMIT.fullmatch)

    @cached_property
    def kind(self) -> str:
        """What most cells hold: "number", "date", "text", or "empty"."""
        if self.cells.dtype.kind == "f":
            return "number" if np.isfinite(self.cells).any() else "empty"
        cells = (cell.lstrip("<>") for cell in self.cells if cell.lower() not in MISSING)
        present = Counter(islice(cells, 60))
        for kind, test in (("number", is_number), ("date", is_date)):
            if 2 * sum(n for cell, n in present.items() if test(cell)) > present.total():
                return kind
        return "text" if present else "empty"

    @cached_property
    def text(self) -> list[str]:
        codes, texts = self.coded
        return texts[codes].tolist()

    @cached_property
    def numbers(self) -> Array:
        """The values, with NaN for each cell that is not a number."""
        if self.cells.dtype.kind == "f":
            return self.cells
        codes, texts = self.coded
        return np.array([number(text, self.mark) for text in texts], float)[codes]

    def measured(self) -> Array:
        """The values, with NaN for limits and missing ones. Other text is an error."""
        found = self.numbers.copy()
        if self.cells.dtype.kind != "f":
            for n in np.flatnonzero(np.isnan(found) & ~self.limits):
                if self.text[n].lower() not in MISSING:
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
            return dates(self.text, date_format), times.MJD
        first = self.take(slice(30)).text
        if not self.unit and all(map(_COMPACT_DATE.fullmatch, first)):
            whole = [cell.partition(".")[0] for cell in self.text]
            return dates(whole, None) + self.measured() % 1, times.MJD
        if not self.unit and all(map(_SHORT_DATE.fullmatch, first)):
            raise InputError(
                f"times such as {self.text[0]} could be dates; give --date-format %y%m%d, or "
                "--time-unit d"
            )
        unit = self.unit or (self.key if re.fullmatch(TIME_UNITS, self.key) else "")
        days = self.measured() * days_in(unit) + self.shift
        if self.origin is not None:
            return days, self.origin
        if self.heading.startswith("JD-") and self.heading.endswith(EXACT):
            return days, float(self.heading.removeprefix("JD-").removesuffix(EXACT))
        label = f"{self.heading} {self.unit}"
        if times.stated_origin(label) is None:
            label += f" {self.description}"
        return days, times.origin(label, comments, days)


Choice = str | int | None


class Flag(NamedTuple):
    """Rows that an archive marks as bad: in one flux column, or in all."""

    reason: str
    rows: np.ndarray
    flux: RawColumn | None = None


Measured = tuple[RawColumn, RawColumn]  # a flux and its error


@dataclass(eq=False)
class Table:
    """Columns, with a file's header keywords, its comments and any tables of ``good_times``.

    An archive fills in the rest where it knows better than the usual names: the ``time``, the flux
    and error of the ``curves``, and the ``band``. The ``used`` columns are those whose flags, signs
    or edges have been heeded. Rows of the file that are in no column are counted in ``skipped``, by
    their reason. Some rows of a text may be ``short`` of cells, and some of a nested table
    ``ragged``, with lists of different lengths.
    """

    columns: list[RawColumn]
    keywords: dict[str, Any] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    name: str = "table"
    good_times: list["Table"] = field(default_factory=list)
    time: RawColumn | None = None
    curves: list[Measured] = field(default_factory=list)
    band: RawColumn | None = None
    used: list[RawColumn] = field(default_factory=list)
    flags: list[Flag] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    short: np.ndarray | None = None
    ragged: np.ndarray | None = None

    @property
    def size(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0

    def take(self, rows: Any) -> "Table":
        """Some rows of a table as it was loaded."""
        short, ragged = (None if x is None else x[rows] for x in (self.short, self.ragged))
        flags = [flag._replace(rows=flag.rows[rows]) for flag in self.flags]
        columns = [column.take(rows) for column in self.columns]
        about = self.keywords, self.comments, self.name, self.good_times
        return Table(columns, *about, flags=flags, skipped=self.skipped, short=short, ragged=ragged)

    def get(self, pattern: str) -> RawColumn | None:
        return next(iter(self.all(pattern)), None)

    def __getitem__(self, pattern: str) -> RawColumn:
        return self.all(pattern)[0]

    def has(self, *patterns: str) -> bool:
        return all(self.get(pattern) for pattern in patterns)

    def flag(
        self, column: RawColumn, rows: np.ndarray, reason: str = "", flux: RawColumn | None = None
    ) -> None:
        """Drop these rows, on the word of this column."""
        self.flags.append(Flag(reason or f"flagged in {column.heading}", rows, flux))
        self.used.append(column)

    def all(self, pattern: str) -> list[RawColumn]:
        """The columns whose keys match."""
        return named(self.columns, [pattern])


def listing(columns: list[RawColumn]) -> str:
    return ", ".join(c.heading or str(n) for n, c in enumerate(columns[:30], 1))


def column_named(columns: list[RawColumn], choice: Choice, role: str) -> RawColumn | None:
    """The column that the user named, by its heading or by its number from 1."""
    if choice is None:
        return None
    # A shell may expand the brackets round a unit, so it can be left out.
    for fold in (str, str.lower, lambda name: re.split(r"\s*[\[(]", name)[0]):
        if found := [column for column in columns if fold(column.heading) == fold(str(choice))]:
            return found[0]
    if str(choice).isdecimal() and 1 <= int(choice) <= len(columns):
        return columns[int(choice) - 1]
    guess = nearest(choice, [column.heading for column in columns])
    meant = f" (did you mean {guess}?)" if guess else ""
    raise InputError(f"no {role} column {choice!r}{meant}; choose from {listing(columns)}")
