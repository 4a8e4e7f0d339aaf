import shutil
from dataclasses import replace

import emcee
import numpy as np
import pandas as pd
import pytest
import slow
from conftest import ROOT

import rmlib
from rmlib import paper
from rmlib.observer.parser import main
from rmlib.paper.reconstruction import Javelin2019, PyCCF, stretch_chain


def test_the_stretch_move_samples_as_emcees_does_even_with_an_idle_coordinate():
    def log_prob(x):
        return -0.5 * (x[:, :4] ** 2).sum(axis=1)

    rng = np.random.default_rng(0)
    start = rng.uniform(-1, 1, (2000, 5))
    ours = stretch_chain(log_prob, start, 200, rng)[100:]
    move = emcee.moves.StretchMove(randomize_split=False)
    sampler = emcee.EnsembleSampler(2000, 5, log_prob, moves=move, vectorize=True)
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(0).get_state()), 200)
    theirs = sampler.get_chain(discard=100)
    assert ours[..., :4].std() == pytest.approx(theirs[..., :4].std(), rel=0.02)
    assert ours[..., :4].std() > 1.03  # The idle one widens the others.
    assert stretch_chain(log_prob, start[:, :4], 200, rng)[100:].std() == pytest.approx(1, abs=0.02)


def test_the_density_is_the_described_one():
    case = paper.trial("baseline", "NGC 4593", stand_in=True)
    pair = case.pair(0)
    density = Javelin2019().density(pair, case.campaign)
    far = 0.3 * pair.continuum.span

    def dense(lag, width):
        p = {"sigma": 0.5, "tau": 86, "scale": 0.9}
        return slow.log_likelihood(pair.continuum, pair.line, lag=lag, width=width, **p)

    curves = pair.continuum, pair.line
    pure_delay = slow.model_log_likelihood(
        curves, [{"sigma": 0.5, "tau": 86, "scale": 0.9, "lag": 3}]
    )
    cases = {
        (3, 0.6): dense(3, 0.6),
        (3, 300): dense(3, 300),
        (3, 0.009): pure_delay,
        (-9, 0.6): dense(-9, 0.6) - np.log(9 / far),
        (11, 0.6): -np.inf,
        (3, -0.1): -np.inf,
    }
    walkers = np.array([[np.log(0.5), 99, lag, width, 0.9] for lag, width in cases])
    np.testing.assert_allclose(density(walkers), list(cases.values()), atol=0.01)


def test_each_experiment_has_its_as_run_twin_on_the_same_pairs():
    for experiment in paper.GROUPS["tables"]:
        twin = paper.EXPERIMENTS[f"as-run-{experiment.name}"]
        assert list(twin.scenarios) == list(experiment.scenarios) and twin.most is None
        ours, theirs = (paper.trial(e.name, stand_in=True).pair(1) for e in (experiment, twin))
        assert ours.lag == theirs.lag
        same = np.array_equal(ours.line.flux, theirs.line.flux)
        assert same != experiment.name.startswith(("kepler-process", "transfer", "background"))


def test_the_2019_sampler_drops_its_burn_in(monkeypatch):
    def chain(log_prob, start, steps, rng):
        assert (len(start), steps) == (100, 400)
        lags = np.where(np.arange(steps) < steps // 2, 7.0, 3.0)
        return np.broadcast_to(lags[:, None, None], (steps, *start.shape))

    monkeypatch.setattr("rmlib.paper.reconstruction.stretch_chain", chain)
    row = paper.trial("as-run-baseline", stand_in=True).row(Javelin2019(), 0)
    assert [row["standard"], row["standard_low"], row["standard_high"]] == [3, 3, 3]


def test_the_walkers_start_at_the_continuums_scatter(monkeypatch):
    def chain(log_prob, start, steps, rng):
        starts.append(start)
        return np.broadcast_to(start, (steps, *start.shape))

    starts = []
    monkeypatch.setattr("rmlib.paper.reconstruction.stretch_chain", chain)
    case = paper.trial("as-run-baseline", "NGC 4593", stand_in=True)
    case.row(Javelin2019(), 0)
    offsets = starts[0][:, 0] - np.log(case.pair(0).continuum.flux.std())
    assert [offsets.min(), offsets.max()] == pytest.approx([-0.5, 0.5], abs=0.06)


def test_pyccfs_imitation_drops_weak_and_clipped_draws(monkeypatch):
    """Of 100 draws, 20 are clipped at a lag of 7 d, and 10 are weak at 1 d."""
    kinds = [(0.9, 3, 3.5, 0), (0.9, 7, 7, 1), (0.3, 1, 1, 0)]
    draws = np.repeat(kinds, [70, 20, 10], axis=0).T
    monkeypatch.setattr("rmlib.core.iccf.simulate_peaks", lambda *_: draws)
    method = paper.EXPERIMENTS["as-run-baseline"].methods[1]
    row = paper.trial("as-run-baseline", stand_in=True).row(method, 0)
    assert [row[name] for name in method.columns] == [3.5, 3.5, 3.5, 3, 3, 3, 30, 20]


@pytest.mark.parametrize("release", ["0.5", "0.6"])
def test_rows_of_an_earlier_procedure_open_but_are_never_mixed(tmp_path, no_data, capsys, release):
    folder = shutil.copytree(ROOT / "tests" / "released" / f"as-run-{release}", tmp_path / "copy")
    before = pd.read_csv(folder / "as-run-baseline" / "posterior.csv", skiprows=1)
    rows = paper.Results(folder).rows("as-run-baseline", "standard")
    assert rows.standard.tolist() == before.posterior.tolist() and len(rows) == 8
    options = ["--profile=quick", "--realizations=3", "--jobs=1", f"--out={folder}"]
    for name in "as-run-baseline", "as-run-errors-underestimated":
        assert main(["reproduce", name, *options]) == 1
        assert "--overwrite" in capsys.readouterr().err


@pytest.mark.parametrize("name", paper.TARGETS)
def test_the_rounded_step_stretches_only_the_reconstructions_delays(name):
    ours, theirs = (
        paper.trial(f"{kind}transfer-ring", name, stand_in=True) for kind in ("", "as-run-")
    )
    curve = ours.campaign.observed
    step = 1.2 * curve.span / (20 * len(curve) - 1)
    means = [np.dot(*case.scenario.response(3, case.campaign)) for case in (ours, theirs)]
    assert means == pytest.approx([3, 3 * step / round(step, 3)], abs=0.003)


@pytest.mark.parametrize("method", [Javelin2019(), PyCCF(200)])
def test_both_estimators_find_a_lag_and_count_only_their_window(method):
    case = paper.trial("as-run-baseline", stand_in=True)
    _, _, truth, lag, low, high, *_ = case.row(method, 0).values()
    assert abs(lag - truth) < 3 * (high - low) / 2 < 1
    _, _, _, lag, *_ = case.row(replace(method, counted=(-10, truth)), 0).values()
    assert lag < truth


def test_a_strays_width_is_capped_without_changing_its_density():
    case = paper.trial("baseline", "NGC 4593", stand_in=True)
    pair = case.pair(0)
    density = Javelin2019().density(pair, case.campaign)
    exact = rmlib.log_likelihood(
        pair.continuum, pair.line, sigma=0.5, tau=86, lag=3, width=9000, scale=300
    )
    assert density(np.array([[np.log(0.5), 0, 3, 9000, 300]])) == pytest.approx(exact, abs=1e-3)
