"""What functions are given, the one error that rmlib raises about it, and its warnings."""

import difflib
import secrets
import threading
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from enum import IntEnum, auto
from itertools import islice
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class InputError(ValueError):
    """Input that rmlib cannot use. The message names the cause and the remedy."""


class Cause(IntEnum):
    """Why a lag may be wrong, the most serious first."""

    STRANGER = auto()  # a telescope that does not follow the others
    UPSIDE_DOWN = auto()
    SWAPPED = auto()
    NO_ECHO = auto()
    CLOSURE = auto()
    READING = auto()
    RANGE = auto()
    ALIAS = auto()
    UNCONVERGED = auto()
    MISFIT = auto()
    IMPRECISE = auto()
    TELESCOPES = auto()
    DROPPED_ROWS = auto()  # which a result reports as a fact


class Caution(NamedTuple):
    """One thing to be wary of, and why."""

    cause: Cause
    text: str


class RmlibWarning(UserWarning):
    """A result was computed, but needs care."""


_NOTES: ContextVar[list[Caution] | None] = ContextVar("notes", default=None)
_MOST_LISTED = 100
_FILTERS = threading.RLock()


def warn(message: str, stacklevel: int = 2, cause: Cause = Cause.READING) -> None:
    """Give a warning or, within ``collecting``, add it to the list with its cause."""
    caution = Caution(cause, message)
    if (notes := _NOTES.get()) is None:
        warnings.warn(message, RmlibWarning, stacklevel=stacklevel + 1)
    elif caution not in notes:
        notes.append(caution)


@contextmanager
def collecting() -> Iterator[list[Caution]]:
    """Gather this thread's warnings. ``warnings.catch_warnings`` would take all threads'."""
    notes: list[Caution] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)


@contextmanager
def quietly() -> Iterator[None]:
    """Silence another library, but not our own warnings.

    Threads take turns, or one would restore the other's filters.
    """
    with _FILTERS, warnings.catch_warnings(action="ignore"), collecting() as ours:
        yield
    for cause, text in ours:
        warn(text, cause=cause)


def check_positive(**values: float) -> None:
    for name, value in values.items():
        if not (isinstance(value, Real) and 0 < value < float("inf")):
            raise InputError(f"{name} is {value}; give a finite number above zero")


def check_count(name: str, value: int, least: int, most: int) -> None:
    if not (isinstance(value, Integral) and least <= value <= most):
        raise InputError(f"{name} is {value}; give a whole number from {least:,} to {most:,}")


def nearest(value: object, choices: Collection[str]) -> str | None:
    """The choice that this is a misspelling of, if any."""
    lowered = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(value).lower(), lowered, n=1, cutoff=0.75)
    return lowered[close[0]] if close else None


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        guess = nearest(value, choices)
        hint = f" (did you mean {guess}?)" if guess else ""
        listed = ", ".join(islice(choices, _MOST_LISTED))
        remedy = f"choose from {listed}" if listed else "there are none to choose from"
        raise InputError(f"unknown {name} {value!r}{hint}; {remedy}")


Array = NDArray[np.float64]
Range = tuple[float, float]
Rng = np.random.Generator
Seed = int | np.random.SeedSequence | np.random.Generator | None


def check_seed(seed: int) -> None:
    """Refuse anything but a whole number, which a run needs to be resumed or shared out."""
    check_count("seed", seed, 0, 2**63)


def generator(seed: Seed) -> np.random.Generator:
    if isinstance(seed, np.random.Generator):
        return seed
    try:
        return np.random.Generator(np.random.SFC64(seed))  # NumPy's fastest
    except (TypeError, ValueError):
        raise InputError(f"the seed is {seed!r}; give a whole number, zero or more") from None


def recorded(seed: Seed) -> tuple[np.random.Generator, int | None]:
    """The generator, and the number that would make it again. With no seed, one is drawn."""
    if seed is None:
        seed = secrets.randbits(63)
    return generator(seed), int(seed) if isinstance(seed, Integral) else None


# astropy's quantities as plain numbers in our units. Anything else is passed on as it is.


def in_unit(value: Any, unit: str) -> Any:
    """A quantity, or a tuple or a list that holds some, in a unit such as "km/s"."""
    if isinstance(value, tuple | list) and type(value) in (tuple, list):
        return type(value)(in_unit(item, unit) for item in value)
    if isinstance(value, timedelta) and unit == "d":
        return value / timedelta(days=1)
    if isinstance(value, np.ma.MaskedArray):  # as astropy's masked columns are
        value = np.ma.filled(value.astype(float), np.nan)
    if getattr(value, "unit", None) is not None:
        value = getattr(value, "quantity", value)  # A column of a table has its unit apart.
    if not hasattr(value, "to_value"):
        return value
    try:
        plain = np.asarray(value.to_value(unit), float)
    except (TypeError, ValueError):
        wanted = f"give it in {unit}, or a unit like that" if unit else "give a plain number"
        raise InputError(f"cannot use {value}; {wanted}") from None
    return plain if plain.ndim else float(plain)


def in_days(value: Any) -> Any:
    return in_unit(value, "d")


def in_angstroms(value: Any) -> Any:
    return in_unit(value, "Angstrom")
