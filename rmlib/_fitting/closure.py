"""The delays between three or more images, which must add up."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from .._curves.pair import check_range
from .._io.reader import Curve, as_curve, is_one_curve
from .._problems import InputError
from .._progress import progress
from .._results.delay import Delay
from .._types import Range
from .delay import fit_delay, widened

Delays = dict[tuple[int, int], Delay]


def _closed(delays: Delays, images: int) -> Delays:
    """Widen the delays of each triangle that fails to close by more than its errors.

    With m = AB + BC - AC, each of the three gains the variance  (m^2 - their variances) / 3,  as
    nothing says which is at fault. A delay that is in several triangles gains the mean.
    """
    extra: dict[tuple[int, int], list[float]] = {pair: [] for pair in delays}
    worst = dict.fromkeys(delays, 0.0)
    for a, b, c in combinations(range(images), 3):
        sides = (a, b), (b, c), (a, c)
        miss = delays[a, b].lag + delays[b, c].lag - delays[a, c].lag
        variance = sum(((delays[side].high - delays[side].low) / 2) ** 2 for side in sides)
        for side in sides:
            extra[side].append(max(miss**2 - variance, 0) / 3)
            worst[side] = max(worst[side], abs(miss) / math.sqrt(variance))
    closed = {}
    for pair, delay in delays.items():
        error = math.sqrt(np.mean(extra[pair] or 0.0))
        closed[pair] = replace(widened(delay, error), misclosure=worst[pair])
    return closed


def fit_delays(images: Sequence[Curve], *, lags: Range | None = None, **options: Any) -> Delays:
    """The delay between every two images of a lensed quasar, checked against each other.

    The delays around any three images must add up to zero. Where they miss by more than their
    errors, those errors are widened to match. Where they miss by over 2.5 times as much, none of
    the three is ``reliable``.

    Args:
        images: The fluxes of each image.
        lags: The range for each delay after the first image. That between two others follows.
        **options: The other keywords of :func:`fit_delay`.

    Returns:
        A :class:`Delay` for each pair of indices ``(i, j)`` with i < j, positive if j is later.
    """
    if is_one_curve(images) or len(images) < 2:
        raise InputError("a delay needs two images or more; give a list of curves")
    curves = [as_curve(image) for image in images]
    between = None
    if lags is not None:
        low, high = check_range("the lag range", lags)
        between = low - high, high - low
    delays = {}
    for i, j in progress(list(combinations(range(len(curves)), 2)), "each pair"):
        delays[i, j] = fit_delay(curves[i], curves[j], lags=between if i else lags, **options)
    return _closed(delays, len(curves))
