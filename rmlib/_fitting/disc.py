"""Fit an accretion disc to continuum bands."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._basics import Quantity, Range, Seed, in_angstroms, recorded
from .._io import Curve, is_one_curve
from .._model import CoreAndTail, DiscEcho, DiscPrior, Model, as_model
from .._problems import InputError, check_positive
from .._results import Disc
from .joint import each_line, fit_together
from .problem import Effort

_STEEPEST = 10


def _excluded(exclude: ArrayLike, count: int) -> list[int]:
    """Indices, from one or from a list of them or from a mask."""
    given = np.ravel(exclude)
    if given.dtype == bool and given.size == count:
        return np.flatnonzero(given).tolist()
    if given.dtype == bool or not set(given.tolist()) <= set(range(count)):
        raise InputError(
            f"exclude is {exclude!r}; give indices from 0 to {count - 1}, or a flag for each band"
        )
    return given.astype(int).tolist()


def fit_disc(
    curves: Sequence[Curve],
    wavelengths: ArrayLike,
    *,
    lags: Range | None = None,
    slope: float | None = None,
    exclude: Sequence[int] = (),
    model: Model | str = "flexible",
    effective_samples: int = 300,
    max_steps: int = 200,
    thorough: bool = False,
    seed: Seed = None,
) -> Disc:
    r"""Fit an accretion disc to continuum bands (Mudd et al. 2018).

    .. math:: {\rm lag}(\lambda) = {\rm size} \left[(\lambda / \lambda_0)^{\rm slope} - 1\right]

    The first curve drives the others. They share one shape of response, stretched with the lag.
    A model with :class:`~rmlib.parts.CoreAndTail` gets :class:`~rmlib.parts.DiscEcho` in its place.

    Args:
        curves: The bands, best with the bluest first.
        wavelengths: One for each, in any unit. astropy's quantities become angstroms.
        lags: The range for the band furthest from the first, by default as in :func:`fit_lag`.
        slope: Fix it; a thin disc has 4/3. Otherwise it is uniform from 0.25 to 4.
        exclude: The indices of bands to leave out, such as one with Balmer continuum; or a flag
            for each.
        model: As for :func:`fit_lags`. So too ``effective_samples``, ``max_steps``,
            ``thorough`` and ``seed``.

    Returns:
        A :class:`Disc`, with its size in light days and its lags in days.
    """
    try:
        waves = np.ravel(np.asarray(in_angstroms(wavelengths), float))
    except (TypeError, ValueError):
        raise InputError(f"the wavelengths are {wavelengths!r}; give a number for each") from None
    if is_one_curve(curves) or len(curves) != waves.size:
        raise InputError(f"there are {waves.size} wavelengths; give a list with a curve for each")
    exclude = _excluded(exclude, waves.size)
    for wave in waves:
        check_positive(wavelength=wave, slope=1 if slope is None else slope)
    if slope is not None and slope > _STEEPEST:
        raise InputError(f"the slope is {slope:g}; give one up to {_STEEPEST}, as 1.333")
    kept = [n for n in range(waves.size) if n not in exclude]
    if np.unique(waves[kept]).size < (3 if slope is None else 2):
        raise InputError(
            "a slope needs three wavelengths, and a size two; add bands, or fix the slope"
        )
    effort = Effort(effective_samples, max_steps, thorough)

    # The band furthest from the driver comes last, since its response is the one that is sampled.
    driver, *others = kept
    order = sorted(others, key=lambda n: abs(math.log(waves[n] / waves[driver])))
    model = as_model(model)
    if type(model.response) is CoreAndTail:
        model = replace(model, response=DiscEcho())
    problems = each_line(model, curves[driver], [curves[n] for n in order], lags)
    prior = DiscPrior([problem.prior for problem in problems], waves[order] / waves[driver], slope)
    z, fits, alone = fit_together(problems, prior, effort, *recorded(seed))
    as_given = np.argsort(order)
    return Disc(
        size=Quantity(fits[-1].samples / prior.radii(z)[:, -1], "size", "light days"),
        slope=Quantity(prior.slopes(z), "slope"),
        wavelengths=waves[kept],
        bands=[fits[n] for n in as_given],
        free=[alone[n] for n in as_given],
    )
