"""The likelihood of a continuum and its echoes, for many sets of parameters at a time.

This is the samplers' fast path, through our vector kernels. ``solver.py`` is its reference.
"""

import math
import multiprocessing
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from .._basics import Array, progress
from .._curves import LightCurve
from .._lanes import LANES
from .._problems import InputError
from . import windows
from .columns import Degrees, linear_terms
from .covariance import covariance
from .engines import engine_of
from .model import Model, table_of
from .parameters import Points
from .semiseparable import END, whiten

_LONG = 1000  # epochs of a pair, beyond which the time is in the kernels, which threads can share
_WORTH_THREADS = 200  # sets of a long curve. Threads take about a millisecond to start.
_PIECE = 10_000_000  # epochs times sets times lines squared, between steps of the progress bar
_SHARED_LAGS = 10  # cadences. Lags further apart keep too many windows open to share a filter.


def eliminate(products: Array, count: int) -> Array:
    """Integrate out the coefficients of the first columns, in place; return their ln det.

    ``products[i, 0]`` is column i's square, and ``products[i, 1 + j]`` its product with column j.
    Removing column k takes  (i.k) (j.k) / (k.k)  from each  i.j.
    """
    log_det = np.zeros(products.shape[2])
    shared = products.shape[1] - 1
    for k in range(count):
        pivot = products[k, 0]
        cross = products[k + 1 :, k + 1]
        products[k + 1 :, 0] -= cross**2 / pivot
        products[k + 1 :, k + 2 :] -= cross[:, None] * (cross[: shared - k - 1] / pivot)
        log_det += np.log(pivot)
    return log_det


def _prior_products(weights: Array, means: Array) -> Array:
    """The columns' normal priors, as products to add before ``eliminate``. Each is a datum."""
    products = np.zeros((means.size + 1, means.size + 1, 1))
    products[:-1, 0, 0] = weights**2
    products[-1, 1:, 0] = weights**2 * means
    products[-1, 0, 0] = weights**2 @ means**2
    return products


class Likelihood:
    """ln L of a continuum and its lines, with each one's columns marginalised.

    A curve may be None, which leaves the likelihood of the others.

    Attributes:
        epochs: The time and variance of each curve in turn, each ended by a row at the time END.
        data: For the same rows, the columns and then the flux.
        rows: Where each curve lies in those two tables.
        units: Each curve's unit in them, which is its mean error.
        prior_means: The means of the priors on the columns' multiples, in those units.
        prior_products: The columns' priors, to add to the products of ``data``.
    """

    def __init__(
        self, model: Model, curves: Sequence[LightCurve | None], trend: Degrees = (0, 0)
    ) -> None:
        self.model = model
        self.trend = trend
        self._engine = engine_of(model)
        present = {n: curve for n, curve in enumerate(curves) if curve is not None}
        linear = linear_terms(model, curves, trend)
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
        units = self.units[linear.curves]
        self.prior_means = linear.means / units
        self.prior_products = _prior_products(linear.weights * units, self.prior_means)

        self._spread = _SHARED_LAGS * (present[max(present)].cadence or 1.0)
        if not self._engine.is_celerite:
            self._top_hats = windows.TopHats(self.epochs, self.data, self._spread)
            self._columns = windows.Columns(list(model.parameters), self.units)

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
        self._engine.check(time, widest, self._spread, shortest_tau)

    def products(self, points: Points, data: Array, shared: int) -> tuple[Array, Array]:
        """``semiseparable.whiten`` for other columns of data in our rows. Not for top-hats."""
        return whiten(self.epochs, data, shared, covariance(self.model, points), self.units)

    def levels(self, points: Points, rng: np.random.Generator) -> Array:
        """For each set, a draw of the marginalised coefficients, in ``units``. Not for top-hats.

        They are normal, with the precision  A = B' C^-1 B  and the mean  A^-1 B' C^-1 y.
        """
        count = self.data.shape[1] - 1
        products = (self.products(points, self.data, count)[0] + self.prior_products).transpose(
            2, 0, 1
        )
        lower = np.tril(products[:, :-1, 1:], -1)
        precision = lower + lower.swapaxes(1, 2) + products[:, :-1, :1] * np.eye(count)
        noise = np.linalg.cholesky(precision) @ rng.standard_normal((len(points), count, 1))
        return np.linalg.solve(precision, products[:, -1, 1:, None] + noise)[..., 0].astype(float)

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
            if not self._engine.is_celerite:
                values = self._top_hats(self._columns(table_of(points)))
            else:
                trends = self.data.shape[1] - 1
                products, log_det = self.products(points, self.data, trends)
                products += self.prior_products
                log_det = log_det + eliminate(products, trends)
                chi_squared = products[-1, 0]
                values = -0.5 * (log_det + chi_squared)
        values += self._offset
        values[~np.isfinite(values)] = -np.inf
        return values
