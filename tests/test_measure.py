import numpy as np
import pytest
from conftest import model_pair, near

import rmlib
from rmlib import LightCurve


def measure(*curves, **options):
    return rmlib.measure(*curves, **{"draws": 200, "seed": 0} | options)


@pytest.fixture(scope="module")
def example_fit(pair):
    return measure(*pair)


def test_a_clean_pair_has_no_warnings(example_fit):
    assert example_fit.warnings == []
    assert (example_fit.detected, example_fit.false_alarm) == (True, 0.001)
    for estimate in [example_fit.flexible, *example_fit.estimates.values()]:
        assert near(estimate, 5, 2)


@pytest.mark.parametrize(
    "change",
    [
        lambda c: LightCurve(c.time[::-1], c.flux[::-1], c.error[::-1]),
        lambda c: LightCurve(c.time, c.flux * 1e-15, c.error * 1e-15),
        lambda c: LightCurve(c.time, c.flux * 1e15, c.error * 1e15),
        lambda c: LightCurve(c.time, c.flux - 1e4, c.error),
        lambda c: LightCurve(c.time + 2_458_000, c.flux, c.error),
    ],
)
def test_order_units_mean_and_origin_do_not_matter(pair, example_fit, change):
    found = measure(*map(change, pair))
    assert near(found.flexible, 5, 1)
    for name, expected in example_fit.estimates.items():
        # Rounding can send a chain elsewhere, so the posteriors agree within sampling error.
        tolerance = 0.1 * (expected.high - expected.low) if name in ("standard", "robust") else 1e-6
        assert found.estimates[name].lag == pytest.approx(expected.lag, abs=tolerance)
    assert found.log_bayes_factor == pytest.approx(example_fit.log_bayes_factor, abs=1)


@pytest.mark.parametrize("lags", [(-20, 20), None])
def test_repeated_epochs_and_a_gap_far_longer_than_tau(lags):
    time = np.r_[np.arange(0, 60, 2.0), np.arange(0, 60, 6.0), np.arange(9000, 9060, 2.0)]
    found = measure(*model_pair(1, times=[np.sort(time)] * 2, tau=15), lags=lags)
    for estimate in (found.posterior, found.robust, found.iccf.peak):
        assert [estimate.low, estimate.high] == pytest.approx([5, 5], abs=1)


@pytest.mark.plumbing
def test_a_coarse_step_leaves_the_peak_no_error_bar(pair):
    assert said(measure(*pair, lags=(-20, 30), step=5), "step is too coarse")


def said(found, words):
    return any(words in warning for warning in found.warnings)


def test_unrelated_curves_are_seldom_a_detection():
    found = [
        measure(model_pair(n, epochs=40)[0], model_pair(n + 1, epochs=40)[1]) for n in (1, 3, 5)
    ]
    assert sum(one.detected for one in found) <= 1
    assert measure(*model_pair(1, epochs=40)).detected
    for one in found:
        assert said(one, "close call") or said(one, "would look this good") != one.detected
    assert said(found[0], "ICCF draws failed")


@pytest.mark.plumbing
def test_a_shared_trend_spoils_the_centroid(pair):
    found = measure(*(LightCurve(c.time, c.flux + c.time / 15, c.error) for c in pair))
    assert said(found, "a trend sets the centroid")


def test_a_range_that_is_too_short(pair):
    found = measure(*pair, lags=(-3, 4.6))
    assert said(found, "clipped")
    assert said(found, "at the edge")
    assert found.posterior.low > 4
    assert found.estimates["centroid"] is None


def test_a_lag_that_falls_in_the_gaps():
    time = (np.arange(0, 80, 8.0) + 365 * np.arange(4)[:, None]).ravel()
    found = measure(*model_pair(0, times=[time, time], lag=180), lags=(-300, 300))
    assert said(found, "several modes")
    assert said(found, "Little overlap")


def test_the_reports_model_follows_the_data(pair, example_fit):
    times, signal, _ = example_fit.prediction
    for curve, draws in zip(pair, signal.swapaxes(0, 1), strict=True):
        model = np.interp(curve.time, times, draws.mean(axis=0))
        assert np.sqrt(np.mean((curve.flux - model) ** 2)) < 1.2 * curve.error.mean()


def test_a_background_makes_the_lags_disagree_until_it_is_detrended():
    continuum, line = model_pair(4, epochs=120, tau=100, noise=0.03)
    bent = LightCurve(line.time, line.flux + 3 * (line.time / 50 - 1) ** 2, line.error)
    assert said(measure(continuum, bent, lags=(-15, 25)), "lags disagree")
    found = measure(continuum, bent, lags=(-15, 25), detrend=2)
    assert not said(found, "lags disagree")
    flat = rmlib.ccf(continuum.detrended(2), line.detrended(2), found.iccf.lags)
    np.testing.assert_allclose(found.iccf.r, flat, atol=1e-9)


def test_errors_that_are_too_small_narrow_the_window(pair):
    found = measure(*(LightCurve(c.time, c.flux, c.error / 10) for c in pair), lags=(0, 10))
    assert said(found, "standard model fits a transfer function far narrower")


def test_the_odds_favour_an_echo_and_not_an_unrelated_line(pair, example_fit):
    assert example_fit.log_bayes_factor > 10
    other = measure(pair[0], model_pair(7)[1])
    assert other.log_bayes_factor < 0 and not other.detected


def test_swapped_files_are_found_and_named(pair):
    found = measure(*pair[::-1])
    assert near(found.core, -5, 1) and found.detected
    assert "were swapped" in found.warnings[0]
    assert not said(measure(*pair[::-1], lags=(-20, 0)), "were swapped")
