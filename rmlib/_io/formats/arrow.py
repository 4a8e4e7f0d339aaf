"""Parquet and Arrow tables, whose cells may be whole columns, as LSDB and Fink give them."""

from collections.abc import Collection
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..._problems import InputError, warn
from ..column import Column
from ..headings import is_known
from ..table import Table
from . import memory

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


def column(name: str, array: Any, unit: str = "") -> Column:
    return memory.column(name, cells_of(array), unit)


def units_of(table: Any) -> dict[str, str]:
    return {f.name: (f.metadata or {}).get(b"unit", b"").decode() for f in table.schema}


def from_arrow(table: Any, wanted: Collection[Any] = ()) -> Table:
    outer, inner, parents, ragged = unnest(table, wanted)
    if ragged.size:
        raise InputError(f"the lists in row {ragged[0] + 1} differ in length; correct that row")
    parts = [outer]
    if inner is not None:
        parts = [inner, outer.take(parents)] if outer.num_columns else [inner]
    units = units_of(table)
    columns = [column(n, part[n], units.get(n, "")) for part in parts for n in part.column_names]
    return Table(columns)


def read(data: bytes, wanted: Collection[Any] = ()) -> Table:
    pa = pyarrow()
    from pyarrow import feather, parquet

    try:
        reader = parquet if data.startswith(MARKS[0]) else feather
        return from_arrow(reader.read_table(pa.BufferReader(data)), wanted)
    except (pa.ArrowException, OSError) as problem:
        raise InputError(f"not a readable Parquet or Arrow file ({problem}); check it") from None
