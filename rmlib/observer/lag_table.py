"""The table of lags that ``batch`` writes, and resumes from."""

import csv
import hashlib
import io
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from ..base import files, migrations
from ..base.checks import InputError, warn
from ..core.estimate import lag_columns

FORMAT = 5
KEYS = ["options_key", "object_key", "files_key"]  # checksums of all that a row depends on

_LAGS = "median_lag", "mean_lag", "centroid", "peak", "standard"

# A measurement's record, between the names of its object and what a resumed run needs.
COLUMNS = [
    *("name", "line", "line_band"),
    *lag_columns(_LAGS[0]),
    *("limit", "verdict", "false_alarm", "false_alarm_error", "q_value"),
    *lag_columns(*_LAGS[1:]),
    "redshift",
    *lag_columns(*(f"rest_{name}" for name in _LAGS)),
    *("r_max", "log_bayes_factor", "detected", "continuum", "continuum_band", "model"),
    *("lag_min", "lag_max", "tail_bounded", "epochs", "f_var", "f_var_error", "outliers"),
    *("notes", "warnings", "causes", "error", "version", "format", *KEYS, "model_key"),
]

NAMES = ["name", "line", "line_band", "continuum", "continuum_band"]
_TEXT = [*NAMES, "limit", "verdict", "model", "notes", "warnings", "causes", "error", "version"]
_TEXT += [*KEYS, "model_key"]

Row = dict[str, Any]


def checksum(value: object) -> str:
    data = value if isinstance(value, bytes) else repr(value).encode()
    return "k" + hashlib.sha256(data).hexdigest()[:12]  # the letter keeps it text in a spreadsheet


def values(row: Row, columns: Sequence[str]) -> list[Any]:
    cells = row | {name: files.guarded(row.get(name, "")) for name in _TEXT}
    return [cells.get(name, "") for name in columns]


def stored(path: Path) -> list[Row]:
    """The rows of a table of any format, in today's. A cell that is empty is left out."""
    text = files.whole_lines(path).removeprefix("\ufeff")  # A spreadsheet may have saved it again.
    lines = (cells for cells in csv.reader(io.StringIO(text)) if any(cells))
    header = next(lines, [])
    is_todays = header[: len(COLUMNS)] == COLUMNS
    if not (is_todays or migrations.is_earlier_survey(header)):
        raise InputError(
            f"{path} is not a survey's table that this rmlib can read; put back its columns if "
            "they were changed, or choose another --out, or replace it with --overwrite"
        )
    rows = []
    for cells in lines:
        row: Row = {name: cell for name, cell in zip(header, cells, strict=False) if cell}
        if len(cells) != len(header) or not row.get("format", "").isdecimal():
            raise InputError(f"{path} has a damaged row, that of {cells[0]}; correct or delete it")
        row = row if is_todays else migrations.survey_row(row)
        row |= {name: files.unguarded(row.get(name, "")) for name in _TEXT}
        rows.append(row | {"format": FORMAT})
    return rows


def finished(path: Path, keys: Sequence[str]) -> dict[str, Row]:
    """The latest row of each object in an earlier run's table, by ``object_key``.

    ``keys`` are those under which it may hold today's options, and it takes on the first. Options
    that measured nothing do not count.
    """
    rows = stored(path)
    if all(row["options_key"] in keys for row in rows):
        return {row["object_key"]: row | {"options_key": keys[0]} for row in rows}
    if all(row["error"] for row in rows):
        return {}
    raise InputError(
        f"{path} was made with other options; choose another --out, or replace it with --overwrite"
    )


def add_q_values(rows: Sequence[Row]) -> None:
    """Set each row's ``q_value`` from the false-alarm probabilities (Benjamini & Hochberg 1995).

    Of the rows with q under any level, no more than that share are expected to be unrelated.
    """
    tested = [row for row in rows if math.isfinite(float(row.get("false_alarm") or "nan"))]
    q_values = false_discovery_control([float(row["false_alarm"]) for row in tested])
    for row, q in zip(tested, np.atleast_1d(q_values), strict=True):
        row["q_value"] = float(f"{q:.4g}")


def write(path: Path, rows: Iterable[Row], columns: Sequence[str]) -> None:
    files.replace(path, files.csv_lines([columns, *(values(row, columns) for row in rows)]))


def read(path: Path) -> pd.DataFrame:
    """The table as a DataFrame. Only numbers can be missing, so a name like NA stays text."""
    numbers = [name for name in COLUMNS if name not in _TEXT]
    text = dict.fromkeys(_TEXT, str)
    missing = dict.fromkeys(numbers, [""])
    table = pd.read_csv(path, dtype=text, keep_default_na=False, na_values=missing)
    for name in _TEXT:
        table[name] = table[name].map(files.unguarded)
    for name in numbers:  # An earlier release kept the text of a redshift that it could not read.
        table[name] = pd.to_numeric(table[name], errors="coerce")
    return table


def _identities(row: Row) -> Iterator[tuple[str, ...]]:
    """A row that shares one of these with an earlier one is a correction of it. A name is not
    enough, since an object may have several lines."""
    data = row["files_key"], row["line_band"]
    yield "its settings", row["name"], *data
    if row["line"]:
        yield "its name", row["line"], *data
    if row["continuum"] or row["continuum_band"]:  # which earlier formats did not have
        yield "its data", *(row[name] for name in NAMES)


def _some(rows: Sequence[Row]) -> str:
    return f"{len(rows):,} ({rows[0]['name']}{' and others' if rows[1:] else ''})"


class Ledger:
    """The rows of a batch's table during a run, which it writes as they finish.

    Attributes:
        rows: By ``object_key``.
    """

    def __init__(self, path: Path, rows: dict[str, Row], overwrite: bool) -> None:
        self.rows = rows
        # Any other column that the table has, such as a lag that is no longer measured, stays.
        self._columns = list(dict.fromkeys([*COLUMNS, *(k for row in rows.values() for k in row)]))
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
                self._old_names = {r["name"] for r in stored(path) if not r["error"]}

    def is_finished(self, keys: Row) -> bool:
        return (keys | {"error": ""}).items() <= self.rows.get(keys["object_key"], {}).items()

    def add(self, row: Row) -> None:
        earlier = self.rows.get(row["object_key"])
        if row["error"] and earlier and not earlier["error"]:
            self._spared.append(row)
            return
        self.rows[row["object_key"]] = row
        if self._started:
            files.append(self._path, [values(row, self._columns)])
        elif not (row["error"] and self._old_names):  # Only a success replaces an old table.
            if self._old_names:
                self._keep_old_table()
            write(self._path, self.rows.values(), self._columns)
            self._started = True

    def _keep_old_table(self) -> None:
        """Back up the table that is being overwritten, in case some of its objects now fail."""
        names = (self._path.with_suffix(f".old{n or ''}{self._path.suffix}") for n in count())
        self._backup = next(name for name in names if not os.path.lexists(name))
        files.replace(self._backup, self._old)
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
        add_q_values(rows)
        write(self._path, rows, self._columns)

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
