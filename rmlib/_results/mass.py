"""The virial mass of a black hole."""

from scipy import constants

from .._problems import InputError, check_positive

_SOLAR = 1.3271244e20  # G times the Sun's mass in m^3 / s^2, the IAU's nominal value


def check_redshift(redshift: float) -> None:
    if not -0.1 < redshift < 20:
        raise InputError(f"the redshift is {redshift}; give z, between -0.1 and 20, not a velocity")


def black_hole_mass(
    lag: float, *, line_width: float, virial_factor: float, redshift: float = 0.0
) -> float:
    r"""The mass :math:`f c \tau \Delta v^2 / G` in solar masses, with :math:`\tau` = lag / (1 + z).

    Args:
        lag: The observed lag in days.
        line_width: The rest-frame width of the line in km/s.
        virial_factor: f, which must suit the measure of width: dispersion or FWHM.
        redshift: The redshift z. Zero leaves the lag as observed.

    Returns:
        The mass in solar masses.
    """
    check_positive(lag=lag, line_width=line_width, virial_factor=virial_factor)
    check_redshift(redshift)
    radius = constants.c * constants.day * lag / (1 + redshift)
    return virial_factor * radius * (1000 * line_width) ** 2 / _SOLAR
