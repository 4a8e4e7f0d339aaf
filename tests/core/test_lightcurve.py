import numpy as np
import pytest

from rmlib import LightCurve
from rmlib.core.curves import binned


def test_binning_keeps_the_weighted_mean_and_its_error(pair):
    few = binned(pair[0], 20)
    assert 12 < len(few) <= 20
    for statistic in (lambda c: np.sum(c.error**-2), lambda c: np.sum(c.flux / c.error**2)):
        assert statistic(few) == pytest.approx(statistic(pair[0]))


def test_neither_bursts_nor_gaps_set_the_cadence():
    nights = np.arange(100.0)
    assert LightCurve(np.r_[nights, nights + 9000], np.ones(200), 1).cadence == 1
    assert LightCurve(np.r_[nights, nights + 1e-4, nights + 2e-4], np.ones(300), 1).cadence > 0.02
