"""Measure many objects into a table of lags."""

import os
import sys
from collections.abc import Sequence
from contextlib import closing
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from .. import _files
from .._basics import Range, check_seed, in_days
from .._correlation.iccf import check_draws, check_min_r
from .._curves import MAX_TREND, check_range
from .._io import checked, read_catalogue
from .._model import PLAIN_FLEXIBLE, Model, Outliers, SharedErrors, as_model
from .._problems import InputError, check_count, check_positive, warn
from . import journal, lag_table, summary
from .fingerprint import fingerprint, is_users
from .lag_table import Row, checksum
from .ledger import Ledger
from .one_object import Job, measure_object
from .parallel import as_finished, check_jobs
from .sources import Files
from .survey import Survey


def _options_keys(options: dict[str, Any], reading: dict[str, Any]) -> list[str]:
    """The checksums under which a table may hold these options, with today's first.

    Format 1 gave another for a step that was written as an integer.
    """
    plain = options | {name: int(options[name]) for name in ("draws", "detrend", "seed")}
    if (min_r := plain.pop("min_r")) != 0.5:
        plain["min_r"] = float(min_r)
    step = options["step"]
    steps = [None if step is None else float(step)]
    if step is not None and step % 1 == 0:
        steps.append(int(step))
    return [checksum((plain | {"step": step}, reading)) for step in steps]


def _check(options: dict[str, Any], quick: bool) -> None:
    """Refuse an option that would fail every object, before any is measured."""
    check_draws(options["draws"])
    check_min_r(options["min_r"])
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


def _earlier(
    out: Path | None, options: dict[str, Any], reading: dict[str, Any], model: Model, quick: bool
) -> tuple[dict[str, Row], str, Model]:
    """The rows that are there to resume, and the key and the model to go on with.

    A table that was begun with an earlier form of the flexible model goes on with that form.
    """

    def keys_of(form: Model) -> list[str]:
        with np.printoptions(threshold=sys.maxsize, floatmode="unique"):  # for a part's arrays
            described = {"model": repr(form)} | ({"quick": True} if quick else {})
        return _options_keys(options | described, reading)

    forms = [(keys_of(model), model)]
    if any(is_users(type(part)) for part in model._pieces):
        # A part's repr may leave out its data, and never shows its code.
        whole = fingerprint([quick, *(getattr(model, field.name) for field in fields(model))])
        by_repr = forms[0][0]
        forms = [(_options_keys(options | {"model": whole}, reading) + by_repr, model)]
        if out and any(row["options_key"] in by_repr for row in lag_table.stored(out)):
            warn(f"{out} is from before rmlib 0.6; if your part has changed, give --overwrite")
    if model.name == "flexible" and SharedErrors() in model.parts:
        unshared = model.without(SharedErrors)
        forms.append((keys_of(unshared), unshared))
        if not quick:  # Before rmlib 0.3 the key held no model.
            forms.append((_options_keys(options, reading), PLAIN_FLEXIBLE))
    rows = lag_table.finished(out, *(keys for keys, _ in forms)) if out else {}
    used = {row["options_key"] for row in rows.values()}
    keys, form = next((form for form in forms if used & set(form[0])), forms[0])
    if form is not model:
        warn(
            f"{out} was begun with an earlier flexible model, so it goes on with that; "
            "--overwrite measures every object with today's"
        )
    return rows, keys[0], form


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
        model: The one behind ``median_lag``, the mean lag ``flexible`` and the verdict. Parts of
            your own are sent to the workers.
        quick: Give only those lags and the false-alarm probability, with no cross-checks.
        report: An HTML page to write, which sums up the table.
        overwrite: Start again, replacing ``out``.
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
    options |= {"seed": seed, "min_r": min_r}
    reading = {name: value for name, value in sorted(reading.items()) if value is not None}
    checked(reading)
    _check(options, quick)
    check_jobs(jobs)
    source = _source(objects, bands, object_column, catalogue, reading)
    _files.check_writable(out, source.files, "--out", "survey's table")
    if report is not None:
        _files.check_writable(Path(report), source.files, "--report")
        if Path(report).resolve() == out.resolve():
            raise InputError("--out and --report share a file; give each its own")
    model = as_model(model).without(Outliers) if keep_outliers else as_model(model)

    with journal.locked(out):
        resumed = out if out.exists() and not overwrite else None
        rows, options_key, options["model"] = _earlier(resumed, options, reading, model, quick)
        ledger = Ledger(out, rows, overwrite)
        listed = [checksum(entry) for entry in source.entries]
        wanted = {key: n for n, key in enumerate(listed)}

        def keys(n: int) -> Row:
            found = options_key, listed[n], source.fingerprint(n)
            return dict(zip(lag_table.KEYS, found, strict=True))

        def job(n: int) -> Job:
            return Job(source.entries[n], source.curves(n), options, reading, quick)

        todo = {n: own for n in wanted.values() if not ledger.is_finished(own := keys(n))}
        failures = []
        with closing(as_finished(measure_object, list(todo), jobs, scheduler, job)) as results:
            for n, found in tqdm(results, total=len(todo), disable=None if progress else True):
                names = {name: source.entries[n][name] for name in lag_table.NAMES}
                ledger.add(names | found | todo[n] | {"format": lag_table.FORMAT})
                if found["error"]:
                    failures.append(found["error"])
        ledger.close(listed)
        table = lag_table.read(out)

    table.attrs = {"measured": len(wanted) - len(failures), "failed": len(failures)}
    table.attrs["rows_left_out"] = source.rows_left_out
    table.attrs["first_failure"] = failures[0] if failures else ""
    if older := int(((table.error == "") & table.flexible.isna()).sum()):
        warn(f"{older} rows are from rmlib 0.1.0 and have no mean lag; --overwrite adds it")
    elif older := int(((table.error == "") & table.median_lag.isna()).sum()):
        warn(f"{older} rows are from before rmlib 0.6 and have no median lag; --overwrite adds it")
    tested = table.version[table.false_alarm.notna()]
    if earlier := int(tested.isin(lag_table.EARLIER_TEST).sum()):
        warn(
            f"{earlier} rows have the false-alarm probability of rmlib 0.3 or before, which was a "
            "weaker test, so their q-values are found apart; --overwrite tests them again"
        )
    if report is not None:
        summary.write(table, Path(report))
    return table
