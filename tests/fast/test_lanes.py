import subprocess
import sys

import numpy as np

from rmlib.fast import semiseparable, sweep, windows
from rmlib.fast.lanes import LANES, _fingerprint, cos_sin, exp, get, kernel, put


def test_a_kernels_cache_is_named_after_every_file_that_it_takes_steps_from():
    for compiled in (windows._filter_some, semiseparable._filter_all, sweep._correlate):
        function = compiled.py_func
        assert function.__qualname__.endswith(_fingerprint())
        steps = [f for f in function.__globals__.values() if hasattr(f, "py_func")]
        assert {f.py_func.__module__ for f in steps} <= {function.__module__, "rmlib.fast.lanes"}


def test_a_broken_cache_is_made_again(tmp_path, monkeypatch):
    def run():
        code = "import own; print(own.double(21))"
        return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    source = "from rmlib.fast.lanes import kernel\n@kernel\ndef double(x): return 2 * x\n"
    (tmp_path / "own.py").write_text(source)
    for pattern in "*.nbc", "*.nbi":
        assert run() == "42\n"
        (cached,) = tmp_path.rglob(pattern)
        cached.write_bytes(cached.read_bytes()[:20])
    assert run() == "42\n"


@kernel
def series(table):
    for row in range(len(table)):
        x = get(table, row, 0)
        cos, sin = cos_sin(x)
        put(table, row, 1, exp(x))
        put(table, row, 2, cos)
        put(table, row, 3, sin)


def test_the_series_match_numpy():
    x = np.random.default_rng(0).uniform(-60, 60, (200, LANES))
    table = np.tile(x, 4)
    series(table)
    _, exponential, cos, sin = np.hsplit(table, 4)
    np.testing.assert_allclose(exponential, np.exp(x), rtol=1e-12)
    np.testing.assert_allclose([cos, sin], [np.cos(x), np.sin(x)], atol=1e-12)
