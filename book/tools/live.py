"""Re-run a few realizations as the book is built, and hold the stored rows against them."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rmlib import paper
from rmlib.plots import LOOKS

from . import page
from .charts import LABELS
from .page import say
from .results import NO_DATA, STORED, STORED_STAND_IN, estimates, pm, row_of, rows_of, trial
from .tables import HEADINGS, as_text

LIVE = 2
_ALLOWED = 0.7  # sigma


def disagreements(live: pd.DataFrame, stored: pd.DataFrame, step: float) -> pd.DataFrame:
    """The estimates that differ by more than sampling error.

    The same seeds normally give the same numbers. On another processor rounding can send a chain
    elsewhere, and two chains' percentiles then differ by about 0.14 sigma. We allow 0.7.
    """
    both = live.merge(
        stored,
        on=["experiment", "object", "estimator", "realization"],
        suffixes=("", "_stored"),
        how="left",
    )
    sides = [
        np.minimum(both[f"lag{s}"] - both[f"low{s}"], both[f"high{s}"] - both[f"lag{s}"])
        for s in ("", "_stored")
    ]
    sigma = np.maximum(both.high - both.low, both.high_stored - both.low_stored) / 2
    allowed = _ALLOWED * sigma + 1e-4 + np.where(both.estimator == "peak", step, 0)
    close = ((both.lag - both.lag_stored).abs() <= allowed) & (
        (sides[0] - sides[1]).abs() <= allowed
    )
    failed_alike = both.lag.isna() & both.lag_stored.isna()
    return both[~((close | failed_alike) & np.isclose(both.true_lag, both.true_lag_stored))]


def rerun(
    *experiments: str, methods: tuple[str, ...] = ("posterior", "iccf"), quiet: bool = False
) -> None:
    """Re-run the first realizations of each experiment, and hold the stored rows against them."""
    count = 0
    comparable = NO_DATA == STORED_STAND_IN
    for name in experiments:
        case = trial(name)
        for method in (m for m in paper.EXPERIMENTS[name].methods if m.name in methods):
            live = STORED.repeat(name, method.name, LIVE)
            count += len(live)
            step = case.campaign.step * getattr(method, "coarsen", 1)
            if comparable and len(bad := disagreements(live, estimates(name), step)):
                raise AssertionError(f"live results disagree with the stored ones:\n{bad}")
    if quiet:
        return
    source = "**stand-in** curves" if STORED_STAND_IN else "the real curves"
    outcome = "All agree with the stored rows."
    if not comparable:
        outcome = "They use other curves than the stored rows, so the two were not compared."
    if NO_DATA:
        outcome += " **The real curves were not found: all that is live here uses stand-ins.**"
    say(
        f"> The tables on this page hold stored results, from {source}. "
        f"As a check, {count} estimates were made again for this build. {outcome}"
    )


def beside(pairs: list, fits: list, experiment: str, name: str = "NGC 5548") -> Figure:
    """A row of the standard model that was made just now, beside the stored and published ones."""
    ours = {"Live": paper.score(pairs, fits), "Stored": row_of(experiment, name, "posterior")}
    theirs = ours["Stored"]
    comparable = NO_DATA == STORED_STAND_IN and len(pairs) == theirs.realizations
    if comparable and abs(ours["Live"].coverage - theirs.coverage) > 3 * theirs.coverage_error:
        raise AssertionError(f"the live row of {experiment} disagrees with the stored one")

    figure = page.stamp(Figure(figsize=(7.5, 3.6)), NO_DATA)
    panel, numbers = figure.subplots(1, 2, width_ratios=[1.1, 1])
    miss = np.array([fit.lag - pair.lag for pair, fit in zip(pairs, fits, strict=True)])
    stored = estimates(experiment).query("object == @name and estimator == 'posterior'")
    low, high = np.percentile(np.append(miss, 0), [2, 98])
    edges = np.linspace(min(low, 0) - (high - low) / 4, max(high, 0) + (high - low) / 4, 31)
    color = LOOKS["posterior"].color
    quoted = ours["Live"].sigma_est
    panel.axvspan(-quoted, quoted, color="0.88", label="Quoted error")
    panel.hist(miss.clip(*edges[[0, -1]]), edges, color=color, alpha=0.7, label="Live")
    earlier = (stored.lag - stored.true_lag).clip(*edges[[0, -1]])
    counts, *_ = panel.hist(earlier, edges, histtype="step", color="C0", label="Stored")
    where = theirs.paper_bias, 1.12 * counts.max()
    panel.errorbar(*where, xerr=theirs.paper_sigma_obs, fmt="*", color="C1", label="Published")
    panel.axvline(0, color="C0", lw=0.8)
    panel.set(xlabel="Measured − true lag (d)", ylabel="Pairs")
    figure.legend(ncols=4, loc="outside lower center")

    cells = []
    for key in HEADINGS:
        found = [pm((row[key], row[f"{key}_error"])) for row in ours.values()]
        cells.append([*found, f"{theirs.get(f'paper_{key}', ''):.3}".replace("-", "−")])
    labels = [LABELS[key] for key in HEADINGS]
    grid = numbers.table(cells, rowLabels=labels, colLabels=[*ours, "Published"], bbox=(0, 0, 1, 1))
    grid.auto_set_font_size(False)
    for cell in grid.get_celld().values():
        cell.visible_edges = "B"
        cell.set(linewidth=0.4, fontsize=8)
    numbers.axis("off")
    return figure


def as_run_beside(rows: list[list], experiment: str, name: str = "NGC 5548") -> None:
    """The same as a table, for rows of the authors' JAVELIN as ``Trial.row`` gives them."""
    columns = ["object", "realization", "true_lag", "lag", "low", "high"]
    lags = pd.DataFrame([row[: len(columns)] for row in rows], columns=columns)
    live = paper.summarise(lags.assign(experiment=experiment, estimator="posterior"))
    stored = rows_of(experiment, "posterior", as_run=True).query("object == @name")
    both = pd.concat([live.assign(fit="live"), stored.assign(fit="stored")])
    for key in ("sigma_est", "coverage"):
        if NO_DATA == STORED_STAND_IN and np.ptp(both[key]) > 3 * np.hypot(*both[f"{key}_error"]):
            raise AssertionError(f"the live {key} of {experiment} disagrees with the stored one")
    caption = f"{name} as run, from {len(rows)} live pairs and the stored ones."
    caption += " The live pairs are from STAND-IN curves." if NO_DATA else ""
    page.table(as_text(both), f"{caption} The published value is in brackets.")
