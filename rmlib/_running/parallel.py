"""Run tasks on the local cores or on a Dask cluster, and yield results as they finish."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, wait
from contextlib import contextmanager, suppress
from functools import cache
from itertools import islice
from typing import Any, TypeVar

import cloudpickle
import loky
from threadpoolctl import ThreadpoolController

from .._problems import InputError, check_count, warn

Task = TypeVar("Task")
Result = TypeVar("Result")
Pool = tuple[Executor, int, Callable[[], None]]  # with how many tasks to queue, and a health check

# Seconds: to reach a scheduler, between looks at a silent cluster, and without any worker.
_CONNECT = 10
_GLANCE = 3
_PATIENCE = 60
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


@cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()


def _alone(function: Callable[[Task], Result], task: Task) -> Result:
    """Run a task on one BLAS thread, since more would only fight the other workers for cores."""
    with _threads().limit(limits=1):
        return function(task)


def _sealed(function: Callable[[Task], Result], task: Task) -> bytes:
    """Pickle a task ourselves, so that a worker that cannot open it says so instead of dying."""
    try:
        return cloudpickle.dumps((function, task))
    except Exception as problem:
        raise InputError(
            f"the work cannot be sent to a worker ({problem}); run it here, with jobs=1 and no "
            "scheduler"
        ) from None


def _opened(work: bytes) -> Any:
    try:
        function, task = cloudpickle.loads(work)
    except (ImportError, AttributeError) as problem:
        raise InputError(
            f"a worker lacks some of the code ({problem}); install the same there as here, or run "
            "with jobs=1 and no scheduler"
        ) from None
    return _alone(function, task)


def _ignore_interrupts() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle


@contextmanager
def _local(jobs: int) -> Iterator[Pool]:
    # loky starts fresh interpreters on every platform, and needs no `if __name__` guard. The
    # timeout ends workers whose parent was killed.
    pool = loky.ProcessPoolExecutor(
        jobs, timeout=20, initializer=_ignore_interrupts, env=_ONE_THREAD
    )
    try:
        yield pool, 3 * jobs, lambda: None
    except BrokenExecutor:
        raise InputError(
            "a worker ended: it was killed for want of memory, or an estimator of your own "
            "crashed; lower --jobs, then rerun"
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("a scheduler needs Dask; install rmlib with its `dask` extra") from None
    try:
        client = Client(address, timeout=_CONNECT, set_as_default=False)
    except (OSError, ValueError) as problem:
        raise InputError(f"no Dask scheduler at {address} ({problem}); check the address") from None
    lost = f"lost the cluster at {address}; restore it, then rerun"
    idle = 0

    def watch() -> None:
        nonlocal idle
        if client.status != "running":
            raise InputError(lost)
        if (idle := 0 if client.nthreads() else idle + _GLANCE) == _GLANCE:
            warn(f"the scheduler at {address} has no workers; waiting {_PATIENCE} s for one")
        if idle > _PATIENCE:
            raise InputError(f"the scheduler at {address} has no workers; start some, then rerun")

    try:
        yield client.get_executor(pure=False), max(64, 3 * sum(client.nthreads().values())), watch
    except Exception as problem:
        gone = client.status != "running" or type(problem).__name__ == "CommClosedError"
        if gone or isinstance(problem, CancelledError | KilledWorker):
            raise InputError(lost) from None
        raise
    finally:
        with suppress(OSError):
            client.close(timeout=5)


def check_jobs(jobs: int | None) -> int:
    check_count("jobs", jobs := loky.cpu_count() if jobs is None else jobs, 1, 4096)
    return jobs


def as_finished(
    function: Callable[[Any], Result],
    tasks: Sequence[Task],
    jobs: int | None = None,
    scheduler: str | None = None,
    prepare: Callable[[Task], Any] = lambda task: task,
) -> Generator[tuple[Task, Result], None, None]:
    """Yield each task with its result. ``jobs`` is the number of local workers; by default, all.

    The function gets ``prepare(task)``, which is made only when a worker is ready for it.
    """
    jobs = check_jobs(jobs)
    if not tasks or (scheduler is None and min(jobs, len(tasks)) == 1):
        yield from ((task, _alone(function, prepare(task))) for task in tasks)
        return
    with _cluster(scheduler) if scheduler else _local(min(jobs, len(tasks))) as found:
        pool, backlog, watch = found
        waiting = iter(tasks)
        running: dict[Any, Task] = {}
        while True:
            for task in islice(waiting, backlog - len(running)):
                running[pool.submit(_opened, _sealed(function, prepare(task)))] = task
            if not running:
                return
            if not (done := wait(running, _GLANCE, FIRST_COMPLETED).done):
                watch()
            for future in done:
                yield running.pop(future), future.result()
