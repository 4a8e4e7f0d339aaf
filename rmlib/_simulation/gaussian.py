"""Gaussian processes, and their realizations with and without data, in linear time."""

import math

import numpy as np
from celerite2 import GaussianProcess
from celerite2.driver import LinAlgError
from celerite2.terms import RealTerm, Term
from scipy.optimize import brentq

from .._basics import Array
from .._curves import LightCurve
from .._problems import InputError


def kepler(sigma: float, tau: float, cutoff: float, ratio: float) -> Term:
    """The DRW with its fastest variations removed (Yu et al. 2020, the "Kepler" process).

    Its covariance: sigma^2 [(1 + C) exp(-t / tau) - C exp(-t / tau_2)], C = tau_2 / (tau - tau_2).
    tau_2 is set so that, at t = cutoff, the squared structure function is ``ratio`` of the DRW's.

    Args:
        sigma: The amplitude, in any unit of flux.
        tau: The walk's time scale in days.
        cutoff: In days.
        ratio: From 0 to 1; the paper has 0.85.

    Returns:
        A celerite2 term.
    """

    def excess(short: float) -> float:
        c = short / (tau - short)
        return 1 + c - c * math.expm1(-cutoff / short) / math.expm1(-cutoff / tau) - ratio

    if excess(0.999 * tau) > 0:
        raise InputError(f"a cut-off of {cutoff:g} d is too long for tau = {tau:.3g} d; lower it")
    short = brentq(excess, 1e-6 * cutoff, 0.999 * tau)
    c = short / (tau - short)
    return RealTerm(a=sigma**2 * (1 + c), c=1 / tau) + RealTerm(a=-(sigma**2) * c, c=1 / short)


def _factorise(term: Term, time: Array, jitter: float = 1e-13) -> GaussianProcess:
    """A smooth process at close times is singular to rounding, so add a little white noise."""
    try:
        return GaussianProcess(term, t=time, diag=jitter * term.get_value(np.zeros(1))[0])
    except LinAlgError:
        if jitter > 1e-6:
            raise
        return _factorise(term, time, 100 * jitter)


def realization(term: Term, time: Array, rng: np.random.Generator) -> Array:
    """A draw from the prior at sorted times."""
    distinct, index = np.unique(time - time[0], return_inverse=True)
    return _factorise(term, distinct).dot_tril(rng.standard_normal(distinct.size))[index]


def predict(term: Term, curve: LightCurve, grid: Array, flux: Array | None = None) -> Array:
    """The conditional mean of signal plus mean level, given ``flux`` or the curve's own."""
    flux = curve.flux if flux is None else flux
    process = GaussianProcess(term, t=curve.time - grid[0], yerr=curve.error)
    weights = process.apply_inverse(np.ones(len(curve)))
    level = weights @ flux / weights.sum()
    return level + process.predict(flux - level, t=grid - grid[0])


def constrained(term: Term, curve: LightCurve, grid: Array, rng: np.random.Generator) -> Array:
    """A realization that agrees with a curve, on a regular grid that covers it.

    By Matheron's rule: draw from the prior, observe the draw, and add the prediction from what
    the real data have in excess. The uncertainty of the mean level is included.
    """
    prior = realization(term, grid, rng)
    # The draw exists on the grid alone. What interpolation to an epoch misses is added as noise:
    # exact for a DRW, and a negligible correction for a smoother process on a fine grid.
    step = grid[1] - grid[0]
    w = (curve.time - grid[0]) / step % 1
    at_zero, at_step = term.get_value(np.array([0, step]))
    left = term.get_value(w * step)
    right = term.get_value((1 - w) * step)
    missed = 2 * (at_zero - (1 - w) * left - w * right - w * (1 - w) * (at_zero - at_step))
    noise = rng.normal(0, np.sqrt(curve.error**2 + np.maximum(missed, 0)))
    return prior + predict(
        term, curve, grid, curve.flux - np.interp(curve.time, grid, prior) - noise
    )
