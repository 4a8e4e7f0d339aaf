"""Find a table's times."""

import re
from dataclasses import replace
from itertools import groupby

import numpy as np

from ..base.checks import InputError, warn
from ..core import times
from ..core.times import days_in
from . import values
from .errors import names_of
from .table import (
    TIME,
    Choice,
    RawColumn,
    Table,
    column_named,
    hint,
    is_known,
    listing,
    may_be,
    named,
)

# Which column is the time: that of the whole table, or each curve's own.

_SAME_MOMENT = 0.02  # days, which covers an exposure and the light's time across the Earth's orbit
_TIME_WORD = r"[rt]?[hbm]{0,2}jd|time|date|days?|epoch|t"


def _likely(columns: list[RawColumn]) -> list[RawColumn]:
    """Those that are times by their names or their cells, the likeliest first."""
    found = [
        *named(columns, TIME),
        *(c for c in columns if c.is_time),
        *(c for c in columns if c.kind == "date"),
        *(c for c in columns if hint(c) == "time"),
    ]
    # A counter gives way to any other, even one whose name only suggests a time.
    others = [c for c in columns if _is_named_as_time(c)] if found else []
    return sorted(found + others, key=lambda column: (column.constant, column.is_ordinal))


def _from_parts(table: Table) -> RawColumn | None:
    """The date that is spread over columns of years, months, days, and perhaps hours and so on."""
    keys = "year|yr|yyyy", "month|mon?|mm", "day|dd", "hours?|hr?|hh", "min(utes?)?", "sec(onds?)?"
    year, month, day, *clock = map(table.get, keys)
    if not (year and month and day and (year.numbers > 1000).any()):
        return None
    months = zip(year.text, month.text, strict=True)
    days = values.dates([f"{y}-{m}-1" for y, m in months], None) + day.measured() - 1
    for part, in_a_day in zip(clock, (24, 1440, 86400), strict=True):
        days += part.measured() / in_a_day if part else 0
    parts = list(filter(None, [year, month, day, *clock]))
    table.used += parts
    return RawColumn(" ".join(c.heading for c in parts), days, "d", origin=times.MJD, is_time=True)


def time_of(table: Table, choice: Choice) -> RawColumn:
    """By its name, or else dates, or else the first numbers that do not just count the rows."""
    columns = table.columns
    numeric = [c for c in columns if c.kind in ("number", "date")]
    # A date may stay the same all night, beside a clock that does not.
    usable = [c for c in numeric if c.kind == "date" or not c.is_flag] or numeric
    likely = _likely(usable)
    dated = [c for c in likely if times.family(c.heading) or c.kind == "date"]
    parts = None if choice or dated else _from_parts(table)
    candidates = [column_named(columns, choice, "time"), table.time, parts, *likely]
    if found := next(filter(None, candidates), None):
        return _with_clock(found, table)

    first = usable[0]
    if len(usable) > 3 and (np.diff(first.numbers) == 1).all():
        rising = np.mean(np.diff(usable[1].numbers) >= 0) > 0.9
        if rising or (not first.heading and usable[1].heading):
            first = usable[1]
    if not may_be(first, "time") or is_known(first.heading):
        raise InputError(f"cannot tell the time among {listing(columns)}; give --time-column")
    steps = np.diff(first.numbers)
    steps = steps[steps != 0]
    from_file = first.heading or first.lines is not None
    if from_file and steps.size > 10 and 0.25 < np.mean(steps > 0) < 0.75:
        warn("the first column is read as the time, but is out of order; see --time-column")
    return first


def _with_clock(date: RawColumn, table: Table) -> RawColumn:
    """Join a column of dates to a column of times of day, if there is one."""
    texts = [c for c in table.columns if c.kind == "text"]
    clocks = [c for c in texts if values.CLOCK.fullmatch(c.text[0])]
    if date.kind != "date" or not clocks or ":" in date.text[0]:
        return date
    table.used += [date, clocks[0]]
    both = [f"{d} {t}" if d and t else "" for d, t in zip(date.text, clocks[0].text, strict=True)]
    return RawColumn(date.heading, np.array(both, dtype=object))


def resembles(time: RawColumn, other: RawColumn) -> bool:
    """Whether another column holds the same kind of values over some of the same range."""
    if other.kind != time.kind or other.constant:
        return False
    if time.kind == "date":
        return True
    low, high = np.nanmin(time.numbers), np.nanmax(time.numbers)
    spans_alike = np.nanmax(other.numbers) - np.nanmin(other.numbers) > 0.02 * (high - low)
    return bool(spans_alike and 2 * low - high <= np.nanmedian(other.numbers) <= 2 * high - low)


def could_be_time(other: RawColumn, time: RawColumn) -> bool:
    """Whether a column that is not used could as well be the time, and says something else."""
    if other.kind != "number" or time.kind != "number" or other.constant or other.is_ordinal:
        return False
    apart = np.abs(other.numbers - time.numbers)
    if np.nanmax(np.minimum(apart, np.abs(apart - 0.5))) < _SAME_MOMENT:  # as MJD and HJD are
        return False
    if time.is_ordinal and (np.diff(other.numbers) > 0).all():
        return True
    if not (_is_named_as_time(other) or named([other], TIME) or not other.heading):
        return False
    certain = time.is_time or time.origin is not None or times.family(time.heading)
    if certain or not other.heading:
        return resembles(time, other) and bool(other.heading or _rise_together(time, other))
    return not _rise_together(time, other)


def _rise_together(time: RawColumn, other: RawColumn) -> bool:
    known = np.isfinite(time.numbers + other.numbers)
    return bool(np.corrcoef(time.numbers[known], other.numbers[known])[0, 1] > 0.999)


def _tag(time: RawColumn) -> str:
    """What a time's heading says beside that it is one, as the Hb of MJD_Hb."""
    return re.sub(f"^({_TIME_WORD})|({_TIME_WORD})$", "", time.key, count=1)


def own_time(flux: RawColumn, fluxes: list[RawColumn], time: RawColumn, table: Table) -> RawColumn:
    """A curve's own column of times, if the table has several. Otherwise, ``time``.

    It shares the flux's name. Failing that, it stands on the same side of it as the first curve's.
    """
    columns = table.columns
    spare = [c for c in columns if c not in (*fluxes, *table.used) and c.kind in ("number", "date")]
    clocks = [
        c
        for c in spare
        if c is time
        or (hint(c) in ("time", None) and times.family(c.heading) and not c.constant)
        or (_is_named_as_time(c) and resembles(time, c))
    ]
    if len(clocks) < 2 or flux not in columns:
        return time
    names = names_of(flux) | {re.sub("^(flux|mag|f)|(flux|mag)$", "", flux.key)}
    if same := [c for c in clocks if _tag(c) and _tag(c) in names]:
        return same[0]
    order = [c for c in columns if c in clocks or c in fluxes or c is flux]
    if order[0] not in clocks:  # Each time follows its flux.
        order.reverse()
    nearest: list[RawColumn] = []
    for is_clock, run in groupby(order[: order.index(flux)], key=clocks.__contains__):
        nearest = list(run) if is_clock else nearest
    return time if time in nearest or not nearest else (_likely(nearest) or nearest)[0]


def _is_named_as_time(column: RawColumn) -> bool:
    short = re.fullmatch(r"(?i)(t|days?|epoch)(\d+|[_ ]\w+|mid|obs)?|\w+_t", column.heading)
    return column.is_time or column.kind == "date" or hint(column) == "time" or bool(short)


# A binned point's time is the middle of its bin.

_CLOCK = "(?:t|time|[hbm]?jd|date|met|obs|utc?|bin|timebin|epoch)"
_START = "start|begin|beg|min|lo|low|first|from"
_STOP = "stop|end|max|hi|high|last|to"
_SIZE = "(time)?bin(size|width)|duration|timedel"


def _bare(column: RawColumn) -> str:
    """Like its key, but "time_min" stays as it is."""
    return re.sub(r"[\[(].*?[\])]|[\W_]|\d{5,}", "", column.heading).lower()


def _edge(table: Table, words: str) -> RawColumn | None:
    plain = "|".join(word for word in words.split("|") if word in ("start", "begin", "stop", "end"))
    pattern = f"{_CLOCK}+({words}){_CLOCK}?|({words}){_CLOCK}+|{plain}"
    usable = (c for c in table.columns if c.kind in ("number", "date"))
    return next((c for c in usable if re.fullmatch(pattern, _bare(c))), None)


def _bare_edges(table: Table) -> list[RawColumn]:
    """With no headings, the first two columns of numbers, if each bin ends before the next."""
    edges = [c for c in table.columns if c.kind == "number"]
    if len(edges) < 4 or any(c.heading for c in table.columns):
        return []
    steps = np.diff(np.unique([c.numbers for c in edges[:2]], axis=1).T.ravel())
    return edges[:2] if steps.size > 1 and (steps[::2] > 0).all() and (steps >= 0).all() else []


def _is_minutes(column: RawColumn) -> bool:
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
        length = size.measured() * days_in(size.unit or start.unit)
    heading = f"the middle of the bin from {start.heading}"
    table.time = RawColumn(heading, days + length / 2, "d", origin=origin, is_time=True)
