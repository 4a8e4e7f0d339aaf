"""A table from any source. A file's format is found from its contents, not its name."""

import glob
import gzip
import io
import json
import os
import re
import zlib
from collections.abc import Callable
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..base.checks import InputError, quietly
from ..core.times import MJD, TIME_UNITS
from . import arrow, memory, text
from .dialects import plain_rows
from .memory import from_astropy
from .options import Options
from .table import TIME, Flag, RawColumn, Table, hint, is_known, named

# Formats that astropy reads: FITS, VOTable, ECSV, IPAC, and the CDS's and AAS's tables.

FITS = b"SIMPLE  ="
_READMES = "ReadMe", "README", "readme", "ReadMe.txt", "README.txt", "readme.txt"
_SECTION = re.compile(r"(?i)Byte.\w+.byte Description[^:\n]*:((?:.*\n)+?)(?=[-=]{10})")


def _has_times(part: Any) -> bool:
    columns = [RawColumn(name, np.empty(0)) for name in part.columns.names]
    return bool(named(columns, TIME)) or any(hint(column) == "time" for column in columns)


def _chosen(parts: Any, tables: list[Any], hdu: str | int | None) -> Any:
    """The table that was asked for, or else the only one that could be a light curve."""

    def label(part: Any) -> str:
        return part.name or str(parts.index(part))

    if hdu is not None:
        for part in tables:
            if str(hdu).upper() in (part.name, str(parts.index(part))):
                return part
        raise InputError(f"no table {hdu!r}; choose from {', '.join(map(label, tables))}")
    curves = [part for part in tables if part.name in ("RATE", "LIGHTCURVE")]
    curves = curves or [part for part in tables if "GTI" not in part.name and _has_times(part)]
    if len(curves) > 1:
        numbers = " or ".join(f"{parts.index(part)} {part.name}".strip() for part in curves)
        raise InputError(f"it holds {len(curves)} light curves; choose {numbers} with --hdu")
    return (curves or tables)[0]


def fits_table(file: Any, hdu: str | int | None) -> Any:
    """As astropy's table, with the first header's keywords and any good-time intervals too."""
    from astropy.io import fits
    from astropy.table import Table as AstropyTable

    with fits.open(file, memmap=False) as parts:
        tables = [p for p in parts if isinstance(p, fits.BinTableHDU | fits.TableHDU)]
        if not tables:
            raise InputError("the FITS file holds no table; give one that holds the light curve")
        table = AstropyTable.read(_chosen(parts, tables, hdu))
        table.meta = {**parts[0].header, **table.meta}
        # Each chip of a detector may have its own intervals.
        good = [AstropyTable.read(part) for part in tables if "GTI" in part.name]
        table.meta["GTI"] = [from_astropy(intervals) for intervals in good]
    return table


def description_of(path: Path) -> str | None:
    """What the ReadMe of a CDS download says of this file's columns, if one lies near it."""
    for folder in path.absolute().parents[:2]:  # It may list a whole folder, as lc/*.
        name = path.absolute().relative_to(folder).as_posix().removesuffix(".gz")
        for readme in filter(Path.is_file, map(folder.joinpath, _READMES)):
            text = readme.read_text("latin-1")
            summary, *sections = _SECTION.split(text)
            for names, section in zip(sections[::2], sections[1::2], strict=True):
                if any(fnmatch(name, pattern) for pattern in re.split(r"[,\s]+", names)):
                    return f"Byte-by-byte Description of file: table\n{section}"
            if sections and re.search(rf"(?m)^{re.escape(name)} +\d+ ", summary):
                raise InputError(
                    f"{readme.name} lists this file, but its description of the columns cannot be "
                    "found; correct that, or move the file to a folder of its own"
                )
    return None


def _cds(lines: list[str], description: str) -> Table:
    from astropy.io import ascii

    reader = ascii.Cds(readme=description)
    reader.data.table_name = "table"
    return from_astropy(reader.read(lines))


def _votable(data: bytes) -> Table:
    from astropy.io import votable

    document = votable.parse(io.BytesIO(data))
    for info in document.iter_info():
        if info.name == "QUERY_STATUS" and info.value == "ERROR":
            raise InputError(f"the archive refused the query ({info.content}); correct that")
    first = document.get_first_table()
    table = from_astropy(first.to_table(use_names_over_ids=True))
    origins = {system.ID: system.timeorigin for system in document.iter_timesys()}
    for field in first.fields:
        origin: Any = origins.get(field.ref)
        origin = {"MJD-origin": MJD, "JD-origin": 0.0}.get(origin, origin)
        for column in table.columns:
            if column.heading == field.name and origin is not None:
                column.origin = float(origin)
                column.is_time = True
    return table


def read_structured(
    data: Any, form: str, hdu: str | int | None = None, description: str = ""
) -> Table:
    """``data`` is bytes for FITS and VOTable, and text for the others."""
    from astropy.table import Table as AstropyTable  # slow to import, and seldom needed

    try:
        with quietly():  # about units that it does not know
            if form == "fits":
                return from_astropy(fits_table(io.BytesIO(data), hdu))
            if form == "votable":
                return _votable(data)
            lines = data.strip("\n").split("\n")
            if form == "ascii.cds":
                return _cds(lines, description)
            return from_astropy(AstropyTable.read(lines, format=form))
    except InputError:
        raise
    except Exception as problem:
        reason = str(problem).partition("\n")[0]
        name = form.removeprefix("ascii.")
        raise InputError(f"not a readable {name} table ({reason}); check the file") from None


# JSON, as the alert brokers give it: records, perhaps inside an object, or columns.

_DETECTIONS = "detections", "candidates"  # as ALeRCE and Lasair call them
JSON_MARK = r'\A\s*(\[\s*)?\{\s*["}]|\A\s*\[\s*\]\s*\Z'


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(x, dict) for x in value)


def _rows(node: dict[str, Any]) -> list[dict[str, Any]]:
    """An object's own values, beside each record of the list in it that holds a curve."""
    own: dict[str, Any] = {}
    lists = {}
    for name, value in node.items():
        if _is_records(value):
            lists[name] = value
        elif isinstance(value, dict):
            lists |= {k: v for k, v in value.items() if _is_records(v)}
            own |= {k: v for k, v in value.items() if not isinstance(v, list | dict)}
        elif not isinstance(value, list):
            own[name] = value
    if not lists:
        return [own]
    keys = {name: set().union(*records) for name, records in lists.items()}
    found = [name for name in lists if name in _DETECTIONS]
    found = found or [name for name in lists if sum(map(is_known, keys[name])) > 1] or list(lists)
    if len(found) > 1:
        raise InputError(f"the lists {' and '.join(found)} could each be the curve; save one alone")
    # A summary such as the object's mean position or latest date must not pass for a column.
    names = {k: v for k, v in own.items() if k.lower() in ("objectid", "oid", "name")}
    return [names | row for record in lists[found[0]] for row in _rows(record)]


def read_records(text: str) -> Table:
    try:
        found = json.loads(text)
    except json.JSONDecodeError as problem:
        try:
            found = [json.loads(line) for line in text.split("\n") if line.strip()]
        except json.JSONDecodeError:
            raise InputError(f"not readable JSON ({problem}); check the file") from None
    if isinstance(found, dict) and sum(map(is_known, found)) > 1:
        columns = {k: v for k, v in found.items() if isinstance(v, list | dict)}
        if len(columns) > 1 and not any(map(_is_records, columns.values())):
            cells = {k: list(v.values()) if isinstance(v, dict) else v for k, v in columns.items()}
            return memory.read_memory(cells)
    records = [found] if isinstance(found, dict) else found
    rows = [row for record in records if isinstance(record, dict) for row in _rows(record)]
    return memory.read_memory(pd.DataFrame(rows, dtype=object))


# QDP, as HEASoft and the Swift archive write it. astropy's reader refuses PLT's commands.

QDP_MARK = r"^\s*(?i:READ +[ST]ERR?)"
_READ = re.compile(r"(?im)^\s*READ +(.*)")
_ROW = re.compile(r"[-+]?[\d.]|NO\b|(?i:[-+]?(nan|inf)\b)")
_LABEL = re.compile(r"(?im)^\s*(?:LA\w* +X\b|!)\s*(.*)")
_SWIFT_MODE = re.compile(
    r"!\s*(WT ?SLEW|WT|PC)(_incbad)?\s*(data|mode|(?P<limit>upper limits?|UL))?", re.IGNORECASE
)
_MJDS = 40_000, 70_000


def _error_counts(text: str) -> list[int]:
    """How many errors follow the first column and the second."""
    counts = [0, 0]
    for command in _READ.findall(text):
        for kind, columns in re.findall(r"(?i)([ST])ERR?((?:\s+\d+)*)", command):
            for n in map(int, columns.split() or [1, 2]):
                if 1 <= n <= 2:
                    counts[n - 1] = 1 if kind.upper() == "S" else 2
    return counts


def _time(text: str, cells: np.ndarray) -> RawColumn:
    """By the axis's label or the comments. X-ray times are in seconds unless they say otherwise."""
    said = _LABEL.findall(text)
    for label in said:
        in_brackets = re.match(rf"(?i)time\b[^(\[]*[(\[]\s*({TIME_UNITS})\s*[)\]]", label)
        in_words = re.search(rf"(?i)\btimes? (?:is|are|in)(?: in)? ({TIME_UNITS})\b", label)
        if found := in_brackets or in_words:
            return RawColumn(f"time ({found[1].lower()})", cells)
    for label in said:
        if found := re.match(r"(?i)(?:time\W+)?(MJD(?:\s*-\s*\d+)?)\b(?!\s*(of|=|:|is)\b)", label):
            return RawColumn(found[1].upper(), cells)
    like_dates = _MJDS[0] < np.nanmin(cells) and np.nanmax(cells) < _MJDS[1]
    return RawColumn("time (s)", cells, in_doubt=bool(like_dates))


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan


def read_qdp(text: str) -> Table:
    """A time and a rate, each with up to two errors. Rows of NO part the blocks.

    Those are bands, unless Swift's comments say that they are the modes of its X-ray telescope.
    """
    time_errors, rate_errors = _error_counts(text)
    width = 2 + time_errors + rate_errors
    rows: list[list[float]] = []
    modes: dict[int, re.Match] = {}
    block = 0
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        cells = re.split(r"[\s,]+", line.partition("!")[0].strip())
        if mode := _SWIFT_MODE.fullmatch(line):
            modes[block] = mode
        elif set(cells) == {"NO"}:
            block = int(rows[-1][-1]) + 1 if rows else 0
        elif _ROW.match(line) and len(cells) < width:
            raise InputError(f"line {number} has {len(cells)} cells, not {width}; correct it")
        elif _ROW.match(line):
            rows.append([*map(_number, cells[:width]), block])
    if not rows:
        raise InputError("the table has no rows; check the query that made it")

    time, *others, blocks = np.array(rows).T
    rate, *errors = others[time_errors:]
    table = Table([_time(text, time), RawColumn("rate", rate)])
    if errors:
        table.columns.append(RawColumn("error", np.abs(errors).mean(axis=0)))
    if not set(blocks) <= set(modes):
        table.columns.append(RawColumn("band", blocks))
        return table
    table.columns.append(RawColumn("instrument", np.array([modes[n][1] for n in blocks], object)))
    table.flags.append(Flag("limits", np.array([bool(modes[n]["limit"]) for n in blocks])))
    return table


MAX_BYTES = 50_000_000
_START = 50_000  # characters, which show the format

# Formats that astropy reads, and what marks each in the text.
_MARKS = {
    "ascii.ecsv": r"\A\s*# %ECSV",
    "ascii.mrt": "Byte-by-byte Description",
    "votable": "<VOTABLE",
    "ascii.ipac": r"^\|.*\|\s*\n\|\s*(?i:char|double|real|float|long|int|date|[cdrfli])\w*\s*\|",
}


def files_of(name: str | os.PathLike, folder: Path = Path()) -> list[Path]:
    """The file of this name. If there is none, the name may list several with commas or a *."""
    if os.path.exists(folder / name) or not re.search("[,*]", str(name)):
        return [folder / name]
    found = []
    for part in filter(None, map(str.strip, str(name).split(","))):
        found += [folder / n for n in sorted(glob.glob(part, root_dir=folder)) or [part]]
    return found or [folder / name]


def contents(path: Path, limit: int | None = MAX_BYTES) -> bytes:
    """The file's bytes, unpacked if it is gzipped. It may be a pipe, and so is opened only once."""
    try:
        with path.open("rb") as file:
            unpacked = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            data = unpacked.read(-1 if limit is None else limit + 1)
    except (OSError, EOFError, ValueError, zlib.error) as problem:
        reason = getattr(problem, "strerror", None) or problem
        raise InputError(f"cannot read the file ({reason}); check its path") from problem
    if limit is not None and len(data) > limit:
        raise InputError(
            f"the file is over the limit of {limit // 10**6} MB; split it or, if it is a survey, "
            "choose one --object, or give it to rmlib batch with --bands"
        )
    return data


def load(
    source: Any,
    options: Options,
    limit: int | None = MAX_BYTES,
    read_text: Callable[[str], Table] = lambda found: text.read_text(plain_rows(found)),
) -> Table:
    """The table in any source, be it one curve or a survey. A file's ``limit`` is in bytes."""
    if isinstance(source, Table):
        return source
    if hasattr(source, "column_names"):
        return arrow.from_arrow(source, options.columns)
    if not isinstance(source, str | os.PathLike):
        return memory.read_memory(source, options.columns)
    path = Path(source)
    if path.is_dir():
        return arrow.read_folder(path, options.columns)
    data = contents(path, limit)
    if data.startswith(FITS):
        return read_structured(data, "fits", hdu=options.hdu)
    if options.hdu is not None:
        raise InputError("this is no FITS file; leave out --hdu")
    if data.startswith(arrow.MARKS):
        return arrow.read_arrow(data, options.columns)
    decoded = text.decode(data, options.encoding)
    start = decoded[:_START]
    if _MARKS["votable"] in start:
        return read_structured(data, "votable")
    if re.search(JSON_MARK, start):
        return read_records(decoded)
    if re.search(QDP_MARK, start, re.MULTILINE):
        return read_qdp(decoded)
    if description := description_of(path):
        return read_structured(decoded, "ascii.cds", description=description)
    form = next((f for f, mark in _MARKS.items() if re.search(mark, start, re.MULTILINE)), None)
    return read_structured(decoded, form) if form else read_text(decoded)
