"""A pair of curves: what every estimator asks of one, and the campaign behind a simulated one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.checks import Array, InputError, Range, in_days
from . import times
from .curves import NAME_ORIGINS, LightCurve, check_origins

ROLES = "continuum", "line"
MIN_EPOCHS = 5
_SAME_NIGHT = 0.1  # cadences
_FILTER_WHEEL = 0.01  # days that one visit may take, however short the cadence

_SMALLEST_ERROR = 1e-10  # of the scatter. Rounding swamps the likelihood of smaller ones.
_STRAYS = 0.1  # the share of a curve's epochs that may lie far from its campaign
_OFFSETS = {
    times.MJD: "JD against MJD",
    2_450_000: "JD against JD-2450000",
    50_000: "MJD or JD-2400000 against JD-2450000",
}


class Pair(NamedTuple):
    """Two curves on one time axis, as ``check_pair`` has passed them.

    Attributes:
        lags: The range to search.
        further: Whether that was extended because of what the curves show.
    """

    continuum: LightCurve
    line: LightCurve
    lags: Range
    further: bool = False

    @property
    def curves(self) -> tuple[LightCurve, LightCurve]:
        return self.continuum, self.line


def check_curve(curve: LightCurve) -> LightCurve:
    """Return the curve, unless it has too few epochs or does not vary."""
    if (epochs := np.unique(curve.time).size) < MIN_EPOCHS:
        raise InputError(
            f"{curve.name}: too few points, {epochs} distinct epochs; give at least {MIN_EPOCHS}"
        )
    if np.ptp(curve.flux) <= 1e-12 * np.abs(curve.flux).max():
        raise InputError(f"{curve.name}: the flux is constant, so has no lag; check the columns")
    if not 1e-100 < curve.error.min() <= curve.error.max() + np.abs(curve.flux).max() < 1e100:
        raise InputError(f"{curve.name}: values lie outside 1e-100 to 1e100; change the flux unit")
    if np.median(curve.error) < _SMALLEST_ERROR * curve.flux.std():
        raise InputError(
            f"{curve.name}: the errors are under {_SMALLEST_ERROR:g} of the flux's scatter; give "
            "both in one unit"
        )
    return curve


def check_pair(continuum: LightCurve, line: LightCurve, lags: Range | None) -> Pair:
    """Put the line on the continuum's time axis, and refuse curves that cannot give a lag.

    With no ``lags``, the range is that in which they keep two thirds of their overlap.
    """
    first = check_curve(continuum)
    second = check_curve(line).aligned(first)
    if lags is None:
        _check_overlap(first, second, (0.0, 0.0))
        return Pair(first, second, overlapping_lags(first, second, 2 / 3))
    lags = check_range("the lag range", lags)
    if lags[1] - lags[0] > 10 * (spans := first.span + second.span):
        raise InputError(
            f"the lag range {lags} is far longer than the curves; keep it to {spans:.4g} d or so"
        )
    _check_overlap(first, second, lags)
    return Pair(first, second, lags)


def _campaign_ends(curve: LightCurve) -> Range:
    """The first and the last epoch, less a few archival ones beyond a gap of half the span."""
    time = curve.time
    while True:
        gap = int(np.diff(time).argmax()) + 1
        most = max(time[:gap], time[gap:], key=len)
        is_far = time[gap] - time[gap - 1] > np.ptp(time) / 2
        if not (is_far and most.size > (1 - _STRAYS) * time.size and np.ptp(most)):
            return time[0], time[-1]
        time = most


def common_span(continuum: LightCurve, line: LightCurve) -> float:
    """The days that both campaigns cover. It is the shorter span, if one holds the other."""
    (c0, c1), (l0, l1) = _campaign_ends(continuum), _campaign_ends(line)
    return float(min(c1, l1) - max(c0, l0))


def overlapping_lags(continuum: LightCurve, line: LightCurve, share: float) -> Range:
    """The lags at which the curves keep this share of their common span.

    Two thirds gives a third of the span either way, if both cover the same days. No lag is longer
    than two curves of the longer span would allow.
    """
    (c0, c1), (l0, l1) = _campaign_ends(continuum), _campaign_ends(line)
    kept = share * common_span(continuum, line)
    if kept <= 0:
        raise InputError(
            f"nearly all of {continuum.name} and {line.name} lie at different times; give a lag "
            "range that makes them overlap"
        )
    longest = (1 - share) * max(c1 - c0, l1 - l0)
    ends = np.clip([l0 - c1 + kept, l1 - c0 - kept], -longest, longest)
    low, high = (float(f"{end:.2g}") for end in ends)
    return low, high


def check_range(name: str, bounds: Sequence[float]) -> Range:
    bounds = in_days(bounds)
    try:
        low, high = map(float, bounds)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf:
        raise InputError(f"{name} is {bounds}; give two finite numbers, the smaller first")
    return low, high


def _check_overlap(continuum: LightCurve, line: LightCurve, lags: Range) -> None:
    c0, c1 = continuum.time[[0, -1]]
    l0, l1 = line.time[[0, -1]]
    if l0 - c1 < lags[1] and l1 - c0 > lags[0]:
        check_origins(continuum, line)
        return
    remedy = "put both on one time axis, or give a lag range that makes them overlap"
    for offset, guess in _OFFSETS.items():
        if abs(abs(l0 - c0) - offset) < continuum.span + line.span:
            remedy = f"this looks like {guess}, so {NAME_ORIGINS}"
    raise InputError(
        f"{continuum.name} ({c0:.10g} to {c1:.10g}) and {line.name} ({l0:.10g} to {l1:.10g}) "
        f"do not overlap at the lags searched; {remedy}"
    )


def default_step(continuum: LightCurve, line: LightCurve, lags: Range) -> float:
    """1, 2 or 5 times a power of ten, near a tenth of the cadence, for 200 to 20,000 lags."""
    extent = lags[1] - lags[0]
    cadence = min(continuum.cadence, line.cadence)
    wanted = np.clip(cadence / 10, extent / 8000, extent / 200) * 1.001
    power = 10.0 ** math.floor(math.log10(wanted))
    return max(digit * power for digit in (1, 2, 5) if digit * power <= wanted)


def overlap(continuum: LightCurve, line: LightCurve, lag: float) -> float:
    """The share of line epochs whose driving continuum was observed, not in a gap or outside."""
    time: Array = continuum.time
    visits = 1 + np.sum(np.diff(time) > continuum.cadence / 10)  # a burst of exposures is one
    reach = max(2 * continuum.cadence, continuum.span / visits)
    driving = line.time - lag
    near = np.searchsorted(time, driving + reach) > np.searchsorted(time, driving - reach)
    return float(np.mean(near & (time[0] <= driving) & (driving <= time[-1])))


def rough_correlation(continuum: LightCurve, line: LightCurve, lags: Array) -> Array:
    """Pearson's r at each lag, with only the continuum interpolated. It needs no kernel."""
    driving = line.time - lags[:, None]
    inside = (continuum.time[0] <= driving) & (driving <= continuum.time[-1])
    count = np.maximum(inside.sum(axis=1, keepdims=True), 1)
    both = np.interp(driving, continuum.time, continuum.flux), line.flux
    x, y = (inside * (z - (inside * z).sum(axis=1, keepdims=True) / count) for z in both)
    norm = np.sqrt((x**2).sum(axis=1) * (y**2).sum(axis=1))
    return (x * y).sum(axis=1) / np.where(norm > 0, norm, 1)


def nearest_epochs(epochs: Array, times: Array) -> np.ndarray:
    """For each time, the index of the nearest of the sorted epochs."""
    return np.searchsorted((epochs[1:] + epochs[:-1]) / 2, times)


def same_nights(continuum: LightCurve, line: LightCurve) -> tuple[np.ndarray, np.ndarray]:
    """For each line epoch, the nearest continuum epoch, and whether that is the same visit."""
    nearest = nearest_epochs(continuum.time, line.time)
    reach = max(_SAME_NIGHT * continuum.cadence, min(_FILTER_WHEEL, continuum.cadence / 4))
    # An offset of just that much is not to be decided by rounding.
    return nearest, np.abs(continuum.time[nearest] - line.time) < 0.999 * reach


@dataclass(frozen=True, eq=False)
class Campaign:
    """An observed continuum, and how its echo is to be made, observed and searched for.

    Attributes:
        name: The object's name.
        observed: The continuum that realizations are constrained by.
        continuum: The simulated continuum takes this curve's epochs and errors ...
        line: ... and the simulated line takes this one's, with its mean and its scatter.
        sigma: The continuum's DRW amplitude.
        tau: Its DRW time scale in days.
        scale: The line's response to the continuum.
        width: The top-hat's width in days, which also sets the size of other transfer functions.
        true_lags: The true lag is uniform in this range.
        lags: The range that estimators search.
        step: The ICCF's step.
        template: A densely sampled curve, for sources that cut windows from one.
    """

    name: str
    observed: LightCurve
    continuum: LightCurve
    line: LightCurve
    sigma: float
    tau: float
    scale: float
    width: float
    true_lags: tuple[float, float]
    lags: tuple[float, float]
    step: float
    template: LightCurve | None = None
