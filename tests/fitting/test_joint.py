import numpy as np
import pytest
from conftest import near

import rmlib
from rmlib import processes

QUICK = {"effective_samples": 200, "seed": 0}


@pytest.mark.plumbing
def test_one_line_in_a_list_obeys_max_steps(pair):
    with pytest.warns(rmlib.RmlibWarning, match="after 8 steps"):
        rmlib.fit_lags(pair[0], [pair[1]], effective_samples=5000, max_steps=8, seed=0)


def echoes(lags, epochs=60):
    """A continuum, and then its echo at each lag."""
    time = np.sort(np.random.default_rng(0).uniform(0, 100, epochs))
    like = rmlib.LightCurve(time, 0 * time, 0.05)
    walk = processes.drw(1, 30)
    made = rmlib.simulate(like, line=[like] * len(lags), lag=lags, process=walk, seed=1)
    return [made[0].continuum, *(pair.line for pair in made)]


@pytest.mark.parametrize("model", ["standard", "robust", "flexible"])
def test_two_lines_together(model):
    continuum, *lines = echoes([3, 9])
    first, second = rmlib.fit_lags(continuum, lines, lags=(-10, 25), model=model, **QUICK)
    assert near(first, 3, 0.5) and near(second, 9, 1)
    np.testing.assert_array_equal(first.parameters["tau"], second.parameters["tau"])


def test_two_threads_give_the_same_joint_fit(pair, monkeypatch):
    def samples():
        with pytest.warns(rmlib.RmlibWarning, match="not converged"):
            fits = rmlib.fit_lags(pair[0], [pair[1]] * 2, model="flexible", max_steps=20, seed=0)
        return fits[1].samples

    alone = samples()
    monkeypatch.setattr("rmlib._model.likelihood._LONG", 0)
    np.testing.assert_allclose(samples(), alone)


def test_a_disc_with_a_band_left_out():
    waves = np.array([2000, 6000, 3500, 4500])
    lags = 1.5 * ((waves[1:] / 2000) ** (4 / 3) - 1) + [0, 5, 0]
    disc = rmlib.fit_disc(
        echoes(lags), waves, lags=(-5, 15), exclude=[2], effective_samples=100, seed=0
    )
    assert near(disc.size, 1.5, 0.7)
    assert near(disc.slope, 4 / 3, 0.4)
    assert near(disc.free[0], lags[0], 0.7)
    np.testing.assert_allclose(disc.lag_at([6000, 4500]).T, [b.samples for b in disc.bands])
    with pytest.raises(rmlib.InputError, match="three wavelengths"):
        rmlib.fit_disc(echoes([1]), [1, 2])


def test_a_photometric_lag():
    continuum, line = echoes([12], epochs=90)
    noise = np.random.default_rng(2).normal(0, 0.01, 90)
    band = rmlib.LightCurve(line.time, continuum.flux + 0.6 * line.flux + noise, 0.06)
    found = rmlib.fit_lag(continuum, band, lags=(0, 30), leak=True, **QUICK)
    assert near(found, 12, 1)
    assert np.median(found.parameters["leak"]) == pytest.approx(1, abs=0.1)
