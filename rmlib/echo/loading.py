"""A result from the file that ``saving`` wrote. Loading runs no code from the file."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..base import migrations
from ..base.checks import InputError
from ..core.curves import Calibration, LightCurve, Reading
from ..core.estimate import Estimate, Quantity
from ..core.iccf import CrossCorrelation
from ..core.model import Model
from ..core.part import LogUniform, Parameter, Part, Uniform
from .disc import Disc
from .lens import Delay
from .measurement import Measurement
from .posterior import Posterior, median_lags
from .saving import FORMAT, is_defined, stand_in, summary

_RESULTS = CrossCorrelation, Delay, Disc, Estimate, Measurement, Posterior, Quantity
_OTHERS = Calibration, LightCurve, LogUniform, Model, Parameter, Reading, Uniform
_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (*_RESULTS, *_OTHERS)}  # a file's choice


def _subclasses(kind: type[Part]) -> Iterator[type[Part]]:
    for subclass in kind.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)


def _decode_part(entry: Mapping[str, Any]) -> Part:
    """The latest class of that name which the session has defined, or else a stand-in."""
    try:
        settings = {name: _decode(value, {}) for name, value in entry["fields"].items()}
    except (AttributeError, KeyError):  # It held something that a file cannot.
        return stand_in(entry)
    for kind in reversed(list(_subclasses(Part))):
        if kind.__name__ == entry["name"]:
            part = object.__new__(kind)
            vars(part).update(settings)
            if all(entry[key] == value for key, value in summary(part).items()):
                return part
    return stand_in(entry)


def _decode(value: Any, table: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item, table) for item in value]
    if not isinstance(value, Mapping):
        return value
    if value["kind"] == "column":
        return np.array(table[value["name"]], float).reshape(value["size"])  # unless cut short
    if value["kind"] == "tuple":
        return tuple(_decode(value["items"], table))
    if value["kind"] == "dict":
        return dict(_decode(value["items"], table))
    if value["kind"] == "part":
        return _decode_part(value)
    fields = {name: _decode(field, table) for name, field in value["fields"].items()}
    if value["kind"] == "LightCurve":
        return LightCurve([0], [0], 1)._with(**fields)
    if value["kind"] == "Posterior" and "samples" not in fields:
        response = fields["model"].response
        known = is_defined(response)
        fields["samples"] = median_lags(response, fields["parameters"]) if known else np.empty(0)
    return _KINDS[value["kind"]](**fields)


def load(path: str | os.PathLike) -> Any:
    """Read the result that ``save`` wrote: a :class:`Posterior`, :class:`Delay`, :class:`Disc` or
    :class:`Measurement`, with its model, curves and seed.

    The file names a part of your own, but does not hold its code. Define that class before loading
    if you want predictions or likelihoods; the samples are there in any case.

    Args:
        path: The ECSV file.

    Returns:
        A result of the class that was saved.
    """
    from astropy.table import Table

    try:
        table = Table.read(Path(path).read_text(encoding="utf-8").split("\n"), format="ascii.ecsv")
        found = table.meta["format"]
        if found <= FORMAT:
            return _decode(migrations.saved_fit(table.meta["result"], found), table)
    except OSError as problem:
        raise InputError(f"cannot read {path} ({problem.strerror}); check the name") from None
    except (AttributeError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is not a whole saved result; name a file that a fit's save() wrote, "
            "or use rmlib.read for a light curve"
        ) from None
    raise InputError(f"{path} has format {found}, and this rmlib reads {FORMAT}; upgrade rmlib")
