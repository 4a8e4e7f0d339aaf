"""What remains free in the calibration of a curve's telescopes, as columns to marginalise.

A telescope's n points y, about their mean m, may yet become  y + offset + stretch (y - m).  That is
linear in both. Stretching also thins out the points' probability density, by a Jacobian
(1 + stretch)^(n - 1), without which the fit would shrink every telescope's variations to nothing.
To second order that factor and a prior of width SCALE_SPREAD make one normal prior on the stretch:

    precision = (n - 1) + 1 / SCALE_SPREAD^2,      mean = (n - 1) / precision
"""

from typing import NamedTuple

import numpy as np

from .._curves.lightcurve import LightCurve
from .._types import Array
from .extras import Telescopes
from .model import Model
from .trends import trend_basis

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
