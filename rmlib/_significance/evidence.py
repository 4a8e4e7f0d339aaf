"""The Bayes factor for an echo: a model's evidence, over that of the same model with no match.

For "no match", the line is moved so far away in time that it is unrelated to the continuum. It has
the same kind of driver, response, background and errors, so only the match between them differs.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from .._basics import Array, Range, Rng
from .._curves import LightCurve
from .._fitting import Problem, layout_of
from .._model import Degrees, Likelihood, Points, Values, values_of
from .._results import Posterior
from .._sampling import FIRST_WIDTH, Peaks, adapt, extend, select, summit, with_normal_prior

_LEADING = 0.1  # the prior density of a line that leads, over that of one that follows as much
_SHORT = 0.25  # of the longest lag searched: where the prior density has fallen to half ...
_CHOSEN = 1.0  # ... or in a range of positive lags alone, which already says where to look
_BLUR = 0.05  # of the same: how far below zero a short lag may seem to lie
_NODES = 2000
_FAR = 400  # spans. The slowest driver has forgotten everything by then.
_BROAD = -0.3  # z of the width, for a second start
_ALL_BACKGROUND = -2.5  # z of the scale, for a third


class LagPrior:
    """Echoes follow their cause, and short lags are likelier than long ones.

    A fit's own prior is uniform, so that its lag does not depend on this one.
    """

    def __init__(self, lags: Range) -> None:
        self.lags = lags
        self._nodes = np.linspace(*lags, _NODES)
        reach = np.abs(lags).max()
        leading = np.exp(-0.5 * (np.minimum(self._nodes, 0) / (_BLUR * reach)) ** 2)
        short = reach * (_SHORT if lags[0] < 0 else _CHOSEN)
        shape = np.maximum(leading, _LEADING) / (1 + np.abs(self._nodes) / short)
        self._density = shape / cumulative_trapezoid(shape, self._nodes)[-1]

    def __call__(self, lags: Array) -> Array:
        """The probability density, per day."""
        return np.interp(lags, self._nodes, self._density)

    def grid(self, count: int, phase: float) -> tuple[Array, Array]:
        """So many lags, closer where the prior is higher, and the probability of each.

        ``phase``, from 0 to 1, shifts them all by that share of a step.
        """
        steps = cumulative_trapezoid(np.sqrt(self._density), self._nodes, initial=0)
        lags = np.interp((np.arange(count) + phase) / count, steps / steps[-1], self._nodes)
        weights = np.sqrt(self(lags))
        return lags, weights / weights.sum()


class Unrelated(NamedTuple):
    """The posterior of a model whose line is far from its continuum.

    Attributes:
        log_evidence: ln of its evidence, on the scale of a fit's ``log_evidence``.
        peaks: Its peaks, in the z of the problem's prior.
        draws: Weighted draws from it, of shape (draws, 1). Their lags lie in the usual range.
        weights: Those of the draws, which sum to one.
    """

    log_evidence: float
    peaks: Peaks
    draws: Points
    weights: Array


def far_away(points: Points, curves: Sequence[LightCurve]) -> Points:
    """The same parameters, but with a lag that leaves the curves unrelated."""
    moved = points.copy()
    moved["lag"] = (
        _FAR * sum(curve.span for curve in curves) + curves[1].time[0] - curves[0].time[0]
    )
    return moved


def _reweighting(problem: Problem, lag_prior: LagPrior, p: Values) -> Array:
    """For each set of parameters, the lag prior over the problem's uniform one."""
    return lag_prior(problem.model.response.core(p)) * np.ptp(problem.pair.lags)


def unrelated(problem: Problem, lag_prior: LagPrior, rng: Rng) -> Unrelated:
    """Fit the problem's model to its curves as if they were unrelated."""

    def log_likelihood(points: Points) -> Array:
        weights = _reweighting(problem, lag_prior, values_of(points[:, 0]))
        return problem.likelihood(far_away(points, problem.kept)) + np.log(weights)

    prior = problem.prior
    density = with_normal_prior(log_likelihood, prior.points)
    # A line may be smooth because its response is broad, or because it is all background.
    starts = np.tile(prior.start, (3, 1))
    starts[1:, prior.among("width")] = _BROAD
    starts[2, prior.among("scale")] = _ALL_BACKGROUND
    first = Peaks(starts, np.full_like(starts, 2 * FIRST_WIDTH), density(starts))
    peaks = extend(density, select(first, []), first)
    proposal, log_evidence = adapt(density, peaks, layout_of(prior), rng)
    z, _, counts = proposal.draws
    return Unrelated(
        log_evidence + problem.log_outliers(),
        peaks,
        prior.points(z),
        counts / counts.sum(),
    )


def log_bayes_factor(
    problem: Problem, fit: Posterior, lag_prior: LagPrior, apart: Unrelated
) -> float:
    """ln of the odds for an echo, from the problem's fit and from its unrelated posterior."""
    weights = _reweighting(problem, lag_prior, fit.parameters)
    return float(fit.log_evidence + math.log(weights.mean()) - apart.log_evidence)


def best_with_slopes(problem: Problem, apart: Unrelated, trend: Degrees) -> Points:
    """The best parameters for the unrelated curves once these trends are free, of shape (1, 1).

    A walk that had to explain a steep slope would also bend much more than the real curve does.
    """
    likelihood = Likelihood(problem.model, problem.kept, trend)
    prior = problem.prior
    density = with_normal_prior(lambda p: likelihood(far_away(p, problem.kept)), prior.points)
    return prior.points(summit(density, apart.peaks.z).z)
