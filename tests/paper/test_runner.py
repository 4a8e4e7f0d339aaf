import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import dataclass, replace

import pandas as pd
import pytest
from conftest import ROOT

import rmlib
from rmlib.base.workers import Workers
from rmlib.core.trials import KEYS, Correlate, Fit, summarise
from rmlib.paper import store
from rmlib.paper.experiments import EXPERIMENTS, published
from rmlib.paper.study import Profile, _estimates, reproduce

BASELINE = EXPERIMENTS["baseline"]


SMALL = replace(
    BASELINE, methods=(Correlate(16),), scenarios={"NGC 5548": BASELINE.scenarios["NGC 5548"]}
)


def run(folder, count=7, experiment=SMALL, jobs=1, **options):
    options = {"stand_in": True} | options
    return reproduce([experiment], folder, Profile(count, 8000), Workers(jobs), **options)


def stored(folder, method="iccf"):
    return store.read(folder / "baseline" / f"{method}.csv")[1].drop(columns="cpu_ms")


@pytest.mark.plumbing
def test_results_do_not_depend_on_workers_or_on_resuming(tmp_path):
    both = replace(SMALL, methods=(Correlate(16), Fit()))
    run(tmp_path / "one", experiment=both)
    run(tmp_path / "two", 2, both)
    assert run(tmp_path / "two", experiment=both, jobs=2).attrs["added"] == 10
    for method in ("iccf", "standard"):
        pd.testing.assert_frame_equal(*(stored(tmp_path / name, method) for name in ("one", "two")))
    assert stored(tmp_path / "one").true_lag.nunique() == 7
    assert stored(tmp_path / "one").true_lag.equals(stored(tmp_path / "one", "standard").true_lag)


def test_a_half_written_row_is_made_again(tmp_path):
    run(tmp_path)
    whole = stored(tmp_path)
    path = tmp_path / "baseline" / "iccf.csv"
    path.write_bytes(path.read_bytes()[:-30])
    assert len(stored(tmp_path)) == 6
    assert run(tmp_path).attrs["added"] == 1
    pd.testing.assert_frame_equal(stored(tmp_path), whole)


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_resumes(tmp_path, no_data, stop):
    command = [
        sys.executable,
        "-m",
        "rmlib",
        "reproduce",
        "fr-only",
        "--out",
        tmp_path,
        "--jobs",
        "2",
    ]
    process = subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )  # fmt: skip
    path = tmp_path / "fr-only" / "iccf.csv"
    while process.poll() is None and not (path.exists() and len(store.read(path)[1])):
        time.sleep(0.05)
    os.killpg(process.pid, getattr(signal, stop))
    errors = process.communicate()[1]
    assert "Traceback" not in errors
    assert process.returncode == (130 if stop == "SIGINT" else -9)
    before = store.read(path)[1]
    experiment = EXPERIMENTS["fr-only"]
    run(tmp_path, 2, experiment)
    after = store.read(path)[1]
    assert len(before.merge(after)) == len(before) < len(after) < 800


@pytest.mark.parametrize(
    "change, name",
    [({"seed": 5}, "seed"), ({"experiment": replace(SMALL, methods=(Correlate(8),))}, "method")],
)
def test_other_settings_are_never_reused(tmp_path, change, name):
    run(tmp_path, 2)
    before = stored(tmp_path)
    with pytest.raises(rmlib.InputError, match=f"another {name}.*--overwrite"):
        run(tmp_path, 2, **change)
    assert stored(tmp_path).equals(before)
    run(tmp_path, 2, overwrite=True, **change)
    assert not stored(tmp_path).equals(before)


def test_stand_ins_say_so_and_never_mix_with_real_results(tmp_path):
    run(tmp_path, 2)
    assert set(pd.read_csv(tmp_path / "summary.csv").data) == {"stand-in"}
    shutil.copytree(ROOT / "results" / "fr-only", tmp_path / "real" / "fr-only")
    with pytest.raises(rmlib.InputError, match="holds results from real curves"):
        run(tmp_path / "real", 2, overwrite=True)


@dataclass(frozen=True)
class Fragile(Correlate):
    def __call__(self, pair, campaign, rng):
        if pair.lag > 3:
            raise ValueError("too, \nlate")
        return super().__call__(pair, campaign, rng)


def test_a_failed_realization_is_recorded_and_counted(tmp_path):
    with pytest.warns(rmlib.RmlibWarning, match="realizations, ValueError"):
        summary = run(tmp_path, experiment=replace(SMALL, methods=(Fragile(8),)))
    late = stored(tmp_path).query("true_lag > 3")
    assert set(late.note) == {"ValueError: too,  late"}
    assert summary[["realizations", "failed"]].to_numpy().tolist() == [[7, len(late)]] * 2


def test_a_later_format_is_refused(tmp_path):
    run(tmp_path, 1)
    path = tmp_path / "baseline" / "iccf.csv"
    path.write_text(path.read_text().replace('"format": 2', '"format": 3'))
    with pytest.raises(rmlib.InputError, match="upgrade rmlib"):
        store.read(path)


STORED = sorted(path.name for path in (ROOT / "results").iterdir() if path.is_dir())


def test_the_committed_results_are_whole_and_match_their_summary():
    folder = ROOT / "results"
    summary = summarise(_estimates(folder))
    written = pd.read_csv(folder / "summary.csv")
    pd.testing.assert_frame_equal(summary[written.columns], written, atol=1e-4)
    assert set(summary.experiment) == set(STORED) == set(EXPERIMENTS)
    assert published()[KEYS].merge(summary).realizations.tolist() == [200] * 288
    assert set(summary[summary.experiment.str.startswith("as-run")].realizations) == {200}
