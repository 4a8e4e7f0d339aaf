"""Which columns belong together, which rows are one source, and what a file says of itself."""

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time
from test_archives import INPUTS
from test_kinds import table
from test_reader import ERROR, FLUX, FRAME, TIME, check, read

import rmlib

pytestmark = pytest.mark.filterwarnings("ignore::rmlib.RmlibWarning")

OTHER = TIME[::-1] - 7, FLUX[::-1] + 3, 2 * ERROR
OURS = TIME, FLUX, ERROR
ONE = np.ones(6)
SIDES = 0.5 * ERROR, 1.5 * ERROR


@pytest.mark.parametrize(
    "text, band",
    [
        (table("t1,V,e_V,t2,Hb,e_Hb", *OTHER, *OURS), "Hb"),
        (table("MJD,V,e_V,MJD,Hb,e_Hb", *OTHER, *OURS), "Hb"),
        (table("V,e_V,mjd1,Hb,e_Hb,mjd2", *OTHER[1:], OTHER[0], FLUX, ERROR, TIME), "Hb"),
        (
            table("mjd_V,mjd_Hb,F_V,e_F_V,F_Hb,e_F_Hb", OTHER[0], TIME, *OTHER[1:], FLUX, ERROR),
            "F_Hb",
        ),
        (table("mjd,flux,err,mjd,flux,err", *OTHER, *OURS), 1),
        (table("", *OTHER, *OURS), 1),
        (table("", TIME, *OTHER[1:], FLUX, ERROR), 1),
        (table("", *OURS, *OTHER[1:]), 0),
        (table("mjd,V,e_V,exptime,Hb,e_Hb", TIME, *OTHER[1:], 9 * ERROR, FLUX, ERROR), "Hb"),
        (table("mjd,jd,V,e_V,Hb,e_Hb", TIME, TIME + 2400000.5, *OTHER[1:], FLUX, ERROR), "Hb"),
        (table("t,a,+/-,b,+/-", TIME, *OTHER[1:], FLUX, ERROR), "b"),
        (table("mjd,w1_wgt,w1_wgt_sig,w2_wgt,w2_err", TIME, *OTHER[1:], FLUX, ERROR), "w2_wgt"),
        (table("mjd,lc_A,lc_err_A_5,lc_B,lc_err_B_5", TIME, *OTHER[1:], FLUX, ERROR), "B"),
        (
            table(
                "mjd,f_A,ferr_down_A,ferr_up_A,f_B,ferr_down_B,ferr_up_B",
                TIME,
                OTHER[1],
                ONE,
                ONE,
                FLUX,
                *SIDES,
            ),
            "f_B",
        ),
        (
            table("mjd,V,err_lo,err_hi,Hb,err_lo,err_hi", TIME, OTHER[1], ONE, ONE, FLUX, *SIDES),
            "Hb",
        ),
        (table("epoch,obs_mjd,flux,err", 2000 * ONE, *OURS), None),
        (table("mjd,ref,ref_err,Hb,Hb_err", TIME, ONE, ONE, FLUX, ERROR), None),
        (
            table(
                "mjd,V [mJy],V_err [mJy],K [mJy],K_err [uJy]", TIME, *OTHER[1:], FLUX, 1e3 * ERROR
            ),
            "K",
        ),
        (table("name,mjd,V,e_V,Hb,e_Hb", ["Q"] * 6, TIME, *OTHER[1:], FLUX, ERROR), "Hb"),
    ],
    ids=lambda value: str(value).partition("\n")[0],
)
def test_a_value_finds_its_own_time_and_error(tmp_path, text, band):
    check(read(tmp_path, text, band))


def test_a_named_flux_keeps_its_own_time(tmp_path):
    check(read(tmp_path, table("t1,V,e_V,t2,Hb,e_Hb", *OTHER, *OURS), flux_column="Hb"))


def test_a_magnitudes_error_is_no_fluxs_until_it_is_named(tmp_path):
    text = table("mjd,flux,magerr", TIME, FLUX, 2.5 / np.log(10) * ERROR / FLUX)
    with pytest.raises(rmlib.InputError, match="give --error-column"):
        read(tmp_path, text)
    check(read(tmp_path, text, error_column="magerr"))


@pytest.mark.parametrize("name", ["positions_decl.csv", "positions_upload.csv"])
def test_positions_under_other_headings_tell_two_objects_apart(name):
    with pytest.raises(rmlib.InputError, match="2 objects; choose from 1, 2 with --object"):
        rmlib.read(INPUTS / name)
    assert len(rmlib.read(INPUTS / name, object=2)) == 30


def test_one_name_at_two_positions_is_two_objects():
    places = [("A", "10:00:00"), ("A", "10:00:09"), ("B", "11:00:00")]
    parts = [FRAME.assign(name=name, RAJ2000=ra, DEJ2000="-00:30:00") for name, ra in places]
    with pytest.raises(rmlib.InputError, match="2 objects; choose from A/1, A/2"):
        rmlib.read(pd.concat(parts), object="A")
    check(rmlib.read(pd.concat(parts), object="A/2"))
    check(rmlib.read(pd.concat(parts), object="B"))


def test_two_names_at_one_position_stay_two_objects():
    parts = [FRAME.assign(name=name, ra=10, dec=5) for name in ("image A", "image B")]
    check(rmlib.read(pd.concat(parts), object="image A"))


@pytest.mark.parametrize("kind", [Table, QTable])
def test_astropys_parquet_keeps_its_units_times_and_masks(tmp_path, kind):
    pytest.importorskip("pyarrow")
    flux = MaskedColumn([*FLUX, 1], mask=[False] * 6 + [True], unit="mJy")
    times = {
        "time": Time([*TIME, 58030], format="mjd"),
        "t": u.Quantity([*TIME, 58030], u.d).to(u.h),
    }
    for name, time in times.items():
        columns = {name: time, "flux": flux, "flux_err": [*(1e3 * ERROR), 1] * u.uJy}
        kind(columns).write(tmp_path / f"{name}.parquet")
        check(rmlib.read(tmp_path / f"{name}.parquet"))


def test_descriptions_give_the_time_system_and_the_magnitudes(tmp_path):
    written = Table({"HJD": TIME - 50000, "V": -2.5 * np.log10(FLUX), "e_V": ERROR})
    written["HJD"].description = "Heliocentric Julian date (HJD-2450000)"
    written["V"].description = "V-band magnitude"
    written.write(tmp_path / "a.ecsv")
    curve = rmlib.read(tmp_path / "a.ecsv")
    assert curve.origin == 2450000
    np.testing.assert_allclose(curve.flux, FLUX)


def test_one_of_several_fits_tables_must_be_chosen(tmp_path):
    tables = {"V": FRAME.assign(flux=OTHER[1]), "HB": FRAME}
    parts = [fits.BinTableHDU(Table.from_pandas(rows), name=name) for name, rows in tables.items()]
    fits.HDUList([fits.PrimaryHDU(), *parts]).writeto(tmp_path / "a.fits")
    with pytest.raises(rmlib.InputError, match="choose 1 V or 2 HB with --hdu"):
        rmlib.read(tmp_path / "a.fits")
    check(rmlib.read(tmp_path / "a.fits", hdu=2))
    check(rmlib.read(tmp_path / "a.fits", hdu="hb"))
    with pytest.raises(rmlib.InputError, match="no table 3; choose from V, HB"):
        rmlib.read(tmp_path / "a.fits", hdu=3)


def test_rows_outside_the_good_times_are_counted_and_can_be_kept():
    dropped = rmlib.read(INPUTS / "outside_gti.lc").reading.dropped
    assert dropped == {"outside the good-time intervals": 6}
    assert len(rmlib.read(INPUTS / "outside_gti.lc", keep_flagged=True)) == 50


def test_names_that_have_lost_digits_are_refused():
    with pytest.raises(rmlib.InputError, match="have lost digits"):
        rmlib.read(FRAME.assign(objectId=np.repeat([1251384969897480052.0, 1.3e18], 3)))
