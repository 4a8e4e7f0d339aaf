import errno
import os
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import model_pair, save
from scipy.interpolate import interp1d

import rmlib
from rmlib.observer.parser import main
from rmlib.observer.survey import read_catalogue

pytestmark = pytest.mark.usefixtures("folder")


def batch(*rows, header="name,continuum,line,redshift", **options):
    with open("objects.csv", "w") as file:
        file.write("\n".join([header, *rows]))
    defaults = {"lags": (-20, 30), "draws": 100, "jobs": 1}
    return rmlib.batch("objects.csv", **{"out": "lags.csv"} | defaults | options)


@pytest.mark.plumbing
def test_one_bad_object_costs_only_its_row(pair):
    table = batch("007,c.txt,l.txt,1", "=1+1,c.txt,absent.txt,", '"NA, #2",c.txt,l.txt,high', "NA")
    assert table.name.tolist() == ["007", "=1+1", "NA, #2", "NA"]
    assert "\n'=1+1," in Path("lags.csv").read_text()
    assert "cell for its continuum is empty" in table.error[3] and table.redshift.dtype == float
    assert table.error[0] == ""
    assert "absent.txt: cannot read" in table.error[1]
    assert "redshift is 'high'" in table.error[2]
    alone = rmlib.measure(*pair, lags=(-20, 30), draws=100, seed=0).lag
    assert (table.median_lag[0], table.rest_median_lag[0]) == pytest.approx((alone, alone / 2))


@pytest.mark.plumbing
def test_batch_resumes_and_redoes_only_what_changed(folder, pair, monkeypatch):
    rows = "a,c.txt,l.txt,", "b,c.txt,late.txt,"
    first = batch(*rows)
    save("late.txt", pair[1])
    with open("lags.csv", "a") as file:
        file.write("half a ro")
    calls = []
    real = rmlib.measure
    monkeypatch.setattr(
        "rmlib.observer.batch.measure", lambda *c, **o: calls.append(c) or real(*c, **o)
    )
    second = batch(*rows)
    assert (len(calls), second.standard.tolist()) == (1, [first.standard[0]] * 2)
    with pytest.raises(rmlib.InputError, match="other options"):
        batch(*rows, seed=3)
    with pytest.raises(rmlib.InputError, match="one of the inputs"):
        batch(*rows, out="l.txt", overwrite=True)
    assert batch(rows[1]).name.tolist() == ["b", "a"]


@pytest.mark.plumbing
def test_batch_replaces_a_corrected_row_and_tries_a_failure_again(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("rmlib.observer.batch.measure", lambda *c, **o: 1 / 0)
        assert batch("a,c.txt,l.txt,1", step=1).error[0].startswith("ZeroDivisionError")
    table = batch("a,c.txt,l.txt,1", step=1.0)
    assert (table.error[0], table.version[0], table.detected[0]) == ("", rmlib.__version__, 1)
    table = batch(
        "a,c.txt,l.txt,3,2", header="name,continuum,line,redshift,line_flux_column", step=1
    )
    assert table.rest_median_lag.tolist() == pytest.approx([table.median_lag[0] / 4])


@pytest.mark.parametrize(
    "option", [{"step": -1}, {"detrend": 99}, {"flux_colunm": 2}, {"time_unit": "sec0"}]
)
def test_a_wrong_option_stops_a_batch_before_it_writes(folder, option):
    with pytest.raises(rmlib.InputError, match="step|degree|flux_column|time unit"):
        batch("a,c.txt,l.txt,", **option)
    assert not (folder / "lags.csv").exists()


@pytest.fixture
def instant(monkeypatch):
    """The curves are read, and the line's first flux stands for its lag."""

    def measured(job):
        _, line = (job.curves.read(job.entry, role, job.reading) for role in ("continuum", "line"))
        return {
            "median_lag": line.flux[0],
            "verdict": "established",
            "false_alarm": 0.01,
            "causes": job.entry["redshift"],
        }

    monkeypatch.setattr("rmlib.observer.batch._measured", measured)


def test_files_that_cannot_be_read_cost_no_finished_row(folder, instant, capsys):
    first = batch("a,c.txt,l.txt,", "b,c.txt,c.txt,")
    (folder / "away").mkdir()
    shutil.copy("objects.csv", "away")
    command = "batch away/objects.csv --out lags.csv --lags -20 30 --draws 100 --jobs 1"
    for extra in "", " --overwrite":
        assert main((command + extra).split()) == 1
        assert "every object failed" in capsys.readouterr().err
        pd.testing.assert_frame_equal(
            pd.read_csv("lags.csv")[["median_lag"]], first[["median_lag"]]
        )
    os.remove("l.txt")
    with pytest.warns(rmlib.RmlibWarning, match=r"keep their earlier results: 1 \(a\)"):
        assert batch("a,c.txt,l.txt,", "b,c.txt,c.txt,").median_lag.equals(first.median_lag)
    with pytest.warns(rmlib.RmlibWarning, match="have results in lags.old.csv"):
        batch("a,c.txt,l.txt,", "b,c.txt,c.txt,", overwrite=True)
    assert pd.read_csv("lags.old.csv").median_lag.equals(first.median_lag)


def test_a_second_line_is_added_and_a_correction_is_announced(instant):
    batch("A,c.txt,l.txt,")
    assert batch("A,c.txt,c.txt,").line.tolist() == ["c.txt", "l.txt"]
    with pytest.warns(rmlib.RmlibWarning, match=r"earlier rows were replaced.*1 \(A\)"):
        assert batch("A,c.txt,l.txt,0.3").causes.tolist() == ["0.3", ""]


@pytest.mark.parametrize(
    "header, row, message",
    [
        ("name,continuum,line,redshfit", "a,c.txt,l.txt,1", "call it redshift"),
        ("name,continuum,line,detrend", "a,c.txt,l.txt,1", "give --detrend"),
        ("name,continuum,line,redshift", "a,c.txt,l.txt,1,5", "more than 4 cells"),
        ("name,continuum,line,z,Redshift,redshift", "a,c.txt,l.txt,1,1,1", "two columns"),
    ],
)
def test_nothing_in_a_catalogue_is_ignored(header, row, message):
    with pytest.raises(rmlib.InputError, match=message):
        batch(row, header=header)


def test_a_catalogues_usual_spellings(folder):
    header = "# continuum files\nObject,Continuum,line,z,lagmin,lag-max,line_time-origin,note"
    (folder / "a.csv").write_text(f"{header}\na,c,l,NA,−5,9,MJD,x\n", encoding="utf-8")
    with pytest.warns(rmlib.RmlibWarning, match="not used: note"):
        (entry,) = read_catalogue("a.csv", None)
    given = {name: value for name, value in entry.items() if value}
    assert list(given.values()) == ["a", "c", "l", "−5", "9", "MJD"] and "line_time_origin" in given


def test_a_table_that_a_spreadsheet_saved_again_resumes(folder, instant, monkeypatch):
    first = batch("-00 12,c.txt,l.txt,")
    path = folder / "lags.csv"
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n") + b"\r\n")
    monkeypatch.setattr("rmlib.observer.batch._measured", None)
    pd.testing.assert_frame_equal(batch("-00 12,c.txt,l.txt,"), first)
    assert first.name[0] == "-00 12"


def test_a_disk_with_no_locks(instant, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("filelock.FileLock.acquire", refuse)
    with pytest.warns(rmlib.RmlibWarning, match="lags.csv has no locks"):
        assert batch("a,c.txt,l.txt,").error[0] == ""


@pytest.mark.skipif(os.name != "posix", reason="needs pipes and links")
def test_output_follows_a_link_and_never_replaces_a_pipe(folder):
    os.mkfifo("pipe")
    assert main(["lag", "c.txt", "l.txt", "--table", "pipe"]) == 1
    with pytest.raises(rmlib.InputError, match="ordinary file"):
        batch("a", out="pipe", overwrite=True)
    assert (folder / "pipe").is_fifo()
    os.symlink("real.csv", "link.csv")
    batch("a", out="link.csv")
    assert (folder / "link.csv").is_symlink()
    assert pd.read_csv("real.csv").name.tolist() == ["a"]


@pytest.mark.plumbing
def test_a_dask_cluster_that_loses_a_worker_gives_the_local_results(folder, pair, no_data):
    distributed = pytest.importorskip("distributed")
    for n in range(8):
        save(f"{n}.txt", model_pair(0, lag=n)[1])
    rows = [f"{n},c.txt,{n}.txt," for n in range(8)]
    place = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, **place) as cluster:
        address = cluster.scheduler_address
        start = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--host",
            "127.0.0.1",
        ]
        start += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--local-directory", folder]
        workers = [subprocess.Popen(start, stderr=subprocess.DEVNULL) for _ in range(2)]
        finished_at_kill = []

        def kill_midway():
            for _ in range(6000):
                if (folder / "cluster.csv").exists():
                    workers[0].kill()
                    return finished_at_kill.append((folder / "cluster.csv").read_text().count("\n"))
                time.sleep(0.02)
            return None

        try:
            cluster.wait_for_workers(2, timeout=120)
            threading.Thread(target=kill_midway, daemon=True).start()
            remote = batch(*rows, out="cluster.csv", scheduler=address)
            options = {"realizations": 3, "draws": 50, "lags": (-20, 30)}
            calibrated = rmlib.calibrate(*pair, scheduler=address, **options)
            assert (
                main(
                    ["reproduce", "fr-only", "--profile=quick", "--out=far", "--scheduler", address]
                )
                == 0
            )
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert finished_at_kill[0] < 8
    pd.testing.assert_frame_equal(remote, batch(*rows))
    pd.testing.assert_frame_equal(calibrated, rmlib.calibrate(*pair, jobs=1, **options))
    main(["reproduce", "fr-only", "--profile=quick", "--out=near", "--jobs=1"])
    assert (folder / "far/summary.csv").read_text() == (folder / "near/summary.csv").read_text()


def test_a_readers_model_reaches_the_workers_and_is_part_of_the_options(folder, pair):
    class Seeing(rmlib.parts.Part):
        def columns(self, curve):
            return [np.sin(curve.time**2)]

    line = pair[1]
    save("l.txt", rmlib.LightCurve(line.time, line.flux + 9 * np.sin(line.time**2), line.error))
    objects = pd.DataFrame({"name": ["a", "b"], "continuum": "c.txt", "line": "l.txt"})
    model = rmlib.Model.preset("flexible").adding(Seeing())
    table = rmlib.batch(objects, "own.csv", model=model, quick=True, jobs=2)
    assert table.false_alarm.tolist() == [0.001] * 2 and (table.log_bayes_factor > 10).all()
    assert (table.median_lag - 5).abs().max() < 1
    with pytest.raises(rmlib.InputError, match="other options"):
        rmlib.batch(objects, "own.csv", quick=True, jobs=1)


LOG = pd.DataFrame({"time": np.arange(200.0), "seeing": np.sin(np.arange(200.0) ** 2)})


class FromGlobal(rmlib.parts.Part):
    def columns(self, curve):
        return [np.interp(curve.time - curve.time[0], LOG.time, LOG.seeing)]


class FromSpline(rmlib.parts.Part):
    def __init__(self):
        self.seeing = interp1d(LOG.time, LOG.seeing)

    def columns(self, curve):
        return [self.seeing(curve.time - curve.time[0])]


class FromModule(rmlib.parts.Part):
    """It also fills a cache of its own, which changes nothing."""

    cache = {}

    def columns(self, curve):
        self.cache[len(self.cache)] = curve
        log = sys.modules[__name__].LOG
        return [np.interp(curve.time - curve.time[0], log.time, log.seeing)]


@pytest.mark.plumbing
@pytest.mark.parametrize("part", [FromGlobal, FromSpline, FromModule])
def test_a_table_resumes_with_an_equal_part_and_not_with_other_data(folder, monkeypatch, part):
    def run():
        model = rmlib.Model.preset("flexible").adding(part())
        objects = pd.DataFrame({"name": ["a"], "continuum": "c.txt", "line": "l.txt"})
        return rmlib.batch(objects, "own.csv", model=model, quick=True, jobs=1)

    first = run()
    assert first.error[0] == "" and run().equals(first)
    corrected = LOG.copy()
    corrected.loc[40:45, "seeing"] = 3
    monkeypatch.setitem(globals(), "LOG", corrected)
    with pytest.raises(rmlib.InputError, match="other options"):
        run()
