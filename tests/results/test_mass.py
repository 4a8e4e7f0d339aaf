import pytest

import rmlib


def test_black_hole_mass():
    # One light day at 1,000 km/s is 1.952e5 solar masses.
    mass = rmlib.black_hole_mass(30, line_width=2000, virial_factor=4, redshift=2)
    assert mass == pytest.approx(1.952e5 * 10 * 4 * 4, rel=1e-3)
