import numpy as np
import pytest

from rmlib.echo.posterior import find_modes


def test_modes_are_listed_with_their_probabilities():
    rng = np.random.default_rng(0)
    samples = np.r_[rng.normal(10, 1, 700), rng.normal(-40, 6, 290), rng.normal(70, 1, 10)]
    first, second = find_modes(samples, (-100, 100), 1000)
    assert (first.probability, second.probability) == pytest.approx((0.71, 0.29))
    assert (first.lag, second.lag) == pytest.approx((10, -40), abs=1)
    assert len(find_modes(rng.uniform(-9, 9, 2000), (-9, 9), 1000)) == 1
