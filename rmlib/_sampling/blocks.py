"""Sample many parameters a few at a time (Metropolis within Gibbs), with emcee.

One mixture cannot follow a posterior in dozens of dimensions. But if the parameters fall into
blocks that are only loosely tied, each block can be proposed afresh from a mixture of its own.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import emcee
import numpy as np

from .._basics import Array, Rng, progress
from .chain import WALKERS, Moves, Schedule, States, effective_size, places, run_chain, walk
from .moves import BlockEvolution, Sweep, block_move, emcee_state, measured_move
from .peaks import Density
from .proposal import fit_mixture

_STAGES = 4, 5, 7  # sweeps of burn-in, after each of which the mixtures are fitted again
# A proposal is only as good as the draws behind it, and walkers stick in tails that it has missed.
# Sweeps are costly, so the chain is looked at and its moves are fitted again often.
_SCHEDULE = Schedule(first=8, growth=(0.15, 0.15), patience=8, longer=0.3)
MOST_DRAWS = 6000  # that a mixture is fitted to
_SWEEP_COUNT = 0.5  # what a walker's place after a sweep is worth, in independent draws
_FUTILE = 0.06  # A spare move that burn-in accepts less often than this ...
_SELDOM = 8  # ... is then made in one of so many sweeps.
_LOST = 10  # in ln p, beyond the scatter that the dimensions explain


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


Blocks = Callable[[Array], Sequence[Block]]


def _sweep(blocks_of: Blocks, periods: Sequence[int], seen: Array, rng: Rng) -> Sweep:
    """A move for each block, from a mixture that is fitted to the places ``seen``; and then
    differential evolution in the first block."""
    seen = rng.permutation(seen)[:MOST_DRAWS]
    blocks = blocks_of(seen)
    moves = [block.move(seen, rng) for block in blocks]
    return Sweep([*moves, BlockEvolution(blocks[0].columns)], periods)


def _rescue(state: emcee.State, rng: np.random.Generator) -> None:
    """During burn-in, move walkers that are stuck far below the rest onto others."""
    scatter = 2 * state.coords.shape[1] ** 0.5
    lost = state.log_prob < np.percentile(state.log_prob, 75) - _LOST - scatter
    sources = rng.choice(np.flatnonzero(~lost), lost.sum())
    state.coords[lost] = state.coords[sources]
    state.log_prob[lost] = state.log_prob[sources]


def sample_blocks(
    density: Density,
    guesses: Array,
    log_weights: Array,
    blocks_of: Blocks,
    watched: Density,
    wanted: int,
    max_sweeps: int,
    rng: np.random.Generator,
) -> Array:
    """Run until each column of ``watched(z)`` has ``wanted`` effective samples.

    The walkers start from the weightiest of the ``guesses``. ``blocks_of`` gives the blocks,
    tuned to some samples. The first also takes differential-evolution steps, which serve to cross
    between modes.

    Returns:
        The samples of z, with the walkers of each step in turn.
    """
    # Gumbel noise turns the largest weights into a weighted choice without replacement.
    chosen = np.argsort(-log_weights - rng.gumbel(size=len(guesses)))[:WALKERS]
    state = emcee.State(guesses[rng.permutation(chosen)], random_state=emcee_state(rng))
    seen = guesses
    blocks = blocks_of(seen)
    periods = [block.period for block in (*blocks, blocks[0])]
    for count in progress(_STAGES, "burning in"):
        sweep = _sweep(blocks_of, periods, seen, rng)
        recent = walk(density, [(sweep, 1)], state, count)
        some_guesses = guesses[rng.choice(len(guesses), WALKERS // 2)]
        seen = np.vstack([places(recent[1:]), some_guesses])
        state = recent[-1]
        _rescue(state, rng)
        for n, block in enumerate([*blocks, blocks[0]]):
            futile = block.spare and np.mean(sweep.accepted[n]) < _FUTILE
            periods[n] = _SELDOM if futile else block.period

    def refit(states: States) -> Moves:
        nonlocal seen
        seen = np.vstack([seen, places(states)])
        return [(_sweep(blocks_of, periods, seen, rng), 1)]

    def until(z: Array) -> float:
        return min(map(effective_size, watched(z).T)) / wanted

    moves: Moves = [(_sweep(blocks_of, periods, seen, rng), 1)]
    return run_chain(density, state, moves, refit, until, _SCHEDULE, max_sweeps)
