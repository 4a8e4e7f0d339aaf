"""Fit a proposal to a density, starting from its peaks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..base.arguments import Array
from ..base.workers import progress
from .mixture import Mixture, Product
from .peaks import Density, Peaks, covariances, select

_MOST_DRAWS = 2000  # that a mixture is fitted to
_WEIGHTY = 30  # A draw has weight if it is within this factor of the weightiest.
_LEAST_PEAK = 0.02  # the weight that every peak starts with, beside the best one's 1
_FIRST_VARIANCE = 1.2  # of a component, over its peak's
_MOST_ROUNDS = 10
_ROUND = 128  # draws, beside those for each coordinate
_CHAIN_MEMORY = 0.5  # what the earlier draws still count for when a chain's are added
_GOOD_FIT = 0.4  # the effective share of a round's draws
_MOST_COMPONENTS = 10
_JITTER = 0.03  # in standard deviations

_ROUND_EACH = 24  # draws in a round, for each coordinate
_ROUND_MEMORY = 0.95  # what the earlier rounds' draws still count for
_ENOUGH = 20  # effective draws for each coordinate


class Layout(NamedTuple):
    """What the sampler is told about the coordinates.

    Attributes:
        costly: Flags those whose large values are slow to evaluate.
        blocks: A division of them into groups that hardly depend on each other.
        leading: Those of the first block, if any, that decide the result and are worth moves of
            their own.

    The first coordinate matters most, and the data may leave it as free as its prior.
    """

    costly: np.ndarray
    blocks: Sequence[np.ndarray]
    leading: np.ndarray


class Draws(NamedTuple):
    """Rows of z, ln p there, and how many independent draws each is worth."""

    z: Array
    log_prob: Array
    counts: Array

    def joined(self, newer: "Draws", memory: float, rng: np.random.Generator) -> "Draws":
        """Both sets. The lightest draws are dropped, but for a random few that stand for all."""
        older = self._replace(counts=memory * self.counts)
        z, log_prob, counts = map(np.concatenate, zip(older, newer, strict=True))
        least = counts.sum() / _MOST_DRAWS
        kept = counts > least * rng.random(len(counts))
        return Draws(z[kept], log_prob[kept], np.maximum(counts[kept], least))

    def ceiling(self, costly: np.ndarray) -> Array:
        """A little above the highest value that has had any weight, in the costly coordinates."""
        highest = self.z[self.counts > self.counts.max() / _WEIGHTY].max(axis=0)
        margin = np.minimum(self.z.std(axis=0), 0.5) / 2
        return np.where(costly, highest + margin, np.inf)


class Proposal(NamedTuple):
    """A mixture cut off at a ceiling, and the draws that it was fitted to."""

    mixture: Product
    ceiling: Array
    draws: Draws


def truncated(density: Density, z: Array, ceiling: Array) -> Array:
    """The density, taken as zero above the ceiling."""
    values = np.full(len(z), -np.inf)
    allowed = (z <= ceiling).all(axis=1)
    if allowed.any():
        values[allowed] = density(z[allowed])
    return values


def _on_peaks(density: Density, peaks: Peaks, layout: Layout, rng: np.random.Generator) -> Product:
    """The first proposal, with a component or a few on each peak."""
    mixtures = []
    for block in layout.blocks:
        scales = _FIRST_VARIANCE * covariances(density, peaks, block)
        # The peaks' masses are rough, so their square roots are safer weights.
        weights = np.exp((peaks.log_mass - peaks.log_mass.max()) / 2) + _LEAST_PEAK
        mixtures.append(Mixture(weights, peaks.z[:, block], scales).split(rng))
        peaks = select(peaks, [int(weights.argmax())])  # They hardly differ in the later blocks.
    return Product(layout.blocks, mixtures)


def _effective_count(weights: Array) -> float:
    """Kish's effective number of draws:  (sum w)^2 / sum w^2."""
    return weights.sum() ** 2 / (weights**2).sum()


def adapt(
    density: Density, peaks: Peaks, layout: Layout, rng: np.random.Generator
) -> tuple[Proposal, float]:
    """Fit a proposal by rounds of importance sampling (Cappe et al. 2008), which also give ln of
    the density's integral."""
    mixture = _on_peaks(density, peaks, layout, rng)
    ceiling = np.where(layout.costly, (peaks.z + 2 * peaks.width).max(axis=0), np.inf)
    size = peaks.z.shape[1]
    evidences = []
    draws = Draws(np.empty((0, size)), np.empty(0), np.empty(0))
    for done in progress(range(_MOST_ROUNDS), "weighing the modes"):
        proposal = mixture.defensive()
        z = proposal.draw(_ROUND + _ROUND_EACH * size, rng)
        log_prob = truncated(density, z, ceiling)
        log_weights = log_prob - proposal.log_density(z)
        cap = np.sort(log_weights)[-size - 2]  # so that no single draw decides
        weights = np.exp(np.minimum(log_weights - cap, 0))
        effective = _effective_count(weights)
        # One freak draw could multiply the integral a hundredfold. So weights are truncated at
        # sqrt(n) times their mean (Ionides 2008), where that mean is of the capped ones.
        most = cap + math.log(weights.mean() * math.sqrt(len(z)))
        evidences.append((logsumexp(np.minimum(log_weights, most), b=1 / len(z)), effective))

        newer = Draws(z, log_prob, weights * effective / weights.sum())
        draws = draws.joined(newer, _ROUND_MEMORY, rng)
        mixture = mixture.refit(draws.z, draws.counts, steps=3)
        ceiling = draws.ceiling(layout.costly)
        # A first guess that already fits well needs no second look.
        if _effective_count(np.exp(log_weights - log_weights.max())) > _GOOD_FIT * len(z):
            break
        if done > 0 and draws.counts.sum() > _ENOUGH * size:
            break
    logs, trust = np.transpose(evidences[-2:])
    return Proposal(mixture, ceiling, draws), float(logsumexp(logs, b=trust / trust.sum()))


def fit_mixture(z: Array, counts: Array, rng: np.random.Generator) -> Mixture:
    """A mixture for draws that are worth ``counts`` each, from no earlier guess."""
    size = z.shape[1]
    components = min(size + 2, _MOST_COMPONENTS)
    spread = np.atleast_2d(np.cov(z.T, aweights=counts)) + 1e-12 * np.eye(size)
    # A stuck walker repeats one point, on which a component would collapse.
    sigma = np.diff(np.percentile(z, [31, 69], axis=0), axis=0)
    z = z + _JITTER * sigma * rng.standard_normal(z.shape)
    centres = rng.choice(z, components, p=counts / counts.sum())
    first_guess = Mixture(np.ones(components), centres, np.array([spread / 2] * components))
    return first_guess.refit(z, counts, steps=8)


def retuned(old: Proposal, visited: Draws, layout: Layout, rng: np.random.Generator) -> Proposal:
    """A richer proposal, which also covers where the walkers have been."""
    draws = old.draws.joined(visited, _CHAIN_MEMORY, rng)
    mixtures = [fit_mixture(draws.z[:, block], draws.counts, rng) for block in layout.blocks]
    return Proposal(Product(layout.blocks, mixtures), draws.ceiling(layout.costly), draws)
