"""The result of all the estimators on one pair."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np

from .._basics import Array, Estimate
from .._curves import LightCurve
from .._model import MODELS, PLAIN_FLEXIBLE, Prediction
from .._problems import Cause, Caution
from . import cautions
from .composite import Composite
from .correlation import CrossCorrelation
from .cross_checks import about_iccf, about_models
from .posterior import Posterior
from .probability import DETECTION, Probability
from .result import Row, row

ESTIMATORS = "posterior", "robust", "centroid", "peak"


def cautions_of(fit: Posterior, log_odds: float, chance: Probability) -> list[Caution]:
    """The cautions about a fit's lags and their significance, which need no cross-check."""
    rows = cautions.about_rows(*fit.curves)
    return [*rows, *fit._cautions(), *cautions.about_echo(chance, log_odds)]


@dataclass(frozen=True, eq=False, repr=False)
class Measurement(Composite):
    """What :func:`measure` returns. The lag to quote is ``median_lag``.

    Attributes:
        continuum: The continuum, as read.
        line: The line, as read, on the continuum's time axis.
        posterior: The standard model's :class:`Posterior`, which is also ``standard``.
        robust: The robust model's.
        iccf: The :class:`CrossCorrelation`.
        log_bayes_factor: ln of the odds for an echo: the recommended model, against the same model
            for an unrelated line.
        flexible: The recommended model's posterior, which gives the median and the mean lag.
        false_alarm: How often an unrelated line would have such odds; see :func:`false_alarm`.
        false_alarm_error: Its Monte Carlo error.
        trend: The degree of the polynomial allowed in each curve.
        notes: What was said while the curves were read and aligned. Each curve counts its own
            ``dropped`` rows.
    """

    continuum: LightCurve
    line: LightCurve
    posterior: Posterior
    robust: Posterior
    iccf: CrossCorrelation
    log_bayes_factor: float
    _: KW_ONLY
    flexible: Posterior | None = None
    false_alarm: float = math.nan
    trend: int = 0
    notes: tuple[str, ...] = ()
    false_alarm_error: float = math.nan

    @cached_property
    def _recommended(self) -> Posterior:
        """The posterior to quote, with a model and curves even if a program built it without."""
        fit = self.flexible or self.robust
        if fit.model is not None:
            return fit
        candidates = MODELS["flexible"], PLAIN_FLEXIBLE, MODELS["robust"], MODELS["standard"]
        model = next(m for m in candidates if m.parameters.keys() <= fit.parameters.keys())
        return replace(fit, model=model, curves=self.curves, trend=(self.trend, self.trend))

    @property
    def median_lag(self) -> Estimate:
        """The delay by which half of the response has arrived; see :class:`Posterior`."""
        return self._recommended.median_lag

    @property
    def lag(self) -> float:
        """The mean lag in days, as the median of its samples."""
        return self._recommended.lag

    @property
    def low(self) -> float:
        """Its 16th percentile."""
        return self._recommended.low

    @property
    def high(self) -> float:
        """Its 84th percentile."""
        return self._recommended.high

    @property
    def lower_limit(self) -> bool:
        """Whether the data bound the mean lag only from below; see :class:`Posterior`."""
        return self._recommended.lower_limit

    @property
    def core(self) -> Estimate:
        """The delay of the response's core."""
        return self._recommended.core

    @property
    def outliers(self) -> tuple[np.ndarray, ...]:
        """For each curve, the epochs that were left out. Only the standard and the robust model
        keep every point."""
        return self._recommended._left_out

    @property
    def residuals(self) -> tuple[Array, ...]:
        """Those of the recommended model; see :class:`Posterior`."""
        return self._recommended.residuals

    @property
    def standard(self) -> Posterior:
        """The standard model's :class:`Posterior`."""
        return self.posterior

    @property
    def curves(self) -> tuple[LightCurve, LightCurve]:
        """The continuum and the line."""
        return self.continuum, self.line

    @property
    def estimates(self) -> dict[str, Estimate | None]:
        """The cross-checks: ``posterior``, ``robust``, ``centroid``, ``peak``; None for no lag."""
        found = self.posterior, self.robust, self.iccf.centroid, self.iccf.peak
        return {k: e if e.samples.size else None for k, e in zip(ESTIMATORS, found, strict=True)}

    @property
    def detected(self) -> bool:
        """Whether the false-alarm probability is under 0.05."""
        if math.isnan(self.false_alarm):  # made by hand, without one
            return self.log_bayes_factor > -math.log(DETECTION)
        return self.false_alarm < DETECTION

    @property
    def _chance(self) -> Probability:
        return Probability(self.false_alarm, self.false_alarm_error)

    @cached_property
    def prediction(self) -> Prediction:
        """What ``predict()`` gives by default."""
        return self.predict()

    @property
    def _fits(self) -> list[Posterior]:
        return [self._recommended]

    @property
    def shared_errors(self) -> Estimate | None:
        """Those of the recommended model; see :class:`Posterior`."""
        return self._recommended.shared_errors

    def _cautions(self) -> list[Caution]:
        mean = self._recommended
        found = cautions.about_notes(Caution(Cause.READING, note) for note in self.notes)
        found += cautions_of(mean, self.log_bayes_factor, self._chance)
        found += about_models(mean, self.standard, self.robust)
        for name, fit in (("standard", self.standard), ("robust", self.robust)):
            said = [*fit._about_fit(name, self.line)]
            said += cautions.about_overlap(self.continuum, self.line, fit.modes[0].lag)
            found += [Caution(Cause.CROSS_CHECK, caution.text) for caution in said]
        return [*found, *about_iccf(self.iccf, self.continuum.span)]

    def _rows(self) -> list[Row]:
        return [
            row("mean lag", self._recommended),
            row("core", self.core),
            row("standard", self.standard),
            row("robust", self.robust),
            row("centroid", self.iccf.centroid),
            row("peak", self.iccf.peak),
        ]

    def _columns(self) -> dict[str, tuple[Array, str]]:
        return self._recommended._columns()

    def _repr_html_(self) -> str:
        return f"{super()._repr_html_()}<p>False-alarm probability: {self._chance.text}</p>"

    def __repr__(self) -> str:
        median = self._recommended._known_median
        lag = f"median lag {median._interval}" if median else f"mean lag {self.lag:.4g}"
        checks = f"false alarm {self.false_alarm:.2g}, {len(self.warnings)} warnings"
        return f"<Measurement: {lag} d, {checks}>"
