"""A model set up for one pair of curves, and the sampling of its posterior."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._basics import Array, Range
from .._cleaning import outliers_of, with_shared_errors
from .._curves import Pair, check_range
from .._model import (
    Degrees,
    ErrorScale,
    Likelihood,
    Model,
    Outliers,
    Points,
    Prior,
    Setup,
    Values,
    check_consistent,
    check_fixed,
    check_trend,
    default_widths,
    engine_of,
    shape_of,
    values_of,
)
from .._problems import InputError, check_count
from .._results import Posterior
from .._sampling import (
    MANY,
    R_HAT,
    Block,
    Chain,
    Density,
    Layout,
    effective_size,
    sample,
    sample_on,
    with_normal_prior,
)
from .search import find_peaks

_FEW_PARAMETERS = 6  # One mixture can follow so many ...
_MANY_PARAMETERS = 12  # ... and two so many.
_ABOUT_THE_START = np.array([[-1], [0], [1]])  # in z, where a user's model is checked
_OUTLIER_SHARE = 0.01  # the prior probability that a point is an outlier, for the evidence


@dataclass(frozen=True)
class Effort:
    """How long to sample.

    Attributes:
        samples: Until the lags are worth so many independent ones ...
        steps: ... or each walker has taken so many steps.
        thorough: Whether to go on then, until every parameter has mixed.
    """

    samples: int
    steps: int
    thorough: bool = False

    def __post_init__(self) -> None:
        check_count("effective_samples", self.samples, 1, 1_000_000)
        check_count("max_steps", self.steps, 4, 1_000_000)


def has_mixed(fits: Sequence[Posterior], effort: Effort) -> bool:
    """Whether the fits have all that the effort asks for."""
    if effort.thorough and max(max(fit.r_hat.values()) for fit in fits) >= R_HAT:
        return False
    return all(fit.effective_samples >= effort.samples for fit in fits)


def check_widths(model: Model, pair: Pair, widths: Range | None) -> Range:
    if widths is None:
        return default_widths(model, pair.line, pair.lags)
    if "width" not in model.parameters:
        raise InputError(f"{model.response!r} has no width; give no widths")
    widths = check_range("widths", widths)
    if widths[0] < 0:
        raise InputError(f"widths is {widths}; give no negative width")
    return widths


def layout_of(prior: Prior) -> Layout:
    """Divide a prior's coordinates into the blocks that the sampler proposes together.

    Most models have too many parameters for one mixture. But the continuum alone all but fixes
    its own, so they make one block. The line's errors make another, and the response a third.
    """
    model = prior.model
    costly = prior.among(*engine_of(model).costly)
    if len(model.parameters) <= _FEW_PARAMETERS:
        return Layout(costly, [np.arange(len(prior.free))], leading=np.empty(0, int))
    shared = prior.among(*model._shared)
    if len(model.parameters) <= _MANY_PARAMETERS:
        leading = np.flatnonzero(prior.among("scale", "leak", *shape_of(model)))
        return Layout(costly, _blocks(~shared, shared), leading)
    # The line's errors show in its fastest variations, and the rest in slower ones.
    errors = [part for part in model.parts if part.is_noise or isinstance(part, ErrorScale)]
    noise = ~shared & prior.among(*(p.name for part in errors for p in part.parameters))
    # These carry most of the mean lag's scatter, and are nearly normal given the response's shape.
    leading = np.flatnonzero(prior.among("lag", "scale", *model.response._time_scales))
    return Layout(costly, _blocks(~shared & ~noise, shared, noise), leading, tuning=MANY)


def _blocks(*groups: np.ndarray) -> list[np.ndarray]:
    return [np.flatnonzero(group) for group in groups if group.any()]


class Problem:
    """The options of :func:`fit_lag`, checked and turned into a prior and a likelihood."""

    def __init__(
        self,
        model: Model,
        pair: Pair,
        fixed: Mapping[str, float] | None = None,
        widths: Range | None = None,
        trend: int | Degrees = 0,
    ) -> None:
        self.model = model
        self.pair = pair
        fixed = model._in_our_units(fixed or {})
        check_fixed(model, fixed)
        self.outliers = tuple(np.zeros(len(curve), bool) for curve in pair.curves)
        if Outliers() in model.parts:
            self.outliers = outliers_of(pair)
        self.curves = with_shared_errors(model, pair.curves, self.outliers)
        self.kept = [c._without(o) for c, o in zip(self.curves, self.outliers, strict=True)]
        self.likelihood = Likelihood(model, self.kept, check_trend(self.kept, trend))
        widths = check_widths(model, pair, widths)
        self.setup = Setup(self.kept[0], self.kept[1], pair.lags, widths, fixed.get("tau"))
        self.prior = Prior(model, self.setup, fixed)
        check_consistent(model, self.prior.points(self.prior.start + _ABOUT_THE_START))
        if "width" in model.parameters:
            self.likelihood.check(self.prior.bounds("width"), self.prior.bounds("tau")[0])

    @property
    def density(self) -> Density:
        return with_normal_prior(self.likelihood, self.prior.points)

    def chain(self, effort: Effort, rng: np.random.Generator) -> Chain:
        """Find the peaks and sample, in the prior's coordinates z.

        The effective samples are those of the lag or, if that is fixed, of the next parameter.
        """
        peaks = find_peaks(self.density, self.prior, self.setup.cadence)
        layout = layout_of(self.prior)
        return sample(self.density, peaks, layout, self._watched, effort.samples, effort.steps, rng)

    def _watched(self, z: Array) -> Array:
        return self.prior.points(z)[self.prior.free[0]][:, 0]

    def fit(self, effort: Effort, rng: np.random.Generator, seed: int | None = None) -> Posterior:
        """Sample the posterior. The seed is only for the record."""
        chain = self.chain(effort, rng)
        if not effort.thorough:
            return self.posterior(chain, self.prior.points(chain.z)[:, 0], effort, seed)

        def posterior(z: Array) -> Posterior:
            longer = Chain(z, effective_size(self._watched(z)), chain.log_evidence)
            fit = self.posterior(longer, self.prior.points(z)[:, 0], effort, seed)
            return replace(fit, converged=has_mixed([fit], effort))

        layout = layout_of(self.prior)
        blocks = [Block(columns) for columns in (*layout.blocks, layout.leading) if columns.size]
        z = sample_on(self.density, chain.z, blocks, lambda z: posterior(z).converged, rng)
        return posterior(z)

    def posterior(
        self, chain: Chain, points: Points, effort: Effort, seed: int | None
    ) -> Posterior:
        parameters = values_of(points)
        return Posterior(
            parameters["lag"],
            parameters,
            self.pair.lags,
            float(chain.effective),
            bool(chain.effective >= effort.samples),
            chain.log_evidence + self.log_outliers(),
            tail_shift=self._tail_shift(parameters),
            outliers=self.outliers,
            model=self.model,
            curves=tuple(self.curves),
            trend=self.likelihood.trend,
            seed=seed,
        )

    def log_outliers(self) -> float:
        """The outliers' share of the evidence, as rare points that scatter as widely as the curve.

        With it, the evidence can be set against that of a model which keeps them.
        """
        total = 0.0
        for curve, kept, flagged in zip(self.pair.curves, self.kept, self.outliers, strict=True):
            if flagged.any():
                offsets = curve.flux[flagged] - kept.flux.mean()
                sigma = np.hypot(offsets, kept.flux.std())
                total += np.sum(np.log(_OUTLIER_SHARE / sigma) - 0.5 * (offsets / sigma) ** 2)
        return float(total)

    def _tail_shift(self, p: Values) -> float:
        """How far the mean lag would move if the prior expected tails twice as long."""
        weights = self.model.response.longer_tails(p, self.prior.priors)
        if weights is None:
            return 0.0
        order = np.argsort(p["lag"])
        moved = np.interp(weights[order].sum() / 2, weights[order].cumsum(), p["lag"][order])
        return float(moved - np.median(p["lag"]))
