"""JAVELIN's default run of February 2019, on our likelihood.

It is written from a description of what that sampler did. It makes no test of convergence, so its
error bars depend on where the walkers start.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._basics import Array, Estimate, Range, Rng, lag_columns, lag_values
from .._model import MODELS, Likelihood, points_of
from .._simulation.campaign import Campaign
from .._simulation.scenario import Simulation

ANY_LAG = (-math.inf, math.inf)
USUAL_LAGS = (-2, 8)  # The paper counts only these, unless there is a background.

_WALKERS = 100
_STRETCH = 2  # the most by which a step may multiply or divide the distance between two walkers
_PURE_DELAY = 0.01  # days: a top-hat that is no wider counts as having no width
_NO_WIDTH = 1e-5  # days: what stands for that in our engine
_FAR = 0.3  # of the span. Longer lags are penalised.


def stretch_chain(log_prob: Callable[[Array], Array], start: Array, steps: int, rng: Rng) -> Array:
    """The stretch move of Goodman & Weare (2010), with the walkers in two fixed halves.

    emcee has the same move, but its bookkeeping would take a third of the time of this study.

    Args:
        log_prob: ln p for rows of coordinates.
        start: The walkers, of shape (walkers, coordinates).
        steps: How many each walker takes.
        rng: The source of random numbers.

    Returns:
        The walkers after each step, of shape (steps, walkers, coordinates).
    """
    walkers = start.copy()
    values = log_prob(walkers)
    first, second = np.split(np.arange(len(walkers)), 2)
    chain = np.empty((steps, *walkers.shape))
    for step in range(steps):
        for moved, others in (first, second), (second, first):
            z = (1 + (_STRETCH - 1) * rng.random(moved.size)) ** 2 / _STRETCH
            partners = walkers[others[rng.integers(others.size, size=moved.size)]]
            proposed = partners + z[:, None] * (walkers[moved] - partners)
            new = log_prob(proposed)
            log_ratio = (walkers.shape[1] - 1) * np.log(z) + new - values[moved]
            accepted = -rng.exponential(size=moved.size) < log_ratio
            walkers[moved[accepted]] = proposed[accepted]
            values[moved[accepted]] = new[accepted]
        chain[step] = walkers
    return chain


def long_lag_penalty(lags: Array, span: float) -> Array:
    """What JAVELIN takes from ln p where the curves overlap little."""
    return np.log(np.maximum(np.abs(lags) / (_FAR * span), 1))


def within(lags: Array, counted: Range) -> Estimate:
    return Estimate(lags[(counted[0] < lags) & (lags < counted[1])])


@dataclass(frozen=True)
class Javelin2019:
    """JAVELIN's default run with tau held. The paper gives neither its range nor its length.

    Attributes:
        counted: Only the lags in this range make the interval.
        reach: It searches so many days on either side of zero; with None, the campaign's range.
        steps: Of burn-in, and as many again that are kept.
        idle: Whether tau stays in the sampler, as a coordinate on which nothing depends.
        widest: The greatest width, in cadences.
    """

    counted: Range = USUAL_LAGS
    reach: float | None = 10
    steps: int = 200
    idle: bool = True
    widest: float = math.inf
    name = "posterior"

    @property
    def columns(self) -> list[str]:
        return [*lag_columns(self.name), "stray_percent"]

    def _lags(self, campaign: Campaign) -> Range:
        return campaign.lags if self.reach is None else (-self.reach, self.reach)

    def density(self, pair: Simulation, campaign: Campaign) -> Callable[[Array], Array]:
        """ln p for rows of ln sigma, any idle ln tau, the lag, the width and the scale."""
        model = MODELS["standard"]
        likelihood = Likelihood(model, [pair.continuum, pair.line])
        shortest, longest = self._lags(campaign)
        widest = self.widest * pair.line.cadence

        def log_prob(walkers: Array) -> Array:
            *_, lag, width, scale = walkers.T
            allowed = (shortest < lag) & (lag < longest) & (width > 0) & (width < widest)
            allowed &= scale > 0
            log_sigma, *_, lag, width, scale = walkers[allowed].T
            p = {"sigma": np.exp(log_sigma), "tau": campaign.tau, "lag": lag, "scale": scale}
            p["width"] = np.where(width > _PURE_DELAY, width, _NO_WIDTH)
            values = np.full(len(walkers), -np.inf)
            values[allowed] = likelihood(points_of(model, p)[:, None])
            values[allowed] -= long_lag_penalty(lag, pair.continuum.span)
            return values

        return log_prob

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        # With no prior from an earlier fit, JAVELIN starts sigma at the continuum's scatter.
        scatter = pair.continuum.flux.std()
        guess = np.log([scatter, campaign.tau] if self.idle else [scatter])
        shortest, longest = self._lags(campaign)
        low = [*(guess - 0.5), shortest, 0, 0]
        high = [*(guess + 0.5), longest, min(1, self.widest * pair.line.cadence), 1]
        start = rng.uniform(low, high, (_WALKERS, len(low)))
        chain = stretch_chain(self.density(pair, campaign), start, 2 * self.steps, rng)
        lags = chain[self.steps :, :, -3].ravel()
        found = within(lags, self.counted)
        return [*lag_values(found), round(100 * (1 - found.samples.size / lags.size))]
