import numpy as np
import pytest
import slow
from conftest import model_pair

import rmlib
from rmlib import Model, parts
from rmlib.core.model import points_of
from rmlib.echo.solver import Predictor

NIGHTS = np.arange(150.0)


def test_residuals_are_those_of_a_dense_fit_to_the_other_points():
    curves = model_pair(0, epochs=14)
    model = Model(parts.SmoothedWalk(), parts.CoreAndTail(), [parts.Background()])
    p = {"lag": 5, "width": 2, "scale": 0.7, "sigma": 1, "tau": 30, "smoothing_time": 0.5}
    p |= {"tail_share": 0.3, "tail_time": 2, "tail_shape": 0.4}
    p |= {"background_sigma": 0.2, "background_tau": 20}
    matrix = slow.flexible_covariance([c.time for c in curves], 1, 30, [p])
    matrix[14:, 14:] += slow.matern(curves[1].time, 0.2, 20)
    matrix += np.diag(np.concatenate([c.error**2 for c in curves]))
    matrix += 1e6 * np.kron(np.eye(2), np.ones((14, 14)))  # a free level for each curve
    flux = np.concatenate([c.flux for c in curves]) - 10
    expected = []
    for n in range(28):
        rest = np.arange(28) != n
        weights = np.linalg.solve(matrix[np.ix_(rest, rest)], matrix[rest, n])
        variance = matrix[n, n] - weights @ matrix[rest, n]
        expected.append((flux[n] - weights @ flux[rest]) / np.sqrt(variance))
    predictor = Predictor(model, points_of(model, p | {"lag": [[5]]}), curves)
    found = predictor(*np.zeros((2, 14), bool))
    np.testing.assert_allclose(np.concatenate([r.left_out for r in found]), expected, atol=1e-3)


@pytest.mark.parametrize("shared, said", [(0, []), (0.1, ["same nights"]), (0.25, ["no delay"])])
def test_a_fit_that_does_not_allow_for_shared_errors_says_when_it_sees_them(shared, said):
    extra = np.random.default_rng(0).normal(0, shared, NIGHTS.size)
    made = model_pair(1, times=[NIGHTS, NIGHTS], tau=100)
    curves = [rmlib.LightCurve(c.time, c.flux + extra, c.error) for c in made]
    found = rmlib.fit_lag(
        *curves, lags=(-10, 30), model=Model.preset("flexible").without(parts.SharedErrors), seed=0
    )
    assert [words for words in ("same nights", "no delay") if words in str(found.warnings)] == said
    assert np.concatenate(found.residuals).std() == pytest.approx(1, abs=0.15)
    assert found.high - found.low < 4
