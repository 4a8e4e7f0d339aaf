"""What a result knows, shows and saves."""

import dataclasses
import subprocess
import sys

import numpy as np
import pytest
import slow
from astropy.table import Table
from conftest import ROOT, model_pair, near
from own_parts import Flicker

import rmlib

NASTY = "<b>é: 'x'\n# - {y}"
QUICK = {"lags": (-10, 30), "effective_samples": 100, "seed": 3}


@pytest.fixture(scope="module")
def each_fit(pair):
    named = rmlib.LightCurve(pair[1].time, pair[1].flux, pair[1].error, name=NASTY, origin="MJD")
    columns = {"mjd": pair[0].time, "flux": pair[0].flux, "error": pair[0].error}
    read = rmlib.read(columns, time_origin="MJD")
    own = rmlib.Model.preset("flexible").adding(Flicker("continuum"))
    return {
        "standard": rmlib.fit_lag(
            read, named, model="standard", fixed={"tau": 30}, trend=(0, 1), **QUICK
        ),
        "own": rmlib.fit_lag(*pair, model=own, **QUICK),
        "delay": rmlib.fit_delay(*pair, **QUICK),
        "disc": rmlib.fit_disc([pair[0], named], [1, 2], slope=1, model="standard", **QUICK),
        "measurement": rmlib.measure(read, named, draws=100, seed=3),
    }


def assert_same(first, second):
    assert type(first) is type(second)
    if isinstance(first, dict):
        assert list(first) == list(second)
        assert_same(list(first.values()), list(second.values()))
    elif isinstance(first, list | tuple):
        for pair in zip(first, second, strict=True):
            assert_same(*pair)
    elif dataclasses.is_dataclass(first):
        for field in dataclasses.fields(first):
            if field.name != "source":  # which is the result itself
                assert_same(getattr(first, field.name), getattr(second, field.name))
    else:
        np.testing.assert_equal(first, second)


@pytest.mark.parametrize("kind", ["standard", "own", "delay", "disc", "measurement"])
def test_a_saved_result_comes_back_whole(each_fit, kind, tmp_path):
    found = each_fit[kind]
    found.save(tmp_path / "fit.ecsv")
    loaded = rmlib.load(tmp_path / "fit.ecsv")
    assert_same(loaded, found)
    assert (loaded.seed, loaded.model, loaded.warnings) == (3, found.model, found.warnings)
    np.testing.assert_array_equal(loaded.predict(draws=2).signal, found.predict(draws=2).signal)

    table = Table.read(tmp_path / "fit.ecsv")
    assert (table.meta["format"], table["walker"].max()) == (2, 63)
    summary = found.to_table()[0]
    assert np.median(table.columns[0]) == pytest.approx(summary["median"])
    assert [summary["low"], summary["high"]] == pytest.approx([5, 5], abs=1.5)
    assert "<td>" in found._repr_html_()


def test_a_file_with_an_undefined_part_opens_and_refuses_to_predict(each_fit, tmp_path):
    each_fit["own"].save(tmp_path / "fit.ecsv")
    code = "import rmlib; f = rmlib.load('fit.ecsv'); f.to_table(); print(f.high); f.predict()"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert float(done.stdout) == each_fit["own"].high < 7
    assert "InputError: the model's part Flicker is not defined here" in done.stderr


@pytest.mark.plumbing
def test_other_files_are_refused(each_fit, pair, tmp_path):
    path = tmp_path / "fit.ecsv"
    with pytest.raises(rmlib.InputError, match="cannot read"):
        rmlib.load(path)
    rmlib.write(pair[0], path)
    with pytest.raises(rmlib.InputError, match="use rmlib.read"):
        rmlib.load(path)
    each_fit["standard"].save(path, overwrite=True)
    whole = path.read_text()
    path.write_text(whole.replace("format: 2", "format: 3"))
    with pytest.raises(rmlib.InputError, match="upgrade rmlib"):
        rmlib.load(path)
    path.write_text("".join(whole.splitlines(keepends=True)[:-64]))
    with pytest.raises(rmlib.InputError, match="not a whole"):
        rmlib.load(path)
    with pytest.raises(rmlib.InputError, match="ends in .ecsv"):
        each_fit["standard"].save(tmp_path / "fit.fits")


def test_a_drawn_seed_repeats_the_fit(pair):
    first = rmlib.fit_lag(*pair, lags=(-10, 30), effective_samples=50, seed=None)
    again = rmlib.fit_lag(*first.curves, lags=first.lags, effective_samples=50, seed=first.seed)
    np.testing.assert_array_equal(first.samples, again.samples)
    assert near(first, 5, 1, sigmas=5)


def test_the_likelihood_takes_a_fits_own_model_and_parameters(each_fit):
    found = each_fit["own"]
    values = rmlib.log_likelihood(*found.curves, model=found.model, **found.parameters)
    first = {name: samples[0] for name, samples in found.parameters.items()}
    assert values[0] == pytest.approx(slow.model_log_likelihood(found.curves, [first]), abs=1e-4)
    assert values.std() < 4


def test_a_chain_keeps_each_walker_apart(each_fit):
    found = each_fit["standard"]
    lags = found.chain["lag"]
    assert list(found.chain) == ["lag", "width", "scale", "sigma"]
    assert lags.shape == (64, found.samples.size / 64)
    # A walker stays where it is when a step is refused, and two walkers never meet.
    assert np.mean(np.diff(lags, axis=1) == 0) > 0.1 > np.mean(np.diff(lags, axis=0) == 0)
    assert lags.std() < 0.5


@pytest.mark.plumbing
def test_a_slope_is_no_lag(each_fit):
    disc = each_fit["disc"]
    assert repr(disc.slope) == "<slope 1.00 -0.00 +0.00>"
    assert repr(disc.size).endswith("light days>")
    assert disc.slope.value == disc.slope.lag == 1


@pytest.mark.plumbing
def test_a_name_stays_text_in_a_notebook(pair):
    line = rmlib.read({"time": pair[1].time, "flux": pair[1].flux, "error": pair[1].error})
    found = rmlib.measure(pair[0], line._with(name=NASTY, dropped=1), draws=8, seed=0)
    assert "&lt;b&gt;" in found._repr_html_()
    assert "<b>" not in found._repr_html_()


def test_a_prediction_follows_a_line_that_it_has_not_seen():
    continuum, line = model_pair(2, epochs=120, noise=0.05)
    seen = rmlib.LightCurve(line.time[:60], line.flux[:60], line.error[:60])
    signal = rmlib.fit_lag(continuum, seen, **QUICK).predict(line.time[60:]).signal[:, 1]
    assert np.std(signal.mean(axis=0) - line.flux[60:]) < 0.12


def test_a_measurements_lag_is_its_median_lag(each_fit):
    found = each_fit["measurement"]
    assert ("median_lag", found.lag, found.low, found.high) == tuple(found.to_table()[0])[:4]
    assert near(found, 5, 1) and found.robust is None and not hasattr(found, "posterior")
    assert repr(found).startswith(f"<Measurement: median lag {found.lag:.2f} -")


@pytest.mark.parametrize("spelling", ["object", "'|O'", "O8"])
def test_an_array_of_objects_in_a_saved_file_is_refused(tmp_path, spelling):
    text = (ROOT / "tests" / "released" / "0.3" / "posterior.ecsv").read_text(encoding="utf-8")
    (tmp_path / "a.ecsv").write_text(text.replace("dtype: float64", f"dtype: {spelling}", 1))
    with pytest.raises(rmlib.InputError, match="not a whole saved result"):
        rmlib.load(tmp_path / "a.ecsv")
