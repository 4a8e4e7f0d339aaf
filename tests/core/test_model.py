import numpy as np
import pytest
import scipy.linalg
import slow
from conftest import model_pair, near
from own_parts import Decay, Flicker, Smoothed, Wave

import rmlib
from rmlib import Model, parts

WALK = parts.DampedRandomWalk()
SMOOTH = Model(WALK, parts.CoreAndTail())
QUICK = {"lags": (-10, 30), "effective_samples": 100, "seed": 0}


class Louder(parts.Background):
    def terms(self, p):
        return 2 * super().terms(p)


class Disc(parts.Response):
    """An exponential of mean ``width``."""

    parameters = (*parts.Response.parameters, parts.Parameter("width", "d"))
    time_scales = ("width",)

    def priors(self, setup):
        return super().priors(setup) | {"width": parts.Uniform(0.1, 10)}

    def start(self, p):
        return p["lag"] - p["width"]

    def laplace(self, p, s):
        return 1 / (1 + s * p["width"])

    def exponentials(self, p):
        return [(1 / p["width"], 1 / p["width"])]


@pytest.mark.parametrize(
    "pieces, message",
    [
        ((WALK, parts.TopHat(), [parts.Background("continuum")]), "top-hat's solver"),
        ((WALK, parts.TopHat(), [Flicker()]), "cannot compute Flicker"),
        ((WALK, parts.TopHat(), [Louder()]), "cannot compute Louder"),
        ((Smoothed(), parts.TopHat()), "cannot compute Smoothed"),
        ((WALK, parts.CoreAndTail(), [parts.Leak()]), "leak needs a top-hat"),
        ((WALK, parts.PureDelay(), [Wave(), Wave()]), "two parts have"),
        ((WALK, parts.PureDelay(), [Wave]), "give an instance"),
        ((WALK, parts.PureDelay(), [parts.TopHat()]), "one response"),
        ((WALK, parts.PureDelay(), [Flicker("lines")]), "unknown curve"),
        ((parts.TopHat(), WALK), "no driver"),
        ((WALK, "top-hat"), "no response"),
    ],
)
def test_what_cannot_be_computed_is_refused(pieces, message):
    with pytest.raises(rmlib.InputError, match=message):
        Model(*pieces)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"priors": lambda *_: {}}, "line_wave has no prior"),
        ({"priors": lambda *_: {"wave": parts.Uniform(0, 1)}}, "unknown parameter 'wave'"),
        ({"priors": lambda *_: {"line_wave": parts.LogUniform(0, 1)}}, "above zero"),
        ({"terms": lambda _, p: parts.Matern32(1, 1)}, "return a list"),
    ],
)
def test_a_mistake_in_a_part_is_named(pair, changes, message):
    with pytest.raises(rmlib.InputError, match=message):
        rmlib.fit_lag(*pair, model=SMOOTH.adding(type("Wrong", (Wave,), changes)()))


def test_the_likelihood_takes_every_parameter_and_no_other(pair):
    values = {"lag": 5, "scale": 1, "sigma": 1, "tau": 30}
    model = Model(WALK, parts.PureDelay())
    with pytest.raises(rmlib.InputError, match="unknown parameter 'width'"):
        rmlib.log_likelihood(*pair, model=model, width=1, **values)
    with pytest.raises(rmlib.InputError, match="needs line_flicker"):
        rmlib.log_likelihood(*pair, model=model.adding(Flicker()), **values)
    with pytest.raises(rmlib.InputError, match="leak needs"):
        rmlib.log_likelihood(*pair, model=model, leak=1, **values)


def test_a_preset_is_its_parts(pair):
    errors = [parts.ErrorScale("continuum"), parts.ErrorScale("line")]
    built = Model(WALK, parts.TopHat(), [parts.Background(), *errors])
    assert built == Model.preset("robust")
    by_parts, by_name = (rmlib.fit_lag(*pair, model=m, **QUICK) for m in (built, "robust"))
    np.testing.assert_array_equal(by_parts.samples, by_name.samples)
    assert near(by_parts, 5, 0.5)


def test_a_readers_part_finds_a_wave_in_the_line():
    continuum, line = model_pair(1, epochs=100)
    wavy = rmlib.LightCurve(line.time, line.flux + np.sin(2 * np.pi * line.time / 11), line.error)
    found = rmlib.fit_lag(continuum, wavy, model=SMOOTH.adding(Wave()), **QUICK)
    assert near(found, 5, 1)
    assert near(rmlib.Estimate(found.parameters["line_period"]), 11, 0.6)
    background = found.predict(line.time).background[:, 1].mean(axis=0)
    assert np.corrcoef(background, wavy.flux - line.flux)[0, 1] > 0.95
    assert found.log_evidence > rmlib.fit_lag(continuum, wavy, model=SMOOTH, **QUICK).log_evidence


def test_a_readers_response(pair):
    def exponential(lag, width):
        delays = np.linspace(0, 12 * width, 2000)
        return delays, np.exp(-delays / width)

    dense = model_pair(1, epochs=150, noise=0.03)[0]
    made = rmlib.simulate(dense, lag=6, width=3, transfer=exponential, seed=0)
    found = rmlib.fit_lag(made.continuum, made.line, model=Model(WALK, Disc()), **QUICK)
    assert near(found.mean_lag, 6, 0.3)
    assert near(rmlib.Estimate(found.parameters["width"]), 3, 0.3)
    delays = np.linspace(-5, 80, 2001)
    np.testing.assert_allclose(
        found.response(delays) @ delays * 0.0425, found.mean_lag.samples, atol=0.01
    )


def test_every_fit_takes_a_model(pair):
    model = SMOOTH.adding(Flicker("continuum"), Flicker("line"))
    continuum, line = pair
    fits = [
        rmlib.fit_lags(continuum, [line, model_pair(0, noise=0.3)[1]], model=model, **QUICK)[0],
        rmlib.fit_disc(pair, [1, 2], slope=1, model=model, **QUICK).bands[0],
        rmlib.measure(*pair, lags=QUICK["lags"], model=model, draws=8, seed=0).flexible,
    ]
    for found in fits:
        assert found.model.parts == model.parts
        assert "line_flicker" in found.parameters
        assert near(found, 5, 1.5)


class Ringing(Decay):
    """exp(-t / decay) sin(t / decay), whose area is half the decay."""

    def exponentials(self, p):
        return [((1 + 1j) / p["decay"], 2j / p["decay"])]


class Spiked(Decay):
    """Half is an exponential, and half comes at the start."""

    def exponentials(self, p):
        return [(1 / p["decay"], 0.5 / p["decay"])]

    def laplace(self, p, s):
        return 0.5 + 0.5 / (1 + s * p["decay"])


def test_a_response_of_one_method_gives_the_true_lag():
    def exponential(lag, width):
        delays = np.linspace(0, 12 * width, 2000)
        return delays, np.exp(-delays / width)

    dense = model_pair(1, epochs=150, noise=0.03)[0]
    made = rmlib.simulate(dense, lag=6, width=4, transfer=exponential, seed=0)
    found = rmlib.fit_lag(made.continuum, made.line, model=Model(WALK, Decay()), **QUICK)
    assert near(found.mean_lag, 6, 0.3)
    assert near(rmlib.Estimate(found.parameters["decay"]), 4, 0.4)


@pytest.mark.parametrize(
    "response, shape, spike",
    [
        (Decay(), lambda x: np.exp(-x), 0),
        (Ringing(), lambda x: np.exp(-x) * np.sin(x), 0),
        (Spiked(), lambda x: np.exp(-x), 0.5),
    ],
)
def test_a_derived_response_matches_a_direct_convolution(response, shape, spike):
    curves = model_pair(0, epochs=8)
    delays = (np.arange(600) + 0.5) * 0.05
    weights = (1 - spike) * shape(delays / 2) / shape(delays / 2).sum()
    delays = np.append(delays, 0)
    weights = np.append(weights, spike)
    delays += 5 - weights @ delays
    driving = np.append(curves[0].time, curves[1].time[:, None] - delays)
    mixing = scipy.linalg.block_diag(np.eye(8), 0.7 * np.kron(np.eye(8), weights))
    matrix = mixing @ np.exp(-np.abs(driving[:, None] - driving) / 30) @ mixing.T
    matrix += np.diag(np.concatenate([curve.error**2 for curve in curves]))
    p = {"lag": 5, "scale": 0.7, "sigma": 1, "tau": 30, "decay": 2}
    found = rmlib.log_likelihood(*curves, model=Model(WALK, response), **p)
    assert found == pytest.approx(slow.marginalised(matrix, curves, (0, 0)), abs=0.01)


def two_sided(self, p, s):
    return 1 / (1 - (s * p["decay"]) ** 2 + 1e-9)


def two_spikes(self, p, s):
    return (1 + np.exp(-s * p["decay"])) / 2


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"exponentials": lambda _, p: [(1 / p["decay"], 2 / p["decay"])]}, "its area is 2;"),
        ({"exponentials": lambda _, p: [(-1 / p["decay"], -1 / p["decay"])]}, "does not decay"),
        ({"exponentials": lambda _, p: (1 / p["decay"], 1 / p["decay"])}, "must give a list"),
        ({"start": lambda _, p: p["lag"]}, "mean delay misses"),
        ({"laplace": two_sided}, "not the transform"),
        ({"laplace": two_sided, "exponentials": lambda *_: []}, "not the transform"),
        ({"laplace": two_spikes, "exponentials": lambda *_: []}, "not the transform"),
        ({"curve": "continuum"}, "belongs to the line"),
    ],
)
def test_an_inconsistent_response_is_refused_with_the_reason(pair, changes, message):
    model = Model(WALK, type("Wrong", (Decay,), changes)())
    with pytest.raises(rmlib.InputError, match=f"cannot use Wrong.*{message}"):
        rmlib.fit_lag(*pair, model=model)
    with pytest.raises(rmlib.InputError, match=message):
        rmlib.log_likelihood(*pair, model=model, lag=5, scale=1, sigma=1, tau=30, decay=2)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"terms": lambda *_: [parts.Oscillation(1, 10, 5)]}, "never be echoed"),
        ({"time_scales": ("smoothing_time", "tau")}, "must be tau and then"),
        ({"time_scales": ("tau", "smoothing")}, "must be tau and then"),
    ],
)
def test_an_inconsistent_driver_is_refused_with_the_reason(pair, changes, message):
    model = Model(type("Wrong", (Smoothed,), changes)(), parts.PureDelay())
    with pytest.raises(rmlib.InputError, match=message):
        rmlib.fit_lag(*pair, model=model)


def test_parts_that_hold_arrays_can_be_compared():
    first, same, other = Wave(), Wave(), Wave()
    first.airmass, same.airmass, other.airmass = np.arange(3), np.arange(3), np.arange(4)
    assert first == same != other
