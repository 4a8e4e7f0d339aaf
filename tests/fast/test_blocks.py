import emcee
import numpy as np
import pytest

from rmlib.fast.gibbs import Block, sample_blocks
from rmlib.fast.sampler import Sweep, effective_size, emcee_state, places, walk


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

    def until(z):
        return min(map(effective_size, z.T)) / 2000

    z = sample_blocks(density, guesses[:64], guesses, lambda seen: blocks, until, 999, rng)
    assert min(map(effective_size, z.T)) >= 2000
    assert np.mean(z[:, 0] > 0) == pytest.approx(0.75, abs=0.03)
    np.testing.assert_allclose(np.cov(z[:, 1:].T), [[1, 1], [1, 2]], atol=0.2)


def test_a_move_in_a_measure_is_exact_even_if_its_directions_are_wrong():
    """Only that move can change the sum of the coordinates, and its measure is far from linear."""

    def measure(z):
        return np.sinh(z.sum(axis=1, keepdims=True) / 2)

    both = np.array([0, 1])
    difference = Block(both, measure=lambda z: z[:, :1], directions=np.array([[1.0, -1.0]]))
    total = Block(both, measure=measure, directions=np.array([[0.5, 0.5]]))
    rng = np.random.default_rng(0)
    seen = rng.normal(0.5, 0.8, (500, 2))
    sweep = Sweep([difference.move(seen, rng), total.move(seen, rng)], [1, 1])
    start = emcee.State(seen[:200], random_state=emcee_state(rng))
    z = places(walk(lambda z: -0.5 * (z**2).sum(axis=1), [(sweep, 1)], start, 700)[200:])
    np.testing.assert_allclose(z.mean(axis=0), 0, atol=0.05)
    np.testing.assert_allclose(np.cov(z.T), np.eye(2), atol=0.08)
