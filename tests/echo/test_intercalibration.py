import json
import re

import numpy as np
import pytest
from conftest import ROOT, model_pair, near

import rmlib
from rmlib.base.checks import collecting

NIGHTS = np.arange(90.0)
LABELS = np.array(["A", "B", "A", "C", "A", "B"] * 15)
SCALES = {"A": 1, "B": 1.25, "C": 1000}  # C is in another unit.
OFFSETS = {"A": 0, "B": -1.5, "C": 0.8}


def raw(curve, labels=LABELS):
    scale, offset = (np.array([known[n] for n in labels]) for known in (SCALES, OFFSETS))
    flux = (curve.flux - offset) / scale
    return rmlib.LightCurve(curve.time, flux, curve.error / scale, telescope=labels)


@pytest.fixture(scope="module")
def perfect():
    return model_pair(0, times=[NIGHTS, NIGHTS + 0.1], tau=200, noise=0.05)


def test_scales_and_offsets_are_recovered_on_any_reference(perfect):
    found = rmlib.intercalibrate(raw(perfect[0]), seed=0)
    assert (found.reference, found.warnings) == ("A", [])
    for name, row in found.table.iloc[1:].iterrows():
        assert abs(row.scale - SCALES[name]) < 3 * row.scale_error < 0.25 * SCALES[name]
        assert abs(row.offset - OFFSETS[name]) < 3 * row.offset_error
    assert np.std(found.curve.flux - perfect[0].flux) < 0.04
    assert found.curve.telescope.tolist() == LABELS.tolist()
    other = rmlib.intercalibrate(found.raw, reference="B", seed=0).table
    assert other.scale["A"] == pytest.approx(1 / found.table.scale["B"], rel=1e-3)


def test_a_noisy_telescope_gets_an_extra_error(perfect):
    curve = perfect[0]
    flux = curve.flux + np.random.default_rng(0).normal(0, 0.3, 90) * (LABELS == "B")
    table = rmlib.intercalibrate(raw(rmlib.LightCurve(curve.time, flux, curve.error)), seed=0).table
    calibrated = table.extra_error * table.scale
    assert calibrated["B"] == pytest.approx(0.3, abs=0.1) and calibrated["A"] < 0.08


def test_every_estimator_takes_the_curves_as_they_come(perfect, tmp_path):
    curves = [raw(curve) for curve in perfect]
    found = rmlib.measure(*curves, lags=(-10, 30), draws=200, seed=0)
    alone = rmlib.fit_lag(*perfect, lags=(-10, 30), model="flexible", seed=0)
    assert near(found, 5, 0.5) and near(found.standard, 5, 0.3) and found.false_alarm < 0.01
    assert found.high - found.low < 1.6 * (alone.high - alone.low)
    assert near(rmlib.iccf(*curves, lags=(-10, 30), draws=200, seed=0).peak, 5, 1)
    assert rmlib.ccf(*curves, [5])[0] > 0.9 > rmlib.ccf(*(c.unlabelled() for c in curves), [5])[0]
    found.save(tmp_path / "fit.ecsv")
    loaded = rmlib.load(tmp_path / "fit.ecsv").line
    assert loaded.calibration == found.line.calibration and loaded.telescopes == ["A", "B", "C"]


def test_small_and_lone_telescopes_are_kept_with_large_errors(perfect):
    labels = np.array(["A"] * 70 + ["B"] * 20)
    labels[30] = "C"
    found = rmlib.intercalibrate(raw(perfect[0], labels), seed=0)
    relative = found.table.scale_error / found.table.scale
    assert relative["C"] > 0.15 and relative["B"] > 0.08
    assert found.table.at_mean_error["C"] < 0.2
    assert "overlaps with B" in found.warnings[0] and "scale of telescope C" in found.warnings[1]


@pytest.mark.parametrize(
    "labels, options, message",
    [
        (None, {}, "no labels.*--telescope-column"),
        (LABELS, {"reference": "D"}, "unknown telescope 'D'.*A, B, C"),
        (np.arange(90) // 3, {}, "largest telescope, 0, has under 5"),
        (np.arange(90) % 45, {}, "45 telescopes.*--telescope-column none"),
    ],
)
def test_what_cannot_be_calibrated_is_refused(perfect, labels, options, message):
    curve = rmlib.LightCurve(NIGHTS, perfect[0].flux, 0.05, telescope=labels)
    with pytest.raises(rmlib.InputError, match=message):
        rmlib.intercalibrate(curve, **options)


@pytest.mark.parametrize(
    "run, files", [("ngc5548", "ngc5548_cont.txt"), ("fairall9_without_outliers", "F9_B_*.dat")]
)
def test_real_campaigns_agree_with_pycali(samples, run, files):
    path = ROOT / "book" / "published" / "intercalibration.json"
    theirs = json.loads(path.read_text())["runs"][f"pycali_{run}"]
    curve = rmlib.read(samples.parent / "telescopes" / files)
    found = rmlib.intercalibrate(curve, reference=theirs["reference"], seed=0)
    assert found.outliers.sum() == (0 if run == "ngc5548" else 4)
    for name, row in found.table.iloc[1:].iterrows():
        other = theirs["telescopes"][name.removeprefix("F9_B_")]
        for key in "scale", "at_mean":
            error = np.hypot(row[f"{key}_error"], other[key]["error"])
            assert abs(row[key] - other[key]["value"]) < error
        assert row.at_mean_error < 2 * other["at_mean"]["error"]


def test_the_merged_curve_has_each_telescopes_true_error(perfect):
    curve = perfect[0]
    flux = curve.flux + np.random.default_rng(0).normal(0, 0.3, 90) * (LABELS == "B")
    merged = rmlib.intercalibrate(raw(rmlib.LightCurve(curve.time, flux, 0.05)), seed=0).curve
    assert merged.only("B").error == pytest.approx(np.hypot(0.05, 0.3), rel=0.3)
    assert merged.only("A").error.max() < 0.1


@pytest.mark.parametrize(
    "kind, said",
    [
        ("sound", None),
        ("magnitudes", "falls when"),
        ("star", "does not vary|strays"),
        ("quasar", "vary|strays"),
    ],
)
def test_a_telescope_that_does_not_follow_the_others_is_named(kind, said):
    curve = rmlib.example()[0]
    second = np.arange(len(curve)) // 4 % 3 == 1
    flux = {
        "sound": 1.2 * curve.flux + 3,
        "magnitudes": 20 - 2.5 * np.log10(curve.flux),
        "star": np.random.default_rng(0).normal(curve.flux.mean(), curve.error),
        "quasar": curve.flux[::-1],
    }[kind]
    error = curve.error / curve.flux if kind == "magnitudes" else curve.error
    both = [np.where(second, *values) for values in ((flux, curve.flux), (error, curve.error))]
    labelled = rmlib.LightCurve(curve.time, *both, telescope=np.where(second, "B", "A"))
    if kind == "magnitudes":
        with pytest.raises(rmlib.InputError, match=f"telescope B {said}"):
            rmlib.intercalibrate(labelled, seed=0)
        return
    with collecting() as notes:
        found = rmlib.intercalibrate(labelled, seed=0)
    named = [warning for warning in found.warnings if "--without-telescope B" in warning]
    assert len(named) == len(notes) == bool(said)
    assert not said or re.search(f"telescope B .*({said})", found.warnings[0])


def test_a_part_of_a_number_names_no_reference_and_like_spellings_are_named():
    curve = rmlib.example()[0]
    labels = np.array(["10", "LCO", "lco"])[np.arange(len(curve)) % 3]
    labelled = rmlib.LightCurve(curve.time, curve.flux, curve.error, telescope=labels)
    with pytest.raises(rmlib.InputError, match="unknown telescope '0'"):
        rmlib.intercalibrate(labelled, reference="0")
    assert "LCO and lco are calibrated as" in " ".join(rmlib.intercalibrate(labelled).warnings)
