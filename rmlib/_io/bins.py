"""A binned point's time is the middle of its bin."""

import re
from dataclasses import replace

import numpy as np

from .._curves import units
from .._problems import warn
from .column import Column
from .table import Table

_CLOCK = "(?:t|time|[hbm]?jd|date|met|obs|utc?|bin|timebin|epoch)"
_START = "start|begin|beg|min|lo|low|first|from"
_STOP = "stop|end|max|hi|high|last|to"
_SIZE = "(time)?bin(size|width)|duration|timedel"


def _bare(column: Column) -> str:
    """Like its key, but "time_min" stays as it is."""
    return re.sub(r"[\[(].*?[\])]|[\W_]|\d{5,}", "", column.heading).lower()


def _edge(table: Table, words: str) -> Column | None:
    plain = "|".join(word for word in words.split("|") if word in ("start", "begin", "stop", "end"))
    pattern = f"{_CLOCK}+({words}){_CLOCK}?|({words}){_CLOCK}+|{plain}"
    usable = (c for c in table.columns if c.kind in ("number", "date"))
    return next((c for c in usable if re.fullmatch(pattern, _bare(c))), None)


def _bare_edges(table: Table) -> list[Column]:
    """With no headings, the first two columns of numbers, if each bin ends before the next."""
    edges = [c for c in table.columns if c.kind == "number"]
    if len(edges) < 4 or any(c.heading for c in table.columns):
        return []
    steps = np.diff(np.unique([c.numbers for c in edges[:2]], axis=1).T.ravel())
    return edges[:2] if steps.size > 1 and (steps[::2] > 0).all() and (steps >= 0).all() else []


def _is_minutes(column: Column) -> bool:
    return column.unit == "min" and _bare(column).endswith("min")


def centre(table: Table, date_format: str | None) -> None:
    """Give the table a time from its bins' edges, unless it has one that is no edge."""
    start, stop = _bare_edges(table) or (_edge(table, _START), _edge(table, _STOP))
    if start and stop and _is_minutes(start):
        start.unit = stop.unit
    if start is None or _is_minutes(start):
        return
    middle = f"(mid|mean)?{_CLOCK}+(mid|middle|mean|cent(er|re))?"
    others = [c for c in table.columns if c not in (start, stop) and c.kind in ("number", "date")]
    table.time = table.time or next((c for c in others if re.fullmatch(middle, _bare(c))), None)
    size = table.get(_SIZE)
    table.used += filter(None, [start, stop, size])
    if table.time:
        return
    if stop is None and size is None:
        warn(f"{start.heading} is the start of a bin of unknown length, and is taken as its time")
        table.time = start
        return

    if start.kind == "number" and stop:  # The unit and the origin are found later, as usual.
        cells = (start.measured() + stop.measured()) / 2
        table.time = replace(start, cells=cells, lines=None)
        table.time.unit = start.unit
        table.time.heading = (
            f"the middle of {start.heading or 'start'} and {stop.heading or 'stop'}"
        )
        return
    days, origin = start.days(date_format, table.comments)
    length: np.ndarray = np.zeros(days.size)
    if stop:
        length = stop.days(date_format, table.comments)[0] - days
    elif size:
        length = size.measured() * units.in_days(size.unit or start.unit)
    heading = f"the middle of the bin from {start.heading}"
    table.time = Column(heading, days + length / 2, "d", origin=origin, is_time=True)
