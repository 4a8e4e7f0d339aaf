"""Sample a posterior with emcee, given its peaks.

Walkers do not cross between distant modes by local moves. So a mixture is first fitted to all the
modes by importance sampling, which weights each by its integrated probability. The walkers start
from those samples, and most moves propose a fresh point from the mixture. The Metropolis rule
keeps the chain exact however poor the fit; a poor fit only costs steps.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import emcee
import numpy as np

from ..base.checks import Array, Rng
from ..base.workers import progress
from .mixture import Conditional, Draws, Layout, Mixture, Proposal, adapt, retuned, truncated
from .peaks import Density, Peaks, extend, highest

_MOST_STOCK = 16  # steps
_STEP_SCATTER = 0.4  # of a differential-evolution step's length


def emcee_state(rng: np.random.Generator) -> Any:
    """A seed for emcee, which takes only the state of NumPy's legacy generator."""
    return np.random.RandomState(rng.integers(2**32)).get_state()


class Ensemble(emcee.EnsembleSampler):
    """emcee's sampler for a density that takes all the walkers at once.

    Its own ``vectorize=True`` still looks through the values one by one, for blobs.
    """

    def compute_log_prob(self, coords: Array) -> tuple[Array, None]:
        return self.log_prob_fn(coords), None


class MixtureMove(emcee.moves.Move):
    """Propose for every walker an independent draw from a mixture.

    Attributes:
        due: How many more of these steps are expected, so that none is prepared in vain.
    """

    def __init__(self, density: Density, proposal: Proposal, rng: np.random.Generator) -> None:
        self._density = density
        self._rng = rng
        self._mixture = proposal.mixture.defensive()
        self._ceiling = proposal.ceiling
        self._stock: list[tuple[Array, Array, Array]] = []
        self.due = 0

    def _restock(self, steps: int, walkers: int) -> None:
        """Draw and evaluate the proposals of several steps at once, which is faster."""
        z = self._mixture.draw(steps * walkers, self._rng)
        batch = z, truncated(self._density, z, self._ceiling), self._mixture.log_density(z)
        self._stock = list(zip(*(np.split(part, steps) for part in batch), strict=True))

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Array]:
        walkers = len(state.coords)
        if not self._stock:
            self._restock(min(max(self.due, 1), _MOST_STOCK), walkers)
        z, log_prob, forward = self._stock.pop()
        self.due -= 1
        # With q the mixture, the Hastings ratio is  [p(new) / q(new)] / [p(old) / q(old)].
        backward = truncated(self._mixture.log_density, state.coords, self._ceiling)
        log_ratio = log_prob - forward - state.log_prob + backward
        accepted = -self._rng.exponential(size=walkers) < log_ratio
        return self.update(state, emcee.State(z, log_prob=log_prob), accepted), accepted


def block_move(block: np.ndarray, mixture: Mixture, rng: Rng) -> emcee.moves.Move:
    """Propose these coordinates afresh from a mixture of their own, and keep the others."""
    return measured_move(block, lambda z: z[:, block], np.eye(len(block)), mixture, rng)


def measured_move(
    block: np.ndarray, measure: Density, directions: Array, mixture: Mixture, rng: Rng
) -> emcee.moves.Move:
    """Propose ``measure(z)`` afresh from its mixture, by a step in these coordinates.

    Each row of ``directions`` should raise one column of the measure by about one. The chain is
    exact even if it does not, since the Hastings ratio uses the draw that would undo the step.
    """
    mixture = mixture.defensive()

    def redraw(z: Array, _: Any) -> tuple[Array, Array]:
        drawn = mixture.draw(len(z), rng)
        step = drawn - measure(z)
        proposed = z.copy()
        proposed[:, block] += step @ directions
        return proposed, mixture.log_density(measure(proposed) - step) - mixture.log_density(drawn)

    return emcee.moves.MHMove(redraw)


def conditional_move(
    block: np.ndarray, renewed: np.ndarray, mixture: Mixture, rng: np.random.Generator
) -> emcee.moves.Move:
    """Propose some of a block's coordinates from its mixture, given the rest of them."""
    conditional = Conditional(mixture.defensive(), np.isin(block, renewed))
    columns = block[conditional.order]
    log_density = conditional.joint.log_density  # The given ones' own density cancels.

    def redraw(z: Array, _: Any) -> tuple[Array, Array]:
        proposed = z.copy()
        proposed[:, columns] = conditional.redraw(z[:, columns], rng)
        return proposed, log_density(z[:, columns]) - log_density(proposed[:, columns])

    return emcee.moves.MHMove(redraw)


def prior_move(column: int) -> emcee.moves.Move:
    """Propose one coordinate alone, from its unit normal prior, in case the data leave it free."""

    def redraw(z: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        proposed = z.copy()
        proposed[:, column] = random.standard_normal(len(z))
        return proposed, (proposed[:, column] ** 2 - z[:, column] ** 2) / 2

    return emcee.moves.MHMove(redraw)


class BlockEvolution(emcee.moves.DEMove):
    """emcee's differential evolution, in these coordinates alone."""

    def __init__(self, block: np.ndarray) -> None:
        super().__init__(sigma=_STEP_SCATTER, live_dangerously=True)
        self._block = block

    def setup(self, coords: Array) -> None:
        super().setup(coords[:, self._block])

    def get_proposal(self, s: Array, c: list[Array], random: Any) -> tuple[Array, Array]:
        others = [walkers[:, self._block] for walkers in c]
        proposed = s.copy()
        proposed[:, self._block], factors = super().get_proposal(s[:, self._block], others, random)
        return proposed, factors


class Sweep(emcee.moves.Move):
    """Each of these moves in turn, as one step. Move k is made at every ``periods[k]``-th step.

    Attributes:
        accepted: For each move, the share of the walkers that it has moved each time.
    """

    def __init__(self, moves: Sequence[emcee.moves.Move], periods: Sequence[int]) -> None:
        self._moves = moves
        self._periods = periods
        self._steps = 0
        self.accepted: list[list[float]] = [[] for _ in moves]

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, np.ndarray]:
        moved = np.zeros(len(state.coords), bool)
        for move, period, record in zip(self._moves, self._periods, self.accepted, strict=True):
            if self._steps % period == 0:
                state, accepted = move.propose(model, state)
                record.append(accepted.mean())
                moved |= accepted
        self._steps += 1
        return state, moved


# The one loop that runs every chain: walk, look, and fit the moves again if it mixes slowly.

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
        restarts: Whether all the steps so far are then dropped.
        longer: Each wait is at least this share of the steps before it, so the moves settle.
    """

    first: int
    growth: tuple[float, float]
    burn_in: Callable[[int], int] = lambda steps: 0
    patience: int = 0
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
        if waited and done < max_steps / 2:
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


_BURN_IN = 2  # The walkers start from importance samples, so little is needed ...
_BURN_IN_PARTS = 6  # ... but a long chain, which mixes slowly, drops one of so many parts.
_LEAST_STEPS = 14
_FIRST_STEPS = 3  # for each effective sample that a walker must give
_GROWTH = 0.3, 1
_STEP_COUNT = 0.15  # in independent draws: most steps of a slow chain repeat the one before
_UNCONSTRAINED = 0.5  # the 68% range of z beyond which the prior, whose range is 2, is a proposal

_MISSED = 3  # in ln p

_PATIENCE = 16  # steps, before the proposal is fitted again to where the walkers have been

# How often each move is made, relative to the others. No mixture is close in all the coordinates at
# once, so most steps renew only those that matter.
_ALL = 0.3
_EVOLUTION = 0.03
_FIRST_BLOCK = 1
_LEADING = 1.2
_FROM_PRIOR = 0.2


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
    """Each move and its share of the steps."""
    z, _, counts = proposal.draws
    first = layout.blocks[0]
    mixture = proposal.mixture.mixtures[0]
    whole = first.size == z.shape[1]
    moves = [
        (MixtureMove(density, proposal, rng), _ALL + _FIRST_BLOCK if whole else _ALL),
        # emcee wants twice as many walkers as coordinates, but the mixture reaches all of those.
        (emcee.moves.DEMove(live_dangerously=True), _EVOLUTION),
    ]
    # Moved alone, some coordinates are not hindered by the misfit of the others.
    if not whole:
        moves.append((block_move(first, mixture, rng), _FIRST_BLOCK))
    if 0 < layout.leading.size < first.size:
        moves.append((conditional_move(first, layout.leading, mixture, rng), _LEADING))
    low, high = np.percentile(z[counts >= np.median(counts), 0], [16, 84])
    if high - low > _UNCONSTRAINED:
        moves.append((prior_move(0), _FROM_PRIOR))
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
    # A draw that is higher than every peak shows that the search missed one.
    best = [int(proposal.draws.log_prob.argmax())]
    if proposal.draws.log_prob[best] > peaks.log_prob.max() + _MISSED:
        start = Peaks(proposal.draws.z[best], highest(peaks).width, proposal.draws.log_prob[best])
        proposal, log_evidence = adapt(density, extend(density, peaks, start), layout, rng)
    moves = _moves(density, proposal, layout, rng)
    z, log_prob, counts = proposal.draws
    chosen = rng.choice(len(z), WALKERS, p=counts / counts.sum())
    state = emcee.State(z[chosen], log_prob[chosen], random_state=emcee_state(rng))

    def refit(states: States) -> Moves:
        nonlocal proposal
        log_prob = np.concatenate([state.log_prob for state in states])
        visited = Draws(places(states), log_prob, np.full(len(log_prob), _STEP_COUNT))
        proposal = retuned(proposal, visited, layout, rng)
        return _moves(density, proposal, layout, rng)

    effective = 0.0

    def until(z: Array) -> float:
        nonlocal effective
        effective = effective_size(watched(z))
        return effective / wanted

    first = _BURN_IN + max(_LEAST_STEPS, _FIRST_STEPS * wanted // WALKERS)
    schedule = Schedule(first, _GROWTH, _burn_in, _PATIENCE)
    z = run_chain(density, state, moves, refit, until, schedule, max_steps)
    return Chain(z, effective, log_evidence)
