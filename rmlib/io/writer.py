"""Light curves to files."""

import io
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ..base import files
from ..base.checks import InputError, check_choice, warn
from ..core import times
from ..core.curves import LightCurve
from .reader import Curve, as_curve, is_one_curve
from .table import EXACT, sentinels


def _quoted(label: str, delimiter: str) -> str:
    if re.fullmatch(r"[^\W\d][\w./]*", label):
        return label
    if delimiter == " " and re.search(r'"|\s#\s', label):
        raise InputError(f"a text file cannot hold the telescope {label!r}; write an .ecsv file")
    return '"' + files.guarded(label).replace('"', '""') + '"'


def _columns(curves: Sequence[LightCurve]) -> dict[str, np.ndarray]:
    """By heading. Where the reader would doubt a time system or a value like 99, that says so."""
    time, flux, error = np.hstack([[c.time, c.flux, c.error] for c in curves])
    origin = curves[0].origin
    clock = "time" if origin is None else times.system(origin)
    if origin is not None and times.origin(clock, [], time) != origin:
        clock = f"JD-{origin!r}{EXACT}"
    elif origin is None and sentinels(time).any():
        clock += EXACT
    exact = EXACT if sentinels(flux).any() or sentinels(error).any() else ""
    columns = {clock: time, f"flux{exact}": flux, f"error{exact}": error}
    if len(curves) > 1:
        columns["band"] = np.repeat(np.arange(len(curves)), [len(curve) for curve in curves])
    if any(curve.telescope is not None for curve in curves):
        labels = [["unknown"] * len(c) if c.telescope is None else c.telescope for c in curves]
        columns["telescope"] = np.concatenate(labels)
    return columns


def _rows(columns: Iterable[np.ndarray], delimiter: str, signed: bool = False) -> str:
    lines: list[str] = []
    for row in zip(*(column.tolist() for column in columns), strict=True):
        cells = [_quoted(cell, delimiter) if isinstance(cell, str) else repr(cell) for cell in row]
        if signed and not lines:
            cells[0] = np.format_float_positional(row[0], trim="0") + files.SIGNED
        lines.append(delimiter.join(cells) + "\n")
    return "".join(lines)


def _ecsv(columns: dict[str, np.ndarray]) -> str:
    from astropy.table import Table

    text = io.StringIO()
    table = Table(columns, units={next(iter(columns)): "d"}, meta={"rmlib": "light curve"})
    table.write(text, format="ascii.ecsv")
    return text.getvalue()


def _packed(curves: Sequence[LightCurve]) -> str:
    text = f"{len(curves)}\n"
    for curve in curves:
        if len(curve.telescopes) > 1 and not curve.calibration:
            warn(f"JAVELIN's format drops the telescopes of {curve.name}; intercalibrate it first")
        rows = _rows([curve.time, curve.flux, curve.error], " ", signed=curve is curves[0])
        text += f"{len(curve)}\n{rows}"
    return text


def check_format(path: Path, format: str | None, alone: bool = True) -> str:
    """The format that was asked for, or else the one that the suffix implies."""
    suffix = path.suffix.lower()[1:]
    if suffix in ("fits", "gz", "xml", "vot", "parquet", "json"):
        raise InputError(f"cannot write .{suffix} files; name one that ends in .ecsv, .csv or .txt")
    if format is None and suffix in ("csv", "ecsv"):
        return suffix
    if format is None:
        return "text" if alone else "javelin"
    check_choice("format", format, ("text", "csv", "ecsv", "javelin"))
    return format


def write(
    curve: Curve | Sequence[Curve],
    path: str | os.PathLike,
    format: str | None = None,
    *,
    overwrite: bool = False,
) -> None:
    """Write a light curve, so that :func:`read` gives back exactly the same numbers.

    The time system, if it is known, goes in the heading, and any telescopes in a column.
    JAVELIN's format has no place for either.

    Args:
        curve: A light curve, or a list of them with the continuum first. They become bands 0, 1 and
            so on.
        path: The file. If it exists, it must be a light curve that rmlib wrote.
        format: ``"text"``, ``"csv"``, ``"ecsv"`` or ``"javelin"``. By default the suffix decides.
            With any other suffix, one curve is written as text, and a list in JAVELIN's format.
        overwrite: Replace any other file too, but for those that the curves were read from.
    """
    path = Path(path)
    alone = is_one_curve(curve)
    curves = [as_curve(each) for each in ([curve] if alone else curve)]
    curves = [each.aligned(curves[0]) for each in curves]
    format = check_format(path, format, alone)
    columns = _columns(curves)
    if format == "javelin":
        text = _packed(curves)
    elif format == "ecsv":
        text = _ecsv(columns)
    elif format == "csv":
        text = ",".join(columns) + "\n" + _rows(columns.values(), ",", signed=True)
    else:
        text = "# rmlib light curve\n# " + " ".join(columns) + "\n" + _rows(columns.values(), " ")
    unchanged = path.is_file() and path.read_bytes() == text.encode()
    inputs = [] if unchanged else [file for each in curves for file in each._files]
    files.check_writable(path, "light curve", overwrite, inputs)
    files.replace(path, text.encode())
