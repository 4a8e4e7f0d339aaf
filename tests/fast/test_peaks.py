import numpy as np
import pytest
from scipy import stats

from rmlib.fast.peaks import Peaks, climb, covariances

SIGMA = np.array([0.01, 0.2, 0.05])
CORRELATION = np.array([[1, 0.9, -0.3], [0.9, 1, -0.4], [-0.3, -0.4, 1]])
NORMAL = stats.multivariate_normal([0.1, -0.2, 0.3], CORRELATION * np.outer(SIGMA, SIGMA))


def density(z):
    return np.atleast_1d(NORMAL.logpdf(z))


def climbed(z, held=None):
    return climb(density, Peaks(z, np.full_like(z, 0.1), density(z)), -np.inf, held)


def test_a_tilted_peak_has_its_covariance():
    (found,) = covariances(density, climbed(np.zeros((1, 3))), np.arange(3))
    np.testing.assert_allclose(found, NORMAL.cov, rtol=1e-6)


def saddle(z):
    return z[:, 0] * z[:, 1]


def cliff(z):
    return np.where(z[:, 0] < 0, -np.inf, 0)


@pytest.mark.parametrize("shape", [saddle, cliff])
def test_a_saddle_or_a_cliff_still_gives_a_covariance_within_the_prior(shape):
    (found,) = covariances(shape, Peaks(np.zeros((1, 2)), np.ones((1, 2)), [0]), np.arange(2))
    assert 0 < np.linalg.eigvalsh(found).min() <= np.linalg.eigvalsh(found).max() < 1.001


def test_each_start_keeps_its_held_coordinates_however_low_that_leaves_it():
    starts = np.array([[0.1, 0, 0], [0, 0, 2.0]])
    held = np.array([[True, False, False], [False, False, True]])
    peaks = climbed(starts, held)
    np.testing.assert_array_equal(peaks.z[held], starts[held])
    # The top of a slice through a normal is as far down as its held coordinate alone implies. A
    # climb along a ridge ends a little short of it.
    drops = 0.5 * ((starts - NORMAL.mean) / SIGMA)[held] ** 2
    np.testing.assert_allclose(peaks.log_prob, NORMAL.logpdf(NORMAL.mean) - drops, atol=0.5)
