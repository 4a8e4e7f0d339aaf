"""Our moves for emcee."""

from collections.abc import Sequence
from typing import Any

import emcee
import numpy as np

from ..base.arguments import Array
from .mixture import Conditional, Mixture
from .peaks import Density
from .proposal import Proposal, truncated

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


def block_move(block: np.ndarray, mixture: Mixture, rng: np.random.Generator) -> emcee.moves.Move:
    """Propose these coordinates afresh from a mixture of their own, and keep the others."""
    mixture = mixture.defensive()

    def redraw(z: Array, _: Any) -> tuple[Array, Array]:
        proposed = z.copy()
        proposed[:, block] = mixture.draw(len(z), rng)
        return proposed, mixture.log_density(z[:, block]) - mixture.log_density(proposed[:, block])

    return emcee.moves.MHMove(redraw)


def measured_move(
    block: np.ndarray,
    measure: Density,
    directions: Array,
    mixture: Mixture,
    rng: np.random.Generator,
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
