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
from .._problems import InputError
from .._results import Disc, black_hole_mass, check_redshift, chosen_out
from . import latex
from .entries import Entry, Value, entries_of, fractional_variability, value_of

if TYPE_CHECKING:
    from astropy.table import Table

FORMAT = 1
_SUFFIXES = ".tex", ".ecsv", ".csv"
_LIMITED = "lag", "rest_lag", "mass"


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot write a table to {path}; end its name in .tex, .ecsv or .csv")


def for_each(values: Any, count: int, name: str) -> list[Any]:
    """One value for each of so many rows, from one for all or one for each."""
    listed = np.ravel(values).tolist()
    if len(listed) not in (1, count):
        raise InputError(
            f"{name} has {len(listed)} values; give 1, or one for each of {count} rows"
        )
    return listed * (count // len(listed))


def _row(entry: Entry, redshift: float | None, mass: dict[str, float]) -> dict[str, Any]:
    fit, correlation, chance, extras = entry
    lag = value_of(fit)
    centroid = value_of(correlation.centroid if correlation else None)
    row: dict[str, Any] = {"name": entry.line.name, "continuum": fit.curves[0].name}
    row["wavelength"] = extras.get("wavelength")
    row["epochs"] = len(entry.line)
    row["f_var"] = fractional_variability(entry.line)
    row["r_max"] = round(correlation.r_max, 2) if correlation else math.nan
    row["lag"] = lag
    row["free_lag"] = extras.get("free_lag")
    row["centroid"] = centroid
    row["rest_lag"] = None if redshift is None else lag.scaled(1 / (1 + redshift))
    row["rest_centroid"] = None if redshift is None else centroid.scaled(1 / (1 + redshift))
    row["false_alarm"] = float(f"{chance:.2g}")
    row["reliable"] = extras.get("reliable")
    row["mass"] = None
    if mass:
        weighed = fit.lag > 0 and black_hole_mass(fit, redshift=redshift or 0, **mass)
        row["mass"] = value_of(weighed or None)
    return row


def _notes(results: Any, entries: list[Entry], columns: dict[str, list[Any]]) -> list[str]:
    notes = ["Errors run to the 16th and 84th percentiles."]
    if any(lag.limit for lag in columns["lag"]):
        notes.append("A lower limit holds with a probability of 84%.")
    if "mass" in columns and "rest_lag" not in columns:
        notes.append("The masses are from observed lags, with no redshift.")
    if isinstance(results, Disc):
        notes.append(f"The disc has a {str(results.size).strip('<>')}.")
        notes.append(f"It has a {str(results.slope).strip('<>')}.")
    return notes + chosen_out(curve for entry in entries for curve in entry.fit.curves)


def _as_table(columns: dict[str, list[Any]], meta: dict[str, Any]) -> "Table":
    from astropy.table import MaskedColumn, Table

    table = Table(meta=meta)
    for name, cells in columns.items():
        if not any(isinstance(cell, Value) for cell in cells):
            missing = [cell is None or cell != cell for cell in cells]
            table[name] = MaskedColumn([0 if c is None else c for c in cells], mask=missing)
            continue
        unit = {"f_var": None, "mass": "solMass"}.get(name, "d")
        numbers = np.transpose([(cell or Value()).rounded()[:3] for cell in cells])
        for ending, values in zip(("", "_minus", "_plus"), numbers, strict=True):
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
) -> "Table":
    """The table for a paper, with a row for each line, as ``--table`` writes it.

    A row has the line's ``epochs`` and fractional variability ``f_var``, the peak correlation
    ``r_max``, our ``lag``, the ICCF's ``centroid`` and the ``false_alarm`` probability. Each error
    is in a ``_minus`` and a ``_plus`` column, and all are rounded to two figures of the smaller. If
    ``lower_limit`` is true, the lag and the mass are limits and have no errors.

    A fit has no ICCF or probability of its own, so those are found first, in a second or so a row.

    Args:
        results: What :func:`measure` or any fit returns, or a list of those.
        path: A file to write, which ends in ``.tex``, ``.ecsv`` or ``.csv``.
        names: One for each row. By default, those of the lines.
        redshift: Adds ``rest_lag`` and ``rest_centroid``. Give one, or one for each row.
        line_width: Adds the ``mass``, as from :func:`black_hole_mass`. So too, with one value or
            one for each row, ``line_width_error``, ``virial_factor`` and ``virial_factor_error``.

    Returns:
        An astropy Table, whose ``meta`` has the ``notes`` for its caption and the ``warnings``.
    """
    if path is not None:
        check_suffix(Path(path))
    if (line_width is None) != (virial_factor is None):
        raise InputError("a mass needs both the line_width and the virial_factor that suits it")
    entries = list(entries_of(results))
    count = len(entries)
    given = {
        "line_width": in_unit(line_width, "km/s"),
        "line_width_error": in_unit(line_width_error, "km/s"),
        "virial_factor": virial_factor,
        "virial_factor_error": virial_factor_error,
    }
    masses = {} if line_width is None else {k: for_each(x, count, k) for k, x in given.items()}
    rows = []
    for n, (entry, z) in enumerate(
        zip(entries, for_each(redshift, count, "redshift"), strict=True)
    ):
        check_redshift(z or 0)
        rows.append(_row(entry, z, {name: values[n] for name, values in masses.items()}))
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    columns = {name: cells for name, cells in columns.items() if cells.count(None) < count}
    if names is not None:
        columns["name"] = for_each(names, count, "names")
    for name in ("name", "continuum"):
        columns[name] = [" ".join(str(cell).split()) for cell in columns[name]]

    notes = _notes(results, entries, columns)
    warnings = [
        f"{name}: {text}"
        for name, e in zip(columns["name"], entries, strict=True)
        for text in e.fit.warnings
    ]
    table = _as_table(
        columns, {"format": FORMAT, "version": __version__, "notes": notes, "warnings": warnings}
    )
    if path is not None:
        path = Path(path)
        _files.check_writable(path, [file for e in entries for file in e.fit._inputs], "path")
        suffix = path.suffix.lower()
        text = latex.document(columns, notes) if suffix == ".tex" else _delimited(table, suffix)
        _files.replace(path, text.encode(errors="replace"))
    return table
