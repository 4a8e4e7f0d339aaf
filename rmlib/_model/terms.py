"""The covariances that a part may add to one curve.

They are celerite's terms (Foreman-Mackey et al. 2017). celerite2's own classes hold one set of
parameters, whereas each field here may be an array with an element for each set.
"""

import math
from typing import Any, NamedTuple

from .._basics import Array

# With dt the time between two points, and u, v and a rate c, a term's covariance is
#     REAL, COMPLEX:  Re[u v exp(-c dt)]
#     MATERN:         u v (1 + c dt) exp(-c dt)
REAL, COMPLEX, MATERN = range(3)


class Exponential(NamedTuple):
    r"""A damped random walk: :math:`\sigma^2 e^{-\Delta t / \tau}`."""

    sigma: Array | float
    tau: Array | float

    def _rate(self) -> tuple[int, Any]:
        return REAL, 1 / self.tau


class Matern32(NamedTuple):
    r"""A smooth wander: :math:`\sigma^2 (1 + x) e^{-x}`, where :math:`x = \sqrt3\Delta t/\tau`."""

    sigma: Array | float
    tau: Array | float

    def _rate(self) -> tuple[int, Any]:
        return MATERN, math.sqrt(3) / self.tau


class Oscillation(NamedTuple):
    r"""A wave that keeps its phase for about ``tau``:
    :math:`\sigma^2 e^{-\Delta t / \tau} \cos(2 \pi \Delta t / {\rm period})`."""

    sigma: Array | float
    tau: Array | float
    period: Array | float

    def _rate(self) -> tuple[int, Any]:
        return COMPLEX, 1 / self.tau + 2j * math.pi / self.period


Term = Exponential | Matern32 | Oscillation
