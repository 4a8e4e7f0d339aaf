"""The evidence for two unrelated curves, to set against that for an echo."""

import numpy as np

from .._cleaning.lone import NO_ECHO, alone
from .._curves.pair import Pair
from .._fitting.problem import layout_of
from .._fitting.search import find_peaks
from .._model.extras import Background, ErrorScale
from .._model.likelihood import Likelihood
from .._model.parameters import Setup
from .._model.priors import Prior
from .._sampling.proposal import adapt
from .._sampling.sampler import with_normal_prior
from .unrelated import WALK

# With no echo the response does not matter, and a pure delay is the fastest.
_WALK_AND_BACKGROUND = WALK.adding(Background("line"), ErrorScale("line"))


def _integrate(likelihood: Likelihood, prior: Prior, rng: np.random.Generator) -> float:
    density = with_normal_prior(likelihood, prior.points)
    peaks = find_peaks(density, prior, cadence=1)  # The lag is fixed, so there is no scan.
    _, log_evidence = adapt(density, peaks, layout_of(prior), rng)
    return log_evidence


def unrelated_evidence(pair: Pair, trend: int, rng: np.random.Generator) -> float:
    """ln of the evidence that the line varies on its own, as a random walk or smoothly.

    The priors and the free error scales are the robust model's, so that only the echo differs.
    The better of the two descriptions counts, which errs against claiming an echo.
    """
    two_walks = 0.0
    for curve in pair.curves:
        two_walks += _integrate(*alone(WALK, curve, trend), rng)
    likelihood = Likelihood(_WALK_AND_BACKGROUND, pair.curves, (trend, trend))
    prior = Prior(_WALK_AND_BACKGROUND, Setup(*pair, widths=(0, 1)), NO_ECHO)
    return max(two_walks, _integrate(likelihood, prior, rng))
