"""Where the noiseless continuum of :func:`rmlib.simulate` comes from.

A source is any function of (campaign, grid, rng) that returns the continuum on that fine, regular
grid of times. :func:`drw` and :func:`kepler` make celerite2 terms.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from celerite2.terms import Term
from scipy.fft import next_fast_len

from .base.checks import Array, InputError
from .core.curves import LightCurve
from .core.drw import conditional_mean, constrained, drw, kepler, realization
from .core.pair import Campaign

__all__ = [
    "Constrained",
    "FlatWindow",
    "FromSpectrum",
    "FromTerm",
    "KeplerProcess",
    "KeplerScatter",
    "Steepened",
    "Unconstrained",
    "Window",
    "drw",
    "kepler",
]


Source = Callable[[Campaign, Array, np.random.Generator], Array]


@dataclass(frozen=True)
class Constrained:
    """A damped random walk through the observed curve."""

    def __call__(self, campaign: Campaign, grid: Array, rng: np.random.Generator) -> Array:
        return constrained(drw(campaign.sigma, campaign.tau), campaign.observed, grid, rng)


@dataclass(frozen=True)
class Unconstrained:
    """A damped random walk that shares only its parameters with the observed curve."""

    def __call__(self, campaign: Campaign, grid: Array, rng: np.random.Generator) -> Array:
        walk = realization(drw(campaign.sigma, campaign.tau), grid, rng)
        return campaign.observed.flux.mean() + walk


@dataclass(frozen=True)
class FromTerm:
    """Any celerite2 term: a free realization, or one ``through`` the observed curve."""

    term: Term
    through: bool = False

    def __call__(self, campaign: Campaign, grid: Array, rng: np.random.Generator) -> Array:
        if self.through:
            return constrained(self.term, campaign.observed, grid, rng)
        return campaign.observed.flux.mean() + realization(self.term, grid, rng)


@dataclass(frozen=True)
class FromSpectrum:
    """Any power spectrum, from Gaussian Fourier amplitudes (Timmer & Koenig 1995).

    ``power`` takes frequencies in cycles a day. It is one-sided: its integral over the positive
    ones is the variance. The draw is ``padding`` times as long as needed, so that slower variations
    leak in as they do in real data.
    """

    power: Callable[[Array], Array]
    padding: float = 10

    def __call__(self, campaign: Campaign, grid: Array, rng: np.random.Generator) -> Array:
        size = next_fast_len(round(max(self.padding, 1) * grid.size))
        step = grid[1] - grid[0]
        frequencies = np.fft.rfftfreq(size, step)[1:]
        power = np.broadcast_to(self.power(frequencies), frequencies.shape)
        if not (np.isfinite(power) & (power >= 0)).all():
            raise InputError("the power spectrum is negative or not finite somewhere; correct it")
        amplitudes = np.sqrt(power * size / (4 * step)) * (
            [1, 1j] @ rng.normal(size=(2, power.size))
        )
        return campaign.observed.flux.mean() + np.fft.irfft(np.r_[0, amplitudes], size)[: grid.size]


@dataclass(frozen=True)
class Steepened:
    """A free walk whose power falls as the cube of the frequency, not its square, on times shorter
    than this many cadences."""

    cadences: float

    def __call__(self, campaign: Campaign, grid: Array, rng: np.random.Generator) -> Array:
        bend = self.cadences * campaign.observed.cadence

        def power(frequency: Array) -> Array:
            omega = 2 * np.pi * frequency
            walk = 4 * campaign.sigma**2 * campaign.tau / (1 + (omega * campaign.tau) ** 2)
            return walk / np.hypot(1, omega * bend)

        return FromSpectrum(power)(campaign, grid, rng)


@dataclass(frozen=True)
class KeplerProcess:
    """A walk through the observed curve that is smooth on times shorter than ``cutoff`` days."""

    cutoff: float
    ratio: float = 0.85

    def __call__(self, campaign: Campaign, grid: Array, rng: np.random.Generator) -> Array:
        term = kepler(campaign.sigma, campaign.tau, self.cutoff, self.ratio)
        return constrained(term, campaign.observed, grid, rng)


@dataclass(frozen=True)
class KeplerScatter(KeplerProcess):
    """The same scatter between realizations, but about the mean that the DRW predicts."""

    def __call__(self, campaign: Campaign, grid: Array, rng: np.random.Generator) -> Array:
        curve = campaign.observed
        walk = drw(campaign.sigma, campaign.tau)
        smooth = kepler(campaign.sigma, campaign.tau, self.cutoff, self.ratio)
        scatter = constrained(smooth, curve, grid, rng) - conditional_mean(smooth, curve, grid)
        return conditional_mean(walk, curve, grid) + scatter


@dataclass(frozen=True)
class Window:
    """A stretch of the campaign's template, scaled to the observed curve's mean and scatter.

    Give the time at which it starts, or its number among the windows that have no gap.
    """

    start: float | None = None
    number: int = 0

    def begins(self, template: LightCurve, span: float) -> float:
        """The time at which the window starts.

        Args:
            template: The densely sampled curve.
            span: The length of a window in days.

        Returns:
            A time on the template's axis.
        """
        if self.start is not None:
            return self.start
        # Tile each unbroken stretch, leaving five days before the first window for the echo.
        breaks = np.flatnonzero(np.diff(template.time) > span / 15)
        firsts = template.time[np.r_[0, breaks + 1]]
        lasts = template.time[np.r_[breaks, -1]]
        tiles = [np.arange(a + 5, b - span, span) for a, b in zip(firsts, lasts, strict=True)]
        return float(np.concatenate(tiles)[self.number - 1])

    def __call__(self, campaign: Campaign, grid: Array, rng: np.random.Generator) -> Array:
        template = campaign.template
        observed = campaign.observed
        if template is None:
            raise InputError(
                "a window needs the Kepler curve; use one of rmlib.paper's experiments"
            )
        shift = self.begins(template, observed.span) - observed.time[0]
        signal = np.interp(grid + shift, template.time, template.flux)
        seen = np.interp(observed.time, grid, signal)
        return observed.flux.mean() + (signal - seen.mean()) * observed.flux.std() / seen.std()


@dataclass(frozen=True)
class FlatWindow(Window):
    """The same, less its linear trend. The echo is made from what is left."""

    def __call__(self, campaign: Campaign, grid: Array, rng: np.random.Generator) -> Array:
        signal = super().__call__(campaign, grid, rng)
        time = campaign.observed.time
        trend = np.polynomial.Polynomial.fit(time, np.interp(time, grid, signal), 1)
        return signal - trend(grid) + campaign.observed.flux.mean()
