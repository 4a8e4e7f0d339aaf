"""Fit one line."""

from collections.abc import Mapping, Sequence

from .._basics import Range, Seed, recorded
from .._cleaning import calibrated_pair, warn_of_outliers
from .._io import Curve
from .._model import Model, as_model, engine_of
from .._problems import Cause, warn
from .._results import Posterior
from .problem import Effort, Problem

MOST_STEPS = 3000


def warn_about(fits: Sequence[Posterior], name: str, effort: Effort) -> None:
    """Warn of outliers and of a short chain. The fits share their continuum."""
    warn_of_outliers(fits[0].curves[0], fits[0].outliers[0], stacklevel=4)
    for fit in fits:
        warn_of_outliers(fit.curves[1], fit.outliers[1], stacklevel=4)
    warn_of_short_chain(fits, name, effort)


def warn_of_short_chain(fits: Sequence[Posterior], name: str, effort: Effort) -> None:
    found = min(fits, key=lambda fit: (fit.converged, fit.effective_samples))
    if found.effective_samples >= effort.samples and not found.converged:
        r, parameter = max((r, parameter) for fit in fits for parameter, r in fit.r_hat.items())
        warn(
            f"the {name} posterior has not converged in every parameter: {parameter} has an R-hat "
            f"of {r:.2f} after the longest chain; fix that parameter, or narrow the lag range",
            stacklevel=4,
            cause=Cause.UNCONVERGED,
        )
    elif not found.converged:
        warn(
            f"the {name} posterior has not converged: {found.effective_samples:.0f} effective "
            f"samples of {effort.samples} after {effort.steps} steps; raise --max-steps "
            "(max_steps= in Python) or narrow the lag range",
            stacklevel=4,
            cause=Cause.UNCONVERGED,
        )


def fit_lag(
    continuum: Curve,
    line: Curve,
    *,
    lags: Range | None = None,
    model: Model | str = "standard",
    leak: bool = False,
    fixed: Mapping[str, float] | None = None,
    widths: Range | None = None,
    trend: int | tuple[int, int] = 0,
    effective_samples: int | None = None,
    max_steps: int = MOST_STEPS,
    thorough: bool = False,
    seed: Seed = None,
) -> Posterior:
    """Sample the posterior of the lag, over the whole lag range.

    The continuum is a damped random walk (``sigma``, ``tau``), and the line is ``scale`` times its
    convolution with a response whose mean delay is ``lag``.

    - ``"standard"`` is JAVELIN's model (Zu, Kochanek & Peterson 2011). Its response is a top-hat of
      full ``width``.
    - ``"robust"`` adds to the line an independent Matern-3/2 process (``background_sigma``,
      ``background_tau``), and multiplies the quoted errors by ``continuum_error_scale`` and
      ``line_error_scale``.
    - ``"flexible"`` is the robust model with another response: a smooth core, with the variance of
      a top-hat of that ``width``, of which a ``tail_share`` is delayed further by an exponential
      of mean ``tail_time``. Its walk may be smooth within a ``smoothing_time``, each curve may have
      short-lived correlated errors, and outliers are left out. Use it for a real line: a top-hat
      gives a short lag on a skewed response.

    Args:
        continuum: The driving light curve.
        line: Its echo.
        lags: ``(min, max)`` in days. By default, a third of the span either way.
        model: ``"standard"``, ``"robust"``, ``"flexible"``, or a :class:`Model` of your own.
        leak: For a photometric lag, where the line's filter also passes ``leak`` times the
            continuum (Zu et al. 2016). It needs a top-hat model.
        fixed: Parameters to hold, such as ``{"tau": 100}``.
        widths: ``(min, max)`` of the width in days. By default from zero to the least of the lag
            range's length, half the line's span and, for a top-hat, 128 line epochs.
        trend: The degree of a polynomial that is marginalised in each curve, or a pair of degrees
            for the continuum and the line. Zero leaves only the mean levels free.
        effective_samples: Sample until the lags are worth this many independent ones: by default
            1,000 with a top-hat, or 300 for other models, whose chains mix more slowly ...
        max_steps: ... or until each of the 64 walkers has taken this many steps.
        thorough: Then go on until every parameter has an R-hat under 1.05, and not only the lag has
            converged. It takes some tens of seconds.
        seed: Makes the result repeatable.

    Returns:
        A :class:`Posterior`, with its ``median_lag`` and its mean ``lag`` in days.

    Warns:
        RmlibWarning: If the chain ends short of ``effective_samples``, or outliers are left out.
    """
    pair = calibrated_pair(continuum, line, lags)
    model = as_model(model, leak)
    wanted = engine_of(model).samples if effective_samples is None else effective_samples
    effort = Effort(wanted, max_steps, thorough)
    found = Problem(model, pair, fixed, widths, trend).fit(effort, *recorded(seed))
    warn_about([found], model.name, effort)
    return found
