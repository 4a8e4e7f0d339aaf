import numpy as np
import pytest
from conftest import model_pair
from scipy.special import logsumexp

import rmlib
from rmlib import parts
from rmlib.core.fit import Problem
from rmlib.core.model import points_of
from rmlib.core.pair import check_pair
from rmlib.echo.significance import LagPrior, RoughOdds, unrelated, unrelated_lines
from rmlib.fast.mixture import Layout, adapt
from rmlib.fast.peaks import summit

BARE = rmlib.Model(parts.DampedRandomWalk(), parts.PureDelay())
LAGS = -20, 40
DRAWS = 60_000


def documented_prior(lags):
    leading = np.maximum(np.exp(-0.5 * (np.minimum(lags, 0) / 2) ** 2), 0.1)
    return leading / (1 + np.abs(lags) / 10)


def brute_force(continuum, line):
    """ln of the Bayes factor, from dense likelihoods at draws from the documented priors."""
    rng = np.random.default_rng(0)
    shape = DRAWS, 1, 1
    best = rmlib.fit_drw(continuum)
    tau = np.exp(rng.uniform(*np.log([continuum.cadence, 10 * continuum.span]), shape))
    sigma = best.sigma * 30 ** rng.uniform(-1, 1, shape) * np.sqrt(tau / best.tau)
    scale = rng.uniform(0, 10 * line.flux.std() / continuum.flux.std(), shape)
    lags = rng.uniform(*LAGS, shape)
    is_line = np.repeat([0, 1], [len(continuum), len(line)])
    levels = np.transpose([1 - is_line, is_line])
    columns = np.column_stack([levels, np.append(continuum.flux, line.flux) - 10])
    time = np.append(continuum.time, line.time) - is_line * lags
    size = sigma * scale**is_line
    signal = size * size.swapaxes(1, 2) * np.exp(-np.abs(time - time.swapaxes(1, 2)) / tau)
    evidences = []
    for related in (1, is_line[:, None] == is_line):
        root = np.linalg.cholesky(
            related * signal + np.diag(np.append(continuum.error, line.error) ** 2)
        )
        r = np.abs(np.einsum("kii->ki", np.linalg.qr(np.linalg.solve(root, columns[None]), "r")))
        values = (
            -0.5 * r[:, 2] ** 2
            - np.log(r[:, :2]).sum(1)
            - np.log(np.einsum("kii->ki", root)).sum(1)
        )
        evidences.append(logsumexp(values, b=documented_prior(lags.ravel())))
    return evidences[0] - evidences[1]


def weak_pair(related):
    continuum, line = model_pair(2, epochs=12, width=0.01, noise=0.2)
    return continuum, line if related else model_pair(4, epochs=12, width=0.01, noise=0.2)[1]


def test_the_bayes_factor_is_that_of_a_brute_force_integral():
    expected = []
    for curves in map(weak_pair, (True, False)):
        expected.append(brute_force(*curves))
        found = rmlib.measure(*curves, lags=LAGS, model=BARE, draws=8, seed=0)
        assert found.log_bayes_factor == pytest.approx(expected[-1], abs=0.4)
    assert expected[0] > 1 and expected[1] < 0


def test_the_rough_odds_follow_the_true_ones():
    rng = np.random.default_rng(0)
    curves = weak_pair(True)
    apart = unrelated(Problem(BARE, check_pair(*curves, LAGS)), LagPrior(LAGS), rng)
    draws = rng.choice(apart.draws, 32, p=apart.weights)
    odds = RoughOdds(BARE, curves, (0, 0), draws, LagPrior(LAGS), 600, rng)
    (found,) = odds((curves[1].flux - curves[1].flux.mean())[:, None])
    assert found == pytest.approx(brute_force(*curves), abs=0.7)


def test_the_prior_and_its_grid_have_unit_area_and_favour_short_positive_lags():
    prior = LagPrior(LAGS)
    fine = np.linspace(*LAGS, 6001)
    shape = documented_prior(fine)
    np.testing.assert_allclose(prior(fine), shape / shape.mean() / 60, rtol=0.01)
    lags, weights = prior.grid(200, 0.5)
    assert weights @ lags == pytest.approx(np.average(fine, weights=shape), rel=0.01)


def test_unrelated_lines_are_the_models_own_given_the_real_ones_level_and_slope(pair):
    line = pair[1]
    point = points_of(BARE, {"lag": [[0]], "scale": 0.7, "sigma": 1, "tau": 30})
    mean, scatter = unrelated_lines(BARE, line, point, 1)
    matrix = 0.49 * np.exp(-np.abs(line.time[:, None] - line.time) / 30) + np.diag(line.error**2)
    basis = np.vander(line.time, 2)
    spread = basis @ np.linalg.inv(basis.T @ np.linalg.solve(matrix, basis)) @ basis.T
    np.testing.assert_allclose(scatter @ scatter.T, matrix - spread, atol=1e-8)
    expected = spread @ np.linalg.solve(matrix, line.flux - line.flux.mean())
    np.testing.assert_allclose(mean, expected, atol=1e-8)


def test_one_freak_draw_does_not_decide_the_evidence():

    def density(z):
        values = -(z**2).sum(axis=1) / 2
        values[-1] += 12 * (len(z) > 100)  # as if each round's last draw hit a tiny spike
        return values

    peaks = summit(density, np.zeros((1, 3)))
    layout = Layout(np.zeros(3, bool), [np.arange(3)], np.arange(0))
    _, found = adapt(density, peaks, layout, np.random.default_rng(0))
    assert found == pytest.approx(1.5 * np.log(2 * np.pi), abs=0.3)
