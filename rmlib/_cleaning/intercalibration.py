"""Put the telescopes of one curve on one scale."""

import re
from functools import lru_cache

import numpy as np

from .._basics import Array, Range, Seed, generator
from .._curves import (
    MAX_TELESCOPES,
    MIN_EPOCHS,
    Calibration,
    LightCurve,
    Pair,
    check_curve,
    check_pair,
)
from .._io import Curve, as_curve
from .._problems import InputError, check_choice, warn
from .._results import Intercalibration, about_strangers
from .outliers import find_outliers
from .telescopes import Samples, TelescopeFit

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
    curve: Curve, *, reference: str | None = None, seed: Seed = None
) -> Intercalibration:
    """Put the telescopes of one light curve on one scale.

    All of them see one smoothed random walk, each with its own scale, offset and extra error.
    Their units or zero points may differ. Outliers have no say, but stay in the curve. A telescope
    with few points, or that overlaps with no other, is kept, with errors to match.

    You need this only for the merged curve itself. Every estimator does it to a labelled curve.

    Args:
        curve: A curve with a ``telescope`` for each epoch, or a list with one for each telescope.
        reference: The telescope whose scale to use; by default, the one with the most epochs.
        seed: Makes the result repeatable.

    Returns:
        An :class:`Intercalibration`, with the merged ``curve`` and a ``table`` of what was applied.
    """
    found = _intercalibrate(as_curve(curve), reference, _SAMPLES, generator(seed))
    _warn_of_strangers(found.curve)
    return found


def _warn_of_strangers(curve: LightCurve) -> None:
    for cause, text in about_strangers(curve):
        warn(text, stacklevel=3, cause=cause)


@lru_cache(maxsize=16)  # Each estimator of a measurement asks for the same curves.
def _calibrated(curve: LightCurve) -> LightCurve:
    return _intercalibrate(curve, None, _SAMPLES_IN_A_FIT, generator(0)).curve


def on_one_scale(source: Curve) -> LightCurve:
    """Read the curve if need be, and put its telescopes on one scale if it has several."""
    curve = as_curve(source)
    if curve.calibration or len(curve.telescopes) < 2:
        return curve
    calibrated = _calibrated(curve)
    _warn_of_strangers(calibrated)
    return calibrated


def calibrated_pair(continuum: Curve, line: Curve, lags: Range | None) -> Pair:
    """``check_pair``, with the telescopes of each curve on one scale."""
    return check_pair(on_one_scale(continuum), on_one_scale(line), lags)
