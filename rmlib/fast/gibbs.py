"""Sample many parameters a few at a time (Metropolis within Gibbs), with emcee.

One mixture cannot follow a posterior in dozens of dimensions. But if the parameters fall into
blocks that are only loosely tied, each block can be proposed afresh from a mixture of its own.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import emcee
import numpy as np
from scipy.special import ndtri

from ..base.checks import Array, Rng
from ..base.workers import progress
from .mixture import fit_mixture
from .peaks import Density
from .sampler import (
    WALKERS,
    BlockEvolution,
    Moves,
    Schedule,
    States,
    Sweep,
    block_move,
    emcee_state,
    measured_move,
    places,
    prior_move,
    run_chain,
    walk,
)

_STAGES = 4, 5, 7  # sweeps of burn-in, after each of which the mixtures are fitted again
# A proposal is only as good as the draws behind it, and walkers stick in tails that it has missed.
# Sweeps are costly, so the chain is looked at and its moves are fitted again often.
_SCHEDULE = Schedule(first=8, growth=(0.15, 0.15), patience=8, longer=0.3)
_MOST_DRAWS = 6000  # that a mixture is fitted to
_SWEEP_COUNT = 0.5  # what a walker's place after a sweep is worth, in independent draws
_FUTILE = 0.06  # A spare move that burn-in accepts less often than this ...
_SELDOM = 8  # ... is then made in one of so many sweeps.
_LOST = 10  # in ln p, beyond the scatter that the dimensions explain

R_HAT = 1.045  # under 1.05, even when it is rounded as ArviZ prints it
_AFRESH = Schedule(first=80, growth=(2, 2), restarts=True)  # Each chain is twice as long.
_MOST_SWEEPS = 5040  # six such chains
_KEPT_STEPS = 160  # Longer chains are thinned. ArviZ warns of fewer steps than walkers.
_FREE = 0.3  # the spread in z beyond which the prior, whose spread is 1, is a fair proposal
_NOW_AND_THEN = 4  # sweeps


class Block(NamedTuple):
    """Coordinates that are proposed together.

    Attributes:
        columns: Their places in z.
        period: They are proposed in one of so many sweeps.
        spare: Whether the walkers could do without this block, if it is seldom accepted.
        measure: What the mixture describes, if it is not the coordinates themselves ...
        directions: ... and how they change it, as for ``measured_move``.
    """

    columns: np.ndarray
    period: int = 1
    spare: bool = False
    measure: Density | None = None
    directions: Array | None = None

    def move(self, seen: Array, rng: Rng) -> emcee.moves.Move:
        """Its move, from a mixture that is fitted to these rows of z."""
        counts = np.full(len(seen), _SWEEP_COUNT)
        if self.measure is None or self.directions is None:
            return block_move(self.columns, fit_mixture(seen[:, self.columns], counts, rng), rng)
        mixture = fit_mixture(self.measure(seen), counts, rng)
        return measured_move(self.columns, self.measure, self.directions, mixture, rng)


class EvolvedBlock(Block):
    """Coordinates that take differential-evolution steps, which serve to cross between modes."""

    def move(self, seen: Array, rng: Rng) -> emcee.moves.Move:
        return BlockEvolution(self.columns)


class PriorBlock(Block):
    """One coordinate, proposed from its prior. That frees a walker from a tail."""

    def move(self, seen: Array, rng: Rng) -> emcee.moves.Move:
        return prior_move(self.columns[0])


Blocks = Callable[[Array], Sequence[Block]]


def _sweep(blocks_of: Blocks, periods: Sequence[int], seen: Array, rng: Rng) -> Sweep:
    """A move for each block, fitted to the places ``seen``."""
    seen = rng.permutation(seen)[:_MOST_DRAWS]
    return Sweep([block.move(seen, rng) for block in blocks_of(seen)], periods)


def _rescue(state: emcee.State, rng: np.random.Generator) -> None:
    """During burn-in, move walkers that are stuck far below the rest onto others."""
    scatter = 2 * state.coords.shape[1] ** 0.5
    lost = state.log_prob < np.percentile(state.log_prob, 75) - _LOST - scatter
    sources = rng.choice(np.flatnonzero(~lost), lost.sum())
    state.coords[lost] = state.coords[sources]
    state.log_prob[lost] = state.log_prob[sources]


def sample_blocks(
    density: Density,
    walkers: Array,
    guesses: Array,
    blocks_of: Blocks,
    until: Callable[[Array], float],
    max_sweeps: int,
    rng: Rng,
    schedule: Schedule = _SCHEDULE,
) -> Array:
    """Sweep over the blocks until the chain is long enough.

    Args:
        density: ln of the posterior, for rows of z.
        walkers: Where they start.
        guesses: Rows of z that cover the posterior, to which the first moves are fitted.
        blocks_of: Gives the blocks, tuned to some samples.
        until: As for ``run_chain``. So too ``schedule``.
        max_sweeps: The most after burn-in.
        rng: For the random numbers.

    Returns:
        The samples of z, with the walkers of each step in turn.
    """
    state = emcee.State(walkers.copy(), random_state=emcee_state(rng))
    seen = guesses
    blocks = blocks_of(seen)
    periods = [block.period for block in blocks]
    for count in progress(_STAGES, "burning in"):
        sweep = _sweep(blocks_of, periods, seen, rng)
        recent = walk(density, [(sweep, 1)], state, count)
        some_guesses = guesses[rng.choice(len(guesses), WALKERS // 2)]
        seen = np.vstack([places(recent[1:]), some_guesses])
        state = recent[-1]
        _rescue(state, rng)
        for n, block in enumerate(blocks):
            futile = block.spare and np.mean(sweep.accepted[n]) < _FUTILE
            periods[n] = _SELDOM if futile else block.period

    def refit(states: States) -> Moves:
        nonlocal seen
        seen = np.vstack([seen, places(states)])
        return [(_sweep(blocks_of, periods, seen, rng), 1)]

    moves: Moves = [(_sweep(blocks_of, periods, seen, rng), 1)]
    return run_chain(density, state, moves, refit, until, schedule, max_sweeps)


def _thinned(z: Array) -> Array:
    steps = z.reshape(-1, WALKERS, z.shape[1])
    return np.vstack(list(steps[:: max(1, len(steps) // _KEPT_STEPS)]))


def mix_thoroughly(
    density: Density, z: Array, blocks: Sequence[Block], enough: Callable[[Array], bool], rng: Rng
) -> Array:
    """Go on from the samples z with ``sample_blocks``, until a chain is ``enough``.

    A short chain spends its steps on the lag. Here each sweep renews every block in every way.
    """
    every = [
        *(block._replace(period=1, spare=False) for block in blocks),
        *(EvolvedBlock(block.columns) for block in blocks),
        *(PriorBlock(column, _NOW_AND_THEN) for column in np.argwhere(z.std(axis=0) > _FREE)),
    ]

    def until(z: Array) -> float:
        return 1 if enough(_thinned(z)) else 0.5

    found = sample_blocks(
        density, z[-WALKERS:], z, lambda _: every, until, _MOST_SWEEPS, rng, _AFRESH
    )
    return _thinned(found)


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
