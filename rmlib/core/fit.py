"""A model set up for one pair of curves: the search for its posterior's peaks, and its sampling."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter

from ..base.checks import Array, InputError, Range, check_count
from ..fast.mixture import Layout
from ..fast.peaks import (
    FIRST_WIDTH,
    NEGLIGIBLE,
    Density,
    Peaks,
    climb,
    extend,
    highest,
    join,
    select,
    summit,
)
from ..fast.sampler import Chain, sample, with_normal_prior
from .javelin import ErrorScale
from .likelihood import Degrees, Likelihood, check_trend
from .model import Model, Prior, check_fixed, default_widths, shape_of
from .pair import Pair, check_range
from .part import Plateau, Setup

# The parts of a lag's posterior onto which no climb from a peak leads.
#
# Each is reached by holding some parameters there, and climbing in the others.

_WIDTH = 0.4  # in z, of the parameter that switches a part off
_NO_ECHO = -4  # z of the scale, while the plateau with no echo is climbed ...
_WEAK_ECHO = -1.4  # ... and at its middle, where the scale is about the curves' own ratio


class _Climb(NamedTuple):
    """How to reach one plateau. Each array has one row, over the coordinates of z.

    Attributes:
        start: Where the climb begins.
        held: Flags the coordinates that it keeps.
        middle: The plateau's middle, in the held coordinates.
        width: The plateau's width in those, and a first guess in the others.
        penalty: How much higher the prior's ln p is at the middle than at the start.
    """

    start: Array
    held: np.ndarray
    middle: Array
    width: Array
    penalty: float = 0


def _of_the_response(prior: Prior, peaks: Peaks, plateau: Plateau) -> _Climb:
    """Start from the highest peak, moved onto a plateau that the response names."""
    shared = prior.among(*prior.model._shared)
    z, width, _ = highest(peaks)
    if plateau.moves_the_rest:
        width[:, ~shared] = np.maximum(width[:, ~shared], FIRST_WIDTH)
    for name, (middle, extent) in plateau.held.items():
        z[:, prior.among(name)] = middle
        width[:, prior.among(name)] = extent
    # The continuum's own parameters do not care what the response is.
    return _Climb(z, prior.among(*plateau.held) | shared, z, width)


def _without_echo(prior: Prior, peaks: Peaks) -> _Climb:
    """Start in the region where the line's background explains all of its variation.

    The likelihood hardly depends on the lag there, so a search for peaks would miss it.
    """
    scale = prior.among("scale")
    echo = prior.among("scale", *shape_of(prior.model))
    background = prior.among("background_sigma", "background_tau")
    z, width, _ = highest(peaks)
    z[:, background] = prior.start[background] + 0.2
    z[:, scale] = _NO_ECHO

    # On the plateau the response is as free as its prior.
    middle = np.zeros_like(z)
    middle[:, scale] = _WEAK_ECHO
    width[:] = np.where(echo, 1, FIRST_WIDTH)
    width[:, scale] = _WIDTH
    return _Climb(z, echo, middle, width, penalty=0.5 * (z[:, echo] ** 2).sum() - 1)


def with_plateaus(density: Density, prior: Prior, peaks: Peaks) -> Peaks:
    """The peaks, and as further wide ones each plateau that holds much probability."""
    named = prior.model.response._plateaus(dict(zip(prior.free, peaks.z.T, strict=True)))
    plateaus = [_of_the_response(prior, peaks, plateau) for plateau in named]
    if {"scale", "background_sigma"} <= set(prior.free):
        plateaus.append(_without_echo(prior, peaks))
    if not plateaus:
        return peaks
    *rows, penalties = zip(*plateaus, strict=True)
    start, held, middle, width = map(np.vstack, rows)
    penalty = np.array(penalties)
    starts = Peaks(start, np.where(held, FIRST_WIDTH, width), density(start))
    tops = climb(density, starts, peaks.log_prob.max() - penalty, held)
    found = Peaks(
        np.where(held, middle, tops.z), np.where(held, width, tops.width), tops.log_prob + penalty
    )
    return join(peaks, select(found, found.log_mass > peaks.log_mass.max() - NEGLIGIBLE / 2))


_MOST_PEAKS = 10  # from one scan
_ALWAYS_CLIMBED = 3  # of the first scan's, when the other parameters are still guesses
_SCANNED_LAGS = 12, 20_000  # the fewest and the most
_BROAD = 12  # cadences: the width of the first scan's broad response
_RUNGS = (np.arange(1, 14) / 13) ** 1.5  # the widths of a local scan, over the greatest
_MOST_RESCANS = 5
_BETTER = 2  # in ln p: a gain that calls for another scan

_OTHER_WIDTHS = np.array([1, 2.5, 6])  # in cadences
_SAME_WIDTH = 0.4  # in its logarithm


def _scan(density: Density, prior: Prior, z: Array, lags: Array, widths: Array) -> Peaks:
    """The local maxima on a grid of lags and widths, highest first, with the rest of z held."""
    lag = prior.free.index("lag")
    rows = np.tile(z, (widths.size, lags.size, 1))
    rows[:, :, lag] = prior.quantile("lag", lags)
    if "width" in prior.free:
        rows[:, :, prior.free.index("width")] = prior.quantile("width", widths)[:, None]
    log_prob = density(rows.reshape(-1, z.size)).reshape(rows.shape[:2])
    per_day = log_prob + 0.5 * rows[:, :, lag] ** 2  # so that the range's ends get their turn
    across, along = np.nonzero(per_day == maximum_filter(per_day, 3, mode="nearest"))
    order = np.argsort(-per_day[across, along])[:_MOST_PEAKS]
    across = across[order]
    along = along[order]
    sizes = np.full((order.size, z.size), FIRST_WIDTH)
    sizes[:, lag] = np.gradient(rows[0, :, lag])[along] / 2
    return Peaks(rows[across, along], sizes, log_prob[across, along])


def _lags(prior: Prior, step: float, within: Range = (-np.inf, np.inf)) -> Array:
    low, high = np.clip(within, *prior.bounds("lag"))
    count = int(np.clip((high - low) / step, *_SCANNED_LAGS))
    return low + (np.arange(count) + 0.5) * (high - low) / count


def _width_bounds(prior: Prior) -> Range:
    return prior.bounds("width") if "width" in prior.model.parameters else (0.0, 0.0)


def _widths(prior: Prior, widths: ArrayLike) -> Array:
    """These widths, or the nearest that lie inside the prior."""
    low, high = _width_bounds(prior)
    return np.unique(np.clip(widths, low + 1e-6 * (high - low), high - 0.02 * (high - low)))


def _unexplained(found: Peaks, peaks: Peaks, prior: Prior) -> Peaks:
    """The grid maxima that could rival the best peak and do not lie on a known one."""
    # A place is told by the lag and the width or, if the width is not free, the next parameter.
    axes = np.flatnonzero(prior.among("lag", "width", "scale", "sigma", "tau"))[:2]
    reach = 2 * np.maximum(found.width[:, None, axes], peaks.width[:, axes])
    near = (np.abs(found.z[:, None, axes] - peaks.z[:, axes]) < reach).all(axis=2)
    known = (near & (peaks.log_prob >= found.log_prob[:, None] - 1)).any(axis=1)
    return select(found, ~known & (found.log_prob > peaks.log_prob.max() - 2 * NEGLIGIBLE))


def _other_widths(density: Density, prior: Prior, peaks: Peaks, cadence: float) -> Peaks:
    """Starts at the best peak's lag, with widths that no known peak has.

    Where the model fits badly, each width wants its own walk. A grid holds the walk still, so it
    can show a better peak as far lower, and only a climb finds that.
    """
    if "width" not in prior.free or not prior.model.response._has_edges:
        return select(peaks, [])
    widths = _widths(prior, cadence * _OTHER_WIDTHS)
    known = prior.unlinked(peaks.z)["width"]
    widths = widths[(np.abs(np.log(widths / known)) > _SAME_WIDTH).all(axis=0)]
    z, sizes, _ = select(peaks, np.full(widths.size, peaks.log_prob.argmax()))
    z[:, prior.free.index("width")] = prior.quantile("width", widths)
    sizes[:, prior.free.index("width")] = FIRST_WIDTH / 2
    sizes[:, prior.free.index("lag")] = cadence / np.ptp(prior.bounds("lag"))
    return Peaks(z, sizes, density(z) if widths.size else np.empty(0))


def first_peaks(density: Density, prior: Prior, cadence: float) -> Peaks:
    """Scan with a narrow response and with a broad one, and climb from their maxima."""
    broad = min(_width_bounds(prior)[1] / 3, _BROAD * cadence) or _BROAD * cadence
    found = []
    for changes in prior.model.response._starts:
        z = np.array([changes.get(*each) for each in zip(prior.free, prior.start, strict=True)])
        narrow = _scan(density, prior, z, _lags(prior, cadence / 2), _widths(prior, cadence))
        wide = _scan(density, prior, z, _lags(prior, broad / 4), _widths(prior, broad))
        promising = narrow.log_prob > narrow.log_prob.max() - NEGLIGIBLE
        promising[:_ALWAYS_CLIMBED] = True
        found += [select(narrow, promising), select(wide, [0])]
    starts = join(*found)
    return extend(density, select(starts, []), starts)


def _grids_about(prior: Prior, z: Array, cadence: float) -> list[tuple[Array, Array]]:
    """The lags and widths to scan from a peak: the whole range, and then its own neighbourhood."""
    point = prior.unlinked(z[None])[0, 0]
    width = point["width"] if "width" in prior.model.parameters else 0.0
    grids = [(_lags(prior, max(cadence / 2, width / 8)), _widths(prior, width))]
    # Where the model fits badly, each meeting of a window's edge with an epoch makes a ripple.
    reach = max(2 * cadence, width / 3)
    nearby = point["lag"] - reach, point["lag"] + reach
    ladder = _RUNGS * max(2 * width, 7 * cadence)
    grids.append((_lags(prior, reach / 8, nearby), _widths(prior, ladder)))
    if width < cadence:  # A narrow window slips between epochs, and the peak becomes a comb.
        grids.append((_lags(prior, cadence / 40, nearby), _widths(prior, width)))
    return grids


def find_peaks(density: Density, prior: Prior, cadence: float) -> Peaks:
    """Scan and climb; then scan again from the best point, until that stays the best. Plateaus
    count as wide peaks."""
    if "lag" not in prior.free:
        return summit(density, prior.start[None])

    peaks = first_peaks(density, prior, cadence)
    for _ in range(_MOST_RESCANS):
        best = highest(peaks)
        grids = _grids_about(prior, best.z[0], cadence)
        found = join(*(_scan(density, prior, best.z[0], *grid) for grid in grids))
        others = _other_widths(density, prior, peaks, cadence)
        peaks = extend(density, peaks, join(_unexplained(found, peaks, prior), others))
        if peaks.log_prob.max() < best.log_prob[0] + _BETTER:
            break
    return with_plateaus(density, prior, peaks)


MOST_STEPS = 3000

_FEW_PARAMETERS = 6  # One mixture can follow so many.
_ABOUT_THE_START = np.array([[-1], [0], [1]])  # in z, where a user's model is checked
_OUTLIER_SHARE = 0.01  # the prior probability that a point is an outlier, for the evidence


@dataclass(frozen=True)
class Effort:
    """How long to sample.

    Attributes:
        samples: Until the lags are worth so many independent ones ...
        steps: ... or each walker has taken so many steps.
        thorough: Whether to go on then, until every parameter has mixed.
    """

    samples: int
    steps: int
    thorough: bool = False

    def __post_init__(self) -> None:
        check_count("effective_samples", self.samples, 1, 1_000_000)
        check_count("max_steps", self.steps, 4, 1_000_000)


def check_widths(model: Model, pair: Pair, widths: Range | None) -> Range:
    if widths is None:
        return default_widths(model, pair.line, pair.lags)
    if "width" not in model.parameters:
        raise InputError(f"{model.response!r} has no width; give no widths")
    widths = check_range("widths", widths)
    if widths[0] < 0:
        raise InputError(f"widths is {widths}; give no negative width")
    return widths


def layout_of(prior: Prior) -> Layout:
    """Divide a prior's coordinates into the blocks that the sampler proposes together.

    Most models have too many parameters for one mixture. But the continuum alone all but fixes
    its own, so they make one block. The line's errors make another, and the response a third.
    """
    model = prior.model
    costly = prior.among(*model.response._costly)
    if len(model.parameters) <= _FEW_PARAMETERS:
        return Layout(costly, [np.arange(len(prior.free))], leading=np.empty(0, int))
    shared = prior.among(*model._shared)
    # The line's errors show in its fastest variations, and the rest in slower ones.
    errors = [part for part in model.parts if part.is_noise or isinstance(part, ErrorScale)]
    noise = ~shared & prior.among(*(p.name for part in errors for p in part.parameters))
    groups = ~shared & ~noise, shared, noise
    # These carry most of the mean lag's scatter, and are nearly normal given the response's shape.
    leading = np.flatnonzero(prior.among("lag", "scale", "leak", *model.response._time_scales))
    return Layout(costly, [np.flatnonzero(group) for group in groups if group.any()], leading)


class Problem:
    """The options of :func:`fit_lag`, checked and turned into a prior and a likelihood."""

    def __init__(
        self,
        model: Model,
        pair: Pair,
        fixed: Mapping[str, float] | None = None,
        widths: Range | None = None,
        trend: int | Degrees = 0,
    ) -> None:
        self.model = model
        self.pair = pair
        fixed = model._in_our_units(fixed or {})
        check_fixed(model, fixed)
        self.outliers = model._screen(pair)
        self.curves = model._prepare(pair.curves, self.outliers)
        self.kept = [c._without(o) for c, o in zip(self.curves, self.outliers, strict=True)]
        self.likelihood = Likelihood(model, self.kept, check_trend(self.kept, trend))
        widths = check_widths(model, pair, widths)
        self.setup = Setup(self.kept[0], self.kept[1], pair.lags, widths, fixed.get("tau"))
        self.prior = Prior(model, self.setup, fixed)
        model.response._check_methods(model, self.prior.points(self.prior.start + _ABOUT_THE_START))
        if "width" in model.parameters:
            self.likelihood.check(self.prior.bounds("width"), self.prior.bounds("tau")[0])

    @property
    def density(self) -> Density:
        return with_normal_prior(self.likelihood, self.prior.points)

    def chain(self, effort: Effort, rng: np.random.Generator) -> Chain:
        """Find the peaks and sample, in the prior's coordinates z.

        The effective samples are those of the lag or, if that is fixed, of the next parameter.
        """
        peaks = find_peaks(self.density, self.prior, self.setup.cadence)
        layout = layout_of(self.prior)
        return sample(self.density, peaks, layout, self.watched, effort.samples, effort.steps, rng)

    def watched(self, z: Array) -> Array:
        """The parameter by which a chain is judged."""
        return self.prior.points(z)[self.prior.free[0]][:, 0]

    def log_outliers(self) -> float:
        """The outliers' share of the evidence, as rare points that scatter as widely as the curve.

        With it, the evidence can be set against that of a model which keeps them.
        """
        total = 0.0
        for curve, kept, flagged in zip(self.pair.curves, self.kept, self.outliers, strict=True):
            if flagged.any():
                offsets = curve.flux[flagged] - kept.flux.mean()
                sigma = np.hypot(offsets, kept.flux.std())
                total += np.sum(np.log(_OUTLIER_SHARE / sigma) - 0.5 * (offsets / sigma) ** 2)
        return float(total)
