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
from ..core.times import MJD
from . import dialects, memory, text
from .memory import read_memory
from .options import Options
from .table import RawColumn, Table, hint, named
from .words import TIME, is_known

MAX_BYTES = 50_000_000
_START = 50_000  # characters, which show the format

# What marks each format that astropy reads from text.
_MARKS = {
    "ecsv": r"\A\s*# %ECSV",
    "mrt": "Byte-by-byte Description",
    "ipac": r"^\|.*\|\s*\n\|\s*(?i:char|double|real|float|long|int|date|[cdrfli])\w*\s*\|",
}
_JSON = r'\A\s*(\[\s*)?\{\s*["}]|\A\s*\[\s*\]\s*\Z'
_DETECTIONS = "detections", "candidates"  # as ALeRCE and Lasair call them
_READMES = "ReadMe", "README", "readme", "ReadMe.txt", "README.txt", "readme.txt"
_SECTION = re.compile(r"(?i)Byte.\w+.byte Description[^:\n]*:((?:.*\n)+?)(?=[-=]{10})")


def _has_times(part: Any) -> bool:
    columns = [RawColumn(name, np.empty(0)) for name in part.columns.names]
    return bool(named(columns, TIME)) or "time" in map(hint, columns)


def _chosen(tables: dict[str, Any], hdu: str | int | None) -> Any:
    """Of FITS tables by their numbers, the one that was asked for, or else the one light curve."""
    if hdu is not None:
        for n, part in tables.items():
            if str(hdu).upper() in (part.name, n):
                return part
        labels = ", ".join(part.name or n for n, part in tables.items())
        raise InputError(f"no table {hdu!r}; choose from {labels}")
    curves = [n for n, part in tables.items() if part.name in ("RATE", "LIGHTCURVE")]
    curves = curves or [
        n for n, part in tables.items() if "GTI" not in part.name and _has_times(part)
    ]
    if len(curves) > 1:
        numbers = " or ".join(f"{n} {tables[n].name}".strip() for n in curves)
        raise InputError(f"it holds {len(curves)} light curves; choose {numbers} with --hdu")
    return tables[next(iter(curves or tables))]


def _fits(data: bytes, hdu: str | int | None) -> Table:
    """With the first header's keywords too, and the good-time intervals of each chip."""
    from astropy.io import fits
    from astropy.table import Table as AstropyTable

    with fits.open(io.BytesIO(data)) as parts:
        tables = {
            str(n): p
            for n, p in enumerate(parts)
            if isinstance(p, fits.BinTableHDU | fits.TableHDU)
        }
        if not tables:
            raise InputError("the FITS file holds no table; give one that holds the light curve")
        chosen = AstropyTable.read(_chosen(tables, hdu))
        chosen.meta = {**parts[0].header, **chosen.meta}
        table = read_memory(chosen)
        good = (part for part in tables.values() if "GTI" in part.name)
        table.good_times = [read_memory(AstropyTable.read(part)) for part in good]
    return table


def _votable(data: bytes) -> Table:
    from astropy.io import votable

    document = votable.parse(io.BytesIO(data))
    for info in document.iter_info():
        if info.name == "QUERY_STATUS" and info.value == "ERROR":
            raise InputError(f"the archive refused the query ({info.content}); correct that")
    first = document.get_first_table()
    table = read_memory(first.to_table(use_names_over_ids=True))
    systems = {system.ID: system.timeorigin for system in document.iter_timesys()}
    origins = {field.name: systems.get(field.ref) for field in first.fields}
    for column in table.columns:
        if (origin := origins.get(column.heading)) is not None:
            column.origin = float({"MJD-origin": MJD, "JD-origin": 0}.get(origin, origin))
            column.is_time = True
    return table


def _description_of(path: Path) -> str | None:
    """What the ReadMe of a CDS download says of this file's columns, if one lies near it."""
    for folder in path.absolute().parents[:2]:  # It may list a whole folder, as lc/*.
        name = path.absolute().relative_to(folder).as_posix().removesuffix(".gz")
        for readme in filter(os.path.isfile, (os.path.join(folder, each) for each in _READMES)):
            summary, *sections = _SECTION.split(Path(readme).read_text("latin-1"))
            for names, section in zip(sections[::2], sections[1::2], strict=True):
                if any(fnmatch(name, pattern) for pattern in re.split(r"[,\s]+", names)):
                    return f"Byte-by-byte Description of file: table\n{section}"
            if sections and re.search(rf"(?m)^{re.escape(name)} +\d+ ", summary):
                raise InputError(
                    f"{Path(readme).name} lists this file, but its description of the columns "
                    "cannot be found; correct that, or move the file to a folder of its own"
                )
    return None


def _ascii(decoded: str, form: str, description: str | None) -> Table:
    from astropy.io import ascii

    lines = decoded.strip("\n").split("\n")
    if description is None:
        return read_memory(ascii.read(lines, format=form, guess=False))
    reader = ascii.Cds(readme=description)
    reader.data.table_name = "table"
    return read_memory(reader.read(lines))


def _by_astropy(form: str, read: Callable[..., Table], *arguments: Any) -> Table:
    try:
        with quietly():  # about units that it does not know
            return read(*arguments)
    except InputError:
        raise
    except Exception as problem:
        reason = str(problem).partition("\n")[0]
        raise InputError(f"not a readable {form} table ({reason}); check the file") from None


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(x, dict) for x in value)


def _rows(node: dict[str, Any]) -> list[dict[str, Any]]:
    """A JSON object's own values; or else the records of the list in it that holds a curve."""
    inner = (x if isinstance(x, dict) else {name: x} for name, x in node.items())
    values = {name: x for each in inner for name, x in each.items()}
    lists = {name: x for name, x in values.items() if _is_records(x)}
    if not lists:
        return [{name: x for name, x in values.items() if not isinstance(x, list | dict)}]
    found = [name for name in lists if name in _DETECTIONS]
    found = (
        found
        or [k for k, x in lists.items() if sum(map(is_known, set().union(*x))) > 1]
        or [*lists]
    )
    if len(found) > 1:
        raise InputError(f"the lists {' and '.join(found)} could each be the curve; save one alone")
    # A summary such as the object's mean position or latest date must not pass for a column.
    names = {k: x for k, x in values.items() if k.lower() in ("objectid", "oid", "name")}
    return [names | row for record in lists[found[0]] for row in _rows(record)]


def _json(decoded: str) -> Table:
    """Records, perhaps inside an object or one to a line, as the brokers give them; or columns."""
    try:
        found = json.loads("[" + re.sub(r"(?<=\})\s*\n\s*(?=\{)", ",", decoded) + "]")
    except json.JSONDecodeError as problem:
        raise InputError(f"not readable JSON ({problem}); check the file") from None
    records = found[0] if isinstance(found[0], list) else found
    if isinstance(found[0], dict) and sum(map(is_known, found[0])) > 1:
        columns = {k: x for k, x in found[0].items() if isinstance(x, list | dict)}
        if len(found) == 1 < len(columns) and not any(map(_is_records, columns.values())):
            return read_memory(
                {k: [*x.values()] if isinstance(x, dict) else x for k, x in columns.items()}
            )
    rows = [row for record in records if isinstance(record, dict) for row in _rows(record)]
    return read_memory(pd.DataFrame(rows, dtype=object))


def files_of(name: str | os.PathLike, folder: Path = Path()) -> list[Path]:
    """The file of this name. If there is none, the name may list several with commas or a *."""
    if not re.search("[,*]", str(name)) or os.path.exists(folder / name):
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
    read_text: Callable[[str], Table] = dialects.read,
) -> Table:
    """The table in any source, be it one curve or a survey. A file's ``limit`` is in bytes."""
    if isinstance(source, str | os.PathLike):
        source = _from_file(Path(source), options, limit, read_text)
    if hasattr(source, "column_names"):
        return memory.from_arrow(source, options.columns)
    return source if isinstance(source, Table) else read_memory(source, options.columns)


def _from_file(
    path: Path, options: Options, limit: int | None, read_text: Callable[[str], Table]
) -> Any:
    """A table of ours, or of Arrow's."""
    data = b"" if path.is_dir() else contents(path, limit)
    if data.startswith(b"SIMPLE  ="):
        return _by_astropy("fits", _fits, data, options.hdu)
    if options.hdu is not None:
        raise InputError("this is no FITS file; leave out --hdu")
    if data.startswith(memory.MARKS) or not data and path.is_dir():
        return memory.read_arrow(data or path)
    decoded = text.decode(data, options.encoding)
    start = decoded[:_START]
    if "<VOTABLE" in start:
        return _by_astropy("votable", _votable, data)
    if re.match(_JSON, start):
        return _json(decoded)
    description = _description_of(path)
    marked = (form for form, mark in _MARKS.items() if re.search(mark, start, re.MULTILINE))
    form = "cds" if description else next(marked, None)
    return _by_astropy(form, _ascii, decoded, form, description) if form else read_text(decoded)
