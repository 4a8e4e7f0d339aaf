"""Progress bars for whatever turns out to be slow."""

import multiprocessing
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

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
