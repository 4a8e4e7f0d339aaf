from dataclasses import replace

import numpy as np
import pytest
import slow
from celerite2 import GaussianProcess
from celerite2.driver import LinAlgError
from celerite2.terms import Matern32Term
from conftest import model_pair
from scipy import stats

import rmlib
from rmlib import processes
from rmlib import systematics as d
from rmlib import transfer as t
from rmlib.core.drw import conditional_mean, constrained, realization
from rmlib.core.simulation import Scenario
from rmlib.paper import objects
from rmlib.transfer import convolve

SHAPES = [
    t.TopHat(),
    t.Isosceles(),
    t.Forward(),
    t.LongTail(0.75),
    t.DoubleExponential(),
    t.Ring(),
    t.ThinDisc(),
    t.ThickShell(),
    t.FlatRegion(),
    t.TwoPeaks(),
]


@pytest.fixture(scope="module")
def campaign():
    return objects.campaign("NGC 4593", stand_in=True)


def simulate(campaign, *distortions, seed=0, **parts):
    return Scenario(distortions, **parts).simulate(campaign, np.random.default_rng(seed))


def noise(pair):
    tracks = (pair.continuum, pair.driver), (pair.line, pair.echo)
    return np.array([curve.flux - np.interp(curve.time, *truth) for curve, truth in tracks])


@pytest.mark.parametrize("term", [processes.drw(1.5, 30), processes.kepler(1.5, 30, 8, 0.85)])
def test_constrained_realizations_match_the_dense_equations(term):
    curve = model_pair(0, epochs=10, span=40)[0]
    grid = np.arange(-20, 44, curve.cadence / 20)
    mean, covariance = slow.constrained(term.get_value, curve, grid[::6])
    np.testing.assert_allclose(conditional_mean(term, curve, grid)[::6], mean, atol=1e-9)
    rng = np.random.default_rng(0)
    count = 3000
    draws = np.array([constrained(term, curve, grid, rng)[::6] for _ in range(count)])
    variance = np.diag(covariance)
    assert np.abs((draws.mean(axis=0) - mean) / np.sqrt(variance / count)).max() < 4
    error = np.sqrt((np.outer(variance, variance) + covariance**2) / count)
    assert np.abs((np.cov(draws.T) - covariance) / error).max() < 4.5


def test_kepler_process_has_its_share_of_the_power_at_the_cutoff():
    smooth, rough = (
        term.get_value(np.array([0, 8.0]))
        for term in (processes.kepler(2, 100, 8, 0.85), processes.drw(2, 100))
    )
    assert rough == pytest.approx([4, 4 * np.exp(-0.08)])
    assert (smooth[0], np.ptp(smooth) / np.ptp(rough)) == pytest.approx((4, 0.85))


def test_a_smooth_process_can_be_drawn_at_very_close_times():
    rng = np.random.default_rng(0)
    term = Matern32Term(sigma=1, rho=1, eps=1e-3)
    time = (np.arange(0, 3000, 3.0)[:, None] + [0, 1e-6, 2e-6, 3e-6]).ravel()
    with pytest.raises(LinAlgError):
        GaussianProcess(term, t=time, diag=1e-13)
    draw = realization(term, time, rng).reshape(-1, 4)
    assert draw.std() == pytest.approx(1, abs=0.1)
    assert np.ptp(draw, axis=1).max() < 0.01


def test_kepler_scatter_has_the_walks_mean(campaign):
    grid = campaign.observed.time[0] + np.arange(-1, 24, 0.01)
    terms = (
        processes.drw(campaign.sigma, campaign.tau),
        processes.kepler(campaign.sigma, campaign.tau, 8, 0.85),
    )
    scatters = [
        source(campaign, grid, np.random.default_rng(0))[::10]
        - slow.constrained(term.get_value, campaign.observed, grid[::10])[0]
        for source, term in zip(
            (processes.KeplerScatter(8), processes.KeplerProcess(8)), terms, strict=True
        )
    ]
    np.testing.assert_allclose(*scatters, atol=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("step", [0.007, 0.05])
def test_convolution_keeps_the_mean_lag(shape, step):
    grid = np.arange(-60, 60, step)
    for lag in np.random.default_rng(0).uniform(2, 4, 5):
        times, echo = convolve(grid, grid, *t.response(shape, lag, 0.6))
        np.testing.assert_allclose(times - echo, lag, atol=1e-8)


@pytest.mark.parametrize(
    "shape, variance, skew",
    [
        (t.TopHat(), 0.36 / 12, 0),
        (t.Isosceles(), 0.36 / 24, 0),
        (t.Forward(), 0.36 / 18, 0.566),
        (t.LongTail(1), 36 / 18, 0.566),
        (t.LongTail(0), 0.36 / 18, 0.566),
        (t.DoubleExponential(), 1.2**2 + 0.4**2, 2 * (1.2**3 + 0.4**3) / 1.6**1.5),
        (t.Ring(), 9 / 2, 0),
    ],
)
def test_transfer_functions_have_their_moments(shape, variance, skew):
    delays, weights = t.response(shape, 3, 0.6)
    assert weights @ (delays - 3) ** 2 == pytest.approx(variance, rel=0.01)
    assert weights @ (delays - 3) ** 3 / variance**1.5 == pytest.approx(skew, abs=0.05)


def test_the_line_is_the_window_mean_of_the_continuum(campaign):
    pair = simulate(replace(campaign, scale=2))
    window = np.linspace(-0.3, 0.3, 2001)
    means = [np.interp(time - pair.lag + window, *pair.driver).mean() for time in pair.line.time]
    expected = 2 * np.array(means) - campaign.observed.flux.mean()
    np.testing.assert_allclose(np.interp(pair.line.time, *pair.echo), expected, atol=5e-4)
    assert np.diff(pair.driver[0]) == pytest.approx(campaign.observed.cadence / 20)


def test_noise_is_as_quoted_and_lags_fill_their_range(campaign):
    pairs = [simulate(campaign, seed=seed) for seed in range(30)]
    pulls = np.ravel([noise(pair) / pair.line.error for pair in pairs])
    assert stats.kstest(pulls, "norm").pvalue > 0.003
    assert stats.kstest([pair.lag for pair in pairs], stats.uniform(2, 2).cdf).pvalue > 0.003


def test_wrong_errors_outliers_and_same_sign(campaign):
    clean = simulate(campaign)
    wrong = simulate(campaign, d.WrongErrors(2))
    np.testing.assert_array_equal(wrong.line.flux, clean.line.flux)
    np.testing.assert_array_equal(wrong.continuum.error, 2 * clean.continuum.error)
    ratio = np.round(noise(simulate(campaign, d.Outliers(0.25))) / noise(clean), 5)
    assert [((row == 2).sum(), (row == 1).sum()) for row in ratio] == [(37, 111)] * 2
    same = noise(simulate(campaign, d.SameSign()))
    assert (same.prod(axis=0) > 0).all()
    np.testing.assert_allclose(abs(same), abs(noise(clean)), atol=1e-12)


def test_correlated_noise_is_matern(campaign):
    extra = np.vstack(
        [
            noise(simulate(campaign, d.CorrelatedNoise(), seed=n))
            - noise(simulate(campaign, seed=n))
            for n in range(200)
        ]
    )[:, ::30]
    expected = slow.matern(campaign.line.time[::30], 1, campaign.tau / 10)
    np.testing.assert_allclose(np.cov(extra.T) / campaign.line.error[0] ** 2, expected, atol=0.25)


def added(campaign, distortion, seed=0):
    spoilt = simulate(campaign, distortion, seed=seed)
    clean = simulate(campaign, seed=seed)
    np.testing.assert_array_equal(spoilt.continuum.flux, clean.continuum.flux)
    return spoilt.line.flux - clean.line.flux


def test_backgrounds(campaign):
    fixed = d.Background(0.7, 20)
    random = d.Background(0.7)
    level = added(campaign, fixed)
    assert level.std() == pytest.approx(0.7 * campaign.line.flux.std(), rel=0.06)
    assert level[0] == pytest.approx(level[-1])
    assert np.allclose(level, added(campaign, fixed, 1))
    assert not np.allclose(added(campaign, random), added(campaign, random, 1))
    x = np.interp(campaign.line.time, campaign.line.time[[0, -1]], [-1, 1])
    found = np.polynomial.legendre.legfit(x, level, 4)[2:]
    expected = np.random.RandomState(20).normal(size=4)[1:] * np.sqrt([5, 7, 9])
    np.testing.assert_allclose(found / found[0], expected / expected[0])


def test_distortions_beyond_the_paper(campaign):
    time = campaign.line.time
    spread = campaign.line.flux.std()
    idle = time[abs(added(campaign, d.Holiday())) > 1e-12]
    assert np.ptp(idle) / np.ptp(time) == pytest.approx(0.2, abs=0.02)
    step = abs(added(campaign, d.CalibrationStep(0.5)))
    assert np.unique(np.round(step / spread, 6)).tolist() == [0, 0.5]
    signal = np.interp(time, *simulate(campaign).echo)
    gain = added(campaign, d.DriftingResponse(0.3)) / (signal - signal.mean())
    assert sorted(gain[[0, -1]]) == pytest.approx([-0.3, 0.3])


def test_a_window_is_the_template_rescaled(campaign):
    pair = simulate(campaign, source=processes.Window(55400.0))
    time = campaign.observed.time
    template = campaign.template
    seen = np.interp(time, *pair.driver)
    original = np.interp(time - time[0] + 55400, template.time, template.flux)
    assert np.corrcoef(seen, original)[0, 1] > 0.999
    assert seen.std() == pytest.approx(campaign.observed.flux.std())


def test_physical_responses_match_clouds_placed_at_random():
    rng = np.random.default_rng(0)
    count = 400_000
    around = np.cos(rng.uniform(0, np.pi, count))
    radius = rng.uniform(0, 60, count)
    x = radius**0.75
    side = rng.uniform(-1, 1, count)
    clouds = {
        t.ThickShell(): (rng.uniform(1, 4, count) * (1 + side), None),
        t.FlatRegion(): (10 ** rng.random(count) * (1 + around * 0.5**0.5), None),
        t.ThinDisc(): (radius * (1 + around / 2), radius * x * np.exp(x) / np.expm1(x) ** 2),
    }
    for shape, (seen, weights) in clouds.items():
        seen = seen / np.average(seen, weights=weights)
        delays, shares = t.response(shape, 1, 1)
        for cut in (0.3, 1, 2):
            expected = np.average(seen < cut, weights=weights)
            assert shares[delays < cut].sum() == pytest.approx(expected, abs=0.01)


def test_simulate_takes_a_users_own_parts(pair):
    def two_spikes(lag, width):
        return [2.0, -2.0], [1.0, 1.0]

    def step(continuum, line, campaign, rng):
        line.signal += line.phase > 0.5

    options = {"lag": 7, "transfer": two_spikes, "line": pair[1], "scale": 2, "seed": 0}
    clean, spoilt = (rmlib.simulate(pair[0], systematics=s, **options) for s in ((), [step]))
    assert clean.lag == 7
    np.testing.assert_array_equal(
        [clean.line.time, clean.line.error], [pair[1].time, pair[1].error]
    )
    assert set(np.round(spoilt.line.flux - clean.line.flux, 9)) == {0, 1}
    expected = sum(np.interp(clean.line.time - delay, *clean.driver) for delay in (5, 9))
    assert np.std(np.interp(clean.line.time, *clean.echo) - expected) < 0.06


@pytest.mark.parametrize(
    "process",
    [processes.drw(2, 3), processes.FromSpectrum(lambda f: 4 * 4 * 3 / (1 + (6 * np.pi * f) ** 2))],
)
def test_a_term_and_its_power_spectrum_give_one_covariance(process):
    epochs = np.arange(3000.0)
    flux = rmlib.simulate(
        rmlib.LightCurve(epochs, 0 * epochs, 1e-6), lag=1, process=process, seed=0
    ).continuum.flux
    found = [np.mean(flux[n:] * flux[: flux.size - n]) for n in (0, 3)]
    assert found == pytest.approx([4, 4 / np.e], abs=0.5)


@pytest.mark.parametrize(
    "option",
    [{"lag": np.nan}, {"width": 0}, {"transfer": t.TopHat}, {"lag": -1, "transfer": t.ThinDisc()},
     {"lag": "5"}, {"width": 1e9}, {"scale": np.nan}, {"systematics": 3},
     {"transfer": lambda lag, width: ([1, 2], [0, 0])}],
)  # fmt: skip
def test_simulate_refuses_nonsense(pair, option):
    with pytest.raises(rmlib.InputError):
        rmlib.simulate(pair[0], **{"lag": 3} | option)


def test_several_lines_echo_one_continuum(pair):
    quiet = rmlib.LightCurve(pair[1].time, pair[1].flux, 1e-9)
    made = rmlib.simulate(pair[0], line=[quiet, quiet], lag=[3, (20, 22)], width=0.01, seed=0)
    assert made[0].continuum is made[1].continuum
    assert made[0].lag == 3
    assert 20 < made[1].lag < 22
    for each in made:
        delayed = np.interp(quiet.time - each.lag, *made[0].driver)
        assert np.corrcoef(each.line.flux, delayed)[0, 1] > 0.999
    with pytest.raises(rmlib.InputError, match="one for each of the 2 lines"):
        rmlib.simulate(pair[0], line=[quiet, quiet], lag=3)


def test_the_flaws_of_real_campaigns(campaign):
    plain = simulate(campaign)
    errors = np.array([campaign.continuum.error, campaign.line.error])
    shared = (noise(simulate(campaign, d.SharedErrors(2))) - noise(plain)) / errors
    assert shared[0] == pytest.approx(shared[1]) and shared.std() == pytest.approx(2, rel=0.2)
    offsets = (noise(simulate(campaign, d.RunOffsets(1.5))) - noise(plain))[0]
    assert 3 < offsets.size / np.unique(offsets.round(9)).size < 7
    assert offsets.std() == pytest.approx(1.5 * errors[0].mean(), rel=0.3)
    signal = np.interp(campaign.line.time, *plain.echo)
    saturated = signal + added(campaign, d.Saturation(0.5))
    assert saturated.max() < signal.mean() + 0.5 * signal.std() < signal.max()
    assert saturated.min() == pytest.approx(signal.min())


def test_a_steepened_walk_has_less_fast_variation(campaign):
    def roughness(source):
        return np.diff(simulate(campaign, source=source).driver[1]).std()

    assert roughness(processes.Steepened(3)) < 0.3 * roughness(processes.Unconstrained())
