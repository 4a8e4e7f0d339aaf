"""The damped random walk: its fit to one curve, and its realizations, by celerite2."""

import math
from typing import NamedTuple

import celerite2
import numpy as np
from celerite2 import GaussianProcess, driver
from celerite2.driver import LinAlgError
from celerite2.terms import RealTerm, Term
from scipy.optimize import brentq, minimize, minimize_scalar

from ..base.checks import Array, InputError, Range, check_positive, in_angstroms, in_days, in_unit
from .curves import LightCurve
from .pair import check_curve


class DRW(NamedTuple):
    r"""A damped random walk, with covariance :math:`\sigma^2 e^{-|\Delta t| / \tau}`."""

    sigma: float
    tau: float


def drw(sigma: float, tau: float) -> celerite2.terms.Term:
    """The damped random walk as a celerite2 term.

    Args:
        sigma: Its standard deviation, in any unit of flux.
        tau: Its time scale in days.

    Returns:
        A term that :func:`rmlib.simulate` takes as its ``process``.
    """
    return celerite2.terms.RealTerm(a=sigma**2, c=1 / tau)


_NUDGES = 1e-7 * np.array([[0, 0], [1, 0], [0, 1]])  # of two coordinates, for their slopes


def tau_range(curve: LightCurve) -> Range:
    """Below the cadence a walk is white noise, and far above the span it is undamped."""
    return curve.cadence, 10 * curve.span


def fit_drw(curve: LightCurve, *, tau: float | None = None) -> DRW:
    """The maximum-likelihood damped random walk, with the mean level marginalised.

    Args:
        curve: The light curve.
        tau: Fix the time scale, in days. Otherwise it lies between the cadence and ten times the
            span; a curve that is not many time scales long barely constrains it.

    Returns:
        A :class:`DRW`, with ``sigma`` in the curve's unit of flux and ``tau`` in days.
    """
    tau = in_days(tau)
    curve = check_curve(curve)
    unit = curve.flux.std()
    time = curve.time - curve.time[0]
    variance = (curve.error / unit) ** 2
    columns = np.column_stack([(curve.flux - curve.flux.mean()) / unit, np.ones(len(curve))])
    ones = np.ones((len(curve), 1))

    def sigma(log_step: float, tau: float) -> float:
        # The data fix the size of a step, sigma / sqrt(tau), whatever tau is.
        return math.exp(log_step) * math.sqrt(tau / curve.span)

    def cost(log_step: float, tau: float) -> float:
        # celerite2's driver, since its GaussianProcess would take five times as long to set up.
        rate, u = np.array([1 / tau]), sigma(log_step, tau) ** 2 * ones
        diagonal = u[:, 0] + variance
        d, w = driver.factor(time, rate, diagonal, u, ones, diagonal.copy(), ones.copy())
        white = driver.solve_lower(time, rate, u, w, columns, columns.copy())
        (squares, cross), (_, norm) = white.T / d @ white
        return 0.5 * (squares - cross**2 / norm + math.log(norm) + np.log(d).sum())

    def with_slopes(p: Array) -> tuple[float, Array]:
        here, *nudged = (cost(x, math.exp(y)) for x, y in p + _NUDGES)
        return here, (np.array(nudged) - here) / _NUDGES.max()

    steps = -3.0, 1 + 0.5 * math.log(10 * len(curve))
    if tau is not None:
        check_positive(tau=tau)
        log_step = minimize_scalar(cost, bounds=steps, args=(tau,), options={"xatol": 1e-3}).x
    else:
        bounds = [steps, np.log(tau_range(curve))]
        start = [1.0, math.log(max(curve.span / 4, curve.cadence))]
        log_step, log_tau = minimize(with_slopes, start, jac=True, bounds=bounds).x
        tau = math.exp(log_tau)
    return DRW(float(unit * sigma(log_step, tau)), float(tau))


def drw_timescale(*, wavelength: float, absolute_magnitude: float, mass: float) -> float:
    r"""The rest-frame time scale in days from the relation of MacLeod et al. (2010).

    .. math:: \log\tau = 2.4 + 0.17\log\frac{\lambda}{4000} + 0.03\,(M_i + 23)
              + 0.21\log\frac{M}{10^9}

    Args:
        wavelength: The rest-frame wavelength in angstroms.
        absolute_magnitude: The absolute magnitude in the i band.
        mass: The black hole's mass in solar masses.

    Returns:
        The time scale in days. Multiply it by 1 + z for the observed one.
    """
    wavelength = in_angstroms(wavelength)
    mass = in_unit(mass, "solMass")
    check_positive(wavelength=wavelength, mass=mass)
    brightness = 10 ** (2.4 + 0.03 * (absolute_magnitude + 23))
    return brightness * (wavelength / 4000) ** 0.17 * (mass / 1e9) ** 0.21


# Gaussian processes, and their realizations with and without data, in linear time.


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


def conditional_mean(
    term: Term, curve: LightCurve, grid: Array, flux: Array | None = None
) -> Array:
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
    excess = curve.flux - np.interp(curve.time, grid, prior) - noise
    return prior + conditional_mean(term, curve, grid, excess)
