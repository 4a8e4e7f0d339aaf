"""The false-alarm test on 27 published echoes, and on unrelated pairs made from the same curves."""

import zlib
from functools import cache

import numpy as np

import rmlib
from rmlib.paper import outside

from .common import Rows, interval, presets, study
from .real import GRIER, LINES, PG, curves_of

YEARS = range(1, 14)
EARLY = 15  # days before each anniversary of NGC 5548's first H-beta epoch, at which a year starts
ARP_151 = "Halpha", "Hbeta", "Hgamma", "HeI", "HeII"
STRANGERS = 12  # continua from other campaigns, for each line


def between(curve: rmlib.LightCurve, start: float, stop: float) -> rmlib.LightCurve:
    kept = (start <= curve.time) & (curve.time < stop)
    return rmlib.LightCurve(curve.time[kept], curve.flux[kept], curve.error[kept])


@cache
def published() -> dict[str, list[rmlib.LightCurve]]:
    """Each pair by its name."""
    pairs = {}
    curves = [rmlib.read(outside(f"samples/{name}.txt")) for name in ("c5100", "hbeta")]
    for year in YEARS:
        start = curves[1].time[0] - EARLY + 365.25 * (year - 1)
        pairs[f"NGC 5548, year {year}"] = [between(c, start, start + 365.25) for c in curves]
    for name in "Mrk 335", *GRIER, *(f"PG {n}" for n in PG):
        pairs[name] = curves_of(name)
    continuum = rmlib.read(outside(LINES["Arp 151"][0]))
    for line in ARP_151:
        pairs[f"Arp 151, {line}"] = [continuum, rmlib.read(outside(f"campaigns/Arp151_{line}.dat"))]
    return pairs


def pair(line_of: str, continuum_of: str) -> list[rmlib.LightCurve]:
    """A line, and a continuum that is moved and stretched over the span of the line's own."""
    own, line = published()[line_of]
    other, _ = published()[continuum_of]
    time = np.interp(other.time, other.time[[0, -1]], own.time[[0, -1]])
    return [rmlib.LightCurve(time, other.flux, other.error), line]


def tasks() -> list[tuple[str, str]]:
    names = list(published())
    found = [(name, name) for name in names]
    rng = np.random.default_rng(0)
    for name in names:
        # Arp 151's five lines have one continuum.
        others = [
            n for n in names[: -len(ARP_151) + 1] if published()[n][0] is not published()[name][0]
        ]
        found += [(name, str(other)) for other in rng.choice(others, STRANGERS, replace=False)]
    return found


def one(task: tuple[str, str]) -> Rows:
    curves = pair(*task)
    found = rmlib.measure(*curves, draws=8, seed=zlib.crc32(str(task).encode()))
    low, high = found.flexible.lags
    searched = (low <= found.iccf.lags) & (found.iccf.lags <= high)
    return [
        {
            "line": task[0],
            "related": int(task[0] == task[1]),
            "false_alarm": found.false_alarm,
            "log_bayes_factor": found.log_bayes_factor,
            "r_peak": float(np.nanmax(found.iccf.r[searched])),
            "r_peak_positive": float(np.nanmax(found.iccf.r[searched & (found.iccf.lags >= 0)])),
            **interval("lag", found),
        }
    ]


if __name__ == "__main__":
    study("sky", one, tasks(), {"early": EARLY, "strangers": STRANGERS} | presets("flexible"))
