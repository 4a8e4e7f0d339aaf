"""The paper's four AGNs, three made-up campaigns, and the example."""

import zlib
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..base.checks import Range, Seed, generator, in_days
from ..core.curves import LightCurve
from ..core.drw import drw, fit_drw, realization
from ..core.pair import Campaign
from ..core.simulation import Scenario
from . import datasets

# Three typical ways to observe, modelled on no real object.


class Design(NamedTuple):
    """A schedule, for a continuum of unit DRW amplitude. Pairs are for the continuum and the line.

    Attributes:
        seasons: How many, a year apart ...
        length: ... and how long each is, in days.
        cadences: The planned intervals, in days.
        clear: The share of visits that the weather allows.
        errors: The noise.
        tau: The DRW time scale.
        true_lags: The range of the true mean lag ...
        lags: ... and the range searched.
        step: The ICCF's step.
    """

    seasons: int
    length: float
    cadences: Range
    clear: float
    errors: Range
    tau: float
    true_lags: Range
    lags: Range
    step: float

    def campaign(self, name: str) -> Campaign:
        """The schedule, drawn once. The walk in its curves only sets the size of systematics."""
        rng = np.random.default_rng(zlib.crc32(name.encode()))
        curves = []
        for cadence, error in zip(self.cadences, self.errors, strict=True):
            planned = np.arange(0, self.length, cadence) + 365.25 * np.arange(self.seasons)[:, None]
            time = planned[rng.random(planned.shape) < self.clear]
            time += rng.uniform(-0.15, 0.15, time.size) * cadence
            walk = realization(drw(1, self.tau), time, rng)
            curves.append(LightCurve(time, 10 + (walk - walk.mean()) / walk.std(), error))
        return Campaign(
            name,
            curves[0],
            curves[0],
            curves[1],
            sigma=1,
            tau=self.tau,
            scale=1,
            width=sum(self.true_lags) / 2,
            true_lags=self.true_lags,
            lags=self.lags,
            step=self.step,
        )


DESIGNS = {
    "Nightly": Design(
        seasons=1,
        length=150,
        cadences=(1, 1),
        clear=0.7,
        errors=(0.05, 0.07),
        tau=50,
        true_lags=(7, 11),
        lags=(-25, 50),
        step=0.1,
    ),
    "Intensive": Design(
        seasons=1,
        length=100,
        cadences=(0.5, 0.5),
        clear=0.9,
        errors=(0.04, 0.05),
        tau=30,
        true_lags=(1.5, 2.5),
        lags=(-10, 20),
        step=0.05,
    ),
    "Survey": Design(
        seasons=6,
        length=180,
        cadences=(6, 12),
        clear=0.9,
        errors=(0.1, 0.15),
        tau=200,
        true_lags=(50, 90),
        lags=(-200, 500),
        step=1,
    ),
}


# The paper's four AGNs.

WIDTH = 0.6
TRUE_LAGS = (2.0, 4.0)


class Target(NamedTuple):
    """One object's settings. The lag ranges and the step are ours; the rest are the paper's.

    Attributes:
        tau: The DRW time scale, from the relation in ``drw_timescale``.
        lags: The range searched ...
        broad_lags: ... and the range for experiments that throw lags far or flatten the CCF.
        step: The ICCF's step.
        wide: The width of the wide transfer functions, about a tenth of the span.
        seeds: The seeds of the two fixed backgrounds.
        windows: Where the four windows of the Kepler curve start, in HJD - 2400000.
        window_lags: The range searched in those windows.
    """

    tau: float
    lags: Range
    broad_lags: Range
    step: float
    wide: float
    seeds: tuple[int, int]
    windows: tuple[float, ...] = ()
    window_lags: Range | None = None


TARGETS = {
    "NGC 5548": Target(
        tau=125, lags=(-20, 25), broad_lags=(-30, 40), step=0.05, wide=17, seeds=(20, 30)
    ),
    "NGC 4151": Target(
        tau=136,
        lags=(-12, 18),
        broad_lags=(-22, 28),
        step=0.02,
        wide=7,
        seeds=(40, 50),
        windows=(55641.515, 56321.668, 55757.235, 56134.419),
        window_lags=(-25, 30),
    ),
    "NGC 4593": Target(
        tau=86,
        lags=(-4, 10),
        broad_lags=(-17, 17),
        step=0.01,
        wide=3,
        seeds=(60, 70),
        windows=(55400.383, 55871.416, 56210.391, 56277.349),
        window_lags=(-8, 14),
    ),
    "Mrk 509": Target(
        tau=146, lags=(-25, 30), broad_lags=(-60, 80), step=0.05, wide=27, seeds=(80, 90)
    ),
}


@cache
def campaign(name: str, *, stand_in: bool) -> Campaign:
    """Both simulated curves have the continuum's epochs and its mean error."""
    if name in DESIGNS:
        return DESIGNS[name].campaign(name)
    target = TARGETS[name]
    observed = datasets.load(name, stand_in=stand_in)
    sampling = LightCurve(observed.time, observed.flux, observed.error.mean(), name=observed.name)
    return Campaign(
        name,
        observed,
        continuum=sampling,
        line=sampling,
        sigma=fit_drw(observed, tau=target.tau).sigma,
        tau=target.tau,
        scale=1,
        width=WIDTH,
        true_lags=TRUE_LAGS,
        lags=target.lags,
        step=target.step,
        template=datasets.load(datasets.KEPLER, stand_in=stand_in) if target.windows else None,
    )


def example(*, lag: float = 5.0, seed: Seed = 0) -> tuple[LightCurve, LightCurve]:
    """A simulated continuum and line, of 171 daily epochs each.

    Args:
        lag: The true mean lag in days. The response is a top-hat 2 d wide.
        seed: Chooses the pair.

    Returns:
        The continuum and the line, each a :class:`LightCurve`.
    """
    lag = in_days(lag)
    made = replace(campaign("NGC 5548", stand_in=True), true_lags=(lag, lag), width=2)
    pair = Scenario().simulate(made, generator(seed))
    continuum, line = (
        LightCurve(c.time, c.flux, c.error, name=f"simulated {c.name}")
        for c in (pair.continuum, pair.line)
    )
    return continuum, line
