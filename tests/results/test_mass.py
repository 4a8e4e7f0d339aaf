import astropy.units as u
import numpy as np
import pytest

import rmlib


def test_black_hole_mass():
    # One light day at 1,000 km/s is 1.952e5 solar masses.
    mass = rmlib.black_hole_mass(30, line_width=2000, virial_factor=4, redshift=2)
    assert mass == pytest.approx(1.952e5 * 10 * 4 * 4, rel=1e-3)


def test_a_mass_has_the_errors_of_the_lag_the_width_and_the_factor():
    lags = rmlib.Estimate(10 * np.exp(np.random.default_rng(0).normal(0, 0.1, 20_000)))
    plain = rmlib.black_hole_mass(10, line_width=2000, virial_factor=4)
    errors = {"line_width_error": 100, "virial_factor_error": 0.8}
    mass = rmlib.black_hole_mass(lags, line_width=2000, virial_factor=4, **errors)
    assert mass.value == pytest.approx(plain, rel=0.01) and not mass.lower_limit
    # Shares add in quadrature, and the width's counts twice.
    assert np.log(mass.high / mass.low) / 2 == pytest.approx(np.sqrt(0.01 + 0.01 + 0.04), rel=0.03)
    alone = rmlib.black_hole_mass(lags.samples, line_width=2000, virial_factor=4)
    np.testing.assert_allclose(alone.samples, plain * lags.samples / 10)


def test_a_mass_takes_quantities_and_refuses_the_wrong_ones():
    found = rmlib.black_hole_mass(240 * u.h, line_width=2e6 * u.m / u.s, virial_factor=4)
    assert found == pytest.approx(rmlib.black_hole_mass(10, line_width=2000, virial_factor=4))
    with pytest.raises(rmlib.InputError, match="give it in km/s"):
        rmlib.black_hole_mass(10, line_width=30 * u.AA, virial_factor=4)
    with pytest.raises(rmlib.InputError, match="zero or more"):
        rmlib.black_hole_mass(10, line_width=30, virial_factor=4, line_width_error=-1)
