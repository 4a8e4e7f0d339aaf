"""Rows on disk, under the settings that made them. The paper and the studies both use it.

The first line is ``#`` and a JSON object with ``format``, ``settings`` and ``versions``. The rest
is a plain table. The paper's are ``FOLDER/EXPERIMENT/METHOD.csv``, with a row for each realization.
"""

import io
import json
import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from .. import __version__, _files
from .._problems import InputError
from . import journal

FORMAT = 1
_KEY = ["object", "realization"]


def versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("numpy", "scipy", "numba", "emcee", "celerite2")}
    return {"rmlib": __version__, "python": platform.python_version()} | packages


def create(path: Path, settings: dict[str, Any], columns: list[str], **about: Any) -> None:
    header = json.dumps({"format": FORMAT, "settings": settings, "versions": versions()} | about)
    _files.replace(path, f"# {header}\n".encode() + journal.encode([columns]))


def read(path: Path, key: Sequence[str] = _KEY) -> tuple[dict[str, Any], pd.DataFrame]:
    """A file's header and rows. With a key, the rows are sorted by it, and each comes once."""
    first, _, rest = journal.read(path).partition("\n")
    try:
        header = json.loads(first.removeprefix("#"))
        found = header["format"]
        if found == FORMAT:
            table = pd.read_csv(io.StringIO(rest), dtype={"note": str})
            if key:
                table = table.drop_duplicates(key).sort_values(list(key), ignore_index=True)
            return header, table
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not an rmlib result file; move it away") from None
    raise InputError(f"{path} has format {found}, and this rmlib reads {FORMAT}; upgrade rmlib")


def check_settings(path: Path, header: dict[str, Any], wanted: dict[str, Any], remedy: str) -> None:
    """Refuse to add to a file whose rows were made with other settings."""
    changed = sorted(set(differences(header["settings"], wanted)))
    if changed:
        raise InputError(f"{path} was made with another {', '.join(changed)}; {remedy}")


def files(folder: Path) -> list[Path]:
    """The result files in a folder. Other tables that a user keeps there are not ours."""

    def is_ours(path: Path) -> bool:
        with path.open("rb") as file:
            return file.read(12) == b'# {"format":'

    return [path for path in sorted(folder.glob("*/*.csv")) if is_ours(path)]


def differences(stored: Any, wanted: Any, name: str = "") -> list[str]:
    """The names of the settings that differ."""
    if not (isinstance(stored, dict) and isinstance(wanted, dict)):
        return [] if stored == json.loads(json.dumps(wanted)) else [name]
    keys = sorted({*stored, *wanted})
    return [found for key in keys for found in differences(stored.get(key), wanted.get(key), key)]


def tidy(path: Path) -> None:
    """Sort the rows, which arrive in the order in which workers finish them."""
    header, names, *rows = journal.read(path).splitlines(keepends=True)
    keyed = {}
    for row in rows:
        name, realization, _ = row.split(",", 2)
        keyed[name, int(realization)] = row
    ordered = [keyed[key] for key in sorted(keyed)]
    if ordered != rows:
        _files.replace(path, "".join([header, names, *ordered]).encode())


def long_form(table: pd.DataFrame, experiment: str) -> pd.DataFrame:
    """One row for each estimate: experiment, estimator, the key, true_lag, lag, low and high.

    An estimator that does not claim the mean lag has its own truth, in the column true_NAME.
    """
    names = [column.removesuffix("_low") for column in table if column.endswith("_low")]
    return pd.concat(
        table[[*_KEY, "true_lag"]].assign(
            true_lag=table.get(f"true_{name}", table.true_lag),
            experiment=experiment,
            estimator=name,
            lag=table[name],
            low=table[f"{name}_low"],
            high=table[f"{name}_high"],
        )
        for name in names
    )
