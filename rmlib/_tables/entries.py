"""What a journal prints of each line, from any kind of result."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._basics import Estimate, decimals
from .._curves import LightCurve
from .._measure import correlation_of
from .._model import Leak
from .._problems import Caution, InputError, collecting, warn
from .._results import (
    CrossCorrelation,
    Delay,
    Disc,
    Measurement,
    Posterior,
    Probability,
    about_echo,
    about_iccf,
)
from .._significance.false_alarm import false_alarm
from .numbers import Numbers


class Value(NamedTuple):
    """A number with its errors below and above; or a lower limit, which has none.

    A mass whose interval reaches zero has no lower error, and its upper end as ``at_most``.
    """

    value: float = math.nan
    minus: float = math.nan
    plus: float = math.nan
    limit: bool = False
    at_most: float = math.nan

    @property
    def places(self) -> int:
        """The decimal places that show the smaller error to two figures, or a limit to three."""
        errors = [error for error in (self.minus, self.plus) if error > 0]
        size = abs(self.value) / 10 if self.limit else min(errors, default=math.nan)
        return decimals(size) if size < 100 or not size < math.inf else 1 - int(math.log10(size))

    def rounded(self) -> "Value":
        value, minus, plus = (round(x, self.places) + 0.0 for x in self[:3])  # and never -0
        return Value(value, minus, plus, self.limit, float(f"{self.at_most:.2g}"))


def value_of(found: Numbers | None, factor: float = 1, limits: bool = True) -> Value:
    """One of the mappings of ``numbers``, or its mass, times a factor."""
    if not found:
        return Value()
    ends = found.get("lag", found.get("value")), found["low"], found["high"]
    value, low, high = factor * np.array(ends, float)
    if limits and found.get("lower_limit"):
        return Value(low, limit=True)
    return Value(
        value, value - low, high - value, False, high if "upper_limit" in found else np.nan
    )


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
    false_alarm: Probability
    cautions: list[Caution]
    extras: dict[str, Any]

    @property
    def centroid(self) -> Estimate | None:
        return self.correlation.centroid if self.correlation else None

    @property
    def has_leak(self) -> bool:
        return Leak() in self.fit._known_model().parts

    @property
    def line(self) -> LightCurve:
        """The epochs that were fitted, in fluxes, of which a lens's fit holds the logarithms."""
        line = self.fit.kept[1]
        return Delay._in_flux(line) if isinstance(self.fit, Delay) else line


def _checked(fit: Posterior, cautions: Sequence[Caution] = (), **extras: Any) -> Entry:
    """A fit has no ICCF or false-alarm probability, so they are found here, as by ``measure``."""
    entry = Entry(fit, None, Probability(math.nan), [*cautions, *fit._cautions()], extras)
    if entry.has_leak:  # Both checks would take the leaked continuum for an echo.
        return entry
    model = fit._known_model()
    try:
        with collecting():  # The fit has said all that concerns its curves.
            options = {"lags": fit.lags, "trend": max(fit.trend), "seed": fit.seed or 0}
            chance = false_alarm(*fit.curves, model=model, **options)  # type: ignore[arg-type]
            correlation = correlation_of(fit)
    except InputError as problem:
        warn(f"there are no checks for {fit.curves[1].name}: {problem}")
        return entry
    entry.cautions.extend([*about_echo(chance), *about_iccf(correlation, fit.curves[0].span)])
    return entry._replace(correlation=correlation, false_alarm=chance)


def entries_of(result: Any) -> Iterator[Entry]:
    """An entry for each line of a result, or of a list or a mapping of them."""
    if isinstance(result, Entry):
        yield result
    elif isinstance(result, Measurement):
        yield Entry(result._recommended, result.iccf, result._chance, result._cautions(), {})
    elif isinstance(result, Disc):
        for band, wave, free in zip(result.bands, result.wavelengths[1:], result.free, strict=True):
            cautions = [*result._about_the_disc(), *result._about_band(band, free)]
            yield _checked(band, cautions, wavelength=float(wave), free_lag=free, disc=result)
    elif isinstance(result, Delay):
        yield _checked(result, reliable=result.reliable)
    elif isinstance(result, Posterior):
        yield _checked(result)
    elif isinstance(result, dict) and result:
        for name, each in result.items():
            entries = list(entries_of(each))
            named = {"name": name} if isinstance(name, str | int) and len(entries) == 1 else {}
            yield from (entry._replace(extras=entry.extras | named) for entry in entries)
    elif isinstance(result, list | tuple) and result:
        for each in result:
            yield from entries_of(each)
    else:
        raise InputError(f"cannot use {result!r}; give a measurement or a fit, or a list of them")


def for_each(values: Any, count: int, name: str) -> list[Any]:
    """One value for each of so many rows, from one for all or one for each."""
    listed = np.ravel(values).tolist()
    if len(listed) not in (1, count):
        raise InputError(
            f"{name} has {len(listed)} values; give 1, or one for each of {count} rows"
        )
    return listed * (count // len(listed))


def names_of(entries: Sequence[Entry], names: Sequence[str] | None) -> list[str]:
    own = [entry.extras.get("name", entry.fit.curves[1].name) for entry in entries]
    given = own if names is None else for_each(names, len(entries), "names")
    return [" ".join(str(name).split()) for name in given]
