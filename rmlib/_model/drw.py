"""The damped random walk of a single curve."""

import math
from typing import NamedTuple

import celerite2
import numpy as np
from scipy.optimize import minimize, minimize_scalar

from .._basics import Range, in_angstroms, in_days, in_unit
from .._curves import LightCurve, check_curve
from .._io import Curve, as_curve
from .._problems import check_positive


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


def tau_range(curve: LightCurve) -> Range:
    """Below the cadence a walk is white noise, and far above the span it is undamped."""
    return curve.cadence, 10 * curve.span


def fit_drw(curve: Curve, *, tau: float | None = None) -> DRW:
    """The maximum-likelihood damped random walk, with the mean level marginalised.

    Args:
        curve: The light curve.
        tau: Fix the time scale, in days. Otherwise it lies between the cadence and ten times the
            span; a curve that is not many time scales long barely constrains it.

    Returns:
        A :class:`DRW`, with ``sigma`` in the curve's unit of flux and ``tau`` in days.
    """
    tau = in_days(tau)
    curve = check_curve(as_curve(curve))
    unit = curve.flux.std()
    time = curve.time - curve.time[0]
    variance = (curve.error / unit) ** 2
    columns = np.column_stack([(curve.flux - curve.flux.mean()) / unit, np.ones(len(curve))])
    process = celerite2.GaussianProcess(drw(1, 1))

    def sigma(log_step: float, tau: float) -> float:
        # The data fix the size of a step, sigma / sqrt(tau), whatever tau is.
        return math.exp(log_step) * math.sqrt(tau / curve.span)

    def cost(log_step: float, tau: float) -> float:
        process.kernel = drw(sigma(log_step, tau), tau)
        process.compute(time, diag=variance, quiet=True, check_sorted=False)
        if not math.isfinite(without_level := process.log_likelihood(columns[:, 0])):
            return 1e300
        cross, norm = process.apply_inverse(columns[:, 1]) @ columns
        return 0.5 * (math.log(norm) - cross**2 / norm) - without_level

    steps = -3.0, 1 + 0.5 * math.log(10 * len(curve))
    if tau is not None:
        check_positive(tau=tau)
        log_step = minimize_scalar(cost, bounds=steps, args=(tau,), options={"xatol": 1e-3}).x
    else:
        bounds = [steps, np.log(tau_range(curve))]
        start = [1.0, math.log(max(curve.span / 4, curve.cadence))]
        log_step, log_tau = minimize(lambda p: cost(p[0], math.exp(p[1])), start, bounds=bounds).x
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
