"""The one model, and its presets.

continuum = driver + its parts + noise
each line = scale (response * driver) + its parts + noise
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics import Array, in_unit
from .._curves import ROLES
from .._problems import InputError, check_choice
from .core_and_tail import CoreAndTail, DiscEcho
from .drivers import DampedRandomWalk, SmoothedWalk
from .extras import (
    Background,
    CorrelatedErrors,
    ErrorScale,
    Leak,
    Outliers,
    SharedErrors,
    Telescopes,
)
from .parameters import Parameter, Points, Setup, Uniform
from .part import Part
from .responses import PureDelay, Response, TopHat

# A seed's random numbers go to the parameters in turn, so released results need these first.
_SEEDED_ORDER = (
    "lag",
    "width",
    "scale",
    "sigma",
    "tau",
    "background_sigma",
    "background_tau",
    "continuum_error_scale",
    "line_error_scale",
)
_WITH_A_TOP_HAT = (
    DampedRandomWalk(),
    TopHat(),
    Background("line"),
    ErrorScale("continuum"),
    ErrorScale("line"),
    Leak(),
    Outliers(),
)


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
    response: Response
    parts: Sequence[Part] = ()

    def __post_init__(self) -> None:
        parts = self.parts if isinstance(self.parts, Sequence) else [self.parts]
        object.__setattr__(self, "parts", tuple(parts))
        self._check_kinds()
        self._check_parameters()
        self._check_engine()

    @staticmethod
    def preset(name: str) -> "Model":
        """The model that is called ``"standard"``, ``"robust"`` or ``"flexible"``.

        Args:
            name: One of those three.

        Returns:
            The model, which cannot be changed in place.
        """
        check_choice("model", name, MODELS)
        return MODELS[name]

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
        optional = Leak, Outliers, SharedErrors
        response = CoreAndTail() if self.response == DiscEcho() else self.response
        plain = replace(self, response=response).without(*optional)
        for name, preset in MODELS.items():
            if preset.without(*optional) == plain:
                return name
        return "custom"

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Every :class:`~rmlib.parts.Parameter`, by name."""
        declared = {p.name: p for part in self._pieces for p in part.parameters}
        return {name: declared[name] for name in _SEEDED_ORDER if name in declared} | declared

    def __hash__(self) -> int:
        return hash(tuple(self.parameters))  # A user's part need not be hashable.

    def _check_kinds(self) -> None:
        if not isinstance(self.driver, DampedRandomWalk):
            raise InputError(f"{self.driver!r} is no driver; give one, as parts.DampedRandomWalk()")
        if not isinstance(self.response, Response):
            raise InputError(f"{self.response!r} is no response; give one, as parts.CoreAndTail()")
        for part in self.parts:
            if not isinstance(part, Part):
                raise InputError(f"{part!r} is no part; give an instance, as parts.Background()")
            if isinstance(part, DampedRandomWalk | Response):
                raise InputError(f"a model has one driver and one response; take out {part!r}")
            check_choice("curve", part.curve, ROLES)

    def _check_parameters(self) -> None:
        declared = [parameter for part in self._pieces for parameter in part.parameters]
        for parameter in declared:
            if not isinstance(parameter, Parameter):
                raise InputError(f"cannot use {parameter!r}; give a list of parts.Parameter(name)")
            check_choice(
                "range", parameter.allowed, ("positive", "non-negative", "fraction", "any")
            )
        counts = Counter(parameter.name for parameter in declared)
        for name, count in counts.items():
            if count > 1:
                raise InputError(f"two parts have a parameter {name}; rename it or drop a part")
        if not {"lag", "scale", "sigma", "tau"} <= set(counts):
            raise InputError("a model needs lag, scale, sigma and tau; keep them among your own")

    def _check_engine(self) -> None:
        top_hat = isinstance(self.response, TopHat)
        for part in self._pieces:
            if top_hat and part not in _WITH_A_TOP_HAT:
                raise InputError(
                    f"the top-hat's engine cannot compute {part!r}; "
                    "give it a response such as parts.CoreAndTail()"
                )
            if isinstance(part, Leak) and not top_hat:
                raise InputError(
                    "a leak needs a top-hat response; choose the standard or robust model"
                )

    # The rest is for rmlib's own use.

    @cached_property
    def _pieces(self) -> tuple[Part, ...]:
        return self.driver, self.response, *self.parts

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


_FREE_ERRORS = ErrorScale("continuum"), ErrorScale("line")
_SHORT_LIVED = CorrelatedErrors("continuum"), CorrelatedErrors("line")
MODELS = {
    "standard": Model(DampedRandomWalk(), TopHat()),
    "robust": Model(DampedRandomWalk(), TopHat(), [Background("line"), *_FREE_ERRORS]),
    "flexible": Model(
        SmoothedWalk(),
        CoreAndTail(),
        [
            Background("line"),
            *_FREE_ERRORS,
            *_SHORT_LIVED,
            Outliers(),
            Telescopes(),
            SharedErrors(),
        ],
    ),
}
# The flexible model of rmlib 0.2: the robust one, but with a tail.
PLAIN_FLEXIBLE = replace(MODELS["robust"], response=CoreAndTail())
LENS = Model(
    DampedRandomWalk(),
    PureDelay(),
    [
        Background("line"),
        Background("continuum"),
        *_FREE_ERRORS,
        *_SHORT_LIVED,
        Telescopes(),
        SharedErrors(),
    ],
)


def as_model(model: Model | str, leak: bool = False) -> Model:
    if not isinstance(model, Model):
        model = Model.preset(model)
    if leak and Leak() not in model.parts:
        return model.adding(Leak())
    return model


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
    return np.ndarray(
        (*points.shape, len(points.dtype.names or ())), float, np.ascontiguousarray(points)
    )


def values_of(points: Points) -> dict[str, Array]:
    """A copy of one line's points, by name."""
    return dict(zip(points.dtype.names or (), table_of(points).T.copy(), strict=True))
