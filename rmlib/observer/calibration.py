"""The paper's experiment, on a user's own light curves."""

import itertools
import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..base.checks import (
    Array,
    InputError,
    Range,
    Rng,
    check_choice,
    check_count,
    check_seed,
    generator,
    in_days,
)
from ..base.workers import Workers
from ..core.curves import LightCurve
from ..core.drw import DRW
from ..core.estimate import with_error
from ..core.iccf import Draws, checked_step
from ..core.likelihood import Degrees
from ..core.model import Model, points_of, values_of
from ..core.pair import Campaign, Pair, check_pair, same_nights
from ..core.part import AnyResponse, Points, Values
from ..core.simulation import (
    Scenario,
    Simulation,
    campaign_of,
    checked_width,
    scenario_of,
    walk_of,
)
from ..core.trials import (
    Correlate,
    Experiment,
    Fit,
    Method,
    Own,
    Trial,
    jobs_for,
    methods_for,
    run_jobs,
    summarise,
)
from ..echo.covariance import BACKGROUND, DRIVEN, NOISE, covariance
from ..echo.fit import model_of
from ..echo.measurement import Measurement, measure
from ..echo.posterior import Posterior
from ..echo.result import LAGS
from ..echo.solver import Epochs, Process, conditional_draws, smoothed
from ..echo.telescopes import on_one_scale
from ..fast.semiseparable import Covariance
from ..io.reader import Curve, as_curve
from ..paper import datasets
from ..paper.experiments import GROUPS, MAIN, REALISTIC, RESPONSES
from ..paper.objects import DESIGNS
from ..paper.rivals import built_in
from ..processes import Constrained, Source, Unconstrained, Window
from ..systematics import Systematic, Track
from ..transfer import TopHat, Transfer

SYSTEMATICS = {
    experiment.name: experiment
    for group in (GROUPS["tables"], GROUPS["text"], GROUPS["extensions"], RESPONSES, REALISTIC)
    for experiment in group
    if not experiment.name.startswith("kepler-further")
}

_ESTIMATORS = "median", "mean", "centroid", "peak", "standard"  # as in a measurement
_SAMPLES = 1000  # of the posterior, which are sent to the workers
_DELAYS = 4000  # at which a fitted response is tabulated ...
_LOST = 1e-3  # ... until this share of its area is left


def _shape(response: AnyResponse, p: Values, span: float) -> Transfer:
    """One sample's response, as a transfer function."""
    columns = {name: value[:, None] for name, value in p.items()}
    edges = response.start(p) + np.append(0, np.geomspace(1e-6, 10, _DELAYS) * span)
    area = np.maximum.accumulate(response.cumulative(columns, edges)[0])
    end = np.searchsorted(area, 1 - _LOST) + 1
    shape = ((edges[1:] + edges[:-1]) / 2)[:end], np.diff(area)[:end]
    return lambda lag, width: shape


def _fitted_errors(terms: Covariance, shared: float) -> Systematic:
    """Gives both curves new errors like a sample's. ``shared`` correlates the errors."""

    def add(continuum: Track, line: Track, campaign: Campaign, rng: Rng) -> None:
        nearest, together = same_nights(campaign.continuum, campaign.line)
        common = together * shared / math.sqrt(1 - shared**2)
        normals = continuum.noise / continuum.error, line.noise / line.error
        own = np.split(terms.noise(0, [continuum.error, line.error]), [continuum.time.size])
        continuum.noise = np.sqrt(own[0]) * normals[0]
        line.noise = np.sqrt(own[1]) * (normals[1] + common * normals[0][nearest])
        for n, track in enumerate([continuum, line]):
            slow = Process(terms, 0, [Epochs(n, track.time - track.time[0], (NOISE,))])
            track.signal += slow.draw(1e-6 * own[n], rng.normal(size=(track.time.size, 1)))[:, 0]

    return add


@dataclass(frozen=True, eq=False)
class Fitted(Scenario):
    """Each pair is made from one sample of a fit, and has that sample's own true lags.

    The driver and the backgrounds are drawn together, given both real curves, so that a pair is as
    hard to measure as the real one. The scenario's distortions are added on top. Its source
    replaces the sample's driver, unless it is the default. So do these, if they are given:

    Attributes:
        shape: The transfer function.
        true_lags: The range of the mean lag.
        width: The response's width.
    """

    _: KW_ONLY
    model: Model
    trend: Degrees
    points: Points
    shared: float
    shape: Transfer | None
    true_lags: Range | None
    width: float | None

    def _as_asked(self, p: dict[str, Array], rng: Rng) -> dict[str, Array]:
        response = self.model.response
        if self.shape:  # Another shape goes where the fit is surest that the echo lies.
            p["lag"] = response._quantile(p, 0.5)
        if self.true_lags:
            lag = rng.uniform(*self.true_lags, 1)
            if lag > 0 and p["lag"] > 0:  # A larger region has the same shape.
                times = [each.name for each in response.parameters if each.unit == "d"]
                p |= {name: p[name] * lag / p["lag"] for name in times}
            p["lag"] = lag
        return p | ({"width": np.array([self.width])} if self.width else {})

    def simulate(self, campaign: Campaign, rng: Rng) -> Simulation:
        sample = rng.choice(self.points, (1, 1))
        curves = campaign.continuum, campaign.line
        backgrounds: list[Array] = []

        def source(campaign: Campaign, grid: Array, rng: Rng) -> Array:
            wanted = [Epochs(n, curve.time, (BACKGROUND,)) for n, curve in enumerate(curves)]
            wanted.append(Epochs(0, grid, (DRIVEN,)))
            *slow, driver = conditional_draws(self.model, curves, sample, wanted, self.trend, rng)
            backgrounds.extend(draws[0] for draws in slow)
            if self.source != Constrained():
                return self.source(campaign, grid, rng)
            return driver[0] + backgrounds[0].mean()

        def add_backgrounds(continuum: Track, line: Track, campaign: Campaign, rng: Rng) -> None:
            for track, background in zip((continuum, line), backgrounds, strict=True):
                track.signal += background - background.mean()

        errors = _fitted_errors(covariance(*smoothed(self.model, sample)), self.shared)
        p = self._as_asked(values_of(sample[0]), rng)
        shape = self.shape or _shape(self.model.response, p, curves[0].span)
        scenario = Scenario((add_backgrounds, errors, *self.distortions), source, shape)
        own: dict[str, Any] = {k: p[k].item() for k in ("sigma", "tau", "scale", "width") if k in p}
        lag = p["lag"].item()
        return scenario.simulate(replace(campaign, true_lags=(lag, lag), **own), rng)


def _experiments(systematics: Any) -> list[Experiment]:
    """One for each name and each list of objects, and one for the loose objects together."""
    given = list(systematics) if isinstance(systematics, list | tuple) else [systematics]
    loose = [each for each in given if not isinstance(each, str | list | tuple)]
    given = [each for each in given if isinstance(each, str | list | tuple)]
    found: dict[str, Experiment] = {}
    for each in [*given, loose] if loose or not given else given:
        if isinstance(each, str) or not each:
            name = str(each or "baseline")
            check_choice("systematic", name, SYSTEMATICS)
            found[name] = SYSTEMATICS[name]
            continue
        scenario = scenario_of(each, TopHat(), Constrained())
        title = ", ".join(getattr(flaw, "__name__", None) or repr(flaw) for flaw in each)
        names = (f"{title} ({n})" if n > 1 else title for n in itertools.count(1))
        name = next(name for name in names if name not in found and name not in SYSTEMATICS)
        found[name] = Experiment(name, "", {"": scenario}, MAIN)
    return list(found.values())


def _methods(
    experiment: Experiment, estimators: Any, draws: int, model: Model, trend: Degrees
) -> dict[str, Method]:
    """The estimators as ``measure`` runs them, but for any change that the experiment makes."""
    fit = Fit(tau=None, trend=trend)
    iccf = Correlate(draws, detrend=max(trend))
    usual = built_in(fit, iccf, model)
    for its in experiment.methods:
        if isinstance(its, Fit) and its.name == "standard":
            tau = None if its.tau == 1 else its.tau
            fit = replace(fit, tau=tau, width=its.width, scale=its.scale, detrend=its.detrend)
        elif isinstance(its, Correlate):
            iccf = replace(its, draws=draws, detrend=its.detrend or iccf.detrend)
    ours = built_in(fit, iccf, model)
    changed = [name for name in ours if ours[name] != usual[name]]
    if estimators is None:
        return {name: ours[name] for name in _ESTIMATORS if name in changed or not changed}
    wanted = methods_for(estimators, ours)
    for name, method in wanted.items() if changed else ():
        if name not in changed or method is not ours[name]:
            raise InputError(
                f"{experiment.name} changes how {', '.join(changed)} are run, and not {name}; ask "
                "for those, or run it apart"
            )
    return wanted


def _replacements(experiment: Experiment, span: float, **given: Any) -> dict[str, Any]:
    """The transfer, process and width that the experiment or the user gives."""
    name, scenario = next(iter(experiment.scenarios.items()))
    own: dict[str, Any] = {}
    if "width" in experiment.changes.get(name, {}):
        own = {"width": span / 10, "transfer": scenario.transfer}
    if scenario.transfer != TopHat():
        own["transfer"] = scenario.transfer
    # The made-up campaigns have a free walk only because they have no curve to pass through.
    made_up = name in DESIGNS and scenario.source == Unconstrained()
    if scenario.source != Constrained() and not made_up:
        own["process"] = scenario.source
    for key in own:
        if given[key] is not None:
            raise InputError(f"{experiment.name} has a {key} of its own; give it no other")
    return given | own


def _with_template(campaign: Campaign, source: Source, name: str) -> Campaign:
    if not isinstance(source, Window):
        return campaign
    template = datasets.load(datasets.KEPLER, stand_in=False)
    if source.begins(template, 0) + campaign.observed.span > template.time[-1]:
        raise InputError(f"your curves outlast {name}; try kepler-process-8")
    return replace(campaign, template=template)


def _around(lag: float, cadence: float, lags: Range) -> Range:
    """True lags within a cadence of this one, so that the epochs do not always line up alike."""
    if not lags[0] < lag < lags[1]:
        raise InputError(f"the true lag {lag} lies outside the range {lags}; change either")
    jitter = min(cadence, lag - lags[0], lags[1] - lag, lag / 2 if lag > 0 else math.inf)
    return lag - jitter, lag + jitter


def _of_a_plan(
    plan: LightCurve, line: LightCurve | None, process: Any, lag: float, lags: Range | None
) -> Campaign:
    scenario = scenario_of((), TopHat(), process)
    campaign = campaign_of(plan, walk_of(plan, scenario.source), line, lag, None, 1)
    made = scenario.simulate(campaign, generator(0))
    return replace(campaign, lags=check_pair(made.continuum, made.line, lags).lags)


def _of_a_fit(fit: Posterior, lags: Range | None) -> Campaign:
    """The epochs that were fitted, and the medians of the parameters."""
    continuum, line = fit.kept
    p = {name: float(np.median(samples)) for name, samples in fit.parameters.items()}
    walk = DRW(p["sigma"], p["tau"])
    campaign = campaign_of(continuum, walk, line, p["lag"], p.get("width"), p["scale"])
    return replace(campaign, lags=check_pair(continuum, line, lags or fit.lags).lags)


def _sampled(fit: Posterior) -> dict[str, Any]:
    """What a ``Fitted`` scenario takes from a fit."""
    points = generator(0).choice(points_of(fit.model, fit.parameters), _SAMPLES)
    shared = fit.shared_errors.value if fit.shared_errors else 0.0
    return {"model": fit.model, "trend": fit.trend, "points": points, "shared": shared}


def _summary(estimates: pd.DataFrame, found: Measurement | None) -> pd.DataFrame:
    """The statistics, with the median lag first in each experiment and the real errors beside."""
    summary = summarise(estimates).drop(columns="object")
    order = [summary.estimator != "median", pd.factorize(summary.experiment)[0]]
    summary = summary.iloc[np.lexsort(order)].reset_index(drop=True)
    lags = {name: lag for name, lag in (found.estimates if found else {}).items() if lag}
    real = summary.estimator.map({name: (lag.high - lag.low) / 2 for name, lag in lags.items()})
    keys = ["experiment", "estimator"]
    # A few simulations lose the echo, so the median error is the fair one to set beside the real.
    errors = estimates.assign(x=(estimates.high - estimates.low) / 2).groupby(keys).x
    simulated = errors.median()[list(zip(summary.experiment, summary.estimator, strict=True))]
    place = summary.columns.get_loc("coverage") + 1
    summary.insert(place, "real_error", real.astype(float))
    summary.insert(place, "simulated_error", simulated.to_numpy())
    return summary


def _sentence(row: Any) -> str:
    """What one row of the result says, for a referee."""
    name = LAGS.get(f"{row.estimator}_lag") or LAGS.get(row.estimator, row.estimator)
    real = f", against {row.real_error:.2g} d in the real data" if row.real_error > 0 else ""
    flaws = "" if row.experiment == "baseline" else f" with {row.experiment} added"
    return (
        f"The 68% error bar of the {name} held the truth in {100 * row.coverage:.0f} ± "
        f"{row.coverage_error:.0%} of {row.realizations - row.failed} simulations of this campaign"
        f"{flaws}, with a bias of {with_error(row.bias, row.bias_error)} d and a typical size of "
        f"{row.simulated_error:.2g} d{real}, although this cannot test a flaw that the model lacks."
    )


def calibrate(
    continuum: Curve,
    line: Curve = None,
    *,
    systematics: Any = "baseline",
    transfer: Any = None,
    process: Any = None,
    estimators: Any = None,
    model: Model | str | None = None,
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
    """Test each estimator's error bar on simulations of your own campaign.

    Each realization takes one sample of your flexible fit, with its response, its background and
    its errors, and is judged against that sample's own true lag. Its curves pass through
    yours, at your epochs and with new noise. So this cannot test a flaw that the model lacks,
    unless you add that flaw with ``systematics``.

    A *plan* is a curve whose fluxes are all equal. It gives only the epochs and the errors, so it
    needs a ``process`` and a ``true_lag``. Its echo is a top-hat.

    Args:
        continuum: A :class:`Measurement`; or the driving light curve, or a plan.
        line: Its echo. A plan needs none, if both curves have the same epochs and errors.
        systematics: Flaws to add: names from ``rmlib reproduce --list``, each of which is an
            experiment; or objects as for :func:`simulate`, which act together in one. So does each
            inner list.
        transfer: As for :func:`simulate`, in place of the fitted one. So too ``process``.
        estimators: Names as for ``paper.run``, or your own tools as ``{"name": function}``. Each
            function takes two curves, and returns anything with a ``lag``, a ``low`` and a
            ``high``. An exception costs that realization only, and counts as ``failed``. The median
            lag is judged against the true median, and all others against the true mean.
        model: The one that is fitted and simulated, and that gives the median and the mean lag. By
            default it is the measurement's, or the flexible one.
        realizations: Simulated pairs for each experiment.
        true_lag: The mean lag to inject in days, to which the fitted response is stretched. It
            varies by one cadence either way.
        width: The response's width in days, instead of the fitted one.
        lags: As for :func:`iccf`. So too ``step`` and ``draws``.
        seed: Fixes the result, whatever the workers.
        jobs: Local workers; by default, one for each core.
        scheduler: The address of a Dask scheduler to use instead.
        progress: Show a progress bar on a terminal.

    Returns:
        A row for each ``experiment`` and ``estimator``. It has the ``coverage``, ``bias``,
        ``sigma_obs``, ``sigma_est`` and ``eta``, and the bootstrap ``_error`` of each. The median
        quoted error is the ``simulated_error``, beside the ``real_error`` of your own data.
        ``attrs`` holds the typical simulated model, and a ``summary`` of the first row in one
        sentence.
    """
    true_lag, width, step = in_days((true_lag, width, step))
    experiments = _experiments(systematics)
    check_count("realizations", realizations, 2, 1_000_000)
    Draws(draws)
    check_seed(seed)
    workers = Workers(jobs, scheduler, progress)
    workers.count()

    found = None
    if isinstance(continuum, Measurement):
        if line is not None:
            raise InputError("a measurement has its own line; give it no other")
        found = continuum
    elif np.ptp((continuum := as_curve(continuum)).flux):
        if line is None:
            raise InputError(f"{continuum.name} has fluxes, so it is no plan; give its line too")
        curves = on_one_scale(continuum), on_one_scale(as_curve(line))
        found = measure(*curves, lags=lags, step=step, model=model_of(model), seed=seed)
    elif process is None or true_lag is None:
        raise InputError(
            f"{continuum.name} does not vary, so it is a plan; give a true_lag, and a process such "
            "as processes.drw(sigma, tau)"
        )
    if found:
        campaign = _of_a_fit(found.flexible, lags)
    else:
        line = None if line is None else as_curve(line)
        campaign = _of_a_plan(as_curve(continuum), line, process, true_lag, lags)
    pair = Pair(campaign.continuum, campaign.line, campaign.lags)
    campaign = replace(campaign, name="own curves", step=checked_step(pair, step))
    if true_lag is not None:
        campaign = replace(campaign, true_lags=_around(true_lag, pair.continuum.cadence, pair.lags))
    if width is not None:
        campaign = replace(campaign, width=checked_width(width, *pair.curves))

    todo = []
    trend = found.flexible.trend if found else (0, 0)
    fitted_with = model_of(found.model if found and not model else model)
    for experiment in experiments:
        given = {"transfer": transfer, "process": process, "width": width}
        its = _replacements(experiment, campaign.observed.span, **given)
        flaws = next(iter(experiment.scenarios.values())).distortions
        scenario = scenario_of(flaws, its["transfer"] or TopHat(), its["process"] or Constrained())
        if found:
            true_lags = None if true_lag is None else campaign.true_lags
            asked = {"shape": its["transfer"], "true_lags": true_lags, "width": its["width"]}
            scenario = Fitted(
                scenario.distortions, scenario.source, **_sampled(found.flexible), **asked
            )
        sized = replace(campaign, width=its["width"] or campaign.width)
        sized = _with_template(sized, scenario.source, experiment.name)
        methods = _methods(experiment, estimators, draws, fitted_with, trend)
        trial = Trial("calibrate", scenario, sized, seed)
        todo += jobs_for(experiment.name, trial, methods, realizations)

    summary = _summary(run_jobs(todo, workers), found)
    own = {job.method.name for job in todo if isinstance(job.method, Own)}
    summary.loc[summary.estimator.isin(own), "real_error"] = math.nan
    typical = {name: getattr(campaign, name) for name in ("sigma", "tau", "scale", "width", "lags")}
    typical["true_lag"] = campaign.true_lags[0] if true_lag is None else true_lag
    summary.attrs = typical | {"summary": _sentence(summary.iloc[0])}
    return summary
