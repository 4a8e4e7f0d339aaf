"""Prepare each curve on its own: find its outliers, and put its telescopes on one scale."""

from .intercalibration import calibrated_pair, intercalibrate, on_one_scale, telescope_named
from .outliers import outliers_of, warn_of_outliers
from .shared_errors import with_shared_errors
