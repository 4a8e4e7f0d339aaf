"""CREAM's model in the paper's tests, through `calibrate(estimators=...)`.

pycream2 is a reimplementation in JAX, and not the original CREAM. `make cream` gives it an
environment of its own. Each fit is stored under a checksum of its curves, so a run resumes.

Usage: python -m studies.cream [HOURS], the CPU time that all the stored fits may add up to.
"""

import sys
import time
import warnings
import zlib
from importlib.metadata import version
from types import SimpleNamespace

import jax
import numpy as np
import pandas as pd
from numpyro.diagnostics import summary
from pycream2 import EchoFit

import rmlib

from .common import RESULTS, save, study

ROWS = ["baseline", "errors-underestimated", "outliers-0.2", "noise-matern"]
ROWS += ["transfer-long-tail", "kepler-process-8", "background-random-0.4"]
LAGS = (-20, 25)
FITS = RESULTS / "cream_fits.csv"
# The default of 60 frequencies leaves a chi-squared of over 3 a point on a random walk.
SETTINGS = {"frequencies": 120, "delays": 200, "warmup": 500, "samples": 300, "lags": LAGS}


def sample(continuum: rmlib.LightCurve, line: rmlib.LightCurve) -> dict[str, float]:
    """One chain of the free-lag model."""
    began = time.process_time()
    unit = continuum.flux.std()
    driver, echo = (
        {"t": c.time - continuum.time[0], "y": (c.flux - c.flux.mean()) / unit}
        | {"yerr": c.error / unit}
        for c in (continuum, line)
    )
    fit = EchoFit()
    fit.add_driver_lightcurve(**driver)
    fit.add_lightcurve("line", 5000, lag_mode="free", **echo)
    fit.build_grid(
        n_freq=SETTINGS["frequencies"],
        tau_max=LAGS[1],
        dt_min=continuum.cadence,
        n_tau=SETTINGS["delays"],
    )
    # From a random start a chain often stays at an alias, so it starts at the correlation's peak.
    grid = np.arange(0.5, LAGS[1], 0.1)
    peak = grid[rmlib.ccf(continuum, line, grid).argmax()]
    fit.optimum = {"tau_line": peak, "S_line": 1.0, "S_driver": 1.0}
    fit.fit(
        rng_seed=0,
        num_warmup=SETTINGS["warmup"],
        num_samples=SETTINGS["samples"],
        init_from_optimum=True,
        progress_bar=False,
    )
    lags = np.asarray(fit.samples["tau_line"], float)
    misfit = (np.median(fit.samples["y_pred_line"], axis=0) - echo["y"]) / echo["yerr"]
    chain = summary(lags[None])["Param:0"]
    jax.clear_caches()  # each fit compiles its own data in
    found = dict(zip(("low", "lag", "high"), np.percentile(lags, [16, 50, 84]), strict=True))
    found |= {"effective_samples": chain["n_eff"], "r_hat": chain["r_hat"]}
    found |= {"divergent": np.mean(fit.extra_fields["diverging"]), "chi2": np.mean(misfit**2)}
    return {k: float(v) for k, v in found.items()} | {"seconds": time.process_time() - began}


def stored() -> pd.DataFrame:
    return pd.read_csv(FITS, skiprows=1, index_col="task")


def cream(*curves: rmlib.LightCurve) -> SimpleNamespace:
    key = zlib.crc32(np.concatenate([np.r_[c.flux, c.error] for c in curves]).astype(np.float32))
    study(FITS.stem, lambda _: [sample(*curves)], [key], SETTINGS)
    return SimpleNamespace(**stored().loc[key])


def compare(realizations: int, estimators: dict | None) -> pd.DataFrame:
    """NGC 5548's campaign, with the paper's lags and width."""
    pair = rmlib.paper.trial("baseline", "NGC 5548").pair(0)
    return rmlib.calibrate(
        pair.continuum,
        pair.line,
        systematics=ROWS,
        estimators=estimators,
        realizations=realizations,
        transfer=rmlib.transfer.TopHat(),
        true_lag=3,
        width=0.6,
        lags=LAGS,
        step=0.05,
        jobs=1,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", rmlib.RmlibWarning)
    budget = 3600 * float(sys.argv[1] if sys.argv[1:] else 2)
    count = 2
    theirs = compare(count, {"cream": cream})
    while stored().seconds.mean() * len(ROWS) * (count + 1) < budget:
        count += 1
        theirs = compare(count, {"cream": cream})
    zdcf = {"zdcf": lambda *curves: rmlib.zdcf(*curves, lags=LAGS, draws=20, seed=0)}
    table = pd.concat([theirs, compare(count, None), compare(count, zdcf)])
    found = {"pycream2": version("pycream2"), "stand_in": not rmlib.paper.has_data()}
    save(RESULTS / "cream.json", "make cream", found | {"lines": table.to_dict("records")})
