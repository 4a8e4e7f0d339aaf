"""Draws of the noiseless curves, given the data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._basics import Array
from .._curves import LightCurve
from .._problems import InputError
from .columns import Degrees, joint_basis
from .core_and_tail import CoreAndTail
from .covariance import BACKGROUND, DRIVEN, covariance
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
    if not model._has_top_hat:
        return model, points
    if Leak() in model.parts:
        raise InputError("celerite2 cannot predict a leak; plot the curves without a model")
    smooth = replace(model, response=CoreAndTail())
    values = {name: points[name] for name in model.parameters}
    return smooth, points_of(smooth, values | {"tail_share": 0, "tail_time": 1, "tail_shape": 0})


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
    basis = joint_basis(curves, trend)
    wanted_basis = joint_basis(curves, trend, time)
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

        # With y the excess:  levels = (B' C^-1 B)^-1 B' C^-1 y,  mean = K C^-1 (y - B levels)
        solved = data.solve(noise, np.column_stack([flux - prior[: flux.size], basis]))
        levels = np.linalg.solve(basis.T @ solved[:, 1:], basis.T @ solved[:, 0])
        weights = np.pad(solved[:, 0] - solved[:, 1:] @ levels, (0, jitter.size))
        drawn = prior + everything.dot(weights[:, None])[:, 0]

        echo, background = np.split(drawn[flux.size :], 2)
        background = background + wanted_basis @ levels
        signals.append(echo + background)
        slow.append(background)
    shape = len(points), len(curves), time.size
    return Prediction(time, np.reshape(signals, shape), np.reshape(slow, shape))
