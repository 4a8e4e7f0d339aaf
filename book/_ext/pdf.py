"""Print the first two parts of the built book as one paper. It needs Chromium.

Usage: python book/_ext/pdf.py HTML_FOLDER OUT.pdf
"""

import os
import posixpath
import re
import shutil
import sys
from datetime import date
from pathlib import Path

import yaml
from bs4 import BeautifulSoup, Tag
from playwright.sync_api import sync_playwright

HERE = Path(__file__).parent
BIBLIOGRAPHY = "book/bibliography"
ONLY_ON_SCREEN = (
    ".headerlink, .rm-download, .toctree-wrapper, .tag_hide-cell .cell_input, "
    ".tag_hide-input details.hide, details.hide > summary, #use-it, #read-it, "
    "script[src], .sd-tab-set > input, .citation .label"
)
FOR_THE_MOUSE = r"\s*Drag the slider[^.]*\."
# MyST hides each section from MathJax, and marks the formulae within it.
MATHJAX = 'window.MathJax = {options: {processHtmlClass: "math"}}'
FOOTER = '<div style="font: 8pt serif; margin: auto"><span class="pageNumber"></span></div>'


def parts() -> dict[str, list[str]]:
    """The pages under each heading."""
    contents = yaml.safe_load((HERE.parents[1] / "_toc.yml").read_text())
    found = {"": [contents["root"]]}
    for number, part in zip(("I", "II"), contents["parts"], strict=False):
        chapters = [(chapter, *chapter.get("sections", [])) for chapter in part["chapters"]]
        found[f"Part {number}. {part['caption']}"] = [e["file"] for each in chapters for e in each]
    return found | {" ": [BIBLIOGRAPHY]}


def title_block() -> str:
    about = yaml.safe_load((HERE.parents[1] / "CITATION.cff").read_text())
    when = date.today().strftime("%B %Y")
    byline = f"{about['authors'][0]['name']}<br>Version {about['version']}, {when}"
    return f'<p class="byline">{byline}</p>'


def article(folder: Path, page: str, pages: list[str]) -> Tag:
    """A page's text, with its anchors named after it so that links work within the paper."""
    soup = BeautifulSoup((folder / f"{page}.html").read_text(encoding="utf-8"), "html.parser")
    body = soup.select_one("article.bd-article")
    for element in body.select(ONLY_ON_SCREEN):
        element.decompose()
    for solution in body.select("details.hide"):
        solution.unwrap()
    for words in body.find_all(string=re.compile(FOR_THE_MOUSE)):
        words.replace_with(re.sub(FOR_THE_MOUSE, "", words))
    if page == parts()[""][0]:
        body.h1.insert_after(BeautifulSoup(title_block(), "html.parser"))
    if page == BIBLIOGRAPHY:  # Its number follows the manual's, which is not printed.
        body.select_one(".section-number").decompose()
    for tabs in body.select("figure .sd-tab-set"):  # The first object stands for the four.
        for element in tabs.find_all(recursive=False)[2:]:
            element.decompose()
    for element in body.select("[id]:not(.plotly-graph-div)"):
        element["id"] = f"{page}-{element['id']}"
    body["id"] = f"{page}-"
    for link in body.select("a[href]:not([href^=http])"):
        file, _, anchor = link["href"].partition("#")
        target = posixpath.normpath(f"book/{file}").removesuffix(".html") if file else page
        if target in pages:
            link["href"] = f"#{target}-{anchor}"
        else:
            link.unwrap()
    return body


def paper(folder: Path) -> str:
    pages = [page for each in parts().values() for page in each]
    text = ""
    for heading, each in parts().items():
        text += f'<h1 class="part">{heading}</h1>' if heading.strip() else ""
        text += "".join(str(article(folder, page, pages)) for page in each)
    mathjax = next((folder / "_static").rglob("tex-chtml.js")).relative_to(folder)
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        "<title>How far can you trust a reverberation lag?</title>"
        f"<style>{(HERE / 'pdf.css').read_text()}</style>"
        '<script src="../_static/plotly.min.js"></script>'
        f"<script>{MATHJAX}</script>"
        f'<script defer src="../{mathjax.as_posix()}"></script><body>{text}</body></html>'
    )


if __name__ == "__main__":
    built, out = map(Path, sys.argv[1:])
    browser = shutil.which(os.environ.get("RMLIB_BROWSER", "chromium"))
    if browser is None:
        sys.exit("install Chromium, or name a Chrome-like browser in RMLIB_BROWSER")
    whole = built.resolve() / "book" / "paper.html"
    whole.write_text(paper(built), encoding="utf-8")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser).new_page()
        page.goto(whole.as_uri(), timeout=120_000)
        page.evaluate("MathJax.startup.promise.then(() => document.fonts.ready).then(() => 0)")
        if page.locator(".math:not(:has(mjx-container))").count():
            sys.exit("MathJax did not set every formula")
        page.pdf(
            path=out,
            prefer_css_page_size=True,
            print_background=True,
            display_header_footer=True,
            header_template="<span></span>",
            footer_template=FOOTER,
            outline=True,
            tagged=True,
        )
    whole.unlink()
    print(f"wrote {out}")
