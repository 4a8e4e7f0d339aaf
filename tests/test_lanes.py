from rmlib.fast import semiseparable, sweep, windows
from rmlib.fast.lanes import _fingerprint
from rmlib.fast.windows import _SHARED


def test_a_kernels_cache_is_named_after_every_file_that_it_takes_steps_from():
    for kernel in (windows._filter_some, semiseparable._filter_all, sweep._correlate):
        assert kernel.py_func.__qualname__.endswith(_fingerprint())
        steps = [f for f in kernel.py_func.__globals__.values() if hasattr(f, "py_func")]
        homes = {f.py_func.__module__.removeprefix("rmlib.").replace(".", "/") for f in steps}
        assert homes - {kernel.py_func.__module__[6:].replace(".", "/")} <= set(_SHARED)
