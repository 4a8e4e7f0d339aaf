"""Simulate one pair, modelled on any light curve."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from celerite2.terms import Term

from .._basics import Range, Seed, generator, in_days
from .._curves import LightCurve, check_curve, check_range
from .._io import Curve, as_curve, is_one_curve
from .._model import DRW, fit_drw
from .._problems import InputError, check_positive
from .campaign import Campaign
from .processes import Constrained, Source
from .scenario import scenario_of
from .systematics import Systematic
from .transfer import TopHat, Transfer


def simulate(
    continuum: Curve,
    *,
    lag: float | Range | Sequence[float | Range],
    width: float | None = None,
    transfer: Transfer = TopHat(),  # noqa: B008 (it is frozen)
    systematics: Systematic | Sequence[Systematic] = (),
    process: Source | Term = Constrained(),  # noqa: B008
    line: Curve = None,
    scale: float | None = None,
    seed: Seed = None,
) -> Any:
    """Simulate a continuum and its echo, observed as the given curves were.

    Args:
        continuum: Gives the epochs and errors. By default the simulated continuum is a damped
            random walk that also passes through these fluxes. Any telescopes keep their labels,
            and are simulated on one scale, so give the curve from :func:`intercalibrate`.
        lag: The true mean lag in days, or ``(min, max)`` to draw it from.
        width: The transfer function's width in days; by default half the lag, or a cadence if that
            is more. The physical shapes have no width of their own.
        transfer: A shape from :mod:`rmlib.transfer`, or your own.
        systematics: Any of :mod:`rmlib.systematics`, or your own. They apply in turn. If the
            line's fluxes are all equal, as in a plan, they are sized by the echo's scatter.
        process: A source from :mod:`rmlib.processes`, or a celerite2 term for a free realization.
        line: Gives the line's epochs, errors and mean; by default they are the continuum's. For
            several echoes of one continuum, give a list of curves, and a list with a lag for each.
        scale: The line's response. By default, the ratio of the two curves' standard deviations.
        seed: Makes the result repeatable. Pairs with one seed differ only by their systematics.

    Returns:
        A :class:`Simulation` or, for a list of lines, one for each.
    """
    lag = in_days(lag)
    width = in_days(width)
    first = as_curve(continuum)
    if not first.span:
        raise InputError(f"{first.name} has one epoch; give a curve with the epochs to simulate")
    scenario = scenario_of(systematics, transfer, process)
    walk = DRW(sigma=1.0, tau=first.span / 5)
    if np.ptp(first.flux) > 0 or isinstance(process, Constrained):
        walk = fit_drw(check_curve(first))

    if is_one_curve(line):
        return scenario.simulate(_campaign(first, walk, line, lag, width, scale), generator(seed))
    if not isinstance(lag, Sequence | np.ndarray) or len(lag) != len(line):
        raise InputError(f"lag is {lag}; give a list with one for each of the {len(line)} lines")
    campaigns = []
    for its_line, its_lag in zip(line, lag, strict=True):
        campaigns.append(_campaign(first, walk, its_line, its_lag, width, scale))
    return scenario.simulate_lines(campaigns, generator(seed))


def _campaign(
    continuum: LightCurve,
    walk: DRW,
    line: Curve,
    lag: Any,
    width: float | None,
    scale: float | None,
) -> Campaign:
    line = continuum if line is None else as_curve(line).aligned(continuum)
    if scale is None:
        both_vary = np.ptp(line.flux) > 0 and np.ptp(continuum.flux) > 0
        scale = line.flux.std() / continuum.flux.std() if both_vary else 1
    if not (isinstance(scale, int | float | np.number) and np.isfinite(scale)):
        raise InputError(f"scale is {scale!r}; give a finite number")
    lags = check_range("lag", lag) if np.ndim(lag) else (lag, lag)
    furthest = 10 * (continuum.span + line.span)
    if not (isinstance(lags[0], Real) and np.abs(lags).max() <= furthest):
        raise InputError(f"lag is {lag!r}; give a number of days that is not far beyond the curves")
    if width is None:
        width = max(abs(sum(lags)) / 4, continuum.cadence)
    check_positive(width=width)
    if width > furthest:
        raise InputError(f"width is {width:g}; give one that is not far longer than the curves")
    return Campaign(
        continuum.name,
        observed=continuum,
        continuum=continuum,
        line=line,
        sigma=walk.sigma,
        tau=walk.tau,
        scale=scale,
        width=width,
        true_lags=lags,
        lags=lags,
        step=0.0,
    )
