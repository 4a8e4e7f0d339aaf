"""The time keywords of FITS, which X-ray light curves (OGIP/93-003), Kepler and TESS use."""

import numpy as np

from ..._curves import times, units
from ..._problems import warn
from ..column import Column
from ..table import Flag, Table


def _number(table: Table, name: str) -> float | None:
    """A keyword, which may have been written as text."""
    try:
        return float(str(table.keywords[name]).upper().replace("D", "E"))
    except (KeyError, ValueError):
        return None


def _keyword(table: Table, name: str, parts: str | None = None) -> float | None:
    """A keyword's number, which may be split into an integer and a fraction."""
    whole = _number(table, f"{parts or name}I")
    if whole is None:
        return _number(table, name)
    return whole + (_number(table, f"{parts or name}F") or 0)


def _zero(table: Table) -> float:
    return (_keyword(table, "TIMEZERO", "TIMEZER") or 0) + (_number(table, "TIMEOFFS") or 0)


def _flag_bad_times(table: Table, time: Column, day: float) -> None:
    """Flag the bins that overlap none of the file's good-time intervals.

    ``day`` is the length in days of the unit of the keywords.
    """
    tables = [good for good in table.good_times if good.has("start", "stop")]
    if not tables:
        return
    middle = time.numbers * units.in_days(time.unit) + _zero(table) * day
    widths = table["timedel"].numbers if table.has("timedel") else _number(table, "TIMEDEL") or 0
    inside = np.zeros(middle.size, bool)
    for good in tables:
        length = units.in_days(good["start"].unit or time.unit)
        ends = np.array([good["start"].numbers, good["stop"].numbers]) * length + _zero(good) * day
        begun = np.searchsorted(np.sort(ends[0]), middle + widths * day / 2, side="right")
        over = np.searchsorted(np.sort(ends[1]), middle - widths * day / 2)
        inside |= begun > over
    if inside.any():
        table.flags.append(Flag("outside the good-time intervals", ~inside))
    else:
        warn("no time lies in the file's good-time intervals, so those are ignored")


def adapt(table: Table) -> None:
    mjd = _keyword(table, "MJDREF")
    jd = _keyword(table, "BJDREF") or _keyword(table, "JDREF")
    unit = str(table.keywords.get("TIMEUNIT", ""))
    day = units.in_days(unit or "s")  # the standard's default
    zero = _zero(table)
    step = _number(table, "TIMEDEL")
    if step and table.has("rate|counts") and not table.has(".*(time|jd|met|start).*"):
        # With equal bins the times may be left out.
        starts = step * np.arange(len(table.columns[0].cells))
        table.columns.append(Column("TIME", starts, unit or "s"))

    # TIMEPIXR says where in its bin a time lies, from 0 at the start to 1 at the end.
    place = _number(table, "TIMEPIXR")
    to_middle = 0.0 if place is None else 0.5 - place
    for column in table.all("time|barytime|met|t(ime)?(start|stop|max)"):
        if column.origin is not None:
            continue
        column.unit = column.unit or unit or ("s" if mjd else "")
        column.shift = zero * day + (mjd or 0)
        column.origin = times.MJD if mjd else jd
        if to_middle and column.heading.lower() == "time":
            widths = table["timedel"].numbers if table.has("timedel") else step or 0
            column.cells = column.numbers + to_middle * widths * day / units.in_days(column.unit)
            del column.numbers
    if time := table.get("time"):
        _flag_bad_times(table, time, day)
