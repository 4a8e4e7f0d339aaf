import astropy.units as u
import numpy as np
import pytest
from conftest import model_pair, near, save

import rmlib
from rmlib.observer.parser import main


def test_black_hole_mass():
    # One light day at 1,000 km/s is 1.952e5 solar masses.
    mass = rmlib.black_hole_mass(30, line_width=2000, virial_factor=4, redshift=2)
    assert mass == pytest.approx(1.952e5 * 10 * 4 * 4, rel=1e-3)


def test_a_mass_has_the_errors_of_the_lag_the_width_and_the_factor():
    lags = rmlib.Estimate(10 * np.exp(np.random.default_rng(0).normal(0, 0.1, 20_000)))
    plain = rmlib.black_hole_mass(10, line_width=2000, virial_factor=4, redshift=0)
    errors = {"line_width_error": 100, "virial_factor_error": 0.8}
    mass = rmlib.black_hole_mass(lags, line_width=2000, virial_factor=4, redshift=0, **errors)
    assert mass.value == pytest.approx(plain, rel=0.01) and not mass.lower_limit
    # Shares add in quadrature, and the width's counts twice.
    assert np.log(mass.high / mass.low) / 2 == pytest.approx(np.sqrt(0.01 + 0.01 + 0.04), rel=0.03)
    alone = rmlib.black_hole_mass(lags.samples, line_width=2000, virial_factor=4, redshift=0)
    np.testing.assert_allclose(alone.samples, plain * lags.samples / 10)


def test_a_mass_takes_quantities_and_refuses_the_wrong_ones():
    found = rmlib.black_hole_mass(
        240 * u.h, line_width=2e6 * u.m / u.s, virial_factor=4, redshift=0
    )
    assert found == pytest.approx(
        rmlib.black_hole_mass(10, line_width=2000, virial_factor=4, redshift=0)
    )
    with pytest.raises(rmlib.InputError, match="give it in km/s"):
        rmlib.black_hole_mass(10, line_width=30 * u.AA, virial_factor=4, redshift=0)
    with pytest.raises(rmlib.InputError, match="zero or more"):
        rmlib.black_hole_mass(10, line_width=30, virial_factor=4, redshift=0, line_width_error=-1)


def test_a_mass_needs_a_redshift():
    with pytest.raises(rmlib.InputError, match="needs the redshift"):
        rmlib.black_hole_mass(10, line_width=2000, virial_factor=4)


WEIGH = {"line_width": 1000, "virial_factor": 1, "redshift": 0}


def test_a_result_is_weighed_by_its_median_lag_and_says_so(pair):
    found = rmlib.measure(*pair, draws=200)
    for result in found, found.flexible:
        mass = rmlib.black_hole_mass(result, **WEIGH)
        assert mass.value == pytest.approx(1.952e5 * found.lag, rel=1e-3) and near(found, 5, 0.5)
        assert repr(mass).endswith("from the median lag; centroids give about a tenth more>")
    assert repr(rmlib.black_hole_mass(found.centroid, **WEIGH)).endswith("from the centroid>")


@pytest.mark.plumbing
def test_unrelated_curves_have_no_mass_unless_the_user_vouches_for_them(folder, pair, capsys):
    save("l.txt", model_pair(7)[1])
    found = rmlib.measure("c.txt", "l.txt", lags=(0, 30), draws=200)
    for lag in found, found.mean_lag, found.peak, found.flexible:
        with pytest.raises(rmlib.InputError, match="echo is not established.*related=True"):
            rmlib.black_hole_mass(lag, **WEIGH)
    assert rmlib.black_hole_mass(found, related=True, **WEIGH).high > 0
    assert rmlib.tabulate(found, **WEIGH)["mass"].mask.all()
    command = "lag c.txt l.txt --lags 0 30 --draws 200 --line-width 1000 --virial-factor 1"
    for extra in [], ["--related"]:
        assert main([*command.split(), "--redshift", "0", *extra]) == 0
        text = capsys.readouterr().out
        assert ("\nMass: " in text) == ("There is no mass" not in text) == bool(extra)
