"""The CPU time of `measure` on the 27 real pairs, beside that of another copy of rmlib.

Usage: python -m benchmarks.measure FOLDER, where FOLDER holds that copy.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from studies.observed import published

from .common import OURS, in_copy, save

# It runs in a fresh interpreter, in the folder of either copy.
FITS = """
import json, pickle, sys, time, warnings
import rmlib
warnings.simplefilter("ignore")
seconds = {}
pairs = pickle.load(sys.stdin.buffer)
for name, columns in pairs[:3] + pairs:  # The first are to compile it.
    curves = [rmlib.LightCurve(*curve) for curve in columns]
    began = time.process_time()
    rmlib.measure(*curves, seed=0)
    seconds[name] = time.process_time() - began
print(json.dumps(seconds))
"""


def seconds(folder: Path) -> dict[str, float]:
    pairs = [
        (name, [(c.time, c.flux, c.error) for c in curves]) for name, curves in published().items()
    ]
    return in_copy(folder, FITS, pairs)


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as threads:  # so that both copies bear the same load
        other, ours = threads.map(seconds, [Path(sys.argv[1]), OURS])
    save("measure", "make measure", {"pairs": {"other": other, "ours": ours}})
