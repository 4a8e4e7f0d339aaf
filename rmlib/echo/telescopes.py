"""Put the telescopes of one curve on one scale."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..base.checks import Array, Cause, Caution, InputError, Seed, check_choice, generator, warn
from ..core.curves import MAX_TELESCOPES, Calibration, LightCurve
from ..core.likelihood import Likelihood
from ..core.model import Model, Prior
from ..core.pair import MIN_EPOCHS, check_curve
from ..core.part import LogUniform, Setup, Uniform, Values
from ..fast.mixture import Layout
from ..fast.peaks import Peaks, summit
from ..fast.sampler import sample, with_normal_prior
from .cautions import about_reading, about_strangers, about_telescopes, outlier_times
from .covariance import Semiseparable
from .joint import JointPrior
from .outliers import ANY_RANGE, find_outliers
from .parts import SCALE_SPREAD, ExtraError, PureDelay, SmoothedWalk
from .result import Cautious


@dataclass(frozen=True, eq=False, repr=False)
class Intercalibration(Cautious):
    """What :func:`intercalibrate` returns.

    Attributes:
        curve: Every epoch on the reference's scale, with the extra errors added.
        raw: The curve as it was given.
        reference: The telescope whose scale that is.
        outliers: The epochs of ``curve`` that had no say in the calibration. They are still in it.
    """

    curve: LightCurve
    raw: LightCurve
    reference: str
    outliers: np.ndarray

    @property
    def table(self) -> pd.DataFrame:
        """A row for each telescope, such that calibrated flux = ``scale`` x raw flux + ``offset``.

        ``at_mean`` is the calibrated flux for the mean of its raw ones, which is far better known
        than the offset. ``extra_error`` is in its raw unit. Each of the four has an ``_error``,
        which is half of its 68% range. There are also its ``epochs``, and whether it ``overlaps``
        in time with another.
        """
        rows = {name: asdict(row) for name, row in (self.curve.calibration or {}).items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("telescope")

    def _cautions(self) -> list[Caution]:
        return [*about_reading(self.raw), *about_telescopes(self.curve)]

    def _notes(self) -> list[str]:
        if not self.outliers.any():
            return []
        return [f"Outliers had no say, but are kept: {outlier_times(self.curve, self.outliers)}."]

    def _repr_html_(self) -> str:
        return self.table.to_html(float_format="{:.4g}".format)

    def __repr__(self) -> str:
        return f"<Intercalibration of {len(self.table)} telescopes to {self.reference!r}>"


# Fit the telescopes of one curve to each other.
#
# This is the one model again. The largest telescope is its continuum, and each other one is a line
# that echoes it with no delay. A line's scale and mean level are then its calibration.

_HEAVY = 1.3  # how fast the tails of the scale's prior widen with z
_TOTAL = 2  # A flux whose mean is over this many times its scatter is no difference of images.
_SHOWS_SCATTER = 5  # epochs
_MOST_STEPS = 300


def _spread(curve: LightCurve) -> float:
    return math.hypot(curve.flux.std(), np.median(curve.error))


class _SameSource(PureDelay):
    """Another telescope's view of the driver.

    Its scale is likely to be near the ratio of the two mean fluxes, which allows for any unit or
    zero point. But apertures take in different amounts of starlight, so the prior has heavy tails:

        ln(scale / that ratio)  =  SCALE_SPREAD sinh(k z) / k
    """

    def priors(self, setup: Setup) -> dict[str, Uniform]:
        curves = setup.line, setup.continuum
        sizes = [curve.flux.mean() for curve in curves]
        if any(curve.flux.mean() < _TOTAL * _spread(curve) for curve in curves):
            sizes = [_spread(curve) for curve in curves]
        ratio = sizes[0] / sizes[1]
        return {"scale": LogUniform(ratio / 2, ratio * 2, start=ratio)}  # `link` uses the start.

    def link(self, p: Values, z: Values, priors: Mapping[str, Uniform]) -> None:
        stretched = np.sinh(_HEAVY * np.clip(z["scale"], -5, 5)) / _HEAVY
        p["scale"][:] = priors["scale"].start * np.exp(SCALE_SPREAD * stretched)

    @staticmethod
    def quantile(scale: float, prior: Uniform) -> float:
        return math.asinh(_HEAVY * math.log(scale / prior.start) / SCALE_SPREAD) / _HEAVY


_MODEL = Model(SmoothedWalk(), _SameSource(), [ExtraError("continuum"), ExtraError("line")])


class Samples(NamedTuple):
    """Each is of shape (samples, telescopes), and says that  raw flux = level + gain x driver."""

    gain: Array
    level: Array
    extra_error: Array


class TelescopeFit:
    """The posterior of a calibration, given a curve for each telescope with the largest first."""

    def __init__(self, curves: Sequence[LightCurve]) -> None:
        self._curves = curves
        setups = [Setup(curves[0], curve, ANY_RANGE, ANY_RANGE) for curve in curves[1:]]
        self._prior = JointPrior([Prior(_MODEL, setup, {"lag": 0.0}) for setup in setups])
        self._likelihood = Likelihood(_MODEL, curves)
        self._density = with_normal_prior(self._likelihood, self._prior.points)
        self._scales = np.array(self._prior.where("scale"))
        self.peak = self._climb()

    def _climb(self) -> Peaks:
        """The highest peak, climbing from the ratios of the mean fluxes and of the scatters."""
        starts = np.zeros((2, self._prior.size))
        each = zip(self._prior.priors, self._prior.columns, self._curves[1:], strict=True)
        for column, (prior, columns, curve) in zip(self._scales, each, strict=True):
            starts[:, columns] = prior.start
            if len(curve) >= _SHOWS_SCATTER:
                ratio = _spread(curve) / _spread(self._curves[0])
                starts[1, column] = _SameSource.quantile(ratio, prior.priors["scale"])
        return summit(self._density, starts)

    def sample(self, wanted: int, rng: np.random.Generator) -> Array:
        """Rows of z. The scales move together against the first telescope's, and the rest apart."""
        extras = self._prior.where("continuum_extra_error", "line_extra_error")
        driver = self._prior.where(*(parameter.name for parameter in _MODEL.driver.parameters))
        blocks = [self._scales, np.array(driver), *np.array(extras)[:, None]]
        layout = Layout(np.zeros(self._prior.size, bool), blocks, leading=self._scales)

        def common_scale(z: Array) -> Array:
            return z[:, self._scales].sum(axis=1)

        return sample(self._density, self.peak, layout, common_scale, wanted, _MOST_STEPS, rng).z

    def samples(self, z: Array, rng: np.random.Generator) -> Samples:
        points = self._prior.points(z)
        means = [curve.flux.mean() for curve in self._curves]
        levels = Semiseparable(self._likelihood).levels(points, rng)
        gain = np.column_stack([np.ones(len(z)), points["scale"]])
        extra = np.column_stack([points["continuum_extra_error"][:, 0], points["line_extra_error"]])
        return Samples(gain, means + self._likelihood.units * levels, extra)


_SAMPLES = 300  # effective ones
_SAMPLES_IN_A_FIT = 60  # which needs only their medians
_MOST_DRAWS = 1500
_ROUGH_DRAWS = 64
_NEAR = 0.05  # of the span, or so many cadences if that is more
_NEAR_CADENCES = 5
_IGNORE = "ignore the labels with --telescope-column none (curve.unlabelled() in Python)"


def _median_and_error(samples: Array) -> tuple[float, float]:
    low, middle, high = np.percentile(samples, [16, 50, 84])
    return float(middle), float(high - low) / 2


def _overlaps(curve: LightCurve, name: str) -> bool:
    """Whether any of its epochs has another telescope's shortly before it and shortly after."""
    own = curve.time[curve.telescope == name]
    others = np.pad(curve.time[curve.telescope != name], 1, constant_values=(-np.inf, np.inf))
    before = others[np.searchsorted(others, own, side="right") - 1]
    after = others[np.searchsorted(others, own)]
    reach = max(_NEAR * curve.span, _NEAR_CADENCES * curve.cadence)
    return bool((np.maximum(own - before, after - own) < reach).any())


def _calibrations(
    curve: LightCurve, kept: LightCurve, found: Samples, reference: str
) -> dict[str, Calibration]:
    """Each telescope's scale and offset to the reference, from samples of its gain and level."""
    first = kept.telescopes.index(reference)
    rows = {}
    for n, name in enumerate(kept.telescopes):
        scales = found.gain[:, first] / found.gain[:, n]
        offsets = found.level[:, first] - scales * found.level[:, n]
        mean = kept.only(name).flux.mean()
        scale, scale_error = _median_and_error(scales)
        at_mean, at_mean_error = _median_and_error(scales * mean + offsets)
        rows[name] = Calibration(
            len(curve.only(name)),
            scale,
            scale_error,
            float(at_mean - scale * mean),  # so that the three medians agree
            _median_and_error(offsets)[1],
            at_mean,
            at_mean_error,
            *_median_and_error(found.extra_error[:, n]),
            _overlaps(curve, name),
        )
    return {reference: rows[reference]} | dict(sorted(rows.items()))


def _applied(curve: LightCurve, rows: dict[str, Calibration]) -> LightCurve:
    flux = np.empty(len(curve))
    error = np.empty(len(curve))
    for name, row in rows.items():
        its = curve.telescope == name
        flux[its] = row.scale * curve.flux[its] + row.offset
        error[its] = row.scale * np.hypot(curve.error[its], row.extra_error)
        if row.epochs < MIN_EPOCHS:  # So few points mostly repeat what calibrated them.
            error[its] = np.hypot(error[its], row.at_mean_error)
    return curve._with(flux=flux, error=error, calibration=rows)


def _fit(curve: LightCurve, outliers: np.ndarray) -> tuple[LightCurve, TelescopeFit]:
    """The curve without its outliers, and the fit to that. No telescope loses all its points."""
    for name in curve.telescopes:
        if outliers[curve.telescope == name].all():
            outliers[curve.telescope == name] = False
    kept = curve._without(outliers)
    return kept, TelescopeFit([kept.only(name) for name in kept.telescopes])


def _outliers(curve: LightCurve, rng: np.random.Generator) -> np.ndarray:
    """Flag the outliers of a curve whose telescopes are not yet on one scale.

    An outlier would pass for its telescope's extra error. So each telescope is first screened on
    its own. The rest give a rough calibration, and the whole curve is then screened on that.
    """
    suspects = np.zeros(len(curve), bool)
    for name in curve.telescopes:
        own = curve.only(name)
        if np.ptp(own.flux) and np.unique(own.time).size >= MIN_EPOCHS:
            suspects[curve.telescope == name] = find_outliers(own)
    kept, fit = _fit(curve, suspects)
    found = fit.samples(np.repeat(fit.peak.z, _ROUGH_DRAWS, axis=0), rng)
    return find_outliers(_applied(curve, _calibrations(curve, kept, found, kept.telescopes[0])))


def _check(curve: LightCurve) -> None:
    names = curve.telescopes
    if len(names) < 2:
        raise InputError(
            f"{curve.name} has {'one telescope' if names else 'no labels of telescopes'}; give a "
            "file for each telescope, or name their column with --telescope-column"
        )
    if len(names) > MAX_TELESCOPES:
        raise InputError(
            f"{curve.name} has {len(names)} telescopes, over the limit of {MAX_TELESCOPES}; group "
            f"them, or {_IGNORE}"
        )
    largest = curve.only(names[0])
    if np.unique(largest.time).size < MIN_EPOCHS or not np.ptp(largest.flux):
        raise InputError(
            f"{curve.name}: even its largest telescope, {names[0]}, has under {MIN_EPOCHS} "
            f"distinct epochs or a constant flux; group the telescopes, or {_IGNORE}"
        )


def telescope_named(curve: LightCurve, wanted: str) -> str | None:
    """The telescope of that name, or the only one whose name contains it.

    A part of a number does not count, so "0" is not telescope 10.
    """
    if wanted in curve.telescopes:
        return wanted
    whole = rf"(?:(?<!\d)|(?!\d)){re.escape(wanted)}(?:(?<!\d)|(?!\d))"
    alike = [name for name in curve.telescopes if re.search(whole, name)]
    return alike[0] if len(alike) == 1 else None


def _reference(curve: LightCurve, wanted: str | None) -> str:
    """By default, the largest telescope."""
    if wanted is None:
        return curve.telescopes[0]
    name = telescope_named(curve, str(wanted)) or str(wanted)
    check_choice("telescope", name, curve.telescopes)
    return name


def _intercalibrate(
    curve: LightCurve, reference: str | None, wanted: int, rng: np.random.Generator
) -> Intercalibration:
    _check(check_curve(curve))
    reference = _reference(curve, reference)
    outliers = _outliers(curve, rng)
    kept, fit = _fit(curve, outliers)
    z = fit.sample(wanted, rng)
    found = fit.samples(z[rng.permutation(len(z))[:_MOST_DRAWS]], rng)
    calibrated = _applied(curve, _calibrations(curve, kept, found, reference))
    return Intercalibration(calibrated, curve, reference, outliers)


def intercalibrate(
    curve: LightCurve, *, reference: str | None = None, seed: Seed = 0
) -> Intercalibration:
    """Put the telescopes of one light curve on one scale.

    All of them see one smoothed random walk, each with its own scale, offset and extra error.
    Their units or zero points may differ. Outliers have no say, but stay in the curve. A telescope
    with few points, or that overlaps with no other, is kept, with errors to match.

    You need this only for the merged curve itself. Every estimator does it to a labelled curve.

    Args:
        curve: A curve with a ``telescope`` for each epoch, or a list with one for each telescope.
        reference: The telescope whose scale to use; by default, the one with the most epochs.
        seed: Fixes the random numbers. None draws a new one.

    Returns:
        An :class:`Intercalibration`, with the merged ``curve`` and a ``table`` of what was applied.
    """
    found = _intercalibrate(curve, reference, _SAMPLES, generator(seed))
    _warn_of_strangers(found.curve)
    return found


def _warn_of_strangers(curve: LightCurve) -> None:
    for cause, text in about_strangers(curve):
        if cause == Cause.UPSIDE_DOWN:
            raise InputError(text)
        warn(text, stacklevel=3, cause=cause)


@lru_cache(maxsize=16)  # Each estimator of a measurement asks for the same curves.
def _calibrated(curve: LightCurve) -> LightCurve:
    return _intercalibrate(curve, None, _SAMPLES_IN_A_FIT, generator(0)).curve


def on_one_scale(curve: LightCurve) -> LightCurve:
    """The curve, with its telescopes on one scale if it has several."""
    if curve.calibration or len(curve.telescopes) < 2:
        return curve
    calibrated = _calibrated(curve)
    _warn_of_strangers(calibrated)
    return calibrated
