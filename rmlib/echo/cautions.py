"""What to be wary of in a lag, in plain words.

A *caution* says that the lag to quote may be wrong. What is only a fact is a *note*.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.special import bdtrc, chdtrc, ndtr

from ..base.checks import Array, Cause, Caution, Range
from ..core import times
from ..core.curves import Calibration, LightCurve
from ..core.estimate import Estimate
from ..core.pair import nearest_epochs, overlap, same_nights

DETECTION = 0.05
FLOOR = 0.001


class Probability(float):
    """What :func:`false_alarm` returns: a number, which also knows how far a new seed may move it.

    Attributes:
        error: Its Monte Carlo error.
    """

    error: float

    def __new__(cls, value: float, error: float = math.nan) -> "Probability":
        found = super().__new__(cls, value)
        found.error = float(error)
        return found

    @property
    def close_call(self) -> bool:
        """Whether it lies within two errors of 0.05, so that another seed may cross that."""
        return abs(self - DETECTION) < 2 * self.error

    @property
    def text(self) -> str:
        """The probability in words, with its error."""
        if self <= FLOOR:
            return f"{FLOOR} or less"
        places = 3 if self < 0.1 else 2
        return f"{self:.{places}f}" + (f" ± {self.error:.{places}f}" if self.error > 0 else "")

    @property
    def verdict(self) -> str:
        """The echo is ``"established"`` or ``"not established"``, or it is a ``"close call"``."""
        if math.isnan(self):
            return "not tested"
        if self.close_call:
            return "close call"
        return "established" if self < DETECTION else "not established"


_WEAK = 0.2  # The data speak against an echo if its false-alarm probability is over this ...
_AGAINST = 3  # ... and the odds against it are over this.
_LEADS = 1  # 68% ranges, by which a plainly negative lag is below zero
_LITTLE_OVERLAP = 0.5
NARROW = 0.25  # cadences
_MOST_LISTED = 10  # outliers, in one sentence


def ranked(cautions: Iterable[Caution]) -> list[str]:
    """Each sentence once, the most serious first."""
    ordered = sorted(cautions, key=lambda caution: caution.cause)
    return list(dict.fromkeys(caution.text for caution in ordered))


def outlier_times(curve: LightCurve, outliers: np.ndarray) -> str:
    """A phrase such as "2 of line.csv, at 58001.5, 58020.25", with any telescopes."""
    times = [f"{time:.10g}" for time in curve.time[outliers].round(4)]
    if len(curve.telescopes) > 1 and curve.telescope is not None:
        times = [f"{t} ({name})" for t, name in zip(times, curve.telescope[outliers], strict=True)]
    if len(times) > _MOST_LISTED:
        times[_MOST_LISTED:] = ["and so on"]
    return f"{np.count_nonzero(outliers)} of {curve.name}, at {', '.join(times)}"


def omissions(curve: LightCurve, outliers: np.ndarray) -> Iterator[str]:
    """Notes on the epochs that a fit did not use."""
    if curve.left_out:
        yield f"Epochs left out of {curve.name}: {', '.join(curve.left_out)}."
    if outliers.any():
        yield f"Outliers left out: {outlier_times(curve, outliers)}."


def curve_notes(curve: LightCurve) -> Iterator[str]:
    residuals = (curve.flux - np.average(curve.flux, weights=curve.error**-2)) / curve.error
    if chdtrc(len(curve) - 1, residuals @ residuals) > DETECTION:
        yield f"{curve.name} varies no more than its errors explain, so it may be constant."
    if curve.dropped:
        counts = curve.reading.dropped if curve.reading else {"with missing values": curve.dropped}
        reasons = ", ".join(f"{count} {reason}" for reason, count in counts.items())
        yield f"{curve.dropped} rows of {curve.name} were dropped: {reasons}."
    if curve.shifted and curve.origin is not None:
        yield (
            f"{curve.shifted:+.10g} d was added to the times of {curve.name}, to put them in "
            f"{times.system(curve.origin)}."
        )


def about_reading(*curves: LightCurve) -> Iterator[Caution]:
    for curve in curves:
        for text in curve.reading.warnings if curve.reading else ():
            yield Caution(Cause.READING, f"{text}.")


def about_echo(chance: Probability, log_odds: float, lags: Range) -> Iterator[Caution]:
    """Warn if the pair plainly fails the false-alarm test."""
    if chance.verdict != "not established":
        return
    within = "from {:g} to {:g} d".format(*lags)
    often = f"an unrelated line would look this good {chance:.0%} of the time"
    if chance >= _WEAK and log_odds < -math.log(_AGAINST):
        yield Caution(
            Cause.NO_ECHO,
            f"No evidence of an echo at lags {within}: {often}. Check the files and the lag range "
            "before you use this lag.",
        )
    else:
        yield Caution(
            Cause.NO_ECHO,
            f"These data alone do not establish an echo at lags {within}: {often}. The lag holds "
            "only if you know on other grounds that the curves are related.",
        )


def about_instant_echo(
    continuum: LightCurve, line: LightCurve, core: Estimate
) -> Iterator[Caution]:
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


def about_overlap(continuum: LightCurve, line: LightCurve, lag: float) -> Iterator[Caution]:
    share = overlap(continuum, line, lag)
    if share < _LITTLE_OVERLAP:
        yield Caution(
            Cause.ALIAS,
            f"Little overlap at a lag of {lag:.4g} d: the continuum was observed for only "
            f"{share:.0%} of the line's epochs. Lags that fall in gaps fit too easily.",
        )


# Tests of whether a fit's residuals are the white noise that they should be.

# There are seven tests. Each must be this unlikely by chance, and also large enough to matter.
_UNLIKELY = 0.005
_TOO_LARGE = 1.15  # the rms
_FAR = 3  # sigma
_TOO_MANY_FAR = 0.01
_TOO_CORRELATED = 0.12
_NEIGHBOURS = 5  # how many points apart the correlations are taken
_FEWEST = 10  # points, or pairs of them, for a test


def _too_large(residuals: Array) -> bool:
    """By their sum of squares, or by how many lie far out."""
    count = residuals.size
    squares = residuals @ residuals
    far = int(np.count_nonzero(np.abs(residuals) > _FAR))
    if squares > _TOO_LARGE**2 * count and chdtrc(count, squares) < _UNLIKELY:
        return True
    return far > _TOO_MANY_FAR * count and bdtrc(far - 1, count, 2 * ndtr(-_FAR)) < _UNLIKELY


def _too_correlated(residuals: Array) -> bool:
    """By the test of Ljung & Box (1978):  n (n + 2) sum_k r_k^2 / (n - k)  is a chi-squared."""
    count = residuals.size
    x = residuals - residuals.mean()
    apart = np.arange(1, _NEIGHBOURS + 1)
    r = np.array([x[k:] @ x[:-k] for k in apart]) / (x @ x)
    statistic = count * (count + 2) * np.sum(r**2 / (count - apart))
    return np.abs(r).max() > _TOO_CORRELATED and chdtrc(_NEIGHBOURS, statistic) < _UNLIKELY


def _shared(curves: Sequence[LightCurve], residuals: Sequence[Array]) -> bool:
    """Whether the two curves' residuals are correlated on the nights that they share."""
    nearest, together = same_nights(*curves)
    count = np.count_nonzero(together)
    if np.unique(nearest[together]).size < _FEWEST:
        return False
    r = np.corrcoef(residuals[0][nearest[together]], residuals[1][together])[0, 1]
    return abs(r) > _TOO_CORRELATED and chdtrc(1, count * r**2) < _UNLIKELY


def misfits(kept: Sequence[LightCurve], innovations: Sequence[Array]) -> Iterator[str]:
    """What is wrong with the residuals, as phrases."""
    for curve, residuals in zip(kept, innovations, strict=True):
        if len(curve) < _FEWEST:
            continue
        if _too_large(residuals):
            yield f"those of {curve.name} are too large"
        if _too_correlated(residuals):
            yield f"those of {curve.name} are correlated in time"
    if _shared(kept, innovations):
        yield "those of the two curves are correlated on the same nights"


# What to be wary of in a curve whose telescopes have been put on one scale.

_FEW_EPOCHS = 2  # of one telescope
_TO_COMPARE = 8  # epochs beside the largest telescope's
_BESIDE = 3  # of its cadences
_VARIES = 2  # times its errors
_OPPOSED = -0.5  # a correlation
_UNRELATED = 0.3
_INVERTED = "falls when the others rise, as magnitudes do"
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
        return _INVERTED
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
                Cause.UPSIDE_DOWN if fault == _INVERTED else Cause.STRANGER,
                f"In {curve.name}, telescope {name} {fault}, judged against {names[0]}. Check that "
                "it shows the same source, read its file as magnitudes if it holds those, or "
                f"leave it out with --without-telescope {name}.",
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
