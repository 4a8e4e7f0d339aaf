import json
import re
import subprocess
import sys
import tomllib
from importlib import import_module
from types import SimpleNamespace

import pytest
import yaml
from conftest import ROOT


@pytest.fixture
def results(monkeypatch):
    pytest.importorskip("IPython")
    monkeypatch.syspath_prepend(ROOT / "book")
    return import_module("tools.results")


@pytest.mark.parametrize(
    ("margins", "verdict"),
    [([3, 1.5], "Holds"), ([3, -1.9], "Holds"), ([3, 3, -2.1], "Partly"), ([3, -3, -3], "Fails")],
)  # fmt: skip
def test_a_verdict_weighs_its_margins(results, margins, verdict):
    assert import_module("tools.verdicts").grade(margins) == verdict


@pytest.mark.parametrize("statistic", ["bias", "sigma_obs", "sigma_est", "eta"])
def test_a_row_agrees_only_if_every_statistic_does(results, statistic):
    compared = import_module("tools.scorecard").compared
    found = results.rows_of("baseline")
    same = found.assign(**{f"paper_{name}": found[name] for name in found})
    assert compared(same).agrees.all()
    assert not compared(same.assign(**{statistic: 2 * found[statistic].abs() + 0.5})).agrees.any()


@pytest.mark.parametrize("path", sorted(ROOT.glob("book/*.ipynb")), ids=lambda path: path.name)
def test_notebooks_are_stored_without_outputs(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") for cell in cells)


@pytest.mark.parametrize("path", sorted(ROOT.glob("book/*.ipynb")), ids=lambda path: path.name)
def test_a_notebook_says_at_its_top_what_it_needs(path):
    first = json.loads(path.read_text(encoding="utf-8"))["cells"][0]
    assert "book/tools" in "".join(first["source"]) and first["metadata"]["tags"] == ["remove-cell"]


@pytest.mark.parametrize("path", sorted(ROOT.glob("book/*.ipynb")), ids=lambda path: path.name)
def test_each_solution_is_explained_in_words(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    for n, cell in enumerate(cells):
        if "hide-cell" in cell["metadata"].get("tags", []):
            assert "".join(cells[n + 1]["source"]).startswith("**Solution.**")


def test_jupyter_shows_a_caption_under_the_cell_that_it_names(results, monkeypatch):
    page, shown = import_module("tools.page"), []
    monkeypatch.setattr(page, "display", lambda text: shown.append(text.data))
    cells = json.loads((ROOT / "book" / "baseline.ipynb").read_bytes())["cells"]
    for name in None, *(cell["id"] for cell in cells[:4]):
        page.show_caption(SimpleNamespace(info=SimpleNamespace(cell_id=name)))
    assert shown == ["*A baseline pair of NGC 4593, the shortest campaign.*"]

    notebooks = (json.loads(path.read_bytes()) for path in ROOT.glob("book/*.ipynb"))
    names = [cell["id"] for notebook in notebooks for cell in notebook["cells"]]
    assert len(set(names)) == len(names)


THEIRS = "/x/site-packages/arviz/__init__.py:39: FutureWarning: \nA new version.\n  warn(\n"
OURS = [
    "/tmp/ipykernel_1/2.py:3: RmlibWarning: dropped 3 rows\n  read(path)",
    "/x/site-packages/pandas/core.py:3: RmlibWarning: dropped 3 rows",
    "/x/site-packages/rmlib/_io/column.py:94: RuntimeWarning: invalid value",
    "/tmp/ipykernel_1/2.py:3: RuntimeWarning: divide by zero",
]


@pytest.mark.parametrize("ours", ["", *OURS])
def test_only_other_packages_warnings_leave_a_page(monkeypatch, ours):
    pytest.importorskip("pygments")
    monkeypatch.syspath_prepend(ROOT / "book" / "_ext")
    assert import_module("outputs").our_own(f"{THEIRS}{ours}\n{THEIRS}") == ours


@pytest.mark.parametrize(
    "name", ["plots", "paper", "parts", "processes", "systematics", "transfer"]
)
def test_an_import_prints_nothing_and_leaves_out_what_it_does_not_need(tmp_path, monkeypatch, name):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    later = {"arviz", "corner", "astropy", "pooch", "distributed", "matplotlib.pyplot"}
    code = f"import sys, rmlib.{name}; print(*{later} & sys.modules.keys(), end='')"
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (ran.returncode, ran.stdout, ran.stderr) == (0, "", "")


def test_conda_gets_what_pip_does():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = set(project["dependencies"]).union(*project["optional-dependencies"].values())
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    listed = {name.replace("matplotlib-base", "matplotlib") for name in conda + pip["pip"]}
    assert {name for name in listed if not re.match("python|pip|--", name)} == wanted


@pytest.mark.parametrize("path", sorted(ROOT.glob("book/*.ipynb")), ids=lambda path: path.name)
def test_jupyter_folds_what_the_page_does(path):
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        tags = set(cell["metadata"].get("tags", []))
        is_helper = bool(tags & {"hide-input", "remove-input", "hide-cell"})
        is_solution = "".join(cell["source"]).startswith("**Solution.**")
        is_folded = cell["metadata"].get("jupyter", {}).get("source_hidden", False)
        assert is_folded == (is_helper or is_solution)
