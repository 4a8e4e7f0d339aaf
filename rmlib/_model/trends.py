"""The mean level or polynomial trend of each curve, whose coefficients are marginalised."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from .._curves.lightcurve import MAX_TREND, LightCurve
from .._problems import InputError, check_count
from .._types import Array

Degrees = tuple[int, int]  # of the continuum's polynomial, and of each line's


def check_trend(curves: Sequence[LightCurve], trend: int | Degrees) -> Degrees:
    degrees = tuple(trend) if isinstance(trend, tuple | list) else (trend, trend)
    if len(degrees) != 2:
        raise InputError(f"trend is {trend}; give one degree, or the continuum's and the line's")
    for n, curve in enumerate(curves):
        highest = min(MAX_TREND, np.unique(curve.time).size - 3)
        check_count("the trend's degree", degree_of(n, degrees), 0, max(highest, 0))
    return int(degrees[0]), int(degrees[1])


def degree_of(curve: int, trend: Degrees) -> int:
    return trend[0] if curve == 0 else trend[1]


def trend_basis(curve: LightCurve, time: Array, degree: int) -> Array:
    """Legendre polynomials over the curve's span, of shape ``(len(time), degree + 1)``."""
    x = 2 * (time - curve.time[0]) / (curve.span or 1.0) - 1
    return np.polynomial.legendre.legvander(x, degree)


def joint_basis(curves: Sequence[LightCurve], trend: Degrees, time: Array | None = None) -> Array:
    """The columns of all the curves, at each one's epochs in turn or at the same times for each."""
    blocks = []
    for n, curve in enumerate(curves):
        blocks.append(trend_basis(curve, curve.time if time is None else time, degree_of(n, trend)))
    return block_diag(*blocks)
