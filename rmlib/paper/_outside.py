"""Other people's light curves that the later chapters and the tests use. They are downloaded."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from .._curves import LightCurve
from .._problems import InputError
from ._datasets import DATASETS, RAW, Download, fetch, find, locate

_CHALLENGE = f"{RAW}/asadisaghar/TimeDelay/f5d6168251e551b57b4f4f391ac466f83dba2c30/tdc1"


@cache
def files() -> dict[str, Download]:
    """Each file by its folder and name, as ``samples/Mrk335Conti.txt``."""
    table = pd.read_csv(Path(__file__).with_name("sources.csv"), comment="#")
    return {
        r.file: Download(r.file, f"{RAW}/{r.repository}/{r.commit}/{r.path}", r.sha256)
        for r in table.itertuples()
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
