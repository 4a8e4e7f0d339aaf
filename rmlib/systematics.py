"""Systematic errors for :func:`rmlib.simulate`.

Each changes the two tracks of a pair in place. Any such function will do::

    def moonlight(continuum, line, campaign, rng):
        line.noise += 2 * line.error * np.sin(2 * np.pi * line.time / 29.5)
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np
from celerite2.terms import Matern32Term

from .base.checks import Array, InputError, Rng, check_positive
from .core.drw import drw, realization
from .core.pair import Campaign, nearest_epochs

__all__ = [
    "Background",
    "CalibrationStep",
    "CorrelatedNoise",
    "DriftingResponse",
    "Holiday",
    "Outliers",
    "RunOffsets",
    "SameSign",
    "Saturation",
    "SharedErrors",
    "Track",
    "WanderingBackground",
    "WrongErrors",
]


@dataclass
class Track:
    """A simulated curve in parts: it is observed as ``signal + noise``, and quotes ``error``."""

    time: Array
    signal: Array
    noise: Array
    error: Array

    @property
    def phase(self) -> Array:
        """0 at the first epoch and 1 at the last."""
        return (self.time - self.time[0]) / np.ptp(self.time)


Systematic = Callable[[Track, Track, Campaign, Rng], None]


class _Checked:
    """A flaw whose fields are checked as it is made."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not (isinstance(value, Real) and math.isfinite(value) or name == "seed"):
                raise InputError(f"cannot use {self!r}; give its {name} as a finite number")
            if name in ("factor", "visits", "ceiling"):
                check_positive(**{name: value})
            if name == "fraction" and not 0 <= value <= 1:
                raise InputError(
                    f"cannot use {self!r}; give a fraction from 0 to 1, as 0.2 for 20%"
                )


@dataclass(frozen=True)
class WrongErrors(_Checked):
    """The quoted errors are ``factor`` times the true ones."""

    factor: float

    def __call__(self, continuum: Track, line: Track, campaign: Campaign, rng: Rng) -> None:
        for track in (continuum, line):
            track.error *= self.factor


@dataclass(frozen=True)
class Outliers(_Checked):
    """A fraction of each curve's epochs has ``factor`` times the quoted noise."""

    fraction: float
    factor: float = 2

    def __call__(self, continuum: Track, line: Track, campaign: Campaign, rng: Rng) -> None:
        for track in (continuum, line):
            count = round(self.fraction * track.time.size)
            track.noise[rng.choice(track.time.size, count, replace=False)] *= self.factor


@dataclass(frozen=True)
class SameSign:
    """The line's noise takes the sign of the continuum's at the nearest epoch."""

    def __call__(self, continuum: Track, line: Track, campaign: Campaign, rng: Rng) -> None:
        nearest = nearest_epochs(continuum.time, line.time)
        line.noise = np.copysign(line.noise, continuum.noise[nearest])


@dataclass(frozen=True)
class CorrelatedNoise:
    """Each curve gains Matern-3/2 noise as large as its mean error, on a tenth of tau."""

    def __call__(self, continuum: Track, line: Track, campaign: Campaign, rng: Rng) -> None:
        term = Matern32Term(sigma=1, rho=1, eps=1e-3)
        for track in (continuum, line):
            slow = realization(term, track.time / (campaign.tau / 10), rng)
            track.noise += track.error.mean() * slow


@dataclass(frozen=True)
class Background(_Checked):
    """The line gains a Legendre series of orders 1 to 4 that ends at the level where it starts.

    Its standard deviation is ``amplitude`` times the observed line's. With a seed, it is the same
    in every realization.
    """

    amplitude: float
    seed: int | None = None

    def __call__(self, continuum: Track, line: Track, campaign: Campaign, rng: Rng) -> None:
        # The legacy generator, because the paper's seeds refer to it.
        normal = rng if self.seed is None else np.random.RandomState(self.seed)
        orders = np.arange(1, 5)
        series = np.polynomial.Legendre([0, *normal.normal(size=4) * np.sqrt(2 * orders + 1)])
        series -= np.polynomial.Legendre([0, (series(1) - series(-1)) / 2])
        size = self.amplitude * campaign.line.flux.std() / series(self._scaled_at(line)).std()
        line.signal += size * series(2 * line.phase - 1)

    def _scaled_at(self, line: Track) -> Array:
        return np.linspace(-1, 1, 1001)


@dataclass(frozen=True)
class Holiday:
    """For a random fifth of the campaign the line ignores the continuum, and runs straight."""

    def __call__(self, continuum: Track, line: Track, campaign: Campaign, rng: Rng) -> None:
        ends = rng.uniform(0, 0.8) + np.array([0, 0.2])
        during = (ends[0] < line.phase) & (line.phase < ends[1])
        levels = np.interp(ends, line.phase, line.signal)
        line.signal[during] = np.interp(line.phase[during], ends, levels)


@dataclass(frozen=True)
class CalibrationStep(_Checked):
    """At a random time in its middle three fifths, the line steps up or down by ``amplitude``
    times its observed standard deviation."""

    amplitude: float

    def __call__(self, continuum: Track, line: Track, campaign: Campaign, rng: Rng) -> None:
        size = rng.choice([-1, 1]) * self.amplitude * campaign.line.flux.std()
        line.signal[line.phase > rng.uniform(0.2, 0.8)] += size


@dataclass(frozen=True)
class DriftingResponse(_Checked):
    """The line's response drifts steadily from 1 - ``change`` to 1 + ``change``, or back."""

    change: float

    def __call__(self, continuum: Track, line: Track, campaign: Campaign, rng: Rng) -> None:
        drift = rng.choice([-1, 1]) * self.change * (2 * line.phase - 1)
        line.signal += drift * (line.signal - line.signal.mean())


@dataclass(frozen=True)
class WanderingBackground(_Checked):
    """The line gains a damped random walk of its own, rough where the other backgrounds are smooth.

    Its standard deviation is ``amplitude`` times the observed line's.
    """

    amplitude: float

    def __call__(self, continuum: Track, line: Track, campaign: Campaign, rng: Rng) -> None:
        walk = realization(drw(1, campaign.tau), line.time, rng)
        line.signal += self.amplitude * campaign.line.flux.std() * (walk - walk.mean()) / walk.std()


@dataclass(frozen=True)
class RunOffsets(_Checked):
    """Each curve is observed in runs of about ``visits`` cadences, and each run has an offset of
    its own, with a standard deviation of ``amplitude`` times the mean error."""

    amplitude: float
    visits: float = 5

    def __call__(self, continuum: Track, line: Track, campaign: Campaign, rng: Rng) -> None:
        for track, like in ((continuum, campaign.continuum), (line, campaign.line)):
            run = ((track.time - track.time[0]) / (self.visits * like.cadence)).astype(int)
            track.noise += rng.normal(0, self.amplitude * track.error.mean(), run[-1] + 1)[run]


@dataclass(frozen=True)
class SharedErrors(_Checked):
    """Both curves gain the same error on each night, of ``amplitude`` times their quoted ones, as
    when they come from one spectrum. Each line epoch takes that of the nearest continuum epoch."""

    amplitude: float

    def __call__(self, continuum: Track, line: Track, campaign: Campaign, rng: Rng) -> None:
        shared = rng.normal(0, self.amplitude, continuum.time.size)
        nearest = nearest_epochs(continuum.time, line.time)
        continuum.noise += shared * continuum.error
        line.noise += shared[nearest] * line.error


@dataclass(frozen=True)
class Saturation(_Checked):
    """Above its mean the line responds less and less, and never rises by more than ``ceiling``
    times its standard deviation."""

    ceiling: float

    def __call__(self, continuum: Track, line: Track, campaign: Campaign, rng: Rng) -> None:
        mean = line.signal.mean()
        most = self.ceiling * line.signal.std()
        bright = line.signal > mean
        line.signal[bright] = mean + most * np.tanh((line.signal[bright] - mean) / most)
