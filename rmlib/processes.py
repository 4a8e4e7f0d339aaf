"""Where the noiseless continuum of :func:`rmlib.simulate` comes from.

A source is any function of (campaign, grid, rng) that returns the continuum on that fine, regular
grid of times. :func:`drw` and :func:`kepler` make celerite2 terms.
"""

from ._model.drw import drw
from ._simulation.gaussian import kepler
from ._simulation.processes import (
    Constrained,
    FlatWindow,
    FromSpectrum,
    FromTerm,
    KeplerProcess,
    KeplerScatter,
    Steepened,
    Unconstrained,
    Window,
)
from ._simulation.processes import Source as Source

__all__ = [
    "Constrained",
    "FlatWindow",
    "FromSpectrum",
    "FromTerm",
    "KeplerProcess",
    "KeplerScatter",
    "Steepened",
    "Unconstrained",
    "Window",
    "drw",
    "kepler",
]
