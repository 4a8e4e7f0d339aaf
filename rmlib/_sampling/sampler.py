"""Sample a posterior with emcee, given its peaks.

Walkers do not cross between distant modes by local moves. So a mixture is first fitted to all the
modes by importance sampling, which weights each by its integrated probability. The walkers start
from those samples, and most moves propose a fresh point from the mixture. The Metropolis rule
keeps the chain exact however poor the fit; a poor fit only costs steps.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import emcee
import numpy as np

from .._basics import Array
from .chain import WALKERS, Moves, Schedule, States, effective_size, places, run_chain
from .layout import Layout
from .moves import MixtureMove, block_move, conditional_move, emcee_state, prior_move
from .peaks import Density, Peaks
from .proposal import Draws, Proposal, adapt, fit_mixture, retuned

_BURN_IN = 2  # The walkers start from importance samples, so little is needed ...
_BURN_IN_PARTS = 6  # ... but a long chain, which mixes slowly, drops one of so many parts.
_LEAST_STEPS = 14
_FIRST_STEPS = 3  # for each effective sample that a walker must give
_GROWTH = 0.3, 1
_STEP_COUNT = 0.15  # in independent draws: most steps of a slow chain repeat the one before
_UNCONSTRAINED = 0.5  # the 68% range of z beyond which the prior, whose range is 2, is a proposal


class Chain(NamedTuple):
    """Samples of z, with the walkers of each step in turn; their effective number; the evidence."""

    z: Array
    effective: float
    log_evidence: float


def with_normal_prior(log_likelihood: Density, to_parameters: Callable[[Array], Array]) -> Density:
    """Multiply by a unit normal in every coordinate."""
    norm = math.log(2 * math.pi) / 2

    def density(z: Array) -> Array:
        squares = np.einsum("ij,ij->i", z, z)
        return log_likelihood(to_parameters(z)) - 0.5 * squares - z.shape[1] * norm

    return density


def _moves(density: Density, proposal: Proposal, layout: Layout, rng: np.random.Generator) -> Moves:
    """Each move and its share of the steps, with the mixture's first."""
    z, _, counts = proposal.draws
    tuning = layout.tuning
    moves = [
        (MixtureMove(density, proposal, rng), tuning.mixture),
        # emcee wants twice as many walkers as coordinates, but the mixture reaches all of those.
        (emcee.moves.DEMove(live_dangerously=True), tuning.evolution),
    ]
    # Moved alone, some coordinates are not hindered by the misfit of the others.
    leading = layout.leading
    first = layout.blocks[0]
    first_mixture = proposal.mixture.mixtures[0]
    if tuning.leading and leading.size:
        own = fit_mixture(z[:, leading], counts, rng)
        moves.append((block_move(leading, own, rng), tuning.leading))
    if tuning.first_block:
        moves.append((block_move(first, first_mixture, rng), tuning.first_block))
    if tuning.conditional and 0 < leading.size < first.size:
        given_rest = conditional_move(first, leading, first_mixture, rng)
        moves.append((given_rest, tuning.conditional))
    low, high = np.percentile(z[counts >= np.median(counts), 0], [16, 84])
    if high - low > _UNCONSTRAINED:
        moves.append((prior_move(0), tuning.prior))
    total = sum(weight for _, weight in moves)
    return [(move, weight / total) for move, weight in moves]


def _burn_in(steps: int) -> int:
    return max(_BURN_IN, steps // _BURN_IN_PARTS)


def sample(
    density: Density,
    peaks: Peaks,
    layout: Layout,
    watched: Density,
    wanted: int,
    max_steps: int,
    rng: np.random.Generator,
) -> Chain:
    """Run until ``watched(z)`` has ``wanted`` effective samples, or ``max_steps`` are spent."""
    proposal, log_evidence = adapt(density, peaks, layout, rng)
    moves = _moves(density, proposal, layout, rng)
    z, log_prob, counts = proposal.draws
    start = rng.choice(len(z), WALKERS, p=counts / counts.sum())
    state = emcee.State(z[start], log_prob[start], random_state=emcee_state(rng))

    def refit(states: States) -> Moves:
        nonlocal proposal
        log_prob = np.concatenate([state.log_prob for state in states])
        visited = Draws(places(states), log_prob, np.full(len(log_prob), _STEP_COUNT))
        proposal = retuned(proposal, visited, layout, rng)
        return _moves(density, proposal, layout, rng)

    def until(z: Array) -> float:
        return effective_size(watched(z)) / wanted

    first = _BURN_IN + max(_LEAST_STEPS, _FIRST_STEPS * wanted // WALKERS)
    tuning = layout.tuning
    schedule = Schedule(first, _GROWTH, _burn_in, tuning.patience, tuning.slow, tuning.restarts)
    z = run_chain(density, state, moves, refit, until, schedule, max_steps)
    return Chain(z, effective_size(watched(z)), log_evidence)
