"""Every experiment, as one table."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from .. import processes, systematics, transfer
from ..base.checks import InputError, check_choice
from ..core.simulation import Scenario
from ..core.trials import Correlate, Experiment, Fit, Method, ScaledFit, Trial
from . import datasets, objects
from .objects import DESIGNS, TARGETS, Target
from .reconstruction import as_run
from .rivals import Discrete, Flexible

_ROBUST = Fit("robust", model="robust")
_FLEXIBLE = Flexible()
POLYNOMIAL = Fit("polynomial", trend=(0, 4))
MAIN = (Fit(), Correlate(), _ROBUST)
SIDE = (Fit(), Correlate(draws=1000))
BEYOND = (*SIDE, _ROBUST, POLYNOMIAL)


SEED = 2020
LONG_TAIL = 0.75
WINDOWED = [name for name, target in TARGETS.items() if target.windows]


def _broad(target: Target) -> dict[str, Any]:
    return {"lags": target.broad_lags}


def _wide(target: Target) -> dict[str, Any]:
    half = target.wide / 2
    low, high = target.lags
    return {"width": target.wide, "true_lags": (half, half + 2), "lags": (low, high + target.wide)}


def _window(target: Target) -> dict[str, Any]:
    return {"lags": target.window_lags}


def _row(
    name: str,
    title: str,
    scenario: Scenario | Callable[[Target], Scenario] = Scenario(),  # noqa: B008 (it is frozen)
    methods: tuple[Method, ...] = MAIN,
    changes: Callable[[Target], dict[str, Any]] = lambda target: {},
    names: Iterable[str] = TARGETS,
    **options: Any,
) -> Experiment:
    scenarios = {o: scenario(TARGETS[o]) if callable(scenario) else scenario for o in names}
    changed = {o: changes(TARGETS[o]) for o in scenarios}
    return Experiment(name, title, scenarios, methods, changed, **options)


def _flawed(name: str, title: str, *flaws: systematics.Systematic, **options: Any) -> Experiment:
    return _row(name, title, Scenario(flaws), **options)


def _shaped(name: str, title: str, shape: transfer.Transfer, **options: Any) -> Experiment:
    return _row(f"transfer-{name}", title, Scenario(transfer=shape), **options)


def _smoothed(days: int) -> Experiment:
    scenario = Scenario(source=processes.KeplerProcess(days))
    return _row(f"kepler-process-{days}", f"Kepler process, {days} d", scenario)


def _refit(name: str, title: str, method: Method, **options: Any) -> Experiment:
    """Another way to measure the baseline's own pairs."""
    return _row(name, title, methods=(method,), pairs="baseline", **options)


def _background(which: str, amplitude: float) -> Experiment:
    def scenario(target: Target) -> Scenario:
        seed = None if which == "random" else target.seeds["ab".index(which)]
        return Scenario((systematics.Background(amplitude, seed),))

    title = "Random background" if which == "random" else f"Fixed background {which}"
    name = f"background-{which}-{amplitude}"
    methods = (*MAIN, POLYNOMIAL) if which == "random" else MAIN
    return _row(name, f"{title}, {amplitude}", scenario, methods, _broad)


def _kepler_window(
    n: int, name: str, title: str, methods: Any, cut: Any = processes.Window
) -> Experiment:
    def scenario(target: Target) -> Scenario:
        return Scenario(source=cut(target.windows[n - 1]))

    pairs = f"kepler-observed-{n}"
    return _row(f"{name}-{n}", f"{title} {n}", scenario, methods, _window, WINDOWED, pairs=pairs)


def _further(n: int, name: str, methods: tuple[Method, ...]) -> Experiment:
    scenario = Scenario(source=processes.Window(number=n))
    pairs = f"kepler-further-{n}"
    title = f"Further Kepler window {n}"
    return _row(f"{name}-{n}", title, scenario, methods, _window, ["NGC 4593"], pairs=pairs)


_HALVED = systematics.WrongErrors(0.5)
_DETRENDED = (Fit(detrend=True), Correlate(1000, detrend=True))
_FRACTIONS = 0.1, 0.2, 0.4
_FREE_WALK = processes.Unconstrained()
FURTHER = range(1, 21)

TABLES = [
    _row("baseline", "Baseline", methods=(*MAIN, POLYNOMIAL)),
    _flawed("errors-overestimated", "Errors doubled", systematics.WrongErrors(2), pairs="baseline"),
    _flawed("errors-underestimated", "Errors halved", _HALVED, pairs="baseline"),
    *(_flawed(f"outliers-{f}", f"{f:.0%} outliers", systematics.Outliers(f)) for f in _FRACTIONS),
    _flawed("noise-same-sign", "Same-sign noise", systematics.SameSign()),
    _flawed("noise-matern", "Matérn noise", systematics.CorrelatedNoise()),
    _shaped("isosceles", "Isosceles triangle", transfer.Isosceles()),
    _shaped("forward", "Forward triangle", transfer.Forward()),
    _shaped("long-tail", "Long tail", transfer.LongTail(LONG_TAIL)),
    _shaped("double-exponential", "Double exponential", transfer.DoubleExponential()),
    _shaped("ring", "Edge-on ring", transfer.Ring()),
    *map(_smoothed, (2, 8, 30)),
    *(_background(which, size) for which in ("a", "b", "random") for size in (0.4, 0.7)),
    *(_kepler_window(n, "kepler-observed", "Kepler window", MAIN) for n in (1, 2, 3, 4)),
]
IN_THE_TEXT = [
    _refit("tau-long", "τ fixed 10 times too long", Fit(tau=10)),
    _refit("tau-short", "τ fixed 10 times too short", Fit(tau=0.1)),
    _refit("width-double", "Width fixed at twice", Fit(width=2)),
    _refit("width-half", "Width fixed at half", Fit(width=0.5)),
    _refit("scale-high", "Scale fixed 10% high", Fit(scale=1.1)),
    _refit("scale-low", "Scale fixed 10% low", Fit(scale=0.9)),
    _refit("fr-only", "FR alone", Correlate(1000, "FR")),
    _refit("rss-only", "RSS alone", Correlate(1000, "RSS")),
    _row("unconstrained", "Unconstrained", Scenario(source=_FREE_WALK), SIDE, _broad),
    _flawed("outliers-8-sigma", "10% outliers of 8σ", systematics.Outliers(0.1, 8), methods=SIDE),
    _shaped("wide-top-hat", "Wide top-hat", transfer.TopHat(), methods=SIDE, changes=_wide),
    _shaped(
        "wide-forward", "Wide forward triangle", transfer.Forward(), methods=SIDE, changes=_wide
    ),
    *(_kepler_window(n, "kepler-detrended", "Detrended window", _DETRENDED) for n in (1, 2, 3, 4)),
    *(
        _kepler_window(n, "kepler-flat", "Flattened window", SIDE[1:], processes.FlatWindow)
        for n in (1, 2, 3, 4)
    ),
    *(_further(n, "kepler-further", SIDE) for n in FURTHER),
    *(_further(n, "kepler-further-detrended", _DETRENDED[1:]) for n in FURTHER),
]
_extension = partial(_flawed, methods=BEYOND, changes=_broad, most=100)
_COMBINED = systematics.Background(0.4), systematics.Outliers(0.2), _HALVED
EXTENSIONS = [
    _extension("holiday", "Line stops responding", systematics.Holiday()),
    _extension("calibration-step", "Calibration step", systematics.CalibrationStep(0.5)),
    _extension("drifting-response", "Drifting responsivity", systematics.DriftingResponse(0.3)),
    _extension("wandering", "Rough background", systematics.WanderingBackground(0.4)),
    _extension("combined", "Background, outliers, halved errors", *_COMBINED),
]

PHYSICAL: dict[str, tuple[str, transfer.Transfer]] = {
    "disc": ("Thin disc", transfer.ThinDisc()),
    "shell": ("Thick shell", transfer.ThickShell()),
    "flat": ("Flat region", transfer.FlatRegion()),
    "two-peaks": ("Two peaks", transfer.TwoPeaks()),
}
_OURS = replace(_ROBUST, tau=None), replace(_FLEXIBLE, tau=None)
EVERY: tuple[Method, ...] = (Fit(tau=None), Correlate(1000), *_OURS)


def _made_up(name: str, title: str, shape: transfer.Transfer, *flaws: Any) -> Experiment:
    return Experiment(
        name, title, dict.fromkeys(DESIGNS, Scenario(flaws, _FREE_WALK, shape)), EVERY
    )


def _realistic(name: str, title: str, *flaws: Any, source: Any = _FREE_WALK) -> Experiment:
    """A thick shell's echo, with one more of the things that real campaigns have."""
    scenarios = dict.fromkeys(DESIGNS, Scenario(flaws, source, transfer.ThickShell()))
    return Experiment(name, title, scenarios, _OURS, most=100)


_BACKGROUNDS: Any = ("", ""), ("-background", ", background", systematics.Background(0.4))
RESPONSES = [
    _made_up(f"response-{name}{suffix}", title + words, shape, *flaws)
    for name, (title, shape) in PHYSICAL.items()
    for suffix, words, *flaws in _BACKGROUNDS
]
REALISTIC = [
    _realistic("smooth-driver", "Smooth driver", source=processes.Steepened(3)),
    _realistic("run-offsets", "An offset in each run", systematics.RunOffsets(1.5)),
    _realistic("shared-errors", "Errors shared by both curves", systematics.SharedErrors(1)),
    _realistic("saturation", "A line that saturates", systematics.Saturation(1.5)),
]
TOP_HATS = replace(
    _made_up("response-top-hat", "Top-hat", transfer.TopHat()), methods=_OURS, most=100
)


def _again(prefix: str, names: Iterable[str], method: Method, **changes: Any) -> list[Experiment]:
    """Another method on the pairs of these experiments."""
    known = {e.name: e for e in (*TABLES, *EXTENSIONS)}
    return [
        replace(e, name=f"{prefix}-{e.name}", methods=(method,), pairs=e.pairs or e.name, **changes)
        for e in map(known.__getitem__, names)
    ]


def _names(experiments: list[Experiment], start: str = "") -> list[str]:
    return [e.name for e in experiments if e.name.startswith(start)]


# Later estimators on the tables' own pairs. These stand apart, so that they can have fewer of them.
MEAN_LAGS = _again("flexible", _names(TABLES), _FLEXIBLE, most=60)
DISCRETE = _again("zdcf", _names(TABLES), Discrete(), most=100)

_RIVALRY = ["baseline", *_names(TABLES, "background-random"), *_names(EXTENSIONS)]
UNASSUMED = [
    *_again("scaled", _RIVALRY, ScaledFit("scaled", trend=(0, 4)), most=100),
    *_again("flexible", _names(EXTENSIONS), _FLEXIBLE, most=60),
]
_ONE_OF_EACH = "errors-under", "noise-matern", "transfer-long-tail", "background-random-0.4"


def _unconstrained(e: Experiment) -> Experiment:
    scenario = replace(e.scenarios["NGC 5548"], source=_FREE_WALK)
    return _row(f"unconstrained-{e.name}", f"{e.title}, free walk", scenario, SIDE, _broad, most=50)


# Only the paper's tables need its full number of realizations.
IN_THE_TEXT = [replace(e, most=100) for e in IN_THE_TEXT]
IN_THE_TEXT += [_unconstrained(e) for e in TABLES if e.name.startswith(_ONE_OF_EACH)]
GROUPS = {
    "tables": TABLES,
    "as-run": [as_run(experiment) for experiment in TABLES],
    "text": IN_THE_TEXT,
    "extensions": EXTENSIONS,
    "responses": [TOP_HATS, *RESPONSES],
    "realistic": REALISTIC,
    "flexible": MEAN_LAGS,
    "zdcf": DISCRETE,
    "unassumed": UNASSUMED,
}
EXPERIMENTS = {e.name: e for group in GROUPS.values() for e in group}


def select(names: Iterable[str]) -> list[Experiment]:
    """The experiments with these names or in these groups; all of them for no names."""
    chosen: dict[str, Experiment] = {}
    for name in names:
        if name not in EXPERIMENTS and name not in GROUPS:
            raise InputError(f"unknown experiment {name!r}; `rmlib reproduce --list` names them")
        chosen |= {e.name: e for e in GROUPS.get(name) or [EXPERIMENTS[name]]}
    return list((chosen or EXPERIMENTS).values())


def published() -> pd.DataFrame:
    """The paper's Tables 1 to 4, to compare with. No result may depend on them.

    Returns:
        A DataFrame by ``table``, ``experiment``, ``object`` and ``estimator``, with ``bias``,
        ``sigma_obs`` and ``sigma_est`` in days, and ``eta``.
    """
    return pd.read_csv(Path(__file__).with_name("published.csv"), comment="#")


def _trial(experiment: Experiment, name: str, seed: int, stand_in: bool) -> Trial:
    case = experiment.trial(objects.campaign(name, stand_in=stand_in), seed)
    if isinstance(case.scenario.source, processes.Window):
        return case
    # There is no need to send the Kepler curve to the workers.
    return case._replace(campaign=replace(case.campaign, template=None))


def trials(experiment: Experiment, seed: int, stand_in: bool) -> list[Trial]:
    return [_trial(experiment, name, seed, stand_in) for name in experiment.scenarios]


def trial(
    experiment: str, name: str | None = None, *, seed: int = SEED, stand_in: bool | None = None
) -> Trial:
    """An experiment on one object, by default its first.

    It has the ``campaign`` and the ``scenario``, and ``pair(n)`` simulates the very pair that is
    behind realization n of the stored results.

    Args:
        experiment: One of ``EXPERIMENTS``.
        name: One of its objects.
        seed: By default, that of the stored results.
        stand_in: Whether to use stand-in curves; by default, only if the real ones are missing.

    Returns:
        The trial.
    """
    check_choice("experiment", experiment, EXPERIMENTS)
    stand_in = not datasets.has_data() if stand_in is None else stand_in
    names = EXPERIMENTS[experiment].scenarios
    name = name or next(iter(names))
    check_choice("object", name, names)
    return _trial(EXPERIMENTS[experiment], name, seed, stand_in)
