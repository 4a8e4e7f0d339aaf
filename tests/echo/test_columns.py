"""Columns whose multiples are marginalised: a reader's own, telescopes' and shared errors."""

import numpy as np
import pytest
import slow
from conftest import model_pair, near

import rmlib
from rmlib import Model, parts
from rmlib.core.likelihood import Likelihood
from rmlib.core.model import points_of
from rmlib.echo.outliers import shares_visits

NIGHTS = np.arange(150.0)
BARE = Model(parts.DampedRandomWalk(), parts.PureDelay())
FLEXIBLE = Model.preset("flexible")
QUICK = {"lags": (-10, 30), "effective_samples": 100, "seed": 0}


class Given(parts.Part):
    def __init__(self, columns, curve="line"):
        self.columns = columns
        self.curve = curve


def seeing(time):
    return np.sin(time**2)


@pytest.mark.parametrize("unit", [1, 1e-15])
def test_a_column_is_a_covariance_of_rank_one(unit):
    curves = [
        rmlib.LightCurve(c.time, unit * c.flux, unit * c.error) for c in model_pair(0, epochs=12)
    ]
    continuum, line = curves
    model = BARE.adding(
        Given(lambda c: [parts.Column(seeing(c.time), 0.3 * unit, 0.2 * unit)], "continuum"),
        Given(lambda c: [1e6 * seeing(c.time) + 5, np.ones(len(c))]),
    )
    p = {"lag": 5, "scale": 0.7, "sigma": unit, "tau": 30}
    matrix = slow.flexible_covariance([c.time for c in curves], 1, 30, [p]) * unit**2
    matrix += np.diag(np.concatenate([c.error**2 for c in curves]))
    first, second = seeing(continuum.time), seeing(line.time)
    matrix[:12, :12] += (0.2 * unit) ** 2 * np.outer(first, first)
    matrix[12:, 12:] += (10 * line.flux.std() / second.std()) ** 2 * np.outer(second, second)
    centred = continuum._with(flux=continuum.flux - 0.3 * unit * first)
    expected = slow.marginalised(matrix, [centred, line], (0, 0))
    assert rmlib.log_likelihood(*curves, model=model, **p) == pytest.approx(expected, abs=1e-6)
    assert Likelihood(model, curves)(points_of(model, p)[None, None])[0] == pytest.approx(expected)


def test_a_regression_on_the_seeing_restores_the_lag_and_the_residuals():
    continuum, line = model_pair(1, epochs=100)
    spoilt = rmlib.LightCurve(line.time, line.flux + 2 * seeing(line.time), line.error)
    model = FLEXIBLE.adding(Given(lambda curve: [seeing(curve.time)]))
    found = rmlib.fit_lag(continuum, spoilt, model=model, **QUICK)
    assert near(found, 5, 0.8) and found.warnings == []
    assert np.median(found.parameters["line_error_scale"]) < 1.3
    assert np.std(found.predict(line.time).signal[:, 1].mean(axis=0) - line.flux) < 0.15
    assert not near(rmlib.fit_lag(continuum, spoilt, model=FLEXIBLE, **QUICK), 5, 0.8)


@pytest.mark.parametrize(
    "columns, message",
    [
        (lambda c: [c.time[1:]], "each of the 60 epochs"),
        (lambda c: c.time, "return a list"),
        (lambda c: [c.time * np.nan], "not finite"),
    ],
)
def test_a_mistake_in_a_column_is_named(pair, columns, message):
    with pytest.raises(rmlib.InputError, match=message):
        rmlib.fit_lag(*pair, model=BARE.adding(Given(columns)))


def test_telescopes_that_do_not_overlap_are_no_misfit():
    example, _ = rmlib.example()
    for seed in range(3):
        made = rmlib.simulate(example, lag=5, seed=seed)
        c = made.continuum
        labelled = rmlib.LightCurve(c.time, c.flux, c.error, telescope=np.arange(171) < 90)
        found = rmlib.fit_lag(labelled, made.line, model="flexible", **QUICK)
        assert near(found, 5, 1)
        assert "does not describe" not in str(found.warnings)


def together(shared, lag=1.0, seed=0):
    made = model_pair(seed, times=[NIGHTS, NIGHTS], tau=100, lag=lag, width=1, noise=0.1)
    common = np.random.default_rng(seed + 1).normal(0, shared, NIGHTS.size)
    return [rmlib.LightCurve(c.time, c.flux + common * c.error, c.error) for c in made]


def test_shared_errors_are_measured_and_are_not_taken_for_an_echo():
    found = rmlib.fit_lag(*together(1.5, lag=2), model=FLEXIBLE, **QUICK)
    assert near(found.core, 2, 0.7) and "same nights" not in str(found.warnings)
    assert near(found.shared_errors, 1.5**2 / (1 + 1.5**2), 0.1)
    unaware = FLEXIBLE.without(parts.SharedErrors)
    assert rmlib.fit_lag(*together(1.5, lag=2), model=unaware, **QUICK).core.high < 1.5
    assert near(rmlib.fit_lag(*together(0), model=FLEXIBLE, **QUICK).shared_errors, 0, 0.2)


def test_curves_that_share_no_visits_are_fitted_as_without_the_part(pair):
    with_it, without = (
        rmlib.fit_lag(*pair, model=model, **QUICK)
        for model in (FLEXIBLE, FLEXIBLE.without(parts.SharedErrors))
    )
    np.testing.assert_array_equal(with_it.samples, without.samples)
    assert near(with_it, 5, 1) and with_it.shared_errors is None


def test_visits_are_shared_only_beyond_chance():
    rng = np.random.default_rng(0)

    def curve(time):
        return rmlib.LightCurve(time, np.zeros(len(time)), 1)

    times = rng.uniform(0, 300, (50, 2, 300))
    assert not any(shares_visits(curve(a), curve(b)) for a, b in times)
    assert shares_visits(curve(times[0, 0]), curve(times[0, 0, ::3] + 0.004))
    assert not shares_visits(curve(NIGHTS), curve(NIGHTS + 0.4))


def test_a_saved_fit_keeps_what_was_shared(tmp_path):
    found = rmlib.fit_lag(*together(1.5, lag=2), model=FLEXIBLE, **QUICK)
    found.save(tmp_path / "fit.ecsv")
    loaded = rmlib.load(tmp_path / "fit.ecsv")
    assert loaded.shared_errors.value == found.shared_errors.value
    assert near(loaded.shared_errors, 0.69, 0.1)
    values = rmlib.log_likelihood(*loaded.kept, model=loaded.model, **loaded.parameters)
    fast = Likelihood(found.model, found.kept)(points_of(found.model, found.parameters)[:, None])
    np.testing.assert_allclose(values, fast, atol=1e-3)


@pytest.mark.plumbing
def test_an_outlier_has_no_say_in_the_shared_errors(pair):
    continuum, line = pair
    line = rmlib.LightCurve(continuum.time, line.flux, line.error)
    flagged = np.arange(len(continuum)) == 20
    spiked = rmlib.LightCurve(continuum.time, continuum.flux + 50 * flagged, continuum.error)
    model = rmlib.Model.preset("flexible")
    found, expected = (
        model._prepare([curve, line], [flagged, 0 * flagged > 0])[1]._covariates["earlier errors"]
        for curve in (spiked, continuum)
    )
    assert found == pytest.approx(expected) and np.ptp(found) > 1
