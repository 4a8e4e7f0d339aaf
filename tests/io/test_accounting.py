"""No row of numbers is lost without a count, and no column is mistaken for another."""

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


def test_one_moment_in_several_systems_needs_no_word(read):
    row = lambda i: f"{58000 + i},{58000.503 + i},{2458000.5 + i},{10.5 + i % 3},0.1"  # noqa: E731
    assert read("MJD,HJD,JD,flux,err", row)[1] == ""


@pytest.mark.parametrize("first, second", [("MJD_cont", "MJD_line"), ("MJD1", "MJD2")])
@pytest.mark.parametrize("later", [3, 0.3])
def test_grouped_times_are_asked_about(read, first, second, later):
    header = f"{first},{second},F5100,e_F5100,FHb,e_FHb"

    def row(i):
        return f"{58000 + i},{58000 + later + i},{10.5 + i % 3},0.1,{5.5 + i % 4},0.1"

    with pytest.raises(rmlib.InputError, match="with --time-column"):
        read(header, row, "FHb")
    curve, said = read(header, row, time_column=second, flux_column="FHb")
    assert curve.time == pytest.approx(58000 + later + N) and not said


def test_a_date_in_parts_is_put_together(read):
    curve, said = read("year month day hour flux err", lambda i: f"2017 {i} {2 * i} 6 {i % 3}.5 .1")
    days = [pd.Timestamp(2017, i, 2 * i, 6).to_julian_date() - 2400000.5 for i in N]
    assert curve.time.tolist() == days and not said


def test_a_date_of_six_digits_is_asked_about(read):
    row = lambda i: f"17{i:02}15 {10.5 + i % 3} 0.1"  # noqa: E731
    with pytest.raises(rmlib.InputError, match="--date-format %y%m%d, or --time-unit d"):
        read("date flux err", row)
    assert read("date flux err", row, date_format="%y%m%d")[0].span == 334
    assert read("date flux err", row, time_unit="d")[0].span == 1100


@pytest.mark.parametrize("name", ["total", "Sum"])
def test_a_label_may_look_like_a_total(read, name):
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
    names = ["NGC1", "7", "total"]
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


@pytest.mark.parametrize(
    "name",
    [
        "logL",
        "log10_flux",
        "lgF",
        "ln(F)",
        "F [dex]",
        "LogFlux",
        "lnflux",
        "logfnu",
        "lograte",
        "flux_log",
    ],
)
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
    "name, options, epochs, scatter, span",
    [
        ("bare_bin_edges.csv", {}, 30, 0.12, 319),
        ("image_number.txt", {"band": 1}, 40, 0.11999, 98.738),
        ("image_number.txt", {"band": 1, "band_column": 4}, 40, 0.11999, 98.738),
        ("pyroa_merged.dat", {"band_column": "none"}, 60, 0.12, 99.481),
        ("two_fields_offset.csv", {}, 80, 0.08658, 97.324),
        ("counts_beside_limits.txt", {}, 80, 0.72296, 25.629),
    ],
)
def test_made_up_files(name, options, epochs, scatter, span):
    with collecting() as notes:
        curve = rmlib.read(INPUTS / name, **options)
    found = len(curve), curve.flux.std() / abs(curve.flux.mean()), curve.span
    assert found == pytest.approx((epochs, scatter, span), rel=1e-3)
    assert not notes


def test_a_counter_that_has_an_unnamed_rival_gives_way_to_its_dates(read):
    curve, _ = read("epoch,when,flux,err", lambda i: f"{i},{58000 + 3.1 * i},{10.5 + i % 3},0.1")
    assert curve.time == pytest.approx(58000 + 3.1 * N)


@pytest.mark.parametrize("header", ["day,t_rest", "time,time_rest", "t_rest,t_obs", "MJD,JD"])
def test_two_times_that_differ_are_refused_until_one_is_named(read, header):
    start = 58000 * (header == "MJD,JD")
    row = lambda i: f"{start + 2 * i},{start + i / 3},{10.5 + i % 3},0.1"  # noqa: E731
    with pytest.raises(rmlib.InputError, match="could each be the time.*--time-column"):
        read(f"{header},flux,err", row)
    assert read(f"{header},flux,err", row, time_column=1)[0].span == 22


@pytest.mark.parametrize("other", ["t_int", "T_ccd", "t_sky", "exptime", "obstime", "airmass"])
def test_a_plain_time_is_not_in_doubt_beside_a_setting(read, other):
    curve, said = read(
        f"day,flux,err,{other}", lambda i: f"{i},{i % 3}.5,0.1,{300 + i * 7 % 5 * 60}"
    )
    assert curve.time.tolist() == N.tolist() and not said


MARCH = 57812  # the MJD of the day before 1 March 2017


@pytest.mark.parametrize(
    "header, cells",
    [
        ("year month day UT", "2017 3 {i} {h:02}:30"),
        ("year month day time", "2017 3 {i} {h:02}:30"),
        ("year month day UT", "2017 Mar {i} {h}.5"),
        ("year month day hour min", "2017.0 3.0 {i}.0 {h} 30"),
        ("year doy UT", "2017 {doy} {h}.5"),
        ("date UT", "2017-03-{i:02} {h:02}:30"),
        ("MJD UT", "{mjd} {h:02}:30:00"),
        ("MJD UT", "{mjd} {h}.5"),
        ("MJD MJD_mid", "{mjd} {exact}"),
        ("date MJD", "2017-03-{i:02} {exact}"),
    ],
)
def test_a_time_in_several_columns_is_the_exact_one(read, header, cells):
    def row(i):
        known = {"i": i, "h": i * 7 % 24, "doy": 59 + i, "mjd": MARCH + i, "exact": exact[i - 1]}
        return f"{cells.format(**known)} {10.5 + i % 3} 0.1"

    exact = MARCH + N + (N * 7 % 24 + 0.5) / 24
    curve, said = read(f"{header} flux err", row)
    assert curve.time == pytest.approx(exact, abs=1e-8, rel=0) and not said
    assert curve.reading.time_system == "MJD"


@pytest.mark.parametrize("header, year", [("year,month,day", "17,"), ("month,day", "")])
def test_dates_without_a_whole_year_are_refused(read, header, year):
    with pytest.raises(rmlib.InputError, match="write each year in full"):
        read(f"{header},flux,err", lambda i: f"{year}{i},{3 * i % 28 + 1},{i % 3}.5,0.1")


def test_a_date_that_does_not_exist_costs_its_row(read):
    dates = {3: "2017,,3", 5: "2017,6,45"}
    curve, _ = read("year,month,day,flux,err", lambda i: f"{dates.get(i, f'2017,6,{i}')},{i}.5,0.1")
    assert (len(curve), curve.span, curve.dropped) == (10, 11, 2)


def test_a_wrapped_table_is_joined_if_its_blocks_follow_one_another(read):
    header = "MJD flux err MJD flux err"
    row = lambda i: f"{58000 + i} {10.5 + i % 3} 0.1 {58012 + i} {20.5 + i % 4} 0.1"  # noqa: E731
    curve, said = read(header, lambda i: row(i) if i < 11 else row(i)[:14])
    assert curve.time.tolist() == list(range(58001, 58023)) and not said
    assert curve.flux.tolist() == [*(10.5 + N % 3), *(20.5 + N % 4)[:10]]
    by_rows = lambda i: f"{58000 + 2 * i} {i % 3}.5 0.1 {58001 + 2 * i} {i % 4}.5 0.1"  # noqa: E731
    with pytest.raises(rmlib.InputError, match="2 bands.*--band-column none"):
        read(header, by_rows)
    assert len(read(header, by_rows, band_column="none")[0]) == 24


@pytest.mark.parametrize("name", ["20170102.fits", "2m", "1m0a", "3C273", "DIV/0!"])
def test_a_line_that_starts_with_a_comment_sign_is_a_comment(read, name):
    row = lambda i: f"{'#' if i == 2 else ''}{name} {58000 + i} {10.5 + i % 3} 0.1"  # noqa: E731
    curve, _ = read("file MJD flux err", row)
    assert 58002 not in curve.time and curve.reading.dropped == {"commented out": 1}


@pytest.mark.parametrize(
    "row, short",
    [
        ("{t} {f} 0.1 1.5", "{t} 0.1 1.5"),
        ("{t} {f} 0.1 2{f} 0.2", "{t} 2{f} 0.2"),
        ("{t} {f} 0.1 {t} 2{f} 0.2", "               {t} 2{f} 0.2"),
    ],
)
def test_a_short_row_that_may_lack_any_cell_is_refused(read, row, short):
    header = {4: "MJD V e_V seeing", 5: "MJD V e_V Hb e_Hb", 6: "MJD1 V e_V MJD2 Hb e_Hb"}
    header = header[len(row.split())]
    with pytest.raises(rmlib.InputError, match="line 5 .* nan"):
        read(header, lambda i: (short if i == 4 else row).format(t=58000 + i, f=4.5 + i % 3))


@pytest.mark.parametrize(
    "name, bad", [("reject", 1), ("outlier", True), ("good", 0), ("use", "no")]
)
def test_a_column_that_plainly_rejects_rows_is_heeded(read, name, bad):
    fine = {1: 0, 0: 1, "no": "yes"}[bad]
    row = lambda i: f"{58000 + i},{10.5 + i % 3},0.1,{bad if i == 4 else fine}"  # noqa: E731
    for options in {}, {"mask_column": name}:
        assert 58004 not in read(f"MJD,flux,err,{name}", row, **options)[0].time
    assert len(read(f"MJD,flux,err,{name}", row, keep_flagged=True)[0]) == 12


@pytest.mark.parametrize(
    "header, option",
    [("filter,line", "band"), ("flux_err,flux_sigma", "error")],
)
def test_two_labels_or_errors_that_differ_are_refused(read, header, option):
    header = f"MJD,flux,{header}" + ",err" * (option == "band")
    row = lambda i: f"{58000 + i},{i}.5,0.{1 + i % 2},0.{1 + i % 3}" + ",0.1" * (option == "band")  # noqa: E731
    with pytest.raises(rmlib.InputError, match=f"could each be the {option}.*--{option}-column"):
        read(header, row)


def test_a_flux_beside_its_magnitude_is_one_curve(read):
    row = lambda i: f"{58000 + i},{20 - 2.5 * np.log10(i):.3f},{0.1086 / i:.3f},{i}.0,0.1"  # noqa: E731
    assert read("MJD,mag,mag_err,flux,flux_err", row)[0].flux.tolist() == N.tolist()
