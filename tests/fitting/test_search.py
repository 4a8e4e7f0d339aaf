import numpy as np
import pytest
from conftest import model_pair
from scipy.special import softmax

import rmlib
from rmlib._curves.pair import check_pair
from rmlib._fitting.problem import Problem
from rmlib._fitting.search import find_peaks
from rmlib._model.model import MODELS


def test_the_search_finds_the_response_with_no_tail():
    curves = model_pair(0, epochs=600, span=400, width=4, noise=0.03)
    problem = Problem(MODELS["flexible"], check_pair(*curves, (0, 14)))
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
    problem = Problem(MODELS["robust"], check_pair(*curves, (-100, 100)), fixed)
    prior = problem.prior
    likelihood = problem.likelihood
    points = prior.points(np.random.default_rng(0).standard_normal((60_000, 4)))
    weights = softmax(likelihood(points))
    assert 1 / 20_000 < weights @ weights < 1 / 400  # The data matter, but do not decide.
    options = {"lags": (-100, 100), "fixed": fixed, "effective_samples": 300, "seed": 0}
    found = rmlib.fit_lag(*curves, model="robust", **options).samples
    expected = weights @ (np.abs(points["lag"][:, 0] - 5) > 20)
    assert np.mean(np.abs(found - 5) > 20) == pytest.approx(expected, abs=0.1)
