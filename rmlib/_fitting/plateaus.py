"""The parts of a lag's posterior onto which no climb from a peak leads.

Each is reached by holding some parameters there, and climbing in the others.
"""

from typing import NamedTuple

import numpy as np

from .._basics import Array
from .._model import Plateau, Prior, shape_of
from .._sampling import FIRST_WIDTH, NEGLIGIBLE, Density, Peaks, climb, highest, join, select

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
