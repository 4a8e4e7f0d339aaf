"""LANES resampled copies of a curve, as straight lines between the epochs that each one kept."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._basics import Array
from .._lanes import LANES, Lanes, aligned, get, inline, pack, put, splat, sqrt, unpack, where

# Vectors of the table. With m- and m+ the slopes on either side, KINK is m+ - m- and SLOPES is
# m+ + m-.
FLUX, KINK, SLOPES = range(3)

# Each flag has a bit for each draw. An epoch is inside from the draw's first up to, but not at, its
# last, and both of those are ends.
_FLAGS = np.dtype([(name, np.uint8) for name in ("kept", "inside", "first", "end")])

# Flux noise is one of 65,536 equally likely normal quantiles: a look-up is several times cheaper
# than a ziggurat draw, and no percentile of the lags can tell them apart.
NORMAL = ndtri((np.arange(2**16) + 0.5) / 2**16).astype(np.float32)


class Knots(NamedTuple):
    """A curve and its work space. The tables are flat, so that an epoch's place is a constant
    multiple of its number."""

    time: Array
    flux: Array
    error: Array
    table: Array
    flags: np.ndarray
    counts: Array  # how often each draw picked the epoch


def knots_of(time: Array, flux: Array, error: Array) -> Knots:
    table = aligned(1, 3 * LANES * time.size)
    counts = aligned(1, LANES * time.size)
    return Knots(time, flux, error, table, np.empty(time.size, _FLAGS), counts)


@inline
def at(knots: Knots, i: int, vector: int) -> Lanes:
    return get(knots.table, 0, 3 * i + vector)


@inline
def _set(knots: Knots, i: int, vector: int, value: Lanes) -> None:
    put(knots.table, 0, 3 * i + vector, value)


@inline
def pick(knots: Knots, seeds: np.ndarray, normal: np.ndarray, subset: bool) -> None:
    """Fill in the counts, and put unit noise in FLUX.

    Each row of ``seeds`` starts an SFC64 generator. It is NumPy's, written out because fetching the
    words takes longer than using them. A word's low half picks an epoch, and its top is the noise.
    """
    word = np.uint64
    for i in range(knots.time.size):
        put(knots.counts, 0, i, splat(0.0 if subset else 1.0))
    for lane in range(LANES):
        a = seeds[lane, 0]
        b = seeds[lane, 1]
        c = seeds[lane, 2]
        for i in range(knots.time.size):
            bits = a + b + word(i)
            a = b ^ b >> word(11)
            b = c * word(9)
            c = (c << word(24) | c >> word(40)) + bits
            picked = (bits & word(0xFFFFFFFF)) * word(knots.time.size) >> word(32)
            knots.counts[0, picked * word(LANES) + word(lane)] += 1.0 if subset else 0.0
            knots.table[0, word(3 * LANES * i + lane)] = normal[bits >> word(48)]


@inline
def join(knots: Knots) -> None:
    """Scale the noise, draw the lines, and flag each draw's ends."""
    time = knots.time
    flags = knots.flags
    next_time = splat(0)
    next_flux = splat(0)
    later = 0
    for i in range(time.size - 1, -1, -1):
        count = get(knots.counts, 0, i)
        kept = count > 0
        flux = knots.flux[i] + knots.error[i] * at(knots, i, FLUX) / sqrt(count)
        _set(knots, i, FLUX, flux)
        _set(knots, i, SLOPES, where(unpack(later), (next_flux - flux) / (next_time - time[i]), 0))
        next_time = where(kept, time[i], next_time)
        next_flux = where(kept, flux, next_flux)
        flags[i].kept = pack(kept)
        flags[i].inside = later
        later |= pack(kept)
    before = splat(0)
    flux = splat(0)
    then = 0.0
    earlier = 0
    for i in range(time.size):
        kept = unpack(flags[i].kept)
        after = where(kept, at(knots, i, SLOPES), before)
        flux = where(kept, at(knots, i, FLUX), flux + before * (time[i] - then))
        _set(knots, i, FLUX, flux)
        _set(knots, i, KINK, after - before)
        _set(knots, i, SLOPES, after + before)
        flags[i].first = pack(kept) & ~earlier
        flags[i].end = pack(kept) & ~(earlier & flags[i].inside)
        before = after
        then = time[i]
        earlier = earlier | pack(kept)
        flags[i].inside &= earlier
