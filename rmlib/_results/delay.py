"""The posterior of a lens's delay, and whether it is reliable."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from .._curves import LightCurve
from .._problems import Cause, Caution
from .cautions import about_overlap
from .posterior import Posterior
from .telescopes import about_telescopes

_STRAYS = 0.01  # the most of the posterior that may lie over four errors from the median
_PRECISION = 0.1  # the largest error, as a share of the delay
_MISCLOSURE = 2.5  # errors, by which the delays around three images may fail to add up
_FAR = 4  # errors


@dataclass(frozen=True, eq=False, repr=False)
class Delay(Posterior):
    """What :func:`fit_delay` returns: a :class:`Posterior` of the delay.

    Its ``curves``, and so its predictions, are the logarithms of the two images' fluxes.

    Attributes:
        misclosure: From :func:`fit_delays`: the most by which this delay and those of a third image
            fail to add up, over their error before it was widened.
    """

    misclosure: float = field(default=0.0, kw_only=True)

    def _headline(self) -> list:
        return []

    def _doubts(self) -> Iterator[Caution]:
        error = (self.high - self.low) / 2
        strays = np.mean(np.abs(self.samples - self.lag) > _FAR * error)
        fitted = replace(self, samples=self.parameters["lag"])
        if strays > _STRAYS:
            yield Caution(Cause.ALIAS, f"{strays:.0%} of the posterior lies far from its peak.")
        if error > _PRECISION * abs(self.lag):
            yield Caution(Cause.IMPRECISE, f"The error is over {_PRECISION:.0%} of the delay.")
        if len(fitted.modes) > 1:
            yield Caution(Cause.ALIAS, "The posterior has several modes.")
        if fitted.at_edge:
            yield Caution(Cause.RANGE, "The delay is at the edge of the range.")
        if self.misclosure > _MISCLOSURE:
            yield Caution(
                Cause.CLOSURE,
                f"This delay and those of a third image fail to add up, by {self.misclosure:.1f} "
                "times their error, so the errors were widened.",
            )

    @staticmethod
    def _in_flux(curve: LightCurve) -> LightCurve:
        flux = np.exp(curve.flux)
        return curve._with(flux=flux, error=flux * curve.error)

    def _cautions(self) -> list[Caution]:
        fluxes = map(self._in_flux, self.curves)  # in which the telescopes were calibrated
        found = [*self._doubts(), *self._about_residuals(), *about_telescopes(*fluxes)]
        found += (
            about_overlap(self.curves[0], self.curves[1], self.modes[0].lag) if self.curves else []
        )
        if not self.converged:
            found.append(Caution(Cause.UNCONVERGED, "The lens posterior has not converged."))
        return found

    @property
    def doubts(self) -> list[str]:
        """Why the delay is not reliable, if it is not."""
        return [doubt.text for doubt in self._doubts()]

    @property
    def reliable(self) -> bool:
        """Whether the posterior is one peak, inside the range, and good to a tenth of the delay;
        and whether it adds up with any other images' delays."""
        return not self.doubts
