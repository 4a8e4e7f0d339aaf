import numpy as np
import pytest
from scipy import stats

from rmlib.fast import mixture as mixtures
from rmlib.fast.mixture import Conditional, Mixture, _sparser, fit_mixture


def test_mixture_draws_follow_its_density():
    centres = np.array([[0.0, 1], [4, -2]])
    scales = np.array([[[1, 0.7], [0.7, 2]], np.eye(2) / 4])
    mixture = Mixture(np.array([1.0, 3]), centres, scales)
    z = mixture.draw(20_000, np.random.default_rng(0))
    parts = [stats.multivariate_t(c, s, df=8).pdf(z) for c, s in zip(centres, scales, strict=True)]
    np.testing.assert_allclose(np.exp(mixture.log_density(z)), 0.25 * parts[0] + 0.75 * parts[1])
    other = stats.multivariate_normal(centres[0], scales[0]).logpdf(z)
    assert np.exp(other - mixture.log_density(z)).mean() == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("given", [-3.0, 1.0, 9.0])
def test_conditional_draws_follow_a_slice_of_the_density(given):
    centres = np.array([[0.0, 1], [4, -2]])
    scales = np.array([[[1, 0.7], [0.7, 2]], [[0.5, -0.4], [-0.4, 1]]])
    conditional = Conditional(Mixture(np.array([1.0, 3]), centres, scales), np.array([True, False]))
    assert conditional.order.tolist() == [1, 0]
    kept, drawn = conditional.redraw(np.full((20_000, 2), given), np.random.default_rng(0)).T
    np.testing.assert_allclose(kept, given)

    grid = np.linspace(-40, 40, 20_001)
    z = np.column_stack([grid, np.full_like(grid, given)])
    parts = [stats.multivariate_t(c, s, df=8).pdf(z) for c, s in zip(centres, scales, strict=True)]
    area = np.cumsum(parts[0] + 3 * parts[1])
    assert stats.kstest(drawn, lambda x: np.interp(x, grid, area / area[-1])).statistic < 0.015


def test_stuck_walkers_do_not_collapse_the_mixture():
    rng = np.random.default_rng(0)
    z = np.tile(rng.normal(0, 5, (3, 4)), (667, 1))
    mixture = fit_mixture(z, np.full(2001, 0.15), rng)
    assert np.linalg.eigvalsh(mixture.scales).min() > 1e-4


def test_chance_correlations_shrink_and_a_ridge_stays():
    scales = np.array([[[1, 0.999, 0.05], [0.999, 1, 0.05], [0.05, 0.05, 1]]])
    (found,) = _sparser(scales, np.array([50.0]))
    np.testing.assert_allclose(np.diag(found), 1, atol=1e-3)
    assert found[0, 1] == pytest.approx(0.999, abs=5e-4)
    assert 0 < found[0, 2] < 0.005


def test_a_refit_matches_a_direct_one(monkeypatch):
    monkeypatch.setattr(mixtures, "_sparser", lambda scales, _: scales)
    rng = np.random.default_rng(0)
    z = 3 + rng.normal(size=(300, 3)) * [1e-3, 1, 0.3]
    counts = rng.random(300)
    old = Mixture(np.array([1.0, 2.0]), z[:2], np.array([np.cov(z.T), 2 * np.cov(z.T)]))
    parts = zip(old.weights, old.centres, old.scales, strict=True)
    shares = np.array([w * stats.multivariate_t(c, s, df=8).pdf(z) for w, c, s in parts])
    np.testing.assert_allclose(old.log_density(z), np.log(shares.sum(axis=0)))
    new = old.refit(z, counts, 1)
    for k, share in enumerate(shares * counts / shares.sum(axis=0)):
        centre = (share @ z + old.centres[k]) / (share.sum() + 1)
        scatter = (z - centre).T @ (share[:, None] * (z - centre))
        np.testing.assert_allclose(new.centres[k], centre)
        np.testing.assert_allclose(
            new.scales[k], (0.9 * scatter + 3 * old.scales[k]) / (share.sum() + 3), rtol=1e-6
        )
