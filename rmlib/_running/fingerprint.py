"""All that a user's part depends on, so that a survey notices when any of it changes."""

import inspect
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .lag_table import checksum


def is_users(code: FunctionType | type) -> bool:
    """False for a function or class of Python, of rmlib or of any installed package."""
    file = getattr(sys.modules.get(code.__module__), "__file__", None) or ""
    package = code.__module__.partition(".")[0]
    return not (package in {"rmlib", *sys.stdlib_module_names} or "-packages" in file)


def _names(code: CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _pieces(value: Any) -> Any:
    """What a value is made of. A user's code brings the variables that it reads."""
    if isinstance(value, FunctionType):
        read = {name: value.__globals__.get(name) for name in _names(value.__code__)}
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        return value.__code__, value.__defaults__, enclosed, read
    if isinstance(value, type):
        members = {k: x for k, x in vars(value).items() if k[:2] != "__" or inspect.isfunction(x)}
        return value.__bases__, members
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names
    if isinstance(value, dict):
        return sorted(value.items(), key=lambda item: str(item[0]))
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, list | tuple):
        return value
    try:
        recipe = value.__reduce_ex__(2)  # from which pickle would rebuild it
    except TypeError:  # It cannot be sent to a worker either.
        return [type(value), getattr(value, "fget", None), getattr(value, "__func__", None)]
    return [list(x) if isinstance(x, Iterator) else x for x in recipe]


def fingerprint(value: Any, within: tuple[int, ...] = ()) -> str:
    """A checksum that is the same for an equal value in another run."""
    if isinstance(value, str | bytes | int | float | complex | None):
        return checksum(value)
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, FunctionType | type) and not is_users(value):
        return value.__qualname__
    if id(value) in within:
        return "itself"
    if type(value) is np.ndarray and value.dtype != object:
        return checksum((value.dtype.str, value.shape, checksum(value.tobytes())))
    return checksum([fingerprint(piece, (*within, id(value))) for piece in _pieces(value)])
