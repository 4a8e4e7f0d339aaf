"""A table of any size, as pyarrow holds it."""

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..base.checks import InputError, check_choice, quietly
from . import arrow, formats, memory, text
from .formats import FITS, fits_table
from .options import Options
from .rows import IDENTIFIERS, lost_digits, naming_column
from .table import BAND, RawColumn, Table, column_named, listing
from .text import numbered, of_numbers, read_bulk

_START = 500_000  # bytes, which show the format and the layout
_LARGE = 2_000_000  # bytes, beyond which one object is read faster in bulk
_LABELS = "|".join([*IDENTIFIERS, BAND])


class Loaded(NamedTuple):
    """
    Attributes:
        rows: An Arrow table.
        about: One of ours with the same columns but no rows, and the file's keywords and comments.
        files: All that were read.
    """

    rows: Any
    about: Table
    files: Sequence[Path] = ()


def _is_label(heading: str, named: Collection[Any]) -> bool:
    return heading in named or bool(re.fullmatch(_LABELS, RawColumn(heading, np.empty(0)).key))


def _by_name(columns: list[RawColumn]) -> dict[str, RawColumn]:
    """pyarrow needs a different name for each."""
    headings = [column.heading for column in columns]
    return {
        column.heading if headings.count(column.heading) == 1 else f"{n} {column.heading}": column
        for n, column in enumerate(columns, 1)
    }


def _from_ours(table: Table) -> Loaded:
    rows = arrow.pyarrow().table({name: c.cells for name, c in _by_name(table.columns).items()})
    empty = [replace(c, cells=c.cells[:0].copy(), lines=None) for c in table.columns]
    return Loaded(rows, replace(table, columns=empty))


def _from_astropy(table: Any) -> Loaded:
    """Cells that hold arrays, as FITS can, become lists."""
    pa = arrow.pyarrow()
    flat, about, _ = _from_ours(memory.from_astropy(table[:0] if len(table) == 1 else table))
    rows = dict(zip(flat.column_names, flat.columns, strict=True))
    known = dict(zip(rows, about.columns, strict=True))
    for name, cells in table.columns.items():
        nested = hasattr(cells, "dtype") and cells.dtype.kind == "O" and hasattr(cells[0], "size")
        if nested or name not in rows or len(table) == 1:
            rows[name] = pa.array([cell.tolist() for cell in cells])
            known[name] = memory.as_column(name, [], str(cells.unit or ""))
    return Loaded(pa.table(rows), replace(about, columns=list(known.values())))


def _from_pandas(frame: pd.DataFrame) -> Loaded:
    """A column of numbers in which one cell is a word becomes text, and costs that object only."""
    pa = arrow.pyarrow()
    arrays = []
    columns = []
    for name, cells in memory.with_index(frame).items():
        columns.append(RawColumn(name if isinstance(name, str) else "", np.empty(0)))
        try:
            arrays.append(pa.array(cells, from_pandas=True))
        except pa.ArrowException:
            arrays.append(pa.array([str(cell) for cell in cells]))
    return Loaded(pa.table(arrays, names=list(_by_name(columns))), Table(columns))


def _parquet(files: list[Path], folder: Path | None, named: Collection[Any]) -> Any:
    """A folder's names, as in band=g, are columns too."""
    pa = arrow.pyarrow()
    from pyarrow import dataset, parquet

    names = list(map(str, files))
    schemas = list(map(parquet.read_schema, names))
    options: dict[str, Any] = {}
    if folder and any("=" in str(file.parent.relative_to(folder)) for file in files):
        options = {"partitioning": "hive", "partition_base_dir": str(folder)}
        keys = dataset.dataset(names, **options).partitioning.schema
        # pyarrow would take object=007 for the number 7.
        keys = pa.schema(k.with_type(pa.string()) if _is_label(k.name, named) else k for k in keys)
        options["partitioning"] = dataset.partitioning(keys, flavor="hive")
        schemas.append(keys)
    schema = pa.unify_schemas(schemas, promote_options="permissive")
    # By default pyarrow would also hold the whole of each file, and many pieces in flight.
    rows = dataset.dataset(names, schema=schema, **options).to_table(
        use_threads=False,
        batch_readahead=1,
        fragment_readahead=1,
        fragment_scan_options=dataset.ParquetFragmentScanOptions(pre_buffer=False),
    )
    pa.default_memory_pool().release_unused()
    return rows


def _from_text(path: Path, encoding: str, start: str, options: Options) -> Loaded:
    lines = numbered(text.mended(start, start))
    found = of_numbers(lines)
    sample = found.table(found.rows(lines, found.about.skipped, strict=False)).columns
    band = None if options.band_column == "none" else options.band_column
    named = (
        column_named(sample, options.object_column, "object"),
        column_named(sample, band, "band"),
    )
    columns = _by_name(sample)
    labels = [name for name, c in columns.items() if c in named or _is_label(c.heading, ())]
    return Loaded(read_bulk(path, encoding, start, found, columns, labels), found.about)


def _from_folder(folder: Path, options: Options) -> Loaded:
    files = [f for f in sorted(folder.rglob("*")) if f.suffix in (".parquet", ".pq", ".parq")]
    files = [f for f in files if f.is_file() and not f.name.startswith(("_", "."))]
    files = [f for f in files if f.stem != "data_thumbnail"]  # a sample, in a HATS catalogue
    if not files:
        raise InputError("the folder holds no Parquet files; name one that does, or one file")
    named = options.object_column, options.band_column
    return Loaded(*arrow.described(_parquet(files, folder, named)), files)


def _from_file(path: Path, options: Options) -> Loaded:
    with formats.opened(path) as file:
        start = file.read(_START)
        packed = not hasattr(file, "raw")
    if start.startswith(FITS):
        with quietly(), formats.opened(path) as file:
            return _from_astropy(fits_table(file, options.hdu))
    if start.startswith(arrow.MARKS) and not packed and options.hdu is None:
        from pyarrow import feather

        is_parquet = start.startswith(arrow.MARKS[0])
        rows = _parquet([path], None, ()) if is_parquet else feather.read_table(path)
        return Loaded(*arrow.described(rows))
    if not start.startswith(arrow.MARKS) and options.hdu is None:
        decoded = text.decode(start, options.encoding)
        if len(start) == _START:
            decoded = decoded.rpartition("\n")[0]  # The last line is cut short.
        if decoded and formats.is_plain(path, decoded):
            return _from_text(path, options.encoding or text.encoding_of(start), decoded, options)
    return _from_ours(formats.load(path, options.opening._replace(limit=None)))


def load(source: Any, options: Options) -> Loaded:
    """Read a survey's table in bulk."""
    pa = arrow.pyarrow()
    if isinstance(source, pa.Table):
        return Loaded(*arrow.described(source))
    if isinstance(source, pd.DataFrame):
        return _from_pandas(source)
    if hasattr(source, "colnames"):
        return _from_astropy(source)
    if not isinstance(source, str | os.PathLike):
        return _from_ours(formats.load(source, options.opening))
    path = Path(source)
    try:
        if path.is_dir():
            return _from_folder(path, options)
        return _from_file(path, options)._replace(files=[path])
    except InputError:
        raise
    except (OSError, EOFError, ValueError, pa.ArrowException) as problem:
        reason = getattr(problem, "strerror", None) or str(problem).partition("\n")[0]
        raise InputError(f"cannot read it ({reason}); check its path and its format") from None


def coded(cells: Any) -> tuple[np.ndarray, list[str]]:
    """For each cell a number, and the text that each number stands for."""
    pa = arrow.pyarrow()
    if not len(cells):
        return np.empty(0, np.int32), [""]
    cells = cells.dictionary_encode().unify_dictionaries()
    words = arrow.column("", cells.chunk(0).dictionary).text
    # Two spellings may come to the same text, and a missing cell comes to none.
    merged, texts = pd.factorize(np.array([*words, ""], object))
    codes = np.empty(len(cells), np.int32)
    start = 0
    for chunk in cells.chunks:
        indices = chunk.indices.cast(pa.int32()).fill_null(len(words))
        codes[start : start + len(chunk)] = merged[indices.to_numpy()]
        start += len(chunk)
    del cells, chunk
    pa.default_memory_pool().release_unused()
    return codes, list(texts)


def objects_of(
    rows: Any, columns: dict[str, RawColumn], choice: Any
) -> tuple[str, np.ndarray, list[str]]:
    """The name of the column that names the objects, and its ``coded`` cells."""
    column = naming_column(list(columns.values()), choice)
    if column is None:
        raise InputError(
            f"no column names the objects among {listing(list(columns.values()))}; "
            "give --object-column"
        )
    name = next(name for name in columns if columns[name] is column)
    codes, names = coded(rows[name])
    cells = rows[name]
    floats = arrow.pyarrow().types.is_floating(cells.type)
    like = memory.like(column, arrow.cells_of(cells[:1]) if floats else np.array([""]))
    if problem := lost_digits(like, names):
        raise InputError(problem)
    return name, codes, names


def is_large(source: Any) -> bool:
    """Whether it is a folder, or a file from which one object is best read in bulk."""
    if not isinstance(source, str | os.PathLike) or not os.path.exists(source):
        return False
    size = os.path.getsize(source)
    needed = os.path.isdir(source) or size > formats.MAX_BYTES
    return needed or (size > _LARGE and find_spec("pyarrow") is not None)


def one_object(source: Any, options: Options) -> Table:
    """The rows of the object that the options name."""
    rows, about, _ = load(source, options)
    columns = dict(zip(rows.column_names, about.columns, strict=True))
    if naming_column(about.columns, options.object_column) is not None:
        _, codes, names = objects_of(rows, columns, options.object_column)
        check_choice("object", str(options.object), dict.fromkeys(filter(None, names)))
        rows = rows.take(np.flatnonzero(codes == names.index(str(options.object))))
    return arrow.from_arrow(rows, options.opening.wanted, about)
