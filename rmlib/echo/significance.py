"""Whether there is an echo at all: its Bayes factor, and how often chance gives as good a one."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, logsumexp

from ..base.checks import Array, Range, Rng, Seed, generator
from ..base.workers import progress
from ..core.curves import LightCurve, binned
from ..core.fit import Effort, Problem, check_widths, layout_of
from ..core.javelin import Leak
from ..core.likelihood import Degrees, Likelihood, columns_of, linear_terms
from ..core.model import Model, values_of
from ..core.pair import Pair
from ..core.part import Part, Points, Uniform, Values
from ..core.ranges import far_away, searched_pair
from ..fast.mixture import adapt
from ..fast.peaks import FIRST_WIDTH, Peaks, extend, select, summit
from ..fast.sampler import with_normal_prior
from .cautions import DETECTION, FLOOR, Probability
from .covariance import Semiseparable, covariance, eliminate
from .fit import fit_problem, model_of
from .outliers import SharedErrors
from .parts import CoreAndTail
from .posterior import Posterior
from .solver import Epochs, Process, smoothed

# The Bayes factor for an echo: a model's evidence, over that of the same model with no match.
#
# For "no match", the line is moved so far away in time that it is unrelated to the continuum. It
# has the same kind of driver, response, background and errors, so only the match between them
# differs.

_LEADING = 0.1  # the prior density of a line that leads, over that of one that follows as much
_SHORT = 0.25  # of the longest lag searched: where the prior density has fallen to half ...
_CHOSEN = 1.0  # ... or in a range of positive lags alone, which already says where to look
_BLUR = 0.05  # of the same: how far below zero a short lag may seem to lie
_NODES = 2000
_BROAD = -0.3  # z of the width, for a second start
_ALL_BACKGROUND = -2.5  # z of the scale, for a third


class LagPrior:
    """Echoes follow their cause, and short lags are likelier than long ones.

    A fit's own prior is uniform, so that its lag does not depend on this one.
    """

    def __init__(self, lags: Range) -> None:
        self.lags = lags
        self._nodes = np.linspace(*lags, _NODES)
        reach = np.abs(lags).max()
        leading = np.exp(-0.5 * (np.minimum(self._nodes, 0) / (_BLUR * reach)) ** 2)
        short = reach * (_SHORT if lags[0] < 0 else _CHOSEN)
        shape = np.maximum(leading, _LEADING) / (1 + np.abs(self._nodes) / short)
        self._density = shape / self._integral(shape)[-1]
        self._steps = self._integral(np.sqrt(self._density))

    def _integral(self, values: Array) -> Array:
        """From the first node to each, by the trapezoid rule."""
        return np.append(0, np.cumsum(np.diff(self._nodes) * (values[1:] + values[:-1]) / 2))

    def __call__(self, lags: Array) -> Array:
        """The probability density, per day."""
        return np.interp(lags, self._nodes, self._density)

    def grid(self, count: int, phase: float) -> tuple[Array, Array]:
        """So many lags, closer where the prior is higher, and the probability of each.

        ``phase``, from 0 to 1, shifts them all by that share of a step.
        """
        places = (np.arange(count) + phase) / count * self._steps[-1]
        lags = np.interp(places, self._steps, self._nodes)
        weights = np.sqrt(self(lags))
        return lags, weights / weights.sum()


class Unrelated(NamedTuple):
    """The posterior of a model whose line is far from its continuum.

    Attributes:
        log_evidence: ln of its evidence, on the scale of a fit's ``log_evidence``.
        peaks: Its peaks, in the z of the problem's prior.
        draws: Weighted draws from it, of shape (draws, 1). Their lags lie in the usual range.
        weights: Those of the draws, which sum to one.
    """

    log_evidence: float
    peaks: Peaks
    draws: Points
    weights: Array


def _reweighting(problem: Problem, lag_prior: LagPrior, p: Values) -> Array:
    """For each set of parameters, the lag prior over the problem's uniform one."""
    return lag_prior(problem.model.response.core(p)) * np.ptp(problem.pair.lags)


def unrelated(problem: Problem, lag_prior: LagPrior, rng: Rng) -> Unrelated:
    """Fit the problem's model to its curves as if they were unrelated."""

    def log_likelihood(points: Points) -> Array:
        weights = _reweighting(problem, lag_prior, values_of(points[:, 0]))
        return problem.likelihood(far_away(points, problem.kept)) + np.log(weights)

    prior = problem.prior
    density = with_normal_prior(log_likelihood, prior.points)
    # A line may be smooth because its response is broad, or because it is all background.
    starts = np.tile(prior.start, (3, 1))
    starts[1:, prior.among("width")] = _BROAD
    starts[2, prior.among("scale")] = _ALL_BACKGROUND
    first = Peaks(starts, np.full_like(starts, 2 * FIRST_WIDTH), density(starts))
    peaks = extend(density, select(first, []), first)
    proposal, log_evidence = adapt(density, peaks, layout_of(prior), rng)
    z, _, counts = proposal.draws
    weights = counts / counts.sum()
    return Unrelated(log_evidence + problem.log_outliers(), peaks, prior.points(z), weights)


def log_bayes_factor(
    problem: Problem, fit: Posterior, lag_prior: LagPrior, apart: Unrelated
) -> float:
    """ln of the odds for an echo, from the problem's fit and from its unrelated posterior."""
    weights = _reweighting(problem, lag_prior, fit.parameters)
    return float(fit.log_evidence + math.log(weights.mean()) - apart.log_evidence)


def best_with_slopes(problem: Problem, apart: Unrelated, trend: Degrees) -> Points:
    """The best parameters for the unrelated curves once these trends are free, of shape (1, 1).

    A walk that had to explain a steep slope would also bend much more than the real curve does.
    """
    likelihood = Likelihood(problem.model, problem.kept, trend)
    prior = problem.prior
    density = with_normal_prior(lambda p: likelihood(far_away(p, problem.kept)), prior.points)
    return prior.points(summit(density, apart.peaks.z).z)


# Lines that vary as a given one does but echo nothing, and the Bayes factor of each.
#
# The Bayes factor is the mean, over the unrelated posterior and over the lags, of L(lag) / L(far
# away). A few draws and a grid of lags give it roughly, but for hundreds of lines at once: those go
# through the kernel as further columns of data.

_LEAST_DRAWS = 6
_AMPLITUDE = 0.25  # the standard deviation of an echo's amplitude, over that of its draw
_GRID_LAGS = 8, 2000  # the fewest and the most, for one draw
_CROWDING = 0.7  # The lags crowd where the prior is high, so this share of an even grid will do.
_CHUNK = 512  # sets of parameters, between steps of the progress bar


def unrelated_lines(
    model: Model, line: LightCurve, point: Points, degree: int
) -> tuple[Array, Array]:
    """The distribution of lines that the model would give at these epochs, with no echo.

    They are conditioned on the real line's trend, and on its multiples of the model's other
    columns. So two curves that only rise together are no evidence of an echo.

    Args:
        model: One that celerite2 can compute.
        line: The real line.
        point: The parameters, of shape (1, 1).
        degree: That of the trend.

    Returns:
        Their mean about the real line's level, of shape (epochs,); and a matrix of shape
        (epochs, modes) that turns unit normals into their scatter about it.
    """
    # In units of the errors: C is the covariance, and the columns of Q are free of those that stay.
    error = line.error[:, None]
    terms = covariance(model, point)
    signal = Process(terms, 0, [Epochs(1, line.time - line.time[0])]).dot(np.eye(len(line)))
    noise = terms.noise(0, [line.error, line.error])[len(line) :]
    c = (signal + np.diag(noise)) / error / error.T
    basis = linear_terms(model, [None, line], (0, degree)).basis
    q = np.linalg.qr(basis / error, mode="complete").Q[:, basis.shape[1] :]

    # With  Q' C Q = R diag(variances) R',  the modes Q R / sqrt(variances) take independent unit
    # normals from a line. Each adds C times its mode, and what is left of the real line stays.
    variances, rotation = np.linalg.eigh(q.T @ c @ q)
    modes = q @ rotation / np.sqrt(variances)
    scatter = error * (c @ modes)
    flux = line.flux - line.flux.mean()
    return flux - scatter @ (flux / line.error @ modes), scatter


class RoughOdds:
    """ln of the Bayes factor, for any lines at the real one's epochs."""

    def __init__(
        self,
        model: Model,
        curves: Sequence[LightCurve],
        trend: Degrees,
        draws: Points,
        lag_prior: LagPrior,
        work: int,
        rng: Rng,
    ) -> None:
        """``draws`` of the unrelated posterior are used until their lags number ``work`` in all."""
        self._likelihood = Likelihood(model, curves, trend)
        self._solver = Semiseparable(self._likelihood)
        self._freedom = len(curves[1]) - trend[1] - 1
        cadence = min(curve.cadence for curve in curves)
        p = values_of(draws[:, 0])
        cores = model.response.core(p)
        # A response that rises slowly has a broad peak in the lag.
        steps = np.maximum(cadence, (cores - model.response.start(p)) / 1.5)
        counts = np.clip(_CROWDING * np.ptp(lag_prior.lags) / steps, *_GRID_LAGS).astype(int)
        counts = counts[: max(_LEAST_DRAWS, 1 + np.searchsorted(counts.cumsum(), work, "right"))]
        grids, weights = zip(*(lag_prior.grid(n, rng.random()) for n in counts), strict=True)
        self._apart = far_away(draws[: len(grids)], curves)
        self._draw_of = np.repeat(np.arange(len(grids)), counts)
        self._echoes = draws[self._draw_of]
        self._echoes["lag"][:, 0] += np.concatenate(grids) - cores[self._draw_of]
        self._log_weights = np.log(np.concatenate(weights) / len(grids))

    def __call__(self, lines: Array) -> Array:
        """``lines`` has a column of fluxes for each, about the real line's mean."""
        count = lines.shape[1]
        rows = self._likelihood.rows[1]
        data = np.pad(self._likelihood.data, ((0, 0), (0, count)))
        data[rows, -count - 1] = 0  # which leaves the continuum in a column of its own
        data[rows, -count:] = lines / self._likelihood.units[1]
        # About their priors' means, the columns' multiples are alike for every line.
        expected = self._likelihood.data[:, :-1] @ self._solver.prior_means
        data[rows, -count:] -= expected[rows, None]
        data[: rows.start, -count - 1] -= expected[: rows.start]

        apart, apart_det = self._products(self._apart, data)
        total = np.full(count, -np.inf)
        for start in progress(range(0, len(self._echoes), _CHUNK), "false alarms"):
            chunk = slice(start, start + _CHUNK)
            draw = self._draw_of[chunk]
            products, log_det = self._products(self._echoes[chunk], data)
            odds = self._log_odds(products, apart[..., draw], log_det - apart_det[draw])
            total = np.logaddexp(total, logsumexp(odds + self._log_weights[chunk], axis=1))
        return total

    def _products(self, points: Points, data: Array) -> tuple[Array, Array]:
        """The products of the continuum and the lines, with the model's columns integrated out."""
        columns = self._likelihood.data.shape[1] - 1
        products, log_det = self._solver.products(points, data, columns + 1)
        products[:columns, 0] += self._solver.prior_products[:columns, 0]
        log_det = log_det + eliminate(products, columns)
        return products[columns:], log_det

    def _log_odds(self, products: Array, apart: Array, log_det: Array) -> Array:
        """ln L(lag) - ln L(far away), for each line y and each echo e that the continuum predicts.

        A few draws would seldom hit an echo's exact size, so each stands for its neighbours too.
        The line is  a e + noise,  where the amplitude a has the prior N(1, A^2). With products
        taken under the noise's inverse covariance,

            best a = (1 + A^2 e.y) / (1 + A^2 e.e)
            chi^2  = y.y - 2 a e.y + a^2 e.e + ((a - 1) / A)^2

        The size of the noise is marginalised too, which turns each exp(-chi^2 / 2) into
        (chi^2)^(-freedom / 2).
        """
        ee = products[0, 0] - apart[0, 0]
        yy = products[1:, 0]
        ey = -products[1:, -1]
        leverage = 1 + _AMPLITUDE**2 * ee
        a = np.maximum((1 + _AMPLITUDE**2 * ey) / leverage, 0)  # never upside down
        chi_squared = yy - 2 * a * ey + a**2 * ee + ((a - 1) / _AMPLITUDE) ** 2
        gain = self._freedom * np.log(apart[1:, 0] / chi_squared)
        return np.nan_to_num(0.5 * (gain - log_det - np.log(leverage)), nan=-np.inf)


# How often an unrelated line would look as much like an echo: the Bayes factor's calibration.

_PLAIN = 3 / FLOOR  # A Bayes factor of B has a chance of under about 1 / B.

_LEVELS = 0.01, DETECTION  # at which people draw a line, and from which a probability must be told
_DOUBT = 0.02  # the chance of being on the wrong side of one, at which no more copies are drawn
_BATCHES = 2, 24  # the fewest, which give their own scatter, and the most
_EVIDENCE_NOISE = 0.3  # the Monte Carlo error of ln of a Bayes factor
_SECOND_LOOK = 10  # A range that the data have extended is a second test, at this times the price.
_BATCH = 48  # copies
_WORK = 300  # the sets of parameters behind the odds of one batch
_DECIDED = 2.5  # in ln of the odds. A copy that is nearer to the real line is judged again ...
_HEARINGS = 4  # ... with the next batches, up to so many times in all.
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


def _share(counts: np.ndarray) -> Probability:
    """The share of copies that were as good, from the count in each batch.

    Its error is the binomial one, or the scatter between the batches if that is more.
    """
    drawn = _BATCH * len(counts)
    share = (sum(counts) + 1) / (drawn + 2)
    between = np.var(counts, ddof=1) / _BATCH**2 / len(counts)
    return Probability(share, math.sqrt(max(share * (1 - share) / drawn, between)))


def _is_clear(counts: np.ndarray, levels: Sequence[float]) -> bool:
    """Whether the share plainly lies on one side of every level."""
    if len(counts) < _BATCHES[0]:
        return False
    share = _share(counts)
    worth = share * (1 - share) / share.error**2  # independent copies
    below = betainc(worth * share, worth * (1 - share), levels)
    return not share.close_call and bool((np.minimum(below, 1 - below) < _DOUBT).all())


def _share_as_good(
    problem: Problem, apart: Unrelated, lag_prior: LagPrior, levels: Sequence[float], rng: Rng
) -> Probability:
    """The share of the line's unrelated copies whose odds are as good as its own.

    Copies are drawn until the share is clear of the ``levels``. The odds are rough, so each batch
    finds them anew, and a close contest is judged on several batches' odds together.
    """
    curves = [_shortened(problem.model, curve, n) for n, curve in enumerate(problem.kept)]
    if curves != problem.kept:
        curves = problem.model._prepare(curves)
    line = curves[1]
    trend = problem.likelihood.trend
    sloped = max(trend[0], 1), max(trend[1], 1)
    best = best_with_slopes(problem, apart, sloped)
    model, best = smoothed(problem.model, best)
    mean, scatter = unrelated_lines(model, line, best, sloped[1])

    real = line.flux - line.flux.mean()
    copies = np.empty((len(line), 0))
    totals = np.empty((2, 0))  # for each copy, ln of its summed odds and of the real line's
    counts = np.empty(0, int)
    while len(counts) < _BATCHES[1] and not _is_clear(counts, levels):
        _, draws = smoothed(problem.model, rng.choice(apart.draws, _DRAWS, p=apart.weights))
        odds = RoughOdds(model, curves, trend, draws, lag_prior, _WORK, rng)
        new = mean[:, None] + scatter @ rng.standard_normal((scatter.shape[1], _BATCH))
        is_close = np.abs(totals[0] - totals[1]) < _DECIDED
        is_close[: -_BATCH * (_HEARINGS - 1)] = False
        heard = np.append(is_close, np.ones(_BATCH, bool))
        copies = np.hstack([copies, new])
        totals = np.pad(totals, ((0, 0), (0, _BATCH)), constant_values=-np.inf)
        observed, *others = odds(np.column_stack([real, copies[:, heard]]))
        totals[:, heard] = np.logaddexp(totals[:, heard], np.broadcast_arrays(others, observed))
        counts = (totals[0] >= totals[1]).reshape(-1, _BATCH).sum(axis=1)
    return _share(counts)


def verdict(problem: Problem, fit: Posterior, lags: Range, rng: Rng) -> Verdict:
    """Whether the problem's line is an echo at any of these lags, given the problem's fit."""
    if Leak() in problem.model.parts:  # Far away, a line could not leak the continuum either.
        problem = Problem(problem.model.without(Leak), problem.pair, trend=fit.trend)
    price = _SECOND_LOOK if problem.pair.further else 1
    lag_prior = LagPrior(lags)
    with np.errstate(all="ignore"):
        apart = unrelated(problem, lag_prior, rng)
        log_odds = log_bayes_factor(problem, fit, lag_prior, apart) - math.log(price)
        if log_odds > math.log(_PLAIN):
            return Verdict(log_odds, Probability(FLOOR, 0))
        # The copies follow the fitted model, and a line that does not may beat them with poor odds.
        # So nothing is detected unless the odds favour an echo, nor much more surely than they say.
        least = DETECTION * math.exp(-max(log_odds, 0))
        levels = [level / price for level in _LEVELS if level >= least]
        share = _share_as_good(problem, apart, lag_prior, levels, rng)
    # That is the chance of so good a copy in any of so many tries.
    chance = Probability(1 - (1 - share) ** price, price * (1 - share) ** (price - 1) * share.error)
    if chance > least:
        return Verdict(log_odds, chance)
    could_fall = log_odds > -2 * _EVIDENCE_NOISE
    return Verdict(log_odds, Probability(least, _EVIDENCE_NOISE * least if could_fall else 0))


def verdict_of(problem: Problem, rng: Rng) -> Verdict:
    """The same, for a problem that has not been fitted."""
    return verdict(problem, fit_problem(problem, _FOR_EVIDENCE, rng), problem.pair.lags, rng)


def verdict_on(fit: Posterior) -> Verdict:
    """The same, for a finished fit's curves, model, range and seed."""
    if Leak() in fit.model.parts:  # The leaked continuum would pass for an echo.
        return Verdict(math.nan, Probability(math.nan))
    pair = Pair(fit.curves[0], fit.curves[1], fit.lags, fit.further)
    return verdict_of(Problem(fit.model, pair, trend=fit.trend), generator(fit.seed or 0))


class _NoLonger(Part):
    """Shortens a response's tail to at most so many days, and leaves its core where it is."""

    def __init__(self, days: float) -> None:
        self.days = days

    def link(self, p: Values, z: Values, priors: Mapping[str, Uniform]) -> None:
        excess = np.maximum(p["tail_time"] - self.days, 0)
        p["tail_time"][:] -= excess
        p["lag"][:] -= p["tail_share"] * excess


def false_alarm(
    continuum: LightCurve,
    line: LightCurve,
    *,
    lags: Range | None = None,
    widths: Range | None = None,
    trend: int = 0,
    keep_outliers: bool = False,
    model: Model | str = "flexible",
    seed: Seed = 0,
) -> Probability:
    """The probability that an unrelated line would look as much like an echo, at any lag searched.

    The measure is the Bayes factor between the model and the same model for an unrelated line. Its
    prior favours lags that are short and positive. Unrelated copies of this line are drawn from the
    latter, with its epochs, errors and slope. They are drawn until the probability is plainly on
    one side of both 0.05 and 0.01, up to 1,152 of them. Curves of over 600 and 400 epochs are
    binned or thinned for that. If the data have extended the default range, it is about ten times
    as high.

    Args:
        continuum: The driving light curve.
        line: Its supposed echo.
        lags: As for :func:`fit_lag`. So too ``trend``. The narrower the range that you can justify
            beforehand, the weaker the echo that can be found.
        widths: As for :func:`fit_lag`. The upper end also bounds the time of any tail.
        keep_outliers: Use every point, even if the model would leave out outliers.
        model: A preset's name, or a :class:`Model` of your own. A leak counts as a relation.
        seed: Fixes the random numbers. None draws a new one.

    Returns:
        A :class:`Probability`. It is at least 0.05 over the Bayes factor, or 0.05 if that is under
        one. A Bayes factor over 3,000 needs no copies and gives 0.001, which is the least.
    """
    pair = searched_pair(continuum, line, lags)
    model = model_of(model, keep_outliers=keep_outliers)
    if widths is not None and isinstance(model.response, CoreAndTail):
        model = model.adding(_NoLonger(check_widths(model, pair, widths)[1]))
    return verdict_of(Problem(model, pair, widths=widths, trend=trend), generator(seed)).false_alarm
