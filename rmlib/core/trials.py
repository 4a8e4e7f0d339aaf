"""Test estimators on simulated pairs, and score them.

A *trial* makes pairs, and a *method* turns a pair into one row of numbers. A row has ``NAME``,
``NAME_low`` and ``NAME_high`` for each estimator, and then diagnostics.
"""

import math
import time
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from ..base.checks import Array, InputError, Rng, check_choice, collecting, generator, quietly, warn
from ..base.workers import Workers
from .curves import LightCurve
from .estimate import Estimate, lag_columns, lag_values
from .fit import MOST_STEPS, Effort, Problem
from .iccf import iccf
from .model import Model, as_model
from .pair import Campaign, check_pair
from .simulation import Scenario, Simulation

OWN = "own"  # the columns of a user's estimator, whose name could be that of another column


class Method:
    """Any way to measure a simulated pair.

    Attributes:
        name: Names its file of rows.
    """

    name: str

    @property
    def stream(self) -> str:
        """Seeds its random numbers. That of the standard model is as in the stored rows."""
        return "posterior" if self.name == "standard" else self.name

    @property
    def columns(self) -> list[str]:
        return lag_columns(self.name)

    def settings(self) -> dict[str, Any]:
        """All that its rows depend on, as plain values."""
        return {"method": repr(self)}

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        raise NotImplementedError


def observed(pair: Simulation, detrend: int = 0) -> tuple[LightCurve, LightCurve]:
    """The pair's curves without their labels, since simulated telescopes need no calibration."""
    continuum, line = (
        c.detrended(int(detrend)) if detrend else c for c in (pair.continuum, pair.line)
    )
    return continuum.unlabelled(), line.unlabelled()


@dataclass(frozen=True)
class Fit(Method):
    """The mean lag of a model. ``tau``, ``width`` and ``scale`` fix a parameter at that multiple of
    its true value, and ``detrend`` subtracts a straight line."""

    name: str = "standard"
    model: Model | str = "standard"
    tau: float | None = 1
    width: float | None = None
    scale: float | None = None
    trend: tuple[int, int] = (0, 0)
    detrend: bool = False
    effective_samples: int = 300
    held: ClassVar[dict[str, float]] = {}

    @property
    def columns(self) -> list[str]:
        return [*lag_columns(self.name), "effective_samples"]

    def fixed(self, campaign: Campaign) -> dict[str, float]:
        factors = {"tau": self.tau, "width": self.width, "scale": self.scale}
        return {name: f * getattr(campaign, name) for name, f in factors.items() if f} | self.held

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        checked = check_pair(*observed(pair, self.detrend), campaign.lags)
        problem = Problem(as_model(self.model), checked, self.fixed(campaign), trend=self.trend)
        chain = problem.chain(Effort(self.effective_samples, MOST_STEPS), rng)
        if chain.effective < self.effective_samples:
            warn(f"the {problem.model.name} posterior has not converged")
        lags = Estimate(problem.prior.points(chain.z)["lag"].ravel())
        return [*lag_values(lags), int(chain.effective)]


@dataclass(frozen=True)
class ScaledFit(Fit):
    """The robust model without its background, which leaves the free error scales."""

    model: str = "robust"
    held: ClassVar[dict[str, float]] = {"background_sigma": 0, "background_tau": 1}


@dataclass(frozen=True)
class Correlate(Method):
    """``iccf``, on the campaign's grid of lags."""

    draws: int = 8000
    resampling: str = "FR/RSS"
    detrend: int = False  # the degree, or True for a straight line
    keep_clipped: bool = False
    name = "iccf"

    @property
    def columns(self) -> list[str]:
        return [*lag_columns("centroid", "peak"), "failed_draws", "clipped_draws"]

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        how: Any = {"resampling": self.resampling, "keep_clipped": self.keep_clipped, "seed": rng}
        curves = observed(pair, self.detrend)
        found = iccf(*curves, lags=campaign.lags, step=campaign.step, draws=self.draws, **how)
        return [*lag_values(found.centroid, found.peak), found.failed, found.clipped]


@dataclass(frozen=True, eq=False)
class Own(Method):
    """A user's function from two curves to anything with ``lag``, ``low`` and ``high``."""

    name: str
    function: Callable[..., Any]

    @property
    def columns(self) -> list[str]:
        return lag_columns(OWN)

    def __call__(self, pair: Simulation, campaign: Campaign, rng: Rng) -> list[float]:
        try:
            lag, low, high = values = lag_values(self.function(pair.continuum, pair.line))
        except SystemExit as ending:  # as a script that was never meant to be called may
            raise ValueError(f"{self.name} called sys.exit({ending.code})") from None
        if not np.isfinite(values).all():
            raise ValueError(f"{self.name} gave no finite lag and interval")
        if not low <= lag <= high:
            raise ValueError(f"{self.name} must give the interval's ends, with low <= lag <= high")
        return values


def methods_for(estimators: Any, built_in: Mapping[str, Method]) -> dict[str, Method]:
    """The method behind each estimator, from names, functions, and mappings of names to those."""
    named: list[tuple[str, Method]] = []
    for each in estimators if isinstance(estimators, list | tuple) else [estimators]:
        if isinstance(each, str):
            check_choice("estimator", each, built_in)
            named.append((each, built_in[each]))
            continue
        own = each if isinstance(each, Mapping) else {getattr(each, "__name__", OWN): each}
        if not all(map(callable, own.values())):
            raise InputError('give estimators as {"name": function}, each of two curves')
        named += [(str(name), Own(str(name), function)) for name, function in own.items()]
    if not named:
        raise InputError('there are no estimators; give names, or {"name": function}')
    for name, count in Counter(name for name, _ in dict.fromkeys(named)).items():
        if count > 1:
            raise InputError(f"two estimators have one name, {name}; give each its own")
    return dict(named)


STATISTICS = ["bias", "sigma_obs", "sigma_est", "eta", "coverage"]
KEYS = ["experiment", "object", "estimator"]
_A_TASK = 5  # realizations: enough to hide the cost of sending, and few enough to lose little


class Trial(NamedTuple):
    """An experiment on one object: all that a worker needs to make any of its realizations."""

    key: str
    scenario: Scenario
    campaign: Campaign
    seed: int

    def _rng(self, realization: int, purpose: str) -> Rng:
        """A stream of its own, so that no result depends on order or on the number of workers."""
        names = (zlib.crc32(name.encode()) for name in (self.key, self.campaign.name, purpose))
        return generator(np.random.SeedSequence(self.seed, spawn_key=(*names, realization)))

    def pair(self, realization: int) -> Simulation:
        """Simulate one of the study's own pairs."""
        return self.scenario.simulate(self.campaign, self._rng(realization, "pair"))

    def row(self, method: Method, realization: int) -> dict[str, Any]:
        """Measure one realization. A failure gives a row too, which holds the reason."""
        began = time.thread_time()
        lag = math.nan
        values = [math.nan] * len(method.columns)
        with collecting() as caught:
            try:
                pair = self.pair(realization)
                lag = pair.lag
                values = method(pair, self.campaign, self._rng(realization, method.stream))
                notes = [note.text.partition(":")[0] for note in caught]  # without the details
            except Exception as problem:
                notes = [f"{type(problem).__name__}: {problem}"]
        numbers = zip(["true_lag", *method.columns], [lag, *values], strict=True)
        return {
            "object": self.campaign.name,
            "realization": realization,
            **{name: round(value, 4) for name, value in numbers},
            "cpu_ms": round(1000 * (time.thread_time() - began)),
            "note": "; ".join(dict.fromkeys(notes)),
        }


@dataclass(frozen=True, eq=False)
class Job:
    """One method on the first so many pairs of a trial, under the name of its experiment."""

    experiment: str
    trial: Trial
    method: Method
    pairs: int
    estimators: tuple[str, ...] | None = None  # those of the method that are wanted; or all

    def estimates(self, rows: pd.DataFrame) -> pd.DataFrame:
        table = long_form(rows, self.experiment).replace({"estimator": {OWN: self.method.name}})
        return table if self.estimators is None else table[table.estimator.isin(self.estimators)]


class Store:
    """Keeps the rows of jobs as they finish. This one is in memory, and the paper's is on disk."""

    def __init__(self) -> None:
        self._rows: dict[Job, list[dict[str, Any]]] = defaultdict(list)

    def add(self, job: Job, rows: list[dict[str, Any]]) -> None:
        self._rows[job] += rows

    def rows(self, job: Job) -> pd.DataFrame:
        return pd.DataFrame(self._rows[job] or {"realization": []}).sort_values("realization")


def _rows(task: tuple[Job, Sequence[int]]) -> list[dict[str, Any]]:
    job, realizations = task
    return [job.trial.row(job.method, n) for n in realizations]


def run_jobs(jobs: Sequence[Job], workers: Workers, store: Store | None = None) -> pd.DataFrame:
    """Compute every row that the store lacks. This is the one way in which experiments are run.

    Returns:
        The rows of all the jobs, in the form of ``long_form``.
    """
    store = store or Store()
    tasks = []
    for job in jobs:
        lacking = sorted(set(range(job.pairs)) - set(store.rows(job).realization))
        tasks += [(job, lacking[n : n + _A_TASK]) for n in range(0, len(lacking), _A_TASK)]
    for trial in {id(job.trial): job.trial for job, _ in tasks}.values():
        trial.pair(0)  # What cannot be simulated is one error, and comes now.
    notes: Counter[str] = Counter()
    with closing(workers.as_finished(_rows, tasks)) as finished:
        for (job, _), rows in finished:
            store.add(job, rows)
            notes.update(row["note"] for row in rows if row["note"])
    for note, count in notes.most_common():
        warn(f"in {count} realizations, {note}", stacklevel=3)
    return pd.concat([job.estimates(store.rows(job)) for job in jobs], ignore_index=True)


def jobs_for(experiment: str, trial: Trial, methods: Mapping[str, Method], pairs: int) -> list[Job]:
    """A job for each method that these estimators need, which gives those estimators alone."""
    jobs = []
    for method in dict.fromkeys(methods.values()):
        names = tuple(name for name, its in methods.items() if its == method)
        jobs.append(Job(experiment, trial, method, pairs, names))
    return jobs


def long_form(table: pd.DataFrame, experiment: str) -> pd.DataFrame:
    """One row for each estimate: its ``KEYS`` and realization, true_lag, lag, low and high.

    An estimator that does not claim the mean lag has its own truth, in the column true_NAME.
    """
    names = [column.removesuffix("_low") for column in table if column.endswith("_low")]
    return pd.concat(
        table[["object", "realization"]].assign(
            true_lag=table.get(f"true_{name}", table.true_lag),
            experiment=experiment,
            estimator=name,
            lag=table[name],
            low=table[f"{name}_low"],
            high=table[f"{name}_high"],
        )
        for name in names
    )


def _statistics(miss: Array, sigma: Array, covered: Array) -> Array:
    low, bias, high = np.percentile(miss, [16, 50, 84], axis=-1)
    observed = (high - low) / 2
    estimated = sigma.mean(axis=-1)
    eta = estimated / np.where(observed > 0, observed, np.nan)
    return np.array([bias, observed, estimated, eta, covered.mean(axis=-1)])


def describe(rows: pd.DataFrame) -> dict[str, float]:
    """Statistics of rows with true_lag, lag, low and high. Rows without a lag count as failed."""
    truth, lag, low, high = rows[["true_lag", "lag", "low", "high"]].dropna().to_numpy(float).T
    values = errors = np.full(len(STATISTICS), np.nan)
    if truth.size:
        sample = np.array([lag - truth, (high - low) / 2, (low <= truth) & (truth <= high)])
        picks = np.random.default_rng(0).integers(truth.size, size=(1000, truth.size))
        values = _statistics(*sample)
        if truth.size > 1:
            # Percentiles, since a small resample can have almost no scatter and so a huge eta.
            with quietly():
                ends = np.nanpercentile(_statistics(*sample[:, picks]), [16, 84], axis=1)
            errors = (ends[1] - ends[0]) / 2
            # If every interval holds the truth, or none does, every resample agrees with that.
            coverage = STATISTICS.index("coverage")
            errors[coverage] = errors[coverage] or 1 / (truth.size + 1)
    return {
        **dict(zip(STATISTICS, values, strict=True)),
        **{f"{name}_error": error for name, error in zip(STATISTICS, errors, strict=True)},
        "realizations": len(rows),
        "failed": len(rows) - truth.size,
    }


def score(pairs: Sequence[Any], fits: Sequence[Any]) -> pd.Series:
    """The paper's statistics, each with its bootstrap ``_error``, for simulations and their fits.

    ``bias`` is the median of the fitted less the true lag, and ``sigma_obs`` half its 16-84 range.
    ``sigma_est`` is the mean quoted error, ``eta`` is ``sigma_est / sigma_obs``, and ``coverage``
    is the share of intervals that hold the truth.

    Args:
        pairs: Anything with the true ``lag``, such as the results of :func:`rmlib.simulate`.
        fits: For each, anything with a ``lag``, a ``low`` and a ``high``; or None for a failure.

    Returns:
        A Series of those statistics, of which the first three are in days.
    """
    rows = [[pair.lag, *lag_values(fit)] for pair, fit in zip(pairs, fits, strict=True)]
    return pd.Series(describe(pd.DataFrame(rows, columns=["true_lag", "lag", "low", "high"])))


def summarise(estimates: pd.DataFrame) -> pd.DataFrame:
    """The statistics of :func:`score` for each experiment, object and estimator of a table.

    Args:
        estimates: A table like that of ``Results.estimates``.

    Returns:
        A DataFrame with a row for each.
    """
    groups = estimates.groupby(KEYS, sort=False)
    return pd.DataFrame(dict(zip(KEYS, key, strict=True)) | describe(rows) for key, rows in groups)


@dataclass(frozen=True)
class Experiment:
    """How to make pairs for some objects, and the methods to try on them.

    Attributes:
        name: Its key in tables and on the command line.
        title: Its name in the book.
        scenarios: The scenario of each object.
        methods: What measures each pair.
        changes: For each object, the fields of its campaign that differ here.
        pairs: Another experiment whose random numbers, and so whose pairs, this one shares.
        most: A cap on the realizations of a costly side test.
    """

    name: str
    title: str
    scenarios: Mapping[str, Scenario]
    methods: tuple[Method, ...]
    changes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    pairs: str | None = None
    most: int | None = None

    def trial(self, campaign: Campaign, seed: int) -> "Trial":
        changed = replace(campaign, **self.changes.get(campaign.name, {}))
        return Trial(self.pairs or self.name, self.scenarios[campaign.name], changed, seed)
