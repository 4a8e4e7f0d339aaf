"""Estimate the errors that curves share, from what is left of each when it is fitted alone.

An exact term for such errors is not semiseparable, once each line's times are shifted by its lag.
But a line's mean, given the curves before it, is its echo plus a multiple of their estimated errors
on the same visits. That multiple is linear, so ``parts.SharedErrors`` marginalises it.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import bdtrc

from .._basics import Array
from .._curves import LightCurve, same_nights
from .._model import Model, Predictor, SharedErrors
from .lone import LONE, alone, best_fit

_FEWEST = 8  # visits in common
_BY_CHANCE = 1e-3  # the greatest probability that so many epochs coincide by accident
_SHIFTS = np.linspace(0.25, 0.75, 5)  # in cadences, at which chance coincidences are counted


@lru_cache(maxsize=32)  # Each line of a joint fit asks about all the curves before it.
def _own_errors(curve: LightCurve) -> Array:
    """The best estimate of each point's error in sigma, from that curve alone."""
    _, point = best_fit(*alone(LONE, curve))
    return Predictor(LONE, point, [curve]).white_noise()


def shares_visits(first: LightCurve, second: LightCurve) -> bool:
    """Whether more of their epochs coincide than would if they had been observed apart."""
    count = np.count_nonzero(same_nights(first, second)[1])
    if count < _FEWEST:
        return False
    moved = (second._with(time=second.time + shift * first.cadence) for shift in _SHIFTS)
    chance = np.mean([same_nights(first, curve)[1] for curve in moved])
    return bdtrc(count - 1, len(second), chance) < _BY_CHANCE


def _earlier_residuals(earlier: Sequence[LightCurve], line: LightCurve) -> Array | None:
    """At each of the line's epochs, the earlier curves' mean error on that visit, or else zero."""
    rows = []
    for curve in earlier:
        if shares_visits(curve, line):
            nearest, together = same_nights(curve, line)
            rows.append(np.where(together, _own_errors(curve)[nearest], np.nan))
    if not rows:
        return None
    seen = np.isfinite(rows).sum(axis=0)
    mean = np.nansum(rows, axis=0) / np.maximum(seen, 1)
    # With the scatter of one curve's errors, its multiple tells the correlation.
    return mean * np.sqrt(np.nanmean(np.square(rows)) / np.mean(mean[seen > 0] ** 2))


def with_shared_errors(
    model: Model, curves: Sequence[LightCurve], outliers: Sequence[np.ndarray] = ()
) -> list[LightCurve]:
    """The curves, with each line knowing the errors of those before it if the model needs that.

    ``outliers`` flags the epochs of each curve that are to have no say.
    """
    if SharedErrors() not in model.parts:
        return list(curves)
    kept = [c._without(flags) for c, flags in zip(curves, outliers, strict=False)] or curves
    found = [curves[0]]
    for n, line in enumerate(curves[1:], 1):
        residuals = _earlier_residuals(kept[:n], line)
        unchanged = residuals is None and line._earlier_residuals is None
        found.append(line if unchanged else line._with(_earlier_residuals=residuals))
    return found
