"""The one place where an estimate becomes numbers, for the screen, the JSON and the tables."""

from typing import Any

from .._basics import Estimate
from .._results import Posterior, black_hole_mass

MASS = "line_width", "line_width_error", "virial_factor", "virial_factor_error"
MASS_FROM = {"centroid": "centroid", "median": "median lag", "mean": "mean lag"}
_MINUTES = 3 / 24  # days. Lags that are all shorter are printed in minutes.

Numbers = dict[str, Any]


def _mass(found: Estimate, redshift: float, keywords: dict[str, float]) -> Numbers:
    """A lag whose interval reaches zero gives an upper limit, and one below zero gives none."""
    if found.high <= 0:
        return dict.fromkeys(("value", "low", "high"))
    mass = black_hole_mass(found, redshift=redshift, **keywords)
    ends = {"value": mass.value, "low": mass.low, "high": mass.high}
    positive = {name: value if value > 0 else None for name, value in ends.items()}
    return positive | ({"upper_limit": True} if mass.upper_limit else {})


def numbers(
    found: Estimate | None, redshift: float | None = None, mass: dict[str, float] | None = None
) -> Any:
    """An estimate as a mapping, or None if it is empty. ``mass`` has the keywords of ``MASS``."""
    if found is None or not found.samples.size:
        return None
    limit = {"lower_limit": True} if getattr(found, "lower_limit", False) else {}
    lags = {"lag": found.lag, "low": found.low, "high": found.high}
    entry: Numbers = dict(lags)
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
            entry["core"] = numbers(found.core, redshift, mass)
    return entry


def unit_of(*lags: Numbers | None) -> tuple[str, float]:
    """The unit in which to print these lags, and how many of it make a day."""
    longest = max(abs(each[end]) for each in lags if each for end in ("low", "high"))
    return ("min", 24 * 60) if longest < _MINUTES else ("d", 1)
