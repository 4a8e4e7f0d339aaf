"""The five real light curves: where they are kept, how to fetch them, and their stand-ins.

They are not ours to redistribute. ``fetch`` is the only code in rmlib that uses the network.
"""

import hashlib
import os
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import celerite2
import numpy as np
import pandas as pd
from tqdm import tqdm

from ..base.checks import InputError, check_choice
from ..core.curves import LightCurve
from ..core.drw import drw

_RETRIES = 2
_PATIENCE = 10  # seconds of silence, after which a request has failed
STAND_IN = "STAND-IN DATA: made from simulated curves, because the real ones were not found."


@dataclass(frozen=True)
class Dataset:
    """A file pinned by commit and checksum, and the summary that its stand-in is made from."""

    file: str
    address: str
    sha256: str
    band: str
    start: float
    span: float
    epochs: int
    mean: float
    std: float
    error: float


def _listed(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name(name), comment="#")


RAW = "https://raw.githubusercontent.com"
KEPLER = "Zw 229-15"
DATASETS = {name: Dataset(*row) for name, *row in _listed("curves.csv").itertuples(index=False)}


def cache_folder() -> Path:
    import pooch

    return Path(os.environ.get("RMLIB_CACHE") or pooch.os_cache("rmlib"))


class Download(NamedTuple):
    file: str
    url: str
    sha256: str | None


def _download(name: str) -> Download:
    dataset = DATASETS[name]
    return Download(dataset.file, f"{dataset.address}/{dataset.file}", dataset.sha256)


def find(wanted: Download) -> Path | None:
    """A file, checksum verified: in ``RMLIB_DATA`` or beside it, else in the cache, else None."""
    given = [Path(folder) for folder in [os.environ.get("RMLIB_DATA")] if folder]
    for folder in (*given, *(g.parent for g in given if "/" in wanted.file), cache_folder()):
        if (path := folder / wanted.file).is_file():
            if wanted.sha256 not in (None, hashlib.sha256(path.read_bytes()).hexdigest()):
                raise InputError(
                    f"{path} has the wrong checksum; move it away and run `rmlib data download`"
                )
            return path
    return None


def locate(name: str) -> Path | None:
    return find(_download(name))


def missing() -> list[str]:
    return [name for name in DATASETS if locate(name) is None]


def has_data() -> bool:
    """Whether all five real light curves are at hand. If not, stand-ins take their place."""
    return not missing()


def fetch(files: Iterable[Download]) -> None:
    """Fetch into the cache each file that is not at hand. A file is kept only whole and right."""
    import pooch  # slow to import

    wanted = [file for file in files if find(file) is None]
    if not wanted:
        return
    if os.environ.get("RMLIB_OFFLINE", "0") not in ("", "0"):
        raise InputError("RMLIB_OFFLINE forbids downloads; unset it, or set RMLIB_DATA to a copy")
    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(timeout=_PATIENCE)
    failures: list[str] = []
    silent = 0
    for file, url, sha256 in tqdm(wanted, "Downloading", unit="file"):
        try:
            retries = 0 if failures else _RETRIES
            source = {"registry": {file: sha256}, "urls": {file: url}, "retry_if_failed": retries}
            pooch.create(cache_folder(), "", **source).fetch(file, downloader=downloader)
            silent = 0
        except ValueError:
            failures.append(f"{url} (wrong checksum)")
        except OSError as problem:
            status = getattr(getattr(problem, "response", None), "status_code", None)
            failures.append(f"{url} ({f'HTTP {status}' if status else type(problem).__name__})")
            silent = 0 if status else silent + 1
        if silent == 2:  # One file may be unlucky, but two in a row mean that there is no network.
            break
    if failures:
        more = sum(find(file) is None for file in wanted) - len(failures[:3])
        raise InputError(
            f"could not download {', '.join(failures[:3])}{f' and {more} more' if more else ''}; "
            "try again, or set RMLIB_DATA to a copy"
        )


def download(others: Iterable[Download] = ()) -> None:
    fetch([*map(_download, DATASETS), *others])


def curve(name: str) -> LightCurve:
    """The continuum of one of the paper's objects, or its stand-in if the data are missing.

    Args:
        name: One of ``TARGETS``, such as ``"NGC 5548"``.

    Returns:
        A :class:`~rmlib.LightCurve`.
    """
    check_choice("object", name, DATASETS)
    return load(name, stand_in=not has_data())


def load(name: str, *, stand_in: bool) -> LightCurve:
    if stand_in:
        return _stand_in(name)
    if (path := locate(name)) is None:
        raise InputError(f"the light curve of {name} is missing; run `rmlib data download`")
    return _read(name, path)


@cache
def _read(name: str, path: Path) -> LightCurve:
    if name == KEPLER:
        time, _, flux, error = pd.read_csv(path, header=None).to_numpy().T
        return LightCurve(time + 0.5, flux, error, name=name)  # to the paper's HJD - 2400000
    table = pd.read_csv(path)
    band = DATASETS[name].band
    if name == "NGC 5548":
        rows = table[table["filter"] == band]
        return LightCurve(rows.HJD, rows.flux * 1e15, rows.eflux * 1e15, name=name)
    rows = table[table.Filter == band]
    return LightCurve(rows.MJD, rows.Flux, rows.Error, name=name)


@cache
def _stand_in(name: str) -> LightCurve:
    """A seeded random walk with the dataset's span, mean cadence, amplitude and noise."""
    dataset = DATASETS[name]
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    time = np.cumsum(rng.uniform(0.5, 1.5, dataset.epochs))
    time = (time - time[0]) * dataset.span / np.ptp(time)
    walk = celerite2.GaussianProcess(drw(1, dataset.span / 10), t=time)
    signal = walk.dot_tril(rng.standard_normal(time.size))
    signal *= np.sqrt(dataset.std**2 - dataset.error**2) / signal.std()
    flux = dataset.mean + signal - signal.mean() + rng.normal(0, dataset.error, time.size)
    return LightCurve(dataset.start + time, flux, dataset.error, name=f"{name} (stand-in)")


# Other people's light curves, which the later chapters and the tests use.

_CHALLENGE = f"{RAW}/asadisaghar/TimeDelay/f5d6168251e551b57b4f4f391ac466f83dba2c30/tdc1"


@cache
def files() -> dict[str, Download]:
    """Each file by its folder and name, as ``samples/Mrk335Conti.txt``."""

    return {
        r.file: Download(r.file, f"{RAW}/{r.repository}/{r.commit}/{r.path}", r.sha256)
        for r in _listed("sources.csv").itertuples()
    }


def outside(name: str) -> Path:
    """Where one of the files in ``rmlib data status`` is, such as ``samples/Mrk335Conti.txt``.

    Args:
        name: Its folder and name.

    Returns:
        Its path. A file that has not been downloaded is an :class:`~rmlib.InputError`.
    """
    own = {dataset.file: key for key, dataset in DATASETS.items()}
    path = find(files()[name]) if name in files() else locate(own[name]) if name in own else None
    if path is None:
        raise InputError(f"{name} is not at hand; run `rmlib data download`, which lists the files")
    return path


def _challenge_file(rung: int, name: str) -> Path:
    wanted = Download(f"tdc1/{name}", f"{_CHALLENGE}/rung{rung}/{name}", None)
    fetch([wanted])
    return find(wanted)  # type: ignore[return-value]


@cache
def _repacked(name: str) -> pd.DataFrame | None:
    path = find(Download(f"tdc1/{name}", "", None))
    return None if path is None else pd.read_csv(path)


def challenge_pair(rung: int, pair: int) -> tuple[LightCurve, LightCurve, float]:
    """Both images of a double in the Time Delay Challenge (Liao et al. 2015), and the true delay.

    They come from ``tdc1/rungN.csv.gz`` and ``tdc1/truth.csv`` if those are at hand, and are
    otherwise downloaded from a pinned commit.

    Args:
        rung: From 0 to 4.
        pair: Its number in that rung, from 1.

    Returns:
        The curves of images A and B, and the days by which B is later.
    """
    table = _repacked(f"rung{rung}.csv.gz")
    truth = _repacked("truth.csv")
    if table is not None and truth is not None and (table.pair == pair).any():
        rows = table[table.pair == pair].to_numpy()[:, 1:]
        delay = truth.set_index(["rung", "pair"]).delay[rung, pair]
    else:
        name = f"tdc1_rung{rung}_double_pair{pair}.txt"
        rows = np.loadtxt(_challenge_file(rung, name))
        lines = _challenge_file(rung, f"truth{rung}.txt").read_text().splitlines()
        delay = next(line.split()[1] for line in lines if line.split()[:1] == [name])
    a, b = (LightCurve(*rows[:, [0, n, n + 1]].T, name=name) for n, name in ((1, "A"), (3, "B")))
    return a, b, float(delay)
