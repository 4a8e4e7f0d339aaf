import numpy as np
import pytest
from conftest import model_pair, near
from scipy import stats

import rmlib
from rmlib import parts
from rmlib.core.pair import check_pair
from rmlib.echo.outliers import find_outliers, outliers_of

NIGHTS = np.arange(120.0)
BAD = [17, 60, 61, 101]
OPTIONS = {"lags": (-10, 30), "model": "flexible", "seed": 0}


def nightly(seed=0):
    return model_pair(seed, times=[NIGHTS, NIGHTS + 0.1], tau=100, noise=0.1)


def plus(curve, extra):
    return rmlib.LightCurve(curve.time, curve.flux + extra, curve.error, name=curve.name)


def spoilt(curve):
    extra = np.zeros(len(curve))
    extra[BAD] = 2.0, -2.5, 1.8, -2.2
    return plus(curve, extra)


def test_outliers_are_found_named_and_cost_nothing():
    continuum, line = nightly()
    clean = rmlib.fit_lag(continuum, line, **OPTIONS)
    dirty = rmlib.fit_lag(continuum, spoilt(line), **OPTIONS)
    assert "Outliers left out: 4 of light curve, at 17.1, 60.1, 61.1, 101.1." in dirty.notes
    assert not dirty.warnings
    assert [np.flatnonzero(flags).tolist() for flags in dirty.outliers] == [[], BAD]
    assert np.abs(dirty.residuals[1][BAD]).min() > 8
    assert [len(curve) for curve in (dirty.curves[1], dirty.kept[1])] == [120, 116]
    assert near(dirty, 5, 0.6)
    assert dirty.high - dirty.low < 1.4 * (clean.high - clean.low)


def test_a_model_without_the_part_keeps_them():
    continuum, line = nightly()
    model = rmlib.Model.preset("flexible").without(parts.Outliers)
    found = rmlib.fit_lag(continuum, spoilt(line), **OPTIONS | {"model": model})
    assert not np.concatenate(found.outliers).any()
    assert np.median(found.parameters["line_error_scale"]) > 2
    assert any("does not describe the data" in warning for warning in found.warnings)


@pytest.mark.plumbing  # The screen reads the data through celerite2, which is not blinded.
def test_clean_curves_and_flares_have_none_but_spoilt_ones_do():
    flare = 1.5 * np.exp(-(((NIGHTS - 50) / 1.5) ** 2) / 2)
    curves = [nightly(seed)[0] for seed in range(10)]
    assert sum(find_outliers(curve).any() for curve in curves) <= 1
    assert sum(find_outliers(plus(curve, flare)).any() for curve in curves) <= 1
    noisy = plus(curves[0], np.random.default_rng(0).normal(0, 0.5, 120))
    assert not find_outliers(noisy).any()
    assert find_outliers(spoilt(curves[0]))[BAD].all()


@pytest.mark.plumbing
def test_a_lone_point_after_a_gap_is_no_outlier():
    curve = nightly()[0]
    for day, expected in (160, False), (120, True):
        flux = np.append(curve.flux, curve.flux[-1] + 4)
        longer = rmlib.LightCurve(np.append(curve.time, day), flux, 0.1)
        assert find_outliers(longer)[-1] == expected


def test_the_false_alarm_probability_discounts_them():
    continuum, line = model_pair(3, times=[NIGHTS, NIGHTS + 0.1], tau=100, noise=0.3)
    wild = plus(line, 5 * (spoilt(line).flux - line.flux))
    assert rmlib.false_alarm(continuum, wild, seed=0) < 0.01
    assert rmlib.false_alarm(continuum, wild, keep_outliers=True, seed=0) > 0.01


@pytest.mark.plumbing
@pytest.mark.parametrize("height, found", [(3, False), (5, True)])
def test_the_threshold_lets_one_clean_curve_in_fifty_have_an_outlier(height, found):
    """For 400 points, that is at 4.1 sigma. The source is so slow that only noise matters."""
    assert stats.t.isf(0.02 / 400 / 2, 395) == pytest.approx(4.1, abs=0.01)
    time = np.arange(400.0)
    noise = np.random.default_rng(0).normal(size=400)
    noise[198:203] = 0, 0, height, 0, 0
    flags = find_outliers(rmlib.LightCurve(time, 2 * np.sin(time / 100) + noise, 1))
    assert np.flatnonzero(flags).tolist() == ([200] if found else [])


def test_outliers_count_in_the_evidence_as_rare_and_wide():
    continuum, line = nightly()
    dirty = rmlib.fit_lag(continuum, spoilt(line), **OPTIONS)
    kept = rmlib.fit_lag(*dirty.kept, **OPTIONS | {"model": dirty.model.without(parts.Outliers)})
    rest = dirty.kept[1].flux
    offsets = spoilt(line).flux[BAD] - rest.mean()
    density = 0.01 * stats.norm.pdf(offsets, scale=np.hypot(offsets, rest.std()))
    expected = np.log(density * np.sqrt(2 * np.pi)).sum()  # Our likelihoods have no 2 pi.
    assert dirty.log_evidence - kept.log_evidence == pytest.approx(expected)
    assert near(dirty, 5, 0.6)


def spiked(curve, epochs):
    return plus(curve, 2.5 * np.isin(np.arange(len(curve)), epochs))


@pytest.mark.plumbing
@pytest.mark.parametrize(
    "echoes, left_out",
    [([25, 52, 76, 105], 0), ([25, 52, 76, 90], 1), ([25, 60, 90, 111], 4), ([20, 47, 71, 100], 4)],
)
def test_flares_at_one_lag_are_no_outliers_unless_that_lag_is_zero(echoes, left_out):
    continuum, line = nightly()
    pair = check_pair(spiked(continuum, [20, 47, 71, 100]), spiked(line, echoes), None)
    assert [flags.sum() for flags in outliers_of(pair)] == [left_out] * 2


def test_flares_alone_give_a_lag_and_a_detection():
    rng = np.random.default_rng(0)
    quiet = [rmlib.LightCurve(NIGHTS, rng.normal(10, 0.1, 120), 0.1) for _ in range(2)]
    found = rmlib.measure(*map(spiked, quiet, ([20, 47, 71], [25, 52, 76])), draws=8, seed=0)
    assert near(found.core, 5, 0.3) and found.false_alarm < 0.01
