"""The flexible model's response: a smooth core, and a tail."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from .._basics import Array
from .parameters import LogUniform, Parameter, Setup, Uniform, Values
from .responses import LAG, SCALE, WIDTH, Decay, Plateau, Response, width_prior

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
