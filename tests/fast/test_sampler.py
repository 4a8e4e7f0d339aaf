import itertools

import emcee
import numpy as np
import pytest
from scipy import stats

from rmlib.fast.mixture import Layout
from rmlib.fast.peaks import Peaks
from rmlib.fast.sampler import effective_size, sample


@pytest.mark.parametrize("memory", [0, 0.6, 0.9])
def test_effective_size_of_a_known_process(memory):
    chain = np.random.default_rng(0).standard_normal((300, 20, 64))  # twenty sets of walkers
    for step in range(1, 300):
        chain[step] = memory * chain[step - 1] + np.sqrt(1 - memory**2) * chain[step]
    expected = 300 * 64 * (1 - memory) / (1 + memory)
    found = [effective_size(chain[:, n].ravel()) for n in range(20)]
    assert np.mean(found) == pytest.approx(expected, rel=0.2)
    assert effective_size(np.tile(chain[0, 0], 300)) < 65


@pytest.mark.parametrize("seed", range(3))
def test_blocks_that_do_depend_on_each_other_are_sampled_exactly(seed):
    """A bent funnel with known margins and a unit integral, split across its dependence."""

    def standard(z):
        x, y, u, v = z.T
        return np.array([x, (y - 0.5 * x**2) * np.exp(-0.4 * x), (u - 0.6 * x) / 0.8, v])

    def density(z):
        return stats.norm.logpdf(standard(z)).sum(axis=0) - 0.4 * z[:, 0] - np.log(0.8)

    blocks = [np.array([0, 1]), np.array([2, 3])]
    layout = Layout(np.zeros(4, bool), blocks, np.array([0]))
    peak = Peaks(np.zeros((1, 4)), np.full((1, 4), 0.5), density(np.zeros((1, 4))))
    rng = np.random.default_rng(seed)
    z, effective, evidence = sample(density, peak, layout, lambda z: z[:, 0], 3000, 3000, rng)
    assert effective >= 3000
    assert evidence == pytest.approx(0, abs=0.25)
    for column in standard(z):
        assert stats.kstest(column, "norm").statistic < 2 / np.sqrt(3000)


@pytest.mark.parametrize("steps, dropped", [(8, 2), (12, 2), (60, 10)])
def test_a_chain_drops_its_burn_in(monkeypatch, steps, dropped):
    """Each walker's place is here the number of its step."""
    counter = itertools.count()

    def numbered(density, moves, state, count):
        places = (np.full((64, 1), float(next(counter))) for _ in range(count))
        return [emcee.State(z, density(z)) for z in places]

    def density(z):
        return -0.5 * z[:, 0] ** 2

    monkeypatch.setattr("rmlib.fast.sampler.walk", numbered)
    layout = Layout(np.zeros(1, bool), [np.array([0])], np.empty(0, int))
    peak = Peaks(np.zeros((1, 1)), np.ones((1, 1)), np.zeros(1))
    rng = np.random.default_rng(0)
    chain = sample(density, peak, layout, lambda z: z[:, 0], 100_000, steps, rng)
    assert np.unique(chain.z).tolist() == list(range(dropped, steps))
