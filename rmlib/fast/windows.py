"""The exact likelihood of a DRW and its top-hat echoes, by a Kalman filter.

A line point is ``scale / width`` times the integral of the DRW s over a window. The filter steps
from one continuum epoch to the next, and its state holds s and a running integral for each window
that is open. A window that has closed is observed and dropped. The cost is N k^2, with k the
number of windows open at once. With a leak, a window stays open as far as its own epoch, where it
takes in some of s.

LANES sets of parameters with similar lags run side by side. They share the steps and the list of
open windows, and differ only in how much of each window falls inside a step, which may be none.

The filter keeps the lower triangle of one symmetric matrix, whose rows and columns are

    the data and the trend basis | s | each background and its slope, if any | the open windows

A data column holds conditional means where the others hold covariances. Both obey the same
rank-one update, which also leaves -D' C^-1 D in the data block: with det C, all that is needed.
"""

import math
import threading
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
    decay,
    get,
    inline,
    kernel,
    put,
    splat,
)

# The engine's columns, which are all the parameters that it knows. Each has the value that it takes
# in a model without it.
_COLUMNS = {
    "lag": math.nan,
    "width": math.nan,
    "scale": math.nan,
    "sigma": math.nan,
    "tau": math.nan,
    "background_sigma": 0.0,
    "background_tau": 1.0,
    "continuum_error_scale": 1.0,
    "line_error_scale": 1.0,
    "leak": 0.0,
}
_LAG, _WIDTH, _SCALE, _SIGMA, _TAU, _BACKGROUND, _SLOW, _NOISE_C, _NOISE_L, _LEAK = range(10)

# The longest step with a window open, in time scales. It keeps the series below exact.
_LONGEST = 0.25

_FIRST_SIZE = 17  # of the matrix, which grows when more windows are open

# Rows of the work table. Each has a vector for every state, but _DET holds a running product and
# then a sum of logarithms.
_SEEN, _START, _END, _BETA, _CARRY, _SHARED, _DET = range(7)


class Windows(NamedTuple):
    """The epochs of all lines, in the order in which their windows have closed in every lane.

    Each array ends with a spare element. Windows open in the same order, if need be early.
    """

    row: np.ndarray  # in the tables of epochs and data
    line: np.ndarray
    opens: Array
    begun: Array  # when it is open in every lane
    closes: Array


@inline
def _either(matrix: Array, i: int, j: int) -> Lanes:
    return get(matrix, max(i, j), min(i, j))


@inline
def _sinh_excess(x: Lanes) -> Lanes:
    """sinh x - x, for |x| <= _LONGEST."""
    y = x * x
    return x * y * (1 / 6 + y * (1 / 120 + y * (1 / 5040 + y * (1 / 362880 + y * (1 / 39916800)))))


@inline
def _cosh(x: Lanes) -> Lanes:
    y = x * x
    return 1 + y * (1 / 2 + y * (1 / 24 + y * (1 / 720 + y * (1 / 40320 + y * (1 / 3628800)))))


@inline
def _excess(x: Lanes) -> Lanes:
    return _sinh_excess(clip(x, 0.0, 1.0))


@inline
def _integrate(
    matrix: Array,
    work: Array,
    layout: tuple[int, int, int, int],
    nested: bool,
    step: tuple[Lanes, Lanes, Lanes],
) -> None:
    """Add to each window its part, _START to _END, of a step; and carry its covariance with s.

    In units of tau, with beta and gamma the integrals of exp(-t) and exp(t) over a part, the part
    has mean ``beta s``. Parts i <= j that overlap by o have the stationary covariance
    ``variance * (gamma_i beta_j - 2 (sinh o - o))``. Windows before ``begun`` start at zero.
    Those of different lines may be ``nested``, which takes three more terms.

    The windows' rows still lack the update for the last continuum point, whose covariances are in
    _SEEN and whose ``weight`` is zero if there is none. Making it here saves a pass over them.
    """
    s, first, begun, states = layout
    variance, fade, weight = step
    deficit = get(matrix, s, s) - variance
    for j in range(first, states):
        start = get(work, _START, j)
        end = get(work, _END, j)
        gain = weight * get(work, _SEEN, j)
        old = get(matrix, j, s) - gain * get(work, _SEEN, s)
        half = 0.5 * (end - start)
        middle = 0.5 * (end + start)
        length = 2 * (half + _sinh_excess(half))
        even = length * _cosh(middle)
        odd = length * (middle + _sinh_excess(middle))
        beta = even - odd
        gamma = even + odd
        carry = old + beta * deficit + variance * gamma
        put(matrix, j, s, fade * carry)
        put(work, _BETA, j, beta)
        put(work, _CARRY, j, carry)
        for c in range(first):
            if c != s:
                updated = get(matrix, j, c) - gain * get(work, _SEEN, c)
                put(matrix, j, c, updated + beta * _either(matrix, s, c))
        if j < begun:  # The overlap is then the earlier part's end, whichever the later part.
            put(work, _SHARED, j, -2 * variance * _sinh_excess(end))
        for i in range(first, j + 1):
            if j < begun:
                shared = get(work, _SHARED, i)
            else:
                its_start = get(work, _START, i)
                its_end = get(work, _END, i)
                shared = _excess(its_end - start)
                if nested:
                    shared += _excess(its_start - end) - _excess(its_start - start)
                    shared -= _excess(its_end - end)
                shared *= -2 * variance
            gained = shared + beta * get(work, _CARRY, i) + old * get(work, _BETA, i)
            put(matrix, j, i, get(matrix, j, i) - gain * get(work, _SEEN, i) + gained)


@inline
def _relax(matrix: Array, s: int, states: int, fade: Lanes, variance: Lanes) -> None:
    """Move s forward, in the first so many states."""
    for c in range(s):
        put(matrix, s, c, fade * get(matrix, s, c))
    put(matrix, s, s, variance + fade * fade * (get(matrix, s, s) - variance))
    for r in range(s + 1, states):
        put(matrix, r, s, fade * get(matrix, r, s))


@inline
def _drift(matrix: Array, b: int, states: int, x: Lanes, variance: Lanes) -> None:
    """Move the Matern-3/2 background (states b, b + 1) by x = sqrt(3) dt / its time scale."""
    fade = decay(x)
    keep = fade * (1 + x)
    turn = fade * x
    damp = fade * (1 - x)
    for c in range(b):
        level = get(matrix, b, c)
        slope = get(matrix, b + 1, c)
        put(matrix, b, c, keep * level + turn * slope)
        put(matrix, b + 1, c, damp * slope - turn * level)
    for r in range(b + 2, states):
        level = get(matrix, r, b)
        slope = get(matrix, r, b + 1)
        put(matrix, r, b, keep * level + turn * slope)
        put(matrix, r, b + 1, damp * slope - turn * level)
    level = get(matrix, b, b) - variance
    slope = get(matrix, b + 1, b + 1) - variance
    both = get(matrix, b + 1, b)
    left = keep * level + turn * both
    right = keep * both + turn * slope
    put(matrix, b, b, variance + keep * left + turn * right)
    put(matrix, b + 1, b, damp * right - turn * left)
    left = damp * both - turn * level
    right = damp * slope - turn * both
    put(matrix, b + 1, b + 1, variance + damp * right - turn * left)


@inline
def _condition(
    matrix: Array, work: Array, states: int, drop: int, datum: Array, variance: Lanes
) -> None:
    """Condition on a point whose covariances are in _SEEN; remove state ``drop`` if it exists."""
    for c in range(datum.size):
        put(work, _SEEN, c, get(work, _SEEN, c) - datum[c])
    weight = 1 / variance
    for r in range(drop):
        gain = weight * get(work, _SEEN, r)
        for c in range(r + 1):
            put(matrix, r, c, get(matrix, r, c) - gain * get(work, _SEEN, c))
    for r in range(drop + 1, states):
        gain = weight * get(work, _SEEN, r)
        for c in range(drop):
            put(matrix, r - 1, c, get(matrix, r, c) - gain * get(work, _SEEN, c))
        for c in range(drop + 1, r + 1):
            put(matrix, r - 1, c - 1, get(matrix, r, c) - gain * get(work, _SEEN, c))


@inline
def _leak(matrix: Array, s: int, j: int, states: int, share: Lanes) -> None:
    """Add a share of s to window j."""
    own = get(matrix, j, j) + share * (2 * get(matrix, j, s) + share * get(matrix, s, s))
    for c in range(states):
        put(matrix, max(j, c), min(j, c), _either(matrix, j, c) + share * _either(matrix, s, c))
    put(matrix, j, j, own)


@inline
def _extremes(p: Array, parameter: int) -> tuple[float, float]:
    """The least and the greatest magnitude over the lines and lanes."""
    low = math.inf
    high = 0.0
    for line in range(len(p)):
        for value in p[line, parameter * LANES : (parameter + 1) * LANES]:
            low = min(low, abs(value))
            high = max(high, abs(value))
    return low, high


@inline
def _schedule(windows: Windows, lines: Array, epochs: Array, ends: np.ndarray, p: Array) -> int:
    """Fill in the windows, and return the most that the filter will hold at once."""
    for n in range(len(p)):
        opens = math.inf
        begun = -math.inf
        closes = -math.inf
        for lane in range(LANES):
            width = p[n, _WIDTH * LANES + lane]
            start = -p[n, _LAG * LANES + lane] - width / 2
            opens = min(opens, start)
            begun = max(begun, start)
            closes = max(closes, start + width)
            if p[n, _LEAK * LANES + lane]:
                opens = min(opens, 0.0)
                closes = max(closes, 0.0)
        lines[n, 0] = ends[n] + 1
        lines[n, 1] = opens
        lines[n, 2] = begun
        lines[n, 3] = closes
    count = windows.row.size - 1
    most = 0
    for j in range(count + 1):
        earliest = math.inf
        line = 0
        row = ends[0] + 1 + j
        for n in range(len(p) if len(p) > 1 else 0):  # One line needs no merging.
            last = epochs[int(lines[n, 0]), 0] + lines[n, 3]
            if last < earliest:
                earliest = last
                line = n
                row = int(lines[n, 0])
        time = epochs[row, 0]
        windows.row[j] = row
        windows.line[j] = line
        windows.opens[j] = time + lines[line, 1]
        windows.begun[j] = time + lines[line, 2]
        windows.closes[j] = time + lines[line, 3]
        lines[line, 0] = row + 1
    opened = count
    for j in range(count - 1, -1, -1):
        windows.opens[j] = min(windows.opens[j], windows.opens[j + 1])
        while windows.opens[opened - 1] > windows.closes[min(j + 2, count - 1)]:
            opened -= 1
        most = max(most, opened - j)
    return most


@inline
def _filter(
    matrix: Array, work: Array, epochs: Array, data: Array, windows: Windows, p: Array
) -> None:
    """Run through all curves, for the parameters in ``p``, which has a row for each line."""
    rate = 1 / get(p, 0, _TAU)
    variance = get(p, 0, _SIGMA) * get(p, 0, _SIGMA)
    longest = _LONGEST * _extremes(p, _TAU)[0]
    count = windows.row.size - 1
    robust = _extremes(p, _BACKGROUND)[1] > 0
    leaky = _extremes(p, _LEAK)[1] > 0
    s = data.shape[1]
    first = s + 1 + 2 * len(p) if robust else s + 1
    states = first
    put(matrix, s, s, variance)
    for b in range(s + 1, first):
        level = get(p, (b - s - 1) // 2, _BACKGROUND)
        put(matrix, b, b, level * level)
    put(work, _DET, 0, splat(1.0))

    i = opened = begun = closed = 0
    now = min(epochs[0, 0], windows.opens[0])
    passed = -END
    weight = splat(0.0)
    while epochs[i, 0] < END or closed < count:
        # Step to the next continuum point, but let neither closed windows nor long steps pile up.
        then = epochs[i, 0]
        quiet = windows.opens[closed]
        then = min(then, quiet if quiet > now + longest / 2 else now + longest)
        if closed < count:
            then = min(then, windows.closes[min(closed + 2, count - 1)])
        j = closed
        while leaky and windows.opens[j] <= then:
            if epochs[windows.row[j], 0] > passed:
                then = min(then, epochs[windows.row[j], 0])
            j += 1
        while windows.opens[opened] <= then:
            for c in range(states + 1):
                put(matrix, states, c, splat(0.0))
            put(work, _SEEN, states, splat(0.0))
            opened = opened + 1
            states = states + 1
        while len(p) == 1 and windows.begun[begun] <= now:
            begun += 1
        # No window lies within a longer step, whatever rounding makes of one that opens at its end.
        reach = min(then - now, longest)
        for j in range(first, states):
            line = windows.line[closed + j - first]
            row = windows.row[closed + j - first]
            centre = (epochs[row, 0] - now) - get(p, line, _LAG)
            half = 0.5 * get(p, line, _WIDTH)
            put(work, _START, j, rate * clip(centre - half, 0.0, reach))
            put(work, _END, j, rate * clip(centre + half, 0.0, reach))
        fade = decay(rate * (then - now))
        layout = (s, first, first + begun - closed, states)
        _integrate(matrix, work, layout, len(p) > 1, (variance, fade, weight))
        _relax(matrix, s, first, fade, variance)
        for j in range(closed, opened if leaky else closed):
            if passed < epochs[windows.row[j], 0] <= then:
                share = get(p, windows.line[j], _LEAK) / get(p, windows.line[j], _SCALE)
                _leak(matrix, s, first + j - closed, states, share)
        now = then
        passed = then
        weight = splat(0.0)

        while closed < opened and windows.closes[closed] <= now:
            line = windows.line[closed]
            row = windows.row[closed]
            b = s + 1 + 2 * line
            response = get(p, line, _SCALE)
            noise = get(p, line, _NOISE_L)
            if robust and epochs[row - 1, 0] < END:  # A background has its own clock.
                elapsed = math.sqrt(3) * (epochs[row, 0] - epochs[row - 1, 0])
                level = get(p, line, _BACKGROUND)
                _drift(matrix, b, states, elapsed / get(p, line, _SLOW), level * level)
            for c in range(states):
                seen = response * _either(matrix, first, c)
                put(work, _SEEN, c, seen + _either(matrix, b, c) if robust else seen)
            total = response * get(work, _SEEN, first) + noise * noise * epochs[row, 1]
            if robust:
                total += get(work, _SEEN, b)
            _condition(matrix, work, states, first, data[row], total)
            accumulate(work, _DET, total * (1 / epochs[row, 1]), i + closed)
            closed = closed + 1
            states = states - 1

        if epochs[i, 0] <= now:
            for c in range(states):
                put(work, _SEEN, c, _either(matrix, s, c))
            total = get(matrix, s, s) + get(p, 0, _NOISE_C) * get(p, 0, _NOISE_C) * epochs[i, 1]
            _condition(matrix, work, first, first, data[i], total)
            accumulate(work, _DET, total * (1 / epochs[i, 1]), i + closed)
            i = i + 1
            weight = 1 / total
    accumulate(work, _DET, splat(1.0), 0)


@inline
def _marginalise(matrix: Array, work: Array, columns: int) -> None:
    """Integrate out the trend's coefficients, which adds ln det(L' C^-1 L) to ln det C."""
    for k in range(columns - 1, 0, -1):
        pivot = get(matrix, k, k)
        accumulate(work, _DET, 0 - pivot, 0)
        for r in range(k):
            for c in range(r + 1):
                change = get(matrix, k, r) * get(matrix, k, c) / pivot
                put(matrix, r, c, get(matrix, r, c) - change)


@inline
def _next_group(p: Array, points: Array, done: int, spread: float) -> int:
    """Load the sets from ``done`` on whose lags lie within ``spread``; return how many."""
    count = 1
    while count < min(LANES, len(points) - done):
        apart = 0.0
        for n in range(len(p)):
            apart = max(apart, abs(points[done + count, n, _LAG] - points[done, n, _LAG]))
        if apart > spread:
            break
        count += 1
    for n in range(len(p)):
        for k in range(p.shape[1]):  # Spare lanes repeat the last set.
            p[n, k] = points[done + min(k % LANES, count - 1), n, k // LANES]
        # From here on, the scale is that of a window's integral. A leak is a multiple of it.
        put(p, n, _SCALE, (get(p, n, _SCALE) + 1e-60) * get(p, n, _TAU) / get(p, n, _WIDTH))
    return count


@kernel
def _filter_some(
    result: Array,
    done: int,
    tables: tuple[Array, Array, Array, Array],
    windows: Windows,
    given: tuple[Array, Array, np.ndarray, Array, float],
) -> tuple[int, int]:
    """Go on from set ``done`` until the tables are too small; return that set and its need."""
    matrix, work, p, lines = tables
    epochs, data, ends, points, spread = given
    while done < len(points):
        count = _next_group(p, points, done, spread)
        size = data.shape[1] + 1 + 2 * len(p) + _schedule(windows, lines, epochs, ends, p)
        if size > len(matrix):
            return done, size
        for r in range(data.shape[1] + 1 + 2 * len(p)):
            for c in range(r + 1):
                put(matrix, r, c, splat(0.0))
            put(work, _SEEN, r, splat(0.0))
        put(work, _DET, 1, splat(0.0))
        _filter(matrix, work, epochs, data, windows, p)
        _marginalise(matrix, work, data.shape[1])
        for lane in range(count):
            result[done + lane] = -0.5 * (work[_DET, LANES + lane] - matrix[0, lane])
        done += count
    return done, 0


def open_windows(time: Array, width: float) -> int:
    """The most windows that are ever open at once."""
    reach = time + width + 1e-12 * (np.abs(time) + width)
    return int((np.searchsorted(time, reach, "right") - np.arange(time.size)).max(initial=1))


class Columns:
    """Turns a model's parameters into the engine's columns, in the units of the curves' tables."""

    def __init__(self, names: list[str], units: Array) -> None:
        self._places = np.array([list(_COLUMNS).index(name) for name in names])
        self._absent = np.array(list(_COLUMNS.values()))
        self._units = np.ones((len(units) - 1, len(_COLUMNS)))
        self._units[:, [_SCALE, _LEAK]] = units[1:, None] / units[0]
        self._units[:, _SIGMA] = units[0]
        self._units[:, _BACKGROUND] = units[1:]

    def __call__(self, table: Array) -> Array:
        columns = np.empty((*table.shape[:2], len(_COLUMNS)))
        columns[:] = self._absent
        columns[..., self._places] = table
        columns /= self._units
        return columns


class TopHats(threading.local):
    """ln L + ln det(quoted noise) / 2, for the tables of ``Likelihood``.

    Each thread keeps its own work space, which takes longer to make than a value does.
    """

    def __init__(self, epochs: Array, data: Array, spread: float) -> None:
        ends = np.flatnonzero(epochs[:, 0] == END)
        lines = ends.size - 1
        count = len(epochs) - ends[0] - ends.size + 1
        self._given = (epochs, np.roll(data, 1, axis=1), ends)
        self._spread = spread
        self._windows = Windows(*np.empty((2, count), np.intp), *np.empty((3, count)))
        self._parameters = aligned(lines, len(_COLUMNS) * LANES), np.empty((lines, 4))
        self._tables: dict[int, tuple[Array, ...]] = {}

    def _sized(self, least: int) -> tuple[Array, ...]:
        # Rows of a power of two would collide in the cache.
        size = 2 ** (least - 2).bit_length() + 1
        if size not in self._tables:
            matrix = aligned(size, size * LANES)
            work = aligned(_DET + 1, size * LANES)
            self._tables[size] = matrix, work, *self._parameters
        return self._tables[size]

    def __call__(self, points: Array) -> Array:
        order: np.ndarray | slice = slice(None)
        if len(points) > 1:
            # A filter is as slow as its widest window, so put like lags and like widths together.
            lags = points[..., _LAG].T
            widths = points[..., _WIDTH].sum(axis=1)
            order = np.lexsort((lags[0], widths, *np.floor(lags / self._spread)))
        given = (*self._given, points[order], self._spread)
        values = np.empty(len(points))
        done = 0
        size = _FIRST_SIZE
        while size:
            done, size = _filter_some(values, done, self._sized(size), self._windows, given)
        if len(points) > 1:
            values[order] = values.copy()
        return values
