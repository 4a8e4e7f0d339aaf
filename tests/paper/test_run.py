"""One call from an object and its flaws to the paper's statistics, and one more to its figure."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

import rmlib
from rmlib import paper, plots, processes, systematics

FEW = {"pairs": 6, "draws": 100, "jobs": 1}


def test_an_experiment_of_the_paper_has_the_stored_rows(real_data):
    flaw = systematics.WrongErrors(0.5)
    found = paper.run("NGC 5548", systematics=[flaw], estimators=["standard"], **FEW)
    stored = pd.read_csv(ROOT / "results" / "errors-underestimated" / "standard.csv", skiprows=1)
    stored = stored[stored.object == "NGC 5548"].sort_values("realization")[:6]
    assert found.estimates.true_lag.tolist() == pytest.approx(stored.true_lag.tolist(), abs=1e-4)
    assert found.estimates.lag.tolist() == pytest.approx(stored.standard.tolist(), abs=0.02)
    assert found.table.paper_eta.notna().all()


def test_a_readers_own_experiment_gives_a_row_and_a_figure(no_data):
    def ramp(lag, width):
        return np.linspace(0, 1.5 * lag, 99), np.linspace(0, 1, 99)

    def peak(continuum, line):
        return rmlib.iccf(continuum, line, lags=(-5, 12), draws=50, seed=0).peak

    flaws = [systematics.WrongErrors(0.8), systematics.Background(0.1)]
    found = paper.run(
        "NGC 5548", systematics=flaws, transfer=ramp, estimators={"mine": peak}, **FEW
    )
    (row,) = found.table.itertuples()
    assert row.estimator == "mine" and abs(row.bias) < 1 and np.isnan(row.paper_eta)
    assert "STAND-IN" in repr(found) and "STAND-IN" in plots.histograms(found).get_suptitle()


def plan(level=1.0, cadence=2):
    time = np.arange(0, 150, cadence)
    return rmlib.LightCurve(time, np.full(time.size, level), 0.01 * level)


def test_a_denser_plan_has_the_smaller_scatter():
    options = {"process": processes.drw(0.1, 50), "true_lag": 10, "estimators": ["standard"]}
    dense, sparse = (
        rmlib.calibrate(plan(cadence=cadence), realizations=20, jobs=1, **options).iloc[0]
        for cadence in (1, 6)
    )
    assert abs(dense.bias) < 0.3 and dense.sigma_obs < sparse.sigma_obs < 2


@pytest.mark.parametrize(
    "flaw", [systematics.Background(0.4), systematics.WanderingBackground(0.4)]
)
def test_the_size_of_a_flaw_does_not_depend_on_the_unit_of_flux(flaw):
    def line(level, *flaws):
        source = processes.drw(0.1 * level, 50)
        made = rmlib.simulate(plan(level), lag=9, process=source, systematics=flaws, seed=0)
        return made.line.flux / level

    assert line(1, flaw) == pytest.approx(line(100, flaw))
    assert 0.1 < np.std(line(1, flaw) - line(1)) / np.std(line(1)) < 0.8


def test_the_papers_values_stand_only_beside_the_papers_experiment(real_data):
    def standard(continuum, line):
        return rmlib.Estimate(np.linspace(99, 101, 50))

    assert paper.run("NGC 5548", estimators="peak", **FEW).table.paper_eta.notna().all()
    for change in {"estimators": "peak", "lags": (0, 30)}, {"estimators": standard}:
        assert paper.run("NGC 5548", **change, **FEW).table.paper_eta.isna().all()


def test_a_histogram_shows_the_measured_less_the_true_lag():
    """Every lag is 1 d too long, with an interval that reaches 2 d down and 0.5 d up."""
    truth = np.linspace(2, 4, 50)
    lag = truth + 1 + np.linspace(-0.1, 0.1, 50)
    keys = {"experiment": "own", "object": "NGC 5548", "estimator": "standard"}
    rows = pd.DataFrame(keys | {"true_lag": truth, "lag": lag, "low": lag - 2, "high": lag + 0.5})
    (panel,) = plots.histograms(paper.Run("Long", rows, False)).axes
    counts, edges, _ = panel.patches[0].get_data()
    assert np.average((edges[1:] + edges[:-1]) / 2, weights=counts) == pytest.approx(1, abs=0.1)
    band = panel.collections[0].get_paths()[0].vertices[:, 0]
    assert [band.min(), band.max()] == pytest.approx([-0.5, 2])
    with pytest.raises(rmlib.InputError, match="no run to draw"):
        plots.histograms([])


def test_an_experiment_loads_only_the_papers_library():
    code = "import rmlib, sys; rmlib.paper.run('NGC 5548', pairs=2, draws=8, jobs=1); "
    code += "print(*(m.__file__ for k, m in sys.modules.items() if k.startswith('rmlib')), sep='|')"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    loaded = [Path(name) for name in printed.strip().split("|")]
    assert {path.parent.name for path in loaded} == {"rmlib", "base", "fast", "core", "paper"}
    assert sum(len(path.read_bytes().splitlines()) for path in loaded) <= 9000
