import numpy as np
import pytest
from conftest import near

import rmlib
from rmlib.base.checks import Cause, Caution, collecting
from rmlib.echo.cautions import about_echo, ranked
from rmlib.observer.parser import main


def test_mrk_335_has_a_lower_limit_that_does_not_follow_the_range(samples, capsys):
    files = [str(samples / f"Mrk335{name}.txt") for name in ("Conti", "Hbeta")]
    for fit in (rmlib.fit_lag(*files, lags=(-20, end)) for end in (46, 70)):
        mean = fit.mean_lag
        assert mean.lower_limit and near(fit, 14, 3) and not fit.limit and 12 < mean.low < 17
        assert np.mean(mean.samples > fit.lags[1] - 0.5) < 0.02
    assert main(["lag", *files, "--draws", "200"]) == 0
    text = capsys.readouterr().out
    assert "do not bound the response's tail" in text and "warning:" not in text


@pytest.mark.plumbing  # The note is about the curve, and not its fit.
def test_only_a_curve_that_does_not_vary_is_called_constant(pair):
    continuum, line = pair
    noise = np.random.default_rng(0).normal(10, line.error)
    flat = rmlib.LightCurve(line.time, noise, line.error, name="flat")
    notes = [note for note in rmlib.fit_lag(continuum, flat).notes if "constant" in note]
    assert notes == ["flat varies no more than its errors explain, so it may be constant."]


def test_a_short_echo_is_no_lower_limit(pair):
    found = rmlib.fit_lag(*pair)
    assert not found.mean_lag.lower_limit and near(found.core, 5, 0.5)


@pytest.mark.parametrize(
    "options, message",
    [
        ("--wavelengths 2000 4000 --slope 1.333 --lags 0 4.6", "edge of its lag range"),
        ("l.txt --wavelengths 2000 2000 4000 --slope 1.333 --lags 0 20", "on its own it has 5"),
    ],
)
def test_a_disc_gives_its_cautions(folder, capsys, options, message):
    assert main(["disc", "c.txt", "l.txt", *options.split(), "--model", "standard"]) == 0
    text = capsys.readouterr().out
    assert message in text and "hardly constrained" not in text


def test_a_disc_whose_bluer_band_is_later_has_a_negative_size_and_says_so(pair):
    options = {"slope": 1, "lags": (0, 20), "model": "standard", "seed": 0}
    disc = rmlib.fit_disc(pair, [4000, 2000], **options)
    assert disc.size.lag == pytest.approx(-10, abs=0.5)
    assert "size is negative" in " ".join(disc.warnings)


@pytest.mark.plumbing
def test_a_disc_takes_a_mask_and_refuses_nonsense(pair):
    curves = [*pair, pair[1]]
    quick = {"slope": 1, "model": "standard", "max_steps": 4, "lags": (0, 20), "seed": 0}
    with collecting():
        found = rmlib.fit_disc(curves, [1, 2, 3], exclude=[False, False, True], **quick)
    assert found.wavelengths.tolist() == [1, 2]
    for wrong in {"slope": 1e4}, {"exclude": [True]}, {"wavelengths": ["u", "g", "r"]}:
        with pytest.raises(rmlib.InputError, match="give"):
            rmlib.fit_disc(curves, **{"wavelengths": [1, 2, 3]} | wrong)


def test_a_lower_limit_is_never_below_zero(pair):
    def with_core_at(core):
        tails = np.linspace(0, 95 - core, 200)
        p = {"lag": core + tails, "tail_share": np.full(200, 0.5), "tail_time": 2 * tails}
        samples = np.full(200, core)
        return rmlib.Posterior(samples, p, (-100, 100), 200, True, 0, flexible, pair, ()).mean_lag

    flexible = rmlib.Model.preset("flexible")
    assert with_core_at(10).lower_limit
    assert not with_core_at(-60).lower_limit


def test_only_data_that_speak_against_an_echo_get_the_stronger_warning():
    def said(chance, log_odds):
        cautions = about_echo(rmlib.Probability(chance, 0.01), log_odds, (-5, 20))
        return " ".join(caution.text for caution in cautions)

    for weak in said(0.1, 1.0), said(0.6, -0.2), said(0.1, -2.0):
        assert "alone do not establish an echo at lags from -5 to 20 d" in weak
    assert said(0.6, -2.0).startswith("No evidence of an echo at lags from -5 to 20 d")
    assert said(0.02, 3.0) == said(0.043, 3.0) == ""  # A close call is part of the verdict.


def test_the_most_serious_caution_comes_first():
    causes = Cause.MISFIT, Cause.ALIAS, Cause.ALIAS, Cause.RANGE
    cautions = [Caution(cause, str(n)) for n, cause in enumerate(causes)]
    assert ranked(cautions) == ["3", "1", "2", "0"]


def test_a_fit_shows_its_foremost_warning(pair):
    assert ". Warning: light curve leads light curve by " in repr(rmlib.fit_lag(*pair[::-1]))
    assert "Warning" not in repr(rmlib.fit_lag(*pair))
