"""A model, and its prior.

continuum = driver + its parts + noise
each line = scale (response * driver) + its parts + noise
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ..base.checks import Array, InputError, Range, check_choice, in_unit
from .curves import LightCurve
from .pair import ROLES, Pair
from .part import AnyResponse, DampedRandomWalk, LogUniform, Parameter, Part, Points, Setup, Uniform

PRESETS: dict[str, "Model"] = {}  # The module that defines each enters it here.


@dataclass(frozen=True)
class Model:
    """A driver, a line's response to it, and whatever else the curves hold.

    Give it as ``model=`` wherever a preset's name would do. The pieces are in :mod:`rmlib.parts`.
    A combination that cannot be computed is refused here.

    Attributes:
        driver: What the continuum does.
        response: How a line echoes that.
        parts: Further parts, such as backgrounds.
    """

    driver: DampedRandomWalk
    response: AnyResponse
    parts: Sequence[Part] = ()

    def __post_init__(self) -> None:
        parts = self.parts if isinstance(self.parts, Sequence) else [self.parts]
        object.__setattr__(self, "parts", tuple(parts))
        self._check_kinds()
        self._check_parameters()
        self.response._check_parts(self._pieces)

    @staticmethod
    def preset(name: str) -> "Model":
        """The model that is called ``"standard"``, ``"robust"`` or ``"flexible"``.

        Args:
            name: One of those three.

        Returns:
            The model, which cannot be changed in place.
        """
        check_choice("model", name, PRESETS)
        return PRESETS[name]

    def adding(self, *parts: Part) -> "Model":
        """This model with more parts.

        Args:
            *parts: Instances, such as ``parts.Background("continuum")``.

        Returns:
            A new model, with those after its own.
        """
        return replace(self, parts=(*self.parts, *parts))

    def without(self, *kinds: type[Part]) -> "Model":
        """This model less its parts of these classes, as in ``without(parts.Outliers)``.

        Args:
            *kinds: Subclasses of :class:`~rmlib.parts.Part`.

        Returns:
            A new model.
        """
        for kind in kinds:
            if not (isinstance(kind, type) and issubclass(kind, Part)):
                raise InputError(f"cannot take out {kind!r}; give a class, as parts.Outliers")
        return replace(self, parts=[part for part in self.parts if not isinstance(part, kinds)])

    @property
    def name(self) -> str:
        """The name of its preset, or else ``"custom"``.

        A leak, outliers, shared errors and a disc's prior on the response do not count.
        """
        return next((k for k, x in PRESETS.items() if x._essence == self._essence), "custom")

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Every :class:`~rmlib.parts.Parameter`, by name."""
        # The lag leads, because the sampler judges a chain by its first coordinate.
        parts = self.response, self.driver, *self.parts
        declared = {p.name: p for part in parts for p in part.parameters}
        return {"lag": declared["lag"]} | declared

    def __hash__(self) -> int:
        return hash(tuple(self.parameters))  # A user's part need not be hashable.

    def _check_kinds(self) -> None:
        if not isinstance(self.driver, DampedRandomWalk):
            raise InputError(f"{self.driver!r} is no driver; give one, as parts.DampedRandomWalk()")
        if not isinstance(self.response, AnyResponse):
            raise InputError(f"{self.response!r} is no response; give one, as parts.CoreAndTail()")
        for part in self.parts:
            if not isinstance(part, Part):
                raise InputError(f"{part!r} is no part; give an instance, as parts.Background()")
            if isinstance(part, DampedRandomWalk | AnyResponse):
                raise InputError(f"a model has one driver and one response; take out {part!r}")
            check_choice("curve", part.curve, ROLES)

    def _check_parameters(self) -> None:
        declared = [parameter for part in self._pieces for parameter in part.parameters]
        for parameter in declared:
            if not isinstance(parameter, Parameter):
                raise InputError(f"cannot use {parameter!r}; give a list of parts.Parameter(name)")
            check_choice(
                "range", parameter.allowed, ["positive", "non-negative", "fraction", "any"]
            )
        counts = Counter(parameter.name for parameter in declared)
        for name, count in counts.items():
            if count > 1:
                raise InputError(f"two parts have a parameter {name}; rename it or drop a part")
        if not {"lag", "scale", "sigma", "tau"} <= set(counts):
            raise InputError("a model needs lag, scale, sigma and tau; keep them among your own")

    # The rest is for rmlib's own use.

    @cached_property
    def _pieces(self) -> tuple[Part, ...]:
        return self.driver, self.response, *self.parts

    @property
    def _essence(self) -> list[Part]:
        return [part._essence for part in self._pieces if part._essence is not None]

    def _screen(self, pair: Pair) -> tuple[np.ndarray, ...]:
        """For each curve, flags on the epochs that any part leaves out."""
        each = zip(*(part._screen(pair) for part in self._pieces), strict=True)
        return tuple(np.any(flags, axis=0) for flags in each)

    def _prepare(
        self, curves: Sequence[LightCurve], outliers: Sequence[np.ndarray] = ()
    ) -> list[LightCurve]:
        """The curves as the parts need them. Flagged epochs have no say in that."""
        for part in self._pieces:
            curves = part._prepare(curves, outliers)
        return list(curves)

    @cached_property
    def _shared(self) -> tuple[str, ...]:
        """The continuum's parameters, which all the lines of a joint fit share."""
        parts = [part for part in self._pieces if part.curve == "continuum"]
        return tuple(parameter.name for part in parts for parameter in part.parameters)

    @cached_property
    def _dtype(self) -> np.dtype:
        return np.dtype([(name, float) for name in self.parameters])

    @cached_property
    def _limits(self) -> Array:
        """The least and the greatest value of each parameter, as two rows."""
        return np.transpose([parameter.limits for parameter in self.parameters.values()])

    def _priors(self, setup: Setup) -> dict[str, Uniform]:
        """Every parameter's prior. A later part may replace one of an earlier part's."""
        priors: dict[str, Uniform] = {}
        for part in self._pieces:
            priors |= part.priors(setup)
        for name in priors:
            check_choice("parameter", name, self.parameters)
        return priors

    def _in_our_units(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Values of parameters by name, with any of astropy's quantities as plain numbers."""
        times = {name for name, parameter in self.parameters.items() if parameter.unit == "d"}
        return {name: in_unit(x, "d" if name in times else "") for name, x in values.items()}


def as_model(model: Model | str) -> Model:
    return model if isinstance(model, Model) else Model.preset(model)


def points_of(model: Model, values: Mapping[str, ArrayLike]) -> Points:
    """The model's parameters from ``values``, broadcast together."""
    return named(model, stacked(model, values))


def stacked(model: Model, values: Mapping[str, ArrayLike]) -> Array:
    """The same as a plain array, whose last axis runs over the parameters."""
    columns = [values[name] for name in model.parameters]
    shape = np.broadcast(*columns).shape
    table = np.empty((*shape, len(columns)))
    for n, column in enumerate(columns):
        table[..., n] = column
    return table


def named(model: Model, table: Array) -> Points:
    """A plain array's numbers as points. They share their memory, if it is contiguous."""
    return np.ndarray(table.shape[:-1], model._dtype, np.ascontiguousarray(table))


def table_of(points: Points) -> Array:
    """The reverse of ``named``."""
    shape = *points.shape, len(points.dtype.names or ())
    return np.ndarray(shape, float, np.ascontiguousarray(points))


def values_of(points: Points) -> dict[str, Array]:
    """A copy of one line's points, by name."""
    return dict(zip(points.dtype.names or (), table_of(points).T.copy(), strict=True))


# A model's prior, in coordinates in which it is a unit normal.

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
    return 0.0, model.response._widest(line, min(lags[1] - lags[0], line.span / 2))


def check_fixed(model: Model, fixed: Mapping[str, float]) -> None:
    for name, value in fixed.items():
        check_choice("parameter", name, model.parameters)
        if np.ndim(value) or isinstance(value, str):
            raise InputError(f"{name} is {value!r}; give one number")
        model.parameters[name].check(value)
    if len(fixed) == len(model.parameters):
        raise InputError("every parameter is fixed; free one, or call log_likelihood")


def shape_of(model: Model) -> list[str]:
    """The parameters that give the response its place and its shape."""
    return [parameter.name for parameter in model.response.parameters if parameter.name != "scale"]
