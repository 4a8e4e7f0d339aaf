"""What to be wary of in a lag, in plain words."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from .._basics import Estimate, Range
from .._curves import LightCurve, overlap, same_nights
from .._problems import Cause, Caution
from .probability import DETECTION, Probability

_WEAK = 0.2  # The data speak against an echo if its false-alarm probability is over this ...
_AGAINST = 3  # ... and the odds against it are over this.
_LEADS = 1  # 68% ranges, by which a plainly negative lag is below zero
_LITTLE_OVERLAP = 0.5
_MIRRORED = -0.7  # a correlation
_MAGNITUDES = 5, 30
NARROW = 0.25  # cadences
_MOST_PRINTED = 3
_MOST_LISTED = 10  # outliers, in one sentence


def ranked(cautions: Iterable[Caution]) -> list[str]:
    """Each sentence once, the most serious first."""
    ordered = sorted(cautions, key=lambda caution: caution.cause)
    return list(dict.fromkeys(caution.text for caution in ordered))


def foremost(cautions: Iterable[Caution]) -> list[str]:
    """The first sentence of each of the most serious causes.

    Outliers are listed apart, a tail is flagged beside the mean lag, and the cross-checks are not
    shown.
    """
    first: dict[Cause, Caution] = {}
    for caution in cautions:
        first.setdefault(caution.cause, caution)
    for cause in (Cause.OUTLIERS, Cause.TAIL, Cause.CROSS_CHECK):
        first.pop(cause, None)
    if Cause.NO_ECHO in first:  # With no echo the lags wander, and all these follow from that.
        for cause in (Cause.RANGE, Cause.ALIAS, Cause.CENTROID):
            first.pop(cause, None)
    return ranked(first.values())[:_MOST_PRINTED]


def about_rows(*curves: LightCurve) -> Iterator[Caution]:
    for curve in curves:
        counts = curve.reading.dropped if curve.reading else {"with missing values": curve.dropped}
        if curve.dropped:
            reasons = ", ".join(f"{count} {reason}" for reason, count in counts.items())
            text = f"{curve.dropped} rows of {curve.name} were dropped: {reasons}."
            yield Caution(Cause.DROPPED_ROWS, text)


def chosen_out(curves: Iterable[LightCurve]) -> list[str]:
    """A sentence for each curve of which the user left out some epochs."""
    said = (f"Epochs left out of {c.name}: {', '.join(c.left_out)}." for c in curves if c.left_out)
    return list(dict.fromkeys(said))


def about_notes(notes: Iterable[Caution]) -> list[Caution]:
    """The collected warnings on reading, as sentences. A result gives those of other causes."""
    return [Caution(cause, f"{text}.") for cause, text in notes if cause == Cause.READING]


def left_out(curve: LightCurve, outliers: np.ndarray) -> str:
    """A phrase such as "2 of line.csv, at 58001.5, 58020.25", with any telescopes."""
    times = [f"{time:.10g}" for time in curve.time[outliers].round(4)]
    if len(curve.telescopes) > 1 and curve.telescope is not None:
        times = [f"{t} ({name})" for t, name in zip(times, curve.telescope[outliers], strict=True)]
    if len(times) > _MOST_LISTED:
        times[_MOST_LISTED:] = ["and so on"]
    return f"{np.count_nonzero(outliers)} of {curve.name}, at {', '.join(times)}"


def about_echo(chance: Probability, log_odds: float = 0) -> Iterator[Caution]:
    """Warn unless the pair plainly passes the false-alarm test."""
    often = f"an unrelated line would look this good {chance:.0%} of the time"
    if chance.close_call:
        yield Caution(
            Cause.CLOSE_CALL,
            f"Whether these data establish an echo is a close call: the false-alarm probability of "
            f"{chance:.3f} ± {chance.error:.3f} cannot be told from {DETECTION}.",
        )
    elif chance >= _WEAK and log_odds < -math.log(_AGAINST):
        yield Caution(
            Cause.NO_ECHO,
            f"No evidence of an echo, and the data speak against one: {often}. Check the files "
            "and the lag range before you use any of these lags.",
        )
    elif chance >= DETECTION:
        yield Caution(
            Cause.NO_ECHO,
            f"These data alone do not establish an echo: {often}. The lag holds if the curves are "
            "related, as you may know on other grounds.",
        )


def about_order(
    continuum: LightCurve, line: LightCurve, core: Estimate, lags: Range
) -> Iterator[Caution]:
    """Warn of a plainly negative lag, unless the range asked for one."""
    plain = core.high < -max(continuum.cadence, _LEADS * (core.high - core.low))
    if plain and lags[1] > 0:
        yield Caution(
            Cause.SWAPPED,
            f"{line.name} leads {continuum.name} by {-core.lag:.3g} d, and an echo cannot. If the "
            "two were swapped, give the continuum first.",
        )


def differ(first: Estimate, second: Estimate, errors: float) -> bool:
    return abs(first.lag - second.lag) > errors * max(e.high - e.low for e in (first, second)) / 2


def about_overlap(continuum: LightCurve, line: LightCurve, lag: float) -> Iterator[Caution]:
    share = overlap(continuum, line, lag)
    if share < _LITTLE_OVERLAP:
        yield Caution(
            Cause.ALIAS,
            f"Little overlap at a lag of {lag:.4g} d: the continuum was observed for only "
            f"{share:.0%} of the line's epochs. Lags that fall in gaps fit too easily.",
        )


def about_zero(continuum: LightCurve, line: LightCurve, core: Estimate) -> Iterator[Caution]:
    """Warn of a response at no delay between curves that were observed together.

    Large shared errors are fitted as an instant echo, and so leave no trace in the residuals.
    """
    _, together = same_nights(continuum, line)
    reach = max(abs(core.low), abs(core.high))
    if together.mean() > _LITTLE_OVERLAP and reach < NARROW * continuum.cadence:
        yield Caution(
            Cause.MISFIT,
            "The response peaks at no delay, and the curves were observed together. Errors that "
            "both share, as from one spectrum, would give that too.",
        )


def about_sign(continuum: LightCurve, line: LightCurve, lags: Range) -> Iterator[Caution]:
    """Warn if one curve mirrors the other, as when unheaded magnitudes are read as a flux."""
    suspects = [
        curve.name
        for curve in (continuum, line)
        if curve.reading
        and not (curve.reading.magnitudes or "flux" in curve.reading.flux_column.lower())
        and _MAGNITUDES[0] < np.abs(curve.flux).min() <= np.abs(curve.flux).max() < _MAGNITUDES[1]
    ]
    if not suspects:
        return
    reach = continuum.span / 5
    low, high = np.clip(lags, -reach, reach)
    shifts = np.linspace(low, high, 40)
    driving = [np.interp(line.time - shift, continuum.time, continuum.flux) for shift in shifts]
    with np.errstate(all="ignore"):
        r = np.nan_to_num(np.corrcoef(line.flux, driving)[0, 1:])
    if r.min() < _MIRRORED and r.max() < -r.min():
        yield Caution(
            Cause.UPSIDE_DOWN,
            f"One curve falls when the other rises. If {' or '.join(suspects)} is in magnitudes, "
            "give --magnitudes for it, as in --for 2 magnitudes=yes.",
        )


def about_outliers(curve: LightCurve, outliers: np.ndarray) -> Iterator[Caution]:
    if outliers.any():
        yield Caution(Cause.OUTLIERS, f"Outliers were left out: {left_out(curve, outliers)}.")
