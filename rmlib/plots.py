"""Figures of results. Each function returns a matplotlib Figure, and infers nothing.

Use ``matplotlib.style.use(STYLE)`` for the look of the book. Jupyter shows a figure that ends a
cell, and ``figure.savefig("name.pdf")`` keeps one. A name from a file is drawn only as plain text.
"""

import base64
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from .base.checks import Array, InputError, quietly
from .core import times
from .core.curves import LightCurve
from .core.estimate import Estimate, lag_values, with_error
from .core.iccf import CrossCorrelation
from .core.javelin import Leak
from .echo.disc import Disc
from .echo.posterior import Posterior
from .echo.result import unit_of
from .echo.solver import Prediction
from .echo.telescopes import Intercalibration
from .observer.records import Line, lines_of

if TYPE_CHECKING:
    from .paper.study import Run

__all__ = [
    "LOOKS",
    "STYLE",
    "campaign",
    "curves",
    "disc",
    "distributions",
    "histograms",
    "inline",
    "intercalibration",
    "lags",
    "parameters",
    "points",
    "residuals",
    "response",
]

STYLE = Path(__file__).with_name("rmlib.mplstyle")
_LONGEST = 48  # characters of a name


class Look(NamedTuple):
    label: str
    color: str
    marker: str


# Mostly Okabe and Ito's palette, which colour-blind readers can tell apart.
LOOKS = {
    "standard": Look("Standard", "#0072B2", "o"),
    "centroid": Look("Centroid", "#D55E00", "s"),
    "peak": Look("Peak", "#009E73", "D"),
    "robust": Look("Robust", "#CC79A7", "^"),
    "polynomial": Look("Polynomial", "#E69F00", "v"),
    "scaled": Look("Polynomial, free errors", "#8C6D00", "<"),
    "cream": Look("pycream2", "#7F7F7F", "*"),
    "mean": Look("Mean lag", "#9C86CF", "P"),
    "median": Look("Median lag", "#4B2E83", "o"),
    "zdcf": Look("ZDCF", "#56B4E9", "X"),
}


class Picture(Figure):
    """A figure that Jupyter shows even if pyplot was never used."""

    def __init__(self, figsize: tuple[float, float], layout: str = "constrained") -> None:
        super().__init__(figsize, layout=layout)  # type: ignore[arg-type]

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def points(
    axes: Axes, curve: LightCurve, origin: float, color: str = "C0", label: str = ""
) -> None:
    """Draw a light curve, with its times counted from ``origin``.

    Args:
        axes: Where to draw.
        curve: The light curve.
        origin: In days, on the curve's own axis.
        color: Any that matplotlib takes.
        label: Its entry in a legend.
    """
    look: Any = {"fmt": ".", "ms": 3, "lw": 0.6, "color": color, "label": label}
    axes.errorbar(curve.time - origin, curve.flux, curve.error, **look)


def _by_telescope(axes: Axes, curve: LightCurve, origin: float) -> None:
    """Draw a light curve in a colour for each telescope, with a legend if there are several."""
    names = sorted(curve.telescopes)
    if len(names) < 2:
        points(axes, curve, origin)
        return
    keys = []
    for n, name in enumerate(names):
        own = curve.only(name)
        shape, colour = divmod(n, 10)
        look: dict[str, Any] = {"color": colormaps["tab10"](colour), "marker": "osD"[shape % 3]}
        axes.errorbar(own.time - origin, own.flux, own.error, ls="", elinewidth=0.6, ms=2, **look)
        keys.append(Line2D([], [], ls="", ms=5, **look))
    shown = [_plain(name) for name in names]
    above: Any = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": min(len(names), 6)}
    tight: Any = {"columnspacing": 0.8, "handletextpad": 0.1, "fontsize": "small"}
    legend = Legend(axes, keys, shown, **above, **tight)
    axes.add_artist(legend)
    legend.set_clip_on(False)


def inline(figure: Figure) -> str:
    """A figure as the address of a PNG image that holds its own data.

    Args:
        figure: Any matplotlib figure.

    Returns:
        Text for the ``src`` of an HTML image.
    """
    image = Picture._repr_png_(figure)  # type: ignore[arg-type]
    return "data:image/png;base64," + base64.b64encode(image).decode()


def _plain(name: str) -> str:
    """A user's name in letters that the font has, with no mathematics, and marked if it is cut."""
    known = get_font(findfont(FontProperties())).get_charmap()
    if len(name) > _LONGEST:
        name = f"{name[: _LONGEST // 2]}…{name[1 - _LONGEST // 2 :]}"
    return "".join(c if ord(c) in known else "?" for c in name).replace("$", r"\$")


def _time_axis(curves: Sequence[LightCurve]) -> tuple[float, str]:
    """A round time from which to count these curves' epochs, and the axis's label."""
    first = min(curve.time[0] for curve in curves)
    span = max(curve.time[-1] for curve in curves) - first
    step = 10.0 ** max(math.floor(math.log10(span or 1)), 0)
    origin = max(step * math.floor(first / step), 0)
    zero = curves[0].origin
    if zero is None:
        return origin, f"Time − {origin:.0f} (d)" if origin > 0 else "Time (d)"
    if zero == times.MJD:
        return origin, f"MJD − {origin:.0f} (d)"
    return origin, f"JD − {zero + origin:.10g} (d)"


_BAND = LOOKS["median"].color
_OUTLIER = LOOKS["centroid"].color
_OTHER_UNITS = 30  # Fluxes that differ by more than this factor go on a logarithmic axis.
_LEAST_REACH = 5  # sigma, on the residuals' axis. An outlier beyond it is drawn at its edge.


def _draw_band(panel: Axes, x: Array, draws: Array, label: str = "") -> None:
    low, middle, high = np.percentile(draws, [16, 50, 84], axis=0)
    panel.fill_between(x, low, high, color=_BAND, alpha=0.28, lw=0)
    panel.plot(x, middle, color=_BAND, label=label)


def _names(curves: Sequence[LightCurve]) -> list[str]:
    """Several lines or bands go by their own names, if those tell them apart."""
    own = [_plain(curve.name) for curve in curves]
    if len(curves) > 2 and len(set(own)) == len(own):
        return own
    lines = [f"Line {n}" for n in range(1, len(curves))] if len(curves) > 2 else ["Line"]
    return ["Continuum", *lines]


def _mark_outliers(panel: Axes, time: Array, value: Array) -> None:
    if time.size:
        panel.plot(time, value, "x", color=_OUTLIER, ms=7, mew=1.5, label="Outlier, left out")
        panel.legend(frameon=True)  # Without a frame, its cross looks like one more point.


def _draw_curve(panel: Axes, curve: LightCurve, origin: float, outliers: Any) -> None:
    _by_telescope(panel, curve, origin)
    _mark_outliers(panel, curve.time[outliers] - origin, curve.flux[outliers])


def curves(
    curves: Sequence[LightCurve],
    prediction: Prediction | None = None,
    names: Sequence[str] = (),
    unit: str = "flux",
    outliers: Sequence[np.ndarray] = (),
) -> Figure:
    """A continuum and its lines.

    Args:
        curves: The continuum, and then each line.
        prediction: A fit's ``predict()``, to draw the model and its backgrounds.
        names: A label for each curve.
        unit: That of the fluxes, for the labels.
        outliers: For each curve, a flag for each epoch that is to be marked.

    Returns:
        A figure with a panel for each curve and each background.
    """
    names = names or _names(curves)
    if prediction and prediction.signal.shape[1] != len(curves):
        raise InputError("that prediction is of other curves; for many lines, use plots.campaign")
    origin, clock = _time_axis(curves)
    slow = [] if prediction is None else list(prediction.background.swapaxes(0, 1))
    least = 0.05 * curves[0].flux.std()  # for the continuum's background to be drawn
    shown = [n for n, draws in enumerate(slow) if n or np.ptp(draws[0]) > least]
    heights = [3] * len(curves) + [2] * len(shown)
    figure = Picture(figsize=(7.5, 0.6 + 0.68 * sum(heights)))
    axes = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    for n, (panel, curve) in enumerate(zip(axes, curves, strict=False)):
        if prediction:
            _draw_band(panel, prediction.time - origin, prediction.signal[:, n])
        _draw_curve(panel, curve, origin, outliers[n] if len(outliers) else [])
        panel.set_ylabel(f"{names[n]}\n({unit})")
    for panel, n in zip(axes[len(curves) :], shown, strict=True):
        assert prediction
        during = (curves[n].time[0] <= prediction.time) & (prediction.time <= curves[n].time[-1])
        draws = slow[n][:, during]
        _draw_band(panel, prediction.time[during] - origin, draws - draws.mean(axis=1)[:, None])
        panel.axhline(0, color="C3", lw=0.6)
        panel.set_ylabel(f"{names[n]}\nbackground")
    axes[-1].set_xlabel(clock)
    return figure


def intercalibration(found: Intercalibration) -> Figure:
    """A curve of several telescopes, before and after they were put on one scale.

    Args:
        found: The result of :func:`~rmlib.intercalibrate`.

    Returns:
        A figure of two panels.
    """
    figure = Picture(figsize=(7.5, 5.2))
    before, after = figure.subplots(2, sharex=True)
    origin, clock = _time_axis([found.raw])
    _by_telescope(before, found.raw, origin)
    _draw_curve(after, found.curve, origin, found.outliers)
    if 0 < found.raw.flux.min() < found.raw.flux.max() / _OTHER_UNITS:
        before.set_yscale("log")
    before.set_ylabel("Flux as given")
    after.set(xlabel=clock, ylabel="Flux on one scale")
    return figure


def residuals(fits: Posterior | Sequence[Posterior], names: Sequence[str] = ()) -> Figure:
    """The ``residuals`` of a fit, or of a joint fit's lines, in time and beside a unit normal.

    Args:
        fits: One posterior, or those of a joint fit.
        names: A label for the continuum and then for each line.

    Returns:
        A figure with a row for each curve.
    """
    fits = [fits] if isinstance(fits, Posterior) else fits
    shown = [(fits[0], 0), *((fit, 1) for fit in fits)]
    names = names or _names([fit.curves[n] for fit, n in shown])
    origin, clock = _time_axis([fit.curves[n] for fit, n in shown])
    figure = Picture(figsize=(7.5, 0.6 + 1.6 * len(shown)))
    axes = figure.subplots(len(shown), 2, sharex="col", sharey="row", width_ratios=[5, 1])
    for (panel, side), (fit, n), name in zip(axes, shown, names, strict=True):
        time = fit.curves[n].time - origin
        values = fit.residuals[n]
        outliers = fit.outliers[n]
        reach = max(_LEAST_REACH, 1.1 * np.abs(values[~outliers]).max())
        panel.axhspan(-2, 2, color="0.92", lw=0)
        panel.plot(time[~outliers], values[~outliers], ".", ms=3, color="C0")
        _mark_outliers(
            panel, time[outliers], np.clip(values[outliers], -0.93 * reach, 0.93 * reach)
        )
        panel.set(ylabel=f"{name}\nresidual (σ)", ylim=(-reach, reach))
        grid = np.linspace(-reach, reach, 200)
        side.hist(values[~outliers], grid[::8], density=True, orientation="horizontal", color=_BAND)
        side.plot(np.exp(-(grid**2) / 2) / math.sqrt(2 * math.pi), grid, color="C0", lw=0.8)
    axes[-1, 0].set_xlabel(clock)
    axes[-1, 1].set_xlabel("Density")
    return figure


def response(posterior: Posterior, truth: tuple[Array, Array] | None = None) -> Figure:
    """The response with its 68% band.

    Args:
        posterior: The result of :func:`~rmlib.fit_lag`.
        truth: The delays and weights from ``transfer.response``, to draw beside it.

    Returns:
        A figure of one panel.
    """
    p = posterior.parameters
    width = p.get("width", 0)
    reach = 0.8 * width + 4 * p.get("tail_time", 0) * p.get("tail_share", 0) ** 0.5
    core = posterior.core.samples
    delays = np.linspace(np.percentile(core - width, 10), np.percentile(core + reach, 70), 300)
    figure = Picture(figsize=(7.5, 3))
    panel = figure.subplots()
    _draw_band(panel, delays, posterior.response(delays), "Response")
    if truth:
        density = np.gradient(np.interp(delays, truth[0], truth[1].cumsum()), delays)
        panel.plot(delays, density, color="C0", ls=":", label="True response")
    panel.axvspan(posterior.low, posterior.high, color="0.88", lw=0, zorder=0)
    panel.axvline(posterior.lag, color=_BAND, ls="-.", label="Median lag")
    if posterior.tail_bounded:
        panel.axvline(posterior.mean_lag.lag, color="C0", ls="--", lw=0.8, label="Mean lag")
    panel.set(xlabel="Delay (d)", ylabel="Response (1/d)")
    panel.legend()
    return figure


def distributions(estimates: Sequence[Estimate]) -> Figure:
    """The lags of several lines, side by side.

    Args:
        estimates: Anything with ``samples`` in days, such as the fits of :func:`~rmlib.fit_lags`.

    Returns:
        A figure with a histogram for each.
    """
    if not len(estimates):
        raise InputError("there are no lags to draw; give a list with one or more")
    rows = math.ceil(len(estimates) / 3)
    figure = Picture(figsize=(7.5, 2.4 * rows))
    for n, estimate in enumerate(estimates, 1):
        panel = figure.add_subplot(rows, min(3, len(estimates)), n)
        ends = tuple(np.percentile(estimate.samples, [0.5, 99.5]))
        panel.hist(estimate.samples, 40, range=ends, density=True, color=_BAND)
        name = _plain(estimate.curves[1].name) if isinstance(estimate, Posterior) else f"Line {n}"
        panel.set(title=name * (len(estimates) > 1), xlabel="Lag (d)", ylabel="Density (1/d)")
    return figure


def disc(found: Disc, unit: str = "as given") -> Figure:
    """Lag against wavelength: the disc with its 68% band, and each band's own lags.

    Args:
        found: The result of :func:`~rmlib.fit_disc`.
        unit: That of the wavelengths, for the label.

    Returns:
        A figure of one panel.
    """
    figure = Picture(figsize=(7.5, 3.4))
    waves = found.wavelengths
    panel = figure.subplots()
    grid = np.linspace(0.95 * waves.min(), 1.05 * waves.max(), 100)
    _draw_band(panel, grid, found.lag_at(grid), "Disc, through the mean lags")
    tops = np.zeros(waves.size)
    shown = {"Mean lag of each band alone": ("mean", found.free)}
    shown |= {"Centroid": ("centroid", found.centroids)} if found.centroids else {}
    for n, (label, (name, estimates)) in enumerate(shown.items()):
        lag, low, high = np.reshape(lag_values(*estimates), (-1, 3)).T
        beside = waves[1:] + 0.01 * n * np.ptp(waves)
        look = LOOKS[name]
        errors = [lag - low, high - lag]
        panel.errorbar(beside, lag, errors, fmt=look.marker, color=look.color, label=label)
        tops[1:] = np.fmax(tops[1:], high)
    panel.plot(waves[0], 0, "o", color="C0", mfc="white")
    names = [_plain(curve.name) for curve in found.curves]
    if len(set(names)) == len(names):
        for name, wave, top in zip(names, waves, tops, strict=True):
            panel.annotate(name, (wave, top), (0, 5), textcoords="offset points", ha="center")
    panel.margins(y=0.12)
    panel.set(xlabel=f"Wavelength ({unit})", ylabel="Observed lag behind the first band (d)")
    panel.legend()
    return figure


def lags(
    correlation: CrossCorrelation,
    estimates: Mapping[str, Estimate | None],
    truth: float | None = None,
) -> Figure:
    """The CCF, and each estimator's distribution of lags.

    Args:
        correlation: The result of :func:`~rmlib.iccf`.
        estimates: By their keys in ``LOOKS``. One that is None is left out.
        truth: A lag to mark, in days.

    Returns:
        A figure of two panels.
    """
    figure = Picture(figsize=(7.5, 3.2))
    left, right = figure.subplots(1, 2)
    left.plot(correlation.lags, correlation.r)
    left.axhline(0.8 * np.nanmax(correlation.r), color="C3", ls=":", label="0.8 of the peak")
    left.set(xlabel="Lag (d)", ylabel="Correlation r")
    left.legend()
    found = {name: each for name, each in estimates.items() if each and each.samples.size}
    low, high = np.transpose([np.percentile(e.samples, [1, 99]) for e in found.values()])
    step = correlation.lags[1] - correlation.lags[0]
    if "mean" in found and len(found) > 1:  # Its tail would squeeze all the others.
        high[list(found).index("mean")] = found["mean"].lag
    bins = np.linspace(low.min() - step, high.max() + step, 50)
    for name, estimate in found.items():
        edges = bins
        if name == "peak":  # Peaks lie on the grid, so their bins must hold whole steps.
            size = step * np.ceil((bins[1] - bins[0]) / step)
            edges = np.arange(estimate.samples.min() - step / 2, bins[-1] + size, size)
        label, color, _ = LOOKS[name]
        right.hist(estimate.samples, edges, density=True, histtype="step", color=color, label=label)
    if truth is not None:
        right.axvline(truth, color="C0", ls="--", lw=0.8, label="True lag")
    right.set(xlabel="Lag (d)", ylabel="Probability density (1/d)", xlim=bins[[0, -1]])
    right.legend()
    return figure


def parameters(posterior: Posterior, names: Sequence[str] = ()) -> Figure:
    """A corner plot. Amplitudes and time scales are in logarithms.

    Args:
        posterior: The result of :func:`~rmlib.fit_lag`.
        names: The parameters to show; by default, all the free ones.

    Returns:
        A figure with a panel for each pair of them.
    """
    with quietly():  # It is slow to import, and may bring in ArviZ, which prints news.
        import corner

    free = {name: x for name, x in posterior.chain.items() if name in names or not names}
    samples = []
    labels = []
    for name, chain in free.items():
        unit = posterior.model.parameters[name].unit
        label = f"{name} ({unit})" if unit else name
        is_log = unit and name not in ("lag", "width") and chain.min() > 0
        samples.append(np.log10(chain.ravel()) if is_log else chain.ravel())
        labels.append(f"log {label}" if is_log else label)
    figure = Picture((1.5 * len(free), 1.5 * len(free)), "none")  # corner places its own panels
    look = {"color": LOOKS["standard"].color, "smooth": 1, "plot_datapoints": False}
    low, high = np.percentile(samples, [2.5, 97.5], axis=1)  # A few strays would squeeze the rest.
    margin = (high - low) / 4 + np.ptp(samples, axis=1) / 100
    ends = np.clip([low - margin, high + margin], np.min(samples, axis=1), np.max(samples, axis=1))
    axes = {"labels": labels, "range": ends.T, "max_n_ticks": 3, "labelpad": 0.1}
    corner.corner(np.transpose(samples), fig=figure, quiet=True, **look, **axes)
    figure.subplots_adjust(left=0.12, bottom=0.12)
    return figure


_SQUEEZE = 3  # Rows share an axis, unless that is so many times as wide as their own would be.


def _lag_panel(panel: Axes, line: Line, per_day: float) -> None:
    """The distributions of the lag and of the centroid, with the correlation over them."""
    lags = {"median": line.fit, "centroid": line.correlation and line.correlation.centroid}
    ends = []
    for name, found in lags.items():
        if found and found.samples.size:
            label, color, _ = LOOKS[name]
            label = "Delay" if "delay" in line.record else label
            ends.append(np.percentile(found.samples, [1, 99]))
            counts, edges = np.histogram(found.samples, 24, tuple(ends[-1]))
            heights = 0.6 * counts / counts.max()
            filled = name == "median"
            panel.stairs(heights, per_day * edges, fill=filled, color=color, alpha=0.8, label=label)
    if line.correlation:
        grid = per_day * line.correlation.lags
        panel.plot(grid, line.correlation.r, color="C0", lw=0.9, label="ICCF")
    margin = np.ptp(ends) / 2
    panel.set(ylim=(0, 1.05), ylabel="r" if line.correlation else "")
    panel.set_xlim(per_day * (np.min(ends) - margin), per_day * (np.max(ends) + margin))
    panel.locator_params(axis="x", nbins=4)


def campaign(results: Any, names: Sequence[str] | None = None) -> Figure:
    """The curves one above another with the model, and beside each line its lag.

    Args:
        results: As for :func:`~rmlib.tabulate`. So too ``names``.

    Returns:
        A figure as wide as a journal's page. Each distribution of lags is scaled to one height, and
        each lag panel has its own range.
    """
    lines = lines_of(results, names)
    if not all(line.fit.samples.size for line in lines):
        raise InputError("a fit's response is not defined here; define it, and load the fit again")
    rows: list[tuple[Line, int]] = []  # each as its line, and which of its curves
    for line in lines:
        driver = line.fit.curves[0].flux
        if not rows or not np.array_equal(driver, rows[-1][0].fit.curves[0].flux):
            rows.append((line, 0))
        rows.append((line, 1))
    figure = Picture((7.1, 0.7 + 1.3 * len(rows)))
    axes = figure.subplots(len(rows), 2, width_ratios=[2.6, 1])
    origin, clock = _time_axis([line.fit.curves[n] for line, n in rows])
    unit, per_day = unit_of(*lag_values(*(line.fit for line in lines)))
    for (left, right), (line, n) in zip(axes, rows, strict=True):
        fit = line.fit
        curve = fit.curves[n]
        if Leak() not in fit.model.parts:
            model = fit.predict(np.linspace(curve.time[0], curve.time[-1], 600))
            _draw_band(left, model.time - origin, model.signal[:, n])
        _draw_curve(left, curve, origin, fit.outliers[n])
        left.set_ylabel(fill(_plain(line.record["name" if n else "continuum"]), 16))
        left.locator_params(axis="y", nbins=4)
        left.sharex(axes[0, 0])
        left.tick_params(labelbottom=left is axes[-1, 0])
        if n:
            _lag_panel(right, line, per_day)
        else:
            right.axis("off")
    figure.supylabel("ln flux" if "delay" in lines[0].record else "Flux", size="medium")
    axes[-1, 0].set_xlabel(clock)
    axes[-1, 1].set_xlabel(f"Observed lag ({unit})")
    keys = {k: x for p in axes[:, 1] for x, k in zip(*p.get_legend_handles_labels(), strict=True)}
    axes[0, 1].legend(keys.values(), keys, loc="center")
    return figure


def _window(run: "Run") -> np.ndarray:
    """The ends of an axis that holds each of its histograms, and the truth."""
    found = run.table
    reach = np.maximum(3 * found.sigma_obs, 1.3 * found.sigma_est).clip(lower=1e-3)
    misses = run.estimates.lag - run.estimates.true_lag
    widest = 1.3 * found.sigma_est.max()
    low = max((found.bias - reach).min(), min(1.1 * misses.min(), -widest))
    high = min((found.bias + reach).max(), max(1.1 * misses.max(), widest))
    return np.nan_to_num([min(low, -reach.min() / 2), max(high, reach.min() / 2)], nan=1.0)


def _histogram(panel: Axes, rows: pd.DataFrame, found: Any, ends: np.ndarray, color: str) -> None:
    edges = np.linspace(ends.min(), ends.max(), 51)
    counts, _ = np.histogram((rows.lag - rows.true_lag).clip(edges[0], edges[-1]), edges)
    top = max(counts.max(), 1)
    # An interval holds the truth if its lag is too long by less than its lower error.
    quoted = -(rows.high - rows.lag).mean(), (rows.lag - rows.low).mean()
    panel.fill_between(quoted, 0, 1.05 * top, color="0.86", lw=0, label="Quoted error")
    panel.stairs(counts, edges, fill=True, color=color)
    panel.vlines(0, 0, 1.05 * top, color="k", lw=1, label="True lag")
    text = f"η = {with_error(found.eta, found.eta_error)}"
    if pd.notna(found.paper_eta):
        text += f" [{found.paper_eta:.2f}]"
        label = "Published bias and true error [η]"
        where = found.paper_bias, 1.16 * top
        panel.errorbar(*where, xerr=found.paper_sigma_obs, fmt="*", color="0.4", label=label)
        if (shown := np.clip(found.paper_bias, edges[1], edges[-2])) != found.paper_bias:
            arrow = "<" if found.paper_bias < shown else ">"
            panel.plot(shown, where[1], arrow, color="0.4", label="Published, beyond the axis")
    text += f"\nCoverage {with_error(found.coverage, found.coverage_error)}"
    panel.text(0.03, 1, text, transform=panel.transAxes, va="top", size=8)
    panel.set(ylim=(0, 1.9 * top), xlim=edges[[0, -1]])
    panel.locator_params(nbins=4)


def histograms(runs: "Run | Sequence[Run]") -> Figure:
    """The measured less the true lags, over the band of the mean quoted error.

    An honest band holds 68% of its histogram. Lags beyond the axis are gathered in the end bins.

    Args:
        runs: The result of ``paper.run``, or a list of them.

    Returns:
        A figure with a row for each run, and a column for each estimator.
    """
    runs = runs if isinstance(runs, Sequence) else [runs]
    if not (runs and all(hasattr(run, "stand_in") for run in runs)):
        raise InputError("there is no run to draw; give the result of paper.run, or a list of them")
    names = list(dict.fromkeys(name for run in runs for name in run.table.estimator))
    figure = Picture((7.5, 0.9 + 1.5 * len(runs)))
    axes = figure.subplots(len(runs), len(names), squeeze=False)
    shared = np.array([_window(run) for run in runs])
    for panels, run, own in zip(axes, runs, shared, strict=True):
        ends = own if np.ptp(shared) > _SQUEEZE * np.ptp(own) else shared
        for found in run.table.itertuples():
            column = names.index(found.estimator)
            look = LOOKS.get(found.estimator, Look(found.estimator, LOOKS["standard"].color, ""))
            rows = run.estimates[run.estimates.estimator == found.estimator].dropna()
            _histogram(panels[column], rows, found, ends, look.color)
            axes[0, column].set_title(look.label, parse_math=False)
            axes[-1, column].set_xlabel("Measured − true lag (d)")
        panels[0].set_ylabel(fill(run.title, 18), size=9, parse_math=False)
    entries = {k: x for p in axes.flat for x, k in zip(*p.get_legend_handles_labels(), strict=True)}
    figure.legend(entries.values(), entries, ncols=4, loc="outside lower center")
    objects = dict.fromkeys(name for run in runs for name in run.table.object)
    figure.supylabel(f"Pairs of {', '.join(objects)}", size=10, parse_math=False)
    if any(run.stand_in for run in runs):
        figure.suptitle("Made from STAND-IN curves, not the real data", color="#B00020", size=10)
    return figure
