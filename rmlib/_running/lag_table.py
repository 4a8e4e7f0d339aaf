"""The table of lags that ``batch`` writes, and resumes from."""

import csv
import hashlib
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from .. import _files
from .._basics import lag_columns
from .._problems import InputError
from .._results import ESTIMATORS
from . import journal

FORMAT = 4
EARLIER_TEST = "0.1.0", "0.2.0", "0.3.0"  # the versions whose false-alarm test had its own model
KEYS = ["options_key", "object_key", "files_key"]  # checksums of all that a row depends on

# Each format has the columns of the one before, and then its own.
_FORMAT_1 = [
    *("name", "line", "line_band"),
    *lag_columns(*ESTIMATORS),
    *("redshift", "robust_rest_frame", "log_bayes_factor", "error", "warnings", "format"),
    *KEYS,
]
_FORMAT_2 = [
    *_FORMAT_1,
    *lag_columns("flexible"),
    *("flexible_rest_frame", "false_alarm", "detected", "tail_bounded", "version"),
]
_FORMAT_3 = [
    *_FORMAT_2,
    *("q_value", "lower_limit"),
    *lag_columns("core"),
    *("outliers", "causes", "lag_min", "lag_max", "continuum", "continuum_band"),
]
COLUMNS = [*_FORMAT_3, *lag_columns("median_lag"), "median_lag_rest_frame", "false_alarm_error"]
_FORMATS = {"1": _FORMAT_1, "2": _FORMAT_2, "3": _FORMAT_3, "4": COLUMNS}
NAMES = ["name", "line", "line_band", "continuum", "continuum_band"]
_TEXT = [*NAMES, "error", "warnings", "causes", "version", *KEYS]

Row = dict[str, Any]


def checksum(value: object) -> str:
    data = value if isinstance(value, bytes) else repr(value).encode()
    return "k" + hashlib.sha256(data).hexdigest()[:12]  # the letter keeps it text in a spreadsheet


def values(row: Row) -> list[Any]:
    cells = row | {name: _files.guarded(row.get(name, "")) for name in _TEXT}
    return [cells.get(name, "") for name in COLUMNS]


def stored(path: Path) -> list[Row]:
    """The rows of a table of any format, in today's. A column that it lacked is left out."""
    text = journal.read(path).removeprefix("\ufeff")  # A spreadsheet may have saved it again.
    lines = (cells for cells in csv.reader(io.StringIO(text)) if any(cells))
    header = next(lines, [])
    found = next((number for number, columns in _FORMATS.items() if header == columns), None)
    rows = []
    for cells in lines if found else []:
        row: Row = {name: cell for name, cell in zip(header, cells, strict=False) if cell}
        if len(cells) != len(header) or row.get("format") != found:
            raise InputError(
                f"{path} has a damaged row, that of {cells[0]}; correct or delete that row"
            )
        row |= {name: _files.unguarded(row.get(name, "")) for name in _TEXT}
        rows.append(row | {"format": FORMAT, "version": row["version"] or "0.1.0"})
    if not found:
        raise InputError(
            f"{path} is not a batch table of format 1 to {FORMAT}; put back its columns if they "
            "were changed, or choose another --out, or replace it with --overwrite"
        )
    return rows


def finished(path: Path, *choices: Sequence[str]) -> dict[str, Row]:
    """The latest row of each object in an earlier run's table, by ``object_key``.

    Each choice lists the keys of one set of options. The table's must all be in one choice, and it
    takes on the first of those. Options that measured nothing do not count.
    """
    rows = stored(path)
    for keys in choices:
        if all(row["options_key"] in keys for row in rows):
            for row in rows:
                row["options_key"] = keys[0]
            return {row["object_key"]: row for row in rows}
    if all(row["error"] for row in rows):
        return {}
    raise InputError(
        f"{path} was made with other options; choose another --out, or replace it with --overwrite"
    )


def add_q_values(rows: Sequence[Row]) -> None:
    """Set each row's ``q_value`` from the false-alarm probabilities (Benjamini & Hochberg 1995).

    Of the rows with q under any level, no more than that share are expected to be unrelated.
    Rows from an earlier test are ranked apart.
    """
    tested = [row for row in rows if math.isfinite(float(row.get("false_alarm") or "nan"))]
    for earlier in (False, True):
        alike = [row for row in tested if (row.get("version") in EARLIER_TEST) == earlier]
        q_values = false_discovery_control([float(row["false_alarm"]) for row in alike])
        for row, q in zip(alike, np.atleast_1d(q_values), strict=True):
            row["q_value"] = float(f"{q:.4g}")


def write(path: Path, rows: Iterable[Row]) -> None:
    _files.replace(path, journal.encode([COLUMNS]) + journal.encode(map(values, rows)))


def read(path: Path) -> pd.DataFrame:
    """The table as a DataFrame. Only numbers can be missing, so a name like NA stays text."""
    numbers = [name for name in COLUMNS if name not in _TEXT]
    text = dict.fromkeys(_TEXT, str)
    table = pd.read_csv(
        path, dtype=text, keep_default_na=False, na_values=dict.fromkeys(numbers, [""])
    )
    for name in _TEXT:
        table[name] = table[name].map(_files.unguarded)
    for name in numbers:  # An earlier release kept the text of a redshift that it could not read.
        table[name] = pd.to_numeric(table[name], errors="coerce")
    return table
