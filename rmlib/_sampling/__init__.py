"""Peaks, evidence and samples of any density. Nothing here knows astronomy."""

from .blocks import Block, sample_blocks
from .chain import WALKERS, effective_size
from .layout import MANY, Layout
from .modes import Mode, find_modes
from .moves import emcee_state
from .peaks import (
    FIRST_WIDTH,
    NEGLIGIBLE,
    Density,
    Peaks,
    climb,
    extend,
    highest,
    join,
    select,
    summit,
)
from .proposal import adapt
from .sampler import Chain, sample, with_normal_prior
from .thorough import R_HAT, r_hat, sample_on
