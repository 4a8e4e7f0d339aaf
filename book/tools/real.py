"""Our lags of real AGNs, beside the published ones."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import rmlib
from rmlib.plots import LOOKS

from . import page
from .page import say
from .results import elsewhere, interval, pm, published, study

SHOWN = ["flexible", "core", "posterior", "centroid", "zdcf"]
DRIVERS = {"Fairall 9": 1928, "NGC 5548": 1367}  # wavelengths in angstroms
COMMAND = "python -m studies.real"
_REDSHIFT = 0.0172  # of NGC 5548, whose published lags are in its rest frame
_THIN_DISC = 4 / 3


def _at_hand(name: str) -> bool:
    try:
        return bool(rmlib.paper.outside(name))
    except rmlib.InputError:
        return False


NO_FILES = not all(_at_hand(f"samples/{name}.txt") for name in ("Mrk335Conti", "c5100", "hbeta"))


def files(continuum: str, line: str, seasons: int = 1) -> list[Path]:
    """Two of the files that `rmlib data download` fetches or, failing that, stand-ins."""
    if not NO_FILES:
        return [rmlib.paper.outside(name) for name in (continuum, line)]
    say("**The real files were not found, so this example runs on STAND-IN curves.**")
    time = (47510 + np.arange(0, 200, 2.0) + 365.25 * np.arange(seasons)[:, None]).ravel()
    like = rmlib.LightCurve(time, np.full(time.size, 10.0), 0.1)
    made = rmlib.simulate(like, lag=12, process=rmlib.processes.drw(1, 60), seed=0)
    paths = [Path(tempfile.mkdtemp(), f"stand-in {name}.txt") for name in ("continuum", "line")]
    for curve, path in zip((made.continuum, made.line), paths, strict=True):
        rmlib.write(curve, path)
    return paths


def _published(detrended: bool = False) -> pd.DataFrame:
    """In the observer's frame, with a column for each end of the interval."""
    found = published("lags")
    found = found[(found.method == "ICCF centroid detrended") == detrended]
    ends = {"": found.lag, "_low": found.lag - found.minus, "_high": found.lag + found.plus}
    stretch = np.where(found.frame == "rest", 1 + _REDSHIFT, 1)
    found = found.assign(band=found.line.str.replace(" ", "").str.replace("SwiftB", "Swiftb"))
    name = "detrended" if detrended else "published"
    columns = {name + end: days * stretch for end, days in ends.items()}
    return found[["object", "band"]].assign(**columns)


def bands(name: str) -> pd.DataFrame:
    found = study("real_bands").query("object == @name").merge(_published(), how="left")
    found = found.merge(_published(detrended=True), how="left")
    return found.sort_values("wavelength").set_index("band")


def lines() -> pd.DataFrame:
    """With the published lags of one campaign's five objects, and of Arp 151."""
    found = study("real_lines").rename(columns={"task": "object"}).set_index("object")
    five = published("masses").set_index("object")
    ends = {"": five.lag, "_low": five.lag - five.lag_error, "_high": five.lag + five.lag_error}
    theirs = pd.DataFrame({f"published{end}": days for end, days in ends.items()})
    other = _published().query("object == 'Arp 151'").set_index("object").drop(columns="band")
    return found.join(pd.concat([theirs, other])).sort_index()


def table(found: pd.DataFrame, heading: str, estimators: list[str] = SHOWN) -> pd.DataFrame:
    text = pd.DataFrame({heading: found.index.str.replace(" ", "\xa0")})
    for name in ["published", *estimators] if found.published.notna().any() else estimators:
        label = LOOKS[name].label if name in LOOKS else name.capitalize()
        text[label] = [interval(row, name) for _, row in found.iterrows()]
    if "Published" in text:
        text["Published"] = text.Published.replace("none", "")
    limits = [f"> {low:.1f}" for low in found.flexible_low]
    text["Flexible"] = np.where(found.lower_limit, limits, text.Flexible)
    text["Flexible"] += np.where(found.tail_bounded | found.lower_limit, "", "*")
    return text.assign(FAP=[f"{p:.2g}" for p in found.false_alarm])


def error(found: pd.DataFrame, name: str) -> pd.Series:
    return (found[f"{name}_high"] - found[f"{name}_low"]) / 2


def size(name: str, estimator: str) -> tuple[float, float]:
    """The size of a thin disc through one estimator's lags, by weighted least squares."""
    found = bands(name).dropna(subset=["wavelength", "published"])
    shape = (found.wavelength / DRIVERS[name]) ** _THIN_DISC - 1
    errors = error(found, estimator)
    weight = ((shape / errors) ** 2).sum()
    return (shape * found[estimator] / errors**2).sum() / weight, weight**-0.5


def _points(panel: object, x: object, found: pd.DataFrame, name: str, across: bool = False) -> None:
    others = {"published": "Published", "detrended": "Published, detrended", "core": "Core"}
    label, color, marker = LOOKS.get(name) or (others[name], "C0", "*")
    style = {"fmt": marker, "color": color, "label": label, "lw": 0.6, "zorder": 2}
    if name in ("published", "detrended"):
        style |= {"ms": 8, "mew": 0.7, "zorder": 3, "mfc": "C0" if name == "published" else "white"}
    if name == "core":
        style |= {"fmt": "o", "color": LOOKS["flexible"].color, "mfc": "white"}
    ends = found[name] - found[f"{name}_low"], found[f"{name}_high"] - found[name]
    if name == "flexible" and not across and "lower_limit" in found:  # A limit is an arrow.
        limit = (found.lower_limit == 1).to_numpy()
        panel.plot(np.asarray(x)[limit], found.flexible_low[limit], "^", color=color, mfc="white")
        found = found.assign(flexible=found.flexible.mask(limit))
    if across:
        panel.errorbar(found[name], x, xerr=ends, **style)
    else:
        panel.errorbar(x, found[name], ends, **style)


def spectra() -> Figure:
    figure = Figure(figsize=(7.5, 4.1))
    for panel, name in zip(figure.subplots(1, 2, sharey=True), DRIVERS, strict=True):
        found = bands(name).dropna(subset="wavelength")
        for k, estimator in enumerate(["published", "flexible", "detrended"]):
            nudge = 0.016 * (k - 1) * np.ptp(found.wavelength)
            _points(panel, found.wavelength + nudge, found, estimator)
        waves = np.linspace(min(DRIVERS[name], found.wavelength.min()), found.wavelength.max())
        disc = size(name, "flexible")[0] * ((waves / DRIVERS[name]) ** _THIN_DISC - 1)
        panel.plot(waves, disc, color=LOOKS["flexible"].color, lw=0.8, label="A thin disc")
        panel.axhline(0, color="C3", lw=0.5)
        panel.set(title=name, xlabel="Wavelength (Å)")
    figure.axes[0].set_ylabel("Lag (d)")
    figure.legend(*panel.get_legend_handles_labels(), ncols=4, loc="outside lower center")
    return figure


def five() -> Figure:
    found = lines().loc[published("masses").object]
    figure = Figure(figsize=(7.5, 3.9))
    panel = figure.subplots()
    rows = np.arange(len(found))
    for k, name in enumerate(["published", "centroid", "core", "flexible"]):
        shown = found.lower_limit == 0 if name == "flexible" else found.lower_limit >= 0
        _points(panel, rows[shown] + 0.19 * (k - 1.5), found[shown], name, across=True)
    limits = found.lower_limit == 1
    look = {"fmt": "|", "color": LOOKS["flexible"].color, "label": "Flexible, a lower limit"}
    panel.errorbar(found.flexible_low[limits], rows[limits] + 0.29, xerr=4, xlolims=True, **look)
    for n in rows[1::2]:
        panel.axhspan(n - 0.5, n + 0.5, color="0.94", lw=0, zorder=0)
    panel.set(yticks=rows, yticklabels=found.index, ylim=(rows[-1] + 0.5, -0.5), xlabel="Lag (d)")
    figure.legend(ncols=5, loc="outside lower center", columnspacing=1)
    return figure


def telescope_pairs() -> Figure:
    found = study("real_telescopes").sort_values("task")
    figure = Figure(figsize=(7.5, 3.6))
    panel = figure.subplots()
    places = np.arange(len(found))
    found = found.rename(columns=lambda name: name.replace("standard", "posterior"))
    for k, name in enumerate(["posterior", "flexible"]):
        _points(panel, places + 0.25 * (k - 0.5), found, name)
    panel.axhline(0, color="C0", ls="--", lw=0.8, label="The truth")
    labels = found["first"].str[-2:] + "\n" + found.second.str[-2:]
    panel.set(xticks=places, xticklabels=labels, xlabel="The two telescopes", ylabel="Lag (d)")
    figure.legend(ncols=3, loc="outside lower center")
    return figure


def against_pycali() -> pd.DataFrame:
    """Each telescope but the reference, with PyCALI's values beside ours."""
    runs = {"Fairall 9": "pycali_fairall9_without_outliers", "NGC 5548": "pycali_ngc5548"}
    found = study("telescopes_real").query("scale_error > 0")
    found = found.assign(telescope=found.telescope.str.removeprefix("F9_B_"))
    known = elsewhere("intercalibration")["runs"]
    theirs = [known[runs[r.task]]["telescopes"][r.telescope] for r in found.itertuples()]
    for key in ("scale", "at_mean"):
        found[f"their_{key}"] = [entry[key]["value"] for entry in theirs]
        found[f"their_{key}_error"] = [entry[key]["error"] for entry in theirs]
        errors = np.hypot(found[f"{key}_error"], found[f"their_{key}_error"])
        found[f"{key}_apart"] = (found[key] - found[f"their_{key}"]).abs() / errors
    return found


def pycali_tables() -> dict[str, pd.DataFrame]:
    headings = {"scale": "Scale", "their_scale": "PyCALI's scale"}
    headings |= {"at_mean": "Mean flux", "their_at_mean": "PyCALI's mean flux"}
    tables = {}
    for name, rows in against_pycali().groupby("task"):
        tables[name] = pd.DataFrame({"Telescope": rows.telescope, "Epochs": rows.epochs})
        for key, heading in headings.items():
            tables[name][heading] = list(map(pm, zip(rows[key], rows[f"{key}_error"], strict=True)))
    return tables


def peers() -> pd.DataFrame:
    """The runs of MICA2 that fitted extra errors, all of which converged, and one of EzTaoX."""
    runs = elsewhere("peer_runs")
    rows = []

    def add(name: str, tool: str, lags: list[float], seconds: float) -> None:
        ends = pd.Series(lags, ["lag_low", "lag", "lag_high"])
        rows.append([name, tool, interval(ends, "lag"), f"{seconds:.0f}"])

    for fit in runs["lag_fits"]:
        for run in fit["mica2"]:
            if run["extra_errors"]:
                shape = run["response"].replace("gaussian", "Gaussian")
                add(fit["object"], f"MICA2, {shape} response", run["lag"], run["cpu_seconds"])
        if fit["object"] == runs["eztaox_nuts"]["object"]:
            run = runs["eztaox_nuts"]["runs"][0]
            add(
                fit["object"],
                "EzTaoX, a pure delay",
                run["lag"],
                run["cpu_seconds_with_compilation"],
            )
    return pd.DataFrame(rows, columns=["Object", "Tool", "Mean lag (d)", "CPU seconds"])


SWIFT = "NGC 4593", "NGC 4151", "Mrk 509"


def swift_discs() -> Figure:
    """Lag against wavelength from the disc, from each band alone and from the ICCF."""
    figure = Figure(figsize=(7.5, 3.4))
    found = study("discs_real")
    for panel, name in zip(figure.subplots(1, 3), SWIFT, strict=True):
        by = dict(list(found[found.object == name].groupby("visits")))
        whole = by.pop("all")
        color = LOOKS["flexible"].color
        ends = whole.disc_low, whole.disc_high
        panel.fill_between(whole.wavelength, *ends, color=color, alpha=0.25, lw=0, label="Disc")
        for visits, half in by.items():
            label = "Disc, from half the visits" if visits == "odd" else None
            panel.plot(half.wavelength, half.disc, color="0.45", lw=0.8, label=label)
        for kind, look, label, aside in (
            ("free", LOOKS["flexible"], "Free lag", -50),
            ("centroid", LOOKS["centroid"], "Centroid", 50),
        ):
            sides = whole[kind] - whole[f"{kind}_low"], whole[f"{kind}_high"] - whole[kind]
            style = {"fmt": look.marker, "color": look.color, "ms": 4, "lw": 0.8, "label": label}
            panel.errorbar(whole.wavelength + aside, whole[kind], sides, **style)
        panel.axhline(0, color="C0", lw=0.5)
        panel.set(title=name, xlabel="Wavelength (Å)")
    figure.axes[0].set_ylabel("Lag (d)")
    figure.legend(*panel.get_legend_handles_labels(), ncols=4, loc="outside lower center")
    return figure


def show(table: Any, caption: str) -> None:
    """The main columns of a table from ``rmlib.tabulate``."""

    def value(row: Any, name: str, unit: float = 1) -> str:
        number, minus, plus = (row[name + end] / unit for end in ("", "_minus", "_plus"))
        if number is np.ma.masked:
            return "none"
        if plus is np.ma.masked:
            return f">\xa0{number:g}"
        ends = {name: number, f"{name}_low": number - minus, f"{name}_high": number + plus}
        return interval(pd.Series(ends), name)

    rows = []
    for row in table:
        cells = {"Name": row["name"], "Epochs": row["epochs"], "F_var": f"{row['f_var']:.3f}"}
        cells["r_max"] = f"{row['r_max']:.2f}"
        cells |= {"Lag (d)": value(row, "lag"), "Centroid (d)": value(row, "centroid")}
        cells["FAP"] = row["false_alarm"]
        if "mass" in table.colnames:
            cells["Mass (10⁷ M☉)"] = value(row, "mass", 1e7)
        rows.append(cells)
    caption += " F_var is the fractional variability, r_max the peak correlation, and FAP the "
    caption += "false-alarm probability." + (" Made from STAND-IN curves." if NO_FILES else "")
    page.table(pd.DataFrame(rows), caption)


def echoes() -> pd.DataFrame:
    """The 27 published echoes, with our error bar over the centroid's as ``wider``."""
    found = study("real_echoes").set_index("task")
    return found.assign(wider=error(found, "flexible") / error(found, "centroid"))


def brightness(years: pd.DataFrame, relations: dict[str, np.ndarray]) -> Figure:
    """Each estimator's lags against the continuum's flux, with the line through them."""
    figure = Figure(figsize=(7.5, 3))
    axes = figure.subplots(1, len(relations), sharey=True)
    for panel, (name, expected) in zip(axes, relations.items(), strict=True):
        _points(panel, years.brightness, years, name)
        panel.plot(years.brightness, expected, color="C3", lw=0.8)
        panel.set(title=LOOKS[name].label)
    axes[0].set_ylabel("Lag (d)")
    figure.supxlabel("Mean continuum flux (as in the file)", size=10)
    return figure
