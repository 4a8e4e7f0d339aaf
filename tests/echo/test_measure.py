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
        tolerance = 1e-6 if name in ("centroid", "peak") else 0.15 * (expected.high - expected.low)
        assert found.estimates[name].lag == pytest.approx(expected.lag, abs=tolerance)
    assert found.log_bayes_factor == pytest.approx(example_fit.log_bayes_factor, abs=1)


@pytest.mark.parametrize("lags", [(-20, 20), None])
def test_repeated_epochs_and_a_gap_far_longer_than_tau(lags):
    time = np.r_[np.arange(0, 60, 2.0), np.arange(0, 60, 6.0), np.arange(9000, 9060, 2.0)]
    found = measure(*model_pair(1, times=[np.sort(time)] * 2, tau=15), lags=lags)
    for estimate in (found, found.standard, found.peak):
        assert [estimate.low, estimate.high] == pytest.approx([5, 5], abs=1)


def said(found, words):
    return any(words in warning for warning in found.warnings)


def test_unrelated_curves_are_seldom_a_detection():
    found = [
        measure(model_pair(n, epochs=40)[0], model_pair(n + 1, epochs=40)[1]) for n in (1, 3, 5)
    ]
    assert sum(one.detected for one in found) <= 1
    assert measure(*model_pair(1, epochs=40)).detected
    for one in found:
        assert said(one, "would look this good") == (one.verdict == "not established")
        assert one.detected or "within {:g} to {:g} d".format(*one.flexible.lags) in repr(one)


def test_there_is_no_centroid_where_a_trend_sets_it_until_that_is_removed(pair):
    rising = [LightCurve(c.time, c.flux + c.time / 15, c.error) for c in pair]
    found = measure(*rising)
    assert near(found, 5, 1) and np.isnan(found.centroid.lag)
    assert "There is no centroid, because a trend sets it" in " ".join(found.notes)
    flat = measure(*rising, detrend=1)
    assert near(flat.centroid, 5, 2)
    expected = rmlib.ccf(*(curve.detrended(1) for curve in rising), flat.iccf.lags)
    np.testing.assert_allclose(flat.iccf.r, expected, atol=1e-9)


def test_a_lag_at_the_edge_of_its_range_is_a_limit(pair):
    found = measure(*pair, lags=(-3, 4.6))
    assert found.limit == "lower" and 4 < found.low < 4.6 and said(found, "at the edge")
    assert repr(found).startswith(f"<Measurement: median lag at least {found.low:.3g} d")
    assert found.estimates["centroid"] is None and "cuts off the peak" in " ".join(found.notes)


def test_a_lag_that_falls_in_the_gaps():
    time = (np.arange(0, 80, 8.0) + 365 * np.arange(4)[:, None]).ravel()
    found = measure(*model_pair(0, times=[time, time], lag=180), lags=(-300, 300))
    assert said(found.standard, "several modes") and said(found.standard, "Little overlap")
    assert found.warnings


def test_the_reports_model_follows_the_data(pair, example_fit):
    times, signal, _ = example_fit.prediction
    for curve, draws in zip(pair, signal.swapaxes(0, 1), strict=True):
        model = np.interp(curve.time, times, draws.mean(axis=0))
        assert np.sqrt(np.mean((curve.flux - model) ** 2)) < 1.2 * curve.error.mean()


def test_the_odds_favour_an_echo_and_not_an_unrelated_line(pair, example_fit):
    assert example_fit.log_bayes_factor > 10
    other = measure(pair[0], model_pair(7)[1])
    assert other.log_bayes_factor < 0 and not other.detected


def test_swapped_files_are_found_and_named(pair):
    found = measure(*pair[::-1])
    assert near(found.core, -5, 1) and found.detected
    assert "were swapped" in found.warnings[0]
    assert not said(measure(*pair[::-1], lags=(-20, 0)), "were swapped")
