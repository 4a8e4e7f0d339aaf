"""A model's likelihood, for a user's own sampler."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arguments import Array
from ..base.checks import InputError, check_choice
from ..core.curves import LightCurve
from ..core.likelihood import Degrees, Likelihood, check_trend, linear_terms
from ..core.model import Model, named, stacked
from ..core.part import Points
from .covariance import covariance
from .presets import model_of
from .responses import Response
from .solver import Epochs, Process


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


def _aligned(curves: Sequence[LightCurve]) -> list[LightCurve]:
    return [curve.aligned(curves[0]) for curve in curves]


@lru_cache(maxsize=4)
def _prepared(model: Model, curves: tuple[LightCurve, ...], trend: Degrees) -> Likelihood:
    """The likelihood of these curves, kept because a sampler asks about one pair many times."""
    return Likelihood(model, _aligned(curves), trend)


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
    curves = model._prepare(_aligned(curves))
    origin = curves[0].time[0]  # A Julian date would round away the small digits of a lag.
    epochs = [Epochs(n, curve.time - origin) for n, curve in enumerate(curves)]
    linear = linear_terms(model, curves, trend)
    flux = np.concatenate([curve.flux - curve.flux.mean() for curve in curves])
    terms = covariance(model, sets)
    values = np.empty(len(sets))
    for n in range(len(sets)):
        process = Process(terms, n, epochs)
        values[n] = process.log_likelihood(
            terms.noise(n, [curve.error for curve in curves]), linear.basis, flux, linear.prior_rows
        )
    return values + linear.log_norm
