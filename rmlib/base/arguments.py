"""What functions are given: arrays, ranges, seeds and astropy's quantities."""

import secrets
from datetime import timedelta
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .checks import InputError, check_count

Array = NDArray[np.float64]
Range = tuple[float, float]
Rng = np.random.Generator
Seed = int | np.random.SeedSequence | np.random.Generator | None


# From a user's seed to a generator of random numbers.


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
