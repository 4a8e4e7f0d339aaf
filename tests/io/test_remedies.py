"""Every option that a message of the reader offers is tried on the file that drew the message."""

import re
from pathlib import Path

import numpy as np
import pytest
from test_kinds import table
from test_reader import DATES, ERROR, FLUX, PLAIN, TIME, check, read, rows

import rmlib
from rmlib.base.checks import collecting

MAGNITUDES = table("", TIME, -2.5 * np.log10(FLUX), 2.5 / np.log(10) * ERROR / FLUX)
TWO = "mjd,flux,err,{}\n" + rows("{t},{f},{e},a") + rows("{t},1{f},{e},b")
EARLY = DATES.map(lambda date: date.replace(day=1 + date.day % 12))
CASES = {
    "--time-column": (table("flux,err,x", FLUX, ERROR, TIME), {"time_column": "x"}),
    "--flux-column": (
        table("mjd,a,b,c", TIME, 2 * FLUX, FLUX, ERROR),
        {"flux_column": "b", "error_column": "c"},
    ),
    "--error-column": (table("mjd,flux,a,b", TIME, FLUX, FLUX, ERROR), {"error_column": "b"}),
    "--error": (table("mjd,flux", TIME, FLUX), {"error": 0.5}),
    "--bands": (TWO.format("band"), {"band": "a"}),
    "--band-column": (TWO.format("aperture"), {"band": "a", "band_column": "aperture"}),
    "--telescope-column": (TWO.format("line"), {"band": "a", "telescope_column": "line"}),
    "--object": (TWO.format("oid"), {"object": "a"}),
    "--object-column": (TWO.format("thing"), {"object": "a", "object_column": "thing"}),
    "--mask-column": (
        "mjd,flux,err,bad\n" + rows("{t},{f},{e},0") + "9,9,1,4",
        {"mask_column": "bad"},
    ),
    "--magnitudes": (MAGNITUDES, {"magnitudes": True}),
    "--no-magnitudes": (table("mjd,logL,e_logL", TIME, FLUX, ERROR), {"magnitudes": False}),
    "--time-origin": ("READ SERR 2\n" + PLAIN, {"time_origin": "MJD"}),
    "--time-unit": (table("", 86400 * TIME, FLUX, ERROR), {"time_unit": "s"}),
    "--keep-flagged": ("mjd,flux,err,is_ul\n" + rows("{t},{f},{e},1"), {"keep_flagged": True}),
    "--date-format": (
        table("", EARLY.strftime("%d/%m/%Y"), FLUX, ERROR),
        {"date_format": "%d/%m/%Y"},
    ),
}
ELSEWHERE = {"--hdu", "--encoding"}  # in test_columns_together and test_reader


@pytest.mark.parametrize("option", CASES)
def test_the_option_that_a_message_offers_gives_the_right_curve(tmp_path, option):
    text, remedy = CASES[option]
    asked = {"object": "a"} if option == "--object-column" else {}
    with collecting() as notes:
        try:
            read(tmp_path, text, **asked)
            said = " ".join(note.text for note in notes)
        except rmlib.InputError as problem:
            said = str(problem)
        assert re.search(rf"{option}(?![-\w])", said)
        curve = read(tmp_path, text, **remedy)
    if option == "--date-format":
        assert sorted(curve.time) == sorted(EARLY.normalize().to_julian_date() - 2400000.5)
    elif option == "--error":
        assert curve.flux.tolist() == FLUX.tolist() and set(curve.error) == {0.5}
    else:
        check(curve)


def test_the_reader_offers_no_option_that_is_not_tried_here():
    library = Path(rmlib.__file__).parent
    sources = (library / "io").glob("*.py")
    offered = {
        o
        for file in sources
        for o in re.findall(r"(?<= )--[a-z][-a-z]+[a-z]\b", file.read_text("utf-8"))
    }
    assert offered == CASES.keys() | ELSEWHERE


def test_an_output_never_replaces_its_input(tmp_path, pair):
    path = tmp_path / "continuum.csv"
    rmlib.write(pair[0], path)
    before = path.read_bytes()
    curve = rmlib.read(path)
    with pytest.raises(rmlib.InputError, match="one of the inputs"):
        rmlib.fit_lag(path, pair[1], effective_samples=20, seed=0).save(path)
    with pytest.raises(rmlib.InputError, match="one of the inputs"):
        rmlib.write(curve.detrended(), path)
    rmlib.write(curve, path)  # which changes nothing
    assert path.read_bytes() == before
