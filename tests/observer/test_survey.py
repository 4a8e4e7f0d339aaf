import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from conftest import model_pair

import rmlib
from rmlib.observer import lag_table
from rmlib.observer.parser import main

pa = pytest.importorskip("pyarrow")
pytestmark = pytest.mark.usefixtures("folder")

NAMES = ["007", "<b>", "=1+1"]
BANDS = ["g", "hbeta", "mgii"]


@pytest.fixture(scope="module")
def survey():
    """Each object's first line has a lag of 4 d plus its number. Its second is unrelated."""
    parts = []
    for n, name in enumerate(NAMES):
        continuum, first = model_pair(n, epochs=40, lag=4 + n)
        for band, c in zip(BANDS, [continuum, first, model_pair(n + 9, epochs=40)[1]], strict=True):
            columns = {"mjd": 59000 + c.time, "flux": c.flux, "flux_err": c.error}
            parts.append(pd.DataFrame({"objectId": name, "band": band, "z": n / 2} | columns))
    return pd.concat(parts, ignore_index=True).sample(frac=1, random_state=0)


@pytest.fixture
def calls(monkeypatch):
    """The curves are read, and the sum of their fluxes stands for the lag."""
    made = []

    def measured(job):
        made.append(job.entry["name"])
        curves = [job.curves.read(job.entry, role, job.reading) for role in ("continuum", "line")]
        assert sum(table.size for table in job.curves.tables.values()) <= 80
        total = sum(curve.flux.sum() for curve in curves)
        return {
            "median_lag": total,
            "verdict": "established",
            "false_alarm": 0.01,
            "redshift": job.entry["redshift"],
        }

    monkeypatch.setattr("rmlib.observer.batch._measured", measured)
    return made


def run(source, out="lags.csv", **options):
    return rmlib.batch(source, out, **{"bands": BANDS, "jobs": 1} | options)


def sums(survey):
    each = survey.groupby(["objectId", "band"]).flux.sum()
    return {(n, line): each[n, "g"] + each[n, line] for n in NAMES for line in BANDS[1:]}


def lists(survey, keys):
    columns = [name for name in ("band", "mjd", "flux", "flux_err") if name not in keys]
    return survey.groupby(keys)[columns].agg(list).reset_index()


def nested(survey):
    flat = lists(survey, ["objectId", "z"])
    inner = pa.table(flat.iloc[:, 2:]).to_struct_array()
    return pa.table({"objectId": flat.objectId, "z": flat.z, "lc": inner})


def saved(write):
    def make(survey):
        write(survey, "table")
        return "table"

    return make


LAYOUTS = {
    "DataFrame": lambda survey: survey,
    "indexed": lambda survey: survey.set_index(["objectId", "mjd"]),
    "CSV": saved(lambda survey, path: survey.to_csv(path, index=False)),
    "spaces": saved(lambda survey, path: survey.to_csv(path, index=False, sep=" ")),
    "Parquet": saved(lambda survey, path: survey.to_parquet(path, index=False)),
    "folder": saved(lambda survey, path: survey.to_parquet(path, partition_cols=["band"])),
    "FITS": saved(lambda survey, path: Table.from_pandas(survey).write(path, format="fits")),
    "lists for each object": lambda survey: lists(survey, ["objectId", "z"]),
    "lists for each band": lambda survey: lists(survey, ["objectId", "z", "band"]),
    "nested": nested,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_each_object_its_own_rows(survey, calls, layout):
    table = run(LAYOUTS[layout](survey)).set_index(["name", "line_band"])
    assert table.error.tolist() == [""] * 6
    assert table.median_lag.to_dict() == pytest.approx(sums(survey))
    assert table.redshift.tolist() == [0, 0, 0.5, 0.5, 1, 1]


def test_only_changed_objects_are_measured_again_whatever_the_order(survey, calls):
    run(survey)
    changed = survey.sample(frac=1, random_state=1)
    changed.loc[changed.query("objectId == '<b>' and band == 'mgii'").index[0], "flux"] += 1
    calls.clear()
    table = run(changed).set_index(["name", "line_band"])
    assert calls == ["<b>"] and table.median_lag.to_dict() == pytest.approx(sums(changed))


def test_a_bad_object_costs_only_its_own_rows(survey, calls):
    spoilt = survey.astype({"flux": object}).query("objectId != '007' or band != 'mgii'")
    spoilt.loc[spoilt.query("objectId == '<b>' and band == 'hbeta'").index[0], "flux"] = "oops"
    errors = run(spoilt).error.tolist()
    assert "no rows in the band mgii" in errors[1] and "'oops' where a number" in errors[2]
    assert [n for n, error in enumerate(errors) if error] == [1, 2]
    ragged = lists(survey, ["objectId"])
    ragged.at[0, "flux"] = ragged.flux[0][:-1]
    assert ["length" in e for e in run(ragged, "other.csv").error] == [True] * 2 + [False] * 4


def test_settings_come_from_a_second_table(survey, calls):
    second = pd.DataFrame({"name": ["007", "other"], "redshift": [3, 1]})
    with pytest.warns(rmlib.RmlibWarning, match="objects, such as"):
        assert run(survey, catalogue=second).redshift.tolist() == [3, 3, 0.5, 0.5, 1, 1]


@pytest.mark.parametrize(
    "change, options, message",
    [
        ({}, {"bands": ["g", "hbta"]}, "did you mean hbeta"),
        ({}, {"bands": ["g"]}, "each line's"),
        ({}, {"bands": None}, "give --bands"),
        ({"objectId": "thing"}, {}, "--object-column"),
        ({"band": "thing"}, {}, "--band-column"),
        ({"flux_err": "airmass"}, {}, "--error-column"),
        ({}, {"quick": True, "draws": 5}, "no ICCF"),
    ],
)
def test_a_mistake_is_one_error_before_any_work(survey, folder, change, options, message):
    with pytest.raises(rmlib.InputError, match=message):
        run(survey.rename(columns=change), **options)
    assert not (folder / "lags.csv").exists()


def test_a_survey_from_the_command_line_with_its_page(survey, folder):
    survey.assign(lag_min=-20, lag_max=25).to_parquet("survey.parquet", index=False)
    command = ["batch", "survey.parquet", "--bands", *BANDS, "--quick", "--jobs", "1"]
    assert main([*command, "--out", "lags.csv", "--report", "lags.html"]) == 0
    table = lag_table.read(folder / "lags.csv")
    echoes = table.query("line_band == 'hbeta'")
    error = (echoes.median_lag_high - echoes.median_lag_low) / 2
    assert ((echoes.median_lag - [4, 5, 6]).abs() < 3 * error).all() and error.max() < 3
    assert (echoes.q_value < 0.1).all() and table.q_value.max() > 0.1
    assert table.centroid.isna().all() and set(table.lag_max) == {25}
    page = (folder / "lags.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in page and "<b>" not in page and "do not establish an echo" in page


def test_q_values_are_those_of_benjamini_and_hochberg():
    p = np.random.default_rng(0).random(200) ** 3
    rows = [{"false_alarm": x} for x in p] + [{"false_alarm": ""}, {}]
    lag_table.add_q_values(rows)
    ranks = 1 + p.argsort().argsort()
    expected = [(200 * p / ranks)[p >= own].min() for own in p]
    np.testing.assert_allclose([row["q_value"] for row in rows[:200]], expected, rtol=1e-3)
    assert "q_value" not in rows[-1]
