"""The public functions that take curves. Each takes any file or table that :func:`read` does.

The functions beneath take ``LightCurve``s only, and most need each on one scale.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .base.checks import Array
from .core import drw, javelin, simulation
from .core import iccf as correlation
from .core.curves import LightCurve
from .core.model import Model
from .echo import disc, fit, joint, lens, measurement, significance, telescopes
from .echo import zdcf as discrete

__all__ = ["Model"]  # Its presets are whole once our own model has been imported.


def _one_or_more(source: Any, calibrated: bool) -> Any:
    """A curve, or a list of them, from whatever a user gave."""
    if isinstance(source, LightCurve):
        return _one_curve(source, calibrated)
    from .io import reader  # slow to import

    if isinstance(source, Mapping) and all(isinstance(x, LightCurve) for x in source.values()):
        source = list(source.values())
    if isinstance(source, list | tuple) and not (source and reader.is_one_curve(source)):
        return [_one_curve(each, calibrated) for each in source]
    return _one_curve(source, calibrated)


def _one_curve(source: Any, calibrated: bool) -> LightCurve:
    """Several files are here the telescopes of one curve."""
    if not isinstance(source, LightCurve):
        from .io import reader

        source = reader.read(source)
    return telescopes.on_one_scale(source) if calibrated else source


def _reading(function: Callable[..., Any], calibrated: bool = True) -> Any:
    """The function, taking files and tables wherever its annotations ask for curves."""
    signature = inspect.signature(function)
    readers: dict[str | None, Callable[[Any, bool], Any]] = {}
    for name, parameter in signature.parameters.items():
        if parameter.annotation is LightCurve:
            readers[name] = _one_curve
        elif "LightCurve" in str(parameter.annotation):
            readers[name] = _one_or_more

    @wraps(function)
    def public(*arguments: Any, **keywords: Any) -> Any:
        def read(name: str | None, value: Any) -> Any:
            return (
                readers[name](value, calibrated) if name in readers and value is not None else value
            )

        names = iter(signature.parameters)
        positional = [read(next(names, None), value) for value in arguments]
        return function(*positional, **{name: read(name, x) for name, x in keywords.items()})

    public.__module__ = __name__  # so that pickle finds this one
    return public


measure = _reading(measurement.measure)
fit_lag = _reading(fit.fit_lag)
fit_lags = _reading(joint.fit_lags)
fit_disc = _reading(disc.fit_disc)
fit_delay = _reading(lens.fit_delay)
fit_delays = _reading(lens.fit_delays)
false_alarm = _reading(significance.false_alarm)
iccf = _reading(correlation.iccf)
zdcf = _reading(discrete.zdcf)
log_likelihood = _reading(fit.log_likelihood)
javelin_log_likelihood = _reading(javelin.javelin_log_likelihood)
fit_drw = _reading(drw.fit_drw, calibrated=False)
simulate = _reading(simulation.simulate, calibrated=False)
intercalibrate = _reading(telescopes.intercalibrate, calibrated=False)


@wraps(correlation.ccf, assigned=["__doc__"])
def ccf(continuum: Any, line: Any, lags: ArrayLike) -> Array:
    curves = []
    for source in (continuum, line):
        is_two = isinstance(source, tuple | list | np.ndarray) and len(source) == 2
        has_no_errors = is_two and np.ndim(source[0]) == 1
        curves.append(LightCurve(source[0], source[1], 1.0) if has_no_errors else source)
    return correlation.ccf(_one_curve(curves[0], True), _one_curve(curves[1], True), lags)
