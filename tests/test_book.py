import json
from importlib import import_module

import pytest
from conftest import ROOT


@pytest.fixture
def results(monkeypatch):
    pytest.importorskip("IPython")
    monkeypatch.syspath_prepend(ROOT / "book")
    return import_module("tools.results")


@pytest.fixture
def check(results):
    return import_module("tools.live").disagreements


@pytest.mark.parametrize("column", ["lag", "true_lag"])
def test_the_live_check_notices_a_changed_result(results, check, column):
    stored = results.estimates("baseline").query("object == 'NGC 5548'")
    assert check(stored, stored, 0.05).empty
    live = stored.assign(**{column: stored[column] + stored.high - stored.low + 0.1})
    assert len(check(live, stored, 0.05)) == len(stored)


def test_the_live_check_notices_a_changed_error_bar(results, check):
    stored = results.estimates("baseline").query("estimator == 'posterior'")
    live = stored.assign(low=stored.lag, high=stored.lag)
    assert len(check(live, stored, 0.05)) > len(stored) / 2


@pytest.mark.parametrize(
    ("margins", "verdict"),
    [([3, 1.5], "Holds"), ([3, 0.5], "Consistent"), ([3, -1.9], "Consistent"),
     ([3, 3, -2.1], "Partly"), ([3, -1, -2.1], "Doubtful"), ([3, -3, -3], "Fails")],
)  # fmt: skip
def test_a_verdict_weighs_its_margins(results, margins, verdict):
    assert import_module("tools.claims").grade(margins) == verdict


@pytest.mark.parametrize("statistic", ["bias", "sigma_obs", "sigma_est", "eta"])
def test_a_row_agrees_only_if_every_statistic_does(results, statistic):
    compared = import_module("tools.scores").compared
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


@pytest.mark.parametrize("key, factor", [("sigma_est", 0.955), ("coverage", 0.7)])
def test_a_live_row_is_held_to_the_stored_error_bar_and_coverage(results, key, factor):
    check = import_module("tools.live").check
    stored = results.row_of("baseline", "NGC 5548", "posterior")
    live = stored.copy()
    check(live, stored)
    live[key] *= factor
    with pytest.raises(AssertionError, match=f"the live {key}"):
        check(live, stored)


@pytest.mark.parametrize("path", sorted(ROOT.glob("book/*.ipynb")), ids=lambda path: path.name)
def test_each_solution_is_explained_in_words(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    for n, cell in enumerate(cells):
        if "hide-cell" in cell["metadata"].get("tags", []):
            assert "".join(cells[n + 1]["source"]).startswith("**Solution.**")
