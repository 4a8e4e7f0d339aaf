"""What a curve may hold besides the driver and its echo."""

import numpy as np

from .._basics import Array
from .._curves import ROLES
from .._problems import check_choice
from .parameters import LogUniform, Parameter, Setup, Uniform, Values
from .part import Part
from .responses import LARGEST_SCALE
from .terms import Matern32, Term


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
    Predictions and residuals take the calibration as it is.
    """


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
