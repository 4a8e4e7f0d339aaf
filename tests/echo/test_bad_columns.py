"""A user's column that cannot be used is refused, with its part's name."""

import numpy as np
import pytest

import rmlib
from rmlib.parts import Column


def fitted(pair, columns, **options):
    class Seeing(rmlib.parts.Part):
        def columns(self, curve):
            return columns(curve.time)

    model = rmlib.Model.preset("flexible").adding(Seeing())
    return rmlib.fit_lag(*pair, model=model, effective_samples=20, seed=0, **options)


@pytest.mark.parametrize(
    "columns, trend",
    [
        (lambda t: [Column(t < t[50]), Column(t >= t[50])], 0),
        (lambda t: [Column(t)], 1),
        (lambda t: [Column(np.ones(t.size))], 0),
        (lambda t: [Column(np.sin(t))] * 2, 0),
        (lambda t: [Column(np.sin(t), mean=np.nan, sigma=1)], 0),
        (lambda t: [np.ma.masked_greater(np.sin(t), 0.9)], 0),
        (lambda t: None, 0),
    ],
)
def test_a_bad_column_is_refused(pair, columns, trend):
    with pytest.raises(rmlib.InputError, match="of Seeing"):
        fitted(pair, columns, trend=trend)


@pytest.mark.plumbing
def test_a_column_that_has_become_constant_is_warned_of(pair):
    with pytest.warns(rmlib.RmlibWarning, match="a column of Seeing is constant"):
        fitted(pair, lambda t: [np.interp(t, [0, 1], [1, 2])])


@pytest.mark.plumbing
def test_the_false_alarm_gives_a_part_true_epochs():
    rng = np.random.default_rng(0)
    time = np.sort(rng.uniform(0, 200, 450))
    seeing = dict(zip(time, rng.random(450), strict=True))

    class Seeing(rmlib.parts.Part):
        def columns(self, curve):
            return [[seeing[t] for t in curve.time]]

    noise = (rmlib.LightCurve(time, 10 + rng.normal(size=450), 1) for _ in range(2))
    model = rmlib.Model.preset("flexible").adding(Seeing())
    assert rmlib.false_alarm(*noise, model=model, seed=0) > 0.05
