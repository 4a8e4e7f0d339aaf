from datetime import timedelta

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import QTable
from astropy.time import Time, TimeDelta
from conftest import ROOT
from test_reader import ERROR, FLUX, PLAIN, TIME, check, read, rows

import rmlib

INPUTS = ROOT / "tests" / "inputs"


EXPECTED = pd.concat(
    pd.read_csv(INPUTS / name, dtype=str, keep_default_na=False)
    for name in ("expected.csv", "expected_more.csv", "expected_guessed.csv")
)


pytestmark = pytest.mark.filterwarnings("ignore::rmlib.RmlibWarning")


@pytest.mark.parametrize(
    "case", [*EXPECTED.query("epochs != 'refuse'").itertuples()], ids=lambda c: c.file
)
def test_layouts(case):
    options = {}
    if case.file == "bare_magnitudes.txt":
        with pytest.raises(rmlib.InputError, match="named after a filter; give --magnitudes"):
            rmlib.read(INPUTS / case.file)
        options = {"magnitudes": True}
    curve = rmlib.read(INPUTS / case.file, case.band or None, **options)
    if isinstance(case.error_over_flux, str):
        relative = np.median(curve.error) / curve.flux.mean()
        assert relative == pytest.approx(float(case.error_over_flux), rel=0.03)
    assert len(curve) == int(case.epochs)
    assert curve.flux.std() / curve.flux.mean() == pytest.approx(float(case.scatter), abs=2e-5)
    assert curve.span == pytest.approx(float(case.span_days), abs=2e-3)
    assert 0.003 < np.median(curve.error) / curve.flux.std() < 1


@pytest.mark.parametrize(
    "case", [*pd.read_csv(INPUTS / "expected_lags.csv").itertuples()], ids=lambda c: c.line
)
def test_time_systems_are_aligned(case):
    curves = INPUTS / case.continuum, INPUTS / case.line
    found = rmlib.fit_lag(*curves, lags=(-9, 9), model="standard")
    assert found.lag == pytest.approx(case.lag, abs=case.tolerance)
    assert any("was added" in note for note in found.notes) == ("ogip" not in case.line)


@pytest.mark.parametrize(
    "name, message",
    [("only_limits.ecsv", "every flux is missing"), ("prefixed_name.csv", "objects.*--object")],
)
def test_files_that_hold_no_one_curve(name, message):
    with pytest.raises(rmlib.InputError, match=message):
        rmlib.read(INPUTS / name)


def test_alerces_forced_photometry_keeps_its_sign():
    difference = FLUX - 12
    columns = {"mjd": TIME, "isdiffpos": np.sign(difference).astype(int)}
    columns["mag"] = 23.9 - 2.5 * np.log10(np.abs(difference))
    columns["e_mag"] = 2.5 / np.log(10) * ERROR / np.abs(difference)
    np.testing.assert_allclose(rmlib.read(columns).flux, difference)
    columns |= {
        "mag_corr": -2.5 * np.log10(FLUX),
        "e_mag_corr_ext": 2.5 / np.log(10) * ERROR / FLUX,
    }
    check(rmlib.read(columns))


def test_the_eras_of_atlas_are_telescopes_and_the_cameras_of_asas_sn_give_the_band():
    atlas = {"MJD": np.linspace(58000, 59200, 6), "uJy": FLUX, "duJy": ERROR, "F": ["o"] * 6}
    assert [name[-1] for name in rmlib.read(atlas).telescope] == list("112233")
    asassn = {"asas_sn_id": [7] * 6, "jd": TIME, "flux": FLUX, "flux_err": ERROR}
    asassn["camera"] = ["ba", "bh", "bi", "bA", "ba", "bq"]
    assert rmlib.read(asassn, "V").flux.tolist() == FLUX[[0, 1, 4]].tolist()


def test_astropys_times_are_put_on_one_scale():
    check(rmlib.LightCurve(Time(TIME, format="mjd").tt, FLUX, ERROR))


def test_two_objects_are_refused_until_one_is_chosen():
    with pytest.raises(rmlib.InputError, match="2 objects.*--object"):
        rmlib.read(INPUTS / "ztf_two_objects.csv")
    assert len(rmlib.read(INPUTS / "ztf_two_objects.csv", object=700101100005678)) == 26
    assert len(rmlib.read(INPUTS / "ztf_two_objects.csv", object="all")) == 54


def test_one_source_may_have_an_identifier_in_each_field(tmp_path):
    text = "oid,ra,dec,mjd,flux,err\n" + rows("1{n},150.0000{n},2,{t},{f},{e}")
    check(
        read(
            tmp_path,
            text.replace("\n11,", "\n10,")
            .replace("\n12,", "\n10,")
            .replace("\n14,", "\n13,")
            .replace("\n15,", "\n13,"),
        )
    )


def test_the_reading_says_what_was_done():
    curve = rmlib.read(INPUTS / "ztf_catflags.csv")
    reading = curve.reading
    assert (reading.time_column, reading.flux_column, reading.error_column) == (
        "hjd",
        "mag",
        "magerr",
    )
    assert (reading.band, reading.time_system, reading.magnitudes) == ("zg", "JD", True)
    assert (reading.dropped, curve.dropped) == ({"flagged in catflags": 6}, 6)
    assert len(rmlib.read(INPUTS / "ztf_catflags.csv", keep_flagged=True)) == 50


@pytest.mark.parametrize(
    "heading, shift, origin",
    [
        ("MJD", 0, 2400000.5),
        ("mhjd", 0, 2400000.5),
        ("HJD - 2400000", 0, 2400000),
        ("JD(-2450000)", -50000, 2450000),
        ("BJD_TDB-2457000", -57000, 2457000),
        ("BTJD", -57000, 2457000),
        ("MJD-50000", -50000, 2450000.5),
        ("time [MJD]", 0, 2400000.5),
        ("time", 2400000, 0),
        ("# times are HJD-2,450,000\ntime", -50000, 2450000),
        ("HJD", 0, None),
        ("MJD", -50000, None),
        ("time", 0, None),
    ],
)
def test_origins(tmp_path, heading, shift, origin):
    text = "".join(f"{t + shift} {f} {e}\n" for t, f, e in zip(TIME, FLUX, ERROR, strict=True))
    assert read(tmp_path, f"{heading} flux error\n{text}").origin == origin


def test_origins_that_are_not_given(tmp_path):
    first, second = (read(tmp_path, f"{name} flux error\n{PLAIN}") for name in ("MJD", "HJD"))
    with pytest.raises(rmlib.InputError, match="half a day.*time-origin"):
        rmlib.iccf(first, second, draws=8)
    with pytest.raises(rmlib.InputError, match="JD-2450000.*time-origin"):
        rmlib.iccf(first, (TIME - 50000, FLUX, ERROR))
    named = rmlib.read((TIME - 50000, FLUX, ERROR), time_origin="JD-2450000")
    np.testing.assert_array_equal(named.aligned(first).time, TIME - 0.5)


@pytest.mark.parametrize(
    "times",
    [
        Time(TIME, format="mjd"),
        TimeDelta(TIME, format="jd"),
        TIME * 24 * u.hour,
        TIME * 86400e3 * u.ms,
        pd.to_timedelta(TIME, unit="D"),
        [timedelta(days=t) for t in TIME],
    ],
)
def test_times_and_errors_with_units(times):
    flux = FLUX * u.Jy
    error = 1000 * ERROR * u.mJy
    check(rmlib.LightCurve(times, flux, error))
    check(rmlib.read({"when": times, "flux": flux, "error": error}))
    check(rmlib.read((times, flux, error)))


@pytest.mark.parametrize("form", ["fits", "ascii.ecsv"])
def test_a_time_column_need_not_come_first(tmp_path, form):
    QTable({"flux": FLUX, "error": ERROR, "obs_time": Time(TIME, format="mjd")}).write(
        tmp_path / "t", format=form
    )
    check(rmlib.read(tmp_path / "t"))


BAD = "58005.5"


TEXTS = {
    "pypetal": "#x,y,yerr,mask\n" + rows("{t},{f},{e},False") + f"{BAD},9,1,True",
    "sky patrol 1": "HJD,UT Date,Camera,FWHM,Limit,mag,mag_err,flux(mJy),flux_err,Filter\n"
    + rows("{t},2017-09-03.97,be,1.7,17.5,14.8,0.1,{f},{e},V")
    + f"{BAD},2017-09-03.97,be,1.7,17.5,>17.5,99.990,0.4,0.1,V",
    "sky patrol 2": "asas_sn_id,jd,flux,flux_err,mag,mag_err,quality,camera,phot_filter\n"
    + rows("77,{t},{f},{e},14.1,0.1,G,bj,g")
    + f"77,{BAD},9,1,14.1,0.1,B,bj,g",
    "atlas": "###MJD m dm uJy duJy F err\n"
    + rows("{t} 20 0.1 {f} {e} o 0")
    + f"{BAD} 20 1 9 1 o 4",
    "gaia side by side": "source_id,g_transit_time,g_transit_flux,g_transit_flux_error,bp_obs_time,"
    "bp_flux,bp_flux_error,rp_obs_time,rp_flux,rp_flux_error,variability_flag_g_reject,"
    "variability_flag_bp_reject,variability_flag_rp_reject\n"
    + rows("1,1,2,3,{t},{f},{e},4,5,6,true,false,true")
    + f"1,1,2,3,{BAD},9,1,4,5,6,false,true,false",
    "vizier limits": "MJD;l_Flux;Flux;e_Flux\n" + rows("{t};;{f};{e}") + f"{BAD};<;9;1",
    "zero error": PLAIN + f"{BAD} 9 0",
    "qdp": "READ SERR 2\n!MJD\n" + PLAIN + "NO NO NO\n" + rows("{t} 1{f} {e}"),
    "deluxetable": "\\begin{deluxetable}{cc}\n\\tablecaption{NGC 1, 2020}\n\\tablehead{\n"
    "\\colhead{MJD} &\n\\colhead{Flux} \\\\\n\\colhead{(days)} & \\colhead{(mJy)}}\n\\startdata\n"
    + rows("{t} & {f} $\\pm$ {e} \\\\")
    + f"{BAD} & \\nodata \\\\\n\\enddata\n\\end{{deluxetable}}",
    "spaced plus-minus": "MJD flux err\n" + rows("{t} {f} +/- {e}"),
    "units in capitals": "MJD,FLUX (JY),ERROR (MJY)\n" + rows("{t},{f},{e}e3"),
    "a remark among units": "time,flux,error,note\nd,Jy,mJy,fine\n" + rows("{t},{f},{e}e3,fine"),
    "unit suffixes": "mjd,flux_mJy,flux_err_uJy\n" + rows("{t},{f},{e}e3"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_more_layouts(tmp_path, name):
    check(read(tmp_path, TEXTS[name], {"gaia side by side": "BP", "qdp": 0}.get(name)))


def test_wise_flags_each_band_on_its_own(tmp_path):
    text = "ra,dec,mjd,w1mpro,w1sigmpro,w2mpro,w2sigmpro,cc_flags,qual_frame\n"
    text += rows("9,9,{t},{f},{e},{f},{e},0000,10") + "9,9,58002,9,1,9,1,0H00,10\n"
    text += "9,9,58003,9,1,9,1,0000,0\n9.01,9,58004,9,1,9,1,0000,10\n"
    assert [len(read(tmp_path, text, band)) for band in ("W1", "W2")] == [7, 6]


@pytest.mark.parametrize("heading", ["m dm", "Vmag e_Vmag", "psfMag_g psfMagErr_g", "V(mag) e_V"])
def test_magnitude_headings(tmp_path, heading):
    np.testing.assert_allclose(read(tmp_path, f"MJD {heading}\n{PLAIN}").flux, 10 ** (-0.4 * FLUX))


def test_one_huge_line_is_refused(tmp_path):
    with pytest.raises(rmlib.InputError, match="characters"):
        read(tmp_path, "1.5 " * 10_000_000)
