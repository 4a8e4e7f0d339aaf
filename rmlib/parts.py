"""The pieces of a :class:`rmlib.Model`, and what it takes to write another.

A part declares its parameters, their priors, and the covariance that it adds to one curve::

    class Flicker(parts.Part):
        curve = "line"
        parameters = [parts.Parameter("flicker_sigma", "flux")]

        def priors(self, setup):
            error = setup.line.error.mean()
            return {"flicker_sigma": parts.LogUniform(error / 30, error * 30)}

        def terms(self, p):
            return [parts.Exponential(p["flicker_sigma"], tau=3)]


    model = rmlib.Model.preset("flexible").adding(Flicker())
"""

from .core.javelin import Background, ErrorScale, Leak, TopHat
from .core.part import (
    Column,
    DampedRandomWalk,
    Exponential,
    LogUniform,
    Matern32,
    Oscillation,
    Parameter,
    Part,
    Setup,
    Uniform,
)
from .echo.outliers import Outliers, SharedErrors
from .echo.parts import (
    CoreAndTail,
    CorrelatedErrors,
    DiscEcho,
    ExtraError,
    PureDelay,
    Response,
    SmoothedWalk,
    Telescopes,
)

__all__ = [
    "Background",
    "Column",
    "CoreAndTail",
    "CorrelatedErrors",
    "DampedRandomWalk",
    "DiscEcho",
    "ErrorScale",
    "Exponential",
    "ExtraError",
    "Leak",
    "LogUniform",
    "Matern32",
    "Oscillation",
    "Outliers",
    "Parameter",
    "Part",
    "PureDelay",
    "Response",
    "Setup",
    "SharedErrors",
    "SmoothedWalk",
    "Telescopes",
    "TopHat",
    "Uniform",
]
