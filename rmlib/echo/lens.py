"""The delays between the images of a lensed quasar."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import combinations
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..base.checks import Cause, Caution, InputError, Range, Seed, recorded
from ..base.workers import progress
from ..core.curves import LightCurve
from ..core.estimate import Estimate
from ..core.fit import Effort, Problem
from ..core.model import Model, as_model
from ..core.pair import Pair, check_pair, check_range
from .cautions import about_overlap, about_reading, about_telescopes
from .fit import LENS, fit_problem, warn_of_short_chain
from .posterior import Posterior
from .result import Lag, Record

_STRAYS = 0.01  # the most of the posterior that may lie over four errors from the median
_PRECISION = 0.1  # the largest error, as a share of the delay
_MISCLOSURE = 2.5  # errors, by which the delays around three images may fail to add up
_FAR = 4  # errors


@dataclass(frozen=True, eq=False, repr=False)
class Delay(Posterior):
    """What :func:`fit_delay` returns: a :class:`Posterior` of the delay.

    Its ``curves``, and so its predictions, are the logarithms of the two images' fluxes.

    Attributes:
        misclosure: From :func:`fit_delays`: the most by which this delay and those of a third image
            fail to add up, over their error before it was widened.
    """

    misclosure: float = 0.0

    def _doubts(self) -> Iterator[Caution]:
        error = (self.high - self.low) / 2
        strays = np.mean(np.abs(self.samples - self.lag) > _FAR * error)
        fitted = replace(self, samples=self.parameters["lag"])
        if strays > _STRAYS:
            yield Caution(Cause.ALIAS, f"{strays:.0%} of the posterior lies far from its peak.")
        if error > _PRECISION * abs(self.lag):
            yield Caution(Cause.IMPRECISE, f"The error is over {_PRECISION:.0%} of the delay.")
        if len(fitted.modes) > 1:
            yield Caution(Cause.ALIAS, "The posterior has several modes.")
        if fitted.at_edge:
            yield Caution(Cause.RANGE, "The delay is at the edge of the range.")
        if self.misclosure > _MISCLOSURE:
            yield Caution(
                Cause.CLOSURE,
                f"This delay and those of a third image fail to add up, by {self.misclosure:.1f} "
                "times their error, so the errors were widened.",
            )

    def _fluxes(self, n: int) -> LightCurve:
        curve = self.kept[n]
        flux = np.exp(curve.flux)
        return curve._with(flux=flux, error=flux * curve.error)

    def _cautions(self) -> list[Caution]:
        found = [*self._doubts(), *self._about_residuals(), *about_reading(*self.curves)]
        found += about_telescopes(self._fluxes(0), self._fluxes(1))  # as they were calibrated
        found += about_overlap(self.curves[0], self.curves[1], self.modes[0].lag)
        if not self.converged:
            found.append(Caution(Cause.UNCONVERGED, "The lens posterior has not converged."))
        return found

    def _lags(self) -> dict[str, Estimate]:
        return {"delay": Lag(self.samples, "delay", self, self.limit)}

    def _records(self) -> list[Record]:
        verdict = {"reliable": self.reliable, "misclosure": self.misclosure}
        return [self._record(self._cautions(), self._notes(), verdict, {})]

    def _headline(self) -> str:
        return super()._headline() + (", reliable" if self.reliable else ", NOT reliable")

    @property
    def doubts(self) -> list[str]:
        """Why the delay is not reliable, if it is not."""
        return [doubt.text for doubt in self._doubts()]

    @property
    def reliable(self) -> bool:
        """Whether the posterior is one peak, inside the range, and good to a tenth of the delay;
        and whether it adds up with any other images' delays."""
        return not self.doubts


_TIMING = 0.04  # the least error, in cadences
_RUNNING = 9  # epochs in the running mean
_NOISE = 3  # errors
_DEEPEST = 5  # The running mean is at least the median flux over this.


def widened(delay: Delay, error: float) -> Delay:
    return replace(delay, samples=delay._widened(error))


def logarithm(curve: LightCurve) -> LightCurve:
    """ln of the flux, expanded about a running mean so that noise neither skews nor breaks it."""
    if curve.reading and curve.reading.magnitudes:
        return curve._with(flux=np.log(curve.flux), error=curve.error / curve.flux)
    typical = np.median(curve.flux)
    if typical <= 0:
        raise InputError(
            f"{curve.name}: most fluxes are not positive; give total fluxes, or --magnitudes"
        )
    # The mean follows the points only as far as they differ from it by more than noise.
    reach = _NOISE * np.median(curve.error)
    level = np.clip(uniform_filter1d(curve.flux, _RUNNING), curve.flux - reach, curve.flux + reach)
    level = np.maximum(level, typical / _DEEPEST)
    # ln f  =  ln level + (f - level) / level,  to first order
    return curve._with(flux=np.log(level) + curve.flux / level - 1, error=curve.error / level)


def fit_delay(
    a: LightCurve,
    b: LightCurve,
    *,
    lags: Range | None = None,
    model: Model | str = LENS,
    effective_samples: int = 500,
    max_steps: int = 600,
    thorough: bool = False,
    seed: Seed = 0,
) -> Delay:
    """Sample the posterior of the delay between two images of a lensed quasar.

    In the logarithm of the flux, both images are one damped random walk with no smoothing. Each has
    its own level, its own microlensing (a Matern-3/2 background), its own short-lived correlated
    errors, and a free factor on its quoted ones.

    Timing far within a cadence leans on the walk's roughness, and on errors that the two images do
    not share. So the samples are spread about their median, to add 4% of the cadence in
    quadrature to the error. ``parameters["lag"]`` has them as they were.
    On dense and precise real curves the error can still be several times too small. With three
    images or more, use :func:`fit_delays`, which checks that.

    Args:
        a: The fluxes of one image.
        b: Those of another. The delay is positive if this one is later.
        lags: As for :func:`fit_lag`, but a default range is never extended.
        effective_samples: As for :func:`fit_lag`. So too ``max_steps``, ``thorough`` and ``seed``.
        model: Another model for the logarithms. Its ``scale`` is held at one.

    Returns:
        A :class:`Delay`, in days.
    """
    first, second, lags, _ = check_pair(a, b, lags)
    effort = Effort(effective_samples, max_steps, thorough)
    pair = Pair(logarithm(first), logarithm(second), lags)
    found = fit_problem(Problem(as_model(model), pair, {"scale": 1.0}), effort, *recorded(seed))
    warn_of_short_chain([found], "lens", effort)
    delay = Delay(**{each.name: getattr(found, each.name) for each in fields(found)})
    return widened(delay, _TIMING * min(first.cadence, second.cadence))


Delays = dict[tuple[int, int], Delay]


def _closed(delays: Delays, images: int) -> Delays:
    """Widen the delays of each triangle that fails to close by more than its errors.

    With m = AB + BC - AC, each of the three gains the variance  (m^2 - their variances) / 3,  as
    nothing says which is at fault. A delay that is in several triangles gains the mean.
    """
    extra: dict[tuple[int, int], list[float]] = {pair: [] for pair in delays}
    worst = dict.fromkeys(delays, 0.0)
    for a, b, c in combinations(range(images), 3):
        sides = (a, b), (b, c), (a, c)
        miss = delays[a, b].lag + delays[b, c].lag - delays[a, c].lag
        variance = sum(((delays[side].high - delays[side].low) / 2) ** 2 for side in sides)
        for side in sides:
            extra[side].append(max(miss**2 - variance, 0) / 3)
            worst[side] = max(worst[side], abs(miss) / math.sqrt(variance))
    closed = {}
    for pair, delay in delays.items():
        error = math.sqrt(np.mean(extra[pair] or 0.0))
        closed[pair] = replace(widened(delay, error), misclosure=worst[pair])
    return closed


def fit_delays(
    images: Sequence[LightCurve], *, lags: Range | None = None, **options: Any
) -> Delays:
    """The delay between every two images of a lensed quasar, checked against each other.

    The delays around any three images must add up to zero. Where they miss by more than their
    errors, those errors are widened to match. Where they miss by over 2.5 times as much, none of
    the three is ``reliable``.

    Args:
        images: The fluxes of each image.
        lags: The range for each delay after the first image. That between two others follows.
        **options: The other keywords of :func:`fit_delay`.

    Returns:
        A :class:`Delay` for each pair of indices ``(i, j)`` with i < j, positive if j is later.
    """
    if isinstance(images, LightCurve) or len(images) < 2:
        raise InputError("a delay needs two images or more; give a list of curves")
    curves = list(images)
    between = None
    if lags is not None:
        low, high = check_range("the lag range", lags)
        between = low - high, high - low
    for curve in curves[1:]:  # before the slow part
        check_pair(curves[0], curve, lags)
    delays = {}
    for i, j in progress(list(combinations(range(len(curves)), 2)), "each pair"):
        delays[i, j] = fit_delay(curves[i], curves[j], lags=between if i else lags, **options)
    return _closed(delays, len(curves))
