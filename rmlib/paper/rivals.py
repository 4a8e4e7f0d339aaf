"""Estimators that the paper did not have, for its experiments.

This is the one module of the paper that uses our own model, which it imports only once one of these
is called.
"""

from dataclasses import dataclass
from typing import Any

from ..base.checks import Rng
from ..core.estimate import lag_columns, lag_values
from ..core.model import Model
from ..core.pair import Campaign
from ..core.simulation import Simulation
from ..core.trials import Correlate, Fit, Method, observed


@dataclass(frozen=True)
class Flexible(Fit):
    """The mean and the median lag of ``fit_lag``. The latter is judged against the true median."""

    name: str = "flexible"
    model: Model | str = "flexible"
    effective_samples: int = 200

    @property
    def columns(self) -> list[str]:
        about = ["effective_samples", "tail_bounded", "lower_limit", "outliers", "misfit"]
        return [*lag_columns("mean"), *about, "true_median", *lag_columns("median")]

    def settings(self) -> dict[str, Any]:
        from ..echo.fit import model_of

        model = model_of(self.model)  # A preset's name has stood for other parts.
        return {"model": repr(model), "median_lag": model.response._allowance} | super().settings()

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        from ..echo.fit import fit_lag

        curves = [pair.continuum, pair.line]  # Its labelled telescopes are on one scale already.
        continuum, line = (curve.detrended() if self.detrend else curve for curve in curves)
        options: Any = {"model": self.model, "fixed": self.fixed(campaign), "trend": self.trend}
        options |= {"effective_samples": self.effective_samples, "seed": rng}
        fit = fit_lag(continuum, line, lags=campaign.lags, **options)
        about = [fit.effective_samples, fit.tail_bounded, fit.mean_lag.lower_limit]
        about += [sum(flags.sum() for flags in fit.outliers), len(fit._misfits)]
        return [*lag_values(fit.mean_lag), *map(int, about), pair.median_lag, *lag_values(fit)]


@dataclass(frozen=True)
class Discrete(Method):
    """``zdcf``."""

    draws: int = 20
    name = "zdcf"

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        from ..echo.zdcf import zdcf

        return lag_values(zdcf(*observed(pair), lags=campaign.lags, draws=self.draws, seed=rng))


def built_in(standard: Fit, iccf: Correlate, model: Model | str = "flexible") -> dict[str, Method]:
    """Our estimators by name. Every model is run with the settings of this standard one."""
    names = "tau", "width", "scale", "trend", "detrend"
    settings = {name: getattr(standard, name) for name in names}
    flexible = Flexible(model=model, **settings)
    return {
        "median": flexible,
        "mean": flexible,
        "standard": standard,
        "robust": Fit("robust", "robust", **settings),
        "centroid": iccf,
        "peak": iccf,
        "zdcf": Discrete(),
    }
