"""Tests of whether a fit's residuals are the white noise that they should be."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import bdtrc, chdtrc, ndtr

from .._basics import Array
from .._curves import LightCurve, same_nights

# There are seven tests. Each must be this unlikely by chance, and also large enough to matter.
_UNLIKELY = 0.005
_TOO_LARGE = 1.15  # the rms
_FAR = 3  # sigma
_TOO_MANY_FAR = 0.01
_TOO_CORRELATED = 0.12
_NEIGHBOURS = 5  # how many points apart the correlations are taken
_FEWEST = 10  # points, or pairs of them, for a test


def _too_large(residuals: Array) -> bool:
    """By their sum of squares, or by how many lie far out."""
    count = residuals.size
    squares = residuals @ residuals
    far = int(np.count_nonzero(np.abs(residuals) > _FAR))
    if squares > _TOO_LARGE**2 * count and chdtrc(count, squares) < _UNLIKELY:
        return True
    return far > _TOO_MANY_FAR * count and bdtrc(far - 1, count, 2 * ndtr(-_FAR)) < _UNLIKELY


def _too_correlated(residuals: Array) -> bool:
    """By the test of Ljung & Box (1978):  n (n + 2) sum_k r_k^2 / (n - k)  is a chi-squared."""
    count = residuals.size
    x = residuals - residuals.mean()
    apart = np.arange(1, _NEIGHBOURS + 1)
    r = np.array([x[k:] @ x[:-k] for k in apart]) / (x @ x)
    statistic = count * (count + 2) * np.sum(r**2 / (count - apart))
    return np.abs(r).max() > _TOO_CORRELATED and chdtrc(_NEIGHBOURS, statistic) < _UNLIKELY


def _shared(curves: Sequence[LightCurve], residuals: Sequence[Array]) -> bool:
    """Whether the two curves' residuals are correlated on the nights that they share."""
    nearest, together = same_nights(*curves)
    count = np.count_nonzero(together)
    if np.unique(nearest[together]).size < _FEWEST:
        return False
    r = np.corrcoef(residuals[0][nearest[together]], residuals[1][together])[0, 1]
    return abs(r) > _TOO_CORRELATED and chdtrc(1, count * r**2) < _UNLIKELY


def misfits(kept: Sequence[LightCurve], innovations: Sequence[Array]) -> Iterator[str]:
    """What is wrong with the residuals, as phrases."""
    for curve, residuals in zip(kept, innovations, strict=True):
        if len(curve) < _FEWEST:
            continue
        if _too_large(residuals):
            yield f"those of {curve.name} are too large"
        if _too_correlated(residuals):
            yield f"those of {curve.name} are correlated in time"
    if _shared(kept, innovations):
        yield "those of the two curves are correlated on the same nights"
