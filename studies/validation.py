"""The probabilities of seasonal aliases, against an integral over a grid."""

import numpy as np
from scipy.special import softmax

import rmlib
from rmlib.base.workers import Workers

from .common import RESULTS, save
from .pairs import echo_pair, seasons

PAIRS = 200
LAGS = (-400, 400)
WIDTHS = (0, 60)
TAU = 200
SIGMA = 1


def aliases(seed: int) -> list[list[float]]:
    """Each mode's probability, and its integral on a grid over lag, width and scale."""
    rng = np.random.default_rng([2, seed])
    times = seasons(rng, years=3, cadence=18), seasons(rng, years=3, cadence=18)
    model = {"lag": rng.uniform(100, 260), "width": 20, "tau": TAU, "noise": (0.2, 0.3)}
    continuum, line = echo_pair(rng, times, **model)
    fixed = {"sigma": SIGMA, "tau": TAU}
    found = rmlib.fit_lag(
        continuum, line, lags=LAGS, widths=WIDTHS, fixed=fixed, model="standard", seed=seed
    )

    def cells(low: float, high: float, count: int) -> np.ndarray:
        return low + (np.arange(count) + 0.5) * (high - low) / count

    lags = cells(*LAGS, 400)
    scales = cells(0, 4 * line.flux.std() / continuum.flux.std(), 40)
    lag, width, scale = np.ix_(lags, cells(*WIDTHS, 8), scales)
    values = rmlib.log_likelihood(continuum, line, lag=lag, width=width, scale=scale, **fixed)
    exact = softmax(values).reshape(lags.size, -1).sum(axis=1)
    return [
        [mode.probability, exact[(mode.start <= lags) & (lags < mode.end)].sum()]
        + [found.effective_samples]
        for mode in found.modes
    ]


if __name__ == "__main__":
    modes = [
        np.round(found, 4).tolist()
        for _, found in sorted(Workers().as_finished(aliases, range(PAIRS)))
    ]
    save(RESULTS / "validation.json", "make validation", {"modes": modes})
