"""The likelihood of a continuum and its echoes, for many sets of parameters at a time.

It lays the curves out in tables, which the response hands to a solver of its own.
"""

import math
import multiprocessing
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from ..base.checks import Array, InputError, check_count, warn
from ..base.workers import progress
from ..fast.lanes import END, LANES
from .curves import MAX_TREND, LightCurve
from .model import Model
from .part import Column, Part, Points

# Columns whose multiples are marginalised: each curve's trend, and those of the model's parts.

Degrees = tuple[int, int]  # of the continuum's polynomial, and of each line's

_BROAD = 10  # A column with no prior may vary by about so many times the curve's own scatter.


def check_trend(curves: Sequence[LightCurve], trend: int | Degrees) -> Degrees:
    degrees = tuple(trend) if isinstance(trend, tuple | list) else (trend, trend)
    if len(degrees) != 2:
        raise InputError(f"trend is {trend}; give one degree, or the continuum's and the line's")
    for n, curve in enumerate(curves):
        highest = min(MAX_TREND, np.unique(curve.time).size - 3)
        check_count("the trend's degree", degrees[min(n, 1)], 0, max(highest, 0))
    return int(degrees[0]), int(degrees[1])


def trend_basis(curve: LightCurve, time: Array, degree: int) -> Array:
    """Legendre polynomials over the curve's span, of shape ``(len(time), degree + 1)``."""
    x = 2 * (time - curve.time[0]) / (curve.span or 1.0) - 1
    return np.polynomial.legendre.legvander(x, degree)


def _name(part: Part) -> str:
    return type(part).__name__


def _checked(given: ArrayLike | Column | None, part: Part, curve: LightCurve) -> Column | None:
    """One of a part's columns with its prior, or None if it could change nothing."""
    column = given if isinstance(given, Column) else Column(given)
    values = np.asarray(column.values)
    if values.shape != curve.time.shape or values.dtype.kind not in "biuf":
        raise InputError(
            f"cannot use the columns of {_name(part)}; return a list of arrays, each with a "
            f"number for each of the {len(curve)} epochs of the curve that it is given"
        )
    known = np.isfinite(values).all() and not np.ma.is_masked(column.values)
    if not (known and np.isfinite(column.mean) and column.sigma > 0):
        raise InputError(f"a column of {_name(part)} is not finite; fill in its missing values")
    values = values.astype(float)
    if isinstance(given, Column):
        return column._replace(values=values) if values.any() else None
    if not np.ptp(values):  # The mean level is free already.
        warn(f"a column of {_name(part)} is constant, and so not used; check its times' system")
        return None
    return Column(values - values.mean(), sigma=_BROAD * curve.flux.std() / values.std())


def columns_of(model: Model, curve: LightCurve, n: int, trend: Degrees) -> list[Column]:
    """All the columns of curve ``n`` of a fit, of which 0 is the continuum. The trend's lead."""
    role = "line" if n else "continuum"
    own = [part for part in model._pieces if part.curve == role or part._on_every_curve]
    found = list(map(Column, trend_basis(curve, curve.time, trend[min(n, 1)]).T))
    for part in own:
        given = part.columns(curve)
        checked = (_checked(column, part, curve) for column in ([None] if given is None else given))
        new = [column for column in checked if column is not None]
        found += new
        if not any(np.isinf(c.sigma) for c in new):
            continue
        flat = [c.values / np.abs(c.values).max() for c in found if np.isinf(c.sigma)]
        if np.linalg.matrix_rank(flat, 1e-6) < len(flat):
            raise InputError(
                f"the columns of {_name(part)} add up to another column, or to the curve's level "
                "or trend; leave one out, or give each a sigma"
            )
    return found


class Linear(NamedTuple):
    """The columns of several curves, scaled so that no value exceeds one.

    A normal prior on a multiple is one more datum: ``weight x multiple = weight x mean``, with
    unit variance. A flat one has no weight. Multiples are in the unit of their curve's flux.

    Attributes:
        basis: Of shape (epochs, columns), with each curve's epochs and columns in turn.
        weights: One over each prior's standard deviation.
        means: Each prior's mean.
        curves: The number of the curve to which each column belongs.
        log_norm: What the scaling and the priors' normalisation add to ln L.
    """

    basis: Array
    weights: Array
    means: Array
    curves: np.ndarray
    log_norm: float

    @property
    def prior_rows(self) -> Array:
        """Those data, as further rows of the basis and then the flux."""
        return np.column_stack([np.diag(self.weights), self.weights * self.means])


def linear_terms(model: Model, curves: Sequence[LightCurve | None], trend: Degrees) -> Linear:
    """The columns of all the curves that are not None."""
    each = {n: columns_of(model, curve, n, trend) for n, curve in enumerate(curves) if curve}
    basis = block_diag(*(np.transpose([c.values for c in own]) for own in each.values()))
    sizes = np.abs(basis).max(axis=0)
    means, sigmas = np.transpose([(c.mean, c.sigma) for own in each.values() for c in own])
    log_norm = -np.log(sizes).sum() - np.log(sigmas[np.isfinite(sigmas)]).sum()
    owners = np.repeat(list(each), [len(own) for own in each.values()])
    return Linear(basis / sizes, 1 / (sigmas * sizes), means * sizes, owners, log_norm)


_LONG = 1000  # epochs of a pair, beyond which the time is in the kernels, which threads can share
_WORTH_THREADS = 200  # sets of a long curve. Threads take about a millisecond to start.
_PIECE = 10_000_000  # epochs times sets times lines squared, between steps of the progress bar


class Likelihood:
    """ln L of a continuum and its lines, with each one's columns marginalised.

    A curve may be None, which leaves the likelihood of the others.

    Attributes:
        epochs: The time and variance of each curve in turn, each ended by a row at the time END.
        data: For the same rows, the columns and then the flux.
        rows: Where each curve lies in those two tables.
        units: Each curve's unit in them, which is its mean error.
        linear: The columns, with their priors.
        cadence: That of the last curve, in days.
    """

    def __init__(
        self, model: Model, curves: Sequence[LightCurve | None], trend: Degrees = (0, 0)
    ) -> None:
        self.model = model
        self.trend = trend
        present = {n: curve for n, curve in enumerate(curves) if curve is not None}
        self.linear = linear = linear_terms(model, curves, trend)
        self.rows = []
        length = 0
        for curve in curves:
            self.rows.append(slice(length, length + len(curve or ())))
            length = self.rows[-1].stop + 1
        self.epochs = np.full((length, 2), END)
        self.data = np.zeros((length, linear.basis.shape[1] + 1))

        # Centre and scale each curve, so that its unit and origins cost no precision.
        self.units = np.ones(len(curves))
        self._offset = linear.log_norm  # and what that scaling and the quoted errors add to ln L
        origin = present[min(present)].time[0]
        for n, curve in present.items():
            rows = self.rows[n]
            unit = self.units[n] = curve.error.mean()
            self.epochs[rows, 0] = curve.time - origin
            self.epochs[rows, 1] = (curve.error / unit) ** 2
            self.data[rows, -1] = (curve.flux - curve.flux.mean()) / unit
            columns = np.count_nonzero(linear.curves == n)
            self._offset += columns * math.log(unit) - np.log(curve.error).sum()
        self.data[self.epochs[:, 0] != END, :-1] = linear.basis
        self.cadence = present[max(present)].cadence or 1.0
        self._solve = model.response._solver(self)

    @cached_property
    def _line_times(self) -> Array:
        return np.sort(np.concatenate([self.epochs[rows, 0] for rows in self.rows[1:]]))

    def check(self, widths: tuple[float, float], shortest_tau: float) -> None:
        """Refuse parameters that the filters could not handle in reasonable time or precision."""
        time = self._line_times
        narrowest, widest = widths
        least = 1e-11 * max(-time[0], time[-1])
        if narrowest < least:
            raise InputError(f"a width of {narrowest:g} d is lost in rounding; give over {least:g}")
        self.model.response._check_size(time, self.cadence, widest, shortest_tau)

    def __call__(self, points: Points) -> Array:
        """ln L for each set of ``points``, of shape (sets, lines)."""
        length = len(self.epochs) * points.shape[1] ** 2  # as the kernel's cost goes
        work = len(points) * length
        if length <= _LONG or work < _WORTH_THREADS * _LONG or len(points) <= LANES:
            return self._values(points)
        # A worker's neighbours have the other cores.
        alone = multiprocessing.parent_process() or os.environ.get("OMP_NUM_THREADS") == "1"
        cores = 1 if alone else 2
        pieces = cores * math.ceil(work / (cores * _PIECE))
        size = LANES * math.ceil(len(points) / (pieces * LANES))
        batches = np.split(points, range(size, len(points), size))
        with ThreadPoolExecutor(cores) as threads:
            values = (map if alone else threads.map)(self._values, batches)
            return np.concatenate(list(progress(values, "likelihoods", len(batches))))

    def _values(self, points: Points) -> Array:
        with np.errstate(all="ignore"):
            values = self._solve(points) + self._offset
        values[~np.isfinite(values)] = -np.inf
        return values
