"""The pairs of epochs that meet as one curve slides past the other."""

import math
from typing import NamedTuple

import numpy as np

from .._basics import Array
from .._lanes import kernel

_LEAST_TILE = 512  # epochs
_PAIRS_A_LAG = 10  # in a tile, or the lags would cost more than the crossings


class Crossings(NamedTuple):
    """Pairs of epochs, by tile and then by the first lag that has reached their difference.

    A tile is a stretch of the continuum. The sums add up over tiles, so a long curve is swept one
    tile at a time, which stays in the processor's cache.
    """

    continuum: np.ndarray  # indices of epochs
    line: np.ndarray
    past: Array  # how far that lag is beyond the difference
    edges: np.ndarray  # for each tile and lag, where the pairs before it, then on it, begin
    tile: int  # epochs in a tile
    first: np.ndarray  # for each continuum epoch, the first line epoch not crossed before the grid


@kernel
def _bin(
    found: Crossings,
    last: np.ndarray,
    times: tuple[Array, Array, Array],
    tolerance: float,
    bins: np.ndarray,
) -> None:
    """A pair goes in bin 2k if it comes before lag k, and in 2k + 1 if it is on it."""
    continuum, line, lags = times
    p = 0
    for i in range(continuum.size):
        k = 0
        for j in range(found.first[i], last[i]):
            apart = line[j] - continuum[i]
            while k < lags.size - 1 and lags[k] + tolerance < apart:
                k += 1
            before = 2 * (i // found.tile * lags.size + k)
            bins[p] = before + 1 if lags[k] - tolerance <= apart else before
            p += 1


@kernel
def _place(
    found: Crossings,
    last: np.ndarray,
    times: tuple[Array, Array, Array],
    ends: np.ndarray,
    bins: np.ndarray,
) -> None:
    continuum, line, lags = times
    p = 0
    for i in range(continuum.size):
        for j in range(found.first[i], last[i]):
            place = ends[bins[p]]
            found.continuum[place] = i
            found.line[place] = j
            found.past[place] = lags[bins[p] // 2 % lags.size] - (line[j] - continuum[i])
            ends[bins[p]] += 1
            p += 1


def find_crossings(continuum: Array, line: Array, lags: Array, tolerance: float) -> Crossings:
    """List the pairs of epochs whose difference lies within the sorted lags, by a counting sort."""
    first = np.searchsorted(line, continuum + (lags[0] - tolerance))
    last = np.searchsorted(line, continuum + (lags[-1] + tolerance), side="right")
    count = int((last - first).sum())
    tile = max(_LEAST_TILE, _PAIRS_A_LAG * lags.size * continuum.size // (count + 1))
    edges = np.zeros(2 * lags.size * math.ceil(continuum.size / tile) + 1, np.uint64)
    index_c, index_l = np.empty((2, count), np.uint32)
    bins = np.empty(count, np.int32)
    found = Crossings(index_c, index_l, np.empty(count), edges, tile, first)
    _bin(found, last, (continuum, line, lags), tolerance, bins)
    edges[1:] = np.bincount(bins, minlength=edges.size - 1).cumsum()
    _place(found, last, (continuum, line, lags), edges.astype(np.intp), bins)
    return found
