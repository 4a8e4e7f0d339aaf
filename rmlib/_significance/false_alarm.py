"""How often an unrelated line would look as much like an echo: the Bayes factor's calibration."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._basics import Range, Rng, Seed, generator
from .._cleaning import calibrated_pair, warn_of_outliers, with_shared_errors
from .._curves import LightCurve, binned
from .._fitting import Effort, Problem, check_widths
from .._io import Curve
from .._model import (
    CoreAndTail,
    Leak,
    Model,
    Outliers,
    Part,
    SharedErrors,
    Uniform,
    Values,
    as_model,
    columns_of,
    for_celerite2,
)
from .._results import DETECTION, FLOOR, Posterior, Probability
from .copies import RoughOdds, unrelated_lines
from .evidence import LagPrior, Unrelated, best_with_slopes, log_bayes_factor, unrelated

_PLAIN = 3 / FLOOR  # A Bayes factor of B has a chance of under about 1 / B.
_ENOUGH = 20  # copies that look as good, after which the answer is plain
_BATCHES = 8
_BATCH = 48  # copies
_WORK = 600  # the sets of parameters behind the odds of one batch
_MOST_EPOCHS = 600, 400  # Longer curves are cut down: an echo is plain long before that matters.
_DRAWS = 32  # the most that are used, from the unrelated posterior
_FOR_EVIDENCE = Effort(samples=1, steps=4)  # The evidence is known before the walkers start.


class Verdict(NamedTuple):
    """ln of the odds for an echo, and how often an unrelated line would have odds as good."""

    log_bayes_factor: float
    false_alarm: Probability


def _shortened(model: Model, curve: LightCurve, n: int) -> LightCurve:
    """A long curve is binned, or thinned if a part needs its true epochs or their telescopes."""
    if len(columns_of(model.without(SharedErrors), curve, n, (0, 0))) == 1:
        return binned(curve, _MOST_EPOCHS[n])
    return curve._without(np.arange(len(curve)) % math.ceil(len(curve) / _MOST_EPOCHS[n]) > 0)


def _share_as_good(
    problem: Problem, apart: Unrelated, lag_prior: LagPrior, rng: Rng
) -> Probability:
    """The share of the line's unrelated copies whose odds are as good as its own.

    Copies are drawn until enough have looked as good (Besag & Clifford 1991). The odds are rough,
    so each batch finds them anew, and the scatter between the batches counts in the error.
    """
    curves = [_shortened(problem.model, curve, n) for n, curve in enumerate(problem.kept)]
    if curves != problem.kept:
        curves = with_shared_errors(problem.model, curves)
    line = curves[1]
    trend = problem.likelihood.trend
    sloped = max(trend[0], 1), max(trend[1], 1)
    best = best_with_slopes(problem, apart, sloped)
    model, best = for_celerite2(problem.model, best)
    mean, scatter = unrelated_lines(model, line, best, sloped[1])

    counts: list[int] = []
    while len(counts) < _BATCHES and sum(counts) < _ENOUGH:
        _, draws = for_celerite2(problem.model, rng.choice(apart.draws, _DRAWS, p=apart.weights))
        odds = RoughOdds(model, curves, trend, draws, lag_prior, _WORK, rng)
        copies = mean[:, None] + scatter @ rng.standard_normal((scatter.shape[1], _BATCH))
        observed, *others = odds(np.column_stack([line.flux - line.flux.mean(), copies]))
        counts.append(int(np.count_nonzero(others >= observed)))
    drawn = _BATCH * len(counts)
    share = (sum(counts) + 1) / (drawn + 1)
    between = np.var(counts) / _BATCH**2 / max(len(counts) - 1, 1)
    return Probability(share, math.sqrt(max(share * (1 - share) / drawn, between)))


def verdict(problem: Problem, fit: Posterior, lags: Range, rng: Rng) -> Verdict:
    """Whether the problem's line is an echo at any of these lags, given the problem's fit."""
    if Leak() in problem.model.parts:  # Far away, a line could not leak the continuum either.
        problem = Problem(problem.model.without(Leak), problem.pair, trend=fit.trend)
    lag_prior = LagPrior(lags)
    with np.errstate(all="ignore"):
        apart = unrelated(problem, lag_prior, rng)
        log_odds = log_bayes_factor(problem, fit, lag_prior, apart)
        if log_odds > math.log(_PLAIN):
            return Verdict(log_odds, Probability(FLOOR, 0))
        share = _share_as_good(problem, apart, lag_prior, rng)
    # The copies follow the fitted model, and a line that does not may beat them with poor odds.
    # So nothing is detected unless the odds favour an echo, nor much more surely than they say.
    least = DETECTION * math.exp(-max(log_odds, 0))
    return Verdict(log_odds, Probability(max(share, least), share.error))


class _NoLonger(Part):
    """Shortens a response's tail to at most so many days, and leaves its core where it is."""

    def __init__(self, days: float) -> None:
        self.days = days

    def link(self, p: Values, z: Values, priors: Mapping[str, Uniform]) -> None:
        excess = np.maximum(p["tail_time"] - self.days, 0)
        p["tail_time"][:] -= excess
        p["lag"][:] -= p["tail_share"] * excess


def false_alarm(
    continuum: Curve,
    line: Curve,
    *,
    lags: Range | None = None,
    widths: Range | None = None,
    trend: int = 0,
    keep_outliers: bool = False,
    model: Model | str = "flexible",
    seed: Seed = None,
) -> Probability:
    """The probability that an unrelated line would look as much like an echo, at any lag searched.

    The measure is the Bayes factor between the model and the same model for an unrelated line. Its
    prior favours lags that are short and positive. Unrelated copies of this line are drawn from the
    latter, with its epochs, errors and slope. 384 are tried, or fewer once 20 have looked as good.
    Curves of over 600 and 400 epochs are binned or thinned for that.

    Args:
        continuum: The driving light curve.
        line: Its supposed echo.
        lags: As for :func:`fit_lag`. So too ``trend``. The narrower the range that you can justify
            beforehand, the weaker the echo that can be found.
        widths: As for :func:`fit_lag`. The upper end also bounds the time of any tail.
        keep_outliers: Use every point, even if the model would leave out outliers.
        model: A preset's name, or a :class:`Model` of your own. A leak counts as a relation.
        seed: Makes the result repeatable.

    Returns:
        A :class:`Probability`. It is at least 0.05 over the Bayes factor, or 0.05 if that is under
        one. A Bayes factor over 3,000 needs no copies and gives 0.001, which is the least.
    """
    pair = calibrated_pair(continuum, line, lags)
    model = as_model(model)
    if keep_outliers:
        model = model.without(Outliers)
    if widths is not None and isinstance(model.response, CoreAndTail):
        model = model.adding(_NoLonger(check_widths(model, pair, widths)[1]))
    rng = generator(seed)
    problem = Problem(model, pair, widths=widths, trend=trend)
    found = verdict(problem, problem.fit(_FOR_EVIDENCE, rng), pair.lags, rng)
    for curve, outliers in zip(pair.curves, problem.outliers, strict=True):
        warn_of_outliers(curve, outliers)
    return found.false_alarm
