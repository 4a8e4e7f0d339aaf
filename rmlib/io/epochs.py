"""Find a table's times.

Every column that could be the time is gathered. Of several that say the same, the most exact is
used. Several that differ are refused, unless each belongs to a curve of its own.
"""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..base.checks import Array, InputError, warn
from ..core import times
from ..core.times import CENTURY, MJDS, TIME_UNITS, days_in
from .options import Options
from .table import (
    CLOCK,
    MONTHS,
    RawColumn,
    Table,
    column_named,
    hint,
    listing,
    may_be,
    named,
    names_of,
)
from .words import TIME, is_known

_SAME_MOMENT = 0.02  # days, which covers an exposure and the light's time across the Earth's orbit
_TIME_WORD = r"[rt]?[hbm]{0,2}jd|time|date|days?|epoch|t"
_SHORT_NAME = re.compile(r"(?i)(t|days?|epoch)(\d+|[_ ]\w+|mid|obs)?|\w+_t")
_HOURS = "utc?(time|hours?)?|(start|obs)?time(utc?|obs)?|hours?|hr?|hh"
_GRAINS = 1, 0.1, 0.01, 1e-3, 1e-4, 1e-5  # days
_COARSE = 0.01  # days
_CLOCK = "(?:t|time|[hbm]?jd|date|met|obs|utc?|bin|timebin|epoch)"  # as in the edges of bins
_SIZE = "(time)?bin(size|width)|duration|timedel"


def rising(column: RawColumn) -> float:
    """The share of its steps that go up."""
    steps = np.diff(column.numbers[np.isfinite(column.numbers)])
    return float(np.mean(steps[steps != 0] > 0)) if steps.any() else 0.0


def _is_dated(column: RawColumn) -> bool:
    """Whether it holds dates, and not just days from some start."""
    if column.is_time or column.kind == "date" or column.origin is not None:
        return True
    typical = float(np.nanmedian(column.numbers)) % 2_400_000
    return bool(times.family(f"{column.heading} {column.unit}")) or MJDS[0] < typical < MJDS[1]


class _Clock(NamedTuple):
    """A candidate's times. Its ``grain`` is the step to which they were rounded."""

    column: RawColumn
    days: Array
    origin: float | None

    @property
    def grain(self) -> float:
        days = self.days - np.nanmin(self.days)
        return next((g for g in _GRAINS if np.nanmax(abs(days / g - np.round(days / g))) < 1e-3), 0)

    def says_the_same(self, other: "_Clock") -> bool:
        apart = self.days - other.days
        is_rounded = "date" in (self.column.kind, other.column.kind) or np.nanstd(apart) > 1e-3
        slack = _SAME_MOMENT + 2 * is_rounded * max(self.grain, other.grain)
        if self.origin is not None and other.origin is not None:
            apart += self.origin - other.origin
        elif _is_dated(self.column) or _is_dated(other.column):  # One origin is unknown.
            apart -= np.nanmedian(apart)
        return bool(np.mean(np.abs(apart) > slack) < 0.1)


def _clocks(columns: list[RawColumn], table: Table, options: Options) -> list[_Clock]:
    """Those that can be read. A date may be ambiguous, beside an MJD that is not."""
    found = []
    for column in columns:
        with suppress(InputError):
            form = options.date_format if column.kind == "date" else None
            found.append(_Clock(column, *column.days(form, table.comments)))
    return found


def one_time(columns: list[RawColumn], table: Table, options: Options) -> RawColumn:
    """The most exact of these candidates. Beside a date, other days are derived from it."""
    clocks = _clocks(columns, table, options) if len(columns) > 1 else []
    if not clocks:
        return columns[0]
    dated = [clock for clock in clocks if _is_dated(clock.column)] or clocks
    alike = [clock.column for clock in clocks if dated[0].says_the_same(clock)]
    if any(clock.column not in alike for clock in dated):
        rivals = listing([clock.column for clock in dated])
        raise InputError(f"{rivals} could each be the time, and differ; choose with --time-column")

    def inexactness(clock: _Clock) -> tuple[float, bool, bool]:
        return max(clock.grain, _COARSE), clock.origin is None, not _is_dated(clock.column)

    return min((clock for clock in clocks if clock.column in alike), key=inexactness).column


def resembles(time: RawColumn, other: RawColumn) -> bool:
    """Whether another column holds the same kind of values over some of the same range."""
    if other.kind != time.kind or other.constant:
        return False
    if time.kind == "date":
        return True
    low, high = np.nanmin(time.numbers), np.nanmax(time.numbers)
    spans_alike = np.nanmax(other.numbers) - np.nanmin(other.numbers) > 0.02 * (high - low)
    return bool(spans_alike and 2 * low - high <= np.nanmedian(other.numbers) <= 2 * high - low)


def _runs_with(time: RawColumn, other: RawColumn) -> bool:
    if time.kind == "date":
        return _is_dated(other) or rising(other) > 0.9
    known = np.isfinite(time.numbers + other.numbers)
    both = time.numbers[known], other.numbers[known]
    with np.errstate(all="ignore"):
        return known.sum() > 2 and np.corrcoef(*both)[0, 1] > 0.9


def _hours(column: RawColumn) -> Array | None:
    """Its values, if they are times of day."""
    if column.kind == "number":
        hours = column.measured()
        return hours if np.nanmin(hours) >= 0 and 1 < np.nanmax(hours) <= 24 else None
    if column.kind != "text" or not column.where(CLOCK.fullmatch).any():
        return None
    parts = (cell.split(":") if CLOCK.fullmatch(cell) else ["nan"] for cell in column.text)
    return np.array([sum(float(x) / 60**n for n, x in enumerate(each)) for each in parts])


def _with_clock(date: RawColumn, table: Table, options: Options) -> RawColumn:
    """Join whole days to a column of times of day, if there is one."""
    spare = [c for c in table.columns if c is not date and c not in table.used]
    for column in (c for c in spare if c.kind == "text" or re.fullmatch(_HOURS, c.key)):
        if (hours := _hours(column)) is None or not _is_dated(date):
            continue
        if not (clocks := _clocks([date, column], table, options)):
            continue
        whole, *other = clocks
        if whole.column is not date or whole.grain < 1:
            continue
        if column.key == "time" and other and whole.says_the_same(other[0]):
            continue
        if whole.origin is None or np.nanmax((whole.days + whole.origin) % 1) != 0.5:
            raise InputError(
                f"cannot tell on which day each {column.heading or 'time of day'} lies; give dates "
                f"or MJDs, or take the whole days with --time-column {date.heading or 1}"
            )
        parts = [minutes for key in ("min(utes?)?", "sec(onds?)?") if (minutes := table.get(key))]
        hours = hours + sum(part.measured() / 60**n for n, part in enumerate(parts, 1))
        table.used += [date, column, *parts]
        heading = " ".join(c.heading for c in (date, column, *parts)).strip()
        return RawColumn(heading, whole.days + hours / 24, "d", origin=whole.origin, is_time=True)
    return date


def _from_parts(table: Table) -> RawColumn | None:
    """The date that is spread over years, months and days, or over years and days of the year."""
    year, month, day = map(table.get, ("year|yr|yyyy", "month|mon?|mm", "day|dd|doy|dayofyear"))
    if not (day and (year or month)):
        return None
    parts = list(filter(None, [year, month, day]))
    if not (year and np.nanmin(year.measured()) > 1000):
        raise InputError(f"the dates in {listing(parts)} lack a century; write each year in full")
    months = 12 * (year.measured() - 1970)
    if month and month.kind == "text":
        months += [MONTHS.get(cell[:3].lower(), np.nan) for cell in month.text]
    elif month:
        months += np.where(np.isin(month.numbers, range(1, 13)), month.numbers - 1, np.nan)
    starts = times.mjd(months.astype("datetime64[M]"))
    ends = times.mjd((months + (1 if month else 12)).astype("datetime64[M]"))
    days = starts + day.measured() - 1
    table.used += parts
    days = np.where((starts <= days) & (days < ends), days, np.nan)
    return RawColumn(" ".join(c.heading for c in parts), days, "d", origin=times.MJD, is_time=True)


def _by_position(usable: list[RawColumn], table: Table) -> RawColumn:
    """The first column that does not just count the rows."""
    first = usable[0]
    counts_rows = len(usable) > 3 and (np.diff(first.numbers) == 1).all()
    if counts_rows and (rising(usable[1]) > 0.9 or (not first.heading and usable[1].heading)):
        first = usable[1]
    is_shuffled = table.size > 10 and 0.25 < rising(first) < 0.75
    has_rival = is_shuffled and any(rising(c) == 1 and not c.is_ordinal for c in usable)
    if has_rival or not may_be(first, "time") or is_known(first.heading):
        raise InputError(f"cannot tell the time among {listing(table.columns)}; give --time-column")
    return first


def time_candidates(table: Table, options: Options) -> list[RawColumn]:
    """The column that the user or the archive names, or else all that could be the time."""
    if chosen := column_named(table.columns, options.time_column, "time") or table.time:
        is_joined = chosen.kind == "date" or not options.time_column
        return [_with_clock(chosen, table, options) if is_joined else chosen]
    numeric = [c for c in table.columns if c.kind in ("number", "date") and c not in table.used]
    # A date may stay the same all night, beside a clock that does not.
    usable = [c for c in numeric if c.kind == "date" or not c.is_flag] or numeric
    plain = [*named(usable, TIME), *(c for c in usable if c.is_time or c.kind == "date")]
    unnamed = [c for c in usable if not hint(c)]
    short = [c for c in unnamed if _SHORT_NAME.fullmatch(c.heading)]
    vague = [c for c in usable if hint(c) == "time" or c in short]
    found = list(dict.fromkeys(plain + sorted(vague, key=rising, reverse=True)))
    if not any(map(_is_dated, found)) and (parts := _from_parts(table)):
        found = [parts]
    found = found or [_by_position(usable, table)]
    # Dates that rise with it count too, whatever they are called.
    dated = (c for c in unnamed if c not in found + table.used and _is_dated(c) and rising(c) > 0.9)
    found += [c for c in dated if (c.numbers % 1 > 0).any() and _runs_with(found[0], c)]
    found = [c for c in found if not (c.key.startswith("epoch") and c.is_ordinal)] or found
    first = next(filter(_is_dated, found), found[0])
    rivals = (c for c in found if c is not first and c.kind != "date")
    unlike = [c for c in rivals if not (resembles(first, c) or _runs_with(first, c))]
    found = [c for c in found if c not in unlike]
    table.used += [c for c in found if c.heading or not resembles(first, c) or c.kind == "date"]
    return [_with_clock(column, table, options) for column in found]


def _tag(time: RawColumn) -> str:
    """What a time's heading says beside that it is one, as the Hb of MJD_Hb."""
    return re.sub(f"^({_TIME_WORD})|({_TIME_WORD})$", "", time.key, count=1)


def own_times(
    flux: RawColumn, fluxes: list[RawColumn], clocks: list[RawColumn], table: Table
) -> list[RawColumn]:
    """Those of the candidates that could be the time of one of several curves.

    Its own shares its name. Failing that, it stands on the same side of it as the first curve's.
    """
    order = [c for c in table.columns if c in clocks or c in fluxes or c is flux]
    if flux not in order or len(fluxes) < 2 or not set(clocks) <= set(order):
        return clocks
    names = names_of(flux) | {re.sub("^(flux|mag|f)|(flux|mag)$", "", flux.key)}
    if same := [c for c in clocks if _tag(c) and _tag(c) in names]:
        return same
    if order[0] not in clocks:  # Each time follows its flux.
        order.reverse()
    nearest = clocks
    for is_clock, run in groupby(order[: order.index(flux)], key=clocks.__contains__):
        nearest = list(run) if is_clock else nearest
    if len([c for c in nearest if _tag(c).isdecimal()]) > 1:
        raise InputError(
            f"cannot tell which curves are at which of {listing(nearest)}; read them one at a "
            "time, with --time-column and --flux-column"
        )
    return [c for c in clocks if c in nearest]


def _check_days(time: RawColumn, days: Array, flux: RawColumn) -> None:
    """Refuse times with no unit, if they cannot be days or usually are not."""
    low, high = np.nanmin(days), np.nanmax(days)
    if high > 2.5e6 or high - low > CENTURY:
        reason = f"as days they would run from {low:.6g} to {high:.6g}"
    elif low > 1950 and high < 2050:
        reason = "they could be calendar years"
    elif _is_dated(time):
        return
    elif re.search("rate|count|cts", flux.key):
        reason = "those of a count rate are often seconds"
    elif time.key in ("ut", "utc", "met"):
        reason = f"those under {time.heading} are seldom days"
    else:
        return
    raise InputError(f"its times have no unit, and {reason}; give --time-unit s, h, d or yr")


def days_of(
    time: RawColumn, flux: RawColumn, table: Table, options: Options
) -> tuple[Array, float | None]:
    """The times in days, and their origin if it is known."""
    if time.in_doubt and options.time_unit is None and options.time_origin is None:
        raise InputError(
            "its times could be seconds or MJD; give --time-unit s or --time-origin MJD"
        )
    time.unit = options.time_unit or ("d" if time.in_doubt else time.unit)
    days, origin = time.days(options.date_format, table.comments)
    origin = origin if options.time_origin is None else times.parse(options.time_origin)
    is_named = time.unit or times.family(time.heading) or re.fullmatch(TIME_UNITS, time.key)
    if origin is None and not is_named and np.isfinite(days).any():
        _check_days(time, days, flux)
    length = days_in(time.unit)
    if length != 1:
        table.notes.append(f"times converted to days, at {1 / length:.6g} a day")
    if time.single_precision and time.kind == "number":
        grain = length * np.spacing(np.float32(np.nanmax(np.abs(time.numbers))))
        if grain > _COARSE:
            warn(f"times in single precision are good to {grain:.2g} d; export them as doubles")
    return days, origin


def _bare(column: RawColumn) -> str:
    """Like its key, but "time_min" stays as it is."""
    return re.sub(r"[\[(].*?[\])]|[\W_]|\d{5,}", "", column.heading).lower()


def _edge(table: Table, plain: str, vague: str) -> RawColumn | None:
    pattern = f"{_CLOCK}+({plain}|{vague}){_CLOCK}?|({plain}|{vague}){_CLOCK}+|{plain}"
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
    """Give the table the middles of its bins for a time, unless it has one that is no edge."""
    start = _edge(table, "start|begin", "beg|min|lo|low|first|from")
    stop = _edge(table, "stop|end", "max|hi|high|last|to")
    start, stop = _bare_edges(table) or (start, stop)
    if start and stop and _is_minutes(start):
        start.unit = stop.unit
    if start is None or _is_minutes(start):
        return
    middle = f"(mid|mean)?{_CLOCK}+(mid|middle|mean|cent(er|re))?"
    others = [c for c in table.columns if c not in (start, stop) and c.kind in ("number", "date")]
    has_middle = table.time or any(re.fullmatch(middle, _bare(c)) for c in others)
    size = table.get(_SIZE) or table.get("exp(osure|time)")
    table.used += filter(None, [start, stop, size])
    if has_middle:
        return
    if stop is None and size is None:
        raise InputError(
            f"{start.heading} is the start of a bin of unknown length; add a column for its end "
            f"or, if the bins are short, give --time-column {start.heading}"
        )

    if start.kind == "number" and stop:  # The unit and the origin are found later, as usual.
        heading = f"the middle of {start.heading or 'start'} and {stop.heading or 'stop'}"
        table.time = replace(start, heading=heading, cells=(start.measured() + stop.measured()) / 2)
        return
    days, origin = start.days(date_format, table.comments)
    length: np.ndarray = np.zeros(days.size)
    if stop:
        length = stop.days(date_format, table.comments)[0] - days
    elif size:
        length = size.measured() * days_in(size.unit or ("s" if "exp" in size.key else start.unit))
    heading = f"the middle of the bin from {start.heading}"
    table.time = RawColumn(heading, days + length / 2, "d", origin=origin, is_time=True)
