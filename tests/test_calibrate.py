import sys
from types import SimpleNamespace

import numpy as np
import pytest

import rmlib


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


def test_a_readers_model_gives_the_mean_lag(pair):
    class Cautious(rmlib.parts.Part):
        def error_scale(self, p):
            return 10

    plain = rmlib.Model(rmlib.parts.DampedRandomWalk(), rmlib.parts.CoreAndTail())
    errors = []
    for model in plain, plain.adding(Cautious()):
        table = rmlib.calibrate(*pair, model=model, realizations=2, draws=8, jobs=1)
        errors.append(table.set_index("estimator").sigma_est)
    assert errors[1]["flexible"] > 2 * errors[0]["flexible"]
    assert errors[1]["standard"] == errors[0]["standard"]
