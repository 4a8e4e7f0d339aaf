import numpy as np
import pytest

from rmlib._sampling.blocks import Block, sample_blocks


def test_block_sampling_weighs_two_modes_of_a_known_density():
    def density(z):
        modes = np.logaddexp(-2 * (z[:, 0] + 4) ** 2, np.log(3) - 2 * (z[:, 0] - 4) ** 2)
        return modes - 0.5 * (z[:, 1] ** 2 + (z[:, 2] - z[:, 1]) ** 2)

    rng = np.random.default_rng(0)
    blocks = [
        Block(np.array([0]), spare=True),
        Block(np.array([1]), period=2),
        Block(np.array([2])),
    ]
    guesses = rng.normal(0, [4, 1, 1], (1000, 3))
    z, effective = sample_blocks(
        density, guesses, np.zeros(1000), blocks, lambda z: z, 2000, 999, rng
    )
    assert effective.min() >= 2000
    assert np.mean(z[:, 0] > 0) == pytest.approx(0.75, abs=0.03)
    np.testing.assert_allclose(np.cov(z[:, 1:].T), [[1, 1], [1, 2]], atol=0.2)
