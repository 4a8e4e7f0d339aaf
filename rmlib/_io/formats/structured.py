"""Formats that astropy reads: FITS, VOTable, ECSV, IPAC, and the CDS's and AAS's tables."""

import io
import re
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import numpy as np

from ..._curves import MJD
from ..._problems import InputError, quietly, warn
from ..column import Column
from ..headings import TIME, hint, named
from ..table import Table
from .memory import from_astropy

FITS = b"SIMPLE  ="
_SECTION = re.compile(r"(?i)Byte.\w+.byte Description[^:\n]*:((?:.*\n)+?)(?=[-=]{10})")


def _has_times(part: Any) -> bool:
    columns = [Column(name, np.empty(0)) for name in part.columns.names]
    return bool(named(columns, TIME)) or any(hint(column) == "time" for column in columns)


def _chosen(parts: Any, tables: list[Any], hdu: str | int | None) -> Any:
    """The table that was asked for, or else the one that is most like a light curve."""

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
        others = " or ".join(str(parts.index(part)) for part in curves[1:])
        warn(f"reading the table {label(curves[0])}; --hdu chooses {others}")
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
        for readme in filter(Path.is_file, sorted(folder.glob("[Rr][Ee][Aa][Dd][Mm][Ee]*"))):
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


def read(data: Any, form: str, hdu: str | int | None = None, description: str = "") -> Table:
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
