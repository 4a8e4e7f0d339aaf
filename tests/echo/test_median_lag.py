"""The delay by which half of the response has arrived."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import near, save
from own_parts import Decay
from scipy.integrate import trapezoid

import rmlib
from rmlib import parts, transfer
from rmlib.observer.parser import main

LAGS = (-10, 30)
MEDIAN = 6 * np.log(2)  # of an exponential whose mean is 6 d


def exponential(lag, width):
    delays = np.linspace(0, 20 * lag, 5000)
    return delays, np.exp(-delays / lag)


@pytest.fixture(scope="module")
def skewed():
    """A pair whose median and mean lags are far enough apart that neither passes for the other."""
    made = rmlib.simulate(rmlib.example()[0], lag=6, transfer=exponential, seed=0)
    return made.continuum, made.line


@pytest.mark.parametrize("seed", range(10))
def test_the_quartiles_are_those_of_a_running_sum(seed):
    rng = np.random.default_rng(seed)
    p = {"width": rng.uniform(0.5, 9), "tail_share": rng.random(), "tail_time": rng.uniform(1, 20)}
    p |= {"tail_shape": rng.random(), "lag": rng.uniform(-5, 30)}
    p = {name: np.array([value]) for name, value in p.items()}
    response = parts.CoreAndTail()
    delays = np.linspace(-60, 400, 460_001)
    area = response.cumulative({name: x[:, None] for name, x in p.items()}, delays[None])[0]
    assert trapezoid(1 - area, delays) - 60 == pytest.approx(p["lag"][0], abs=0.01)
    expected = delays[np.searchsorted(area, [0.25, 0.5, 0.75])]
    assert [response._quantile(p, share)[0] for share in (0.25, 0.5, 0.75)] == pytest.approx(
        expected, abs=0.003
    )


def test_a_simulation_knows_its_median():
    continuum = rmlib.example()[0]
    made = rmlib.simulate(continuum, lag=6, transfer=exponential, seed=0)
    assert made.median_lag == pytest.approx(MEDIAN, abs=0.02)
    assert rmlib.simulate(continuum, lag=6, seed=0).median_lag == pytest.approx(6, abs=0.01)


def test_the_median_is_measured_where_a_tail_draws_out_the_mean():
    shape = transfer.LongTail(0.5)
    made = rmlib.simulate(rmlib.example()[0], lag=9, transfer=shape, seed=0)
    median = rmlib.fit_lag(made.continuum, made.line, model="flexible", seed=0).median_lag
    assert made.median_lag < 8
    assert abs(median.lag - made.median_lag) < median.high - median.low < 3


@pytest.fixture(scope="module")
def own_fit(skewed):
    model = replace(rmlib.Model.preset("flexible"), response=Decay())
    return rmlib.measure(*skewed, lags=LAGS, model=model, draws=100, seed=0)


def test_a_readers_response_has_the_median_that_its_formula_gives(own_fit):
    p = own_fit.flexible.parameters
    expected = np.median(p["lag"] - p["decay"] * (1 - np.log(2)))
    assert own_fit.median_lag.lag == pytest.approx(expected, abs=1e-3)
    assert near(own_fit.median_lag, MEDIAN, 0.6)


def test_every_output_has_the_same_median_lag(skewed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save("c.txt", skewed[0])
    save("l.txt", skewed[1])
    found = rmlib.measure("c.txt", "l.txt", lags=LAGS, draws=100)
    assert near(found, MEDIAN, 0.6) and found.mean_lag.low > found.high
    names = "median_lag", "median_lag_low", "median_lag_high", "rest_median_lag_high"
    expected = pytest.approx([found.lag, found.low, found.high, found.high / 2], rel=1e-5)

    records = [rmlib.tabulate(found, redshift=1)[0]]
    for command in "lag --draws 100", "fit":
        options = "c.txt l.txt --lags -10 30 --redshift 1 --json --table t.csv"
        assert main([*command.split(), *options.split()]) == 0
        records += [json.loads(capsys.readouterr().out)["lines"][0], pd.read_csv("t.csv").iloc[0]]
    Path("objects.csv").write_text("name,continuum,line,redshift\na,c.txt,l.txt,1\n")
    records.append(rmlib.batch("objects.csv", "lags.csv", lags=LAGS, draws=100, jobs=1).iloc[0])
    for record in records:
        assert [record[name] for name in names] == expected
        order = list(record.keys())
        assert "lag" not in order
        assert order.index("median_lag") < order.index("verdict") < order.index("mean_lag") < 12
    assert rmlib.fit_lag("c.txt", "l.txt", lags=LAGS).lag == found.median_lag.lag == found.lag


def test_calibrate_judges_the_median_against_the_true_median(skewed):
    options = {"true_lag": 6, "transfer": exponential, "lags": LAGS, "realizations": 4, "jobs": 1}
    table = rmlib.calibrate(*skewed, estimators=["median"], **options)
    assert table.estimator.tolist() == ["median"]
    assert abs(table.bias[0]) < (6 - MEDIAN) / 3 and table.sigma_est[0] < 0.6


def test_the_allowance_is_added_in_quadrature_but_not_to_a_top_hats_lag(pair):
    fit = rmlib.fit_lag(*pair, fixed={"width": 4, "tail_share": 0})
    early, median, late = (
        fit.model.response._quantile(fit.parameters, x) for x in (0.25, 0.5, 0.75)
    )
    plain = rmlib.Estimate(median)
    assert fit.lag == pytest.approx(plain.lag, abs=1e-3) and abs(fit.lag - 5) < 1
    expected = np.hypot(plain.high - plain.low, 2 * 0.05 * np.median(late - early))
    assert fit.high - fit.low == pytest.approx(expected, rel=0.01)
    standard = rmlib.fit_lag(*pair, model="standard")
    np.testing.assert_allclose(standard.samples, standard.parameters["lag"])


def test_without_the_class_of_its_response_a_saved_fit_keeps_its_lags(own_fit, tmp_path):
    own_fit.save(tmp_path / "fit.ecsv")
    code = "import rmlib; f = rmlib.load('fit.ecsv'); t = rmlib.tabulate(f, 'lags.tex'); "
    code += "print(f, t['median_lag'][0], t['mean_lag'][0], sep='\\n')"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    shown, median, mean = printed.splitlines()
    assert shown.startswith("<Measurement: median lag ") and "echo established" in shown
    assert (float(median), float(mean)) == (own_fit.lag, pytest.approx(6, abs=1))
