import numpy as np
import pytest
import slow

import rmlib
from rmlib.echo.zdcf import peak_likelihood


def test_zdcf_matches_a_plain_loop(pair):
    found = rmlib.zdcf(*pair, lags=(-200, 200), draws=0)
    bins = [np.array(b).T for b in slow.discrete_bins(pair[0].time, pair[1].time, 11)]
    r = [
        np.corrcoef(pair[0].flux[i.astype(int)], pair[1].flux[j.astype(int)])[0, 1]
        for _, i, j in bins
    ]
    np.testing.assert_allclose([found.lags, found.r], [[b[0].mean() for b in bins], r], atol=1e-9)
    assert found.low < found.lag < found.high
    assert found.lag == pytest.approx(5, abs=2)


def test_the_peaks_likelihood_matches_random_draws():
    z = np.array([1.0, 1.4, 0.9, -3])
    spread = np.array([0.3, 0.2, 0.5, 0.3])
    winners = np.random.default_rng(0).normal(z, spread, (100_000, 4)).argmax(axis=1)
    np.testing.assert_allclose(
        peak_likelihood(z, spread), np.bincount(winners, minlength=4) / 1e5, atol=0.006
    )


def test_a_peak_at_the_edge_of_the_range_is_named():
    with pytest.warns(rmlib.RmlibWarning, match="edge of the range"):
        found = rmlib.zdcf(*rmlib.example(), lags=(6, 30), seed=0)
    assert found.low == found.lag


def test_a_long_campaign_keeps_the_resolution_of_its_cadence():
    like = rmlib.LightCurve(np.arange(5000.0), np.full(5000, 10.0), 0.05)
    made = rmlib.simulate(like, lag=5, width=0.5, process=rmlib.processes.drw(1, 20), seed=0)
    found = rmlib.zdcf(made.continuum, made.line, lags=(-20, 20), draws=5)
    assert found.lags.size >= 39
    assert found.lag == pytest.approx(5, abs=0.1)
