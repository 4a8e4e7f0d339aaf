"""Parquet and Arrow tables, whose cells may be whole columns, as LSDB and Fink give them."""

from collections.abc import Collection
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..base.checks import InputError, warn
from ..core.times import MJD
from . import memory
from .table import RawColumn, Table, is_known

MARKS = b"PAR1", b"ARROW1"


def pyarrow() -> ModuleType:
    try:
        import pyarrow.compute
    except ImportError:
        raise InputError("this needs pyarrow; install rmlib with its `survey` extra") from None
    return pyarrow


class Nested(NamedTuple):
    """A table taken apart.

    Attributes:
        outer: The columns with one value for each row.
        inner: The columns of lists, end to end. None if there are no lists.
        parents: For each row of those, its row in ``outer``.
        ragged: The rows whose lists differ in length, and are left out.
    """

    outer: Any
    inner: Any
    parents: np.ndarray
    ragged: np.ndarray


def _is_list(kind: Any) -> bool:
    types = pyarrow().types
    return types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind)


def _flat(table: Any) -> dict[str, Any]:
    """Each field of a struct, or of a list of structs, becomes a column "outer.field"."""
    pa = pyarrow()
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    columns = {}
    for name, cells in zip(table.column_names, table.columns, strict=True):
        if not (_is_list(cells.type) and pa.types.is_struct(cells.type.value_type)):
            columns[name] = cells
            continue
        records = pa.compute.list_flatten(cells).combine_chunks()
        offsets = pa.array(np.append(0, _lengths(cells).cumsum()))
        for field, values in zip(records.type, records.flatten(), strict=True):
            columns[f"{name}.{field.name}"] = pa.LargeListArray.from_arrays(offsets, values)
    return columns


def _lengths(cells: Any) -> np.ndarray:
    return np.asarray(pyarrow().compute.list_value_length(cells).fill_null(0), np.int64)


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def unnest(table: Any, wanted: Collection[Any] = ()) -> Nested:
    """Of several sets of lists, take the one with a ``wanted`` column, or else the longest."""
    pa = pyarrow()
    columns = _flat(table)
    lengths = {name: _lengths(cells) for name, cells in columns.items() if _is_list(cells.type)}
    outer = pa.table({name: cells for name, cells in columns.items() if name not in lengths})
    if not any(is_known(_leaf(name)) or name in wanted for name in lengths):
        return Nested(outer, None, np.empty(0, int), np.empty(0, int))

    first = max(lengths, key=lambda n: (n in wanted, is_known(_leaf(n)), lengths[n].sum()))
    family = first.rpartition(".")[0]
    kin = [name for name in lengths if name.rpartition(".")[0] == family]
    kin = [name for name in kin if np.mean(lengths[name] == lengths[first]) >= 0.5]
    if len(kin) < len(lengths):
        others = ", ".join(dict.fromkeys(n.partition(".")[0] for n in lengths if n not in kin))
        warn(f"reading the lists beside {first}, and not {others}; --time-column chooses others")
    whole = np.all([lengths[name] == lengths[first] for name in kin], axis=0)
    inner = {}
    for name in kin:
        cells = columns[name] if whole.all() else columns[name].filter(pa.array(whole))
        inner[name if name in wanted else _leaf(name)] = pa.compute.list_flatten(cells)
    parents = np.repeat(np.flatnonzero(whole).astype(np.int32), lengths[first][whole])
    return Nested(outer, pa.table(inner), parents, np.flatnonzero(~whole))


def cells_of(array: Any) -> np.ndarray:
    """As NumPy's, with a missing number as NaN and missing text as None."""
    pa = pyarrow()
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    if pa.types.is_integer(array.type) and array.null_count:  # which would become floats
        array = array.cast(pa.string())
    return array.to_numpy(zero_copy_only=False)


def column(name: str, array: Any) -> RawColumn:
    return memory.as_column(name, cells_of(array))


def _astropy_header(table: Any) -> dict[str, Any]:
    """astropy keeps a table's units, descriptions and keywords in one piece of YAML."""
    if (text := (table.schema.metadata or {}).get(b"table_meta_yaml")) is None:
        return {}
    from astropy.table import meta

    return dict(meta.get_header_from_yaml(text.decode().split("\n")))


def described(table: Any) -> tuple[Any, Table]:
    """The table with its masks applied and its times made whole, and what it says of its columns.

    astropy writes a masked column as "flux" and "flux.mask", and a Time as "time.jd1" and
    "time.jd2", which add up to the Julian date.

    Returns:
        The Arrow table; and a table of ours with the same columns, but no rows.
    """
    pa = pyarrow()
    header = _astropy_header(table)
    notes = {entry["name"]: entry for entry in header.get("datatype", [])}
    kinds = header.get("meta", {}).get("__serialized_columns__", {})
    names = table.column_names
    arrays = []
    columns = []
    for field, cells in zip(table.schema, table.columns, strict=True):
        name, _, part = field.name.rpartition(".") if header else (field.name, "", "")
        if part in ("mask", "jd2") or (part != "jd1" and ".location." in field.name):
            continue
        name = name if part in ("jd1", "data") else field.name
        if str(field.type) == "string_view":  # which few of pyarrow's functions take
            cells = cells.cast(pa.large_string())
        note = notes.get(field.name, {})
        unit = note.get("unit") or (field.metadata or {}).get(b"unit", b"").decode()
        column = RawColumn(name, np.empty(0), unit, description=note.get("description") or "")
        if part == "jd1":
            dated = not kinds.get(name, {}).get("__class__", "").endswith("Delta")
            days = cells_of(cells) - (MJD if dated else 0) + cells_of(table[f"{name}.jd2"])
            cells = pa.array(days)
            column = RawColumn(name, np.empty(0), "d", origin=MJD if dated else None, is_time=True)
        for mask in {f"{name}.mask", f"{field.name}.mask"} & set(names if header else ()):
            cells = pa.compute.if_else(table[mask], None, cells)
        arrays.append(cells)
        columns.append(column)
    whole = pa.table(arrays, names=[column.heading for column in columns])
    return whole, memory.with_meta(columns, header.get("meta", {}))


def from_arrow(table: Any, wanted: Collection[Any] = (), about: Table | None = None) -> Table:
    """One of our tables. ``about`` is from ``described``, if that has been called already."""
    if about is None:
        table, about = described(table)
    known = dict(zip(table.column_names, about.columns, strict=True))
    outer, inner, parents, ragged = unnest(table, wanted)
    if ragged.size:
        raise InputError(f"the lists in row {ragged[0] + 1} differ in length; correct that row")
    parts = [outer]
    if inner is not None:
        parts = [inner, outer.take(parents)] if outer.num_columns else [inner]
    columns = []
    for part in parts:
        for name, cells in zip(part.column_names, part.columns, strict=True):
            template = known.get(name) or RawColumn(name, np.empty(0))
            columns.append(memory.like(template, cells_of(cells)))
    return Table(columns, about.keywords, about.comments, skipped=about.skipped)


def read(data: bytes, wanted: Collection[Any] = ()) -> Table:
    pa = pyarrow()
    from pyarrow import feather, parquet

    try:
        reader = parquet if data.startswith(MARKS[0]) else feather
        return from_arrow(reader.read_table(pa.BufferReader(data)), wanted)
    except (pa.ArrowException, OSError) as problem:
        raise InputError(f"not a readable Parquet or Arrow file ({problem}); check it") from None
