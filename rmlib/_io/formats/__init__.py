"""A table from any source. A file's format is found from its contents, not its name."""

import glob
import gzip
import io
import os
import re
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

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


def files_of(name: str | os.PathLike, folder: Path = Path()) -> list[Path]:
    """The file of this name. If there is none, the name may list several with commas or a *."""
    if os.path.exists(folder / name) or not re.search("[,*]", str(name)):
        return [folder / name]
    found = []
    for part in filter(None, map(str.strip, str(name).split(","))):
        found += [folder / n for n in sorted(glob.glob(part, root_dir=folder)) or [part]]
    return found or [folder / name]


def contents(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
    except (OSError, EOFError, ValueError, zlib.error) as problem:
        reason = getattr(problem, "strerror", None) or problem
        raise InputError(f"cannot read the file ({reason}); check its path") from problem
    if len(data) > MAX_BYTES:
        raise InputError(
            f"the file is over the limit of {MAX_BYTES // 10**6} MB; split it or, if it is a "
            "survey, give it to rmlib batch with --bands"
        )
    return data


def describes_itself(start: str) -> bool:
    """Whether text that starts so is more than delimited rows."""
    return any(re.search(mark, start, re.MULTILINE) for mark in (*_MARKS.values(), records.MARK))


def table_or_text(path: Path, encoding: str | None, wanted: Collection[Any] = ()) -> Table | str:
    """The table in a file whose format describes itself, or the text of any other."""
    data = contents(path)
    if data.startswith(b"SIMPLE  ="):
        return structured.read(data, "fits")
    if data.startswith(arrow.MARKS):
        return arrow.read(data, wanted)
    decoded = text.decode(data, encoding)
    if re.search(_MARKS["votable"], decoded[:5000]):
        return structured.read(data, "votable")
    if re.search(records.MARK, decoded[:5000]):
        return records.read(decoded)
    text.check_size(decoded)
    start = decoded[:200_000]
    if re.search(qdp.MARK, start, re.MULTILINE):
        return qdp.read(decoded)
    form = next((f for f, mark in _MARKS.items() if re.search(mark, start, re.MULTILINE)), None)
    return structured.read(decoded, form) if form else decoded


def load(source: Any, encoding: str | None = None, wanted: Collection[Any] = ()) -> Table:
    """The table in any source. ``wanted`` names columns, which choose among nested lists."""
    if isinstance(source, Table):
        return source
    if hasattr(source, "column_names"):
        return arrow.from_arrow(source, wanted)
    if not isinstance(source, str | os.PathLike):
        return memory.read(source)
    found = table_or_text(Path(source), encoding, wanted)
    if not isinstance(found, str):
        return found
    return text.read(blocks.with_telescopes(blocks.flatten(latex.plain(found))))
