import json
import os
from pathlib import Path

import numpy as np
import pytest
import slow

import rmlib
from rmlib.paper import datasets

os.environ["RMLIB_OFFLINE"] = "1"
ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def samples():
    """The folder of real sample files, which `rmlib data download` fills."""
    try:
        return rmlib.paper.outside("samples/Mrk335Conti.txt").parent
    except rmlib.InputError:
        pytest.skip("no real sample files; run `rmlib data download`")


@pytest.fixture(scope="session")
def peers(samples):
    """Values computed by JAVELIN and PyCCF, with the curves that they belong to."""
    path = ROOT / "tests" / "reference" / "peers.json"
    return [
        (rmlib.read(samples / case["continuum"]), rmlib.read(samples / case["line"]), case)
        for case in json.loads(path.read_text())
    ]


@pytest.fixture
def real_data():
    if datasets.missing():
        pytest.skip("no real light curves")


@pytest.fixture
def no_data(monkeypatch, tmp_path):
    monkeypatch.delenv("RMLIB_DATA", raising=False)
    monkeypatch.setenv("RMLIB_CACHE", str(tmp_path / "cache"))


def model_pair(seed, *, epochs=60, span=100, lag=5.0, width=2.0, tau=30.0, noise=0.1, times=None):
    """Two curves drawn from the standard model's dense covariance, with uneven errors."""
    rng = np.random.default_rng(seed)
    times = times or [np.sort(rng.uniform(0, span, epochs)) for _ in range(2)]
    matrix = slow.covariance(*times, 1, tau, lag, width, 0.7)
    error = noise * rng.uniform(0.7, 1.3, len(matrix))
    flux = 10 + np.linalg.cholesky(matrix + np.diag(error**2)) @ rng.standard_normal(len(matrix))
    cut = [times[0].size]
    parts = zip(times, np.split(flux, cut), np.split(error, cut), strict=True)
    return [rmlib.LightCurve(*part) for part in parts]


@pytest.fixture(scope="session")
def pair():
    return model_pair(0)


def near(found, truth, error, sigmas=3):
    """Whether a fit is within so many of its own errors of the truth, with an error under this.

    Without the second condition the prior itself would pass.
    """
    quoted = (found.high - found.low) / 2
    return abs(found.lag - truth) < sigmas * quoted and quoted < error


def save(path, curve):
    np.savetxt(path, np.column_stack([curve.time, curve.flux, curve.error]))


@pytest.fixture
def folder(tmp_path, monkeypatch, pair):
    """A working folder that holds the pair as c.txt and l.txt."""
    monkeypatch.chdir(tmp_path)
    save("c.txt", pair[0])
    save("l.txt", pair[1])
    return tmp_path
