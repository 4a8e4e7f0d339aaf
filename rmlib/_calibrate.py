"""The paper's experiment, on a user's own light curves."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ._basics import Range, check_seed, generator, in_days
from ._cleaning import calibrated_pair
from ._correlation.iccf import check_draws, lag_grid
from ._curves import Pair, check_pair, default_step
from ._fitting import Effort, Problem
from ._io import Curve, as_curve
from ._model import MODELS, Model, as_model
from ._problems import InputError, check_choice, check_count, check_positive
from ._simulation.campaign import Campaign
from ._simulation.processes import Constrained, Unconstrained, Window
from ._simulation.scenario import scenario_of
from ._simulation.simulate import simulate
from ._simulation.transfer import TopHat
from ._trials import runner
from ._trials.experiment import Experiment, Trial
from ._trials.methods import Correlate, Fit, Method, built_in, chosen
from ._trials.statistics import summarise
from .paper import _datasets as datasets
from .paper._table import GROUPS, MAIN, REALISTIC, RESPONSES

SYSTEMATICS = {
    experiment.name: experiment
    for group in (GROUPS["tables"], GROUPS["text"], GROUPS["extensions"], RESPONSES, REALISTIC)
    for experiment in group
    if not experiment.name.startswith("kepler-further")
}


def _methods(experiment: Experiment, draws: int, model: Model) -> dict[str, Method]:
    """The experiment's methods with all three models, and tau free as in ``rmlib lag``."""
    found: dict[str, Method] = {}
    for method in experiment.methods:
        if isinstance(method, Correlate):
            found["centroid"] = found["peak"] = replace(method, draws=draws)
        elif isinstance(method, Fit) and method.name == "posterior":
            free = replace(method, tau=None if method.tau == 1 else method.tau)
            found["posterior"] = free
            found["robust"] = replace(free, name="robust", model="robust")
            flexible = replace(free, name="flexible", model=model, effective_samples=200)
            found["flexible"] = found["median"] = flexible
    return found


def _experiments(systematics: Any) -> list[Experiment]:
    """One for each name and each list of objects, and one for the loose objects together."""
    given = list(systematics) if isinstance(systematics, list | tuple) else [systematics]
    loose = [each for each in given if not isinstance(each, str | list | tuple)]
    given = [each for each in given if isinstance(each, str | list | tuple)]
    found = []
    for each in [*given, loose] if loose or not given else given:
        if isinstance(each, str):
            check_choice("systematic", each, SYSTEMATICS)
            found.append(SYSTEMATICS[each])
        else:
            scenario = scenario_of(each, TopHat(), Constrained())
            name = ", ".join(getattr(flaw, "__name__", None) or repr(flaw) for flaw in each)
            found.append(Experiment(name or "baseline", "", {"": scenario}, MAIN))
    return found


def _trial(
    experiment: Experiment, campaign: Campaign, seed: int, transfer: Any, process: Any
) -> Trial:
    model, scenario = next(iter(experiment.scenarios.items()))
    if "width" in experiment.changes.get(model, {}):
        campaign = replace(campaign, width=campaign.observed.span / 10)
    if experiment in RESPONSES + REALISTIC and isinstance(scenario.source, Unconstrained):
        scenario = replace(scenario, source=Constrained())
    scenario = scenario_of(
        scenario.distortions, transfer or scenario.transfer, process or scenario.source
    )
    source = scenario.source
    if isinstance(source, Window):
        template = datasets.load(datasets.KEPLER, stand_in=False)
        if source.begins(template, 0) + campaign.observed.span > template.time[-1]:
            raise InputError(f"your curves outlast {experiment.name}; try kepler-process-8")
        campaign = replace(campaign, template=template)
    return Trial("calibrate", scenario, campaign, seed)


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


def calibrate(
    continuum: Curve,
    line: Curve = None,
    *,
    systematics: Any = "baseline",
    transfer: Any = None,
    process: Any = None,
    estimators: Any = None,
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

    A *plan* is a curve whose fluxes are all equal. It gives only the epochs and the errors, so it
    needs a ``process`` and a ``true_lag``.

    Args:
        continuum: The driving light curve, or a plan.
        line: Its echo. A plan needs none, if both curves have the same epochs and errors.
        systematics: Names from ``rmlib reproduce --list``, each of which is an experiment; or
            objects as for :func:`simulate`, which act together in one. So does each inner list.
        transfer: As for :func:`simulate`, in place of each experiment's own. So too ``process``.
        estimators: Names as for ``paper.run``, or your own tools as ``{"name": function}``. Each
            function takes two curves, and returns anything with a ``lag``, a ``low`` and a
            ``high``. An exception costs that realization only, and counts as ``failed``.
        model: The one behind the rows called ``median`` and ``flexible``, which are the median
            and the mean lag. Parts of your own are sent to the workers.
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
    experiments = _experiments(systematics)
    check_count("realizations", realizations, 2, 1_000_000)
    recommended = as_model(model)
    check_draws(draws)
    check_seed(seed)
    if width is not None:
        check_positive(width=width)
    continuum = as_curve(continuum)
    if np.ptp(continuum.flux):
        if line is None:
            raise InputError(f"{continuum.name} has fluxes, so it is no plan; give its line too")
        continuum, line, lags = pair = calibrated_pair(continuum, line, lags)
        truth = _fitted(pair, seed)
    elif process is None or true_lag is None:
        raise InputError(
            f"{continuum.name} does not vary, so it is a plan; give a true_lag, and a process such "
            "as processes.drw(sigma, tau)"
        )
    else:
        line = continuum if line is None else as_curve(line).aligned(continuum)
        made = simulate(continuum, line=line, lag=true_lag, process=process, seed=seed)
        lags = check_pair(made.continuum, made.line, lags).lags
        truth = {"lag": true_lag, "sigma": 1, "tau": continuum.span / 5, "scale": 1}
        truth["width"] = max(abs(true_lag) / 2, continuum.cadence)
    step = default_step(continuum, line, lags) if step is None else step
    lag_grid(lags, step)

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

    cases = {}
    for experiment in experiments:
        wanted = _methods(experiment, draws, recommended)
        if estimators is not None:
            wanted = chosen(estimators, built_in(None, draws, recommended))
        cases[experiment.name] = _trial(experiment, campaign, seed, transfer, process), wanted
    found = runner.estimates_of(cases, realizations, jobs, scheduler, progress)
    summary = summarise(found).drop(columns="object")
    summary.attrs = truth | {"true_lag": lag, "lags": lags}
    return summary
