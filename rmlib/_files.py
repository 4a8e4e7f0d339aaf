"""Write a file whole, or not at all."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ._problems import InputError

_WRITABLE = 0o222  # by anyone
_HEADER = 100_000  # bytes
_COSTLY = {  # how each starts
    "saved fit": rb"# %ECSV(.*\n)+?# (- |  )result:",
    "survey's table": rb"\W*name\W+line\W+line_band\W+posterior\W",
}
_FORMULA = "=", "+", "-", "@"


def guarded(value: Any) -> Any:
    """Text with an apostrophe before it, if a spreadsheet would otherwise run it as a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(_FORMULA)
    return f"'{value}" if risky else value


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text


def check_writable(path: Path, inputs: Iterable[str | Path], option: str, kind: str = "") -> None:
    """Refuse an output that is one of the inputs, is no ordinary file, or cannot be written.

    Nor may it replace a result that was costly to make, unless it is of that ``kind`` itself.
    """
    if path.exists():
        if any(os.path.isfile(file) and path.samefile(file) for file in inputs):
            raise InputError(f"{path} is one of the inputs; choose another {option}")
        if not path.is_file():
            raise InputError(f"{path} is not an ordinary file; name one")
        with path.open("rb") as file:
            start = file.read(_HEADER)
        for held, pattern in _COSTLY.items():
            if held != kind and re.match(pattern, start):
                raise InputError(f"{path} holds a {held}; choose another {option}, or delete it")
        if not path.stat().st_mode & _WRITABLE:
            raise InputError(f"{path} is read-only; make it writable, or choose another {option}")
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as problem:
        raise InputError(
            f"cannot write {path} ({problem.strerror}); choose another {option}"
        ) from None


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
