"""The responses of `studies.shapes`. Each function takes a generator, and gives a shape."""

import numpy as np

from rmlib import transfer

_U = (np.arange(3000) + 0.5) / 3000


def _stretched(weights: np.ndarray, delays: np.ndarray = _U) -> transfer.Transfer:
    """The shape with these weights at these delays, all of which grow with the lag."""
    return lambda lag, width: (delays * lag / np.average(delays, weights=weights), weights)


def clumps(rng: np.random.Generator) -> transfer.Transfer:
    """Three to six bumps, placed at random."""
    count = rng.integers(3, 7)
    places, sizes = rng.uniform(0, 0.8, count), rng.uniform(0.02, 0.1, count)
    bumps = np.exp(-0.5 * ((_U[:, None] - places) / sizes) ** 2)
    return _stretched(bumps @ (rng.random(count) / sizes))


KNOWN = {
    "top-hat": lambda rng: transfer.TopHat(),
    "thin disc": lambda rng: transfer.ThinDisc(),
    "thick shell": lambda rng: transfer.ThickShell(),
    "flat region": lambda rng: transfer.FlatRegion(),
    "two peaks": lambda rng: transfer.TwoPeaks(),
    "clumps": clumps,
    "ramp": lambda rng: _stretched(_U),  # the reverse of a tail
    "power law": lambda rng: _stretched((1 + 30 * _U) ** -2),  # heavier than any exponential
}
