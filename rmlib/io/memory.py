"""Tables in memory: astropy's, pandas', mappings and arrays. Their cells may be whole columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..base.checks import InputError
from ..core import times
from ..core.times import MJD
from .table import RawColumn, Table, is_known
from .values import tidy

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
        array = np.where(mask, np.nan, array.astype(float))
    else:
        array = np.where(mask, "", tidy(array.astype(object)))
    description = getattr(getattr(cells, "info", None), "description", None) or ""
    return RawColumn(str(heading), array, unit, description=description, single_precision=single)


def _listed(heading: object, cells: Sequence[Any] | np.ndarray) -> Listed:
    lists = [np.ma.ravel(() if cell is None else cell) for cell in cells]
    unit = str(getattr(cells, "unit", None) or "")
    return as_column(heading, np.ma.concatenate(lists), unit), np.array(list(map(len, lists)))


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


def _from_pandas(frame: pd.DataFrame, wanted: Sequence[Any]) -> Table:
    """An index that has a name, or holds times, is a column too."""
    if isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex) and not frame.index.name:
        frame = frame.rename_axis("time")
    frame = frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame
    columns, lists = [], []
    for name, cells in frame.items():
        heading = name if isinstance(name, str) else ""  # pandas numbers those that had none.
        if len(cells) and isinstance(cells.iloc[0], list | tuple | np.ndarray):
            lists.append(_listed(heading, cells))
        else:
            columns.append(as_column(heading, cells))
    return unnested(Table(columns), lists, wanted)


def _is_split_date(cells: Any) -> bool:
    if cells.shape[1:] != (2,) or getattr(cells, "dtype", np.dtype(object)).kind != "f":
        return False
    return bool(((cells[:, 0] > 2.4e6) & (cells[:, 0] < 2.5e6)).any())


def from_astropy(table: Any, wanted: Sequence[Any] = ()) -> Table:
    columns, lists = [], []
    for name, cells in table.columns.items():
        if _is_split_date(cells):
            # astropy stores a Time as two numbers that add up to the Julian date.
            days = np.asarray(cells[:, 0]) - MJD + np.asarray(cells[:, 1])
            columns.append(RawColumn(name, days, "d", origin=MJD, is_time=True))
        elif len(cells) and isinstance(cells, np.ndarray) and np.ndim(cells[0]):
            lists.append(_listed(name, cells))
        else:
            columns.append(as_column(name, cells))
    return unnested(with_meta(columns, table.meta), lists, wanted)


def with_meta(columns: list[RawColumn], meta: Mapping[Any, Any]) -> Table:
    """The table of these columns, with the keywords and comments in astropy's ``meta``."""
    keywords = {str(key).upper(): value for key, value in meta.items()}
    return Table(columns, keywords, [str(line) for line in keywords.get("COMMENTS", [])])


def read_memory(source: Any, wanted: Sequence[Any] = ()) -> Table:
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {name: source[name] for name in source.dtype.names}
    try:
        if isinstance(source, pd.DataFrame):
            return _from_pandas(source, wanted)
        if hasattr(source, "colnames"):
            return from_astropy(source, wanted)
        if isinstance(source, Mapping):
            found = [as_column(name, cells) for name, cells in source.items()]
        else:
            by_column = source if len(source) <= 3 else np.ma.asarray(source).T
            found = [as_column("", cells) for cells in by_column]
        if len({c.cells.shape for c in found}) == 1:
            return Table(found)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"cannot use this {type(source).__name__}; give a path, a table, or arrays of time, flux "
        "and error of one length"
    )
