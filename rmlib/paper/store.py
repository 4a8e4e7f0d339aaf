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

from .. import __version__
from ..base import files, migrations
from ..base.checks import InputError
from ..core.trials import Job, Store

FORMAT = 2
_KEY = ["object", "realization"]


def versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("numpy", "scipy", "numba", "emcee", "celerite2")}
    return {"rmlib": __version__, "python": platform.python_version()} | packages


def header_of(settings: dict[str, Any], **about: Any) -> dict[str, Any]:
    return {"format": FORMAT, "settings": settings, "versions": versions()} | about


def write(path: Path, header: dict[str, Any], table: pd.DataFrame) -> None:
    rows = table.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    files.replace(path, f"# {json.dumps(header)}\n{rows}".encode())


def read(path: Path, key: Sequence[str] = _KEY) -> tuple[dict[str, Any], pd.DataFrame]:
    """A file's header and rows. With a key, the rows are sorted by it, and each comes once."""
    first, _, rest = files.whole_lines(path).partition("\n")
    try:
        header = json.loads(first.removeprefix("#"))
        found = header["format"]
        if found <= FORMAT:
            table = pd.read_csv(io.StringIO(rest), dtype={"note": str})
            if key:
                table = table.drop_duplicates(key).sort_values(list(key), ignore_index=True)
            return migrations.study_rows(header, table)
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not an rmlib result file; move it away") from None
    raise InputError(f"{path} has format {found}, and this rmlib reads {FORMAT}; upgrade rmlib")


def path_of(folder: Path, experiment: str, method: str) -> Path:
    paths = [folder / experiment / f"{name}.csv" for name in migrations.study_names(method)]
    return next(filter(Path.exists, paths), paths[0])


def paths_in(folder: Path, experiment: str = "*") -> list[Path]:
    """The result files in a folder. Other tables that a user keeps there are not ours."""
    paths = sorted(folder.glob(f"{experiment}/*.csv"))
    return [path for path in paths if files.is_ours(path, "study's rows")]


def check_settings(path: Path, header: dict[str, Any], wanted: dict[str, Any], remedy: str) -> None:
    """Refuse to add to a file whose rows were made with other settings."""
    changed = sorted(set(differences(header["settings"], wanted)))
    if changed:
        raise InputError(f"{path} was made with another {', '.join(changed)}; {remedy}")


def differences(stored: Any, wanted: Any, name: str = "") -> list[str]:
    """The names of the settings that differ."""
    if not (isinstance(stored, dict) and isinstance(wanted, dict)):
        return [] if stored == json.loads(json.dumps(wanted)) else [name]
    keys = sorted({*stored, *wanted})
    return [found for key in keys for found in differences(stored.get(key), wanted.get(key), key)]


class Folder(Store):
    """The rows of ``run_jobs`` as files, which a later run resumes.

    Attributes:
        added: The number of rows that this run has written.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: dict[Path, tuple[dict[str, Any], pd.DataFrame]] = {}
        self._begun: set[Path] = set()
        self.added = 0

    def path(self, job: Job) -> Path:
        return path_of(self._folder, job.experiment, job.method.name)

    def open(self, job: Job, settings: dict[str, Any], overwrite: bool) -> None:
        """Take up a job's file. Nothing is written yet, so a wrong option costs no rows."""
        path = self.path(job)
        files.check_writable(path, "study's rows", overwrite)
        if path.exists() and path.stat().st_size and not overwrite:
            self._files[path] = read(path)
            remedy = "choose another --out, or replace it with --overwrite"
            check_settings(path, self._files[path][0], settings, remedy)
        else:
            names = [*_KEY, "true_lag", *job.method.columns, "cpu_ms", "note"]
            self._files[path] = header_of(settings), pd.DataFrame(columns=names)

    def rows(self, job: Job) -> pd.DataFrame:
        path = self.path(job)
        table = read(path)[1] if path in self._begun else self._files[path][1]
        return table[table.object == job.trial.campaign.name]

    def add(self, job: Job, rows: list[dict[str, Any]]) -> None:
        if not self._begun:  # All at once, so that old and new rows never stand side by side.
            for path, (header, table) in self._files.items():
                write(path, header, table)
            self._begun = set(self._files)
        files.append(self.path(job), [list(row.values()) for row in rows])
        self.added += len(rows)

    def close(self) -> None:
        """Sort the rows, which arrive in the order in which workers finish them."""
        for path in self._begun:
            write(path, *read(path))
