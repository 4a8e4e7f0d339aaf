"""The CPU time of every command and main function, beside that of another copy of rmlib.

Usage: python -m benchmarks.waits FOLDER, where FOLDER holds that copy.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from rmlib import transfer
from studies.pairs import echoes

from .common import OURS, in_copy, save

ROUNDS = {150: 3, 1500: 1}  # for each number of epochs

# It runs in a fresh interpreter, in the folder of either copy.
WORK = """
import json, os, pickle, subprocess, sys, tempfile, warnings
import numpy as np
import rmlib
from time import process_time
warnings.simplefilter("ignore")
columns, rounds = pickle.load(sys.stdin.buffer)
curves = c, a, b = [rmlib.LightCurve(*curve) for curve in columns]
folder = tempfile.mkdtemp()
files = [f"{folder}/{name}.txt" for name in "cab"]
for file, curve in zip(files, columns):
    np.savetxt(file, np.transpose(curve), "%.6f", header="MJD flux error")
twin = f"{folder}/twin.txt"
np.savetxt(twin, np.transpose(columns[0])[::2] * [1, 1.2, 1.2], "%.6f", header="MJD flux error")
with open(f"{folder}/objects.csv", "w") as file:
    file.write("name,continuum,line\\nA,c.txt,a.txt\\n")

def command(*words):
    run = [sys.executable, "-m", "rmlib", *words]
    return lambda: subprocess.run(run, check=True, capture_output=True)

def cpu():
    return process_time() + sum(os.times()[2:4])

same = {"seed": 0, "model": "flexible"}
one_job = "--jobs", "1"
work = {
    "read": lambda: rmlib.read(files[0]),
    "simulate": lambda: rmlib.simulate(c, lag=5, seed=0),
    "iccf": lambda: rmlib.iccf(c, a, seed=0),
    "zdcf": lambda: rmlib.zdcf(c, a, seed=0),
    "fit_lag, standard": lambda: rmlib.fit_lag(c, a, model="standard", seed=0),
    "fit_lag": lambda: rmlib.fit_lag(c, a, **same),
    "false_alarm": lambda: rmlib.false_alarm(c, a, **same),
    "measure": lambda: rmlib.measure(c, a, seed=0),
    "rmlib lag": command("lag", *files[:2]),
    "rmlib fit, two lines": command("fit", *files),
    "rmlib disc": command("disc", *files, "--wavelengths", "2000", "5000", "8000"),
    "rmlib delay": command("delay", *files[:2]),
    "rmlib merge": command("merge", files[0], twin),
    "rmlib calibrate, 2 pairs": command("calibrate", *files[:2], "--realizations", "2", *one_job),
    "rmlib batch, one object": command(
        "batch", f"{folder}/objects.csv", "--out", f"{folder}/lags.csv", "--overwrite", *one_job
    ),
}
rmlib.measure(*rmlib.example(), draws=8), rmlib.read(twin)  # to load the kernels and the reader
seconds = {}
for name, function in work.items():
    for _ in range(rounds):
        began = cpu()
        function()
        seconds[name] = min(cpu() - began, seconds.get(name, np.inf))
print(json.dumps(seconds))
"""


def campaign(epochs: int) -> list[tuple]:
    rng = np.random.default_rng([17, epochs])
    nights = [58000 + np.sort(rng.uniform(0, epochs, epochs)) for _ in range(3)]
    curves = echoes(rng, nights, [4, 9], tau=50, noise=[0.06] * 3, transfer=transfer.ThickShell())
    return [(curve.time, curve.flux + 20, curve.error) for curve in curves]


if __name__ == "__main__":
    found = {}
    for epochs, rounds in ROUNDS.items():
        timed = partial(in_copy, code=WORK, given=(campaign(epochs), rounds))
        with ThreadPoolExecutor(2) as threads:  # so that both copies bear the same load
            other, ours = threads.map(timed, [Path(sys.argv[1]), OURS])
        found[epochs] = {"other": other, "ours": ours}
    save("waits", "make measure", {"epochs": found})
