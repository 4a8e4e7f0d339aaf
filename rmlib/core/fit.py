"""A model set up for one pair of curves, and the sampling of its posterior."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..base.arguments import Array, Range
from ..base.checks import InputError, check_count
from ..fast.peaks import Density
from ..fast.proposal import Layout
from ..fast.sampler import Chain, sample, with_normal_prior
from .javelin import ErrorScale
from .likelihood import Degrees, Likelihood, check_trend
from .model import Model, Prior, check_fixed, default_widths
from .pair import Pair, check_range
from .part import Setup
from .search import find_peaks

MOST_STEPS = 3000

_FEW_PARAMETERS = 6  # One mixture can follow so many.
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
    costly = prior.among(*model.response._costly)
    if len(model.parameters) <= _FEW_PARAMETERS:
        return Layout(costly, [np.arange(len(prior.free))], leading=np.empty(0, int))
    shared = prior.among(*model._shared)
    # The line's errors show in its fastest variations, and the rest in slower ones.
    errors = [part for part in model.parts if part.is_noise or isinstance(part, ErrorScale)]
    noise = ~shared & prior.among(*(p.name for part in errors for p in part.parameters))
    groups = ~shared & ~noise, shared, noise
    # These carry most of the mean lag's scatter, and are nearly normal given the response's shape.
    leading = np.flatnonzero(prior.among("lag", "scale", "leak", *model.response._time_scales))
    return Layout(costly, [np.flatnonzero(group) for group in groups if group.any()], leading)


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
        self.outliers = model._screen(pair)
        self.curves = model._prepare(pair.curves, self.outliers)
        self.kept = [c._without(o) for c, o in zip(self.curves, self.outliers, strict=True)]
        self.likelihood = Likelihood(model, self.kept, check_trend(self.kept, trend))
        widths = check_widths(model, pair, widths)
        self.setup = Setup(self.kept[0], self.kept[1], pair.lags, widths, fixed.get("tau"))
        self.prior = Prior(model, self.setup, fixed)
        model.response._check_methods(model, self.prior.points(self.prior.start + _ABOUT_THE_START))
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
        return sample(self.density, peaks, layout, self.watched, effort.samples, effort.steps, rng)

    def watched(self, z: Array) -> Array:
        """The parameter by which a chain is judged."""
        return self.prior.points(z)[self.prior.free[0]][:, 0]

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
