from dataclasses import replace

import numpy as np
import pytest
import slow
from conftest import model_pair, near
from scipy import stats
from scipy.special import logsumexp

import rmlib
from rmlib import paper

QUICK = {"effective_samples": 200, "seed": 0}


@pytest.fixture(scope="module")
def skewed():
    return paper.trial("response-flat", "Intensive", seed=9).pair(0)


@pytest.fixture(scope="module")
def skewed_fit(skewed):
    return rmlib.fit_lag(skewed.continuum, skewed.line, lags=(-5, 15), model="flexible", **QUICK)


def test_the_mean_lag_is_right_where_a_top_hat_is_short(skewed, skewed_fit):
    robust = rmlib.fit_lag(skewed.continuum, skewed.line, lags=(-5, 15), model="robust", **QUICK)
    assert near(skewed_fit.mean_lag, skewed.lag, 0.5) and skewed_fit.tail_bounded
    assert robust.high < 0.9 * skewed.lag


@pytest.mark.plumbing
def test_each_response_has_unit_area_and_its_samples_mean_lag(skewed_fit):
    delays = np.linspace(-10, 150, 16_001)
    chosen = {name: x[::40] for name, x in skewed_fit.parameters.items()}
    chosen["width"][0] = 1e-4  # far narrower than the grid
    rows = replace(skewed_fit, parameters=chosen).response(delays)
    np.testing.assert_allclose(rows.sum(axis=1) * 0.01, 1, atol=2e-3)
    np.testing.assert_allclose(rows @ delays * 0.01, chosen["lag"], atol=0.02)
    assert (rows.min(axis=1) > -0.03 * rows.max(axis=1)).all()


@pytest.mark.parametrize("fixed", [{}, {"tail_time": 30}, {"tail_share": 1}])
def test_the_mean_lag_stays_in_its_range(skewed, fixed):
    curves = (skewed.continuum, skewed.line)
    options = {"max_steps": 30, "effective_samples": 20}
    found = rmlib.fit_lag(
        *curves, lags=(0, 1.2), model="flexible", fixed=fixed, seed=0, **options
    ).mean_lag
    assert 0 <= found.samples.min() < found.samples.max() < 1.2 + 1e-6
    assert found.low > 0.9  # The true lag lies above the range, and pulls the samples to its top.


def test_a_tail_that_outlasts_the_campaign_is_reported():
    def endless(lag, width):
        delays = np.linspace(0, 2000, 8001)
        return delays, np.exp(-delays / 200) / 200 + 0.6 * (delays == 0)

    made = rmlib.simulate(
        model_pair(3, epochs=90, noise=0.03)[0], lag=180, transfer=endless, scale=4, seed=0
    )
    found = rmlib.measure(made.continuum, made.line, lags=(-30, 300), draws=8, seed=0)
    assert -10 < found.core.low < found.core.high < 30  # That is the prompt part.
    assert not found.flexible.tail_bounded
    assert any("do not bound" in note for note in found.notes)


@pytest.mark.filterwarnings("ignore:.*not converged")
@pytest.mark.parametrize("name, lag", [("exp", 37.5), ("gamma", 40), ("twogauss", 32.5)])
def test_mica2s_mocks(samples, name, lag):
    curves = [rmlib.read(paper.outside(f"mocks/mica2_{name}.txt"), n) for n in (0, 1)]
    assert near(
        rmlib.fit_lag(*curves, model="flexible", max_steps=200, **QUICK).mean_lag, lag, 10, 2
    )


KNOWN = {"sigma": 1.0, "tau": 30.0, "width": 2.0, "scale": 0.7}


@pytest.mark.parametrize("model, count", [("standard", 200), ("robust", 60)])
def test_ranks_of_the_true_lag_are_uniform(model, count):
    rng = np.random.default_rng(0)
    ranks = []
    errors = []
    options = {"lags": (-10, 10), "widths": (0, 6), "fixed": {"tau": 30}, "effective_samples": 200}
    for seed in range(count):
        lag = rng.uniform(-10, 10)
        width = rng.uniform(0, 6)
        found = rmlib.fit_lag(
            *model_pair(seed, lag=lag, width=width), model=model, seed=seed, **options
        )
        ranks.append(np.mean(found.samples < lag))
        errors.append((found.high - found.low) / 2)
    assert np.median(errors) < 1  # The prior's ranks are uniform too, but its error is 6.8.
    assert stats.kstest(ranks, "uniform").pvalue > 0.01
    assert stats.kstest(np.abs(2 * np.array(ranks) - 1), "uniform").pvalue > 0.01


@pytest.mark.parametrize("seed", range(4))
def test_many_modes_and_the_evidence_match_a_dense_grid(seed):
    curves = model_pair(seed, epochs=12, noise=0.3)
    grid = np.linspace(-60, 60, 601)
    values = np.array([slow.log_likelihood(*curves, lag=lag, **KNOWN) for lag in grid])
    exact = np.cumsum(np.exp(values - logsumexp(values)))
    options = {"model": "standard", "fixed": KNOWN, "effective_samples": 3000}
    found = rmlib.fit_lag(*curves, lags=(-60, 60), **options)
    sampled = np.searchsorted(np.sort(found.samples), grid + 0.1) / found.samples.size
    assert np.abs(sampled - exact).max() < 2 / np.sqrt(3000)
    assert found.log_evidence == pytest.approx(logsumexp(values) - np.log(grid.size), abs=0.25)


@pytest.mark.parametrize("name", ["lag", *KNOWN])
def test_any_parameter_can_be_fixed(pair, name):
    value = KNOWN.get(name, 5.0)
    found = rmlib.fit_lag(
        *pair, model="standard", fixed={name: value}, effective_samples=100, seed=0
    )
    assert [key for key, samples in found.parameters.items() if np.ptp(samples) == 0] == [name]
    assert found.parameters[name][0] == value
    assert found.lag == pytest.approx(5, abs=1)
    assert np.percentile(found.parameters["scale"], [16, 84]) == pytest.approx(0.7, abs=0.1)


@pytest.mark.plumbing
def test_a_short_chain_warns(pair):
    with pytest.warns(rmlib.RmlibWarning, match="not converged"):
        found = rmlib.fit_lag(*pair, model="standard", max_steps=6, seed=0)
    assert not found.converged
    assert found.effective_samples < 1000


def test_robust_model_recovers_a_background_and_wrong_errors():
    continuum, line = model_pair(4, epochs=120)
    bump = 1.5 * np.sin(line.time / 16)
    spoilt = rmlib.LightCurve(line.time, line.flux + bump, line.error / 2)
    found = rmlib.fit_lag(continuum, spoilt, model="robust", effective_samples=300, seed=0)
    assert abs(found.lag - 5) < 3 * (found.high - found.low) / 2 < 1
    medians = {name: np.median(samples) for name, samples in found.parameters.items()}
    assert medians["line_error_scale"] == pytest.approx(2, rel=0.25)
    assert medians["continuum_error_scale"] == pytest.approx(1, rel=0.25)
    assert medians["background_sigma"] > 0.5


def test_a_marginalised_trend_has_no_effect(pair):
    continuum, line = pair
    tilted = rmlib.LightCurve(line.time, line.flux + (line.time / 50) ** 2, line.error)
    plain, trended = (
        rmlib.fit_lag(continuum, c, trend=(0, 2), model="standard") for c in (line, tilted)
    )
    assert near(trended, 5, 0.5)
    assert trended.lag == pytest.approx(plain.lag, abs=0.1 * (plain.high - plain.low))


def test_mrk_335(samples):
    found = rmlib.fit_lag(
        samples / "Mrk335Conti.txt", samples / "Mrk335Hbeta.txt", model="standard"
    )
    assert found.lag == pytest.approx(14, abs=1)


@pytest.mark.parametrize("band, lag", [(1, 100), (2, 250)])
def test_javelins_example_among_its_aliases(samples, band, lag):
    curves = [rmlib.read(samples / "loopdeloop_con_y_z.dat", n) for n in (0, band)]
    found = rmlib.fit_lag(*curves, model="standard")
    assert found.lags[1] > lag + 365
    assert (found.low, found.high) == pytest.approx((lag, lag), abs=1)
