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

ROUNDS = {150: 8, 1500: 3}  # for each number of epochs. A chain's length depends on its seed.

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
    return lambda: subprocess.run([*run, "--seed", str(seed)], check=True, capture_output=True)

def cpu():
    return process_time() + sum(os.times()[2:4])

one_job = "--jobs", "1"
work = {
    "read": lambda: rmlib.read(files[0]),
    "simulate": lambda: rmlib.simulate(c, lag=5, seed=seed),
    "iccf": lambda: rmlib.iccf(c, a, seed=seed),
    "zdcf": lambda: rmlib.zdcf(c, a, seed=seed),
    "fit_lag, standard": lambda: rmlib.fit_lag(c, a, model="standard", seed=seed),
    "fit_lag": lambda: rmlib.fit_lag(c, a, model="flexible", seed=seed),
    "false_alarm": lambda: rmlib.false_alarm(c, a, model="flexible", seed=seed),
    "measure": lambda: rmlib.measure(c, a, seed=seed),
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
seconds = dict.fromkeys(work, 0)
seed = 0
for name, function in work.items():
    if not name.startswith("rmlib"):
        function()  # Its first call loads its code.
    for seed in range(rounds):
        c, a, b = [rmlib.LightCurve(*curve) for curve in columns]  # which no cache has seen
        began = cpu()
        function()
        seconds[name] += (cpu() - began) / rounds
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
