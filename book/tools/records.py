"""False alarms, LITMUS's survey and the Time Delay Challenge."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from rmlib.plots import LOOKS

from .results import pm, published, rate, study

WRONG = 30  # days by which a lag in LITMUS's survey may miss


def false_alarms() -> Figure:
    figure = Figure(figsize=(7.5, 3.4))
    found = study("false_alarms").query("kind != 'echo'")
    axes = figure.subplots(1, 3, sharey=True)
    kinds = ["unrelated", *sorted(set(found.kind) - {"unrelated"})]
    for panel, campaign in zip(axes, ("Nightly", "Survey", "Real"), strict=True):
        groups = found[found.campaign == campaign].groupby("kind", sort=False)
        x = np.geomspace(0.004, 1, 100)
        spread = 2 * np.sqrt(x * (1 - x) / groups.size().min())
        panel.fill_between(x, x - spread, x + spread, color="0.88", lw=0)
        for kind, rows in groups:
            n = kinds.index(kind)
            style = {
                "ls": ["-", "--", ":", "-."][n % 4],
                "color": colormaps["tab10"](n),
                "label": kind.capitalize(),
            }
            panel.ecdf(rows.false_alarm, **style)
        panel.set(
            title=campaign,
            xlabel="False-alarm probability",
            xscale="log",
            yscale="log",
            xlim=(0.004, 1),
            ylim=(0.004, 1),
        )
    axes[0].set_ylabel("Share of pairs at or under it")
    figure.legend(*axes[0].get_legend_handles_labels(), ncols=4, loc="outside lower center")
    return figure


def found_against_false() -> Figure:
    """The share of real echoes that pass, against that of unrelated real pairs, for any bar."""
    figure = Figure(figsize=(7.5, 3.6))
    panel = figure.subplots()
    sky = study("sky")
    related = sky.related == 1
    measures = (
        ("False-alarm probability", -sky.false_alarm, -0.05, "flexible", "-"),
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


def litmus_pairs() -> pd.DataFrame:
    """The flexible fits were made on the first pairs only."""
    found = study("litmus").merge(study("litmus_alarms"), how="left")
    found["pair"] = found.task.str.extract(r"(\d+)", expand=False).astype(int)
    return found.merge(study("litmus_flexible"), how="left")


def litmus() -> pd.DataFrame:
    pairs = litmus_pairs()
    odds = pairs.log_bayes_factor.where(pairs.within_30_d > 0.95, -1e3)
    pairs["by_odds"] = odds > odds[pairs.related == 0].quantile(0.99)
    for name in ("narrow", "default"):
        chance = pairs[f"false_alarm_{name}"]
        pairs[f"by_{name}"] = (chance <= 0.01).where(chance.notna())
    rows = []
    for label, lag, test in (
        ("Narrow, with a tuned threshold", "narrow", "by_odds"),
        ("Narrow", "narrow", "by_narrow"),
        ("Standard", "standard", "by_default"),
        ("Flexible", "flexible", "by_default"),
    ):
        tested = pairs.dropna(subset=test).astype({test: bool})
        echoes = tested[tested.related == 1].dropna(subset=lag)
        wrong = (echoes[lag] - echoes.true_lag).abs() > WRONG
        shares = echoes[test], wrong, wrong[echoes[test]], tested[test][tested.related == 0]
        rows.append([label, *map(rate, shares), str(len(echoes))])
    rows.append(["LITMUS, published", "80.2%", "4.32%", "0.57%", "0.98%", ""])
    headings = ["Model", "Detected", "Wrong", "Detected but wrong", "False alarms", "Echoes"]
    return pd.DataFrame(rows, columns=headings)


def challenge() -> pd.DataFrame:
    """The challenge's four scores on each rung, and the standard error of each."""
    found = study("challenge").query("abs(true_delay) >= 10")
    miss = found.delay - found.true_delay
    error = (found.delay_high - found.delay_low) / 2
    each = pd.DataFrame(
        {
            "chi2": (miss / error) ** 2,
            "P": error / found.true_delay.abs(),
            "A": miss / found.true_delay,
        }
    )
    each = each.where(found.reliable == 1, axis=0).assign(f=found.reliable).groupby(found.rung)
    return each.mean().join(each.sem(), rsuffix="_error")


def challenge_table() -> pd.DataFrame:
    names = {"f": "f", "chi2": "χ²", "P": "P", "A": "A"}
    scores = challenge()
    rows = [[rung, *(pm((s[k], s[f"{k}_error"])) for k in names)] for rung, s in scores.iterrows()]
    return pd.DataFrame(
        [*rows, ["Target", "> 0.5", "< 1.5", "< 0.03", "within 0.03"]],
        columns=["Rung", *names.values()],
    )


def against_entries() -> Figure:
    figure = Figure(figsize=(7.5, 3.2))
    ours = challenge()
    theirs = published("challenge")
    axes = figure.subplots(1, 3, sharex=True)
    for panel, (key, label, target) in zip(
        axes, (("chi2", "χ²", 1.5), ("P", "P", 0.03), ("A", "|A|", 0.03)), strict=True
    ):
        panel.plot(
            theirs.f,
            theirs[key].abs().clip(1e-3, 100),
            "o",
            mfc="none",
            color="C3",
            label="Entries of 2015",
        )
        panel.plot(
            ours.f, ours[key].abs().clip(1e-3), "P", color=LOOKS["flexible"].color, label="rmlib"
        )
        panel.axhline(target, color="C0", ls="--", lw=0.8)
        panel.axvline(0.5, color="C0", ls="--", lw=0.8)
        panel.set(xlabel="Share given a delay, f", ylabel=label, yscale="log")
    figure.legend(*axes[0].get_legend_handles_labels(), ncols=2, loc="outside lower center")
    return figure
