"""Parquet and Arrow tables, whose cells may be whole columns, as LSDB and Fink give them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ..base.checks import InputError
from ..core.times import MJD
from .memory import Listed, as_column, unnested, with_meta
from .table import RawColumn, Table, hint, is_known

MARKS = b"PAR1", b"ARROW1"


def pyarrow() -> ModuleType:
    try:
        import pyarrow.compute
    except ImportError:
        raise InputError("this needs pyarrow; install rmlib with its `survey` extra") from None
    return pyarrow


def _column(name: str, cells: Any, unit: str = "") -> RawColumn:
    pa = pyarrow()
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
    return distinct.take(coded.indices.to_numpy())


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


def _astropy_header(table: Any) -> dict[str, Any]:
    """astropy keeps a table's units, descriptions and keywords in one piece of YAML."""
    if (text := (table.schema.metadata or {}).get(b"table_meta_yaml")) is None:
        return {}
    from astropy.table import meta

    return dict(meta.get_header_from_yaml(text.decode().split("\n")))


def from_arrow(table: Any, wanted: Sequence[Any] = ()) -> Table:
    """astropy writes a masked column as "flux" and "flux.mask", and a Time as "time.jd1" and
    "time.jd2", which add up to the Julian date."""
    pa = pyarrow()
    header = _astropy_header(table)
    notes = {entry["name"]: entry for entry in header.get("datatype", [])}
    kinds = header.get("meta", {}).get("__serialized_columns__", {})
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    columns = []
    families: dict[str, list[Listed]] = {}
    for field, cells in zip(table.schema, table.columns, strict=True):
        name, _, part = field.name.rpartition(".") if header else (field.name, "", "")
        name = name if part in ("jd1", "data") else field.name
        if "list" in str(field.type):
            for family, listed in _lists(name, cells):
                families.setdefault(family, []).append(listed)
        if part in ("mask", "jd2") or ".location." in name or pa.types.is_nested(field.type):
            continue
        for mask in {f"{name}.mask", f"{field.name}.mask"} & set(table.column_names):
            cells = pa.compute.if_else(table[mask], None, cells)
        note = notes.get(field.name, {})
        unit = note.get("unit") or (field.metadata or {}).get(b"unit", b"").decode()
        column = replace(_column(name, cells, unit), description=note.get("description") or "")
        if part == "jd1":
            origin = None if kinds.get(name, {}).get("__class__", "").endswith("Delta") else MJD
            days = column.cells - (origin or 0) + table[f"{name}.jd2"].to_numpy()
            column = RawColumn(name, days, "d", origin=origin, is_time=True)
        columns.append(column)
    outer = with_meta(columns, header.get("meta", {}))
    return unnested(outer, _light_curves(families, wanted), wanted)


def read_arrow(data: bytes, wanted: Sequence[Any]) -> Table:
    pa = pyarrow()
    from pyarrow import feather, parquet

    try:
        reader = parquet if data.startswith(MARKS[0]) else feather
        return from_arrow(reader.read_table(pa.BufferReader(data)), wanted)
    except (pa.ArrowException, OSError) as problem:
        raise InputError(f"not a readable Parquet or Arrow file ({problem}); check it") from None


def files_in(folder: Path) -> list[Path]:
    """Its Parquet files, but for the sample that a HATS catalogue holds."""
    files = (f for f in sorted(folder.rglob("*")) if f.suffix in (".parquet", ".pq", ".parq"))
    return [f for f in files if f.is_file() and not f.name.startswith(("_", ".", "data_thumbnail"))]


def read_folder(folder: Path, wanted: Sequence[Any]) -> Table:
    """The names of its folders, as in band=g, are columns too."""
    pa = pyarrow()
    from pyarrow import dataset, parquet

    if not (names := list(map(str, files_in(folder)))):
        raise InputError("the folder holds no Parquet files; name one that does, or one file")
    try:
        # As text, since pyarrow would take object=007 for the number 7.
        keys = dict.fromkeys(re.findall(r"[/\\]([^/\\=]+)=", names[0].removeprefix(str(folder))))
        folders = pa.schema((key, pa.string()) for key in keys)
        schemas = [*map(parquet.read_schema, names), folders]
        rows = dataset.dataset(
            names,
            pa.unify_schemas(schemas, promote_options="permissive"),
            partitioning=dataset.partitioning(folders, flavor="hive"),
            partition_base_dir=str(folder),
        )
        return from_arrow(rows.to_table(), wanted)
    except (pa.ArrowException, OSError) as problem:
        raise InputError(f"cannot read its Parquet files ({problem}); check them") from None
