"""The second part's simulations: every estimator against what it claims to measure."""

import runpy

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rmlib import paper, transfer
from rmlib.plots import LOOKS

from . import page
from .results import (
    ROOT,
    coverage,
    estimates,
    everywhere,
    percent,
    pm,
    rate,
    rows_of,
    study,
    trial,
)

OF_THE_MEDIAN = ["median", "peak"]
OF_THE_MEAN = ["mean", "standard", "centroid"]
ESTIMATORS = OF_THE_MEDIAN + OF_THE_MEAN


def drawn(kind: str, draws: int) -> Figure:
    """The responses of studies/responses.py, in units of their mean lag."""
    shapes = runpy.run_path(str(ROOT / "studies" / "responses.py"))[kind]
    rows = -(-len(shapes) // 4)
    figure = Figure(figsize=(7.5, 0.8 + 1.4 * rows))
    axes = figure.subplots(rows, len(shapes) // rows, sharex=True, sharey=True)
    edges = np.linspace(0, 3.5, 71)
    for panel, (name, shape) in zip(axes.flat, shapes.items(), strict=True):
        for n in range(draws):
            delays, weights = transfer.response(shape(np.random.default_rng(n)), 1, 0.8)
            density, _ = np.histogram(delays, edges, weights=weights)
            panel.stairs(density / density.max(), edges, fill=not n, color="0.3" if n else "0.8")
            median = np.interp(0.5, weights.cumsum(), delays)
            panel.plot(median, 1.12, "v", color=LOOKS["median"].color, label="Median lag")
        panel.axvline(1, color="C0", ls="--", lw=0.8, label="Mean lag")
        panel.set_title(name.capitalize())
    handles, labels = panel.get_legend_handles_labels()
    figure.legend(handles[-2:], labels[-2:], ncols=2, loc="outside upper center")
    figure.supxlabel("Delay / mean lag", size=10)
    figure.supylabel("Ψ / its peak", size=10)
    return figure


def scores(kind: str, by: list[str]) -> pd.DataFrame:
    """The statistics for each value of these columns, as shares of the true lag."""
    rows = []
    for key, pairs in study(f"shapes_{kind}").assign(all="All").groupby(by, sort=False):
        for name in ESTIMATORS if kind == "blind" else OF_THE_MEAN:
            truth = pairs.true_median if name in OF_THE_MEDIAN else pairs.true_lag
            shares = pairs[[name, f"{name}_low", f"{name}_high"]].div(truth, axis=0)
            fits = shares.set_axis(["lag", "low", "high"], axis=1).assign(true_lag=1.0)
            row = paper.summarise(fits.assign(experiment="", object="", estimator=name)).iloc[0]
            error = (fits.high - fits.low).median() / 2
            rows.append(dict(zip(by, key, strict=True)) | dict(row) | {"error": error})
    return pd.DataFrame(rows).drop(columns=["experiment", "object"])


def shown(row: pd.Series, statistic: str = "coverage") -> str:
    return percent((row[statistic], row[f"{statistic}_error"]))


def table(found: pd.DataFrame, labels: pd.Series, caption: str) -> None:
    text = {"Experiment": labels, "Estimator": [LOOKS[name].label for name in found.estimator]}
    for heading, name in {"Coverage": "coverage", "Bias": "bias", "Scatter": "sigma_obs"}.items():
        text[heading] = found.apply(shown, axis=1, statistic=name)
    text["Error bar"] = found.error.map("{:.0%}".format)
    page.table(pd.DataFrame(text), caption, command="python -m studies.shapes", numbers=found)


def blind() -> Figure:
    found = scores("blind", ["shape", "background"]).sort_values(["shape", "background"])
    figure = Figure(figsize=(7.5, 4.4))
    axes = figure.subplots(1, 2, sharey=True)
    for k, name in enumerate(ESTIMATORS):
        rows = found[found.estimator == name]
        label, color, marker = LOOKS[name]
        y = np.arange(len(rows)) + 0.16 * (k - 2)
        for panel, key in zip(axes, ("bias", "coverage"), strict=True):
            x, error = 100 * rows[key], 100 * rows[f"{key}_error"]
            panel.errorbar(x, y, None, error, marker, color=color, label=label, lw=0.7)
    for panel, label, ideal in zip(
        axes, ("Bias (% of the lag)", "Coverage (%)"), (0, 68), strict=True
    ):
        panel.axvline(ideal, color="C0", ls="--", lw=0.8)
        panel.set(xlabel=label, ylim=(len(y) - 0.5, -0.5))
        for n in range(1, len(y), 2):
            panel.axhspan(n - 0.5, n + 0.5, color="0.94", lw=0, zorder=0)
    labels = rows["shape"].str.capitalize() + np.where(rows.background, ", background", "")
    axes[0].set_yticks(range(len(y)), labels)
    figure.legend(*axes[0].get_legend_handles_labels(), ncols=5, loc="outside lower center")
    return figure


def on_experiments(experiments: list[str], estimator: str) -> dict[str, str]:
    """How an estimator fares over some stored experiments."""
    found = everywhere(experiments, estimator)
    pairs = pd.concat(map(estimates, found.experiment.unique()))
    pairs = pairs[pairs.estimator == estimator].dropna()
    return {
        "Estimator": LOOKS[estimator].label,
        "Coverage": coverage(experiments, estimator),
        "Worst row": f"{found.coverage.min():.0%}",
        "Too long": rate(pairs.low > pairs.true_lag),
        "Too short": rate(pairs.high < pairs.true_lag),
        "Typical η": f"{found.eta.median():.1f}",
    }


def tails_against_medians() -> pd.DataFrame:
    """The peak's stored biases, beside the response's median less its mean."""
    found = rows_of(["transfer-long-tail", "transfer-double-exponential"], "peak")
    pairs = (trial(*row).pair(0) for row in zip(found.experiment, found.object, strict=True))
    found["predicted"] = [made.median_lag - made.lag for made in pairs]
    text = {
        "Experiment": [paper.EXPERIMENTS[name].title for name in found.experiment],
        "Object": found.object,
        "Median − mean (d)": found.predicted.map("{:.2f}".format),
        "Our peak's bias (d)": list(map(pm, zip(found.bias, found.bias_error, strict=True))),
        "Published": found.paper_bias.map("{:.2f}".format),
    }
    return found.assign(**text)
