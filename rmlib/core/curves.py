"""The light curve."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..base.checks import Array, Cause, InputError, check_choice, check_count, in_days, warn
from . import times
from .times import conversion, days_in

MAX_EPOCHS = 200_000
MAX_TREND = 10
_TO_THE_SUN = 10 / 1440  # days, with the offset of TDB from UTC
MAX_TELESCOPES = 30
NAME_ORIGINS = (
    "name each file's time system, as in --for 1 time-origin=MJD --for 2 time-origin=JD-2450000 "
    "(time_origin= in Python)"
)


class _NoEpochs(InputError, KeyError):
    """As a KeyError, it tells NumPy that a curve is one object and no sequence of epochs."""

    __str__ = InputError.__str__


@dataclass(frozen=True)
class Reading:
    """What was read from a file: its columns, its dropped rows by reason, and any warnings.

    Attributes:
        kind_stated: Whether anything said that the values are fluxes, or magnitudes.
        clock_at: "the Sun" for an HJD or a BJD, "the Earth" for another date, or else empty.
    """

    source: str
    band: str
    time_column: str
    flux_column: str
    error_column: str
    time_system: str
    magnitudes: bool
    dropped: dict[str, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    kind_stated: bool = True
    clock_at: str = ""


@dataclass(frozen=True)
class Calibration:
    """How one telescope was put on the reference's scale: ``scale * raw flux + offset``.

    Attributes:
        at_mean: The calibrated flux for the mean of its raw fluxes. The errors of the scale and the
            offset are tied together, but this one's is not.
        extra_error: Added in quadrature to its quoted errors, in its raw unit.
        overlaps: Whether another telescope observed at the same time.
    """

    epochs: int
    scale: float
    scale_error: float
    offset: float
    offset_error: float
    at_mean: float
    at_mean_error: float
    extra_error: float
    extra_error_error: float
    overlaps: bool


@dataclass(frozen=True, eq=False, init=False, repr=False)
class LightCurve:
    """Fluxes and their 1-sigma errors, sorted by time.

    Rows with a NaN, infinite or masked value are dropped, with a warning. ``curve[mask]`` is a new
    curve of the epochs where the mask is true, and so too for a slice or a list of indices.

    Args:
        time: Epochs in days, from any origin and in any order. Repeats are allowed. Dates,
            durations and astropy's times and quantities are converted.
        flux: Fluxes in any unit.
        error: Errors in the unit of the fluxes: one for each epoch, or one for all.
        name: What messages and reports call this curve.
        origin: The Julian date at which the time is zero, or a name such as ``"MJD"`` or
            ``"JD-2450000"``. Two curves that both know theirs are aligned before any fit.
        telescope: A label for each epoch, or one for all. Every estimator then puts the
            telescopes on one scale first; see :func:`intercalibrate`.

    Attributes:
        dropped: The number of rows dropped.
        left_out: The epochs that you have since chosen to leave out, as a phrase for each choice.
        shifted: The days that were added to its times, to put it on another curve's axis.
        reading: For a curve from :func:`read`, what was read and what was dropped.
        calibration: If its telescopes have been put on one scale, what was applied to each.
    """

    time: Array
    flux: Array
    error: Array
    name: str
    dropped: int
    origin: float | None
    reading: Reading | None
    telescope: np.ndarray | None
    calibration: dict[str, Calibration] | None
    left_out: tuple[str, ...] = ()
    shifted: float = 0.0
    # Values at each epoch that a part has prepared for itself, by a name of its choice.
    _covariates: Mapping[str, Array] | None = None
    # The paths that it was read from. They are no field, and so are not saved with a result.
    _files: ClassVar[tuple[Path, ...]] = ()
    _reordered: ClassVar[bool] = False  # whether its rows were given out of order

    def __init__(
        self,
        time: ArrayLike,
        flux: ArrayLike,
        error: ArrayLike,
        *,
        name: str = "light curve",
        origin: float | str | None = None,
        telescope: ArrayLike | None = None,
    ) -> None:
        if dated := times.as_days(time):
            time = dated[0]
            origin = origin if dated[1] is None else dated[1]
        columns = _stack(time, flux, error, name)
        complete = np.isfinite(columns).all(axis=0)
        labels = _labels(telescope, complete.size, name)[complete]
        columns = columns[:, complete]
        dropped = int((~complete).sum())
        _check(columns, name)
        if dropped:
            warn(
                f"{name}: dropped {dropped} of {complete.size} rows with missing values",
                cause=Cause.DROPPED_ROWS,
            )
        # Ties in time are broken by value, so that the order of the rows never matters.
        order = np.lexsort((labels, *columns[::-1]))
        columns = np.ascontiguousarray(columns[:, order])
        columns.flags.writeable = False
        labels = labels[order]
        labels.flags.writeable = False
        vars(self).update(
            time=columns[0],
            flux=columns[1],
            error=columns[2],
            name=name,
            dropped=dropped,
            origin=times.parse(origin) if isinstance(origin, str) else origin,
            reading=None,
            telescope=None if telescope is None else labels,
            calibration=None,
            _reordered=bool((np.diff(order) < 0).any()),
        )

    def _with(self, **changes: Any) -> "LightCurve":
        """A copy with other columns, in the same order, or other attributes."""
        copy = object.__new__(LightCurve)
        vars(copy).update(vars(self), **changes)
        for column in (copy.time, copy.flux, copy.error):
            column.flags.writeable = False
        return copy

    def _without(self, epochs: np.ndarray) -> "LightCurve":
        """The curve less the epochs that are flagged."""
        if not epochs.any():
            return self
        kept = ~epochs
        each_epoch = {k: x[kept] for k, x in vars(self).items() if isinstance(x, np.ndarray)}
        covariates = {name: x[kept] for name, x in (self._covariates or {}).items()}
        copy = self._with(**each_epoch, _covariates=covariates or None)
        vars(copy).pop("cadence", None)
        return copy

    def _on_axis(self, time: Any) -> Any:
        """Numbers, durations or dates, as days on this curve's axis."""
        if isinstance(time, str):  # NumPy would take "58020" for a year.
            time = np.datetime64(time) if re.match(r"\d{4}-\d\d", time) else float(time)
        dated = times.as_days(time)
        if dated is None or dated[1] is None:
            return in_days(time) if dated is None else dated[0]
        if self.origin is None:
            raise InputError(
                f"the time system of {self.name} is unknown, so a date means nothing on its axis; "
                "give days, or name it with --time-origin (time_origin= or origin= in Python)"
            )
        return dated[0] + (dated[1] - self.origin)

    def _leaving_out(self, epochs: np.ndarray, which: str) -> "LightCurve":
        """``_without``, for a choice of the user's, which is put on record."""
        if epochs.all():
            raise InputError(
                f"no epoch of {self.name} is left without those {which}; its times run from "
                f"{self.time[0]:.10g} to {self.time[-1]:.10g}, so choose again"
            )
        if not epochs.any():
            return self
        phrase = f"{np.count_nonzero(epochs)} {which}"
        return self._without(epochs)._with(left_out=(*self.left_out, phrase))

    def _stretch(self, start: Any, stop: Any) -> tuple[np.ndarray, str]:
        """Which epochs lie from one time to another, and those times in words."""
        given = -np.inf if start is None else start, np.inf if stop is None else stop
        try:
            first, last = (np.asarray(self._on_axis(end), float).item() for end in given)
        except InputError:
            raise
        except (TypeError, ValueError):
            first = last = np.nan
        if not first <= last:
            raise InputError(f"cannot use {start} to {stop}; give two times, the earlier first")
        return (first <= self.time) & (self.time <= last), f"{first:.10g} to {last:.10g}"

    def __getitem__(self, which: Any) -> "LightCurve":
        if not (isinstance(which, slice) or np.ndim(which) == 1):
            raise _NoEpochs(f"cannot take [{which!r}] of a curve; give a mask, a slice or indices")
        if self._reordered and hasattr(which, "iloc") and which.dtype == bool:
            raise InputError(
                f"{self.name} has been sorted by time, so a mask in its table's order would pick "
                "the wrong epochs; mask the table before you read it, or use the curve's own time"
            )
        if np.size(which) == len(self) > 2 and np.isin(which, (0, 1)).all():
            which = np.asarray(which, bool)  # Nobody means the first two epochs, over and over.
        unwanted = np.ones(len(self), bool)
        try:
            unwanted[which] = False
        except (IndexError, TypeError):
            raise InputError(
                f"cannot use that mask on {self.name}; give True or False for each of its "
                f"{len(self)} epochs, in the order of their times"
            ) from None
        return self._leaving_out(unwanted, "by a mask")

    def between(self, start: Any = None, stop: Any = None) -> "LightCurve":
        """The epochs in a window of time, such as one season.

        Args:
            start: Its first moment, in days on this curve's axis. If the curve knows its
                ``origin``, a date or astropy's ``Time`` will do. None is no limit.
            stop: Its last moment, in the same way. An epoch at either end is kept.

        Returns:
            A new curve, whose ``left_out`` counts the rest.
        """
        inside, words = self._stretch(start, stop)
        return self._leaving_out(~inside, f"outside {words}")

    def without(
        self, start: Any = None, stop: Any = None, *, telescope: str | None = None
    ) -> "LightCurve":
        """The curve less a stretch of time, or one telescope, or one telescope's stretch.

        Args:
            start: As for :meth:`between`.
            stop: The same.
            telescope: One of its ``telescopes``.

        Returns:
            A new curve, whose ``left_out`` counts those epochs.
        """
        unwanted, words = self._stretch(start, stop)
        which = f"from {words}"
        if telescope is not None:
            self.only(telescope)  # which checks the name
            unwanted &= self.telescope == telescope
            when = "" if start is None and stop is None else f" {which}"
            which = f"of telescope {telescope}{when}"
        if not unwanted.any():
            warn(
                f"no epoch of {self.name} is left out from {words}; its times run from "
                f"{self.time[0]:.10g} to {self.time[-1]:.10g}"
            )
        return self._leaving_out(unwanted, which)

    @property
    def telescopes(self) -> list[str]:
        """The labels in ``telescope``, the one with the most epochs first."""
        if self.telescope is None:
            return []
        names, counts = np.unique(self.telescope, return_counts=True)
        return names[np.argsort(-counts, kind="stable")].tolist()

    def only(self, telescope: str) -> "LightCurve":
        """The epochs of one telescope.

        Args:
            telescope: One of its ``telescopes``.

        Returns:
            A new curve.
        """
        if self.telescope is None:
            raise InputError(f"{self.name} names no telescopes; give it telescope= or a column")
        check_choice("telescope", telescope, self.telescopes)
        return self._without(self.telescope != telescope)

    def unlabelled(self) -> "LightCurve":
        """The same points with no telescopes, so that they are taken as already on one scale.

        Returns:
            A new curve, with no ``telescope`` and no ``calibration``.
        """
        return self._with(telescope=None, calibration=None)

    def aligned(self, other: "LightCurve") -> "LightCurve":
        """This curve on the other's time axis, if they have different origins.

        Args:
            other: The curve whose origin of time to take.

        Returns:
            A curve with ``shifted`` times; or this one, if the origins agree or either is unknown.
        """
        if self.origin is None or other.origin is None or self.origin == other.origin:
            return self
        days = self.origin - other.origin
        return self._with(time=self.time + days, origin=other.origin, shifted=self.shifted + days)

    def __len__(self) -> int:
        return self.time.size

    def __repr__(self) -> str:
        less = f"; left out {', '.join(self.left_out)}" if self.left_out else ""
        return f"<LightCurve {self.name!r}: {len(self)} epochs over {self.span:.4g} d{less}>"

    @property
    def span(self) -> float:
        """Days from the first epoch to the last."""
        return float(self.time[-1] - self.time[0])

    @cached_property
    def cadence(self) -> float:
        """The median interval between distinct epochs, in days.

        It is at least a tenth of the mean interval, so that bursts of exposures do not set it.
        The ten longest gaps are left out of that mean, so that they do not set it either.
        """
        if not self.span:
            return 0.0
        steps = np.sort(np.diff(self.time))
        within = steps[: steps.size - min(10, steps.size // 4)]
        finest = min(steps.mean() / 10, self.span / 10_000)  # grids over the span must fit memory
        return float(max(np.median(steps[steps > 0]), within.mean() / 10, finest))

    def detrended(self, degree: int = 1) -> "LightCurve":
        """Subtract a least-squares polynomial, keeping the mean flux.

        Args:
            degree: That of the polynomial in time, up to 10.

        Returns:
            A new curve, with the same times and errors.
        """
        check_count("the trend's degree", degree, 0, max(0, min(MAX_TREND, len(self) - 3)))
        trend = np.polynomial.Legendre.fit(self.time, self.flux, degree)(self.time)
        flux = self.flux - trend + self.flux.mean()
        return self._with(flux=flux)


def check_origins(first: LightCurve, *others: LightCurve) -> None:
    """Refuse curves whose times may start at noon in one and at midnight in another."""

    def system(curve: LightCurve) -> str | None:
        if curve.origin is not None:
            return "known"
        family = curve.reading and times.family(curve.reading.time_system)
        return family or ("bare" if curve._files else None)  # Arrays are on the user's own axis.

    for other in others:
        systems = {system(first), system(other)}
        if len(systems - {None}) > 1 and not ("bare" in systems and _share_epochs(first, other)):
            unknown = " and ".join(c.name for c in (first, other) if c.origin is None)
            raise InputError(
                f"the time system of {unknown} is unknown, so the lag between {first.name} and "
                f"{other.name} could be half a day wrong; {NAME_ORIGINS}"
            )


def check_clocks(curves: Sequence[LightCurve], error: float) -> None:
    """Refuse a lag that is more precise than the light's time from the Earth to the Sun."""
    places = {c.reading.clock_at: c.name for c in curves if c.reading and c.reading.clock_at}
    if len(places) > 1 and error < _TO_THE_SUN:
        raise InputError(
            f"the times of {places['the Sun']} are at the Sun, and those of {places['the Earth']} "
            "at the Earth. They differ by up to ten minutes, and the lag is more precise than "
            "that; correct one or, if they are alike, give each a --time-origin such as MJD or JD"
        )


def binned(curve: LightCurve, most: int) -> LightCurve:
    """The curve, averaged over equal stretches of time if it has more than so many epochs."""
    time = curve.time - curve.time[0]
    length = curve.cadence
    if len(curve) <= most:
        return curve
    while (starts := np.flatnonzero(np.diff(time // length, prepend=-1))).size > most:
        length *= 1.1
    weight = (curve.error.mean() / curve.error) ** 2
    total = np.add.reduceat(weight, starts)
    days, flux = (np.add.reduceat(weight * x, starts) / total for x in (time, curve.flux))
    return LightCurve(curve.time[0] + days, flux, curve.error.mean() / total**0.5, name=curve.name)


def _stack(time: ArrayLike, flux: ArrayLike, error: ArrayLike, name: str) -> Array:
    unit_t, unit_y, unit_dy = (str(getattr(x, "unit", None) or "") for x in (time, flux, error))
    try:
        t, y, dy = (
            np.where(np.ma.getmask(column), np.nan, np.asarray(column, dtype=float))
            for column in (time, flux, error)
        )
    except (TypeError, ValueError) as problem:
        raise InputError(f"{name}: time, flux and error must be numbers ({problem})") from None
    if t.ndim != 1 or y.shape != t.shape or dy.shape not in (t.shape, ()):
        raise InputError(
            f"{name}: time, flux and error have shapes {t.shape}, {y.shape} and {dy.shape}; "
            "give three one-dimensional arrays of one length"
        )
    dy = np.broadcast_to(dy, t.shape) * conversion(unit_dy, unit_y)
    return np.array([t * days_in(unit_t), y, dy])


def _labels(telescope: ArrayLike | None, count: int, name: str) -> np.ndarray:
    """Each label as one line of text."""
    if telescope is None:
        return np.zeros(count, str)
    given = np.asarray(telescope, dtype=object)
    if given.shape not in ((), (count,)):
        raise InputError(f"{name}: {given.size} telescopes for {count} epochs; give one for each")
    texts = (x.decode() if isinstance(x, bytes) else str(x) for x in np.broadcast_to(given, count))
    labels = [" ".join(text.split()) for text in texts]
    return np.array(["unknown" if label in ("", "None", "nan") else label for label in labels])


def _check(columns: Array, name: str) -> None:
    time, _, error = columns
    if time.size == 0:
        raise InputError(f"{name}: no row has a time, a flux and an error; check the columns")
    if time.size > MAX_EPOCHS:
        raise InputError(
            f"{name}: {time.size:,} epochs exceed the limit of {MAX_EPOCHS:,}; bin or split it"
        )
    if (bad := error <= 0).any():
        raise InputError(
            f"{name}: {bad.sum()} of the errors are zero or negative, the first at time "
            f"{time[bad][0]:.10g}; correct or remove those rows"
        )


def _share_epochs(first: LightCurve, second: LightCurve) -> bool:
    """Whether many epochs agree to the minute, as they could not on two different axes."""
    nearest = first.time[np.searchsorted(first.time, second.time - 1e-3).clip(max=len(first) - 1)]
    return bool(np.mean((np.abs(nearest - second.time) < 1e-3) & (second.time % 0.5 > 0)) > 0.5)
