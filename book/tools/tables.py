"""Tables of statistics."""

import pandas as pd

from rmlib.paper import EXPERIMENTS
from rmlib.plots import LOOKS

from . import page
from .results import AS_RUN, STAND_IN_NOTE, STORED, THREE, again, called, pm, rows_of

HEADINGS = {
    "eta": "η",
    "coverage": "Coverage",
    "bias": "Bias (d)",
    "sigma_obs": "σ_obs (d)",
    "sigma_est": "σ_est (d)",
}


def as_text(found: pd.DataFrame) -> pd.DataFrame:
    """Ours with its bootstrap error, and the published value in brackets."""
    table = pd.DataFrame(
        {
            "Experiment": [EXPERIMENTS[name].title for name in found.experiment],
            "Object": found.object.str.replace(" ", "\xa0").to_numpy(),
            "Estimator": [LOOKS[name].label for name in found.estimator],
        }
    )
    if "fit" in found:
        table["Estimator"] += ", " + found.fit.to_numpy()
    for name, heading in HEADINGS.items():
        ours = map(pm, zip(found[name], found[f"{name}_error"], strict=True))
        theirs = found.get(f"paper_{name}", [None] * len(found))
        places = 2 if name == "eta" else 3
        table[heading] = [
            text if pd.isna(other) else f"{text} [{other:.{places}f}]"
            for text, other in zip(ours, theirs, strict=True)
        ]
    if found.failed.any():
        table["Failed"] = found.failed.to_numpy()
    table = table.drop(columns=[c for c in table.columns[:3] if table[c].nunique() == 1])
    if {"Object", "Estimator"} <= set(table):  # one column of labels can stay in view on a phone
        table["Object"] += " " + table.pop("Estimator").str.lower()
    return table


def note(found: pd.DataFrame) -> str:
    correlated = set(found.experiment[found.estimator.isin(THREE[1:])])
    draws = [STORED.method(name, "iccf").draws for name in correlated]
    text = f"Stored results of {page.span(found.realizations)} realizations"
    text += f" and {page.span(draws)} ICCF draws" if draws else ""
    text += ", ± the bootstrap error"
    text += "; the published value is in brackets." if found.paper_eta.notna().any() else "."
    return text + STAND_IN_NOTE


def _both_ways(experiments: str | list[str], estimators: list[str]) -> pd.DataFrame:
    """Each row of the authors' procedure with the published values, and then the converged one."""
    converged = rows_of(experiments, estimators)
    as_run = rows_of(experiments, estimators, as_run=True)
    if as_run.empty:
        return converged
    converged = converged.drop(columns=converged.filter(like="paper_").columns)
    both = pd.concat([as_run.assign(fit="as run"), converged.assign(fit="converged")])
    rows = both.groupby(["experiment", "object", "estimator"], sort=False).ngroup()
    return both.iloc[rows.argsort(kind="stable")]


def statistics(experiments: str | list[str], caption: str, estimators: list[str] = THREE) -> None:
    """A table with a tab for each object."""
    found = _both_ways(experiments, estimators)
    caption = f"{caption} {note(found)}"
    names = list(found.experiment.unique())
    command = again(*names, *(AS_RUN + name for name in names if AS_RUN + name in EXPERIMENTS))
    if len(found) <= 16:
        page.table(as_text(found), caption, command=command)
        return
    groups = found.groupby("object", sort=False)
    page.tables({str(key): as_text(rows) for key, rows in groups}, caption, command)


def named(found: pd.DataFrame) -> pd.Series:
    """For each experiment among these rows, its objects and their estimators in words."""
    listed = found.groupby(["experiment", "object"], sort=False).estimator.agg(
        lambda names: ", ".join(map(called, names))
    )
    words = listed.reset_index().assign(text=lambda t: t.object + " (" + t.estimator + ")")
    titles = words.experiment.map(lambda name: EXPERIMENTS[name].title)
    return words.text.groupby(titles, sort=False).agg("; ".join)
