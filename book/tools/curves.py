"""Figures of light curves and of the ingredients that make them. All are computed live."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmlib import LightCurve, Simulation, log_likelihood, processes, transfer
from rmlib.paper import EXPERIMENTS
from rmlib.plots import LOOKS, points

from .page import stamp
from .results import NO_DATA, OBJECTS, family, pair, trial

FLUX = "Flux (arbitrary)"
DAYS = "Days from the first epoch"
LINE = "#E69F00"


def _panels(
    rows: int, height: float, columns: int = 1, **options: bool
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(7.5, height))
    return stamp(figure, NO_DATA), list(
        figure.subplots(rows, columns, squeeze=False, **options).flat
    )


def compare(experiment: str, name: str = "NGC 5548", **yours: object) -> None:
    """Make an experiment's first pair with your ``distortions``, ``transfer`` or ``source``."""
    case = trial(experiment, name)
    ours, mine = case.pair(0), case._replace(scenario=replace(case.scenario, **yours)).pair(0)
    gaps = [
        (getattr(a, column) - getattr(b, column)) / a.error
        for a, b in ((ours.continuum, mine.continuum), (ours.line, mine.line))
        for column in ("flux", "error")
    ]
    print(
        f"It differs from the library's pair by at most {np.abs(gaps).max():.2f} of an error bar."
    )


def observed() -> Figure:
    figure, axes = _panels(2, 4.8, 2)
    for panel, name in zip(axes, OBJECTS, strict=True):
        curve = trial("baseline", name).campaign.observed
        points(panel, curve, curve.time[0])
        panel.set(title=name, xlabel=DAYS, ylabel=FLUX)
    return figure


def realization(name: str) -> Figure:
    campaign = trial("baseline", name).campaign
    curve = campaign.observed
    grid = pair("baseline", name).driver[0]
    rng = np.random.default_rng(0)
    draws = np.array([processes.Constrained()(campaign, grid, rng) for _ in range(400)])
    days = grid - curve.time[0]
    mean = draws.mean(axis=0)
    figure, axes = _panels(2, 4.8)
    for panel in axes:
        band = mean - draws.std(axis=0), mean + draws.std(axis=0)
        panel.fill_between(days, *band, color="C2", alpha=0.4, lw=0, label="Mean ± 1σ")
        panel.plot(days, draws[0], color=LINE, lw=0.6, label="One realization")
        points(panel, curve, curve.time[0], label="Observed")
        panel.set(xlabel=DAYS, ylabel=FLUX)
    early = days < 25
    axes[1].set(xlim=(days[0], 25), ylim=(draws[:, early].min(), draws[:, early].max()))
    axes[1].legend(ncols=3, loc="lower right")
    return figure


def _draw(panel: Axes, made: Simulation, title: str) -> None:
    origin = made.continuum.time[0]
    tracks = (made.continuum, made.driver, "C0"), (made.line, made.echo, LINE)
    for curve, (time, flux), color in tracks:
        panel.plot(time - origin, flux, color=color, lw=0.5, alpha=0.6)
        points(panel, curve, origin, color, curve.name.capitalize())
    panel.set(title=title, ylabel=FLUX, xlim=(0, made.continuum.span))


def pairs(experiments: list[str], name: str = "NGC 5548", background: bool = False) -> Figure:
    """The first pair of each experiment. Thin curves are the truth, before noise and distortion."""
    figure, axes = _panels(len(experiments), 0.7 + 1.8 * len(experiments), sharex=True, sharey=True)
    for panel, experiment in zip(axes, experiments, strict=True):
        made = pair(experiment, name)
        _draw(panel, made, f"{name}: {EXPERIMENTS[experiment].title}; true lag {made.lag:.2f} d")
        if background:
            case = trial(experiment, name)
            clean = case._replace(scenario=type(case.scenario)()).pair(0)
            level = made.line.flux - clean.line.flux + clean.line.flux.mean()
            panel.plot(
                made.line.time - made.line.time[0], level, color="C2", lw=2, label="Background"
            )
    figure.legend(*axes[0].get_legend_handles_labels(), ncols=3, loc="outside lower center")
    axes[-1].set_xlabel(DAYS)
    return figure


def noise(experiments: list[str], name: str = "NGC 5548") -> Figure:
    """What was added to the truth, in units of the quoted error."""
    figure, axes = _panels(len(experiments), 0.7 + 1.4 * len(experiments), sharex=True)
    for panel, experiment in zip(axes, experiments, strict=True):
        made = pair(experiment, name)
        for curve, truth, style in (
            (made.continuum, made.driver, "o"),
            (made.line, made.echo, "x"),
        ):
            pulls = (curve.flux - np.interp(curve.time, *truth)) / curve.error
            color = "C0" if style == "o" else LINE
            panel.plot(
                curve.time - curve.time[0],
                pulls,
                style,
                ms=2.5,
                color=color,
                label=curve.name.capitalize(),
            )
        panel.axhspan(-2, 2, color="0.92", lw=0, zorder=0)
        panel.set(title=EXPERIMENTS[experiment].title, ylabel="Noise / error")
    figure.legend(*axes[0].get_legend_handles_labels(), ncols=2, loc="outside lower center")
    axes[-1].set_xlabel(DAYS)
    return figure


def transfer_functions(names: list[str], lag: float = 2) -> Figure:
    figure = Figure(figsize=(7.5, 0.4 + 1.7 * (rows := 1 + (len(names) > 4))))
    axes = figure.subplots(rows, len(names) // rows, sharex=True, sharey=True)
    for panel, name in zip(axes.flat, names, strict=True):
        case = trial(name)
        delays, weights = transfer.response(case.scenario.transfer, lag, case.campaign.width)
        edges = lag * np.arange(-0.1, 3.25, 0.025)
        density = np.diff(np.interp(edges, delays, np.cumsum(weights)))
        panel.stairs(density / density.max(), edges, fill=True, color="C3")
        panel.axvline(lag, color="C0", ls="--", lw=0.8)
        panel.set_title("Top-hat" if name == "baseline" else EXPERIMENTS[name].title)
    figure.supxlabel("Delay (d)", size=10)
    figure.supylabel("Ψ / its peak", size=10)
    return figure


def structure_functions() -> Figure:
    campaign = trial("baseline").campaign
    lags = np.geomspace(0.05, 500, 200)
    terms = {"DRW": processes.drw(campaign.sigma, campaign.tau)}
    for name in family("kepler-process"):
        source = trial(name).scenario.source
        term = processes.kepler(campaign.sigma, campaign.tau, source.cutoff, source.ratio)
        terms[EXPERIMENTS[name].title] = term
    figure, (panel,) = _panels(1, 3.4)
    for (label, term), style in zip(terms.items(), ("-", "--", "-.", ":"), strict=True):
        function = np.sqrt(2 * (campaign.sigma**2 - term.get_value(lags)))
        panel.loglog(lags, function, style, label=label)
    panel.set(xlabel="Time difference (d)", ylabel="Structure function (flux)")
    panel.legend()
    return figure


def smoother(experiment: str = "kepler-process-8") -> Figure:
    """The DRW and the Kepler process from the same random numbers."""
    rough = pair("baseline")
    case = trial(experiment)
    smooth = case._replace(key="baseline").pair(0)
    origin = rough.continuum.time[0]
    figure, axes = _panels(3, 5.6, sharex=True)
    for made, color, label in ((rough, "C0", "DRW"), (smooth, "C1", EXPERIMENTS[experiment].title)):
        axes[0].plot(made.driver[0] - origin, made.driver[1], color=color, lw=0.7, label=label)
        points(axes[1], made.continuum, origin, color)
    error = rough.continuum.error[0]
    time = rough.continuum.time - origin
    axes[2].plot(
        rough.driver[0] - origin, (rough.driver[1] - smooth.driver[1]) / error, "C3", lw=0.4
    )
    axes[2].plot(time, (rough.continuum.flux - smooth.continuum.flux) / error, ".", color="C0")
    axes[0].legend()
    axes[0].set(title="Noiseless", ylabel=FLUX)
    axes[1].set(title="As observed", ylabel=FLUX)
    axes[2].set(ylabel="Difference / error", xlabel=DAYS, xlim=(0, 80))
    return figure


def kepler_window(experiment: str, name: str) -> Figure:
    case = trial(experiment, name)
    template: LightCurve = case.campaign.template
    start = case.scenario.source.begins(template, case.campaign.observed.span)
    figure, (whole, part) = _panels(2, 5)
    whole.plot(template.time, template.flux / template.flux.mean(), lw=0.4)
    whole.axvspan(start, start + case.campaign.observed.span, color="C1", alpha=0.5, lw=0)
    whole.set(xlabel="HJD − 2400000 (d)", ylabel="Flux / mean", title="Zw 229-15")
    _draw(part, case.pair(0), f"The shaded window, observed like {name}")
    part.set_xlabel(DAYS)
    part.legend()
    return figure


def alias(name: str) -> Figure:
    """ln L along the lag for a few baseline pairs, at the true values of all else."""
    figure, (panel,) = _panels(1, 3.2)
    campaign = trial("baseline", name).campaign
    lags = np.arange(-17, 13, 0.03)
    truth = {key: getattr(campaign, key) for key in ("sigma", "tau", "width", "scale")}
    for n in range(3):
        made = pair("baseline", name, n)
        found = log_likelihood(made.continuum, made.line, lag=lags, **truth)
        panel.plot(lags, found - found.max(), lw=0.8, label=f"True lag {made.lag:.2f} d")
    panel.axvline(-10, color="C3", ls="--", lw=0.8, label="The paper's alias")
    panel.set(xlabel="Trial lag (d)", ylabel="ln L below its maximum")
    panel.legend(loc="lower left")
    return figure


def side_by_side(true_lags: np.ndarray, intervals: dict[str, np.ndarray]) -> Figure:
    """Each pair's low, middle and high lag, from two tools."""
    figure, (panel,) = _panels(1, 3)
    numbers = 1 + np.arange(true_lags.size)
    for (label, found), shift, color in zip(
        intervals.items(), (-0.15, 0.15), ("C0", LOOKS["standard"].color), strict=True
    ):
        errors = np.diff(found).T
        miss = found[:, 1] - true_lags
        panel.errorbar(numbers + shift, miss, errors, fmt="o", color=color, label=label)
    panel.axhline(0, color="C3", ls="--", lw=0.8)
    panel.set(xlabel="Pair", ylabel="Measured − true lag (d)", xticks=numbers)
    figure.legend(ncols=2, loc="outside lower center")
    return figure
