"""What a model is made of: parts, which declare their parameters and their priors."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.checks import Array, InputError, Range
from .curves import LightCurve
from .drw import fit_drw, tau_range
from .pair import Pair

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


# The covariances that a part may add to one curve.
#
# They are celerite's terms (Foreman-Mackey et al. 2017). celerite2's own classes hold one set of
# parameters, whereas each field here may be an array with an element for each set.


class Exponential(NamedTuple):
    r"""A damped random walk: :math:`\sigma^2 e^{-\Delta t / \tau}`."""

    sigma: Array | float
    tau: Array | float


class Matern32(NamedTuple):
    r"""A smooth wander: :math:`\sigma^2 (1 + x) e^{-x}`, where :math:`x = \sqrt3\Delta t/\tau`."""

    sigma: Array | float
    tau: Array | float


class Oscillation(NamedTuple):
    r"""A wave that keeps its phase for about ``tau``:
    :math:`\sigma^2 e^{-\Delta t / \tau} \cos(2 \pi \Delta t / {\rm period})`."""

    sigma: Array | float
    tau: Array | float
    period: Array | float


Term = Exponential | Matern32 | Oscillation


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
    _only_screens = False  # whether it does nothing but leave out epochs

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

    def _screen(self, pair: Pair) -> Sequence[np.ndarray]:
        """For each curve, flags on the epochs that a fit is to leave out."""
        return [np.zeros(len(curve), bool) for curve in pair.curves]

    def _prepare(
        self, curves: Sequence[LightCurve], outliers: Sequence[np.ndarray]
    ) -> Sequence[LightCurve]:
        """The curves, with any covariates that this part's ``columns`` will need."""
        return curves

    @property
    def _essence(self) -> "Part | None":
        """What it counts as in a model's name. None is an option, which leaves the name alone."""
        return self

    def __eq__(self, other: object) -> bool:
        if type(self) is not type(other) or vars(self).keys() != vars(other).keys():
            return False
        return all(_same(value, vars(other)[name]) for name, value in vars(self).items())

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({settings})"


# How a line responds to a flash of the continuum.

LAG = Parameter("lag", "d", "any")
WIDTH = Parameter("width", "d")
SCALE = Parameter("scale", "", "any")

LARGEST_SCALE = 10  # times the ratio of the curves' standard deviations
_NARROWEST = 1e-3  # in cadences
_BISECTIONS = 20


class Plateau(NamedTuple):
    """A region of the posterior that a climb from its peaks would miss.

    Attributes:
        held: For each parameter that defines it, the normal quantile of the prior at its middle,
            and its width in those quantiles.
        moves_the_rest: Whether the line's other parameters may lie far from the peak's there.
    """

    held: Mapping[str, tuple[float, float]]
    moves_the_rest: bool = False


def width_prior(setup: Setup, power: int) -> Uniform:
    """A prior on the width in days, from just above zero or the least of ``setup.widths``."""
    low, high = setup.widths
    narrowest = max(low, _NARROWEST * min(setup.line.cadence, high))
    return Uniform(narrowest, high, start=setup.line.cadence, power=power)


Solver = Callable[[Points], Array]  # ln L + ln det(quoted noise) / 2, for each set


class AnyResponse(Part):
    """A response of unit area and mean delay ``lag``, which knows how to compute its echo."""

    parameters: tuple[Parameter, ...] = (LAG, SCALE)
    time_scales: tuple[str, ...] = ()
    _starts: tuple[Mapping[str, float], ...] = ({},)  # for each scan of the lags, the z that differ
    _costly: tuple[str, ...] = ()  # the parameters whose large values are slow to evaluate
    _has_edges = False  # whether its likelihood ripples, as its edges pass the epochs
    _effective_samples = 300  # that a fit gives by default
    _allowance = 0.0  # for the median lag: the share of the interquartile range added to its error

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        """The prior of each parameter by name, scaled from the curves in ``setup``.

        The lag is uniform over the range searched, and the scale up to ten times the ratio of the
        curves' scatters. A fraction is uniform, and a ``width`` lies within the fit's ``widths``.
        Any other time is log-uniform, from a tenth of the cadence to half the line's span.
        """
        priors = {
            "lag": Uniform(*setup.lags),
            "scale": Uniform(0, LARGEST_SCALE * setup.ratio, start=setup.ratio),
        }
        for name, unit, allowed in self.parameters:
            if name == "width":
                priors[name] = width_prior(setup, power=1)
            elif allowed == "fraction":
                priors[name] = Uniform(0, 1)
            elif unit == "d" and name != "lag":
                priors[name] = LogUniform(setup.cadence / 10, setup.line.span / 2)
        return priors

    def start(self, p: Values) -> Array:
        """The delay in days before which there is no response, of shape (sets,)."""
        raise NotImplementedError

    def cumulative(self, p: Values, delays: Array) -> Array:
        """The response's area up to each delay."""
        raise NotImplementedError

    def core(self, p: Values) -> Array:
        """The mean delay in days without any tail, of shape (sets,). By default it is ``lag``."""
        return p["lag"]

    def longer_tails(self, p: Values, priors: Mapping[str, Uniform]) -> Array | None:
        """How a prior that expected tails twice as long would weigh each sample.

        A fit's ``tail_shift`` and ``tail_bounded`` come from this.

        Args:
            p: The posterior's samples by name, each of shape (samples,).
            priors: Those of the free parameters.

        Returns:
            That prior over this one, of shape (samples,); or None, if there is no free tail.
        """
        return None

    def _solver(self, likelihood: Any) -> Solver:
        """What computes a ``Likelihood`` from its tables."""
        raise NotImplementedError

    def _check_parts(self, parts: Sequence[Part]) -> None:
        """Refuse a driver or a part that its solver lacks."""

    def _check_methods(self, model: Any, examples: Points) -> None:
        """Refuse a ``Model`` whose methods contradict each other at these points."""

    def _check_size(self, time: Array, cadence: float, widest: float, shortest_tau: float) -> None:
        """Refuse what its solver could not do at these line epochs, in fair time and precision."""

    def _widest(self, line: LightCurve, wanted: float) -> float:
        """The greatest width to allow by default, in days."""
        return wanted

    def _plateaus(self, z: Values) -> list[Plateau]:
        """Where else the search should look, given the free parameters' quantiles at its peaks."""
        return []

    @property
    def _time_scales(self) -> tuple[str, ...]:
        in_days = (p.name for p in self.parameters if p.unit == "d" and p.name != "lag")
        return self.time_scales or tuple(in_days)

    @property
    def _has_tail(self) -> bool:
        return type(self).core is not AnyResponse.core

    def _quantile(self, p: Values, share: Array | float) -> Array:
        """For each set, the delay by which this share of the area has arrived, up to 3/4."""
        columns = {name: values[:, None] for name, values in p.items()}
        # By Markov's inequality, three quarters arrive within four times the mean delay.
        step = 4 * np.abs(columns["lag"] - self.start(columns)) + columns.get("width", 0)
        delays = columns["lag"]
        for halvings in range(1, _BISECTIONS):
            early = self.cumulative(columns, delays) < np.reshape(share, (-1, 1))
            delays = delays + np.where(early, step, -step) / 2**halvings
        return delays[:, 0]


_SIGMA_RANGE = 30  # the factor either way about the continuum's best fit
_best_walk = lru_cache(4)(fit_drw)  # Every model of a pair asks for its continuum's.


def _walk_priors(curve: LightCurve, tau: float | None) -> dict[str, Uniform]:
    best = _best_walk(curve, tau=tau)
    return {
        "sigma": LogUniform(best.sigma / _SIGMA_RANGE, best.sigma * _SIGMA_RANGE, best.sigma),
        "tau": LogUniform(*tau_range(curve), start=best.tau),
    }


class DampedRandomWalk(Part):
    r"""The driver with the covariance :math:`\sigma^2 e^{-|\Delta t| / \tau}`.

    Every driver is this walk, or a subclass that smooths it by listing further times among its
    ``parameters`` and giving their ``priors``. A driver can have no ``terms``.

    Attributes:
        time_scales: The names of ``tau`` and then of any further times. The walk is smoothed by an
            exponential of unit area for each of those. List them only if you override ``link``.
    """

    curve = "continuum"
    parameters: tuple[Parameter, ...] = (Parameter("sigma", "flux"), Parameter("tau", "d"))
    time_scales: tuple[str, ...] = ("tau",)

    @property
    def _time_scales(self) -> tuple[str, ...]:
        if type(self).link is not DampedRandomWalk.link:  # It may have another use for a time.
            return self.time_scales
        in_days = (parameter.name for parameter in self.parameters if parameter.unit == "d")
        return tuple(dict.fromkeys([*self.time_scales, *in_days]))

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        return _walk_priors(setup.continuum, setup.tau)

    def link(self, p: Values, z: Values, priors: Mapping[str, Uniform]) -> None:
        # sigma's bounds follow sqrt(tau), along the ridge that the data leave free.
        if "sigma" in priors and "tau" in priors:
            p["sigma"][:] *= np.sqrt(p["tau"] / priors["tau"].start)
