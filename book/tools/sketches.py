"""The pictures that explain an idea."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from rmlib import parts
from rmlib.plots import LOOKS

from .curves import LINE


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


def core_and_tail() -> Figure:
    """The flexible response at three settings, drawn by the model's own code."""
    figure = Figure(figsize=(7.5, 2.5))
    delays = np.linspace(0, 25, 500)
    shapes = {"All core": (0, 0), "A tail that fades": (0.6, 0), "A tail that ends": (0.6, 1)}
    axes = figure.subplots(1, 3, sharey=True)
    for panel, (title, (share, shape)) in zip(axes, shapes.items(), strict=True):
        p = {"lag": 5 + 7 * share, "width": 4.0, "tail_share": share, "tail_time": 7.0}
        area = parts.CoreAndTail().cumulative(p | {"tail_shape": shape}, delays)
        panel.fill_between(delays, np.gradient(area, delays), color=LOOKS["mean"].color, alpha=0.4)
        panel.axvline(np.interp(0.5, area, delays), color="C0", lw=0.8, label="Median lag")
        panel.axvline(p["lag"], color="C0", ls="--", lw=0.8, label="Mean lag")
        panel.set(title=title, xlabel="Delay (d)")
    axes[0].set_ylabel("Response (1/d)")
    axes[-1].legend()
    return figure


def peak_and_centroid() -> Figure:
    """The noiseless correlation of a damped random walk with its echo."""
    delays = np.arange(0.01, 60, 0.02)
    response = delays**0.2 * np.exp(-delays / 8)
    response /= response.sum()
    shifts = np.arange(-30, 50, 0.05)
    r = np.exp(-np.abs(shifts[:, None] - delays) / 100) @ response
    r /= r.max()
    top = r > 0.8
    figure = Figure(figsize=(7.5, 4))
    above, below = figure.subplots(2, sharex=True, height_ratios=[1, 2])
    above.fill_between(delays, response / response.max(), color="0.8")
    below.plot(shifts, r, color="C0")
    below.fill_between(shifts[top], 0.8, r[top], color="0.92")
    marks = (
        (above, "median", np.interp(0.5, response.cumsum(), delays), "-"),
        (above, "mean", response @ delays, "--"),
        (below, "peak", shifts[r.argmax()], "-"),
        (below, "centroid", np.average(shifts[top], weights=r[top]), "--"),
    )
    for panel, name, lag, style in marks:
        look = LOOKS[name]
        panel.axvline(lag, color=look.color, ls=style, label=f"{look.label}, {lag:.1f} d")
        panel.legend(loc="upper right")
    above.set(ylabel="Ψ / its peak")
    below.set(xlabel="Delay (d)", ylabel="r / its peak", xlim=(-30, 50))
    return figure
