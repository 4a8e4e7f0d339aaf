"""The interpolated cross-correlation function, with the conventions of PyCCF."""

from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ..base.checks import (
    Array,
    InputError,
    Range,
    Rng,
    Seed,
    check_choice,
    check_count,
    check_positive,
    generator,
    in_days,
    warn,
)
from ..base.workers import progress
from ..fast.lanes import LANES
from ..fast.sweep import ABOVE, BELOW, Knots, correlate, find_crossings, knots_of
from .curves import LightCurve, binned, check_clocks
from .estimate import Estimate, decimals
from .pair import Pair, check_curve, common_span, default_step, overlapping_lags
from .ranges import searched_pair

_HANDFUL = 0.02  # of the draws. So few that pass are flukes, and say nothing of the lag.


@dataclass(frozen=True)
class Draws:
    """The Monte Carlo keywords of :func:`iccf`, checked. ``least`` is the share that must pass."""

    count: int = 8000
    min_r: float = 0.5
    resampling: str = "FR/RSS"
    threshold: float = 0.8
    keep_clipped: bool = False
    least: float = _HANDFUL

    def __post_init__(self) -> None:
        check_count("draws", self.count, 1, 10_000_000)
        check_choice("resampling", self.resampling, ("FR/RSS", "FR", "RSS"))
        if not 0 <= self.min_r < 1:
            raise InputError(f"min_r is {self.min_r}; give a value from 0 to under 1")
        if not 0 < self.threshold < 1:
            raise InputError(f"threshold is {self.threshold}; give a value between 0 and 1")


@dataclass(frozen=True, eq=False)
class CrossCorrelation:
    """What :func:`iccf` returns.

    Attributes:
        centroid: The distribution of centroids (CCCD), as an :class:`Estimate`.
        peak: The distribution of peaks (CCPD), from the same draws.
        lags: The lag grid in days.
        r: The correlation of the curves as observed, on that grid.
        draws: The number of draws made.
        failed: The number that were weak or clipped, and so left out.
        clipped: The number whose run around the peak reached the end of the range or overlap.
        no_centroid: Why the centroid is withheld, if it is. Its ``samples`` are then empty.
    """

    centroid: Estimate
    peak: Estimate
    lags: Array = field(repr=False)
    r: Array = field(repr=False)
    draws: int
    failed: int
    clipped: int
    no_centroid: str = ""

    @property
    def r_max(self) -> float:
        """The peak correlation of the curves as observed."""
        return float(np.nanmax(self.r))

    def _withheld(self, reason: str) -> "CrossCorrelation":
        return replace(self, centroid=Estimate(np.empty(0)), no_centroid=reason)


# Draw resampled curves, and correlate them where it matters.

MAX_CROSSINGS = 20_000_000
_PILOT = 12  # blocks of draws
# Margins, in standard deviations of r: for a lag to be in a draw's run, and to be its peak.
_RUN = 3
_RIVAL = 6
_GAP = 200  # Fewer lags cost less to sweep than to skip, since each stretch resamples anew.
_BATCH = 20_000_000  # of a block's cost, between steps of the progress bar


def count_crossings(continuum: Array, line: Array, lags: tuple[float, float]) -> int:
    return int(np.diff(np.searchsorted(line, continuum[:, None] + lags)).sum())


class Correlator:
    """The crossings of two curves on a sorted lag grid, ready for any number of draws."""

    def __init__(
        self, continuum: LightCurve, line: LightCurve, lags: Array, resampling: str = "FR/RSS"
    ) -> None:
        origin = continuum.time[0]
        resolution = 1e-6 * min(lags[-1] - lags[0], continuum.span + line.span)
        self.lags = lags
        self.resampling = resampling
        self.curves = [_standardise(curve, origin, resolution) for curve in (continuum, line)]
        first, second = (curve.time for curve in self.curves)
        if (count := count_crossings(first, second, (lags[0], lags[-1]))) > MAX_CROSSINGS:
            raise InputError(
                f"{count:,} pairs of epochs lie in the lag range, over the limit of "
                f"{MAX_CROSSINGS:,}; narrow the lag range or bin the curves"
            )
        # A lag within rounding of a difference of epochs counts as equal to it.
        largest = max(np.abs(values).max() for values in (continuum.time, line.time, lags))
        self._tolerance = 8 * np.spacing(largest)
        self._crossings = find_crossings(first, second, lags, self._tolerance)

    @property
    def cost(self) -> int:
        """The crossings and lags that each block of draws goes through."""
        return self._crossings.past.size + self.lags.size

    def over(self, lags: Array) -> "Correlator":
        """The same curves on a part of the grid."""
        part = copy(self)
        times = [curve.time for curve in self.curves]
        part.lags = lags
        part._crossings = find_crossings(times[0], times[1], lags, self._tolerance)
        return part

    def __call__(self, seeds: np.ndarray, threshold: float = 0.8) -> tuple[Array, Array]:
        noisy = "FR" in self.resampling
        subset = "RSS" in self.resampling
        knots = tuple(self.curves)
        if not noisy:
            knots = tuple(curve._replace(error=np.zeros_like(curve.error)) for curve in knots)
        return correlate(seeds, subset, knots, self.lags, self._crossings, float(threshold))

    def pilot(self, blocks: int) -> Array:
        """r at each lag, for a few draws that take nothing from the caller's random numbers."""
        seeds = np.split(draw_seeds(blocks * LANES, generator(0)), blocks)
        return np.hstack([self(block)[1] for block in seeds])

    def observed(self) -> Array:
        plain = copy(self)
        plain.resampling = ""
        return np.clip(plain.pilot(1)[:, 0], -1, 1)


def draw_seeds(count: int, rng: np.random.Generator) -> np.ndarray:
    """All that it takes to make each draw, or to make it again."""
    return rng.integers(2**64, size=(count, 2, 3), dtype=np.uint64)


def _standardise(curve: LightCurve, origin: float, resolution: float) -> Knots:
    """Centre and scale a curve, and average epochs too close to have a slope between them."""
    unit = curve.flux.std()
    time = curve.time - origin
    flux = (curve.flux - curve.flux.mean()) / unit
    weight = (unit / curve.error) ** 2
    starts = np.flatnonzero(np.diff(time, prepend=-np.inf) > resolution)
    total = np.add.reduceat(weight, starts)
    return knots_of(time[starts], np.add.reduceat(weight * flux, starts) / total, total**-0.5)


def _may_reach(r: Array, level: Array, margin: float) -> np.ndarray:
    """Whether each row of r is within so many standard deviations of its columns' levels."""
    excess = r - level
    known = np.isfinite(excess)
    excess[~known] = 0
    count = np.maximum(known.sum(axis=1), 1)
    mean = excess.sum(axis=1) / count
    square = np.einsum("ij,ij->i", excess, excess) / count
    return known.any(axis=1) & (mean + margin * np.sqrt(np.abs(square - mean**2)) >= 0)


def near_the_peak(r: Array, threshold: float) -> list[slice]:
    """Stretches of lags that hold the peak of any draw like these columns, and the run of nearly
    any."""
    top = np.fmax.reduce(r, axis=0)  # at some lags a draw has no overlap
    near = _may_reach(r, threshold * top, _RUN) | _may_reach(r, top, _RIVAL)
    wanted = np.flatnonzero(near | (r >= top).any(axis=1))
    if not wanted.size:
        return [slice(0, len(r))]
    gaps = np.flatnonzero(np.diff(wanted) > _GAP) + 1
    return [slice(max(run[0] - 1, 0), run[-1] + 2) for run in np.split(wanted, gaps)]


def simulate_peaks(
    whole: Correlator, count: int, threshold: float, rng: np.random.Generator
) -> Array:
    """For each of so many draws: r_peak, the peak, the centroid, and whether its run is clipped.

    A pilot sweeps every lag, and shows where the peak can be. The draws sweep only there, but for
    those whose run then reaches an edge that is not the grid's.
    """
    parts = [whole]
    inner = np.zeros(1, int)
    found = []
    if count > 4 * _PILOT * LANES:
        stretches = near_the_peak(whole.pilot(_PILOT), threshold)
        parts = [whole.over(whole.lags[near]) for near in stretches]
        start, stop = np.transpose([(near.start, near.stop) for near in stretches])
        inner = np.where(start > 0, BELOW, 0) | np.where(stop < whole.lags.size, ABOVE, 0)
    batch = LANES * max(4, _BATCH // sum(part.cost for part in parts))
    for done in progress(range(0, count, batch), "ICCF"):
        seeds = draw_seeds(min(batch, count - done), rng)
        each = np.array([part(seeds, threshold)[0] for part in parts])
        best = each[:, 0].argmax(axis=0)
        rows = each[best, :, np.arange(len(seeds))].T
        clipped = rows[-1].astype(int)
        again = np.flatnonzero(clipped & inner[best])
        if again.size:
            rows[:, again] = whole(seeds[again], threshold)[0]
        found.append(rows)
    return np.hstack(found)


MAX_LAGS = 200_000
_COARSE_EPOCHS = 1000  # in the first binned copies of curves that are too long to sweep
_COARSE_LAGS = 4000
# How far to stretch the range below and above, as shares of the room there, in the order tried.
_STRETCHES = (0, 0), (0, 0.5), (0.5, 0), (0.5, 0.5), (0, 1), (1, 0), (1, 1)
_BETTER = 0.1  # the further share of draws that must pass for a stretch to be taken ...
_GOOD = 0.9  # ... and the share at which no more are tried
_BEYOND_THE_INTERVAL = 0.16  # of the draws. If more are clipped, one end of the interval is lost.


def ccf(continuum: LightCurve, line: LightCurve, lags: ArrayLike) -> Array:
    """The interpolated cross-correlation function (Gaskell & Peterson 1987).

    Each curve in turn is interpolated to the other's shifted epochs, and the two values of
    Pearson's r are averaged. Each uses the overlapping points alone, ends included. Epochs closer
    than a millionth of the lag range are averaged first.

    Args:
        continuum: The driving light curve. Its errors are not used, so times and fluxes will do.
        line: Its echo.
        lags: Every lag in days, in any order and at any spacing.

    Returns:
        r at each lag; NaN where the curves do not overlap.
    """
    wanted = np.asarray(in_days(lags), dtype=float)
    if not (0 < wanted.size <= MAX_LAGS and np.isfinite(wanted).all()):
        raise InputError(f"lags must be 1 to {MAX_LAGS:,} finite numbers; check the lag grid")
    if isinstance(lags, tuple) and len(lags) == 3 and 0 < wanted[2] < wanted[1] > wanted[0]:
        warn("ccf takes these as three lags; for a range and a step, give np.arange(*lags)")
    grid, order = np.unique(wanted, return_inverse=True)
    r = Correlator(check_curve(continuum), check_curve(line).aligned(continuum), grid).observed()
    return r[order].reshape(wanted.shape)


def checked_step(pair: Pair, step: float | None) -> float:
    """The default step, or the user's if it gives a grid that can be used."""
    step = default_step(*pair.curves, pair.lags) if step is None else in_days(step)
    lag_grid(pair.lags, step)
    return step


def lag_grid(lags: Range, step: float) -> Array:
    check_positive(step=step)
    count = np.floor((lags[1] - lags[0]) / step + 1e-6) + 1
    if not 3 <= count <= MAX_LAGS:
        raise InputError(
            f"a step of {step:g} d gives {count:,.0f} lags; choose one that gives 3 to {MAX_LAGS:,}"
        )
    return lags[0] + step * np.arange(count)


def iccf(
    continuum: LightCurve,
    line: LightCurve,
    *,
    lags: Range | None = None,
    step: float | None = None,
    draws: int = 8000,
    resampling: str = "FR/RSS",
    threshold: float = 0.8,
    min_r: float = 0.5,
    keep_clipped: bool = False,
    seed: Seed = 0,
) -> CrossCorrelation:
    """The ICCF's centroid and peak, with Monte Carlo errors (Peterson et al. 1998, 2004).

    Args:
        continuum: The driving light curve.
        line: Its echo.
        lags: ``(min, max)`` in days. With these it is PyCCF's method, and nothing more. By default
            the range is that of :func:`fit_lag`, stretched if that is needed to hold the peak, and
            a centroid that the echo does not set is withheld. For curves too long for that
            range, it is the stretch over which binned copies of them correlate.
        step: The grid's spacing in days. By default, about a tenth of the cadence.
        draws: The number of Monte Carlo draws.
        resampling: ``"RSS"`` picks epochs with replacement and keeps the distinct ones. ``"FR"``
            adds Gaussian noise. ``"FR/RSS"`` does both, dividing the error of an epoch that was
            picked n times by the square root of n.
        threshold: The centroid is the r-weighted mean lag over the unbroken run of r above
            ``threshold * r_peak``.
        min_r: A draw fails unless its r_peak exceeds this.
        keep_clipped: Keep draws whose run reaches the end of the range. Their centroids are
            biased; by default they fail.
        seed: Fixes the random numbers. None draws a new one.

    Returns:
        A :class:`CrossCorrelation`, whose ``centroid`` and ``peak`` are in days.

    Warns:
        RmlibWarning: If under 2% of the draws pass, which leaves the estimates empty, or if the
            centroid is withheld.
    """
    made = Draws(draws, min_r, resampling, threshold, keep_clipped)
    pair = searched_pair(continuum, line, lags)
    pair = within_reach(pair) if lags is None else pair
    found = cross_correlate(pair, step, made, generator(seed), stretch=lags is None)
    check_clocks(pair.curves, (found.centroid.high - found.centroid.low) / 2)
    if not found.peak.samples.size:
        weak = found.failed if keep_clipped else found.failed - found.clipped
        warn(
            f"{'all' if found.failed == draws else 'nearly all'} {draws} ICCF draws failed: "
            f"{found.clipped} are clipped by the lag range (widen it) and "
            f"{weak} never reach r = {min_r}",
        )
    elif lags is None:
        found = vetted(found, pair)
        if found.no_centroid:
            warn(f"there is no centroid, because {found.no_centroid}; use the peak, or detrend")
    return found


def vetted(found: CrossCorrelation, pair: Pair) -> CrossCorrelation:
    """The correlation, without its centroid unless an echo sets that."""
    broad = np.count_nonzero(found.r > 0.8 * found.r_max) * (found.lags[1] - found.lags[0])
    if broad > common_span(*pair.curves) / 2:
        return found._withheld(
            f"a trend sets it: the correlation is near its peak over {broad:.3g} d of lags"
        )
    if found.clipped > _BEYOND_THE_INTERVAL * found.draws:
        share = found.clipped / found.draws
        return found._withheld(f"the range of lags cuts off the peak in {share:.0%} of the draws")
    if found.failed > found.draws / 2:
        return found._withheld(f"the correlation is too weak in {found.failed:,} of the draws")
    return found


def within_reach(pair: Pair) -> Pair:
    """The pair, with a range that is too large to sweep cut to where binned curves correlate."""
    continuum, line = pair.curves
    lags = pair.lags
    epochs = _COARSE_EPOCHS
    too_many = count_crossings(continuum.time, line.time, lags) > MAX_CROSSINGS
    while too_many and epochs < 4 * max(len(continuum), len(line)):
        coarse = binned(continuum, epochs), binned(line, epochs)
        length = max(curve.cadence for curve in coarse)
        if count_crossings(coarse[0].time, coarse[1].time, lags) > MAX_CROSSINGS:
            break  # No lag stands out, and the ICCF will ask for a range.
        grid = np.linspace(*lags, _COARSE_LAGS)
        r = Correlator(*coarse, grid).pilot(blocks=6)
        low, *_, high = np.concatenate([grid[near] for near in near_the_peak(r, 0.8)])
        spare = (high - low) / 2 + 2 * length
        low, high = (round(float(x), decimals(spare)) for x in (low - spare, high + spare))
        lags = (max(lags[0], low), min(lags[1], high))
        epochs = 4 * epochs
    if lags != pair.lags:
        warn(
            f"the curves are too long to search {pair.lags[0]:g} to {pair.lags[1]:g} d in full; "
            f"binned, they correlate best within {lags[0]:g} to {lags[1]:g} d, which is used"
        )
    return pair._replace(lags=lags)


def _holding_the_peak(pair: Pair, step: float, draws: Draws) -> Range:
    """The range, stretched towards an overlap of a third where the peak's run is clipped."""
    continuum, line = pair.curves
    low, high = pair.lags
    rng = generator(0)
    earliest, latest = overlapping_lags(continuum, line, 1 / 3)
    room = np.clip([low - earliest, latest - high], 0, (high - low) / 2)
    best = 0.0
    ends = (low, high)
    for stretches in _STRETCHES:
        below, above = step * np.round(room * stretches / step)
        try:
            correlator = Correlator(continuum, line, lag_grid((low - below, high + above), step))
        except InputError:  # too large to stretch
            break
        r_peak, peak, _, clipped = correlator(draw_seeds(64, rng), draws.threshold)[0]
        strong = r_peak > draws.min_r
        # A peak out in the stretch rests on little overlap, and is no reason to stretch.
        passed = np.mean(strong & (clipped == 0) & (low < peak) & (peak < high))
        if passed > best + _BETTER:
            best = passed
            ends = (low - below, high + above)
        if best > _GOOD or np.count_nonzero(clipped[strong]) < 2:
            break
    return ends


def cross_correlate(
    pair: Pair, step: float | None, draws: Draws, rng: Rng, stretch: bool = False
) -> CrossCorrelation:
    step = checked_step(pair, step)
    is_stretched = stretch and not draws.keep_clipped
    grid = lag_grid(_holding_the_peak(pair, step, draws) if is_stretched else pair.lags, step)
    correlator = Correlator(pair.continuum, pair.line, grid, draws.resampling)
    r_peak, peak, centroid, clipped = simulate_peaks(correlator, draws.count, draws.threshold, rng)
    strong = r_peak > draws.min_r
    if stretch:  # The stretch is there to hold a peak's flanks. A peak out there is a fluke.
        strong &= np.abs(peak - np.mean(pair.lags)) <= (np.ptp(pair.lags) + step) / 2
    kept = strong & (draws.keep_clipped | (clipped == 0))
    counts = draws.count, int((~kept).sum()), int(np.count_nonzero(clipped[strong]))
    kept &= kept.mean() >= draws.least
    estimates = Estimate(centroid[kept]), Estimate(peak[kept])
    return CrossCorrelation(*estimates, grid, correlator.observed(), *counts)
