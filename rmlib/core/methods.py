"""The paper's estimators, as a trial applies them. Each turns a pair into one row of numbers."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..base.arguments import Rng
from ..base.checks import InputError, check_choice, warn
from .campaign import Campaign
from .curves import LightCurve
from .estimate import Estimate, lag_columns, lag_values
from .fit import MOST_STEPS, Effort, Problem
from .iccf import iccf
from .model import Model, as_model
from .pair import check_pair
from .simulation import Simulation

OWN = "own"  # the columns of a user's estimator, whose name could be that of another column


class Method:
    """Any way to measure a simulated pair.

    Attributes:
        name: Names its file of rows.
    """

    name: str

    @property
    def stream(self) -> str:
        """Seeds its random numbers. That of the standard model is as in the stored rows."""
        return "posterior" if self.name == "standard" else self.name

    @property
    def columns(self) -> list[str]:
        return lag_columns(self.name)

    def settings(self) -> dict[str, Any]:
        """All that its rows depend on, as plain values."""
        return {"method": repr(self)}

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        raise NotImplementedError


def observed(pair: Simulation, detrend: int = 0) -> list[LightCurve]:
    """The pair's curves without their labels, since simulated telescopes need no calibration."""
    curves = [pair.continuum.unlabelled(), pair.line.unlabelled()]
    return [curve.detrended(int(detrend)) for curve in curves] if detrend else curves


@dataclass(frozen=True)
class Fit(Method):
    """The mean lag of a model. ``tau``, ``width`` and ``scale`` fix a parameter at that multiple of
    its true value, and ``detrend`` subtracts a straight line."""

    name: str = "standard"
    model: Model | str = "standard"
    tau: float | None = 1
    width: float | None = None
    scale: float | None = None
    trend: tuple[int, int] = (0, 0)
    detrend: bool = False
    effective_samples: int = 300
    held: ClassVar[dict[str, float]] = {}

    @property
    def columns(self) -> list[str]:
        return [*lag_columns(self.name), "effective_samples"]

    def fixed(self, campaign: Campaign) -> dict[str, float]:
        factors = {"tau": self.tau, "width": self.width, "scale": self.scale}
        return {name: f * getattr(campaign, name) for name, f in factors.items() if f} | self.held

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        continuum, line = observed(pair, self.detrend)
        checked = check_pair(continuum, line, campaign.lags)
        problem = Problem(as_model(self.model), checked, self.fixed(campaign), trend=self.trend)
        chain = problem.chain(Effort(self.effective_samples, MOST_STEPS), rng)
        if chain.effective < self.effective_samples:
            warn(f"the {problem.model.name} posterior has not converged")
        lags = Estimate(problem.prior.points(chain.z)["lag"].ravel())
        return [*lag_values(lags), int(chain.effective)]


@dataclass(frozen=True)
class ScaledFit(Fit):
    """The robust model without its background, which leaves the free error scales."""

    model: str = "robust"
    held: ClassVar[dict[str, float]] = {"background_sigma": 0, "background_tau": 1}


@dataclass(frozen=True)
class Correlate(Method):
    """``iccf``, on the campaign's grid of lags."""

    draws: int = 8000
    resampling: str = "FR/RSS"
    detrend: int = False  # the degree, or True for a straight line
    keep_clipped: bool = False
    name = "iccf"

    @property
    def columns(self) -> list[str]:
        return [*lag_columns("centroid", "peak"), "failed_draws", "clipped_draws"]

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        continuum, line = observed(pair, self.detrend)
        found = iccf(
            continuum,
            line,
            lags=campaign.lags,
            step=campaign.step,
            draws=self.draws,
            resampling=self.resampling,
            keep_clipped=self.keep_clipped,
            seed=rng,
        )
        return [*lag_values(found.centroid, found.peak), found.failed, found.clipped]


@dataclass(frozen=True, eq=False)
class Own(Method):
    """A user's function from two curves to anything with ``lag``, ``low`` and ``high``."""

    name: str
    function: Callable[..., Any]

    @property
    def columns(self) -> list[str]:
        return lag_columns(OWN)

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        try:
            lag, low, high = values = lag_values(self.function(pair.continuum, pair.line))
        except SystemExit as ending:  # as a script that was never meant to be called may
            raise ValueError(f"{self.name} called sys.exit({ending.code})") from None
        if not np.isfinite(values).all():
            raise ValueError(f"{self.name} gave no finite lag and interval")
        if not low <= lag <= high:
            raise ValueError(f"{self.name} must give the interval's ends, with low <= lag <= high")
        return values


def methods_for(estimators: Any, built_in: Mapping[str, Method]) -> dict[str, Method]:
    """The method behind each estimator, from names, functions, and mappings of names to those."""
    named: list[tuple[str, Method]] = []
    for each in estimators if isinstance(estimators, list | tuple) else [estimators]:
        if isinstance(each, str):
            check_choice("estimator", each, built_in)
            named.append((each, built_in[each]))
            continue
        own = each if isinstance(each, Mapping) else {getattr(each, "__name__", OWN): each}
        if not all(map(callable, own.values())):
            raise InputError('give estimators as {"name": function}, each of two curves')
        named += [(str(name), Own(str(name), function)) for name, function in own.items()]
    if not named:
        raise InputError('there are no estimators; give names, or {"name": function}')
    for name, count in Counter(name for name, _ in dict.fromkeys(named)).items():
        if count > 1:
            raise InputError(f"two estimators have one name, {name}; give each its own")
    return dict(named)
