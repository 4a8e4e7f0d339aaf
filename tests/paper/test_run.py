"""One call from an object and its flaws to the paper's statistics, and one more to its figure."""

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
    assert found.estimates.lag.tolist() == pytest.approx(stored.posterior.tolist(), abs=0.02)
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
