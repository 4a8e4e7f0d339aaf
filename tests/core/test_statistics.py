import numpy as np
import pandas as pd
import pytest

from rmlib.core.trials import describe


def test_statistics_of_a_known_distribution():
    rng = np.random.default_rng(0)
    truth = rng.uniform(2, 4, 4000)
    lag = truth + rng.normal(0.3, 2, 4000)
    sigma = rng.choice([0.5, 0.5, 2], 4000)
    table = pd.DataFrame({"true_lag": truth, "lag": lag, "low": lag - sigma, "high": lag + sigma})
    table.loc[:9, "lag"] = np.nan
    found = describe(table)
    expected = {"bias": 0.3, "sigma_obs": 1.989, "sigma_est": 1, "eta": 0.503, "coverage": 0.356}
    for name, value in expected.items():
        assert abs(found[name] - value) < 3 * found[f"{name}_error"] < 0.15
    assert found["bias_error"] == pytest.approx(1.2533 * 2 / np.sqrt(4000), rel=0.3)
    assert (found["realizations"], found["failed"]) == (4000, 10)
