"""The range of lags that is searched when the user gives none."""

from collections.abc import Sequence

import numpy as np

from ..base.arguments import Range
from ..fast.peaks import highest, summit
from ..fast.sampler import with_normal_prior
from .curves import LightCurve, binned
from .fit import Problem
from .javelin import ROBUST
from .pair import Pair, check_pair, overlapping_lags, rough_correlation
from .part import Points
from .search import first_peaks

_MOST_EPOCHS = 300  # Longer curves are binned, since only a rough lag is needed.
_NEAR = 0.9  # of the usual range's end. A lag beyond this is cut off by it.

_RIVAL = 0.8  # of the best correlation, as for the ICCF's centroid
_CLEARLY = 8  # in ln of the evidence

_FAR = 400  # spans. The slowest driver has forgotten everything by then.


def far_away(points: Points, curves: Sequence[LightCurve]) -> Points:
    """The same parameters, but with a lag that leaves the curves unrelated."""
    moved = points.copy()
    spans = sum(curve.span for curve in curves)
    moved["lag"] = _FAR * spans + curves[1].time[0] - curves[0].time[0]
    return moved


def _longer_lags_win(pair: Pair, longest: float) -> bool:
    """Whether the evidence lies beyond the pair's range, at lags up to this one.

    The robust model judges that, because a background would drive the standard one to wherever the
    curves overlap least. Unrelated curves also prefer little overlap, so the longer lags must beat
    no overlap at all as well.
    """
    low, high = pair.lags
    curves = [binned(curve, _MOST_EPOCHS) for curve in pair.curves]
    lags = np.linspace(low, longest, _MOST_EPOCHS)
    r = rough_correlation(curves[0], curves[1], lags)
    if r[lags > _NEAR * high].max() < _RIVAL * r.max():  # Most pairs need no model.
        return False
    problem = Problem(ROBUST, Pair(curves[0], curves[1], (low, longest)))
    peaks = first_peaks(problem.density, problem.prior, problem.setup.cadence)
    is_far = problem.prior.points(peaks.z)["lag"][:, 0] > _NEAR * high
    far, near = (np.logaddexp.reduce(peaks.log_mass[which]) for which in (is_far, ~is_far))
    if far < near + _CLEARLY:
        return False
    apart = with_normal_prior(
        lambda p: problem.likelihood(far_away(p, curves)), problem.prior.points
    )
    starts = np.vstack([highest(peaks).z, problem.prior.start])
    return bool(far > summit(apart, starts).log_mass[0] + _CLEARLY)


def searched_pair(continuum: LightCurve, line: LightCurve, lags: Range | None) -> Pair:
    """``check_pair``. A default range goes on to an overlap of a third, if the echo lies there."""
    pair = check_pair(continuum, line, lags)
    if lags is not None:
        return pair
    _, longest = overlapping_lags(*pair.curves, 1 / 3)
    if not _longer_lags_win(pair, longest):
        return pair
    return pair._replace(lags=(pair.lags[0], longest), further=True)
