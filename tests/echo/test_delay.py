import numpy as np
import pytest
from conftest import model_pair, near
from scipy import stats

import rmlib
from rmlib.echo.fit import LENS
from rmlib.echo.lens import _closed

QUICK = {"effective_samples": 200, "seed": 0}


def images(delay, seed=0):
    time = np.sort(np.random.default_rng(seed).uniform(0, 600, 150))
    a, b = model_pair(seed, times=[time, time], lag=delay, width=0.01, tau=100, noise=0.05)
    logs = 0.14 * a.flux + 0.1 * np.sin(time / 90), 0.2 * b.flux + time / 2000
    return [rmlib.LightCurve(time, np.exp(x), 0.01 * np.exp(x)) for x in logs]


def test_a_delay_through_microlensing_in_both_images():
    a, b = images(40)
    forward = rmlib.fit_delay(a, b, seed=0)
    backward = rmlib.fit_delay(b, a, seed=0)
    assert near(forward, 40, 1) and near(backward, -40, 1) and forward.reliable
    assert not rmlib.fit_delay(a, images(40, seed=1)[1], **QUICK).reliable


def delay_of(samples):
    return rmlib.Delay(samples, {"lag": samples}, (-100, 100), samples.size, True, 0, LENS, (), ())


def test_delays_that_do_not_close_are_widened_and_not_reliable():
    rng = np.random.default_rng(0)

    def triangle(last):
        delays = {}
        for pair, lag in ((0, 1), 20), ((1, 2), 30), ((0, 2), last):
            x = rng.normal(lag, 0.4, 4000)
            delays[pair] = delay_of(x)
        return _closed(delays, 3).values()

    assert all(d.reliable and d.high - d.low < 0.9 for d in triangle(50.3))
    assert all(not d.reliable and d.high - d.low > 7 for d in triangle(57))


def test_three_images_give_every_delay():
    time = np.sort(np.random.default_rng(0).uniform(0, 600, 150))
    like = rmlib.LightCurve(time, np.full(150, 10.0), 0.03)
    walk = rmlib.processes.drw(1, 100)
    made = rmlib.simulate(like, line=[like] * 2, lag=[20, 50], width=0.1, process=walk, seed=0)
    found = rmlib.fit_delays([made[0].continuum, *(m.line for m in made)], lags=(0, 80), **QUICK)
    for pair, truth in {(0, 1): 20, (0, 2): 50, (1, 2): 30}.items():
        assert near(found[pair], truth, 1) and 0 < found[pair].misclosure < 2.5


def test_a_delay_is_never_surer_than_a_twenty_fifth_of_the_cadence():
    time = np.arange(0, 400, 2.0)
    like = rmlib.LightCurve(time, np.full(200, 10.0), 0.002)
    walk = rmlib.processes.drw(1, 100)
    made = rmlib.simulate(like, lag=20, width=0.01, process=walk, seed=0)
    found = rmlib.fit_delay(made.continuum, made.line, lags=(0, 40), **QUICK)
    fitted = rmlib.Estimate(found.parameters["lag"])
    assert fitted.high - fitted.low < 0.1
    expected = np.hypot((fitted.high - fitted.low) / 2, 2 / 25)
    assert (found.high - found.low) / 2 == pytest.approx(expected)


def test_each_side_of_a_triangle_takes_a_third_of_its_misclosure():
    x = stats.norm.ppf(np.linspace(0.0005, 0.9995, 1000)) / stats.norm.ppf(0.84)  # an error of one
    delays = {pair: delay_of(lag + x) for pair, lag in {(0, 1): 20, (1, 2): 30, (0, 2): 56}.items()}
    for delay in _closed(delays, 3).values():
        assert (delay.high - delay.low) / 2 == pytest.approx(6 / np.sqrt(3), rel=0.01)
        assert delay.misclosure == pytest.approx(6 / np.sqrt(3), rel=0.01)


@pytest.mark.plumbing
@pytest.mark.parametrize("unit", [1, 1000])
def test_telescopes_that_agree_are_no_strangers(unit):
    labels = np.where(np.arange(171) % 2, "P", "Q")
    a, b = (
        rmlib.LightCurve(x.time, unit * x.flux, unit * x.error, telescope=labels)
        for x in rmlib.example()
    )
    found = rmlib.fit_delay(a, b, effective_samples=50, seed=0)
    assert not [text for text in found.warnings if "strays" in text]
