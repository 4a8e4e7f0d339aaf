"""How often a second line removes a seasonal alias, in a sparse survey and in JAVELIN's example."""

import numpy as np

import rmlib

from .common import interval, presets, study
from .pairs import echoes
from .together import QUICK

LAGS = (0, 700)
MOCKS = 40
SPARSE = 12
WIDTH = 60
ASTRAY = 60  # days from the truth


def survey(rng: np.random.Generator) -> tuple[list[rmlib.LightCurve], np.ndarray]:
    """Four seasons of four months: a continuum every 10 d, and two lines every 20 d."""
    lags = rng.uniform(20, 500, 2)
    years = 365.25 * np.arange(4)[:, None]
    times = [(years + np.arange(rng.uniform(0, c), 120, c)).ravel() for c in (10, 20, 20)]
    return echoes(rng, times, lags, tau=200, noise=(0.1, 0.12, 0.12), width=WIDTH), lags


def one(task: tuple[str, int]) -> list[dict[str, object]]:
    kind, n = task
    rng = np.random.default_rng([7, task[1]])
    if kind == "survey":
        curves, truths = survey(rng)
    else:
        file = rmlib.paper.outside("samples/loopdeloop_con_y_z.dat")
        truths = [100, 250]
        curves = [rmlib.read(file, band) for band in range(3)]
    if kind == "thinned":  # a random fifth of each curve's epochs
        kept = (np.sort(rng.choice(len(c), len(c) // 5, replace=False)) for c in curves)
        curves = [
            rmlib.LightCurve(c.time[k], c.flux[k], c.error[k])
            for c, k in zip(curves, kept, strict=True)
        ]
    options = QUICK | {"lags": LAGS, "model": "standard", "seed": n}
    together = rmlib.fit_lags(curves[0], curves[1:], **options)
    rows = []
    for line, truth, joint in zip(curves[1:], truths, together, strict=True):
        row = {"kind": kind, "truth": float(truth)}
        for name, fit in ("alone", rmlib.fit_lag(curves[0], line, **options)), ("together", joint):
            row |= interval(name, fit) | {f"{name}_modes": len(fit.modes)}
            row[f"{name}_astray"] = float(np.mean(np.abs(fit.samples - truth) > ASTRAY))
        rows.append(row)
    return rows


if __name__ == "__main__":
    tasks = [("loopdeloop", 0), *(("thinned", n) for n in range(SPARSE))]
    tasks += [("survey", n) for n in range(MOCKS)]
    settings = {"lags": LAGS, "width": WIDTH, "astray": ASTRAY, "effort": QUICK}
    study("aliases", one, tasks, settings | presets("standard"))
