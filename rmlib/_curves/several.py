"""Several files or curves as one curve, with a telescope for each."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._problems import InputError
from .lightcurve import LightCurve, check_origins

_CENTURY = 36_525  # days


def _check_times(curves: Sequence[LightCurve], names: Sequence[str]) -> None:
    for curve, name in zip(curves, names, strict=True):
        if abs(curve.time[0] - curves[0].time[0]) > _CENTURY:
            raise InputError(
                f"{names[0]} starts at {curves[0].time[0]:.10g} and {name} at "
                f"{curve.time[0]:.10g}; put each file's time system in its heading, as MJD"
            )
    check_origins(*curves)


def joined(curves: Sequence[LightCurve], names: Sequence[str]) -> LightCurve:
    """Each curve's telescope is its name, unless it has several of its own."""
    if len(set(names)) < len(names):
        names = [f"{name} {n}" for n, name in enumerate(names, 1)]
    dated = next((curve for curve in curves if curve.origin is not None), curves[0])
    curves = [curve.aligned(dated) for curve in curves]
    _check_times(curves, names)
    labels = []
    for curve, name in zip(curves, names, strict=True):
        if curve.telescope is not None and len(curve.telescopes) > 1:
            labels += [f"{name}/{own}" for own in curve.telescope]
        else:
            labels += [name] * len(curve)
    merged = LightCurve(
        np.concatenate([curve.time for curve in curves]),
        np.concatenate([curve.flux for curve in curves]),
        np.concatenate([curve.error for curve in curves]),
        name=f"the merge of {names[0]} and {len(names) - 1} more"
        if len(names) > 1
        else curves[0].name,
        origin=dated.origin,
        telescope=labels,
    )._with(
        dropped=sum(curve.dropped for curve in curves),
        left_out=tuple(phrase for curve in curves for phrase in curve.left_out),
        _files=tuple(file for curve in curves for file in curve._files),
    )

    readings = [curve.reading for curve in curves if curve.reading]
    if len(readings) < len(curves):
        return merged
    together = replace(
        readings[0],
        source=", ".join(reading.source for reading in readings),
        time_column=" or ".join(dict.fromkeys(reading.time_column for reading in readings)),
        flux_column=" or ".join(dict.fromkeys(reading.flux_column for reading in readings)),
        error_column=" or ".join(dict.fromkeys(reading.error_column for reading in readings)),
        time_system=(dated.reading or readings[0]).time_system,
        magnitudes=all(reading.magnitudes for reading in readings),
        dropped=dict(sum((Counter(reading.dropped) for reading in readings), Counter())),
        notes=tuple(dict.fromkeys(note for reading in readings for note in reading.notes)),
    )
    return merged._with(reading=together)
