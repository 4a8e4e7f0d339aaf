"""A simulated pair to try things on."""

from dataclasses import replace

from .._basics import Seed, generator, in_days
from .._curves import LightCurve
from .._simulation.scenario import Scenario
from ._objects import campaign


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
