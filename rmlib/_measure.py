"""All estimators on one pair."""

from collections.abc import Sequence
from dataclasses import replace

from ._basics import Range, Rng, Seed, generator, recorded, stages
from ._cleaning import calibrated_pair
from ._correlation.iccf import cross_correlate, within_reach
from ._curves import LightCurve, Pair, default_lags
from ._fitting import Effort, Problem, warn_of_short_chain
from ._io import Curve
from ._model import MODELS, Model, as_model
from ._problems import Cause, collecting
from ._results import CrossCorrelation, Measurement, Posterior
from ._significance.false_alarm import Verdict, verdict

_STANDARD = Effort(samples=1000, steps=600)
_SLOWER = Effort(samples=300, steps=600)  # for the other models, whose chains mix slowly
_QUICK = Effort(samples=150, steps=200)


def measure(
    continuum: Curve,
    line: Curve,
    *,
    lags: Range | None = None,
    step: float | None = None,
    draws: int = 8000,
    min_r: float = 0.5,
    detrend: int = 0,
    model: Model | str = "flexible",
    thorough: bool = False,
    seed: Seed = None,
) -> Measurement:
    """The median lag, its cross-checks and its false-alarm probability, as from ``rmlib lag``.

    Args:
        continuum: The driving light curve.
        line: Its echo.
        lags: ``(min, max)`` in days. By default, a third of the span either way.
        step: As for :func:`iccf`. So too ``draws`` and ``min_r``.
        detrend: The degree of a polynomial, which the ICCF subtracts from each curve and the models
            marginalise.
        model: The one that gives the median and the mean lag, the Bayes factor and the
            false-alarm probability.
        thorough: As for :func:`fit_lag`, for that model.
        seed: Makes the result repeatable.

    Returns:
        A :class:`Measurement`, whose lags are in days.
    """
    model = as_model(model)
    rng, number = recorded(seed)
    checks_rng, alarm_rng = _streams(rng)
    with stages("measuring", 4) as done:
        with collecting() as notes:
            whole = calibrated_pair(continuum, line, lags)
            flat = _flattened(whole.curves, whole.lags, detrend)
            if lags is None:
                flat = within_reach(flat)
        pair = whole._replace(lags=flat.lags)
        problem = Problem(model, pair, trend=detrend)
        kept = _flattened(problem.kept, pair.lags, detrend)
        correlation = cross_correlate(kept, step, draws, min_r, rng, stretch=lags is None)
        done()
        standard = Problem(MODELS["standard"], pair, trend=detrend).fit(
            _STANDARD, checks_rng, number
        )
        robust = Problem(MODELS["robust"], pair, trend=detrend).fit(_SLOWER, checks_rng, number)
        done()
        recommended = problem.fit(replace(_SLOWER, thorough=thorough), rng, number)
        if thorough:
            warn_of_short_chain([recommended], model.name, _SLOWER)
        done()
        log_odds, chance = verdict(problem, recommended, whole.lags, alarm_rng)
    return Measurement(
        *pair.curves,
        standard,
        robust,
        correlation,
        log_bayes_factor=log_odds,
        flexible=recommended,
        false_alarm=float(chance),
        false_alarm_error=chance.error,
        trend=detrend,
        notes=tuple(text for cause, text in notes if cause == Cause.READING),
    )


def _streams(rng: Rng) -> list[Rng]:
    """Generators for the cross-checks and for the false alarms, so that neither moves the other."""
    return [generator(seed) for seed in rng.integers(2**63, size=2)]


def _flattened(curves: Sequence[LightCurve], lags: Range, degree: int) -> Pair:
    continuum, line = (curve.detrended(degree) if degree else curve for curve in curves)
    return Pair(continuum, line, lags)


def correlation_of(fit: Posterior) -> CrossCorrelation:
    """The ICCF that ``measure`` would give for this fit's curves, range and seed."""
    rng = generator(fit.seed or 0)
    _streams(rng)
    pair = _flattened(fit.kept, fit.lags, max(fit.trend))
    is_default = fit.lags == default_lags(*fit.curves)
    pair = within_reach(pair) if is_default else pair
    return cross_correlate(pair, None, 8000, 0.5, rng, stretch=is_default)


def mean_lag_only(
    continuum: Curve, line: Curve, lags: Range | None, detrend: int, model: Model, seed: int
) -> tuple[Posterior, Verdict]:
    """``measure`` with no cross-checks: the lags from a shorter chain, and its verdict."""
    rng = generator(seed)
    _, alarm_rng = _streams(rng)
    problem = Problem(model, calibrated_pair(continuum, line, lags), trend=detrend)
    fit = problem.fit(_QUICK, rng, seed)
    return fit, verdict(problem, fit, problem.pair.lags, alarm_rng)
