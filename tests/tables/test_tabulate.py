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
    assert (tmp_path / "a.tex").read_text().count(r"$^\dagger$") == 2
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
    assert {len(row) for row in rows} == {9} and not re.search(r"(?<!\\)[%#]", text)
    assert rows[4][0] == r"{[}O III] \& 50\% of H$\beta$\_x\textbackslash{}y "


@pytest.fixture
def skewed(found):
    """Every lag is 10 -1 +4 d, less or more a day or two: nothing here is left to chance."""

    def lags(count, middle):
        z = stats.norm.ppf((np.arange(count) + 0.5) / count)
        return middle + np.where(z < 0, 1, 4) * z / stats.norm.ppf(0.84)

    fit = found.flexible
    samples = lags(fit.samples.size, 10)
    narrow = {"lag": samples, "tail_share": 0 * samples, "width": 0 * samples + 0.1}
    fit = replace(fit, samples=samples, parameters=fit.parameters | narrow, tail_shift=0)
    correlation = replace(found.iccf, centroid=rmlib.Estimate(lags(4000, 12)))
    return replace(found, flexible=fit, iccf=correlation, false_alarm=0.02, false_alarm_error=0.005)


@pytest.mark.plumbing
def test_a_skewed_result_is_printed_as_it_is(skewed, tmp_path):
    """4.5 x 12 d x c x (2000 km/s)^2 / G is 4.22e7 suns, and 1 + z is 2."""
    mass = {"line_width": 2000, "virial_factor": 4.5, "redshift": 1}
    row = rmlib.tabulate(skewed, tmp_path / "a.tex", names=["Hβ"], **mass)[0]
    *_, units, printed = re.findall(r".*(?= \\\\\n)", (tmp_path / "a.tex").read_text())[::2]
    assert units.endswith(r"(d) & (d) & (d) &  & ($10^{7}\,M_\odot$)")
    assert printed.split(" & ")[4:] == [
        "$5.00^{+2.00}_{-0.50}$",
        "$6.00^{+2.00}_{-0.50}$",
        "$4.50$ to $7.00$",
        "0.02",
        "$2.11^{+0.70}_{-0.18}$",
    ]
    assert [row[f"centroid{end}"] for end in ("", "_minus", "_plus")] == [12, 1, 4]
    assert [row[f"centroid_mass{end}"] for end in ("", "_minus", "_plus")] == [211e5, 18e5, 70e5]


@pytest.mark.plumbing
def test_the_screen_prints_a_skewed_result_as_it_is(skewed, folder, monkeypatch, capsys):
    monkeypatch.setattr("rmlib.observer.commands.measure", lambda *_, **__: skewed)
    assert main(["lag", "c.txt", "l.txt", "--line-width", "2000", "--virial-factor", "4.5"]) == 0
    median, centroid, *rest = capsys.readouterr().out.splitlines()[1:6]
    assert median == "Median lag: 10.0 -1.0 +4.0 d"
    assert centroid.startswith("Centroid: 12.0 -1.0 +4.0 d, over -20 to 30 d; r_max = 0.9")
    assert rest == [
        "Mean lag: 9.0 to 14.0 d",
        "Echo: established; false-alarm probability 0.020 ± 0.005",
        "Mass from the centroid: 4.22e+07 Msun (3.86e+07 to 5.62e+07)",
    ]


@pytest.mark.plumbing
def test_a_width_is_used_in_its_own_unit(found):
    widths = Table({"w": [2e6]}, units={"w": "m/s"})["w"]
    masses = [
        rmlib.tabulate(found, line_width=w, virial_factor=4.5)["mass"] for w in (widths, 2000)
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
    with pytest.raises(rmlib.InputError, match="saved fit"):
        rmlib.tabulate(found, tmp_path / "fit.ecsv")
    assert rmlib.load(tmp_path / "fit.ecsv").lag == found.lag


@pytest.mark.plumbing
def test_lag_and_fit_tabulate_one_centroid(folder):
    for command in "lag", "fit":
        assert main([command, "c.txt", "l.txt", "--table", f"{command}.ecsv"]) == 0
    assert Table.read("lag.ecsv")["centroid"] == Table.read("fit.ecsv")["centroid"]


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
