"""Where a batch's light curves come from."""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from .._curves import ROLES, LightCurve
from .._io import KEYWORDS, Entry, formats, keyword, read
from .._problems import InputError
from .lag_table import checksum


class _InFolder(NamedTuple):
    folder: Path

    def read(self, entry: Entry, role: str, reading: dict[str, Any]) -> LightCurve:
        if not entry[role]:
            raise InputError(f"the cell for its {role} is empty; name a file")
        cells = {name: entry.get(f"{role}_{name}") for name in KEYWORDS}
        own = dict(keyword(name, value) for name, value in cells.items() if value)
        files = formats.files_of(entry[role], self.folder)
        return read(files, entry[f"{role}_band"] or None, **reading | own)


class Files:
    """A catalogue's files, which the workers read for themselves. A ``Survey`` offers the same.

    Attributes:
        entries: What to measure.
        files: Everything that is read, none of which may be written.
        rows_left_out: Those of a survey that belong to no entry.
    """

    rows_left_out = 0

    def __init__(self, entries: list[Entry], folder: Path) -> None:
        self.entries = entries
        self._folder = folder
        names = {entry[role] for entry in entries for role in ROLES}
        self.files = [file for name in names for file in formats.files_of(name, folder)]
        self._checksum = cache(self._contents)  # Lines share their continuum.

    def _contents(self, name: str) -> str:
        try:
            return checksum(b"".join(map(formats.contents, formats.files_of(name, self._folder))))
        except InputError:
            return "unreadable"

    def fingerprint(self, n: int) -> str:
        """A checksum of the data of entry n."""
        return checksum([self._checksum(self.entries[n][role]) for role in ROLES])

    def curves(self, n: int) -> _InFolder:
        """All that a worker is sent of that entry's curves: something that can ``read`` each."""
        return _InFolder(self._folder)
