"""Fit several lines or bands at once, with one driver."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..base.arguments import Array, Range, Seed, recorded
from ..base.checks import InputError
from ..base.workers import progress
from ..core.curves import LightCurve
from ..core.estimate import Estimate
from ..core.fit import Effort, Problem
from ..core.likelihood import Likelihood
from ..core.model import Model, shape_of, values_of
from ..core.ranges import searched_pair
from ..fast.gibbs import Block, EvolvedBlock, mix_thoroughly, sample_blocks
from ..fast.sampler import WALKERS, Chain, effective_size, with_normal_prior
from .fit import fit_lag, has_mixed, posterior_of, warn_of_short_chain
from .posterior import Posterior
from .presets import model_of
from .priors import DiscPrior, JointPrior
from .responses import Response

# Which of a joint fit's parameters are proposed together.

_LONGEST_WAIT = 4  # sweeps
_NOISE_WAIT = 3  # sweeps, between moves of a line's background and errors
_NUDGE = 1e-4  # in z
_BULK = 2, 98  # percentiles, beyond which a walker says nothing of the other lines
_SHRINKAGE = 0.05  # of the variances, added to them since few samples give the covariances


class _Tie(NamedTuple):
    """One measure of every line's echo, its delay or its gain, and how the lines share its error.

    Attributes:
        columns: Each line's coordinate that moves it ...
        slopes: ... at this rate.
        limits: Its usual range, for each line.
        precision: The inverse of its covariance between the lines.
    """

    columns: list[int]
    slopes: Array
    limits: Array
    precision: Array

    def common(self, measured: Array) -> Array:
        """What all the lines share: their mean by generalised least squares."""
        return np.clip(measured, *self.limits) @ self.precision.sum(axis=0) / self.precision.sum()

    def expected(self, measured: Array, n: int) -> Array:
        """Line n's coordinate as the others predict it, but for a constant."""
        regression = -self.precision[n] / self.precision[n, n]
        regression[n] = 0
        return np.clip(measured, *self.limits) @ regression / self.slopes[n]


class _Echoes:
    """Blocks that allow for what ties the lines together, judged from the samples ``seen``.

    The lines fix one another's delays and gains better than the continuum fixes any. So what they
    share drifts slowly if each moves alone, and a short chain is biased and too narrow. One block
    therefore moves them all at once, and each line's is proposed relative to the others.
    """

    def __init__(self, prior: JointPrior, seen: Array) -> None:
        self._prior = prior
        p = values_of(prior.points(seen).ravel())
        size = np.median(np.abs(p["lag"]) + np.abs(p["lag"] - prior.model.response.start(p)))
        self._frequency = 1 / size
        measured = self._measured(seen)
        self._ties = {}
        for name, values in measured.items():
            if columns := prior.where(name):
                nudged = seen.copy()
                nudged[:, columns] += _NUDGE
                slopes = np.median(self._measured(nudged)[name] - values, axis=0) / _NUDGE
                limits = np.percentile(values, _BULK, axis=0).astype(float)
                spread = np.cov(np.clip(values, *limits).T)
                precision = np.linalg.pinv(spread + _SHRINKAGE * np.diag(np.diag(spread)))
                self._ties[name] = _Tie(columns, slopes, limits, precision)

    def _measured(self, z: Array) -> dict[str, Array]:
        """Each line's delay and ln gain, by the parameter that moves it.

        They are those of a slow sine wave. Unlike the lag and the scale, the data fix them
        whatever the response's shape.
        """
        response: Any = self._prior.model.response  # a sum of exponentials
        p = values_of(self._prior.points(z).ravel())
        gain = response.laplace(p, np.full(len(p["lag"]), 1j * self._frequency))
        delay = response.start(p) - np.angle(gain) / self._frequency
        log_gain = np.log(np.abs(gain * p["scale"]))
        return {"lag": delay.reshape(len(z), -1), "scale": log_gain.reshape(len(z), -1)}

    def together(self) -> Block:
        """Every line's delay moves by as many days, and its gain by the same factor."""

        def measure(z: Array) -> Array:
            measured = self._measured(z)
            return np.column_stack([tie.common(measured[name]) for name, tie in self._ties.items()])

        ties = self._ties.values()
        columns = np.concatenate([tie.columns for tie in ties])
        directions = block_diag(*(1 / tie.slopes for tie in ties))
        return Block(columns, spare=True, measure=measure, directions=directions)

    def line(self, n: int, columns: np.ndarray) -> Block:
        """These coordinates of line n, less what the other lines predict of them."""

        def measure(z: Array) -> Array:
            measured = self._measured(z)
            relative = z.copy()
            for name, tie in self._ties.items():
                relative[:, tie.columns[n]] -= tie.expected(measured[name], n)
            return relative[:, columns]

        return Block(columns, measure=measure, directions=np.eye(len(columns)))


def blocks_of(prior: JointPrior, seen: Array) -> list[Block]:
    """The lags, the continuum, what the lines share, and then each line.

    Every block costs a likelihood of all the lines. The continuum's is accepted far more often
    than a line's, so with many lines it can wait. So can a line's background and errors.
    """
    model = prior.model
    first, *others = (np.array(columns) for columns in prior.responses())
    wait = min(1 + len(prior.own) // 3, _LONGEST_WAIT)
    blocks = [Block(first, spare=True), *map(Block, others)]
    blocks.append(Block(np.array(prior.where(*model._shared)), wait))
    own = [np.array(columns) for columns in prior.own]
    # A top-hat has few parameters, and a disc's bands have one response. Plain blocks serve those.
    if not isinstance(model.response, Response) or isinstance(prior, DiscPrior):
        blocks.append(Block(np.array(prior.where("sigma", "scale", "leak")), spare=True))
        blocks += map(Block, own)
    else:
        echoes = _Echoes(prior, seen)
        blocks.append(echoes.together())
        for n, columns in enumerate(own):
            response = np.isin(columns, prior.where("scale", *shape_of(model)))
            blocks += [echoes.line(n, columns[response]), Block(columns[~response], _NOISE_WAIT)]
    return [block for block in [*blocks, EvolvedBlock(first, spare=True)] if block.columns.size]


MOST_LINES = 16

_GUESSES = 1500
_ALONE = Effort(samples=300, steps=200)
_SWEEP = 15  # steps of a lone line's chain, which count as one sweep


def each_line(
    model: Model,
    continuum: LightCurve,
    lines: Sequence[LightCurve],
    lags: Range | None,
    **options: Any,
) -> list[Problem]:
    """A problem for each line with the continuum alone."""
    if len(lines) > MOST_LINES:
        raise InputError(
            f"{len(lines)} lines are over the limit of {MOST_LINES} in one fit, whose time grows "
            "as the cube of their number; fit them in groups, or one at a time with rmlib lag"
        )
    return [Problem(model, searched_pair(continuum, line, lags), **options) for line in lines]


def fit_together(
    problems: list[Problem],
    prior: JointPrior,
    effort: Effort,
    rng: np.random.Generator,
    seed: int | None,
) -> tuple[Array, list[Posterior], list[Estimate]]:
    """The joint z, each line's posterior, and each line's mean lag when it is fitted on its own.

    The walkers start from combinations of the lines' own posteriors. Each is weighed by how much
    better its lines do together than apart, which is what removes an alias.
    """
    guesses = rng.standard_normal((_GUESSES, prior.size))
    apart = np.zeros(_GUESSES)
    alone = []
    for n, problem in enumerate(progress(problems, "each line")):
        z = problem.chain(_ALONE, rng).z
        picked = rng.choice(z, _GUESSES)
        guesses[:, prior.columns[n]] = picked
        apart += problem.likelihood(problem.prior.points(picked))
        alone.append(Estimate(problem.prior.points(z)["lag"].flatten()))

    first = problems[0]
    model = first.model
    # A flare of the continuum stays if any line echoes it.
    unechoed = np.all([problem.outliers[0] for problem in problems], axis=0)
    outliers = [unechoed, *(problem.outliers[1] for problem in problems)]
    curves = model._prepare([first.curves[0], *(p.curves[1] for p in problems)], outliers)
    kept = [curve._without(flags) for curve, flags in zip(curves, outliers, strict=True)]
    likelihood = Likelihood(model, kept, first.likelihood.trend)

    def posteriors(z: Array) -> list[Posterior]:
        points = prior.points(z)
        fits = []
        for n, problem in enumerate(problems):
            lags = points["lag"][:, n]
            # That of a band at the driver's own wavelength does not vary.
            effective = effective_size(lags) if np.ptp(lags) else effort.samples
            chain = Chain(z[:, prior.columns[n]], effective, math.nan)
            fit = posterior_of(problem, chain, points[:, n], effort, seed)
            flags = unechoed, outliers[n + 1]
            fits.append(replace(fit, curves=(curves[0], curves[n + 1]), outliers=flags))
        return fits

    def until(z: Array) -> float:
        return min(map(effective_size, prior.points(z)["lag"].T)) / effort.samples

    # Gumbel noise turns the largest weights into a weighted choice without replacement.
    log_weights = likelihood(prior.points(guesses)) - apart + rng.gumbel(size=_GUESSES)
    walkers = guesses[rng.permutation(np.argsort(-log_weights)[:WALKERS])]
    density = with_normal_prior(likelihood, prior.points)
    blocks = partial(blocks_of, prior)
    z = sample_blocks(density, walkers, guesses, blocks, until, effort.steps, rng)
    if effort.thorough:
        z = mix_thoroughly(density, z, blocks(z), lambda z: has_mixed(posteriors(z), effort), rng)
    fits = posteriors(z)
    warn_of_short_chain(fits, "joint", effort)
    return z, fits, alone


def fit_lags(
    continuum: LightCurve,
    lines: Sequence[LightCurve],
    *,
    lags: Range | None = None,
    model: Model | str | None = None,
    leak: bool = False,
    fixed: Mapping[str, float] | None = None,
    widths: Range | None = None,
    trend: int | tuple[int, int] = 0,
    keep_outliers: bool = False,
    effective_samples: int = 300,
    max_steps: int = 200,
    thorough: bool = False,
    seed: Seed = 0,
) -> list[Posterior]:
    """Sample the lags of several lines or bands together, as echoes of one continuum.

    Each line then also tells what the continuum did in its gaps, which can remove an alias from
    the others.

    Args:
        continuum: The driving light curve.
        lines: A list of its echoes.
        lags: As for :func:`fit_lag`, and for every line. So too ``model``, ``leak``, ``fixed``,
            ``widths``, ``trend``, ``keep_outliers``, ``thorough`` and ``seed``.
        effective_samples: Sample until each line's lags are worth this many independent ones ...
        max_steps: ... or for this many sweeps over all the parameters. A lone line goes to
            :func:`fit_lag`, and takes 15 of its smaller steps for each sweep.

    Returns:
        A :class:`Posterior` for each line, whose samples are aligned with the others'. For several
        lines their ``log_evidence`` is NaN, and each one's ``predict`` uses its own two curves.
    """
    lines = [lines] if isinstance(lines, LightCurve) else lines
    if not lines:
        raise InputError("there are no lines to fit; give a list with one curve or more")
    model = model_of(model, leak, keep_outliers)
    options: dict[str, Any] = {"fixed": fixed, "widths": widths, "trend": trend}
    effort = Effort(effective_samples, max_steps, thorough)
    if len(lines) == 1:
        options |= {"lags": lags, "model": model, "thorough": thorough, "seed": seed}
        options |= {"effective_samples": effective_samples, "max_steps": _SWEEP * max_steps}
        return [fit_lag(continuum, lines[0], **options)]
    if "lag" in (fixed or {}):
        raise InputError("one fixed lag cannot suit several lines; narrow the lag range instead")
    problems = each_line(model, continuum, lines, lags, **options)
    prior = JointPrior([problem.prior for problem in problems])
    _, fits, _ = fit_together(problems, prior, effort, *recorded(seed))
    return fits
