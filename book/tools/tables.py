"""Tables of the paper's statistics: its own four, the side tests, and what was run live."""

import pandas as pd

from rmlib import paper
from rmlib.plots import LOOKS

from . import page
from .results import STAND_IN_NOTE, THREE, again, family, pm, rows_of, trial

HEADINGS = {
    "eta": "η",
    "coverage": "Coverage",
    "bias": "Bias (d)",
    "sigma_obs": "σ_obs (d)",
    "sigma_est": "σ_est (d)",
}
_THEIR_NAMES = {"standard": "JAVELIN", "centroid": "CCCD", "peak": "CCPD"}
_THEIR_LABELS = {
    "errors-overestimated": "Overestimated errors (Y = 2)",
    "errors-underestimated": "Underestimated errors (Y = 0.5)",
    **{f"outliers-{f}": f"Outliers (f_out = {f})" for f in (0.1, 0.2, 0.4)},
    "noise-same-sign": "Correlated errors (same sign)",
    "noise-matern": "Correlated errors (Matérn 3/2)",
}


def _as_text(found: pd.DataFrame) -> pd.DataFrame:
    """Ours with its bootstrap error, and the published value in brackets."""
    table = pd.DataFrame({"Experiment": found.label.to_numpy(), "Row": found.row.to_numpy()})
    for name, heading in HEADINGS.items():
        ours = map(pm, zip(found[name], found[f"{name}_error"], strict=True))
        theirs = found.get(f"paper_{name}", [None] * len(found))
        places = 2 if name == "eta" else 3
        table[heading] = [
            text if pd.isna(other) else f"{text} [{other:.{places}f}]"
            for text, other in zip(ours, theirs, strict=True)
        ]
    if found.failed.any():
        table["No lag"] = found.failed.to_numpy()
    return table.iloc[:, 1:] if found.label.nunique() == 1 else table


def _note(found: pd.DataFrame) -> str:
    text = f"{page.span(found.realizations)} pairs a row, ± the bootstrap error"
    text += ", and any pairs that gave no lag" if found.failed.any() else ""
    return text + ("; the published value is in brackets." if found.paper_eta.any() else ".")


def _called(estimator: str) -> str:
    return LOOKS[estimator].label if estimator in LOOKS else estimator


def _by_object(found: pd.DataFrame, caption: str, command: str) -> None:
    caption = f"{caption} Stored, with {_note(found)}{STAND_IN_NOTE}"
    numbers = found.drop(columns="row").dropna(axis=1, how="all")
    if len(found) <= 12:
        found = found.assign(row=found.object + ", " + found.row.str.lower())
        page.table(_as_text(found), caption, command=command, numbers=numbers)
        return
    tabs = {str(name): _as_text(rows) for name, rows in found.groupby("object", sort=False)}
    page.tabs(tabs, caption, command, numbers)


def stored(experiments: str | list[str], caption: str, estimators: list[str] = THREE) -> None:
    """Converged fits, with a tab for each object."""
    found = rows_of(experiments, estimators)
    found["label"] = [paper.EXPERIMENTS[name].title for name in found.experiment]
    found["row"] = found.estimator.map(_called)
    _by_object(found, caption, again(*found.experiment.unique()))


def _their_label(experiment: str, name: str) -> str:
    case = trial(experiment, name)
    if experiment.startswith("background"):
        (flaw,) = case.scenario.distortions
        size = flaw.amplitude * case.campaign.line.flux.std()
        ours = paper.EXPERIMENTS[experiment].title
        return f"Seed {flaw.seed or 'random'}, σ_bkg = {size:.3f} (our “{ours}”)"
    if experiment.startswith("kepler-observed"):
        start = case.scenario.source.start
        return f"From HJD − 2400000 = {start:.1f}"
    return _THEIR_LABELS.get(experiment, paper.EXPERIMENTS[experiment].title)


def of_the_paper(number: int, caption: str) -> None:
    """Each row of our reconstruction with the published values, and then the converged one."""
    ours, converged = (rows_of(family(""), as_run=way) for way in (True, False))
    converged = converged.drop(
        columns=[f"paper_{name}" for name in list(HEADINGS) if name != "coverage"]
    )
    both = pd.concat([ours.assign(fit="reconstruction"), converged.assign(fit="converged")])
    both = both[both.paper_table == number].sort_index(kind="stable")
    both["label"] = list(map(_their_label, both.experiment, both.object))
    both["row"] = both.estimator.map(_THEIR_NAMES) + ", " + both.fit
    _by_object(both, f"The paper's Table {number}. {caption}", "rmlib reproduce tables as-run")


def live(runs: list[paper.Run]) -> None:
    """The rows that were computed for this page."""
    found = pd.concat(run.table.assign(label=run.title) for run in runs)
    what = f"{runs[0].title}{' and others' if len(runs) > 1 else ''}"
    caption = f"{what}, on {found.object.iloc[0]}. Computed for this page, with {_note(found)}"
    caption += " Made from STAND-IN curves." if runs[0].stand_in else ""
    page.table(_as_text(found.assign(row=found.estimator.map(_called))), caption, numbers=found)
