"""The parts of a lag's posterior onto which no climb from a peak leads.

Each is reached by holding some parameters there, and climbing in the others.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._curves.lightcurve import Array
from .._model.joint import shape_of
from .._model.priors import Prior
from .._model.responses import NO_TAIL, TAIL
from .._sampling.peaks import FIRST_WIDTH, NEGLIGIBLE, Density, Peaks, climb, highest, join, select

_WIDTH = 0.4  # in z, of the parameter that switches a part off
_LONG_TAIL = 0.3, 0.9  # z of its share, which is then a half, and of its time
_NO_ECHO = -4  # z of the scale, while the plateau with no echo is climbed ...
_WEAK_ECHO = -1.4  # ... and at its middle, where the scale is about the curves' own ratio


class _Plateau(NamedTuple):
    """Each field but the last has one row, over the coordinates."""

    start: Array
    held: np.ndarray
    middle: Array  # of the plateau, in the held coordinates
    width: Array  # of the plateau in those, and a first guess in the others
    penalty: float = 0  # how much higher ln p is at the middle, as far as the prior goes


def _without_tail(prior: Prior, peaks: Peaks) -> _Plateau | None:
    """The best response that is all core."""
    share = prior.among("tail_share")
    if not share.any() or (peaks.z[:, share] < ndtri(NO_TAIL)).any():
        return None
    tail = prior.among(*TAIL)
    z, width, _ = highest(peaks)
    z[:, tail] = 0
    z[:, share] = ndtri(NO_TAIL / 2)
    width[:, tail] = 1
    width[:, share] = _WIDTH
    # The continuum's own parameters do not care what the tail is.
    return _Plateau(z, tail | prior.among(*prior.model._shared), z, width)


def _with_long_tail(prior: Prior, peaks: Peaks) -> _Plateau | None:
    """The best response with a long tail. That can stand in for a slow background, but only if the
    scale and both of theirs change at once."""
    if not {"tail_share", "tail_time", "scale", "background_sigma"} <= set(prior.free):
        return None
    tail = prior.among("tail_share", "tail_time")
    shared = prior.among(*prior.model._shared)
    z, width, _ = highest(peaks)
    z[:, tail] = _LONG_TAIL
    width[:, ~shared] = np.maximum(width[:, ~shared], FIRST_WIDTH)
    width[:, tail] = _WIDTH
    return _Plateau(z, tail | shared, z, width)


def _without_echo(prior: Prior, peaks: Peaks) -> _Plateau | None:
    """The background is the whole line. A smeared echo can hide there at any lag."""
    if not {"scale", "background_sigma"} <= set(prior.free):
        return None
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
    return _Plateau(z, echo, middle, width, penalty=0.5 * (z[:, echo] ** 2).sum() - 1)


def with_plateaus(density: Density, prior: Prior, peaks: Peaks) -> Peaks:
    """Add those that hold much probability, as wide peaks."""
    kinds = _without_tail, _with_long_tail, _without_echo
    plateaus = [plateau for kind in kinds if (plateau := kind(prior, peaks))]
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
