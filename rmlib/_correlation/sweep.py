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

import numpy as np

from .._basics import Array
from .._lanes import (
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
from .crossings import Crossings
from .knots import FLUX, KINK, NORMAL, SLOPES, Knots, at, join, pick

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
