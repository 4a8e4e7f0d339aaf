"""Measure many objects into a table of lags."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import __version__
from ..base import files, migrations
from ..base.checks import (
    InputError,
    Range,
    check_count,
    check_positive,
    check_seed,
    collecting,
    generator,
    in_days,
    warn,
)
from ..base.files import locked
from ..base.workers import Workers
from ..core.curves import MAX_TREND, LightCurve
from ..core.fit import Problem
from ..core.iccf import Draws
from ..core.model import Model, table_of
from ..core.pair import ROLES, check_pair, check_range
from ..echo.fit import model_of
from ..echo.mass import check_redshift
from ..echo.measurement import measure, measure_quickly
from ..echo.saving import summary as summary_of
from ..echo.telescopes import on_one_scale
from ..io.options import checked
from . import lag_table, summary
from .lag_table import Ledger, Row, checksum
from .records import lines_of, with_physics
from .survey import Entry, Files, Survey, read_catalogue

_UNKNOWN = 99, 99.9, 99.99, 999, 9999  # As redshifts, these and any of -1 or less mean none.

_PROBES = 4  # sets of parameters, at which a user's model is asked for its likelihood


class Assignment(NamedTuple):
    """``options`` are keywords of ``measure``, and ``reading`` of ``read``."""

    entry: Entry
    curves: Any  # from the ``curves`` of a source
    options: dict[str, Any]
    reading: dict[str, Any]
    quick: bool


def _number(entry: Entry, name: str) -> float:
    try:
        return float(entry[name].replace(",", ".").replace("−", "-"))
    except ValueError:
        raise InputError(f"{name} is {entry[name]!r}; give a number") from None


def _measured(job: Assignment) -> Row:
    redshift = _number(job.entry, "redshift") if job.entry["redshift"] else math.nan
    if redshift <= -1 or redshift in _UNKNOWN:
        redshift = math.nan
    if not math.isnan(redshift):
        check_redshift(redshift)

    options = job.options
    with collecting():  # The result repeats what matters.
        continuum, line, lags = _pair(job)
        if job.quick:
            wanted = {name: options[name] for name in ("detrend", "model", "seed")}
            found = measure_quickly((continuum, line), lags, **wanted)
        else:
            found = measure(continuum, line, **options | {"lags": lags})
        row = {"model_key": _model_key(options["model"], continuum, line, lags)}
    for name, cell in with_physics(lines_of(found)[0], redshift).record.items():
        row[name] = _as_cell(cell)
    return row


def _as_cell(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.7g}")
    if isinstance(value, list):
        return " ".join(value)
    return int(value) if isinstance(value, bool) else value


def measure_object(job: Assignment) -> Row:
    """One object's row of the table. If it fails, the row has the reason as its ``error``."""
    try:
        row = {"error": ""} | _measured(job)
    except InputError as problem:
        row = {"error": str(problem)}
    except Exception as problem:
        row = {"error": f"{type(problem).__name__}: {problem}"}
    return row | {"version": __version__}  # the worker's own


def _check(options: dict[str, Any], quick: bool) -> None:
    """Refuse an option that would fail every object, before any is measured."""
    Draws(options["draws"], options["min_r"])
    check_seed(options["seed"])
    check_count("the trend's degree", options["detrend"], 0, MAX_TREND)
    if options["step"] is not None:
        check_positive(step=options["step"])
    if quick and (options["step"], options["draws"], options["min_r"]) != (None, 2000, 0.5):
        raise InputError("--quick runs no ICCF; leave it out, or --step, --draws and --min-r")


def _source(
    objects: Any, bands: Any, object_column: Any, catalogue: Any, reading: dict[str, Any]
) -> Files | Survey:
    encoding = reading.get("encoding")
    source: Files | Survey
    if bands is None:
        if object_column is not None or catalogue is not None:
            raise InputError("--object-column and --catalogue are for a survey; give --bands too")
        folder = Path(objects).parent if isinstance(objects, str | os.PathLike) else Path()
        source = Files(read_catalogue(objects, encoding), folder.resolve())
    else:
        if not isinstance(bands, list | tuple) or not 2 <= len(set(bands)) == len(bands):
            raise InputError(f"the bands are {bands!r}; list the continuum's and then each line's")
        listed = None if catalogue is None else read_catalogue(catalogue, encoding, False)
        source = survey = Survey(objects, bands, object_column, reading)
        if listed:
            survey.settle(listed)
    source.files += [Path(t) for t in (objects, catalogue) if isinstance(t, str | os.PathLike)]
    return source


def _options_keys(options: dict[str, Any], reading: dict[str, Any], quick: bool) -> list[str]:
    """The checksums under which a table may hold these options, with today's first."""
    model = options["model"]
    plain = options | {"model": [summary_of(part) for part in model._pieces], "quick": quick}
    forms = [plain]
    if not _has_own_parts(model):  # Nothing says what those were when an earlier table was made.
        forms += migrations.earlier_survey_options(options, repr(model), quick)
    return [checksum((form, reading)) for form in forms]


def _check_parts(out: Path, row: Row, job: Assignment) -> None:
    """Refuse to resume from a finished row if the user's parts no longer give what they gave."""
    with collecting():
        if row["model_key"] != _model_key(job.options["model"], *_pair(job)):
            raise InputError(
                f"{out} was made with other options: a part of your model, or the data that it "
                "reads, has changed; choose another --out, or replace it with --overwrite"
            )


def _shortener(entries: Sequence[Entry]) -> Callable[[Row, Entry], Row]:
    """Takes a user's folders out of a row, where a catalogue gives files by absolute paths."""

    def paths(entry: Entry) -> list[str]:
        parts = (part.strip() for role in ROLES for part in entry[role].split(","))
        return sorted(filter(os.path.isabs, parts), key=len, reverse=True)

    every = list({path for entry in entries for path in paths(entry)})
    shown = dict(zip(every, files.short_names(every), strict=True)) if every else {}

    def shorten(row: Row, entry: Entry) -> Row:
        for path in paths(entry):
            row = {
                k: x.replace(path, shown[path]) if isinstance(x, str) else x for k, x in row.items()
            }
        return row

    return shorten


def batch(
    objects: Any,
    out: str | os.PathLike,
    *,
    bands: Sequence[str] | None = None,
    object_column: str | int | None = None,
    catalogue: Any = None,
    lags: Range | None = None,
    step: float | None = None,
    draws: int = 2000,
    min_r: float = 0.5,
    detrend: int = 0,
    keep_outliers: bool = False,
    model: Model | str = "flexible",
    quick: bool = False,
    seed: int = 0,
    report: str | os.PathLike | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **reading: Any,
) -> pd.DataFrame:
    """Run :func:`measure` on many objects, resuming from ``out`` if it exists.

    An object is measured again if its settings or its data have changed, or if it failed. The
    reason for a failure is in its ``error`` column. A failure never replaces a finished row.

    Args:
        objects: With ``bands``, one table of all the light curves: a file, a folder of Parquet
            files, a DataFrame or another table. It has a row for each epoch, or lists in its cells.
            Without, a catalogue with the columns ``name``, ``continuum`` and ``line``, which are
            paths from its own folder. Either may give ``redshift``, ``lag_min`` and ``lag_max``.
            The manual's page on surveys has the rest.
        out: The CSV file to write.
        bands: The continuum's, and then each line's.
        object_column: The one that names the objects, if its heading is none of the usual ones.
        catalogue: A second table, of each object's redshift and lag range.
        lags: The range for objects that give none. It, ``step``, ``draws``, ``min_r``, ``detrend``
            and ``seed`` go to :func:`measure`.
        keep_outliers: Fit every point.
        model: The one behind ``median_lag``, ``mean_lag`` and the verdict. Parts of
            your own are sent to the workers.
        quick: Give only those lags and the false-alarm probability, with no cross-checks.
        report: An HTML page to write, which sums up the table.
        overwrite: Start again, replacing ``out``, and the ``report`` whatever wrote it.
        jobs: As for :func:`calibrate`. So too ``scheduler`` and ``progress``. Dask's workers must
            see a catalogue's files at the same paths. A survey's rows are sent to them.
        **reading: Keywords of :func:`read`, for every curve.

    Returns:
        The table in ``out``. Its ``attrs`` count the listed objects that are ``measured`` as they
        now stand, those that ``failed``, and a survey's ``rows_left_out`` for their band, for
        having no name, or as comments and totals.
    """
    step = in_days(step)
    out = Path(out)
    lags = None if lags is None else check_range("the lag range", lags)
    options: dict[str, Any] = {"lags": lags, "step": step, "draws": draws, "detrend": detrend}
    options |= {"seed": seed, "min_r": min_r, "model": model_of(model, keep_outliers=keep_outliers)}
    reading = {name: value for name, value in sorted(reading.items()) if value is not None}
    checked(reading)
    _check(options, quick)
    options |= {name: int(options[name]) for name in ("draws", "detrend", "seed")}
    options |= {"step": step and float(step), "min_r": float(min_r)}
    workers = Workers(jobs, scheduler, progress)
    workers.count()
    source = _source(objects, bands, object_column, catalogue, reading)
    files.check_writable(out, "survey's table", overwrite, source.files)
    if report is not None:
        files.check_report(Path(report), overwrite, source.files)
        if Path(report).resolve() == out.resolve():
            raise InputError("--out and --report share a file; give each its own")
    with locked(out):
        options_keys = _options_keys(options, reading, quick)
        resumes = out.exists() and out.stat().st_size and not overwrite
        rows = lag_table.finished(out, options_keys) if resumes else {}
        ledger = Ledger(out, rows, overwrite)
        listed = [checksum(entry) for entry in source.entries]
        wanted = {key: n for n, key in enumerate(listed)}

        def keys(n: int) -> Row:
            found = options_keys[0], listed[n], source.fingerprint(n)
            return dict(zip(lag_table.KEYS, found, strict=True))

        def job(n: int) -> Assignment:
            return Assignment(source.entries[n], source.curves(n), options, reading, quick)

        todo = {n: own for n in wanted.values() if not ledger.is_finished(own := keys(n))}
        failures = []
        for key, n in wanted.items() if _has_own_parts(options["model"]) else ():
            if n not in todo:
                _check_parts(out, rows[key], job(n))
        shorten = _shortener(source.entries)
        with closing(workers.as_finished(measure_object, list(todo), job)) as results:
            for n, found in results:
                entry = source.entries[n]
                found = shorten(found | {k: entry[k] for k in lag_table.NAMES}, entry)
                ledger.add(found | todo[n] | {"format": lag_table.FORMAT})
                if found["error"]:
                    failures.append(found["error"])
        ledger.close(listed)
        table = lag_table.read(out)

    table.attrs = {"measured": len(wanted) - len(failures), "failed": len(failures)}
    table.attrs["rows_left_out"] = source.rows_left_out
    table.attrs["first_failure"] = failures[0] if failures else ""
    if older := int(((table.error == "") & (table.verdict == "")).sum()):
        warn(f"{older} rows are from an earlier rmlib and stay so; --overwrite renews them")
    if report is not None:
        summary.write(table, Path(report))
    return table


def _pair(job: Assignment) -> tuple[LightCurve, LightCurve, Any]:
    """The two curves, and the lags to search."""
    entry = job.entry
    lags = job.options["lags"]
    if entry["lag_min"] or entry["lag_max"]:
        ends = zip(("lag_min", "lag_max"), lags or (None, None), strict=True)
        lags = [_number(entry, name) if entry[name] or x is None else x for name, x in ends]
    continuum, line = (on_one_scale(job.curves.read(entry, role, job.reading)) for role in ROLES)
    return continuum, line, lags


def _has_own_parts(model: Model) -> bool:
    return any(not type(part).__module__.startswith("rmlib.") for part in model._pieces)


def _model_key(model: Model, continuum: LightCurve, line: LightCurve, lags: Any) -> str:
    """A checksum of what a user's parts make of these curves.

    It changes with their code, or with any data that they read from anywhere, and with nothing
    else.
    """
    if not _has_own_parts(model):
        return ""
    problem = Problem(model, check_pair(continuum, line, lags))
    points = problem.prior.points(generator(0).normal(size=(_PROBES, len(problem.prior.free))))
    found = np.append(table_of(points), problem.likelihood(points))
    return checksum([f"{value:.6g}" for value in found])
