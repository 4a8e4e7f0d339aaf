"""Names for the plain values that every room passes around."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Range = tuple[float, float]
Rng = np.random.Generator
Seed = int | np.random.SeedSequence | np.random.Generator | None
