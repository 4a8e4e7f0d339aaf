import numpy as np
import pytest
import slow
from conftest import model_pair

import rmlib


def test_drw_fit_maximises_the_dense_likelihood():
    curve = model_pair(5, epochs=150, tau=8)[0]
    lone = rmlib.LightCurve([0, 1], [0, 0], 1)

    def dense(sigma, tau):
        return slow.log_likelihood(curve, lone, sigma=sigma, tau=tau, lag=0, width=1, scale=0)

    sigma, tau = rmlib.fit_drw(curve)
    for a, b in [(1.03, 1), (0.97, 1), (1.1, 1.21), (0.9, 0.81)]:
        assert dense(a * sigma, b * tau) < dense(sigma, tau)
    assert rmlib.fit_drw(curve, tau=tau) == pytest.approx((sigma, tau), rel=0.01)


def test_drw_timescale():
    found = rmlib.drw_timescale(wavelength=400, absolute_magnitude=-21, mass=1e7)
    assert np.log10(found) == pytest.approx(2.4 - 0.17 + 0.06 - 0.42)
