from dataclasses import replace

import numpy as np
import pytest
from conftest import model_pair, near
from scipy.special import softmax

import rmlib
from rmlib.core.fit import Problem, find_peaks
from rmlib.core.pair import check_pair


def test_the_search_finds_the_response_with_no_tail():
    curves = model_pair(0, epochs=600, span=400, width=4, noise=0.03)
    problem = Problem(rmlib.Model.preset("flexible"), check_pair(*curves, (0, 14)))
    peaks = find_peaks(problem.density, problem.prior, curves[0].cadence)
    shares = problem.prior.points(peaks.z)["tail_share"][:, 0]
    assert shares.min() == 0 < shares.max()
    lags = problem.prior.points(peaks.z)["lag"][:, 0]
    assert lags == pytest.approx(5, abs=0.3)


@pytest.mark.parametrize("seed", [5, 9, 17, 18, 19, 20])  # weak enough for the sum to converge
def test_a_weak_echo_keeps_the_lags_at_which_a_background_explains_the_line(seed):
    curves = model_pair(seed, epochs=30, span=300, width=8, noise=0.35)
    fixed = {"sigma": 1, "tau": 30, "background_tau": 12}
    fixed |= {"continuum_error_scale": 1, "line_error_scale": 1}
    problem = Problem(rmlib.Model.preset("robust"), check_pair(*curves, (-100, 100)), fixed)
    prior = problem.prior
    likelihood = problem.likelihood
    points = prior.points(np.random.default_rng(0).standard_normal((60_000, 4)))
    weights = softmax(likelihood(points))
    assert 1 / 20_000 < weights @ weights < 1 / 400  # The data matter, but do not decide.
    options = {"lags": (-100, 100), "fixed": fixed, "effective_samples": 1500, "seed": 0}
    found = rmlib.fit_lag(*curves, model="robust", **options).samples
    expected = weights @ (np.abs(points["lag"][:, 0] - 5) > 20)
    assert np.mean(np.abs(found - 5) > 20) == pytest.approx(expected, abs=0.1)


def echoes(seed, count=1):
    """A random lag, and top-hat echoes at multiples of it."""
    lag = np.random.default_rng(seed).uniform(2, 12) / count
    continuum = rmlib.example()[0]
    lags = lag * np.arange(1, count + 1)
    made = rmlib.simulate(continuum, line=[continuum] * count, lag=lags.tolist(), seed=seed)
    return lags, made[0].continuum, [each.line for each in made]


DISC = replace(rmlib.Model.preset("flexible"), response=rmlib.parts.DiscEcho())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", ["standard", "robust", "flexible", DISC])
def test_a_wide_search_has_the_evidence_that_a_narrow_one_finds(model, seed):
    (lag,), continuum, (line,) = echoes(seed)
    wide, narrow = (
        rmlib.fit_lag(continuum, line, model=model, lags=lags, effective_samples=50, seed=seed)
        for lags in ((-20, 30), (lag - 1, lag + 1))
    )
    # The priors of the width and the tail follow the range too. A missed mode costs over ten.
    assert wide.log_evidence + np.log(50) > narrow.log_evidence + np.log(2) - 3
    assert near(wide.median_lag, lag, 1)


def fit_of_several(kind, continuum, lines, **options):
    if kind != "disc":
        return rmlib.fit_lags(continuum, lines, model=kind, **options)
    wavelengths = [1, 2**0.75, 3**0.75]  # at which a thin disc's lags are 0, 1 and 2 times its size
    return rmlib.fit_disc([continuum, *lines], wavelengths, slope=4 / 3, **options).bands


def typical_likelihood(fit):
    last = {name: samples[-256:] for name, samples in fit.parameters.items()}
    return np.median(rmlib.log_likelihood(*fit.kept, model=fit.model, **last))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", ["standard", "robust", "flexible", "disc"])
def test_a_wide_joint_search_fits_as_well_as_a_narrow_one(kind, seed):
    """A joint fit has no evidence, so each line's likelihood stands in for that."""
    lags, continuum, lines = echoes(seed, 2)
    options = {"effective_samples": 50, "seed": seed}
    wide = fit_of_several(kind, continuum, lines, lags=(-5, 25), **options)
    assert [fit.lag for fit in wide] == pytest.approx(lags, abs=1)
    for fit, lag in zip(wide, lags, strict=True):
        narrow = rmlib.fit_lag(*fit.curves, model=fit.model, lags=(lag - 1, lag + 1), **options)
        assert typical_likelihood(fit) > typical_likelihood(narrow) - 3
        assert near(fit.median_lag, lag, 1)


@pytest.mark.parametrize("lag", [6, 9])
def test_a_disc_of_two_bands_finds_a_narrow_echo(lag):
    disc = rmlib.fit_disc(rmlib.example(lag=lag), [1000, 3591], slope=4 / 3, seed=0)
    assert disc.bands[0].lag == pytest.approx(lag, abs=0.6)


def test_the_evidence_of_a_pair_with_a_background_does_not_rest_on_the_seed(real_data):
    """Its best top-hat is far wider than those with which a search starts."""
    case = rmlib.paper.trial("background-random-0.4", "NGC 5548")
    pair = case.pair(3)
    options = {"lags": case.campaign.lags, "model": "standard"}
    fits = [rmlib.fit_lag(pair.continuum, pair.line, seed=seed, **options) for seed in range(6)]
    assert np.ptp([fit.log_evidence for fit in fits]) < 2
    assert [fit.lag for fit in fits] == pytest.approx([fits[0].lag] * 6, abs=0.03)
    assert all(abs(fit.lag - pair.lag) < 0.5 and fit.high - fit.low < 1 for fit in fits)
