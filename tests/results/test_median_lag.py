"""The delay by which half of the response has arrived."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from conftest import near, save
from own_parts import Decay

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
    assert np.trapezoid(1 - area, delays) - 60 == pytest.approx(p["lag"][0], abs=0.01)
    expected = delays[np.searchsorted(area, [0.25, 0.5, 0.75])]
    assert response._quartiles(p)[:, 0] == pytest.approx(expected, abs=0.003)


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


def test_the_allowance_is_added_in_quadrature(pair):
    fit = rmlib.fit_lag(*pair, fixed={"width": 4}, seed=0)
    median = fit.median_lag
    assert median.lag == pytest.approx(fit.lag, abs=1e-3) and abs(fit.lag - 5) < 1
    allowance = 0.05 * 2  # A top-hat's quartiles are half its width apart.
    expected = np.hypot(fit.high - fit.low, 2 * allowance)
    assert median.high - median.low == pytest.approx(expected, rel=0.01)


@pytest.fixture(scope="module")
def own_fit(skewed):
    model = replace(rmlib.Model.preset("flexible"), response=Decay())
    return rmlib.measure(*skewed, lags=LAGS, model=model, draws=100, seed=0)


def test_a_readers_response_has_the_median_that_its_formula_gives(own_fit):
    p = own_fit.flexible.parameters
    expected = np.median(p["lag"] - p["decay"] * (1 - np.log(2)))
    assert own_fit.median_lag.lag == pytest.approx(expected, abs=1e-3)
    assert near(own_fit.median_lag, MEDIAN, 0.6)


def test_without_the_class_of_its_response_a_saved_fit_lacks_only_its_median(own_fit, tmp_path):
    own_fit.save(tmp_path / "fit.ecsv")
    code = "import rmlib; f = rmlib.load('fit.ecsv'); t = rmlib.tabulate(f, 'lags.tex'); "
    code += "print(f, t['lag'][0], t['median_lag'][0], sep='\\n'); f.median_lag"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    shown, mean, median = done.stdout.splitlines()
    assert shown.startswith(f"<Measurement: mean lag {own_fit.lag:.4g} d, false alarm 0.001")
    assert (float(mean), median) == (pytest.approx(6, abs=1), "--")
    assert "InputError: the model's part Decay is not defined here" in done.stderr


def test_the_json_and_a_surveys_table_have_the_median(skewed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save("c.txt", skewed[0])
    save("l.txt", skewed[1])
    found = rmlib.measure("c.txt", "l.txt", lags=LAGS, draws=100, seed=0)
    median = found.median_lag
    assert near(median, MEDIAN, 0.6) and found.low > median.high
    expected = pytest.approx([median.lag, median.low, median.high, median.lag / 2], rel=1e-5)

    options = "--lags -10 30 --draws 100 --redshift 1 --json"
    assert main(["lag", "c.txt", "l.txt", *options.split()]) == 0
    said = json.loads(capsys.readouterr().out)["lines"][0]["median_lag"]
    assert [said["lag"], said["low"], said["high"], said["rest_frame"]["lag"]] == expected

    Path("objects.csv").write_text("name,continuum,line,redshift\na,c.txt,l.txt,1\n")
    row = rmlib.batch("objects.csv", "lags.csv", lags=LAGS, draws=100, jobs=1).iloc[0]
    assert [row[f"median_lag{end}"] for end in ("", "_low", "_high", "_rest_frame")] == expected


def test_calibrate_judges_the_median_against_the_true_median(skewed):
    options = {"true_lag": 6, "transfer": exponential, "lags": LAGS, "realizations": 4, "jobs": 1}
    table = rmlib.calibrate(*skewed, estimators=["median"], **options)
    assert table.estimator.tolist() == ["median"]
    assert abs(table.bias[0]) < (6 - MEDIAN) / 3 and table.sigma_est[0] < 0.6
