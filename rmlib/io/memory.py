"""Tables in memory: astropy's, pandas', mappings and arrays."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..base.checks import InputError
from ..core import times
from ..core.times import MJD
from .table import RawColumn, Table, is_known


def as_column(heading: object, cells: Any, unit: str = "") -> RawColumn:
    unit = unit or str(getattr(cells, "unit", None) or "")
    if dated := times.as_days(cells):
        return RawColumn(str(heading), dated[0], "d", origin=dated[1], is_time=True)
    mask = getattr(cells, "mask", False) if isinstance(cells, np.ndarray) else False
    array = np.asarray(cells)
    single = array.dtype.kind == "f" and array.dtype.itemsize < 8
    if array.dtype.kind == "f" or (
        array.dtype.kind in "iu" and np.abs(array).max(initial=0) < 1e15
    ):
        array = np.where(mask, np.nan, array.astype(float))
    else:  # A long identifier would lose its last digits as a float.
        words = [c.decode(errors="replace") if isinstance(c, bytes) else str(c) for c in array]
        array = np.where(mask, "", np.array([word.strip() for word in words], dtype=object))
    description = getattr(getattr(cells, "info", None), "description", None) or ""
    return RawColumn(str(heading), array, unit, description=description, single_precision=single)


def like(template: RawColumn, cells: Any) -> RawColumn:
    """These cells, with all that is known of the column that they were taken from."""
    found = as_column(template.heading, cells)
    if found.is_time:
        return found
    single = found.single_precision or template.single_precision
    return replace(template, cells=found.cells, lines=None, single_precision=single)


def _is_split_date(cells: Any) -> bool:
    if cells.shape[1:] != (2,) or getattr(cells, "dtype", np.dtype(object)).kind != "f":
        return False
    return bool(((cells[:, 0] > 2.4e6) & (cells[:, 0] < 2.5e6)).any())


def with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """An index that has a name, or holds times, is a column too."""
    if isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex) and not frame.index.name:
        frame = frame.rename_axis("time")
    return frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame


def _from_pandas(frame: pd.DataFrame) -> Table:
    frame = with_index(frame)
    first = frame.iloc[0].items() if len(frame) else []
    lists = [name for name, cell in first if isinstance(cell, list | tuple | np.ndarray)]
    if any(is_known(str(name)) for name in lists):
        try:
            frame = frame.explode(lists).infer_objects()
        except ValueError:
            raise InputError("the lists in one row differ in length; correct that row") from None
    # pandas numbers the columns of a table that had no header.
    return Table([as_column(name if isinstance(name, str) else "", c) for name, c in frame.items()])


def from_astropy(table: Any) -> Table:
    columns = []
    for name, cells in table.columns.items():
        if _is_split_date(cells):
            # astropy stores a Time as two numbers that add up to the Julian date.
            days = np.asarray(cells[:, 0]) - MJD + np.asarray(cells[:, 1])
            columns.append(RawColumn(name, days, "d", origin=MJD, is_time=True))
        elif len(table) == 1 and len(cells.shape) == 2:  # one row, whose cells are whole columns
            columns.append(as_column(name, cells[0]))
            columns[-1].unit = str(cells.unit or "")
        elif len(cells.shape) == 1:
            columns.append(as_column(name, cells))
    longest = max((len(c.cells) for c in columns), default=0)
    return with_meta([c for c in columns if len(c.cells) == longest], table.meta)


def with_meta(columns: list[RawColumn], meta: Mapping[Any, Any]) -> Table:
    """The table of these columns, with the keywords and comments in astropy's ``meta``."""
    keywords = {str(key).upper(): value for key, value in meta.items()}
    return Table(columns, keywords, [str(line) for line in keywords.get("COMMENTS", [])])


def read_memory(source: Any) -> Table:
    if isinstance(source, pd.DataFrame):
        return _from_pandas(source)
    if hasattr(source, "colnames"):
        return from_astropy(source)
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {name: source[name] for name in source.dtype.names}
    try:
        if isinstance(source, Mapping):
            found = [as_column(name, cells) for name, cells in source.items()]
        else:
            by_column = source if len(source) == 3 else np.ma.asarray(source).T
            found = [as_column("", cells) for cells in by_column]
        if len({c.cells.shape for c in found}) == 1 == found[0].cells.ndim:
            return Table(found)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"cannot use this {type(source).__name__}; give a path, a table, or arrays of time, flux "
        "and error of one length"
    )
