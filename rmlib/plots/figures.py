"""The figures."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base.arguments import Array
from ..base.checks import InputError, quietly
from ..core.curves import LightCurve
from ..core.estimate import Estimate, lag_values
from ..core.iccf import CrossCorrelation
from ..echo.disc import Disc
from ..echo.posterior import Posterior
from ..echo.solver import Prediction
from ..echo.telescopes import Intercalibration
from .style import LOOKS, Picture, by_telescope, plain, time_axis

_BAND = LOOKS["median"].color
_OUTLIER = LOOKS["centroid"].color
_OTHER_UNITS = 30  # Fluxes that differ by more than this factor go on a logarithmic axis.
_LEAST_REACH = 5  # sigma, on the residuals' axis. An outlier beyond it is drawn at its edge.


def draw_band(panel: Axes, x: Array, draws: Array, label: str = "") -> None:
    low, middle, high = np.percentile(draws, [16, 50, 84], axis=0)
    panel.fill_between(x, low, high, color=_BAND, alpha=0.28, lw=0)
    panel.plot(x, middle, color=_BAND, label=label)


def _names(curves: Sequence[LightCurve]) -> list[str]:
    """Several lines or bands go by their own names, if those tell them apart."""
    own = [plain(curve.name) for curve in curves]
    if len(curves) > 2 and len(set(own)) == len(own):
        return own
    lines = [f"Line {n}" for n in range(1, len(curves))] if len(curves) > 2 else ["Line"]
    return ["Continuum", *lines]


def mark_outliers(panel: Axes, time: Array, value: Array) -> None:
    if time.size:
        panel.plot(time, value, "x", color=_OUTLIER, ms=7, mew=1.5, label="Outlier, left out")
        panel.legend(frameon=True)  # Without a frame, its cross looks like one more point.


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
        raise InputError(
            "that prediction is of other curves; for several lines, use plots.campaign"
        )
    origin, clock = time_axis(curves)
    slow = [] if prediction is None else list(prediction.background.swapaxes(0, 1))
    shown = [
        n for n, draws in enumerate(slow) if n or np.ptp(draws[0]) > 0.05 * curves[0].flux.std()
    ]
    heights = [3] * len(curves) + [2] * len(shown)
    figure = Picture(figsize=(7.5, 0.6 + 0.68 * sum(heights)))
    axes = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    for n, (panel, curve) in enumerate(zip(axes, curves, strict=False)):
        if prediction:
            draw_band(panel, prediction.time - origin, prediction.signal[:, n])
        by_telescope(panel, curve, origin)
        if len(outliers):
            mark_outliers(panel, curve.time[outliers[n]] - origin, curve.flux[outliers[n]])
        panel.set_ylabel(f"{names[n]}\n({unit})")
    for panel, n in zip(axes[len(curves) :], shown, strict=True):
        assert prediction
        during = (curves[n].time[0] <= prediction.time) & (prediction.time <= curves[n].time[-1])
        draws = slow[n][:, during]
        draw_band(
            panel, prediction.time[during] - origin, draws - draws.mean(axis=1, keepdims=True)
        )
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
    origin, clock = time_axis([found.raw])
    by_telescope(before, found.raw, origin)
    by_telescope(after, found.curve, origin)
    mark_outliers(
        after, found.curve.time[found.outliers] - origin, found.curve.flux[found.outliers]
    )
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
    origin, clock = time_axis([fit.curves[n] for fit, n in shown])
    figure = Picture(figsize=(7.5, 0.6 + 1.6 * len(shown)))
    axes = figure.subplots(len(shown), 2, sharex="col", sharey="row", width_ratios=[5, 1])
    for (panel, side), (fit, n), name in zip(axes, shown, names, strict=True):
        time = fit.curves[n].time - origin
        values = fit.residuals[n]
        outliers = fit.outliers[n]
        reach = max(_LEAST_REACH, 1.1 * np.abs(values[~outliers]).max())
        panel.axhspan(-2, 2, color="0.92", lw=0)
        panel.plot(time[~outliers], values[~outliers], ".", ms=3, color="C0")
        mark_outliers(panel, time[outliers], np.clip(values[outliers], -0.93 * reach, 0.93 * reach))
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
    draw_band(panel, delays, posterior.response(delays), "Response")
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
        panel.hist(
            estimate.samples,
            40,
            range=tuple(np.percentile(estimate.samples, [0.5, 99.5])),
            density=True,
            color=_BAND,
        )
        name = plain(estimate.curves[1].name) if isinstance(estimate, Posterior) else f"Line {n}"
        panel.set(
            title=name if len(estimates) > 1 else "", xlabel="Lag (d)", ylabel="Density (1/d)"
        )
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
    draw_band(panel, grid, found.lag_at(grid), "Disc, through the mean lags")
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
    names = [plain(curve.name) for curve in found.curves]
    if len(set(names)) == len(names):
        for name, wave, top in zip(names, waves, tops, strict=True):
            panel.annotate(name, (wave, top), (0, 5), textcoords="offset points", ha="center")
    panel.margins(y=0.12)
    panel.set(xlabel=f"Wavelength ({unit})", ylabel=f"Observed lag behind {waves[0]:g} (d)")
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
    found = {
        name: estimate for name, estimate in estimates.items() if estimate and estimate.samples.size
    }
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
        look = LOOKS[name]
        right.hist(
            estimate.samples,
            edges,
            density=True,
            histtype="step",
            color=look.color,
            label=look.label,
        )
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
        if unit and name not in ("lag", "width") and chain.min() > 0:
            samples.append(np.log10(chain.ravel()))
            labels.append(f"log {label}")
        else:
            samples.append(chain.ravel())
            labels.append(label)
    figure = Picture((1.5 * len(free), 1.5 * len(free)), "none")  # corner places its own panels
    color = LOOKS["standard"].color
    corner.corner(
        np.transpose(samples),
        fig=figure,
        labels=labels,
        color=color,
        max_n_ticks=3,
        smooth=1,
        plot_datapoints=False,
        quiet=True,
        labelpad=0.1,
    )
    figure.subplots_adjust(left=0.12, bottom=0.12)
    return figure
