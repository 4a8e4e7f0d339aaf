"""Our reconstruction of how the paper was run, with the artefacts that its tables reveal.

The paper leaves these settings unstated. Each was inferred from published rows, which the book's
scorecard names. None of them reaches a converged experiment or a user's simulation.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..base.checks import Array, Range, Rng
from ..core.estimate import Estimate, lag_columns, lag_values
from ..core.iccf import Draws, cross_correlate
from ..core.javelin import STANDARD
from ..core.likelihood import Likelihood
from ..core.model import points_of
from ..core.pair import Campaign, Pair
from ..core.simulation import OVERSAMPLING, Scenario, Simulation
from ..core.trials import Correlate, Experiment, Method
from ..processes import KeplerProcess, KeplerScatter
from ..systematics import Background, Track
from ..transfer import TopHat

# JAVELIN's default run of February 2019, on our likelihood.
#
# It is written from a description of what that sampler did. It makes no test of convergence, so its
# error bars depend on where the walkers start.

ANY_LAG = (-math.inf, math.inf)
USUAL_LAGS = (-2, 8)  # The paper counts only these, unless there is a background.

_WALKERS = 100
_STRETCH = 2  # the most by which a step may multiply or divide the distance between two walkers
_PURE_DELAY = 0.01  # days: a top-hat that is no wider counts as having no width
_NO_WIDTH = 1e-5  # days: what stands for that in our kernel
_FAR = 0.3  # of the span. Longer lags are penalised.
_FORGOTTEN = 10  # time scales, after which the walk is unrelated to the campaign's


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
class Javelin2019(Method):
    """A short run of JAVELIN with tau held. The paper gives neither its range nor its length.

    Attributes:
        counted: Only the lags in this range make the interval.
        reach: It searches so many days on either side of zero.
        steps: Of burn-in, and as many again that are kept.
        idle: Whether tau stays in the sampler, as a coordinate on which nothing depends.
    """

    counted: Range = USUAL_LAGS
    reach: float = 10
    steps: int = 200
    idle: bool = True
    name = "standard"

    @property
    def columns(self) -> list[str]:
        return [*lag_columns(self.name), "stray_percent"]

    def density(self, pair: Simulation, campaign: Campaign) -> Callable[[Array], Array]:
        """ln p for rows of ln sigma, any idle ln tau, the lag, the width and the scale."""
        likelihood = Likelihood(STANDARD, [pair.continuum, pair.line])
        # Stray walkers' widths grow without bound, and the kernel's cost with them. But once both
        # edges of the top-hat are far from the campaign, only its height matters.
        widest = 2 * (pair.continuum.span + self.reach + _FORGOTTEN * campaign.tau)

        def log_prob(walkers: Array) -> Array:
            *_, lag, width, scale = walkers.T
            allowed = (np.abs(lag) < self.reach) & (width > 0) & (scale > 0)
            log_sigma, *_, lag, width, scale = walkers[allowed].T
            p = {"sigma": np.exp(log_sigma), "tau": campaign.tau, "lag": lag}
            p["width"] = np.where(width > _PURE_DELAY, np.minimum(width, widest), _NO_WIDTH)
            p["scale"] = scale * np.minimum(widest / width, 1)
            values = np.full(len(walkers), -np.inf)
            values[allowed] = likelihood(points_of(STANDARD, p)[:, None])
            values[allowed] -= long_lag_penalty(lag, pair.continuum.span)
            return values

        return log_prob

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        # With no prior from an earlier fit, JAVELIN starts sigma at the continuum's scatter.
        scatter = pair.continuum.flux.std()
        guess = np.log([scatter, campaign.tau] if self.idle else [scatter])
        low = [*(guess - 0.5), -self.reach, 0, 0]
        high = [*(guess + 0.5), self.reach, 1, 1]
        start = rng.uniform(low, high, (_WALKERS, len(low)))
        chain = stretch_chain(self.density(pair, campaign), start, 2 * self.steps, rng)
        lags = chain[self.steps :, :, -3].ravel()
        found = within(lags, self.counted)
        return [*lag_values(found), round(100 * (1 - found.samples.size / lags.size))]


_REACH = 15  # days on either side of zero, for the ICCF
# Mrk 509 varies so slowly that some of its rows need more. No rule that we tried picks them out.
_TAILED = "transfer-long-tail", "transfer-double-exponential", "transfer-ring"
_BACKGROUNDS = [f"background-{x}-{size}" for x in ("a", "b", "random") for size in (0.4, 0.7)]
_WIDER = dict.fromkeys([*_TAILED, *_BACKGROUNDS], 30) | {"background-a-0.7": 60}
_PADDED = 1.2  # JAVELIN's dense grid is so many times as long as the campaign.


@dataclass(frozen=True)
class PyCCF(Correlate):
    """The ICCF as PyCCF runs it. Clipped draws fail, and the few that are left still give a lag.

    Attributes:
        counted: Only the lags in this range make the interval.
        least: The share of the draws that must be left.
    """

    counted: Range = USUAL_LAGS
    least: float = 10 / 8000

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        curves = Pair(pair.continuum, pair.line, campaign.lags)
        draws = Draws(self.draws, keep_clipped=self.keep_clipped, least=self.least)
        found = cross_correlate(curves, campaign.step, draws, rng)
        estimates = (within(each.samples, self.counted) for each in (found.centroid, found.peak))
        return [*lag_values(*estimates), found.failed, found.clipped]


class RoundedStep(Scenario):
    """The response is tabulated on the dense grid's step rounded to 0.001 d, and then applied on
    the true grid. That stretches every delay by the ratio of the two steps."""

    def response(self, lag: float, campaign: Campaign) -> tuple[Array, Array]:
        delays, weights = super().response(lag, campaign)
        curve = campaign.observed
        step = _PADDED * curve.span / (OVERSAMPLING * len(curve) - 1)
        rounded = round(step, 3)
        cells = np.arange(math.floor(delays[0] / rounded) - 1, math.ceil(delays[-1] / rounded) + 2)
        area = np.interp((cells - 0.5) * rounded, delays, weights.cumsum() - weights / 2, 0, 1)
        return cells[:-1] * step, np.diff(area)


class EpochBackground(Background):
    """The same background, scaled by its standard deviation at the line's epochs."""

    def _scaled_at(self, line: Track) -> Array:
        return 2 * line.phase - 1


def _with_artefacts(scenario: Scenario) -> Scenario:
    source = scenario.source
    if isinstance(source, KeplerProcess):
        source = KeplerScatter(source.cutoff)
    flaws = tuple(
        EpochBackground(flaw.amplitude, flaw.seed) if isinstance(flaw, Background) else flaw
        for flaw in scenario.distortions
    )
    # JAVELIN makes a top-hat's echo itself. The paper's have an offset of about 0.02 d, which is
    # not imitated, since its cause is unknown: see `python -m studies.half_step`.
    kind = Scenario if scenario.transfer == TopHat() else RoundedStep
    return kind(flaws, source, scenario.transfer)


def as_run(experiment: Experiment) -> Experiment:
    """The reconstruction of one of the paper's experiments, on the same random numbers."""
    counted = ANY_LAG if experiment.name.startswith("background") else USUAL_LAGS
    reaches = dict.fromkeys(experiment.scenarios, _REACH)
    if experiment.name in _WIDER:
        reaches["Mrk 509"] = _WIDER[experiment.name]
    return Experiment(
        f"as-run-{experiment.name}",
        experiment.title,
        {name: _with_artefacts(scenario) for name, scenario in experiment.scenarios.items()},
        (Javelin2019(counted), PyCCF(counted=counted)),
        {name: {"lags": (-reach, reach)} for name, reach in reaches.items()},
        pairs=experiment.pairs or experiment.name,
    )
