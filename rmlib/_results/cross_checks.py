"""What to be wary of when the estimators of one pair disagree, or the ICCF struggles."""

from collections.abc import Iterator

import numpy as np

from .._problems import Cause, Caution
from .cautions import differ
from .correlation import CrossCorrelation
from .posterior import Posterior

_END_NOISE = 1.5  # a 16th percentile's sampling error, over that of a mean
_LONGER = 0.05  # of the mean lag
_CLIPPED = 0.05  # of the ICCF's draws
_FAILED = 0.1


def _wholly_above(upper: Posterior, lower: Posterior) -> bool:
    """Whether the intervals are apart by more than the noise of sampling their ends."""
    sigmas = [(fit.high - fit.low) / 2 / fit.effective_samples**0.5 for fit in (upper, lower)]
    return upper.low - lower.high > 2 * _END_NOISE * np.hypot(*sigmas)


def about_models(mean: Posterior, standard: Posterior, robust: Posterior) -> Iterator[Caution]:
    excess = mean.lag - robust.lag
    if _wholly_above(mean, robust) and excess > _LONGER * abs(mean.lag):
        sure = mean.tail_bounded and excess > 2 * (mean.lag - mean.low)
        yield Caution(
            Cause.CROSS_CHECK,
            f"The mean lag ({mean.lag:.4g} d) is longer than the robust one ({robust.lag:.4g} d): "
            f"the response {'is' if sure else 'may be'} skewed, with a tail of "
            "distant gas. The robust lag follows its peak.",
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


def about_iccf(found: CrossCorrelation, span: float) -> Iterator[Caution]:
    yield from (Caution(Cause.CENTROID, text) for text in _about_centroid(found, span))
    if found.peak.low == found.peak.high:
        text = "The ICCF's step is too coarse to give the peak an error bar. Use a finer step."
        yield Caution(Cause.CROSS_CHECK, text)


def _about_centroid(found: CrossCorrelation, span: float) -> Iterator[str]:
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
