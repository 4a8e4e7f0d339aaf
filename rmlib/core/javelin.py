"""JAVELIN's model (Zu, Kochanek & Peterson 2011): a damped random walk, and its top-hat echo.

``javelin_log_likelihood`` is its likelihood by celerite2. The samplers call ``fast/windows.py``,
which gives the same values for eight sets of parameters at once. The *robust* model is the same,
with a background in the line and a free factor on each curve's errors.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from celerite2 import driver

from ..base.checks import Array, InputError, check_choice, check_positive
from ..fast import windows
from .curves import LightCurve
from .likelihood import Likelihood
from .model import PRESETS, Model, table_of
from .pair import ROLES
from .part import (
    LAG,
    LARGEST_SCALE,
    SCALE,
    WIDTH,
    AnyResponse,
    DampedRandomWalk,
    LogUniform,
    Matern32,
    Parameter,
    Part,
    Setup,
    Solver,
    Term,
    Uniform,
    Values,
)

MAX_WINDOWS = 1000
_USUAL_WINDOWS = 128  # line epochs in a top-hat of the default widths, beyond which it turns slow
_SHARED_LAGS = 10  # cadences. Lags further apart keep too many windows open to share a filter.
_FADED = 36  # e-folds, after which a double has forgotten what it held


class Terms(NamedTuple):
    """celerite2's form of a covariance, in which point n has with an earlier point m

        sum over the columns k of   U[n, k]  V[m, k]  exp(-rates[k] (n - m))

    So a point's number serves as its time.
    """

    rates: Array
    u: Array
    v: Array


def _decaying(x: Array, u: Array, v: Array) -> Terms:
    """The covariance  u[n] . v[m] exp(-(x[n] - x[m])),  for rising x.

    celerite2 takes the mean decay from one point to the next. U and V hold only what is left, so
    they do not overflow on a long curve.
    """
    rate = np.ptp(x) / x.size
    rest = (x - x[0] - rate * np.arange(x.size))[:, None]
    return Terms(np.full(u.shape[1], rate), u * np.exp(-rest), v * np.exp(rest))


def _banded(band: Array) -> Terms:
    """The covariance  band[n, n - m - 1],  which is zero for points that are further apart.

    The points take the columns in turn, and each column fades away before it is used again.
    """
    count, size = band.shape
    rate = _FADED / size
    n = np.arange(count)[:, None]
    back = (n - 1 - np.arange(size)) % size  # n - m - 1, for the m that last took each column
    u = np.take_along_axis(band, back, axis=1) * np.exp(rate * (back + 1))
    return Terms(np.full(size, rate), u, np.eye(size)[n[:, 0] % size])


def _overlaps(x: Array, is_line: np.ndarray, width: float) -> Array:
    """What overlapping windows lack of the covariance that they would have if they lay apart.

    Times are in units of tau, and the walk has unit variance. Column j is for the point j before.
    """
    n = np.arange(x.size)
    most = max(1, (n - np.searchsorted(x, x - width)).max())
    m = n[:, None] - np.arange(most + 1)
    m, exists = np.maximum(m, 0), m >= 0
    hats = is_line[:, None].astype(int) + is_line[m]
    overlap = np.maximum(hats * width / 2 - (x[:, None] - x[m]), 0) * exists
    # Where the order of two times is reversed, exp(-d) has stood for exp(d). That is 2 sinh(-d) too
    # much, and its mean over one window, or over two, is:
    one = 4 * np.sinh(overlap / 2) ** 2 / width
    two = 2 * (np.sinh(overlap) - overlap) / width**2
    return np.where(hats == 2, two, one)


def javelin_log_likelihood(
    continuum: LightCurve,
    line: LightCurve,
    *,
    sigma: float,
    tau: float,
    lag: float,
    width: float,
    scale: float,
    background_sigma: float = 0,
    background_tau: float = math.inf,
    continuum_error_scale: float = 1,
    line_error_scale: float = 1,
) -> float:
    """JAVELIN's log-likelihood, exactly, by celerite2.

    Move the line back by the lag. Two points whose windows do not overlap then have the covariance
    of one real term, and those that do differ from it by a band along the diagonal.
    :func:`log_likelihood` gives the same value sooner, and for any width. This form would lose its
    digits beyond a width of ten times ``tau``.

    Args:
        continuum: The driving light curve.
        line: Its echo.
        sigma: As for :func:`log_likelihood`. So too the other parameters, of which the last four
            are those of the robust model. Each is one number.

    Returns:
        ln L, with both mean levels marginalised and no 2 pi.
    """
    check_positive(sigma=sigma, tau=tau, width=width)
    if width > 10 * tau:
        raise InputError(f"a width of {width:g} d is over ten times tau; use log_likelihood")
    time = np.r_[continuum.time - continuum.time[0], line.time - continuum.time[0] - lag]
    order = np.argsort(time)
    time = time[order]
    is_line = order >= len(continuum)
    flux = np.r_[continuum.flux - continuum.flux.mean(), line.flux - line.flux.mean()][order]
    error = np.r_[continuum_error_scale * continuum.error, line_error_scale * line.error][order]

    # The mean of exp(t / tau) over a window is its value at the centre, times sinh(h) / h.
    half = width / tau / 2
    gain = sigma * np.where(is_line, scale, 1)
    amplitude = (gain * np.where(is_line, np.sinh(half) / half, 1))[:, None]
    walk = _decaying(time / tau, amplitude, amplitude)

    overlaps = _overlaps(time / tau, is_line, 2 * half)
    earlier = np.maximum(np.arange(time.size)[:, None] - np.arange(overlaps.shape[1]), 0)
    near = -gain[:, None] * gain[earlier] * overlaps

    # A Matern-3/2 process has the covariance  (1 + x[n] - x[m]) exp(-(x[n] - x[m])).
    x = math.sqrt(3) * time / background_tau
    level = background_sigma * is_line[:, None]
    ones = np.ones_like(x)
    background = _decaying(x, level * np.c_[1 + x, -ones], level * np.c_[ones, x])

    rates, u, v = map(np.hstack, zip(walk, _banded(near[:, 1:]), background, strict=True))
    diagonal = amplitude[:, 0] ** 2 + near[:, 0] + level[:, 0] ** 2 + error**2
    n = np.arange(time.size, dtype=float)
    d, w = driver.factor(n, rates, diagonal, u, v, diagonal.copy(), v.copy())
    columns = np.c_[~is_line, is_line, flux]
    white = driver.solve_lower(n, rates, u, w, columns, columns.copy()) / np.sqrt(d)[:, None]

    # In the QR factorisation of the whitened columns, the last pivot is the size of the residuals.
    *levels, residual = np.abs(np.diag(np.linalg.qr(white, mode="r")))
    return float(-0.5 * (residual**2 + np.log(d).sum()) - np.log(levels).sum())


class TopHat(AnyResponse):
    """JAVELIN's response (Zu, Kochanek & Peterson 2011): a top-hat of full ``width``.

    Its solver takes only the :class:`DampedRandomWalk`, a line's :class:`Background`,
    :class:`ErrorScale` and :class:`Leak`.
    """

    parameters = (LAG, WIDTH, SCALE)
    _costly = ("width",)
    _has_edges = True
    _effective_samples = 1000  # Its chains mix fast.

    def start(self, p: Values) -> Array:
        return p["lag"] - p["width"] / 2

    def cumulative(self, p: Values, delays: Array) -> Array:
        return np.clip((delays - p["lag"]) / p["width"] + 0.5, 0, 1)

    def _quantile(self, p: Values, share: Array | float) -> Array:
        return p["lag"] + (share - 0.5) * p["width"]

    def _solver(self, likelihood: Likelihood) -> Solver:
        spread = _SHARED_LAGS * likelihood.cadence
        solve = windows.TopHats(likelihood.epochs, likelihood.data, spread)
        columns = windows.Columns(list(likelihood.model.parameters), likelihood.units)
        return lambda points: solve(columns(table_of(points)))

    def _check_parts(self, parts: Sequence[Part]) -> None:
        known = DampedRandomWalk(), TopHat(), Background("line"), *FREE_ERRORS, Leak()
        for part in parts:
            if not (part in known or part._only_screens):
                raise InputError(
                    f"the top-hat's solver cannot compute {part!r}; "
                    "give it a response such as parts.CoreAndTail()"
                )

    def _check_size(self, time: Array, cadence: float, widest: float, shortest_tau: float) -> None:
        count = windows.open_windows(time, widest) if time.size > MAX_WINDOWS else 0
        if count > MAX_WINDOWS:
            raise InputError(
                f"a width of {widest:.4g} d covers {count:,} line epochs, over the limit of "
                f"{MAX_WINDOWS:,}; bin the line or give a smaller width"
            )
        least = 1e-4 * (widest + _SHARED_LAGS * cadence)
        if shortest_tau < least:
            raise InputError(f"tau is {shortest_tau:g} d, or white noise; give over {least:g}")

    def _widest(self, line: LightCurve, wanted: float) -> float:
        least = 4 * line.cadence
        while wanted > least and windows.open_windows(line.time, wanted) > _USUAL_WINDOWS:
            wanted *= 0.9
        return wanted


class OnEitherCurve(Part):
    """A part that is told whether it belongs to the ``"line"`` or the ``"continuum"``."""

    def __init__(self, curve: str = "line") -> None:
        check_choice("curve", curve, ROLES)
        self.curve = curve


class Wander(OnEitherCurve):
    """A Matern-3/2 process, whose two parameters are its amplitude and its time scale."""

    def terms(self, p: Values) -> list[Term]:
        sigma, tau = self.parameters
        return [Matern32(p[sigma.name], p[tau.name])]


class Background(Wander):
    """A slow, smooth variation of one curve alone: a Matern-3/2 process.

    A line's has ``background_sigma`` and ``background_tau``. The continuum's names start with
    ``continuum_``.
    """

    @property
    def parameters(self) -> tuple[Parameter, Parameter]:  # type: ignore[override]
        name = "background" if self.curve == "line" else "continuum_background"
        return Parameter(f"{name}_sigma", "flux", "non-negative"), Parameter(f"{name}_tau", "d")

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        sigma, tau = self.parameters
        curve = setup.curve(self.curve)
        spread = curve.flux.std()
        fastest = min(curve.span / 30, 12 * curve.cadence)  # even in years of data, within a season
        return {
            sigma.name: LogUniform(spread / 300, spread * 10, start=spread / 2),
            tau.name: LogUniform(fastest, curve.span * 3, start=min(curve.span / 3, 10 * fastest)),
        }


class ErrorScale(OnEitherCurve):
    """A factor on one curve's quoted errors: ``continuum_error_scale`` or ``line_error_scale``."""

    @property
    def parameters(self) -> tuple[Parameter]:  # type: ignore[override]
        return (Parameter(f"{self.curve}_error_scale"),)

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        return {f"{self.curve}_error_scale": LogUniform(0.1, 10, start=1)}

    def error_scale(self, p: Values) -> Array:
        return p[f"{self.curve}_error_scale"]


class Leak(Part):
    """The line's filter also passes ``leak`` times the continuum, with no delay (Zu et al. 2016).

    This makes a photometric lag. Only the solver of the :class:`TopHat` can compute it.
    """

    parameters = (Parameter("leak", "", "any"),)

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        # Most of a broad filter's light is continuum, so the search starts with a weak echo.
        largest = LARGEST_SCALE * setup.ratio
        return {
            "leak": Uniform(0, largest, start=setup.ratio * 0.75),
            "scale": Uniform(0, largest, start=setup.ratio / 4),
        }

    @property
    def _essence(self) -> None:
        return None


FREE_ERRORS = ErrorScale("continuum"), ErrorScale("line")
STANDARD = PRESETS["standard"] = Model(DampedRandomWalk(), TopHat())
ROBUST = PRESETS["robust"] = STANDARD.adding(Background("line"), *FREE_ERRORS)
