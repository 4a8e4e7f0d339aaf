"""Each limit in the manual: at the limit, and one past it."""

import numpy as np
import pytest
from conftest import model_pair

import rmlib
from rmlib import InputError, LightCurve
from rmlib.core.iccf import count_crossings
from rmlib.echo.joint import each_line

ROWS = "".join(f"{n} {10 + n % 3}.5 0.5\n" for n in range(6))


def noise(epochs, seed=0):
    return LightCurve(np.arange(epochs), np.random.default_rng(seed).normal(10, 1, epochs), 0.1)


def test_the_size_of_a_file(tmp_path):
    path = tmp_path / "a.txt"
    padding = ("#" + "x" * 9_998 + "\n") * 5_000
    path.write_text(ROWS + "#" + padding[len(ROWS) + 1 :], newline="")
    assert path.stat().st_size == 50_000_000 and len(rmlib.read(path)) == 6
    path.write_text(ROWS + "#" + padding[len(ROWS) :], newline="")
    with pytest.raises(InputError, match="over the limit of 50 MB"):
        rmlib.read(path)


def test_the_length_of_a_line(tmp_path):
    (tmp_path / "a.txt").write_text(ROWS + "#" * 20_000)
    assert len(rmlib.read(tmp_path / "a.txt")) == 6
    (tmp_path / "a.txt").write_text(ROWS + "#" * 20_001)
    with pytest.raises(InputError, match="20,001 characters"):
        rmlib.read(tmp_path / "a.txt")


def test_the_epochs_of_a_curve():
    assert len(noise(200_000)) == 200_000
    with pytest.raises(InputError, match="limit of 200,000"):
        noise(200_001)
    assert rmlib.ccf(noise(5), noise(5), [0])[0] == pytest.approx(1)
    with pytest.raises(InputError, match="at least 5"):
        rmlib.ccf(noise(4), noise(5), [0])


@pytest.mark.parametrize("within, beyond", [(1.1e-99, 0.9e-99), (7e98, 1e99)])
def test_the_size_of_values(within, beyond):
    def scaled(factor):
        return LightCurve(noise(20).time, factor * noise(20).flux, factor * 0.1)

    assert rmlib.ccf(scaled(within), noise(20), [0])[0] == pytest.approx(1)
    with pytest.raises(InputError, match="outside 1e-100 to 1e100"):
        rmlib.ccf(scaled(beyond), noise(20), [0])


@pytest.mark.filterwarnings("ignore::rmlib.RmlibWarning")
def test_the_number_of_telescopes():
    curve = model_pair(0, epochs=240, noise=0.02)[0]
    gains = np.random.default_rng(0).normal(1, 0.1, 31)

    def shared(count):
        labels = np.arange(240) % count
        return LightCurve(curve.time, gains[labels] * curve.flux, curve.error, telescope=labels)

    merged = rmlib.intercalibrate(shared(30), reference="0", seed=0).curve
    assert np.std(merged.flux / gains[0] - curve.flux) < 0.25 * np.std(shared(30).flux - curve.flux)
    with pytest.raises(InputError, match="31 telescopes, over the limit.*unlabelled"):
        rmlib.intercalibrate(shared(31))
    assert rmlib.ccf(shared(31).unlabelled(), shared(31).unlabelled(), [0])[0] == pytest.approx(1)


def test_the_lags_of_the_iccf(pair):
    assert rmlib.ccf(*pair, np.linspace(-9, 9, 200_000)).size == 200_000
    with pytest.raises(InputError, match="1 to 200,000"):
        rmlib.ccf(*pair, np.linspace(-9, 9, 200_001))


def test_the_pairs_of_epochs_of_the_iccf():
    # Every pair lies within the range, which holds both curves whole.
    lags = [-5001, 0, 5001]
    assert count_crossings(noise(5000).time, noise(4000).time, (-5001, 5001)) == 20_000_000
    assert rmlib.ccf(noise(5000), noise(4000), lags)[1] == pytest.approx(1)
    with pytest.raises(InputError, match="over the limit of 20,000,000"):
        rmlib.ccf(noise(5000), noise(4001), lags)


def test_the_lag_range():
    assert rmlib.iccf(noise(11), noise(11), lags=(-100, 100), draws=8).lags[-1] == pytest.approx(
        100
    )
    with pytest.raises(InputError, match="far longer than the curves"):
        rmlib.iccf(noise(11), noise(11), lags=(-100, 101), draws=8)


def test_the_epochs_in_a_top_hat():
    curves = noise(20), noise(1100)
    values = {"sigma": 1, "tau": 50, "lag": 0, "scale": 1}
    assert np.isfinite(rmlib.log_likelihood(*curves, width=999.5, **values))
    with pytest.raises(InputError, match="1,001 line epochs, over the limit"):
        rmlib.log_likelihood(*curves, width=1000.5, **values)


def test_the_lines_of_a_joint_fit(pair):
    assert len(each_line(rmlib.Model.preset("standard"), pair[0], [pair[1]] * 16, None)) == 16
    with pytest.raises(InputError, match="17 lines are over the limit of 16"):
        rmlib.fit_lags(pair[0], [pair[1]] * 17)


def test_the_degree_of_a_trend():
    assert noise(40).detrended(10).flux.std() < noise(40).flux.std()
    with pytest.raises(InputError, match="from 0 to 10"):
        noise(40).detrended(11)


def test_the_bands_of_a_table():
    def table(count):
        columns = {"mjd": np.arange(3 * count), "flux": noise(3 * count).flux}
        return columns | {"err": np.ones(3 * count), "band": np.arange(3 * count) // 3}

    assert rmlib.read(table(1000), 999).time.tolist() == [2997, 2998, 2999]
    with pytest.raises(InputError, match="over 1,000 bands"):
        rmlib.read(table(1001), 999)


@pytest.mark.parametrize("factor", [1e-10, 1e-15])
def test_errors_in_another_unit_are_refused(pair, factor):
    tiny = LightCurve(pair[1].time, pair[1].flux, factor * pair[1].error)
    for function in rmlib.measure, rmlib.fit_lag:
        with pytest.raises(InputError, match="give both in one unit"):
            function(pair[0], tiny)


@pytest.mark.parametrize("share", [20, np.nan])
def test_the_share_of_outliers(pair, share):
    with pytest.raises(InputError, match="give"):
        rmlib.simulate(pair[0], lag=3, systematics=[rmlib.systematics.Outliers(share)])
