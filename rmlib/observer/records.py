"""The records of results, with rest-frame lags and masses where the user gives what they need."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from ..base.arguments import in_unit
from ..base.checks import InputError, check_choice
from ..core.estimate import Estimate, lag_columns
from ..core.iccf import CrossCorrelation
from ..echo.mass import black_hole_mass
from ..echo.posterior import Posterior
from ..echo.result import LAGS, Record, Result, lag_cells

MASS_FROM = {"median": "median_lag", "centroid": "centroid", "mean": "mean_lag"}

# What each cause of a warning means to someone who only reads the result.
CAUSES = {
    "stranger": "One telescope does not follow the others",
    "upside_down": "One curve falls when the other rises",
    "swapped": "The line leads the continuum",
    "no_echo": "The data alone do not establish an echo",
    "closure": "The delays around three images do not add up",
    "reading": "The reading of a file is in doubt",
    "range": "The lag is at the edge of the range searched, or fills much of it",
    "alias": "Other lags also fit, or the echo falls in a gap",
    "unconverged": "The chain has not converged",
    "misfit": "The model does not describe the data, so the errors may be too small",
    "imprecise": "The error is over a tenth of the delay",
    "telescopes": "A telescope's calibration is uncertain",
}


class Virial(NamedTuple):
    """What it takes to weigh with one line: keywords of ``black_hole_mass``, and which lag."""

    line_width: float
    line_width_error: float
    virial_factor: float
    virial_factor_error: float
    mass_from: str
    related: bool


class Line(NamedTuple):
    """One line of a result.

    Attributes:
        result: The whole result, which for a disc has other lines too.
        fit: The line's posterior.
        correlation: Its ICCF, if the result has one.
        record: All that is reported of it.
    """

    result: Result
    fit: Posterior
    correlation: CrossCorrelation | None
    record: Record


def for_each(values: Any, count: int, name: str) -> list[Any]:
    """One value for each of so many rows, from one for all or one for each."""
    listed = np.ravel(values).tolist()
    if len(listed) not in (1, count):
        raise InputError(
            f"{name} has {len(listed)} values; give 1, or one for each of {count} rows"
        )
    return listed * (count // len(listed))


def _each_line(results: Any) -> Iterator[Line]:
    if isinstance(results, Result):
        correlations = getattr(results, "correlations", None) or [getattr(results, "iccf", None)]
        for fit, found, record in zip_longest(results._fits, correlations, results._records()):
            yield Line(results, fit, found, record)
    elif isinstance(results, Mapping) and results:
        for name, each in results.items():
            lines = list(_each_line(each))
            if isinstance(name, str | int) and len(lines) == 1:
                lines[0].record["name"] = str(name)
            yield from lines
    elif isinstance(results, list | tuple) and results:
        for each in results:
            yield from _each_line(each)
    else:
        kind = "an empty list" if isinstance(results, list) else f"a {type(results).__name__}"
        raise InputError(f"cannot use {kind}; give a measurement or a fit, or a list of them")


def lines_of(results: Any, names: Sequence[str] | None = None) -> list[Line]:
    """Each line of a result, or of a list or a mapping of them.

    ``names`` has one for each line, with or without the continuum's first.
    """
    lines = list(_each_line(results))
    given = [] if names is None else np.ravel(names).tolist()
    if len(given) == len(lines) + 1:
        continuum = given.pop(0)
        for line in lines:
            line.record["continuum"] = continuum
    for line, name in zip(
        lines, for_each(given, len(lines), "names") if given else (), strict=False
    ):
        line.record["name"] = name
    for line in lines:
        line.record.update(
            {k: " ".join(str(line.record[k]).split()) for k in ("name", "continuum")}
        )
    return lines


def virials(count: int, redshift: Any, mass_from: str, related: bool, **given: Any) -> list[Any]:
    """A ``Virial`` or None for each line, from the keywords of a mass. Bad ones are refused."""
    check_choice("lag for the mass", mass_from, MASS_FROM)
    given = {name: x for name, x in given.items() if x is not None}
    if not {"line_width", "virial_factor"} <= given.keys():
        if any(map(np.any, given.values())):
            raise InputError("a mass needs both --line-width and the --virial-factor that suits it")
        return [None] * count
    if redshift is None:
        raise InputError("a mass needs the --redshift (redshift= in Python), which may be zero")
    columns = []
    for name in Virial._fields[:4]:
        values = in_unit(given.get(name, 0.0), "km/s" if name.startswith("line") else "")
        columns.append(for_each(values, count, name.replace("_", " ")))
    found = [Virial._make([*row, mass_from, related]) for row in zip(*columns, strict=True)]
    for virial in found:
        _mass(1.0, 0, virial)
    return found


def _mass(lag: Any, redshift: float, virial: Virial) -> Any:
    keywords = dict(zip(Virial._fields[:4], virial, strict=False))
    return black_hole_mass(lag, redshift=redshift, related=True, **keywords)  # type: ignore[arg-type]


def _no_mass(record: Record, lag: Estimate | None, virial: Virial) -> str:
    """Why a line cannot be weighed, if it cannot."""
    verdict = record.get("verdict", "not tested")
    if verdict != "established" and not virial.related:
        return (
            f"the echo is {verdict.replace('close', 'a close')}; if you know that the curves are "
            "related, give --related (related=True in Python)"
        )
    if math.isnan(record["redshift"]):
        return "there is no redshift"
    if lag is None or not lag.high > 0:
        return f"there is no {LAGS[MASS_FROM[virial.mass_from]]} above zero"
    return ""


def _masses(line: Line, record: Record, virial: Virial) -> Record:
    basis = MASS_FROM[virial.mass_from]
    lag = getattr(line.correlation if basis == "centroid" else line.fit, basis, None)
    cells = lag_cells(virial_product=None, mass=None) | {"mass_limit": "", "mass_from": basis}
    cells |= dict(zip(Virial._fields[:4], virial, strict=False))
    if reason := _no_mass(record, lag, virial):
        return cells | {"notes": [*record["notes"], f"There is no mass, because {reason}."]}
    mass = _mass(lag, record["redshift"], virial)
    product = _mass(
        lag, record["redshift"], virial._replace(virial_factor=1, virial_factor_error=0)
    )
    found = lag_cells(virial_product=product, mass=mass)
    return cells | {k: x for k, x in found.items() if x > 0} | {"mass_limit": mass.limit}


def with_physics(line: Line, redshift: float | None, virial: Virial | None = None) -> Line:
    """The line, with its rest-frame lags and any masses after its record's lags."""
    if redshift is None:
        return line
    lags = lag_columns(*(name for name in LAGS if name in line.record))
    added = {"redshift": redshift}
    added |= {f"rest_{name}": line.record[name] / (1 + redshift) for name in lags}
    added |= _masses(line, line.record | added, virial) if virial else {}
    cells = list(line.record.items())
    end = list(line.record).index(lags[-1]) + 1
    later = {name: added.pop(name, cell) for name, cell in cells[end:]}
    return line._replace(record=dict(cells[:end]) | added | later)
