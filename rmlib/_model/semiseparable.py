"""Whiten data whose covariance is a sum of exponential terms, in linear time.

This is celerite's Cholesky recursion (Foreman-Mackey et al. 2017), for LANES sets of parameters at
once. Each lane has its own lags, and so merges the curves' epochs in its own order.

The recursion keeps S, the covariance of the terms' states that the points so far explain. Moving S
on in time would be most of the work. So for a few points at a stretch S stays where it is, and each
block's transition T since then goes into the point's own vectors instead: T' U and T^-1 V.
"""

import math

import numpy as np

from .._basics import Array
from .._lanes import (
    LANES,
    Lanes,
    accumulate,
    aligned,
    clip,
    gather,
    get,
    inline,
    kernel,
    load,
    put,
    splat,
    store,
    where,
)
from .._series import cos_sin, exp
from .covariance import Covariance
from .terms import COMPLEX, REAL

# The terms go in blocks of two real states: two real terms, one complex term, or one Matern-3/2.
Two = tuple[Lanes, Lanes]

# Columns of the table of blocks, two for each pair: the rates, the two rows of T, the
# point's U and V, the last point's gain W, and then the U and V of every curve.
_RATES, _FIRST, _SECOND, _U, _V, _GAIN, _CURVES = range(0, 14, 2)

# Columns of the table of curves: the next epoch and its row, and whether that is the point.
_NEXT, _ROW, _TAKEN, _SHIFT, _NOISE, _EXTRA = range(6)

END = 1e100  # later than any epoch, but finite, so that it can be multiplied by zero
_STRETCH = 8  # points, between moves of S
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
def _prepare(blocks: Array, curves: Array, kinds: np.ndarray, step: Lanes) -> None:
    """Move each block's T over the step, and fill in T' U and T^-1 V for the point's curve."""
    for i in range(len(blocks)):
        x, y = _pair(blocks, i, _RATES)
        upper, lower = _transition(kinds[i], x * step, y * step)
        first = _combined(upper, _pair(blocks, i, _FIRST), _pair(blocks, i, _SECOND))
        second = _combined(lower, _pair(blocks, i, _FIRST), _pair(blocks, i, _SECOND))
        u = v = splat(0.0), splat(0.0)
        for c in range(len(curves)):
            u = _add(u, get(curves, c, _TAKEN), _pair(blocks, i, _CURVES + 4 * c))
            v = _add(v, get(curves, c, _TAKEN), _pair(blocks, i, _CURVES + 4 * c + 2))
        # The inverse of [[a, b], [c, d]] is [[d, -b], [-c, a]] / (a d - b c).
        inverse = 1 / (first[0] * second[1] - first[1] * second[0])
        top = inverse * (second[1] * v[0] - first[1] * v[1])
        bottom = inverse * (first[0] * v[1] - second[0] * v[0])
        _put_pair(blocks, i, _FIRST, first)
        _put_pair(blocks, i, _SECOND, second)
        _put_pair(blocks, i, _U, _combined(u, first, second))
        _put_pair(blocks, i, _V, (top, bottom))


@inline
def _catch_up(known: Array, means: Array, blocks: Array) -> None:
    """Start a stretch: S becomes T S T', the means and the gain are moved too, and T becomes 1."""
    for i in range(len(blocks)):
        for j in range(i + 1):
            a, b = _moved(blocks, j, _pair(known, i, 4 * j))
            c, d = _moved(blocks, j, _pair(known, i, 4 * j + 2))
            a, c = _moved(blocks, i, (a, c))
            b, d = _moved(blocks, i, (b, d))
            _put_pair(known, i, 4 * j, (a, b))
            _put_pair(known, i, 4 * j + 2, (c, d))
    for i in range(len(blocks)):
        for k in range(len(means)):
            _put_pair(means, k, 2 * i, _moved(blocks, i, _pair(means, k, 2 * i)))
        _put_pair(blocks, i, _GAIN, _moved(blocks, i, _pair(blocks, i, _GAIN)))
        _put_pair(blocks, i, _FIRST, (splat(1.0), splat(0.0)))
        _put_pair(blocks, i, _SECOND, (splat(0.0), splat(1.0)))


@inline
def _propagate(known: Array, blocks: Array, variance: Lanes) -> None:
    """S += variance W W' for the last point, and then V -= S U for this one."""
    for i in range(len(blocks)):
        gain = _pair(blocks, i, _GAIN)
        share = variance * gain[0], variance * gain[1]
        u = _pair(blocks, i, _U)
        v = _pair(blocks, i, _V)
        for j in range(i + 1):
            other = _pair(blocks, j, _GAIN)
            its_u = _pair(blocks, j, _U)
            a, b = _add(_pair(known, i, 4 * j), share[0], other)
            c, d = _add(_pair(known, i, 4 * j + 2), share[1], other)
            _put_pair(known, i, 4 * j, (a, b))
            _put_pair(known, i, 4 * j + 2, (c, d))
            v = v[0] - _dot((a, b), its_u), v[1] - _dot((c, d), its_u)
            x, y = _pair(blocks, j, _V)
            _put_pair(blocks, j, _V, (x - _dot((a, c), u), y - _dot((b, d), u)))
        _put_pair(blocks, i, _V, v)


@inline
def _residual(means: Array, blocks: Array, k: int, last: Lanes, datum: Lanes) -> Lanes:
    """Update column k's states by its last residual, and subtract their forecast."""
    for i in range(len(blocks)):
        state = _add(_pair(means, k, 2 * i), last, _pair(blocks, i, _GAIN))
        _put_pair(means, k, 2 * i, state)
        datum -= _dot(state, _pair(blocks, i, _U))
    return datum


@inline
def _filter(tables: tuple[Array, ...], epochs: Array, data: Array, kinds: np.ndarray) -> None:
    """A row of ``sums`` has a column's last residual, its square, and its products with others."""
    blocks, curves, known, means, sums = tables
    columns = len(means)
    shared = sums.shape[1] // LANES - 2
    before = splat(-1e100)
    variance = splat(0.0)
    put(sums, columns, 0, splat(1.0))
    for n in range(len(epochs) - len(curves)):
        if n % _STRETCH == 0:
            _catch_up(known, means, blocks)
        now, row, noise = _next_epoch(curves, epochs)
        _prepare(blocks, curves, kinds, now - before)
        _propagate(known, blocks, variance)
        before = now
        variance = noise
        for i in range(len(blocks)):
            variance += _dot(_pair(blocks, i, _U), _pair(blocks, i, _V))
        weight = 1 / variance
        for k in range(columns):
            residual = _residual(means, blocks, k, get(sums, k, 0), gather(data, row, k))
            _put_pair(sums, k, 0, (residual, get(sums, k, 1) + weight * residual * residual))
            for j in range(min(k, shared)):
                put(sums, k, 2 + j, get(sums, k, 2 + j) + weight * residual * get(sums, j, 0))
        for i in range(len(blocks)):
            x, y = _pair(blocks, i, _V)
            _put_pair(blocks, i, _GAIN, (weight * x, weight * y))
        accumulate(sums, columns, variance / gather(epochs, row, 1), n)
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
    for g in range(len(groups[0])):
        for n in range(len(tables)):
            _copy(tables[n], groups[n][min(g, len(groups[n]) - 1)])
        _filter(tables, epochs, data, kinds)
        _copy(groups[4][g], tables[4])


@inline
def _copy(target: Array, source: Array) -> None:
    for row in range(len(source)):
        for column in range(0, source.shape[1], LANES):
            store(target, row, column, load(source, row, column))


def _grouped(table: Array) -> Array:
    """(rows, columns, sets) as (groups, rows, columns of vectors). Spare lanes repeat a set."""
    rows, columns, sets = table.shape
    spare = -sets % LANES
    if spare:
        table = np.concatenate([table, np.repeat(table[..., -1:], spare, axis=2)], axis=2)
    split = table.reshape(rows, columns, -1, LANES).transpose(2, 0, 1, 3)
    return np.ascontiguousarray(split).reshape(-1, rows, columns * LANES)


def _block_table(terms: Covariance, units: Array) -> tuple[np.ndarray, Array]:
    """The kind of each block, and the table of blocks, of shape (blocks, columns, sets)."""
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
    table = np.zeros((len(states), _CURVES + 4 * curves, sets))
    table[:, :_FIRST] = states[:, 0]
    table[:, _CURVES:] = states[:, 1:].reshape(len(states), -1, sets)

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
    known = np.zeros((1, len(kinds), 4 * len(kinds) * LANES))
    means = np.zeros((1, columns, 2 * len(kinds) * LANES))
    sums = np.zeros((math.ceil(sets / LANES), columns + 1, (2 + shared) * LANES))
    groups = _grouped(blocks), _grouped(_curve_table(epochs, terms, units)), known, means, sums
    tables = tuple(aligned(*group.shape[1:]) for group in groups)
    _filter_all(tables, groups, epochs, data, kinds)

    by_lane = sums.reshape(len(sums), columns + 1, 2 + shared, LANES).transpose(1, 2, 0, 3)
    by_set = by_lane.reshape(columns + 1, 2 + shared, -1)[..., :sets]
    return by_set[:-1, 1:], by_set[-1, 1]
