"""Write files so that nothing of a user's is lost, whenever a run ends."""

import contextlib
import csv
import errno
import io
import math
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import filelock

from .checks import InputError, warn

_WRITABLE = 0o222  # by anyone

_SEARCHED = 100_000  # bytes, at either end of a file
_FORMULA = "=", "+", "-", "@"

# CSV and JAVELIN's format have no comments, so a curve's first time ends with this exponent. It
# changes no value, and a spreadsheet that saves the file again drops it.
SIGNED = "e-000"

# How to know a file that rmlib wrote, by its kind.
_SIGNATURES = {
    "light curve": rb"\A# rmlib light curve\r?\n|\A# %ECSV(?:.*\n){1,20}#.*rmlib: light curve"
    rb"|\A(?:.*\n){1,2}-?[\d.]+" + SIGNED.encode(),
    "saved fit": rb"\A# %ECSV(?:.*\n)+?# (?:- |  )result:",
    "paper's table": rb"\A% rmlib table\r?\n(?s:.*)\\end\{table\*\}\s*\Z|"
    rb"\Aname,(median_lag|delay),\1_low,\1_high,limit,|\A# %ECSV(?:.*\n)+?#.*rmlib: table",
    "survey's table": rb"\A\W*name\W+line\W+line_band\W+\w+\W+\w+_low\W",
    "study's rows": rb'\A# \{"format":',
    "study's summary": rb"\Aexperiment,object,estimator,bias(?:_error)?,",
    "report": rb"<footer>(?:<p>)?rmlib \d",
    "figure": rb"rmlib figure",
}


def guarded(value: Any) -> Any:
    """Text with an apostrophe before it, if a spreadsheet would otherwise run it as a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(_FORMULA)
    return f"'{value}" if risky else value


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text


def check_writable(
    path: Path, kind: str, overwrite: bool = False, inputs: Iterable[str | Path] = ()
) -> None:
    """The rule for every output: it replaces only a file of its own kind that rmlib wrote.

    With ``overwrite`` it replaces any ordinary file, but still none of the ``inputs``.
    """
    if path.exists():
        if any(os.path.isfile(file) and path.samefile(file) for file in inputs):
            raise InputError(f"{path} is one of the inputs; give the {kind} another name")
        if not path.is_file():
            raise InputError(f"{path} is not an ordinary file; name one")
        if not path.stat().st_mode & _WRITABLE:
            raise InputError(f"{path} is read-only; make it writable, or choose another name")
        if not (overwrite or path.stat().st_size == 0 or is_ours(path, kind)):
            raise InputError(
                f"{path} exists, and is not a {kind} that rmlib wrote; choose another name, or "
                "replace it with --overwrite (overwrite=True in Python)"
            )
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as problem:
        raise InputError(f"cannot write {path} ({problem.strerror}); choose another name") from None


def check_report(path: Path, overwrite: bool, inputs: Iterable[str | Path]) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"a report is a web page, and {path} is none; end its name in .html")
    check_writable(path, "report", overwrite, inputs)


def short_names(paths: Sequence[str | os.PathLike]) -> list[str]:
    """The shortest endings that tell these paths apart. No output shows a user's folders."""
    parts = [Path(os.path.abspath(path)).parts[1:] for path in paths]
    for length in range(1, max(map(len, parts))):
        if len({each[-length:] for each in parts}) == len(set(parts)):
            return ["/".join(each[-length:]) for each in parts]
    return ["/".join(each) for each in parts]


def replace(path: Path, data: bytes) -> None:
    """Replace a file in one step and keep its mode, or leave it as it was."""
    target = path.resolve()  # of a link, not the link
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as problem:
        reason = problem.strerror
        if isinstance(problem, PermissionError) and os.name == "nt":
            reason = "Permission denied, as when a spreadsheet has it open"
        raise OSError(problem.errno, reason, str(path)) from None  # The draft is not the user's.
    finally:
        with suppress(OSError):
            draft.unlink()


# A CSV file that only ever gains whole rows, so that any run can be resumed.

_NO_LOCKS = None, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS  # as on some network disks


def csv_lines(rows: Iterable[Sequence[Any]]) -> bytes:
    """One line for each row, whatever its text holds, with NaN as an empty field."""

    def field(value: Any) -> Any:
        if isinstance(value, str):
            return " ".join(value.splitlines())
        return "" if isinstance(value, float) and math.isnan(value) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([field(v) for v in row] for row in rows)
    return text.getvalue().encode(errors="replace")


def whole_lines(path: Path) -> str:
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
        data = csv_lines(rows)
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


def is_ours(path: Path, kind: str) -> bool:
    """Whether rmlib wrote this file, as one of that kind."""
    with path.open("rb") as file:
        ends = file.read(_SEARCHED)
        file.seek(max(len(ends), path.stat().st_size - _SEARCHED))
        ends += file.read()
    return bool(re.search(_SIGNATURES[kind], ends))
