"""How often an unrelated line would look as much like an echo.

The statistic is a Bayes factor for "the line, given the continuum, is an echo" against "the line is
its own process", averaged over a grid of lags, widths and kinds of echo. The unrelated lines go
through the same filter as the real one, as further columns of data.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .._basics import Array, Range, Seed, generator, progress
from .._cleaning import best_fit, calibrated_pair, find_outliers, lone, warn_of_outliers
from .._curves import LightCurve, Pair, binned
from .._fitting import check_widths
from .._io import Curve
from .._model import Degrees, Likelihood, Points, Setup, check_trend, eliminate, points_of
from .unrelated import ECHO, WALK, components, own_process

FLOOR = 0.001
_PLAIN = 3 / FLOOR  # A Bayes factor of B has a chance of under about 1 / B.
_ENOUGH = 20  # unrelated lines that look as good, after which the answer is plain
_BATCHES = 40, 80, 179  # 299 in all
_MOST_EPOCHS = 600, 400  # Longer curves are binned: an echo is plain long before that matters.
_AMPLITUDE = 0.25  # the prior's standard deviation of an echo's amplitude, over that assumed
_GRID_LAGS = 8, 2000  # the fewest and the most, for one width
_MOST_WIDTHS = 6
_WIDTH_FACTOR = 2.5  # between one and the next
_SCALES = np.geomspace(0.1, 10, 40)  # times the ratio of the curves' standard deviations
_CHUNK = 512  # echoes between steps of the progress bar
_KEPT_BENDS = 1, 4  # the least and the greatest degree of the trend that unrelated lines keep ...
_EPOCHS_A_BEND = 8  # ... which is one for each so many epochs


class _Kind(NamedTuple):
    """One kind of echo."""

    probability: float
    tail_share: float
    tail_time: float  # over the width
    background: float  # over the line's scatter
    slow: bool  # A background that is not slow takes up the misfit of any other response.


_KINDS = (
    _Kind(probability=0.4, tail_share=0.0, tail_time=1, background=0.0, slow=True),
    _Kind(probability=0.3, tail_share=0.7, tail_time=1, background=0.3, slow=True),
    _Kind(probability=0.3, tail_share=0.7, tail_time=2, background=0.15, slow=False),
)


def _echoes(setup: Setup, alone: Likelihood, known: dict[str, float]) -> tuple[Points, Array]:
    """The echoes that the line might be, and ln of the prior probability of each."""
    line = setup.line
    low, high = setup.lags
    widest = setup.widths[1]
    narrowest = np.clip(setup.cadence, *setup.widths)
    rungs = max(1, min(_MOST_WIDTHS, round(math.log(widest / narrowest, _WIDTH_FACTOR))))
    grids = []
    probabilities = []
    for width in np.geomspace(narrowest, widest, rungs, endpoint=False):
        for kind in _KINDS:
            step = max(setup.cadence, width / 1.5)
            if not kind.background:  # Its peak in the lag is sharper.
                step /= 2
            echo = known | {
                "width": width,
                "tail_share": kind.tail_share,
                "tail_time": min(kind.tail_time * width, widest),
                "tail_shape": 0.5,
                "background_sigma": kind.background * line.flux.std(),
                "background_tau": line.span / 5 if kind.slow else 2 * step,
            }
            # The echo is as large as makes the line vary as much as it does.
            scales = _SCALES * setup.ratio
            sizes = points_of(ECHO, echo | {"lag": 0, "scale": scales})
            scale = scales[alone(sizes[:, None]).argmax()]
            count = int(np.clip((high - low) / step, *_GRID_LAGS))
            lags = low + (np.arange(count) + 0.5) * (high - low) / count
            grids.append(points_of(ECHO, echo | {"lag": lags, "scale": scale}))
            probabilities += [kind.probability / rungs / count] * count
    return np.concatenate(grids)[:, None], np.log(probabilities)


def _detrended(
    likelihood: Likelihood, points: Points, data: Array, crossed: int
) -> tuple[Array, Array]:
    """``Likelihood.products`` of the columns after the trends, with those integrated out."""
    trends = likelihood.data.shape[1] - 1
    products, log_det = likelihood.products(points, data, trends + crossed)
    log_det = log_det + eliminate(products, trends)
    return products[trends:], log_det


def _lone_fit(likelihood: Likelihood, point: Points) -> tuple[Array, Array]:
    """The chi-squared and ln det of a lone curve."""
    products, log_det = _detrended(likelihood, point, likelihood.data, crossed=0)
    return products[0, 0], log_det


class _Statistic:
    """ln of the Bayes factor for lines that fit the real one's own process as well as it does."""

    def __init__(self, setup: Setup, trend: Degrees) -> None:
        driver, prior = lone.alone(WALK, setup.continuum, trend[0])
        _, walk = best_fit(driver, prior)
        alone = Likelihood(ECHO, [None, setup.line], trend)
        self.own = own_process(alone, setup.line, setup.widths, walk["tau"].item())
        known = {name: walk[name].item() for name in WALK._shared}
        known["line_error_scale"] = self.own["line_error_scale"].item()
        self._echoes, self._log_prior = _echoes(setup, alone, known)
        self._joint = Likelihood(ECHO, [setup.continuum, setup.line], trend)
        self._own_square, self._own_det = _lone_fit(alone, self.own)
        self._driver_square, self._driver_det = _lone_fit(driver, walk)
        self._freedom = len(setup.line) - trend[1] - 1

    def __call__(self, lines: Array) -> Array:
        """``lines`` has a column for each."""
        count = lines.shape[1]
        line_rows = self._joint.rows[1]
        data = np.pad(self._joint.data, ((0, 0), (0, count)))
        data[line_rows, -count - 1] = 0  # which leaves the continuum in a column of its own
        data[line_rows, -count:] = lines / self._joint.units[1]
        total = np.full(count, -np.inf)
        for start in progress(range(0, len(self._echoes), _CHUNK), "false alarms"):
            chunk = slice(start, start + _CHUNK)
            odds = self._log_odds(self._echoes[chunk], data) + self._log_prior[chunk]
            total = np.logaddexp(total, logsumexp(odds, axis=1))
        return total

    def _log_odds(self, echoes: Points, data: Array) -> Array:
        """For each line y and each echo e that the continuum predicts.

        The line is  a e + noise,  where the amplitude a has the prior N(1, A^2). With products
        taken under the noise's inverse covariance,

            best a = (1 + A^2 e.y) / (1 + A^2 e.e)
            chi^2  = y.y - 2 a e.y + a^2 e.e + ((a - 1) / A)^2

        The scatter is marginalised, here and for the line's own process, so that a precise echo can
        survive some misfit. That turns each exp(-chi^2 / 2) into (chi^2)^(-freedom / 2).
        """
        products, log_det = _detrended(self._joint, echoes, data, crossed=1)
        ee = products[0, 0] - self._driver_square
        yy = products[1:, 0]
        ey = -products[1:, -1]
        leverage = 1 + _AMPLITUDE**2 * ee
        a = np.maximum((1 + _AMPLITUDE**2 * ey) / leverage, 0)  # never upside down
        chi_squared = yy - 2 * a * ey + a**2 * ee + ((a - 1) / _AMPLITUDE) ** 2
        log_det += np.log(leverage) - self._driver_det - self._own_det
        odds = 0.5 * (self._freedom * np.log(self._own_square / chi_squared) - log_det)
        return np.nan_to_num(odds, nan=-np.inf)


def _kept_bends(line: LightCurve, own: Points) -> int:
    """The degree of the trend that the unrelated lines share with the real one.

    No fitted process describes a strong smooth trend well enough to vary it, and flipping one gives
    three times too many false claims. But each bend that stays is evidence lost, so a line that is
    as rough as a plain walk keeps only its slope.
    """
    if own["background_sigma"].item() == 0 and own["width"].item() < line.cadence:
        return _KEPT_BENDS[0]
    return int(np.clip(len(line) // _EPOCHS_A_BEND, *_KEPT_BENDS))


def probability(
    pair: Pair, widths: Range | None, trend: int, keep_outliers: bool, rng: np.random.Generator
) -> float:
    widths = check_widths(ECHO, pair, widths)
    curves = [c if keep_outliers else c._without(find_outliers(c)) for c in pair.curves]
    continuum, line = map(binned, curves, _MOST_EPOCHS)
    degrees = check_trend([continuum, line], trend)
    as_good = 0
    drawn = 0
    with np.errstate(all="ignore"):
        statistic = _Statistic(Setup(continuum, line, pair.lags, widths), degrees)
        (observed,) = statistic((line.flux - line.flux.mean())[:, None])
        if observed > math.log(_PLAIN):
            return FLOOR
        kept = max(degrees[1], _kept_bends(line, statistic.own))
        level, parts = components(line, statistic.own, kept)
        for batch in _BATCHES:
            lines = level[:, None] + parts @ rng.choice([-1.0, 1.0], (parts.shape[1], batch))
            as_good += int(np.count_nonzero(statistic(lines) >= observed))
            drawn += batch
            if as_good >= _ENOUGH:
                break
    return (as_good + 1) / (drawn + 1)


def false_alarm(
    continuum: Curve,
    line: Curve,
    *,
    lags: Range | None = None,
    widths: Range | None = None,
    trend: int = 0,
    keep_outliers: bool = False,
    seed: Seed = None,
) -> float:
    """The probability that an unrelated line would look as much like an echo, at any lag searched.

    The unrelated lines have this one's own power spectrum, slow trend (up to a quartic), epochs and
    errors. Up to 299 are tried, but no more once 20 have looked as good. An echo too plain to need
    them gets 0.001, the least returned. Curves of over 600 and 400 epochs are binned first.

    Args:
        continuum: The driving light curve.
        line: Its supposed echo.
        lags: As for :func:`fit_lag`. So too ``widths`` and ``trend``. The narrower the ranges that
            you can justify beforehand, the weaker the echo that can be found.
        keep_outliers: Use every point. By default, those that the flexible model would leave out
            are left out here. Each curve is screened on its own, so that cannot favour an echo.
        seed: Makes the result repeatable.

    Returns:
        A probability from 0.001 to 1.
    """
    pair = calibrated_pair(continuum, line, lags)
    chance = probability(pair, widths, trend, keep_outliers, generator(seed))
    if not keep_outliers:
        for curve in pair.curves:
            warn_of_outliers(curve, find_outliers(curve))
    return chance
