import os
import threading

import pytest

import rmlib
from rmlib.base import workers
from rmlib.base.workers import Workers


@pytest.mark.filterwarnings("ignore::rmlib.RmlibWarning")
def test_a_scheduler_without_workers_or_one_that_goes_away(monkeypatch):
    distributed = pytest.importorskip("distributed")
    place = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, **place) as cluster:
        remote = Workers(scheduler=cluster.scheduler_address)
        monkeypatch.setattr(workers, "_PATIENCE", 0.5)
        with pytest.raises(rmlib.InputError, match="no workers"):
            list(remote.as_finished(abs, [1]))
        monkeypatch.setattr(workers, "_PATIENCE", 60)
        threading.Timer(1, cluster.sync, [cluster.scheduler.close]).start()
        with pytest.raises(rmlib.InputError, match="lost the cluster"):
            list(remote.as_finished(abs, [1]))


def test_each_task_comes_back_with_its_own_result():
    found = Workers(jobs=2).as_finished(abs, range(9), prepare=lambda n: -2 * n)
    assert dict(found) == {n: 2 * n for n in range(9)}


def test_work_that_cannot_reach_a_worker_says_why():
    with pytest.raises(rmlib.InputError, match="cannot be sent.*jobs=1"):
        list(Workers(jobs=2).as_finished(abs, [threading.Lock()] * 2))


def test_a_dead_worker_is_one_clear_error():
    with pytest.raises(rmlib.InputError, match="a worker ended.*jobs=1"):
        list(Workers(jobs=2).as_finished(os._exit, [1, 1]))
