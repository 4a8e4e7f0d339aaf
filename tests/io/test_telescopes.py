import numpy as np
import pytest

import rmlib
from rmlib.io.reader import bands

ROWS = [(58000 + n, 10 + n % 4, 0.1, "AB"[n % 2]) for n in range(12)]
NAMES = ["LCO 1m", "=1+1", "007", "a,b", "$x$"]


def written(path, header, rows=ROWS):
    path.write_text("\n".join([header, *(" ".join(map(str, row)) for row in rows)]) + "\n")
    return path


def test_labels_follow_their_epochs_through_every_operation():
    with pytest.warns(rmlib.RmlibWarning, match="dropped 1"):
        curve = rmlib.LightCurve(
            [3, 1, np.nan, 2, 5, 4, 6], [3, 1, 0, 2, 4, 6, 5], 0.1, telescope=list("CAXBEDF")
        )
    made = rmlib.simulate(curve, lag=1, seed=0)
    for found in curve, curve.detrended(), made.continuum, made.line:
        assert "".join(found.telescope) == "ABCDEF"
    assert curve.only("D").flux.tolist() == [6] and curve.unlabelled().telescope is None
    with pytest.raises(rmlib.InputError, match="2 telescopes for 3 epochs"):
        rmlib.LightCurve([1, 2, 3], [1, 2, 3], 1, telescope=["A", "B"])


@pytest.mark.parametrize("suffix", ["txt", "csv", "ecsv"])
def test_labels_are_written_and_read_back(tmp_path, suffix):
    curve = rmlib.LightCurve(np.arange(15.0), np.arange(15.0) % 4, 0.1, telescope=NAMES * 3)
    rmlib.write(curve, tmp_path / f"a.{suffix}")
    assert rmlib.read(tmp_path / f"a.{suffix}").telescope.tolist() == NAMES * 3
    assert suffix == "ecsv" or "'=1+1" in (tmp_path / f"a.{suffix}").read_text()


@pytest.mark.parametrize("heading", ["telescope", "Site", "camera", "INSTRUMENT", "tel_id"])
def test_the_usual_headings(tmp_path, heading):
    path = written(tmp_path / "a.txt", f"mjd flux error {heading}")
    assert "".join(rmlib.read(path).telescope) == "AB" * 6
    assert rmlib.read(path, telescope_column="none").telescope is None
    for options in {}, {"band_column": heading}:
        assert rmlib.read(path, "B", **options).time.tolist() == list(range(58001, 58012, 2))


def test_a_column_with_no_heading_is_a_band_unless_it_is_named(tmp_path):
    path = written(tmp_path / "a.txt", "")
    assert list(bands(path)) == ["A", "B"]
    assert rmlib.read(path, telescope_column=4).telescopes == ["A", "B"]


def test_pycalis_blocks(tmp_path):
    text = "# A 2\n1 5 .1\n3 6 .1\n# P 0\n# H1 3\n2 7 .2\n4 8 .2\n5 7 .2\n"
    (path := tmp_path / "a.txt").write_text(text)
    assert rmlib.read(path).telescope.tolist() == ["A", "H1", "A", "H1", "H1"]
    path.write_text(text.replace("H1 3", "H1 4"))
    with pytest.raises(rmlib.InputError, match="block H1 .* 3 rows, not 4"):
        rmlib.read(path)
    path.write_text("# NGC 5548\n1 5 .1\n3 6 .1\n")
    assert rmlib.read(path).telescope is None


def test_swifts_modes_are_telescopes_and_still_have_their_numbers(tmp_path):
    blocks = [
        "! WT data\n100 5 -5 3.0 .1 -.1\n200 5 -5 3.1 .1 -.1",
        "! PC data\n300 5 -5 2.0 .1 -.1\n400 5 -5 2.2 .1 -.1\n500 5 -5 2.1 .1 -.1",
        "! PC Upper limit\n600 5 -5 0.3 0 0",
    ]
    (path := tmp_path / "a.qdp").write_text(
        "READ TERR 1 2\n" + "\nNO NO NO NO NO NO\n".join(blocks)
    )
    with pytest.warns(rmlib.RmlibWarning, match="1 limits"):
        assert rmlib.read(path).telescope.tolist() == ["WT", "WT", "PC", "PC", "PC"]
    assert rmlib.read(path, 0).flux.tolist() == rmlib.read(path, "WT").flux.tolist() == [3, 3.1]


def test_several_files_make_one_curve_on_one_time_axis(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(tmp_path / "east.txt", "MJD flux error", [row[:3] for row in ROWS[::2]])
    written(
        tmp_path / "west.txt", "JD mag error", [(t + 2400000.5, 15, e) for t, _, e, _ in ROWS[1::2]]
    )
    for source in ["east.txt", "west.txt"], "east.txt,west.txt", "*.txt":
        curve = rmlib.read(source)
        assert curve.time.tolist() == [row[0] for row in ROWS]
        assert curve.telescope.tolist() == ["east", "west"] * 6
        assert curve.flux[1] == pytest.approx(1e-6)
