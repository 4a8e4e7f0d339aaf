"""Our rows against the published ones."""

import numpy as np
import pandas as pd

from rmlib import paper

from .claims import RANDOM, share
from .results import THREE, called, family, pm, raw, rows_of, study

MAIN = family("")
INFERRED_FROM = ["baseline", *RANDOM]  # the experiments from which the lag ranges were inferred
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
    """Our tables with other random numbers, compared as if the stored ones had been published."""
    stored = rows_of(MAIN).set_index(KEYS)[["paper_table", *STATISTICS]]
    stored = stored.rename(columns={name: f"paper_{name}" for name in STATISTICS})
    return compared(study("ceiling").join(stored, KEYS))


def overall() -> pd.DataFrame:
    names = {1: "1: errors", 2: "2: shapes, processes", 3: "3: backgrounds", 4: "4: Kepler windows"}
    runs = {"As run": tables(True), "Converged": tables(False), "Ours against ours": ceiling()}
    columns = {}
    for label, found in runs.items():
        by_table = found.agrees.groupby("Table " + found.paper_table.map(names)).agg(share)
        by_estimator = found.groupby("estimator").agrees.agg(share)[THREE]
        by_estimator = by_estimator.rename(lambda name: called(name).capitalize())
        columns[label] = pd.concat(
            [by_table, by_estimator, pd.Series({"All": share(found.agrees)})]
        )
    return pd.DataFrame(columns).reset_index(names="Rows")


def unrecoverable() -> pd.DataFrame:
    """The rows with a fixed background or a Kepler window, and whether the published bias, true
    error and quoted error all lie within the range that other draws give."""
    found = tables(True).query("paper_table >= 3 and experiment not in @RANDOM")
    others = study("other_draws")

    def kind(rows: pd.DataFrame) -> pd.Series:
        """The strength of a background, or 0 for a window."""
        return rows.experiment.str.extract(r"(0\.\d)$")[0].fillna("0").rename("kind")

    ends = others.groupby([kind(others), "object", "estimator"])[STATISTICS[:3]].agg(["min", "max"])
    ends = ends.loc[pd.MultiIndex.from_arrays([kind(found), found.object, found.estimator])]
    inside = [found[f"paper_{name}"].between(*ends[name].to_numpy().T) for name in STATISTICS[:3]]
    return found.assign(within=np.all(inside, axis=0))


def misses() -> pd.DataFrame:
    """The rows of the authors' procedure that disagree, each with the first cause that fits it."""
    found = tables(True).assign(converged=tables(False).agrees, within=unrecoverable().within)
    found = found.query("not agrees")
    clipped = (found.object == "Mrk 509") & (found.estimator == "centroid")
    clipped &= found.paper_table <= 2
    same_quoted = (found.est - 1).abs() <= 0.25
    noise = 1.5 * _CHANCE * found.sigma_obs_error / found.sigma_obs  # three errors of a difference
    causes = {
        "Range too narrow": clipped & (found.paper_bias > -1),
        "Clipped centroid": clipped,
        "Chance": same_quoted & found.same_bias & (np.log(found.obs).abs() < noise),
        "Other draw": found.within.eq(True),
        "Offset": (found.paper_table <= 2) & found.same_errors & ~found.same_bias,
        "Stray walkers": (found.estimator == "posterior") & ~same_quoted & (found.paper_table < 4),
        "Far peaks": (found.estimator != "posterior") & (found.paper_table == 3),
    }
    return found.assign(cause=np.select(list(causes.values()), list(causes), "None found"))


def widening(experiment: str, reference: str) -> str:
    """The median over the objects of the mean quoted error, over a reference experiment's on the
    same pairs. Its error comes from resampling those."""
    first, second = (
        raw(name, "posterior").set_index(["object", "realization"])
        for name in (experiment, reference)
    )
    widths = pd.concat(
        [t.posterior_high - t.posterior_low for t in (first, second)], axis=1
    ).dropna()
    rng = np.random.default_rng(0)
    again = []
    for name in paper.EXPERIMENTS[experiment].scenarios:
        top, bottom = (
            rng.choice(widths.loc[name].to_numpy(), (len(widths.loc[name]), 500)).mean(0).T
        )
        again.append(top / bottom)
    typical = np.median(again, axis=0)
    return pm((typical.mean(), typical.std()))


def cost(experiments: list[str], method: str) -> pd.Series:
    """CPU seconds that the stored fits took, for each experiment and object."""
    rows = pd.concat({name: raw(name, method) for name in experiments}, names=["experiment"])
    return rows.groupby(["experiment", "object"]).cpu_ms.sum() / 1000
