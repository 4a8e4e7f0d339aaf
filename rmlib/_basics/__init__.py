"""What every room uses: names for arrays, seeds, a lag with its interval, and progress bars."""

from .bars import progress, stages
from .estimate import Estimate, Quantity, decimals, lag_columns, lag_values, with_error
from .quantities import in_angstroms, in_days, in_unit
from .seeds import check_seed, generator, recorded
from .types import Array, Range, Rng, Seed
