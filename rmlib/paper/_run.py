"""One of the paper's experiments, or one like it, computed now."""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import pandas as pd

from .._basics import Range, check_seed
from .._curves import check_range
from .._problems import check_choice, check_count
from .._simulation.processes import Constrained, Window
from .._simulation.scenario import scenario_of
from .._simulation.transfer import TopHat
from .._trials import methods
from .._trials.runner import estimates_of
from .._trials.statistics import KEYS, STATISTICS, summarise
from ._datasets import KEPLER, has_data, load
from ._objects import TARGETS
from ._reproduce import SEED, trial
from ._table import TABLES, published


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """What :func:`run` returns.

    Attributes:
        title: The experiment, in words.
        estimates: A row for each pair and ``estimator``, with its ``true_lag``, ``lag``, ``low``
            and ``high`` in days.
        stand_in: Whether it was made from stand-in curves.
    """

    title: str
    estimates: pd.DataFrame
    stand_in: bool

    @cached_property
    def table(self) -> pd.DataFrame:
        """The statistics of :func:`score` for each ``estimator``.

        If the paper ran this very experiment on these curves, its values are in ``paper_*``.
        """
        theirs = published().set_index(KEYS).drop(columns="table").add_prefix("paper_")
        return summarise(self.estimates).join(theirs.iloc[:0] if self.stand_in else theirs, KEYS)

    def __repr__(self) -> str:
        curves = ", on STAND-IN curves" if self.stand_in else ""
        shown = self.table.set_index("estimator")[[*STATISTICS[:4], "eta_error", "coverage"]]
        heading = f"{self.title}: {self.table.realizations.max()} pairs of {self.table.object[0]}"
        return f"{heading}{curves}\n{shown.round(3).rename_axis(None).to_string()}"


def run(
    name: str,
    *,
    systematics: Any = (),
    transfer: Any = TopHat(),  # noqa: B008 (it is frozen)
    process: Any = Constrained(),  # noqa: B008
    estimators: Any = ("posterior", "centroid", "peak"),
    pairs: int = 200,
    lags: Range | None = None,
    draws: int = 1000,
    seed: int = SEED,
    jobs: int | None = None,
    progress: bool = True,
) -> Run:
    """Simulate pairs of one of the paper's objects, measure each, and score the estimators.

    An experiment of the paper's tables has the very pairs that are stored. Any other has the
    baseline's random numbers, so that only your change sets it apart.

    Args:
        name: One of ``TARGETS``, such as ``"NGC 5548"``.
        systematics: As for :func:`~rmlib.simulate`. So too ``transfer`` and ``process``.
        estimators: A list of ``"posterior"`` (the standard model), ``"centroid"``, ``"peak"``,
            ``"robust"``, ``"flexible"`` (the mean lag), ``"median"``, ``"zdcf"``, or functions of
            your own as for :func:`~rmlib.calibrate`. Our models hold tau at its true value.
        pairs: How many.
        lags: The range searched; by default the stored experiment's, or else a broad one.
        draws: Of the ICCF, for each pair.
        seed: Fixes the result, whatever the workers.
        jobs: Local workers; by default, one for each core.
        progress: Show a progress bar on a terminal.

    Returns:
        A :class:`Run`, which ``plots.histograms`` draws.
    """
    check_choice("object", name, TARGETS)
    check_count("pairs", pairs, 2, 1_000_000)
    check_count("draws", draws, 1, 10_000_000)
    check_seed(seed)
    scenario = scenario_of(systematics, transfer, process)
    same = next((e for e in TABLES if e.scenarios.get(name) == scenario), None)
    case = trial(same.name if same else "baseline", name, seed=seed)._replace(scenario=scenario)
    usual = case.campaign.lags if same else TARGETS[name].broad_lags
    searched = usual if lags is None else check_range("lags", lags)
    template = load(KEPLER, stand_in=not has_data()) if isinstance(process, Window) else None
    case = case._replace(campaign=replace(case.campaign, lags=searched, template=template))
    changed = [part for part in (transfer, process) if part not in (TopHat(), Constrained())]
    title = same.title if same else ", ".join(map(_in_words, [*scenario.distortions, *changed]))
    wanted = methods.chosen(estimators, methods.built_in(tau=1, draws=draws))
    found = estimates_of(
        {same.name if same else title: (case, wanted)}, pairs, jobs, None, progress
    )
    return Run(title, found, not has_data())


def _in_words(part: Any) -> str:
    numbers = [f"{x:g}" for x in getattr(part, "__dict__", {}).values() if isinstance(x, Real)]
    return " ".join([getattr(part, "__name__", type(part).__name__), *numbers[:2]])
