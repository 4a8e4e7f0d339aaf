"""The first part's figures of stored results."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmlib import paper
from rmlib.plots import LOOKS

from . import page, scorecard
from .results import STORED_STAND_IN, THREE, estimates, family, numbered, rows_of

LABELS = {
    "bias": "Bias (d)",
    "sigma_obs": r"$\sigma_{\rm obs}$ (d)",
    "sigma_est": r"$\sigma_{\rm est}$ (d)",
    "eta": r"$\eta$",
}
_IN_WORDS = {"sigma_est": "The error that is quoted", "sigma_obs": "The true error"}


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


def stored(experiment: str, name: str) -> paper.Run:
    """A stored row, for ``plots.histograms``."""
    found = estimates(experiment).query("object == @name")
    found = pd.concat(found[found.estimator == estimator] for estimator in THREE)
    title = paper.EXPERIMENTS[experiment].title
    return paper.Run(title, found.assign(experiment=experiment), STORED_STAND_IN)


def _ranges(panel: Axes, names: list[str], statistic: str) -> None:
    """For each experiment and estimator, the range over the objects: ours, and the paper's."""
    for k, estimator in enumerate(THREE):
        found = rows_of(names, estimator, as_run=True)
        y = found.experiment.map(names.index) + 0.28 * (k - 1)
        ours, theirs = (found.groupby(y)[key] for key in (statistic, f"paper_{statistic}"))
        where = ours.min().index
        panel.hlines(where, theirs.min(), theirs.max(), color="0.72", lw=5, label="Published")
        panel.hlines(where, ours.min(), ours.max(), color=LOOKS[estimator].color, lw=0.9)
        _marks(panel, found[statistic], y, estimator, ms=2.5)
    for n in range(len(names) - 1):
        panel.axhline(n + 0.5, color="0.88", lw=0.5)
    panel.set_yticks(range(len(names)), [paper.EXPERIMENTS[name].title for name in names])
    panel.set(xlabel=LABELS[statistic], ylim=(len(names) - 0.5, -0.5))
    if statistic == "bias":
        panel.set_xscale("symlog", linthresh=0.1)
        panel.xaxis.set_major_formatter("{x:g}")
    else:
        _plain_log(panel, "x", [0.03, 0.1, 0.3, 1, 3, 10])
    if statistic in ("bias", "eta"):
        panel.axvline(statistic == "eta", color="C0", ls="--", lw=0.8)


def overview() -> Figure:
    """The paper's Figure 2."""
    names = [name for name in family("") if rows_of(name).paper_table[0] < 3]
    figure = _figure(11)
    axes = figure.subplots(2, 2, sharey=True)
    for panel, statistic in zip(axes.flat, LABELS, strict=True):
        _ranges(panel, names + family("background-random"), statistic)
    _legend(figure, axes[0, 0])
    return figure


def _against(panel: Axes, statistic: str) -> None:
    found = scorecard.tables(as_run=True)
    for (estimator, agrees), rows in found.groupby(["estimator", "agrees"]):
        look = {} if agrees else {"mfc": "white", "label": "_"}
        x, error = rows[f"paper_{statistic}"], rows[f"{statistic}_error"]
        _marks(panel, x, rows[statistic], estimator, yerr=error, ms=3.5, lw=0.4, **look)
    ends = np.array([-50, 50] if statistic == "bias" else [0.02, 80 if statistic == "eta" else 20])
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


def against_published() -> Figure:
    figure = _figure(7)
    axes = figure.subplots(2, 2)
    for panel, statistic in zip(axes.flat, LABELS, strict=True):
        _against(panel, statistic)
    _legend(figure, axes[0, 0])
    return figure


def headline() -> Figure:
    """The quoted and the true error of every row, ours against the paper's."""
    figure = _figure(4)
    axes = figure.subplots(1, 2)
    for panel, (statistic, words) in zip(axes, _IN_WORDS.items(), strict=True):
        _against(panel, statistic)
        panel.set(title=words, xlabel="In the paper (d)", ylabel="In our reconstruction (d)")
    handles = axes[0].get_legend_handles_labels()[0]
    names = ["ICCF, centroid", "ICCF, peak", "JAVELIN"]
    figure.legend(handles, names, ncols=3, loc="outside lower center")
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
