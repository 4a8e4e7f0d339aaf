"""Columns whose multiples are marginalised: each curve's trend, and those of the model's parts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from .._basics import Array
from .._curves import MAX_TREND, LightCurve
from .._problems import InputError, check_count, warn
from .model import Model
from .part import Column, Part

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
