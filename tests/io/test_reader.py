import gzip
import unicodedata

import numpy as np
import pandas as pd
import pytest
from astropy.table import MaskedColumn, Table
from astropy.time import Time

import rmlib
from rmlib.io import reader
from rmlib.paper import datasets

TIME = np.array([58000.25, 58001.5, 58003.75, 58013.0, 58020.5, 58021.25])
FLUX = np.array([10.5, 12.25, 9.75, 11.5, 14.5, 13.25])
ERROR = np.array([0.5, 0.25, 0.5, 0.75, 0.25, 0.5])
DATES = pd.Timestamp("1858-11-17") + pd.to_timedelta(TIME, unit="D")
FRAME = pd.DataFrame({"mjd": TIME, "flux": FLUX, "flux_err": ERROR})


def rows(form):
    table = enumerate(zip(TIME, FLUX, ERROR, DATES, strict=True))
    return "".join(form.format(n=n, t=t, f=f, e=e, d=d) + "\n" for n, (t, f, e, d) in table)


def read(tmp_path, text, *band, codec="utf-8", **options):
    path = tmp_path / "curve.dat"
    path.write_bytes(text.encode(codec))
    return rmlib.read(path, *band, **options)


def check(curve):
    np.testing.assert_allclose([curve.time, curve.flux, curve.error], [TIME, FLUX, ERROR], 1e-12)


PLAIN = rows("{t} {f} {e}")
TEXTS = {
    "plain": PLAIN,
    "csv": rows("{t},{f},{e}"),
    "tsv": "Time\tFlux\tError\n" + rows("{t}\t{f}\t{e}"),
    "reordered": "err,airmass,HJD,flux\n" + rows("{e},1.{n},{t},{f}"),
    "titles": "NGC 1, season 2\nObserved 2019\n\nMJD F5100 e_F5100\n--- --- ---\n"
    + PLAIN
    + "End\n",
    "commented header": "# A title\n# flux [erg s-1] JD (d) sigma\n" + rows("{f} {t} {e} # fine"),
    "units row": "time,flux,error\nd,mJy,mJy\n" + rows("{t},{f},{e}"),
    "unknown names": "a,b,c\n" + rows("{t},{f},{e}"),
    "pandas index": ",a,b,c\n" + rows("{n},{t},{f},{e}"),
    "row numbers": rows("{n} {t} {f} {e}"),
    "cadence number": rows("{t},10{n},{f},{e}").replace("\n", "\r"),
    "constant flag": rows("{t} {f} {e} 0"),
    "decimal commas": "sep=;\nZeit;Fluss;Fehler\n" + rows("{t};{f};{e}").replace(".", ","),
    "spaced decimal commas": PLAIN.replace(".", ","),
    "quoted decimal commas": rows('"{t}","{f}","{e}"').replace(".", ","),
    "thousands": rows("{t:,}\t{f}\t{e}"),
    "fortran": rows("{t:.8E} {f:.5E} {e:.3E}").replace("E", "D"),
    "iso dates": rows("{d} {f} {e}"),
    "date and clock": "date,time,flux,err\n" + rows("{d:%Y/%m/%d},{d:%H:%M},{f},{e}"),
    "day first": rows("{d:%d.%m.%Y %H:%M};{f};{e}"),
    "month names": rows("{d:%d %b %Y %H:%M},{f},{e}"),
    "header again": "t f e\n" + PLAIN.replace("58013", "t f e\n58013"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", TEXTS)
def test_text_layouts(tmp_path, name):
    check(read(tmp_path, TEXTS[name]))


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(tmp_path, codec):
    check(read(tmp_path, ("# 5100 Å\n" + PLAIN).replace("\n", "\r\n"), codec=codec))


@pytest.mark.parametrize("form", ["ascii.ecsv", "ascii.mrt", "fits"])
def test_astropy_formats(tmp_path, form):
    Table.from_pandas(FRAME).write(tmp_path / "table", format=form)
    check(rmlib.read(tmp_path / "table"))
    (tmp_path / "table.gz").write_bytes(gzip.compress((tmp_path / "table").read_bytes()))
    check(rmlib.read(tmp_path / "table.gz"))


@pytest.mark.parametrize(
    "source",
    [
        FRAME,
        FRAME.to_numpy(),
        FRAME.to_records(index=False),
        pd.DataFrame(FRAME.to_numpy()),
        FRAME.set_index("mjd"),
        FRAME.drop(columns="mjd").set_index(DATES),
        (TIME, FLUX, ERROR),
        {"t": TIME, "y": FLUX, "dy": ERROR},
        Table({"time": Time(TIME, format="mjd"), "flux": FLUX, "error": ERROR}),
        Table({"time": TIME * 24, "flux": FLUX, "error": ERROR}, units={"time": "h"}),
    ],
)
def test_tables_in_memory(source):
    check(rmlib.read(source))


@pytest.mark.parametrize(
    "text, band",
    [
        ("filter,mjd,flux,err\n" + rows("R,{t},1{f},{e}") + rows("r,{t},{f},{e}"), "r"),
        (rows("u {t} 1{f} {e}") + rows("NA2 {t} {f} {e}"), "NA2"),
        ("MJD F5100 e_F5100 Hb e_Hb\n" + rows("{t} 1{f} 1{e} {f} {e}"), "Hb"),
        ("2\n6\n" + rows("{t} 1{f} {e}") + "6\n" + PLAIN, 1),
    ],
)
def test_bands(tmp_path, text, band):
    check(read(tmp_path, text, band))
    with pytest.raises(rmlib.InputError, match=f"2 bands; choose from .*{band} with --bands"):
        read(tmp_path, text)


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("bands", [("é", "°"), ("5100 Å", "观测"), ("Hα", "наблюдения")])
@pytest.mark.parametrize("padding", ["", "\0" * 100])
def test_unicode_is_known_whatever_symbols_fill_its_rows(tmp_path, codec, bands, padding):
    text = (
        "mjd,flux,err,band\n" + rows("{t},{f},{e}," + bands[0]) + rows("{t},1{f},{e}," + bands[1])
    )
    check(read(tmp_path, text + padding, bands[0], codec=codec))


def test_a_code_page_that_is_named_gives_the_right_names(tmp_path):
    text = "mjd,flux,err,band\n" + rows("{t},{f},{e},輝線") + rows("{t},1{f},{e},V")
    check(read(tmp_path, text, "輝線", codec="cp932", encoding="cp932"))


def test_magnitudes_become_fluxes(tmp_path):
    named = read(tmp_path, "mjd mag mag_err\n" + PLAIN)
    np.testing.assert_allclose(-2.5 * np.log10(named.flux), FLUX)
    np.testing.assert_allclose(named.error / named.flux, ERROR / 1.0857, rtol=1e-4)
    np.testing.assert_array_equal(read(tmp_path, PLAIN, magnitudes=True).flux, named.flux)


@pytest.mark.parametrize("row", ["58002,,1", "58002,NaN,1", "58002,-999,-999", "nan,nan,nan"])
def test_missing_values_are_dropped_and_counted(tmp_path, row):
    with pytest.warns(rmlib.RmlibWarning, match="dropped 1 of 7"):
        curve = read(tmp_path, f"t,flux,err\n{rows('{t},{f},{e}')}{row}\n")
    check(curve)
    assert curve.dropped == 1


def test_masked_values_are_dropped():
    flux = MaskedColumn(FLUX, mask=FLUX > 14)
    with pytest.warns(rmlib.RmlibWarning):
        assert (
            len(rmlib.read(Table([TIME, flux, ERROR]))) == len(rmlib.LightCurve(TIME, flux, 1)) == 5
        )


@pytest.mark.parametrize(
    "text, message, cure",
    [
        (rows("{t} 2{e} {f} 1{e} {e}"), "--flux-column", {"flux_column": 3, "error_column": "5"}),
        ("mjd flux seeing\n" + PLAIN, "--error-column", {"error_column": "SEEING"}),
    ],
)
def test_ambiguous_columns_name_their_option(tmp_path, text, message, cure):
    with pytest.raises(rmlib.InputError, match=message):
        read(tmp_path, text)
    check(read(tmp_path, text, **cure))


def test_ambiguous_dates_name_their_option(tmp_path):
    text = rows("0{n}/02/2024 {f} {e}").replace("00/", "07/")
    with pytest.raises(rmlib.InputError, match="--date-format"):
        read(tmp_path, text)
    assert read(tmp_path, text, date_format="%d/%m/%Y").span == 6


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "no table"),
        ("PK\3\4\0\0zip", "not text"),
        (rows("{t} {f}"), "2 columns"),
        (rows("{t} {f} -{e}"), "zero or negative"),
        (PLAIN.replace("10.5", "10a"), "line 1 has .10a"),
        (PLAIN.replace("12.25", "12,25"), "decimal marks"),
        (rows("{t},{f},{e}").replace(".", ","), "--flux-column"),
        ("2\n6\n" + PLAIN + "7\n" + PLAIN, "cut short"),
        ("SIMPLE  = nonsense", "not a readable fits"),
    ],
)
def test_bad_files_are_refused(tmp_path, text, message):
    with pytest.raises(rmlib.InputError, match=f"curve.dat.*{message}"):
        read(tmp_path, text)


@pytest.mark.filterwarnings("ignore::rmlib.RmlibWarning")
@pytest.mark.parametrize(
    "name, band, epochs, mean",
    [
        ("NGC 5548", "HST1367", 171, 42.64e-15),
        ("NGC 4151", "W2", 251, 5.974),
        ("NGC 4593", "W2", 148, 1.247),
        ("Mrk 509", "W2", 233, 4.463),
        ("Zw 229-15", None, 55_524, 6.34e-7),
    ],
)
def test_the_papers_files(real_data, name, band, epochs, mean):
    curve = rmlib.read(datasets.locate(name), band)
    assert (len(curve), curve.flux.mean() / mean) == pytest.approx((epochs, 1), abs=2e-3)


@pytest.mark.filterwarnings("ignore::rmlib.RmlibWarning")
def test_the_sample_files(samples):
    def sizes(name, **options):
        return {band: len(make()) for band, make in reader.bands(samples / name, **options).items()}

    assert sizes("loopdeloop_con_y_z.dat") == {"0": 250, "1": 250, "2": 250}
    assert sizes("MGC0811_merged.txt")["A5100"] == 190
    assert sizes("Mrk142.csv")["W2"] == 149
    assert sizes("rm160_cont.dat", band_column="none") == {"": 876}
    assert sizes("rm160_hb.dat") == {"": 90}
    assert sizes("kplr006932990-2013131215648_llc.fits") == {"": 1284}


@pytest.mark.parametrize("band", ["Hβ", "5100Å", "g′", "µ", "Lyα"])
def test_a_few_symbols_in_utf8_are_not_taken_for_a_code_page(tmp_path, band):
    text = "mjd,flux,err,band\n" + rows("{t},{f},{e}," + band) + rows("{t},1{f},{e},V")
    check(read(tmp_path, text, unicodedata.normalize("NFKC", band)))
