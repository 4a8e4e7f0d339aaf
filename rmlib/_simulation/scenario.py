"""Put a source, a transfer function and distortions together into a simulated pair."""

import math
from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from celerite2.terms import Term

from .._basics import Array
from .._curves import LightCurve
from .._problems import InputError
from .campaign import Campaign
from .processes import Constrained, FromTerm, Source
from .systematics import Systematic, Track
from .transfer import TopHat, Transfer, convolve, response

OVERSAMPLING = 20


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
    flaws = tuple(systematics) if isinstance(systematics, Iterable) else (systematics,)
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
    return LightCurve(
        track.time,
        track.signal + track.noise,
        track.error,
        name=name,
        origin=campaign.observed.origin,
        telescope=labels,
    )


def fine_grid(continuum: LightCurve, line_time: Array, delays: Array) -> Array:
    """A regular grid over the continuum, and over every earlier time that drives the line."""
    step = continuum.cadence / OVERSAMPLING
    before = max(0, delays[-1] - (line_time[0] - continuum.time[0]))
    after = max(continuum.span, line_time[-1] - continuum.time[0] - delays[0])
    nodes = np.arange(-math.ceil(before / step) - 2, math.ceil(after / step) + 3)
    return continuum.time[0] + step * nodes
