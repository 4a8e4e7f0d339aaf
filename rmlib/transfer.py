"""Transfer functions for :func:`rmlib.simulate`.

Each is a shape: given the mean lag and a width, it returns fine delays and their weights, with any
origin and any normalisation. :func:`response` places it so that its mean is the lag exactly. Any
such function will do::

    def exponential(lag, width):
        delays = np.linspace(0, 10 * width, 2000)
        return delays, np.exp(-delays / width)
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .base.checks import Array, InputError, in_days

__all__ = [
    "DoubleExponential",
    "FlatRegion",
    "Forward",
    "Isosceles",
    "LongTail",
    "Ring",
    "ThickShell",
    "ThinDisc",
    "TopHat",
    "TwoPeaks",
    "response",
]


Transfer = Callable[[float, float], tuple[Array, Array]]

_U = (np.arange(6000) + 0.5) / 6000


@dataclass(frozen=True)
class TopHat:
    """Equal weight over the width."""

    def __call__(self, lag: float, width: float) -> tuple[Array, Array]:
        return width * _U, np.ones_like(_U)


@dataclass(frozen=True)
class Isosceles:
    """A symmetric triangle."""

    def __call__(self, lag: float, width: float) -> tuple[Array, Array]:
        return width * _U, np.minimum(_U, 1 - _U)


@dataclass(frozen=True)
class Forward:
    """A triangle that peaks at its shortest delay."""

    def __call__(self, lag: float, width: float) -> tuple[Array, Array]:
        return width * _U, 1 - _U


@dataclass(frozen=True)
class LongTail:
    """Two forward triangles from one start. The second is ten times as wide, and has this share
    of the area."""

    tail: float

    def __call__(self, lag: float, width: float) -> tuple[Array, Array]:
        peak = 10 * (1 - self.tail) * np.maximum(1 - 10 * _U, 0)
        return 10 * width * _U, peak + self.tail * (1 - _U)


@dataclass(frozen=True)
class DoubleExponential:
    """Rises over one width and decays over two."""

    def __call__(self, lag: float, width: float) -> tuple[Array, Array]:
        x = 30 * _U
        return width * x, -np.expm1(-x) * np.exp(-x / 2)


@dataclass(frozen=True)
class Ring:
    """A thin ring seen edge-on, whose radius in light days is the lag."""

    def __call__(self, lag: float, width: float) -> tuple[Array, Array]:
        if lag <= 0:
            raise InputError(f"a ring cannot have a lag of {lag:.3g} d; give a positive true lag")
        return -lag * np.cos(np.pi * _U), np.ones_like(_U)


@dataclass(frozen=True)
class ThinDisc:
    """One wavelength of a thin accretion disc under a central lamp, at an inclination in degrees.

    The temperature falls as the radius to the power 3/4, and each ring responds as a black body.
    """

    inclination: float = 30

    def __call__(self, lag: float, width: float) -> tuple[Array, Array]:
        radius = 60 * _U[::6]
        x = radius**0.75  # photon energy over kT
        return _rings(lag, radius, radius * x / np.sinh(x / 2) ** 2, self.inclination)


@dataclass(frozen=True)
class FlatRegion:
    """A flat broad-line region at an inclination in degrees, whose outer radius is ``extent``
    times its inner one. Each octave of radius responds equally."""

    inclination: float = 45
    extent: float = 10

    def __call__(self, lag: float, width: float) -> tuple[Array, Array]:
        radius = self.extent ** _U[::6]
        return _rings(lag, radius, np.ones_like(radius), self.inclination)


@dataclass(frozen=True)
class ThickShell:
    """A spherical shell whose outer radius is ``extent`` times its inner one.

    Each radius responds equally, with a top-hat from zero to twice its light-travel time.
    """

    extent: float = 4

    def __call__(self, lag: float, width: float) -> tuple[Array, Array]:
        return _stretched(lag, _U, np.log(1 / np.maximum(_U, 1 / self.extent)))


@dataclass(frozen=True)
class TwoPeaks:
    """Two Gaussian zones. The outer has the ``share`` of the area, and ``ratio`` times the delay.

    The standard deviation of each is a fifth of its delay.
    """

    ratio: float = 3
    share: float = 0.4

    def __call__(self, lag: float, width: float) -> tuple[Array, Array]:
        delays = 2 * self.ratio * _U
        inner, outer = (np.exp(-12.5 * (delays / at - 1) ** 2) / at for at in (1, self.ratio))
        return _stretched(lag, delays, (1 - self.share) * inner + self.share * outer)


def _stretched(lag: float, delays: Array, weights: Array) -> tuple[Array, Array]:
    """A geometry has no width of its own: all its delays grow with its size."""
    if lag <= 0:
        raise InputError(f"this geometry cannot have a lag of {lag:.3g} d; give a positive one")
    return delays * lag / np.average(delays, weights=weights), weights


def _rings(lag: float, radius: Array, weights: Array, inclination: float) -> tuple[Array, Array]:
    """The response of coplanar rings, whose delays are r (1 + sin i cos azimuth)."""
    around = 1 + math.sin(math.radians(inclination)) * np.cos(np.pi * _U[30::60])
    delays = np.outer(radius, around).ravel()
    binned, edges = np.histogram(delays, 1500, weights=np.repeat(weights, around.size))
    return _stretched(lag, (edges[1:] + edges[:-1]) / 2, binned)


def response(transfer: Transfer, lag: float, width: float) -> tuple[Array, Array]:
    """Rising delays and weights that sum to one, whose mean is ``lag``.

    Args:
        transfer: A shape from this module, or your own function.
        lag: The mean delay in days.
        width: The width in days, for a shape that has one.

    Returns:
        The delays in days, and their weights, as two arrays of one length.
    """
    lag = in_days(lag)
    width = in_days(width)
    delays, weights = map(np.asarray, transfer(lag, width))
    if not (delays.ndim == 1 and delays.shape == weights.shape and 0 < weights.sum() < np.inf):
        raise InputError(
            "give a transfer function that returns delays and as many weights, of positive sum"
        )
    order = np.argsort(delays, kind="stable")
    delays = delays[order]
    weights = weights[order] / weights.sum()
    return delays + lag - weights @ delays, weights


def convolve(grid: Array, signal: Array, delays: Array, weights: Array) -> tuple[Array, Array]:
    """Convolve a signal on a regular grid; return the times that it fully drives, and the echo.

    Each weight is shared between the two nearest grid delays. That convolves the signal's linear
    interpolant exactly, so the grid does not move the mean lag.
    """
    step = (grid[-1] - grid[0]) / (grid.size - 1)
    first = math.floor(delays[0] / step)
    beyond, cell = np.modf(delays / step - first)
    cells = np.concatenate([cell, cell + 1]).astype(int)
    kernel = np.bincount(cells, np.concatenate([weights * (1 - beyond), weights * beyond]))
    size = fft.next_fast_len(signal.size, real=True)
    circular = fft.irfft(fft.rfft(signal, size) * fft.rfft(kernel, size), size)
    driven = slice(kernel.size - 1, signal.size)
    return grid[driven] + first * step, circular[driven]
