"""QDP, as HEASoft and the Swift archive write it. astropy's reader refuses PLT's commands."""

import re

import numpy as np

from ..._curves import units
from ..._problems import InputError
from ..column import Column
from ..table import Flag, Table

MARK = r"^\s*(?i:READ +[ST]ERR?)"
_READ = re.compile(r"(?im)^\s*READ +(.*)")
_ROW = re.compile(r"[-+]?[\d.]|NO\b|(?i:[-+]?(nan|inf)\b)")
_LABEL = re.compile(r"(?im)^\s*(?:LA\w* +X\b|!)\s*(.*)")
_SWIFT_MODE = re.compile(
    r"!\s*(WT ?SLEW|WT|PC)(_incbad)?\s*(data|mode|(?P<limit>upper limits?|UL))?", re.IGNORECASE
)
_MJDS = 40_000, 70_000


def _error_counts(text: str) -> list[int]:
    """How many errors follow the first column and the second."""
    counts = [0, 0]
    for command in _READ.findall(text):
        for kind, columns in re.findall(r"(?i)([ST])ERR?((?:\s+\d+)*)", command):
            for n in map(int, columns.split() or [1, 2]):
                if 1 <= n <= 2:
                    counts[n - 1] = 1 if kind.upper() == "S" else 2
    return counts


def _time(text: str, cells: np.ndarray) -> Column:
    """By the axis's label or the comments. X-ray times are in seconds unless they say otherwise."""
    said = _LABEL.findall(text)
    for label in said:
        in_brackets = re.match(rf"(?i)time\b[^(\[]*[(\[]\s*({units.TIME})\s*[)\]]", label)
        in_words = re.search(rf"(?i)\btimes? (?:is|are|in)(?: in)? ({units.TIME})\b", label)
        if found := in_brackets or in_words:
            return Column(f"time ({found[1].lower()})", cells)
    for label in said:
        if found := re.match(r"(?i)(?:time\W+)?(MJD(?:\s*-\s*\d+)?)\b(?!\s*(of|=|:|is)\b)", label):
            return Column(found[1].upper(), cells)
    like_dates = _MJDS[0] < np.nanmin(cells) and np.nanmax(cells) < _MJDS[1]
    return Column("time (s)", cells, in_doubt=bool(like_dates))


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan


def read(text: str) -> Table:
    """A time and a rate, each with up to two errors. Rows of NO part the blocks.

    Those are bands, unless Swift's comments say that they are the modes of its X-ray telescope.
    """
    time_errors, rate_errors = _error_counts(text)
    width = 2 + time_errors + rate_errors
    rows: list[list[float]] = []
    modes: dict[int, re.Match] = {}
    block = 0
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        cells = re.split(r"[\s,]+", line.partition("!")[0].strip())
        if mode := _SWIFT_MODE.fullmatch(line):
            modes[block] = mode
        elif set(cells) == {"NO"}:
            block = int(rows[-1][-1]) + 1 if rows else 0
        elif _ROW.match(line) and len(cells) < width:
            raise InputError(f"line {number} has {len(cells)} cells, not {width}; correct it")
        elif _ROW.match(line):
            rows.append([*map(_number, cells[:width]), block])
    if not rows:
        raise InputError("the table has no rows; check the query that made it")

    time, *others, blocks = np.array(rows).T
    rate, *errors = others[time_errors:]
    table = Table([_time(text, time), Column("rate", rate)])
    if errors:
        table.columns.append(Column("error", np.abs(errors).mean(axis=0)))
    if not set(blocks) <= set(modes):
        table.columns.append(Column("band", blocks))
        return table
    table.columns.append(Column("instrument", np.array([modes[n][1] for n in blocks], object)))
    table.flags.append(Flag("limits", np.array([bool(modes[n]["limit"]) for n in blocks])))
    return table
