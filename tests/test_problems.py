import threading
from concurrent.futures import ThreadPoolExecutor

from rmlib._problems import collecting, warn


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
