"""One look for every figure, and one colour and marker for each estimator."""

import base64
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from ..core import times
from ..core.curves import LightCurve

STYLE = Path(__file__).with_name("rmlib.mplstyle")
_LONGEST = 48  # characters of a name


class Look(NamedTuple):
    label: str
    color: str
    marker: str


# Mostly Okabe and Ito's palette, which colour-blind readers can tell apart.
LOOKS = {
    "standard": Look("Standard", "#0072B2", "o"),
    "centroid": Look("Centroid", "#D55E00", "s"),
    "peak": Look("Peak", "#009E73", "D"),
    "robust": Look("Robust", "#CC79A7", "^"),
    "polynomial": Look("Polynomial", "#E69F00", "v"),
    "scaled": Look("Polynomial, free errors", "#8C6D00", "<"),
    "cream": Look("pycream2", "#7F7F7F", "*"),
    "mean": Look("Mean lag", "#9C86CF", "P"),
    "median": Look("Median lag", "#4B2E83", "o"),
    "zdcf": Look("ZDCF", "#56B4E9", "X"),
}


class Picture(Figure):
    """A figure that Jupyter shows even if pyplot was never used."""

    def __init__(self, figsize: tuple[float, float], layout: str = "constrained") -> None:
        super().__init__(figsize, layout=layout)  # type: ignore[arg-type]

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def points(
    axes: Axes, curve: LightCurve, origin: float, color: str = "C0", label: str = ""
) -> None:
    """Draw a light curve, with its times counted from ``origin``.

    Args:
        axes: Where to draw.
        curve: The light curve.
        origin: In days, on the curve's own axis.
        color: Any that matplotlib takes.
        label: Its entry in a legend.
    """
    axes.errorbar(
        curve.time - origin,
        curve.flux,
        curve.error,
        fmt=".",
        ms=3,
        lw=0.6,
        color=color,
        label=label,
    )


def by_telescope(axes: Axes, curve: LightCurve, origin: float) -> None:
    """Draw a light curve in a colour for each telescope, with a legend if there are several."""
    names = sorted(curve.telescopes)
    if len(names) < 2:
        points(axes, curve, origin)
        return
    keys = []
    for n, name in enumerate(names):
        own = curve.only(name)
        shape, colour = divmod(n, 10)
        look: dict[str, Any] = {"color": colormaps["tab10"](colour), "marker": "osD"[shape % 3]}
        axes.errorbar(own.time - origin, own.flux, own.error, ls="", elinewidth=0.6, ms=2, **look)
        keys.append(Line2D([], [], ls="", ms=5, **look))
    shown = [plain(name) for name in names]
    legend = Legend(
        axes,
        keys,
        shown,
        ncols=min(len(names), 6),
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        columnspacing=0.8,
        handletextpad=0.1,
        fontsize="small",
    )
    axes.add_artist(legend)
    legend.set_clip_on(False)


def inline(figure: Figure) -> str:
    """A figure as the address of a PNG image that holds its own data.

    Args:
        figure: Any matplotlib figure.

    Returns:
        Text for the ``src`` of an HTML image.
    """
    image = Picture._repr_png_(figure)  # type: ignore[arg-type]
    return "data:image/png;base64," + base64.b64encode(image).decode()


def plain(name: str) -> str:
    """A user's name in letters that the font has, with no mathematics, and marked if it is cut."""
    known = get_font(findfont(FontProperties())).get_charmap()
    if len(name) > _LONGEST:
        name = f"{name[: _LONGEST // 2]}…{name[1 - _LONGEST // 2 :]}"
    return "".join(c if ord(c) in known else "?" for c in name).replace("$", r"\$")


def time_axis(curves: Sequence[LightCurve]) -> tuple[float, str]:
    """A round time from which to count these curves' epochs, and the axis's label."""
    first = min(curve.time[0] for curve in curves)
    span = max(curve.time[-1] for curve in curves) - first
    step = 10.0 ** max(math.floor(math.log10(span or 1)), 0)
    origin = max(step * math.floor(first / step), 0)
    zero = curves[0].origin
    if zero is None:
        return origin, f"Time − {origin:.0f} (d)" if origin > 0 else "Time (d)"
    if zero == times.MJD:
        return origin, f"MJD − {origin:.0f} (d)"
    return origin, f"JD − {zero + origin:.10g} (d)"
