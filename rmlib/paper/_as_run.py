"""The paper's two estimators as its authors could have run them in February 2019.

JAVELIN's sampler is written here from a description of what it did then, and runs on our
likelihood. It makes no test of convergence, so its error bars depend on where the walkers start.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import softmax

from .._basics import Array, Estimate, Range, Rng, lag_columns, lag_values
from .._correlation.iccf import iccf
from .._curves import LightCurve
from .._model import MODELS, DampedRandomWalk, Likelihood, Model, PureDelay, points_of
from .._simulation.campaign import Campaign
from .._simulation.processes import KeplerProcess, KeplerScatter
from .._simulation.scenario import Simulation
from .._trials.experiment import Experiment
from .._trials.methods import Correlate

ANY_LAG = (-math.inf, math.inf)
USUAL_LAGS = (-2, 8)  # The paper counts only these, unless there is a background.

# The paper states no lag ranges. These are inferred, in `studies/ranges.py`, from the rows of
# INFERRED_FROM alone. Each is a reach in days on either side of zero.
INFERRED_FROM = "baseline", "background-random-0.4", "background-random-0.7"
_JAVELIN_REACH = 10
_ICCF_REACH = 15
_BACKGROUND_REACHES = {"NGC 4593": 13}  # the ICCF's with a background, for a campaign of 22 d ...
_BACKGROUND_REACH = 30  # ... and for the longer ones

_WALKERS = 100
_STEPS = 100  # of burn-in, and as many again that are kept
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


def _continuum_prior(continuum: LightCurve, campaign: Campaign) -> Range:
    """The mean and the standard deviation of ln sigma, from the continuum alone."""
    model = Model(DampedRandomWalk(), PureDelay())
    grid = math.log(campaign.sigma) + np.linspace(-2, 2, 201)
    p: dict[str, Any] = {"sigma": np.exp(grid), "tau": campaign.tau, "lag": 0, "scale": 0}
    weights = softmax(Likelihood(model, [continuum, None])(points_of(model, p)[:, None]))
    mean = weights @ grid
    return mean, math.sqrt(weights @ (grid - mean) ** 2)


def javelin_density(
    pair: Simulation, tau: float, reach: float, prior: Range
) -> Callable[[Array], Array]:
    """ln p for rows of ln sigma, ln tau, the lag, the width and the scale.

    tau is held, so nothing depends on its coordinate. The width and the scale have no upper limit.
    ``prior`` is the mean and the standard deviation of a normal prior on ln sigma.
    """
    model = MODELS["standard"]
    likelihood = Likelihood(model, [pair.continuum, pair.line])
    far = _FAR * pair.continuum.span

    def log_prob(walkers: Array) -> Array:
        _, _, lag, width, scale = walkers.T
        allowed = (np.abs(lag) < reach) & (width > 0) & (scale > 0)
        log_sigma, _, lag, width, scale = walkers[allowed].T
        p = {"sigma": np.exp(log_sigma), "tau": tau, "lag": lag, "scale": scale}
        p["width"] = np.where(width > _PURE_DELAY, width, _NO_WIDTH)
        values = np.full(len(walkers), -np.inf)
        values[allowed] = likelihood(points_of(model, p)[:, None])
        values[allowed] -= np.log(np.maximum(np.abs(lag) / far, 1))
        values[allowed] -= 0.5 * ((log_sigma - prior[0]) / prior[1]) ** 2
        return values

    return log_prob


def _within(lags: Array, counted: Range) -> Estimate:
    return Estimate(lags[(counted[0] < lags) & (lags < counted[1])])


@dataclass(frozen=True)
class Javelin2019:
    """JAVELIN's default run with tau held.

    Attributes:
        counted: Only the lags in this range make the interval.
        reach: It searches so many days on either side of zero.
        continuum_prior: Whether ln sigma has a prior from a first fit of the continuum alone.
    """

    counted: Range = USUAL_LAGS
    reach: float = _JAVELIN_REACH
    continuum_prior: bool = False
    name = "posterior"

    @property
    def columns(self) -> list[str]:
        return [*lag_columns(self.name), "stray_percent"]

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        prior = math.log(campaign.sigma), math.inf
        if self.continuum_prior:
            prior = _continuum_prior(pair.continuum, campaign)
        guess = np.array([prior[0], math.log(campaign.tau)])
        low = [*(guess - 0.5), -self.reach, 0, 0]
        high = [*(guess + 0.5), self.reach, 1, 1]
        start = rng.uniform(low, high, (_WALKERS, len(low)))
        density = javelin_density(pair, campaign.tau, self.reach, prior)
        lags = stretch_chain(density, start, 2 * _STEPS, rng)[_STEPS:, :, 2].ravel()
        found = _within(lags, self.counted)
        return [*lag_values(found), round(100 * (1 - found.samples.size / lags.size))]


@dataclass(frozen=True)
class ClippedIccf(Correlate):
    """The ICCF over the campaign's range, with the draws that this range clips kept."""

    keep_clipped: bool = True
    counted: Range = USUAL_LAGS

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        found = iccf(
            pair.continuum,
            pair.line,
            lags=campaign.lags,
            step=campaign.step,
            draws=self.draws,
            keep_clipped=self.keep_clipped,
            seed=rng,
        )
        estimates = (_within(e.samples, self.counted) for e in (found.centroid, found.peak))
        return [*lag_values(*estimates), found.failed, found.clipped]


def as_run(experiment: Experiment) -> Experiment:
    """One of the paper's experiments with these estimators, on the same random numbers."""
    has_background = experiment.name.startswith("background")
    counted = ANY_LAG if has_background else USUAL_LAGS
    scenarios = {}
    changes = {}
    for name, scenario in experiment.scenarios.items():
        if isinstance(scenario.source, KeplerProcess):
            scenario = replace(scenario, source=KeplerScatter(scenario.source.cutoff))
        scenarios[name] = scenario
        reach = _BACKGROUND_REACHES.get(name, _BACKGROUND_REACH) if has_background else _ICCF_REACH
        changes[name] = {"lags": (-reach, reach)}
    return Experiment(
        f"as-run-{experiment.name}",
        experiment.title,
        scenarios,
        (Javelin2019(counted), ClippedIccf(counted=counted)),
        changes,
        pairs=experiment.pairs or experiment.name,
    )
