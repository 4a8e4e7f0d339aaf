"""The variations that drive both curves."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from .._curves import LightCurve
from .drw import fit_drw, tau_range
from .parameters import LogUniform, Parameter, Setup, Uniform, Values
from .part import Part

_SIGMA_RANGE = 30  # the factor either way about the continuum's best fit

_best_walk = lru_cache(4)(fit_drw)  # Every model of a pair asks for its continuum's.


def _walk_priors(curve: LightCurve, tau: float | None) -> dict[str, Uniform]:
    best = _best_walk(curve, tau=tau)
    return {
        "sigma": LogUniform(best.sigma / _SIGMA_RANGE, best.sigma * _SIGMA_RANGE, best.sigma),
        "tau": LogUniform(*tau_range(curve), start=best.tau),
    }


class DampedRandomWalk(Part):
    r"""The driver with the covariance :math:`\sigma^2 e^{-|\Delta t| / \tau}`.

    Every driver is this walk, or a subclass that smooths it by listing further times among its
    ``parameters`` and giving their ``priors``. A driver can have no ``terms``.

    Attributes:
        time_scales: The names of ``tau`` and then of any further times. The walk is smoothed by an
            exponential of unit area for each of those. List them only if you override ``link``.
    """

    curve = "continuum"
    parameters: tuple[Parameter, ...] = (Parameter("sigma", "flux"), Parameter("tau", "d"))
    time_scales: tuple[str, ...] = ("tau",)

    @property
    def _time_scales(self) -> tuple[str, ...]:
        if type(self).link is not DampedRandomWalk.link:  # It may have another use for a time.
            return self.time_scales
        in_days = (parameter.name for parameter in self.parameters if parameter.unit == "d")
        return tuple(dict.fromkeys([*self.time_scales, *in_days]))

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        return _walk_priors(setup.continuum, setup.tau)

    def link(self, p: Values, z: Values, priors: Mapping[str, Uniform]) -> None:
        # sigma's bounds follow sqrt(tau), along the ridge that the data leave free.
        if "sigma" in priors and "tau" in priors:
            p["sigma"][:] *= np.sqrt(p["tau"] / priors["tau"].start)


class SmoothedWalk(DampedRandomWalk):
    """A damped random walk that is smooth on times shorter than ``smoothing_time``.

    Real continua have less fast variation than a walk (Mushotzky et al. 2011). ``sigma`` is the
    walk's amplitude before the smoothing. At the short end of its prior, this is the plain walk.
    """

    parameters = (*DampedRandomWalk.parameters, Parameter("smoothing_time", "d"))
    time_scales = ("tau", "smoothing_time")

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        cadence = setup.continuum.cadence
        smoothing = LogUniform(cadence / 30, setup.continuum.span / 10, start=cadence / 8)
        return super().priors(setup) | {"smoothing_time": smoothing}
