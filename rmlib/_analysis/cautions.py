"""What to be wary of in a lag, in plain words."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from enum import IntEnum, auto
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._correlation.iccf import CrossCorrelation
from .._curves.lightcurve import LightCurve
from .._curves.pair import Range, overlap, same_nights
from .._estimate import Estimate
from .._model.responses import TopHat

if TYPE_CHECKING:
    from .posterior import Posterior

_FEW_SAMPLES = 300  # with these, a 16th percentile is good to a tenth of sigma
_END_NOISE = 1.5  # a 16th percentile's sampling error, over that of a mean
_WEAK = 0.2  # the false-alarm probability above which there is no evidence at all
_LITTLE_OVERLAP = 0.5
_UNCONSTRAINED = 0.25  # of the lag range
_MIRRORED = -0.7  # a correlation
_MAGNITUDES = 5, 30
_LONGER = 0.05  # of the mean lag
_NARROW = 0.25  # cadences
_CLIPPED = 0.05  # of the ICCF's draws
_FAILED = 0.1
_FEW_EPOCHS = 2  # of one telescope
_MOST_PRINTED = 3
_MOST_LISTED = 10  # outliers, in one sentence


class Cause(IntEnum):
    """Why there is a caution, the most serious first. One cause often shows in several ways."""

    UPSIDE_DOWN = auto()
    NO_ECHO = auto()
    CLOSURE = auto()
    READING = auto()
    RANGE = auto()
    TAIL = auto()
    ALIAS = auto()
    UNCONVERGED = auto()
    MISFIT = auto()
    IMPRECISE = auto()
    TELESCOPES = auto()
    MASS = auto()
    OUTLIERS = auto()
    CROSS_CHECK = auto()  # It concerns another estimator than the one to quote.
    DROPPED_ROWS = auto()


class Caution(NamedTuple):
    cause: Cause
    text: str


def ranked(cautions: Iterable[Caution]) -> list[str]:
    """Each sentence once, the most serious first."""
    ordered = sorted(cautions, key=lambda caution: caution.cause)
    return list(dict.fromkeys(caution.text for caution in ordered))


def foremost(cautions: Iterable[Caution]) -> list[str]:
    """The first sentence of each of the most serious causes. Outliers are listed apart."""
    first: dict[Cause, Caution] = {}
    for caution in cautions:
        first.setdefault(caution.cause, caution)
    first.pop(Cause.OUTLIERS, None)
    if Cause.NO_ECHO in first:  # With no echo the lags wander, and all these follow from that.
        for cause in (Cause.RANGE, Cause.TAIL, Cause.ALIAS, Cause.CROSS_CHECK):
            first.pop(cause, None)
    return ranked(first.values())[:_MOST_PRINTED]


def about_rows(*curves: LightCurve) -> Iterator[Caution]:
    for curve in curves:
        counts = curve.reading.dropped if curve.reading else {"with missing values": curve.dropped}
        if curve.dropped:
            reasons = ", ".join(f"{count} {reason}" for reason, count in counts.items())
            text = f"{curve.dropped} rows of {curve.name} were dropped: {reasons}."
            yield Caution(Cause.DROPPED_ROWS, text)


def about_notes(notes: Iterable[str]) -> list[Caution]:
    """The reader's notes as sentences, less those on dropped rows, which `about_rows` gives."""
    return [Caution(Cause.READING, f"{note}.") for note in notes if ": dropped " not in note]


def left_out(curve: LightCurve, outliers: np.ndarray) -> str:
    """A phrase such as "2 of line.csv, at 58001.5, 58020.25"."""
    times = [f"{time:.10g}" for time in curve.time[outliers].round(4)]
    if len(times) > _MOST_LISTED:
        times[_MOST_LISTED:] = ["and so on"]
    return f"{np.count_nonzero(outliers)} of {curve.name}, at {', '.join(times)}"


def no_echo(false_alarm: float) -> Caution:
    verdict = "Weak evidence" if false_alarm < _WEAK else "No evidence"
    return Caution(
        Cause.NO_ECHO,
        f"{verdict} of an echo: an unrelated line would look this good {false_alarm:.0%} of the "
        "time. The lags mean something only if you know on other grounds that the curves are "
        "related.",
    )


def differ(first: Estimate, second: Estimate, errors: float) -> bool:
    return abs(first.lag - second.lag) > errors * max(e.high - e.low for e in (first, second)) / 2


def _wholly_above(upper: Posterior, lower: Posterior) -> bool:
    """Whether the intervals are apart by more than the noise of sampling their ends."""
    sigmas = [(fit.high - fit.low) / 2 / fit.effective_samples**0.5 for fit in (upper, lower)]
    return upper.low - lower.high > 2 * _END_NOISE * np.hypot(*sigmas)


def about_overlap(continuum: LightCurve, line: LightCurve, fit: Posterior) -> Iterator[Caution]:
    lag = fit.modes[0].lag
    share = overlap(continuum, line, lag)
    if share < _LITTLE_OVERLAP:
        yield Caution(
            Cause.ALIAS,
            f"Little overlap at a lag of {lag:.4g} d: the continuum was observed for only "
            f"{share:.0%} of the line's epochs. Lags that fall in gaps fit too easily.",
        )


def about_zero(continuum: LightCurve, line: LightCurve, fit: Posterior) -> Iterator[Caution]:
    """Large shared errors leave no trace in the residuals: they are fitted as an instant echo."""
    _, together = same_nights(continuum, line)
    reach = max(abs(fit.core.low), abs(fit.core.high))
    if together.mean() > _LITTLE_OVERLAP and reach < _NARROW * continuum.cadence:
        yield Caution(
            Cause.MISFIT,
            "The response peaks at no delay, and the curves were observed together. Errors that "
            "both share, as from one spectrum, would give that too.",
        )


def about_sign(continuum: LightCurve, line: LightCurve, lags: Range) -> Iterator[Caution]:
    """Magnitudes with no heading are read as a flux, and the curve is then upside down."""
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


def about_models(mean: Posterior, standard: Posterior, robust: Posterior) -> Iterator[Caution]:
    excess = mean.lag - robust.lag
    if _wholly_above(mean, robust) and excess > _LONGER * abs(mean.lag):
        sure = mean.tail_bounded and excess > 2 * (mean.lag - mean.low)
        yield Caution(
            Cause.CROSS_CHECK if mean.tail_bounded and not mean.lower_limit else Cause.TAIL,
            f"The mean lag ({mean.lag:.4g} d) is longer than the robust one ({robust.lag:.4g} d): "
            f"the response {'is' if sure else 'may be'} skewed, with a tail of "
            "distant gas. The robust lag follows its peak. A mass needs the mean.",
        )
    elif _wholly_above(robust, mean):
        yield Caution(
            Cause.CROSS_CHECK,
            f"The mean lag ({mean.lag:.4g} d) is shorter than the robust one ({robust.lag:.4g} d), "
            "which a tail cannot explain. The two responses favour different peaks, so the lag "
            "depends on the model.",
        )
    if differ(standard, robust, errors=2):
        yield Caution(
            Cause.CROSS_CHECK,
            f"The standard and robust lags disagree ({standard.lag:.4g} and {robust.lag:.4g} d). "
            "The line may vary in ways that the continuum does not explain, its response may be "
            "skewed, or the errors may be wrong. The standard model allows for none of these.",
        )


def _about_tail(found: Posterior) -> Iterator[Caution]:
    if found.lower_limit:
        yield Caution(
            Cause.TAIL,
            "The data cannot bound the response's tail, which looks like a slow background. So the "
            f"mean lag is only a lower limit, of {found.low:.3g} d, and the core's lag is "
            f"{found.core.lag:.3g} d. The upper end depends on the lag range and the prior.",
        )
    elif not found.tail_bounded:
        yield Caution(
            Cause.TAIL,
            "The data cannot bound the response's tail, which looks like a slow background. The "
            "mean lag rests partly on the prior: tails twice as long would add "
            f"{found.tail_shift:.2g} d.",
        )


def about_residuals(found: Posterior) -> Iterator[Caution]:
    misfits = found._misfits
    if misfits:
        yield Caution(
            Cause.MISFIT,
            f"The model does not describe the data. Of its residuals, {'; and '.join(misfits)}. "
            "The error bar may be too small; look at the residuals.",
        )
    for curve, outliers in zip(found.curves, found.outliers, strict=False):
        yield from about_outliers(curve, outliers)


def about_outliers(curve: LightCurve, outliers: np.ndarray) -> Iterator[Caution]:
    if outliers.any():
        yield Caution(Cause.OUTLIERS, f"Outliers were left out: {left_out(curve, outliers)}.")


def about_telescopes(*curves: LightCurve) -> Iterator[Caution]:
    for curve in curves:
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


def about_fit(name: str, found: Posterior, line: LightCurve) -> Iterator[Caution]:
    yield from _about_tail(found)
    if found.at_edge:
        yield Caution(
            Cause.TAIL if found.lower_limit else Cause.RANGE,
            f"The {name} posterior is at the edge of its lag range. Widen the range, or narrow it "
            "if the curves barely overlap there.",
        )
    elif found.high - found.low > _UNCONSTRAINED * np.ptp(found.lags) and not found.lower_limit:
        yield Caution(
            Cause.RANGE,
            f"The {name} lag is hardly constrained: its interval fills much of the range. There "
            "may be no echo.",
        )
    if len(found.modes) > 1:
        listed = ", ".join(f"{m.lag:.4g} d ({m.probability:.0%})" for m in found.modes)
        yield Caution(
            Cause.TAIL if found.lower_limit else Cause.ALIAS,
            f"The {name} posterior has several modes: {listed}.",
        )
    top_hat = isinstance(found._response, TopHat)
    if top_hat and Estimate(found.parameters["width"]).high < _NARROW * line.cadence:
        yield Caution(
            Cause.MISFIT,
            f"The {name} model fits a transfer function far narrower than the cadence, which is "
            "how it absorbs noise that the errors leave out. Its error bar may be much too small.",
        )
    if not found.converged and found.effective_samples < _FEW_SAMPLES:
        yield Caution(
            Cause.UNCONVERGED,
            f"The {name} posterior has not converged ({found.effective_samples:.0f} effective "
            "samples). Narrow the lag range, or give a fit more steps.",
        )
    yield from about_residuals(found)


def about_iccf(found: CrossCorrelation, span: float) -> Iterator[str]:
    high = np.count_nonzero(found.r > 0.8 * np.nanmax(found.r)) * (found.lags[1] - found.lags[0])
    if found.centroid.samples.size and high > span / 2:
        yield (
            f"The correlation is near its peak over {high:.3g} d of lags, so a trend sets the "
            "centroid, not the echo. Use the peak or a model's lag, or detrend."
        )
    if found.clipped > _CLIPPED * found.draws:
        yield (
            f"The correlation peak is clipped by the lag range in {found.clipped:,} of "
            f"{found.draws:,} draws, which biases the centroid. Widen the range, or detrend."
        )
    if found.failed > _FAILED * found.draws:
        rest = "The centroid and the peak describe only the rest."
        if not found.peak.samples.size:
            rest = "Too few are left to give a lag. For a weak correlation, lower --min-r."
        yield f"{found.failed:,} of {found.draws:,} ICCF draws failed, as weak or clipped. {rest}"
    if found.peak.low == found.peak.high:
        yield "The ICCF's step is too coarse to give the peak an error bar. Use a finer step."
