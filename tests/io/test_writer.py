import numpy as np
import pytest
from conftest import model_pair

import rmlib

pytestmark = pytest.mark.filterwarnings("ignore::rmlib.RmlibWarning")


@pytest.mark.parametrize("origin", [None, "MJD", "JD-2400000"])
@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a.ecsv"])
def test_writing_loses_nothing(tmp_path, name, origin):
    made = model_pair(0)[0]
    curve = rmlib.LightCurve(
        made.time + 58000, made.flux * 1e-15, made.error * 1e-15, origin=origin
    )
    rmlib.write(curve, tmp_path / name)
    back = rmlib.read(tmp_path / name)
    np.testing.assert_array_equal(
        [back.time, back.flux, back.error], [curve.time, curve.flux, curve.error]
    )
    assert back.origin == curve.origin


def test_writing_javelins_format(tmp_path, pair):
    rmlib.write(pair, tmp_path / "both.dat")
    assert (tmp_path / "both.dat").read_text().startswith("2\n60\n")
    np.testing.assert_array_equal(rmlib.read(tmp_path / "both.dat", 1).flux, pair[1].flux)
    rmlib.write(pair, tmp_path / "both.csv")
    assert (tmp_path / "both.csv").read_text().startswith("time,flux,error,band\n")
    np.testing.assert_array_equal(rmlib.read(tmp_path / "both.csv", 1).flux, pair[1].flux)


@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a.ecsv"])
def test_values_that_look_missing_and_small_dates_come_back(tmp_path, name):
    flux = [1, 2, 99, 1, 2, 3]
    curve = rmlib.LightCurve(np.arange(6.0), flux, [0.1, 999, 0.1, 0.2, 0.1, 0.1], origin="MJD")
    rmlib.write(curve, tmp_path / name)
    back = rmlib.read(tmp_path / name)
    assert (back.flux.tolist(), back.error[1], back.origin) == (flux, 999, curve.origin)


def test_a_read_only_file_or_a_bad_folder_is_named(tmp_path, pair):
    (path := tmp_path / "a.txt").write_text("mine")
    path.chmod(0o444)
    with pytest.raises(rmlib.InputError, match="a.txt is read-only"):
        rmlib.write(pair[0], path)
    with pytest.raises(rmlib.InputError, match="cannot write .*a.txt.b.csv"):
        rmlib.write(pair[0], path / "b.csv")
    assert path.read_text() == "mine"
