"""The interpolated cross-correlation function, with the conventions of PyCCF."""

import numpy as np
from numpy.typing import ArrayLike

from .._basics import Array, Estimate, Range, Seed, decimals, generator, in_days
from .._cleaning import calibrated_pair, on_one_scale
from .._curves import LightCurve, Pair, binned, check_curve, default_step
from .._io import Curve
from .._problems import Cause, InputError, check_choice, check_count, check_positive, warn
from .._results import CrossCorrelation
from .correlator import (
    MAX_CROSSINGS,
    Correlator,
    count_crossings,
    draw_seeds,
    near_the_peak,
    simulate_peaks,
)

MAX_LAGS = 200_000
_COARSE_EPOCHS = 1000  # in the first binned copies of curves that are too long to sweep
_COARSE_LAGS = 4000
# How far to stretch the range below and above, in halves of its length, in the order tried.
_STRETCHES = (0, 0), (0, 0.5), (0.5, 0), (0.5, 0.5), (0, 1), (1, 0), (1, 1)
_BETTER = 0.1  # the further share of draws that must pass for a stretch to be taken ...
_GOOD = 0.9  # ... and the share at which no more are tried
_HANDFUL = 0.02  # of the draws. So few that pass are flukes, and say nothing of the lag.


def _has_no_errors(curve: Curve) -> bool:
    is_two = isinstance(curve, tuple | list | np.ndarray) and len(curve) == 2
    return is_two and np.ndim(curve[0]) == 1


def ccf(continuum: Curve, line: Curve, lags: ArrayLike) -> Array:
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
    continuum, line = (
        LightCurve(c[0], c[1], 1.0) if _has_no_errors(c) else c for c in (continuum, line)
    )
    grid, order = np.unique(wanted, return_inverse=True)
    first = check_curve(on_one_scale(continuum))
    r = Correlator(first, check_curve(on_one_scale(line)).aligned(first), grid).observed()
    return r[order].reshape(wanted.shape)


def check_draws(draws: int) -> None:
    check_count("draws", draws, 1, 10_000_000)


def lag_grid(lags: Range, step: float) -> Array:
    check_positive(step=step)
    count = np.floor((lags[1] - lags[0]) / step + 1e-6) + 1
    if not 3 <= count <= MAX_LAGS:
        raise InputError(
            f"a step of {step:g} d gives {count:,.0f} lags; choose one that gives 3 to {MAX_LAGS:,}"
        )
    return lags[0] + step * np.arange(count)


def iccf(
    continuum: Curve,
    line: Curve,
    *,
    lags: Range | None = None,
    step: float | None = None,
    draws: int = 8000,
    resampling: str = "FR/RSS",
    threshold: float = 0.8,
    min_r: float = 0.5,
    keep_clipped: bool = False,
    seed: Seed = None,
) -> CrossCorrelation:
    """The ICCF's centroid and peak, with Monte Carlo errors (Peterson et al. 1998, 2004).

    Args:
        continuum: The driving light curve.
        line: Its echo.
        lags: ``(min, max)`` in days. By default, a third of the span either way, or up to
            two thirds if that is needed to hold the peak. For curves too long for that, the
            stretch over which binned copies of them correlate.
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
        seed: Makes the result repeatable.

    Returns:
        A :class:`CrossCorrelation`, whose ``centroid`` and ``peak`` are in days.

    Warns:
        RmlibWarning: If under 2% of the draws pass, which leaves the estimates empty.
    """
    pair = calibrated_pair(continuum, line, lags)
    pair = within_reach(pair) if lags is None else pair
    check_choice("resampling", resampling, ("FR/RSS", "FR", "RSS"))
    if not 0 < threshold < 1:
        raise InputError(f"threshold is {threshold}; give a value between 0 and 1")
    found = cross_correlate(
        pair,
        step,
        draws,
        min_r,
        generator(seed),
        lags is None,
        resampling=resampling,
        threshold=threshold,
        keep_clipped=keep_clipped,
    )
    if not found.peak.samples.size:
        weak = found.failed if keep_clipped else found.failed - found.clipped
        warn(
            f"{'all' if found.failed == draws else 'nearly all'} {draws} ICCF draws failed: "
            f"{found.clipped} are clipped by the lag range (widen it) and "
            f"{weak} never reach r = {min_r}",
            cause=Cause.CROSS_CHECK,
        )
    return found


def check_min_r(min_r: float) -> None:
    if not 0 <= min_r < 1:
        raise InputError(f"min_r is {min_r}; give a value from 0 to under 1")


def within_reach(pair: Pair) -> Pair:
    """The pair, with a range that is too large to sweep cut to where binned curves correlate."""
    continuum, line, lags = pair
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


def _holding_the_peak(pair: Pair, step: float, threshold: float, min_r: float) -> Range:
    """The range, stretched by up to its own half on each side where the peak's run is clipped."""
    continuum, line, (low, high) = pair
    rng = generator(0)
    reach = (high - low) / 2
    best = 0.0
    ends = (low, high)
    for stretches in _STRETCHES:
        below, above = (step * round(reach * stretch / step) for stretch in stretches)
        try:
            correlator = Correlator(continuum, line, lag_grid((low - below, high + above), step))
        except InputError:  # too large to stretch
            break
        r_peak, peak, _, clipped = correlator(draw_seeds(64, rng), threshold)[0]
        # A peak out in the stretch rests on little overlap, and is no reason to stretch.
        passed = np.mean((r_peak > min_r) & (clipped == 0) & (low < peak) & (peak < high))
        if passed > best + _BETTER:
            best = passed
            ends = (low - below, high + above)
        if best > _GOOD or np.count_nonzero(clipped[r_peak > min_r]) < 2:
            break
    return ends


def cross_correlate(
    pair: Pair,
    step: float | None,
    draws: int,
    min_r: float,
    rng: np.random.Generator,
    stretch: bool,
    *,
    resampling: str = "FR/RSS",
    threshold: float = 0.8,
    keep_clipped: bool = False,
) -> CrossCorrelation:
    check_draws(draws)
    check_min_r(min_r)
    step = default_step(*pair) if step is None else in_days(step)
    grid = lag_grid(pair.lags, step)
    if stretch and not keep_clipped:
        grid = lag_grid(_holding_the_peak(pair, step, threshold, min_r), step)
    correlator = Correlator(pair.continuum, pair.line, grid, resampling)
    r_peak, peak, centroid, clipped = simulate_peaks(correlator, draws, threshold, rng)
    strong = r_peak > min_r
    kept = strong & (keep_clipped | (clipped == 0))
    failed = int((~kept).sum())
    cut_short = int(np.count_nonzero(clipped[strong]))
    kept &= kept.mean() >= _HANDFUL
    estimates = Estimate(centroid[kept]), Estimate(peak[kept])
    return CrossCorrelation(*estimates, grid, correlator.observed(), draws, failed, cut_short)
