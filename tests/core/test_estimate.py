import numpy as np
import pytest

import rmlib


def test_percentiles():
    estimate = rmlib.Estimate(np.arange(101.0))
    assert (estimate.low, estimate.lag, estimate.high) == pytest.approx((16, 50, 84))
