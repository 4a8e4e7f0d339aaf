"""Choosing epochs, from Python and from the shell; and astropy's quantities and times."""

import json

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.time import Time

import rmlib
from rmlib.observer.parser import main

DAYS = np.arange(10.0)
CURVE = rmlib.LightCurve(59000 + DAYS, DAYS, 0.1, origin="MJD", telescope=["a", "b"] * 5)


@pytest.mark.parametrize(
    "chosen, kept, said",
    [
        (CURVE[CURVE.flux > 6], [7, 8, 9], "7 by a mask"),
        (CURVE[::4], [0, 4, 8], "7 by a mask"),
        (CURVE[[5, 1]], [1, 5], "8 by a mask"),
        (CURVE.between(59002, 59004), [2, 3, 4], "7 outside 59002 to 59004"),
        (CURVE.between(stop=59001 * u.d), [0, 1], "8 outside -inf to 59001"),
        (
            CURVE.between(Time(2459008, format="jd"), "2020-07-01"),
            [8, 9],
            "8 outside 59007.5 to 59031",
        ),
        (CURVE.without(59001, 59008), [0, 9], "8 from 59001 to 59008"),
        (CURVE.without(telescope="a"), [1, 3, 5, 7, 9], "5 of telescope a"),
    ],
)
def test_a_choice_keeps_whole_rows_and_is_on_record(chosen, kept, said):
    assert chosen.flux.tolist() == kept == (chosen.time - 59000).tolist()
    assert chosen.telescope.tolist() == ["ab"[n % 2] for n in kept]
    assert chosen.left_out == (said,) and chosen.origin == CURVE.origin and len(CURVE) == 10


@pytest.mark.parametrize(
    "choose, message",
    [
        (lambda: CURVE[3], "give a mask, a slice or indices"),
        (lambda: CURVE[[True, False]], "each of its 10 epochs"),
        (lambda: CURVE.between(2, 5), "its times run from 59000 to 59009"),
        (lambda: CURVE.between(59005, 59001), "the earlier first"),
        (lambda: CURVE.between("soon"), "give two times"),
        (lambda: CURVE.without(telescope="c"), "choose from a, b"),
        (lambda: rmlib.LightCurve(DAYS, DAYS, 1).between("2020-01-01"), "--time-origin"),
    ],
)
def test_a_bad_choice_is_refused(choose, message):
    with pytest.raises(rmlib.InputError, match=message):
        choose()


def test_numpy_still_takes_a_curve_for_one_object():
    assert np.array([CURVE, CURVE], dtype=object).shape == (2,)


@pytest.mark.plumbing
def test_what_was_left_out_is_saved(tmp_path, pair):
    rmlib.fit_lag(pair[0], pair[1].without(10, 30), effective_samples=20).save(tmp_path / "a.ecsv")
    back = rmlib.load(tmp_path / "a.ecsv")
    assert back.curves[1].left_out == pair[1].without(10, 30).left_out != ()
    assert "from 10 to 30" in back.to_table().meta["notes"][0]


@pytest.mark.plumbing
def test_the_shell_chooses_on_the_first_curves_axis(folder, pair, capsys):
    labels = np.where(np.arange(60) % 6, "good", "site_bad")
    rmlib.write(
        rmlib.LightCurve(
            59000 + pair[0].time, pair[0].flux, pair[0].error, origin="MJD", telescope=labels
        ),
        "c.csv",
    )
    rmlib.write(
        rmlib.LightCurve(2459000.5 + pair[1].time, pair[1].flux, pair[1].error, origin="JD"),
        "l.csv",
    )
    command = "fit c.csv l.csv --model standard --json --between 59010 2020-08-29"
    choices = "--without-telescope bad --for 2 without=59040,59050"
    assert main([*command.split(), *choices.split()]) == 0
    first, second = ((curve.time >= 10) & (curve.time <= 90) for curve in pair)
    wanted = [first & (labels == "good"), second & (np.abs(pair[1].time - 45) > 5)]
    read = json.loads(capsys.readouterr().out)["read"]
    assert [entry["epochs"] for entry in read] == [mask.sum() for mask in wanted]
    assert main([*command.split(), "--without-telescope", "other"]) == 1
    assert "choose from good, site_bad" in capsys.readouterr().err


@pytest.mark.plumbing
def test_quantities_mean_the_same_as_days(pair):
    def results(d):
        fit = rmlib.fit_lag(
            *pair,
            lags=np.array([-9, 9]) * d,
            widths=(0 * d, 6 * d),
            fixed={"tau": 30 * d},
            effective_samples=20,
            seed=0,
        )
        return [
            fit.samples,
            fit.response(np.array([4, 5]) * d),
            rmlib.ccf(*pair, np.array([1, 2]) * d),
            rmlib.iccf(*pair, lags=(-30 * d, 30 * d), step=0.5 * d, draws=8, seed=0).r,
            rmlib.simulate(pair[0], lag=5 * d, width=2 * d, seed=0).line.flux,
            rmlib.example(lag=3 * d)[1].flux,
            rmlib.fit_drw(pair[0], tau=30 * d).sigma,
            rmlib.log_likelihood(*pair, sigma=1, tau=30 * d, lag=5 * d, width=2 * d, scale=1),
        ]

    for plain, in_hours in zip(results(1), results(24 * u.h), strict=True):
        np.testing.assert_allclose(in_hours, plain, rtol=1e-6)
    with pytest.raises(rmlib.InputError, match="give it in d"):
        rmlib.fit_lag(*pair, lags=[-9, 9] * u.km)


@pytest.mark.plumbing
def test_a_prediction_takes_dates(pair):
    dated = [rmlib.LightCurve(59000 + c.time, c.flux, c.error, origin="MJD") for c in pair]
    fit = rmlib.fit_lag(*dated, effective_samples=20, seed=0)
    by_date = fit.predict(Time([2459010.5, 2459020.5], format="jd"), draws=2)
    np.testing.assert_allclose(by_date.signal, fit.predict([59010, 59020], draws=2).signal)


def test_leaving_out_nothing_is_warned_of():
    curve = rmlib.LightCurve(58000 + np.arange(10), np.arange(10), 0.1, origin="MJD")
    with pytest.warns(rmlib.RmlibWarning, match="no epoch of light curve is left out from 8002 to"):
        assert len(curve.without(8002, 8004)) == 10
    assert len(curve.without("58002", "58004")) == 7


def test_a_mask_means_what_it_seems_to_or_is_refused():
    table = pd.DataFrame({"MJD": 58000.5 + np.arange(10), "flux": np.arange(10) % 4, "err": 0.1})
    early = table.MJD < 58004
    assert rmlib.read(table)[early].time.tolist() == table.MJD[:4].tolist()
    assert rmlib.read(table)[early.to_numpy(int)].time.tolist() == table.MJD[:4].tolist()
    backwards = table[::-1]
    with pytest.raises(rmlib.InputError, match="mask the table before you read it"):
        rmlib.read(backwards)[backwards.MJD < 58004]
