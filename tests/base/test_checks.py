import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import rmlib
from rmlib.base.checks import Cause, collecting, warn


def test_each_thread_collects_its_own_warnings():
    def work(n):
        with collecting() as notes:
            barrier.wait()
            warn(str(n))
            barrier.wait()
        return [note.text for note in notes]

    barrier = threading.Barrier(4)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(4))) == [["0"], ["1"], ["2"], ["3"]]


def test_a_warning_keeps_its_cause_whatever_its_words():
    with collecting() as notes:
        rmlib.LightCurve([1, 2, 3], [1, np.nan, 2], 1)
        warn("a: dropped b")
    assert [note.cause for note in notes] == [Cause.DROPPED_ROWS, Cause.READING]
