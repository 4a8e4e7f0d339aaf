"""Tell the sources in one table apart."""

import re
from collections.abc import Iterable

import numpy as np

from .._basics import Array
from .._problems import InputError, warn
from .column import Column
from .headings import named
from .table import Choice, Table, chosen

NAMES = "obj(ect)?(name|id)?|target|name|agn"
IDENTIFIERS = [
    f"{NAMES}|diaobjectid",
    "oid|asassnid|ztfid|(star|qso|rm|tic|kepler)id",
    "sourceid|id",
]
_AXIS = r"(coord|obj|src|source|target|mean|psf)?({})(deg|j?2000|icrs|obj|mean|\d\d?)*"
RA = _AXIS.format("ra|rightascension|alpha(?=j?2000)")
DEC = _AXIS.format("de|decl?|declination|delta(?=j?2000)")
_APART = 3 / 3600  # degrees
_MOST_SOURCES = 1000
_ROUNDED = re.compile(r"\d(\.\d+[eE]\+?|[eE]\+)[1-3]\d")  # as 1.25138e+18, but not 1E1207


def naming_column(columns: list[Column], choice: Choice) -> Column | None:
    return chosen(columns, choice, "object") or next(iter(named(columns, IDENTIFIERS)), None)


def lost_digits(column: Column, names: Iterable[str]) -> str | None:
    """What is wrong, if these names from a column were once long numbers and have been rounded."""
    for name in names:
        too_long = name.isdecimal() and int(name) >= 2 ** (24 if column.single_precision else 53)
        if _ROUNDED.fullmatch(name) or (too_long and column.cells.dtype.kind == "f"):
            return (
                f"names such as {name} in {column.heading} have lost digits, so several objects "
                "may share one; save them as text or integers (dtype=str in pandas.read_csv)"
            )
    return None


def _degrees(column: Column, hours: bool) -> Array:
    """From numbers, or from text such as 14:17:59.5 and -25d08m12s."""
    if column.kind != "text":
        return column.numbers
    found = np.full(len(column.cells), np.nan)
    for n, cell in enumerate(column.text):
        if len(parts := re.findall(r"\d+(?:\.\d*)?", cell)) == 3:
            found[n] = np.dot(np.array(parts, float), [1, 1 / 60, 1 / 3600])
            found[n] *= -1 if cell.startswith(("-", "−")) else 1
    return 15 * found if hours else found


def by_position(table: Table) -> np.ndarray | None:
    """For each row, the first row of its source; or None if the positions do not tell.

    A source with only a stray row or two gets -1.
    """
    if not table.has(RA, DEC):
        return None
    ra = _degrees(table[RA], hours=True)
    dec = _degrees(table[DEC], hours=False)
    first = np.full(ra.size, -1)
    waiting = np.isfinite(ra + dec)
    for _ in range(_MOST_SOURCES):
        if not waiting.any():
            return first if (first >= 0).mean() > 0.5 else None
        n = waiting.argmax()
        across = ((ra - ra[n] + 180) % 360 - 180) * np.cos(np.radians(dec[n]))
        near = waiting & (np.hypot(across, dec - dec[n]) < _APART)
        first[near] = n if near.sum() > 2 else -1
        waiting = waiting & ~near
    return None


def identify(table: Table, column: Column | None) -> np.ndarray | None:
    """Each row's source, or "" for a stray; None if nothing tells them apart.

    An archive may give one source an identifier for each field, so positions have the last word.
    """
    names = np.array(column.text) if column else np.empty(0, str)
    distinct = np.unique(names)
    repeated = column is not None and 3 * distinct.size <= names.size
    if column and repeated and (problem := lost_digits(column, distinct.tolist())):
        warn(problem)
    known = names if repeated and distinct.size > 1 else None
    if (first := by_position(table)) is None:
        return known
    leaders = np.unique(first[first >= 0])
    labels = [str(n) for n in range(1, leaders.size + 1)]
    if known is not None:  # One name at two positions is two sources.
        given = known[leaders].tolist()
        each = zip(given, labels, strict=True)
        labels = [name if given.count(name) == 1 else f"{name}/{n}" for name, n in each]
    return np.where(first < 0, "", np.array(labels)[np.searchsorted(leaders, first)])


def rows_of(wanted: str | int, column: Column | None, sources: np.ndarray | None) -> np.ndarray:
    """The rows of one object. Only an archive's identifier also stands for others at its place."""
    names = np.array(column.text) if column else None
    exact = column is not None and (column.constant or re.fullmatch(IDENTIFIERS[0], column.key))
    for labels in (names, sources) if exact else (sources, names):
        if labels is not None and str(wanted) in labels:
            return np.isin(labels, str(wanted))
    known = dict.fromkeys(
        sources.tolist() if sources is not None else column.text if column else []
    )
    choices = f"choose from {', '.join(list(known)[:20])}"
    remedy = choices if known else "it names none, so give --object-column, or ask for none"
    raise InputError(f"no object {str(wanted)!r}; {remedy}")
