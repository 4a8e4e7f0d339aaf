"""The table for a paper."""

import csv
import json
import re
from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from scipy import stats

import rmlib
from rmlib.echo.result import fractional_variability
from rmlib.observer.parser import main

NAMES = ["#1", "=2+2", "[O III] & 50% of Hβ_x\\y", 'a "b", c']
MASS = {"line_width": 2000, "line_width_error": 100, "virial_factor": 4.5, "virial_factor_error": 1}
MASS |= {"redshift": 0.25}


@pytest.fixture(scope="module")
def found(pair):
    return rmlib.measure(*pair, lags=(-20, 30), draws=400, seed=0)


@pytest.fixture(scope="module")
def limited(pair):
    return rmlib.measure(*pair, lags=(-3, 4.6), draws=400)


def test_the_fractional_variability_and_its_error_are_those_of_repeated_noise():
    rng = np.random.default_rng(0)
    signal = 10 + np.sin(np.arange(200))
    curves = [rmlib.LightCurve(np.arange(200), rng.normal(signal, 0.5), 0.5) for _ in range(400)]
    values, errors, *_ = np.transpose([fractional_variability(curve) for curve in curves])
    assert values.mean() == pytest.approx(signal.std() / 10, rel=0.01)
    assert values.std() == pytest.approx(errors.mean(), rel=0.15)
    assert np.isnan(fractional_variability(rmlib.LightCurve(np.arange(200), signal - 10, 0.1))[0])


def test_a_row_has_what_journals_print(found):
    row = rmlib.tabulate(found, **MASS)[0]
    assert abs(row["median_lag"] - 5) < 3 * (row["median_lag"] - row["median_lag_low"]) < 3
    assert (row["epochs"], row["limit"], row["verdict"]) == (60, "", "established")
    assert row["r_max"] == pytest.approx(rmlib.ccf(*found.curves, found.iccf.lags).max())
    for name in "centroid", "peak":
        ends = np.percentile(getattr(found.iccf, name).samples, [16, 50, 84])
        assert [row[name + end] for end in ("_low", "", "_high")] == ends.tolist()
    assert row["rest_median_lag_high"] == found.high / 1.25
    plain = rmlib.black_hole_mass(found.lag, line_width=2000, virial_factor=4.5, redshift=0.25)
    assert row["mass"] == pytest.approx(plain, rel=0.05) and row["mass_high"] > 1.22 * plain
    assert row["virial_product"] == pytest.approx(plain / 4.5, rel=0.02)


def test_a_lower_limit_stays_one_everywhere(limited, tmp_path):
    row = rmlib.tabulate(limited, tmp_path / "a.tex", related=True, **MASS)[0]
    assert row["limit"] == row["mass_limit"] == "lower" and row["median_lag_low"] == limited.low > 4
    text = (tmp_path / "a.tex").read_text()
    assert text.count("$>") == 3 and f"$>{limited.low / 1.25:.3g}$" in text
    assert "at least" in repr(rmlib.black_hole_mass(limited, related=True, **MASS))
    assert limited.to_table()[0]["limit"] == "lower"
    assert "at least" in limited._repr_html_().partition("<table")[2]


@pytest.mark.plumbing
def test_names_stay_text_in_every_format(found, tmp_path):
    for suffix in ("tex", "ecsv", "csv"):
        table = rmlib.tabulate([found] * 4, tmp_path / f"a.{suffix}", names=NAMES, **MASS)
    back = Table.read(tmp_path / "a.ecsv")
    assert back["name"].tolist() == NAMES and back["mass"].unit == u.solMass
    assert (back["median_lag"] == table["median_lag"]).all() and len(
        Table.read(tmp_path / "a.csv")
    ) == 4
    with (tmp_path / "a.csv").open(encoding="utf-8") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["#1", "'=2+2", *NAMES[2:]]

    text = (tmp_path / "a.tex").read_text(encoding="ascii")
    rows = [re.split(r"(?<!\\)&", line) for line in text.splitlines() if line.endswith(r"\\")]
    assert {len(row) for row in rows} == {11} and not re.search(
        r"(?<!\\)[%#]", "".join(sum(rows, []))
    )
    assert rows[4][0] == r"{[}O III] \& 50\% of H\ensuremath{\beta}\_x{\textbackslash}y "


@pytest.fixture
def skewed(found):
    """Every lag is 10 -1 +4 d, less or more a day or two: nothing here is left to chance."""

    def lags(middle):
        z = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
        return middle + np.where(z < 0, 1, 4) * z / stats.norm.ppf(0.84)

    fit = found.flexible
    p = {name: np.resize(samples, 4000) for name, samples in fit.parameters.items()}
    fit = replace(
        fit, samples=lags(10), parameters=p | {"lag": lags(11)}, lags=(-20, 90), tail_shift=0
    )
    vars(fit)["_misfits"] = []
    peaks = {"centroid": rmlib.Estimate(lags(12)), "peak": rmlib.Estimate(lags(8))}
    correlation = replace(found.iccf, **peaks)
    return replace(found, flexible=fit, iccf=correlation, false_alarm=0.02, false_alarm_error=0.005)


@pytest.mark.plumbing
def test_a_skewed_result_is_printed_as_it_is(skewed, tmp_path):
    """4.5 x 10 d x c x (2000 km/s)^2 / G is 3.51e7 suns, and 1 + z is 2."""
    mass = {"line_width": 2000, "virial_factor": 4.5, "redshift": 1}
    rmlib.tabulate(skewed, tmp_path / "a.tex", names=["Hβ"], **mass)
    text = (tmp_path / "a.tex").read_text()
    _, units, printed = (row.split(" & ") for row in re.findall(r".*(?= \\\\\n)", text)[::2])
    assert units[1] == "(d)" and units[-1] == r"($10^{7}\,M_\odot$)" and r"\label{tab:a}" in text
    assert printed[1:5] + printed[-2:] == [
        "$5.00^{+2.00}_{-0.50}$",
        "$0.02$",
        "$6.00^{+2.00}_{-0.50}$",
        "$4.00^{+2.00}_{-0.50}$",
        "$0.390^{+0.156}_{-0.039}$",
        "$1.76^{+0.70}_{-0.18}$",
    ]


@pytest.mark.plumbing
def test_the_screen_prints_a_skewed_result_as_it_is(skewed, folder, monkeypatch, capsys):
    monkeypatch.setattr("rmlib.observer.commands.measure", lambda *_, **__: skewed)
    mass = "--line-width 2000 --virial-factor 4.5 --redshift 1"
    assert main(["lag", "c.txt", "l.txt", *mass.split()]) == 0
    assert capsys.readouterr().out.splitlines()[1:6] == [
        "Median lag: 10.0 -1.0 +4.0 d (rest frame 5.0 -0.5 +2.0 d)",
        "Echo: established; false-alarm probability 0.020 ± 0.005",
        "Mean lag: 11.0 -1.0 +4.0 d (rest frame 5.5 -0.5 +2.0 d)",
        f"Centroid: 12.0 -1.0 +4.0 d (rest frame 6.0 -0.5 +2.0 d); r_max = {skewed.iccf.r_max:.2f}",
        "Mass: 1.76e+07 Msun (1.58e+07 to 2.46e+07), from the median lag; centroids give about a "
        "tenth more",
    ]


@pytest.mark.plumbing
def test_a_width_is_used_in_its_own_unit(found):
    widths = Table({"w": [2e6]}, units={"w": "m/s"})["w"]
    masses = [
        rmlib.tabulate(found, line_width=w, virial_factor=4.5, redshift=0)["mass"]
        for w in (widths, 2000)
    ]
    assert masses[0] == masses[1]


@pytest.mark.plumbing
def test_the_statistics_are_of_the_epochs_that_were_fitted(pair, found):
    line = pair[1]
    spiked = rmlib.LightCurve(line.time, line.flux * (1 + 9 * (np.arange(60) == 30)), line.error)
    rows = rmlib.tabulate([found, rmlib.measure(pair[0], spiked, lags=(-20, 30), draws=99, seed=0)])
    assert rows["epochs"].tolist() == [60, 59]
    for name in "f_var", "r_max":
        assert rows[name][1] == pytest.approx(rows[name][0], rel=0.05)


@pytest.mark.plumbing
def test_a_table_never_replaces_a_saved_fit(found, tmp_path):
    found.save(tmp_path / "fit.ecsv")
    with pytest.raises(rmlib.InputError, match="not a paper's table"):
        rmlib.tabulate(found, tmp_path / "fit.ecsv")
    assert rmlib.load(tmp_path / "fit.ecsv").lag == found.lag


@pytest.mark.plumbing
def test_a_table_and_a_figure_fit_nothing(found, monkeypatch):
    monkeypatch.setattr("rmlib.core.fit.Problem.__init__", None)
    monkeypatch.setattr("rmlib.core.iccf.Correlator", None)
    assert not {"verdict", "centroid"} & set(rmlib.tabulate(found.flexible).colnames)
    assert len(rmlib.plots.campaign(found.flexible).axes) == 4


@pytest.mark.plumbing
@pytest.mark.filterwarnings("ignore:pdfLaTeX has no")
@pytest.mark.parametrize("name", ["TÜBİTAK", "Piszkéstető", "Doğu", "Майданак", "ę≠ā", "a\ab"])
def test_any_name_gives_plain_latex(found, tmp_path, name):
    rmlib.tabulate(found, tmp_path / "a.tex", names=[name])
    text = (tmp_path / "a.tex").read_text(encoding="ascii")
    assert text.replace("\n", "").isprintable() and text.count("{") == text.count("}")


@pytest.mark.plumbing
def test_a_long_table_is_continued_and_has_a_column_of_redshifts(found, tmp_path):
    rmlib.tabulate([found] * 45, tmp_path / "a.tex", redshift=np.arange(45) / 100)
    text = (tmp_path / "a.tex").read_text()
    assert (text.count(r"\begin{table*}"), text.count(r"\label"), text.count("$z$")) == (2, 1, 2)


@pytest.mark.parametrize(
    "arguments, options, message",
    [
        (["a.fits"], {}, "end its name in .tex"),
        ([], {"line_width": 2000}, "needs both"),
        ([], {"redshift": [1, 2]}, "redshift has 2 values"),
    ],
)
@pytest.mark.plumbing
def test_mistakes_are_named(found, arguments, options, message):
    with pytest.raises(rmlib.InputError, match=message):
        rmlib.tabulate(found, *arguments, **options)


@pytest.mark.parametrize(
    "command, column",
    [
        ("lag --draws 200 --line-width 2000 --virial-factor 4 --redshift 0", "mass"),
        ("fit --model standard --redshift 0.1", "rest_median_lag_low"),
        ("disc --model standard --wavelengths 2000 5000 --slope 1.3", "free_lag"),
        ("delay", "reliable"),
    ],
)
def test_each_command_writes_its_table(folder, capsys, command, column):
    name, *options = command.split()
    files = [name, "c.txt", "l.txt", "--lags", "-20", "30", "--without", "40", "45"]
    assert main([*files, *options, "--table", "t.ecsv", "--json"]) == 0
    table = Table.read("t.ecsv")
    _, lag, low, high, *_ = table[0]
    assert column in table.colnames and 3 < low < lag < high < 7
    said = json.loads(capsys.readouterr().out)["read"][1]["left_out"]
    assert (
        said == [f"{60 - table['epochs'][0]} from 40 to 45"] and said[0] in table.meta["notes"][-1]
    )
    assert main([*files, *options, "--table", "t.txt"]) == 1
