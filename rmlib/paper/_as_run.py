"""Our reconstruction of how the paper was run, with the artefacts that its tables reveal.

The paper leaves these settings unstated. Each was inferred from published rows, which the book's
scorecard names. None of them reaches a converged experiment or a user's simulation.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._basics import Array, Range, Rng, lag_values
from .._correlation.correlator import Correlator, simulate_peaks
from .._correlation.iccf import lag_grid
from .._simulation.campaign import Campaign
from .._simulation.processes import KeplerProcess, KeplerScatter
from .._simulation.scenario import OVERSAMPLING, Scenario, Simulation
from .._simulation.systematics import Background, Track
from .._simulation.transfer import TopHat
from .._trials.experiment import Experiment
from .._trials.methods import Correlate
from ._javelin import ANY_LAG, USUAL_LAGS, Javelin2019, within

_REACH = 15  # days on either side of zero, for the ICCF
# Mrk 509 varies so slowly that some of its rows need more. No rule that we tried picks them out.
_WIDER = {
    "transfer-long-tail": 30,
    "transfer-double-exponential": 30,
    "transfer-ring": 30,
    "background-a-0.4": 30,
    "background-a-0.7": 60,
    "background-b-0.4": 30,
    "background-b-0.7": 30,
    "background-random-0.4": 30,
    "background-random-0.7": 30,
}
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
        correlator = Correlator(pair.continuum, pair.line, lag_grid(campaign.lags, campaign.step))
        r_peak, peak, centroid, clipped = simulate_peaks(correlator, self.draws, 0.8, rng)
        strong = r_peak > 0.5
        kept = strong & (self.keep_clipped | (clipped == 0))
        counts = [int((~kept).sum()), int(np.count_nonzero(clipped[strong]))]
        kept &= kept.mean() >= self.least
        estimates = within(centroid[kept], self.counted), within(peak[kept], self.counted)
        return [*lag_values(*estimates), *counts]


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
    # JAVELIN makes a top-hat's echo itself, and the paper's top-hat rows show no offset.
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
