"""Transfer functions for :func:`rmlib.simulate`.

Each is a shape: given the mean lag and a width, it returns fine delays and their weights, with any
origin and any normalisation. :func:`response` places it so that its mean is the lag exactly. Any
such function will do::

    def exponential(lag, width):
        delays = np.linspace(0, 10 * width, 2000)
        return delays, np.exp(-delays / width)
"""

from ._simulation.transfer import (
    DoubleExponential,
    FlatRegion,
    Forward,
    Isosceles,
    LongTail,
    Ring,
    ThickShell,
    ThinDisc,
    TopHat,
    TwoPeaks,
    response,
)
from ._simulation.transfer import Transfer as Transfer

__all__ = [
    "DoubleExponential",
    "FlatRegion",
    "Forward",
    "Isosceles",
    "LongTail",
    "Ring",
    "ThickShell",
    "ThinDisc",
    "TopHat",
    "TwoPeaks",
    "response",
]
