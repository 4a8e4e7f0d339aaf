"""What users rely on from earlier releases. Add to these lists and files; never edit them."""

import dataclasses
import inspect
import json
import shutil
from functools import reduce

import pandas as pd
import pytest
from astropy.table import Table
from conftest import ROOT

import rmlib
from rmlib.observer.parser import main, parser

RELEASED = ROOT / "tests" / "released"
INTERFACE = json.loads((RELEASED / "interface.json").read_text())
THIRD = RELEASED / "0.3"
# Each release's folder has what that release added to the interface.
ADDED = {
    path.parent.name: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(RELEASED.glob("*/interface.json"))
}
SAVED = json.loads((THIRD / "saved.json").read_text(encoding="utf-8"))
SEEDED = {"standard": 5.082044, "robust": 5.082607}
PLAIN = dataclasses.replace(rmlib.Model.preset("robust"), response=rmlib.parts.CoreAndTail())
NEW_OBJECT = "again,c.txt,l.txt,0.1\n"
CALLS = {
    "LightCurve": "time flux error * name",
    "read": "path band *",
    "example": "* lag seed",
    "ccf": "continuum line lags *",
    "iccf": "continuum line * lags step draws resampling threshold min_r keep_clipped seed",
    "log_likelihood": "continuum line * sigma tau lag width scale",
    "fit_lag": "continuum line * lags model fixed widths trend effective_samples max_steps seed",
    "measure": "continuum line * lags step draws detrend seed",
    "fit_lags": "continuum lines * lags model leak fixed widths trend effective_samples "
    "max_steps seed",
    "fit_disc": "curves wavelengths * lags slope exclude model effective_samples max_steps seed",
    "fit_delay": "a b * lags effective_samples max_steps seed",
    "false_alarm": "continuum line * lags widths trend seed",
    "zdcf": "continuum line * lags per_bin draws seed",
    "simulate": "continuum * lag width transfer systematics process line scale seed",
    "write": "curve path format *",
    "fit_drw": "curve * tau",
    "drw_timescale": "* wavelength absolute_magnitude mass",
    "black_hole_mass": "lag * line_width virial_factor redshift",
    "calibrate": "continuum line * systematics realizations true_lag width lags step draws seed "
    "jobs scheduler progress",
    "batch": "objects out * lags step draws detrend seed overwrite jobs scheduler progress",
}
SEARCH = "--lags 1 2 --step 1 --draws 1 --seed 1 --time-column t --flux-column f --error-column e "
SEARCH += "--band-column b --magnitudes --date-format %d --encoding ascii"
WORKERS = "--jobs 1 --scheduler here"
COMMANDS = [
    f"lag a b --example --bands u v --detrend 1 --json --report r {SEARCH} --redshift 1 "
    "--line-width 1 2 --virial-factor 1",
    f"calibrate a b --example --bands u v --json {SEARCH} {WORKERS} --systematics x y "
    "--realizations 2 --true-lag 1 --width 1",
    f"batch a --out b --overwrite --detrend 1 {SEARCH} {WORKERS}",
    f"reproduce a b --list --profile quick --realizations 2 --seed 1 --out c --overwrite {WORKERS}",
    "lag a b --min-r 0.2 --time-origin MJD --time-unit s --object x --keep-flagged --for 1 a=b",
    "fit a b c --model robust --leak --detrend 1 --lags 1 2 --json --report r",
    "disc a --wavelengths 1 2 --slope 1 --exclude u --model robust --json --report r",
    "delay a --bands A B --lags 1 2 --json --report r",
    "data status",
    "data download",
]


@pytest.mark.parametrize("name", CALLS)
def test_calls(name):
    positional, keywords = (part.split() for part in CALLS[name].split("*"))
    signature = inspect.signature(getattr(rmlib, name))
    bound = signature.bind(*positional, **{keyword: keyword for keyword in keywords})
    assert list(bound.arguments.values()) == list(bound.arguments)


@pytest.mark.parametrize("command", COMMANDS)
def test_commands(command):
    assert parser().parse_known_args(command.split())[1] == []


def test_a_batch_table_of_format_1_resumes_with_every_value_in_its_place(tmp_path, monkeypatch):
    folder = shutil.copytree(ROOT / "tests" / "released", tmp_path / "copy")
    before = pd.read_csv(folder / "lags.csv", dtype=str)
    monkeypatch.setattr("rmlib.observer.batch.measure", None)
    for _ in range(2):
        with pytest.warns(rmlib.RmlibWarning, match="1 rows are from rmlib 0.1.0"):
            table = rmlib.batch(folder / "objects.csv", folder / "lags.csv", jobs=1)
        after = pd.read_csv(folder / "lags.csv", dtype=str)
        pd.testing.assert_frame_equal(after.iloc[:, : before.shape[1]], before.assign(format="4"))
    assert table.name.tolist() == ["fine", "=lost"]
    assert (table.version[0], table.flexible.isna().all()) == ("0.1.0", True)


@pytest.mark.filterwarnings("ignore::rmlib.RmlibWarning")
def test_a_batch_table_of_format_2_resumes_with_every_value_in_its_place(tmp_path, monkeypatch):
    folder = shutil.copytree(RELEASED, tmp_path / "copy")
    before = pd.read_csv(folder / "lags-2.csv", dtype=str).iloc[:1]
    monkeypatch.setattr("rmlib.observer.batch.measure", None)
    table = rmlib.batch(folder / "objects.csv", folder / "lags-2.csv", jobs=1)
    after = pd.read_csv(folder / "lags-2.csv", dtype=str).iloc[:1, : before.shape[1]]
    pd.testing.assert_frame_equal(after, before.assign(format="4"))
    assert table.q_value[0] == table.false_alarm[0]


def test_a_table_of_the_plain_flexible_model_goes_on_with_that_model(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "copy")
    before = pd.read_csv(folder / "lags-2.csv", dtype=str)
    with (folder / "objects.csv").open("a") as objects:
        objects.write(NEW_OBJECT)
    with pytest.warns(rmlib.RmlibWarning, match="begun with an earlier flexible model"):
        table = rmlib.batch(folder / "objects.csv", folder / "lags-2.csv", jobs=1)
    after = pd.read_csv(folder / "lags-2.csv", dtype=str)
    kept = before.columns.drop("format")
    pd.testing.assert_frame_equal(after.loc[:0, kept], before.loc[:0, kept])
    plain = rmlib.measure(folder / "c.txt", folder / "l.txt", model=PLAIN, draws=2000, seed=0)
    assert table.flexible.iloc[-1] == pytest.approx(plain.lag, abs=1e-5)


def test_results_of_format_1_resume_unchanged(tmp_path, no_data, capsys):
    folder = shutil.copytree(ROOT / "tests" / "released" / "results", tmp_path / "copy")
    before = {path: path.read_bytes() for path in folder.rglob("*.csv")}
    options = ["--profile=quick", "--realizations=2", "--jobs=1", f"--out={folder}"]
    assert main(["reproduce", "baseline", *options]) == 0
    assert "\n0 new rows" in capsys.readouterr().out
    assert {path: path.read_bytes() for path in folder.rglob("*.csv")} == before


@pytest.mark.parametrize("name", INTERFACE["defaults"])
def test_defaults(name):
    parameters = inspect.signature(getattr(rmlib, name)).parameters
    for released in INTERFACE["defaults"][name].split(", "):
        keyword, default = released.split("=")
        assert repr(parameters[keyword].default) == default


@pytest.mark.parametrize("command", INTERFACE["options"])
def test_the_defaults_of_commands(command):
    options = vars(parser().parse_args(command.split()))
    assert {name: options[name] for name in INTERFACE["options"][command]} == (
        INTERFACE["options"][command]
    )


@pytest.mark.parametrize("name", INTERFACE["attributes"])
def test_the_attributes_of_results(name):
    kind = getattr(rmlib, name)
    fields, others = (part.split() for part in INTERFACE["attributes"][name].split("*"))
    today = getattr(kind, "_fields", None) or [field.name for field in dataclasses.fields(kind)]
    assert list(today[: len(fields)]) == fields
    assert set(others) <= set(dir(kind))


@pytest.mark.parametrize("module", INTERFACE["modules"])
def test_the_names_in_public_modules(module):
    for name in INTERFACE["modules"][module]:
        assert hasattr(getattr(rmlib, module), name)


@pytest.mark.parametrize("model", SEEDED)
def test_a_seed_gives_the_released_lag(model):
    found = rmlib.fit_lag(RELEASED / "c.txt", RELEASED / "l.txt", model=model, seed=0)
    assert found.lag == pytest.approx(SEEDED[model], abs=1e-4)


def test_the_plain_flexible_model_can_be_built_and_gives_its_released_lag():
    """Its sampler has changed, so the lag is the same only to within the sampling noise."""
    found = rmlib.fit_lag(RELEASED / "c.txt", RELEASED / "l.txt", model=PLAIN, seed=0)
    assert found.lag == pytest.approx(5.120691, abs=0.2 * (found.high - found.low) / 2)
    assert set(found.parameters) < set(rmlib.Model.preset("flexible").parameters)


def pinned(kind):
    return [(release, name) for release in ADDED for name in ADDED[release][kind]]


@pytest.mark.parametrize(("release", "name"), pinned("names"))
def test_each_released_name_takes_its_arguments_with_their_defaults(release, name):
    found = reduce(getattr, name.split(".")[1:], rmlib)
    released = ADDED[release]["names"][name]
    if released is None:
        return  # It is a constant or a property, and it is still there.
    today = inspect.signature(found).parameters
    star = released.index("*") if "*" in released else len(released)
    names = [argument.partition("=")[0] for argument in released if argument != "*"]
    assert list(today)[:star] == names[:star]
    assert all(today[name].kind.name != "KEYWORD_ONLY" for name in names[:star])
    for argument in set(released) - {"*"}:
        keyword, _, default = argument.partition("=")
        assert keyword in today
        # The lens's model has gained a part, which corrects results and breaks no call.
        now = repr(today[keyword].default)
        assert default in ("", now, now.replace(", SharedErrors()", ""))
    for keyword in today.keys() - set(names):
        added = today[keyword]
        assert added.default is not added.empty or added.kind.name.startswith("VAR")


@pytest.mark.parametrize(("release", "command"), pinned("commands"))
def test_each_released_command_takes_its_options_with_their_defaults(release, command):
    actions = parser()._subparsers._group_actions[0].choices[command]._actions
    today = {(a.option_strings or [a.dest])[-1]: [a.nargs, a.default] for a in actions}
    released = ADDED[release]["commands"][command]
    assert {option: today[option] for option in released} == released


def test_the_released_experiments_keep_their_names():
    assert {name for _, name in pinned("experiments")} <= set(rmlib.paper.EXPERIMENTS)


def test_a_paper_s_table_of_format_1_keeps_its_columns_and_their_meanings(tmp_path):
    before = Table.read(RELEASED / "0.5" / "paper.ecsv")
    files = str(RELEASED / "c.txt"), str(RELEASED / "l.txt")
    mass = "--redshift", "0.1", "--line-width", "1500", "--virial-factor", "4.5"
    assert main(["lag", *files, *mass, "--table", str(tmp_path / "paper.ecsv")]) == 0
    after = Table.read(tmp_path / "paper.ecsv")
    assert after.meta["format"] == before.meta["format"] == 1
    assert after.meta.keys() >= before.meta.keys()
    for name, column in before.columns.items():
        assert (after[name].unit, after[name].dtype.kind) == (column.unit, column.dtype.kind)
    for name in ("lag", "centroid", "rest_lag", "rest_centroid", "mass"):
        assert after[name][0] == pytest.approx(before[name][0], abs=before[f"{name}_minus"][0] / 2)


@pytest.mark.parametrize("kind", SAVED)
def test_a_saved_fit_of_format_1_opens_whole(kind):
    found = rmlib.load(THIRD / f"{kind}.ecsv")
    expected = SAVED[kind]
    assert (type(found).__name__, repr(found.model)) == (expected["kind"], expected["model"])
    rows = [list(row)[:4] for row in found.to_table()]
    assert rows == [[name, *map(pytest.approx, numbers)] for name, *numbers in expected["rows"]]
    assert (found.seed, found.warnings) == (3, expected["warnings"])
    assert [len(curve) for curve in found.curves] == [40, 40]
    assert found.predict(draws=2).signal.shape == (2, 2, 1500)
    for name in {"false_alarm", "log_bayes_factor"} & expected.keys():
        assert getattr(found, name) == expected[name]


@pytest.mark.filterwarnings("ignore::rmlib.RmlibWarning")
@pytest.mark.parametrize("name", ["lags-3.csv", "lags-4.csv"])
def test_a_later_batch_table_resumes_with_every_value_in_its_place(tmp_path, monkeypatch, name):
    folder = shutil.copytree(RELEASED, tmp_path / "copy")
    before = pd.read_csv(folder / name, dtype=str).iloc[:1].drop(columns="format")
    monkeypatch.setattr("rmlib.observer.batch.measure", None)
    table = rmlib.batch(folder / "objects.csv", folder / name, jobs=1)
    after = pd.read_csv(folder / name, dtype=str).iloc[:1]
    pd.testing.assert_frame_equal(after[before.columns], before)
    assert table.attrs["measured"] == 1


def test_a_table_of_0_3_goes_on_with_its_model_and_keeps_its_probabilities_apart(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "copy")
    with (folder / "objects.csv").open("a") as objects:
        objects.write("reversed,c.txt,upside-down.txt,0.1\n")
    line = rmlib.read(folder / "l.txt")
    rmlib.write(rmlib.LightCurve(line.time, -line.flux, line.error), folder / "upside-down.txt")
    with pytest.warns(rmlib.RmlibWarning) as said:
        table = rmlib.batch(folder / "objects.csv", folder / "lags-3.csv", jobs=1).set_index("name")
    texts = " ".join(str(warning.message) for warning in said)
    assert "earlier flexible model" in texts and "1 rows have the false-alarm" in texts
    assert table.version["fine"] == "0.3.0" != table.version["reversed"]
    assert table.q_value["fine"] == 0.001 < table.false_alarm["reversed"]


def test_a_fit_that_an_earlier_release_saved_has_a_median_lag():
    for kind in (kind for kind in SAVED if SAVED[kind]["kind"] in ("Posterior", "Measurement")):
        found = rmlib.load(THIRD / f"{kind}.ecsv")
        assert found.median_lag.lag == pytest.approx(found.lag, abs=found.high - found.low)
