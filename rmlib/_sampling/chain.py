"""The one loop that runs every chain: walk, look, and fit the moves again if it mixes slowly."""

import math
from collections.abc import Callable
from typing import NamedTuple

import emcee
import numpy as np

from .._basics import Array, progress
from .moves import Ensemble, MixtureMove
from .peaks import Density

WALKERS = 64
_SPARE = 1.2  # A chain that is short aims at this times the samples wanted.

Moves = list[tuple[emcee.moves.Move, float]]  # each with its share of the steps
States = list[emcee.State]


class Schedule(NamedTuple):
    """When to look at a chain, and when to fit its moves again.

    Attributes:
        first: The steps before the first look.
        growth: After each look the chain grows by between these shares of its length.
        burn_in: How many steps to drop from a chain of a given length.
        patience: The least steps between two fittings of the moves.
        slow: They are fitted only if the chain has less than this share of what is wanted.
        restarts: Whether all the steps so far are then dropped.
        longer: Each wait is at least this share of the steps before it, so the moves settle.
    """

    first: int
    growth: tuple[float, float]
    burn_in: Callable[[int], int] = lambda steps: 0
    patience: int = 0
    slow: float = 1
    restarts: bool = False
    longer: float = 1


def walk(density: Density, moves: Moves, state: emcee.State, steps: int) -> States:
    """The walkers after each of so many steps from a state."""
    for move, share in moves:
        if isinstance(move, MixtureMove):
            move.due = int(share * steps)
    sampler = Ensemble(*state.coords.shape, density, moves=moves)
    path = sampler.sample(state, iterations=steps, skip_initial_state_check=True, store=False)
    return [
        emcee.State(now.coords.copy(), now.log_prob.copy(), random_state=now.random_state)
        for now in progress(path, "sampling", steps)
    ]


def places(states: States) -> Array:
    """Rows of z, with the walkers of each step in turn."""
    return np.vstack([state.coords for state in states])


def run_chain(
    density: Density,
    state: emcee.State,
    moves: Moves,
    refit: Callable[[States], Moves],
    until: Callable[[Array], float],
    schedule: Schedule,
    max_steps: int,
) -> Array:
    """Sample until the chain is long enough, or ``max_steps`` are spent.

    Args:
        density: ln of the posterior, for rows of z.
        state: Where the walkers start.
        moves: Their first moves.
        refit: Gives better moves, from the steps since it was last asked.
        until: The share of what is wanted that some samples hold. At one, the chain ends.
        schedule: When to ask those two.
        max_steps: For each walker.

    Returns:
        The samples of z, with the walkers of each step in turn.
    """
    states: States = []
    steps = schedule.first
    tuned = 0  # the step at which the moves were last fitted
    began = 0  # and that at which the chain last began afresh
    while True:
        states += walk(density, moves, state, min(steps, max_steps - len(states)))
        state = states[-1]
        done = len(states)
        z = places(states[began + schedule.burn_in(done - began) :])
        share = until(z)
        if share >= 1 or done >= max_steps:
            return z
        steps = math.ceil((done - began) * np.clip(_SPARE / share - 1, *schedule.growth))
        waited = done >= tuned + max(schedule.patience, schedule.longer * tuned)
        if share < schedule.slow and waited and done < max_steps / 2:
            moves = refit(states[tuned:])
            tuned = done
            began = done if schedule.restarts else 0


def effective_size(samples: Array) -> float:
    """The effective sample size of a chain, given the walkers of each step in turn.

    It is  walkers x var(all samples) / var(the walkers' means).  Unlike an autocorrelation time,
    this needs no long chain, and it counts a walker that is stuck in one mode as one sample. It
    uses ranks, since percentiles are what we report.
    """
    ranks = np.searchsorted(np.sort(samples), samples).reshape(-1, WALKERS)
    between = ranks.mean(axis=0).var(ddof=1)
    return min(WALKERS * ranks.var() / between, samples.size) if between else 1.0
