"""`measure`, `fit_disc` and `fit_delay` on real light curves and other people's mocks."""

import time
from itertools import combinations

import numpy as np

import rmlib
from rmlib.echo.fit import LENS
from rmlib.paper import outside

from .common import PLAIN_FLEXIBLE, interval, presets, study
from .observed import EARLY, LINES, curves_of, published

STORM = {  # wavelengths in angstroms
    "HST1367": 1367,
    "HST1158": 1157,
    "HST1479": 1478,
    "HST1746": 1745,
    "UVW2": 1928,
    "UVM2": 2246,
    "UVW1": 2600,
    "Swiftu": 3465,
    "u": 3471,
    "Swiftb": 4392,
    "B": 4368,
    "g": 4775,
    "V": 5404,
    "r": 6175,
    "R": 6439,
    "i": 7647,
    "I": 8560,
    "z": 9157,
}
SWIFT = {"W2": 1928, "M2": 2246, "W1": 2600, "U": 3465, "B": 4392, "V": 5468}
DISCS = {  # the file, the bands with the driver first, and the lags searched
    "Fairall 9": ("campaigns/F9LCs.csv", SWIFT, (-50, 50)),
    "NGC 5548": ("aggregate.csv", STORM, (-25, 35)),
}
TELESCOPES = "1m003", "1m004", "1m005", "1m010", "1m011", "1m012"  # Fairall 9's larger files
LENSES = {
    "HE 0435-1223": ("lenses/HE0435_Bonvin2016.rdb", "ABCD"),
    "SDSS J1206+4332": ("lenses/J1206_Eulaers2013.rdb", "AB"),
}


def every_lag(curves: list[rmlib.LightCurve], lags: tuple | None = None) -> dict[str, float]:
    found = rmlib.measure(*curves, lags=lags, seed=0)
    row = {}
    discrete = rmlib.zdcf(*curves, lags=lags, seed=0)
    robust = rmlib.fit_lag(*curves, lags=found.flexible.lags, model="robust", seed=0)
    for name, estimate in (found.estimates | {"robust": robust, "zdcf": discrete}).items():
        row |= interval(name, estimate)
    row |= {"verdict": found.verdict, "warnings": len(found.warnings)}
    row |= {"false_alarm": found.false_alarm, "false_alarm_error": found.false_alarm_error}
    row["tail_bounded"] = int(found.flexible.tail_bounded)
    row |= {"modes": len(found.flexible.modes), "lower_limit": int(found.mean_lag.lower_limit)}
    row |= interval("core", found.core)
    row["outliers"] = int(np.concatenate(found.outliers).sum())
    row["misfit"] = int(bool(found.flexible._misfits))
    plain = rmlib.fit_lag(*curves, lags=found.flexible.lags, model=PLAIN_FLEXIBLE, seed=0)
    row["gain"] = found.flexible.log_evidence - plain.log_evidence
    return row | {"effective_samples": round(found.flexible.effective_samples)}


def line(name: str) -> list[dict[str, float]]:
    return [every_lag(curves_of(name))]


def echo(name: str) -> list[dict[str, float]]:
    curves = published()[name]
    return [{"brightness": curves[0].flux.mean()} | every_lag(curves)]


def band_of(name: str, band: str) -> rmlib.LightCurve:
    """Fairall 9 is cut to the dates behind its published lags."""
    curve = rmlib.read(outside(DISCS[name][0]), band)
    return curve.between(stop=58901) if name == "Fairall 9" else curve


def band(task: tuple[str, str]) -> list[dict[str, object]]:
    name, which = task
    _, waves, lags = DISCS[task[0]]
    row = {"object": name, "band": which, "wavelength": waves.get(which, np.nan)}
    return [row | every_lag([band_of(name, b) for b in (next(iter(waves)), which)], lags)]


def fairall_disc(_: str) -> list[dict[str, float]]:
    """The whole of all six UV and optical bands, with every default."""
    curves = [rmlib.read(outside(DISCS["Fairall 9"][0]), which) for which in SWIFT]
    rmlib.measure(*rmlib.example(), draws=8)  # compile first
    began = time.perf_counter()
    disc = rmlib.fit_disc(curves, list(SWIFT.values()), seed=0)
    row = {"epochs": sum(map(len, curves)), "seconds": time.perf_counter() - began}
    row["effective_samples"] = min(fit.effective_samples for fit in disc.bands)
    return [row | interval("size", disc.size) | interval("slope", disc.slope)]


def telescopes(task: tuple[str, str]) -> list[dict[str, object]]:
    """Two telescopes that watched one object in one band have a true lag of zero."""
    curves = [rmlib.read(outside(f"telescopes/F9_B_{name}.dat")) for name in task]
    row = {"first": task[0], "second": task[1]}
    for name, model in (
        ("standard", "standard"),
        ("plain", PLAIN_FLEXIBLE),
        ("mean", "flexible"),
    ):
        fit = rmlib.fit_lag(*curves, lags=(-30, 30), model=model, seed=0)
        row |= interval(name, fit.mean_lag)
    return [row | interval("median", fit.median_lag)]


def lens(name: str) -> list[dict[str, object]]:
    file, images = LENSES[name]
    delays = rmlib.fit_delays([rmlib.read(outside(file), image) for image in images], seed=0)
    rows = []
    for (i, j), found in delays.items():
        row = {"object": name, "images": images[i] + images[j], **interval("delay", found)}
        rows.append(row | {"reliable": int(found.reliable), "misclosure": found.misclosure})
    return rows


if __name__ == "__main__":
    models = presets("standard", "robust", "flexible")
    study("real_lines", line, list(LINES), models | {"files": LINES})
    study("real_echoes", echo, list(published()), models | {"files": LINES, "early": EARLY})
    bands = [(name, which) for name, (_, waves, _) in DISCS.items() for which in list(waves)[1:]]
    bands += [("Fairall 9", "HX"), ("Fairall 9", "SX")]
    study("real_bands", band, bands, models | {"discs": DISCS})
    study("real_disc", fairall_disc, ["Fairall 9"], presets("flexible") | {"bands": SWIFT})
    study("real_telescopes", telescopes, list(combinations(TELESCOPES, 2)), models)
    study("real_lenses", lens, list(LENSES), {"model": repr(LENS), "files": LENSES})
