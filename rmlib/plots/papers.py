"""The two figures that go in papers: a campaign's, and that of a test of error bars."""

from collections.abc import Sequence
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base.checks import InputError
from ..core.estimate import lag_values, with_error
from ..core.javelin import Leak
from ..echo.result import unit_of
from ..observer.records import Line, lines_of
from .figures import draw_band, mark_outliers
from .style import LOOKS, Look, Picture, by_telescope, plain, time_axis

if TYPE_CHECKING:
    from ..paper.live import Run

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
    origin, clock = time_axis([line.fit.curves[n] for line, n in rows])
    unit, per_day = unit_of(*lag_values(*(line.fit for line in lines)))
    for (left, right), (line, n) in zip(axes, rows, strict=True):
        fit = line.fit
        curve, outliers = fit.curves[n], fit.outliers[n]
        if Leak() not in fit.model.parts:
            model = fit.predict(np.linspace(curve.time[0], curve.time[-1], 600))
            draw_band(left, model.time - origin, model.signal[:, n])
        by_telescope(left, curve, origin)
        mark_outliers(left, curve.time[outliers] - origin, curve.flux[outliers])
        left.set_ylabel(fill(plain(line.record["name" if n else "continuum"]), 16))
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
