"""One rule for every output: it replaces only a file of its own kind that rmlib wrote."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from conftest import save

import rmlib
from rmlib.observer.parser import main

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.plumbing]
FIT = "fit c.txt l.txt --model standard --lags 0 20"
OUTPUTS = {
    "a.tex": f"{FIT} --table",
    "a.csv": f"{FIT} --table",
    "a.ecsv": f"{FIT} --table",
    "a.html": f"{FIT} --report",
    "a.png": f"{FIT} --plot",
    "a.pdf": f"{FIT} --plot",
    "a.svg": f"{FIT} --plot",
    "a.txt": "merge c.txt east.txt --out",
    "b.csv": "merge c.txt east.txt --out",
    "c.csv": "batch objects.csv --quick --jobs 1 --out",
    "c.html": "batch objects.csv --quick --jobs 1 --out lags.csv --report",
}


@pytest.mark.parametrize("name", OUTPUTS)
def test_a_command_spares_a_users_file_and_can_be_run_twice(
    folder, pair, capsys, monkeypatch, name
):
    save("east.txt", pair[0][::2]._with(time=pair[0].time[::2] + 0.01))
    Path("objects.csv").write_text(f"name,continuum,line\na,{folder}/c.txt,{folder}/l.txt\n")
    words = [*OUTPUTS[name].split(), name]
    command = [str(folder / word) if word in ("c.txt", "l.txt") else word for word in words]
    shutil.copy("l.txt", name)
    with monkeypatch.context() as patch:
        patch.setattr("rmlib.core.likelihood.Likelihood.__call__", None)  # It comes before the fit.
        assert main(command) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert Path(name).read_bytes() == Path("l.txt").read_bytes()
    assert main([*command, "--overwrite"]) == main(command) == 0
    assert Path(name).read_bytes() != Path("l.txt").read_bytes()
    assert folder.name.encode() not in Path(name).read_bytes()


def test_a_forgotten_name_costs_no_light_curve(capsys):
    before = Path("c.txt").read_bytes()
    assert main(["lag", "--report", "c.txt", "l.txt", "l.txt", "--overwrite"]) == 1
    assert main(["merge", "--out", "c.txt", "l.txt", "l.txt"]) == 1
    assert Path("c.txt").read_bytes() == before


@pytest.mark.parametrize("suffix", [".ecsv", ".csv"])
def test_no_kind_of_output_replaces_another(pair, suffix):
    fit = rmlib.fit_lag("c.txt", "l.txt", model="standard")
    writers = [
        lambda *a, **k: rmlib.write(pair[0], *a, **k),
        lambda *a, **k: rmlib.tabulate(fit, *a, **k),
        fit.save,
    ]
    path = Path("out" + suffix)
    for write in writers:
        write(path, overwrite=True)
        write(path)
        written = path.read_bytes()
        for other in set(writers) - {write}:
            with pytest.raises(rmlib.InputError, match="overwrite=True"):
                other(path)
        assert path.read_bytes() == written
    with pytest.raises(rmlib.InputError, match="one of the inputs"):
        fit.save("l.txt", overwrite=True)


def test_a_figure_has_one_unit_on_each_axis_and_keeps_the_ends_of_a_name(pair):
    fast = [rmlib.LightCurve(c.time / 480, c.flux + 1, c.error) for c in pair]
    fits = [rmlib.fit_lag(*curves, model="standard") for curves in (fast, pair)]
    names = ["NGC 5548 Hbeta broad component", "NGC 4151 Hbeta broad component"]
    axes = rmlib.plots.campaign(fits, names).axes
    assert axes[-1].get_xlabel() == "Observed lag (d)"
    for panel, fit in zip(axes[3::4], fits, strict=True):
        low, high = panel.get_xlim()
        assert low < fit.lag < high < 3 * fit.lag
    assert [panel.get_ylabel().replace("\n", " ") for panel in axes[2::4]] == names


def test_a_users_matplotlib_settings_do_not_stop_a_figure():
    with matplotlib.rc_context({"text.usetex": True, "text.latex.preamble": r"\nonsense"}):
        assert main([*FIT.split(), "--plot", "a.png"]) == 0


def test_strays_do_not_squeeze_a_corner_plot():
    lag = np.r_[np.linspace(4, 6, 990), np.full(10, 100)]
    share = np.r_[np.zeros(990), np.linspace(0, 1, 10)]  # nearly all at one value
    model = rmlib.Model.preset("flexible")
    fit = SimpleNamespace(chain={"lag": lag, "tail_share": share}, model=model)
    panel = rmlib.plots.parameters(fit).axes[2]
    (left, right), (bottom, top) = panel.get_xlim(), panel.get_ylim()
    assert 3 < left <= 4 and 6 <= right < 8
    assert bottom <= 0 < top < 0.02
