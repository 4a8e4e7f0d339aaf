"""Three typical ways to observe, modelled on no real object."""

import zlib
from typing import NamedTuple

import numpy as np

from .._basics import Range
from .._curves import LightCurve
from .._model.drw import drw
from .._simulation.campaign import Campaign
from .._simulation.gaussian import realization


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
