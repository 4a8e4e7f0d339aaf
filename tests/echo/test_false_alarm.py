import numpy as np
import pytest
from conftest import model_pair
from scipy import stats

import rmlib
from rmlib import paper
from rmlib.echo.significance import RoughOdds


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


@pytest.mark.plumbing
@pytest.mark.parametrize(
    "beaten, drawn", [(0, 432), (1, 384), (2, 1152), (3, 1152), (10, 96), (25, 96)]
)
def test_copies_are_drawn_until_the_verdict_is_clear(pair, monkeypatch, beaten, drawn):
    """So many of each batch of 48 beat the real line."""
    expected = (beaten * drawn / 48 + 1) / (drawn + 2)

    def odds(self, lines):
        return np.append(0, np.where(np.arange(lines.shape[1] - 1) < beaten, 5, -5))

    monkeypatch.setattr(RoughOdds, "__call__", odds)
    monkeypatch.setattr("rmlib.echo.significance.log_bayes_factor", lambda *_: 5)
    assert rmlib.false_alarm(*pair, seed=0) == pytest.approx(expected)
    monkeypatch.setattr("rmlib.echo.significance.log_bayes_factor", lambda *_: np.log(2))
    assert rmlib.false_alarm(*pair, seed=0) == pytest.approx(max(expected, 0.025))


def test_the_error_of_a_probability_is_its_scatter_between_seeds():
    curves = model_pair(3, epochs=25, noise=0.6)
    found = [rmlib.false_alarm(*curves, seed=seed) for seed in range(12)]
    assert 0.005 < np.mean(found) < 0.2
    assert np.std(found, ddof=1) == pytest.approx(np.mean([p.error for p in found]), rel=0.6)


def test_a_probability_near_the_threshold_is_a_close_call():
    calls = [rmlib.Probability(p, 0.01).close_call for p in (0.01, 0.04, 0.06, 0.2)]
    assert calls == [False, True, True, False]
    assert rmlib.Probability(0.22, 0.04).verdict == "not established"


def test_an_outlier_counts_on_both_sides_of_the_odds():
    continuum, line = model_pair(0, epochs=40, noise=0.3)
    spiked = rmlib.LightCurve(line.time, line.flux + 50 * (np.arange(40) == 20), line.error)
    found, expected = (
        rmlib.measure(continuum, curve, draws=8, seed=0).log_bayes_factor
        for curve in (spiked, line[np.arange(40) != 20])
    )
    assert found == pytest.approx(expected, abs=1.5) and found > 1


def test_a_readers_part_decides_the_verdict():
    """Unrelated curves that both follow the Moon."""

    class Moon(rmlib.parts.Part):
        def __init__(self, curve):
            self.curve = curve

        def columns(self, curve):
            return [np.sin(curve.time / 4.7), np.cos(curve.time / 4.7)]

    made = model_pair(0, epochs=80, span=200)[0], model_pair(1, epochs=80, span=200)[1]
    curves = [rmlib.LightCurve(c.time, c.flux + 4 * np.sin(c.time / 4.7), c.error) for c in made]
    aware = rmlib.Model.preset("flexible").adding(Moon("continuum"), Moon("line"))
    assert rmlib.false_alarm(*curves, seed=0) < 0.01
    assert rmlib.false_alarm(*curves, model=aware, seed=0) > 0.05
    assert not rmlib.measure(*curves, model=aware, draws=8, seed=0).detected
