import numpy as np
from conftest import model_pair
from scipy import stats

import rmlib
from rmlib import paper


def test_false_alarms_are_uniform_on_unrelated_pairs():
    found = [
        rmlib.false_alarm(model_pair(n, epochs=25)[0], model_pair(n + 99, epochs=25)[1], seed=n)
        for n in range(40)
    ]
    assert stats.kstest(found, "uniform").pvalue > 0.01


def test_a_shared_rise_is_no_echo():
    def rising(curve):
        return rmlib.LightCurve(curve.time, curve.flux + curve.time / 12, curve.error)

    pairs = ((model_pair(n, epochs=25)[0], model_pair(n + 99, epochs=25)[1]) for n in range(30))
    found = [rmlib.false_alarm(*map(rising, curves), seed=0) for curves in pairs]
    assert stats.kstest(found, "uniform").pvalue > 0.01


def test_a_strong_smooth_background_is_no_echo():
    case = paper.trial("response-shell", "Nightly")
    found = []
    for n in range(20):
        line = case.pair(n + 99).line
        rng = np.random.default_rng(n)
        wave = np.polynomial.legendre.legval(np.linspace(-1, 1, len(line)), rng.normal(size=5))
        spoilt = rmlib.LightCurve(line.time, line.flux + wave / wave.std(), line.error)
        found.append(rmlib.false_alarm(case.pair(n).continuum, spoilt, seed=n))
    assert stats.kstest(found, "uniform").pvalue > 0.01


def test_an_echo_counts_only_within_the_range_and_with_its_sign(pair):
    assert rmlib.false_alarm(*pair, seed=0) == 0.001
    assert rmlib.false_alarm(*pair, lags=(-40, -20), seed=0) > 0.05
    upside_down = [
        rmlib.false_alarm(continuum, rmlib.LightCurve(line.time, -line.flux, line.error), seed=0)
        for continuum, line in map(model_pair, range(8))
    ]
    assert stats.kstest(upside_down, "uniform", alternative="greater").pvalue > 0.01
