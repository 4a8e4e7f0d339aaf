"""Fit one curve on its own, as the continuum of a model whose line is absent."""

import math

import numpy as np

from .._curves import LightCurve
from .._model import ErrorScale, Likelihood, Model, Points, Prior, PureDelay, Setup, SmoothedWalk
from .._sampling import summit, with_normal_prior

LONE = Model(SmoothedWalk(), PureDelay(), [ErrorScale("continuum")])
ANY_RANGE = (0.0, 1.0)  # for a parameter that is fixed
NO_ECHO = {"lag": 0.0, "scale": 0.0}

_SECOND_START = -0.3  # z of the width and of the background
_FIRST_WIDTH = 0.2  # in z


def alone(model: Model, curve: LightCurve, degree: int = 0) -> tuple[Likelihood, Prior]:
    """The likelihood and the prior of a curve that has no echo, and a trend of this degree."""
    prior = Prior(model, Setup(curve, curve, ANY_RANGE, ANY_RANGE), NO_ECHO)
    return Likelihood(model, [curve, None], (degree, 0)), prior


def best_fit(likelihood: Likelihood, prior: Prior) -> tuple[float, Points]:
    """Laplace's estimate of ln of the evidence, and the parameters at the posterior's peak."""
    density = with_normal_prior(likelihood, prior.points)
    starts = np.tile(prior.start, (2, 1))
    starts[1, prior.among("width", "background_sigma")] = _SECOND_START
    best = summit(density, starts, _FIRST_WIDTH)
    evidence = best.log_mass[0] + len(prior.free) * math.log(2 * math.pi) / 2
    return evidence, prior.points(best.z)
