import sys

import numpy as np
import pytest
import slow
from conftest import model_pair
from scipy import stats

import rmlib
from rmlib.core import iccf as sweeper
from rmlib.core.iccf import Correlator, draw_seeds, lag_grid, near_the_peak, simulate_peaks


def slow_ccf(continuum, line, lags):
    return slow.ccf(continuum.time, continuum.flux, line.time, line.flux, lags)


def slow_draw(correlator, seeds):
    first, second = (
        slow.resample(c.time, c.flux, c.error, *slow.picks_and_noise(seed, c.time.size))
        for c, seed in zip(correlator.curves, seeds, strict=True)
    )
    return slow.ccf(*first, *second, correlator.lags)


def test_ccf_matches_pyccf(peers):
    for continuum, line, case in peers:
        found = rmlib.ccf(continuum, line, case["ccf"]["lags"])
        np.testing.assert_allclose(found, case["ccf"]["r"], atol=1e-8, rtol=0)


def test_percentiles_match_pyccf(peers):
    continuum, line, case = peers[0]
    expected = case["frrss"]
    *lags, step = expected["lags"]
    found = rmlib.iccf(continuum, line, lags=lags, step=step, draws=40_000, seed=0)
    for name in ("centroid", "peak"):
        samples = getattr(found, name).samples
        for share, value in zip((0.16, 0.5, 0.84), expected[name], strict=True):
            error = np.sqrt(share * (1 - share) / expected["kept"])
            assert np.mean(samples < value) - 3 * error < share
            assert np.mean(samples <= value) + 3 * error > share
    failures = stats.binomtest(expected["draws"] - expected["kept"], 2000, found.failed / 40_000)
    assert failures.pvalue > 0.003


@pytest.mark.parametrize("seed", range(10))
def test_ccf_matches_interpolation_at_any_lags(seed):
    rng = np.random.default_rng(seed)
    curves = model_pair(seed, epochs=rng.integers(8, 80))
    lags = rng.uniform(-75, 75, 60)
    lags[:2] = -300, 300
    np.testing.assert_allclose(rmlib.ccf(*curves, lags), slow_ccf(*curves, lags), atol=1e-8)


@pytest.mark.parametrize("lags", [np.arange(-12, 12.1, 0.5), [0.0], [0.0, 3.0], [-3.0, 0.0]])
def test_points_exactly_on_the_ends_count(lags):
    curves = model_pair(1, times=[np.arange(30.0), np.arange(30.0)])
    np.testing.assert_allclose(rmlib.ccf(*curves, lags), slow_ccf(*curves, lags), atol=1e-10)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("lags", [(-30, 40), (-3, 13), (-45, 45)])
def test_every_draw_matches_a_slow_one(shared, lags):
    times = [np.arange(50.0)] * 2 if shared else None
    curves = model_pair(3, epochs=40, tau=10, times=times)
    grid = lag_grid(lags, 1)
    correlator = Correlator(*curves, grid)
    seeds = draw_seeds(19, np.random.default_rng(0))
    for seed, (top, peak, centroid, clipped) in zip(seeds, correlator(seeds)[0].T, strict=True):
        expected = slow.peak_and_centroid(grid, slow_draw(correlator, seed))
        assert top == pytest.approx(expected[0], abs=1e-8)
        if top < 1 - 1e-6:  # two points always give r = 1, at many lags
            assert (peak, None if clipped else centroid) == pytest.approx(expected[1:], abs=1e-7)


def test_random_numbers_have_the_right_distributions():
    seeds = draw_seeds(800, np.random.default_rng(0)).reshape(-1, 3)
    picks, noise = map(np.array, zip(*(slow.picks_and_noise(s, 60) for s in seeds), strict=True))
    assert stats.kstest(noise.ravel(), "norm").pvalue > 0.003
    assert stats.chisquare(np.bincount(picks.ravel(), minlength=60)).pvalue > 0.003
    assert abs(np.corrcoef(picks.ravel(), noise.ravel())[0, 1]) < 3 / np.sqrt(noise.size)


def test_fr_alone_depends_on_the_errors_and_rss_alone_does_not(pair):
    exact = [rmlib.LightCurve(c.time, c.flux, 1e-9) for c in pair]
    options = {"lags": (-20, 30), "step": 0.25, "draws": 50, "seed": 1}
    grid = lag_grid((-20, 30), 0.25)
    centroid = slow.peak_and_centroid(grid, slow_ccf(*pair, grid))[2]
    np.testing.assert_allclose(
        rmlib.iccf(*exact, resampling="FR", **options).centroid.samples, centroid, atol=1e-6
    )
    assert rmlib.iccf(*pair, resampling="FR", **options).centroid.samples.std() > 0.01
    first, second = (rmlib.iccf(*c, resampling="RSS", **options).centroid for c in (pair, exact))
    np.testing.assert_allclose(first.samples, second.samples)
    assert first.samples.std() > 0.01


def test_failed_draws_are_counted(pair):
    with pytest.warns(rmlib.RmlibWarning, match="all 101 ICCF draws failed"):
        clipped = rmlib.iccf(*pair, lags=(4, 6), draws=101, seed=0)
    assert (clipped.failed, clipped.clipped, clipped.peak.samples.size) == (101, 101, 0)
    assert rmlib.iccf(*pair, lags=(4, 6), draws=101, keep_clipped=True, seed=0).failed == 0
    strict = rmlib.iccf(*pair, lags=(-20, 30), draws=101, min_r=0.95, seed=0)
    assert 0 < strict.failed == 101 - strict.centroid.samples.size < 101


def test_the_default_cut_is_at_one_half(pair):
    flux = pair[1].flux + np.random.default_rng(0).normal(0, 0.9, 60)
    noisy = rmlib.LightCurve(pair[1].time, flux, 0.5)
    failed = [
        rmlib.iccf(pair[0], noisy, draws=400, seed=0, **cut).failed
        for cut in ({"min_r": 0.45}, {}, {"min_r": 0.5}, {"min_r": 0.55})
    ]
    assert failed[0] < failed[1] == failed[2] < failed[3]


def test_swapping_the_curves_flips_the_sign(pair):
    lags = np.linspace(-20, 20, 81)
    np.testing.assert_allclose(rmlib.ccf(*pair, lags), rmlib.ccf(*pair[::-1], -lags), atol=1e-10)
    forward, backward = (rmlib.iccf(*c, seed=0).centroid.lag for c in (pair, pair[::-1]))
    assert forward == pytest.approx(5, abs=1.5)
    assert backward == pytest.approx(-forward, abs=0.1)


@pytest.mark.parametrize("apart", [0, 1e-9])
def test_repeated_epochs_are_averaged(pair, apart):
    c, line = pair
    lags = np.linspace(-20, 20, 41)
    twice = rmlib.LightCurve(np.r_[c.time, c.time + apart], np.r_[c.flux + 1, c.flux - 1], 0.1)
    np.testing.assert_allclose(rmlib.ccf(twice, line, lags), rmlib.ccf(c, line, lags), atol=1e-8)


def test_long_curves_are_swept_in_tiles():
    rng = np.random.default_rng(0)
    grid = np.linspace(-20, 20, 9)
    time = np.sort(rng.choice(3000, (2, 1400)).astype(float))
    curves = [rmlib.LightCurve(t, np.sin(t / 9) + rng.normal(0, 0.3, 1400), 0.3) for t in time]
    correlator = Correlator(*curves, grid)
    assert correlator._crossings.tile < correlator.curves[0][0].size / 2
    seeds = draw_seeds(8, rng)
    for seed, r in zip(seeds, correlator(seeds)[1].T, strict=True):
        np.testing.assert_allclose(r, slow_draw(correlator, seed), atol=1e-9)


@pytest.mark.plumbing
def test_the_default_range_grows_to_hold_the_peak():
    time = np.arange(100.0)
    curves = [rmlib.LightCurve(time, np.exp(-(((time - at) / 22) ** 2)), 0.01) for at in (35, 62)]
    found = rmlib.iccf(*curves, draws=200, seed=0)
    assert (found.clipped, found.lags[-1] > 33) == (0, True)
    with pytest.warns(rmlib.RmlibWarning, match="ICCF draws failed: (19[7-9]|200) are clipped"):
        rmlib.iccf(*curves, lags=(-33, 33), draws=200, seed=0)


def test_a_handful_of_draws_gives_no_lag(pair):
    def failing(min_r):
        return rmlib.iccf(*pair, lags=(-20, 30), draws=2000, min_r=min_r, seed=0)

    with pytest.warns(rmlib.RmlibWarning, match="nearly all"):
        found = next(f for r in np.arange(0.95, 1, 0.002) if (f := failing(r)).failed > 1960)
    assert found.failed < 2000
    assert np.isnan(found.centroid.lag)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("margin", [3, 0])
def test_sweeping_near_the_peak_changes_no_draw(seed, margin, monkeypatch):
    """With no margin, half of the runs leave the stretch and are swept again."""
    curves = model_pair(seed, epochs=120, span=200, tau=15, noise=0.15)
    whole = Correlator(*curves, lag_grid((-60, 60), 0.25))
    monkeypatch.setattr(sweeper, "_RUN", margin)
    stretches = near_the_peak(whole.pilot(12), 0.8)
    assert sum(near.stop - near.start for near in stretches) < whole.lags.size / 2
    found = simulate_peaks(whole, 523, 0.8, np.random.default_rng(0))
    np.testing.assert_allclose(
        found, whole(draw_seeds(523, np.random.default_rng(0)))[0], atol=1e-7
    )


def test_rival_peaks_are_swept_without_the_lags_between():
    rng = np.random.default_rng(0)
    time = np.sort(rng.uniform(0, 300, 200))
    curves = [rmlib.LightCurve(time, np.sin(time / 8) + rng.normal(0, 0.2, 200), 0.2) for _ in "cl"]
    whole = Correlator(*curves, lag_grid((-70, 70), 0.1))
    assert len(near_the_peak(whole.pilot(12), 0.8)) == 3
    found = simulate_peaks(whole, 500, 0.8, np.random.default_rng(0))
    assert set(np.round(found[1] / 50)) == {-1, 0, 1}
    np.testing.assert_allclose(
        found, whole(draw_seeds(500, np.random.default_rng(0)))[0], atol=1e-7
    )


def test_a_range_too_long_to_sweep_is_cut_to_the_peak(monkeypatch):
    time = np.arange(2400.0)
    walk = rmlib.LightCurve(time, 0 * time, 0.1)
    made = rmlib.simulate(walk, lag=300, width=2, process=rmlib.processes.drw(1, 20), seed=0)
    monkeypatch.setattr(sys.modules["rmlib.core.iccf"], "MAX_CROSSINGS", 1_000_000)
    with pytest.warns(rmlib.RmlibWarning, match="too long to search -800 to 800 d"):
        found = rmlib.iccf(made.continuum, made.line, draws=40, seed=0)
    assert np.ptp(found.lags) < 100
    assert found.centroid.lag == pytest.approx(300, abs=0.5)


def test_the_ccf_needs_no_errors_and_warns_of_a_range_with_a_step(pair):
    bare = [(curve.time, curve.flux) for curve in pair]
    assert rmlib.ccf(*bare, [0, 5]) == pytest.approx(rmlib.ccf(*pair, [0, 5]), abs=1e-12)
    with pytest.warns(rmlib.RmlibWarning, match="three lags"):
        rmlib.ccf(*pair, (-20, 30, 0.5))
