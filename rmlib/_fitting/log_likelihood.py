"""A model's likelihood, for a user's own sampler."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics import Array
from .._cleaning import on_one_scale, with_shared_errors
from .._curves import LightCurve
from .._io import Curve, is_one_curve
from .._model import (
    Degrees,
    Epochs,
    Likelihood,
    Model,
    Points,
    Process,
    as_model,
    check_consistent,
    check_trend,
    engine_of,
    linear_terms,
    named,
    stacked,
)
from .._model.covariance import covariance
from .._problems import InputError, check_choice


def log_likelihood(
    continuum: Curve,
    line: Curve | Sequence[Curve],
    *,
    model: Model | str = "standard",
    sigma: ArrayLike | None = None,
    tau: ArrayLike | None = None,
    lag: ArrayLike | None = None,
    width: ArrayLike | None = None,
    scale: ArrayLike | None = None,
    leak: ArrayLike | None = 0,
    trend: int | tuple[int, int] = 0,
    **parameters: ArrayLike,
) -> Any:
    r"""The log-likelihood of a model, by default JAVELIN's, in linear time.

    .. math:: \ln L = -\tfrac12 \left(y^T C_\perp^{-1} y + \ln|C| + \ln|L^T C^{-1} L|\right)

    All mean levels are marginalised, and there is no :math:`2\pi` term. Any parameter may be an
    array, so ``log_likelihood(*fit.curves, model=fit.model, **fit.parameters)`` gives a value for
    each sample. celerite2 computes it, unless the response is a top-hat, which celerite2 cannot
    express. For a top-hat, eight values cost about as much as one.

    Args:
        continuum: The driving light curve.
        line: Its echo, or a list of echoes. For a list, the last axis of each of a line's own
            parameters runs over the lines.
        model: A :class:`Model`, or a preset's name.
        sigma: The standard deviation of the damped random walk, in the continuum's unit.
        tau: Its time scale in days.
        lag: The mean delay of the response, in days.
        width: A top-hat's full width in days.
        scale: The line's response to a unit change in the continuum.
        leak: The multiple of the continuum that the line's filter passes with no delay, as in the
            photometric model of Zu et al. (2016).
        trend: As for :func:`fit_lag`.
        **parameters: The model's other parameters. Every one is needed.

    Returns:
        A float, or an array of the shape to which the parameters broadcast.
    """
    alone = is_one_curve(line)
    curves = tuple(map(on_one_scale, [continuum, line] if alone else [continuum, *line]))
    leaks = leak is not None and bool(np.count_nonzero(leak))
    model = as_model(model, leaks)
    usual = {"sigma": sigma, "tau": tau, "lag": lag, "width": width, "scale": scale}
    if "leak" in model.parameters:
        usual["leak"] = leak
    values = {name: value for name, value in usual.items() if value is not None} | parameters
    points = _points(model, model._in_our_units(values), None if alone else len(curves) - 1)
    degrees = check_trend(curves, trend) if trend else (0, 0)

    sets = points.reshape(-1, len(curves) - 1)
    if not len(sets):
        found = np.empty(0)
    elif not engine_of(model).is_celerite:
        found = _by_top_hats(model, curves, degrees, sets)
    else:
        found = _by_celerite2(model, curves, degrees, sets)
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
    check_consistent(model, sets[:1, :1])
    curves = with_shared_errors(model, _aligned(curves))
    origin = curves[0].time[0]  # A Julian date would round away the small digits of a lag.
    epochs = [Epochs(n, curve.time - origin) for n, curve in enumerate(curves)]
    linear = linear_terms(model, curves, trend)
    flux = np.concatenate([curve.flux - curve.flux.mean() for curve in curves])
    terms = covariance(model, sets)
    values = np.empty(len(sets))
    for n in range(len(sets)):
        process = Process(terms, n, epochs)
        values[n] = process.log_likelihood(
            terms.noise(n, curves), linear.basis, flux, linear.prior_rows
        )
    return values + linear.log_norm
