"""Fit one line."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..base.arguments import Array, Range, Rng, Seed, recorded
from ..base.checks import Cause, warn
from ..core.curves import LightCurve, check_clocks
from ..core.fit import MOST_STEPS, Effort, Problem, layout_of
from ..core.model import Model, values_of
from ..core.part import Points, Values
from ..core.ranges import searched_pair
from ..fast.gibbs import R_HAT, Block, mix_thoroughly
from ..fast.sampler import Chain, effective_size
from .posterior import Posterior, median_lags
from .presets import model_of


def has_mixed(fits: Sequence[Posterior], effort: Effort) -> bool:
    """Whether the fits have all that the effort asks for."""
    if effort.thorough and max(max(fit.r_hat.values()) for fit in fits) >= R_HAT:
        return False
    return all(fit.effective_samples >= effort.samples for fit in fits)


def _tail_shift(problem: Problem, p: Values) -> float:
    """How far the mean lag would move if the prior expected tails twice as long."""
    weights = problem.model.response.longer_tails(p, problem.prior.priors)
    if weights is None:
        return 0.0
    order = np.argsort(p["lag"])
    moved = np.interp(weights[order].sum() / 2, weights[order].cumsum(), p["lag"][order])
    return float(moved - np.median(p["lag"]))


def posterior_of(
    problem: Problem, chain: Chain, points: Points, effort: Effort, seed: int | None
) -> Posterior:
    parameters = values_of(points)
    fit = Posterior(
        median_lags(problem.model.response, parameters),
        parameters,
        problem.pair.lags,
        float(chain.effective),
        False,
        chain.log_evidence + problem.log_outliers(),
        problem.model,
        tuple(problem.curves),
        problem.outliers,
        _tail_shift(problem, parameters),
        problem.likelihood.trend,
        seed,
        problem.pair.further,
    )
    check_clocks(fit.curves, (fit.high - fit.low) / 2)
    return replace(fit, converged=has_mixed([fit], effort))


def fit_problem(problem: Problem, effort: Effort, rng: Rng, seed: int | None = None) -> Posterior:
    """Sample the posterior. The seed is only for the record."""
    chain = problem.chain(effort, rng)

    def posterior(z: Array) -> Posterior:
        longer = Chain(z, effective_size(problem.watched(z)), chain.log_evidence)
        return posterior_of(problem, longer, problem.prior.points(z)[:, 0], effort, seed)

    if not effort.thorough:
        return posterior(chain.z)
    layout = layout_of(problem.prior)
    blocks = [Block(columns) for columns in (*layout.blocks, layout.leading) if columns.size]
    z = mix_thoroughly(problem.density, chain.z, blocks, lambda z: posterior(z).converged, rng)
    return posterior(z)


def warn_of_short_chain(fits: Sequence[Posterior], name: str, effort: Effort) -> None:
    found = min(fits, key=lambda fit: (fit.converged, fit.effective_samples))
    if found.effective_samples >= effort.samples and not found.converged:
        r, parameter = max((r, parameter) for fit in fits for parameter, r in fit.r_hat.items())
        warn(
            f"the {name} posterior has not converged in every parameter: {parameter} has an R-hat "
            f"of {r:.2f} after the longest chain; fix that parameter, or narrow the lag range",
            stacklevel=3,
            cause=Cause.UNCONVERGED,
        )
    elif not found.converged:
        warn(
            f"the {name} posterior has not converged: {found.effective_samples:.0f} effective "
            f"samples of {effort.samples} after {effort.steps} steps; raise --max-steps "
            "(max_steps= in Python) or narrow the lag range",
            stacklevel=3,
            cause=Cause.UNCONVERGED,
        )


def fit_lag(
    continuum: LightCurve,
    line: LightCurve,
    *,
    lags: Range | None = None,
    model: Model | str | None = None,
    leak: bool = False,
    fixed: Mapping[str, float] | None = None,
    widths: Range | None = None,
    trend: int | tuple[int, int] = 0,
    keep_outliers: bool = False,
    effective_samples: int | None = None,
    max_steps: int = MOST_STEPS,
    thorough: bool = False,
    seed: Seed = 0,
) -> Posterior:
    """Sample the posterior of the lag, over the whole lag range.

    The continuum is a damped random walk (``sigma``, ``tau``), and the line is ``scale`` times its
    convolution with a response whose mean delay is ``lag``.

    - ``"standard"`` is JAVELIN's model (Zu, Kochanek & Peterson 2011). Its response is a top-hat of
      full ``width``.
    - ``"robust"`` adds to the line an independent Matern-3/2 process (``background_sigma``,
      ``background_tau``), and multiplies the quoted errors by ``continuum_error_scale`` and
      ``line_error_scale``.
    - ``"flexible"``, the default, is the robust model with another response: a smooth core, with
      the variance of a top-hat of that ``width``, of which a ``tail_share`` is delayed further by
      an exponential of mean ``tail_time``. Its walk may be smooth within a ``smoothing_time``, each
      curve may have short-lived correlated errors, and outliers are left out.

    A fit does not test whether there is an echo. :func:`measure` does.

    Args:
        continuum: The driving light curve.
        line: Its echo.
        lags: ``(min, max)`` in days. By default, those at which the curves keep two thirds of their
            overlap, which is a third of the span either way if both cover the same days. If longer
            lags clearly fit better, the range goes on to an overlap of a third.
        model: ``"standard"``, ``"robust"``, ``"flexible"``, or a :class:`Model` of your own.
        leak: For a photometric lag, where the line's filter also passes ``leak`` times the
            continuum (Zu et al. 2016). It needs a top-hat, so the default model is then the robust
            one.
        fixed: Parameters to hold, such as ``{"tau": 100}``.
        widths: ``(min, max)`` of the width in days. By default from zero to the least of the lag
            range's length, half the line's span and, for a top-hat, 128 line epochs.
        trend: The degree of a polynomial that is marginalised in each curve, or a pair of degrees
            for the continuum and the line. Zero leaves only the mean levels free.
        keep_outliers: Use every point, even if the model would leave out outliers.
        effective_samples: Sample until the lags are worth this many independent ones: by default
            1,000 with a top-hat, or 300 for other models, whose chains mix more slowly ...
        max_steps: ... or until each of the 64 walkers has taken this many steps.
        thorough: Then go on until every parameter has an R-hat under 1.05, and not only the lag has
            converged. It takes some tens of seconds.
        seed: Fixes the random numbers. None draws a new one.

    Returns:
        A :class:`Posterior`, whose ``lag`` is the median lag in days.

    Warns:
        RmlibWarning: If the chain ends short of ``effective_samples``.
    """
    model = model_of(model, leak, keep_outliers)
    wanted = model.response._effective_samples if effective_samples is None else effective_samples
    effort = Effort(wanted, max_steps, thorough)
    problem = Problem(model, searched_pair(continuum, line, lags), fixed, widths, trend)
    found = fit_problem(problem, effort, *recorded(seed))
    warn_of_short_chain([found], model.name, effort)
    return found
