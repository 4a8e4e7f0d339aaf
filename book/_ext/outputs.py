"""What Sphinx cannot do for cells: number their tables, fold a solution's words in with its code,
link each helper to its source, drop other packages' warnings, and serve the sliders' script."""

import ast
import json
import os
import re
import shutil
from importlib.resources import files
from itertools import count
from pathlib import Path
from typing import Any

from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

_CAPTION = '<p class="rm-caption">'
_TOOLS = {
    path.stem: path.read_text("utf-8") for path in Path(__file__).parents[1].glob("tools/*.py")
}
_NOTICE = re.compile(r"(?m)^(Matplotlib is building the font cache|rmlib: compiling).*")
# Sphinx marks a search's words only on a page with no search box, and our theme puts one on each.
# It also ranks a page that has each word in some heading above a section that has the whole phrase.
_SEARCH = """document.addEventListener("DOMContentLoaded", () => {
  if (!location.pathname.endsWith("/search.html")) SphinxHighlight.highlightSearchWords();
  else Scorer.score = ([, title, , , score]) => score + 10 * title.includes(" > ");
});"""
_NAME = '<span class="n">{}</span>'
_DOT = '<span class="o">.</span>'


def our_own(stderr: str) -> str:
    """What a cell wrote to standard error, less the warnings that are about another package.

    A warning is ours if rmlib gave it, or if it is about the code of rmlib or of this book.
    """
    kept = []
    for piece in re.split(r"(?m)^(?=\S.*:\d+: \w*Warning: )", stderr):
        place = piece.partition("Warning: ")[0]
        is_theirs = re.search(r"-packages[/\\](?!rmlib)", place) and not place.endswith("Rmlib")
        if not is_theirs:
            kept.append(_NOTICE.sub("", piece))
    return "".join(kept).strip()


def _drop_warnings(app: Any, page: str, source: list[str]) -> None:
    """Whatever is left on standard error fails the build."""
    if not str(app.env.doc2path(page)).endswith(".ipynb"):
        return
    notebook = json.loads(source[0])
    for cell in notebook["cells"]:
        for output in cell.get("outputs", [])[:]:
            if output.get("name") == "stderr":
                output["text"] = our_own("".join(output["text"]))
                if not output["text"]:
                    cell["outputs"].remove(output)
    source[0] = json.dumps(notebook)


def _tidy_reference(
    app: Any, kind: str, name: str, what: Any, options: Any, lines: list[str]
) -> None:
    """Python writes these docstrings itself, for the fields of a named tuple and for a constant."""
    if lines and lines[0].startswith(("Alias for field number", "Built-in immutable sequence")):
        lines.clear()


def _earlier_tables(env: Any, section: tuple[int, ...]) -> int:
    """A chapter may span several pages, and its tables are counted through them as figures are."""
    total = 0
    for page, numbers in env.toc_secnumbers.items():
        own = numbers.get("")
        if own and own[0] == section[0] and own < section:
            total += env.get_doctree(page).astext().count(_CAPTION)
    return total


def _number(app: Any, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    if _CAPTION not in context.get("body", ""):
        return
    section = app.env.toc_secnumbers[page][""]
    numbers = count(1 + _earlier_tables(app.env, section))
    context["body"] = re.sub(
        _CAPTION, lambda _: f"{_CAPTION}<b>Table {section[0]}.{next(numbers)}</b> ", context["body"]
    )


def _fold_solutions(app: Any, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    words = r"(</details>\s*</div>)\s*(<p><strong>Solution\.</strong>.*?</p>)"
    if "body" in context:
        context["body"] = re.sub(
            words, r'<div class="rm-solution">\2</div>\1', context["body"], flags=re.S
        )


def _link_helpers(app: Any, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Make each call into book/tools a link, whether it is by its module or by its own name."""
    if tree is None:
        return
    imports = re.findall(r"from tools\.(\w+) import (\([^)]*\)|.*)", tree.astext())
    imported = {(module, name) for module, names in imports for name in re.findall(r"\w+", names)}
    for module, source in _TOOLS.items():
        for node in ast.parse(source).body:
            if not isinstance(node, ast.FunctionDef):
                continue
            name = _NAME.format(node.name)
            calls = [_NAME.format(module) + _DOT + name]
            calls += [f"(?<!{re.escape(_DOT)}){name}"] if (module, node.name) in imported else []
            link = rf'<a href="../_static/tools/{module}.html#line-{node.lineno}">\g<0></a>'
            pattern = rf'({"|".join(calls)})(?=<span class="p">\()'
            context["body"] = re.sub(pattern, link, context["body"])


def _write_helpers(app: Any, error: Exception | None) -> None:
    folder = Path(app.outdir, "_static", "tools")
    folder.mkdir(parents=True, exist_ok=True)
    for module, source in _TOOLS.items():
        title = f"book/tools/{module}.py"
        style = HtmlFormatter(full=True, title=title, lineanchors="line", encoding="utf-8")
        (folder / f"{module}.html").write_bytes(highlight(source, PythonLexer(), style))


def _copy_plotly(app: Any, error: Exception | None) -> None:
    if error is None:
        script = files("plotly") / "package_data" / "plotly.min.js"
        shutil.copy(str(script), Path(app.outdir, "_static"))


def _link_source(app: Any, config: Any) -> None:
    """Only the workflow that publishes the book knows its repository's address."""
    if address := os.environ.get("RMLIB_SOURCE"):
        config.html_theme_options |= {"repository_url": address, "use_repository_button": True}


def setup(app: Any) -> dict[str, bool]:
    app.connect("config-inited", _link_source)
    for change in (_number, _fold_solutions, _link_helpers):
        app.connect("html-page-context", change)
    app.add_js_file(None, body=_SEARCH)
    app.connect("source-read", _drop_warnings)
    app.connect("autodoc-process-docstring", _tidy_reference)
    app.connect("build-finished", _write_helpers)
    app.connect("build-finished", _copy_plotly)
    return {"parallel_read_safe": True}
