"""The table for a paper."""

import csv
import json
import re
from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

import rmlib
from rmlib._cli.main import main
from rmlib._tables.entries import Value, fractional_variability

NAMES = ["#1", "=2+2", "[O III] & 50% of Hβ_x\\y", 'a "b", c']
MASS = {"line_width": 2000, "line_width_error": 100, "virial_factor": 4.5, "virial_factor_error": 1}


@pytest.fixture(scope="module")
def found(pair):
    return rmlib.measure(*pair, lags=(-20, 30), draws=400, seed=0)


@pytest.fixture(scope="module")
def limited(found):
    """The same, but with a tail that takes a third of the samples to the end of the range."""
    fit = found.flexible
    extra = np.where(np.arange(fit.samples.size) % 3, 0, 28 - fit.samples)
    p = fit.parameters
    tail = {"lag": p["lag"] + extra, "tail_share": np.ones(extra.size)}
    tail["tail_time"] = p["tail_share"] * p["tail_time"] + extra + 1e-3  # and never zero
    return replace(found, flexible=replace(fit, samples=tail["lag"], parameters=p | tail))


@pytest.mark.parametrize(
    "given, rounded",
    [
        ((12.3456, 0.456, 1.234), (12.35, 0.46, 1.23)),
        ((1234.5, 123, 456), (1230, 120, 460)),
        ((2.3456e7, 4.56e6, 7.89e6), (2.35e7, 4.6e6, 7.9e6)),
        ((3.0, 0.0, 0.123), (3.0, 0.0, 0.12)),
    ],
)
def test_values_keep_two_figures_of_their_smaller_error(given, rounded):
    assert Value(*given).rounded()[:3] == pytest.approx(rounded)


def test_a_limit_is_rounded_as_the_command_prints_it():
    rounded = Value(14.27, limit=True).rounded()
    assert rounded.value == 14.3 and rounded.limit


def test_the_fractional_variability_and_its_error_are_those_of_repeated_noise():
    rng = np.random.default_rng(0)
    signal = 10 + np.sin(np.arange(200))
    curves = [rmlib.LightCurve(np.arange(200), rng.normal(signal, 0.5), 0.5) for _ in range(400)]
    values, errors, *_ = np.transpose([fractional_variability(curve) for curve in curves])
    assert values.mean() == pytest.approx(signal.std() / 10, rel=0.01)
    assert values.std() == pytest.approx(errors.mean(), rel=0.15)
    assert np.isnan(fractional_variability(rmlib.LightCurve(np.arange(200), signal - 10, 0.1))[0])


def test_a_row_has_what_journals_print(found):
    row = rmlib.tabulate(found, redshift=0.25, **MASS)[0]
    assert abs(row["lag"] - 5) < 3 * row["lag_minus"] < 3
    assert (row["epochs"], row["lower_limit"]) == (60, False)
    assert row["r_max"] == pytest.approx(rmlib.ccf(*found.curves, found.iccf.lags).max(), abs=0.005)
    ends = np.percentile(found.iccf.centroid.samples, [16, 50, 84])
    wanted = [ends[1], *np.diff(ends)]
    assert [row[f"centroid{end}"] for end in ("", "_minus", "_plus")] == pytest.approx(
        wanted, abs=0.05
    )
    assert row["rest_lag"] == pytest.approx(found.lag / 1.25, abs=0.01)
    plain = rmlib.black_hole_mass(found.lag, line_width=2000, virial_factor=4.5, redshift=0.25)
    assert row["mass"] == pytest.approx(plain, rel=0.05) and row["mass_plus"] > 0.22 * plain


@pytest.mark.plumbing
def test_a_lower_limit_stays_one_everywhere(limited, tmp_path):
    assert limited.lower_limit
    row = rmlib.tabulate(limited, tmp_path / "a.tex", redshift=0.1, **MASS)[0]
    assert row["lag"] == pytest.approx(limited.low, abs=0.011) and row["lag_plus"] is np.ma.masked
    assert row["lower_limit"] and row["rest_lag_lower_limit"] and row["mass_lower_limit"]
    assert (tmp_path / "a.tex").read_text().count("$>") == 3
    mass = rmlib.black_hole_mass(limited, **MASS)
    assert mass.lower_limit and "at least" in repr(mass)
    first = limited.to_table()[0]
    assert first["lower_limit"] and np.isnan(first["median"]) and first["low"] == limited.low
    assert "at least" in limited._repr_html_().partition("</table>")[0]
    fit = limited.flexible
    figures = [rmlib.plots.response(fit), rmlib.plots.distributions([fit])]
    for figure in [*figures, rmlib.plots.lags(limited.iccf, {"flexible": fit})]:
        assert "at least" in " ".join(figure.axes[-1].get_legend_handles_labels()[1])


@pytest.mark.plumbing
def test_names_stay_text_in_every_format(found, tmp_path):
    for suffix in ("tex", "ecsv", "csv"):
        table = rmlib.tabulate([found] * 4, tmp_path / f"a.{suffix}", names=NAMES, **MASS)
    back = Table.read(tmp_path / "a.ecsv")
    assert back["name"].tolist() == NAMES and back["mass"].unit == u.solMass
    assert (back["lag"] == table["lag"]).all() and len(Table.read(tmp_path / "a.csv")) == 4
    with (tmp_path / "a.csv").open(encoding="utf-8") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["#1", "'=2+2", *NAMES[2:]]

    text = (tmp_path / "a.tex").read_text(encoding="ascii")
    rows = [re.split(r"(?<!\\)&", line) for line in text.splitlines() if line.endswith(r"\\")]
    assert {len(row) for row in rows} == {8} and not re.search(r"(?<!\\)[%#]", text)
    assert rows[4][0] == r"{[}O III] \& 50\% of H$\beta$\_x\textbackslash{}y "
    numbers = [float(x) for x in re.findall(r"[\d.]+", rows[2][4])]
    assert numbers[0] == table["lag"][0] and numbers[-1] == table["lag_minus"][0]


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
        ("lag --draws 200 --line-width 2000 --line-width-error 90 --virial-factor 4", "mass"),
        ("fit --model standard --redshift 0.1", "rest_lag"),
        ("disc --model standard --wavelengths 2000 5000 --slope 1.3", "free_lag"),
        ("delay", "reliable"),
    ],
)
def test_each_command_writes_its_table(folder, capsys, command, column):
    name, *options = command.split()
    files = [name, "c.txt", "l.txt", "--lags", "-20", "30", "--without", "40", "45"]
    assert main([*files, *options, "--table", "t.ecsv", "--json"]) == 0
    table = Table.read("t.ecsv")
    assert column in table.colnames and 3 < table["lag"][0] < 7 and table["lag_plus"][0] < 2
    assert table["r_max"][0] > 0.8 and table["false_alarm"][0] < 0.05
    said = json.loads(capsys.readouterr().out)["read"][1]["left_out"]
    assert (
        said == [f"{60 - table['epochs'][0]} from 40 to 45"] and said[0] in table.meta["notes"][-1]
    )
    assert main([*files, *options, "--table", "t.txt"]) == 1
