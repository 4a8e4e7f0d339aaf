"""The stored rows that the book shows are what today's code gives. `make book` runs this too."""

import os

import numpy as np
import pytest
from conftest import ROOT

from rmlib import paper

STORED = paper.Results(ROOT / (os.environ.get("RMLIB_RESULTS") or "results"))
GROUPS = "tables", "as-run", "text", "extensions"
FEW = "flexible-baseline", "flexible-transfer-long-tail", "zdcf-baseline", "response-shell"
NAMES = [e.name for group in GROUPS for e in paper.GROUPS[group] if "further" not in e.name]


def disagreements(live, stored, step):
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
    allowed = 0.7 * sigma + 1e-4 + np.where(both.estimator == "peak", step, 0)
    close = ((both.lag - both.lag_stored).abs() <= allowed) & (
        (sides[0] - sides[1]).abs() <= allowed
    )
    failed_alike = both.lag.isna() & both.lag_stored.isna()
    return both[~((close | failed_alike) & np.isclose(both.true_lag, both.true_lag_stored))]


@pytest.mark.parametrize("name", [*NAMES, *FEW])
def test_the_first_pair_gives_its_stored_row(real_data, name):
    for method in paper.EXPERIMENTS[name].methods:
        step = paper.trial(name).campaign.step
        assert disagreements(
            STORED.repeat(name, method.name, 1), STORED.estimates(name), step
        ).empty


@pytest.mark.parametrize("column", ["lag", "true_lag"])
def test_that_check_notices_a_changed_result(column):
    stored = STORED.estimates("baseline").query("object == 'NGC 5548'")
    assert disagreements(stored, stored, 0.05).empty
    live = stored.assign(**{column: stored[column] + stored.high - stored.low + 0.1})
    assert len(disagreements(live, stored, 0.05)) == len(stored)


def test_that_check_notices_a_changed_error_bar():
    stored = STORED.estimates("baseline").query("estimator == 'standard'")
    live = stored.assign(low=stored.lag, high=stored.lag)
    assert len(disagreements(live, stored, 0.05)) > len(stored) / 2
