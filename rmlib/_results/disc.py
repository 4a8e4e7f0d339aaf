"""The posterior of an accretion disc."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from .._basics import Array, Estimate, Quantity, in_angstroms
from .._curves import LightCurve
from .._model import SLOPES
from .._problems import Cause, Caution
from .composite import Composite
from .posterior import Posterior, about_lines
from .result import Row, row

_AT_BOUND = 0.05  # of the slope's prior ...
_PINNED = 0.1  # ... where this share of the samples means that it is pinned there
_DISAGREE = 0.03  # the share of a band's free lags that reach the disc's 68% interval


@dataclass(frozen=True, eq=False, repr=False)
class Disc(Composite):
    """What :func:`fit_disc` returns. The lists run over the bands after the first.

    Attributes:
        size: In light days at the first wavelength, in the observed frame. It has a median
            ``value``, with ``low``, ``high`` and ``samples``.
        slope: The same.
        wavelengths: Of all the bands fitted.
        bands: Each band's :class:`Posterior` under the disc model.
        free: Each band's lag when it is fitted on its own.
    """

    size: Estimate
    slope: Estimate
    wavelengths: Array
    bands: list[Posterior]
    free: list[Estimate]

    @property
    def curves(self) -> tuple[LightCurve, ...]:
        """The bands that were fitted, with the driver first."""
        return self.bands[0].curves[0], *(band.curves[1] for band in self.bands)

    @property
    def thin_size(self) -> Quantity:
        """The size in light days of the thin disc, of slope 4/3, nearest to the bands' lags.

        Papers usually quote this one, since a free slope trades against ``size``.
        """
        shape = (self.wavelengths[1:] / self.wavelengths[0]) ** (4 / 3) - 1
        weights = shape / np.array([free.high - free.low for free in self.free]) ** 2
        sizes = weights @ [band.samples for band in self.bands] / (weights @ shape)
        return Quantity(sizes, "size", "light days")

    @property
    def chain(self) -> dict[str, Array]:
        """The samples of the size and the slope, as for a :class:`Posterior`."""
        walkers = len(self.bands[0].chain["lag"])
        return {name: x.reshape(-1, walkers).T for name, (x, _) in self._columns().items()}

    @property
    def _fits(self) -> list[Posterior]:
        return self.bands

    def _cautions(self) -> list[Caution]:
        each = map(self._about_band, self.bands, self.free)
        return [*self._about_the_disc(), *chain.from_iterable(each), *about_lines(self.bands)]

    def _about_the_disc(self) -> Iterator[Caution]:
        if self.size.lag < 0:
            yield Caution(
                Cause.RANGE,
                "The size is negative, so the redder bands lead. Check the order of the "
                "wavelengths, and the lag range.",
            )
        from_ends = np.abs(self.slope.samples[:, None] - SLOPES).min(axis=1)
        if np.ptp(self.slope.samples) and np.mean(from_ends < _AT_BOUND) > _PINNED:
            yield Caution(
                Cause.RANGE,
                f"The slope is at the edge of its range, {SLOPES[0]:g} to {SLOPES[1]:g}. The lags "
                "do not rise with wavelength as a disc's do.",
            )

    @staticmethod
    def _about_band(band: Posterior, free: Estimate) -> Iterator[Caution]:
        if min(np.mean(free.samples < band.high), np.mean(free.samples > band.low)) < _DISAGREE:
            yield Caution(
                Cause.MISFIT,
                f"The disc gives {band.curves[1].name} a lag of {band.lag:.3g} d, but on its "
                f"own it has {free.lag:.3g} d. Check its wavelength, or exclude it.",
            )

    def lag_at(self, wavelengths: ArrayLike) -> Array:
        """The disc's lag at any wavelengths, for each sample.

        Args:
            wavelengths: In the unit of the fitted ones.

        Returns:
            Days behind the first band, of shape (samples, wavelengths).
        """
        ratios = np.ravel(in_angstroms(wavelengths)) / self.wavelengths[0]
        return self.size.samples[:, None] * (ratios ** self.slope.samples[:, None] - 1)

    def _rows(self) -> list[Row]:
        rows = [row("size", self.size, "light days"), row("slope", self.slope, "")]
        for wavelength, band in zip(self.wavelengths[1:], self.bands, strict=True):
            rows.append(row(f"lag at {wavelength:g}", band))
        return rows

    def _columns(self) -> dict[str, tuple[Array, str]]:
        return {"size": (self.size.samples, "light days"), "slope": (self.slope.samples, "")}

    def __repr__(self) -> str:
        return f"<Disc of {len(self.wavelengths)} bands: {self.size}, {self.slope}>"
