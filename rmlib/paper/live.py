"""One of the paper's experiments, or one like it, computed now."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import pandas as pd

from ..base.arguments import Range, check_seed
from ..base.checks import check_choice, check_count
from ..base.workers import Workers
from ..core.methods import Correlate, Fit, Own, methods_for
from ..core.pair import check_range
from ..core.simulation import scenario_of
from ..core.trials import KEYS, STATISTICS, jobs_for, run_jobs, summarise
from ..processes import Constrained, Window
from ..transfer import TopHat
from .datasets import KEPLER, has_data, load
from .experiments import SEED, TABLES, published, trial
from .objects import TARGETS
from .rivals import built_in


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
    _published: tuple[str, ...] = ()  # the estimators that were run as the paper ran them

    @cached_property
    def table(self) -> pd.DataFrame:
        """The statistics of :func:`score` for each ``estimator``.

        If the paper ran this very experiment on these curves, its values are in ``paper_*``.
        """
        theirs = published()
        theirs = theirs[theirs.estimator.isin(self._published)].drop(columns="table")
        return summarise(self.estimates).join(theirs.set_index(KEYS).add_prefix("paper_"), KEYS)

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
    estimators: Any = ("standard", "centroid", "peak"),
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
        estimators: A list of ``"median"``, ``"mean"``, ``"standard"``, ``"robust"``,
            ``"centroid"``, ``"peak"``, ``"zdcf"``, or functions of your own as for
            :func:`~rmlib.calibrate`. Our models hold tau at its true value.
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
    wanted = methods_for(estimators, built_in(Fit(), Correlate(draws)))
    todo = jobs_for(same.name if same else title, case, wanted, pairs)
    found = run_jobs(todo, Workers(jobs, progress=progress))
    ours = tuple(name for name, method in wanted.items() if not isinstance(method, Own))
    is_theirs = has_data() and same and searched == usual
    return Run(title, found, not has_data(), ours if is_theirs else ())


def _in_words(part: Any) -> str:
    """Such as "Wrong errors (factor 1.48)", with the settings that are not the default."""
    name = getattr(part, "__name__", type(part).__name__)
    words = re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", name).capitalize()
    settings = [
        f"{key.replace('_', ' ')} {value:.4g}"
        for key, value in getattr(part, "__dict__", {}).items()
        if isinstance(value, Real) and value != getattr(type(part), key, None)
    ]
    return f"{words} ({', '.join(settings)})" if settings else words
