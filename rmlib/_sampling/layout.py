"""What the sampler is told about a density's coordinates, and how it shares out its work."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Tuning(NamedTuple):
    """How the work is shared between fitting the proposal and the chain's kinds of move."""

    # Fitting the proposal.
    tilted: bool  # whether to measure the peaks' correlations first
    round: int  # draws in a round, for each coordinate
    memory: float  # what the earlier rounds' draws still count for
    enough: int  # effective draws for each coordinate

    # Fitting it again, to where the walkers have been.
    patience: int  # steps before that
    slow: float  # It is done if the chain has less than this share of the samples wanted.
    restarts: bool  # whether all the steps so far then count as burn-in

    # How often each move is made, relative to the others.
    mixture: float
    evolution: float
    leading: float
    first_block: float
    conditional: float
    prior: float


# With few coordinates, a close fit is cheap, and then nearly every step can renew them all. Slow
# mixing is rare, and means that the walkers have found ground that the mixture missed.
FEW = Tuning(
    tilted=False,  # A top-hat's kinks would spoil the differences.
    round=64,
    memory=0.8,
    enough=60,
    patience=40,
    slow=0.6,
    restarts=True,
    mixture=0.9,
    evolution=0.1,
    leading=0.4,
    first_block=0,
    conditional=0,
    prior=0.7,
)
# With many, no fit is close in all of them at once. Most steps renew only those that matter, and
# it is routine for the chain to improve on its first proposal.
MANY = Tuning(
    tilted=True,
    round=24,
    memory=0.95,
    enough=20,
    patience=16,
    slow=1,
    restarts=False,
    mixture=0.3,
    evolution=0.03,
    leading=0,
    first_block=1,
    conditional=1.2,
    prior=0.2,
)


class Layout(NamedTuple):
    """What the sampler is told about the coordinates.

    Attributes:
        costly: Flags those whose large values are slow to evaluate.
        blocks: A division of them into groups that hardly depend on each other.
        leading: Those of the first block, if any, that decide the result and are worth moves of
            their own.
        tuning: How the work is shared out.

    The first coordinate matters most, and the data may leave it as free as its prior.
    """

    costly: np.ndarray
    blocks: Sequence[np.ndarray]
    leading: np.ndarray
    tuning: Tuning = FEW
