"""Whether the data bound a mean lag, or give only a lower limit."""

import numpy as np

from .._basics import Estimate, Range

_TAIL_SHIFT = 0.05  # of the lag, or of its 68% range
_TOP = 1 / 3  # of the way from the core to the end of the range ...
_REACHING = 0.05  # ... where the tail takes this share of the samples, the range sets the upper end
_DOUBLED = 2  # An unbounded tail that may multiply the lag by this leaves only a lower limit.
_ABOVE_HIGH = 0.16  # of the samples


def is_bounded(lag: Estimate, tail_shift: float) -> bool:
    return tail_shift <= _TAIL_SHIFT * max(abs(lag.lag), lag.high - lag.low)


def is_lower_limit(lag: Estimate, core: Estimate, lags: Range, tail_shift: float) -> bool:
    """The rule of ``Posterior.lower_limit``."""
    if lag.low <= 0:
        return False
    room = lags[1] - core.lag
    if not lags[0] < core.low <= core.high < core.low + room / 2:
        return False
    by_the_tail = core.samples < core.lag + room / 2
    if np.mean(by_the_tail & (lag.samples > lags[1] - _TOP * room)) > _REACHING:
        return True
    doubled = np.mean(lag.samples > _DOUBLED * core.high) > _ABOVE_HIGH
    return bool(doubled and core.low > 0 and not is_bounded(lag, tail_shift))
