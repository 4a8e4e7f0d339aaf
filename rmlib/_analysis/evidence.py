"""The evidence for two unrelated curves, to set against that for an echo."""

import numpy as np

from .._curves.pair import Pair
from .._model.description import Model
from .._model.likelihood import Likelihood
from .._model.priors import Prior, echo_prior, lone_prior
from .._sampling.proposal import adapt
from .._sampling.sampler import with_normal_prior
from .fit import layout_of
from .search import find_peaks

_UNSMOOTHED = Model("sharp")  # with no echo, the response does not matter, and this is the fastest


def _integrate(likelihood: Likelihood, prior: Prior, rng: np.random.Generator) -> float:
    density = with_normal_prior(likelihood, prior.points)
    peaks = find_peaks(density, prior, cadence=1)  # the lag is fixed, so there is no scan
    return adapt(density, peaks, layout_of(likelihood.model, prior), rng)[1]


def unrelated_evidence(pair: Pair, trend: int, rng: np.random.Generator) -> float:
    """ln of the evidence that the line varies on its own, as a random walk or smoothly.

    The priors and the free error scales are the robust model's, so that only the echo differs.
    The better of the two descriptions counts, which errs against claiming an echo.
    """
    walks = sum(
        _integrate(Likelihood(_UNSMOOTHED, [curve, None], (trend, 0)), lone_prior(curve), rng)
        for curve in pair[:2]
    )
    prior = echo_prior(_UNSMOOTHED, pair, (0, 1), {"lag": 0.0, "scale": 0.0})
    return max(walks, _integrate(Likelihood(_UNSMOOTHED, pair[:2], (trend, trend)), prior, rng))
