"""Go on from a short chain until every coordinate has mixed, and not only the lag.

A short chain spends its steps on the lag, and seldom renews the continuum's parameters. Here each
sweep renews every block, and the proposals stay fixed while the samples are drawn.
"""

from collections.abc import Callable, Sequence

import emcee
import numpy as np
from scipy.special import ndtri

from .._basics import Array, Rng
from .blocks import MOST_DRAWS, Block
from .chain import WALKERS, Moves, Schedule, States, places, run_chain, walk
from .moves import BlockEvolution, Sweep, emcee_state, prior_move
from .peaks import Density

R_HAT = 1.045  # under 1.05, even when it is rounded as ArviZ prints it
_BURN_IN = 40  # sweeps, which serve to reach what the short chain missed
_SCHEDULE = Schedule(first=80, growth=(2, 2), restarts=True)
_MOST_SWEEPS = 5040  # six such chains
_KEPT_STEPS = 160  # Longer chains are thinned. ArviZ warns of fewer steps than walkers.
_FREE = 0.3  # the spread in z beyond which the prior, whose spread is 1, is a fair proposal
_NOW_AND_THEN = 4  # sweeps


def _split_r_hat(halves: Array) -> float:
    from scipy.stats import rankdata  # slow to import

    normal = ndtri((rankdata(halves).reshape(halves.shape) - 3 / 8) / (halves.size + 1 / 4))
    within = normal.var(axis=1, ddof=1).mean()
    between = normal.mean(axis=1).var(ddof=1)
    return float(np.sqrt(1 - 1 / halves.shape[1] + between / within)) if within else np.inf


def r_hat(chain: Array) -> float:
    """The rank-normalised split R-hat (Vehtari et al. 2021) of a chain of shape (walkers, steps).

    It compares the scatter within each half of each walker's path with that between them, for the
    values and for their distances from the median. It falls to one as they mix.
    """
    half = chain.shape[1] // 2
    halves = np.vstack([chain[:, :half], chain[:, -half:]])
    return max(_split_r_hat(halves), _split_r_hat(np.abs(halves - np.median(halves))))


def _sweep(blocks: Sequence[Block], z: Array, rng: Rng) -> Moves:
    z = rng.permutation(z)[:MOST_DRAWS]
    moves = []
    periods = []
    waits = np.ones(z.shape[1], int)
    for block in blocks:
        moves += [block.move(z, rng), BlockEvolution(block.columns)]
        periods += [block.period, block.period]
        waits[block.columns] = block.period
    # A walker may be stuck in a tail of one coordinate, where no mixture reaches.
    for column in np.flatnonzero(z.std(axis=0) > _FREE).tolist():
        moves.append(prior_move(column))
        periods.append(_NOW_AND_THEN * waits[column])
    return [(Sweep(moves, periods), 1)]


def _thinned(z: Array) -> Array:
    steps = z.reshape(-1, WALKERS, z.shape[1])
    return np.vstack(list(steps[:: max(1, len(steps) // _KEPT_STEPS)]))


def sample_on(
    density: Density,
    z: Array,
    blocks: Sequence[Block],
    enough: Callable[[Array], bool],
    rng: Rng,
) -> Array:
    """Run chains of doubling length, each with proposals that are fitted to the one before.

    Args:
        density: ln of the posterior, for rows of z.
        z: The samples so far, with the walkers of each step in turn.
        blocks: Groups of coordinates to propose together, which cover them all.
        enough: Says whether such samples will do.
        rng: For the random numbers.

    Returns:
        The samples of the last chain, in the same order as ``z``.
    """
    state = emcee.State(z[-WALKERS:].copy(), random_state=emcee_state(rng))
    burn_in = walk(density, _sweep(blocks, z, rng), state, _BURN_IN)

    def refit(states: States) -> Moves:
        return _sweep(blocks, places(states), rng)

    def until(z: Array) -> float:
        return 1 if enough(_thinned(z)) else 0.5

    z = run_chain(density, burn_in[-1], refit(burn_in), refit, until, _SCHEDULE, _MOST_SWEEPS)
    return _thinned(z)
