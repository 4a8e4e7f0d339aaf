import warnings

import numpy as np
import pytest
from conftest import near

import rmlib
from rmlib.fast.gibbs import Block, mix_thoroughly, r_hat


@pytest.fixture(scope="module")
def arviz():
    with warnings.catch_warnings(action="ignore"):  # It announces its next version once a day.
        return pytest.importorskip("arviz")


def test_r_hat_is_that_of_arviz(arviz):
    rng = np.random.default_rng(0)
    walks = rng.normal(size=(4, 101)).cumsum(axis=1)
    for chain in (walks, walks.round(), rng.normal(0, [[1], [1], [3]], (3, 80))):
        assert r_hat(chain) == pytest.approx(float(arviz.rhat(chain)), rel=1e-3)


def test_sampling_on_forgets_a_start_that_missed_a_tail():
    def density(z):
        return (
            np.logaddexp(-0.5 * (z[:, 0] / 0.3) ** 2 - np.log(0.3), -0.5 * (z[:, 0] - 1) ** 2)
            - z[:, 1] ** 2 / 2
        )

    rng = np.random.default_rng(0)
    start = rng.normal(0, 0.3, (640, 2))
    z = mix_thoroughly(
        density, start, [Block(np.array([0])), Block(np.array([1]))], lambda z: True, rng
    )
    np.testing.assert_allclose([*z.mean(axis=0), z[:, 1].std()], [0.5, 0, 1], atol=0.04)


def test_a_thorough_fit_converges_in_every_parameter(arviz):
    fit = rmlib.fit_lag(*rmlib.example(), model="flexible", thorough=True, seed=0)
    with warnings.catch_warnings(action="error"):
        found = arviz.rhat(arviz.convert_to_dataset(fit.chain))
    assert fit.converged and near(fit, 5, 0.6)
    assert len(found) == 17 and found.to_array().max() < 1.05


def test_a_thorough_joint_fit_does_too(pair):
    fits = rmlib.fit_lags(
        pair[0],
        [pair[1][::2], pair[1][1::2]],
        lags=(0, 12),
        model="standard",
        thorough=True,
        seed=0,
    )
    assert all(fit.converged and max(fit.r_hat.values()) < 1.05 and near(fit, 5, 1) for fit in fits)
