"""One light curve from some rows of a table, less those that cannot be used."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base.checks import Array, Cause, InputError, warn
from ..core import times
from ..core.curves import LightCurve, Reading
from .options import Options
from .roles import Series
from .table import (
    Choice,
    RawColumn,
    Table,
    column_named,
    hint,
    is_logarithm,
    is_magnitude,
    named,
    same_kind,
)
from .words import DEC, IDENTIFIERS, RA

_APART = 3 / 3600  # degrees
_MOST_SOURCES = 1000
_ROUNDED = re.compile(r"\d(\.\d+[eE]\+?|[eE]\+)[1-3]\d")  # as 1.25138e+18, but not 1E1207


def naming_column(columns: list[RawColumn], choice: Choice) -> RawColumn | None:
    """Of several that name the objects, the first that varies. An archive's id may be a row's."""
    found = named(columns, IDENTIFIERS)
    rivals = found if len(found) > 1 else []  # Judging a survey's only one would take seconds.
    varying = [column for column in rivals if column.repeats and not column.constant]
    return column_named(columns, choice, "object") or next(iter(varying + found), None)


def lost_digits(column: RawColumn, names: Iterable[str]) -> str | None:
    """What is wrong, if these names from a column were once long numbers and have been rounded."""
    for name in names:
        too_long = name.isdecimal() and int(name) >= 2 ** (24 if column.single_precision else 53)
        if _ROUNDED.fullmatch(name) or (too_long and column.cells.dtype.kind == "f"):
            return (
                f"names such as {name} in {column.heading} have lost digits, so several objects "
                "may share one; save them as text or integers (dtype=str in pandas.read_csv)"
            )
    return None


def _degrees(column: RawColumn, hours: bool) -> Array:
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


def identify(table: Table, column: RawColumn | None) -> np.ndarray | None:
    """Each row's source, or "" for a stray; None if nothing tells them apart.

    An archive may give one source an identifier for each field, so positions have the last word.
    """
    names = np.array(column.text) if column else np.empty(0, str)
    distinct = np.unique(names)
    repeated = column is not None and 3 * distinct.size <= names.size
    if column and repeated and distinct.size > 1 and (problem := lost_digits(column, distinct)):
        raise InputError(problem)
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


def rows_of(wanted: str | int, column: RawColumn | None, sources: np.ndarray | None) -> np.ndarray:
    """The rows of one object. Only an archive's identifier also stands for others at its place."""
    names = np.array(column.text) if column else None
    exact = column is not None and (column.constant or re.fullmatch(IDENTIFIERS[0], column.key))
    for labels in (names, sources) if exact else (sources, names):
        if labels is not None and str(wanted) in labels:
            return np.isin(labels, str(wanted))
    known = dict.fromkeys(next((x.tolist() for x in (sources, names) if x is not None), []))
    choices = f"choose from {', '.join(list(known)[:20])}"
    remedy = choices if known else "it names none, so give --object-column, or ask for none"
    raise InputError(f"no object {str(wanted)!r}; {remedy}")


_ROUNDING = 0.3  # errors
_PERCENT = "%", "percent"


class Shared(NamedTuple):
    """What all the curves of one table have in common."""

    source: str
    files: tuple[Path, ...]
    table: Table
    days: Mapping[RawColumn, tuple[Array, float | None]]  # with their origin, by their column
    sources: np.ndarray | None
    options: Options
    telescopes: np.ndarray | None


def _heading(column: RawColumn, table: Table) -> str:
    if column.heading or column not in table.columns:
        return column.heading or "dates"
    return f"column {table.columns.index(column) + 1}"


def _linear(
    flux: RawColumn, error: RawColumn, rows: np.ndarray, magnitudes: bool
) -> tuple[Array, Array]:
    """Fluxes, and errors in their unit."""
    y = flux.measured()[rows]
    dy = error.measured()[rows]
    in_magnitudes = (error.unit == "mag" and flux.unit) or not same_kind(flux, error)
    if error.unit in _PERCENT and flux.unit not in _PERCENT:
        dy = dy / 100 * (2.5 / np.log(10) if magnitudes else np.abs(y))
    elif not magnitudes and not is_magnitude(flux) and in_magnitudes:
        dy = 0.4 * np.log(10) * np.abs(y) * dy
    else:
        dy = dy * times.conversion(error.unit, flux.unit or ("mag" if magnitudes else ""))
    if not magnitudes:
        return y, dy
    if (np.abs(y) > 100).any():
        raise InputError("values beyond 100 are not magnitudes; check the flux column")
    return 10 ** (-0.4 * y), 0.4 * np.log(10) * 10 ** (-0.4 * y) * dy


def _faults(
    shared: Shared, flux: RawColumn, error: RawColumn, rows: np.ndarray
) -> list[tuple[str, Any]]:
    table = shared.table
    faults = [(f.reason, f.rows[rows]) for f in table.flags if f.flux in (None, flux)]
    limits = flux.limits | error.limits
    if marks := table.get(f"l{re.escape(flux.key)}"):  # as VizieR flags them
        limits |= np.isin(marks.text, ["<", ">"])
    faults.append(("limits", limits[rows]))
    if shared.sources is not None:
        names = [name for name in dict.fromkeys(shared.sources[rows].tolist()) if name]
        if len(names) > 1:
            raise InputError(
                f"holds {len(names)} objects; choose from {', '.join(names[:20])} with --object "
                "(object= in Python), or merge them with --object all"
            )
        faults.append(("of another source", shared.sources[rows] == ""))
    return faults


def says_the_same(shared: Shared, first: Series, second: Series, rows: np.ndarray) -> bool:
    """Whether one is the other in another unit, as a flux and its magnitude are.

    Two measurements would differ by their errors at least.
    """
    with suppress(InputError):
        x, dx = _linear(first.flux, first.error, rows, is_magnitude(first.flux))
        y, dy = _linear(second.flux, second.error, rows, is_magnitude(second.flux))
        known = np.isfinite(x + dx + y + dy) & (dy > 0)
        if first.time is second.time and known.sum() > 2:
            unit = np.median(y[known]) / np.median(x[known])
            return bool(np.median(np.abs(y - unit * x)[known] / dy[known]) < _ROUNDING)
    return False


def _check_understood(series: Series, magnitudes: bool | None) -> None:
    for column in series[1:]:
        if "\\" in column.unit:
            raise InputError(f"cannot read the macro in {column.unit}; write that unit without it")
    if magnitudes is None and is_logarithm(series.flux):
        raise InputError(
            f"{series.flux.heading} is a logarithm; give the flux itself or, to use the values as "
            "they stand, --no-magnitudes (magnitudes=False in Python)"
        )


def _states_its_kind(flux: RawColumn) -> bool:
    is_symbol = re.match(r"f(nu|lam)?\d*$|f_", flux.heading.lower())
    return bool(flux.unit or hint(flux) == "flux" or is_symbol)


def _check_kind(flux: RawColumn, values: Array, band: str, table: Table) -> None:
    """Refuse values that do not say what they are, but look like magnitudes."""
    low, typical, high = np.nanpercentile(values, [0, 50, 100])
    is_filter = re.fullmatch("[UBVRIJHKugriz]", flux.heading or band)
    if any(re.search(r"(?i)\bmag(s|nitudes?)?\b", line) for line in table.comments) and high < 35:
        reason = "the text above it speaks of them"
    elif is_filter and 8 < typical < 25 and (flux.heading or high - low < 0.15 * typical):
        reason = "it is named after a filter"
    elif low > -35 and high < 0 and np.nanstd(values) < -0.2 * typical:
        reason = "it is negative throughout"
    else:
        return
    raise InputError(
        f"{_heading(flux, table)} could be in magnitudes, since {reason}; give --magnitudes, or "
        "--no-magnitudes if it is a flux"
    )


def _repeated(*columns: np.ndarray) -> np.ndarray:
    """Which rows are exact copies of an earlier one."""
    order = np.lexsort(columns)
    found = np.zeros(order.size, bool)
    found[order[1:]] = np.all([x[order[1:]] == x[order[:-1]] for x in columns], axis=0)
    return found


def curve_of(shared: Shared, series: Series, name: str, band: str, rows: np.ndarray) -> LightCurve:
    _, clock, flux, error = series
    days, origin = shared.days[clock]
    said = shared.options.magnitudes
    magnitudes = (is_magnitude(flux) if said is None else said) and not flux.linear
    is_stated = said is not None or magnitudes or _states_its_kind(flux)
    try:
        _check_understood(series, said)
        faults = _faults(shared, flux, error, rows)
        time = days[rows]
        y, dy = _linear(flux, error, rows, magnitudes)
        if np.mean(dy <= 0) > 0.5:
            raise InputError("most errors are zero or negative; give --error-column, or --error")
        if not is_stated and np.isfinite(y).any():
            _check_kind(flux, y, band, shared.table)
    except InputError as problem:
        raise InputError(f"{shared.source}: {problem}") from None
    faults += [
        ("with missing values", ~np.isfinite(time + y + dy)),
        ("with no positive error", dy <= 0),
    ]
    kept = np.ones(rows.size, bool)
    dropped = Counter(shared.table.skipped)
    for reason, bad in faults:
        dropped += Counter({reason: int(np.count_nonzero(kept & bad))})
        kept &= ~bad
    copies = np.flatnonzero(kept)[_repeated(time[kept], y[kept], dy[kept])]
    kept[copies] = False
    dropped += Counter({"repeated exactly": copies.size})
    reasons = ", ".join(f"{count} {reason}" for reason, count in dropped.items())
    if not kept.any():
        raise InputError(f"{name}: no row is left ({reasons}); check them, or --keep-flagged")
    if count := dropped.total():
        warn(
            f"{name}: dropped {count} of {count + kept.sum()} rows: {reasons}",
            cause=Cause.DROPPED_ROWS,
        )
    label = f"{clock.heading} {clock.unit}"
    kind = times.family(label)
    unknown = f"{kind} less an unknown number" if kind else "days from an unknown origin"
    system = unknown if origin is None else times.system(origin)
    reading = Reading(
        shared.source,
        band,
        _heading(clock, shared.table),
        _heading(flux, shared.table),
        _heading(error, shared.table),
        system,
        magnitudes,
        dict(dropped),
        tuple(dict.fromkeys(shared.table.notes)),
        kind_stated=is_stated,
        clock_at=times.place(str(shared.options.time_origin or label)),
    )
    labels = None if shared.telescopes is None else shared.telescopes[rows][kept]
    curve = LightCurve(time[kept], y[kept], dy[kept], name=name, origin=origin, telescope=labels)
    return curve._with(dropped=dropped.total(), reading=reading, _files=shared.files)
