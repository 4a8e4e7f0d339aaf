"""What a worker does with one object of a batch."""

import math
from typing import Any, NamedTuple

import numpy as np

from .. import __version__
from .._basics import lag_columns, lag_values
from .._curves import ROLES
from .._io import Entry
from .._measure import mean_lag_only, measure
from .._problems import Caution, InputError, collecting
from .._results import (
    DETECTION,
    Posterior,
    Probability,
    about_notes,
    cautions_of,
    check_redshift,
    ranked,
)
from .lag_table import Row

_UNKNOWN = 99, 99.9, 99.99, 999, 9999  # As redshifts, these and any of -1 or less mean none.


class Job(NamedTuple):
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


def _interval(name: str, estimate: Any) -> Row:
    return dict(zip(lag_columns(name), lag_values(estimate), strict=True))


def _about_mean(mean: Posterior, chance: Probability, cautions: list[Caution]) -> Row:
    causes = sorted({caution.cause for caution in cautions})
    return {
        **_interval("flexible", mean),
        **_interval("core", mean.core),
        **_interval("median_lag", mean.median_lag),
        "false_alarm": chance,
        "false_alarm_error": chance.error,
        "detected": int(chance < DETECTION),
        "tail_bounded": int(mean.tail_bounded),
        "lower_limit": int(mean.lower_limit),
        "outliers": int(np.concatenate(mean.outliers).sum()),
        "lag_min": mean.lags[0],
        "lag_max": mean.lags[1],
        "warnings": " ".join(ranked(cautions)),
        "causes": " ".join(cause.name.lower() for cause in causes),
    }


def _measured(job: Job) -> Row:
    entry = job.entry
    options = dict(job.options)
    if entry["lag_min"] or entry["lag_max"]:
        ends = zip(("lag_min", "lag_max"), options["lags"] or (None, None), strict=True)
        options["lags"] = [_number(entry, n) if entry[n] or x is None else x for n, x in ends]
    redshift = _number(entry, "redshift") if entry["redshift"] else math.nan
    if redshift <= -1 or redshift in _UNKNOWN:
        redshift = math.nan
    if not math.isnan(redshift):
        check_redshift(redshift)

    row: Row = {"redshift": redshift}
    with collecting() as notes:
        continuum, line = (job.curves.read(entry, role, job.reading) for role in ROLES)
        if job.quick:
            wanted = {name: options[name] for name in ("lags", "detrend", "model", "seed")}
            mean, (log_odds, chance) = mean_lag_only(continuum, line, **wanted)
            cautions = cautions_of(mean, log_odds, chance)
        else:
            found = measure(continuum, line, **options)
            mean = found._recommended
            log_odds = found.log_bayes_factor
            chance = found._chance
            cautions = found._cautions()
            for name, estimate in found.estimates.items():
                row |= _interval(name, estimate)
            row["robust_rest_frame"] = found.robust.lag / (1 + redshift)
    row["log_bayes_factor"] = log_odds
    row["flexible_rest_frame"] = mean.lag / (1 + redshift)
    row["median_lag_rest_frame"] = mean.median_lag.lag / (1 + redshift)
    row |= _about_mean(mean, chance, about_notes(notes) + cautions)
    return {name: float(f"{x:.7g}") if isinstance(x, float) else x for name, x in row.items()}


def measure_object(job: Job) -> Row:
    """One object's row of the table. If it fails, the row has the reason as its ``error``."""
    try:
        row = {"error": ""} | _measured(job)
    except InputError as problem:
        row = {"error": str(problem)}
    except Exception as problem:
        row = {"error": f"{type(problem).__name__}: {problem}"}
    return row | {"version": __version__}  # the worker's own
