"""Whole kinds of file: in other spellings than the samples', and each remedy with its message."""

import json

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time
from test_archives import BAD, INPUTS
from test_reader import ERROR, FLUX, FRAME, PLAIN, TIME, check, read, rows

import rmlib

pytestmark = pytest.mark.filterwarnings("ignore:.*dropped:rmlib.RmlibWarning")


def table(header, *columns):
    lines = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *lines]) + "\n"


SIDES = 0.5 * ERROR, 1.5 * ERROR
EDGES = TIME - ERROR, TIME + ERROR
TEXTS = {
    **{
        f"sides {names}": table(f"mjd,flux,{names}", TIME, FLUX, *SIDES)
        for names in (
            "flux_errl,flux_erru",
            "err_lo,err_hi",
            "e_flux,E_flux",
            "lower_err,upper_err",
        )
    },
    "a negative side": table("mjd,rate,rateneg,ratepos", TIME, FLUX, -SIDES[0], SIDES[1]),
    **{
        f"bounds {names}": table(f"mjd,flux,{names}", TIME, FLUX, FLUX - SIDES[0], FLUX + SIDES[1])
        for names in ("flux_errn,flux_errp", "flux_min,flux_max")
    },
    **{
        f"edges {names}": table(f"flux,err,{names}", FLUX, ERROR, *EDGES)
        for names in ("tstart,tstop", "MJD_begin,MJD_end", "t_min,t_max", "start_mjd,end_mjd")
    },
    "a middle beside its edges": table(
        "time_min,time,time_max,flux,err", EDGES[0], TIME, TIME + 9, FLUX, ERROR
    ),
    "a start and a size": table(
        "time_bin_start,time_bin_size,flux,err", EDGES[0], 2 * ERROR, FLUX, ERROR
    ),
    "a time that is last": table("flux,flux_err,obs_mjd_utc", FLUX, ERROR, TIME),
    "Rubin": "psfFlux,psfFluxErr,psfFlux_flag,expMidptMJD\n"
    + rows("{f},{e},False,{t}")
    + f"9,1,True,{BAD}",
    "a flag for limits": "mjd,flux,err,upper_limit\n" + rows("{t},{f},{e},0") + f"{BAD},9,1,1",
    "a flag for detections": "mjd,flux,err,detected\n" + rows("{t},{f},{e},yes") + f"{BAD},9,1,no",
    "Sky Patrol's web page": "JD,Flux,Flux Error,Mag,Mag Error,Limit,FWHM,Filter,Quality\n"
    + rows("{t},{f},{e},14.1,0.1,17,1.5,g,G")
    + f"{BAD},9,1,14.1,0.1,17,1.5,g,B\n{BAD},9,1,99.999,99.999,17,1.5,g,G",
    "QDP with commands": "@lc.pco\nREAD SERR 2\nskip single\nLA X Time (MJD)\n"
    + PLAIN
    + f"{BAD} inf -nan",
    "QDP in days": "READ SERR 2\n! Time (d)\n" + PLAIN,
    "JSON records": FRAME.to_json(orient="records"),
    "JSON columns": FRAME.to_json(),
    "JSON lines": FRAME.to_json(orient="records", lines=True),
    "JSON in an object": json.dumps({"lastmjd": 1, "data": FRAME.to_dict("records"), "x": []}),
    "dates with fractions": "".join(
        f"{Time(t, format='mjd').strftime('%Y%m%d')}{str(t % 1)[1:]} {f} {e}\n"
        for t, f, e in zip(TIME, FLUX, ERROR, strict=True)
    ),
}


@pytest.mark.parametrize("name", TEXTS)
def test_layouts(tmp_path, name):
    check(read(tmp_path, TEXTS[name]))


@pytest.mark.parametrize(
    "text, message, remedy",
    [
        ("READ SERR 2\n" + PLAIN, "--time-origin MJD", {"time_origin": "MJD"}),
        (table("flux,err,x", FLUX, ERROR, TIME), "--time-column", {"time_column": "x"}),
        (table("a,airmass,b,c", TIME, FLUX, FLUX, ERROR), None, {}),
        (table("mjd,a,airmass", TIME, FLUX, ERROR), "--error-column", {"error_column": 3}),
        (table("mjd,flux,a,b", TIME, FLUX, *SIDES), "--error-column", {"error_column": "a,b"}),
    ],
)
def test_each_remedy_gives_the_right_curve(tmp_path, text, message, remedy):
    if message:
        with pytest.raises(rmlib.InputError, match=message):
            read(tmp_path, text)
    check(read(tmp_path, text, **remedy))


def test_a_file_with_no_errors_can_be_given_some(tmp_path):
    with pytest.raises(rmlib.InputError, match="with --error"):
        read(tmp_path, rows("{t} {f}"))
    assert set(read(tmp_path, rows("{t} {f}"), error=0.3).error) == {0.3}
    np.testing.assert_allclose(read(tmp_path, rows("{t} {f}"), error="2%").error, 0.02 * FLUX)


def test_a_bound_is_not_taken_for_an_error(tmp_path):
    flux = 10 + np.sin(np.arange(20))
    text = table("mjd,flux,flux_err,other", range(20), flux, flux + 0.1, flux - 0.1)
    with pytest.raises(rmlib.InputError, match="bound.*--error-column low,high"):
        read(tmp_path, text)
    np.testing.assert_allclose(read(tmp_path, text, error_column="other,flux_err").error, 0.1)


def test_positions_and_frequencies_split_a_table():
    with pytest.raises(rmlib.InputError, match="2 objects; choose from 1, 2 with --object"):
        rmlib.read(INPUTS / "two_positions.csv")
    with pytest.raises(rmlib.InputError, match=r"2 bands; choose from 6.2E\+14"):
        rmlib.read(INPUTS / "two_frequencies.csv")
    for curve in (
        rmlib.read(INPUTS / "two_positions.csv", object=2),
        rmlib.read(INPUTS / "two_frequencies.csv", "6.2E+14"),
    ):
        assert len(curve) == 50 and curve.flux.std() < 0.15 * curve.flux.mean()


@pytest.mark.parametrize(
    "text, message",
    [
        ("mjd,flux,err,flag\n" + rows("{t},{f},{e},{n}"), "flag varies.*--mask-column flag"),
        ("# V-band magnitudes\nmjd value err\n" + PLAIN, "give --magnitudes"),
        ("time rate error\n" + rows("{n}0.5 {f} {e}"), "count rate.*--time-unit"),
        (rows("61000{n}000 {f} {e}"), "--time-unit"),
        (rows("201{n}.5 {f} {e}"), "calendar years; give --time-unit"),
        (rows("{t} -{f} {e}"), "give --magnitudes"),
        (rows("{n}0000 {f} {e}"), "give --time-unit s"),
    ],
)
def test_what_might_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(rmlib.InputError, match=message):
        read(tmp_path, text)


def test_julian_dates_in_single_precision_are_named():
    with pytest.warns(rmlib.RmlibWarning, match="single precision are good to 0.25 d"):
        rmlib.read({"jd": np.float32(TIME + 2400000), "flux": FLUX, "err": ERROR})


def test_qdp_seconds_beside_a_date(tmp_path):
    curve = read(tmp_path, "READ SERR 2\n! MJD of T0 is 58000; times are seconds\n" + PLAIN)
    np.testing.assert_allclose(curve.time, TIME / 86400)


@pytest.mark.parametrize("prefix", ["", "i:"])
def test_alerts_keep_their_sign_even_when_magpsf_is_named(prefix):
    difference = FLUX - 12
    columns = {
        "mjd": TIME,
        "magpsf": 23.9 - 2.5 * np.log10(np.abs(difference)),
        "sigmapsf": 2.5 / np.log(10) * ERROR / np.abs(difference),
        "isdiffpos": np.where(difference > 0, "t", "f"),
        "magnr": np.full(6, 23.9 - 2.5 * np.log10(12)),
    }
    columns = {prefix + name: cells for name, cells in columns.items()}
    check(rmlib.read(columns))
    check(rmlib.read(columns, flux_column=f"{prefix}magpsf", magnitudes=True))


def test_gaia_heeds_every_rejection_in_both_layouts(tmp_path):
    long = "transit_id,band,time,flux,flux_error,rejected_by_photometry,rejected_by_variability\n"
    check(
        read(tmp_path, long + rows("{n},G,{t},{f},{e},false,false") + f"9,G,{BAD},9,1,false,true")
    )
    wide = "g_transit_time,g_transit_flux,g_transit_flux_error,bp_obs_time,bp_flux,bp_flux_error,"
    wide += "rp_obs_time,rp_flux,rp_flux_error,rejected_by_photometry,photometry_flag_bp_reject\n"
    wide += rows("1,2,3,{t},{f},{e},4,5,6,false,false")
    wide += f"1,2,3,{BAD},9,1,4,5,6,true,false\n1,2,3,{BAD},9,1,4,5,6,false,true"
    check(read(tmp_path, wide, "BP"))


def test_ztfs_forced_photometry_saved_as_csv(tmp_path):
    text = "jd,forcediffimflux,forcediffimfluxunc,zpdiff,infobitssci,procstatus\n"
    check(read(tmp_path, text + rows("{t},{f},{e},23.9,0,56")))


def ogip(tmp_path, columns, **keywords):
    part = fits.BinTableHDU(Table(columns), name="RATE")
    part.header.update(keywords)
    part.writeto(tmp_path / "a.lc", overwrite=True)
    return rmlib.read(tmp_path / "a.lc")


def test_the_time_keywords_of_fits(tmp_path):
    seconds = (TIME - 58000) * 86400
    rates = {"RATE": FLUX, "ERROR": ERROR}
    check(ogip(tmp_path, {"TIME": seconds - 50} | rates, MJDREF="58000.0", TIMEOFFS=50))
    check(ogip(tmp_path, {"TIME": seconds - 500} | rates, MJDREF=58000, TIMEPIXR=0, TIMEDEL=1000))
    even = ogip(tmp_path, rates | {"FRACEXP": ERROR}, MJDREF=58000, TIMEZERO=43200, TIMEDEL=86400)
    np.testing.assert_allclose([even.time, even.flux], [58000.5 + np.arange(6), FLUX])
    chandra = {"TIME_MIN": seconds - 9, "TIME": seconds, "TIME_MAX": seconds + 9}
    chandra |= {"COUNTS": 9 * FLUX, "STAT_ERR": FLUX, "COUNT_RATE": FLUX, "COUNT_RATE_ERR": ERROR}
    check(ogip(tmp_path, chandra, MJDREF=58000))
    columns = {"mjd": Time(TIME, format="mjd"), "flux": FLUX, "flux_err": ERROR, "airmass": ERROR}
    Table(columns).write(tmp_path / "b.fits")
    check(rmlib.read(tmp_path / "b.fits"))


def test_arrow_and_nested_tables(tmp_path):
    pa = pytest.importorskip("pyarrow")
    lists = {name: [cells.tolist()] for name, cells in FRAME.items()}
    nested = pa.table({"id": [7], "lc": [FRAME.to_dict("records")]})
    for source in pa.table(FRAME), pa.table(lists), nested, pd.DataFrame(lists):
        check(rmlib.read(source))
    check(rmlib.read(FRAME.assign(id=7).set_index(["id", "mjd"])))
    FRAME.to_feather(tmp_path / "a")
    check(rmlib.read(tmp_path / "a"))
    assert rmlib.read(pa.table(FRAME.set_axis(["t", "mag", "err"], axis=1))).reading.magnitudes


@pytest.mark.parametrize(
    "text, options, message",
    [
        ("oid,mjd,mag,magerr,catflags\n", {}, "no rows"),
        ("###MJD m dm uJy duJy F err\n", {}, "no rows"),
        (
            '<VOTABLE version="1.3"><RESOURCE><INFO name="QUERY_STATUS" value="ERROR">Bad ID</INFO>'
            "</RESOURCE></VOTABLE>",
            {},
            "refused the query .Bad ID",
        ),
        (PLAIN, {"date_format": "%d/%d"}, "date format"),
        (PLAIN, {"encoding": "idna"}, "encoding"),
        (PLAIN, {"flux_colunm": 2}, "did you mean flux_column"),
    ],
)
def test_refusals_name_their_cause(tmp_path, text, options, message):
    with pytest.raises(rmlib.InputError, match=message):
        read(tmp_path, text, **options)


@pytest.mark.parametrize("row", [0, 3])
def test_a_line_break_in_a_quoted_cell_does_not_end_its_row(tmp_path, row):
    notes = ['"thin\ncloud"' if n == row else '"clear"' for n in range(8)]
    rows = [f"{59000 + n},{note},{10 + n},0.5\n" for n, note in enumerate(notes)]
    (tmp_path / "a.csv").write_text("mjd,note,flux,flux_err\n" + "".join(rows))
    assert rmlib.read(tmp_path / "a.csv").flux.tolist() == list(range(10, 18))


def test_two_arrays_need_errors():
    with pytest.raises(rmlib.InputError, match="need a time, a flux and an error"):
        rmlib.iccf((TIME, FLUX), (TIME, FLUX))
    assert rmlib.read((TIME, FLUX), error=0.5).flux.tolist() == FLUX.tolist()
