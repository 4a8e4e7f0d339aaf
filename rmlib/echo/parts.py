"""The parts of our own models. Their responses are sums of exponentials, as celerite needs."""

import math
from collections.abc import Mapping, Sequence
from typing import Any
from weakref import WeakSet

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from ..base.checks import Array, InputError
from ..core.curves import LightCurve
from ..core.javelin import Leak, OnEitherCurve, Wander
from ..core.likelihood import Likelihood
from ..core.model import Model, values_of
from ..core.part import (
    LAG,
    SCALE,
    WIDTH,
    AnyResponse,
    Column,
    DampedRandomWalk,
    LogUniform,
    Parameter,
    Part,
    Plateau,
    Points,
    Setup,
    Solver,
    Uniform,
    Values,
    width_prior,
)
from .covariance import Semiseparable

SCALE_SPREAD = 0.2  # in the logarithm: how much two telescopes' scales differ, in one unit


class SmoothedWalk(DampedRandomWalk):
    """A damped random walk that is smooth on times shorter than ``smoothing_time``.

    Real continua have less fast variation than a walk (Mushotzky et al. 2011). ``sigma`` is the
    walk's amplitude before the smoothing. At the short end of its prior, this is the plain walk.
    """

    parameters = (*DampedRandomWalk.parameters, Parameter("smoothing_time", "d"))
    time_scales = ("tau", "smoothing_time")

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        cadence = setup.continuum.cadence
        smoothing = LogUniform(cadence / 30, setup.continuum.span / 10, start=cadence / 8)
        return super().priors(setup) | {"smoothing_time": smoothing}


class ExtraError(OnEitherCurve):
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


class CorrelatedErrors(Wander):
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


class Telescopes(Part):
    """Each telescope of a labelled curve keeps a free offset and scale, which are marginalised.

    Every model gets curves that :func:`~rmlib.intercalibrate` has put on one scale. With this part
    the uncertainty of that step is in the lag's error bar, and the other curve helps to settle it.
    """

    _on_every_curve = True

    def columns(self, curve: LightCurve) -> list[Column]:
        # A telescope's n points y, about their mean m, may yet become y + offset + stretch (y - m).
        # Stretching thins out their probability density by (1 + stretch)^(n - 1), without which the
        # fit would shrink every telescope's variations to nothing. To second order, that factor and
        # a prior of width SCALE_SPREAD make one normal prior on the stretch:
        #     precision = (n - 1) + 1 / SCALE_SPREAD^2,      mean = (n - 1) / precision
        found = []
        for name in curve.telescopes[1:]:
            its = curve.telescope == name
            freedom = np.count_nonzero(its) - 1
            precision = freedom + SCALE_SPREAD**-2
            about_mean = np.where(its, curve.flux - curve.flux[its].mean(), 0)
            found += [Column(its), Column(about_mean, -freedom / precision, precision**-0.5)]
        return found


# The rate c and the amplitude a of a term a exp(-c t). A complex one stands for its real part.
Decay = tuple[np.ndarray, np.ndarray]


class Response(AnyResponse):
    """A response of unit area and mean delay ``lag``. The line is ``scale`` times the echo.

    A response of your own lists its parameters and overrides :meth:`exponentials`::

        class Decay(parts.Response):
            parameters = (*parts.Response.parameters, parts.Parameter("decay", "d"))

            def exponentials(self, p):
                return [(1 / p["decay"], 1 / p["decay"])]

    The other methods follow from that one. A fit refuses a response whose methods disagree.

    Attributes:
        time_scales: The parameters that are the times of real exponentials; by default, all those
            in days but the lag. They are kept from equalling the driver's, where terms cancel.
    """

    _allowance = 0.05  # See `python -m studies.shapes`.

    def exponentials(self, p: Values) -> list[Decay]:
        """The response as the real part of a sum of terms a exp(-c t), t days after its start.

        Args:
            p: The parameters by name, each of shape (sets,).

        Returns:
            A pair (c, a) for each term, both per day and of shape (sets,). A complex pair
            oscillates. The area, which is the sum of a / c, must be one. No terms mean no
            smoothing.
        """
        return []

    def start(self, p: Values) -> Array:
        """The delay in days before which there is no response, of shape (sets,).

        It is ``lag`` less the mean delay of the exponentials, which is the sum of a / c^2.
        """
        return p["lag"] - sum((a / c**2).real for c, a in self.exponentials(p))

    def laplace(self, p: Values, s: np.ndarray) -> np.ndarray:
        """The Laplace transform, with delays counted from the start.

        Override it only for speed, or to add a spike at the start, which adds a constant to it.

        Args:
            p: The parameters by name, each of shape (sets,).
            s: Complex rates per day, of shape (rates, sets).

        Returns:
            The transform at each, in the shape of ``s``.
        """
        decays = self.exponentials(p)
        return transform(decays, s) if decays else np.ones_like(s)

    def cumulative(self, p: Values, delays: Array) -> Array:
        """The response's area up to each delay.

        Args:
            p: The parameters by name, each of shape (sets, 1).
            delays: In days, of shape (delays,) or (sets, delays).

        Returns:
            Values from 0 to 1, of shape (sets, delays).
        """
        elapsed = np.maximum(delays - self.start(p), 0)
        to_come = sum((a / c * np.exp(-c * elapsed)).real for c, a in self.exponentials(p))
        return np.where(elapsed > 0, 1 - to_come, 0.0)

    def _solver(self, likelihood: Likelihood) -> Solver:
        return Semiseparable(likelihood)

    def _check_parts(self, parts: Sequence[Part]) -> None:
        if Leak() in parts:
            raise InputError("a leak needs a top-hat response; choose the standard or robust model")

    def _check_methods(self, model: Model, examples: Points) -> None:
        """The solvers trust a user's methods, and would give a confident and wrong lag."""
        if model in _CONSISTENT:
            return
        p = values_of(examples[:, 0])
        faults = (model.driver, _driver_fault(model.driver, p)), (self, _response_fault(self, p))
        for part, fault in faults:
            if fault:
                raise InputError(f"cannot use {part!r}: {fault}")
        _CONSISTENT.add(model)


def transform(decays: list[Decay], s: np.ndarray) -> np.ndarray:
    """The Laplace transform of the real part of  sum a exp(-c t),  in the shape of ``s``."""
    total = np.zeros(s.shape, complex)
    for c, a in decays:
        total += (a / (s + c) + np.conj(a) / (s + np.conj(c))) / 2
    return total


class PureDelay(Response):
    """A delay with no smoothing, as between the images of a lens."""


_NO_TAIL = 0.25  # the prior probability of a response that is all core
_TAIL_MEDIAN = 0.6  # of the tail's time, over the core's size
_TAIL_SPREAD = 1.2  # the standard deviation of its logarithm
_CARRIED = 0.8  # the median share of a disc's lag that is due to its tail ...
_CARRIED_SPREAD = 0.3  # ... and the standard deviation of its logarithm
_COMPACT = -0.7  # Below this z that share falls fast, so that precise data can show there is none.
_LEAST_SHARE = 0.3  # of a disc's response that is in its tail
_SLOWEST = 0.1  # of the span. A disc's tail is faster, and whatever is slower is a background.


class _Filter:
    """The filter whose Laplace transform is one over this polynomial, at a mean delay of one."""

    def __init__(self, *coefficients: float) -> None:
        self._coefficients = coefficients
        polynomial = np.poly1d(coefficients)
        self._exponentials = []
        for pole in polynomial.roots:
            residue = 1 / polynomial.deriv()(pole)
            if pole.imag == 0:
                self._exponentials.append((-pole.real, residue.real))
            elif pole.imag > 0:  # Twice its real part stands for its conjugate too.
                self._exponentials.append((-pole, 2 * residue))

    def laplace(self, s: Any, delay: Array) -> Any:
        x = s * delay
        total = self._coefficients[0]
        for coefficient in self._coefficients[1:]:
            total = total * x + coefficient
        return 1 / total

    def exponentials(self, delay: Array) -> list[Decay]:
        speed = 1 / delay
        return [(rate * speed, amplitude * speed) for rate, amplitude in self._exponentials]


_CORE = _Filter(1 / 105, 10 / 105, 45 / 105, 1, 1)  # Bessel's, of the fourth order
_EXPONENTIAL = _Filter(1, 1)
_BUMP = _Filter(0.4, 1, 1)  # any sharper, and it would ring by over 2% of its peak
_RISE = math.sqrt(7 / 12)  # the core filter's mean delay, at the variance of a top-hat of width one
# With no share, the tail's other parameters are as free as their priors.
_ALL_CORE = Plateau(
    {"tail_share": (ndtri(_NO_TAIL / 2), 0.4), "tail_time": (0, 1), "tail_shape": (0, 1)}
)
# A long tail can stand in for a slow background, but only if the scale changes with both.
_LONG_TAIL = Plateau({"tail_share": (0.3, 0.4), "tail_time": (0.9, 0.4)}, moves_the_rest=True)


class CoreAndTail(Response):
    """A smooth, nearly Gaussian core, of which a share is delayed further by a tail.

    The core has the variance of a top-hat of that ``width``. The tail takes ``tail_share`` of the
    area and delays it by ``tail_time`` on average. Its ``tail_shape`` runs from 0 for an
    exponential, as from a disc, to 1 for a bump that ends, as from a region with an outer edge.
    """

    parameters = (
        LAG,
        WIDTH,
        SCALE,
        Parameter("tail_share", "", "fraction"),
        Parameter("tail_time", "d"),
        Parameter("tail_shape", "", "fraction"),
    )
    time_scales = ("tail_time",)

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        cadence = setup.cadence
        return super().priors(setup) | {
            # A uniform width leaves so little room for a narrow response that a broad one at the
            # wrong lag often wins. A cube has a third of its prior in the first 4%.
            "width": width_prior(setup, power=3),
            "tail_share": Uniform(-_NO_TAIL / (1 - _NO_TAIL), 1, start=0.1),  # Below 0 counts as 0.
            "tail_time": LogUniform(cadence / 2, 2 * cadence, start=cadence),  # See `link`.
        }

    def link(self, p: Values, z: Values, priors: Mapping[str, Uniform]) -> None:
        """The lag that is uniform is the core's, which the data fix almost apart from the tail.

        A larger region has a longer tail, so the tail's time is log-normal about the core's size.
        Its declared prior gives only the least size.
        """
        share = p["tail_share"]
        time = p["tail_time"]
        lag = p["lag"]
        np.maximum(share, 0, out=share)
        room: Array | float = np.inf  # for the tail, before the mean lag leaves its range
        if "lag" in priors:
            room = np.maximum(priors["lag"].high - lag, 1e-9 * time)
        if "tail_time" in priors:
            # The log-normal is cut off where the room ends, and z is a quantile of the rest.
            median = self.median_time(lag, p["width"], priors)
            with np.errstate(divide="ignore"):
                allowed = log_ndtr(np.log(room / (share * median)) / _TAIL_SPREAD)
            time[:] = median * np.exp(_TAIL_SPREAD * ndtri_exp(log_ndtr(z["tail_time"]) + allowed))
        else:
            np.minimum(share, room / time, out=share)
        if "lag" in priors:
            lag += share * time

    @staticmethod
    def median_time(core: Array, width: Array, priors: Mapping[str, Uniform]) -> Array:
        """The prior's median of the tail's time, for a core with this lag and width."""
        return _TAIL_MEDIAN * (np.abs(core) + width / 2 + priors["tail_time"].start)

    def longer_tails(self, p: Values, priors: Mapping[str, Uniform]) -> Array | None:
        if "tail_time" not in priors:
            return None
        # Moving a unit normal in z by d reweights each sample by exp(d z).
        median = self.median_time(self.core(p), p["width"], priors)
        z = np.log(p["tail_time"] / median) / _TAIL_SPREAD
        return np.exp(z * math.log(2) / _TAIL_SPREAD)

    def _plateaus(self, z: Values) -> list[Plateau]:
        found = []
        if "tail_share" in z and not (z["tail_share"] < ndtri(_NO_TAIL)).any():
            found.append(_ALL_CORE)
        if {"tail_share", "tail_time", "scale", "background_sigma"} <= z.keys():
            found.append(_LONG_TAIL)
        return found

    def core(self, p: Values) -> Array:
        """The core's mean delay in days: the lag, less the tail's share times its time."""
        return p["lag"] - p["tail_share"] * p["tail_time"]

    def start(self, p: Values) -> Array:
        return self.core(p) - _RISE * p["width"]

    def _tails(self, p: Values) -> list[tuple[Array, _Filter]]:
        """The share of the area that goes through each of the tail's filters."""
        bump = p["tail_share"] * p["tail_shape"]
        return [(p["tail_share"] - bump, _EXPONENTIAL), (bump, _BUMP)]

    def _tail(self, p: Values, s: np.ndarray) -> np.ndarray:
        delayed = sum(share * tail.laplace(s, p["tail_time"]) for share, tail in self._tails(p))
        return 1 - p["tail_share"] + delayed

    def laplace(self, p: Values, s: np.ndarray) -> np.ndarray:
        return _CORE.laplace(s, _RISE * p["width"]) * self._tail(p, s)

    def exponentials(self, p: Values) -> list[Decay]:
        # For filters in series, each one's a exp(-c t) is scaled by the other's transform at -c.
        rise = _RISE * p["width"]
        found = []
        for share, tail in self._tails(p):
            for rate, amplitude in tail.exponentials(p["tail_time"]):
                found.append((rate, share * amplitude * _CORE.laplace(-rate, rise)))
        for rate, amplitude in _CORE.exponentials(rise):
            found.append((rate, amplitude * self._tail(p, -rate)))
        return found


class DiscEcho(CoreAndTail):
    """One band of an accretion disc behind a bluer one: a core and a tail, with a disc's prior.

    Each band responds over a wide range of radii, so there is always a tail, and it carries most of
    the lag. Data with a lag of a few cadences cannot show that for themselves. :class:`CoreAndTail`
    allows for no tail or a short one, and then gives a disc lags that are too short.
    :func:`~rmlib.fit_disc` gives the flexible model this response.
    """

    # A sharp echo also fits as the start of a long tail, and no climb leads from there to none.
    _starts = {}, {"tail_time": -2.2}

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        slowest = _SLOWEST * setup.line.span
        return super().priors(setup) | {
            "tail_share": Uniform(_LEAST_SHARE, 1),
            "tail_time": LogUniform(min(setup.cadence, slowest) / 10, slowest),  # See `link`.
            "tail_shape": Uniform(0, 0.5),
        }

    def link(self, p: Values, z: Values, priors: Mapping[str, Uniform]) -> None:
        """The mean lag is uniform, and the tail's part of it is nearly log-normal.

        The declared prior of the tail's time gives only its two limits, which it meets smoothly.
        """
        if "tail_time" in priors:
            limits = priors["tail_time"]
            quantile = z["tail_time"]
            shortfall = np.minimum(quantile - _COMPACT, 0) ** 2
            carried = _CARRIED * np.exp(_CARRIED_SPREAD * quantile - shortfall) * p["lag"]
            time = np.hypot(carried / np.maximum(p["tail_share"], 1e-3), limits.low)
            p["tail_time"][:] = limits.high * np.tanh(time / limits.high)

    def longer_tails(self, p: Values, priors: Mapping[str, Uniform]) -> None:
        """The tail is tied to the lag, so it is not free to be longer."""

    def _plateaus(self, z: Values) -> list[Plateau]:
        return []

    @property
    def _essence(self) -> Part:
        return CoreAndTail()


_TOLERANCE = 1e-4
_RATES = np.array([[0.3], [1], [3]])  # times a response's slowest rate, where it is compared

_CONSISTENT: WeakSet[Model] = WeakSet()


def _driver_fault(driver: DampedRandomWalk, p: Values) -> str | None:
    """What is wrong with a driver, and the remedy."""
    times = {parameter.name for parameter in driver.parameters if parameter.unit == "d"}
    if driver.terms(p):
        return (
            "a driver's terms would never be echoed; give them to a part whose curve is the "
            "continuum, if that is what you mean"
        )
    if driver.curve != "continuum":
        return "a driver belongs to the continuum; leave its curve as it is"
    if driver._time_scales[:1] != ("tau",) or not set(driver.time_scales) <= times:
        return "its time_scales must be tau and then others of its parameters in days; list those"
    return None


def _response_fault(response: Response, p: Values) -> str | None:
    """What is wrong with a response, and the remedy."""
    if response.curve != "line":
        return "a response belongs to the line; leave its curve as it is"
    decays = response.exponentials(p)
    if not (isinstance(decays, list | tuple) and all(_is_decay(d, p["lag"]) for d in decays)):
        return "exponentials() must give a list of (rate, amplitude), with a rate for each set"
    if any((np.real(rate) <= 0).any() for rate, _ in decays):
        return "one of its exponentials does not decay; give rates above zero"

    slowest = np.min([np.abs(rate) for rate, _ in decays] or [np.ones_like(p["lag"])], axis=0)
    s = (np.vstack([[0], _RATES]) * slowest).astype(complex)
    given = response.laplace(p, s)
    area = given[0].real
    if not np.allclose(area, 1, atol=_TOLERANCE):
        return f"its area is {area[0]:.4g}; scale its amplitudes so that the area is one"
    # A spike at the start is the one thing that laplace() may hold beside the exponentials.
    spike = given - transform(decays, s)
    if not np.allclose(spike, spike[0], atol=_TOLERANCE):
        return (
            "its laplace() is not the transform of its exponentials(); write the response as "
            "exponentials that follow one start, and leave laplace() out"
        )
    excess = response.start(p) - Response.start(response, p)
    if not np.allclose(excess * slowest, 0, atol=_TOLERANCE):
        return f"its mean delay misses its lag by {np.abs(excess).max():.3g} d; leave start() out"
    return None


def _is_decay(decay: object, like: Array) -> bool:
    return isinstance(decay, list | tuple) and len(decay) == 2 and np.shape(decay[0]) == like.shape
