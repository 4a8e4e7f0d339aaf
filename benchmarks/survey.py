"""`rmlib batch` on simulated surveys: what the table costs, and what the measurements do.

Usage: python -m benchmarks.survey [OBJECTS], for how many to measure in full.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from distributed import LocalCluster

import rmlib
from rmlib.observer.survey import Survey
from studies.pairs import echo_pair, seasons

from .common import save

BANDS = ["g", "hbeta"]
SIZES = 10_000, 100_000
EPOCHS = 130, 65  # in the large tables
LAGS = -300, 300
TRIVIAL = {"median_lag": 1.0, "verdict": "not established", "false_alarm": 0.5}
QUICK_SHARE = 5  # The quick mode is timed on one object in so many.


def large_table(path: Path, count: int) -> None:
    """Noise, in rows of no order."""
    rng = np.random.default_rng(0)
    rows = rng.permutation(count * sum(EPOCHS))
    objects, epoch = np.divmod(rows, sum(EPOCHS))
    band = pd.Categorical.from_codes((epoch >= EPOCHS[0]).astype(np.int8), BANDS)
    columns = {name: rng.random(rows.size) for name in ("mjd", "flux", "flux_err")}
    pd.DataFrame({"objectId": 10**17 + objects, "band": band} | columns).to_parquet(path)


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def with_no_estimator(table: Path, stage: str) -> dict[str, float]:
    with patch("rmlib.observer.batch._measured", lambda _: TRIVIAL):
        if stage == "read":
            seconds = timed(lambda: Survey(table, BANDS, None, {}))
        else:
            seconds = timed(
                lambda: rmlib.batch(table, table.with_suffix(".csv"), bands=BANDS, jobs=1)
            )
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {"seconds": seconds, "megabytes": kilobytes / 1e3}


def apart(function: Callable, *arguments: object) -> object:
    """In a fresh process, whose peak memory is then its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def survey(count: int) -> pd.DataFrame:
    """Three half-year seasons: a continuum every week, and a noisier line every other week. Every
    other line is unrelated."""
    parts = []
    for n in range(count):
        rng = np.random.default_rng([11, n])
        times = seasons(rng, years=3, cadence=7), seasons(rng, years=3, cadence=14)
        lag = rng.uniform(20, 120)
        model = {"lag": lag, "width": lag / 3, "tau": 200, "noise": (0.05, 0.1)}
        curves = echo_pair(rng, times, **model)
        if n % 2:
            curves[1] = echo_pair(rng, times, **model)[1]
        for band, c in zip(BANDS, curves, strict=True):
            columns = {"mjd": c.time, "flux": c.flux, "flux_err": c.error}
            parts.append(pd.DataFrame({"objectId": n, "band": band} | columns))
    return pd.concat(parts, ignore_index=True)


def in_full(folder: Path, count: int) -> dict[str, object]:
    rows = survey(count)
    rows.to_parquet(folder / "survey.parquet")
    rmlib.measure(*rmlib.example(), draws=8)  # compile first

    def run(source: object, name: str, **options: object) -> float:
        return timed(lambda: rmlib.batch(source, folder / name, bands=BANDS, lags=LAGS, **options))

    found = {"objects": count, "epochs": len(rows) / count}
    found["reading"] = timed(lambda: Survey(folder / "survey.parquet", BANDS, None, {}))
    found["local"] = run(folder / "survey.parquet", "local.csv", report=Path("_build/survey.html"))
    found["quick_objects"] = count // QUICK_SHARE
    found["quick"] = run(rows[rows.objectId < count // QUICK_SHARE], "quick.csv", quick=True)
    place = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with LocalCluster(threads_per_worker=1, **place) as cluster:
        found["dask"] = run(
            folder / "survey.parquet", "dask.csv", scheduler=cluster.scheduler_address
        )
    found["same_on_dask"] = (folder / "local.csv").read_text() == (folder / "dask.csv").read_text()
    return found | {"failed": int(pd.read_csv(folder / "local.csv").error.notna().sum())}


if __name__ == "__main__":
    Path("_build").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        tables = []
        for size in SIZES:
            path = Path(name, f"{size}.parquet")
            apart(large_table, path, size)
            stages = {s: apart(with_no_estimator, path, s) for s in ("read", "run", "resume")}
            tables.append({"objects": size, "rows": size * sum(EPOCHS)} | stages)
            print(tables[-1], flush=True)
        measured = in_full(Path(name), int(sys.argv[1]) if sys.argv[1:] else 1000)
    save("survey", "make survey", {"tables": tables} | measured)
