"""The posterior of the lag."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from ..base.checks import (
    Array,
    Cause,
    Caution,
    InputError,
    Range,
    Seed,
    check_count,
    generator,
    in_days,
)
from ..core.curves import LightCurve
from ..core.estimate import Estimate, Quantity
from ..core.likelihood import Degrees, Likelihood
from ..core.model import Model, points_of
from ..core.part import AnyResponse, Values
from ..fast.gibbs import r_hat
from ..fast.sampler import WALKERS
from . import cautions
from .cautions import NARROW
from .covariance import BACKGROUND, DRIVEN, Semiseparable, covariance
from .outliers import SharedErrors
from .parts import PureDelay, Response
from .result import Lag, Record, Result, fractional_variability, lag_cells
from .saving import is_defined
from .solver import Epochs, Prediction, Predictor, Residuals, conditional_draws

# Divide samples of the lag into separate peaks.

_BINS = 400
_SMOOTHING = 2  # bins, so that the filter spans about ...
_SPANNED = 7  # ... so many
_PROMINENT = 0.75  # of a peak's own height
_SIGNIFICANT = 3.5  # times the sampling noise
_LEAST_SHARE = 0.02


class Mode(NamedTuple):
    """One separate peak of a posterior: its percentiles, its bounds and its probability."""

    lag: float
    low: float
    high: float
    start: float
    end: float
    probability: float


def _prominence(density: Array, top: int) -> float:
    """A peak's height over its saddle to higher ground. SciPy's would double the start-up time."""
    sides = density[top::-1], density[top:]
    return density[top] - max(x[np.maximum.accumulate(x) <= x[0]].min() for x in sides)


def _valleys(samples: Array, lags: Range, effective: float) -> list[float]:
    """The lags at which the smoothed density is lowest between two significant peaks."""
    counts, edges = np.histogram(samples, _BINS, lags)
    density = np.pad(gaussian_filter1d(counts.astype(float), _SMOOTHING), 1)
    tops = 1 + np.flatnonzero((density[:-2] < density[1:-1]) & (density[1:-1] >= density[2:]))
    prominences = np.array([_prominence(density, int(top)) for top in tops])
    noise = np.sqrt(density[tops] * samples.size / effective / _SPANNED)
    tops = tops[prominences > np.maximum(_PROMINENT * density[tops], _SIGNIFICANT * noise)]
    cuts = []
    for left, right in pairwise(tops):
        floor = np.flatnonzero(density[left:right] == density[left:right].min())
        cuts.append(float(edges[left + floor[floor.size // 2] - 1]))
    return cuts


def find_modes(samples: Array, lags: Range, effective: float) -> list[Mode]:
    cuts = _valleys(samples, lags, effective)
    while True:
        group = np.searchsorted(cuts, samples)
        shares = np.bincount(group, minlength=len(cuts) + 1) / samples.size
        if shares.min() >= _LEAST_SHARE:
            break
        del cuts[min(int(shares.argmin()), len(cuts) - 1)]
    modes = []
    for n, (start, end) in enumerate(pairwise([lags[0], *cuts, lags[1]])):
        part = Estimate(samples[group == n])
        modes.append(Mode(part.lag, part.low, part.high, start, end, float(shares[n])))
    return sorted(modes, key=lambda mode: -mode.probability)


# Whether the data bound a mean lag, or give only a lower limit.

_TAIL_SHIFT = 0.05  # of the lag, or of its 68% range
_TOP = 1 / 3  # of the way from the core to the end of the range ...
_REACHING = 0.05  # ... where the tail takes this share of the samples, the range sets the upper end
_DOUBLED = 2  # An unbounded tail that may multiply the lag by this leaves only a lower limit.
_ABOVE_HIGH = 0.16  # of the samples

_EDGE = 0.02  # of the lag range, at either end
_AT_EDGE = 0.1  # of the samples
_FEW_SAMPLES = 300  # with these, a 16th percentile is good to a tenth of sigma
_UNCONSTRAINED = 0.25  # of the lag range
_TIMES = 1500  # in a prediction
_DRAWS = 40
_SHARED_DRAWS = 320
_FOR_THE_RANGE = 200  # samples, which give the response's interquartile range well enough


def median_lags(response: AnyResponse, p: Values) -> Array:
    """Each sample's delay by which half of the response has arrived, spread by its allowance."""
    count = len(p["lag"])
    few = np.arange(0, count, 1 + count // _FOR_THE_RANGE)
    rows = np.concatenate([np.arange(count), few, few])
    shares = np.repeat([0.5, 0.25, 0.75], [count, few.size, few.size])
    delays = response._quantile({name: x[rows] for name, x in p.items()}, shares)
    median, early, late = np.split(delays, [count, count + few.size])
    return Estimate(median)._widened(response._allowance * np.median(late - early))


class Predicting(Result):
    """A result that is one posterior, or is made of some."""

    def predict(
        self, time: ArrayLike | None = None, *, draws: int = _DRAWS, seed: Seed = 0
    ) -> Prediction:
        """Draws of the noiseless curves, given the data, by celerite2.

        For speed, a smooth core of the same mean and variance stands in for a top-hat. A leak is
        refused.

        Args:
            time: Days on the continuum's axis, or dates; by default, 1,500 that span the curves.
            draws: How many, each from another sample of the parameters.
            seed: Makes the result repeatable.

        Returns:
            The ``time``, and the ``signal`` and ``background``, of shape (draws, curves, times).
        """
        return predict_together(self._fits, time, draws, seed)


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Predicting, Estimate):
    """What :func:`fit_lag` returns: an :class:`Estimate` of the median lag, and more.

    Attributes:
        parameters: The samples of every parameter by name; constant for a fixed one. The parameter
            ``lag`` is the response's mean delay.
        lags: The range of lags searched.
        effective_samples: How many independent lags the samples are worth.
        converged: Whether that reached the number asked for. It covers the lag alone, and other
            parameters may not have mixed. After ``thorough=True`` it also covers every ``r_hat``.
        log_evidence: ln of the likelihood averaged over the prior.
        model: The :class:`Model` that was fitted.
        curves: The continuum and the line, on one time axis.
        outliers: For each curve, which of its epochs the fit left out.
        tail_shift: How far the mean lag would move, in days, if the prior expected tails twice as
            long.
        trend: The degrees of the curves' polynomials.
        seed: The number that repeats the call which made this; one is drawn if you give None. It is
            None if you gave a generator.
        further: Whether the default range was extended, because the evidence lay beyond it.
    """

    parameters: dict[str, Array]
    lags: Range
    effective_samples: float
    converged: bool
    log_evidence: float
    model: Model
    curves: tuple[LightCurve, ...]
    outliers: tuple[np.ndarray, ...]
    tail_shift: float = 0.0
    trend: Degrees = (0, 0)
    seed: int | None = None
    further: bool = False

    @cached_property
    def median_lag(self) -> Lag:
        """The delay in days by which half of the response has arrived. It is the ``lag`` to quote.

        Unlike the mean lag, it hardly depends on a far tail. The model cannot follow every shape,
        so 5% of the response's interquartile range is added to its error, in quadrature. A top-hat
        has no such allowance, so that its lag is JAVELIN's.
        """
        return Lag(self.samples, "median_lag", self, self.limit)

    @cached_property
    def mean_lag(self) -> Lag:
        """The response's mean delay in days.

        It is a lower ``limit`` if the core is measured, but its tail takes over 5% of the samples
        into the last third of the range beyond it. It is also one if the tail is not bounded, and
        ``high`` is over twice the core's lag.
        """
        lags = self.parameters["lag"]
        return Lag(lags, "mean_lag", self, "lower" if self._tail_runs_away else self.limit)

    @cached_property
    def core(self) -> Estimate:
        """The delay of the response's core. With no tail, it is the mean lag."""
        return Estimate(self.model.response.core(self.parameters))

    @cached_property
    def limit(self) -> str:
        """``"lower"`` or ``"upper"`` if the lag is only such a limit, and otherwise empty.

        It is one if over 10% of the samples lie at an end of the range: within an error of it, and
        within its outer 2%.
        """
        low, high = self.lags
        reach = min(_EDGE * (high - low), (self.high - self.low) / 2)
        above, below = np.sum(self.samples > high - reach), np.sum(self.samples < low + reach)
        if max(above, below) <= _AT_EDGE * self.samples.size:
            return ""
        return "lower" if above > below else "upper"

    @property
    def chain(self) -> dict[str, Array]:
        """The free parameters' samples by name, each of shape (walkers, steps).

        ArviZ takes them as they are. Fit with ``thorough=True`` for that, since by default only the
        lag is sampled until it converges.
        """
        return {name: x.reshape(-1, WALKERS).T for name, x in self.parameters.items() if np.ptp(x)}

    @cached_property
    def r_hat(self) -> dict[str, float]:
        """Each free parameter's rank-normalised split R-hat, as ArviZ gives it.

        It is near one if the walkers agree. A fit with ``thorough=True`` has all under 1.05.
        """
        return {name: r_hat(chain) for name, chain in self.chain.items()}

    @cached_property
    def modes(self) -> list[Mode]:
        """The separate peaks, likeliest first.

        Each has ``lag``, ``low``, ``high``, its ``probability``, and the ``start`` and ``end`` of
        the lags that belong to it. Two peaks are separate if the density between them falls under
        a quarter of the lower one. A peak under 2%, or within the sampling noise, is counted with a
        neighbour.
        """
        return find_modes(self.samples, self.lags, self.effective_samples)

    @property
    def at_edge(self) -> bool:
        """Whether the lag lies at an end of the range, and so is a ``limit``."""
        return bool(self.limit)

    @property
    def tail_bounded(self) -> bool:
        """Whether the data bound the response's tail, and so the mean lag, from above.

        They do not if ``tail_shift`` exceeds both 5% of the mean lag and a tenth of its error, or
        if the tail leaves the mean lag a lower limit.
        """
        return not (self._tail_follows_the_prior or self._tail_runs_away)

    @cached_property
    def _tail_follows_the_prior(self) -> bool:
        mean = Estimate(self.parameters["lag"])
        return self.tail_shift > _TAIL_SHIFT * max(abs(mean.lag), mean.high - mean.low)

    @cached_property
    def _tail_runs_away(self) -> bool:
        mean = Estimate(self.parameters["lag"])
        core = self.core
        room = self.lags[1] - core.lag
        if mean.low <= 0 or not self.lags[0] < core.low <= core.high < core.low + room / 2:
            return False  # A limit below zero would say nothing.
        by_the_tail = core.samples < core.lag + room / 2
        if np.mean(by_the_tail & (mean.samples > self.lags[1] - _TOP * room)) > _REACHING:
            return True
        doubled = np.mean(mean.samples > _DOUBLED * core.high) > _ABOVE_HIGH
        return bool(doubled and core.low > 0 and self._tail_follows_the_prior)

    @property
    def kept(self) -> tuple[LightCurve, ...]:
        """The ``curves`` without their ``outliers``, as they were fitted."""
        return tuple(c._without(o) for c, o in zip(self.curves, self.outliers, strict=True))

    @property
    def residuals(self) -> tuple[Array, ...]:
        """For each curve, each epoch's distance in sigma from what all the other points predict.

        They are taken at a sample that fits well, and the outliers have theirs too. As in
        ``predict``, a smooth core stands in for a top-hat.
        """
        return tuple(found.left_out for found in self._residuals)

    @cached_property
    def shared_errors(self) -> Quantity | None:
        """How much of the line's errors it shares with the curves before it, as a correlation.

        That is the share of their variance that is common, if they all have the same share. It is
        None if the model has no ``SharedErrors``, or the curves have no visits in common.
        """
        line = self.kept[1]
        shared_columns = SharedErrors().columns(line)
        if not (shared_columns and is_defined(*self.model._pieces)):
            return None
        # With that part last, so is its column.
        reordered = self.model.without(SharedErrors).adding(SharedErrors())
        points = points_of(reordered, self.parameters)[-_SHARED_DRAWS:, None]
        likelihood = Likelihood(reordered, self.kept, self.trend)
        levels = Semiseparable(likelihood).levels(points, generator(0))
        shared = levels[:, -1] * likelihood.units[1] / np.abs(shared_columns[0].values).max()
        terms = covariance(reordered, points)
        own = terms.error_scale[1] ** 2 + terms.extra_variance[1] / likelihood.units[1] ** 2
        return Quantity(shared / np.sqrt(shared**2 + own), "shared errors")

    @cached_property
    def _residuals(self) -> list[Residuals]:
        last = points_of(self.model, self.parameters)[-WALKERS:, None]
        best = Likelihood(self.model, self.kept, self.trend)(last).argmax()
        return Predictor(self.model, last[[best]], self.curves, self.trend)(*self.outliers)

    @cached_property
    def _misfits(self) -> list[str]:
        """What is wrong with the residuals, as phrases. A top-hat's are too rough to judge."""
        if not (isinstance(self.model.response, Response) and is_defined(*self.model._pieces)):
            return []
        each = zip(self._residuals, self.outliers, strict=True)
        return list(
            cautions.misfits(self.kept, [found.innovation[~hidden] for found, hidden in each])
        )

    def _cautions(self) -> list[Caution]:
        continuum, line = self.curves
        found = [*cautions.about_reading(*self.curves), *cautions.about_telescopes(*self.curves)]
        if not self.samples.size:  # It was loaded without the class of its response.
            return found
        found += [*self._about_samples(), *self._about_residuals()]
        found += cautions.about_overlap(continuum, line, self.modes[0].lag)
        found += cautions.about_order(continuum, line, self, self.lags)
        if not self.shared_errors:
            found += cautions.about_instant_echo(continuum, line, self.core)
        return found

    def _about_samples(self) -> Iterator[Caution]:
        if self.limit:
            yield Caution(
                Cause.RANGE,
                "The posterior is at the edge of its lag range, so the lag is only a limit. Widen "
                "the range, or narrow it if the curves barely overlap there.",
            )
        elif self.high - self.low > _UNCONSTRAINED * np.ptp(self.lags):
            yield Caution(Cause.RANGE, "The lag is hardly constrained: it fills much of the range.")
        if len(self.modes) > 1:
            listed = ", ".join(f"{m.lag:.4g} d ({m.probability:.0%})" for m in self.modes)
            yield Caution(Cause.ALIAS, f"The posterior has several modes: {listed}.")
        has_edges = self.model.response._has_edges
        if has_edges and Estimate(self.parameters["width"]).high < NARROW * self.curves[1].cadence:
            yield Caution(
                Cause.MISFIT,
                f"The {self.model.name} model fits a transfer function far narrower than the "
                "cadence, which is how it absorbs noise that the errors leave out. Its error bar "
                "may be much too small.",
            )
        if not self.converged and self.effective_samples < _FEW_SAMPLES:
            yield Caution(
                Cause.UNCONVERGED,
                f"The posterior has not converged ({self.effective_samples:.0f} effective "
                "samples). Narrow the lag range, or give a fit more steps.",
            )

    def _about_residuals(self) -> Iterator[Caution]:
        if self._misfits:
            listed = "; and ".join(self._misfits)
            yield Caution(
                Cause.MISFIT,
                f"The model does not describe the data. Of its residuals, {listed}. "
                "The error bar may be too small; look at the residuals.",
            )

    def _notes(self) -> list[str]:
        notes = []
        for curve, outliers in zip(self.curves, self.outliers, strict=True):
            notes += [*cautions.curve_notes(curve), *cautions.omissions(curve, outliers)]
        if self.further:
            notes.append(f"The range was extended to {self.lags[1]:g} d, as longer lags fit best.")
        if not self.tail_bounded:
            notes.append(
                "The data do not bound the response's tail, so the upper end of the mean lag rests "
                "on the prior. The median lag hardly depends on it."
            )
        return notes

    @property
    def _fits(self) -> list["Posterior"]:
        return [self]

    def _lags(self) -> dict[str, Estimate]:
        return {"median_lag": self.median_lag, "mean_lag": self.mean_lag}

    def _fluxes(self, n: int) -> LightCurve:
        """The epochs of one curve that were fitted."""
        return self.kept[n]

    def _record(
        self,
        doubts: Sequence[Caution],
        notes: Sequence[str],
        verdict: Record,
        checks: Mapping[str, Estimate | None],
        **facts: Any,
    ) -> Record:
        """Its record, with what a result that it is part of has to add."""
        first, *others = self._lags().items()
        f_var, f_var_error = fractional_variability(self._fluxes(1))
        return {
            "name": self.curves[1].name,
            **lag_cells(**dict([first])),
            "limit": self.limit,
            **verdict,
            **lag_cells(**dict(others), **checks),
            **facts,
            "continuum": self.curves[0].name,
            "model": self.model.name,
            "lag_min": float(self.lags[0]),
            "lag_max": float(self.lags[1]),
            "tail_bounded": self.tail_bounded,
            "epochs": len(self.kept[1]),
            "f_var": f_var,
            "f_var_error": f_var_error,
            "outliers": sum(int(flags.sum()) for flags in self.outliers),
            "notes": list(dict.fromkeys(notes)),
            "warnings": cautions.ranked(doubts),
            "causes": [cause.name.lower() for cause in sorted({c.cause for c in doubts})],
        }

    def _records(self) -> list[Record]:
        return [self._record(self._cautions(), self._notes(), {}, {})]

    def _quantities(self) -> dict[str, tuple[Estimate, str]]:
        found = {name: (lag, "d") for name, lag in self._lags().items()}
        if self.model.response._has_tail:
            found["core"] = self.core, "d"
        for name, parameter in self.model.parameters.items():
            if name != "lag":
                found[name] = Estimate(self.parameters[name]), parameter.unit
        return found | ({"shared_errors": (self.shared_errors, "")} if self.shared_errors else {})

    def _columns(self) -> dict[str, tuple[Array, str]]:
        columns = super()._columns()
        return {k: x for k, x in columns.items() if x[0].size == self.parameters["lag"].size}

    def response(self, delays: ArrayLike) -> Array:
        """The response of each sample, which has unit area.

        Each value is the mean over the cell about its delay, so that no narrow core falls between
        two delays. The flexible model's filters ring slightly, so its response can dip below zero
        by about 2% of its peak.

        Args:
            delays: In days, in any order.

        Returns:
            The response per day, of shape (samples, delays).
        """
        days, order = np.unique(np.ravel(in_days(delays)).astype(float), return_inverse=True)
        are_finite = days.size and np.isfinite(days).all()
        if isinstance(self.model.response, PureDelay) or not are_finite:
            raise InputError("give finite delays, and a fit with a response, which a lens has not")
        padded = np.pad(days, 1, "reflect", reflect_type="odd")
        padded[[0, -1]] += -1e-6, 1e-6  # so that a lone delay has a cell too
        edges = (padded[1:] + padded[:-1]) / 2
        p = {name: samples[:, None] for name, samples in self.parameters.items()}
        area = self.model.response.cumulative(p, edges)
        return (np.diff(area) / np.diff(edges))[:, order]


def predict_together(
    fits: Sequence[Posterior], time: ArrayLike | None = None, draws: int = _DRAWS, seed: Seed = 0
) -> Prediction:
    """``Posterior.predict`` for the lines of one joint fit, given all their data."""
    first = fits[0]
    model = first.model
    check_count("draws", draws, 1, 100_000)
    curves = [first.kept[0], *(fit.kept[1] for fit in fits)]
    if time is None:
        time = np.linspace(min(c.time[0] for c in curves), max(c.time[-1] for c in curves), _TIMES)
    days = np.ravel(curves[0]._on_axis(time))
    if not (days.size and days.dtype.kind in "fiu" and np.isfinite(days).all()):
        raise InputError("cannot predict at those times; give finite numbers of days")
    rng = generator(seed)
    points = np.stack([points_of(model, fit.parameters) for fit in fits], axis=1)
    chosen = points[rng.integers(len(points), size=draws)]
    days = days.astype(float)
    wanted = [Epochs(n, days, (kind,)) for kind in (DRIVEN, BACKGROUND) for n in range(len(curves))]
    drawn = np.stack(conditional_draws(model, curves, chosen, wanted, first.trend, rng), axis=1)
    echo, background = np.split(drawn, 2, axis=1)
    return Prediction(days, echo + background, background)


class Composite(Predicting):
    """A result that is made of posteriors."""

    @property
    def model(self) -> Model:
        """The :class:`Model` behind its lags."""
        return self._fits[0].model

    @property
    def seed(self) -> int | None:
        """As for a :class:`Posterior`."""
        return self._fits[0].seed
