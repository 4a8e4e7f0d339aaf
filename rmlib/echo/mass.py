"""The virial mass of a black hole."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import constants
from scipy.special import ndtri

from ..base.checks import Array, InputError, check_positive, generator, in_days, in_unit
from ..core.estimate import Estimate, Quantity
from .measurement import Measurement
from .posterior import Posterior
from .result import LAGS, Lag
from .significance import verdict_on

_SOLAR = 1.3271244e20  # G times the Sun's mass in m^3 / s^2, the IAU's nominal value
_DRAWS = 4000  # for a lag that is one number


@dataclass(frozen=True, eq=False, repr=False)
class Mass(Quantity):
    """What :func:`black_hole_mass` returns for a fit: ``samples`` in solar masses.

    Their median is ``value``, and their 16th and 84th percentiles are ``low`` and ``high``.

    Attributes:
        limit: ``"lower"`` if the lag is only a lower limit, and then quote ``low``. ``"upper"`` if
            it is only an upper one or its interval reaches zero, and then quote ``high``. Either
            holds with a probability of 84%.
        basis: The lag that it is from, such as ``"median_lag"``, if that is known.
    """

    name: str = "mass"
    unit: str = "Msun"
    limit: str = ""
    basis: str = ""

    @property
    def upper_limit(self) -> bool:
        """Whether its ``limit`` is ``"upper"``."""
        return self.limit == "upper"

    def __repr__(self) -> str:
        return f"<mass {mass_text(self.value, self.low, self.high, self.limit, self.basis)}>"

    @property
    def lower_limit(self) -> bool:
        """Whether its ``limit`` is ``"lower"``."""
        return self.limit == "lower"


def basis_text(basis: str) -> str:
    """Which lag a mass is from. Published virial factors were calibrated on centroids."""
    more = "; centroids give about a tenth more" if basis == "median_lag" else ""
    return f"from the {LAGS[basis]}{more}"


def mass_text(value: float, low: float, high: float, limit: str, basis: str) -> str:
    text = f"{value:.2e} Msun ({low:.2e} to {high:.2e})"
    if limit:
        text = f"at least {low:.1e} Msun" if limit == "lower" else f"at most {high:.1e} Msun"
    return f"{text}, {basis_text(basis)}" if basis else text


def unestablished(verdict: str) -> str:
    """Why there is no mass from an echo with this verdict."""
    return (
        f"the echo is {verdict.replace('close', 'a close')}; if you know that the curves are "
        "related, give --related (related=True in Python)"
    )


def _check_echo(source: Any) -> None:
    """Refuse to weigh a result whose echo is not established. A bare fit is tested now."""
    chance = source.false_alarm if isinstance(source, Measurement) else verdict_on(source)[1]
    if chance.verdict != "established":
        raise InputError(f"there is no mass, because {unestablished(chance.verdict)}")


def check_redshift(redshift: float) -> None:
    if not (isinstance(redshift, Real) and -0.1 < redshift < 20):
        raise InputError(f"the redshift is {redshift!r}; give z, from -0.1 to 20, not a velocity")


def _spread(value: float, error: float, name: str, quantiles: Array) -> Array:
    """Log-normal draws, which are never negative, with this median and half of their 68% range."""
    if not (isinstance(error, Real) and 0 <= error < math.inf):
        raise InputError(f"the error of the {name} is {error}; give a finite number, zero or more")
    return value * np.exp(math.asinh(error / value) * quantiles)


def _lags(lag: Any) -> Array:
    """The samples of a result's lag, in days."""
    if isinstance(lag, Quantity) and lag.unit != "light days":
        raise InputError(f"{lag!r} is no lag; give a lag, or a fit or a measurement")
    samples = in_days(getattr(lag, "samples", lag))
    try:
        lags = np.asarray(samples, float)[~np.ma.getmaskarray(lag) if np.ma.isMA(lag) else ...]
    except (TypeError, ValueError):
        raise InputError(f"cannot use {lag!r}; give a lag, or a fit or a measurement") from None
    if not (lags.size and np.isfinite(lags).all() and np.percentile(lags, 84) > 0):
        raise InputError(f"the lag is {lag!r}; give a finite number above zero, or a fit with one")
    return lags


def black_hole_mass(
    lag: Any,
    *,
    line_width: float,
    virial_factor: float,
    redshift: float | None = None,
    line_width_error: float = 0.0,
    virial_factor_error: float = 0.0,
    related: bool = False,
) -> Any:
    r"""The mass :math:`f c \tau \Delta v^2 / G` in solar masses, with :math:`\tau` = lag / (1 + z).

    The virial factor must go with the measure of width. For H-beta's line dispersion it is
    about 4.5, and for its FWHM about 1.1, each to some 30% (Woo et al. 2015). The first with a
    FWHM gives four times the mass. Those are means, about which single objects scatter further.

    A measurement or a fit stands for its median lag. Those factors were calibrated on the ICCF's
    centroids, which give about a tenth more; give ``found.centroid`` for that.

    Args:
        lag: The observed lag: a :class:`Measurement`, a fit or any :class:`Estimate`; samples in
            days; or one number.
        line_width: The rest-frame width of the line in km/s.
        virial_factor: The factor f, which stands for the geometry of the gas.
        redshift: The redshift z, which is needed. Zero leaves the lag as observed.
        line_width_error: The width's error in km/s.
        virial_factor_error: The error of f. Both are taken as log-normal, and independent.
        related: You know that the curves are related. Otherwise a result's lag is refused unless
            its echo is established.

    Returns:
        A :class:`Mass`, with all three errors. For one number and no errors, a float.
    """
    width, width_error = in_unit((line_width, line_width_error), "km/s")
    check_positive(line_width=width, virial_factor=virial_factor)
    if 1000 * width >= constants.c:
        raise InputError(f"a line width of {width:g} km/s is faster than light; give it in km/s")
    if redshift is None:
        raise InputError("a mass needs the redshift; give it, or zero to leave the lag as observed")
    redshift = in_unit(redshift, "")
    check_redshift(redshift)
    lag = lag.median_lag if isinstance(lag, Measurement | Posterior) else lag
    if isinstance(lag, Lag) and not related:
        _check_echo(lag.source)
    lags = _lags(lag)
    radius = constants.c * constants.day * lags / (1 + redshift)
    if not (lags.ndim or width_error or virial_factor_error):
        return float(virial_factor * radius * (1000 * width) ** 2 / _SOLAR)

    # Evenly spaced quantiles in a fixed order add little noise, and need no seed.
    count = lags.size if lags.size > 1 else _DRAWS
    quantiles = ndtri((np.arange(count) + 0.5) / count)
    rng = generator(0)
    widths = _spread(width, width_error, "line width", rng.permutation(quantiles))
    factors = _spread(virial_factor, virial_factor_error, "factor", rng.permutation(quantiles))
    masses = factors * radius.ravel() * (1000 * widths) ** 2 / _SOLAR
    limit = "upper" if Estimate(masses).low <= 0 else getattr(lag, "limit", "")
    return Mass(masses, limit=limit, basis=lag.name if isinstance(lag, Lag) else "")
