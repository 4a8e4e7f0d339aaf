"""Figures of the stored results."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmlib.paper import EXPERIMENTS
from rmlib.plots import LOOKS

from . import page, scores
from .claims import SPOILT
from .results import (
    OBJECTS,
    STORED_STAND_IN,
    THREE,
    estimates,
    everywhere,
    numbered,
    percent,
    pm,
    row_of,
    rows_of,
    study,
)

_SQUEEZE = 4
LABELS = {
    "bias": "Bias (d)",
    "sigma_obs": r"$\sigma_{\rm obs}$ (d)",
    "sigma_est": r"$\sigma_{\rm est}$ (d)",
    "eta": r"$\eta$",
    "coverage": "Coverage",
}


def _figure(height: float) -> Figure:
    return page.stamp(Figure(figsize=(7.5, height)), STORED_STAND_IN)


def _marks(panel: Axes, x: object, y: object, estimator: str, **options: object) -> None:
    look = LOOKS[estimator]
    style = {"color": look.color, "label": look.label, "lw": 0.6, "ms": 4} | options
    panel.errorbar(x, y, fmt=look.marker, **style)


def _legend(figure: Figure, panel: Axes, columns: int = 4) -> None:
    handles = dict(zip(*panel.get_legend_handles_labels()[::-1], strict=True))
    figure.legend(handles.values(), handles.keys(), ncols=columns, loc="outside lower center")


def _plain_log(panel: Axes, which: str, ticks: list[float]) -> None:
    panel.set(**{f"{which}scale": "log"})
    axis = getattr(panel, f"{which}axis")
    low, high = axis.get_view_interval()
    shown = [tick for tick in ticks if low <= tick <= high]
    axis.set_ticks(shown, [f"{tick:g}" for tick in shown])
    axis.set_ticks([], minor=True)


def _window(experiment: str, name: str, estimators: list[str]) -> tuple[float, float]:
    """Wide enough for each histogram, and for the truth."""
    found = rows_of(experiment, estimators).query("object == @name")
    reach = np.maximum(3 * found.sigma_obs, 1.3 * found.sigma_est).clip(lower=1e-3)
    margin = reach.min() / 2
    return min((found.bias - reach).min(), -margin), max((found.bias + reach).max(), margin)


def _histogram(panel: Axes, experiment: str, name: str, estimator: str, ends: np.ndarray) -> None:
    rows = estimates(experiment).query("object == @name and estimator == @estimator").dropna()
    found = row_of(experiment, name, estimator)
    miss = rows.lag - rows.true_lag
    edges = np.linspace(ends.min(), ends.max(), 51)
    counts, _ = np.histogram(miss.clip(edges[0], edges[-1]), edges)
    top = counts.max()
    # An interval holds the truth if its lag is too long by less than its lower error.
    quoted = -(rows.high - rows.lag).mean(), (rows.lag - rows.low).mean()
    panel.fill_between(quoted, 0, 1.05 * top, color="0.86", lw=0, label="Quoted error")
    panel.stairs(counts, edges, fill=True, color=LOOKS[estimator].color)
    panel.vlines(0, 0, 1.05 * top, color="C0", lw=1, label="True lag")
    text = f"η = {pm((found.eta, found.eta_error))}"
    if pd.notna(found.paper_eta):
        text += f" [{found.paper_eta:.2f}]"
        where = found.paper_bias, 1.16 * top
        label = "Published bias and true error"
        panel.errorbar(*where, xerr=found.paper_sigma_obs, fmt="*", color="0.4", label=label)
    text += f"\nCoverage {percent((found.coverage, found.coverage_error))}"
    panel.text(0.03, 1, text, transform=panel.transAxes, va="top", size=8)
    panel.set(ylim=(0, 1.9 * top), xlim=edges[[0, -1]])
    panel.locator_params(nbins=4)


def histograms(experiments: str | list[str], estimators: list[str] = THREE) -> None:
    """Lag minus true lag: a tab for each object, a row for each experiment."""
    names = np.atleast_1d(experiments).tolist()
    panels = {}
    for name in (o for o in OBJECTS if o in EXPERIMENTS[names[0]].scenarios):
        side_by_side = len(estimators) == 1
        shape = (1, len(names)) if side_by_side else (len(names), len(estimators))
        figure = _figure(0.9 + 1.5 * shape[0])
        axes = figure.subplots(*shape, squeeze=False)
        cases = [(experiment, estimator) for experiment in names for estimator in estimators]
        for n, (panel, (experiment, estimator)) in enumerate(zip(axes.flat, cases, strict=True)):
            # All the panels share one axis, unless that would squeeze this one's histograms.
            ends = np.array([_window(other, name, estimators) for other in names])
            own = np.array([_window(experiment, name, estimators)])
            ends = own if np.ptp(ends) > _SQUEEZE * np.ptp(own) else ends
            _histogram(panel, experiment, name, estimator, ends)
            title = EXPERIMENTS[experiment].title
            if n < shape[1]:
                panel.set_title(title if side_by_side else LOOKS[estimator].label)
            if n % shape[1] == 0 and not side_by_side and len(names) > 1:
                panel.set_ylabel(title.replace(" ", "\n", 1), size=9)
        for panel in axes[-1]:
            panel.set_xlabel("Measured − true lag (d)")
        _legend(figure, axes[0, 0])
        figure.supylabel("Realizations", size=10)
        panels[name] = page.image(figure, f"Histograms of the error in the lag for {name}")
    page.tabs(panels)


def _by_experiment(panel: Axes, names: list[str], estimators: list[str], statistic: str) -> None:
    """For each experiment and estimator, a point for each object and a bar over their range."""
    for k, estimator in enumerate(estimators):
        found = everywhere(names, estimator)
        track = (k - (len(estimators) - 1) / 2) * 0.7 / len(estimators)
        y = found.experiment.str.removeprefix(f"{estimator}-").map(names.index) + track
        ends = found.groupby(y)[statistic].agg(["min", "max"])
        panel.hlines(ends.index, ends["min"], ends["max"], color=LOOKS[estimator].color, lw=0.8)
        _marks(panel, found[statistic], y, estimator, ms=3.5)
    for n in range(0, len(names), 2):
        panel.axhspan(n - 0.5, n + 0.5, color="0.94", lw=0, zorder=0)
    panel.set_yticks(range(len(names)), [EXPERIMENTS[name].title for name in names])
    panel.set(xlabel=LABELS[statistic], ylim=(len(names) - 0.5, -0.5))
    if statistic == "bias":
        panel.set_xscale("symlog", linthresh=0.1)
        panel.xaxis.set_major_formatter("{x:g}")
    elif statistic != "coverage":
        ticks = [0.001, 0.01, 0.1, 1, 10]
        if statistic == "eta":
            ticks += [0.3, 3]
        _plain_log(panel, "x", ticks)
    if statistic in (ideal := {"bias": 0, "eta": 1, "coverage": 0.68}):
        panel.axvline(ideal[statistic], color="C0", ls="--", lw=0.8)


def overview(names: list[str], statistics: list[str], estimators: list[str]) -> Figure:
    rows = (len(statistics) + 1) // 2
    figure = _figure(0.4 + rows * (0.6 + (0.1 + 0.06 * len(estimators)) * len(names)))
    axes = figure.subplots(rows, min(2, len(statistics)), sharey=True, squeeze=False)
    for panel, statistic in zip(axes.flat, statistics, strict=True):
        _by_experiment(panel, names, estimators, statistic)
    _legend(figure, axes[0, 0])
    return figure


def etas(names: list[str]) -> Figure:
    """A panel for each object, with each published value tied to ours."""
    figure = _figure(1.1 + 0.27 * len(names))
    axes = figure.subplots(1, len(OBJECTS), sharex=True, sharey=True)
    for panel, name in zip(axes, OBJECTS, strict=True):
        for k, estimator in enumerate(THREE[:2]):
            found = rows_of(names, estimator).query("object == @name")
            y = found.experiment.map(names.index) + 0.4 * (k - 0.5)
            label, color, _ = LOOKS[estimator]
            panel.hlines(y, found.eta, found.paper_eta, color=color, lw=0.6)
            _marks(panel, found.eta, y, estimator, mfc="white", label=f"{label}, converged")
            as_run = rows_of(names, estimator, as_run=True).query("object == @name")
            panel.hlines(y, as_run.eta, found.paper_eta, color=color, lw=0.6)
            _marks(panel, as_run.eta, y, estimator, ms=3, label=f"{label}, as run")
            panel.plot(found.paper_eta, y, "|", color="0.2", ms=5, label="Published")
        for n in range(0, len(names), 2):
            panel.axhspan(n - 0.5, n + 0.5, color="0.94", lw=0, zorder=0)
        panel.axvline(1, color="C0", ls="--", lw=0.8)
        panel.set(title=name, xlabel=LABELS["eta"], ylim=(len(names) - 0.5, -0.5))
    _plain_log(axes[0], "x", [0.01, 0.1, 1, 10])
    axes[0].set_yticks(range(len(names)), [EXPERIMENTS[name].title for name in names])
    _legend(figure, axes[0], columns=3)
    return figure


def against_published() -> Figure:
    """All published rows, by the authors' procedure, against the paper's."""
    figure = _figure(7)
    axes = figure.subplots(2, 2)
    found = scores.tables(as_run=True)
    for panel, statistic in zip(axes.flat, LABELS, strict=False):
        for (estimator, third), rows in found.groupby(["estimator", found.paper_table == 3]):
            look = {"mfc": "white", "label": "_", "alpha": 0.8} if third else {"zorder": 3}
            x = rows[f"paper_{statistic}"]
            error = rows[f"{statistic}_error"]
            _marks(panel, x, rows[statistic], estimator, yerr=error, ms=3, **look)
        ends = np.array(
            [-50, 50] if statistic == "bias" else [0.01, 80 if statistic == "eta" else 20]
        )
        panel.plot(ends, ends, color="C0", lw=0.6)
        if statistic == "bias":
            for scale in (panel.set_xscale, panel.set_yscale):
                scale("symlog", linthresh=0.1)
        else:
            panel.fill_between(ends, 0.75 * ends, 1.25 * ends, color="0.88", lw=0)
            panel.set(xscale="log", yscale="log")
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_formatter("{x:g}")
        label = LABELS[statistic].replace("Bias", "bias")
        panel.set(xlim=ends, ylim=ends, xlabel=f"Published {label}", ylabel=f"Our {label}")
    _legend(figure, axes[0, 0])
    return figure


def clipping() -> Figure:
    figure = _figure(2.9)
    theirs = row_of("baseline", "Mrk 509", "centroid")
    found = study("ranges").query("experiment == 'baseline' and estimator == 'centroid'")
    found = found.query("object == 'Mrk 509' and reach <= 30")
    statistics = "bias", "sigma_est", "sigma_obs"
    for panel, statistic in zip(figure.subplots(1, 3), statistics, strict=True):
        _marks(panel, found.reach, found[statistic], "centroid", yerr=found[f"{statistic}_error"])
        panel.axhline(theirs[f"paper_{statistic}"], color="C0", ls="--", label="Published")
        panel.set(xlabel="Lags searched (± d)", ylabel=LABELS[statistic])
    panel.legend()
    return figure


def backgrounds() -> Figure:
    """Our quoted errors against the published ones, for the paper's Table 3."""
    figure = _figure(4.2)
    axes = figure.subplots(1, 2, sharex=True, sharey=True)
    ends = np.array([0.003, 30])
    for panel, title in zip(axes, ("As run", "Converged"), strict=True):
        panel.fill_between(ends, 0.75 * ends, 1.25 * ends, color="0.88", lw=0)
        for estimator in THREE:
            found = rows_of(SPOILT, estimator, as_run=title == "As run")
            x, y = found.paper_sigma_est, found.sigma_est
            _marks(panel, x, y, estimator, yerr=found.sigma_est_error)
        panel.set(xscale="log", yscale="log", xlim=(0.05, 20), ylim=ends, title=title)
        panel.set_xlabel(f"Published {LABELS['sigma_est']}")
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_formatter("{x:g}")
    axes[0].set_ylabel(f"Our {LABELS['sigma_est']}")
    _legend(figure, axes[0])
    return figure


def further_windows() -> Figure:
    figure = _figure(4.6)
    axes = figure.subplots(2, sharex=True)
    numbers = np.array(numbered("kepler-further"))
    series = [("further", estimator, {}) for estimator in THREE[:2]]
    series.append(
        ("further-detrended", "centroid", {"mfc": "white", "label": "Centroid, detrended"})
    )
    for panel, statistic in zip(axes, ("sigma_obs", "eta"), strict=True):
        for k, (kind, estimator, look) in enumerate(series):
            found = rows_of([f"kepler-{kind}-{n}" for n in numbers], estimator)
            error = found[f"{statistic}_error"].clip(upper=0.9 * found[statistic])
            _marks(panel, numbers + 0.2 * (k - 1), found[statistic], estimator, yerr=error, **look)
        _plain_log(panel, "y", [0.03, 0.1, 0.3, 1, 3, 10])
        panel.set_ylabel(LABELS[statistic])
    axes[1].axhline(1, color="C0", ls="--", lw=0.8)
    axes[1].set(xlabel="Window", xticks=numbers)
    _legend(figure, axes[0])
    return figure
