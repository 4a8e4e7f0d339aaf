"""One light curve from some rows of a table, less those that cannot be used."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._basics import Array
from .._curves import LightCurve, Reading, times, units
from .._problems import Cause, InputError, warn
from .column import Column
from .headings import hint, is_logarithm, is_magnitude, same_kind
from .roles import Series
from .table import Table

_CENTURY = 36_525  # days


class Shared(NamedTuple):
    """What all the curves of one table have in common."""

    source: str
    files: tuple[Path, ...]
    table: Table
    days: Mapping[Column, tuple[Array, float | None]]  # with their origin, for each column of times
    sources: np.ndarray | None
    magnitudes: bool | None
    telescopes: np.ndarray | None
    identifiers: Column | None  # if their positions have made several into one source


def _heading(column: Column, table: Table) -> str:
    if column.heading or column not in table.columns:
        return column.heading or "dates"
    return f"column {table.columns.index(column) + 1}"


def _in_magnitudes(error: Column, flux: Column) -> bool:
    return (error.unit == "mag" and bool(flux.unit)) or not same_kind(flux, error)


def _linear(flux: Column, error: Column, rows: np.ndarray, magnitudes: bool) -> tuple[Array, Array]:
    """Fluxes, and errors in their unit."""
    y = flux.measured()[rows]
    dy = error.measured()[rows]
    if error.unit in ("%", "percent"):
        dy = dy / 100 * (2.5 / np.log(10) if magnitudes else np.abs(y))
    elif not magnitudes and not is_magnitude(flux) and _in_magnitudes(error, flux):
        dy = 0.4 * np.log(10) * np.abs(y) * dy
    else:
        unit = flux.unit or ("mag" if magnitudes else "")
        dy = dy * units.conversion(error.unit, unit)
    if not magnitudes:
        return y, dy
    if (np.abs(y) > 100).any():
        raise InputError("values beyond 100 are not magnitudes; check the flux column")
    return 10 ** (-0.4 * y), 0.4 * np.log(10) * 10 ** (-0.4 * y) * dy


def _faults(shared: Shared, flux: Column, error: Column, rows: np.ndarray) -> list[tuple[str, Any]]:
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


def _check_understood(series: Series, magnitudes: bool | None) -> None:
    for column in series[1:]:
        if "\\" in column.unit:
            raise InputError(f"cannot read the macro in {column.unit}; write that unit without it")
    if magnitudes is None and is_logarithm(series.flux):
        raise InputError(
            f"{series.flux.heading} is a logarithm; give the flux itself or, to use the values as "
            "they stand, --no-magnitudes (magnitudes=False in Python)"
        )


def _like_magnitudes(flux: Column, values: Array) -> bool:
    """Those of a band that heads its column, or instrumental ones, which are negative."""
    if flux.unit or hint(flux) == "flux":
        return False
    if re.fullmatch("[UBVRIJHKugriz]", flux.heading) and 8 < np.median(values) < 25:
        return True
    return bool(values.min() > -35 and values.max() < 0 and values.std() < 0.2 * -values.mean())


def curve_of(shared: Shared, name: str, band: str, series: Series, rows: np.ndarray) -> LightCurve:
    _, clock, flux, error = series
    days, origin = shared.days[clock]
    magnitudes = is_magnitude(flux) if shared.magnitudes is None else shared.magnitudes
    magnitudes = magnitudes and not flux.linear
    try:
        _check_understood(series, shared.magnitudes)
        faults = _faults(shared, flux, error, rows)
        time = days[rows]
        y, dy = _linear(flux, error, rows, magnitudes)
        if np.mean(dy <= 0) > 0.5:
            raise InputError(
                "most errors are zero or negative; give the right --error-column, or --error"
            )
    except InputError as problem:
        raise InputError(f"{shared.source}: {problem}") from None
    faults += [
        ("with missing values", ~np.isfinite(time + y + dy)),
        ("with no positive error", dy <= 0),
    ]
    kept = np.ones(rows.size, bool)
    dropped = Counter(shared.table.skipped)
    for reason, bad in faults:
        if (kept & bad).any():
            dropped[reason] += int((kept & bad).sum())
        kept &= ~bad
    reasons = ", ".join(f"{count} {reason}" for reason, count in dropped.items())
    if not kept.any():
        raise InputError(
            f"{name}: no row is left ({reasons}); check the columns, or --keep-flagged"
        )
    if reasons:
        warn(
            f"{name}: dropped {dropped.total()} of {dropped.total() + kept.sum()} rows: {reasons}",
            cause=Cause.DROPPED_ROWS,
        )
    if shared.magnitudes is None and not magnitudes and _like_magnitudes(flux, y[kept]):
        heading = _heading(flux, shared.table)
        warn(f"{name}: {heading} is read as a flux; if it is a magnitude, give --magnitudes")
    if not clock.unit and origin is None and np.ptp(time[kept]) > _CENTURY:
        years = np.ptp(time[kept]) / 365.25
        warn(f"{name}: as days its times span {years:.0f} years; if seconds, give --time-unit s")
    names = shared.identifiers
    if names and shared.telescopes is None and len(set(names.cells[rows][kept])) > 1:
        warn(
            f"{name}: one source has several identifiers, whose levels may differ; "
            f"--telescope-column {names.heading} puts them on one scale"
        )
    kind = times.family(f"{clock.heading} {clock.unit}")
    unknown = f"{kind} less an unknown number" if kind else "days from an unknown origin"
    system = unknown if origin is None else times.system(origin)
    time_column, flux_column, error_column = (
        _heading(c, shared.table) for c in (clock, flux, error)
    )
    reading = Reading(
        shared.source,
        band,
        time_column,
        flux_column,
        error_column,
        system,
        magnitudes,
        dict(dropped),
        tuple(shared.table.notes),
    )
    labels = None if shared.telescopes is None else shared.telescopes[rows][kept]
    curve = LightCurve(time[kept], y[kept], dy[kept], name=name, origin=origin, telescope=labels)
    return curve._with(dropped=dropped.total(), reading=reading, _files=shared.files)
