"""How a line responds to a flash of the continuum."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._basics import Array
from .parameters import LogUniform, Parameter, Setup, Uniform, Values
from .part import Part

LAG = Parameter("lag", "d", "any")
WIDTH = Parameter("width", "d")
SCALE = Parameter("scale", "", "any")

LARGEST_SCALE = 10  # times the ratio of the curves' standard deviations
_NARROWEST = 1e-3  # in cadences
_BISECTIONS = 20


# The rate c and the amplitude a of a term a exp(-c t). A complex one stands for its real part.
Decay = tuple[np.ndarray, np.ndarray]


class Plateau(NamedTuple):
    """A region of the posterior that a climb from its peaks would miss.

    Attributes:
        held: For each parameter that defines it, the normal quantile of the prior at its middle,
            and its width in those quantiles.
        moves_the_rest: Whether the line's other parameters may lie far from the peak's there.
    """

    held: Mapping[str, tuple[float, float]]
    moves_the_rest: bool = False


class Response(Part):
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

    parameters: tuple[Parameter, ...] = (LAG, SCALE)
    time_scales: tuple[str, ...] = ()
    _starts: tuple[Mapping[str, float], ...] = ({},)  # for each scan of the lags, the z that differ

    @property
    def _time_scales(self) -> tuple[str, ...]:
        in_days = (p.name for p in self.parameters if p.unit == "d" and p.name != "lag")
        return self.time_scales or tuple(in_days)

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

    def core(self, p: Values) -> Array:
        """The mean delay in days without any tail, of shape (sets,). By default it is ``lag``."""
        return p["lag"]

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

    def _quartiles(self, p: Values) -> Array:
        """The delays by which 1/4, 1/2 and 3/4 of the area have arrived, of shape (3, sets)."""
        columns = {name: values[:, None] for name, values in p.items()}
        # By Markov's inequality, three quarters arrive within four times the mean delay.
        step = 4 * np.abs(columns["lag"] - self.start(columns)) + columns.get("width", 0)
        delays = columns["lag"]
        for halvings in range(1, _BISECTIONS):
            early = self.cumulative(columns, delays) < [0.25, 0.5, 0.75]
            delays = delays + np.where(early, step, -step) / 2**halvings
        return delays.T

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

    def _plateaus(self, z: Values) -> list[Plateau]:
        """Where else the search should look, given the free parameters' quantiles at its peaks."""
        return []

    @property
    def _has_tail(self) -> bool:
        return type(self).core is not Response.core


def transform(decays: list[Decay], s: np.ndarray) -> np.ndarray:
    """The Laplace transform of the real part of  sum a exp(-c t),  in the shape of ``s``."""
    total = np.zeros(s.shape, complex)
    for c, a in decays:
        total += (a / (s + c) + np.conj(a) / (s + np.conj(c))) / 2
    return total


class PureDelay(Response):
    """A delay with no smoothing, as between the images of a lens."""


def width_prior(setup: Setup, power: int) -> Uniform:
    """A prior on the width in days, from just above zero or the least of ``setup.widths``."""
    low, high = setup.widths
    narrowest = max(low, _NARROWEST * min(setup.line.cadence, high))
    return Uniform(narrowest, high, start=setup.line.cadence, power=power)


class TopHat(Response):
    """JAVELIN's response (Zu, Kochanek & Peterson 2011): a top-hat of full ``width``.

    It is no sum of exponentials, so it has an engine of its own. That engine takes only the
    :class:`DampedRandomWalk`, a line's :class:`Background`, :class:`ErrorScale` and :class:`Leak`.
    """

    parameters = (LAG, WIDTH, SCALE)

    def cumulative(self, p: Values, delays: Array) -> Array:
        return np.clip((delays - p["lag"]) / p["width"] + 0.5, 0, 1)
