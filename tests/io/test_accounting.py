"""No row of numbers is lost without a count, and no column is mistaken without a word."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rmlib
from rmlib.base.checks import collecting
from rmlib.observer.survey import Survey

INPUTS = Path(__file__).parents[1] / "inputs"
N = np.arange(1, 13)


@pytest.fixture
def read(tmp_path):
    """Reads twelve rows under a header, and gives the curve and all that was said of it."""

    def reader(header, row, *band, **options):
        path = tmp_path / "curve.txt"
        path.write_text("\n".join([header, *map(row, N)]) + "\n", "utf-8")
        with collecting() as notes:
            curve = rmlib.read(path, *band, **options)
        return curve, " ".join(note.text for note in notes)

    return reader


@pytest.mark.parametrize("counter", ["epoch", "day", "t"])
@pytest.mark.parametrize("clock", ["obs_time", "obsTime", "T_obs", "Tmid", "t_rest", "UT"])
def test_a_counter_gives_way_to_a_time(read, counter, clock):
    curve, said = read(f"{counter},{clock},flux,err", lambda i: f"{i},{58000 + 3.1 * i},{i % 3},.1")
    assert curve.time == pytest.approx(58000 + 3.1 * N) and not said


def test_a_counter_that_is_taken_names_its_rival(read):
    _, said = read("epoch,when,flux,err", lambda i: f"{i},{58000 + 3.1 * i},{10.5 + i % 3},0.1")
    assert "when is not used, but could be the time; --time-column" in said


def test_one_moment_in_several_systems_needs_no_word(read):
    row = lambda i: f"{58000 + i},{58000.503 + i},{2458000.5 + i},{10.5 + i % 3},0.1"  # noqa: E731
    assert read("MJD,HJD,JD,flux,err", row)[1] == ""


@pytest.mark.parametrize("first, second", [("MJD_cont", "MJD_line"), ("MJD1", "MJD2")])
@pytest.mark.parametrize("later", [3, 0.3])
def test_grouped_times_are_asked_about(read, first, second, later):
    header = f"{first},{second},F5100,e_F5100,FHb,e_FHb"

    def row(i):
        return f"{58000 + i},{58000 + later + i},{10.5 + i % 3},0.1,{5.5 + i % 4},0.1"

    with pytest.raises(rmlib.InputError, match="with --time-column and --flux-column"):
        read(header, row, "FHb")
    curve, said = read(header, row, time_column=second, flux_column="FHb")
    assert curve.time == pytest.approx(58000 + later + N) and not said


def test_a_date_in_parts_is_put_together(read):
    curve, said = read("year month day hour flux err", lambda i: f"2017 {i} {2 * i} 6 {i % 3}.5 .1")
    days = [pd.Timestamp(2017, i, 2 * i, 6).to_julian_date() - 2400000.5 for i in N]
    assert curve.time.tolist() == days and not said


def test_a_day_of_the_year_is_not_taken_in_silence(read):
    _, said = read("year day flux err", lambda i: f"{2017 + i // 6} {i % 6 * 50} {i % 3}.5 0.1")
    assert "could be the time" in said


def test_a_date_of_six_digits_is_asked_about(read):
    row = lambda i: f"17{i:02}15 {10.5 + i % 3} 0.1"  # noqa: E731
    with pytest.raises(rmlib.InputError, match="--date-format %y%m%d, or --time-unit d"):
        read("date flux err", row)
    assert read("date flux err", row, date_format="%y%m%d")[0].span == 334
    assert read("date flux err", row, time_unit="d")[0].span == 1100


def test_a_wrapped_table_is_spoken_of_and_can_be_joined(read):
    header = "MJD flux err MJD flux err"
    row = lambda i: f"{58000 + i} {10.5 + i % 3} 0.1 {58012 + i} {20.5 + i % 4} 0.1"  # noqa: E731
    assert "only the first block is read" in read(header, row)[1]
    curve, said = read(header, row, band_column="none")
    assert curve.time.tolist() == list(range(58001, 58025)) and not said
    assert curve.flux.tolist() == [*(10.5 + N % 3), *(20.5 + N % 4)]


@pytest.mark.parametrize("name", ["#1", "total", "Sum"])
def test_a_label_may_look_like_a_comment_or_a_total(read, name):
    row = lambda i: f"{name if i % 2 else 'LCO'},{58000 + i},{10.5 + i % 3},0.1"  # noqa: E731
    assert sorted(read("telescope,MJD,flux,err", row)[0].telescopes) == sorted([name, "LCO"])
    assert len(read("band,MJD,flux,err", row, name)[0]) == 6


def test_a_band_that_is_spelt_otherwise_once_is_spoken_of(read):
    curve, said = read(
        "MJD,flux,err,band", lambda i: f"{i}.5,{i % 3},.1,{'G' if i == 4 else 'g'}", "g"
    )
    assert len(curve) == 11 and "1 rows have the band 'G'" in said


def test_sorted_times_that_repeat_are_not_out_of_order(read):
    assert read("", lambda i: f"{i // 2 * 1.5} {10.5 + i % 3} 0.1")[1] == ""


SPOILT = ["{}", "{}", "{}", "{}", "#{}", "# {}", "%{}", "{}"]


@pytest.mark.parametrize("seed", range(30))
def test_every_row_is_read_or_counted(tmp_path, seed):
    rng = np.random.default_rng(seed)
    mark = rng.choice([",", " ", "\t", ";"])
    names = ["NGC1", "#7", "total"]
    lines = []
    for n in range(90):
        flux = rng.choice([f"{rng.normal(10):.3f}", "nan", "<3"], p=[0.9, 0.05, 0.05])
        cells = [rng.choice(names), f"{58000.5 + n}", flux, rng.choice(["0.1"] * 9 + ["0"])]
        spoilt = rng.choice(SPOILT) if flux[0].isdigit() else "{}"
        lines.append(spoilt.format(mark.join([*cells, rng.choice(["g", "r"])])))
    path = tmp_path / "survey.txt"
    path.write_text("\n".join([mark.join(["name", "MJD", "flux", "err", "band"]), *lines]), "utf-8")
    with collecting():
        whole = rmlib.read(path, band_column="none", object="all")
        assert len(whole) + sum(whole.reading.dropped.values()) == 90 > len(whole)
        survey = Survey(path, ["g", "r"], None, {})
        curves = [
            survey.curves(n).read(entry, role, {})
            for n, entry in enumerate(survey.entries)
            for role in ("continuum", "line")
        ]
    assert sorted(entry["name"] for entry in survey.entries) == sorted(names)
    assert survey.rows_left_out + sum(len(c) + c.dropped for c in curves) == 90


@pytest.mark.parametrize(
    "units, cells, flux, error",
    [
        (r"d & mJy & $\mu$Jy", "4.5 & 90", 4.5, 0.09),
        (r"d & $\mathrm{mJy}$ & $\mathrm{\mu Jy}$", "4.5 & 90", 4.5, 0.09),
        ("d & mJy & mJy", r"4.5\tnote{2} & 0.09\tnote{1}", 4.5, 0.09),
        ("d & mJy & mJy", r"\phantom{1}4.5 & \phn0.09\tablenotemark{a}", 4.5, 0.09),
        ("d & mJy", r"$(4.5\pm0.09)\times10^{-15}$", 4.5e-15, 9e-17),
        ("d & mJy", r"$4.5\times10^{-15}\pm9\times10^{-17}$", 4.5e-15, 9e-17),
    ],
)
def test_known_macros_are_translated(read, units, cells, flux, error):
    header = " & ".join(["MJD", "flux", "err"][: units.count("&") + 1])
    curve, _ = read(rf"{header} \\" + f"\n{units} \\\\", lambda i: rf"{58000 + i} & {cells} \\")
    assert [curve.flux[0], curve.error[0]] == pytest.approx([flux, error], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "units, cells",
    [
        (r"d & mJy & \nano Jy", "4.5 & 90"),
        (r"d & mJy & \ujy", "4.5 & 90"),
        ("d & mJy & mJy", r"4.5 & 0.09\mine{1}"),
        ("d & mJy & mJy", r"4.5\e{-3} & 0.09"),
        ("d & mJy & mJy", r"$4.5\pm0.09\times10^{-15}$ & 1"),
    ],
)
def test_other_markup_is_refused(read, units, cells):
    with pytest.raises(rmlib.InputError, match=r"macro|brackets round both"):
        read(f"MJD & flux & err \\\\\n{units} \\\\", lambda i: rf"{58000 + i} & {cells} \\")


@pytest.mark.parametrize("name", ["logL", "log10_flux", "lgF", "ln(F)", "F [dex]", "LogFlux"])
def test_a_logarithm_is_refused(read, name):
    with pytest.raises(rmlib.InputError, match="is a logarithm"):
        read(f"MJD,{name},err", lambda i: f"{58000 + i},{43.5 + i % 3},0.1")


RULE = "-" * 80
README = f"""File Summary:
{RULE}
lc.dat   18   12   A light curve
{RULE}

{{heading}}
{RULE}
   Bytes Format Units   Label     Explanations
{RULE}
   1-  5  F5.1  h       Time      Time
   7- 11  F5.2  {{unit:7}} V         Brightness
  13- 16  F4.2  {{unit:7}} e_V       Its error
{RULE}
"""


@pytest.fixture
def cds(tmp_path):
    def reader(heading, unit="mag", readme="ReadMe"):
        (tmp_path / readme).write_text(README.format(heading=heading, unit=unit))
        (tmp_path / "lc.dat").write_text("".join(f"{24 * i:5.1f} 1{i % 3}.00 0.10\n" for i in N))
        return rmlib.read(tmp_path / "lc.dat")

    return reader


@pytest.mark.parametrize(
    "heading, readme",
    [
        ("Byte-by-byte Description of file (#): lc.dat", "ReadMe"),
        ("Byte-per-byte description of files: a.dat,\n   l*.dat", "ReadMe"),
        ("Byte-by-byte Description of file: lc.dat", "README.txt"),
    ],
)
def test_a_readme_is_heeded(cds, heading, readme):
    curve = cds(heading, readme=readme)
    assert curve.span == 11 and curve.reading.magnitudes


def test_a_readme_that_is_not_understood_is_refused(cds):
    with pytest.raises(rmlib.InputError, match="lists this file"):
        cds("Byte-by-byte Description of file: others")
    with pytest.raises(rmlib.InputError, match="is a logarithm"):
        cds("Byte-by-byte Description of file: lc.dat", unit="[mW/m2]")


@pytest.mark.parametrize(
    "name, options, epochs, scatter, span, word",
    [
        ("bare_bin_edges.csv", {}, 30, 0.12, 319, ""),
        ("image_number.txt", {"band": 1}, 40, 0.11999, 98.738, ""),
        ("image_number.txt", {"band": 1, "band_column": 4}, 40, 0.11999, 98.738, ""),
        ("pyroa_merged.dat", {"band_column": "none"}, 60, 0.12, 99.481, ""),
        ("two_fields_offset.csv", {}, 80, 0.08658, 97.324, "--telescope-column oid"),
        ("counts_beside_limits.txt", {}, 80, 0.72296, 25.629, ""),
    ],
)
def test_made_up_files(name, options, epochs, scatter, span, word):
    with collecting() as notes:
        curve = rmlib.read(INPUTS / name, **options)
    found = len(curve), curve.flux.std() / abs(curve.flux.mean()), curve.span
    assert found == pytest.approx((epochs, scatter, span), rel=1e-3)
    assert word in " ".join(note.text for note in notes)


def test_identifiers_as_telescopes_need_no_word():
    with collecting() as notes:
        curve = rmlib.read(INPUTS / "two_fields_offset.csv", telescope_column="oid")
    assert len(curve.telescopes) == 2 and not notes
