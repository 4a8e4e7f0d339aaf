"""Progress bars for whatever turns out to be slow."""

import multiprocessing
import sys
from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")


def progress(items: Iterable[Item], task: str, total: int | None = None) -> Iterable[Item]:
    """Show a bar after a second, on a terminal. Workers stay quiet, since their parent has one."""
    if not (sys.stderr and sys.stderr.isatty()) or multiprocessing.parent_process():
        return items
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # Its thread would outlive it, and no process with one may fork.

    return Bar(items, task, total, leave=False, delay=1, miniters=1)
