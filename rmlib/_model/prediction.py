"""Draws of the noiseless curves, given the data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from .._basics import Array
from .._curves import LightCurve
from .._problems import InputError
from .columns import Degrees, Linear, linear_terms, trend_basis
from .core_and_tail import CoreAndTail
from .covariance import BACKGROUND, DRIVEN, covariance
from .engines import engine_of
from .extras import Leak
from .model import Model, points_of
from .parameters import Points
from .solver import Epochs, Process

_JITTER = 1e-6  # of a curve's variance, at the noiseless times, which keeps C invertible


class Prediction(NamedTuple):
    """Draws of the noiseless curves given the data, each of shape (draws, curves, times).

    Attributes:
        time: In days.
        signal: The continuum, and then each line.
        background: The part of each that is not the driver or its echo, with its level and trend.
    """

    time: Array
    signal: Array
    background: Array


def for_celerite2(model: Model, points: Points) -> tuple[Model, Points]:
    """celerite2 cannot express a top-hat, so a core of the same mean and variance stands in."""
    if engine_of(model).is_celerite:
        return model, points
    if Leak() in model.parts:
        raise InputError("celerite2 cannot predict a leak; plot the curves without a model")
    smooth = replace(model, response=CoreAndTail())
    values = {name: points[name] for name in model.parameters}
    return smooth, points_of(smooth, values | {"tail_share": 0, "tail_time": 1, "tail_shape": 0})


def _trends_at(time: Array, curves: Sequence[LightCurve], linear: Linear, trend: Degrees) -> Array:
    """The basis at these times for each curve in turn. Only the trends' columns are not zero."""
    blocks = []
    for n, curve in enumerate(curves):
        own = trend_basis(curve, time, trend[min(n, 1)])
        others = np.count_nonzero(linear.curves == n) - own.shape[1]
        blocks.append(np.pad(own, ((0, 0), (0, others))))
    return block_diag(*blocks)


def predict(
    model: Model,
    curves: Sequence[LightCurve],
    points: Points,
    time: Array,
    trend: Degrees,
    rng: np.random.Generator,
) -> Prediction:
    """One draw for each set of ``points``, by Matheron's rule: draw data and signal from the prior,
    and add the conditional mean of what the real data have in excess."""
    terms = covariance(*for_celerite2(model, points))
    observed = [Epochs(n, curve.time) for n, curve in enumerate(curves)]
    echoes = [Epochs(n, time, (DRIVEN,)) for n in range(len(curves))]
    backgrounds = [Epochs(n, time, (BACKGROUND,)) for n in range(len(curves))]
    linear = linear_terms(model, curves, trend)
    wanted_basis = _trends_at(time, curves, linear, trend)
    flux = np.concatenate([curve.flux for curve in curves])
    jitter = np.tile(np.repeat([_JITTER * curve.flux.var() for curve in curves], time.size), 2)

    signals = []
    slow = []
    for n in range(len(points)):
        data = Process(terms, n, observed)
        everything = Process(terms, n, observed + echoes + backgrounds)
        noise = terms.noise(n, curves)
        normals = rng.standard_normal((flux.size + jitter.size, 1))
        prior = everything.draw(np.concatenate([noise, jitter]), normals)[:, 0]

        rows = linear.prior_rows
        informative = linear.weights > 0
        rows[informative, -1] += rng.standard_normal(
            informative.sum()
        )  # These data have noise too.

        levels, weights = data.regress(noise, linear.basis, flux - prior[: flux.size], rows)
        drawn = prior + everything.dot(np.pad(weights, (0, jitter.size))[:, None])[:, 0]

        echo, background = np.split(drawn[flux.size :], 2)
        background = background + wanted_basis @ levels
        signals.append(echo + background)
        slow.append(background)
    shape = len(points), len(curves), time.size
    return Prediction(time, np.reshape(signals, shape), np.reshape(slow, shape))
