"""The two figures that go in papers: a campaign's, and that of a test of error bars."""

from collections.abc import Sequence
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._basics import with_error
from .._results import Delay
from .._tables.entries import Entry, entries_of, names_of
from .._tables.numbers import numbers, unit_of
from ._figures import _band, _mark
from ._style import LOOKS, Look, Picture, by_telescope, plain

if TYPE_CHECKING:
    from ..paper._run import Run

_SQUEEZE = 3  # Rows share an axis, unless that is so many times as wide as their own would be.


def _lag_panel(panel: Axes, entry: Entry) -> None:
    """The correlation, over the distributions of the model's lag and of the centroid."""
    fit, correlation = entry[:2]
    is_line = not ("disc" in entry.extras or isinstance(fit, Delay))
    lags = {"median": fit.median_lag if is_line else fit, "centroid": entry.centroid}
    unit, per_day = unit_of(numbers(lags["median"]))
    for name, found in lags.items():
        if found is not None and found.samples.size:
            label, color, _ = LOOKS[name]
            label = label if is_line or name == "centroid" else "Model's lag"
            counts, edges = np.histogram(
                found.samples, 30, tuple(np.percentile(found.samples, [0.5, 99.5]))
            )
            heights = (0.5 if name == "median" else 0.25) * counts / counts.max()
            panel.stairs(heights, per_day * edges, fill=name == "median", color=color, label=label)
    if correlation:
        panel.plot(per_day * correlation.lags, correlation.r, color="C0", lw=0.9, label="ICCF")
    panel.axvline(0, color="0.6", lw=0.6)
    panel.set(ylim=(0, 1.05), xlabel=f"Observed lag ({unit})", ylabel="r")


def campaign(results: Any, names: Sequence[str] | None = None) -> Figure:
    """The curves one above another with the model, and beside each line its correlation and lag.

    Args:
        results: As for :func:`~rmlib.tabulate`.
        names: One for each line. By default, their own.

    Returns:
        A figure as wide as a journal's page. Each distribution of lags is scaled to one height.
    """
    entries = list(entries_of(results))
    rows: list[tuple[Entry, int, str]] = []  # each as its entry, which of its curves, and its name
    for entry, name in zip(entries, names_of(entries, names), strict=True):
        driver = entry.fit.curves[0]
        if not rows or not np.array_equal(driver.flux, rows[-1][0].fit.curves[0].flux):
            rows.append((entry, 0, driver.name))
        rows.append((entry, 1, name))
    figure = Picture((7.1, 0.9 + 1.2 * len(rows)))
    axes = figure.subplots(len(rows), 2, sharex="col", width_ratios=[2.6, 1])
    origin = min(entry.fit.curves[n].time[0] for entry, n, _ in rows)
    for (left, right), (entry, n, name) in zip(axes, rows, strict=True):
        fit = entry.fit
        curve, outliers = fit.curves[n], fit._left_out[n]
        if not entry.has_leak:
            model = fit.predict(np.linspace(curve.time[0], curve.time[-1], 600))
            _band(left, model.time - origin, model.signal[:, n])
        by_telescope(left, curve, origin)
        _mark(left, curve.time[outliers] - origin, curve.flux[outliers])
        unit = "ln flux" if isinstance(fit, Delay) else "flux"
        left.set_ylabel(f"{fill(plain(name), 14, break_long_words=False)}\n({unit})")
        left.locator_params(axis="y", nbins=4)
        if n:
            _lag_panel(right, entry)
        else:
            right.axis("off")
    longest = max(abs(entry.fit.lag) + entry.fit.high - entry.fit.low for entry in entries)
    if axes[-1, 1].get_xlabel().endswith("(d)"):
        axes[-1, 1].set_xlim(np.clip(axes[-1, 1].get_xlim(), -2 * longest, 3 * longest))
    for panel in axes[:-1, 1]:
        panel.set_xlabel("")
    axes[-1, 0].set_xlabel(f"Time − {origin:.2f} (d)")
    axes[0, 1].legend(*axes[1, 1].get_legend_handles_labels(), loc="center")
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
    names = list(dict.fromkeys(name for run in runs for name in run.table.estimator))
    figure = Picture((7.5, 0.9 + 1.5 * len(runs)))
    axes = figure.subplots(len(runs), len(names), squeeze=False)
    shared = np.array([_window(run) for run in runs])
    for panels, run, own in zip(axes, runs, shared, strict=True):
        ends = own if np.ptp(shared) > _SQUEEZE * np.ptp(own) else shared
        for found in run.table.itertuples():
            column = names.index(found.estimator)
            look = LOOKS.get(found.estimator, Look(found.estimator, LOOKS["posterior"].color, ""))
            rows = run.estimates[run.estimates.estimator == found.estimator].dropna()
            _histogram(panels[column], rows, found, ends, look.color)
            axes[0, column].set_title(look.label, parse_math=False)
            axes[-1, column].set_xlabel("Measured − true lag (d)")
        panels[0].set_ylabel(fill(run.title, 18), size=9, parse_math=False)
    entries = {k: x for p in axes.flat for x, k in zip(*p.get_legend_handles_labels(), strict=True)}
    figure.legend(entries.values(), entries, ncols=3, loc="outside lower center")
    figure.supylabel("Pairs", size=10)
    if any(run.stand_in for run in runs):
        figure.suptitle("Made from STAND-IN curves, not the real data", color="#B00020", size=10)
    return figure
