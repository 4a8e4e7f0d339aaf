"""A table from any source. A file's format is found from its contents, not its name."""

import glob
import gzip
import os
import re
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..._problems import InputError
from ..table import Table
from . import arrow, blocks, latex, memory, qdp, records, structured, text

MAX_BYTES = 50_000_000

# Formats that astropy reads, and what marks each in the text.
_MARKS = {
    "ascii.ecsv": r"\A\s*# %ECSV",
    "ascii.mrt": "Byte-by-byte Description",
    "votable": "<VOTABLE",
    "ascii.ipac": r"^\|.*\|\s*\n\|\s*(?i:char|double|real|float|long|int|date|[cdrfli])\w*\s*\|",
}


class Opening(NamedTuple):
    """What the user may say of a file, before its columns have roles.

    Attributes:
        wanted: The columns that were named, which choose among nested lists.
        limit: In bytes, or None for a survey.
    """

    encoding: str | None = None
    hdu: str | int | None = None
    wanted: Collection[Any] = ()
    limit: int | None = MAX_BYTES


def files_of(name: str | os.PathLike, folder: Path = Path()) -> list[Path]:
    """The file of this name. If there is none, the name may list several with commas or a *."""
    if os.path.exists(folder / name) or not re.search("[,*]", str(name)):
        return [folder / name]
    found = []
    for part in filter(None, map(str.strip, str(name).split(","))):
        found += [folder / n for n in sorted(glob.glob(part, root_dir=folder)) or [part]]
    return found or [folder / name]


def opened(path: Path) -> IO[bytes]:
    """The file's bytes, unpacked if it is gzipped. It may be a pipe, and so is opened only once."""
    file = path.open("rb")
    if file.peek(2)[:2] != b"\x1f\x8b":
        return file
    unpacked: Any = gzip.GzipFile(fileobj=file)
    unpacked.myfileobj = file  # which it then closes too
    return unpacked


def contents(path: Path, limit: int | None = MAX_BYTES) -> bytes:
    try:
        with opened(path) as file:
            data = file.read(-1 if limit is None else limit + 1)
    except (OSError, EOFError, ValueError, zlib.error) as problem:
        reason = getattr(problem, "strerror", None) or problem
        raise InputError(f"cannot read the file ({reason}); check its path") from problem
    if limit is not None and len(data) > limit:
        raise InputError(
            f"the file is over the limit of {limit // 10**6} MB; split it or, if it is a survey, "
            "choose one --object, or give it to rmlib batch with --bands"
        )
    return data


def is_plain(path: Path, start: str) -> bool:
    """Whether a file whose text starts so is no more than delimited rows."""
    marks = *_MARKS.values(), records.MARK, qdp.MARK
    described = any(re.search(mark, start, re.MULTILINE) for mark in marks)
    return not (described or structured.description_of(path)) and latex.plain(start) == start


def table_or_text(path: Path, how: Opening) -> Table | str:
    """The table in a file whose format describes itself, or the text of any other."""
    data = contents(path, how.limit)
    if data.startswith(structured.FITS):
        return structured.read(data, "fits", hdu=how.hdu)
    if how.hdu is not None:
        raise InputError("this is no FITS file; leave out --hdu")
    if data.startswith(arrow.MARKS):
        return arrow.read(data, how.wanted)
    decoded = text.decode(data, how.encoding)
    if re.search(_MARKS["votable"], decoded[:5000]):
        return structured.read(data, "votable")
    if re.search(records.MARK, decoded[:5000]):
        return records.read(decoded)
    text.check_size(decoded)
    start = decoded[:200_000]
    if re.search(qdp.MARK, start, re.MULTILINE):
        return qdp.read(decoded)
    if description := structured.description_of(path):
        return structured.read(decoded, "ascii.cds", description=description)
    form = next((f for f, mark in _MARKS.items() if re.search(mark, start, re.MULTILINE)), None)
    return structured.read(decoded, form) if form else decoded


def load(source: Any, how: Opening) -> Table:
    """The table in any source."""
    if isinstance(source, Table):
        return source
    if hasattr(source, "column_names"):
        return arrow.from_arrow(source, how.wanted)
    if not isinstance(source, str | os.PathLike):
        return memory.read(source)
    found = table_or_text(Path(source), how)
    if not isinstance(found, str):
        return found
    return text.read(blocks.with_telescopes(blocks.flatten(latex.plain(found))))
