"""`false_alarm` on unrelated pairs, where it should be uniform, and on true echoes."""

import time
import zlib
from dataclasses import replace
from itertools import permutations

import numpy as np

import rmlib
from rmlib import paper, systematics

from .common import presets, study
from .outliers import spoilt
from .telescopes import shared_out

PAIRS = 70
TELESCOPES = 3
SHARED = 1.5  # times the quoted errors
FAULTS = {
    "unrelated": [],
    "trends": [systematics.Background(1.0)],
    "errors halved": [systematics.WrongErrors(0.5)],
    "errors doubled": [systematics.WrongErrors(2)],
    "outliers": [],  # These three are added to the finished curves.
    "telescopes": [],
    "shared errors": [],
}
SHAPES = "response-disc", "response-shell", "response-flat", "response-two-peaks"
REAL = {  # each object's continuum, and its line or a redder band
    "Mrk 335": ("samples/Mrk335Conti.txt", "samples/Mrk335Hbeta.txt"),
    "Arp 151": ("campaigns/Arp151_B.dat", "campaigns/Arp151_Hbeta.dat"),
    "MCG+08-11-011": ("samples/MGC0811_merged.txt u", "samples/MGC0811_merged.txt g"),
    "Mrk 142": ("samples/Mrk142.csv W2", "samples/Mrk142.csv U"),
    "Fairall 9": ("campaigns/F9LCs.csv W2", "campaigns/F9LCs.csv B"),
    **{
        f"PG {n}": (f"campaigns/pg{n}_con", f"campaigns/pg{n}_hb")
        for n in ("0026", "0052", "0804", "1307")
    },
    **{name: (name, name) for name in paper.TARGETS},
}


def real(name: str) -> rmlib.LightCurve:
    file, *band = name.split()
    return paper.curve(name) if name in paper.TARGETS else rmlib.read(paper.outside(file), *band)


def simulated(design: str, kind: str, n: int) -> list[rmlib.LightCurve]:
    case = paper.trial(SHAPES[n % 4], design, seed=4)
    if kind == "echo":
        return [case.pair(n).continuum, case.pair(n).line]
    faulty = case._replace(
        scenario=replace(case.scenario, distortions=tuple(FAULTS[kind])), key=kind
    )
    curves = [faulty.pair(n).continuum, faulty.pair(n + 100_000).line]
    if kind == "outliers":
        rng = np.random.default_rng([9, n])
        return [spoilt(curve, rng)[0] for curve in curves]
    if kind == "telescopes":
        rng = np.random.default_rng([9, n])
        return [shared_out(curve, TELESCOPES, rng)[0] for curve in curves]
    if kind == "shared errors":  # The line is observed with the continuum, and is as noisy.
        continuum = curves[0]
        shared = np.random.default_rng([9, n]).normal(0, SHARED * continuum.error)
        other = faulty.pair(n + 100_000).continuum
        return [rmlib.LightCurve(c.time, c.flux + shared, c.error) for c in (continuum, other)]
    if kind == "trends":  # Both also rise, by twice their amplitude.
        return [rmlib.LightCurve(c.time, c.flux + 2 * c.time / c.span, c.error) for c in curves]
    return curves


def one(task: tuple) -> list[dict[str, object]]:
    if task[0] == "Real":  # The other object's line is stretched to cover the same days.
        continuum, line = (real(REAL[name][n]) for n, name in enumerate(task[2]))
        days = np.interp(line.time, line.time[[0, -1]], continuum.time[[0, -1]])
        curves = [continuum, rmlib.LightCurve(days, line.flux, line.error)]
    else:
        curves = simulated(*task)
    began = time.thread_time()
    found = rmlib.false_alarm(*curves, seed=zlib.crc32(str(task).encode()))
    return [
        {
            "campaign": task[0],
            "kind": task[1],
            "false_alarm": found,
            "seconds": time.thread_time() - began,
        }
    ]


if __name__ == "__main__":
    tasks: list[tuple] = [("Real", "unrelated", names) for names in permutations(REAL, 2)]
    tasks += [
        (d, kind, n)
        for n in range(PAIRS)
        for d in ("Nightly", "Survey")
        for kind in (*FAULTS, "echo")
    ]
    study(
        "false_alarms",
        one,
        tasks,
        {"faults": repr(FAULTS), "shapes": SHAPES, "real": REAL} | presets("flexible"),
    )
