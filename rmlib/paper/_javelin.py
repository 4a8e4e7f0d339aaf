"""JAVELIN's way of sampling, on our likelihood, for the audits of the paper's numbers."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import emcee
import numpy as np

from .._basics import Estimate, Rng, lag_columns, lag_values
from .._fitting.log_likelihood import log_likelihood
from .._model import MODELS, default_widths
from .._sampling import emcee_state
from .._simulation.campaign import Campaign
from .._simulation.scenario import Simulation

_WALKERS = 100
_SAMPLED = 4  # the lag, the width, the scale and ln sigma


@dataclass(frozen=True)
class ShortRun:
    """JAVELIN's default recipe on our likelihood: 100 walkers spread over the lag range, the
    stretch move, and ``steps`` of burn-in and as many again. As in the paper, only lags in
    ``window`` count."""

    steps: int = 100
    window: tuple[float, float] = (-2, 8)
    name = "posterior"
    idle: ClassVar[int] = 0  # dimensions of the sampler in which no walker moves

    @property
    def columns(self) -> list[str]:
        return [*lag_columns(self.name), "stray_percent"]

    def _widest(self, pair: Simulation, campaign: Campaign) -> float:
        return default_widths(MODELS["standard"], pair.line, campaign.lags)[1]

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        likelihood = partial(log_likelihood, pair.continuum, pair.line, tau=campaign.tau)
        widest = self._widest(pair, campaign)
        low = [campaign.lags[0], 1e-3 * pair.line.cadence, 0, np.log(campaign.sigma / 30)]
        high = [campaign.lags[1], widest, 10, np.log(campaign.sigma * 30)]

        def log_prob(walkers: np.ndarray) -> np.ndarray:
            walkers = walkers[:, :_SAMPLED]
            allowed = ((low < walkers) & (walkers < high)).all(axis=1)
            lag, width, scale, log_sigma = walkers[allowed].T
            values = np.full(len(walkers), -np.inf)
            values[allowed] = likelihood(lag=lag, width=width, scale=scale, sigma=np.exp(log_sigma))
            return values

        middle = np.log(campaign.sigma)
        highest = [high[0], min(1, widest), 1, middle + 0.5]
        start = rng.uniform([*low[:3], middle - 0.5], highest, (_WALKERS, _SAMPLED))
        state = emcee.State(np.pad(start, ((0, 0), (0, self.idle))), random_state=emcee_state(rng))
        sampler = emcee.EnsembleSampler(_WALKERS, _SAMPLED + self.idle, log_prob, vectorize=True)
        sampler.run_mcmc(state, 2 * self.steps, skip_initial_state_check=True)
        lags = sampler.get_chain(discard=self.steps, flat=True)[:, 0]
        inside = (self.window[0] < lags) & (lags < self.window[1])
        return [*lag_values(Estimate(lags[inside])), round(100 * (1 - inside.mean()))]


@dataclass(frozen=True)
class FixedRun(ShortRun):
    """The same with tau held as JAVELIN 0.35's ``fixed=`` holds it: in the sampler, as a dimension
    with no spread. ``widest`` caps the width at that many cadences."""

    widest: float | None = None
    idle: ClassVar[int] = 1

    def _widest(self, pair: Simulation, campaign: Campaign) -> float:
        return self.widest * pair.line.cadence if self.widest else super()._widest(pair, campaign)
