"""What a simulated pair is modelled on."""

from dataclasses import dataclass

from .curves import LightCurve


@dataclass(frozen=True, eq=False)
class Campaign:
    """An observed continuum, and how its echo is to be made, observed and searched for.

    Attributes:
        name: The object's name.
        observed: The continuum that realizations are constrained by.
        continuum: The simulated continuum takes this curve's epochs and errors ...
        line: ... and the simulated line takes this one's, with its mean and its scatter.
        sigma: The continuum's DRW amplitude.
        tau: Its DRW time scale in days.
        scale: The line's response to the continuum.
        width: The top-hat's width in days, which also sets the size of other transfer functions.
        true_lags: The true lag is uniform in this range.
        lags: The range that estimators search.
        step: The ICCF's step.
        template: A densely sampled curve, for sources that cut windows from one.
    """

    name: str
    observed: LightCurve
    continuum: LightCurve
    line: LightCurve
    sigma: float
    tau: float
    scale: float
    width: float
    true_lags: tuple[float, float]
    lags: tuple[float, float]
    step: float
    template: LightCurve | None = None
