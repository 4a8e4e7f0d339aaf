"""The delay between two images of a lensed quasar."""

from dataclasses import fields, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._cleaning.intercalibration import calibrated_pair
from .._curves.lightcurve import LightCurve
from .._curves.pair import Pair
from .._io.reader import Curve
from .._model.model import LENS, Model, as_model
from .._problems import InputError
from .._results.delay import Delay
from .._seeds import recorded
from .._types import Range, Seed
from .fit import check_effort, warn_about
from .problem import Problem

_TIMING = 0.04  # the least error, in cadences
_RUNNING = 9  # epochs in the running mean
_NOISE = 3  # errors
_DEEPEST = 5  # The running mean is at least the median flux over this.


def widened(delay: Delay, error: float) -> Delay:
    """The samples spread about their median, so as to add this error in quadrature."""
    stretch = np.hypot(1, 2 * error / (delay.high - delay.low))
    return replace(delay, samples=delay.lag + stretch * (delay.samples - delay.lag))


def logarithm(curve: LightCurve) -> LightCurve:
    """ln of the flux, expanded about a running mean so that noise neither skews nor breaks it."""
    if curve.reading and curve.reading.magnitudes:
        return curve._with(flux=np.log(curve.flux), error=curve.error / curve.flux)
    typical = np.median(curve.flux)
    if typical <= 0:
        raise InputError(
            f"{curve.name}: most fluxes are not positive; give total fluxes, or --magnitudes"
        )
    # The mean follows the points only as far as they differ from it by more than noise.
    reach = _NOISE * np.median(curve.error)
    level = np.clip(uniform_filter1d(curve.flux, _RUNNING), curve.flux - reach, curve.flux + reach)
    level = np.maximum(level, typical / _DEEPEST)
    # ln f  =  ln level + (f - level) / level,  to first order
    return curve._with(flux=np.log(level) + curve.flux / level - 1, error=curve.error / level)


def fit_delay(
    a: Curve,
    b: Curve,
    *,
    lags: Range | None = None,
    model: Model | str = LENS,
    effective_samples: int = 500,
    max_steps: int = 600,
    seed: Seed = None,
) -> Delay:
    """Sample the posterior of the delay between two images of a lensed quasar.

    In the logarithm of the flux, both images are one damped random walk with no smoothing. Each has
    its own level, its own microlensing (a Matern-3/2 background), its own short-lived correlated
    errors, and a free factor on its quoted ones.

    Timing far within a cadence leans on the walk's roughness, and on errors that the two images do
    not share. So the samples are spread about their median, to add 4% of the cadence in
    quadrature to the error. ``parameters["lag"]`` has them as they were.
    On dense and precise real curves the error can still be several times too small. With three
    images or more, use :func:`fit_delays`, which checks that.

    Args:
        a: The fluxes of one image.
        b: Those of another. The delay is positive if this one is later.
        lags: As for :func:`fit_lag`. So too ``effective_samples``, ``max_steps`` and ``seed``.
        model: Another model for the logarithms. Its ``scale`` is held at one.

    Returns:
        A :class:`Delay`, in days.
    """
    first, second, lags = calibrated_pair(a, b, lags)
    effort = check_effort(effective_samples, max_steps)
    pair = Pair(logarithm(first), logarithm(second), lags)
    found = Problem(as_model(model), pair, fixed={"scale": 1.0}).fit(effort, *recorded(seed))
    warn_about([found], "lens", effort)
    delay = Delay(**{each.name: getattr(found, each.name) for each in fields(found)})
    return widened(delay, _TIMING * min(first.cadence, second.cadence))
