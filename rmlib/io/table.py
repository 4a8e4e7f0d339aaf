"""A table of any origin: its columns, and what their headings mean."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..base.arguments import Array
from ..base.checks import InputError, nearest
from ..core import times
from ..core.times import FLUX_UNITS, TIME_UNITS, days_in
from . import values

# What a heading says of its column. Patterns are for keys, and lists in order of preference.

TIME = [
    r"([rt]?[hbm]{0,2}|bt|bk)jd(\d+|tdb|utc|obs|mid)*",
    "times?|t|days?|timestamps",
    ".*[hbm]jd|timejd|(modified)?julianda.*|midpoint(mjd)?tai",
    "epochs?",
    "(obs)?date(obs|time)?|timestamp|utc?|obstime|barytime|met|hours?|seconds?|years?",
]
FLUX = [
    "flux(es)?|f|fnu|flam(bda)?|fluxdensity",
    "sapflux",
    "pdcsapflux|psfflux",
    "(count|net)?rates?",
    "counts|cts(pers(ec)?|s)?",
    "mag(nitudes?|s)?|m|magpsf|abmag",
    "values?|y",
]
ERROR = "e|err(ors?|s)?|sig(mas?)?|unc(ert(ainty|ainties)?)?|std(dev)?|sd"
BAND = "(pass)?band(name|pass)?|(phot)?filt(er)?(name|code|id)?|fid|line|image"
SPECTRAL = "(obs|eff|central)?(freq(uency)?|nu|wave(length)?|lambda|energy)(eff|[gm]?hz|kev|nm)?"
TELESCOPE = "(tel(escope)?|site|cam(era)?|inst(r|rument)?|observatory|facility)(s|name|id|code)?"
OBJECT = (
    f"obj(ect)?(name|id)?|target|agn|(?!.*file|({BAND}|{TELESCOPE})$|image|obs|field|prog).*name"
)
IDENTIFIERS = [
    f"{OBJECT}|diaobjectid",
    "oid|asassnid|ztfid|(star|qso|rm|tic|kepler)id",
    "sourceid|id",
]
_AXIS = r"(coord|obj|src|source|target|mean|psf)?({})(deg|j?2000|icrs|obj|mean|\d\d?)*"
RA = _AXIS.format("ra|rightascension|alpha(?=j?2000)")
DEC = _AXIS.format("de|decl?|declination|delta(?=j?2000)")
GOOD = "(is)?(good|used?|ok|valid|keep)"
BAD = "(is)?(bad|reject(ed)?|outlier|clipped|excluded?)"
FLAGS = "(data|phot)?(quality|qual|flags?)(flag)?|mask"  # whose codes only their maker knows
SPLITS = f"sign|isdiffpos|aperture|emin|{SPECTRAL}"  # which may divide a table into curves

# What a heading hints at, if it is none of the usual ones. The first that fits counts.
_HINTS = {
    "other": "ra|dec?|(ra|dec?)(deg|j2000)|airmass|seeing|fwhm|.*exp(time|osure)?"
    "|[a-z]{2,}(?<!m)id|id"
    "|z|redshift|snr?|chi2?.*|(mag|diffmag)?lim(it)?|.*zp.*|clrco.*|fluxul|emax|tint|tccd"
    f"|(sky|bkg|back|(spectral|photon)?index|temp).*|{BAND}|{GOOD}|{BAD}|{FLAGS}|{SPLITS}",
    "error": ".*(err|sig|unc).*|[ed](flux|mag|rate).*",
    "time": ".*(time|jd|date).*",
    "flux": ".*(flux|mag|rate|count|cts).*",
}
_KNOWN = re.compile("|".join([*TIME, *FLUX, ERROR, BAND]))


def named(columns: list["RawColumn"], patterns: list[str]) -> list["RawColumn"]:
    return [c for pattern in patterns for c in columns if re.fullmatch(pattern, c.key)]


@lru_cache(maxsize=4096)  # A campaign's files all have the same headings.
def key_of(heading: str) -> str:
    """The heading without its unit, case or punctuation."""
    bare = _FINK.sub("", _BRACKETS.sub("", heading))
    bare = _SUFFIX.sub(lambda m: "time" if m["time"] else "", bare)
    return "err" if bare.strip() in ("±", "+-", "+/-") else re.sub(r"[\W_]", "", bare).lower()


def is_known(heading: str) -> bool:
    return bool(_KNOWN.fullmatch(key_of(heading)))


def hint(column: "RawColumn") -> str | None:
    """The role that its heading points to: "time", "flux", "error", "other", or none."""
    if re.fullmatch("[ugriz]", column.heading):  # a band's name
        return None
    return next((role for role, words in _HINTS.items() if re.fullmatch(words, column.key)), None)


def may_be(column: "RawColumn", role: str) -> bool:
    """Whether it could be given this role by its position alone."""
    return hint(column) in (role, None)


def is_magnitude(column: "RawColumn") -> bool:
    if re.search(r"(?i)jy|erg|/s", column.unit) or "flux" in column.key:
        return "mag" in column.unit
    by_name = re.search(r"(?<!i)mag(?!nif)|^imag$|^m$|^w\dmpro", column.key)
    by_band = re.fullmatch(r"m_\w{1,3}", column.heading)
    by_unit = re.search(r"(?i)(?<![a-z])(ab|st|vega)?mag|^ab$", column.unit)
    by_words = re.fullmatch(
        r"(?i)((?!flux|limit).)*\bmagnitudes?\b((?!flux).)*", column.description
    )
    return bool(by_name or by_band or by_unit or (by_words and not column.unit))


def is_logarithm(column: "RawColumn") -> bool:
    words = r"(?i:log(?!g)|lg|ln)(10)?(?![a-z])|(?i:(log|lg|ln)(10)?(lum|flux|flam|fnu|rate|[lf]$))"
    by_name = re.match(words, column.heading) or re.search(
        r"(?i)_(log|lg|ln)(10)?$", column.heading
    )
    return bool(by_name or re.match(r"dex|log", column.unit))


def same_kind(value: "RawColumn", error: "RawColumn") -> bool:
    """False if one is named as a magnitude's and the other as a flux's."""
    if "flux" in error.key and is_magnitude(value):
        return False
    return not (
        re.search("flux|rate|count", value.key) and "mag" in error.key and not is_magnitude(value)
    )


# One column of any table, converted only if it turns out to be needed.

_BRACKETS = re.compile(r"[\[(]([^\])]*)[\])]")
_SUFFIX = re.compile(
    rf"(?i:^(?:t|times?)[_ /]+(?P<time>{TIME_UNITS})$)|[_ ](?P<flux>{FLUX_UNITS})$"
)
_FINK = re.compile(r"^[a-z]:")  # as in i:magpsf
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)(\.\d*)?")
_SHORT_DATE = re.compile(r"\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\.\d*)?")
EXACT = "(exact)"  # in a heading that `write` gives: take the values as they stand
_NO_VALUE = {word for word in values.MISSING if word.strip("-–—.")}  # Dashes may be a rule.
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
class RawColumn:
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

    @property
    def key(self) -> str:
        return key_of(self.heading)

    def holding(self, cells: np.ndarray) -> "RawColumn":
        """The same column, with other cells in its rows."""
        return replace(self, cells=cells)

    def take(self, rows: Any) -> "RawColumn":
        lines = None if self.lines is None else self.lines[rows]
        return replace(self, cells=self.cells[rows], lines=lines)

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
        found[others] = [values.is_value(x) or x.lower() in _NO_VALUE for x in self.cells[others]]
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
        found = np.zeros(len(self.cells), bool)
        for n in np.flatnonzero(np.isnan(self.numbers) & (self.cells.dtype.kind != "f")):
            found[n] = bool(values.LIMIT.fullmatch(self.text[n]))
        return found

    @cached_property
    def kind(self) -> str:
        """What most cells hold: "number", "date", "text", or "empty"."""
        if self.cells.dtype.kind == "f":
            return "number" if np.isfinite(self.cells).any() else "empty"
        cells = (cell.lstrip("<>") for cell in self.cells if cell.lower() not in values.MISSING)
        present = Counter(islice(cells, 60))
        for kind, test in (("number", values.is_number), ("date", values.is_date)):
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
        return np.array([values.number(text, self.mark) for text in texts], float)[codes]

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
        first = self.take(slice(30)).text
        if not self.unit and all(map(_COMPACT_DATE.fullmatch, first)):
            whole = [cell.partition(".")[0] for cell in self.text]
            return values.dates(whole, None) + self.measured() % 1, times.MJD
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


# What any format yields: columns, and whatever else is known of them.

Choice = str | int | None


class Flag(NamedTuple):
    """Rows that an archive marks as bad: in one flux column, or in all."""

    reason: str
    rows: np.ndarray
    flux: RawColumn | None = None


Measured = tuple[RawColumn, RawColumn]  # a flux and its error


@dataclass(eq=False)
class Table:
    """Columns, with a file's header keywords and comments.

    An archive's module fills in the rest where it knows better than the usual names: the ``time``,
    the flux and error of the ``curves``, and the ``band``. If the user names a flux column that is
    wrong as it stands, it is read ``instead`` as the archive has mended it. The ``used`` columns
    are those whose flags, signs or edges have been heeded. Rows of the file that are in no column
    are counted in ``skipped``, by their reason. Some rows of a text may be ``short`` of cells, and
    some of a nested table ``ragged``, with lists of different lengths.
    """

    columns: list[RawColumn]
    keywords: dict[str, Any] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    name: str = "table"
    time: RawColumn | None = None
    curves: list[Measured] = field(default_factory=list)
    band: RawColumn | None = None
    instead: dict[RawColumn, Measured] = field(default_factory=dict)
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
        about = self.keywords, self.comments, self.name
        return Table(columns, *about, flags=flags, skipped=self.skipped, short=short, ragged=ragged)

    @property
    def good_times(self) -> list["Table"]:
        """The tables of good-time intervals that a FITS file holds beside this one."""
        found = self.keywords.get("GTI")
        return [t for t in found if isinstance(t, Table)] if isinstance(found, list) else []

    def get(self, pattern: str) -> RawColumn | None:
        """The first column whose key matches."""
        return next((c for c in self.columns if re.fullmatch(pattern, c.key)), None)

    def __getitem__(self, pattern: str) -> RawColumn:
        return next(c for c in self.columns if re.fullmatch(pattern, c.key))

    def has(self, *patterns: str) -> bool:
        return all(self.get(pattern) for pattern in patterns)

    def flag(
        self, column: RawColumn, rows: np.ndarray, reason: str = "", flux: RawColumn | None = None
    ) -> None:
        """Drop these rows, on the word of this column."""
        self.flags.append(Flag(reason or f"flagged in {column.heading}", rows, flux))
        self.used.append(column)

    def all(self, pattern: str) -> list[RawColumn]:
        return [c for c in self.columns if re.fullmatch(pattern, c.key)]


def listing(columns: list[RawColumn]) -> str:
    return ", ".join(c.heading or str(n) for n, c in enumerate(columns[:30], 1))


def column_named(columns: list[RawColumn], choice: Choice, role: str) -> RawColumn | None:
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
