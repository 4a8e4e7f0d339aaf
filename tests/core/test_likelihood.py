import json

import numpy as np
import pytest
import slow
from conftest import ROOT, model_pair

import rmlib
from rmlib.core.likelihood import Likelihood
from rmlib.core.model import points_of
from rmlib.fast.windows import open_windows

MODEL = {"sigma": 1.0, "tau": 30.0, "lag": 5.0, "width": 2.0, "scale": 0.7}


def random_model(rng):
    return {
        "lag": rng.uniform(-60, 60),
        "width": 10 ** rng.uniform(-1.5, 2),
        "scale": rng.uniform(-2, 2),
        "sigma": 10 ** rng.uniform(-1, 0.5),
        "tau": 10 ** rng.uniform(-0.5, 2.5),
    }


def test_matches_javelin(peers):
    for continuum, line, case in peers:
        for point in case["log_likelihood"]:
            found = rmlib.log_likelihood(continuum, line, **{name: point[name] for name in MODEL})
            assert found == pytest.approx(point["value"], abs=1e-6, rel=0)


@pytest.mark.parametrize("seed", range(25))
def test_matches_dense_on_random_input(seed):
    rng = np.random.default_rng(seed)
    curves = model_pair(seed, epochs=rng.integers(3, 60))
    model = random_model(rng)
    expected = slow.log_likelihood(*curves, **model)
    assert rmlib.log_likelihood(*curves, **model) == pytest.approx(expected, rel=1e-8, abs=1e-6)


def test_arrays_of_parameters_broadcast(pair):
    lags = np.array([40, -3, 5.5, 5])
    widths = np.array([[0.5], [9]])
    found = rmlib.log_likelihood(*pair, **MODEL | {"lag": lags, "width": widths})
    dense = np.vectorize(lambda **change: slow.log_likelihood(*pair, **MODEL | change))
    np.testing.assert_allclose(found, dense(lag=lags, width=widths), rtol=1e-7)
    assert type(rmlib.log_likelihood(*pair, **MODEL)) is float
    assert rmlib.log_likelihood(*pair, **MODEL | {"lag": []}).shape == (0,)
    with pytest.raises(rmlib.InputError, match="broadcast"):
        rmlib.log_likelihood(*pair, **MODEL | {"lag": lags, "tau": [1, 2]})


@pytest.mark.parametrize("trend", [(0, 0), (0, 4), (3, 2)])
@pytest.mark.parametrize("scatter", [0.01, 1])
def test_lanes_with_backgrounds_and_trends_match_dense(pair, trend, scatter):
    rng = np.random.default_rng(1)
    names = "background_sigma", "background_tau", "continuum_error_scale", "line_error_scale"
    models = []
    for n in range(21):
        extra = n % 3 * 0.4, 10 ** rng.uniform(0, 2.5), *rng.uniform(0.5, 2, 2)
        models.append(random_model(rng) | dict(zip(names, extra, strict=True)))
        models[-1]["lag"] *= scatter
    found = Likelihood(rmlib.Model.preset("robust"), pair, trend)(
        np.array([points_of(rmlib.Model.preset("robust"), m) for m in models])[:, None]
    )
    expected = [slow.log_likelihood(*pair, **m, trend=trend) for m in models]
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-6)


@pytest.mark.parametrize("lag, width", [(0, 2), (1, 1), (3, 4), (1e5, 1)])
def test_repeated_epochs_ties_and_long_gaps(lag, width):
    time = np.array([0, 0, 1, 2, 2, 2, 3, 5, 1e4, 1e4 + 1, 1e4 + 1, 1e4 + 3])
    curves = model_pair(2, times=[time, time])
    model = MODEL | {"lag": lag, "width": width}
    expected = slow.log_likelihood(*curves, **model)
    assert rmlib.log_likelihood(*curves, **model) == pytest.approx(expected, abs=1e-6)


def test_a_vanishing_width_has_a_limit(pair):
    narrow, narrower = (rmlib.log_likelihood(*pair, **MODEL | {"width": w}) for w in (1e-5, 1e-6))
    assert narrow == pytest.approx(narrower, abs=1e-2)
    assert narrow < rmlib.log_likelihood(*pair, **MODEL) - 1


def test_dense_covariance_is_a_double_integral():
    nodes = (np.arange(1500) + 0.5) / 1500 - 0.5
    first = 1 - 2 + 3 * nodes
    second = 2.2 - 2 + 3 * nodes
    matrix = slow.covariance([0.3], [1, 2.2], 1.5, 4, 2, 3, 0.7)
    assert matrix[0, 1] == pytest.approx(2.25 * 0.7 * np.exp(-abs(0.3 - first) / 4).mean(), 1e-6)
    both = np.exp(-abs(first[:, None] - second) / 4).mean()
    assert matrix[1, 2] == pytest.approx(2.25 * 0.49 * both, 1e-6)


@pytest.mark.parametrize("width", [0.1, 1, 7, 500])
def test_open_windows(pair, width):
    gaps = pair[1].time[:, None] - pair[1].time
    assert open_windows(pair[1].time, float(width)) == ((gaps >= 0) & (gaps <= width)).sum(1).max()


@pytest.mark.parametrize(
    "change",
    [
        {"width": 0},
        {"width": 1e-30},
        {"tau": -1},
        {"tau": 1e-12},
        {"lag": np.nan},
        {"sigma": [1, 0]},
        {"scale": np.inf},
    ],
)
def test_impossible_parameters_are_refused(pair, change):
    with pytest.raises(rmlib.InputError, match=next(iter(change))):
        rmlib.log_likelihood(*pair, **MODEL | change)


@pytest.mark.parametrize("kind, folder", [("joint", "samples"), ("photometric", "mocks")])
def test_several_lines_and_leaks_match_javelin(samples, kind, folder):
    (case,) = json.loads((ROOT / "tests" / "reference" / "joint.json").read_text())[kind]
    path = rmlib.paper.outside(f"{folder}/{case['file']}")
    line = [rmlib.read(path, n) for n in (1, 2)] if kind == "joint" else rmlib.read(path, 1)
    for point in case["log_likelihood"]:
        expected = pytest.approx(point.pop("value"), abs=1e-6, rel=0)
        assert rmlib.log_likelihood(rmlib.read(path, 0), line, **point) == expected


def test_celerite2_matches_javelin(peers):
    for continuum, line, case in peers:
        for point in case["log_likelihood"]:
            model = {name: point[name] for name in MODEL}
            if model["width"] > 10 * model["tau"]:
                with pytest.raises(rmlib.InputError, match="over ten times tau"):
                    rmlib.javelin_log_likelihood(continuum, line, **model)
                continue
            found = rmlib.javelin_log_likelihood(continuum, line, **model)
            assert found == pytest.approx(point["value"], abs=1e-6, rel=0)


@pytest.mark.parametrize("tau", [0.03, 3, 30, 3000])  # The first is a 3,300th of the span.
@pytest.mark.parametrize("width", [0.001, 0.02, 0.6, 5, 80])
def test_the_kernel_is_celerite2s_sum_over_widths_and_time_scales(tau, width):
    time = np.linspace(0, 100, 90) + np.random.default_rng(0).uniform(0, 0.5, 90)
    curves = model_pair(0, times=[time, time[::2] + 0.3])
    model = MODEL | {"tau": tau, "width": min(width, 3 * tau)}
    for lag in (-20, 0.3, 5):
        expected = rmlib.javelin_log_likelihood(*curves, **model | {"lag": lag})
        found = rmlib.log_likelihood(*curves, **model | {"lag": lag})
        assert found == pytest.approx(expected, rel=1e-7, abs=1e-6)


def test_celerite2_computes_the_robust_model_too(pair):
    model = MODEL | {"background_sigma": 0.4, "background_tau": 20}
    model |= {"continuum_error_scale": 1.3, "line_error_scale": 0.6}
    expected = slow.log_likelihood(*pair, **model)
    assert rmlib.javelin_log_likelihood(*pair, **model) == pytest.approx(expected, abs=1e-6)
