"""Fit several lines or bands at once, with one driver."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtr

from ..base.checks import Array, InputError, Range, Seed, recorded
from ..base.workers import progress
from ..core.curves import LightCurve
from ..core.estimate import Estimate
from ..core.fit import Effort, Problem
from ..core.likelihood import Likelihood
from ..core.model import Model, Prior, named, shape_of, table_of, values_of
from ..core.part import Points
from ..core.ranges import searched_pair
from ..fast.gibbs import Block, EvolvedBlock, mix_thoroughly, sample_blocks
from ..fast.sampler import WALKERS, Chain, effective_size, with_normal_prior
from .fit import fit_lag, has_mixed, model_of, posterior_of, warn_of_short_chain
from .parts import DiscEcho, Response
from .posterior import Posterior

SLOPES = 0.25, 4.0
_LEAST_STRETCH = 1e-3  # so that a band at the driver's own wavelength still has a width
_EVERY_LINE = -1


class JointPrior:
    """Each line keeps its own prior, but for the ``shared`` parameters.

    Attributes:
        size: The number of coordinates in z.
        columns: For each line, where its prior's coordinates lie in z.
        own: For each line, the columns that are its alone.
    """

    def __init__(self, priors: Sequence[Prior], shared: Sequence[str] = ()) -> None:
        self.priors = priors
        self.model = priors[0].model
        shared = [*self.model._shared, *shared]
        self._places: dict[tuple[str, int], int] = {}  # by the parameter's name and its line
        self.columns = []
        for n, prior in enumerate(priors):
            keys = [(name, _EVERY_LINE if name in shared else n) for name in prior.free]
            for key in keys:
                self._places.setdefault(key, len(self._places))
            self.columns.append(np.array([self._places[key] for key in keys]))
        self.size = len(self._places)
        self.own = []
        for n in range(len(priors)):
            self.own.append([column for (_, line), column in self._places.items() if line == n])

    def where(self, *names: str) -> list[int]:
        """The columns of z that hold these parameters."""
        return [column for (name, _), column in self._places.items() if name in names]

    def responses(self) -> list[list[int]]:
        """Groups of columns that move all the lines' responses at once."""
        return [self.where("lag")]

    def points(self, z: Array) -> Points:
        """Points of shape (sets, lines) from rows of z."""
        each = zip(self.priors, self.columns, strict=True)
        table = np.hstack([table_of(prior.points(z[:, columns])) for prior, columns in each])
        return named(self.model, table)


def _behind_the_first_band(points: Points, sizes: Array) -> None:
    """Reshape each band's response, since the band that drives it is itself an echo.

    Let the responses to the lamp be exponentials, of time T in the first band and ``size`` x T in
    another. Behind the first, that band is then a spike and a tail:

        (1 + s T) / (1 + s size T)  =  1 / size  +  (1 - 1 / size) / (1 + s size T)

    So a tail's time goes as the size, and it carries one share of every lag. Variances subtract.
    """
    last = points[:, -1:].copy()
    lags = np.abs((sizes - 1) / (sizes[:, -1:] - 1))
    variances = np.abs((sizes**2 - 1) / (sizes[:, -1:] ** 2 - 1))
    longer = sizes / sizes[:, -1:]
    points["tail_time"] = last["tail_time"] * longer
    points["tail_share"] = np.minimum(last["tail_share"] * lags / longer, 1)
    points["width"] = last["width"] * np.maximum(np.sqrt(variances), _LEAST_STRETCH)


class DiscPrior(JointPrior):
    """Every band has the last one's response, stretched in proportion to ``ratio ** slope - 1``.

    ``ratios`` are the wavelengths over the driver's. A free slope is uniform, and is the last of z.
    """

    def __init__(self, priors: Sequence[Prior], ratios: Array, slope: float | None) -> None:
        self._shape = shape_of(priors[0].model)
        super().__init__(priors, shared=self._shape)
        self._ratios = ratios
        self._slope = slope
        if slope is None:
            self.size += 1

    def responses(self) -> list[list[int]]:
        slope = [self.size - 1] if self._slope is None else []
        return [
            # A longer tail needs larger scales, so those also move with the response.
            self.where(*self._shape, "scale") + slope,
            self.where(*self._shape) + slope,
            self.where("lag") + slope,
        ]

    def slopes(self, z: Array) -> Array:
        if self._slope is None:
            return SLOPES[0] + np.ptp(SLOPES) * ndtr(z[:, -1])
        return np.full(len(z), float(self._slope))

    def radii(self, z: Array) -> Array:
        """Each band's lag over the disc's size, of shape (sets, bands)."""
        return self._ratios ** self.slopes(z)[:, None] - 1

    def points(self, z: Array) -> Points:
        points = super().points(z)
        radii = self.radii(z)
        stretch = radii / radii[:, -1:]
        for name in self._shape:
            last = points[name][:, -1:]
            if name == "lag":
                points[name] = last * stretch
            elif self.model.parameters[name].unit == "d":
                points[name] = last * np.maximum(np.abs(stretch), _LEAST_STRETCH)
            else:
                points[name] = last.copy()
        if isinstance(self.model.response, DiscEcho):
            _behind_the_first_band(points, radii + 1)
        return points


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
