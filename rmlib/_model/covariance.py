"""A model's covariance as a sum of exponential terms, which both solvers take.

The continuum and the lines are one white noise through different filters. Each filter g is a sum
of terms a exp(-c t). Once each curve's epochs are moved back by the start of its response, a point
of curve i has with a point of curve j that is dt earlier the covariance

    sum over the terms of g_i:  a  exp(-c dt)  G_j(c),

where G is the Laplace transform of g. That is celerite's semiseparable form, with the a's in U and
the G's in V. A part's own terms are further columns, which are zero for the other curves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._basics import Array
from .._curves import LightCurve
from .._problems import InputError
from .model import Model, values_of
from .parameters import Points, Values
from .part import Part
from .terms import COMPLEX, REAL, Term

# Two real terms cancel when their time scales meet. This share keeps nine digits or more.
_APART = 3e-4

# Where a term comes from: the driver and its echoes, other light, or errors of measurement.
DRIVEN, BACKGROUND, NOISE = range(3)


class Covariance(NamedTuple):
    """The last axis of each array runs over sets of parameters. The continuum is curve 0."""

    kinds: np.ndarray  # (terms,): REAL, COMPLEX or MATERN
    sources: np.ndarray  # (terms,): DRIVEN, BACKGROUND or NOISE
    rates: np.ndarray  # (terms, sets), complex
    u: np.ndarray  # (curves, terms, sets), complex
    v: np.ndarray
    shift: Array  # (curves, sets): the start of each response
    error_scale: Array  # (curves, sets)
    extra_variance: Array  # (curves, sets)

    def noise(self, n: int, curves: Sequence[LightCurve]) -> Array:
        """The white noise's variance at each curve's epochs in turn, for set n."""
        variances = []
        for c, curve in enumerate(curves):
            variances.append(
                (self.error_scale[c, n] * curve.error) ** 2 + self.extra_variance[c, n]
            )
        return np.concatenate(variances)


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


def covariance(model: Model, points: Points) -> Covariance:
    """The terms for points of shape (sets, lines)."""
    sets, lines = points.shape
    response = model.response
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
        kind, rates[n] = term._rate()
        kinds.append(kind)
        u[curve, n] = v[curve, n] = term.sigma
    sources = np.array([DRIVEN] * driven + [term.source for term in own])
    return Covariance(np.array(kinds), sources, rates, u, v, shift, error_scale, extra_variance)
