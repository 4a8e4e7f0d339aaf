"""Our lags and false alarms of real AGNs, beside the published ones."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import rmlib
from rmlib.plots import LOOKS

from . import page
from .page import say
from .results import interval, published, study

SHOWN = ["published", "median", "mean", "standard", "centroid"]
COMMAND = "python -m studies.real"


def _at_hand(name: str) -> bool:
    try:
        return bool(rmlib.paper.outside(name))
    except rmlib.InputError:
        return False


NO_FILES = not all(_at_hand(f"samples/Mrk335{name}.txt") for name in ("Conti", "Hbeta"))


def files(continuum: str, line: str) -> list[Path]:
    """Two of the files that `rmlib data download` fetches or, failing that, stand-ins."""
    if not NO_FILES:
        return [rmlib.paper.outside(name) for name in (continuum, line)]
    say("**The real files were not found, so this example runs on STAND-IN curves.**")
    time = 47510 + np.arange(0, 200, 2.0)
    like = rmlib.LightCurve(time, np.full(time.size, 10.0), 0.1)
    made = rmlib.simulate(like, lag=12, process=rmlib.processes.drw(1, 60), seed=0)
    paths = [Path(tempfile.mkdtemp(), f"stand-in {name}.txt") for name in ("continuum", "line")]
    for curve, path in zip((made.continuum, made.line), paths, strict=True):
        rmlib.write(curve, path)
    return paths


def six() -> pd.DataFrame:
    """Our lags of the AGNs whose published ones we have, with those in the column ``published``."""
    five = published("masses").set_index("object")
    five = five.assign(minus=five.lag_error, plus=five.lag_error)
    theirs = pd.concat([five, published("lags").set_index("object").loc[["Arp 151"]]])
    ends = {"": theirs.lag, "_low": theirs.lag - theirs.minus, "_high": theirs.lag + theirs.plus}
    columns = pd.DataFrame({f"published{end}": days for end, days in ends.items()})
    return columns.join(study("real_lines").set_index("task"))


def error(found: pd.DataFrame, name: str) -> pd.Series:
    return (found[f"{name}_high"] - found[f"{name}_low"]) / 2


def table(found: pd.DataFrame, caption: str) -> None:
    text = pd.DataFrame({"Pair": found.index.str.replace(" ", "\xa0")})
    for name in filter(found.__contains__, SHOWN):
        label = LOOKS[name].label if name in LOOKS else name.capitalize()
        text[label] = [interval(row, name) for _, row in found.iterrows()]
    unbounded = (found.lower_limit == 1) | (found.tail_bounded == 0)
    text[LOOKS["mean"].label] += np.where(unbounded, "†", "")
    text["False alarm"] = [f"{p:.3f}" for p in found.false_alarm]
    caption += " Lags are in days, and † marks a tail that the data do not bound."
    page.table(text, caption, command=COMMAND, numbers=found.reset_index(names="pair"))


def _ends(found: pd.DataFrame, name: str) -> tuple[pd.Series, pd.Series]:
    return found[name] - found[f"{name}_low"], found[f"{name}_high"] - found[name]


def against_published() -> Figure:
    found = six()
    figure = Figure(figsize=(7.5, 4.2))
    panel = figure.subplots()
    rows = np.arange(len(found))
    for k, name in enumerate(["published", "median", "mean", "centroid"]):
        label, color, marker = LOOKS.get(name, ("Published", "C0", "*"))
        y = rows + 0.19 * (k - 1.5)
        panel.errorbar(found[name], y, None, _ends(found, name), marker, color=color, label=label)
    for n in rows[1::2]:
        panel.axhspan(n - 0.5, n + 0.5, color="0.94", lw=0, zorder=0)
    panel.set(yticks=rows, yticklabels=found.index, ylim=(rows[-1] + 0.5, -0.5), xlabel="Lag (d)")
    figure.legend(ncols=4, loc="outside lower center")
    return figure


def brightness(years: pd.DataFrame, relations: dict[str, np.ndarray]) -> Figure:
    """Each estimator's lags against the continuum's flux, with the line through them."""
    figure = Figure(figsize=(7.5, 3))
    axes = figure.subplots(1, len(relations), sharey=True)
    for panel, (name, expected) in zip(axes, relations.items(), strict=True):
        label, color, marker = LOOKS[name]
        panel.errorbar(years.brightness, years[name], _ends(years, name), fmt=marker, color=color)
        panel.plot(years.brightness, expected, color="C3", lw=0.8)
        panel.set_title(label)
    axes[0].set(ylabel="Lag (d)", ylim=(0, 40))
    figure.supxlabel("Mean continuum flux (as in the file)", size=10)
    return figure


def found_against_false() -> Figure:
    """The share of real echoes that pass, against that of unrelated real pairs, for any bar."""
    figure = Figure(figsize=(7.5, 3.6))
    panel = figure.subplots()
    sky = study("sky")
    related = sky.related == 1
    measures = (
        ("False-alarm probability", -sky.false_alarm, -0.05, "median", "-"),
        ("Peak correlation", sky.r_peak, 0.7, "peak", "-"),
        ("The same, at positive lags only", sky.r_peak_positive, 0.7, "centroid", "--"),
    )
    for label, score, usual, look, style in measures:
        bars = np.append(np.inf, np.sort(score)[::-1])
        false, found = (
            (score[rows].to_numpy() >= bars[:, None]).mean(1) for rows in (~related, related)
        )
        color = LOOKS[look].color
        panel.plot(false, found, style, color=color, label=label)
        panel.plot(
            (score[~related] > usual).mean(), (score[related] > usual).mean(), "o", color=color
        )
    panel.set(xlabel="Share of unrelated pairs that pass", ylabel="Share of echoes that pass")
    panel.set(xlim=(-0.005, 0.5), ylim=(0, 1.03))
    panel.legend(loc="lower right")
    return figure
