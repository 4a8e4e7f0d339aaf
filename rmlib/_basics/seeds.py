"""From a user's seed to a generator of random numbers."""

import secrets
from numbers import Integral

import numpy as np

from .._problems import InputError, check_count
from .types import Seed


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
