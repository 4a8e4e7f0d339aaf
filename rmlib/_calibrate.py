"""The paper's experiment, on a user's own light curves."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ._basics import Range, check_seed, generator, in_days
from ._cleaning import calibrated_pair
from ._correlation.iccf import check_draws, lag_grid
from ._curves import Pair, default_step
from ._fitting import Effort, Problem
from ._io import Curve
from ._model import MODELS, Model, as_model
from ._problems import InputError, check_choice, check_count, check_positive, warn
from ._running import store
from ._simulation.campaign import Campaign
from ._simulation.processes import Constrained, Unconstrained, Window
from ._trials import runner
from ._trials.experiment import Experiment, Trial, columns
from ._trials.methods import Correlate, Fit, Method, Own
from ._trials.statistics import summarise
from .paper import _datasets as datasets
from .paper._table import GROUPS, REALISTIC, RESPONSES

SYSTEMATICS = {
    experiment.name: experiment
    for group in (GROUPS["tables"], GROUPS["text"], GROUPS["extensions"], RESPONSES, REALISTIC)
    for experiment in group
    if not experiment.name.startswith("kepler-further")
}


def _methods(experiment: Experiment, draws: int, model: Model) -> list[Method]:
    """The experiment's methods with all three models, and tau free as in ``rmlib lag``."""
    methods: list[Method] = []
    for method in experiment.methods:
        if isinstance(method, Correlate):
            methods.append(replace(method, draws=draws))
        elif isinstance(method, Fit) and method.name == "posterior":
            free = replace(method, tau=None if method.tau == 1 else method.tau)
            methods += [free, replace(free, name="robust", model="robust")]
    return methods + [
        replace(m, name="flexible", model=model, effective_samples=200)
        for m in methods
        if isinstance(m, Fit) and m.name == "robust"
    ]


def _trial(experiment: Experiment, campaign: Campaign, seed: int) -> Trial:
    model, scenario = next(iter(experiment.scenarios.items()))
    if "width" in experiment.changes.get(model, {}):
        campaign = replace(campaign, width=campaign.observed.span / 10)
    if experiment in RESPONSES + REALISTIC and isinstance(scenario.source, Unconstrained):
        scenario = replace(scenario, source=Constrained())
    source = scenario.source
    if isinstance(source, Window):
        template = datasets.load(datasets.KEPLER, stand_in=False)
        if source.begins(template, 0) + campaign.observed.span > template.time[-1]:
            raise InputError(f"your curves outlast {experiment.name}; try kepler-process-8")
        campaign = replace(campaign, template=template)
    trial = Trial("calibrate", scenario, campaign, seed)
    trial.pair(0)  # what cannot be simulated is one error now, not a table of failures later
    return trial


def _fitted(pair: Pair, seed: int) -> dict[str, float]:
    """The medians of the robust posterior's likeliest mode."""
    fit = Problem(MODELS["robust"], pair).fit(Effort(samples=1000, steps=600), generator(seed))
    within = (fit.modes[0].start <= fit.samples) & (fit.samples <= fit.modes[0].end)
    names = "lag", "sigma", "tau", "scale", "width"
    return {name: float(np.median(fit.parameters[name][within])) for name in names}


def _around(lag: float, cadence: float, lags: Range) -> Range:
    """True lags within a cadence of this one, so that the epochs do not always line up alike."""
    if not lags[0] < lag < lags[1]:
        raise InputError(f"the true lag {lag} lies outside the range {lags}; change either")
    jitter = min(cadence, lag - lags[0], lags[1] - lag, lag / 2 if lag > 0 else math.inf)
    return lag - jitter, lag + jitter


def _summary(rows: dict[tuple[str, Method], list[list[Any]]]) -> pd.DataFrame:
    tables = {
        (name, method): pd.DataFrame(found, columns=columns(method)).sort_values("realization")
        for (name, method), found in rows.items()
    }
    notes = pd.concat(table.note for table in tables.values())
    for note, count in notes[notes != ""].value_counts().items():
        warn(f"in {count} realizations, {note}", stacklevel=3)
    estimates = pd.concat(
        store.long_form(table, name).replace({"estimator": {"own": method.name}})
        for (name, method), table in tables.items()
    )
    return summarise(estimates).drop(columns="object")


def calibrate(
    continuum: Curve,
    line: Curve,
    *,
    systematics: str | Sequence[str] = "baseline",
    estimators: Mapping[str, Callable[..., Any]] | None = None,
    model: Model | str = "flexible",
    realizations: int = 200,
    true_lag: float | None = None,
    width: float | None = None,
    lags: Range | None = None,
    step: float | None = None,
    draws: int = 1000,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Test each estimator's error bar on simulations of your own curves.

    Each simulated continuum passes through yours. It and its echo are observed at your epochs
    with your errors, and measured as :func:`measure` would. The DRW, the response and the lag come
    from a robust fit of your pair, and the true lag varies by one cadence either way.

    Args:
        continuum: The driving light curve.
        line: Its echo.
        systematics: Names of experiments, from ``rmlib reproduce --list``.
        estimators: Your own tools by name, to test instead of ours. Each is a function of two
            curves that returns anything with a ``lag``, a ``low`` and a ``high``. An exception
            costs that realization only, and counts as ``failed``.
        model: The one that gives the mean lag, in the rows called ``flexible``. Parts of your own
            are sent to the workers.
        realizations: Simulated pairs for each.
        true_lag: The lag to inject, in days, instead of the fitted one.
        width: The width of the top-hat, in days, instead of the fitted one.
        lags: As for :func:`iccf`. So too ``step`` and ``draws``.
        seed: Fixes the result, whatever the workers.
        jobs: Local workers; by default, one for each core.
        scheduler: The address of a Dask scheduler to use instead.
        progress: Show a progress bar on a terminal.

    Returns:
        A row for each systematic (``experiment``) and ``estimator``. It has ``bias``,
        ``sigma_obs``, ``sigma_est``, ``eta``, ``coverage``, the bootstrap ``_error`` of each, and
        the counts ``realizations`` and ``failed``. ``attrs`` holds the simulated model.
    """
    true_lag = in_days(true_lag)
    width = in_days(width)
    step = in_days(step)
    continuum, line, lags = pair = calibrated_pair(continuum, line, lags)
    names = [systematics] if isinstance(systematics, str) else list(dict.fromkeys(systematics))
    for name in names or [""]:
        check_choice("systematic", name, SYSTEMATICS)
    check_count("realizations", realizations, 2, 1_000_000)
    if estimators is not None and not (
        isinstance(estimators, Mapping) and estimators and all(map(callable, estimators.values()))
    ):
        raise InputError('give estimators as {"name": function}, each a function of two curves')
    own: list[Method] = [Own(str(name), function) for name, function in (estimators or {}).items()]
    if len({method.name for method in own}) < len(own):
        raise InputError("two estimators have one name, as text; give each its own")
    recommended = as_model(model)
    check_draws(draws)
    check_seed(seed)
    if width is not None:
        check_positive(width=width)
    step = default_step(continuum, line, lags) if step is None else step
    lag_grid(lags, step)

    truth = _fitted(pair, seed)
    lag = truth.pop("lag")
    lag = lag if true_lag is None else true_lag
    truth["width"] = width or truth["width"]
    campaign = Campaign(
        "own curves",
        continuum,
        continuum,
        line,
        true_lags=_around(lag, continuum.cadence, lags),
        lags=lags,
        step=step,
        template=None,
        **truth,
    )

    todo = []
    for name in names:
        trial = _trial(SYSTEMATICS[name], campaign, seed)
        for method in own or _methods(SYSTEMATICS[name], draws, recommended):
            todo += runner.tasks((name, method), trial, method, range(realizations))
    rows: dict[tuple[str, Method], list[list[Any]]] = {task.destination: [] for task in todo}
    for key, finished in runner.perform(todo, jobs, scheduler, progress):
        rows[key] += finished
    summary = _summary(rows)
    summary.attrs = truth | {"true_lag": lag, "lags": lags}
    return summary
