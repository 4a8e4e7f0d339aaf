import numpy as np
import pytest

import rmlib
from rmlib import LightCurve
from rmlib.core.pair import overlap


def test_overlap_counts_line_epochs_whose_earlier_continuum_was_seen():
    continuum, line = (LightCurve(np.arange(100.0) + t, np.ones(100), 1) for t in (0, 30))
    assert [overlap(continuum, line, lag) for lag in (30, 0, -30)] == [1, 0.7, 0.4]


def test_the_nights_between_bursts_are_no_gap():
    time = (np.arange(0, 90, 3.0)[:, None] + [0, 1e-4, 2e-4, 3e-4]).ravel()
    curve = LightCurve(time, np.ones(time.size), 1)
    assert overlap(curve, curve, 4.5) > 0.9


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda c: LightCurve(c.time, 0 * c.flux + 3, c.error), "constant"),
        (lambda c: LightCurve(c.time[:4], c.flux[:4], 1), "too few points"),
        (lambda c: LightCurve(c.time + 500, c.flux, 1), "do not overlap.*one time axis"),
        (lambda c: LightCurve(c.time + 2_400_000.5, c.flux, 1), "JD against MJD.*time-origin"),
        (lambda c: LightCurve(c.time, c.flux, -c.error), "zero or negative"),
        (lambda c: (c.time, c.flux[1:], c.error), "one length"),
    ],
)
@pytest.mark.parametrize("estimator", [rmlib.iccf, rmlib.fit_lag])
def test_bad_curves_are_refused(pair, estimator, spoil, message):
    with pytest.raises(rmlib.InputError, match=message):
        estimator(pair[0], spoil(pair[1]))
