"""Figures of results. Each function returns a matplotlib Figure, and infers nothing.

Use ``matplotlib.style.use(STYLE)`` for the look of the book. Jupyter shows a figure that ends a
cell, and ``figure.savefig("name.pdf")`` keeps one. A name from a file is drawn only as plain text.
"""

from .figures import (
    curves,
    disc,
    distributions,
    intercalibration,
    lags,
    parameters,
    residuals,
    response,
)
from .papers import campaign, histograms
from .style import LOOKS, STYLE, inline, points

__all__ = [
    "LOOKS",
    "STYLE",
    "campaign",
    "curves",
    "disc",
    "distributions",
    "histograms",
    "inline",
    "intercalibration",
    "lags",
    "parameters",
    "points",
    "residuals",
    "response",
]
