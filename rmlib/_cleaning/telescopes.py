"""Fit the telescopes of one curve to each other.

This is the one model again. The largest telescope is its continuum, and each other one is a line
that echoes it with no delay. A line's scale and mean level are then its calibration.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._basics import Array
from .._curves import LightCurve
from .._model import (
    SCALE_SPREAD,
    ExtraError,
    JointPrior,
    Likelihood,
    LogUniform,
    Model,
    Prior,
    PureDelay,
    Setup,
    SmoothedWalk,
    Uniform,
    Values,
)
from .._sampling import Layout, Peaks, sample, summit, with_normal_prior
from .lone import ANY_RANGE

_HEAVY = 1.3  # how fast the tails of the scale's prior widen with z
_TOTAL = 2  # A flux whose mean is over this many times its scatter is no difference of images.
_SHOWS_SCATTER = 5  # epochs
_MOST_STEPS = 300


def _spread(curve: LightCurve) -> float:
    return math.hypot(curve.flux.std(), np.median(curve.error))


class _SameSource(PureDelay):
    """Another telescope's view of the driver.

    Its scale is likely to be near the ratio of the two mean fluxes, which allows for any unit or
    zero point. But apertures take in different amounts of starlight, so the prior has heavy tails:

        ln(scale / that ratio)  =  SCALE_SPREAD sinh(k z) / k
    """

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        curves = setup.line, setup.continuum
        sizes = [curve.flux.mean() for curve in curves]
        if any(curve.flux.mean() < _TOTAL * _spread(curve) for curve in curves):
            sizes = [_spread(curve) for curve in curves]
        ratio = sizes[0] / sizes[1]
        return {"scale": LogUniform(ratio / 2, ratio * 2, start=ratio)}  # `link` uses the start.

    def link(self, p: Values, z: Values, priors: Mapping[str, Uniform]) -> None:
        stretched = np.sinh(_HEAVY * np.clip(z["scale"], -5, 5)) / _HEAVY
        p["scale"][:] = priors["scale"].start * np.exp(SCALE_SPREAD * stretched)

    @staticmethod
    def quantile(scale: float, prior: Uniform) -> float:
        return math.asinh(_HEAVY * math.log(scale / prior.start) / SCALE_SPREAD) / _HEAVY


_MODEL = Model(SmoothedWalk(), _SameSource(), [ExtraError("continuum"), ExtraError("line")])


class Samples(NamedTuple):
    """Each is of shape (samples, telescopes), and says that  raw flux = level + gain x driver."""

    gain: Array
    level: Array
    extra_error: Array


class TelescopeFit:
    """The posterior of a calibration, given a curve for each telescope with the largest first."""

    def __init__(self, curves: Sequence[LightCurve]) -> None:
        self._curves = curves
        setups = [Setup(curves[0], curve, ANY_RANGE, ANY_RANGE) for curve in curves[1:]]
        self._prior = JointPrior([Prior(_MODEL, setup, {"lag": 0.0}) for setup in setups])
        self._likelihood = Likelihood(_MODEL, curves)
        self._density = with_normal_prior(self._likelihood, self._prior.points)
        self._scales = np.array(self._prior.where("scale"))
        self.peak = self._climb()

    def _climb(self) -> Peaks:
        """The highest peak, climbing from the ratios of the mean fluxes and of the scatters."""
        starts = np.zeros((2, self._prior.size))
        each = zip(self._prior.priors, self._prior.columns, self._curves[1:], strict=True)
        for column, (prior, columns, curve) in zip(self._scales, each, strict=True):
            starts[:, columns] = prior.start
            if len(curve) >= _SHOWS_SCATTER:
                ratio = _spread(curve) / _spread(self._curves[0])
                starts[1, column] = _SameSource.quantile(ratio, prior.priors["scale"])
        return summit(self._density, starts)

    def sample(self, wanted: int, rng: np.random.Generator) -> Array:
        """Rows of z. The scales move together against the first telescope's, and the rest apart."""
        extras = self._prior.where("continuum_extra_error", "line_extra_error")
        driver = self._prior.where(*(parameter.name for parameter in _MODEL.driver.parameters))
        blocks = [self._scales, np.array(driver), *np.array(extras)[:, None]]
        layout = Layout(np.zeros(self._prior.size, bool), blocks, leading=self._scales)

        def common_scale(z: Array) -> Array:
            return z[:, self._scales].sum(axis=1)

        return sample(self._density, self.peak, layout, common_scale, wanted, _MOST_STEPS, rng).z

    def samples(self, z: Array, rng: np.random.Generator) -> Samples:
        points = self._prior.points(z)
        means = [curve.flux.mean() for curve in self._curves]
        return Samples(
            gain=np.column_stack([np.ones(len(z)), points["scale"]]),
            level=means + self._likelihood.units * self._likelihood.levels(points, rng),
            extra_error=np.column_stack(
                [points["continuum_extra_error"][:, 0], points["line_extra_error"]]
            ),
        )
