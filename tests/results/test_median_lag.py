"""The delay by which half of the response has arrived."""

import numpy as np
import pytest

import rmlib
from rmlib import parts, transfer


@pytest.mark.parametrize("seed", range(10))
def test_the_quartiles_are_those_of_a_running_sum(seed):
    rng = np.random.default_rng(seed)
    p = {"width": rng.uniform(0.5, 9), "tail_share": rng.random(), "tail_time": rng.uniform(1, 20)}
    p |= {"tail_shape": rng.random(), "lag": rng.uniform(-5, 30)}
    p = {name: np.array([value]) for name, value in p.items()}
    response = parts.CoreAndTail()
    delays = np.linspace(-60, 400, 460_001)
    area = response.cumulative({name: x[:, None] for name, x in p.items()}, delays[None])[0]
    assert np.trapezoid(1 - area, delays) - 60 == pytest.approx(p["lag"][0], abs=0.01)
    expected = delays[np.searchsorted(area, [0.25, 0.5, 0.75])]
    assert response._quartiles(p)[:, 0] == pytest.approx(expected, abs=0.003)


def test_a_simulation_knows_its_median():
    def exponential(lag, width):
        delays = np.linspace(0, 20 * lag, 5000)
        return delays, np.exp(-delays / lag)

    continuum = rmlib.example()[0]
    made = rmlib.simulate(continuum, lag=6, transfer=exponential, seed=0)
    assert made.median_lag == pytest.approx(6 * np.log(2), abs=0.02)
    assert rmlib.simulate(continuum, lag=6, seed=0).median_lag == pytest.approx(6, abs=0.01)


def test_the_median_is_measured_where_a_tail_draws_out_the_mean():
    shape = transfer.LongTail(0.5)
    made = rmlib.simulate(rmlib.example()[0], lag=9, transfer=shape, seed=0)
    median = rmlib.fit_lag(made.continuum, made.line, model="flexible", seed=0).median_lag
    assert made.median_lag < 8
    assert abs(median.lag - made.median_lag) < median.high - median.low < 3


def test_the_allowance_is_added_in_quadrature(pair):
    fit = rmlib.fit_lag(*pair, fixed={"width": 4}, seed=0)
    median = fit.median_lag
    assert median.lag == pytest.approx(fit.lag, abs=1e-3) and abs(fit.lag - 5) < 1
    allowance = 0.05 * 2  # A top-hat's quartiles are half its width apart.
    expected = np.hypot(fit.high - fit.low, 2 * allowance)
    assert median.high - median.low == pytest.approx(expected, rel=0.01)
