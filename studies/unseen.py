"""Three estimators on responses that played no part in choosing the flexible model."""

import zlib
from dataclasses import replace

import numpy as np

import rmlib
from rmlib import paper, systematics

from .common import Rows, interval, presets, study

PAIRS = 25  # of each shape, campaign and background
SHAPES = "clumps", "ramp", "power law"
BACKGROUND = 0.4  # of the line's scatter, as in the paper
_U = (np.arange(3000) + 0.5) / 3000


def weights(shape: str, rng: np.random.Generator) -> np.ndarray:
    """At delays from zero to the longest."""
    if shape == "ramp":  # It rises to a sharp end, which is the reverse of a tail.
        return _U
    if shape == "power law":  # Its tail is heavier than any exponential.
        return (1 + 30 * _U) ** -2
    count = rng.integers(3, 7)
    places, sizes = rng.uniform(0, 0.8, count), rng.uniform(0.02, 0.1, count)
    return np.exp(-0.5 * ((_U[:, None] - places) / sizes) ** 2) @ (rng.random(count) / sizes)


def one(task: tuple[str, str, bool, int]) -> Rows:
    shape, design, drifts, n = task
    seed = zlib.crc32(str(task).encode())
    response = weights(shape, np.random.default_rng(seed))

    def transfer(lag: float, width: float) -> tuple[np.ndarray, np.ndarray]:
        return _U * lag / np.average(_U, weights=response), response

    case = paper.trial("response-shell", design, seed=seed)
    flaws = (systematics.Background(BACKGROUND),) if drifts else ()
    scenario = replace(case.scenario, transfer=transfer, distortions=flaws)
    made = case._replace(scenario=scenario).pair(n)
    curves = made.continuum, made.line
    options = {"lags": case.campaign.lags, "seed": seed}
    flexible = rmlib.fit_lag(*curves, model="flexible", effective_samples=300, **options)
    centroid = rmlib.iccf(*curves, step=case.campaign.step, draws=500, **options).centroid
    row = {"shape": shape, "campaign": design, "background": int(drifts), "true_lag": made.lag}
    row |= interval("flexible", flexible) | {"lower_limit": int(flexible.lower_limit)}
    row |= interval("posterior", rmlib.fit_lag(*curves, effective_samples=300, **options))
    return [row | interval("centroid", centroid)]


if __name__ == "__main__":
    tasks = [
        (shape, design, drifts, n)
        for n in range(PAIRS)
        for shape in SHAPES
        for design in paper.DESIGNS
        for drifts in (False, True)
    ]
    study("unseen", one, tasks, {"background": BACKGROUND} | presets("standard", "flexible"))
