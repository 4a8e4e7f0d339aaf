"""The default range of lags, and the centroids that are withheld."""

import numpy as np
import pytest
from conftest import model_pair, near

import rmlib
from rmlib.core.pair import check_pair
from rmlib.core.ranges import searched_pair


def covering(start, stop):
    time = np.arange(start, stop + 1.0)
    return rmlib.LightCurve(time, np.sin(time), 0.1)


@pytest.mark.parametrize(
    "line, expected",
    [((0, 150), (-50, 50)), ((0, 60), (-50, 20)), ((90, 150), (-20, 50)), ((45, 105), (-50, 50))],
)
def test_the_curves_keep_two_thirds_of_their_overlap(line, expected):
    assert check_pair(covering(0, 150), covering(*line), None).lags == expected
    assert check_pair(covering(*line), covering(0, 150), None).lags == (-expected[1], -expected[0])


def test_an_archival_point_does_not_set_the_range():
    time = np.append(-4000, np.arange(151.0))
    early = rmlib.LightCurve(time, np.sin(time), 0.1)
    assert check_pair(early, covering(0, 150), None).lags == (-50, 50)


@pytest.mark.filterwarnings("ignore::rmlib.RmlibWarning")
@pytest.mark.parametrize("which", [0, 1])
@pytest.mark.parametrize("third", [slice(0, 33), slice(67, 100)], ids=["first", "last"])
@pytest.mark.plumbing
def test_a_curve_cut_to_a_third_seldom_has_a_wrong_centroid(which, third):
    centroids = []
    for seed in range(10):
        curves = model_pair(seed, epochs=100, span=150, noise=0.05)
        curves[which] = curves[which][third]
        centroids.append(rmlib.iccf(*curves, draws=200).centroid.lag)
    assert sum(lag < 2.5 or lag > 10 for lag in centroids) <= 1
    assert np.isfinite(centroids).sum() >= 7


@pytest.mark.parametrize("seed", range(3))
def test_a_clear_echo_beyond_the_usual_range_is_found(seed):
    found = rmlib.measure(*model_pair(seed, epochs=100, span=150, lag=60), draws=200)
    assert near(found, 60, 1) and found.verdict == "established"
    assert found.peak.lag == pytest.approx(60, abs=3) and "was extended" in " ".join(found.notes)


@pytest.mark.plumbing
def test_unrelated_curves_keep_the_usual_range():
    for seed in range(15):
        assert not searched_pair(model_pair(seed)[0], model_pair(seed + 99)[1], None).further


@pytest.mark.plumbing
def test_a_second_look_has_its_price(pair, monkeypatch):
    monkeypatch.setattr("rmlib.echo.significance.log_bayes_factor", lambda *_: 6)
    share = rmlib.Probability(0.01, 0.002)
    monkeypatch.setattr("rmlib.echo.significance._share_as_good", lambda *_: share)
    for wins, expected in (False, 0.01), (True, 1 - 0.99**10):
        monkeypatch.setattr("rmlib.core.ranges._longer_lags_win", lambda *_, wins=wins: wins)
        assert rmlib.false_alarm(*pair) == pytest.approx(expected)


@pytest.mark.plumbing
def test_a_given_range_is_pyccfs_method_and_withholds_nothing(pair):
    rising = [rmlib.LightCurve(c.time, c.flux + c.time / 15, c.error) for c in pair]
    with pytest.warns(rmlib.RmlibWarning, match="no centroid, because a trend sets it"):
        assert np.isnan(rmlib.iccf(*rising, draws=200).centroid.lag)
    assert np.isfinite(rmlib.iccf(*rising, lags=(-80, 80), draws=200).centroid.lag)
