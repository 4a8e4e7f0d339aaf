"""The table for a paper: a record for each line, as an astropy table and as LaTeX, ECSV or CSV."""

import io
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import __version__
from ..base import files
from ..base.checks import InputError, in_unit
from ..echo.mass import check_redshift
from ..echo.result import LAGS
from . import latex
from .records import WEIGHING, Line, for_each, lines_of, virials, with_physics

if TYPE_CHECKING:
    from astropy.table import Table

FORMAT = 2
_SUFFIXES = ".tex", ".ecsv", ".csv"


def check_table(path: Path, overwrite: bool, inputs: Sequence[Path]) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot write a table to {path}; end its name in .tex, .ecsv or .csv")
    files.check_writable(path, "paper's table", overwrite, inputs)


def _unit(name: str) -> str | None:
    stem = re.sub("^rest_|_(low|high|error)$", "", name)
    if stem in (*LAGS, "lag_min", "lag_max"):
        return "d"
    return {"mass": "solMass", "virial_product": "solMass", "line_width": "km/s"}.get(stem)


def _as_table(lines: Sequence[Line]) -> "Table":
    from astropy.table import MaskedColumn, Table

    records = [line.record for line in lines]
    meta = {"rmlib": "table", "format": FORMAT, "version": __version__}
    notes = [f"{record['name']}: {note}" for record in records for note in record["notes"]]
    warnings = [f"{record['name']}: {text}" for record in records for text in record["warnings"]]
    table = Table(meta=meta | {"notes": [*latex.remarks(lines), *notes], "warnings": warnings})
    for name in dict.fromkeys(name for record in sorted(records, key=len)[::-1] for name in record):
        cells = [record.get(name) for record in records]
        cells = [" ".join(cell) if isinstance(cell, list) else cell for cell in cells]
        blank = type(next(cell for cell in cells if cell is not None))()
        missing = [cell is None or cell != cell for cell in cells]
        filled = [blank if cell is None else cell for cell in cells]
        table[name] = MaskedColumn(filled, mask=missing, unit=_unit(name))
    return table


def _delimited(table: "Table", suffix: str) -> str:
    if suffix == ".csv":
        table = table.copy()
        for name in ("name", "continuum", "notes", "warnings"):
            table[name] = [files.guarded(str(cell)) for cell in table[name]]
    written = io.StringIO()
    table.write(written, format=f"ascii{suffix}")
    rows = written.getvalue().splitlines()
    for n, name in enumerate(table["name"], len(rows) - len(table)):
        if rows[n].startswith("#"):  # It would be read back as a comment.
            rows[n] = f'"{name}"{rows[n].removeprefix(name)}'
    return "\n".join(rows) + "\n"


def write_table(lines: Sequence[Line], path: Path) -> None:
    if path.suffix.lower() == ".tex":
        text = latex.document(lines, path.stem)
    else:
        text = _delimited(_as_table(lines), path.suffix.lower())
    files.replace(path, text.encode(errors="replace"))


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
    mass_from: str = "median",
    related: bool = False,
    overwrite: bool = False,
) -> "Table":
    """The table for a paper, with a row for each line, as ``--table`` writes it.

    A row has the ``median_lag`` and the ``verdict`` first, and then the ``mean_lag``, ``centroid``,
    ``peak`` and ``standard``. Each lag has its ``_low`` and its ``_high``. The manual's page of
    commands lists every column. The table shows what it is given and fits nothing, so a bare fit
    has no verdict and no centroid.

    Args:
        results: What :func:`measure` or any fit returns, or a list of those. The keys of a
            mapping name its rows.
        path: A file to write, which ends in ``.tex``, ``.ecsv`` or ``.csv``.
        names: One for each row, with or without the continuum's first. Type Greek letters and
            primes as they are, as in ``"Hβ"``.
        redshift: Adds ``rest_`` columns. Give one, or one for each row with None or NaN for none.
        line_width: With a redshift, adds the ``virial_product`` and the ``mass``, as from
            :func:`black_hole_mass`. So too, with one value or one for each row,
            ``line_width_error``, ``virial_factor`` and ``virial_factor_error``.
        mass_from: The lag to weigh with: ``"median"``, ``"centroid"`` or ``"mean"``.
        related: Give a mass even where the echo is not established.
        overwrite: Replace a file that is not such a table.

    Returns:
        An astropy Table, whose ``meta`` has the ``notes`` for its caption and the ``warnings``.
    """
    lines = lines_of(results, names)
    if path is not None:
        inputs = [file for line in lines for curve in line.fit.curves for file in curve._files]
        check_table(Path(path), overwrite, inputs)
    given = line_width, line_width_error, virial_factor, virial_factor_error
    weighing = virials(
        len(lines), redshift, mass_from, related, **dict(zip(WEIGHING, given, strict=True))
    )
    if redshift is not None:
        each = for_each(in_unit(redshift, ""), len(lines), "redshift")
        redshifts = [math.nan if z is None else z for z in each]
        for z in redshifts:
            check_redshift(z if z == z else 0)
        lines = list(map(with_physics, lines, redshifts, weighing))
    if path is not None:
        write_table(lines, Path(path))
    return _as_table(lines)
