"""Results as plain data, from which the text, the JSON and the report are all made."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from .._basics import Estimate
from .._curves import LightCurve
from .._results import Measurement, Posterior, black_hole_mass

FORMAT = 1
MASS = "line_width", "line_width_error", "virial_factor", "virial_factor_error"
ENDS = "lag", "low", "high"


def reading(curve: LightCurve) -> dict[str, Any]:
    entry: dict[str, Any] = {"name": curve.name, "epochs": len(curve)}
    if curve.left_out:
        entry["left_out"] = list(curve.left_out)
    if curve.reading:
        entry |= asdict(curve.reading)
    if curve.calibration:
        entry["telescopes"] = {name: asdict(row) for name, row in curve.calibration.items()}
    return entry


def _mass(found: Estimate, redshift: float, keywords: dict[str, float]) -> dict[str, Any]:
    """A lag that is not positive gives none."""
    if found.lag <= 0:
        return dict.fromkeys(("value", "low", "high"))
    mass = black_hole_mass(found, redshift=redshift, **keywords)
    return {"value": mass.value, "low": mass.low if mass.low > 0 else None, "high": mass.high}


def estimate(
    found: Estimate, redshift: float | None = None, mass: dict[str, float] | None = None
) -> dict[str, Any]:
    """``mass`` holds the keywords of ``black_hole_mass``, or nothing."""
    limit = {"lower_limit": True} if getattr(found, "lower_limit", False) else {}
    lags = {end: getattr(found, end) for end in ENDS}
    entry: dict[str, Any] = dict(lags)
    if redshift is not None:
        entry["rest_frame"] = {end: lag / (1 + redshift) for end, lag in lags.items()} | limit
    if mass:
        entry["mass"] = _mass(found, redshift or 0, mass) | limit
    if isinstance(found, Posterior):
        entry["effective_samples"] = round(found.effective_samples)
        entry["converged"] = found.converged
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
        "r_max": found.iccf.r_max,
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
