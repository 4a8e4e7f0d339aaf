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

from ._model.core_and_tail import CoreAndTail, DiscEcho
from ._model.drivers import DampedRandomWalk, SmoothedWalk
from ._model.extras import (
    Background,
    CorrelatedErrors,
    ErrorScale,
    ExtraError,
    Leak,
    Outliers,
    SharedErrors,
    Telescopes,
)
from ._model.parameters import LogUniform, Parameter, Setup, Uniform
from ._model.part import Column, Part
from ._model.responses import PureDelay, Response, TopHat
from ._model.terms import Exponential, Matern32, Oscillation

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
