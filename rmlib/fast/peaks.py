"""Climb to the peaks of a density."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..base.checks import Array
from ..base.workers import progress

Density = Callable[[Array], Array]  # ln p for rows of z

NEGLIGIBLE = 12.0  # in ln p
FIRST_WIDTH = 0.1  # in z, of a peak that has not been climbed

_MOST_STEPS = 30
_LONGEST_STEP = 6  # in widths
_TRIED = np.array([[0.3], [0.7], [1.0], [1.0]])  # shares of Newton's step; the last has momentum
_WIDTH_CHANGE = 0.2, 3  # the least and the greatest factor in one step
_SETTLED_GAIN = 0.1  # in ln p
_SETTLED_WIDTH = 0.7  # the change in its logarithm
_HOPE = 4  # A climb may yet gain so many times its last step's gain.
_FLOOR = 1e12  # in ln p below a peak, for a probe at which the density is zero
_FLATTEST = 0.03  # the least curvature along a ridge that is trusted, over that along the axes


class Peaks(NamedTuple):
    """Positions and 1-sigma widths in z, of shape (peaks, parameters), and ln p there."""

    z: Array
    width: Array
    log_prob: Array

    @property
    def log_mass(self) -> Array:
        return self.log_prob + np.log(self.width).sum(axis=1)


def climb(
    density: Density, starts: Peaks, rival: Array | float, held: np.ndarray | None = None
) -> Peaks:
    """Climb from all starts at once by Newton steps along the axes, giving up on any that will
    end far below another, or below the ln p of its ``rival``.

    ``held`` flags the coordinates that each start keeps. Such starts are no rivals of each other.

    Differences are taken over about one sigma. That steps over the kinks that the likelihood has
    wherever a window's edge passes an epoch, which stall a gradient method.
    """
    z, width, log_prob = (field.copy() for field in starts)
    size = z.shape[1]
    axes = np.vstack([np.eye(size), -np.eye(size)])
    free = np.ones(z.shape, bool) if held is None else ~held
    last_move = np.zeros_like(z)
    active = np.flatnonzero(np.isfinite(log_prob))
    for iteration in progress(range(_MOST_STEPS), "climbing"):
        if not active.size:
            break
        here = z[active, None]
        h = width[active]
        level = log_prob[active, None]

        # With f = ln p:  curvature = 2 f(z) - f(z + h) - f(z - h),
        #                 Newton's step = h (f(z + h) - f(z - h)) / (2 curvature)
        probes = here + h[:, None] * axes
        probed = np.tile(level, 2 * size)
        needed = np.tile(free[active], 2)
        probed[needed] = density(probes[needed])
        up, down = np.split(np.maximum(probed, level - _FLOOR), 2, axis=1)
        curvature = np.maximum(2 * level - up - down, 1e-3)
        step = h * np.clip((up - down) / (2 * curvature), -_LONGEST_STEP, _LONGEST_STEP)
        trials = here + step[:, None] * _TRIED
        trials[:, -1] += last_move[active]  # for ridges that lie across the axes
        tried = density(trials.reshape(-1, size)).reshape(len(active), -1)

        values = np.hstack([level, probed, tried])
        best = np.hstack([here, probes, trials])[np.arange(len(active)), values.argmax(axis=1)]
        gain = values.max(axis=1) - log_prob[active]
        last_move[active] = best - z[active]
        z[active] = best
        log_prob[active] = values.max(axis=1)
        width[active] = np.minimum(h * np.clip(curvature**-0.5, *_WIDTH_CHANGE), 1)

        width_change = np.abs(np.log(width[active] / h)).max(axis=1)
        finished = (gain < _SETTLED_GAIN) & (width_change < _SETTLED_WIDTH)
        if iteration > 0:
            best_rival = np.maximum(rival, log_prob.max() if held is None else log_prob)
            finished |= (log_prob - best_rival)[active] + _HOPE * gain < -NEGLIGIBLE
        active = active[~finished]
    return Peaks(z, width, log_prob)


def covariances(density: Density, peaks: Peaks, block: np.ndarray) -> Array:
    """The covariance of a block of coordinates about each peak, of shape (peaks, block, block).

    It comes from second differences over one width. With c(v) = 2 f(z) - f(z + v) - f(z - v), the
    curvature across two axes a and b is (c(a + b) - c(a) - c(b)) / 2.
    """
    count, size = peaks.z.shape
    axes = np.eye(size)[block]
    a, b = np.tril_indices(len(block))
    directions = np.maximum(axes[a], axes[b])  # each axis, and the diagonal between each two
    steps = np.vstack([np.zeros(size), directions, -directions])
    probes = peaks.z[:, None] + peaks.width[:, None] * steps
    level, probed = np.split(density(probes.reshape(-1, size)).reshape(count, -1), [1], axis=1)
    up, down = np.split(np.maximum(probed - level, -_FLOOR), 2, axis=1)
    c = np.empty((count, len(block), len(block)))
    c[:, a, b] = c[:, b, a] = -up - down
    along = np.einsum("kii->ki", c)
    across = (c - along[:, :, None] - along[:, None]) / 2

    # The climb has measured the widths, so only the tilts are taken from here. They are rough.
    norm = np.sqrt(np.maximum(along, 1))
    tilts = np.clip(across / _outer(norm), -1, 1)
    tilts[:, np.eye(len(block), dtype=bool)] = 1
    tilts = _with_eigenvalues(tilts, lambda values: np.maximum(np.abs(values), _FLATTEST))
    # In no direction is a peak wider than the prior, a unit normal.
    precision = tilts / _outer(peaks.width[:, block])
    return _with_eigenvalues(precision, lambda values: 1 / np.maximum(values, 1))


def _outer(rows: Array) -> Array:
    return rows[:, :, None] * rows[:, None]


def _with_eigenvalues(matrices: Array, change: Callable[[Array], Array]) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * change(values)[:, None]) @ vectors.swapaxes(1, 2)


def join(*groups: Peaks) -> Peaks:
    return Peaks(*map(np.concatenate, zip(*groups, strict=True)))


def select(peaks: Peaks, which: np.ndarray | list[int]) -> Peaks:
    return Peaks(*(field[which] for field in peaks))


def highest(peaks: Peaks) -> Peaks:
    return select(peaks, [int(peaks.log_prob.argmax())])


def extend(density: Density, peaks: Peaks, starts: Peaks) -> Peaks:
    """Climb from more points; then drop peaks that are negligible or repeat a weightier one."""
    if starts.log_prob.size:
        peaks = join(peaks, climb(density, starts, peaks.log_prob.max(initial=-np.inf)))
    mass = peaks.log_mass
    kept: list[int] = []
    for n in np.argsort(-mass):
        repeated = (np.abs(peaks.z[kept] - peaks.z[n]) < peaks.width[kept]).all(axis=1).any()
        if mass[n] >= mass.max() - NEGLIGIBLE and not repeated:
            kept.append(n)
    return select(peaks, kept)


def summit(density: Density, starts: Array, width: float = FIRST_WIDTH) -> Peaks:
    """The highest peak that is reached from these rows of z, with first steps of this width."""
    peaks = Peaks(starts, np.full_like(starts, width), density(starts))
    return highest(climb(density, peaks, -np.inf))
