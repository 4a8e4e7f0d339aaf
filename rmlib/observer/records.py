"""The records of results, with rest-frame lags and masses where the user gives what they need."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from ..base.checks import InputError, check_choice, in_unit
from ..core.estimate import lag_columns
from ..core.iccf import CrossCorrelation
from ..echo.mass import black_hole_mass, unestablished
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


WEIGHING = "line_width", "line_width_error", "virial_factor", "virial_factor_error"


class Virial(NamedTuple):
    """What it takes to weigh with one line: which lag, and keywords of ``black_hole_mass``."""

    basis: str
    related: bool
    keywords: dict[str, Any]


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
        raise InputError(f"{name} has {len(listed)} values; give 1, or {count} for the rows")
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
    continuum = given.pop(0) if len(given) == len(lines) + 1 else None
    for line, name in zip(lines, for_each(given or None, len(lines), "names"), strict=True):
        for key, new in ("name", name), ("continuum", continuum):
            line.record[key] = " ".join(str(line.record[key] if new is None else new).split())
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
    units = {name: "km/s" if name.startswith("line") else "" for name in WEIGHING}
    columns = [
        for_each(in_unit(given.get(k, 0.0), x), count, k.replace("_", " "))
        for k, x in units.items()
    ]
    rows = [dict(zip(WEIGHING, row, strict=True)) for row in zip(*columns, strict=True)]
    for keywords in rows:
        black_hole_mass(1.0, redshift=0, **keywords)
    return [Virial(MASS_FROM[mass_from], related, keywords) for keywords in rows]


def _masses(line: Line, record: Record, virial: Virial) -> Record:
    basis, related, keywords = virial
    lag = getattr(line.correlation if basis == "centroid" else line.fit, basis, None)
    cells = (
        lag_cells(virial_product=None, mass=None)
        | {"mass_limit": "", "mass_from": basis}
        | keywords
    )
    if (verdict := record.get("verdict", "not tested")) != "established" and not related:
        reason = unestablished(verdict)
    elif math.isnan(record["redshift"]):
        reason = "there is no redshift"
    elif lag is None or not lag.high > 0:
        reason = f"there is no {LAGS[basis]} above zero"
    else:
        weigh = partial(black_hole_mass, lag, redshift=record["redshift"], related=True, **keywords)
        mass = weigh()
        found = lag_cells(virial_product=weigh(virial_factor=1, virial_factor_error=0), mass=mass)
        return cells | {k: x for k, x in found.items() if x > 0} | {"mass_limit": mass.limit}
    return cells | {"notes": [*record["notes"], f"There is no mass, because {reason}."]}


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
