"""All that is measured of one pair: the median lag, its verdict and its cross-checks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from ..base.checks import Array, Cause, Caution, Range, Rng, Seed, collecting, generator, recorded
from ..base.workers import stages
from ..core.curves import LightCurve
from ..core.estimate import Estimate, lag_values
from ..core.fit import Effort, Problem
from ..core.iccf import CrossCorrelation, Draws, checked_step, cross_correlate, vetted, within_reach
from ..core.javelin import STANDARD
from ..core.model import Model
from ..core.pair import Pair
from ..core.ranges import searched_pair
from .cautions import DETECTION, Probability, about_echo
from .fit import fit_problem, model_of, warn_of_short_chain
from .posterior import Composite, Posterior
from .result import Lag, Record
from .significance import verdict, verdict_on
from .solver import Prediction

_EFFORT = Effort(samples=300, steps=600)
_QUICK = Effort(samples=150, steps=200)
_FAILED = 0.1  # of the ICCF's draws, which is worth a note

_BIAS = 0.25  # of the lag: how far the ends of a campaign may move a true echo's centroid


def _of_the_fit(name: str, about: str) -> Any:
    return property(attrgetter(f"flexible.{name}"), doc=about)


@dataclass(frozen=True, eq=False, repr=False)
class Measurement(Composite):
    """What :func:`measure` returns. Its ``lag`` is the median lag, which is the one to quote.

    Attributes:
        flexible: The :class:`Posterior` that gives the median and the mean lag.
        log_bayes_factor: ln of the odds for an echo: that model, against the same model for an
            unrelated line.
        false_alarm: How often an unrelated line would have such odds, as a :class:`Probability`.
        false_alarm_error: Its Monte Carlo error.
        iccf: The :class:`CrossCorrelation`, of the curves without their outliers.
        standard: The :class:`Posterior` of JAVELIN's model, which keeps every point.
        robust: That of the robust model, in a measurement that an earlier release saved.
        remarks: Notes on how it was made.
    """

    flexible: Posterior
    log_bayes_factor: float
    false_alarm: Probability
    false_alarm_error: float = math.nan
    iccf: CrossCorrelation | None = None
    standard: Posterior | None = None
    robust: Posterior | None = None
    remarks: tuple[str, ...] = ()

    lag = _of_the_fit("lag", "The median lag in days.")
    low = _of_the_fit("low", "Its 16th percentile.")
    high = _of_the_fit("high", "Its 84th percentile.")
    limit = _of_the_fit("limit", "Whether it is only a limit; see :class:`Posterior`.")
    curves = _of_the_fit("curves", "The continuum and the line, on one time axis.")
    core = _of_the_fit("core", "The delay of the response's core.")
    outliers = _of_the_fit("outliers", "For each curve, the epochs that were left out.")
    residuals = _of_the_fit("residuals", "Those of the flexible model; see :class:`Posterior`.")
    shared_errors = _of_the_fit("shared_errors", "The same.")

    def __post_init__(self) -> None:
        # A mass asks any of these lags for this verdict.
        vars(self)["false_alarm"] = Probability(self.false_alarm, self.false_alarm_error)
        if self.iccf:
            centroid = Lag(self.iccf.centroid.samples, "centroid", self)
            peak = Lag(self.iccf.peak.samples, "peak", self)
            vars(self)["iccf"] = replace(self.iccf, centroid=centroid, peak=peak)

    @cached_property
    def median_lag(self) -> Lag:
        """The delay by which half of the response has arrived; see :class:`Posterior`."""
        return replace(self.flexible.median_lag, source=self)

    @cached_property
    def mean_lag(self) -> Lag:
        """The response's mean delay; see :class:`Posterior`."""
        return replace(self.flexible.mean_lag, source=self)

    @property
    def centroid(self) -> Estimate:
        """The ICCF's centroid. If the echo does not set it, it is NaN, and ``notes`` say why."""
        return self.iccf.centroid if self.iccf else Estimate(np.empty(0))

    @property
    def peak(self) -> Estimate:
        """The ICCF's peak."""
        return self.iccf.peak if self.iccf else Estimate(np.empty(0))

    @property
    def estimates(self) -> dict[str, Estimate | None]:
        """The ``median``, ``mean``, ``centroid``, ``peak`` and ``standard`` lags; None for none."""
        lags = {"median": self.median_lag, "mean": self.mean_lag, **self._checks}
        return {name: lag if lag and lag.samples.size else None for name, lag in lags.items()}

    @property
    def verdict(self) -> str:
        """The echo is ``"established"`` or ``"not established"``, or it is a ``"close call"``."""
        return self.false_alarm.verdict

    @property
    def detected(self) -> bool:
        """Whether the false-alarm probability is under 0.05."""
        return self.false_alarm < DETECTION

    @property
    def continuum(self) -> LightCurve:
        """The first of its ``curves``."""
        return self.curves[0]

    @property
    def line(self) -> LightCurve:
        """The second."""
        return self.curves[1]

    @cached_property
    def prediction(self) -> Prediction:
        """What ``predict()`` gives by default."""
        return self.predict()

    @property
    def _fits(self) -> list[Posterior]:
        return [self.flexible]

    @property
    def _checks(self) -> dict[str, Estimate | None]:
        return {"centroid": self.centroid, "peak": self.peak, "standard": self.standard}

    def _cautions(self) -> list[Caution]:
        found = self.flexible._cautions()
        no_echo = list(about_echo(self.false_alarm, self.log_bayes_factor, self.flexible.lags))
        if no_echo:  # With no echo the lag wanders, and these only follow from that.
            found = [each for each in found if each.cause not in (Cause.RANGE, Cause.ALIAS)]
        return found + no_echo

    def _notes(self) -> list[str]:
        return [*self.flexible._notes(), *self.remarks, *correlation_notes(self.iccf)]

    def _records(self) -> list[Record]:
        verdict = {"verdict": self.verdict, "false_alarm": float(self.false_alarm)}
        verdict["false_alarm_error"] = self.false_alarm_error
        facts = {"r_max": self.iccf.r_max if self.iccf else math.nan}
        facts |= {"log_bayes_factor": self.log_bayes_factor, "detected": self.detected}
        cautions = self._cautions()
        return [self.flexible._record(cautions, self._notes(), verdict, self._checks, **facts)]

    def _quantities(self) -> dict[str, tuple[Estimate, str]]:
        lags = self.flexible._lags() | self._checks | {"robust": self.robust}
        return {name: (lag, "d") for name, lag in lags.items() if lag}

    def _columns(self) -> dict[str, tuple[Array, str]]:
        return self.flexible._columns()


def correlation_notes(found: CrossCorrelation | None) -> Iterator[str]:
    if found and found.no_centroid:
        yield f"There is no centroid, because {found.no_centroid}."
    elif found and found.failed > _FAILED * found.draws:
        yield f"{found.failed:,} of {found.draws:,} ICCF draws failed, as weak or clipped."


def _flattened(curves: Sequence[LightCurve], lags: Range, degree: int) -> Pair:
    continuum, line = (curve.detrended(degree) if degree else curve for curve in curves)
    return Pair(continuum, line, lags)


def correlation_of(
    fit: Posterior, stretch: bool, rng: Rng, draws: Draws, step: float | None = None
) -> CrossCorrelation:
    """The ICCF of the epochs that a fit kept, with a centroid only if it is of the fit's echo.

    A centroid lies between the median and the mean lag, so one far from both is of something else.
    """
    pair = _flattened(fit.kept, fit.lags, max(fit.trend))
    with collecting():  # The correlation's own lags show any range that had to be cut.
        pair = within_reach(pair) if stretch else pair
    found = vetted(cross_correlate(pair, step, draws, rng, stretch), pair)
    ends = lag_values(fit, fit.mean_lag)
    slack = max(_BIAS * abs(fit.lag), pair.line.cadence)
    if found.centroid.low > max(ends) + slack or found.centroid.high < min(ends) - slack:
        return found._withheld(
            f"the correlation peaks near {found.centroid.lag:.3g} d, too far from the median lag "
            "to be the same echo"
        )
    return found


def checked(fit: Posterior, stretch: bool) -> Measurement:
    """One line of a joint fit, with the verdict and the ICCF that ``measure`` would give it."""
    log_odds, chance = verdict_on(fit)
    rng = generator(fit.seed or 0)
    correlation = None if math.isnan(chance) else correlation_of(fit, stretch, rng, Draws())
    return Measurement(fit, log_odds, chance, chance.error, correlation)


def measure(
    continuum: LightCurve,
    line: LightCurve,
    *,
    lags: Range | None = None,
    step: float | None = None,
    draws: int = 8000,
    min_r: float = 0.5,
    detrend: int = 0,
    keep_outliers: bool = False,
    model: Model | str = "flexible",
    thorough: bool = False,
    seed: Seed = 0,
) -> Measurement:
    """The median lag, its cross-checks and its false-alarm probability, as from ``rmlib lag``.

    Args:
        continuum: The driving light curve.
        line: Its echo.
        lags: As for :func:`fit_lag`.
        step: As for :func:`iccf`. So too ``draws`` and ``min_r``.
        detrend: The degree of a polynomial, which the ICCF subtracts from each curve and the models
            marginalise.
        keep_outliers: Use every point, even if the model would leave out outliers.
        model: The one that gives the median and the mean lag, the Bayes factor and the
            false-alarm probability.
        thorough: As for :func:`fit_lag`, for that model.
        seed: Fixes the random numbers. None draws a new one.

    Returns:
        A :class:`Measurement`, whose lags are in days.
    """
    model = model_of(model, keep_outliers=keep_outliers)
    made = Draws(draws, min_r)
    rng, number = recorded(seed)
    with stages("measuring", 4) as done:
        whole = pair = searched_pair(continuum, line, lags)
        with collecting() as cut:
            if lags is None:
                flat = _flattened(pair.curves, pair.lags, detrend)
                pair = pair._replace(lags=within_reach(flat).lags)
        checked_step(pair, step)
        problem = Problem(model, pair, trend=detrend)
        fit = fit_problem(problem, replace(_EFFORT, thorough=thorough), rng, number)
        if thorough:
            warn_of_short_chain([fit], model.name, _EFFORT)
        done()
        checks_rng, alarm_rng = map(generator, rng.integers(2**63, size=2))
        correlation = correlation_of(fit, lags is None, checks_rng, made, step)
        done()
        standard = fit_problem(Problem(STANDARD, pair, trend=detrend), _EFFORT, checks_rng, number)
        done()
        log_odds, chance = verdict(problem, fit, whole.lags, alarm_rng)
    remarks = tuple(f"{text[0].upper()}{text[1:]}." for _, text in cut)
    return Measurement(fit, log_odds, chance, chance.error, correlation, standard, None, remarks)


def measure_quickly(
    curves: tuple[LightCurve, LightCurve], lags: Range | None, detrend: int, model: Model, seed: int
) -> Measurement:
    """``measure`` with a shorter chain, and no cross-checks."""
    rng = generator(seed)
    problem = Problem(model, searched_pair(*curves, lags), trend=detrend)
    fit = fit_problem(problem, _QUICK, rng, seed)
    log_odds, chance = verdict(problem, fit, problem.pair.lags, rng)
    return Measurement(fit, log_odds, chance, chance.error)
