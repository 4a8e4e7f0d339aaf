"""Our rows against the published ones."""

import numpy as np
import pandas as pd

from rmlib import paper

from .results import THREE, called, estimates, family, pm, raw, rows_of, share, study

MAIN = family("")
KEYS = ["experiment", "object", "estimator"]
STATISTICS = ["bias", "sigma_obs", "sigma_est", "eta"]
_CHANCE = 2 * np.sqrt(2)  # two errors of a difference, if the paper's is as large as ours


def compared(found: pd.DataFrame) -> pd.DataFrame:
    """These rows, with ours over theirs and whether they agree."""
    est, obs, eta = (found[s] / found[f"paper_{s}"] for s in ("sigma_est", "sigma_obs", "eta"))
    errors = ((est - 1).abs() <= 0.25) & ((obs - 1).abs() <= 0.25)
    strictly = errors & ((found.bias - found.paper_bias).abs() <= 0.1) & ((eta - 1).abs() <= 0.25)
    bias = (found.bias - found.paper_bias).abs() <= np.maximum(0.1, _CHANCE * found.bias_error)
    eta = (eta - 1).abs() <= np.maximum(0.25, _CHANCE * found.eta_error / found.eta)
    found = found.assign(est=est, obs=obs, same_errors=errors, same_bias=bias, strictly=strictly)
    return found.assign(agrees=errors & bias & eta)


def tables(as_run: bool) -> pd.DataFrame:
    """Every row of the paper's four tables, compared."""
    return compared(rows_of(MAIN, as_run=as_run))


def ceiling() -> pd.DataFrame:
    """Our Tables 1 and 2 with other random numbers, as if the stored ones were published."""
    stored = rows_of(MAIN).set_index(KEYS)[["paper_table", *STATISTICS]]
    stored = stored.rename(columns={name: f"paper_{name}" for name in STATISTICS})
    return compared(study("ceiling").join(stored, KEYS)).query("paper_table <= 2")


def overall() -> pd.DataFrame:
    names = {1: "1: errors", 2: "2: shapes, processes", 3: "3: backgrounds", 4: "4: Kepler windows"}
    columns = {}
    for label, found in {"Our reconstruction": tables(True), "Converged": tables(False)}.items():
        by_table = found.agrees.groupby("Table " + found.paper_table.map(names)).agg(share)
        by_estimator = found.groupby("estimator").agrees.agg(share)[THREE]
        by_estimator = by_estimator.rename(lambda name: called(name).capitalize())
        everything = pd.Series({"All": share(found.agrees)})
        columns[label] = pd.concat([by_table, by_estimator, everything])
    return pd.DataFrame(columns).reset_index(names="Rows")


def misses() -> pd.DataFrame:
    """The rows of our reconstruction that disagree, each with the first cause that fits it."""
    found = tables(True).query("not agrees")
    same_quoted = (found.est - 1).abs() <= 0.25
    noise = 1.5 * _CHANCE * found.sigma_obs_error / found.sigma_obs  # three errors of a difference
    causes = {
        "Chance": same_quoted & found.same_bias & (np.log(found.obs).abs() < noise),
        "Another Kepler curve": found.paper_table == 4,
        "Stray walkers": (found.estimator == "standard")
        & (~same_quoted | (found.paper_table == 3)),
        "Far peaks": found.paper_table == 3,
    }
    return found.assign(cause=np.select(list(causes.values()), list(causes), "None found"))


def variant(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows that one changed setting touches: as chosen and as changed, on the same pairs."""
    changed = study("settings").query("variant == @name").set_index(KEYS).sort_index()
    stored = pd.concat(
        estimates(f"as-run-{experiment}").assign(experiment=experiment)
        for experiment in changed.index.unique("experiment")
    )
    stored = stored.join(changed.realizations, KEYS).query("realization < realizations")
    chosen = paper.summarise(stored).set_index(KEYS).sort_index()
    theirs = paper.published().set_index(KEYS).add_prefix("paper_")
    return compared(chosen.join(theirs)), compared(changed.join(theirs))


def moves(name: str) -> str:
    chosen, changed = variant(name)
    return f"{changed.agrees.sum() - chosen.agrees.sum():+d} of {len(chosen)}"


def widening(experiment: str, reference: str) -> str:
    """The median over the objects of the mean quoted error, over a reference experiment's on the
    same pairs. Its error comes from resampling those."""
    first, second = (
        raw(name, "standard").set_index(["object", "realization"])
        for name in (experiment, reference)
    )
    widths = pd.concat([t.standard_high - t.standard_low for t in (first, second)], axis=1).dropna()
    rng = np.random.default_rng(0)
    again = []
    for name in paper.EXPERIMENTS[experiment].scenarios:
        top, bottom = (
            rng.choice(widths.loc[name].to_numpy(), (len(widths.loc[name]), 500)).mean(0).T
        )
        again.append(top / bottom)
    typical = np.median(again, axis=0)
    return pm((typical.mean(), typical.std()))


def half_step() -> pd.Series:
    """For each row that was named beforehand, whether the delay brings its bias nearer."""
    late = study("half_step").set_index(KEYS).bias
    found = tables(True).set_index(KEYS).loc[late.index]
    return (late - found.paper_bias).abs() < (found.bias - found.paper_bias).abs()
