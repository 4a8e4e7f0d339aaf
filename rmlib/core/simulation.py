"""Simulate a continuum and its echo."""

import math
from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from celerite2.terms import Term

from ..base.checks import Array, InputError, Range, Seed, check_positive, generator, in_days
from ..processes import Constrained, FromTerm, KeplerProcess, Source, Steepened, Unconstrained
from ..systematics import Systematic, Track
from ..transfer import TopHat, Transfer, convolve, response
from .curves import LightCurve
from .drw import DRW, fit_drw
from .pair import Campaign, check_range

OVERSAMPLING = 20

_FAR = 10  # times the curves' spans, beyond which a lag or a width is a mistake


@dataclass(frozen=True, eq=False)
class Simulation:
    """What :func:`simulate` returns.

    Attributes:
        continuum: The simulated continuum, as observed.
        line: Its echo.
        lag: The true mean lag in days.
        driver: The noiseless continuum on a fine grid, as (time, flux).
        echo: The same for the line, before any systematic error.
        median_lag: The true delay in days by which half of the response has arrived.
    """

    continuum: LightCurve
    line: LightCurve
    lag: float
    driver: tuple[Array, Array]
    echo: tuple[Array, Array]
    median_lag: float = math.nan


@dataclass(frozen=True)
class Scenario:
    """How pairs are made. The defaults satisfy every assumption of the standard model."""

    distortions: tuple[Systematic, ...] = ()
    source: Source = Constrained()
    transfer: Transfer = TopHat()

    def response(self, lag: float, campaign: Campaign) -> tuple[Array, Array]:
        return response(self.transfer, lag, campaign.width)

    def simulate(self, campaign: Campaign, rng: np.random.Generator) -> Simulation:
        """One pair. Distortions draw last, so the same seed gives the same pair beneath them."""
        (pair,) = self.simulate_lines([campaign], rng)
        return pair

    def simulate_lines(
        self, campaigns: Sequence[Campaign], rng: np.random.Generator
    ) -> list[Simulation]:
        """A pair for each campaign. They share the first one's continuum, as it was distorted."""
        first = campaigns[0]
        lags = [rng.uniform(*campaign.true_lags) for campaign in campaigns]
        responses = list(map(self.response, lags, campaigns))
        times = np.sort(np.concatenate([campaign.line.time for campaign in campaigns]))
        reach = np.sort([delays[end] for delays, _ in responses for end in (0, -1)])
        grid = fine_grid(first.observed, times, reach)
        driver = grid, self.source(first, grid, rng)
        undistorted = _observed(first.continuum, driver, rng)

        pairs: list[Simulation] = []
        for campaign, lag, (delays, weights) in zip(campaigns, lags, responses, strict=True):
            time, smoothed = convolve(*driver, delays, weights)
            level = campaign.line.flux.mean() - campaign.scale * campaign.observed.flux.mean()
            echo = time, level + campaign.scale * smoothed
            continuum = deepcopy(undistorted)
            line = _observed(campaign.line, echo, rng)
            sized = campaign
            if not np.ptp(campaign.line.flux):  # A plan has no scatter to size systematics by.
                sized = replace(campaign, line=campaign.line._with(flux=line.signal.copy()))
            for distortion in self.distortions:
                distortion(continuum, line, sized, rng)
            shared = pairs[0].continuum if pairs else _curve(continuum, "continuum", first)
            median = float(np.interp(0.5, weights.cumsum() - weights / 2, delays))
            observed = _curve(line, "line", campaign)
            pairs.append(Simulation(shared, observed, lag, driver, echo, median))
        return pairs


def scenario_of(systematics: Any, transfer: Any, process: Any) -> Scenario:
    """The scenario from a user's keywords of ``simulate``, checked."""
    is_list = isinstance(systematics, Iterable) and not isinstance(systematics, str)
    flaws = tuple(systematics) if is_list else (systematics,)
    flaws = () if systematics is None else flaws
    source = FromTerm(process) if isinstance(process, Term) else process
    for part in (transfer, source, *flaws):
        if isinstance(part, type) or not callable(part):
            raise InputError(
                f"cannot simulate with {part!r}; give a function or an instance, as TopHat()"
            )
    return Scenario(flaws, source, transfer)


def _observed(like: LightCurve, truth: tuple[Array, Array], rng: np.random.Generator) -> Track:
    signal = np.interp(like.time, *truth)
    return Track(like.time, signal, rng.normal(0, like.error), like.error.copy())


def _curve(track: Track, name: str, campaign: Campaign) -> LightCurve:
    like = getattr(campaign, name)
    # A systematic of the user's may have changed the epochs, and then no label is known.
    labels = like.telescope if np.array_equal(track.time, like.time) else None
    columns = track.time, track.signal + track.noise, track.error
    return LightCurve(*columns, name=name, origin=campaign.observed.origin, telescope=labels)


def fine_grid(continuum: LightCurve, line_time: Array, delays: Array) -> Array:
    """A regular grid over the continuum, and over every earlier time that drives the line."""
    step = continuum.cadence / OVERSAMPLING
    before = max(0, delays[-1] - (line_time[0] - continuum.time[0]))
    after = max(continuum.span, line_time[-1] - continuum.time[0] - delays[0])
    nodes = np.arange(-math.ceil(before / step) - 2, math.ceil(after / step) + 3)
    return continuum.time[0] + step * nodes


def simulate(
    continuum: LightCurve,
    *,
    lag: float | Range | Sequence[float | Range],
    width: float | None = None,
    transfer: Transfer = TopHat(),  # noqa: B008 (it is frozen)
    systematics: Systematic | Sequence[Systematic] = (),
    process: Source | Term = Constrained(),  # noqa: B008
    line: LightCurve | Sequence[LightCurve] | None = None,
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
    scenario = scenario_of(systematics, transfer, process)
    walk = walk_of(continuum, scenario.source)
    if line is None or isinstance(line, LightCurve):
        campaign = campaign_of(continuum, walk, line, lag, width, scale)
        return scenario.simulate(campaign, generator(seed))
    if not isinstance(lag, Sequence | np.ndarray) or len(lag) != len(line):
        raise InputError(f"lag is {lag}; give a list with one for each of the {len(line)} lines")
    each = zip(line, lag, strict=True)
    campaigns = [campaign_of(continuum, walk, echo, delay, width, scale) for echo, delay in each]
    return scenario.simulate_lines(campaigns, generator(seed))


def walk_of(continuum: LightCurve, source: Source) -> DRW:
    """The amplitude and the time scale of the continuum that will be simulated.

    They are those of a process that has its own, and otherwise those of the curve.
    """
    if not continuum.span:
        raise InputError(f"{continuum.name} has one epoch; give one with the epochs to simulate")
    if isinstance(source, FromTerm):
        delays = np.append(0, np.geomspace(1e-4, 1e4, 2000) * continuum.span)
        covariance = np.minimum.accumulate(source.term.get_value(delays))
        tau = np.interp(-covariance[0] / math.e, -covariance, delays)
        return DRW(math.sqrt(covariance[0]), float(tau))
    if np.ptp(continuum.flux):
        return fit_drw(continuum)
    if isinstance(source, Constrained | Unconstrained | Steepened | KeplerProcess):
        raise InputError(
            f"{continuum.name}: the flux is constant, so it says nothing of how the source varies; "
            "give a process such as processes.drw(sigma, tau)"
        )
    # A plan has no fluxes to fit, so fit what the process gives at its epochs.
    blank = campaign_of(continuum, DRW(1, continuum.span), None, 0, None, None)
    return fit_drw(Scenario(source=source).simulate(blank, generator(0)).continuum)


def checked_width(width: float, continuum: LightCurve, line: LightCurve) -> float:
    check_positive(width=width)
    if width > _FAR * (continuum.span + line.span):
        raise InputError(f"width is {width:g}; give one that is not far longer than the curves")
    return width


def campaign_of(
    continuum: LightCurve,
    walk: DRW,
    line: LightCurve | None,
    lag: Any,
    width: float | None,
    scale: float | None,
) -> Campaign:
    """The keywords of ``simulate``, checked and with their defaults."""
    line = continuum if line is None else line.aligned(continuum)
    if scale is None:
        both_vary = np.ptp(line.flux) > 0 and np.ptp(continuum.flux) > 0
        scale = line.flux.std() / continuum.flux.std() if both_vary else 1
    if not (isinstance(scale, int | float | np.number) and np.isfinite(scale)):
        raise InputError(f"scale is {scale!r}; give a finite number")
    lags = check_range("lag", lag) if np.ndim(lag) else (lag, lag)
    furthest = _FAR * (continuum.span + line.span)
    if not (isinstance(lags[0], Real) and np.abs(lags).max() <= furthest):
        raise InputError(f"lag is {lag!r}; give a number of days that is not far beyond the curves")
    if width is None:
        width = max(abs(sum(lags)) / 4, continuum.cadence)
    return Campaign(
        continuum.name,
        observed=continuum,
        continuum=continuum,
        line=line,
        sigma=walk.sigma,
        tau=walk.tau,
        scale=scale,
        width=checked_width(width, continuum, line),
        true_lags=lags,
        lags=lags,
        step=0.0,
    )
