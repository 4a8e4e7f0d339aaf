"""The posterior of the lag."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._basics import Array, Estimate, Quantity, Range, Seed, generator, in_days
from .._curves import LightCurve
from .._model import (
    CoreAndTail,
    Degrees,
    Likelihood,
    Model,
    Prediction,
    Predictor,
    PureDelay,
    Residuals,
    Response,
    SharedErrors,
    TopHat,
    engine_of,
    is_defined,
    points_of,
    predict,
)
from .._model.covariance import covariance
from .._problems import Cause, Caution, InputError, check_count
from .._sampling import WALKERS, Mode, find_modes, r_hat
from . import cautions
from .limits import is_bounded, is_lower_limit
from .misfits import misfits
from .result import Result, Row, row
from .telescopes import about_telescopes

_EDGE = 0.02  # of the lag range, at either end
_AT_EDGE = 0.1  # of the samples
_FEW_SAMPLES = 300  # with these, a 16th percentile is good to a tenth of sigma
_UNCONSTRAINED = 0.25  # of the lag range
_TIMES = 1500  # in a prediction
_DRAWS = 40
_SHARED_DRAWS = 320
ALLOWANCE = 0.05  # of the response's interquartile range; see `python -m studies.shapes`


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Estimate, Result):
    """What :func:`fit_lag` returns: an :class:`Estimate` of the mean lag, and more.

    The lag that data measure best is its ``median_lag``.

    Attributes:
        parameters: The samples of every parameter by name; constant for a fixed one.
        lags: The range of lags searched.
        effective_samples: How many independent lags the samples are worth.
        converged: Whether that reached the number asked for. It covers the lag alone, and other
            parameters may not have mixed. After ``thorough=True`` it also covers every ``r_hat``.
        log_evidence: ln of the likelihood averaged over the prior.
        tail_shift: How far the lag would move, in days, if the prior expected tails twice as long.
        model: The :class:`Model` that was fitted.
        curves: The continuum and the line, on one time axis.
        trend: The degrees of their polynomials.
        seed: The number that repeats the call which made this; one is drawn if you give none. It is
            None if you gave a generator.
        outliers: For each curve, which of its epochs the fit left out.
    """

    parameters: dict[str, Array]
    lags: Range
    effective_samples: float
    converged: bool
    log_evidence: float
    tail_shift: float = field(default=0.0, kw_only=True)
    model: Model | None = field(default=None, kw_only=True)
    curves: tuple[LightCurve, ...] = field(default=(), kw_only=True)
    trend: Degrees = field(default=(0, 0), kw_only=True)
    seed: int | None = field(default=None, kw_only=True)
    outliers: tuple[np.ndarray, ...] = field(default=(), kw_only=True)

    @cached_property
    def median_lag(self) -> Estimate:
        """The delay in days by which half of the response has arrived.

        Unlike the mean lag, it hardly depends on a far tail. The model cannot follow every shape,
        so 5% of the response's interquartile range is added to its error, in quadrature.
        """
        early, median, late = self._quartiles
        return Estimate(Estimate(median)._widened(ALLOWANCE * np.median(late - early)))

    @property
    def _known_median(self) -> Estimate | None:
        """None if the fit was loaded without the class of its response."""
        return self.median_lag if is_defined(self._response) else None

    @cached_property
    def _quartiles(self) -> Array:
        return self._response._quartiles({**self.parameters, "lag": self.samples})

    @property
    def chain(self) -> dict[str, Array]:
        """The free parameters' samples by name, each of shape (walkers, steps).

        ArviZ takes them as they are. Fit with ``thorough=True`` for that, since by default only the
        lag is sampled until it converges.
        """
        walkers = 1 if self.samples.size % WALKERS else WALKERS
        return {name: x.reshape(-1, walkers).T for name, x in self.parameters.items() if np.ptp(x)}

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
        """Whether over 10% of the samples lie in the outer 2% at the ends of the range."""
        low, high = self.lags
        outer = np.abs(self.samples - (low + high) / 2) > (0.5 - _EDGE) * (high - low)
        return bool(outer.mean() > _AT_EDGE)

    @property
    def tail_bounded(self) -> bool:
        """Whether the data bound the response's tail, and so the mean lag, from above.

        They do not if ``tail_shift`` exceeds both 5% of the lag and a tenth of its error.
        """
        return is_bounded(self, self.tail_shift)

    @cached_property
    def core(self) -> Estimate:
        """The delay of the response's core. With no tail, it is the lag itself."""
        return Estimate(self._response.core({**self.parameters, "lag": self.samples}))

    @property
    def lower_limit(self) -> bool:
        """Whether the data bound the mean lag only from below. Then quote the ``median_lag``.

        That is so if the core is measured, but its tail takes over 5% of the samples into the last
        third of the range beyond it. It is also so if the tail is not bounded, and ``high`` is
        over twice the core's lag. A limit below zero would say nothing, and is never given.
        """
        return is_lower_limit(self, self.core, self.lags, self.tail_shift)

    @property
    def kept(self) -> tuple[LightCurve, ...]:
        """The ``curves`` without their ``outliers``, as they were fitted."""
        return tuple(c._without(o) for c, o in zip(self.curves, self._left_out, strict=True))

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
        model = self.model
        if model is None or SharedErrors() not in model.parts or not is_defined(*model._pieces):
            return None
        line = self.kept[1]
        if line._earlier_residuals is None:
            return None
        # With that part last, so is its column.
        reordered = model.without(SharedErrors).adding(SharedErrors())
        points = points_of(reordered, self.parameters)[-_SHARED_DRAWS:, None]
        likelihood = Likelihood(reordered, self.kept, self.trend)
        largest = np.abs(line.error * line._earlier_residuals).max()
        shared = likelihood.levels(points, generator(0))[:, -1] * likelihood.units[1] / largest
        terms = covariance(reordered, points)
        own = terms.error_scale[1] ** 2 + terms.extra_variance[1] / likelihood.units[1] ** 2
        return Quantity(shared / np.sqrt(shared**2 + own), "shared errors")

    @property
    def _left_out(self) -> tuple[np.ndarray, ...]:
        return self.outliers or tuple(np.zeros(len(curve), bool) for curve in self.curves)

    @cached_property
    def _residuals(self) -> list[Residuals]:
        model = self._known_model()
        last = points_of(model, self.parameters)[-WALKERS:, None]
        best = Likelihood(model, self.kept, self.trend)(last).argmax()
        return Predictor(model, last[[best]], self.curves, self.trend)(*self._left_out)

    @cached_property
    def _misfits(self) -> list[str]:
        """What is wrong with the residuals, as phrases. Those of a top-hat are not judged."""
        model = self.model
        if not (model and engine_of(model).is_celerite and is_defined(*model._pieces)):
            return []
        each = zip(self._residuals, self._left_out, strict=True)
        return list(misfits(self.kept, [found.innovation[~hidden] for found, hidden in each]))

    def _known_model(self) -> Model:
        if self.model is None:
            raise InputError("this posterior has no model or curves; take one from fit_lag")
        return self.model

    def _cautions(self) -> list[Caution]:
        if self.model is None:
            return []
        return [
            *self._about_fit(self.model.name, self.curves[1]),
            *cautions.about_overlap(self.curves[0], self.curves[1], self.modes[0].lag),
            *(
                ()
                if self.shared_errors
                else cautions.about_zero(self.curves[0], self.curves[1], self.core)
            ),
            *cautions.about_sign(self.curves[0], self.curves[1], self.lags),
            *cautions.about_order(self.curves[0], self.curves[1], self.core, self.lags),
            *about_telescopes(*self.curves),
        ]

    def _about_fit(self, name: str, line: LightCurve) -> Iterator[Caution]:
        """The cautions that follow from the samples, for a model of this name."""
        yield from self._about_tail()
        if self.at_edge:
            yield Caution(
                Cause.TAIL if self.lower_limit else Cause.RANGE,
                f"The {name} posterior is at the edge of its lag range. Widen the range, or narrow "
                "it if the curves barely overlap there.",
            )
        elif self.high - self.low > _UNCONSTRAINED * np.ptp(self.lags) and not self.lower_limit:
            yield Caution(
                Cause.RANGE,
                f"The {name} lag is hardly constrained: its interval fills much of the range. "
                "There may be no echo.",
            )
        if len(self.modes) > 1:
            listed = ", ".join(f"{m.lag:.4g} d ({m.probability:.0%})" for m in self.modes)
            yield Caution(
                Cause.TAIL if self.lower_limit else Cause.ALIAS,
                f"The {name} posterior has several modes: {listed}.",
            )
        top_hat = isinstance(self._response, TopHat)
        if top_hat and Estimate(self.parameters["width"]).high < cautions.NARROW * line.cadence:
            yield Caution(
                Cause.MISFIT,
                f"The {name} model fits a transfer function far narrower than the cadence, which "
                "is how it absorbs noise that the errors leave out. Its error bar may be much too "
                "small.",
            )
        if not self.converged and self.effective_samples < _FEW_SAMPLES:
            yield Caution(
                Cause.UNCONVERGED,
                f"The {name} posterior has not converged ({self.effective_samples:.0f} effective "
                "samples). Narrow the lag range, or give a fit more steps.",
            )
        yield from self._about_residuals()

    def _about_tail(self) -> Iterator[Caution]:
        cause = "The data cannot bound the response's tail, which looks like a slow background."
        if self.lower_limit:
            yield Caution(
                Cause.TAIL,
                f"{cause} So the mean lag is only a lower limit, of {self.low:.3g} d, and the "
                f"core's lag is {self.core.lag:.3g} d. The upper end depends on the lag range and "
                "the prior.",
            )
        elif not self.tail_bounded:
            yield Caution(
                Cause.TAIL,
                f"{cause} The mean lag rests partly on the prior: tails twice as long would add "
                f"{self.tail_shift:.2g} d.",
            )

    def _about_residuals(self) -> Iterator[Caution]:
        if self._misfits:
            listed = "; and ".join(self._misfits)
            yield Caution(
                Cause.MISFIT,
                f"The model does not describe the data. Of its residuals, {listed}. "
                "The error bar may be too small; look at the residuals.",
            )
        for curve, outliers in zip(self.curves, self.outliers, strict=False):
            yield from cautions.about_outliers(curve, outliers)

    @property
    def _response(self) -> Response:
        if self.model is not None:
            return self.model.response
        # A program may make a Posterior of its own from a fit's parameters, with no model.
        if "tail_share" in self.parameters:
            return CoreAndTail()
        return TopHat() if "width" in self.parameters else PureDelay()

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
        if isinstance(self._response, PureDelay) or not (days.size and np.isfinite(days).all()):
            raise InputError("give finite delays, and a fit with a response, which a lens has not")
        padded = np.pad(days, 1, "reflect", reflect_type="odd")
        padded[[0, -1]] += -1e-6, 1e-6  # so that a lone delay has a cell too
        edges = (padded[1:] + padded[:-1]) / 2
        p = {name: samples[:, None] for name, samples in self.parameters.items()}
        area = self._response.cumulative(p, edges)
        return (np.diff(area) / np.diff(edges))[:, order]

    def predict(
        self, time: ArrayLike | None = None, *, draws: int = _DRAWS, seed: Seed = 0
    ) -> Prediction:
        """Draws of the noiseless curves, given the data, by celerite2.

        celerite2 cannot express a top-hat, so a smooth core of the same mean and variance stands in
        for one, and a leak is refused.

        Args:
            time: Days on the continuum's axis, or dates; by default, 1,500 that span both curves.
            draws: How many, each from another sample of the parameters.
            seed: Makes the result repeatable.

        Returns:
            The ``time``, and the ``signal`` and ``background``, of shape (draws, 2 curves, times).
        """
        return predict_together([self], time, draws, seed)

    def __repr__(self) -> str:
        if self.lower_limit:
            return f"<lag at least {self.low:.4g} d, core {self.core._interval} d>"
        return super().__repr__()

    def _unit(self, name: str) -> str:
        return self.model.parameters[name].unit if self.model else ""

    def _rows(self) -> list[Row]:
        rows = [row("lag", self)]
        if self._response._has_tail:
            rows.append(row("core", self.core))
        for name, samples in self.parameters.items():
            if name != "lag":
                rows.append(row(name, Estimate(samples), self._unit(name)))
        if self.shared_errors:
            rows.append(row("shared errors", self.shared_errors, ""))
        return rows

    def _columns(self) -> dict[str, tuple[Array, str]]:
        columns = {name: (x, self._unit(name)) for name, x in self.parameters.items()}
        return columns | {"lag": (self.samples, "d")}


def predict_together(
    fits: Sequence[Posterior], time: ArrayLike | None = None, draws: int = _DRAWS, seed: Seed = 0
) -> Prediction:
    """``Posterior.predict`` for the lines of one joint fit, given all their data."""
    first = fits[0]
    model = first._known_model()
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
    return predict(model, curves, chosen, days.astype(float), first.trend, rng)


def about_lines(fits: Sequence[Posterior]) -> list[Caution]:
    """The cautions of a joint fit, each with the name of its line."""
    found = []
    for fit in fits:
        for cause, text in fit._cautions():
            named = text if cause == Cause.OUTLIERS else f"{fit.curves[1].name}: {text}"
            found.append(Caution(cause, named))
    return found
