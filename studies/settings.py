"""How the reconstruction's rows move when one of its inferred settings is changed.

Each variant is run on the stored pairs, and on the rows that it can touch.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

import rmlib
from rmlib import paper, transfer
from rmlib.core.simulation import Scenario
from rmlib.core.trials import Method, Trial
from rmlib.paper.reconstruction import Javelin2019

from .common import Rows, scored, study

PAIRS = {"iccf": 100, "standard": 200}
DRAWS = 800  # The least share that must be left is then one draw.
PILOT = 40  # pairs, of which a tenth must give a lag before the range stops doubling

Change = Callable[[Trial, Method, str], tuple[Trial, Method]]


class Variant(NamedTuple):
    change: Change
    methods: tuple[str, ...]
    experiments: tuple[str, ...]  # how their names start
    objects: tuple[str, ...] = tuple(paper.TARGETS)


@dataclass(frozen=True)
class WithPrior(Javelin2019):
    """ln sigma has a normal prior, from a first fit of the continuum alone."""

    def density(self, pair, campaign):
        grid = np.log(campaign.sigma) + np.linspace(-2, 2, 201)
        far = 400 * pair.continuum.span  # A line of no amplitude says nothing of sigma.
        held = {"tau": campaign.tau, "lag": far, "width": campaign.width, "scale": 0}
        weights = softmax(
            rmlib.log_likelihood(pair.continuum, pair.line, sigma=np.exp(grid), **held)
        )
        mean = weights @ grid
        variance = weights @ (grid - mean) ** 2
        plain = super().density(pair, campaign)
        return lambda walkers: plain(walkers) - (walkers[:, 0] - mean) ** 2 / (2 * variance)


def _method(**fields) -> Change:
    return lambda case, method, name: (case, replace(method, **fields))


def _scenario(change: Callable[[Scenario], Scenario]) -> Change:
    return lambda case, method, name: (case._replace(scenario=change(case.scenario)), method)


def _converged_pairs(case: Trial, method: Method, name: str) -> tuple[Trial, Method]:
    return case._replace(scenario=paper.EXPERIMENTS[name].scenarios[case.campaign.name]), method


def _reaching(case: Trial, reach: float) -> Trial:
    return case._replace(campaign=replace(case.campaign, lags=(-reach, reach)))


def _doubling(case: Trial, method: Method, name: str) -> tuple[Trial, Method]:
    for reach in (15, 30, 60):
        case = _reaching(case, reach)
        if np.isfinite([case.row(method, n)["centroid"] for n in range(PILOT)]).mean() >= 0.1:
            break
    return case, method


ICCF = ("iccf",)
JAVELIN = ("standard",)
ALL = ("",)
BASELINE = ("baseline",)
MRK = ("Mrk 509",)
QUICK = "NGC 5548", "Mrk 509"  # The other two objects' chains cost five to ten times as much.
VARIANTS = {
    "100 steps": Variant(_method(steps=100), JAVELIN, BASELINE, QUICK),
    "clipped draws kept": Variant(_method(keep_clipped=True), ICCF, ALL),
    "one draw": Variant(_method(draws=8000, least=1 / 8000), ICCF, ALL, MRK),
    "range never widened": Variant(
        lambda case, method, name: (_reaching(case, 15), method), ICCF, ("transfer", "back"), MRK
    ),
    "range doubled": Variant(_doubling, ICCF, ("transfer", "background"), MRK),
    "true step": Variant(_converged_pairs, ICCF, ("transfer",)),
    "evenly scaled": Variant(_converged_pairs, ICCF, ("background",)),
    "Kepler mean": Variant(_converged_pairs, ICCF, ("kepler-process",)),
    "Kepler amplitude": Variant(
        _scenario(lambda s: replace(s, source=replace(s.source, ratio=0.85**2))),
        ICCF,
        ("kepler-process",),
    ),
    "half in the tail": Variant(
        _scenario(lambda s: replace(s, transfer=transfer.LongTail(0.5))), ICCF, ("transfer-long",)
    ),
    "15 days": Variant(_method(reach=15), JAVELIN, BASELINE, QUICK),
    "prior on sigma": Variant(
        lambda case, method, name: (case, WithPrior(method.counted)), JAVELIN, BASELINE, QUICK
    ),
    "tau not idle": Variant(_method(idle=False), JAVELIN, BASELINE, QUICK),
}


def one(task: tuple[str, str, str]) -> Rows:
    label, experiment, name = task
    variant = VARIANTS[label]
    rows = []
    for method in paper.EXPERIMENTS[f"as-run-{experiment}"].methods:
        if method.name in variant.methods:
            case = paper.trial(f"as-run-{experiment}", name)
            # Few of Mrk 509's draws survive, so it needs them all.
            if method.name == "iccf" and (name not in MRK or label == "clipped draws kept"):
                method = replace(method, draws=DRAWS)
            rows += scored(
                *variant.change(case, method, experiment), experiment, PAIRS[method.name]
            )
    return [{"variant": label} | row for row in rows]


if __name__ == "__main__":
    tasks = [
        (label, experiment.name, name)
        for label in sys.argv[1:] or VARIANTS
        for experiment in paper.GROUPS["tables"]
        for name in experiment.scenarios
        if experiment.name.startswith(VARIANTS[label].experiments)
        and name in VARIANTS[label].objects
    ]
    methods = repr(paper.EXPERIMENTS["as-run-baseline"].methods)
    study("settings", one, tasks, {"pairs": PAIRS, "draws": DRAWS, "methods": methods})
