"""How far each point lies from what a model predicts for it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._basics import Array
from .._curves import LightCurve
from .columns import Degrees, linear_terms
from .covariance import covariance
from .model import Model
from .parameters import Points
from .prediction import for_celerite2
from .solver import Epochs, Process

_IGNORED = 1e4  # the variance that hides a point, over its curve's whole range squared


class Residuals(NamedTuple):
    """For each epoch of one curve.

    Attributes:
        left_out: Its distance in sigma from what all the other points predict.
        sigma: That sigma.
        innovation: Its distance in sigma from what the earlier points predict. Neighbours'
            ``left_out`` are correlated even if the model is right, but these are not.
    """

    left_out: Array
    sigma: Array
    innovation: Array


class Predictor:
    """Curves under one set of parameters, from which any points can be hidden."""

    def __init__(
        self, model: Model, point: Points, curves: Sequence[LightCurve], trend: Degrees = (0, 0)
    ) -> None:
        terms = covariance(*for_celerite2(model, point))
        epochs = [Epochs(n, c.time - curves[0].time[0]) for n, c in enumerate(curves)]
        self._process = Process(terms, 0, epochs)
        self._noise = terms.noise(0, curves)
        linear = linear_terms(model, curves, trend)
        flux = np.concatenate([c.flux - np.median(c.flux) for c in curves])
        self._data = linear.basis, flux, linear.prior_rows
        self._hiding = np.concatenate([np.full(len(c), np.ptp(c.flux) ** 2) for c in curves])
        self._starts = np.cumsum([len(c) for c in curves])[:-1]

    def __call__(self, *hidden: np.ndarray) -> list[Residuals]:
        """Each curve's residuals. Its ``hidden`` points have theirs, but predict no others."""
        extra = np.where(np.concatenate(hidden), _IGNORED * self._hiding, 0)
        deviation, variance, innovation = self._process.residuals(self._noise + extra, *self._data)
        sigma = np.sqrt(np.maximum(variance - extra, self._noise))
        columns = np.array([deviation / sigma, sigma, innovation])
        return [Residuals(*curve) for curve in np.split(columns, self._starts, axis=1)]

    def white_noise(self) -> Array:
        """The best estimate of each point's own error, in sigma, for the curves in turn."""
        _, weights = self._process.regress(self._noise, *self._data)
        return np.sqrt(self._noise) * weights
