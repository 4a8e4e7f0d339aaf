import numpy as np
import pytest
from conftest import near

import rmlib
from rmlib import parts, processes
from rmlib.echo.joint import each_line

QUICK = {"effective_samples": 200, "seed": 0}


@pytest.mark.plumbing
def test_one_line_in_a_list_obeys_max_steps(pair):
    with pytest.warns(rmlib.RmlibWarning, match="after 120 steps"):
        rmlib.fit_lags(pair[0], [pair[1]], effective_samples=50_000, max_steps=8)


def echoes(lags, epochs=60):
    """A continuum, and then its echo at each lag."""
    time = np.sort(np.random.default_rng(0).uniform(0, 100, epochs))
    like = rmlib.LightCurve(time, 0 * time, 0.05)
    walk = processes.drw(1, 30)
    made = rmlib.simulate(like, line=[like] * len(lags), lag=lags, process=walk, seed=1)
    return [made[0].continuum, *(pair.line for pair in made)]


@pytest.mark.parametrize("model", ["standard", "robust", "flexible"])
def test_two_lines_together(model):
    continuum, *lines = echoes([3, 9])
    first, second = rmlib.fit_lags(continuum, lines, lags=(-10, 25), model=model, **QUICK)
    assert near(first, 3, 0.5) and near(second, 9, 1)
    np.testing.assert_array_equal(first.parameters["tau"], second.parameters["tau"])


def precise_lines():
    """A rough continuum, four precise echoes at one lag, and the options of their fit."""
    time = np.linspace(0, 100, 40)
    rough, precise = (rmlib.LightCurve(time, 0 * time, error) for error in (0.3, 0.03))
    walk = processes.drw(1, 30)
    made = rmlib.simulate(rough, line=[precise] * 4, lag=[6] * 4, width=6, process=walk, seed=1)
    model = rmlib.Model(parts.DampedRandomWalk(), parts.CoreAndTail())
    options = {"model": model, "lags": (0, 15), "seed": 0}
    return made[0].continuum, [pair.line for pair in made], options


def test_precise_lines_of_one_shape_have_the_error_of_their_mean():
    continuum, lines, options = precise_lines()
    options["fixed"] = {"width": 6, "tail_share": 0, "tail_time": 1, "tail_shape": 0}
    flux = np.mean([line.flux for line in lines], axis=0)
    averaged = rmlib.LightCurve(lines[0].time, flux, lines[0].error / 2)
    one = rmlib.fit_lag(continuum, averaged, effective_samples=2000, **options)
    fits = rmlib.fit_lags(continuum, lines, **options)
    shared = rmlib.Estimate(np.mean([fit.samples for fit in fits], axis=0))
    error = (one.high - one.low) / 2
    assert error < 0.5 and shared.lag == pytest.approx(one.lag, abs=0.2 * error)
    assert (shared.high - shared.low) / 2 == pytest.approx(error, rel=0.15)


def test_the_error_that_precise_lines_share_mixes_in_a_short_chain():
    """If each line could move only alone, the others would hold it back for hundreds of sweeps."""
    continuum, lines, options = precise_lines()
    first, *_, last = rmlib.fit_lags(continuum, lines, max_steps=32, **options)
    assert first.converged and near(first, 6, 0.6)
    assert np.std(first.samples - last.samples) < (first.high - first.low) / 4


@pytest.mark.plumbing
def test_two_threads_give_the_same_joint_fit(pair, monkeypatch):
    def samples():
        with pytest.warns(rmlib.RmlibWarning, match="not converged"):
            fits = rmlib.fit_lags(pair[0], [pair[1]] * 2, model="flexible", max_steps=4, seed=0)
        return fits[1].samples

    alone = samples()
    monkeypatch.setattr("rmlib.core.likelihood._LONG", 0)
    np.testing.assert_allclose(samples(), alone)


def test_a_disc_with_a_band_left_out():
    waves = np.array([2000, 6000, 3500, 4500])
    lags = 1.5 * ((waves[1:] / 2000) ** (4 / 3) - 1) + [0, 5, 0]
    disc = rmlib.fit_disc(
        echoes(lags), waves, lags=(-5, 15), exclude=[2], effective_samples=100, seed=0
    )
    assert near(disc.size, 1.5, 0.7)
    assert near(disc.slope, 4 / 3, 0.4)
    assert near(disc.free[0], lags[0], 0.7)
    np.testing.assert_allclose(
        disc.lag_at([6000, 4500]).T, [b.mean_lag.samples for b in disc.bands]
    )
    assert near(disc.thin_size, 1.5, 0.3) and near(disc.centroid_size, 1.5, 0.6)
    assert [x.lag for x in disc.centroids] == pytest.approx(lags[[0, 2]], abs=1.5)
    with pytest.raises(rmlib.InputError, match="three wavelengths"):
        rmlib.fit_disc(echoes([1]), [1, 2])


def test_a_photometric_lag():
    continuum, line = echoes([12], epochs=90)
    noise = np.random.default_rng(2).normal(0, 0.01, 90)
    band = rmlib.LightCurve(line.time, continuum.flux + 0.6 * line.flux + noise, 0.06)
    found = rmlib.fit_lag(continuum, band, lags=(0, 30), leak=True, **QUICK)
    assert near(found, 12, 1)
    assert np.median(found.parameters["leak"]) == pytest.approx(1, abs=0.1)


def test_a_disc_whose_bands_share_their_errors():
    visits = np.arange(200) * 0.3
    like = rmlib.LightCurve(visits, 0 * visits, 0.12)
    waves = np.array([2000, 3500, 5500])
    lags = 0.25 * (waves / 2000) ** (4 / 3)
    options = {"process": processes.drw(1, 30), "transfer": rmlib.transfer.ThinDisc(), "seed": 0}
    made = rmlib.simulate(like, line=[like] * 3, lag=list(lags), **options)
    common = np.random.default_rng(1).normal(0, 0.18, 200)
    bands = [
        rmlib.LightCurve(visits, pair.line.flux + common, 0.12, name=name)
        for pair, name in zip(made, ["W2", "$U", "V"], strict=True)
    ]
    disc = rmlib.fit_disc(bands, waves, slope=4 / 3, lags=(-3, 6), effective_samples=60, seed=0)
    assert near(disc.size, 0.25, 0.08, sigmas=2) and disc.model.name == "flexible"
    assert [band.shared_errors.value > 0.5 for band in disc.bands] == [True, True]
    assert "The disc gives" not in str(disc.warnings)
    (panel,) = rmlib.plots.disc(disc).axes
    assert [text.get_text() for text in panel.texts] == ["W2", r"\$U", "V"]
    assert rmlib.plots.residuals(disc.bands).axes[4].get_ylabel().startswith("V\n")


@pytest.mark.plumbing
def test_the_limit_on_lines():
    continuum, line = echoes([3], epochs=12)
    with pytest.raises(rmlib.InputError, match="17 lines are over the limit of 16.*in groups"):
        rmlib.fit_lags(continuum, [line] * 17, model="flexible")
    assert len(each_line(rmlib.Model.preset("flexible"), continuum, [line] * 16, None)) == 16


@pytest.mark.plumbing
def test_a_thin_disc_is_the_least_squares_fit_to_the_mean_lags():
    """Wavelengths of 8 and 27 times the first give a thin disc the lags 15 and 80."""
    disc = rmlib.fit_disc(echoes([2, 9]), [1, 8, 27], lags=(0, 15), model="standard")
    lags = np.array([band.parameters["lag"] for band in disc.bands])
    errors = np.array([[free.high - free.low] for free in disc.free])
    (expected,), *_ = np.linalg.lstsq([[15], [80]] / errors, lags / errors, rcond=None)
    np.testing.assert_allclose(disc.thin_size.samples, expected)
