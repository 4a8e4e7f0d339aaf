"""What a journal prints of each line, from any kind of result."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._basics import Estimate, decimals
from .._correlation.iccf import iccf
from .._curves import LightCurve
from .._problems import InputError, collecting, warn
from .._results import CrossCorrelation, Delay, Disc, Measurement, Posterior
from .._significance.false_alarm import false_alarm

_DRAWS = 2000  # of the ICCF, for a fit that has none of its own


class Value(NamedTuple):
    """A number with its errors below and above; or a lower limit, which has none."""

    value: float = math.nan
    minus: float = math.nan
    plus: float = math.nan
    limit: bool = False

    def scaled(self, factor: float) -> "Value":
        return Value(factor * self.value, factor * self.minus, factor * self.plus, self.limit)

    @property
    def places(self) -> int:
        """The decimal places that show the smaller error to two figures, or a limit to three."""
        size = abs(self.value) / 10 if self.limit else min(self.minus, self.plus) or max(self[1:3])
        return decimals(size) if size < 100 or not size < math.inf else 1 - int(math.log10(size))

    def rounded(self) -> "Value":
        value, minus, plus = (round(x, self.places) + 0.0 for x in self[:3])  # and never -0
        return Value(value, minus, plus, self.limit)


def value_of(estimate: Estimate | None) -> Value:
    if estimate is None or not estimate.samples.size:
        return Value()
    if getattr(estimate, "lower_limit", False):
        return Value(estimate.low, limit=True)
    return Value(estimate.lag, estimate.lag - estimate.low, estimate.high - estimate.lag)


def fractional_variability(curve: LightCurve) -> Value:
    """The rms in excess of the errors over the mean flux, with its error (Vaughan et al. 2003).

    It has no meaning, and is not given, if the errors exceed the scatter or the mean was removed.
    """
    mean = curve.flux.mean()
    noise = np.mean(curve.error**2)
    excess = curve.flux.var(ddof=1) - noise
    if excess <= 0 or (mean < curve.flux.std() and np.mean(curve.flux < 0) > 0.1):
        return Value()
    found = math.sqrt(excess) / mean
    count = len(curve)
    error = math.hypot(
        noise / (mean**2 * found * math.sqrt(2 * count)), math.sqrt(noise / count) / mean
    )
    return Value(found, error, error)


class Entry(NamedTuple):
    """One line's fit, with its two checks and whatever its kind of result adds."""

    fit: Posterior
    correlation: CrossCorrelation | None
    false_alarm: float
    extras: dict[str, Any]

    @property
    def line(self) -> LightCurve:
        """In fluxes, of which a lens's fit holds the logarithms."""
        line = self.fit.curves[1]
        if not isinstance(self.fit, Delay):
            return line
        return line._with(flux=np.exp(line.flux), error=np.exp(line.flux) * line.error)


def _checked(fit: Posterior, **extras: Any) -> Entry:
    """A fit has no ICCF or false-alarm probability, so they are found here, over its lag range."""
    model = fit._known_model()
    seed = fit.seed or 0
    degree = max(fit.trend)
    correlation = None
    try:
        with collecting():  # The fit has said all that concerns its curves.
            chance = false_alarm(*fit.curves, lags=fit.lags, trend=degree, model=model, seed=seed)
            flat = [curve.detrended(degree) if degree else curve for curve in fit.curves]
            correlation = iccf(*flat, lags=fit.lags, draws=_DRAWS, seed=seed)
    except InputError as problem:
        chance = math.nan
        warn(f"the table has no checks for {fit.curves[1].name}: {problem}")
    return Entry(fit, correlation, chance, extras)


def entries_of(result: Any) -> Iterator[Entry]:
    """An entry for each line of a result, or of a list or a mapping of them."""
    if isinstance(result, Measurement):
        yield Entry(result._recommended, result.iccf, result.false_alarm, {})
    elif isinstance(result, Disc):
        for band, wave, free in zip(result.bands, result.wavelengths[1:], result.free, strict=True):
            yield _checked(band, wavelength=float(wave), free_lag=value_of(free))
    elif isinstance(result, Delay):
        yield _checked(result, reliable=result.reliable)
    elif isinstance(result, Posterior):
        yield _checked(result)
    elif isinstance(result, list | tuple | dict) and result:
        for each in result.values() if isinstance(result, dict) else result:
            yield from entries_of(each)
    else:
        raise InputError(f"cannot tabulate {result!r}; give a measurement or a fit, or a list")
