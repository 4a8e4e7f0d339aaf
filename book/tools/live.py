"""Re-run a few realizations as the book is built, and hold the stored rows against them."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rmlib import paper
from rmlib.plots import LOOKS

from . import page
from .page import say
from .results import NO_DATA, STORED, STORED_STAND_IN, called, estimates, pm, row_of, rows_of, trial
from .tables import HEADINGS, as_text

LIVE = 2
_ALLOWED = 0.7  # sigma
_CLOSE = 0.03  # A row's statistic may always differ by this share, as fewer draws make it.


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


def check(live: pd.Series, stored: pd.Series) -> None:
    """Refuse a live row whose error bar or coverage differs from the stored one's beyond chance."""
    for key in ("sigma_est", "coverage"):
        chance = 3 * np.hypot(live[f"{key}_error"], stored[f"{key}_error"])
        if abs(live[key] - stored[key]) > max(chance, _CLOSE * stored[key]):
            raise AssertionError(
                f"the live {key} is {live[key]:.3g} and the stored one {stored[key]:.3g}; if you "
                "changed the fit, name its experiment, object and estimator to match"
            )


def beside(row: pd.Series, experiment: str, name: str, estimator: str = "posterior") -> None:
    """A row from ``paper.score``, as a table with the stored and the published ones."""
    rows = {"Live": row, "Stored": row_of(experiment, name, estimator)}
    if NO_DATA == STORED_STAND_IN:
        check(*rows.values())
    cells = [[label, *(pm((r[k], r[f"{k}_error"])) for k in HEADINGS)] for label, r in rows.items()]
    theirs = (rows["Stored"].get(f"paper_{key}", np.nan) for key in HEADINGS)
    cells.append(["Published", *("" if np.isnan(x) else f"{x:.3g}" for x in theirs)])
    caption = f"{name}, {called(estimator)}. The stored row has the same pairs, but other chains."
    if NO_DATA:
        caption = f"{name}, {called(estimator)}. The live row is from STAND-IN curves."
    page.table(pd.DataFrame(cells, columns=["Row", *HEADINGS.values()]), caption)


def histogram(misses: list[float], row: pd.Series, estimator: str = "posterior") -> Figure:
    """The measured less the true lags, over the band of the mean quoted error."""
    figure = page.stamp(Figure(figsize=(7.5, 2.4)), NO_DATA)
    panel = figure.subplots()
    low, high = np.nanpercentile([*misses, 0], [2, 98])
    edges = np.linspace(min(low, 0) - (high - low) / 4, max(high, 0) + (high - low) / 4, 41)
    panel.axvspan(-row.sigma_est, row.sigma_est, color="0.88", label="Quoted error")
    panel.hist(np.clip(misses, *edges[[0, -1]]), edges, color=LOOKS[estimator].color, alpha=0.8)
    panel.axvline(0, color="C0", lw=0.8, label="The truth")
    panel.set(xlabel="Measured − true lag (d)", ylabel="Pairs")
    panel.legend()
    return figure


def as_run_beside(rows: list[list], experiment: str, name: str = "NGC 5548") -> None:
    """The same as a table, for rows of the authors' JAVELIN as ``Trial.row`` gives them."""
    columns = ["object", "realization", "true_lag", "lag", "low", "high"]
    lags = pd.DataFrame([row[: len(columns)] for row in rows], columns=columns)
    live = paper.summarise(lags.assign(experiment=experiment, estimator="posterior"))
    stored = rows_of(experiment, "posterior", as_run=True).query("object == @name")
    both = pd.concat([live.assign(fit="live"), stored.assign(fit="stored")])
    if NO_DATA == STORED_STAND_IN:
        check(live.iloc[0], stored.iloc[0])
    caption = f"{name} as run, from {len(rows)} live pairs and the stored ones."
    caption += " The live pairs are from STAND-IN curves." if NO_DATA else ""
    page.table(as_text(both), f"{caption} The published value is in brackets.")
