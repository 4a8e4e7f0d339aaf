"""What to be wary of in a curve whose telescopes have been put on one scale."""

import re
from collections.abc import Iterator

import numpy as np

from .._curves import Calibration, LightCurve, nearest_epochs
from .._problems import Cause, Caution

_FEW_EPOCHS = 2  # of one telescope
_TO_COMPARE = 8  # epochs beside the largest telescope's
_BESIDE = 3  # of its cadences
_VARIES = 2  # times its errors
_OPPOSED = -0.5  # a correlation
_UNRELATED = 0.3
_RIVALS = 0.5  # an extra error, over the source's variability


def _fault(own: LightCurve, largest: LightCurve, row: Calibration) -> str | None:
    """How a telescope fails to follow the largest one, where both observed and that one varied."""
    nearest = nearest_epochs(largest.time, own.time)
    beside = np.abs(largest.time[nearest] - own.time) < _BESIDE * largest.cadence
    expected = np.interp(own.time[beside], largest.time, largest.flux)
    if np.unique(nearest[beside]).size < _TO_COMPARE or not np.ptp(expected):
        return None
    r = np.corrcoef(expected, own.flux[beside])[0, 1] if np.ptp(own.flux[beside]) else 0.0
    if r < _OPPOSED:
        return "falls when the others rise, as magnitudes do"
    extra = row.scale * row.extra_error
    quoted = np.sqrt(np.maximum(np.median(own.error) ** 2 - extra**2, 0))
    if r < _UNRELATED and expected.std() > _VARIES * np.median(largest.error):
        return "does not vary with the others"
    if extra > max(_RIVALS * largest.flux.std(), _VARIES * quoted):
        return "strays from the others by about as much as the source varies"
    return None


def about_strangers(curve: LightCurve) -> Iterator[Caution]:
    """Name any telescope that may not show the same source as the rest, or not in the same way."""
    rows = curve.calibration or {}
    names = [name for name in curve.telescopes if name in rows]
    for name in names[1:]:
        # The fit cannot tell which of two is at fault, and may give the extra error to either.
        first, second = curve.only(names[0]), curve.only(name)
        fault = _fault(second, first, rows[name]) or _fault(first, second, rows[names[0]])
        if fault:
            yield Caution(
                Cause.STRANGER,
                f"In {curve.name}, telescope {name} {fault}, judged against {names[0]}. Check that "
                "it shows the same source, give --magnitudes if it holds those, or leave it out "
                f"with --without-telescope {name}.",
            )


def _alike(curve: LightCurve) -> Iterator[Caution]:
    spellings: dict[str, list[str]] = {}
    for name in curve.telescopes:
        spellings.setdefault(re.sub(r"[\s_]", "", name).lower(), []).append(name)
    for names in spellings.values():
        if len(names) > 1:
            yield Caution(
                Cause.TELESCOPES,
                f"In {curve.name}, {' and '.join(names)} are calibrated as different telescopes. "
                "If they are one, give it one spelling.",
            )


def about_telescopes(*curves: LightCurve) -> Iterator[Caution]:
    for curve in curves:
        yield from about_strangers(curve)
        yield from _alike(curve)
        rows = curve.calibration or {}
        apart = [name for name in curve.telescopes[1:] if name in rows and not rows[name].overlaps]
        few = [name for name, row in rows.items() if row.epochs <= _FEW_EPOCHS]
        if apart:
            yield Caution(
                Cause.TELESCOPES,
                f"In {curve.name}, no other telescope overlaps with {', '.join(apart)}. The "
                "calibration there rests on how the source usually varies, and is uncertain.",
            )
        if few:
            yield Caution(
                Cause.TELESCOPES,
                f"In {curve.name}, one or two points cannot fix the scale of telescope "
                f"{' or '.join(few)}, so that is mostly the prior's.",
            )
