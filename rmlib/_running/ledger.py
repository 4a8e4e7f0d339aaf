"""The rows of a batch's table as a run changes them. No finished row is lost without a word."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from .. import _files
from .._problems import InputError, warn
from . import journal, lag_table
from .lag_table import Row


def _identities(row: Row) -> Iterator[tuple[str, ...]]:
    """A row that shares one of these with an earlier one is a correction of it. A name is not
    enough, since an object may have several lines."""
    data = row["files_key"], row["line_band"]
    yield "its settings", row["name"], *data
    if row["line"]:
        yield "its name", row["line"], *data
    if row["continuum"] or row["continuum_band"]:  # which earlier formats did not have
        yield "its data", *(row[name] for name in lag_table.NAMES)


def _some(rows: Sequence[Row]) -> str:
    return f"{len(rows):,} ({rows[0]['name']}{' and others' if rows[1:] else ''})"


class Ledger:
    """The rows of a batch's table during a run, which it writes as they finish.

    Attributes:
        rows: By ``object_key``.
    """

    def __init__(self, path: Path, rows: dict[str, Row], overwrite: bool) -> None:
        self.rows = rows
        self._path = path
        self._started = False
        self._spared: list[Row] = []  # the failures that would have replaced finished rows
        self._old = b""  # the table that is being overwritten, and its finished rows
        self._old_names: set[str] = set()
        self._backup: Path | None = None
        self._lost: set[str] = set()
        if overwrite and path.exists():
            self._old = path.read_bytes()
            with suppress(InputError):
                self._old_names = {r["name"] for r in lag_table.stored(path) if not r["error"]}

    def is_finished(self, keys: Row) -> bool:
        return (keys | {"error": ""}).items() <= self.rows.get(keys["object_key"], {}).items()

    def add(self, row: Row) -> None:
        earlier = self.rows.get(row["object_key"])
        if row["error"] and earlier and not earlier["error"]:
            self._spared.append(row)
            return
        self.rows[row["object_key"]] = row
        if self._started:
            journal.append(self._path, [lag_table.values(row)])
        elif not (row["error"] and self._old_names):  # Only a success replaces an old table.
            if self._old_names:
                self._keep_old_table()
            lag_table.write(self._path, self.rows.values())
            self._started = True

    def _keep_old_table(self) -> None:
        """Back up the table that is being overwritten, in case some of its objects now fail."""
        names = (self._path.with_suffix(f".old{n or ''}{self._path.suffix}") for n in count())
        self._backup = next(name for name in names if not os.path.lexists(name))
        _files.replace(self._backup, self._old)
        self._lost = self._old_names
        self._old_names = set()

    def close(self, listed: Sequence[str]) -> None:
        """Write the listed rows in order, and then any others that they do not correct."""
        if self._old_names:
            failure = next(iter(self.rows.values()))["error"]
            raise InputError(f"every object failed, so {self._path} is as it was. First: {failure}")
        rows = [self.rows[key] for key in listed]
        finished = {identity for row in rows if not row["error"] for identity in _identities(row)}
        names = {row["name"] for row in rows}
        corrected: list[Row] = []
        wanted = set(listed)
        for key, row in self.rows.items():
            if key in wanted or (row["error"] and row["name"] in names):
                continue
            is_corrected = not row["error"] and not finished.isdisjoint(_identities(row))
            (corrected if is_corrected else rows).append(row)
        lag_table.add_q_values(rows)
        lag_table.write(self._path, rows)

        if corrected:
            warn(f"earlier rows were replaced, as their settings had changed: {_some(corrected)}")
        if self._spared:
            warn(
                f"objects that failed now keep their earlier results: {_some(self._spared)}. The "
                f"first failure: {self._spared[0]['error']}"
            )
        if self._backup:
            failed = [row for row in rows if row["error"] and row["name"] in self._lost]
            if failed:
                warn(f"objects that failed now, {_some(failed)}, have results in {self._backup}")
            else:
                self._backup.unlink()
