"""Every part in the vector kernels, in celerite2, and in a dense matrix."""

import numpy as np
import pytest
import slow
from conftest import model_pair
from own_parts import Flicker, Smoothed, Wave
from scipy.special import logsumexp

import rmlib
from rmlib import Model, parts
from rmlib.core.likelihood import Likelihood
from rmlib.core.model import PRESETS, points_of
from rmlib.echo.covariance import BACKGROUND, DRIVEN, covariance
from rmlib.echo.fit import LENS
from rmlib.echo.solver import Epochs, Process, conditional_draws

WALK = parts.DampedRandomWalk()
SMOOTH = Model(WALK, parts.CoreAndTail())
CASES = {
    **PRESETS,
    "lens": LENS,
    "disc": Model(WALK, parts.DiscEcho()),
    "leak": rmlib.Model.preset("robust").adding(parts.Leak()),
    "one error scale": Model(WALK, parts.TopHat(), [parts.ErrorScale("line")]),
    "bare": Model(WALK, parts.PureDelay()),
    "continuum background": SMOOTH.adding(parts.Background("continuum")),
    "extra errors": SMOOTH.adding(parts.ExtraError("continuum"), parts.ExtraError("line")),
    "own terms": SMOOTH.adding(Flicker("continuum"), Flicker("line"), Wave()),
    "own driver": Model(Smoothed(), parts.CoreAndTail(), [parts.Background()]),
}
RANGES = {"width": (0.05, 40), "tau": (3, 200), "tail_time": (0.1, 100), "line_period": (0.5, 900)}


def random_points(rng, model, sets, lines):
    values = {}
    for name, parameter in model.parameters.items():
        shape = sets, 1 if name in model._shared else lines
        low, high = RANGES.get(name, (0.5, 100) if parameter.unit == "d" else (0.2, 2))
        values[name] = np.exp(rng.uniform(np.log(low), np.log(high), shape))
        if parameter.allowed == "fraction":
            values[name] = rng.random(shape)
    return points_of(model, values | {"lag": rng.uniform(-15, 25, (sets, lines))})


def few_epochs(lines, seed=0):
    return [model_pair(seed + n, epochs=9 + n)[min(n, 1)] for n in range(lines + 1)]


def by_name(point):
    return dict(zip(point.dtype.names, point.tolist(), strict=True))


def dense(model, curves, points, trend):
    sets = ([by_name(line) for line in point] for point in points)
    return [
        slow.model_log_likelihood(curves, lines, trend, model.response == parts.TopHat())
        for lines in sets
    ]


def test_every_public_part_is_among_the_cases():
    public = {getattr(parts, name) for name in parts.__all__} - {parts.Part, parts.Response}
    tested = {type(part) for model in CASES.values() for part in model._pieces}
    assert {kind for kind in public if issubclass(kind, parts.Part)} <= tested


@pytest.mark.parametrize("lines", [1, 2, 3])
@pytest.mark.parametrize("name", CASES)
def test_the_kernels_and_celerite2_match_a_dense_matrix(name, lines):
    model = CASES[name]
    curves = few_epochs(lines)
    points = random_points(np.random.default_rng(lines), model, 10, lines)
    points["scale"][0, 0] = 0
    if "tail_time" in model.parameters:
        points["tail_time"][1] = 1.001 * points["tau"][1]
    expected = dense(model, curves, points, (1, 2))
    np.testing.assert_allclose(Likelihood(model, curves, (1, 2))(points), expected, 1e-7, 1e-6)

    values = {key: points[key] for key in model.parameters}
    values |= {key: points[key][:, 0] for key in model._shared}
    reference = rmlib.log_likelihood(curves[0], curves[1:], model=model, trend=(1, 2), **values)
    np.testing.assert_allclose(reference, expected, 1e-7, 1e-6)


def test_the_public_likelihood_goes_through_celerite2(pair, monkeypatch):
    monkeypatch.setattr("celerite2.driver.factor", None)
    with pytest.raises(TypeError, match="not callable"):
        rmlib.log_likelihood(*pair, model=CASES["bare"], lag=5, scale=1, sigma=1, tau=30)


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_the_two_agree_on_long_curves_in_any_unit(unit):
    model = CASES["own terms"].adding(parts.Background())
    made = model_pair(0, epochs=400, span=5000)
    curves = [rmlib.LightCurve(c.time + 2_450_000, unit * c.flux, unit * c.error) for c in made]
    points = random_points(np.random.default_rng(0), model, 8, 1)
    for name, parameter in model.parameters.items():
        if parameter.unit == "flux":
            points[name] *= unit
    values = {name: points[name][:, 0] for name in model.parameters}
    expected = rmlib.log_likelihood(*curves, model=model, **values)
    assert np.ptp(expected) > 100
    np.testing.assert_allclose(Likelihood(model, curves)(points), expected, rtol=0, atol=1e-3)


def test_time_scales_that_meet_and_repeated_epochs():
    time = np.array([0, 0, 1, 2, 2, 2, 3, 5, 1e3, 1e3 + 1, 1e3 + 1, 1e3 + 3])
    curves = model_pair(2, times=[time, time])
    model = Model(Smoothed(), parts.CoreAndTail())
    values = {"lag": 5, "width": 2, "scale": 0.7, "sigma": 1, "tau": 30}
    values |= {"tail_share": 0.5, "tail_shape": 0, "tail_time": [30, 2, 9]}
    values["smoothing_time"] = [1, 2, 30]
    points = points_of(model, values)[:, None]
    expected = dense(model, curves, points, (0, 0))
    assert Likelihood(model, curves)(points) == pytest.approx(expected, rel=1e-3)


def test_celerite2_has_the_same_covariance():
    model = SMOOTH.adding(parts.Background())
    times = [curve.time for curve in few_epochs(1)]
    points = random_points(np.random.default_rng(1), model, 1, 1)
    p = by_name(points[0, 0])
    matrix = slow.flexible_covariance(times, p["sigma"], p["tau"], [p])
    matrix[9:, 9:] += slow.matern(times[1], p["background_sigma"], p["background_tau"])
    process = Process(covariance(model, points), 0, [Epochs(n, times[n]) for n in (0, 1)])
    unit = np.eye(len(matrix))
    noise = np.full(len(matrix), 0.1)
    np.testing.assert_allclose(process.dot(unit), matrix, atol=1e-5)
    level = np.ones((len(unit), 1))
    multiple, weights = process.regress(noise, level, unit[0], np.zeros((1, 2)))
    np.testing.assert_allclose((matrix + 0.1 * unit) @ weights + multiple, unit[0], atol=1e-4)
    root = process.draw(noise, unit)
    np.testing.assert_allclose(root @ root.T, matrix + 0.1 * unit, atol=1e-5)


def test_predictions_have_the_dense_mean_and_spread():
    curves = few_epochs(1)
    grid = np.linspace(0, 100, 7)
    points = points_of(
        CASES["bare"], {"lag": np.zeros((600, 1)), "scale": 0, "sigma": 1, "tau": 30}
    )
    wanted = [Epochs(0, grid, (DRIVEN,)), Epochs(0, grid, (BACKGROUND,))]
    rng = np.random.default_rng(0)
    signal = sum(conditional_draws(CASES["bare"], curves, points, wanted, (0, 0), rng))
    mean, matrix = slow.constrained(lambda t: np.exp(-np.abs(t) / 30), curves[0], grid)
    spread = np.sqrt(np.diag(matrix))
    assert np.abs((signal.mean(axis=0) - mean) / spread).max() < 4 / np.sqrt(600)
    np.testing.assert_allclose(signal.std(axis=0), spread, rtol=0.12)


@pytest.mark.parametrize("name", ["robust", "flexible"])
@pytest.mark.parametrize("count", [9, 70])
def test_a_long_batch_is_the_same_in_pieces(pair, name, count, monkeypatch):
    likelihood = Likelihood(rmlib.Model.preset(name), pair)
    points = random_points(np.random.default_rng(0), rmlib.Model.preset(name), count, 1)
    whole = likelihood(points)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr("rmlib.core.likelihood._LONG", 0)
    monkeypatch.setattr("rmlib.core.likelihood._PIECE", 2000)
    assert np.isfinite(whole).all()
    assert np.unique(whole).size == count
    np.testing.assert_allclose(likelihood(points), whole, rtol=1e-8)


def test_free_telescopes_match_a_direct_integral_over_their_calibration():
    """One telescope's offset and stretch are integrated on a grid, with the exact Jacobian."""
    continuum, line = model_pair(0, epochs=24, noise=0.05)
    second = np.arange(24) % 3 == 0
    labelled = rmlib.LightCurve(line.time, line.flux, line.error, telescope=second)
    model = CASES["bare"].adding(parts.Telescopes())
    p = {"lag": 5, "scale": np.array([0.55, 0.7, 0.9]), "sigma": 1, "tau": 30}
    fast = Likelihood(model, [continuum, labelled])(points_of(model, p)[:, None])
    as_given = labelled._with(calibration={"as it is": None})
    reference = rmlib.log_likelihood(continuum, as_given, model=model, **p)
    np.testing.assert_allclose(fast, reference, atol=1e-6)

    grid = []
    about_mean = line.flux - line.flux[second].mean()
    for offset in np.linspace(-0.3, 0.3, 25):
        for stretch in np.linspace(-0.5, 0.5, 25):
            moved = line._with(flux=line.flux + np.where(second, offset + stretch * about_mean, 0))
            prior = 7 * np.log1p(stretch) - 0.5 * (stretch / 0.2) ** 2
            grid.append(rmlib.log_likelihood(continuum, moved, model=CASES["bare"], **p) + prior)
    direct = logsumexp(grid, axis=0)
    assert np.ptp(direct) > 1
    np.testing.assert_allclose(fast - fast[1], direct - direct[1], atol=0.03)
