"""A result as an ECSV file.

The table has the samples, with the step and the walker of each. Its ``meta`` has the ``format``,
the ``version`` of rmlib, and the ``result``: nested plain values, in which an object is a mapping
of its ``kind`` and its ``fields``.
"""

import dataclasses
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from .. import __version__
from ..base import files
from ..base.checks import Array, InputError
from ..core.estimate import Estimate
from ..core.part import AnyResponse, DampedRandomWalk, Parameter, Part
from ..fast.sampler import WALKERS
from .parts import Response

FORMAT = 2
_OTHER_FORMATS = (".fits", ".fit", ".h5", ".hdf5", ".json", ".npz", ".pkl", ".gz")


def _encode(value: Any, columns: Mapping[int, str]) -> Any:
    """A value as plain YAML. ``columns`` names, by their ids, the arrays that are in the table."""
    if isinstance(value, np.ndarray):
        if id(value) in columns:
            return {"kind": "column", "name": columns[id(value)], "size": value.size}
        return np.array(value)
    if isinstance(value, np.generic | float):  # A probability is a float with an error.
        return value.item() if isinstance(value, np.generic) else float(value)
    if value is None or isinstance(value, bool | int | str):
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
    # A result's lags point back to it, and are made again as it is loaded.
    kind = Estimate if hasattr(value, "source") and isinstance(value, Estimate) else type(value)
    if dataclasses.is_dataclass(kind) and kind.__module__.startswith("rmlib."):
        names = [field.name for field in dataclasses.fields(kind)]
        fields = {name: _encode(getattr(value, name), columns) for name in names}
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
    result: Any, columns: Mapping[str, tuple[Array, str]], path: Path, overwrite: bool
) -> None:
    from astropy.table import Column, Table

    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"cannot write {path.suffix} files; name one that ends in .ecsv")
    inputs = [file for curve in result.curves for file in curve._files]
    files.check_writable(path, "saved fit", overwrite, inputs)
    table = Table()
    for name, (samples, unit) in columns.items():
        table[name] = Column(samples, unit="d") if unit == "d" else samples
    if not {"step", "walker"} & set(columns):
        table["step"], table["walker"] = np.divmod(np.arange(len(table)), WALKERS)
    names = {id(samples): name for name, (samples, _) in columns.items()}
    table.meta = {"format": FORMAT, "version": __version__, "result": _encode(result, names)}
    text = io.StringIO()
    table.write(text, format="ascii.ecsv")
    files.replace(path, text.getvalue().encode())


# Stand-ins for the parts of a saved model whose classes the session has not defined.


class _Unknown(Part):
    """It has the part's name and parameters, and refuses to compute."""

    def __init__(self, entry: Mapping[str, Any]) -> None:
        self.name = entry["name"]
        self.curve = entry["curve"]
        self.parameters = tuple(Parameter(*fields) for fields in entry["parameters"])

    def _refuse(self, *_: Any) -> NoReturn:
        raise InputError(
            f"the model's part {self.name} is not defined here; define that class, with the same "
            "parameters and only numbers or text as its attributes, and load the file again"
        )

    priors = terms = exponentials = _refuse  # type: ignore[assignment]

    def __repr__(self) -> str:
        return f"<undefined part {self.name}>"


class _UnknownDriver(_Unknown, DampedRandomWalk):
    pass


class _UnknownResponse(_Unknown, Response):
    pass


_STAND_INS = {"driver": _UnknownDriver, "response": _UnknownResponse, "part": _Unknown}


def summary(part: Part) -> dict[str, Any]:
    """What tells one kind of part from another, as plain values."""
    roles = {"driver": DampedRandomWalk, "response": AnyResponse, "part": Part}
    return {
        "name": part.name if isinstance(part, _Unknown) else type(part).__name__,
        "role": next(role for role, kind in roles.items() if isinstance(part, kind)),
        "curve": part.curve,
        "parameters": [list(parameter) for parameter in part.parameters],
    }


def stand_in(entry: Mapping[str, Any]) -> Part:
    """A part with this ``summary``."""
    return _STAND_INS[entry["role"]](entry)


def is_defined(*parts: Part) -> bool:
    return not any(isinstance(part, _Unknown) for part in parts)
