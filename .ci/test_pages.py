"""Open each page of the built book in a browser that has no network."""

import os
import re
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlparse

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[1]
HTML = ROOT / "_build" / "html"
PAGES = [
    line.split(":")[1].strip() + ".html"
    for line in (ROOT / "_toc.yml").read_text().splitlines()
    if "file:" in line or "root:" in line
]


ZOOMS = "e.closest('#fig-overview, #fig-blind, #fig-six')"


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def site():
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=HTML))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}/"
    server.shutdown()


@pytest.fixture(scope="module")
def browser():
    path = shutil.which(os.environ.get("RMLIB_BROWSER", "chromium"))
    assert path, "install Chromium, or name a Chrome-like browser in RMLIB_BROWSER"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser, site):
    """A phone-sized page. Any console error, or request to another host, fails the test."""
    page, problems = browser.new_page(viewport={"width": 390, "height": 800}), []
    page.route(lambda url: not url.startswith(site), lambda route: route.abort())
    page.on("console", lambda m: m.type == "error" and problems.append((m.text, m.location)))
    page.on("pageerror", problems.append)
    yield page
    page.close()
    assert not problems


def each(page, selector, expression):
    return page.eval_on_selector_all(selector, f"all => all.map(e => {expression})")


@pytest.mark.parametrize("name", PAGES)
def test_page(page, site, name):
    page.goto(site + name)
    page.wait_for_function(
        "[...document.querySelectorAll('.math')].every(e => e.querySelector('mjx-container'))"
    )
    assert not each(page, "mjx-merror, .output.stderr, .output.traceback", "e.textContent")
    assert all(each(page, "article img", "e.naturalWidth > 0 && e.alt && !e.alt.endsWith('.png')"))
    assert all(each(page, "article img", "!!e.closest('figure')?.querySelector('figcaption')"))
    assert all(each(page, "article figure img:visible", f"e.width >= 600 || {ZOOMS}")), (
        "too small to read"
    )
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.locator(".sd-tab-content:visible").count() == page.locator(".sd-tab-set").count()
    assert all(each(page, ".rm-caption", "/^Table \\w[\\d.]+ /.test(e.textContent)"))
    numbered = "div.math:has(.eqno) > mjx-container"
    assert all(each(page, numbered, "e.scrollWidth <= e.clientWidth + 2")), "an equation is cut off"

    prose = page.evaluate("""() => {
        const copy = document.querySelector('article').cloneNode(true);
        copy.querySelectorAll('.cell_input, .highlight-none, code').forEach(e => e.remove());
        return copy.textContent;
    }""")
    stray = "Alias for field", "Built-in immutable", "site-packages", "/tmp/", str(ROOT)
    for leftover in ("$", "\\sigma", "{cite", "Warning:", "it/s", "<Figure", " nan", *stray):
        assert leftover not in prose
    assert set(re.findall(r"library's (?:pair )?by at most ([\d.]+) of", prose)) <= {"0.00"}

    for link in set(each(page, "a[href]", "e.href")):
        if link.startswith(site):
            target = HTML / unquote(urlparse(link).path.lstrip("/"))
            assert target.is_file(), link
            if anchor := unquote(urlparse(link).fragment):
                assert f'id="{anchor}"' in target.read_text(encoding="utf-8"), link


def test_the_menu_opens_on_a_phone(page, site):
    page.goto(site + PAGES[0])
    page.locator(".primary-toggle:visible").click()
    page.locator("dialog a[href='scorecard.html']").click(timeout=5000)
    page.wait_for_url("**/scorecard.html")


@pytest.mark.parametrize("name", ["scorecard", "real", "tested", "discussion"])
def test_tables_fit_a_laptop(page, site, name):
    page.set_viewport_size({"width": 1280, "height": 900})
    page.goto(f"{site}book/{name}.html")
    assert all(each(page, ".rm-table", "e.scrollWidth <= e.clientWidth"))


@pytest.mark.parametrize("name", ["introduction", "audits", "model"])
def test_a_slider_moves_its_figure_with_no_network(page, site, name):
    page.goto(f"{site}book/{name}.html")
    rail = page.locator(".rm-slider .slider-rail-touch-rect")
    rail.scroll_into_view_if_needed()
    drawn = "JSON.stringify(document.querySelector('.plotly-graph-div').data)"
    before = page.evaluate(drawn), page.locator(".rm-slider .cartesianlayer").inner_html()
    box = rail.bounding_box()
    page.mouse.click(box["x"] + 8, box["y"] + box["height"] / 2)
    page.wait_for_function(f"before => {drawn} != before", arg=before[0])
    assert page.locator(".rm-slider .cartesianlayer").inner_html() != before[1]

    clicked = page.evaluate(drawn)
    page.locator(".plotly-graph-div").press("ArrowRight")
    page.wait_for_function(f"before => {drawn} != before", arg=clicked)
    assert page.url.endswith(f"{name}.html")


def test_every_tab_of_the_papers_tables_fits_a_laptop(page, site):
    page.set_viewport_size({"width": 1280, "height": 900})
    page.goto(site + "book/tables.html")
    for label in page.locator(".sd-tab-label").all():
        label.click()
        assert all(each(page, ".rm-table", "e.scrollWidth <= e.clientWidth"))


def test_a_table_downloads_as_csv(page, site):
    page.goto(site + "book/tables.html")
    with page.expect_download() as download:
        page.locator(".rm-download").first.click()
    table = pd.read_csv(download.value.path())
    assert download.value.suggested_filename == "the-paper-s-table-1.csv"
    assert len(table) == 2 * 96 and table.object[0] == "NGC 5548"
    assert table.eta.dtype == table.paper_eta.dtype == float


def test_a_solution_is_folded_until_it_is_asked_for(page, site):
    page.goto(site + "book/introduction.html")
    answer = page.get_by_text("Over 0.95 of the peak").last
    words = page.locator(".rm-solution").last
    assert not (answer.is_visible() or words.is_visible())
    page.get_by_text("Show the solution").last.click()
    assert answer.is_visible() and words.is_visible()


def test_a_helper_links_to_its_source(page, site):
    page.goto(site + "book/baseline.html")
    link = page.locator(".cell_input a", has_text="curves.pairs").first.get_attribute("href")
    page.goto(f"{site}book/{link}")
    line = f"[id='{urlparse(link).fragment}']"
    assert each(page, line, "e.nextSibling.textContent") == ["def"]


def test_search(page, site):
    page.goto(site + "search.html?q=outliers")
    page.wait_for_selector("ul.search li a[href*='errors.html']")
    page.goto(site + "search.html?q=median+lag")
    after_the_glossary = page.locator("ul.search li > a").nth(1)
    assert after_the_glossary.inner_text().endswith("> The median lag")
    page.goto(site + "search.html?q=redshift")
    page.locator("ul.search li a[href*='tutorial.html']").first.click()
    page.wait_for_selector("article .highlighted")
    assert "observer’s frame" in page.inner_text("article")


def numbers(text):
    """Each with any error or total, as in "39 ± 1%" or "250 of 288"."""
    return set(re.findall(r"\d[\d.,]*(?: (?:±|of) [\d.]+)?%?(?<![.,])", " ".join(text.split())))


def test_every_number_on_the_front_page_is_on_a_page_that_it_links_to(page, site):
    page.goto(site + PAGES[0])
    links = "[...e.querySelectorAll('a')].map(a => a.href)"
    claims = each(page, "#what-we-found p", f"[e.textContent, {links}]")
    assert sum(len(numbers(text)) for text, _ in claims) >= 5
    for text, addresses in claims:
        shown = set()
        for address in addresses:
            page.goto(address)
            shown |= numbers(page.inner_text("article"))
        assert numbers(text) <= shown


def test_the_readmes_findings_have_the_front_pages_numbers(page, site):
    readme = (ROOT / "README.md").read_text("utf-8")
    findings = readme.partition("## What we found")[2].partition("\n## ")[0]
    page.goto(site + PAGES[0])
    assert numbers(findings) == numbers(page.inner_text("#what-we-found"))
