"""Divide samples of the lag into separate peaks."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import peak_prominences

from .._basics import Array, Estimate, Range

_BINS = 400
_SMOOTHING = 2  # bins, so that the filter spans about ...
_SPANNED = 7  # ... so many
_PROMINENT = 0.75  # of a peak's own height
_SIGNIFICANT = 3.5  # times the sampling noise
_LEAST_SHARE = 0.02


class Mode(NamedTuple):
    """One separate peak of a posterior: its percentiles, its bounds and its probability."""

    lag: float
    low: float
    high: float
    start: float
    end: float
    probability: float


def _valleys(samples: Array, lags: Range, effective: float) -> list[float]:
    """The lags at which the smoothed density is lowest between two significant peaks."""
    counts, edges = np.histogram(samples, _BINS, lags)
    density = np.pad(gaussian_filter1d(counts.astype(float), _SMOOTHING), 1)
    tops = 1 + np.flatnonzero((density[:-2] < density[1:-1]) & (density[1:-1] >= density[2:]))
    prominences = peak_prominences(density, tops)[0]
    noise = np.sqrt(density[tops] * samples.size / effective / _SPANNED)
    tops = tops[prominences > np.maximum(_PROMINENT * density[tops], _SIGNIFICANT * noise)]
    cuts = []
    for left, right in pairwise(tops):
        floor = np.flatnonzero(density[left:right] == density[left:right].min())
        cuts.append(float(edges[left + floor[floor.size // 2] - 1]))
    return cuts


def find_modes(samples: Array, lags: Range, effective: float) -> list[Mode]:
    cuts = _valleys(samples, lags, effective)
    while True:
        group = np.searchsorted(cuts, samples)
        shares = np.bincount(group, minlength=len(cuts) + 1) / samples.size
        if shares.min() >= _LEAST_SHARE:
            break
        del cuts[min(int(shares.argmin()), len(cuts) - 1)]
    modes = []
    for n, (start, end) in enumerate(pairwise([lags[0], *cuts, lags[1]])):
        part = Estimate(samples[group == n])
        modes.append(Mode(part.lag, part.low, part.high, start, end, float(shares[n])))
    return sorted(modes, key=lambda mode: -mode.probability)
