"""Draw resampled curves, and correlate them where it matters."""

from copy import copy

import numpy as np

from .._basics import Array, generator, progress
from .._curves import LightCurve
from .._lanes import LANES
from .._problems import InputError
from .crossings import find_crossings
from .knots import Knots, knots_of
from .sweep import ABOVE, BELOW, correlate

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
