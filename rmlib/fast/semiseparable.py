"""Whiten data whose covariance is a sum of exponential terms, in linear time.

This is celerite's Cholesky recursion (Foreman-Mackey et al. 2017), for LANES sets of parameters at
once. Each lane has its own lags, and so merges the curves' epochs in its own order.

The recursion keeps S, the covariance of the terms' states that the points so far explain. Updating
S at every point would be most of the work. So it stays as it is for a stretch of a few points. Each
block's transition T since then goes into the points' own vectors instead, as T' U and T^-1 V, and
the points of a stretch are corrected for one another directly.

The data need no recursion of their own. A column of them is one more row of S, which holds the
states' means; its V is the datum, and it does not move in time.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.checks import Array
from .lanes import (
    END,
    LANES,
    Lanes,
    accumulate,
    aligned,
    clip,
    cos_sin,
    exp,
    gather,
    get,
    inline,
    kernel,
    pack,
    put,
    splat,
    sqrt,
    where,
)

# With dt the time between two points, and u, v and a rate c, a term's covariance is
#     REAL, COMPLEX:  Re[u v exp(-c dt)]
#     MATERN:         u v (1 + c dt) exp(-c dt)
REAL, COMPLEX, MATERN = range(3)


class Covariance(NamedTuple):
    """The last axis of each array runs over sets of parameters. The continuum is curve 0."""

    kinds: np.ndarray  # (terms,): REAL, COMPLEX or MATERN
    sources: np.ndarray  # (terms,): where each comes from, which only predictions ask
    rates: np.ndarray  # (terms, sets), complex
    u: np.ndarray  # (curves, terms, sets), complex
    v: np.ndarray
    shift: Array  # (curves, sets): the start of each response
    error_scale: Array  # (curves, sets)
    extra_variance: Array  # (curves, sets)

    def noise(self, n: int, errors: Sequence[Array]) -> Array:
        """The white noise's variance for set n, from each curve's quoted errors in turn."""
        variances = []
        for c, error in enumerate(errors):
            variances.append((self.error_scale[c, n] * error) ** 2 + self.extra_variance[c, n])
        return np.concatenate(variances)


# The terms go in blocks of two real states: two real terms, one complex term, or one Matern-3/2.
Two = tuple[Lanes, Lanes]

_STRETCH = 8  # points, between updates of S

# Columns of the table of blocks, two for each pair: the rates, the two rows of T, the U and then
# the V of each point of the stretch, and then the U and V of every curve. After the terms' blocks
# come the columns of data, two to a row.
_RATES, _FIRST, _SECOND, _U = range(0, 8, 2)
_V = _U + 2 * _STRETCH
_CURVES = _V + 2 * _STRETCH

# Columns of the table of curves: the next epoch and its row, and whether that is the point.
_NEXT, _ROW, _TAKEN, _SHIFT, _NOISE, _EXTRA = range(6)

# Columns of the table of a stretch's points: the white noise's variance, and the quoted one.
_WHITE, _QUOTED = range(2)

_FORGOTTEN = 32.0  # A step decays by at most exp(-this), so that a stretch's T^-2 cannot overflow.


@inline
def _pair(table: Array, row: int, column: int) -> Two:
    return get(table, row, column), get(table, row, column + 1)


@inline
def _put_pair(table: Array, row: int, column: int, pair: Two) -> None:
    put(table, row, column, pair[0])
    put(table, row, column + 1, pair[1])


@inline
def _dot(a: Two, b: Two) -> Lanes:
    return a[0] * b[0] + a[1] * b[1]


@inline
def _add(a: Two, factor: Lanes, b: Two) -> Two:
    return a[0] + factor * b[0], a[1] + factor * b[1]


@inline
def _moved(blocks: Array, i: int, pair: Two) -> Two:
    return _dot(_pair(blocks, i, _FIRST), pair), _dot(_pair(blocks, i, _SECOND), pair)


@inline
def _transition(kind: int, x: Lanes, y: Lanes) -> tuple[Two, Two]:
    """The rows of the matrix that moves a block over a step, from its two rates times the step."""
    x = clip(x, 0.0, _FORGOTTEN)
    fade = exp(0 - x)
    if kind == REAL:
        return (fade, splat(0.0)), (splat(0.0), exp(0 - clip(y, 0.0, _FORGOTTEN)))
    if kind == COMPLEX:
        cos, sin = cos_sin(y)
        return (fade * cos, fade * sin), (0 - fade * sin, fade * cos)
    # A Matern-3/2 process and its slope move by  exp(-x) [[1 + x, x], [-x, 1 - x]].
    return (fade + fade * x, fade * x), (0 - fade * x, fade - fade * x)


@inline
def _next_epoch(curves: Array, epochs: Array) -> tuple[Lanes, Lanes, Lanes]:
    """Take each lane's earliest waiting epoch, and return its time, row and white noise."""
    now = splat(math.inf)
    row = splat(0.0)
    noise = splat(0.0)
    for c in range(len(curves)):
        time, its_row = _pair(curves, c, _NEXT)
        row = where(now > time, its_row, row)
        now = where(now > time, time, now)
    following = gather(epochs, row + 1, 0)
    quoted = gather(epochs, row, 1)
    for c in range(len(curves)):
        time, its_row = _pair(curves, c, _NEXT)
        taken = where(its_row == row, 1.0, 0.0)
        time = taken * (following - get(curves, c, _SHIFT)) + (1 - taken) * time
        _put_pair(curves, c, _NEXT, (time, its_row + taken))
        put(curves, c, _TAKEN, taken)
        noise += taken * (quoted * get(curves, c, _NOISE) + get(curves, c, _EXTRA))
    return now, row, noise


@inline
def _combined(weights: Two, first: Two, second: Two) -> Two:
    """weights[0] first + weights[1] second."""
    return _add((weights[0] * first[0], weights[0] * first[1]), weights[1], second)


@inline
def _prepare(blocks: Array, curves: Array, kinds: np.ndarray, step: Lanes, k: int) -> None:
    """Move each block's T over the step, and fill in T' U and T^-1 V for point k's curve."""
    present = 0  # a bit for each curve that has this point in any lane
    for c in range(len(curves)):
        if pack(get(curves, c, _TAKEN) > 0):
            present |= 1 << c
    for i in range(len(kinds)):
        x, y = _pair(blocks, i, _RATES)
        upper, lower = _transition(kinds[i], x * step, y * step)
        first = _combined(upper, _pair(blocks, i, _FIRST), _pair(blocks, i, _SECOND))
        second = _combined(lower, _pair(blocks, i, _FIRST), _pair(blocks, i, _SECOND))
        u = v = splat(0.0), splat(0.0)
        for c in range(len(curves)):
            if present >> c & 1:
                u = _add(u, get(curves, c, _TAKEN), _pair(blocks, i, _CURVES + 4 * c))
                v = _add(v, get(curves, c, _TAKEN), _pair(blocks, i, _CURVES + 4 * c + 2))
        # The inverse of [[a, b], [c, d]] is [[d, -b], [-c, a]] / (a d - b c).
        inverse = 1 / (first[0] * second[1] - first[1] * second[0])
        top = inverse * (second[1] * v[0] - first[1] * v[1])
        bottom = inverse * (first[0] * v[1] - second[0] * v[0])
        _put_pair(blocks, i, _FIRST, first)
        _put_pair(blocks, i, _SECOND, second)
        _put_pair(blocks, i, _U + 2 * k, _combined(u, first, second))
        _put_pair(blocks, i, _V + 2 * k, (top, bottom))


@inline
def _catch_up(known: Array, blocks: Array, terms: int) -> None:
    """End a stretch: S becomes T (S + the sum of its points' V V') T', and T becomes 1."""
    for i in range(len(blocks)):
        for j in range(min(i + 1, terms)):
            upper = _pair(known, i, 4 * j)
            lower = _pair(known, i, 4 * j + 2)
            for column in range(_V, _CURVES, 2):
                upper = _add(upper, get(blocks, i, column), _pair(blocks, j, column))
                lower = _add(lower, get(blocks, i, column + 1), _pair(blocks, j, column))
            upper = _moved(blocks, j, upper)
            lower = _moved(blocks, j, lower)
            _put_pair(known, i, 4 * j, _combined(_pair(blocks, i, _FIRST), upper, lower))
            _put_pair(known, i, 4 * j + 2, _combined(_pair(blocks, i, _SECOND), upper, lower))
    for i in range(len(blocks)):
        _put_pair(blocks, i, _FIRST, (splat(1.0), splat(0.0)))
        _put_pair(blocks, i, _SECOND, (splat(0.0), splat(1.0)))


@inline
def _less(v: Two, columns: tuple[Two, Two], u: Two) -> Two:
    """v less the product of a 2 x 2 matrix and u."""
    left, right = columns
    return v[0] - left[0] * u[0] - right[0] * u[1], v[1] - left[1] * u[0] - right[1] * u[1]


@inline
def _forecast(known: Array, blocks: Array, terms: int, i: int, k: int) -> None:
    """V -= S U in row i, for four points from k on. That many stay in the CPU's registers."""
    u = _U + 2 * k
    v = _V + 2 * k
    first = _pair(blocks, i, v)
    second = _pair(blocks, i, v + 2)
    third = _pair(blocks, i, v + 4)
    fourth = _pair(blocks, i, v + 6)
    for j in range(terms):
        if j > i:  # Only the lower half of S is kept.
            columns = _pair(known, j, 4 * i), _pair(known, j, 4 * i + 2)
        else:
            a, b = _pair(known, i, 4 * j)
            c, d = _pair(known, i, 4 * j + 2)
            columns = (a, c), (b, d)
        first = _less(first, columns, _pair(blocks, j, u))
        second = _less(second, columns, _pair(blocks, j, u + 2))
        third = _less(third, columns, _pair(blocks, j, u + 4))
        fourth = _less(fourth, columns, _pair(blocks, j, u + 6))
    _put_pair(blocks, i, v, first)
    _put_pair(blocks, i, v + 2, second)
    _put_pair(blocks, i, v + 4, third)
    _put_pair(blocks, i, v + 6, fourth)


@inline
def _overlap(blocks: Array, terms: int, k: int, m: int) -> Lanes:
    """The product of point k's U and point m's V."""
    total = splat(0.0)
    for i in range(terms):
        total += _dot(_pair(blocks, i, _U + 2 * k), _pair(blocks, i, _V + 2 * m))
    return total


@inline
def _whiten_point(blocks: Array, points: Array, terms: int, k: int) -> Lanes:
    """Take the stretch's earlier points out of point k's V, and divide it by the point's sigma.

    The rows of data then hold their whitened residuals. Returns the point's variance.
    """
    for m in range(k):
        overlap = 0 - _overlap(blocks, terms, k, m)
        for i in range(len(blocks)):
            v = _add(_pair(blocks, i, _V + 2 * k), overlap, _pair(blocks, i, _V + 2 * m))
            _put_pair(blocks, i, _V + 2 * k, v)
    variance = get(points, k, _WHITE) + _overlap(blocks, terms, k, k)
    weight = 1 / sqrt(variance)
    for i in range(len(blocks)):
        x, y = _pair(blocks, i, _V + 2 * k)
        _put_pair(blocks, i, _V + 2 * k, (weight * x, weight * y))
    return variance


@inline
def _product(blocks: Array, terms: int, count: int, c: int, d: int) -> Lanes:
    """The sum, over a stretch of so many points, of column c's residual times column d's."""
    total = splat(0.0)
    for v in range(_V, _V + 2 * count, 2):
        total += get(blocks, terms + c // 2, v + c % 2) * get(blocks, terms + d // 2, v + d % 2)
    return total


@inline
def _filter(tables: tuple[Array, ...], epochs: Array, data: Array, kinds: np.ndarray) -> None:
    """A row of ``sums`` has a column's square and its products. The last row has ln det."""
    blocks, curves, known, points, sums = tables
    terms = len(kinds)
    columns = data.shape[1]
    shared = sums.shape[1] // LANES - 2
    length = len(epochs) - len(curves)
    before = splat(-1e100)
    put(sums, columns, 0, splat(1.0))
    for start in range(0, length, _STRETCH):
        count = min(_STRETCH, length - start)
        _catch_up(known, blocks, terms)
        for k in range(count):
            now, row, noise = _next_epoch(curves, epochs)
            _prepare(blocks, curves, kinds, now - before, k)
            before = now
            _put_pair(points, k, _WHITE, (noise, gather(epochs, row, 1)))
            for c in range(columns):
                put(blocks, terms + c // 2, _V + 2 * k + c % 2, gather(data, row, c))
        for k in range(0, count, 4):
            for i in range(len(blocks)):
                _forecast(known, blocks, terms, i, k)
        for k in range(count):
            variance = _whiten_point(blocks, points, terms, k)
            accumulate(sums, columns, variance / get(points, k, _QUOTED), start + k)
        for c in range(columns):
            put(sums, c, 1, get(sums, c, 1) + _product(blocks, terms, count, c, c))
            for d in range(min(c, shared)):
                put(sums, c, 2 + d, get(sums, c, 2 + d) + _product(blocks, terms, count, c, d))
    accumulate(sums, columns, splat(1.0), 0)


@kernel
def _filter_all(
    tables: tuple[Array, ...],
    groups: tuple[Array, ...],
    epochs: Array,
    data: Array,
    kinds: np.ndarray,
) -> None:
    """For each group of lanes, load the tables from ``groups``, and leave the sums there."""
    blocks, curves, known, _, sums = tables
    rates, vectors, firsts, results = groups
    for g in range(len(results)):
        for table in (blocks, known, sums):
            for row in range(len(table)):
                for column in range(table.shape[1] // LANES):
                    put(table, row, column, splat(0.0))
        _copy(blocks, rates[g], _RATES)
        _copy(blocks, vectors[g], _CURVES)
        _copy(curves, firsts[g], 0)
        _filter(tables, epochs, data, kinds)
        _copy(results[g], sums, 0)


@inline
def _copy(target: Array, source: Array, first: int) -> None:
    """Copy a table into another, from that column on."""
    for row in range(len(source)):
        for column in range(source.shape[1] // LANES):
            put(target, row, first + column, get(source, row, column))


def _grouped(table: Array) -> Array:
    """(rows, columns, sets) as (groups, rows, columns of vectors). Spare lanes repeat a set."""
    rows, columns, sets = table.shape
    spare = -sets % LANES
    if spare:
        table = np.concatenate([table, np.repeat(table[..., -1:], spare, axis=2)], axis=2)
    split = table.reshape(rows, columns, -1, LANES).transpose(2, 0, 1, 3)
    return np.ascontiguousarray(split).reshape(-1, rows, columns * LANES)


def _block_table(terms: Covariance, units: Array) -> tuple[np.ndarray, Array]:
    """The kind of each block; and its rates, Us and Vs, of shape (blocks, columns, sets)."""
    curves, _, sets = terms.u.shape
    # For each term: its rate, and then the U and V of each curve in turn.
    values = np.empty((len(terms.kinds), 1 + 2 * curves, sets), complex)
    values[:, 0] = terms.rates
    values[:, 1::2] = terms.u.swapaxes(0, 1).conj() * (1 / units[:, None])
    values[:, 2::2] = terms.v.swapaxes(0, 1) * (1 / units[:, None])
    # A part that is switched off in every set costs nothing.
    present = np.array(terms.u.any(axis=(0, 2)))
    present[0] = True
    reals = values[present & (terms.kinds == REAL)].real
    others = values[present & (terms.kinds != REAL)]

    paired = math.ceil(len(reals) / 2)
    states = np.zeros((paired + len(others), 1 + 2 * curves, 2, sets))
    states[:paired, :, 0] = reals[::2]
    states[: len(reals) // 2, :, 1] = reals[1::2]
    states[paired:, :, 0] = others.real
    states[paired:, :, 1] = others.imag
    table = states.reshape(len(states), -1, sets)

    kinds = terms.kinds[present & (terms.kinds != REAL)]
    return np.concatenate([np.full(paired, REAL), kinds]), table


def _curve_table(epochs: Array, terms: Covariance, units: Array) -> Array:
    """The table of curves, of shape (curves, columns, sets), with each at its first epoch."""
    curves, sets = terms.shift.shape
    firsts = np.append(0, np.flatnonzero(epochs[:-1, 0] == END) + 1)[:, None]
    table = np.zeros((curves, _EXTRA + 1, sets))
    table[:, _NEXT] = epochs[firsts, 0] - terms.shift
    table[:, _ROW] = firsts
    table[:, _SHIFT] = terms.shift
    table[:, _NOISE] = terms.error_scale**2
    table[:, _EXTRA] = terms.extra_variance / units[:, None] ** 2
    return table


def whiten(
    epochs: Array, data: Array, shared: int, terms: Covariance, units: Array
) -> tuple[Array, Array]:
    """Products of columns of data under the inverse covariance, for each set of terms.

    Args:
        epochs: Rows of time and variance: each curve in turn, ended by a row at the time END.
        data: The same rows, for any number of columns.
        shared: Each column is multiplied by those of the first so many that come before it.
        terms: The covariance, in the curves' own units.
        units: The unit of each curve in ``epochs`` and ``data``.

    Returns:
        Each column's square and then those products, of shape (columns, 1 + shared, sets); and
        ln det C - ln det(quoted noise).
    """
    sets = terms.rates.shape[1]
    columns = data.shape[1]
    kinds, blocks = _block_table(terms, units)
    curves = _curve_table(epochs, terms, units)
    sums = np.zeros((math.ceil(sets / LANES), columns + 1, (2 + shared) * LANES))
    groups = _grouped(blocks[:, :2]), _grouped(blocks[:, 2:]), _grouped(curves), sums
    rows = len(kinds) + math.ceil(columns / 2)
    tables = (
        aligned(rows, (_CURVES + 4 * len(curves)) * LANES),
        aligned(len(curves), (_EXTRA + 1) * LANES),
        aligned(rows, 4 * len(kinds) * LANES),
        aligned(_STRETCH, (_QUOTED + 1) * LANES),
        aligned(*sums.shape[1:]),
    )
    _filter_all(tables, groups, epochs, data, kinds)

    by_lane = sums.reshape(len(sums), columns + 1, 2 + shared, LANES).transpose(1, 2, 0, 3)
    by_set = by_lane.reshape(columns + 1, 2 + shared, -1)[..., :sets]
    return by_set[:-1, 1:], by_set[-1, 1]
