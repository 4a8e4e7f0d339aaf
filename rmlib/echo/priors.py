"""Priors for several lines that share one driver, built from the prior of each pair."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from ..base.arguments import Array
from ..core.model import Prior, named, shape_of, table_of
from ..core.part import Points
from .responses import DiscEcho

SLOPES = 0.25, 4.0
_LEAST_STRETCH = 1e-3  # so that a band at the driver's own wavelength still has a width
_EVERY_LINE = -1


class JointPrior:
    """Each line keeps its own prior, but for the ``shared`` parameters.

    Attributes:
        size: The number of coordinates in z.
        columns: For each line, where its prior's coordinates lie in z.
        own: For each line, the columns that are its alone.
    """

    def __init__(self, priors: Sequence[Prior], shared: Sequence[str] = ()) -> None:
        self.priors = priors
        self.model = priors[0].model
        shared = [*self.model._shared, *shared]
        self._places: dict[tuple[str, int], int] = {}  # by the parameter's name and its line
        self.columns = []
        for n, prior in enumerate(priors):
            keys = [(name, _EVERY_LINE if name in shared else n) for name in prior.free]
            for key in keys:
                self._places.setdefault(key, len(self._places))
            self.columns.append(np.array([self._places[key] for key in keys]))
        self.size = len(self._places)
        self.own = []
        for n in range(len(priors)):
            self.own.append([column for (_, line), column in self._places.items() if line == n])

    def where(self, *names: str) -> list[int]:
        """The columns of z that hold these parameters."""
        return [column for (name, _), column in self._places.items() if name in names]

    def responses(self) -> list[list[int]]:
        """Groups of columns that move all the lines' responses at once."""
        return [self.where("lag")]

    def points(self, z: Array) -> Points:
        """Points of shape (sets, lines) from rows of z."""
        each = zip(self.priors, self.columns, strict=True)
        table = np.hstack([table_of(prior.points(z[:, columns])) for prior, columns in each])
        return named(self.model, table)


def _behind_the_first_band(points: Points, sizes: Array) -> None:
    """Reshape each band's response, since the band that drives it is itself an echo.

    Let the responses to the lamp be exponentials, of time T in the first band and ``size`` x T in
    another. Behind the first, that band is then a spike and a tail:

        (1 + s T) / (1 + s size T)  =  1 / size  +  (1 - 1 / size) / (1 + s size T)

    So a tail's time goes as the size, and it carries one share of every lag. Variances subtract.
    """
    last = points[:, -1:].copy()
    lags = np.abs((sizes - 1) / (sizes[:, -1:] - 1))
    variances = np.abs((sizes**2 - 1) / (sizes[:, -1:] ** 2 - 1))
    longer = sizes / sizes[:, -1:]
    points["tail_time"] = last["tail_time"] * longer
    points["tail_share"] = np.minimum(last["tail_share"] * lags / longer, 1)
    points["width"] = last["width"] * np.maximum(np.sqrt(variances), _LEAST_STRETCH)


class DiscPrior(JointPrior):
    """Every band has the last one's response, stretched in proportion to ``ratio ** slope - 1``.

    ``ratios`` are the wavelengths over the driver's. A free slope is uniform, and is the last of z.
    """

    def __init__(self, priors: Sequence[Prior], ratios: Array, slope: float | None) -> None:
        self._shape = shape_of(priors[0].model)
        super().__init__(priors, shared=self._shape)
        self._ratios = ratios
        self._slope = slope
        if slope is None:
            self.size += 1

    def responses(self) -> list[list[int]]:
        slope = [self.size - 1] if self._slope is None else []
        return [
            # A longer tail needs larger scales, so those also move with the response.
            self.where(*self._shape, "scale") + slope,
            self.where(*self._shape) + slope,
            self.where("lag") + slope,
        ]

    def slopes(self, z: Array) -> Array:
        if self._slope is None:
            return SLOPES[0] + np.ptp(SLOPES) * ndtr(z[:, -1])
        return np.full(len(z), float(self._slope))

    def radii(self, z: Array) -> Array:
        """Each band's lag over the disc's size, of shape (sets, bands)."""
        return self._ratios ** self.slopes(z)[:, None] - 1

    def points(self, z: Array) -> Points:
        points = super().points(z)
        radii = self.radii(z)
        stretch = radii / radii[:, -1:]
        for name in self._shape:
            last = points[name][:, -1:]
            if name == "lag":
                points[name] = last * stretch
            elif self.model.parameters[name].unit == "d":
                points[name] = last * np.maximum(np.abs(stretch), _LEAST_STRETCH)
            else:
                points[name] = last.copy()
        if isinstance(self.model.response, DiscEcho):
            _behind_the_first_band(points, radii + 1)
        return points
