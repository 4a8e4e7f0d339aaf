"""A CSV file that only ever gains whole rows, so that any run can be resumed."""

import contextlib
import csv
import errno
import io
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import filelock

from .._problems import InputError, warn

_NO_LOCKS = None, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS  # as on some network disks


def encode(rows: Iterable[Sequence[Any]]) -> bytes:
    """One line for each row, whatever its text holds, with NaN as an empty field."""

    def field(value: Any) -> Any:
        if isinstance(value, str):
            return " ".join(value.splitlines())
        return "" if isinstance(value, float) and math.isnan(value) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([field(v) for v in row] for row in rows)
    return text.getvalue().encode(errors="replace")


def read(path: Path) -> str:
    """The file's whole lines. What follows the last newline was cut short by a crash."""
    data = path.read_bytes()
    return data[: data.rfind(b"\n") + 1].decode(errors="replace")


@contextlib.contextmanager
def locked(path: Path, name: Path | None = None) -> Iterator[None]:
    """Keep other runs away from this output. The system drops the lock if we are killed."""
    target = path.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(target.with_name(f".{target.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(
            f"another run is writing to {name or path}; wait for it, or choose another --out. If "
            f"none is running, a killed one has left {lock.lock_file} on a disk with no locks; "
            "delete that"
        ) from None
    except (OSError, NotImplementedError) as problem:
        if getattr(problem, "errno", None) not in _NO_LOCKS:
            raise InputError(f"cannot write beside {path}; choose another --out") from problem
        warn(f"the disk that holds {path} has no locks, so start no second run on it")
    try:
        yield
    finally:
        lock.release()


def append(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    """Add rows after the last whole line. If the disk fills, keep those that fitted."""
    with path.open("r+b", buffering=0) as file:
        _trim(file)
        data = encode(rows)
        try:
            while data:
                data = data[file.write(data) :]
            os.fsync(file.fileno())
        except BaseException:
            with contextlib.suppress(OSError):
                _trim(file)
            raise


def _trim(file: io.FileIO) -> None:
    file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
    if file.read(1) != b"\n":
        file.seek(0)
        file.seek(file.truncate(file.readall().rfind(b"\n") + 1))
