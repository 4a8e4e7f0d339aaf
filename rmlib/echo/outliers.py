"""What each curve shows when it is fitted alone: its outliers, and its errors."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.ndimage import label, maximum_filter1d
from scipy.special import bdtrc, ndtri, stdtrit

from ..base.checks import Array
from ..core.curves import LightCurve
from ..core.javelin import ErrorScale
from ..core.likelihood import Likelihood
from ..core.model import Model, Prior
from ..core.pair import Pair, same_nights
from ..core.part import Column, Part, Points, Setup
from ..fast.peaks import summit
from ..fast.sampler import with_normal_prior
from .parts import PureDelay, SmoothedWalk
from .solver import Predictor

# Fit one curve on its own, as the continuum of a model whose line is absent.

LONE = Model(SmoothedWalk(), PureDelay(), [ErrorScale("continuum")])
ANY_RANGE = (0.0, 1.0)  # for a parameter that is fixed
NO_ECHO = {"lag": 0.0, "scale": 0.0}

_SECOND_START = -0.3  # z of the width and of the background
_FIRST_WIDTH = 0.2  # in z


def lone_problem(model: Model, curve: LightCurve, degree: int = 0) -> tuple[Likelihood, Prior]:
    """The likelihood and the prior of a curve that has no echo, and a trend of this degree."""
    prior = Prior(model, Setup(curve, curve, ANY_RANGE, ANY_RANGE), NO_ECHO)
    return Likelihood(model, [curve, None], (degree, 0)), prior


def best_fit(likelihood: Likelihood, prior: Prior) -> tuple[float, Points]:
    """Laplace's estimate of ln of the evidence, and the parameters at the posterior's peak."""
    density = with_normal_prior(likelihood, prior.points)
    starts = np.tile(prior.start, (2, 1))
    starts[1, prior.among("width", "background_sigma")] = _SECOND_START
    best = summit(density, starts, _FIRST_WIDTH)
    evidence = best.log_mass[0] + len(prior.free) * math.log(2 * math.pi) / 2
    return evidence, prior.points(best.z)


# Find the points of one curve that lie far from what their neighbours predict.
#
# Each curve is screened on its own, as a smoothed random walk with a free factor on its errors. So
# the verdict does not depend on any fitted lag. Only spikes that both curves of a pair show, at one
# lag, are then put back.

_FITTED = 5  # parameters, with the mean level

_FALSE_FLAGS = 0.02  # the share of clean curves in which a point may be flagged
_FEWEST_EPOCHS = 15  # With fewer, nothing says what is usual.
_MOST_FLAGGED = 0.2  # More than this share are no outliers, but a model that does not fit.
_MOST_PASSES = 5
_FLARE = 3  # So many visits in a row are real.
_SHOULDER = 0.28  # the share of a flare's height in sigma, over its visits, that shows beside it
_SUSPECT = 0.85  # of the threshold, at the first rough look
_COINCIDENCE = 0.01  # the greatest chance that outliers taken for echoed flares match by accident
_GAP = 4  # cadences to the nearest neighbour of a lone point ...
_UNFORESEEN = 3  # ... whose prediction is uncertain by over this many times its error


def _threshold(epochs: int) -> float:
    """How many sigma from its prediction an outlier must lie, in a curve of so many epochs.

    It is a quantile of Student's t, since the scatter was fitted to the same few points.
    """
    return float(-stdtrit(epochs - _FITTED, _FALSE_FLAGS / (2 * epochs)))


def _suspects(screen: Predictor, threshold: float, epochs: int) -> np.ndarray:
    """Flag the epochs that lie beyond the threshold.

    An outlier makes its neighbours look bad too, so each pass hides only the worst of each five.
    """
    flagged = np.zeros(epochs, bool)
    while flagged.mean() <= _MOST_FLAGGED:
        distance = np.abs(screen(flagged)[0].left_out[~flagged])
        worst = (distance > threshold) & (distance == maximum_filter1d(distance, 5))
        if not worst.any():
            break
        flagged[np.flatnonzero(~flagged)[worst]] = True
    return flagged


def _is_real(curve: LightCurve, run: np.ndarray, distance: Array, sigma: Array) -> bool:
    """Whether these suspects in a row are a flare, or lie too far from the rest to be judged."""
    time = curve.time
    visits = 1 + np.count_nonzero(np.diff(time[run]) > curve.cadence / 2)
    peak = run[np.abs(distance[run]).argmax()]
    sign = np.sign(distance[peak])
    if visits >= _FLARE and (np.sign(distance[run]) == sign).all():
        return True

    beside = [n for n in (run[0] - 1, run[-1] + 1) if 0 <= n < len(curve)]
    shoulders = sign * distance[beside]
    shoulder = max(shoulders.max(), shoulders.sum() / np.sqrt(len(beside)))
    if shoulder > _SHOULDER * abs(distance[peak]) / visits:
        return True

    lone = np.abs(time[beside] - time[peak]).min() > _GAP * curve.cadence
    return lone and sigma[peak] > _UNFORESEEN * curve.error[peak]


def _screened(curve: LightCurve, screen: Predictor, threshold: float) -> np.ndarray:
    flagged = _suspects(screen, threshold, len(curve))
    if not flagged.any() or flagged.mean() > _MOST_FLAGGED:
        return np.zeros(len(curve), bool)
    distance, sigma, _ = screen(flagged)[0]
    runs, count = label(flagged)
    for n in range(1, count + 1):
        run = np.flatnonzero(runs == n)
        if _is_real(curve, run, distance, sigma):
            flagged[run] = False
    return flagged & (np.abs(distance) > threshold)


def _fitted(curve: LightCurve, flagged: np.ndarray) -> Predictor:
    """The whole curve, under the parameters that best fit its points that are not flagged."""
    _, point = best_fit(*lone_problem(LONE, curve._without(flagged)))
    return Predictor(LONE, point, [curve])


@lru_cache(maxsize=16)  # A measurement asks about each curve more than once.
def _outliers(curve: LightCurve) -> np.ndarray:
    flagged = np.zeros(len(curve), bool)
    if len(curve) < _FEWEST_EPOCHS:
        return flagged
    threshold = _threshold(len(curve))

    # Outliers inflate the fitted scatter, and so hide each other. The first suspects are therefore
    # judged by the median distance, and then again by a fit without them.
    _, prior = lone_problem(LONE, curve)
    screen = Predictor(LONE, prior.points(prior.start[None]), [curve])
    typical = np.median(np.abs(screen(flagged)[0].left_out)) / ndtri(0.75)
    found = _screened(curve, screen, _SUSPECT * threshold * typical)
    for _ in range(_MOST_PASSES):
        if (found == flagged).all() or not np.ptp(curve.flux[~found]):
            break
        flagged = found
        found = _screened(curve, _fitted(curve, flagged), threshold)
    return found & flagged


def find_outliers(curve: LightCurve) -> np.ndarray:
    """Which epochs are outliers."""
    return _outliers(curve).copy()


def _spikes(curve: LightCurve, outliers: np.ndarray) -> tuple[np.ndarray, Array, Array]:
    """The runs of outliers: a number from 1 at the epochs of each, and each one's time and sign."""
    runs, count = label(outliers)
    first = np.searchsorted(np.maximum.accumulate(runs), np.arange(1, count + 1))
    rest = curve._without(outliers)
    excess = curve.flux[first] - np.interp(curve.time[first], rest.time, rest.flux)
    return runs, curve.time[first], np.sign(excess)


def outliers_of(pair: Pair) -> tuple[np.ndarray, np.ndarray]:
    """Each curve's outliers, less any that the other curve repeats at one lag: those are flares.

    Outliers of one visit in both curves are a fault of that visit, so a lag of zero does not count.
    """
    found = find_outliers(pair.continuum), find_outliers(pair.line)
    if min(map(np.count_nonzero, found)) < 2:
        return found
    (runs, times, signs), (echoes, later, same) = map(_spikes, pair.curves, found)
    reach = max(pair.continuum.cadence, pair.line.cadence) / 2
    lags = later - times[:, None]
    possible = (signs[:, None] == same) & (np.abs(lags) > reach)
    possible &= (pair.lags[0] < lags) & (lags < pair.lags[1])
    if not possible.any():
        return found
    matched = max((possible & (np.abs(lags - lag) <= reach) for lag in lags[possible]), key=np.sum)

    # Given one match, each other spike has this chance of meeting one of its sign at that lag.
    count = min(matched.any(axis=0).sum(), matched.any(axis=1).sum())
    meeting = min(1, (later.size - 1) * reach / pair.line.span)
    if possible.sum() / count * bdtrc(count - 2, times.size - 1, meeting) < _COINCIDENCE:
        found[0][np.isin(runs, 1 + np.flatnonzero(matched.any(axis=1)))] = False
        found[1][np.isin(echoes, 1 + np.flatnonzero(matched.any(axis=0)))] = False
    return found


# Estimate the errors that curves share, from what is left of each when it is fitted alone.
#
# An exact term for such errors is not semiseparable, once each line's times are shifted by its lag.
# But a line's mean, given the curves before it, is its echo plus a multiple of their estimated
# errors on the same visits. That multiple is linear, so ``parts.SharedErrors`` marginalises it.

_FEWEST = 8  # visits in common
_BY_CHANCE = 1e-3  # the greatest probability that so many epochs coincide by accident
_SHIFTS = np.linspace(0.25, 0.75, 5)  # in cadences, at which chance coincidences are counted


@lru_cache(maxsize=32)  # Each line of a joint fit asks about all the curves before it.
def _own_errors(curve: LightCurve) -> Array:
    """The best estimate of each point's error in sigma, from that curve alone."""
    _, point = best_fit(*lone_problem(LONE, curve))
    return Predictor(LONE, point, [curve]).white_noise()


def shares_visits(first: LightCurve, second: LightCurve) -> bool:
    """Whether more of their epochs coincide than would if they had been observed apart."""
    count = np.count_nonzero(same_nights(first, second)[1])
    if count < _FEWEST:
        return False
    moved = (second._with(time=second.time + shift * first.cadence) for shift in _SHIFTS)
    chance = np.mean([same_nights(first, curve)[1] for curve in moved])
    return bdtrc(count - 1, len(second), chance) < _BY_CHANCE


def _earlier_residuals(earlier: Sequence[LightCurve], line: LightCurve) -> Array | None:
    """At each of the line's epochs, the earlier curves' mean error on that visit, or else zero."""
    rows = []
    for curve in earlier:
        if shares_visits(curve, line):
            nearest, together = same_nights(curve, line)
            rows.append(np.where(together, _own_errors(curve)[nearest], np.nan))
    if not rows:
        return None
    seen = np.isfinite(rows).sum(axis=0)
    mean = np.nansum(rows, axis=0) / np.maximum(seen, 1)
    # With the scatter of one curve's errors, its multiple tells the correlation.
    return mean * np.sqrt(np.nanmean(np.square(rows)) / np.mean(mean[seen > 0] ** 2))


_MOST_SHARED = 3  # quoted errors: the prior's standard deviation of a shared one

EARLIER_ERRORS = "earlier errors"  # A line's covariate: those of the curves before it, in sigma.


class Outliers(Part):
    """Points that lie far from what their neighbours predict are left out of the fit.

    A fit finds them in each curve before it samples, and lists them as its ``outliers``. They have
    no parameters. :func:`~rmlib.log_likelihood` uses every point that it is given, so give it a
    fit's ``kept`` curves.
    """

    _only_screens = True

    def _screen(self, pair: Pair) -> Sequence[np.ndarray]:
        return outliers_of(pair)

    @property
    def _essence(self) -> None:
        return None


class SharedErrors(Part):
    """Curves that were observed together may share each visit's error of calibration.

    A fit would take that for an echo at no delay, which matters if the lag is only a few cadences.
    So each curve is first fitted alone, and what is left of it estimates its errors. Each line then
    holds a free multiple of what is left of the curves before it, on the same visits. A fit gives
    the result as its ``shared_errors``. Curves that share no visits are not changed.
    """

    def columns(self, curve: LightCurve) -> list[Column]:
        earlier = (curve._covariates or {}).get(EARLIER_ERRORS)
        return [] if earlier is None else [Column(curve.error * earlier, sigma=_MOST_SHARED)]

    def _prepare(
        self, curves: Sequence[LightCurve], outliers: Sequence[np.ndarray]
    ) -> Sequence[LightCurve]:
        kept = [c._without(flags) for c, flags in zip(curves, outliers, strict=False)] or curves
        prepared = [curves[0]]
        for n, line in enumerate(curves[1:], 1):
            earlier = _earlier_residuals(kept[:n], line)
            if earlier is not None or line._covariates:  # A new copy would miss every cache.
                covariates = None if earlier is None else {EARLIER_ERRORS: earlier}
                line = line._with(_covariates=covariates)
            prepared.append(line)
        return prepared

    @property
    def _essence(self) -> None:
        return None
