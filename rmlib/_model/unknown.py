"""Stand-ins for the parts of a saved model whose classes the session has not defined."""

from collections.abc import Mapping
from typing import Any, NoReturn

from .._problems import InputError
from .drivers import DampedRandomWalk
from .parameters import Parameter
from .part import Part
from .responses import Response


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
    role = "part"
    if isinstance(part, DampedRandomWalk):
        role = "driver"
    elif isinstance(part, Response):
        role = "response"
    return {
        "name": part.name if isinstance(part, _Unknown) else type(part).__name__,
        "role": role,
        "curve": part.curve,
        "parameters": [list(parameter) for parameter in part.parameters],
    }


def stand_in(entry: Mapping[str, Any]) -> Part:
    """A part with this ``summary``."""
    return _STAND_INS[entry["role"]](entry)


def is_defined(*parts: Part) -> bool:
    return not any(isinstance(part, _Unknown) for part in parts)
