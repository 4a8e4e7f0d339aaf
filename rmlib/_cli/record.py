"""Results as plain data, from which the text, the JSON and the report are all made."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from .._basics import Estimate
from .._curves import LightCurve
from .._results import Measurement, Posterior, black_hole_mass

FORMAT = 1
ENDS = "lag", "low", "high"


def reading(curve: LightCurve) -> dict[str, Any]:
    entry: dict[str, Any] = {"name": curve.name, "epochs": len(curve)}
    if curve.reading:
        entry |= asdict(curve.reading)
    if curve.calibration:
        entry["telescopes"] = {name: asdict(row) for name, row in curve.calibration.items()}
    return entry


def estimate(
    found: Estimate, redshift: float | None = None, mass: dict[str, float] | None = None
) -> dict[str, Any]:
    """``mass`` holds the line's width and the virial factor."""
    lags = {end: getattr(found, end) for end in ENDS}
    entry: dict[str, Any] = dict(lags)
    if redshift is not None:
        entry["rest_frame"] = {end: lag / (1 + redshift) for end, lag in lags.items()}
    if mass:
        entry["mass"] = {
            key: black_hole_mass(lag, redshift=redshift or 0, **mass) if lag > 0 else None
            for key, lag in zip(("value", "low", "high"), lags.values(), strict=True)
        }
    if isinstance(found, Posterior):
        entry["effective_samples"] = round(found.effective_samples)
        entry["modes"] = [mode._asdict() for mode in found.modes]
        entry["parameters"] = {name: Estimate(x).lag for name, x in found.parameters.items()}
        if found.shared_errors:
            shared = found.shared_errors
            entry["shared_errors"] = {"value": shared.value, "low": shared.low, "high": shared.high}
        if found._response._has_tail:
            entry["tail_bounded"] = bool(found.tail_bounded)
            entry["lower_limit"] = bool(found.lower_limit)
            entry["core"] = estimate(found.core, redshift, mass)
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


def measurement(
    found: Measurement, redshift: float | None, mass: dict[str, float] | None
) -> dict[str, Any]:
    """One entry of "lines"."""
    return {
        "name": found.line.name,
        "epochs": len(found.line),
        "lags": list(found.posterior.lags),
        **{name: e and estimate(e, redshift, mass) for name, e in found.estimates.items()},
        "draws": found.iccf.draws,
        "failed_draws": found.iccf.failed,
        "log_bayes_factor": found.log_bayes_factor,
        "detected": found.detected,
        "warnings": found.warnings,
        "flexible": found.flexible and estimate(found.flexible, redshift, mass),
        "false_alarm": found.false_alarm,
        "outliers": outliers([found._recommended]),
        "iccf_lags": found.iccf.lags[[0, -1]].tolist(),
    }
