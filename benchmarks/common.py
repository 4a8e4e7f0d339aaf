"""Timing, and the JSON files that the book reads."""

import json
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from studies import common as studies

RESULTS = Path(__file__).with_name("results")
OURS = Path(__file__).parents[1]


def best(*functions: Callable[[], object], rounds: int = 5) -> list[float]:
    """The fastest time of each, in seconds. They take turns, so a noisy spell hits all alike."""
    times = [float("inf")] * len(functions)
    for _ in range(rounds):
        for n, function in enumerate(functions):
            began = time.perf_counter()
            function()
            times[n] = min(times[n], time.perf_counter() - began)
    return times


def in_copy(folder: Path, code: str, given: object) -> Any:
    """Run code on the copy of rmlib in a folder, on one core. It reads a pickle and prints JSON."""
    one_core = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    options = {"cwd": folder, "input": pickle.dumps(given), "env": one_core}
    return json.loads(subprocess.check_output([sys.executable, "-c", code], **options))


def save(name: str, command: str, found: dict[str, Any]) -> None:
    """Write one benchmark's figures, with what they were measured on."""
    studies.save(RESULTS / f"{name}.json", command, found)
