"""Which column is the time: that of the whole table, or each curve's own."""

import re
from itertools import groupby

import numpy as np

from .._curves import times, values
from .._problems import InputError, warn
from . import headings
from .column import Column
from .errors import names_of
from .headings import hint, is_known, may_be, named
from .table import Choice, Table, chosen, listing

_TIME_WORD = r"[rt]?[hbm]{0,2}jd|time|date|days?|epoch|t"


def _likely(columns: list[Column]) -> list[Column]:
    """Those that are times by their names or their cells, the likeliest first."""
    found = [
        *named(columns, headings.TIME),
        *(c for c in columns if c.is_time),
        *(c for c in columns if c.kind == "date"),
        *(c for c in columns if hint(c) == "time"),
    ]
    return sorted(found, key=lambda column: column.constant)


def time_of(table: Table, choice: Choice) -> Column:
    """By its name, or else dates, or else the first numbers that do not just count the rows."""
    columns = table.columns
    numeric = [c for c in columns if c.kind in ("number", "date")]
    # A date may stay the same all night, beside a clock that does not.
    usable = [c for c in numeric if c.kind == "date" or not c.is_flag] or numeric
    candidates = [chosen(columns, choice, "time"), table.time, *_likely(usable)]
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
    from_file = first.heading or first.lines is not None
    if from_file and steps.size > 10 and 0.25 < np.mean(steps > 0) < 0.75:
        warn("the first column is read as the time, but is out of order; see --time-column")
    return first


def _with_clock(date: Column, table: Table) -> Column:
    """Join a column of dates to a column of times of day, if there is one."""
    texts = [c for c in table.columns if c.kind == "text"]
    clocks = [c for c in texts if values.CLOCK.fullmatch(c.text[0])]
    if date.kind != "date" or not clocks or ":" in date.text[0]:
        return date
    table.used += [date, clocks[0]]
    both = [f"{d} {t}" if d and t else "" for d, t in zip(date.text, clocks[0].text, strict=True)]
    return Column(date.heading, np.array(both, dtype=object))


def resembles(time: Column, other: Column) -> bool:
    """Whether another column holds the same kind of values over some of the same range."""
    if other.kind != time.kind or other.constant:
        return False
    if time.kind == "date":
        return True
    low, high = np.nanmin(time.numbers), np.nanmax(time.numbers)
    spans_alike = np.nanmax(other.numbers) - np.nanmin(other.numbers) > 0.02 * (high - low)
    return bool(spans_alike and 2 * low - high <= np.nanmedian(other.numbers) <= 2 * high - low)


def _tag(time: Column) -> str:
    """What a time's heading says beside that it is one, as the Hb of MJD_Hb."""
    return re.sub(f"^({_TIME_WORD})|({_TIME_WORD})$", "", time.key, count=1)


def own_time(flux: Column, fluxes: list[Column], time: Column, table: Table) -> Column:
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
    nearest: list[Column] = []
    for is_clock, run in groupby(order[: order.index(flux)], key=clocks.__contains__):
        nearest = list(run) if is_clock else nearest
    return time if time in nearest or not nearest else (_likely(nearest) or nearest)[0]


def _is_named_as_time(column: Column) -> bool:
    short = re.fullmatch(r"(?i)(t|days?|epoch)(\d+|[_ ]\w+)?|\w+_t", column.heading)
    return column.is_time or column.kind == "date" or hint(column) == "time" or bool(short)
