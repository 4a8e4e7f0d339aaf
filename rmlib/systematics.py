"""Systematic errors for :func:`rmlib.simulate`.

Each changes the two tracks of a pair in place. Any such function will do::

    def moonlight(continuum, line, campaign, rng):
        line.noise += 2 * line.error * np.sin(2 * np.pi * line.time / 29.5)
"""

from ._simulation.systematics import (
    Background,
    CalibrationStep,
    CorrelatedNoise,
    DriftingResponse,
    Holiday,
    Outliers,
    RunOffsets,
    SameSign,
    Saturation,
    SharedErrors,
    Track,
    WanderingBackground,
    WrongErrors,
)
from ._simulation.systematics import Systematic as Systematic

__all__ = [
    "Background",
    "CalibrationStep",
    "CorrelatedNoise",
    "DriftingResponse",
    "Holiday",
    "Outliers",
    "RunOffsets",
    "SameSign",
    "Saturation",
    "SharedErrors",
    "Track",
    "WanderingBackground",
    "WrongErrors",
]
