"""Mixtures of Student-t distributions, fitted to a posterior's peaks to serve as its proposal."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..base.checks import Array
from ..base.workers import progress
from .peaks import Density, Peaks, covariances, select

_DOF = 8  # Tails heavier than the posterior's, or a walker that reaches one is stuck there.
_CHANCE = 4  # the square of the significance at which a correlation is halved
_SCATTER = 0.9  # a scale matrix over its draws' scatter, since a Student-t is wider than its scale
_DROPPED = 1e-5  # A component with a smaller share of the draws is dropped ...
_LEAST_WEIGHT = 0.005  # ... and every other gains this much weight.
_MOST_COPIES = 3.99  # into which a component of weight one is split, rounded up
_SPLIT = 0.4  # how far the copies move, in standard deviations
_WIDE_WEIGHT = 0.1
_WIDE_VARIANCE = 2.5  # over the whole mixture's


def _sparser(scales: Array, draws: Array) -> Array:
    """Shrink the correlations that so few draws could have given by chance.

    It is done in the Cholesky factor, whose entries have independent errors. A thin ridge has
    large ones there, and is left as it is. What a row loses goes to its diagonal.
    """
    roots = np.linalg.cholesky(scales)
    identity = np.eye(scales.shape[1])
    diagonal = np.einsum("kii->ki", roots)[:, :, None]
    significance = draws[:, None, None] * (roots / diagonal) ** 2
    lost = roots * (1 - identity) * _CHANCE / (_CHANCE + significance)
    gained = np.sqrt(diagonal**2 + (lost**2).sum(axis=2, keepdims=True)) - diagonal
    roots += identity * gained - lost
    return roots @ roots.swapaxes(1, 2)


class _Products:
    """Each draw's x x', with x = (z - origin, 1), as the upper triangle of that matrix.

    A squared distance and a scatter are both linear in x x', so each takes one matrix product.
    """

    def __init__(self, z: Array, origin: Array) -> None:
        self._size = z.shape[1] + 1
        self._rows, self._columns = np.triu_indices(self._size)
        x = np.vstack([(z - origin).T, np.ones(len(z))])
        self._table = x[self._rows] * x[self._columns]

    def squares(self, matrices: Array) -> Array:
        """|A x|^2 for each matrix A and each draw."""
        forms = (matrices.swapaxes(1, 2) @ matrices)[:, self._rows, self._columns]
        forms = forms * np.where(self._rows < self._columns, 2, 1)  # for the lower triangle
        return np.maximum(forms @ self._table, 0)

    def sums(self, weights: Array) -> Array:
        """The sum of  weight x x'  over the draws, for each row of weights."""
        triangles = weights @ self._table.T
        sums = np.empty((len(weights), self._size, self._size))
        sums[:, self._rows, self._columns] = triangles
        sums[:, self._columns, self._rows] = triangles
        return sums


class Mixture:
    """A mixture of Student-t, from K weights, centres of shape (K, d) and scales of (K, d, d)."""

    def __init__(self, weights: Array, centres: Array, scales: Array) -> None:
        self.weights = weights / weights.sum()
        self.centres = centres
        self.scales = scales
        size = centres.shape[1]
        self._roots = np.linalg.cholesky(scales)
        inverses = np.linalg.inv(self._roots)
        self._whiten = inverses.reshape(-1, size)
        self._shift = (inverses @ centres[:, :, None]).reshape(-1, 1)
        self._log_norms = (
            np.log(self.weights)
            - np.log(np.einsum("kii->ki", self._roots)).sum(axis=1)
            + math.lgamma((_DOF + size) / 2)
            - math.lgamma(_DOF / 2)
            - size / 2 * math.log(_DOF * math.pi)
        )[:, None]

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        which = np.searchsorted(self.weights.cumsum()[:-1], rng.random(count))
        unit = rng.standard_normal((count, self.centres.shape[1]))
        unit *= np.sqrt(_DOF / rng.chisquare(_DOF, (count, 1)))
        return self._placed(which, unit)

    def _placed(self, which: np.ndarray, offsets: Array) -> Array:
        """Points at these offsets from these components, in units of their Cholesky factors."""
        return self.centres[which] + (self._roots[which] @ offsets[:, :, None])[:, :, 0]

    def marginal(self, columns: np.ndarray) -> "Mixture":
        """The mixture of these coordinates, in this order."""
        scales = self.scales[:, columns][:, :, columns]
        return Mixture(self.weights, self.centres[:, columns], scales)

    def _at_distance(self, squares: Array) -> Array:
        """ln(weight x density) of each component, from squared distances of shape (K, points)."""
        return self._log_norms - (_DOF + self.centres.shape[1]) / 2 * np.log(1 + squares / _DOF)

    def _offsets(self, z: Array) -> Array:
        """From each centre in units of its Cholesky factor, of shape (K, d, points)."""
        return (self._whiten @ z.T - self._shift).reshape(-1, z.shape[1], len(z))

    def log_density(self, z: Array) -> Array:
        offsets = self._offsets(z)
        parts = self._at_distance(np.einsum("kdn,kdn->kn", offsets, offsets))
        top = parts.max(axis=0)
        return top + np.log(np.exp(parts - top).sum(axis=0))

    def refit(self, z: Array, counts: Array, steps: int) -> "Mixture":
        """Steps of expectation-maximisation on draws that are worth ``counts`` each."""
        origin = np.average(z, 0, counts)
        products = _Products(z, origin)
        mixture = self
        for _ in range(steps):
            shares = mixture._shares(products, origin, counts)
            mixture = mixture._maximised(products.sums(shares), origin)
        return mixture

    def _shares(self, products: _Products, origin: Array, counts: Array) -> Array:
        """Expectation: each draw's count, divided between the components by their densities."""
        whiten = self._whiten.reshape(self.scales.shape)
        centres = (self.centres - origin)[:, :, None]
        shares = self._at_distance(products.squares(np.concatenate([whiten, -whiten @ centres], 2)))
        np.exp(shares - shares.max(axis=0), out=shares)
        shares *= counts / shares.sum(axis=0)
        return shares

    def _maximised(self, sums: Array, origin: Array) -> "Mixture":
        """Maximisation. The old shapes count for a few draws too, so that none collapses:

        centre = (sum z + old centre) / (n + 1),   scale = (scatter + d old scale) / (n + d)
        """
        size = self.centres.shape[1]
        totals = sums[:, -1, -1]
        centres = (sums[:, -1, :-1] + (self.centres - origin)) / (totals[:, None] + 1)
        identity = np.tile(np.eye(size), (len(sums), 1, 1))
        offset = np.concatenate([identity, -centres[..., None]], 2)  # takes x to z - centre
        scatter = offset @ sums @ offset.swapaxes(1, 2)
        scales = (_SCATTER * scatter + size * self.scales) / (totals[:, None, None] + size)
        scales = _sparser(scales, totals + 1)
        weights = totals + _LEAST_WEIGHT * totals.sum()
        kept = totals > _DROPPED * totals.sum()
        return Mixture(weights[kept], centres[kept] + origin, scales[kept])

    def split(self, rng: np.random.Generator) -> "Mixture":
        """Turn each large component into several, so that the mixture can follow a skewed peak."""
        copies = np.ceil(_MOST_COPIES * self.weights).astype(int)
        which = np.repeat(np.arange(copies.size), copies)
        unit = rng.standard_normal((which.size, self.centres.shape[1], 1))
        jitter = _SPLIT * (self._roots[which] @ unit)[:, :, 0]
        jitter[copies[which] == 1] = 0
        weights = (self.weights / copies)[which]
        return Mixture(weights, self.centres[which] + jitter, self.scales[which])

    def defensive(self) -> "Mixture":
        """Add one wide component over all the others, which bounds the importance weights."""
        centre = self.weights @ self.centres
        offsets = self.centres - centre
        scale = np.tensordot(self.weights, self.scales, 1) + (self.weights * offsets.T) @ offsets
        return Mixture(
            np.append(self.weights, _WIDE_WEIGHT),
            np.vstack([self.centres, centre]),
            np.concatenate([self.scales, _WIDE_VARIANCE * scale[None]]),
        )


class Conditional:
    """A mixture's distribution of some coordinates, given the others.

    Attributes:
        order: The given coordinates, and then the drawn ones.
        joint: The mixture of all of them, in that order.
    """

    def __init__(self, mixture: Mixture, drawn: np.ndarray) -> None:
        given = np.flatnonzero(~drawn)
        self.order = np.concatenate([given, np.flatnonzero(drawn)])
        self.joint = mixture.marginal(self.order)
        self._given = mixture.marginal(given)

    def redraw(self, z: Array, rng: np.random.Generator) -> Array:
        """Rows in ``order``, with the drawn coordinates renewed."""
        count, size = z.shape
        known = self._given.centres.shape[1]
        offsets = self._given._offsets(z[:, :known])
        squares = np.einsum("kdn,kdn->kn", offsets, offsets)
        # Gumbel noise turns the largest ln density into a choice in proportion to the density.
        which = (self._given._at_distance(squares) + rng.gumbel(size=squares.shape)).argmax(axis=0)
        rows = np.arange(count)
        # A Student-t's conditional has more degrees of freedom, and is wider far from the centre.
        stretch = np.sqrt((_DOF + squares[which, rows]) / rng.chisquare(_DOF + known, count))
        fresh = stretch[:, None] * rng.standard_normal((count, size - known))
        return self.joint._placed(which, np.hstack([offsets[which, :, rows], fresh]))


class Product(NamedTuple):
    """Independent mixtures for blocks of coordinates, which take fewer draws to fit than one."""

    blocks: Sequence[np.ndarray]
    mixtures: Sequence[Mixture]

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        z = np.empty((count, sum(map(len, self.blocks))))
        for block, mixture in zip(*self, strict=True):
            z[:, block] = mixture.draw(count, rng)
        return z

    def log_density(self, z: Array) -> Array:
        return np.sum([m.log_density(z[:, block]) for block, m in zip(*self, strict=True)], axis=0)

    def refit(self, z: Array, counts: Array, steps: int) -> "Product":
        parts = [m.refit(z[:, block], counts, steps) for block, m in zip(*self, strict=True)]
        return Product(self.blocks, parts)

    def defensive(self) -> "Product":
        return Product(self.blocks, [mixture.defensive() for mixture in self.mixtures])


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
