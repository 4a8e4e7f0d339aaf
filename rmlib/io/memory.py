"""Tables in memory, and Parquet. Their cells may be whole columns, as LSDB and Fink give them."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from ..base.checks import InputError, quietly
from ..core import times
from ..core.times import MJD
from .table import RawColumn, Table, hint, tidy
from .words import is_known

Listed = tuple[RawColumn, np.ndarray]  # a column's lists end to end, and the length of each


def as_column(heading: object, cells: Any, unit: str = "") -> RawColumn:
    unit = unit or str(getattr(cells, "unit", None) or "")
    if dated := times.as_days(cells):
        return RawColumn(str(heading), dated[0], "d", origin=dated[1], is_time=True)
    mask = getattr(cells, "mask", False) if isinstance(cells, np.ndarray) else False
    array = np.asarray(cells)
    if array.ndim != 1:
        raise TypeError
    single = array.dtype.kind == "f" and array.dtype.itemsize < 8
    is_short = array.dtype.kind in "iu" and np.abs(array).max(initial=0) < 1e15
    if array.dtype.kind == "f" or is_short:  # A long identifier would lose digits as a float.
        array = np.where(mask, np.nan, array.astype(float, copy=False))
    else:
        array = np.where(mask, "", tidy(array.astype(object)))
    description = getattr(getattr(cells, "info", None), "description", None) or ""
    return RawColumn(str(heading), array, unit, description=description, single_precision=single)


def unnested(table: Table, lists: Sequence[Listed], wanted: Sequence[Any] = ()) -> Table:
    """The table with a row for each element of its lists, if those hold the light curves."""
    leading = [n for c, n in lists if is_known(c.heading) or c.heading in wanted or (n == 1).all()]
    if not leading:
        return table
    lengths = max(leading, key=np.sum)
    lists = [each for each in lists if np.mean(each[1] == lengths) >= 0.5]
    ragged = np.any([own != lengths for _, own in lists], axis=0)
    counts = np.where(ragged, 1, lengths)  # One row stands for them, so that it can be refused.
    parents = np.repeat(np.arange(counts.size), counts)
    places = np.arange(parents.size) - (counts.cumsum() - counts)[parents]
    inner = [c.take(((n.cumsum() - n)[parents] + places).clip(max=n.sum() - 1)) for c, n in lists]
    outer = [column.take(parents) for column in table.columns]
    return replace(table, columns=inner + outer, ragged=ragged[parents])


def _is_split_date(cells: Any) -> bool:
    """In FITS, astropy stores a Time as two numbers that add up to the Julian date."""
    if np.ndim(cells) != 2 or cells.shape[1] != 2 or cells.dtype.kind != "f":
        return False
    return bool(((cells[:, 0] > 2.4e6) & (cells[:, 0] < 2.5e6)).any())


def _of_columns(source: Any, wanted: Sequence[Any]) -> Table:
    """From anything whose ``items`` are its columns."""
    columns, lists = [], []
    for name, cells in source.items():
        heading = name if isinstance(name, str) else ""  # pandas numbers those that had none.
        if isinstance(cells, np.ndarray) and _is_split_date(cells):
            days = np.asarray(cells[:, 0]) - MJD + np.asarray(cells[:, 1])
            columns.append(RawColumn(heading, days, "d", origin=MJD, is_time=True))
        elif np.ndim(next(iter(cells), 0)):
            each = [np.ma.ravel(() if cell is None else cell) for cell in cells]
            flat = as_column(
                heading, np.ma.concatenate(each), str(getattr(cells, "unit", None) or "")
            )
            lists.append((flat, np.array(list(map(len, each)))))
        else:
            columns.append(as_column(heading, cells))
    if len({column.cells.size for column in columns}) > 1:
        raise ValueError
    meta = source.meta if hasattr(source, "colnames") else {}  # astropy's
    keywords = {str(key).upper(): value for key, value in meta.items()}
    table = Table(columns, keywords, [str(line) for line in keywords.get("COMMENTS", [])])
    return unnested(table, lists, wanted)


def read_memory(source: Any, wanted: Sequence[Any] = ()) -> Table:
    """A DataFrame's index is a column too, if it has a name or holds times."""
    kind = type(source).__name__
    try:
        if isinstance(source, pd.DataFrame):
            if source.index.dtype.kind in "Mm" and not source.index.name:
                source = source.rename_axis("time")
            source = (
                source.reset_index(allow_duplicates=True) if any(source.index.names) else source
            )
        elif isinstance(source, np.ndarray) and source.dtype.names:
            source = {name: source[name] for name in source.dtype.names}
        elif not hasattr(source, "items"):
            source = dict(enumerate(source if len(source) <= 3 else np.ma.asarray(source).T))
        return _of_columns(source, wanted)
    except (TypeError, ValueError):
        raise InputError(
            f"cannot use this {kind}; give a path, a table, or arrays of time, flux and error of "
            "one length"
        ) from None


MARKS = b"PAR1", b"ARROW1"


def pyarrow() -> ModuleType:
    try:
        import pyarrow.compute
        import pyarrow.feather
        import pyarrow.parquet
    except ImportError:
        raise InputError("this needs pyarrow; install rmlib with its `survey` extra") from None
    return pyarrow


def _column(name: str, cells: Any, unit: str = "") -> RawColumn:
    pa = pyarrow()
    pa.default_memory_pool().release_unused()  # what the last column left behind
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if pa.types.is_integer(cells.type) and cells.null_count:  # which would become floats
        cells = cells.cast(pa.string())
    if "string" in str(cells.type):
        cells = cells.cast(pa.large_string()).fill_null("")
    elif not pa.types.is_integer(cells.type):
        return as_column(name, cells.to_numpy(zero_copy_only=False), unit)
    # Names and identifiers repeat, so each is converted only once.
    coded = cells.combine_chunks().dictionary_encode()
    distinct = as_column(name, coded.dictionary.to_numpy(zero_copy_only=False), unit)
    return distinct.spread(coded.indices.to_numpy())


def _lists(name: str, cells: Any) -> Iterator[tuple[str, Listed]]:
    """Each field of a column of lists, under the name of the set of lists that it belongs to."""
    pa = pyarrow()
    lengths = np.asarray(pa.compute.list_value_length(cells).fill_null(0), np.int64)
    inner = pa.table({name: pa.compute.list_flatten(cells)}).flatten()
    for path, flat in zip(inner.column_names, inner.columns, strict=True):
        if not pa.types.is_nested(flat.type):
            family, _, leaf = path.rpartition(".")
            yield family, (_column(leaf, flat), lengths)


def _light_curves(families: dict[str, list[Listed]], wanted: Sequence[Any]) -> list[Listed]:
    """The one set of lists that has a column which was named, or else times and errors."""
    for family, lists in families.items():
        for column, _ in lists:
            if (path := f"{family}.{column.heading}") in wanted:
                column.heading = path
    columns = {family: [column for column, _ in lists] for family, lists in families.items()}
    found = [k for k, own in columns.items() if any(c.heading in wanted for c in own)]
    found = found or [k for k, own in columns.items() if "error" in map(hint, own)]
    found = found or [k for k, own in columns.items() if any(is_known(c.heading) for c in own)]
    if len(found) > 1:
        raise InputError(
            f"the lists in {' and '.join(found)} could each be the light curve; choose with "
            f"--time-column, as in {found[0]}.NAME"
        )
    return families[found[0]] if found else []


@contextmanager
def _refusing() -> Iterator[None]:
    """A spoilt file may fail as it is opened, or only as its cells are converted."""
    pa = pyarrow()
    try:
        yield
    except (pa.ArrowException, OSError) as problem:
        raise InputError(f"not readable as Parquet or Arrow ({problem}); check it") from None


@_refusing()
def from_arrow(table: Any, wanted: Sequence[Any] = ()) -> Table:
    pa = pyarrow()
    if b"table_meta_yaml" in (table.schema.metadata or {}):  # astropy's units, masks and times
        from astropy.table import Table as AstropyTable

        file = io.BytesIO()
        pa.parquet.write_table(table, file)
        with quietly():
            return read_memory(AstropyTable.read(file, format="parquet"), wanted)
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    columns = []
    families: dict[str, list[Listed]] = {}
    for field, cells in zip(table.schema, table.columns, strict=True):
        if "list" in str(field.type):
            for family, listed in _lists(field.name, cells):
                families.setdefault(family, []).append(listed)
        elif not pa.types.is_nested(field.type):
            columns.append(
                _column(field.name, cells, (field.metadata or {}).get(b"unit", b"").decode())
            )
    return unnested(Table(columns), _light_curves(families, wanted), wanted)


@_refusing()
def read_arrow(source: bytes | Path) -> Any:
    """An Arrow table, from a file's contents or from a folder."""
    if isinstance(source, Path):
        return _in_folder(source)
    pa = pyarrow()
    reader = pa.parquet if source.startswith(MARKS[0]) else pa.feather
    return reader.read_table(pa.BufferReader(source))


def files_in(folder: Path) -> list[Path]:
    """Its Parquet files, but for the sample that a HATS catalogue holds."""
    files = (f for f in sorted(folder.rglob("*")) if f.suffix in (".parquet", ".pq", ".parq"))
    return [f for f in files if f.is_file() and not f.name.startswith(("_", ".", "data_thumbnail"))]


def _in_folder(folder: Path) -> Any:
    """The names of its folders, as in band=g, are columns too."""
    import pyarrow as pa
    from pyarrow import dataset, parquet

    if not (names := list(map(str, files_in(folder)))):
        raise InputError("the folder holds no Parquet files; name one that does, or one file")
    # As text, since pyarrow would take object=007 for the number 7.
    keys = dict.fromkeys(re.findall(r"[/\\]([^/\\=]+)=", names[0].removeprefix(str(folder))))
    folders = pa.schema((key, pa.string()) for key in keys)
    schemas = [*map(parquet.read_schema, names), folders]
    schema = pa.unify_schemas(schemas, promote_options="permissive")
    parts = dataset.partitioning(folders, flavor="hive")
    return dataset.dataset(
        names, schema, partitioning=parts, partition_base_dir=str(folder)
    ).to_table()
