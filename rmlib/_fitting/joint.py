"""Fit several lines or bands at once, with one driver."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._basics import Array, Estimate, Range, Seed, progress, recorded
from .._cleaning import calibrated_pair, with_shared_errors
from .._curves import LightCurve
from .._io import Curve, as_curve, is_one_curve
from .._model import JointPrior, Likelihood, Model, as_model
from .._problems import InputError
from .._results import Posterior
from .._sampling import Chain, effective_size, sample_blocks, sample_on, with_normal_prior
from .blocks import blocks_of
from .fit import fit_lag, warn_about
from .problem import Effort, Problem, has_mixed

MOST_LINES = 16

_GUESSES = 1500
_ALONE = Effort(samples=300, steps=200)
_SWEEP = 15  # steps of a lone line's chain, which count as one sweep


def each_line(
    model: Model, continuum: Curve, lines: Sequence[Curve], lags: Range | None, **options: Any
) -> list[Problem]:
    """A problem for each line with the continuum alone."""
    if len(lines) > MOST_LINES:
        raise InputError(
            f"{len(lines)} lines are over the limit of {MOST_LINES} in one fit, whose time grows "
            "as the cube of their number; fit them in groups, or one at a time with rmlib lag"
        )
    continuum = as_curve(continuum)
    return [Problem(model, calibrated_pair(continuum, line, lags), **options) for line in lines]


def fit_together(
    problems: list[Problem],
    prior: JointPrior,
    effort: Effort,
    rng: np.random.Generator,
    seed: int | None,
) -> tuple[Array, list[Posterior], list[Estimate]]:
    """The joint z, each line's posterior, and each line's lag when it is fitted on its own.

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
    curves = with_shared_errors(
        model, [first.curves[0], *(p.curves[1] for p in problems)], outliers
    )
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
            fit = problem.posterior(chain, points[:, n], effort, seed)
            fit = replace(
                fit, curves=(curves[0], curves[n + 1]), outliers=(unechoed, outliers[n + 1])
            )
            fits.append(replace(fit, converged=has_mixed([fit], effort)))
        return fits

    density = with_normal_prior(likelihood, prior.points)
    z = sample_blocks(
        density,
        guesses,
        log_weights=likelihood(prior.points(guesses)) - apart,
        blocks_of=lambda seen: blocks_of(prior, seen),
        watched=lambda z: prior.points(z)["lag"],
        wanted=effort.samples,
        max_sweeps=effort.steps,
        rng=rng,
    )
    if effort.thorough:
        always = [block._replace(period=1) for block in blocks_of(prior, z)]
        z = sample_on(density, z, always, lambda z: has_mixed(posteriors(z), effort), rng)
    fits = posteriors(z)
    warn_about(fits, "joint", effort)
    return z, fits, alone


def fit_lags(
    continuum: Curve,
    lines: Sequence[Curve],
    *,
    lags: Range | None = None,
    model: Model | str = "standard",
    leak: bool = False,
    fixed: Mapping[str, float] | None = None,
    widths: Range | None = None,
    trend: int | tuple[int, int] = 0,
    effective_samples: int = 300,
    max_steps: int = 200,
    thorough: bool = False,
    seed: Seed = None,
) -> list[Posterior]:
    """Sample the lags of several lines or bands together, as echoes of one continuum.

    Each line then also tells what the continuum did in its gaps, which can remove an alias from
    the others.

    Args:
        continuum: The driving light curve.
        lines: A list of its echoes.
        lags: As for :func:`fit_lag`, and for every line. So too ``model``, ``leak``, ``fixed``,
            ``widths``, ``trend``, ``thorough`` and ``seed``.
        effective_samples: Sample until each line's lags are worth this many independent ones ...
        max_steps: ... or for this many sweeps over all the parameters. A lone line goes to
            :func:`fit_lag`, and takes 15 of its smaller steps for each sweep.

    Returns:
        A :class:`Posterior` for each line, whose samples are aligned with the others'. For several
        lines their ``log_evidence`` is NaN, and each one's ``predict`` uses its own two curves.
    """
    if isinstance(lines, Mapping) and all(isinstance(x, LightCurve) for x in lines.values()):
        lines = list(lines.values())
    if isinstance(lines, list | tuple) and not lines:
        raise InputError("there are no lines to fit; give a list with one curve or more")
    lines = [lines] if is_one_curve(lines) else lines
    options: dict[str, Any] = {"fixed": fixed, "widths": widths, "trend": trend}
    effort = Effort(effective_samples, max_steps, thorough)
    if len(lines) == 1:
        options |= {"lags": lags, "model": model, "leak": leak, "thorough": thorough, "seed": seed}
        options |= {"effective_samples": effective_samples, "max_steps": _SWEEP * max_steps}
        return [fit_lag(continuum, lines[0], **options)]
    if "lag" in (fixed or {}):
        raise InputError("one fixed lag cannot suit several lines; narrow the lag range instead")
    problems = each_line(as_model(model, leak), continuum, lines, lags, **options)
    prior = JointPrior([problem.prior for problem in problems])
    _, fits, _ = fit_together(problems, prior, effort, *recorded(seed))
    return fits
