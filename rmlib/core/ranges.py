"""What the curves themselves say of where to search: at longer lags, or not at all."""

from collections.abc import Sequence

import numpy as np

from ..base.checks import InputError, Range
from ..fast.peaks import highest, summit
from ..fast.sampler import with_normal_prior
from .curves import LightCurve, binned
from .fit import Problem, first_peaks
from .javelin import ROBUST
from .pair import Pair, check_pair, overlapping_lags, rough_correlation
from .part import Points

_MOST_EPOCHS = 300  # Longer curves are binned, since only a rough lag is needed.
_NEAR = 0.9  # of the usual range's end. A lag beyond this is cut off by it.

_RIVAL = 0.8  # of the best correlation, as for the ICCF's centroid
_CLEARLY = 8  # in ln of the evidence

_MIRRORED = 0.5  # the least anticorrelation that is worth a model
_FAINTEST = 35  # magnitudes
_VARIABLE = 0.5  # magnitudes rms, which few AGNs reach

_FAR = 400  # spans. The slowest driver has forgotten everything by then.


def far_away(points: Points, curves: Sequence[LightCurve]) -> Points:
    """The same parameters, but with a lag that leaves the curves unrelated."""
    moved = points.copy()
    spans = sum(curve.span for curve in curves)
    moved["lag"] = _FAR * spans + curves[1].time[0] - curves[0].time[0]
    return moved


class _Scan:
    """The robust model's peaks for a pair, which give its evidence roughly.

    A background would drive the standard model to wherever the curves overlap least.
    """

    def __init__(self, curves: Sequence[LightCurve], lags: Range) -> None:
        self._problem = problem = Problem(ROBUST, Pair(curves[0], curves[1], lags))
        self._peaks = first_peaks(problem.density, problem.prior, problem.setup.cadence)

    def evidence(self, low: float = -np.inf, high: float = np.inf) -> float:
        """Its logarithm, for lags within these."""
        lags = self._problem.prior.points(self._peaks.z)["lag"][:, 0]
        return np.logaddexp.reduce(self._peaks.log_mass[(low < lags) & (lags <= high)])

    def unrelated(self) -> float:
        """The same, for curves that do not overlap at all."""
        problem = self._problem
        apart = with_normal_prior(
            lambda p: problem.likelihood(far_away(p, problem.curves)), problem.prior.points
        )
        return summit(apart, np.vstack([highest(self._peaks).z, problem.prior.start])).log_mass[0]


def _longer_lags_win(pair: Pair, longest: float) -> bool:
    """Whether the evidence lies beyond the pair's range, at lags up to this one.

    Unrelated curves also prefer little overlap, so the longer lags must beat no overlap too.
    """
    low, high = pair.lags
    curves = [binned(curve, _MOST_EPOCHS) for curve in pair.curves]
    lags = np.linspace(low, longest, _MOST_EPOCHS)
    r = rough_correlation(curves[0], curves[1], lags)
    if r[lags > _NEAR * high].max() < _RIVAL * r.max():  # Most pairs need no model.
        return False
    scan = _Scan(curves, (low, longest))
    far = scan.evidence(low=_NEAR * high) - _CLEARLY
    return far > scan.evidence(high=_NEAR * high) and far > scan.unrelated()


def _check_upright(pair: Pair) -> None:
    """Refuse values of unstated kind that have an echo only when inverted, as magnitudes do."""
    unstated = [c for c in pair.curves if c.reading and not c.reading.kind_stated]
    suspects = [c for c in unstated if np.abs(c.flux).max() < _FAINTEST]
    if not suspects:
        return
    continuum, line = (binned(curve, _MOST_EPOCHS) for curve in pair.curves)
    r = rough_correlation(continuum, line, np.linspace(*pair.lags, _MOST_EPOCHS // 3))
    if -r.min() < max(r.max(), _MIRRORED):
        return
    inverted = _Scan([continuum, line._with(flux=-line.flux)], pair.lags)
    evidence = inverted.evidence() - _CLEARLY
    is_related = evidence > inverted.unrelated()
    if is_related and evidence > _Scan([continuum, line], pair.lags).evidence():
        likeliest = [c for c in suspects if c.flux.std() < _VARIABLE] or suspects
        names = " or ".join(curve.name for curve in likeliest)
        raise InputError(
            f"there is an echo only if one curve is inverted, so {names} seems to be in "
            "magnitudes; read that file with magnitudes=True (as file N of a command, --for N "
            "magnitudes=yes), or with --no-magnitudes if it is a flux"
        )


def searched_pair(continuum: LightCurve, line: LightCurve, lags: Range | None) -> Pair:
    """``check_pair``. A default range goes on to an overlap of a third, if the echo lies there."""
    pair = check_pair(continuum, line, lags)
    _check_upright(pair)
    if lags is not None:
        return pair
    _, longest = overlapping_lags(*pair.curves, 1 / 3)
    if not _longer_lags_win(pair, longest):
        return pair
    return pair._replace(lags=(pair.lags[0], longest), further=True)
