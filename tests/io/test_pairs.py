"""Made-up pairs with a known lag. Each gives the clean result, or a refusal whose remedy does."""

import json
import re

import numpy as np
import pytest
from conftest import ROOT

import rmlib
from rmlib.observer.parser import main

pytestmark = pytest.mark.filterwarnings("ignore:.*dropped:rmlib.RmlibWarning")


@pytest.fixture(autouse=True)
def among_the_pairs(monkeypatch):
    monkeypatch.chdir(ROOT / "tests" / "inputs" / "pairs")


@pytest.mark.parametrize(
    "name, clean",
    [
        *((f"line_{kind}.txt", "line_h.txt") for kind in ("wrapped", "wrapped_jd", "night")),
        *((f"line_{kind}.txt", "line_h.txt") for kind in ("optional_column", "hjd_and_mjd")),
        ("line_wrapped_bare.txt", "line.txt"),
        ("cont_twice.txt", "cont_h.txt"),
    ],
)
def test_where_the_right_action_is_plain_it_is_taken(name, clean):
    expected = rmlib.read(clean)
    found = rmlib.read(name).aligned(expected)
    assert found.origin == expected.origin and not found.reading.warnings
    np.testing.assert_allclose([found.time, found.flux], [expected.time, expected.flux], rtol=1e-9)


def test_a_line_may_end_before_its_continuum():
    assert [len(rmlib.read("ragged.txt", band)) for band in ("F5100", "Hb")] == [100, 60]


def test_one_sources_identifiers_are_its_telescopes():
    curve = rmlib.read("cont_two_ids.csv")
    assert len(curve.telescopes) == 2 and curve.reading.notes == ("each oid is a telescope",)


@pytest.mark.parametrize(
    "files, message, remedy, lag",
    [
        (
            "uv_mjd.txt opt_hjd.txt",
            "of opt_hjd.txt is unknown",
            "--for 2 time-origin=JD-2400000",
            1,
        ),
        ("uv_mjd.txt opt_bare.txt", "of opt_bare.txt is", "--for 2 time-origin=JD-2400000", 1),
        ("soft_s.txt hard_s.txt", "soft_s.txt.*--time-unit", "--time-unit s", 600 / 86400),
        ("cont_date.txt line_date.txt", "cont_date.txt.*--time-unit", "--time-unit yr", 30),
        ("cont_mag.txt line.txt", "so cont_mag.txt seems", "--for 1 magnitudes=yes", 5),
        ("cont_diffmag.txt line.txt", "so cont_diffmag.txt seems", "--for 1 magnitudes=yes", 5),
        ("cont.txt line_mag.txt", "so line_mag.txt seems", "--for 2 magnitudes=yes", 5),
        ("cont_V.txt line_h.txt", "cont_V.txt.*--magnitudes", "--for 1 magnitudes=yes", 5),
        (
            "cont_h.txt line_flag.txt",
            "line_flag.*--mask-column flag",
            "--for 2 mask-column=flag",
            5,
        ),
        ("cont_h.txt line_flux_and_hbeta.csv", "flux, Hbeta with --bands", "--bands - Hbeta", 5),
        ("cont_h.txt line_two_fluxes.csv", "Hb_flux with --bands", "--bands - Hb_flux", 5),
        ("cont.txt line_five_columns.txt", "0, 1 with --bands", "--bands - 1", 5),
        (
            "bands_alphabetical.csv",
            "continuum and then each line with --bands",
            "--bands V Hbeta",
            5,
        ),
        ("tel0.txt,tel1.txt,tel2.txt line.txt", "tel2 falls", "--without-telescope tel2", 5),
        ("fast_mjd_utc.txt fast_bjd_tdb.txt", "ten minutes", "--for 2 time-origin=JD", 38 / 1440),
    ],
)
def test_a_refusal_names_the_file_and_its_remedy_gives_the_lag(capsys, files, message, remedy, lag):
    command = ["fit", *files.split(), "--model", "robust", "--json"]
    assert main(command) == 1
    assert re.search(message, capsys.readouterr().err)
    assert main([*command, *remedy.split()]) == 0
    (line,) = json.loads(capsys.readouterr().out)["lines"]
    assert line["median_lag"] == pytest.approx(lag, rel=0.12)


@pytest.mark.parametrize(
    "name, message",
    [("cont_two_times.txt", "t_rest, t_obs"), ("line_tstart.txt", "unknown length")],
)
def test_a_time_that_is_in_doubt_is_refused(name, message):
    with pytest.raises(rmlib.InputError, match=f"{message}.*--time-column"):
        rmlib.read(name)


def test_values_that_could_be_magnitudes_have_no_fractional_variability():
    bare, stated = (
        rmlib.tabulate(rmlib.fit_lag(*(rmlib.read(name, **options) for name in names)))[0]
        for names in [("cont_mag.txt", "line_mag.txt")]
        for options in ({}, {"magnitudes": True})
    )
    assert bare["f_var"] is np.ma.masked and stated["f_var"] == pytest.approx(0.116, abs=0.005)
