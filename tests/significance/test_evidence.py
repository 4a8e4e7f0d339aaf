import numpy as np
import pytest
from conftest import model_pair
from scipy.special import logsumexp

import rmlib
from rmlib._curves.pair import check_pair
from rmlib._significance.unrelated import unrelated_evidence

DRAWS = 20_000


def averaged(curve, smooth, rng):
    """ln of a lone curve's dense likelihood, averaged over draws from the documented priors."""

    def between(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high), (DRAWS, 1, 1)))

    gaps = np.abs(curve.time[:, None] - curve.time)
    spread = curve.flux.std()
    if smooth:
        x = np.sqrt(3) * gaps / between(curve.span / 30, 3 * curve.span)
        signal = between(spread / 300, 10 * spread) ** 2 * (1 + x) * np.exp(-x)
    else:
        best = rmlib.fit_drw(curve)
        tau = between(curve.cadence, 10 * curve.span)
        signal = (best.sigma * between(1 / 30, 30)) ** 2 * tau / best.tau * np.exp(-gaps / tau)
    matrix = signal + between(0.1, 10) ** 2 * np.diag(curve.error**2)
    columns = np.column_stack([curve.flux - curve.flux.mean(), np.ones(len(curve))])
    (yy, cross), (_, norm) = (columns.T @ np.linalg.solve(matrix, columns[None])).transpose(1, 2, 0)
    values = -0.5 * (yy - cross**2 / norm + np.linalg.slogdet(matrix)[1] + np.log(norm))
    return logsumexp(values) - np.log(DRAWS)


@pytest.mark.parametrize("smooth", [False, True])
def test_unrelated_curves_have_the_evidence_of_their_better_description(smooth):
    continuum, line = model_pair(0, epochs=25, width=0.01, noise=0.01)
    if smooth:
        line = rmlib.LightCurve(line.time, np.sin(line.time / 15), line.error)
    rng = np.random.default_rng(0)
    right, wrong = (averaged(line, kind, rng) for kind in (smooth, not smooth))
    assert right > wrong + 1
    expected = averaged(continuum, False, rng) + right
    assert unrelated_evidence(check_pair(continuum, line, None), 0, rng) == pytest.approx(
        expected, abs=0.4
    )
