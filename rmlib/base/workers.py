"""Long work: progress bars, and tasks that are shared between workers."""

import multiprocessing
import signal
import sys
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pickle import PicklingError
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from .checks import InputError, check_count, quietly, warn

Item = TypeVar("Item")


def _watched() -> bool:
    """Whether a person can see a bar. Workers stay quiet, since their parent has one."""
    return bool(sys.stderr and sys.stderr.isatty()) and not multiprocessing.parent_process()


def _bar(items: Iterable | None, task: str, total: int | None, **options: Any) -> Any:
    from tqdm import tqdm

    return tqdm(items, task, total, leave=False, miniters=1, **options)


def progress(items: Iterable[Item], task: str, total: int | None = None) -> Iterable[Item]:
    """Show a bar after a second, on a terminal."""
    return _bar(items, task, total, delay=1) if _watched() else items


@contextmanager
def stages(task: str, count: int) -> Iterator[Callable[[], object]]:
    """Show a bar at once, for work of many short steps, and give a function that ends a stage."""
    if not _watched():
        yield lambda: None
        return
    with _bar(None, task, count, bar_format="{desc}: {n} of {total} stages done") as bar:
        yield bar.update


# Run tasks on the local cores or on a Dask cluster, and yield results as they finish.

Task = TypeVar("Task")
Result = TypeVar("Result")

_CONNECT = 10  # seconds, to reach a scheduler
_PATIENCE = 60  # seconds, for its first worker
_IDLE = 20  # seconds, after which a worker ends, as one must if its parent was killed


@cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()


def _on_one_thread(function: Callable[[Any], Result], number: int, task: Any) -> tuple[int, Result]:
    """More threads of BLAS would only fight the other workers for cores."""
    with _threads().limit(limits=1):
        return number, function(task)


@contextmanager
def _local_workers() -> Iterator[None]:
    from joblib import parallel_config

    ignore_ctrl_c = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    try:
        with parallel_config("loky", idle_worker_timeout=_IDLE, **ignore_ctrl_c):
            yield
    except BrokenExecutor:
        raise InputError(
            "a worker ended: it lacks some of the code, or it was killed for want of memory, or an "
            "estimator of your own crashed; lower --jobs, or run with jobs=1"
        ) from None


@contextmanager
def _cluster(address: str) -> Iterator[None]:
    from joblib import parallel_config

    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("a scheduler needs Dask; install rmlib with its `dask` extra") from None
    try:
        client = Client(address, timeout=_CONNECT, set_as_default=False)
    except (OSError, ValueError) as problem:
        raise InputError(f"no Dask scheduler at {address} ({problem}); check the address") from None
    try:
        if not client.nthreads():
            warn(f"the scheduler at {address} has no workers; waiting {_PATIENCE} s for one")
            client.wait_for_workers(1, timeout=_PATIENCE)
        with parallel_config("dask", client=client):
            yield
    except TimeoutError:
        raise InputError(f"the scheduler at {address} has no workers; start some") from None
    except Exception as problem:
        if client.status != "running" or isinstance(problem, CancelledError | KilledWorker):
            raise InputError(f"lost the cluster at {address}; restore it, then rerun") from None
        raise
    finally:
        with suppress(OSError):
            client.close(timeout=5)


@dataclass(frozen=True)
class Workers:
    """Who does the work.

    Attributes:
        jobs: The number of local workers; by default, one for each core.
        scheduler: The address of a Dask scheduler to use instead.
        progress: Whether to show a bar on a terminal.
    """

    jobs: int | None = None
    scheduler: str | None = None
    progress: bool = False

    def count(self) -> int:
        from joblib import cpu_count

        jobs = cpu_count() if self.jobs is None else self.jobs
        check_count("jobs", jobs, 1, 4096)
        return jobs

    def as_finished(
        self,
        function: Callable[[Any], Result],
        tasks: Sequence[Task],
        prepare: Callable[[Task], Any] = lambda task: task,
    ) -> Generator[tuple[Task, Result], None, None]:
        """Yield each task with ``function(prepare(task))``. Each is prepared only as it is due."""
        from joblib import Parallel, delayed
        from tqdm import tqdm

        jobs = min(self.count(), len(tasks))
        calls = (delayed(_on_one_thread)(function, n, prepare(t)) for n, t in enumerate(tasks))
        if not jobs:
            return
        try:
            with _cluster(self.scheduler) if self.scheduler else _local_workers():
                jobs = -1 if self.scheduler else jobs
                results = Parallel(jobs, return_as="generator_unordered", batch_size=1)(calls)
                hidden = None if self.progress else True
                try:
                    for n, result in tqdm(results, total=len(tasks), smoothing=0, disable=hidden):
                        yield tasks[n], result
                finally:
                    with quietly():  # joblib would warn of the tasks that an interruption leaves.
                        results.close()
        except PicklingError:
            raise InputError(
                "the work cannot be sent to a worker; run it here, with jobs=1 and no scheduler"
            ) from None
