"""Tell the sources in one table apart."""

import numpy as np

from .._problems import InputError
from .column import Column
from .headings import named
from .table import Table

NAMES = "obj(ect)?(name|id)?|target|name|agn"
IDENTIFIERS = [
    f"{NAMES}|diaobjectid",
    "oid|asassnid|ztfid|(star|qso|rm|tic|kepler)id",
    "sourceid|id",
]
_RA = "ra(deg|j2000)?|coordra"
_DEC = "dec?(deg|j2000)?|coorddec"
_APART = 3 / 3600  # degrees


def _by_position(ra: np.ndarray, dec: np.ndarray) -> np.ndarray:
    """For each row, the first row of its source. Sources with a stray row or two get -1."""
    first = np.full(ra.size, -1)
    waiting = np.isfinite(ra + dec)
    for _ in range(1000):
        if not waiting.any():
            break
        n = waiting.argmax()
        across = ((ra - ra[n] + 180) % 360 - 180) * np.cos(np.radians(dec[n]))
        near = waiting & (np.hypot(across, dec - dec[n]) < _APART)
        first[near] = n if near.sum() > 2 else -1
        waiting = waiting & ~near
    return first


def identify(table: Table) -> tuple[Column | None, np.ndarray | None]:
    """The column that names the sources, and each row's source; "" for strays.

    An archive may give one source an identifier for each field, so positions have the last word.
    """
    column = next(iter(named(table.columns, IDENTIFIERS)), None)
    names = np.array(column.text) if column else None
    if names is not None and (np.unique(names).size == 1 or 3 * np.unique(names).size > names.size):
        names = None
    if table.has(_RA, _DEC):
        first = _by_position(table[_RA].numbers, table[_DEC].numbers)
        numbers = (np.searchsorted(np.unique(first[first >= 0]), first) + 1).astype(str)
        if (first >= 0).mean() > 0.5:
            names = np.where(first < 0, "", numbers if names is None else names[first])
    return column, names


def rows_of(wanted: str | int, column: Column | None, sources: np.ndarray | None) -> np.ndarray:
    for names in (sources, np.array(column.text) if column else None):
        if names is not None and str(wanted) in names:
            return np.isin(names, str(wanted))
    known = dict.fromkeys(
        sources.tolist() if sources is not None else column.text if column else []
    )
    choices = (
        f"choose from {', '.join(list(known)[:20])}" if known else "it names none, so ask for none"
    )
    raise InputError(f"no object {str(wanted)!r}; {choices}")
