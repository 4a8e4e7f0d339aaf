"""Coverage of the joint, disc and photometric fits."""

import numpy as np

import rmlib
from rmlib import transfer

from .common import Rows, interval, presets, study
from .pairs import echoes, seasons, simulated

REALIZATIONS = 20
WAVELENGTHS = np.array([2000, 3000, 4500])
THIN_DISC = 4 / 3
LEAK = 2
QUICK = {"effective_samples": 150, "max_steps": 60}


def row(quantity: str, truth: float, fit: rmlib.Estimate) -> dict[str, object]:
    modes = len(fit.modes) if isinstance(fit, rmlib.Posterior) else 1
    return {"quantity": quantity, "truth": float(truth), **interval("lag", fit), "modes": modes}


def joint(rng: np.random.Generator, seed: int) -> Rows:
    lags = rng.uniform(20, 400, 2)
    times = [seasons(rng, years=3, cadence=cadence) for cadence in (10, 20, 20)]
    continuum, *lines = echoes(rng, times, lags, tau=200, noise=(0.1, 0.15, 0.15), width=50)
    options = QUICK | {"lags": (0, 500), "model": "standard", "seed": seed}
    together = rmlib.fit_lags(continuum, lines, **options)
    rows = []
    for line, lag, fit in zip(lines, lags, together, strict=True):
        rows.append(row("together", lag, fit))
        rows.append(row("alone", lag, rmlib.fit_lag(continuum, line, **options)))
    return rows


def disc(rng: np.random.Generator, seed: int) -> Rows:
    nights = np.sort(rng.uniform(0, 100, 70))
    size = rng.uniform(1, 2)
    lags = size * ((WAVELENGTHS[1:] / WAVELENGTHS[0]) ** THIN_DISC - 1)
    bands = echoes(rng, [nights] * 3, lags, tau=30, noise=[0.04] * 3, transfer=transfer.ThinDisc())
    found = rmlib.fit_disc(bands, WAVELENGTHS, lags=(-5, 15), seed=seed, **QUICK)
    return [row("size", size, found.size), row("slope", THIN_DISC, found.slope)]


def photometric(rng: np.random.Generator, seed: int) -> Rows:
    nights = np.sort(rng.uniform(0, 100, 70))
    lag = rng.uniform(5, 15)
    (made,) = simulated(rng, [nights] * 2, [lag], tau=30, noise=(0.03, 0.06), width=lag / 4)
    leaked = LEAK * np.interp(nights, *made.driver)
    band = rmlib.LightCurve(nights, made.line.flux + leaked, made.line.error)
    fit = rmlib.fit_lag(
        made.continuum, band, lags=(0, 30), model="standard", leak=True, seed=seed, **QUICK
    )
    return [row("photometric", lag, fit)]


KINDS = {kind.__name__: kind for kind in (joint, disc, photometric)}


def one(task: tuple[str, int]) -> Rows:
    kind, n = task
    return KINDS[kind](np.random.default_rng([6, n, len(kind)]), n)


if __name__ == "__main__":
    tasks = [(kind, n) for n in range(REALIZATIONS) for kind in KINDS]
    settings = {"effort": QUICK, "wavelengths": WAVELENGTHS.tolist(), "leak": LEAK}
    study("together", one, tasks, settings | presets("standard", "flexible"))
