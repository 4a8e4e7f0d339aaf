import json
import re
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, save

import rmlib
from rmlib.observer.parser import main

QUICK = ["--draws", "200", "--lags", "-20", "30"]


NASTY = "<script>$\\oops{$</script>"


pytestmark = pytest.mark.usefixtures("folder")


def test_help_imports_nothing_heavy():
    code = "import sys, rmlib.observer.parser as c; c.parser(); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_lag_as_json_with_a_mass(folder, capsys):
    mass = ["--redshift", "1", "--line-width", "1000", "2000", "--virial-factor", "1"]
    assert main(["lag", "c.txt", "l.txt", "l.txt", "--json", *mass, *QUICK]) == 0
    first, second = json.loads(capsys.readouterr().out)["lines"]
    assert (first["name"], first["warnings"]) == ("l.txt", [])
    for name in ("median_lag", "mean_lag", "centroid", "peak", "standard"):
        assert 3 < first[f"{name}_low"] < first[name] < first[f"{name}_high"] < 8
        assert first[f"rest_{name}_low"] == first[f"{name}_low"] / 2
    assert first["mass"] == pytest.approx(1.952e5 * first["median_lag"] / 2, rel=1e-3)
    assert second["mass"] == pytest.approx(4 * first["mass"])
    assert sorted(path.name for path in folder.iterdir()) == ["c.txt", "l.txt"]


@pytest.mark.plumbing
def test_the_report_stands_alone_and_keeps_names_as_text(folder, pair, capsys):
    pd.concat(
        pd.DataFrame({"band": band, "time": c.time, "flux": c.flux, "error": c.error})
        for band, c in zip([NASTY, "V"], pair[::-1], strict=True)
    ).to_csv("table.csv", index=False)
    assert main(["lag", "table.csv", "--bands", "V", NASTY, "--report", "out.html", *QUICK]) == 0
    page = (folder / "out.html").read_text(encoding="utf-8")
    output, errors = capsys.readouterr()
    assert (NASTY in output, errors) == (True, "")
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert re.findall(r'(?:src|href)="(\w+)', page) == ["data"] * 5


@pytest.mark.parametrize(
    "command, message",
    [
        ("lag", "give a continuum"),
        ("lag --example --bands a b", "takes no --bands"),
        ("lag c.txt l.txt --time-unit sec0", "time unit"),
        ("lag c.txt", "add a line file"),
        ("lag c.txt absent.txt", "absent.txt: cannot read"),
        ("lag c.txt l.txt --lags 5 1", "smaller first"),
        ("lag c.txt l.txt --lags 0 1e6", "far longer"),
        ("lag c.txt l.txt --step 1e-9", "step"),
        ("lag c.txt l.txt --min-r 2", "min_r"),
        ("lag c.txt l.txt --for 3 magnitudes=yes", "--for 2 time-origin"),
        ("lag c.txt l.txt --for 1 time-origin=noon", "JD-2450000"),
        ("fit c.txt l.txt --leak --model flexible", "top-hat"),
        ("disc c.txt l.txt --wavelengths 1", "a curve for each"),
        ("lag c.txt l.txt --draws 0", "draws"),
        ("lag c.txt l.txt --seed -1", "seed"),
        ("lag c.txt l.txt --detrend 99", "degree"),
        ("lag c.txt l.txt --redshift nan", "redshift"),
        ("lag c.txt l.txt --line-width 3000", "--virial-factor"),
        ("lag c.txt l.txt --line-width 3000 --virial-factor 4", "--redshift"),
        ("lag c.txt l.txt --report l.txt", "end its name in .html"),
        ("lag c.txt l.txt --report no/where.html", "folder that exists"),
        ("calibrate c.txt l.txt --systematics nonsense", "choose from baseline"),
        ("batch c.txt --out lags.csv", "no column name"),
        ("reproduce nonsense", "--list"),
        ("reproduce baseline --jobs 0", "jobs"),
    ],
)
def test_errors_are_one_line_and_write_nothing(folder, capsys, command, message):
    assert main(command.split()) == 1
    output, errors = capsys.readouterr()
    assert output == ""
    assert re.fullmatch(f"(STAND-IN.*\n)?rmlib: error: .*{message}.*\n", errors)
    assert len(list(folder.iterdir())) == 2


def test_the_median_lag_comes_first_and_each_file_has_its_own_options(pair, capsys):
    save("l.txt", rmlib.LightCurve(pair[1].time + 9000.5, pair[1].flux, pair[1].error))
    save("c.txt", rmlib.LightCurve(pair[0].time + 59000, pair[0].flux, pair[0].error))
    origins = ["--time-origin", "MJD", "--for", "2", "time-origin=JD-2450000"]
    assert main(["lag", "c.txt", "l.txt", *QUICK, *origins]) == 0
    output = capsys.readouterr().out
    assert float(output.splitlines()[1].split()[2]) == pytest.approx(5, abs=0.45)
    assert "+49999.5 d was added" in output
    assert "l.txt: time from column 1 (JD-2450000); flux from column 2" in output


@pytest.mark.parametrize(
    "command, key",
    [
        ("fit c.txt l.txt l2.txt --model standard", "median_lag"),
        ("disc c.txt l.txt --wavelengths 1 2 --slope 1 --model standard", "size"),
        ("delay c.txt l.txt", "delay"),
    ],
)
def test_other_fits_give_json_and_a_report(folder, pair, capsys, command, key):
    noisier = pair[1].flux + np.random.default_rng(0).normal(0, 0.2, 60)
    save("l2.txt", rmlib.LightCurve(pair[1].time, noisier, 0.25))
    assert main([*command.split(), "--lags", "0", "25", "--json", "--report", "out.html"]) == 0
    found = json.loads(capsys.readouterr().out)
    first = found | found["lines"][0]
    assert [first[key + end] for end in ("_low", "", "_high")] == pytest.approx([5, 5, 5], abs=1)
    assert found["read"][0]["epochs"] == 60
    assert "data:image/png" in (folder / "out.html").read_text()


def test_a_fixed_slope_has_no_error_bar(pair, capsys):
    command = "disc c.txt l.txt --wavelengths 1 2 --slope 1.5 --model standard --lags 0 25"
    assert main(command.split()) == 0
    said = capsys.readouterr().out
    size = re.search(r"Slope: 1.5, fixed; its size is ([\d.]+)", said)[1]
    assert float(size) == pytest.approx(5 / (2**1.5 - 1), abs=0.3)


def test_reproduce_without_data_says_so(no_data, folder, capsys):
    assert main(["reproduce", "fr-only", "--profile", "quick", "--jobs", "1"]) == 0
    assert "STAND-IN" in capsys.readouterr().out
    assert (folder / "rmlib-results" / "quick-stand-in" / "summary.csv").exists()


def test_calibrate_sees_doubled_errors(capsys):
    systematics = ["--systematics", "baseline", "errors-overestimated", "--realizations", "8"]
    assert main(["calibrate", "c.txt", "l.txt", "--json", "--jobs", "1", *systematics, *QUICK]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["model"]["true_lag"] == pytest.approx(5, abs=1)
    table = pd.DataFrame(found["results"]).pivot(index="estimator", columns="experiment")
    growth = table.sigma_est["errors-overestimated"] / table.sigma_est["baseline"]
    assert growth["standard"] > 1.5
    assert growth["median"] == pytest.approx(1, abs=0.15)
    assert (table.bias.abs() < 2 * table.sigma_est).all(axis=None)


def test_the_readmes_examples_run_as_written(capsys):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], names)
    found = names["found"]
    assert abs(found.lag - 5) < 3 * (found.high - found.low) / 2 < 1.5
    assert main(shlex.split(re.search(r"^rmlib (lag --example[^#\n]*)", readme, re.M)[1])) == 0
    assert "simulated line against simulated continuum" in capsys.readouterr().out


def test_outliers_are_listed_in_the_text_and_the_json_unless_kept(pair, capsys):
    flux = pair[1].flux + 4 * (np.arange(60) == 30)
    save("bad.txt", rmlib.LightCurve(pair[1].time, flux, pair[1].error))
    command = ["lag", "c.txt", "bad.txt", *QUICK]
    assert main(command) == 0
    assert "\nOutliers left out: 1 of bad.txt, at" in capsys.readouterr().out
    for options, times in ([], [pair[1].time[30]]), (["--keep-outliers"], []):
        assert main([*command, "--json", *options]) == 0
        (line,) = json.loads(capsys.readouterr().out)["lines"]
        assert [point["time"] for point in line["outlier_points"]] == times
        assert options or 4.5 < line["median_lag_low"] < line["median_lag_high"] < 7


def test_merge_and_lag_take_a_file_for_each_telescope(folder, pair, capsys):
    c = pair[0]
    save("east.txt", rmlib.LightCurve(c.time[::2], c.flux[::2], c.error[::2]))
    save("west.txt", rmlib.LightCurve(c.time[1::2], 50 * c.flux[1::2] + 20, 50 * c.error[1::2]))
    outputs = ["--out", "one.csv", "--plot", "one.png", "--report", "one.html", "--json"]
    assert main(["merge", "east.txt", "west.txt", "--reference", "east", *outputs]) == 0
    west = json.loads(capsys.readouterr().out)["telescopes"]["west"]
    assert abs(west["scale"] - 0.02) < 3 * west["scale_error"] < 0.005
    assert np.std(rmlib.read("one.csv").flux - c.flux) < 0.1
    assert (folder / "one.png").read_bytes().startswith(b"\x89PNG")
    assert main(["lag", "east.txt,west.txt", "l.txt", "--report", "lag.html", *QUICK]) == 0
    assert "Median lag: 5." in capsys.readouterr().out
    assert "Telescope west: flux times" in (folder / "lag.html").read_text(encoding="utf-8")
    assert main(["merge", "east.txt", "west.txt", "--out", "east.txt"]) == 1
