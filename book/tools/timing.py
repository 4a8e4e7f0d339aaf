"""Figures and tables of the benchmarks' own output files."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import gmean

from rmlib.plots import LOOKS

from .results import benchmark, study_summary

DEFAULT_RUN = 20_000  # likelihoods in JAVELIN's default run


def seconds() -> pd.DataFrame:
    return pd.DataFrame(benchmark("speed")["seconds"]).T


def gains() -> dict[str, float]:
    """Geometric means over the four objects."""
    t = seconds()
    ratios = {
        "draw": t.pyccf / t.draw,
        "loop": t.loop / t.draw,
        "likelihood": t.dense / t.likelihood,
        "single_call": t.dense / t.single_call,
        "standard": DEFAULT_RUN * t.dense / t.standard,
        "simulation": t.simulation / (t.standard + 8000 * t.draw),
    }
    return {name: float(gmean(values)) for name, values in ratios.items()}


def times(gain: float) -> str:
    """A speed-up to two figures, which is all that a timing is good for."""
    return f"{float(f'{gain:.2g}'):,.0f} ×"


def growth() -> Figure:
    found = benchmark("scaling")
    sizes = pd.DataFrame(found["epochs"])
    widths = pd.DataFrame(found["widths"])
    figure = Figure(figsize=(7.5, 5.8))
    (time, memory), (width, workers) = figure.subplots(2, 2)
    blue = LOOKS["standard"].color
    red = LOOKS["centroid"].color
    time.loglog(sizes.epochs, sizes.standard, "o-", color=blue, label="Standard fit")
    time.loglog(sizes.epochs, sizes.draw, "s-", color=red, label="FR/RSS draw")
    time.loglog(sizes.epochs, sizes.likelihood, "o--", color=blue, mfc="white", label="Likelihood")
    time.loglog(sizes.epochs, sizes.epochs * 3e-6, ":", color="C3", label="Linear growth")
    time.set(xlabel="Epochs in each curve", ylabel="Time (s)", ylim=(None, 3e3))
    time.legend(ncols=2, fontsize=8, loc="upper left", columnspacing=0.8)
    memory.semilogx(sizes.epochs, sizes.megabytes, "o-")
    memory.set(xlabel="Epochs in each curve", ylabel="Peak memory (MB)", ylim=(0, None))
    width.loglog(widths.width, widths.dense, "x-", label="Dense")
    width.loglog(widths.width, widths.likelihood, "o--", color=blue, mfc="white", label="rmlib")
    width.set(xlabel="Width (d), for 1,000 daily epochs", ylabel="One likelihood (s)")
    width.legend()
    workers.bar(list(found["workers"]), list(found["workers"].values()), 0.5, color="C3")
    workers.set(xlabel="Workers", ylabel="Wall time (s)")
    return figure


def modes() -> pd.DataFrame:
    """Each mode of each pair with seasonal gaps: sampled and integrated, and the pull between."""
    rows = [
        (n, *mode) for n, pair in enumerate(study_summary("validation")["modes"]) for mode in pair
    ]
    found = pd.DataFrame(rows, columns=["pair", "sampled", "exact", "effective"])
    variance = (found.exact * (1 - found.exact)).clip(lower=1e-3) / found.effective
    return found.assign(pull=(found.sampled - found.exact) / np.sqrt(variance))


def validation() -> Figure:
    figure = Figure(figsize=(7.5, 3.2))
    found = modes()
    panel = figure.subplots()
    panel.plot([0, 1], [0, 1], color="C0", lw=0.6)
    panel.plot(found.exact, found.sampled, "o", ms=3, color=LOOKS["standard"].color)
    panel.set(xlabel="Mode's probability, integrated", ylabel="Mode's probability, sampled")
    return figure
