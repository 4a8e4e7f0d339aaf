"""Whatever `read` accepts, a survey accepts with the same meaning."""

import gzip

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from astropy.time import Time

import rmlib
from rmlib.base.checks import collecting
from rmlib.io import memory
from rmlib.observer import survey as survey_module
from rmlib.observer.survey import Survey

pa = pytest.importorskip("pyarrow")
pytestmark = pytest.mark.filterwarnings("ignore::rmlib.RmlibWarning")

NAMES = ["007", "7", "1251384969897480053"]
BANDS = ["g", "hbeta"]


def frame(rng):
    keys = np.repeat([(name, band) for name in NAMES for band in BANDS], 8, axis=0)
    values = {
        "t": rng.uniform(0, 90, 48),
        "flux": rng.uniform(5, 9, 48),
        "err": rng.uniform(0.1, 0.2, 48),
    }
    rows = pd.DataFrame({"name": keys[:, 0], "band": keys[:, 1]} | values).round(4)
    return rows.sample(frac=1, random_state=rng)


def written(rows, rng):
    """The rows as text, with a random choice of the habits that people's tables have."""

    def sometimes():
        return rng.random() < 0.3

    delimiter = rng.choice([",", ";", "\t", "|", " ", "   ", ", "])
    rows = rows[list(rng.permutation(rows.columns))].copy()
    units = None
    if sometimes():
        rows["t"] *= 24
        rows["err"] *= 1000
        units = [{"t": "h", "flux": "mJy", "err": "uJy"}.get(name, "-") for name in rows]
    cells = rows.astype(str)
    if "," not in delimiter and sometimes():
        cells = cells.map(lambda cell: cell.replace(".", ","))
    if sometimes():
        cells["band"] = '"' + cells.band + '"'
    lines = [delimiter.join(row) for row in cells.to_numpy()]
    header = delimiter.join(rows)
    spoilt = cells.iloc[0].copy()
    spoilt["flux"] = rng.choice(["nan", "--", "<3"])
    for extra in ("", f"# {lines[0]}", "% a remark", header, delimiter.join(spoilt)):
        if sometimes():
            lines.insert(rng.integers(1, len(lines)), extra)
    if sometimes():
        lines[-1] += " # the last night"
    above = [line for line in ("Monitoring export", "", "# made in 2024") if sometimes()]
    above += ["# " + header if sometimes() else header, *([delimiter.join(units)] if units else [])]
    text = rng.choice(["\n", "\r\n", "\r"]).join(above + lines)
    data = text.encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16"]))
    return gzip.compress(data) if sometimes() else data


def curves(source, bands=BANDS, object_column=None, **reading):
    """Each object's two curves, as a worker would read them."""
    survey = Survey(source, bands, object_column, reading)
    return {
        (entry["name"], entry[f"{role}_band"]): survey.curves(n).read(entry, role, reading)
        for n, entry in enumerate(survey.entries)
        for role in ("continuum", "line")
    }


def check(found, rows):
    assert found.keys() == {(name, band) for name in NAMES for band in BANDS}
    for key, own in rows.sort_values("t").groupby(["name", "band"]):
        curve = found[key]
        np.testing.assert_allclose(
            [curve.time, curve.flux, curve.error], own[["t", "flux", "err"]].T, 1e-9
        )


@pytest.mark.parametrize("seed", range(60))
def test_a_text_table_has_one_meaning(tmp_path, seed):
    rng = np.random.default_rng(seed)
    rows = frame(rng)
    path = tmp_path / "survey"
    path.write_bytes(written(rows, rng))
    alone = {(n, band): rmlib.read(path, band, object=n) for n in NAMES for band in BANDS}
    check(alone, rows)
    check(curves(path), rows)


@pytest.fixture
def rows():
    return frame(np.random.default_rng(0))


@pytest.mark.parametrize("suffix", ["parquet", "ecsv", "fits", "vot"])
def test_astropys_units_reach_every_object(tmp_path, rows, suffix):
    table = Table.from_pandas(rows)
    table["t"] = (table["t"] * u.d).to(u.h)
    table["flux"].unit = "mJy"
    table["err"] = (table["err"] * u.mJy).to(u.uJy)
    table.write(tmp_path / f"a.{suffix}", format="votable" if suffix == "vot" else None)
    check(curves(tmp_path / f"a.{suffix}"), rows)


def test_astropys_times_keep_their_fractions(tmp_path, rows):
    table = Table.from_pandas(rows)
    table["t"] = Time(rows.t, format="mjd").tt
    table.write(tmp_path / "a.parquet")
    check(curves(tmp_path / "a.parquet"), rows)


def test_a_column_has_the_same_number_as_for_read(tmp_path, rows):
    rows.to_csv(tmp_path / "a.csv", index=False, header=False)
    options = {"object_column": 1, "band_column": 2, "time_column": 3, "flux_column": 4}
    check(curves(tmp_path / "a.csv", **options), rows)
    assert len(rmlib.read(tmp_path / "a.csv", "g", object="007", **options)) == 8


def test_a_date_keeps_its_clock(tmp_path, rows):
    moments = pd.Timestamp("2020-01-01") + pd.to_timedelta(rows.t, unit="D").dt.round("s")
    dated = rows.drop(columns="t").assign(date=moments.dt.date, ut=moments.dt.time)
    dated.to_csv(tmp_path / "a.csv", index=False)
    found = curves(tmp_path / "a.csv")["7", "g"].time
    np.testing.assert_allclose(
        found - 58849, np.sort(rows.query("name == '7' and band == 'g'").t), atol=1e-4
    )


def test_names_in_folders_and_in_views_stay_text(tmp_path, rows):
    short = rows.replace({NAMES[2]: "0012"})
    short.to_parquet(tmp_path / "folder", partition_cols=["name"])
    assert {name for name, _ in curves(tmp_path / "folder")} == {"007", "7", "0012"}
    assert len(rmlib.read(tmp_path / "folder", "g", object="007")) == 8
    table = pa.table(rows.reset_index(drop=True))
    views = [pa.array(rows[name].tolist(), pa.string_view()) for name in ("name", "band")]
    check(curves(pa.table([*views, *table.columns[2:]], names=table.column_names)), rows)


def test_names_that_have_lost_digits_are_refused_until_they_are_text(tmp_path, rows):
    rows.replace({"007": "1251384969897480052", "7": ""}).to_csv(tmp_path / "a.csv", index=False)
    rounded = pd.read_csv(tmp_path / "a.csv")
    rounded.to_csv(tmp_path / "b.csv", index=False)
    for source in (rounded, tmp_path / "b.csv"):
        with pytest.raises(rmlib.InputError, match="lost digits.*dtype=str"):
            curves(source)
    assert len(curves(pd.read_csv(tmp_path / "a.csv", dtype=str))) == 4


@pytest.mark.parametrize("nested", [False, True])
def test_one_name_at_two_positions_is_refused_until_they_are_merged(rows, nested):
    placed = rows.assign(ra=np.where((rows.name == "7") & (rows.band == "g"), 200, 10), dec=5)
    if nested:
        placed = placed.groupby(["name", "band", "ra", "dec"]).agg(list).reset_index()
    with pytest.raises(rmlib.InputError, match="2 positions.*--object all"):
        curves(placed)
    check(curves(placed, object="all"), rows)


def test_rows_that_are_left_out_are_counted(rows):
    misspelt = rows.iloc[:2].assign(band="Hbta")
    with collecting() as notes:
        survey = Survey(pd.concat([rows, misspelt, rows.assign(band="z")]), BANDS, None, {})
    assert survey.rows_left_out == 50
    assert ["2 in 'Hbta';" in note.text for note in notes] == [True]


@pytest.mark.parametrize("slip", ["HBETA", "Hbeta", "hbeta."])
def test_a_band_is_one_however_it_is_spelt(rows, slip):
    slipped = rows.copy()
    slipped.loc[rows.index[rows.band == "hbeta"][::3], "band"] = slip
    check(curves(slipped), rows)
    one = rows.name == rows.name.iloc[0]
    for asked in "hbeta", slip:
        curve = rmlib.read(slipped[one], asked)
        assert curve.name == "hbeta"
        assert f"{slip} is read as hbeta" in curve.reading.notes
        assert sorted(curve.flux) == sorted(rows.flux[one & (rows.band == "hbeta")])


def test_a_surveys_groups_and_checksums_do_not_depend_on_its_blocks(rows, monkeypatch):
    whole = Survey(rows, BANDS, None, {})
    monkeypatch.setattr(survey_module, "_BLOCK", 7)
    cut = Survey(rows, BANDS, None, {})
    checksums = [[each.fingerprint(n) for n in range(len(NAMES))] for each in (whole, cut)]
    assert checksums[0] == checksums[1] and len(set(checksums[0])) == len(NAMES)

    groups = np.random.default_rng(0).integers(2**31 - 50, 2**31, 1000, np.int32)
    assert survey_module._stable_order(groups).tolist() == groups.argsort(kind="stable").tolist()


def test_a_parquet_file_whose_cells_are_spoilt_is_refused(rows, tmp_path):
    pa = memory.pyarrow()
    table = pa.Table.from_pandas(rows, preserve_index=False)
    spoilt = pa.array([b"\xff"] * len(rows)).view(pa.string())  # which is no UTF-8
    pa.parquet.write_table(table.append_column("remark", spoilt), tmp_path / "a.parquet")
    with pytest.raises(rmlib.InputError, match="not readable as Parquet"):
        rmlib.read(tmp_path / "a.parquet", "g", object="7")


def test_a_lone_letter_keeps_its_case(rows):
    bands = {"LT_r": "g", "LT_R": "hbeta"}
    found = curves(rows.assign(band=np.where(rows.band == "g", *bands)), list(bands))
    check({(name, bands[band]): curve for (name, band), curve in found.items()}, rows)


def test_a_band_called_z_is_no_redshift(rows):
    wide = rows.drop(columns="band").rename(columns={"flux": "r", "err": "r_err"})
    wide = wide.assign(i=wide.r - 1, i_err=0.1, z=wide.r + 2, z_err=0.1)
    found = curves(wide, ["r", "i"], magnitudes=False)
    np.testing.assert_allclose(found["7", "i"].flux, found["7", "r"].flux - 1)


def test_a_redshift_that_means_unknown_costs_no_lag(tmp_path, pair):
    parts = [
        pd.DataFrame(
            {"name": "Q", "band": band, "z": -99, "t": c.time, "flux": c.flux, "err": c.error}
        )
        for band, c in zip(BANDS, pair, strict=True)
    ]
    row = rmlib.batch(pd.concat(parts), tmp_path / "a.csv", bands=BANDS, quick=True, jobs=1).iloc[0]
    assert np.isnan(row.redshift) and 4 < row.median_lag < 7
