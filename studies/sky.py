"""The false-alarm test on 27 published echoes, and on unrelated pairs made from the same curves."""

import zlib

import numpy as np

import rmlib

from .common import Rows, interval, presets, study
from .observed import ARP_151, EARLY, published

STRANGERS = 12  # continua from other campaigns, for each line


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
    if task[0] == task[1]:  # as in `studies.real`, so that a pair has one probability
        found = rmlib.measure(*published()[task[0]], draws=8, seed=0)
    else:
        found = rmlib.measure(*pair(*task), draws=8, seed=zlib.crc32(str(task).encode()))
    low, high = found.flexible.lags
    searched = (low <= found.iccf.lags) & (found.iccf.lags <= high)
    return [
        {
            "line": task[0],
            "related": int(task[0] == task[1]),
            "false_alarm": found.false_alarm,
            "false_alarm_error": found.false_alarm_error,
            "log_bayes_factor": found.log_bayes_factor,
            "r_peak": float(np.nanmax(found.iccf.r[searched])),
            "r_peak_positive": float(np.nanmax(found.iccf.r[searched & (found.iccf.lags >= 0)])),
            **interval("lag", found.median_lag),
        }
    ]


if __name__ == "__main__":
    study("sky", one, tasks(), {"early": EARLY, "strangers": STRANGERS} | presets("flexible"))
