"""The z-transformed discrete correlation function (Alexander 1997, 2013)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, softmax

from ..base.checks import Array, Cause, InputError, Range, Seed, check_count, generator, warn
from ..core.curves import LightCurve
from ..core.iccf import MAX_CROSSINGS
from ..core.ranges import searched_pair
from ..fast.lanes import kernel

_RESOLUTION = 1e-3  # of the range of lags that are binned, as in the published program


@dataclass(frozen=True, eq=False, repr=False)
class DiscreteCorrelation:
    """What :func:`zdcf` returns. The arrays have an element for each bin.

    Attributes:
        lag: The lag of the bin that is likeliest to be the true peak, in days.
        low: With ``high``, the lags that hold 68% of the likelihood on each side of it.
        high: See ``low``.
        lags: Each bin's mean lag.
        r: Its correlation.
        r_low: With ``r_high``, its 68% interval.
        r_high: See ``r_low``.
        pairs: Its number of pairs of epochs.
        likelihood: The probability that it is the true peak.
    """

    lag: float
    low: float
    high: float
    lags: Array
    r: Array
    r_low: Array
    r_high: Array
    pairs: np.ndarray
    likelihood: Array

    def __repr__(self) -> str:
        return f"<lag {self.lag:.4g} -{self.lag - self.low:.2g} +{self.high - self.lag:.2g} d>"


@kernel
def _fill(
    lags: Array,
    epochs: np.ndarray,
    least: int,
    tolerance: float,
    bins: np.ndarray,
    last: np.ndarray,
) -> None:
    """Put sorted pairs in bins of at least ``least``, none of which uses an epoch twice.

    A full bin goes on taking pairs while they lie within the tolerance of the last that it took.
    """
    current = 0
    count = 0
    taken = 0.0
    for p in range(lags.size):
        if count >= least and abs(lags[p] - taken) > tolerance:
            current = current + 1
            count = 0
        if last[epochs[p, 0]] != current and last[epochs[p, 1]] != current:
            last[epochs[p, 0]] = last[epochs[p, 1]] = bins[p] = current
            count = count + 1
            taken = lags[p]


def _binned(
    first: Array, second: Array, least: int, reach: Range
) -> tuple[Array, np.ndarray, np.ndarray]:
    """The lag, the two epochs and the bin of each pair that is used, filled from the median out."""
    starts = np.searchsorted(second, first + reach[0])
    counts = np.searchsorted(second, first + reach[1], side="right") - starts
    if counts.sum() > MAX_CROSSINGS:
        raise InputError(
            f"over {MAX_CROSSINGS:,} pairs of epochs lie in the lag range; narrow it, or bin them"
        )
    left = np.repeat(np.arange(first.size), counts)
    right = np.arange(left.size) + (starts + counts - counts.cumsum())[left]
    apart = second[right] - first[left]
    order = np.argsort(apart, kind="stable")
    lags = apart[order]
    epochs = np.column_stack([left, right + first.size])[order]
    tolerance = _RESOLUTION * np.ptp(lags) if lags.size else 0.0
    bins = np.full(lags.size, -1)
    middle = lags.size // 2
    for side in (np.arange(middle, lags.size), np.arange(middle - 1, -1, -1)):
        found = np.full(side.size, -1)
        last = np.full(first.size + second.size, -1)
        _fill(lags[side], epochs[side], least, tolerance, found, last)
        bins[side] = np.where(found < 0, -1, found + bins.max(initial=-1) + 1)
    kept = (bins >= 0) & (np.bincount(bins + 1)[bins + 1] >= least)
    return lags[kept], epochs[kept], bins[kept]


@kernel
def _add_z(total: Array, flux: Array, epochs: np.ndarray, pairs: np.ndarray) -> None:
    """Add artanh of Pearson's r to each bin's total. A bin has the next so many pairs of epochs."""
    first = 0
    for b, n in enumerate(pairs):
        sx = sy = sxx = syy = sxy = 0.0
        for p in range(first, first + n):
            x = flux[epochs[p, 0]]
            y = flux[epochs[p, 1]]
            sx, sy, sxx, syy, sxy = sx + x, sy + y, sxx + x * x, syy + y * y, sxy + x * y
        r = (n * sxy - sx * sy) / math.sqrt(max((n * sxx - sx**2) * (n * syy - sy**2), 1e-300))
        total[b] += math.atanh(min(max(r, -1 + 1e-7), 1 - 1e-7))
        first += n


def _fisher(r: Array, n: np.ndarray) -> tuple[Array, Array]:
    """The mean and standard deviation of artanh r in a sample of n (Kendall & Stuart's series)."""
    m = n - 1
    q = r * r
    series = 1 + (5 + q) / (4 * m) + (11 + 2 * q + 3 * q * q) / (8 * m * m)
    mean = np.arctanh(r) + r / (2 * m) * series
    return mean, np.sqrt((1 + (4 - q) / (2 * m) + (22 - 6 * q - 3 * q * q) / (6 * m * m)) / m)


def peak_likelihood(z: Array, spread: Array) -> Array:
    """The probability that each of these normal variables is the greatest."""
    found = np.zeros(z.size)
    rivals = z + 5 * spread > (z - 2 * spread).max()
    top = z[rivals]
    width = spread[rivals]
    x = (np.linspace((top - 4 * width).max(), (top + 5 * width).max(), 80)[:, None] - top) / width
    below = log_ndtr(x)
    log_density = below.sum(axis=1, keepdims=True) - below - x * x / 2 - np.log(width)
    found[rivals] = softmax(log_density).sum(axis=0)
    return found


def _interval(lags: Array, likelihood: Array) -> tuple[float, float, float]:
    """The likeliest lag, and the lags within which lies 68% of the area on each side of it."""
    area = np.append(0, np.cumsum(np.diff(lags) * (likelihood[1:] + likelihood[:-1])))
    best = likelihood.argmax()
    low, high = np.interp(area[best] + 0.6827 * (area[[0, -1]] - area[best]), area, lags)
    return float(lags[best]), float(min(low, lags[best])), float(max(high, lags[best]))


def zdcf(
    continuum: LightCurve,
    line: LightCurve,
    *,
    lags: Range | None = None,
    per_bin: int = 11,
    draws: int = 100,
    seed: Seed = 0,
) -> DiscreteCorrelation:
    """The ZDCF, and the lag of its peak by maximum likelihood (Alexander 1997, 2013).

    It interpolates nothing. Pairs of epochs are binned by equal numbers, and Fisher's z-transform
    gives each bin's error. Pairs with no time between them are kept.

    Args:
        continuum: The driving light curve.
        line: Its echo.
        lags: The range in which the peak is sought. By default, that of :func:`fit_lag`.
        per_bin: The least number of pairs in a bin. Under 11, z is not near enough to normal.
        draws: Copies of the curves with added noise, over which z is averaged. Zero uses the curves
            as they are.
        seed: Fixes the random numbers. None draws a new one.

    Returns:
        A :class:`DiscreteCorrelation`, with its lags in days.
    """
    continuum, line, (start, end), _ = searched_pair(continuum, line, lags)
    check_count("per_bin", per_bin, 5, 100_000)
    check_count("draws", draws, 0, 100_000)
    # The published program bins every lag. In a long campaign that blurs neighbouring epochs.
    blurs = _RESOLUTION * (continuum.span + line.span) > line.cadence
    reach = (start, end) if blurs else (-np.inf, np.inf)
    apart, epochs, bins = _binned(continuum.time, line.time, per_bin, reach)
    starts = np.flatnonzero(np.diff(bins, prepend=-1))
    pairs = np.diff(starts, append=bins.size)
    centres = np.add.reduceat(apart, starts) / pairs if starts.size else apart
    if (inside := (start <= centres) & (centres <= end)).sum() < 3:
        raise InputError("under three bins lie in the lag range; widen it, or lower per_bin")
    epochs = epochs[np.repeat(inside, pairs)]
    centres = centres[inside]
    pairs = pairs[inside]
    scaled = [np.array([c.flux - c.flux.mean(), c.error]) / c.flux.std() for c in (continuum, line)]
    flux, error = np.hstack(scaled)
    rng = generator(seed)
    z = np.zeros(pairs.size)
    for _ in range(draws or 1):
        _add_z(z, flux + error * rng.standard_normal(flux.size) if draws else flux, epochs, pairs)
    r = np.tanh(z / (draws or 1))
    mean, spread = _fisher(r, pairs)
    likelihood = peak_likelihood(mean, spread)
    if likelihood.argmax() in (0, likelihood.size - 1):
        warn(
            "the ZDCF peaks at the edge of the range, so one error is zero; widen it",
            cause=Cause.RANGE,
        )
    ends = np.tanh(mean - spread), np.tanh(mean + spread)
    return DiscreteCorrelation(
        *_interval(centres, likelihood), centres, r, *ends, pairs, likelihood
    )
