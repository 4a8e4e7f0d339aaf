"""What a part declares: its parameters, and their priors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from .._basics import Array, Range
from .._curves import LightCurve
from .._problems import InputError

# One line's parameters by name, with those that the lines share. Each has an element for each set.
Values = Mapping[str, Array]

# Many sets of parameters: a structured array of shape (sets, lines), with a field for each.
Points = np.ndarray

_LARGEST = float(np.finfo(float).max)
_SMALLEST = float(np.finfo(float).tiny)
_ALLOWED = {
    "positive": (_SMALLEST, _LARGEST, "a finite number above zero"),
    "non-negative": (0.0, _LARGEST, "a finite number above zero, or zero"),
    "fraction": (0.0, 1.0, "a number from 0 to 1"),
    "any": (-_LARGEST, _LARGEST, "a finite number"),
}


class Parameter(NamedTuple):
    """One parameter of a part.

    Attributes:
        name: Its key in ``fixed=`` and in a fit's ``parameters``.
        unit: For tables and plots, such as ``"d"`` or ``"flux"``.
        allowed: ``"positive"``, ``"non-negative"``, ``"fraction"`` or ``"any"``.
    """

    name: str
    unit: str = ""
    allowed: Literal["positive", "non-negative", "fraction", "any"] = "positive"

    @property
    def limits(self) -> Range:
        """The least and the greatest value that it may take."""
        return _ALLOWED[self.allowed][:2]

    def check(self, values: Array | float) -> None:
        """Refuse values that it may not take.

        Args:
            values: A number or an array. Any that lies outside ``limits`` is an
                :class:`~rmlib.InputError`.
        """
        least, greatest, remedy = _ALLOWED[self.allowed]
        try:
            numbers = np.ravel(np.asarray(values, float))
        except (TypeError, ValueError):
            raise InputError(f"{self.name} is {values!r}; give {remedy}") from None
        wrong = ~((least <= numbers) & (numbers <= greatest))
        if wrong.any():
            raise InputError(f"{self.name} is {numbers[wrong][0]:g}; give {remedy}")


@dataclass(frozen=True)
class Uniform:
    """A prior that is uniform between two bounds.

    Attributes:
        low: The lower bound.
        high: The upper bound.
        start: Where the search for the posterior starts; by default, in the middle.
        power: The distance from ``low`` is a uniform number to this power, so a power above one
            favours small values.
    """

    low: float
    high: float
    start: float = math.nan
    power: int = 1

    def __post_init__(self) -> None:
        if not -math.inf < self.low < self.high < math.inf:
            raise InputError(f"cannot use {self}; give two finite bounds, the smaller first")
        if math.isnan(self.start):
            object.__setattr__(self, "start", self._middle())

    def _middle(self) -> float:
        return (self.low + self.high) / 2


@dataclass(frozen=True)
class LogUniform(Uniform):
    """A prior that is uniform in the logarithm, as suits an amplitude or a time scale."""

    def __post_init__(self) -> None:
        if self.low <= 0:
            raise InputError(f"cannot use {self}; give bounds above zero")
        super().__post_init__()

    def _middle(self) -> float:
        return math.sqrt(self.low * self.high)


class Setup(NamedTuple):
    """What a part may scale its priors from.

    Attributes:
        continuum: The driving light curve.
        line: Its echo.
        lags: The range of lags searched, in days.
        widths: The range of the response's width, in days.
        tau: The driver's time scale, if the user has fixed it.
    """

    continuum: LightCurve
    line: LightCurve
    lags: Range
    widths: Range
    tau: float | None = None

    @property
    def cadence(self) -> float:
        """The finer of the two curves' cadences, in days."""
        return min(self.continuum.cadence, self.line.cadence)

    @property
    def ratio(self) -> float:
        """The line's standard deviation over the continuum's."""
        return self.line.flux.std() / self.continuum.flux.std()

    def curve(self, role: str) -> LightCurve:
        """The ``"continuum"`` or the ``"line"``."""
        return self.continuum if role == "continuum" else self.line
