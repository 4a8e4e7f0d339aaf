"""The second part's simulations: every estimator by the same yardsticks."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmlib import paper
from rmlib.plots import LOOKS

from .results import (
    estimates,
    everywhere,
    family,
    mean,
    percent,
    pm,
    rate,
    rows_of,
    study,
    study_summary,
)

RESPONSES = family("response", "responses")[1:]
REALISTIC = family("", "realistic")
FIVE = ["flexible", "robust", "posterior", "centroid", "peak"]
_FARTHEST = 30  # percent of the lag, on the axis of the biases


def responses(estimators: list[str] = FIVE) -> pd.DataFrame:
    """The rows of the physical responses, with the bias as a share of the typical true lag."""
    found = rows_of(RESPONSES, estimators)
    truth = found.object.map(estimates(RESPONSES[0]).groupby("object").true_lag.median())
    return found.assign(short=found.bias / truth, short_error=found.bias_error / truth)


def coverage(experiments: list[str], estimator: str) -> tuple[float, float]:
    return mean(everywhere(experiments, estimator), "coverage")


def misses(experiments: list[str], estimator: str) -> tuple[pd.Series, pd.Series]:
    """For each pair, whether its whole interval lies above the truth, and whether below."""
    names = everywhere(experiments, estimator).experiment.unique()
    pairs = pd.concat(map(estimates, names)).query("estimator == @estimator").dropna()
    return pairs.low > pairs.true_lag, pairs.high < pairs.true_lag


def _yardsticks(experiments: list[str], estimator: str) -> dict[str, str]:
    found = everywhere(experiments, estimator)
    above, below = misses(experiments, estimator)
    return {
        "Coverage": percent(mean(found, "coverage")),
        "η": f"{found.eta.median():.2f}",
        "Too long": rate(above),
        "Too short": rate(below),
        "Worst coverage": f"{found.coverage.min():.0%}",
        "Range of η": f"{found.eta.min():.2g} to {found.eta.max():.3g}",
    }


def by_estimator(experiments: list[str], estimators: list[str]) -> pd.DataFrame:
    rows = [{"Estimator": LOOKS[e].label} | _yardsticks(experiments, e) for e in estimators]
    return pd.DataFrame(rows)


def by_experiment(experiments: list[str], estimators: list[str]) -> pd.DataFrame:
    rows = []
    for name in experiments:
        table = by_estimator([name], estimators).iloc[:, :5]
        rows.append(table.assign(Experiment=paper.EXPERIMENTS[name].title))
    return pd.concat(rows).set_index("Experiment").reset_index()


def _stripes(panel: Axes, count: int, ideal: float) -> None:
    panel.axvline(ideal, color="C3", ls="--", lw=0.8)
    for n in range(1, count, 2):
        panel.axhspan(n - 0.5, n + 0.5, color="0.94", lw=0, zorder=0)
    panel.set_ylim(count - 0.5, -0.5)


def mean_lags() -> Figure:
    figure = Figure(figsize=(7.5, 6.4))
    found = responses()
    axes = figure.subplots(2, 3, sharex="row", sharey=True)
    for k, estimator in enumerate(FIVE[:4]):
        label, color, marker = LOOKS[estimator]
        style = {"fmt": marker, "color": color, "lw": 0.7}
        for (top, bottom), design in zip(axes.T, paper.DESIGNS, strict=True):
            rows = found.query("estimator == @estimator and object == @design")
            y = np.arange(len(rows)) + 0.17 * (k - 1.5)
            bias = 100 * rows.short
            near = bias < _FARTHEST
            top.errorbar(bias[near], y[near], xerr=100 * rows.short_error[near], **style)
            for height, value in zip(y[~near], bias[~near], strict=True):
                top.text(_FARTHEST, height, f"{value:.0f}→", color=color, ha="right", va="center")
            bottom.errorbar(
                100 * rows.coverage, y, xerr=100 * rows.coverage_error, label=label, **style
            )
            top.set(title=design, xlabel="Bias (% of the lag)")
            bottom.set(xlabel="Coverage (%)")
    axes[0, 0].set_xlim(right=_FARTHEST + 1)
    for panel, ideal in zip(axes.flat, [0] * 3 + [68] * 3, strict=True):
        _stripes(panel, len(RESPONSES), ideal)
    titles = [paper.EXPERIMENTS[name].title for name in RESPONSES]
    axes[0, 0].set_yticks(range(len(RESPONSES)), titles)
    figure.legend(*axes[1, 0].get_legend_handles_labels(), ncols=4, loc="outside lower center")
    return figure


def held(found: pd.DataFrame, name: str) -> pd.Series:
    """For each pair of a study, whether this fit's interval holds the truth."""
    return found.true_lag.between(found[f"{name}_low"], found[f"{name}_high"])


def widening(found: pd.DataFrame, name: str, reference: str) -> tuple[float, float]:
    """The median ratio of two fits' error bars on the same pairs, with its bootstrap error."""
    widths = [found[f"{n}_high"] - found[f"{n}_low"] for n in (name, reference)]
    ratios = (widths[0] / widths[1]).to_numpy()
    again = np.random.default_rng(0).choice(ratios, (1000, ratios.size))
    return np.median(ratios), np.median(again, axis=1).std()


def cream() -> pd.DataFrame:
    return pd.DataFrame(study_summary("cream")["lines"])


def cream_figure() -> Figure:
    figure = Figure(figsize=(7.5, 4.2))
    found = cream()
    axes = figure.subplots(1, 3, sharey=True)
    names = list(found.experiment.unique())
    for k, estimator in enumerate(["cream", "posterior", "robust", "centroid"]):
        rows = found[found.estimator == estimator]
        label, color, marker = LOOKS[estimator]
        y = rows.experiment.map(names.index) + 0.18 * (k - 1.5)
        for panel, name in zip(axes, ("bias", "eta", "coverage"), strict=True):
            error = rows[f"{name}_error"]
            panel.errorbar(rows[name], y, None, error, marker, color=color, label=label, lw=0.7)
    for panel, label, ideal in zip(axes, ("Bias (d)", "η", "Coverage"), (0, 1, 0.68), strict=True):
        _stripes(panel, len(names), ideal)
        panel.set_xlabel(label)
    axes[1].set_xlim(0, 4.5)
    axes[0].set_yticks(range(len(names)), [paper.EXPERIMENTS[name].title for name in names])
    figure.legend(*axes[0].get_legend_handles_labels(), ncols=4, loc="outside lower center")
    return figure


def unseen(by: list[str]) -> pd.DataFrame:
    """The yardsticks on the unseen responses, for each estimator and each value of these columns.

    Lags differ from pair to pair, so the bias and the errors are shares of the true lag.
    """
    found = study("unseen").assign(all="All")
    rows = []
    for key, pairs in found.groupby(by, sort=False):
        for name in ("flexible", "posterior", "centroid"):
            shares = pairs[[name, f"{name}_low", f"{name}_high"]].div(pairs.true_lag, axis=0)
            fits = shares.set_axis(["lag", "low", "high"], axis=1).assign(true_lag=1.0)
            row = paper.summarise(fits.assign(experiment="", object="", estimator=name)).iloc[0]
            error = (fits.high - fits.low).median() / 2
            rows.append(dict(zip(by, key, strict=True)) | dict(row) | {"error": error})
    return pd.DataFrame(rows)


def unseen_table() -> pd.DataFrame:
    found = pd.concat([unseen(["shape"]), unseen(["all"]).rename(columns={"all": "shape"})])
    columns = {
        "Experiment": found["shape"].str.capitalize(),
        "Estimator": [LOOKS[name].label for name in found.estimator],
        "Coverage": list(map(percent, zip(found.coverage, found.coverage_error, strict=True))),
        "η": list(map(pm, zip(found.eta, found.eta_error, strict=True))),
        "Error bar / lag": found.error.map("{:.0%}".format),
        "Bias / lag": list(map(percent, zip(found.bias, found.bias_error, strict=True))),
    }
    return pd.DataFrame(columns)
