"""Lines that vary as a given one does but echo nothing, and the Bayes factor of each.

The Bayes factor is the mean, over the unrelated posterior and over the lags, of L(lag) / L(far
away). A few draws and a grid of lags give it roughly, but for hundreds of lines at once: those go
through the kernel as further columns of data.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from .._basics import Array, Rng, progress
from .._curves import LightCurve
from .._model import (
    Degrees,
    Epochs,
    Likelihood,
    Model,
    Points,
    Process,
    eliminate,
    linear_terms,
    values_of,
)
from .._model.covariance import covariance
from .evidence import LagPrior, far_away

_LEAST_DRAWS = 6
_AMPLITUDE = 0.25  # the standard deviation of an echo's amplitude, over that of its draw
_GRID_LAGS = 8, 2000  # the fewest and the most, for one draw
_CROWDING = 0.7  # The lags crowd where the prior is high, so this share of an even grid will do.
_CHUNK = 512  # sets of parameters, between steps of the progress bar


def unrelated_lines(
    model: Model, line: LightCurve, point: Points, degree: int
) -> tuple[Array, Array]:
    """The distribution of lines that the model would give at these epochs, with no echo.

    They are conditioned on the real line's trend, and on its multiples of the model's other
    columns. So two curves that only rise together are no evidence of an echo.

    Args:
        model: One that celerite2 can compute.
        line: The real line.
        point: The parameters, of shape (1, 1).
        degree: That of the trend.

    Returns:
        Their mean about the real line's level, of shape (epochs,); and a matrix of shape
        (epochs, modes) that turns unit normals into their scatter about it.
    """
    # In units of the errors: C is the covariance, and the columns of Q are free of those that stay.
    error = line.error[:, None]
    terms = covariance(model, point)
    signal = Process(terms, 0, [Epochs(1, line.time - line.time[0])]).dot(np.eye(len(line)))
    noise = terms.noise(0, [line, line])[len(line) :]
    c = (signal + np.diag(noise)) / error / error.T
    basis = linear_terms(model, [None, line], (0, degree)).basis
    q = np.linalg.qr(basis / error, mode="complete").Q[:, basis.shape[1] :]

    # With  Q' C Q = R diag(variances) R',  the modes Q R / sqrt(variances) take independent unit
    # normals from a line. Each adds C times its mode, and what is left of the real line stays.
    variances, rotation = np.linalg.eigh(q.T @ c @ q)
    modes = q @ rotation / np.sqrt(variances)
    scatter = error * (c @ modes)
    flux = line.flux - line.flux.mean()
    return flux - scatter @ (flux / line.error @ modes), scatter


class RoughOdds:
    """ln of the Bayes factor, for any lines at the real one's epochs."""

    def __init__(
        self,
        model: Model,
        curves: Sequence[LightCurve],
        trend: Degrees,
        draws: Points,
        lag_prior: LagPrior,
        work: int,
        rng: Rng,
    ) -> None:
        """``draws`` of the unrelated posterior are used until their lags number ``work`` in all."""
        self._likelihood = Likelihood(model, curves, trend)
        self._freedom = len(curves[1]) - trend[1] - 1
        cadence = min(curve.cadence for curve in curves)
        grids = []
        weights = []
        for draw in draws:
            p = values_of(draw)
            core = model.response.core(p)
            # A response that rises slowly has a broad peak in the lag.
            step = max(cadence, (core - model.response.start(p)).item() / 1.5)
            count = int(np.clip(_CROWDING * np.ptp(lag_prior.lags) / step, *_GRID_LAGS))
            lags, probabilities = lag_prior.grid(count, rng.random())
            grids.append(np.repeat(draw, count))
            grids[-1]["lag"] += lags - core
            weights.append(probabilities)
            if len(grids) >= _LEAST_DRAWS and sum(map(len, grids)) > work:
                break
        self._apart = far_away(draws[: len(grids)], curves)
        self._echoes = np.concatenate(grids)[:, None]
        self._draw_of = np.repeat(np.arange(len(grids)), [len(grid) for grid in grids])
        self._log_weights = np.log(np.concatenate(weights) / len(grids))

    def __call__(self, lines: Array) -> Array:
        """``lines`` has a column of fluxes for each, about the real line's mean."""
        count = lines.shape[1]
        rows = self._likelihood.rows[1]
        data = np.pad(self._likelihood.data, ((0, 0), (0, count)))
        data[rows, -count - 1] = 0  # which leaves the continuum in a column of its own
        data[rows, -count:] = lines / self._likelihood.units[1]
        # About their priors' means, the columns' multiples are alike for every line.
        expected = self._likelihood.data[:, :-1] @ self._likelihood.prior_means
        data[rows, -count:] -= expected[rows, None]
        data[: rows.start, -count - 1] -= expected[: rows.start]

        apart, apart_det = self._products(self._apart, data)
        total = np.full(count, -np.inf)
        for start in progress(range(0, len(self._echoes), _CHUNK), "false alarms"):
            chunk = slice(start, start + _CHUNK)
            draw = self._draw_of[chunk]
            products, log_det = self._products(self._echoes[chunk], data)
            odds = self._log_odds(products, apart[..., draw], log_det - apart_det[draw])
            total = np.logaddexp(total, logsumexp(odds + self._log_weights[chunk], axis=1))
        return total

    def _products(self, points: Points, data: Array) -> tuple[Array, Array]:
        """The products of the continuum and the lines, with the model's columns integrated out."""
        columns = self._likelihood.data.shape[1] - 1
        products, log_det = self._likelihood.products(points, data, columns + 1)
        products[:columns, 0] += self._likelihood.prior_products[:columns, 0]
        log_det = log_det + eliminate(products, columns)
        return products[columns:], log_det

    def _log_odds(self, products: Array, apart: Array, log_det: Array) -> Array:
        """ln L(lag) - ln L(far away), for each line y and each echo e that the continuum predicts.

        A few draws would seldom hit an echo's exact size, so each stands for its neighbours too.
        The line is  a e + noise,  where the amplitude a has the prior N(1, A^2). With products
        taken under the noise's inverse covariance,

            best a = (1 + A^2 e.y) / (1 + A^2 e.e)
            chi^2  = y.y - 2 a e.y + a^2 e.e + ((a - 1) / A)^2

        The size of the noise is marginalised too, which turns each exp(-chi^2 / 2) into
        (chi^2)^(-freedom / 2).
        """
        ee = products[0, 0] - apart[0, 0]
        yy = products[1:, 0]
        ey = -products[1:, -1]
        leverage = 1 + _AMPLITUDE**2 * ee
        a = np.maximum((1 + _AMPLITUDE**2 * ey) / leverage, 0)  # never upside down
        chi_squared = yy - 2 * a * ey + a**2 * ee + ((a - 1) / _AMPLITUDE) ** 2
        gain = self._freedom * np.log(apart[1:, 0] / chi_squared)
        return np.nan_to_num(0.5 * (gain - log_det - np.log(leverage)), nan=-np.inf)
