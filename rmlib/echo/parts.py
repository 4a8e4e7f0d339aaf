"""The parts of our own models."""

import numpy as np

from ..base.arguments import Array
from ..core.curves import LightCurve
from ..core.javelin import OnEitherCurve, Wander
from ..core.part import (
    Column,
    DampedRandomWalk,
    LogUniform,
    Parameter,
    Part,
    Setup,
    Uniform,
    Values,
)

# The variations that drive both curves.


class SmoothedWalk(DampedRandomWalk):
    """A damped random walk that is smooth on times shorter than ``smoothing_time``.

    Real continua have less fast variation than a walk (Mushotzky et al. 2011). ``sigma`` is the
    walk's amplitude before the smoothing. At the short end of its prior, this is the plain walk.
    """

    parameters = (*DampedRandomWalk.parameters, Parameter("smoothing_time", "d"))
    time_scales = ("tau", "smoothing_time")

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        cadence = setup.continuum.cadence
        smoothing = LogUniform(cadence / 30, setup.continuum.span / 10, start=cadence / 8)
        return super().priors(setup) | {"smoothing_time": smoothing}


# What a curve may hold besides the driver and its echo.

SCALE_SPREAD = 0.2  # in the logarithm: how much two telescopes' scales differ, in one unit


class ExtraError(OnEitherCurve):
    """An error that adds in quadrature to one curve's: ``line_extra_error`` or the continuum's."""

    @property
    def parameters(self) -> tuple[Parameter]:  # type: ignore[override]
        return (Parameter(f"{self.curve}_extra_error", "flux", "non-negative"),)

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        curve = setup.curve(self.curve)
        error = np.median(curve.error)
        largest = max(10 * error, 2 * curve.flux.std())
        return {f"{self.curve}_extra_error": LogUniform(error / 30, largest, start=error)}

    def extra_variance(self, p: Values) -> Array:
        return p[f"{self.curve}_extra_error"] ** 2


class CorrelatedErrors(Wander):
    """Errors of one curve that last from half a cadence to twelve, as seeing and calibration make.

    They are a Matern-3/2 process, with ``line_noise_sigma`` and ``line_noise_tau``, or the same for
    the continuum. Being errors, they are left out of a prediction.
    """

    is_noise = True

    @property
    def parameters(self) -> tuple[Parameter, Parameter]:  # type: ignore[override]
        name = f"{self.curve}_noise"
        return Parameter(f"{name}_sigma", "flux", "non-negative"), Parameter(f"{name}_tau", "d")

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        sigma, tau = self.parameters
        curve = setup.curve(self.curve)
        error = curve.error.mean()
        return {
            sigma.name: LogUniform(error / 30, error * 10, start=error / 5),
            tau.name: LogUniform(curve.cadence / 2, curve.cadence * 12),
        }


class Telescopes(Part):
    """Each telescope of a labelled curve keeps a free offset and scale, which are marginalised.

    Every model gets curves that :func:`~rmlib.intercalibrate` has put on one scale. With this part
    the uncertainty of that step is in the lag's error bar, and the other curve helps to settle it.
    """

    _on_every_curve = True

    def columns(self, curve: LightCurve) -> list[Column]:
        # A telescope's n points y, about their mean m, may yet become y + offset + stretch (y - m).
        # Stretching thins out their probability density by (1 + stretch)^(n - 1), without which the
        # fit would shrink every telescope's variations to nothing. To second order, that factor and
        # a prior of width SCALE_SPREAD make one normal prior on the stretch:
        #     precision = (n - 1) + 1 / SCALE_SPREAD^2,      mean = (n - 1) / precision
        found = []
        for name in curve.telescopes[1:]:
            its = curve.telescope == name
            freedom = np.count_nonzero(its) - 1
            precision = freedom + SCALE_SPREAD**-2
            about_mean = np.where(its, curve.flux - curve.flux[its].mean(), 0)
            found += [Column(its), Column(about_mean, -freedom / precision, precision**-0.5)]
        return found


# The flexible model's response: a smooth core, and a tail.
