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

from .._basics import Array, progress
from .layout import Layout
from .moves import Ensemble, MixtureMove, block_move, conditional_move, emcee_state, prior_move
from .peaks import Density, Peaks
from .proposal import Draws, Proposal, adapt, fit_mixture, retuned

WALKERS = 64
_BURN_IN = 2  # The walkers start from importance samples, so little is needed ...
_BURN_IN_PARTS = 6  # ... but a long chain, which mixes slowly, drops one of so many parts.
_LEAST_STEPS = 14
_FIRST_STEPS = 3  # for each effective sample that a walker must give
_SPARE = 1.2  # A chain that is short aims at this times the samples wanted ...
_GROWTH = 0.3, 1  # ... and grows by between these shares of its length.
_HARD = 3  # times the samples wanted, if the walkers may not have seen all there is
_STEP_COUNT = 0.15  # in independent draws: most steps of a slow chain repeat the one before
_UNCONSTRAINED = 0.5  # the 68% range of z beyond which the prior, whose range is 2, is a proposal

Moves = list[tuple[emcee.moves.Move, float]]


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


def effective_size(chain: Array) -> float:
    """The effective sample size of a (steps, walkers) chain, from the scatter between walkers.

    It is  walkers x var(all samples) / var(the walkers' means).  Unlike an autocorrelation time,
    this needs no long chain, and it counts a walker that is stuck in one mode as one sample. It
    uses ranks, since percentiles are what we report.
    """
    ranks = np.searchsorted(np.sort(chain, axis=None), chain)
    between = ranks.mean(axis=0).var(ddof=1)
    return min(chain.shape[1] * ranks.var() / between, chain.size) if between else 1.0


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


def _walk(density: Density, moves: Moves, state: emcee.State, steps: int) -> list[emcee.State]:
    mixture_move, share = moves[0]
    mixture_move.due = int(share * steps)
    sampler = Ensemble(*state.coords.shape, density, moves=moves)
    walk = sampler.sample(state, iterations=steps, skip_initial_state_check=True, store=False)
    return [
        emcee.State(now.coords.copy(), now.log_prob.copy(), random_state=now.random_state)
        for now in progress(walk, "sampling", steps)
    ]


def _visited(states: list[emcee.State]) -> Draws:
    z = np.vstack([state.coords for state in states])
    log_prob = np.concatenate([state.log_prob for state in states])
    return Draws(z, log_prob, np.full(len(z), _STEP_COUNT))


def sample(
    density: Density,
    peaks: Peaks,
    layout: Layout,
    watched: Density,
    wanted: int,
    max_steps: int,
    rng: np.random.Generator,
    is_hard: Callable[[Array], bool] = lambda z: False,
) -> Chain:
    """Run until ``watched(z)`` has ``wanted`` effective samples, or ``max_steps`` are spent.

    If ``is_hard(z)`` says that the walkers may not have seen all there is, several times as many
    are wanted.
    """
    least = wanted
    proposal, log_evidence = adapt(density, peaks, layout, rng)
    moves = _moves(density, proposal, layout, rng)
    z, log_prob, counts = proposal.draws
    start = rng.choice(len(z), WALKERS, p=counts / counts.sum())
    state = emcee.State(z[start], log_prob[start], random_state=emcee_state(rng))
    states: list[emcee.State] = []
    steps = _BURN_IN + max(_LEAST_STEPS, _FIRST_STEPS * wanted // WALKERS)
    tuned = 0  # the step at which the proposal was last fitted
    began = 0  # and that at which the chain last began afresh
    while True:
        states += _walk(density, moves, state, min(steps, max_steps - len(states)))
        state = states[-1]
        done = len(states)
        burn_in = began + max(_BURN_IN, (done - began) // _BURN_IN_PARTS)
        z = _visited(states[burn_in:]).z
        effective = effective_size(watched(z).reshape(-1, WALKERS))
        if effective >= wanted == least and is_hard(z):
            wanted *= _HARD
        if effective >= wanted or done >= max_steps:
            return Chain(z, effective, log_evidence)
        steps = math.ceil((done - began) * np.clip(_SPARE * wanted / effective - 1, *_GROWTH))
        # A slow chain goes on from where it is, with a better proposal. The waits double, so that
        # the proposal settles.
        waited = done >= tuned + max(layout.tuning.patience, tuned)
        if effective < layout.tuning.slow * wanted and waited and done < max_steps / 2:
            proposal = retuned(proposal, _visited(states[tuned:]), layout, rng)
            moves = _moves(density, proposal, layout, rng)
            tuned = done
            began = done if layout.tuning.restarts else 0
