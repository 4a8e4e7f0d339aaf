"""The interpolated cross-correlation at every lag, without interpolating at every lag.

Hold one curve, x, at its epochs and slide the linear interpolant of the other, y, past them. Each
sum in Pearson's r is then a piecewise polynomial in the lag, of degree two at most. Its
coefficients change only at a *crossing*, where an epoch of x passes an epoch of y. The sweep
carries the coefficients from lag to lag and applies the crossings in between, so the cost is
crossings + lags, not their product.

Resampled curves share one list of crossings, since an epoch left out has no weight and no change
of slope. So LANES draws run side by side.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..base.checks import Array
from .lanes import (
    LANES,
    Lanes,
    aligned,
    get,
    inline,
    kernel,
    load,
    pack,
    put,
    splat,
    sqrt,
    store,
    unpack,
    where,
)

# The pairs of epochs that meet as one curve slides past the other.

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


# LANES resampled copies of a curve, as straight lines between the epochs that each one kept.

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


# Flags for the sides on which a run is cut short.
BELOW = 1
ABOVE = 2

# n, sum x, sum x^2; then the Taylor coefficients in the lag of sum y, sum xy and sum y^2.
_SUMS = "n", "sx", "sxx", "y0", "y1", "xy0", "xy1", "yy0", "yy1", "yy2"
Sums = tuple[Lanes, ...]


@inline
def _enter(sums: Sums, weight: Lanes, x: Lanes, y: Lanes) -> Sums:
    """A point joins the overlap (weight 1) or leaves it (weight -1)."""
    n, sx, sxx, y0, y1, xy0, xy1, yy0, yy1, yy2 = sums
    wx = weight * x
    wy = weight * y
    return n + weight, sx + wx, sxx + wx * x, y0 + wy, y1, xy0 + wx * y, xy1, yy0 + wy * y, yy1, yy2


@inline
def _bend(sums: Sums, kink: Lanes, slopes: Lanes, x: Lanes, y: Lanes, past: float) -> Sums:
    """The slope under a point changed by ``kink``, at flux y, ``past`` days of lag ago."""
    n, sx, sxx, y0, y1, xy0, xy1, yy0, yy1, yy2 = sums
    rise = past * kink
    level = y + past * slopes
    y0 = y0 + rise
    y1 = y1 + kink
    xy0 = xy0 + x * rise
    xy1 = xy1 + x * kink
    yy0 = yy0 + rise * (y + level)
    yy1 = yy1 + kink * level
    yy2 = yy2 + kink * slopes
    return n, sx, sxx, y0, y1, xy0, xy1, yy0, yy1, yy2


@inline
def _slide(sums: Sums, step: float) -> Sums:
    """Re-expand the polynomials ``step`` further on; yy1 is half the derivative."""
    n, sx, sxx, y0, y1, xy0, xy1, yy0, yy1, yy2 = sums
    ahead = yy1 + step * yy2
    yy0 += step * (yy1 + ahead)
    return n, sx, sxx, y0 + step * y1, y1, xy0 + step * xy1, xy1, yy0, ahead, yy2


@inline
def _pearson(sums: Sums) -> Lanes:
    """r; 0 where either curve is flat over the overlap, and NaN where there is no overlap."""
    n, sx, sxx, sy, _, sxy, _, syy, _, _ = sums
    spread_x = n * sxx - sx * sx
    spread_y = n * syy - sy * sy
    r = (n * sxy - sx * sy) / sqrt(spread_x * spread_y)
    rounding = 1e-9 * n * n  # for curves of unit variance
    varies = (n > 1) & (spread_x > rounding) & (spread_y > rounding)
    return where(varies, r, where(n > 0, 0, np.nan))


@inline
def _zeros() -> Sums:
    zero = splat(0)
    return zero, zero, zero, zero, zero, zero, zero, zero, zero, zero


# In the next three steps, epoch i of the held curve meets epoch j of the slid one. ``way`` is +1
# if rising lags move the point forward along the slid curve (the line), and -1 if backward.


@inline
def _start(sums: Sums, held: Knots, i: int, slid: Knots, j: int, past: float, way: int) -> Sums:
    """Before the first lag, the point lies on the segment that follows epoch j."""
    weight = where(unpack(held.flags[i].kept & slid.flags[j].inside), 1, 0)
    x = at(held, i, FLUX)
    y = at(slid, j, FLUX)
    slope = 0.5 * way * (at(slid, j, SLOPES) + at(slid, j, KINK))
    return _bend(_enter(sums, weight, x, y), weight * slope, slope, x, y, past)


@inline
def _cross(sums: Sums, held: Knots, i: int, slid: Knots, j: int, past: float, way: int) -> Sums:
    """The point passes epoch j."""
    kink = where(unpack(held.flags[i].kept), at(slid, j, KINK), 0)
    x = at(held, i, FLUX)
    y = at(slid, j, FLUX)
    return _bend(sums, kink, way * at(slid, j, SLOPES), x, y, past)


@inline
def _cross_end(sums: Sums, held: Knots, i: int, slid: Knots, j: int, sign: int, way: int) -> Sums:
    """The point enters (sign +1) or leaves (-1) the draws for which epoch j is that end."""
    flags = slid.flags[j]
    draws = held.flags[i].kept & (flags.first if sign == way else flags.kept & ~flags.inside)
    x = at(held, i, FLUX)
    y = at(slid, j, FLUX)
    return _enter(sums, where(unpack(draws), sign, 0), x, y)


@inline
def _pool(totals: Array, k: int, sums: Sums, restart: bool) -> Sums:
    """Add one tile's sums at lag k to those of the tiles before it, and return the totals."""
    for n in range(len(sums)):
        store(totals, k, n * LANES, sums[n] if restart else sums[n] + load(totals, k, n * LANES))
    t = totals
    return (
        load(t, k, 0),
        load(t, k, LANES),
        load(t, k, 2 * LANES),
        load(t, k, 3 * LANES),
        sums[4],
        load(t, k, 5 * LANES),
        sums[6],
        load(t, k, 7 * LANES),
        sums[8],
        sums[9],
    )


@inline
def _sweep(
    r: Array,
    totals: Array,
    lags: Array,
    continuum: Knots,
    line: Knots,
    crossings: Crossings,
    tile: int,
) -> None:
    """Sweep one tile. After the last, ``r`` holds the mean of the two one-way correlations."""
    time_c = continuum.time
    time_l = line.time
    forward = _zeros()
    backward = _zeros()
    edges = crossings.edges
    for i in range(tile * crossings.tile, min((tile + 1) * crossings.tile, time_c.size)):
        first = crossings.first[i]
        if first:
            past = lags[0] - (time_l[first - 1] - time_c[i])
            forward = _start(forward, continuum, i, line, first - 1, past, 1)
        for j in range(first, crossings.first[min(i + 1, time_c.size - 1)]):
            past = lags[0] - (time_l[j] - time_c[i])
            backward = _start(backward, line, j, continuum, i, past, -1)

    for k in range(lags.size):
        place = 2 * (tile * lags.size + k)
        begin = edges[place]
        ties = edges[place + 1]
        stop = edges[place + 2]
        step = lags[k] - lags[max(k - 1, 0)]
        forward = _slide(forward, step)
        backward = _slide(backward, step)
        for p in range(begin, stop):
            c = crossings.continuum[p]
            e = crossings.line[p]
            if continuum.flags[c].end | line.flags[e].end:
                forward = _cross_end(forward, continuum, c, line, e, 1, 1)
                backward = _cross_end(backward, line, e, continuum, c, 1, -1)
                if p < ties:
                    forward = _cross_end(forward, continuum, c, line, e, -1, 1)
                    backward = _cross_end(backward, line, e, continuum, c, -1, -1)
            forward = _cross(forward, continuum, c, line, e, crossings.past[p], 1)
            backward = _cross(backward, line, e, continuum, c, crossings.past[p], -1)
        one = forward
        other = backward
        if len(totals):
            one = _pool(totals, 2 * k, one, not tile)
            other = _pool(totals, 2 * k + 1, other, not tile)
        store(r, k, 0, 0.5 * (_pearson(one) + _pearson(other)))
        for p in range(ties, stop):  # A point exactly on an end counted once more, and now leaves.
            c = crossings.continuum[p]
            e = crossings.line[p]
            forward = _cross_end(forward, continuum, c, line, e, -1, 1)
            backward = _cross_end(backward, line, e, continuum, c, -1, -1)


@inline
def _locate(found: Array, column: int, r: Array, lags: Array, threshold: float) -> None:
    """Write r_peak, the peak, the centroid and what cuts its run short, if anything, as rows."""
    top = splat(-np.inf)
    peak = splat(np.nan)
    for k in range(lags.size):
        value = get(r, k, 0)
        peak = where(value > top, lags[k], peak)
        top = where(value > top, value, top)
    total = top
    moment = top * peak
    clipped = splat(0)
    for first, direction, end in ((0, 1, ABOVE), (lags.size - 1, -1, BELOW)):
        running = np.uint8(255)  # with a bit for each lane
        ended = np.uint8(0)
        for k in range(first, first + direction * lags.size, direction):
            beyond = pack(direction * (lags[k] - peak) > 0) & running
            if beyond:
                value = get(r, k, 0)  # NaN if the overlap has ended
                high = pack(value >= threshold * top)
                low = pack(threshold * top > value)
                running = running & ~(beyond & low)
                ended = ended | beyond & ~(high | low)
                weight = where(unpack(beyond & high), value, 0)
                total = total + weight
                moment = moment + weight * lags[k]
            if not running:
                break
        clipped += where(unpack(running | ended), end, 0)
    for row, result in enumerate((top, peak, moment / total, clipped)):
        put(found, row, column, result)


@kernel
def _correlate(
    seeds: np.ndarray,
    normal: np.ndarray,
    subset: bool,
    knots: tuple[Knots, ...],
    tables: tuple[Array, Array, Array],
    lags: Array,
    crossings: Crossings,
    threshold: float,
) -> None:
    found, r, totals = tables
    for block in range(len(seeds)):
        for n in range(2):
            pick(knots[n], seeds[block, :, n], normal, subset)
            join(knots[n])
        for tile in range(-(-knots[0].time.size // crossings.tile)):
            _sweep(r, totals, lags, knots[0], knots[1], crossings, tile)
        _locate(found, block, r, lags, threshold)


def correlate(
    seeds: np.ndarray,
    subset: bool,
    knots: tuple[Knots, ...],
    lags: Array,
    crossings: Crossings,
    threshold: float,
) -> tuple[Array, Array]:
    """Correlate the draws with these seeds, of shape (draws, 2 curves, 3). With ``subset`` they
    pick their epochs at random; otherwise they keep them all.

    Returns:
        The four rows of ``_locate`` for all draws, and r for the last LANES.
    """
    blocks = np.resize(seeds, (math.ceil(len(seeds) / LANES), LANES, 2, 3))
    found = aligned(4, len(seeds))
    r = aligned(lags.size, LANES)
    tiled = knots[0].time.size > crossings.tile
    totals = aligned(2 * lags.size if tiled else 0, len(_SUMS) * LANES)
    _correlate(blocks, NORMAL, subset, knots, (found, r, totals), lags, crossings, threshold)
    return found[:, : len(seeds)], r
