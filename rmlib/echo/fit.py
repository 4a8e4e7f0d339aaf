"""Our own models, and their likelihood and posterior for one line. JAVELIN's are in the core."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.checks import Array, Cause, InputError, Range, Rng, Seed, check_choice, recorded, warn
from ..core.curves import LightCurve, check_clocks
from ..core.fit import MOST_STEPS, Effort, Problem, layout_of
from ..core.javelin import FREE_ERRORS, ROBUST, Background, Leak
from ..core.likelihood import Degrees, Likelihood, check_trend, linear_terms
from ..core.model import PRESETS, Model, as_model, named, stacked, values_of
from ..core.part import DampedRandomWalk, Points, Values
from ..core.ranges import searched_pair
from ..fast.gibbs import R_HAT, Block, mix_thoroughly
from ..fast.sampler import Chain, effective_size
from .covariance import covariance
from .outliers import Outliers, SharedErrors
from .parts import CoreAndTail, CorrelatedErrors, PureDelay, Response, SmoothedWalk, Telescopes
from .posterior import Posterior, median_lags
from .solver import Epochs, Process

_ERRORS = *FREE_ERRORS, CorrelatedErrors("continuum"), CorrelatedErrors("line")

FLEXIBLE = PRESETS["flexible"] = Model(
    SmoothedWalk(),
    CoreAndTail(),
    [Background("line"), *_ERRORS, Outliers(), Telescopes(), SharedErrors()],
)
LENS: Model = Model(
    DampedRandomWalk(),
    PureDelay(),
    [Background("line"), Background("continuum"), *_ERRORS, Telescopes(), SharedErrors()],
)


def model_of(model: Model | str | None, leak: bool = False, keep_outliers: bool = False) -> Model:
    """The model that a function's keywords ask for. Only a top-hat can have a leak."""
    if model is None:
        model = ROBUST if leak else FLEXIBLE
    found = as_model(model)
    if leak and Leak() not in found.parts:
        found = found.adding(Leak())
    return found.without(Outliers) if keep_outliers else found


def log_likelihood(
    continuum: LightCurve,
    line: LightCurve | Sequence[LightCurve],
    *,
    model: Model | str = "standard",
    leak: ArrayLike | None = 0,
    trend: int | tuple[int, int] = 0,
    **parameters: ArrayLike,
) -> Any:
    r"""The log-likelihood of a model, by default JAVELIN's, in linear time.

    .. math:: \ln L = -\tfrac12 \left(y^T C_\perp^{-1} y + \ln|C| + \ln|L^T C^{-1} L|\right)

    All mean levels are marginalised, and there is no :math:`2\pi` term. Any parameter may be an
    array, so ``log_likelihood(*fit.curves, model=fit.model, **fit.parameters)`` gives a value for
    each sample. celerite2 computes it. For a top-hat, a faster kernel gives the values of
    :func:`javelin_log_likelihood`, and eight cost about as much as one.

    Args:
        continuum: The driving light curve.
        line: Its echo, or a list of echoes. For a list, the last axis of each of a line's own
            parameters runs over the lines.
        model: A :class:`Model`, or a preset's name.
        leak: The multiple of the continuum that the line's filter passes with no delay, as in the
            photometric model of Zu et al. (2016).
        trend: As for :func:`fit_lag`.
        **parameters: Every parameter of the model. The standard one has the walk's standard
            deviation ``sigma`` and time scale ``tau``, the response's mean delay ``lag`` and full
            ``width``, and the ``scale`` of the line's response. Times are in days.

    Returns:
        A float, or an array of the shape to which the parameters broadcast.
    """
    alone = isinstance(line, LightCurve)
    curves = (continuum, line) if isinstance(line, LightCurve) else (continuum, *line)
    leaks = leak is not None and bool(np.count_nonzero(leak))
    model = model_of(model, leaks)
    values = parameters | ({"leak": leak} if "leak" in model.parameters else {})
    points = _points(model, model._in_our_units(values), None if alone else len(curves) - 1)
    degrees = check_trend(curves, trend) if trend else (0, 0)

    sets = points.reshape(-1, len(curves) - 1)
    if not len(sets):
        found = np.empty(0)
    elif isinstance(model.response, Response):
        found = _by_celerite2(model, curves, degrees, sets)
    else:
        found = _by_top_hats(model, curves, degrees, sets)
    return found.reshape(points.shape[:-1]) if points.ndim > 1 else float(found[0])


def _points(model: Model, values: Mapping[str, Any], lines: int | None) -> Points:
    """The parameters, checked and broadcast to the shape (..., lines). None is a lone line."""
    if values.keys() != model.parameters.keys():
        for name in values:
            check_choice("parameter", name, model.parameters)
        lacking = ", ".join(name for name in model.parameters if name not in values)
        raise InputError(f"the {model.name} model needs {lacking} too; give a value for each")
    try:
        if lines is None:
            table = stacked(model, values)[..., None, :]
        else:
            shared = {name: np.asarray(values[name], float)[..., None] for name in model._shared}
            table = stacked(model, {**values, **shared})
            table = np.broadcast_to(table, (*table.shape[:-2], lines, table.shape[-1]))
    except (TypeError, ValueError) as problem:
        raise InputError(
            f"give numbers, or arrays whose shapes broadcast and suit the lines ({problem})"
        ) from None
    points = named(model, table)
    least, greatest = model._limits
    if np.count_nonzero((least <= table) & (table <= greatest)) < table.size:
        for name, parameter in model.parameters.items():
            parameter.check(points[name])
    return points


@lru_cache(maxsize=4)
def _prepared(model: Model, curves: tuple[LightCurve, ...], trend: Degrees) -> Likelihood:
    """The likelihood of these curves, kept because a sampler asks about one pair many times."""
    return Likelihood(model, [curve.aligned(curves[0]) for curve in curves], trend)


def _by_top_hats(
    model: Model, curves: tuple[LightCurve, ...], trend: Degrees, sets: Points
) -> Array:
    likelihood = _prepared(model, curves, trend)
    widths = sets["width"]
    reach = widths + np.abs(sets["lag"]) if "leak" in model.parameters else widths
    likelihood.check((widths.min(), reach.max()), sets["tau"].min())
    return likelihood(sets)


def _by_celerite2(
    model: Model, curves: Sequence[LightCurve], trend: Degrees, sets: Points
) -> Array:
    model.response._check_methods(model, sets[:1, :1])
    curves = model._prepare([curve.aligned(curves[0]) for curve in curves])
    origin = curves[0].time[0]  # A Julian date would round away the small digits of a lag.
    epochs = [Epochs(n, curve.time - origin) for n, curve in enumerate(curves)]
    linear = linear_terms(model, curves, trend)
    flux = np.concatenate([curve.flux - curve.flux.mean() for curve in curves])
    terms = covariance(model, sets)
    values = np.empty(len(sets))
    for n in range(len(sets)):
        data = terms.noise(n, [c.error for c in curves]), linear.basis, flux, linear.prior_rows
        values[n] = Process(terms, n, epochs).log_likelihood(*data)
    return values + linear.log_norm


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
        points = problem.prior.points(z)[:, 0]
        longer = chain._replace(z=z, effective=effective_size(points[problem.prior.free[0]]))
        return posterior_of(problem, longer, points, effort, seed)

    if not effort.thorough:
        return posterior(chain.z)
    layout = layout_of(problem.prior)
    blocks = [Block(columns) for columns in (*layout.blocks, layout.leading) if columns.size]
    z = mix_thoroughly(problem.density, chain.z, blocks, lambda z: posterior(z).converged, rng)
    return posterior(z)


def warn_of_short_chain(fits: Sequence[Posterior], name: str, effort: Effort) -> None:
    found = min(fits, key=lambda fit: (fit.converged, fit.effective_samples))
    if found.converged:
        return
    trouble = (
        f": {found.effective_samples:.0f} effective samples of {effort.samples} after "
        f"{effort.steps} steps; raise --max-steps (max_steps= in Python)"
    )
    if found.effective_samples >= effort.samples:
        r, parameter = max((r, parameter) for fit in fits for parameter, r in fit.r_hat.items())
        trouble = f" in every parameter: {parameter} has an R-hat of {r:.2f}; fix it"
    warn(
        f"the {name} posterior has not converged{trouble} or narrow the lag range",
        3,
        Cause.UNCONVERGED,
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
