"""What every part of a model can say about itself."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._basics import Array
from .._curves import LightCurve
from .parameters import Parameter, Setup, Uniform, Values
from .terms import Term


class Column(NamedTuple):
    """Values that a curve may hold any multiple of, and a normal prior on that multiple.

    Attributes:
        values: One for each epoch of the curve, in any unit.
        mean: The prior's mean, in the curve's unit of flux over that unit.
        sigma: Its standard deviation. By default the prior is flat.
    """

    values: Any
    mean: float = 0.0
    sigma: float = math.inf


def _same(first: object, second: object) -> bool:
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    return first is second or bool(np.all(first == second))


class Part:
    """One piece of a :class:`~rmlib.Model`. A part of your own overrides what it needs.

    The methods get ``p``, which maps each of the model's parameters to an array, since many sets of
    parameters are computed at once. Fluxes are in the curve's own unit, and times in days.

    Attributes:
        curve: ``"line"`` or ``"continuum"``. In a fit of several lines, each has its own values
            for a line's part, and all share those of a continuum's.
        parameters: A :class:`Parameter` for each.
        is_noise: Whether its terms are errors of measurement, which a prediction leaves out.
    """

    curve: str = "line"
    parameters: Sequence[Parameter] = ()
    is_noise: bool = False
    _on_every_curve = False  # whether its columns go to the continuum and the lines alike

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        """The prior of each of this part's parameters.

        Args:
            setup: The two curves and the ranges searched, from which to scale the bounds.

        Returns:
            A :class:`Uniform` or a :class:`LogUniform` for each parameter, by name.
        """
        return {}

    def terms(self, p: Values) -> Sequence[Term]:
        """The covariances that this part adds to its curve.

        Args:
            p: The parameters by name, each of shape (sets,).

        Returns:
            A list of :class:`Exponential`, :class:`Matern32` or :class:`Oscillation`. Each
            field is a number or has the shape (sets,), in the curve's unit of flux or in days.
        """
        return ()

    def columns(self, curve: LightCurve) -> Sequence[ArrayLike | Column]:
        """Quantities that its curve may depend on linearly, such as the seeing or the airmass.

        The multiple of each is marginalised, so it needs no parameter and costs little. Being
        errors, they are left out of a prediction.

        Args:
            curve: The part's curve as it is fitted: sorted, on the continuum's time axis, and
                perhaps without its outliers. So look your values up by ``curve.time``.

        Returns:
            A list of arrays of shape (epochs,), in any units. Each gets a broad prior, of ten
            times the curve's scatter. For another prior, give a :class:`Column`.
        """
        return ()

    def error_scale(self, p: Values) -> Array | float:
        """The factor by which this part multiplies its curve's quoted errors.

        Args:
            p: The parameters by name, each of shape (sets,).

        Returns:
            A number, or an array of shape (sets,).
        """
        return 1.0

    def extra_variance(self, p: Values) -> Array | float:
        """The variance that this part adds to each of its curve's points, after that factor.

        Args:
            p: The parameters by name, each of shape (sets,).

        Returns:
            A number, or an array of shape (sets,), in the square of the curve's unit of flux.
        """
        return 0.0

    def link(self, p: Values, z: Values, priors: Mapping[str, Uniform]) -> None:
        """Make one parameter's prior depend on another's value, by changing ``p`` in place.

        For example, ``p["decay"][:] *= np.abs(p["lag"])`` turns a prior on ``decay`` into one on
        its ratio to the lag. The parts are linked in turn, from the driver on.

        Args:
            p: Every parameter by name, each of shape (sets,), as drawn from its own prior.
            z: The free ones as quantiles of a unit normal, in the same shape.
            priors: The priors of the free ones. A parameter that the user has fixed is not among
                them, and must be left as it is.
        """

    def __eq__(self, other: object) -> bool:
        if type(self) is not type(other) or vars(self).keys() != vars(other).keys():
            return False
        return all(_same(value, vars(other)[name]) for name, value in vars(self).items())

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({settings})"
