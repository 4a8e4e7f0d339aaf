"""Columns whose multiples are marginalised: each curve's trend, and its telescopes' calibration.

A telescope's n points y, about their mean m, may yet become  y + offset + stretch (y - m).  That is
linear in both. Stretching also thins out the points' probability density, by a Jacobian
(1 + stretch)^(n - 1), without which the fit would shrink every telescope's variations to nothing.
To second order that factor and a prior of width SCALE_SPREAD make one normal prior on the stretch:

    precision = (n - 1) + 1 / SCALE_SPREAD^2,      mean = (n - 1) / precision
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from .._basics import Array
from .._curves import MAX_TREND, LightCurve
from .._problems import InputError, check_count
from .extras import Telescopes
from .model import Model

Degrees = tuple[int, int]  # of the continuum's polynomial, and of each line's


def check_trend(curves: Sequence[LightCurve], trend: int | Degrees) -> Degrees:
    degrees = tuple(trend) if isinstance(trend, tuple | list) else (trend, trend)
    if len(degrees) != 2:
        raise InputError(f"trend is {trend}; give one degree, or the continuum's and the line's")
    for n, curve in enumerate(curves):
        highest = min(MAX_TREND, np.unique(curve.time).size - 3)
        check_count("the trend's degree", degrees[min(n, 1)], 0, max(highest, 0))
    return int(degrees[0]), int(degrees[1])


def trend_basis(curve: LightCurve, time: Array, degree: int) -> Array:
    """Legendre polynomials over the curve's span, of shape ``(len(time), degree + 1)``."""
    x = 2 * (time - curve.time[0]) / (curve.span or 1.0) - 1
    return np.polynomial.legendre.legvander(x, degree)


def joint_basis(curves: Sequence[LightCurve], trend: Degrees, time: Array | None = None) -> Array:
    """The columns of all the curves, at each one's epochs in turn or at the same times for each."""
    blocks = []
    for n, curve in enumerate(curves):
        blocks.append(trend_basis(curve, curve.time if time is None else time, trend[min(n, 1)]))
    return block_diag(*blocks)


SCALE_SPREAD = 0.2  # in the logarithm: how much two telescopes' scales differ, in one unit


class Linear(NamedTuple):
    """Columns whose multiples are subtracted from a curve. The multiples are marginalised.

    Each has a normal prior, in units of the curve's mean error. A precision of zero is flat.
    """

    basis: Array
    precision: Array
    mean: Array


def linear_terms(model: Model, curve: LightCurve, degree: int) -> Linear:
    """The curve's trend and, if the model has that part, each telescope's but for the largest."""
    columns = list(trend_basis(curve, curve.time, degree).T)
    precision = [0.0] * len(columns)
    mean = [0.0] * len(columns)
    for name in curve.telescopes[1:] if Telescopes() in model.parts else []:
        its = curve.telescope == name
        freedom = np.count_nonzero(its) - 1
        about_mean = (curve.flux - curve.flux[its].mean()) / curve.error.mean()
        columns += [np.where(its, 1.0, 0.0), np.where(its, about_mean, 0.0)]
        precision += [0.0, freedom + SCALE_SPREAD**-2]
        mean += [0.0, -freedom / precision[-1]]
    return Linear(np.transpose(columns), np.array(precision), np.array(mean))
