"""A result as an ECSV file.

The table has the samples, with the step and the walker of each. Its ``meta`` has the ``format``,
the ``version`` of rmlib, and the ``result``: nested plain values, in which an object is a mapping
of its ``kind`` and its ``fields``.
"""

import dataclasses
import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__, _files
from .._basics import Array
from .._model import Parameter, Part, summary
from .._problems import InputError
from .._sampling import WALKERS

FORMAT = 1
_OTHER_FORMATS = (".fits", ".fit", ".h5", ".hdf5", ".json", ".npz", ".pkl", ".gz")


def _encode(value: Any, columns: Mapping[int, str]) -> Any:
    """A value as plain YAML. ``columns`` names, by their ids, the arrays that are in the table."""
    if isinstance(value, np.ndarray):
        if id(value) in columns:
            return {"kind": "column", "name": columns[id(value)], "size": value.size}
        return np.array(value)
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [_encode(item, columns) for item in value]
    if isinstance(value, Parameter):
        return {"kind": "Parameter", "fields": dict(value._asdict())}
    if type(value) is tuple:
        return {"kind": "tuple", "items": _encode(list(value), columns)}
    if isinstance(value, dict):  # as pairs, since YAML would sort the keys
        return {"kind": "dict", "items": _encode([list(pair) for pair in value.items()], columns)}
    if isinstance(value, Part):
        return _encode_part(value)
    kind = type(value)
    if dataclasses.is_dataclass(kind) and kind.__module__.startswith("rmlib."):
        fields = {
            f.name: _encode(getattr(value, f.name), columns) for f in dataclasses.fields(kind)
        }
        return {"kind": kind.__name__, "fields": fields}
    raise InputError(f"cannot save a {type(value).__name__}; give numbers, text or arrays")


def _encode_part(part: Part) -> dict[str, Any]:
    """A part as plain YAML. Its attributes are left out if any of them cannot be saved."""
    entry = summary(part)
    try:
        entry["fields"] = {name: _encode(value, {}) for name, value in vars(part).items()}
    except InputError:
        entry["fields"] = None
    return {"kind": "part"} | entry


def save(
    result: Any,
    columns: Mapping[str, tuple[Array, str]],
    path: str | os.PathLike,
    inputs: list[Path],
) -> None:
    from astropy.table import Column, Table

    path = Path(path)
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"cannot write {path.suffix} files; name one that ends in .ecsv")
    _files.check_writable(path, inputs, "path", "saved fit")
    table = Table()
    for name, (samples, unit) in columns.items():
        table[name] = Column(samples, unit="d") if unit == "d" else samples
    if not {"step", "walker"} & set(columns):
        table["step"], table["walker"] = np.divmod(np.arange(len(table)), WALKERS)
    names = {id(samples): name for name, (samples, _) in columns.items()}
    table.meta = {"format": FORMAT, "version": __version__, "result": _encode(result, names)}
    text = io.StringIO()
    table.write(text, format="ascii.ecsv")
    _files.replace(path, text.getvalue().encode())
