"""A model's covariance as a sum of exponential terms, which both solvers take.

The continuum and the lines are one white noise through different filters. Each filter g is a sum
of terms a exp(-c t). Once each curve's epochs are moved back by the start of its response, a point
of curve i has with a point of curve j that is dt earlier the covariance

    sum over the terms of g_i:  a  exp(-c dt)  G_j(c),

where G is the Laplace transform of g. That is celerite's semiseparable form, with the a's in U and
the G's in V. A part's own terms are further columns, which are zero for the other curves.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..base.checks import Array, InputError, Rng
from ..core.likelihood import Likelihood
from ..core.model import Model, values_of
from ..core.part import Matern32, Oscillation, Part, Points, Term, Values
from ..fast.semiseparable import COMPLEX, MATERN, REAL, Covariance, whiten

# Two real terms cancel when their time scales meet. This share keeps nine digits or more.
_APART = 3e-4

# Where a term comes from: the driver and its echoes, other light, or errors of measurement.
DRIVEN, BACKGROUND, NOISE = range(3)


def _keep_apart(p: dict[str, Array], time_scales: tuple[str, ...]) -> None:
    for n, name in enumerate(time_scales):
        for earlier in time_scales[:n]:
            close = np.abs(p[name] / p[earlier] - 1) < _APART
            if close.any():
                p[name] = np.where(close, (1 + _APART) * p[earlier], p[name])


class _Driver:
    """White noise through the filter  D(s) = gain / prod_k (s + r_k),  of rates r = 1 / time."""

    def __init__(self, p: Values, time_scales: tuple[str, ...]) -> None:
        self.rates = [1 / p[name] for name in time_scales]
        # The walk alone has the variance sigma^2, and each smoothing has unit area.
        self._gain = p["sigma"] * np.sqrt(2 * self.rates[0])
        for rate in self.rates[1:]:
            self._gain = self._gain * rate

    def laplace(self, s: np.ndarray) -> np.ndarray:
        denominator = s + self.rates[0]
        for rate in self.rates[1:]:
            denominator *= s + rate
        return self._gain / denominator

    def amplitudes(self) -> list[Array]:
        """The residues of D:  gain / prod_(j != k) (r_j - r_k)."""
        found = []
        for rate in self.rates:
            residue = self._gain
            for other in self.rates:
                if other is not rate:
                    residue = residue / (other - rate)
            found.append(residue)
        return found


class _Own(NamedTuple):
    curve: int
    source: int
    term: Term


def _own_terms(model: Model, each: list[dict[str, Array]]) -> tuple[list[_Own], Array, Array]:
    """The parts' terms; and for every curve, the factor on its errors and its extra variance."""
    terms = []
    error_scale = np.ones((1 + len(each), len(each[0]["lag"])))
    extra_variance = np.zeros_like(error_scale)
    for part in model._pieces:
        curves = [(0, each[0])] if part.curve == "continuum" else enumerate(each, 1)
        for curve, p in curves:
            # Most parts leave the white noise alone, and arithmetic on arrays is not free.
            if type(part).error_scale is not Part.error_scale:
                error_scale[curve] *= part.error_scale(p)
            if type(part).extra_variance is not Part.extra_variance:
                extra_variance[curve] += part.extra_variance(p)
            own = part.terms(p)
            if isinstance(own, Term) or not all(isinstance(term, Term) for term in own):
                raise InputError(
                    f"cannot use the terms of {part!r}; return a list of parts.Exponential, "
                    "parts.Matern32 or parts.Oscillation"
                )
            source = NOISE if part.is_noise else BACKGROUND
            terms += [_Own(curve, source, term) for term in own]
    return terms, error_scale, extra_variance


def _kind_and_rate(term: Term) -> tuple[int, Any]:
    if isinstance(term, Matern32):
        return MATERN, math.sqrt(3) / term.tau
    if isinstance(term, Oscillation):
        return COMPLEX, 1 / term.tau + 2j * math.pi / term.period
    return REAL, 1 / term.tau


def covariance(model: Model, points: Points) -> Covariance:
    """The terms for points of shape (sets, lines)."""
    sets, lines = points.shape
    response: Any = model.response  # a sum of exponentials
    each = [values_of(points[:, n]) for n in range(lines)]
    for p in each:
        _keep_apart(p, model.driver._time_scales + response._time_scales)
    driver = _Driver(each[0], model.driver._time_scales)
    echoes = [response.exponentials(p) for p in each]
    own, error_scale, extra_variance = _own_terms(model, each)

    filter_rates = driver.rates + [rate for echo in echoes for rate, _ in echo]
    kinds = [COMPLEX if np.iscomplexobj(rate) else REAL for rate in filter_rates]
    poles = len(driver.rates)
    driven = len(filter_rates)
    rates = np.empty((driven + len(own), sets), complex)
    rates[:driven] = filter_rates
    u = np.zeros((1 + lines, len(rates), sets), complex)
    v = np.zeros_like(u)
    shift = np.zeros((1 + lines, sets))

    u[0, :poles] = driver.amplitudes()
    v[0, :driven] = driver.laplace(rates[:driven])
    arguments = np.vstack([rates[:driven], -rates[:poles]])  # One call takes half the time of two.
    first = poles
    for curve, (p, echo) in enumerate(zip(each, echoes, strict=True), 1):
        # A line's filter is scale R(s) D(s). Each factor's terms are scaled by the other factor.
        shift[curve] = response.start(p)
        gains = p["scale"] * response.laplace(p, arguments)
        v[curve, :driven] = gains[:driven] * v[0, :driven]
        u[curve, :poles] = gains[driven:].real * u[0, :poles]
        if echo:
            its = slice(first, first + len(echo))
            u[curve, its] = [amplitude for _, amplitude in echo]
            u[curve, its] *= p["scale"] * driver.laplace(-rates[its])
            first = its.stop

    for n, (curve, _, term) in enumerate(own, driven):
        kind, rates[n] = _kind_and_rate(term)
        kinds.append(kind)
        u[curve, n] = v[curve, n] = term.sigma
    sources = np.array([DRIVEN] * driven + [term.source for term in own])
    return Covariance(np.array(kinds), sources, rates, u, v, shift, error_scale, extra_variance)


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


class Semiseparable:
    """The solver of every response that is a sum of exponentials.

    Attributes:
        prior_means: The means of the priors on the columns' multiples, in the tables' units.
        prior_products: Those priors, to add to the products of the data.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        self._model = likelihood.model
        self._epochs = likelihood.epochs
        self._data = likelihood.data
        self._units = likelihood.units
        units = likelihood.units[likelihood.linear.curves]
        weights = likelihood.linear.weights * units
        self.prior_means = means = likelihood.linear.means / units
        # Each normal prior is one more datum.
        self.prior_products = np.zeros((means.size + 1, means.size + 1, 1))
        self.prior_products[:-1, 0, 0] = weights**2
        self.prior_products[-1, 1:, 0] = weights**2 * means
        self.prior_products[-1, 0, 0] = weights**2 @ means**2

    def products(self, points: Points, data: Array, shared: int) -> tuple[Array, Array]:
        """``whiten``, for any columns of data in the likelihood's rows."""
        return whiten(self._epochs, data, shared, covariance(self._model, points), self._units)

    def _with_priors(self, points: Points) -> tuple[Array, Array]:
        products, log_det = self.products(points, self._data, self.prior_means.size)
        return products + self.prior_products, log_det

    def __call__(self, points: Points) -> Array:
        products, log_det = self._with_priors(points)
        log_det = log_det + eliminate(products, self.prior_means.size)
        chi_squared = products[-1, 0]
        return -0.5 * (log_det + chi_squared)

    def levels(self, points: Points, rng: Rng) -> Array:
        """For each set, a draw of the marginalised coefficients, in the tables' units.

        They are normal, with the precision  A = B' C^-1 B  and the mean  A^-1 B' C^-1 y.
        """
        count = self.prior_means.size
        products = self._with_priors(points)[0].transpose(2, 0, 1)
        lower = np.tril(products[:, :-1, 1:], -1)
        precision = lower + lower.swapaxes(1, 2) + products[:, :-1, :1] * np.eye(count)
        noise = np.linalg.cholesky(precision) @ rng.standard_normal((len(points), count, 1))
        return np.linalg.solve(precision, products[:, -1, 1:, None] + noise)[..., 0].astype(float)
