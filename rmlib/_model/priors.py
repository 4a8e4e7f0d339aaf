"""A model's prior, in coordinates in which it is a unit normal."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr, ndtri

from .._basics import Array, Range
from .._curves import LightCurve
from .._problems import InputError, check_choice
from .engines import engine_of
from .model import Model, named
from .parameters import LogUniform, Points, Setup, Uniform

_START_WITHIN = 0.02, 0.98  # The search starts no nearer to a bound than these quantiles.


class Prior:
    """The parts' priors, with some parameters held fixed.

    The sampler works in z, the normal quantile of each free parameter within its bounds. There
    the bounds vanish, and a parameter that the data leave free is exactly Gaussian.

    Attributes:
        priors: Those of the free parameters.
        free: Their names, in the order of z.
        start: The z at which a search starts.
    """

    def __init__(self, model: Model, setup: Setup, fixed: Mapping[str, float]) -> None:
        self.model = model
        self.fixed = fixed
        self.free = [name for name in model.parameters if name not in fixed]
        declared = model._priors(setup)
        for name in self.free:
            if not isinstance(declared.get(name), Uniform):
                raise InputError(
                    f"{name} has no prior; have its part's priors() give a parts.Uniform or a "
                    "parts.LogUniform for it, or fix it"
                )
        self.priors = {name: declared[name] for name in self.free}

        priors = list(self.priors.values())
        self._columns = [list(model.parameters).index(name) for name in self.free]
        self._template = np.array([fixed.get(name, math.nan) for name in model.parameters], float)
        self._logarithmic = np.array([isinstance(prior, LogUniform) for prior in priors])
        self._power = np.array([prior.power for prior in priors], float)
        bounds = np.array([[prior.low, prior.high, prior.start] for prior in priors], float).T
        self._low, high, start = np.log(bounds, out=bounds, where=self._logarithmic)
        self._extent = high - self._low
        quantiles = np.maximum((start - self._low) / self._extent, 0) ** (1 / self._power)
        self.start = ndtri(np.clip(quantiles, *_START_WITHIN))

    def among(self, *names: str) -> np.ndarray:
        """Which coordinates of z belong to these parameters."""
        return np.array([name in names for name in self.free])

    def bounds(self, name: str) -> Range:
        if name in self.priors:
            return self.priors[name].low, self.priors[name].high
        return self.fixed[name], self.fixed[name]

    def quantile(self, name: str, value: Array | float) -> Array:
        """The z at which a free parameter has these values, before any link."""
        n = self.free.index(name)
        scaled = np.log(value) if self._logarithmic[n] else value
        return ndtri(((scaled - self._low[n]) / self._extent[n]) ** (1 / self.priors[name].power))

    def _table(self, z: Array) -> Array:
        free = ndtr(z)
        for n in np.flatnonzero(self._power != 1):
            free[:, n] **= self._power[n]
        free = self._low + self._extent * free
        free[:, self._logarithmic] = np.exp(free[:, self._logarithmic])
        table = np.empty((len(z), self._template.size))
        table[:] = self._template
        table[:, self._columns] = free
        return table

    def unlinked(self, z: Array) -> Points:
        """Points from rows of z, before any parameter is made to depend on another."""
        return named(self.model, self._table(z)[:, None])

    def points(self, z: Array) -> Points:
        """Points of shape (sets, 1) from rows of z."""
        table = self._table(z)
        p = dict(zip(self.model.parameters, table.T, strict=True))
        quantiles = dict(zip(self.free, z.T, strict=True))
        for part in self.model._pieces:
            part.link(p, quantiles, self.priors)
        return named(self.model, table[:, None])


def default_widths(model: Model, line: LightCurve, lags: Range) -> Range:
    """Up to the lag range or half the span, but not so wide that a top-hat turns slow."""
    return 0.0, engine_of(model).widest(line, min(lags[1] - lags[0], line.span / 2))


def check_fixed(model: Model, fixed: Mapping[str, float]) -> None:
    for name, value in fixed.items():
        check_choice("parameter", name, model.parameters)
        if np.ndim(value) or isinstance(value, str):
            raise InputError(f"{name} is {value!r}; give one number")
        model.parameters[name].check(value)
    if len(fixed) == len(model.parameters):
        raise InputError("every parameter is fixed; free one, or call log_likelihood")
