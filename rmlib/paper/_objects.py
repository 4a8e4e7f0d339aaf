"""The paper's four AGNs."""

from functools import cache
from typing import NamedTuple

from .._basics import Range
from .._curves import LightCurve
from .._model import fit_drw
from .._simulation.campaign import Campaign
from .._trials.designs import DESIGNS
from . import _datasets as datasets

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
