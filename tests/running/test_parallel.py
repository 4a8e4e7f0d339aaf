import sys
import threading
from importlib import import_module

import pytest

import rmlib
from rmlib.base import workers as parallel


@pytest.mark.filterwarnings("ignore::rmlib.RmlibWarning")
def test_a_scheduler_without_workers_or_one_that_goes_away(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "_GLANCE", 0.25)
    place = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, **place) as cluster:
        monkeypatch.setattr(parallel, "_PATIENCE", 0.5)
        with pytest.raises(rmlib.InputError, match="no workers"):
            list(as_finished(abs, [1], scheduler=cluster.scheduler_address))
        monkeypatch.setattr(parallel, "_PATIENCE", 60)
        threading.Timer(1, cluster.sync, [cluster.scheduler.close]).start()
        with pytest.raises(rmlib.InputError, match="lost the cluster"):
            list(as_finished(abs, [1], scheduler=cluster.scheduler_address))


def test_work_that_cannot_reach_a_worker_says_why(tmp_path, monkeypatch):
    with pytest.raises(rmlib.InputError, match="cannot be sent.*jobs=1"):
        _sealed(abs, threading.Lock())
    (tmp_path / "only_here.py").write_text("def double(x):\n    return 2 * x\n")
    with monkeypatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        work = _sealed(import_module("only_here").double, 2)
        assert _opened(work) == 4
    del sys.modules["only_here"]
    with pytest.raises(rmlib.InputError, match="worker lacks.*only_here"):
        _opened(work)
