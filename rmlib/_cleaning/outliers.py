"""Find the points of one curve that lie far from what their neighbours predict.

Each curve is screened on its own, as a smoothed random walk with a free factor on its errors. So
the verdict does not depend on any fitted lag. Only spikes that both curves of a pair show, at one
lag, are then put back.
"""

from functools import lru_cache

import numpy as np
from scipy.ndimage import label, maximum_filter1d
from scipy.special import bdtrc, ndtri, stdtrit

from .._basics import Array
from .._curves import LightCurve, Pair
from .._model import Predictor
from .._problems import Cause, warn
from .._results import left_out
from .lone import LONE, alone, best_fit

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
    _, point = best_fit(*alone(LONE, curve._without(flagged)))
    return Predictor(LONE, point, [curve])


@lru_cache(maxsize=16)  # A measurement asks about each curve more than once.
def _outliers(curve: LightCurve) -> np.ndarray:
    flagged = np.zeros(len(curve), bool)
    if len(curve) < _FEWEST_EPOCHS:
        return flagged
    threshold = _threshold(len(curve))

    # Outliers inflate the fitted scatter, and so hide each other. The first suspects are therefore
    # judged by the median distance, and then again by a fit without them.
    _, prior = alone(LONE, curve)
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


def warn_of_outliers(curve: LightCurve, outliers: np.ndarray, stacklevel: int = 3) -> None:
    if outliers.any():
        warn(f"outliers were left out: {left_out(curve, outliers)}", stacklevel, Cause.OUTLIERS)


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
