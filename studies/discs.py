"""Discs whose bands share errors: simulated ones, and three that Swift watched."""

import time

import numpy as np

import rmlib
from rmlib import paper, parts, transfer
from rmlib.core.pair import nearest_epochs

from .common import Rows, interval, presets, study
from .real import SWIFT

CAMPAIGNS = 16
COMPARED = 12  # of those with shared errors, which is enough to show what they do
SHARED = 0, 0.7, 1.5  # times the quoted errors
VISITS = 200
CADENCE = 0.3
NOISE = 0.05, 0.2  # of the lamp's amplitude. Each campaign's lies between these.
LAGS = 1, 5  # cadences, for the reddest band
BANDS = ("W2", "W1", "U", "V"), ("W2", "W1", "U", "B", "V"), tuple(SWIFT)
SPREADS = None, 0.5, None, 0.7  # of a log-normal response. None is a thin disc's.
EFFORT = {"effective_samples": 60, "max_steps": 12}
REAL = {"NGC 4593": "NGC4593.csv", "NGC 4151": "NGC4151.csv", "Mrk 509": "Mrk509.csv"}


class AnyTail(parts.CoreAndTail):
    """The prior of an emission line, which `fit_disc` leaves alone under another name."""


def log_normal(spread: float) -> transfer.Transfer:
    x = np.linspace(-4, 4, 4000)
    return lambda lag, width: (lag * np.exp(spread * x - spread**2 / 2), np.exp(-(x**2) / 2))


def simulated(task: tuple[int, float]) -> Rows:
    """Every band is an echo of a lamp that is not observed."""
    n, shared = task
    rng = np.random.default_rng([12, n])
    waves = np.array([SWIFT[band] for band in BANDS[n % len(BANDS)]])
    visits = CADENCE * (np.arange(VISITS) + rng.uniform(-0.25, 0.25, VISITS))
    like = rmlib.LightCurve(visits, 0 * visits, rng.uniform(*NOISE))
    lag = CADENCE * rng.uniform(*LAGS)
    sizes = (waves / waves[0]) ** (4 / 3)
    spread = SPREADS[n % len(SPREADS)]
    made = rmlib.simulate(
        like,
        line=[like] * len(waves),
        lag=list(sizes * lag / (sizes[-1] - 1)),
        process=rmlib.processes.drw(1, 30),
        transfer=log_normal(spread) if spread else transfer.ThinDisc(),
        seed=rng,
    )
    common = shared * rng.normal(0, like.error)
    bands = [rmlib.LightCurve(visits, pair.line.flux + common, like.error) for pair in made]

    flexible = rmlib.Model.preset("flexible")
    unaware = rmlib.Model(flexible.driver, AnyTail(), flexible.without(parts.SharedErrors).parts)
    options = EFFORT | {"lags": (-3, 6), "slope": 4 / 3, "seed": n}
    found = rmlib.fit_disc(bands, waves, **options).bands[-1]
    compared = not shared or (shared == SHARED[1] and n < COMPARED)
    other = rmlib.fit_disc(bands, waves, model=unaware, **options).bands[-1] if compared else None
    row = {"shared": shared, "bands": len(waves), "spread": spread or 0.0, "true_lag": lag}
    row |= interval("disc", found.mean_lag) | interval("unaware", other and other.mean_lag)
    return [row | {"correlation": found.shared_errors.value}]


def real(task: tuple[str, str]) -> Rows:
    """With `odd` or `even`, the driver keeps those visits and the other bands keep the rest."""
    name, visits = task
    driver, *others = (rmlib.read(paper.outside(REAL[name]), band) for band in SWIFT)
    if visits != "all":
        parity = int(visits == "odd")
        others = [c._without(nearest_epochs(driver.time, c.time) % 2 == parity) for c in others]
        driver = driver._without(np.arange(len(driver)) % 2 != parity)
    began = time.process_time()
    disc = rmlib.fit_disc([driver, *others], list(SWIFT.values()), seed=0)
    about = {"object": name, "visits": visits, "cpu_seconds": time.process_time() - began}
    about |= interval("size", disc.size) | interval("slope", disc.slope)
    rows = []
    for band, curve, fit, free in zip(list(SWIFT)[1:], others, disc.bands, disc.free, strict=True):
        centroid = rmlib.iccf(driver, curve, draws=2000, seed=0).centroid
        row = about | {"band": band, "wavelength": SWIFT[band]} | interval("disc", fit.mean_lag)
        row |= interval("free", free) | interval("centroid", centroid)
        row["disagrees"] = int(any(f"The disc gives {band} " in text for text in disc.warnings))
        rows.append(row | {"correlation": fit.shared_errors.value if fit.shared_errors else np.nan})
    return rows


if __name__ == "__main__":
    tasks = [(name, visits) for visits in ("all", "even", "odd") for name in REAL]
    study("discs_real", real, tasks, presets("flexible") | {"bands": SWIFT})
    settings = {"noise": NOISE, "lags": LAGS, "spreads": SPREADS, "effort": EFFORT}
    campaigns = [(n, shared) for n in range(CAMPAIGNS) for shared in SHARED]
    study("discs", simulated, campaigns, settings | presets("flexible"))
