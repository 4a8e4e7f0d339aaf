"""A row for each line, as an astropy table and as LaTeX, ECSV or CSV."""

import io
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import __version__, _files
from .._basics import in_unit
from .._problems import InputError, check_choice
from .._results import check_redshift, chosen_out, ranked
from . import latex
from .entries import Entry, Value, entries_of, for_each, fractional_variability, names_of, value_of
from .numbers import MASS, MASS_FROM, Numbers, numbers

if TYPE_CHECKING:
    from astropy.table import Table

FORMAT = 1
_SUFFIXES = ".tex", ".ecsv", ".csv"
_LIMITED = "lag", "rest_lag", "mass"


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot write a table to {path}; end its name in .tex, .ecsv or .csv")


def _redshifts(redshift: Any, count: int) -> list[float | None]:
    given = for_each(in_unit(redshift, ""), count, "redshift")
    known = [z if z == z else None for z in given]  # NaN is unknown too.
    for z in known:
        check_redshift(0 if z is None else z)
    return known


def _row(
    entry: Entry, lags: dict[str, Numbers], redshift: float | None, weighed: bool
) -> dict[str, Any]:
    """The cells of the released columns, and then the later ones. None stands for no column."""
    fit, correlation, chance, _, extras = entry

    def part(lag: str, key: str) -> Value | None:
        wanted = weighed if key == "mass" else redshift is not None
        return value_of((lags[lag] or {}).get(key)) if wanted else None

    return {
        "continuum": " ".join(fit.curves[0].name.split()),
        "wavelength": extras.get("wavelength"),
        "epochs": len(entry.line),
        "f_var": fractional_variability(entry.line),
        "r_max": round(correlation.r_max, 2) if correlation else math.nan,
        "lag": value_of(lags["mean"]),
        "free_lag": value_of(numbers(extras["free_lag"])) if "free_lag" in extras else None,
        "centroid": value_of(lags["centroid"]),
        "rest_lag": part("mean", "rest_frame"),
        "rest_centroid": part("centroid", "rest_frame"),
        "false_alarm": float(f"{chance:.2g}"),
        "reliable": extras.get("reliable"),
        "mass": part("mean", "mass"),
        "median_lag": value_of(lags["median"]),
        "rest_median_lag": part("median", "rest_frame"),
        "median_mass": part("median", "mass"),
        "centroid_mass": part("centroid", "mass"),
        "tail_bounded": bool(fit.tail_bounded and not fit.lower_limit),
        "false_alarm_error": float(f"{chance.error:.2g}"),
        "redshift": redshift,
    }


def _notes(entries: list[Entry], columns: dict[str, list[Any]]) -> list[str]:
    notes = ["Errors run to the 16th and 84th percentiles, and a limit holds at 84%."]
    if "mass" in columns and "redshift" not in columns:
        notes.append("The masses are from observed lags, with no redshift.")
    elif "mass" in columns and None in columns["redshift"]:
        notes.append("A row with no redshift has no mass.")
    for disc in dict.fromkeys(entry.extras["disc"] for entry in entries if "disc" in entry.extras):
        size, slope, thin = (str(x).strip("<>") for x in (disc.size, disc.slope, disc.thin_size))
        notes.append(f"As observed, a thin disc of slope 4/3 through these lags has a {thin}.")
        notes.append(f"The fitted disc has a {size}, and a {slope}.")
    return notes + chosen_out(curve for entry in entries for curve in entry.fit.curves)


def _as_table(columns: dict[str, list[Any]], meta: dict[str, Any]) -> "Table":
    from astropy.table import MaskedColumn, Table

    table = Table(meta=meta)
    for name, cells in columns.items():
        if not any(isinstance(cell, Value) for cell in cells):
            missing = [cell is None or cell != cell for cell in cells]
            table[name] = MaskedColumn([0 if c is None else c for c in cells], mask=missing)
            continue
        unit = None if name == "f_var" else "solMass" if name.endswith("mass") else "d"
        value, minus, plus, _, at_most = np.transpose([(c or Value()).rounded() for c in cells])
        parts = {"": value, "_minus": minus, "_plus": plus}
        if unit == "solMass":
            parts["_upper_limit"] = at_most
        for ending, values in parts.items():
            table[name + ending] = MaskedColumn(values, mask=np.isnan(values), unit=unit)
        if name in _LIMITED:
            flag = "lower_limit" if name == "lag" else f"{name}_lower_limit"
            table[flag] = [bool(cell and cell.limit) for cell in cells]
    return table


def _delimited(table: "Table", suffix: str) -> str:
    if suffix == ".csv":
        table = table.copy()
        for name in ("name", "continuum"):
            table[name] = [_files.guarded(str(cell)) for cell in table[name]]
    written = io.StringIO()
    table.write(written, format=f"ascii{suffix}")
    lines = written.getvalue().splitlines()
    for n, name in enumerate(table["name"], len(lines) - len(table)):
        if lines[n].startswith("#"):  # It would be read back as a comment.
            lines[n] = f'"{name}"{lines[n].removeprefix(name)}'
    return "\n".join(lines) + "\n"


def tabulate(
    results: Any,
    path: str | os.PathLike | None = None,
    *,
    names: Sequence[str] | None = None,
    redshift: Any = None,
    line_width: Any = None,
    line_width_error: Any = 0.0,
    virial_factor: Any = None,
    virial_factor_error: Any = 0.0,
    mass_from: str = "centroid",
) -> "Table":
    """The table for a paper, with a row for each line, as ``--table`` writes it.

    A row has the ``epochs`` that were fitted and their fractional variability ``f_var``, the peak
    correlation ``r_max``, the ``median_lag``, the ICCF's ``centroid``, the mean ``lag`` and the
    ``false_alarm`` probability. Each error is in a ``_minus`` and a ``_plus`` column, and all are
    rounded to two figures of the smaller. If ``lower_limit`` is true, the mean lag and its mass are
    limits and have no errors. A band with a leak has no centroid and no probability.

    A fit has no ICCF or probability of its own, so those are found first, in a second or so a row.

    Args:
        results: What :func:`measure` or any fit returns, or a list of those. The keys of a
            mapping name its rows.
        path: A file to write, which ends in ``.tex``, ``.ecsv`` or ``.csv``.
        names: One for each row. By default, those of the lines. Type Greek letters and primes as
            they are, as in ``"Hβ"``.
        redshift: Adds ``rest_`` columns. Give one, or one for each row with None or NaN for none.
        line_width: Adds ``centroid_mass``, ``median_mass`` and the mean lag's ``mass``, as from
            :func:`black_hole_mass`. Where a lag's interval reaches zero, quote its mass's
            ``_upper_limit``. So too, with one value or one for each row, ``line_width_error``,
            ``virial_factor`` and ``virial_factor_error``.
        mass_from: The lag whose mass the LaTeX shows: ``"centroid"``, on which published factors
            were calibrated, or ``"median"`` or ``"mean"``.

    Returns:
        An astropy Table, whose ``meta`` has the ``notes`` for its caption and the ``warnings``.
    """
    if path is not None:
        check_suffix(Path(path))
    check_choice("lag for the mass", mass_from, MASS_FROM)
    given = (*in_unit((line_width, line_width_error), "km/s"), virial_factor, virial_factor_error)
    weighed = line_width is not None
    if weighed != (virial_factor is not None) or not weighed and np.any(np.r_[given[1::2]]):
        raise InputError("a mass needs both the line_width and the virial_factor that suits it")
    entries = list(entries_of(results))
    count = len(entries)
    redshifts = _redshifts(redshift, count)
    masses = {name: for_each(x, count, name) for name, x in zip(MASS, given, strict=True)}

    lags = []
    for n, (entry, z) in enumerate(zip(entries, redshifts, strict=True)):
        mass = {name: values[n] for name, values in masses.items() if weighed}
        if z is None and redshifts.count(None) < count:  # Frames are never mixed in one column.
            mass = {}
        each = {"median": entry.fit._known_median, "centroid": entry.centroid, "mean": entry.fit}
        lags.append({name: numbers(found, z, mass) for name, found in each.items()})
    rows = [_row(*each, weighed) for each in zip(entries, lags, redshifts, strict=True)]
    columns: dict[str, list[Any]] = {"name": names_of(entries, names)}
    columns |= {name: [row[name] for row in rows] for name in rows[0]}
    columns = {name: cells for name, cells in columns.items() if cells.count(None) < count}

    notes = _notes(entries, columns)
    named = zip(columns["name"], entries, strict=True)
    warnings = [f"{name}: {text}" for name, entry in named for text in ranked(entry.cautions)]
    meta = {"format": FORMAT, "version": __version__, "notes": notes, "warnings": warnings}
    table = _as_table(columns, meta)
    if path is not None:
        path = Path(path)
        _files.check_writable(path, [file for e in entries for file in e.fit._inputs], "path")
        if path.suffix.lower() == ".tex":
            text = latex.document(entries, lags, columns, notes, masses, mass_from)
        else:
            text = _delimited(table, path.suffix.lower())
        _files.replace(path, text.encode(errors="replace"))
    return table
