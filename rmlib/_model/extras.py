"""What a curve may hold besides the driver and its echo."""

import numpy as np

from .._basics import Array
from .._curves import ROLES, LightCurve
from .._problems import check_choice
from .parameters import LogUniform, Parameter, Setup, Uniform, Values
from .part import Column, Part
from .responses import LARGEST_SCALE
from .terms import Matern32, Term

SCALE_SPREAD = 0.2  # in the logarithm: how much two telescopes' scales differ, in one unit
_MOST_SHARED = 3  # quoted errors: the prior's standard deviation of a shared one


class _OnEitherCurve(Part):
    """A part that is told whether it belongs to the ``"line"`` or the ``"continuum"``."""

    def __init__(self, curve: str = "line") -> None:
        check_choice("curve", curve, ROLES)
        self.curve = curve


class _Wander(_OnEitherCurve):
    """A Matern-3/2 process, whose two parameters are its amplitude and its time scale."""

    def terms(self, p: Values) -> list[Term]:
        sigma, tau = self.parameters
        return [Matern32(p[sigma.name], p[tau.name])]


class Background(_Wander):
    """A slow, smooth variation of one curve alone: a Matern-3/2 process.

    A line's has ``background_sigma`` and ``background_tau``. The continuum's names start with
    ``continuum_``.
    """

    @property
    def parameters(self) -> tuple[Parameter, Parameter]:  # type: ignore[override]
        name = "background" if self.curve == "line" else "continuum_background"
        return Parameter(f"{name}_sigma", "flux", "non-negative"), Parameter(f"{name}_tau", "d")

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        sigma, tau = self.parameters
        curve = setup.curve(self.curve)
        spread = curve.flux.std()
        fastest = min(curve.span / 30, 12 * curve.cadence)  # even in years of data, within a season
        return {
            sigma.name: LogUniform(spread / 300, spread * 10, start=spread / 2),
            tau.name: LogUniform(fastest, curve.span * 3, start=min(curve.span / 3, 10 * fastest)),
        }


class ErrorScale(_OnEitherCurve):
    """A factor on one curve's quoted errors: ``continuum_error_scale`` or ``line_error_scale``."""

    @property
    def parameters(self) -> tuple[Parameter]:  # type: ignore[override]
        return (Parameter(f"{self.curve}_error_scale"),)

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        return {f"{self.curve}_error_scale": LogUniform(0.1, 10, start=1)}

    def error_scale(self, p: Values) -> Array:
        return p[f"{self.curve}_error_scale"]


class ExtraError(_OnEitherCurve):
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


class CorrelatedErrors(_Wander):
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


class Outliers(Part):
    """Points that lie far from what their neighbours predict are left out of the fit.

    A fit finds them in each curve before it samples, and lists them as its ``outliers``. They have
    no parameters. :func:`~rmlib.log_likelihood` uses every point that it is given, so give it a
    fit's ``kept`` curves.
    """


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


class SharedErrors(Part):
    """Curves that were observed together may share each visit's error of calibration.

    A fit would take that for an echo at no delay, which matters if the lag is only a few cadences.
    So each curve is first fitted alone, and what is left of it estimates its errors. Each line then
    holds a free multiple of what is left of the curves before it, on the same visits. A fit gives
    the result as its ``shared_errors``. Curves that share no visits are not changed.
    """

    def columns(self, curve: LightCurve) -> list[Column]:
        if curve._earlier_residuals is None:
            return []
        return [Column(curve.error * curve._earlier_residuals, sigma=_MOST_SHARED)]


class Leak(Part):
    """The line's filter also passes ``leak`` times the continuum, with no delay (Zu et al. 2016).

    This makes a photometric lag. Only the engine of the :class:`TopHat` can compute it.
    """

    parameters = (Parameter("leak", "", "any"),)

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        # Most of a broad filter's light is continuum, so the search starts with a weak echo.
        largest = LARGEST_SCALE * setup.ratio
        return {
            "leak": Uniform(0, largest, start=setup.ratio * 0.75),
            "scale": Uniform(0, largest, start=setup.ratio / 4),
        }
