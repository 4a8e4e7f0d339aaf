"""The model in celerite2: the reference for its likelihood, and the way to its predictions.

``celerite2.GaussianProcess`` describes one curve. Here each point has the U and V of its own curve,
so we call the routines beneath it, in ``celerite2.driver``.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from celerite2 import driver

from ..base.checks import Array, InputError, Rng
from ..core.curves import LightCurve
from ..core.javelin import Leak
from ..core.likelihood import Degrees, linear_terms, trend_basis
from ..core.model import Model, points_of
from ..core.part import Points
from ..fast.lanes import kernel
from ..fast.semiseparable import MATERN, Covariance
from .covariance import BACKGROUND, DRIVEN, NOISE, covariance
from .parts import CoreAndTail, Response

# celerite2 writes a Matern-3/2 term as a very slow oscillation, which is right to this squared:
#     (1 + c t) exp(-c t)  =  Re[(1 + i / twist) exp(-c (1 + i twist) t)]
_TWIST = 1e-4


class Epochs(NamedTuple):
    """Times at which one curve is seen, and which of its terms count there."""

    curve: int
    time: Array
    sources: tuple[int, ...] = (DRIVEN, BACKGROUND, NOISE)


@kernel
def _inverse_diagonal(found: Array, fade: Array, u: Array, w: Array, d: Array, m: Array) -> None:
    """The diagonal of C^-1, from the last point back. M sums what the later points contribute:

        diagonal = 1 / d + W' M W,   and then   M <- P [(1 - U W') M (1 - W U') + U U' / d] P,

    where P is the decay since the point before. The last row of ``m`` holds M W.
    """
    size = u.shape[1]
    for n in range(len(u) - 1, -1, -1):
        found[n] = 1 / d[n]
        for i in range(size):
            m[size, i] = 0.0
            for j in range(size):
                m[size, i] += m[i, j] * w[n, j]
            found[n] += w[n, i] * m[size, i]
        for i in range(size):
            for j in range(size):
                crossed = u[n, i] * m[size, j] + m[size, i] * u[n, j]
                m[i, j] += found[n] * u[n, i] * u[n, j] - crossed
                m[i, j] *= fade[n, i] * fade[n, j]


def _inverse(matrix: Array) -> Array:
    """Of a matrix of products, whose columns may be in very different units or be redundant."""
    norms = np.outer(*2 * [np.diag(matrix) ** -0.5])
    return norms * np.linalg.pinv(norms * matrix, hermitian=True)


class Process:
    """The Gaussian process at these epochs, for set ``n`` of a covariance.

    The rows of every argument and result run over the groups of epochs in turn.
    """

    def __init__(self, covariance: Covariance, n: int, groups: Sequence[Epochs]) -> None:
        matern = covariance.kinds == MATERN
        rates = covariance.rates[:, n] * np.where(matern, 1 + 1j * _TWIST, 1)
        left = covariance.u[..., n] * np.where(matern, 1 + 1j / _TWIST, 1)
        right = covariance.v[..., n]

        times = []
        u = []
        v = []
        for group in groups:
            wanted = (covariance.sources[:, None] == group.sources).any(axis=1)
            times.append(group.time - covariance.shift[group.curve, n])
            u.append(np.where(wanted, left[group.curve], 0))
            v.append(np.where(wanted, right[group.curve], 0))
        time = np.concatenate(times)
        self._order = np.argsort(time)
        self._time = time[self._order] - time.min()
        group_of = np.repeat(np.arange(len(groups)), [t.size for t in times])[self._order]

        # celerite2's rates are real, so the turning goes into U and V. With c = a + i b,
        #     Re[u v exp(-c (t - t'))]  =  exp(-a (t - t'))  Re[u exp(-i b t)  v exp(i b t')]
        turn = np.exp(1j * np.outer(self._time, rates.imag))
        turned_u = np.array(u)[group_of] * turn.conj()
        turned_v = np.array(v)[group_of] * turn
        turning = rates.imag != 0
        self._u = np.hstack([turned_u.real, -turned_u.imag[:, turning]])
        self._v = np.hstack([turned_v.real, turned_v.imag[:, turning]])
        self._rates = np.concatenate([rates.real, rates.real[turning]])
        self._variance = (self._u * self._v).sum(axis=1)

    def _factor(self, noise: Array) -> tuple[Array, Array]:
        """d and W of the Cholesky factorisation  C = L diag(d) L',  L = 1 + lower(U W')."""
        diagonal = self._variance + noise[self._order]
        matrices = self._time, self._rates, diagonal, self._u, self._v
        return driver.factor(*matrices, diagonal.copy(), self._v.copy())

    def _unsorted(self, columns: Array) -> Array:
        return columns[np.argsort(self._order)]

    def draw(self, noise: Array, normals: Array) -> Array:
        """Signal plus white noise of this variance, for each column of unit normals."""
        d, w = self._factor(noise)
        scaled = np.sqrt(d)[:, None] * normals
        drawn = driver.matmul_lower(self._time, self._rates, self._u, w, scaled, scaled.copy())
        return self._unsorted(drawn)

    def regress(self, noise: Array, basis: Array, flux: Array, prior: Array) -> tuple[Array, Array]:
        """The best multiples of the basis B, and C^-1 times what they leave of the flux.

        The signal's conditional mean is its covariance times the latter. The arguments are those of
        ``log_likelihood``.
        """
        solved, levels, _ = self._solved(*self._whitened(noise, basis, flux), prior)
        return levels, self._unsorted(solved[:, -1] - solved[:, :-1] @ levels)

    def dot(self, columns: Array) -> Array:
        """The signal's covariance times the columns."""
        y = np.ascontiguousarray(columns[self._order])
        matrices = self._time, self._rates, self._u, self._v
        total = driver.matmul_lower(*matrices, y, self._variance[:, None] * y)
        return self._unsorted(driver.matmul_upper(*matrices, y, total))

    def residuals(self, noise: Array, basis: Array, flux: Array, prior: Array) -> list[Array]:
        """Leave each point out in turn (Rasmussen & Williams 2006, section 5.4.2).

        With the basis marginalised, the precision is  P = C^-1 - C^-1 B (B' C^-1 B)^-1 B' C^-1.
        Then a point's deviation is  (P y)_i / P_ii,  and its variance is  1 / P_ii.
        The arguments are those of ``log_likelihood``.

        Returns:
            For each point: its deviation from what all the others predict, the variance of that,
            and its distance in sigma from what the earlier points predict.
        """
        d, w, white = self._whitened(noise, basis, flux)
        solved, levels, spread = self._solved(d, w, white, prior)
        diagonal = np.empty(len(d))
        fade = np.exp(-np.outer(np.diff(self._time, prepend=0), self._rates))
        work = np.zeros((self._rates.size + 1, self._rates.size))
        _inverse_diagonal(diagonal, fade, self._u, w, d, work)
        precision = diagonal - ((solved[:, :-1] @ spread) * solved[:, :-1]).sum(axis=1)
        deviation = (solved[:, -1] - solved[:, :-1] @ levels) / precision
        innovation = (white[:, -1] - white[:, :-1] @ levels) / np.sqrt(d)
        return [self._unsorted(x) for x in (deviation, 1 / precision, innovation)]

    def log_likelihood(self, noise: Array, basis: Array, flux: Array, prior: Array) -> float:
        """ln L with the coefficients of the basis B marginalised, and with no 2 pi:

        -2 ln L  =  r' C^-1 r  +  ln det C  +  ln det(B' C^-1 B),   r = flux - its best fit by B

        ``prior`` has further rows of B and the flux, of unit variance, which stand for any priors.
        """
        try:
            d, _, white = self._whitened(noise, basis, flux)
        except driver.LinAlgError:
            return -np.inf
        # In the QR factorisation of the whitened columns, R's last diagonal element is |r|.
        rows = np.vstack([white / np.sqrt(d)[:, None], prior])
        *pivots, residual = np.abs(np.diag(np.linalg.qr(rows, mode="r")))
        return -0.5 * (residual**2 + np.log(d).sum() + 2 * np.log(pivots).sum())

    def _whitened(self, noise: Array, basis: Array, flux: Array) -> tuple[Array, Array, Array]:
        """d, W, and L^-1 times the basis and the flux, in the order of the times."""
        d, w = self._factor(noise)
        y = np.ascontiguousarray(np.column_stack([basis, flux])[self._order])
        return d, w, driver.solve_lower(self._time, self._rates, self._u, w, y, y.copy())

    def _solved(self, d: Array, w: Array, white: Array, prior: Array) -> tuple[Array, Array, Array]:
        """C^-1 times the basis B and the flux; and the mean and covariance of B's multiples."""
        scaled = white / d[:, None]
        solved = driver.solve_upper(self._time, self._rates, self._u, w, scaled, scaled.copy())
        products = white.T @ scaled + prior.T @ prior
        spread = _inverse(products[:-1, :-1])
        return solved, spread @ products[:-1, -1], spread


# Draws of the noiseless curves, given the data.

_JITTER = 1e-6  # of a curve's variance, at the noiseless times, which keeps C invertible


class Prediction(NamedTuple):
    """Draws of the noiseless curves given the data, each of shape (draws, curves, times).

    Attributes:
        time: In days.
        signal: The continuum, and then each line.
        background: The part of each that is not the driver or its echo, with its level and trend.
    """

    time: Array
    signal: Array
    background: Array


# How far each point lies from what a model predicts for it.

_IGNORED = 1e4  # the variance that hides a point, over its curve's whole range squared


class Residuals(NamedTuple):
    """For each epoch of one curve.

    Attributes:
        left_out: Its distance in sigma from what all the other points predict.
        sigma: That sigma.
        innovation: Its distance in sigma from what the earlier points predict. Neighbours'
            ``left_out`` are correlated even if the model is right, but these are not.
    """

    left_out: Array
    sigma: Array
    innovation: Array


class Predictor:
    """Curves under one set of parameters, from which any points can be hidden."""

    def __init__(
        self, model: Model, point: Points, curves: Sequence[LightCurve], trend: Degrees = (0, 0)
    ) -> None:
        terms = covariance(*smoothed(model, point))
        epochs = [Epochs(n, c.time - curves[0].time[0]) for n, c in enumerate(curves)]
        self._process = Process(terms, 0, epochs)
        self._noise = terms.noise(0, [curve.error for curve in curves])
        linear = linear_terms(model, curves, trend)
        flux = np.concatenate([c.flux - np.median(c.flux) for c in curves])
        self._data = linear.basis, flux, linear.prior_rows
        self._hiding = np.concatenate([np.full(len(c), np.ptp(c.flux) ** 2) for c in curves])
        self._starts = np.cumsum([len(c) for c in curves])[:-1]

    def __call__(self, *hidden: np.ndarray) -> list[Residuals]:
        """Each curve's residuals. Its ``hidden`` points have theirs, but predict no others."""
        extra = np.where(np.concatenate(hidden), _IGNORED * self._hiding, 0)
        deviation, variance, innovation = self._process.residuals(self._noise + extra, *self._data)
        sigma = np.sqrt(np.maximum(variance - extra, self._noise))
        columns = np.array([deviation / sigma, sigma, innovation])
        return [Residuals(*curve) for curve in np.split(columns, self._starts, axis=1)]

    def white_noise(self) -> Array:
        """The best estimate of each point's own error, in sigma, for the curves in turn."""
        _, weights = self._process.regress(self._noise, *self._data)
        return np.sqrt(self._noise) * weights


def smoothed(model: Model, points: Points) -> tuple[Model, Points]:
    """The model with a response that is a sum of exponentials, as predictions need.

    A top-hat gives way to a smooth core of the same mean and variance. Exact predictions would need
    its band of overlaps between all the times asked for, which is slow.
    """
    if isinstance(model.response, Response):
        return model, points
    if Leak() in model.parts:
        raise InputError("rmlib cannot predict a leak; plot the curves without a model")
    smooth = replace(model, response=CoreAndTail())
    values = {name: points[name] for name in model.parameters}
    return smooth, points_of(smooth, values | {"tail_share": 0, "tail_time": 1, "tail_shape": 0})


def conditional_draws(
    model: Model,
    curves: Sequence[LightCurve],
    points: Points,
    wanted: Sequence[Epochs],
    trend: Degrees,
    rng: Rng,
) -> list[Array]:
    """For each of the wanted epochs, a draw for each set of ``points``. A background has its trend.

    By Matheron's rule: draw data and signal from the prior, and add the conditional mean of what
    the real data have in excess.
    """
    terms = covariance(*smoothed(model, points))
    observed = [Epochs(n, curve.time) for n, curve in enumerate(curves)]
    linear = linear_terms(model, curves, trend)
    flux = np.concatenate([curve.flux for curve in curves])
    sizes = [group.time.size for group in wanted]
    jitter = np.repeat([_JITTER * curves[group.curve].flux.var() for group in wanted], sizes)
    trends = np.zeros((jitter.size, linear.curves.size))
    for rows, (n, time, sources) in zip(np.split(trends, np.cumsum(sizes)), wanted, strict=False):
        own = trend_basis(curves[n], time, trend[min(n, 1)]) * (BACKGROUND in sources)
        rows[:, np.flatnonzero(linear.curves == n)[: own.shape[1]]] = own

    found = np.empty((len(points), jitter.size))
    for n in range(len(points)):
        everything = Process(terms, n, [*observed, *wanted])
        noise = terms.noise(n, [curve.error for curve in curves])
        normals = rng.standard_normal((flux.size + jitter.size, 1))
        prior = everything.draw(np.concatenate([noise, jitter]), normals)[:, 0]

        rows = linear.prior_rows
        informative = linear.weights > 0  # These priors are data, and so have noise too.
        rows[informative, -1] += rng.standard_normal(informative.sum())

        excess = flux - prior[: flux.size]
        levels, weights = Process(terms, n, observed).regress(noise, linear.basis, excess, rows)
        drawn = prior + everything.dot(np.pad(weights, (0, jitter.size))[:, None])[:, 0]
        found[n] = drawn[flux.size :] + trends @ levels
    return np.split(found, np.cumsum(sizes)[:-1], axis=1)
