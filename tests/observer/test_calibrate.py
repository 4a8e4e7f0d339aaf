import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import rmlib


@pytest.fixture(scope="module")
def found(pair):
    return rmlib.measure(*pair)


@pytest.mark.plumbing
def test_calibrate_tests_a_users_own_estimator(pair):
    def mine(continuum, line):
        if line.flux[0] > line.flux[1]:
            raise RuntimeError("no luck")
        return rmlib.iccf(continuum, line, lags=(-20, 30), draws=100, seed=0).peak

    with pytest.warns(rmlib.RmlibWarning, match="RuntimeError: no luck"):
        table = rmlib.calibrate(*pair, estimators={"note": mine}, realizations=20, jobs=2)
    assert table.estimator.tolist() == ["note"]
    assert 0 < table.failed[0] < 20
    assert abs(table.bias[0]) < 1


@pytest.mark.plumbing
def test_calibrate_injects_the_lag_at_the_users_epochs_and_errors(pair, monkeypatch):
    seen = []
    real = rmlib.iccf
    monkeypatch.setattr("rmlib.core.trials.iccf", lambda *c, **o: seen.append(c) or real(*c, **o))
    table = rmlib.calibrate(*pair, systematics="fr-only", true_lag=-12, realizations=3, jobs=1)
    assert abs(table.set_index("estimator").bias["peak"]) < 1
    for made, given in zip(seen[0], pair, strict=True):
        np.testing.assert_array_equal([made.time, made.error], [given.time, given.error])
    assert real(*seen[0], seed=0).peak.lag == pytest.approx(-12, abs=2)


@pytest.mark.plumbing
def test_an_estimator_that_exits_or_gives_no_interval_has_failed(pair):
    estimators = {
        "fine": lambda *_: SimpleNamespace(lag=5, low=4, high=6),
        "backwards": lambda *_: SimpleNamespace(lag=5, low=6, high=4),
        "errors": lambda *_: SimpleNamespace(lag=5, low=0.5, high=0.5),
        "exits": lambda *_: sys.exit(3),
    }
    with pytest.warns(rmlib.RmlibWarning, match="low <= lag <= high|sys.exit"):
        found = rmlib.calibrate(*pair, estimators=estimators, realizations=2, jobs=1)
    assert dict(zip(found.estimator, found.failed, strict=True)) == (
        dict.fromkeys(estimators, 2) | {"fine": 0}
    )
    with pytest.raises(rmlib.InputError, match="one name"):
        rmlib.calibrate(*pair, estimators={1: abs, "1": abs})


def test_a_readers_model_gives_the_median_lag(found):
    class Cautious(rmlib.parts.Part):
        def error_scale(self, p):
            return 10

    plain = rmlib.Model(rmlib.parts.DampedRandomWalk(), rmlib.parts.CoreAndTail())
    errors = []
    for model in plain, plain.adding(Cautious()):
        table = rmlib.calibrate(found, model=model, realizations=2, draws=8, jobs=1)
        errors.append(table.set_index("estimator").sigma_est)
    assert errors[1]["median"] > 2 * errors[0]["median"]
    assert errors[1]["standard"] == errors[0]["standard"]


def test_a_campaign_is_as_hard_as_the_fit_found_it(pair):
    """The line's errors are a quarter of what they should be, and it has a background."""
    continuum, line = pair
    noise = np.random.default_rng(0).normal(0, 4 * line.error)
    spoilt = rmlib.LightCurve(line.time, line.flux + noise + np.sin(line.time / 12), line.error)
    rows = [
        rmlib.calibrate(continuum, each, estimators="median", realizations=10, jobs=1).iloc[0]
        for each in (line, spoilt)
    ]
    assert rows[1].real_error > 2 * rows[0].real_error
    for row in rows:
        assert 0.5 < row.simulated_error / row.real_error < 2 and row.coverage >= 0.4


def test_a_measurement_and_its_curves_give_one_calibration_and_one_sentence(pair, found):
    options = {"estimators": ["peak", "median"], "realizations": 4, "draws": 50, "jobs": 1}
    table = rmlib.calibrate(found, **options)
    pd.testing.assert_frame_equal(table, rmlib.calibrate(*pair, **options))
    row = table.iloc[0]
    assert row.estimator == "median" and row.real_error == (found.high - found.low) / 2 < 0.5
    sentence = table.attrs["summary"]
    assert sentence.startswith(
        f"The 68% error bar of the median lag held the truth in {100 * row.coverage:.0f} ± "
    )
    assert sentence.endswith("although this cannot test a flaw that the model lacks.")


@pytest.mark.plumbing
def test_two_things_of_one_name_are_never_pooled(found):
    def mine(continuum, line):
        return rmlib.Estimate(np.linspace(99, 101, 50))

    def noise(size):
        def extra(continuum, line, campaign, rng):
            line.noise += size * line.error * rng.normal(size=line.noise.size)

        return [extra]

    options = {"realizations": 3, "draws": 50, "jobs": 1}
    table = rmlib.calibrate(found, estimators=[{"centroid": mine}, "peak"], **options)
    assert table.realizations.tolist() == [3, 3]
    assert table.bias.tolist() == pytest.approx([95, 0], abs=1.5)
    with pytest.raises(rmlib.InputError, match="one name"):
        rmlib.calibrate(found, estimators=[{"centroid": mine}, "centroid"])
    scan = rmlib.calibrate(found, systematics=[noise(0), noise(3)], estimators="peak", **options)
    assert scan.experiment.tolist() == ["extra", "extra (2)"] and scan.bias.nunique() == 2


@pytest.mark.plumbing
@pytest.mark.parametrize(
    "options, message",
    [
        ({"systematics": "fr-only", "estimators": "median"}, "changes how centroid, peak"),
        ({"systematics": "transfer-ring", "transfer": rmlib.transfer.Forward()}, "of its own"),
        ({"width": 1e7}, "width"),
    ],
)
def test_an_experiment_is_never_run_under_anothers_name(found, options, message):
    with pytest.raises(rmlib.InputError, match=message):
        rmlib.calibrate(found, **options)


def test_a_plan_has_the_parameters_of_its_own_process():
    plan = rmlib.LightCurve(np.arange(100.0), np.full(100, 10.0), 0.1)
    options = {"true_lag": 5, "estimators": "peak", "realizations": 2, "draws": 50, "jobs": 1}
    model = rmlib.calibrate(plan, process=rmlib.processes.drw(2, 300), **options).attrs
    assert (model["sigma"], model["tau"]) == pytest.approx((2, 300), rel=1e-4)
