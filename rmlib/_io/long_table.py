"""A table of any size, as pyarrow holds it."""

import gzip
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .._problems import InputError, quietly, warn
from . import formats
from .formats import arrow, memory, structured, text
from .headings import BAND
from .objects import IDENTIFIERS
from .table import Table

_START = 200_000  # bytes, which show the format
_LABELS = "|".join([*IDENTIFIERS, BAND])


class Loaded(NamedTuple):
    """``about`` has no rows, but the file's keywords and comments, and each column's unit."""

    rows: Any
    about: Table
    files: list[Path]


def _from_ours(table: Table, files: list[Path]) -> Loaded:
    pa = arrow.pyarrow()
    rows = pa.table({column.heading: column.cells for column in table.columns})
    for column in table.columns:
        column.cells = column.cells[:0].copy()
    return Loaded(rows, table, files)


def _from_astropy(table: Any, files: list[Path]) -> Loaded:
    """Cells that hold arrays, as FITS can, become lists."""
    pa = arrow.pyarrow()
    found = memory.from_astropy(table[:0] if len(table) == 1 else table)
    loaded = _from_ours(found, files)
    rows = {name: loaded.rows[name] for name in loaded.rows.column_names}
    for name, cells in table.columns.items():
        nested = hasattr(cells, "dtype") and cells.dtype.kind == "O" and hasattr(cells[0], "size")
        if nested or name not in rows or len(table) == 1:
            rows[name] = pa.array([cell.tolist() for cell in cells])
            found.columns.append(memory.column(name, [], str(cells.unit or "")))
    return loaded._replace(rows=pa.table(rows))


def _parquet(files: list[Path], folder: Path | None) -> Any:
    """A folder's names, as in band=g, are columns too."""
    pa = arrow.pyarrow()
    from pyarrow import dataset, parquet

    names = list(map(str, files))
    layout = {"partitioning": "hive", "partition_base_dir": str(folder)} if folder else {}
    schemas = [dataset.dataset(names, **layout).schema, *map(parquet.read_schema, names)]
    schema = pa.unify_schemas(schemas, promote_options="permissive")
    # By default pyarrow would also hold the whole of each file, and many pieces in flight.
    rows = dataset.dataset(names, schema=schema, **layout).to_table(
        use_threads=False,
        batch_readahead=1,
        fragment_readahead=1,
        fragment_scan_options=dataset.ParquetFragmentScanOptions(pre_buffer=False),
    )
    pa.default_memory_pool().release_unused()
    return rows


def _delimited(path: Path, start: str, encoding: str | None, labels: list[Any]) -> tuple[Any, list]:
    """Identifiers and bands are read as text, so that 007 stays 007."""
    pa = arrow.pyarrow()
    from pyarrow import csv

    lines = start.split("\n")
    first = next((n for n, line in enumerate(lines) if line.strip()[:1] not in ("", "#")), 0)
    if first and re.search(r"(^|[\s,;|])[-+]?\d*\.\d", lines[first]):  # The header is a comment.
        first -= 1
    mark = next((mark for mark in "\t;|," if mark in lines[first]), None)
    names = text.split(lines[first].lstrip("# "), mark)
    as_text = [n for n in names if n in labels or re.fullmatch(_LABELS, memory.column(n, []).key)]
    if mark is None:
        options = {"names": names, "dtype": dict.fromkeys(as_text, str), "encoding": encoding}
        frame = pd.read_csv(path, sep=r"\s+", skiprows=first + 1, na_filter=False, **options)
        return _from_pandas(frame), lines[:first]
    label = pa.dictionary(pa.int32(), pa.string())
    skipped: list[Any] = []

    def skip(row: Any) -> str:
        if not row.text.lstrip().startswith("#"):
            skipped.append(row.text)
        return "skip"

    rows = csv.read_csv(
        path,
        csv.ReadOptions(column_names=names, skip_rows=first + 1, encoding=encoding or "utf8"),
        csv.ParseOptions(delimiter=mark, invalid_row_handler=skip),
        csv.ConvertOptions(column_types=dict.fromkeys(as_text, label)),
    )
    if skipped:
        warn(f"{len(skipped)} rows have too few or too many cells, as {skipped[0][:60]!r}")
    return rows, lines[:first]


def _from_pandas(frame: pd.DataFrame) -> Any:
    """A column of numbers in which one cell is a word becomes text, and costs that object only."""
    pa = arrow.pyarrow()
    frame = frame.reset_index() if any(frame.index.names) else frame
    columns = {}
    for name, cells in frame.items():
        try:
            columns[str(name)] = pa.array(cells, from_pandas=True)
        except pa.ArrowException:
            columns[str(name)] = pa.array([str(cell) for cell in cells])
    return pa.table(columns)


def _from_file(path: Path, encoding: str | None, labels: list[Any]) -> Loaded:
    if path.is_dir():
        files = [f for f in sorted(path.rglob("*")) if f.suffix in (".parquet", ".pq", ".parq")]
        files = [f for f in files if f.is_file() and not f.name.startswith(("_", "."))]
        files = [f for f in files if f.stem != "data_thumbnail"]  # a sample, in a HATS catalogue
        if not files:
            raise InputError("the folder holds no Parquet files; name one that does, or one file")
        return Loaded(_parquet(files, path), Table([]), files)
    with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as file:
        start = file.read(_START)
    if start.startswith(arrow.MARKS[0]):
        return Loaded(_parquet([path], None), Table([]), [path])
    if start.startswith(arrow.MARKS[1]):
        from pyarrow import feather

        return Loaded(feather.read_table(path), Table([]), [path])
    if start.startswith(b"SIMPLE  ="):
        with quietly():
            return _from_astropy(structured.fits_table(path), [path])
    decoded = text.decode(start, encoding)
    if formats.describes_itself(decoded):
        return _from_ours(formats.load(path, encoding), [path])
    rows, comments = _delimited(path, decoded, encoding, labels)
    return Loaded(rows, Table([], comments=comments), [path])


def load(source: Any, encoding: str | None, labels: list[Any]) -> Loaded:
    """Read a survey's table in bulk. ``labels`` names its columns of objects and of bands."""
    pa = arrow.pyarrow()
    if isinstance(source, pa.Table):
        return Loaded(source, Table([]), [])
    if isinstance(source, pd.DataFrame):
        return Loaded(_from_pandas(source), Table([]), [])
    if hasattr(source, "colnames"):
        return _from_astropy(source, [])
    if not isinstance(source, str | os.PathLike):
        return _from_ours(formats.load(source), [])
    try:
        return _from_file(Path(source), encoding, labels)
    except InputError:
        raise
    except (OSError, ValueError, pa.ArrowException) as problem:
        reason = getattr(problem, "strerror", None) or str(problem).partition("\n")[0]
        raise InputError(f"cannot read it ({reason}); check its path and its format") from None
