"""Estimators as the study applies them. A method turns a pair into one row of numbers.

A row has ``NAME``, ``NAME_low`` and ``NAME_high`` for each estimator, and then diagnostics.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from .._basics import Rng, lag_columns, lag_values
from .._correlation.iccf import iccf
from .._correlation.zdcf import zdcf
from .._curves import LightCurve
from .._fitting import fit_lag
from .._model import Model
from .._problems import InputError, check_choice
from .._simulation.campaign import Campaign
from .._simulation.scenario import Simulation


def _on_one_scale(pair: Simulation) -> tuple[LightCurve, LightCurve]:
    """The pair without its labels, since simulated telescopes need no calibration."""
    return pair.continuum.unlabelled(), pair.line.unlabelled()


class Method(Protocol):
    @property
    def name(self) -> str:
        """Names the method's file and seeds its random numbers."""

    @property
    def columns(self) -> list[str]: ...

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]: ...


@dataclass(frozen=True)
class Fit:
    """``fit_lag``. ``tau``, ``width`` and ``scale`` fix a parameter at that multiple of its true
    value, ``widest`` caps the width at that many cadences, and ``detrend`` subtracts a line."""

    name: str = "posterior"
    model: Model | str = "standard"
    tau: float | None = 1
    width: float | None = None
    scale: float | None = None
    widest: float | None = None
    trend: tuple[int, int] = (0, 0)
    detrend: bool = False
    effective_samples: int = 300
    held: ClassVar[dict[str, float]] = {}

    @property
    def columns(self) -> list[str]:
        columns = [*lag_columns(self.name), "effective_samples"]
        if self.name == "flexible":
            columns += ["tail_bounded", "lower_limit", "outliers", "misfit"]
            columns += ["true_median", *lag_columns("median")]
        return columns

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        factors = {"tau": self.tau, "width": self.width, "scale": self.scale}
        posterior = fit_lag(
            *(c.detrended() if self.detrend else c for c in (pair.continuum, pair.line)),
            lags=campaign.lags,
            model=self.model,
            fixed={name: f * getattr(campaign, name) for name, f in factors.items() if f}
            | self.held,
            widths=(0, self.widest * pair.line.cadence) if self.widest else None,
            trend=self.trend,
            effective_samples=self.effective_samples,
            seed=rng,
        )
        values = [*lag_values(posterior), int(posterior.effective_samples)]
        if self.name == "flexible":
            values.append(int(posterior.tail_bounded))
            values.append(int(posterior.lower_limit))
            values.append(sum(int(flags.sum()) for flags in posterior.outliers))
            values.append(len(posterior._misfits))
            values += [pair.median_lag, *lag_values(posterior.median_lag)]
        return values


@dataclass(frozen=True)
class ScaledFit(Fit):
    """The robust model without its background, which leaves the free error scales."""

    model: str = "robust"
    held: ClassVar[dict[str, float]] = {"background_sigma": 0, "background_tau": 1}


@dataclass(frozen=True)
class Correlate:
    """``iccf``, with a step of ``coarsen`` times the campaign's."""

    draws: int = 8000
    resampling: str = "FR/RSS"
    detrend: bool = False
    keep_clipped: bool = False
    coarsen: float = 1
    name = "iccf"

    @property
    def columns(self) -> list[str]:
        return [*lag_columns("centroid", "peak"), "failed_draws", "clipped_draws"]

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        found = iccf(
            *(c.detrended() if self.detrend else c for c in _on_one_scale(pair)),
            lags=campaign.lags,
            step=self.coarsen * campaign.step,
            draws=self.draws,
            resampling=self.resampling,
            keep_clipped=self.keep_clipped,
            seed=rng,
        )
        return [*lag_values(found.centroid, found.peak), found.failed, found.clipped]


@dataclass(frozen=True)
class Discrete:
    """``zdcf``."""

    draws: int = 20
    name = "zdcf"

    @property
    def columns(self) -> list[str]:
        return lag_columns(self.name)

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        return lag_values(
            zdcf(*_on_one_scale(pair), lags=campaign.lags, draws=self.draws, seed=rng)
        )


@dataclass(frozen=True, eq=False)
class Own:
    """A user's function from two curves to anything with ``lag``, ``low`` and ``high``."""

    name: str
    function: Callable[..., Any]

    @property
    def columns(self) -> list[str]:
        return lag_columns("own")  # the name itself could be that of another column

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


def chosen(estimators: Any, built_in: Mapping[str, Method]) -> dict[str, Method]:
    """The method behind each estimator, from names, functions, and mappings of names to those."""
    found: dict[str, Method] = {}
    for each in estimators if isinstance(estimators, list | tuple) else [estimators]:
        if isinstance(each, str):
            check_choice("estimator", each, built_in)
            found[each] = built_in[each]
            continue
        named = each if isinstance(each, Mapping) else {getattr(each, "__name__", "own"): each}
        for name, function in named.items():
            if not callable(function):
                raise InputError('give estimators as {"name": function}, each of two curves')
            if str(name) in found:
                raise InputError("two estimators have one name, as text; give each its own")
            found[str(name)] = Own(str(name), function)
    if not found:
        raise InputError('there are no estimators; give names, or {"name": function}')
    return found


def built_in(tau: float | None, draws: int, model: Model | str = "flexible") -> dict[str, Method]:
    """Our estimators by name. ``tau`` is as for ``Fit``."""
    flexible = Fit("flexible", model, tau, effective_samples=200)
    return {
        "posterior": Fit(tau=tau),
        "centroid": Correlate(draws),
        "peak": Correlate(draws),
        "robust": Fit("robust", "robust", tau),
        "flexible": flexible,
        "median": flexible,
        "zdcf": Discrete(),
    }
