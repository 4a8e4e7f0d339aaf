"""The light curve and the pair, with their times and units. Nothing here opens a file."""

from .lightcurve import MAX_TELESCOPES, MAX_TREND, Calibration, LightCurve, Reading, binned
from .pair import (
    MIN_EPOCHS,
    ROLES,
    Pair,
    check_curve,
    check_pair,
    check_range,
    default_lags,
    default_step,
    nearest_epochs,
    overlap,
    same_nights,
)
from .several import joined
from .times import MJD
from .values import MISSING
