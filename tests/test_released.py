"""What users stored with earlier releases opens whole. Add to those files, and never edit them."""

import json
import shutil

import pandas as pd
import pytest
from astropy.table import Table
from conftest import ROOT

import rmlib
from rmlib.core.estimate import lag_values
from rmlib.observer.parser import main

RELEASED = ROOT / "tests" / "released"
SAVED = json.loads((RELEASED / "0.3" / "saved.json").read_text(encoding="utf-8"))
RENAMED = {
    "posterior": "standard",
    "flexible": "mean_lag",
    "robust_rest_frame": "rest_robust",
    "flexible_rest_frame": "rest_mean_lag",
    "median_lag_rest_frame": "rest_median_lag",
    "lower_limit": "mean_lag_lower_limit",
}
RENAMED |= {f"{k}_{end}": f"{RENAMED[k]}_{end}" for k in RENAMED for end in ("low", "high")}


@pytest.mark.parametrize("name", ["lags.csv", "lags-2.csv", "lags-3.csv", "lags-4.csv"])
def test_a_surveys_table_resumes_with_every_number_and_goes_on_with_todays_model(tmp_path, name):
    folder = shutil.copytree(RELEASED, tmp_path / "copy")
    before = pd.read_csv(folder / name, dtype=str).iloc[0].dropna().rename(RENAMED)
    before = before.drop(["format", "options_key"])
    with (folder / "objects.csv").open("a") as objects:
        objects.write("again,c.txt,l.txt,0.1\n")
    for _ in range(2):
        with pytest.warns(rmlib.RmlibWarning, match="1 rows are from an earlier rmlib"):
            table = rmlib.batch(folder / "objects.csv", folder / name, jobs=1)
        after = pd.read_csv(folder / name, dtype=str).iloc[0]
        assert after[before.index].to_dict() == before.to_dict()
    assert table.name.tolist() == ["fine", "=lost", "again"]
    today = rmlib.measure(folder / "c.txt", folder / "l.txt", draws=8)
    assert table.median_lag[2] == pytest.approx(today.lag, abs=1e-5) and today.low > 4


def test_a_table_that_0_6_made_from_one_survey_file_keeps_its_numbers(tmp_path):
    folder = shutil.copytree(RELEASED / "0.6", tmp_path / "copy")
    before = pd.read_csv(folder / "survey-lags.csv")
    with pytest.warns(rmlib.RmlibWarning, match="2 rows are from an earlier rmlib"):
        options = {"bands": ["g", "hbeta"], "quick": True, "jobs": 1}
        after = rmlib.batch(folder / "survey.csv", folder / "survey-lags.csv", **options)
    assert after.median_lag.equals(before.median_lag) and after.mean_lag.equals(before.flexible)


def test_results_of_format_1_open_and_resume_under_todays_names(tmp_path, no_data, capsys):
    folder = shutil.copytree(RELEASED / "results", tmp_path / "copy")
    before = pd.read_csv(folder / "baseline" / "posterior.csv", skiprows=1)
    assert "standard" in set(rmlib.paper.Results(folder).summary.estimator)
    options = ["--profile=quick", "--realizations=3", "--jobs=1", f"--out={folder}"]
    assert main(["reproduce", "baseline", *options]) == 0
    assert "\n16 new rows" in capsys.readouterr().out
    after = rmlib.paper.Results(folder).rows("baseline", "standard").query("realization < 2")
    assert after.standard_high.tolist() == before.posterior_high.tolist()


def test_a_papers_table_of_format_1_is_a_plain_table_which_stays_as_it_is(tmp_path):
    path = shutil.copy(RELEASED / "0.5" / "paper.ecsv", tmp_path)
    assert main(["lag", str(RELEASED / "c.txt"), str(RELEASED / "l.txt"), "--table", path]) == 1
    table = Table.read(path)
    assert table.meta["format"] == 1 and table["lag"][0] == pytest.approx(5, abs=1)


@pytest.mark.parametrize("kind", SAVED)
def test_a_saved_fit_of_format_1_opens_whole(kind, tmp_path):
    found = rmlib.load(RELEASED / "0.3" / f"{kind}.ecsv")
    found.save(tmp_path / "again.ecsv")
    expected = SAVED[kind]
    for each in found, rmlib.load(tmp_path / "again.ecsv"):
        assert (type(each).__name__, repr(each.model)) == (expected["kind"], expected["model"])
        rows = [list(row)[1:4] for row in each.to_table()]
        rows += [lag_values(each.core)] if hasattr(each, "core") else []
        for _, *numbers in expected["rows"]:
            assert pytest.approx(numbers) in rows
        assert (each.seed, [len(curve) for curve in each.curves]) == (3, [40, 40])
        assert each.predict(draws=2).signal.shape == (2, 2, 1500)
        for name in {"false_alarm", "log_bayes_factor"} & expected.keys():
            assert getattr(each, name) == expected[name]


def test_a_measurement_of_0_6_keeps_each_of_its_lags():
    found = rmlib.load(RELEASED / "0.6" / "measurement.ecsv")
    expected = json.loads((RELEASED / "0.6" / "saved.json").read_text())
    lags = [found, found.mean_lag, found.centroid, found.peak, found.standard, found.robust]
    assert [each.lag for each in lags] == pytest.approx(expected["lags"])
    assert found.shared_errors.value == pytest.approx(expected["shared_errors"])
