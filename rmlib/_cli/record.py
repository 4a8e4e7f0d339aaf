"""Results as plain data, in the form of the JSON."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from .._curves import LightCurve
from .._results import Measurement, Posterior
from .._tables.entries import Entry
from .._tables.numbers import numbers

FORMAT = 1


def reading(curve: LightCurve) -> dict[str, Any]:
    entry: dict[str, Any] = {"name": curve.name, "epochs": len(curve)}
    if curve.left_out:
        entry["left_out"] = list(curve.left_out)
    if curve.reading:
        entry |= asdict(curve.reading)
    if curve.calibration:
        entry["telescopes"] = {name: asdict(row) for name, row in curve.calibration.items()}
    return entry


def outliers(fits: Sequence[Posterior]) -> list[dict[str, Any]]:
    """Every point that was left out of these fits, which share their continuum."""
    found = []
    for fit, n in [(fits[0], 0), *((fit, 1) for fit in fits)]:
        curve = fit.curves[n]
        for epoch in np.flatnonzero(fit.outliers[n]):
            point = {"curve": curve.name, "time": curve.time[epoch], "flux": curve.flux[epoch]}
            found.append(point | {"residual": fit.residuals[n][epoch]})
    return found


def line(entry: Entry, redshift: float | None, mass: dict[str, float]) -> dict[str, Any]:
    """What every entry of "lines" has."""
    fit, correlation, chance = entry[:3]
    return {
        "name": fit.curves[1].name,
        "lags": list(fit.lags),
        "median_lag": numbers(fit.median_lag, redshift, mass),
        "centroid": numbers(entry.centroid, redshift, mass),
        "r_max": correlation and correlation.r_max,
        "iccf_lags": correlation and correlation.lags[[0, -1]].tolist(),
        "false_alarm": None if math.isnan(chance) else chance,
        "false_alarm_error": None if math.isnan(chance) else chance.error,
        "close_call": chance.close_call,
    }


def measurement(
    found: Measurement, redshift: float | None, mass: dict[str, float]
) -> dict[str, Any]:
    """What ``rmlib lag`` adds to that."""
    return {
        "epochs": len(found.line),
        **{name: numbers(each, redshift, mass) for name, each in found.estimates.items()},
        "draws": found.iccf.draws,
        "failed_draws": found.iccf.failed,
        "log_bayes_factor": found.log_bayes_factor,
        "detected": found.detected,
        "flexible": numbers(found.flexible, redshift, mass),
        "outliers": outliers([found._recommended]),
    }
