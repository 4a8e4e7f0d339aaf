"""The result of the interpolated cross-correlation."""

from dataclasses import dataclass, field

import numpy as np

from .._basics import Array, Estimate


@dataclass(frozen=True, eq=False)
class CrossCorrelation:
    """What :func:`iccf` returns.

    Attributes:
        centroid: The distribution of centroids (CCCD), as an :class:`Estimate`.
        peak: The distribution of peaks (CCPD), from the same draws.
        lags: The lag grid in days.
        r: The correlation of the curves as observed, on that grid.
        draws: The number of draws made.
        failed: The number that were weak or clipped, and so left out.
        clipped: The number whose run around the peak reached the end of the range or overlap.
    """

    centroid: Estimate
    peak: Estimate
    lags: Array = field(repr=False)
    r: Array = field(repr=False)
    draws: int
    failed: int
    clipped: int

    @property
    def r_max(self) -> float:
        """The peak correlation of the curves as observed."""
        return float(np.nanmax(self.r))
