"""Fit a model to a pair, several lines, a disc or a lens."""

from .delay import fit_delays
from .disc import fit_disc
from .fit import fit_lag, warn_of_short_chain
from .joint import fit_lags
from .problem import Effort, Problem, check_widths, layout_of
