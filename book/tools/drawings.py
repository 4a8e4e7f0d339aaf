"""The pictures that explain an idea."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import rmlib
from rmlib import LightCurve, parts
from rmlib.plots import LOOKS, points

from .beyond import RESPONSES, unseen
from .curves import LINE
from .page import stamp
from .results import STORED_STAND_IN, everywhere


def reverberation() -> Figure:
    """A sketch, from no data."""
    figure = Figure(figsize=(7.5, 3.3))
    rng = np.random.default_rng(0)
    scene, curves = figure.subplots(1, 2, width_ratios=[1.25, 1])
    angle = rng.uniform(0, 2 * np.pi, 130)
    radius = rng.uniform(0.8, 1.15, 130)
    scene.plot(radius * np.cos(angle), radius * np.sin(angle), "o", color=LINE, alpha=0.25, mew=0)
    scene.add_patch(Circle((0, 0), 0.16, color="C2"))
    scene.add_patch(Circle((0, 0), 0.06, color="k"))
    cloud = (-0.45, 0.88)
    scene.plot(*cloud, "o", color=LINE, ms=10)
    for start, end, color in (
        ((0.16, 0), (2.2, 0), "C0"),
        ((-0.07, 0.14), cloud, "C0"),
        (cloud, (2.2, cloud[1]), LINE),
    ):
        scene.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": color, "lw": 1.5})
    for x, y, words in (
        (0, -0.42, "Black hole\nand disc"),
        (0, -1.36, "Gas, light days away"),
        (1.72, -0.26, "Continuum:\nstraight to us"),
        (1.55, 1.14, "Line: by a detour"),
    ):
        scene.text(x, y, words, ha="center", va="center", size=9)
    scene.set(xlim=(-1.25, 2.35), ylim=(-1.5, 1.35), aspect="equal")
    scene.axis("off")

    days = np.linspace(0, 30, 300)
    curves.plot(days, np.exp(-(((days - 6) / 1.2) ** 2)), color="C0", label="A flare")
    delays = np.maximum(days - 8, 0)
    echo = delays**2 * np.exp(-delays / 2.2)
    curves.plot(days, 0.45 * echo / echo.max(), color=LINE, label="Its echo in the line")
    centre = np.average(days, weights=echo)
    curves.annotate("", (centre, 0.62), (6, 0.62), arrowprops={"arrowstyle": "<->"})
    curves.text((7.5 + centre) / 2, 0.66, "Lag", ha="center")
    curves.vlines(centre, 0, 0.62, color="C3", ls="--", lw=0.8)
    curves.set(xlabel="Time (d)", ylabel="Brightness", yticks=[])
    curves.legend(loc="upper right")
    return figure


SITUATIONS = {
    "Nothing\nis wrong": ["baseline"],
    "The flux errors\nare too small": ["errors-underestimated"],
    "The line wanders\non its own": ["wandering"],
    "Lopsided echoes,\nthat we tuned on": RESPONSES,
    "Other shapes,\nthat we did not": [],  # from a study of their own
}


def headline() -> Figure:
    figure = stamp(Figure(figsize=(7.5, 3.8)), STORED_STAND_IN)
    panel = figure.subplots()
    others = unseen(["shape", "campaign", "background"])
    tools = {
        "posterior": "JAVELIN's model",
        "centroid": "The ICCF",
        "flexible": "Our flexible model",
    }
    for k, (estimator, label) in enumerate(tools.items()):
        look = LOOKS[estimator]
        for n, experiments in enumerate(SITUATIONS.values()):
            rows = everywhere(experiments, estimator) if experiments else others
            shares = 100 * rows[rows.estimator == estimator].coverage
            x = n + 0.26 * (k - 1)
            spread = np.linspace(-0.06, 0.06, len(shares))
            name = "_" if n else label
            panel.plot(
                x + spread, shares, look.marker, color=look.color, alpha=0.7, mew=0, label=name
            )
            panel.hlines(shares.mean(), x - 0.11, x + 0.11, color=look.color, lw=2.5)
    for n in range(1, len(SITUATIONS), 2):
        panel.axvspan(n - 0.5, n + 0.5, color="0.95", lw=0, zorder=0)
    panel.axhline(68, color="C3", ls="--", lw=1, label="Honest: 68%")
    panel.set_xticks(range(len(SITUATIONS)), list(SITUATIONS))
    panel.set(ylabel="Error bars that hold\nthe true lag (%)", ylim=(-3, 103), xlim=(-0.5, 4.5))
    figure.legend(ncols=4, loc="outside upper center", columnspacing=1)
    return figure


def core_and_tail() -> Figure:
    """The flexible response at three settings, drawn by the model's own code."""
    figure = Figure(figsize=(7.5, 2.5))
    delays = np.linspace(0, 25, 500)
    shapes = {"All core": (0, 0), "A tail that fades": (0.6, 0), "A tail that ends": (0.6, 1)}
    axes = figure.subplots(1, 3, sharey=True)
    for panel, (title, (share, shape)) in zip(axes, shapes.items(), strict=True):
        p = {"lag": 5 + 7 * share, "width": 4.0, "tail_share": share, "tail_time": 7.0}
        area = parts.CoreAndTail().cumulative(p | {"tail_shape": shape}, delays)
        panel.fill_between(
            delays, np.gradient(area, delays), color=LOOKS["flexible"].color, alpha=0.4
        )
        panel.axvline(5, color="C0", ls=":", label="The core's lag")
        panel.axvline(p["lag"], color="C0", ls="--", lw=0.8, label="The mean lag")
        panel.set(title=title, xlabel="Delay (d)")
    axes[0].set_ylabel("Response (1/d)")
    axes[-1].legend()
    return figure


def unrelated(line: LightCurve) -> Figure:
    """A line and three unrelated copies. For the picture, they are random walks with its slope."""
    figure = Figure(figsize=(7.5, 3.8))
    slope = line.flux - line.detrended().flux
    for n, panel in enumerate(figure.subplots(2, 2, sharex=True, sharey=True).flat):
        walk = rmlib.simulate(line, lag=0, process=rmlib.processes.Unconstrained(), seed=n).line
        flux = walk.detrended().flux - walk.flux.mean() + line.flux.mean() + slope
        copy = LightCurve(line.time, flux, line.error) if n else line
        points(panel, copy, line.time[0], "C3" if n else LINE)
        panel.set_title(f"Copy {n}" if n else "The line itself")
    figure.supxlabel("Days from the first epoch", size=10)
    figure.supylabel("Flux (arbitrary)", size=10)
    return figure
