"""Prose, tables and figures as cell outputs."""

import base64
import html
import inspect
import json
import re
import zlib
from collections.abc import Collection, Iterable
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from IPython.core.interactiveshell import ExecutionResult
from IPython.display import HTML, Markdown, display
from matplotlib.figure import Figure

_TALL = 18  # rows
_INTERVAL = re.compile(r"\xa0(−[\d.]+)\xa0(\+[\d.]+)")


def _minus(text: str) -> str:
    return re.sub(r"(?<![^\s\[])-(?=\d)", "−", text)


def say(text: str) -> None:
    """Prose whose numbers come from code."""
    display(Markdown(_minus(inspect.cleandoc(text)).replace("η = ", "η\xa0=\xa0")))


def show_caption(result: ExecutionResult) -> None:
    """Show a cell's caption, which JupyterLab would leave hidden in the metadata.

    JupyterLab gives the id of each cell that it runs. A build gives none, and sets the captions.
    """
    cell = result and result.info.cell_id
    if cell and (caption := _captions().get(cell)):
        display(Markdown(f"*{caption}*"))


@cache
def _captions() -> dict[str, str | None]:
    paths = Path(__file__).parents[1].glob("*.ipynb")
    cells = (cell for path in paths for cell in json.loads(path.read_bytes())["cells"])
    return {
        c["id"]: c["metadata"].get("mystnb", {}).get("figure", {}).get("caption") for c in cells
    }


def span(counts: Collection[int]) -> str:
    """The least and the greatest count as text, or the one if they are equal."""
    return " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))


def listing(items: Iterable[str]) -> str:
    *others, last = items
    return " and ".join(filter(None, [", ".join(others), last]))


def _text(value: object) -> str:
    """Escaped, with subscripts lowered, errors stacked and a published value set apart."""
    text = re.sub(
        r"\b([σFfr])_(obs|est|var|max|bkg|out)\b",
        r"\1<sub>\2</sub>",
        html.escape(_minus(str(value))),
    )
    text = _INTERVAL.sub(r'<span class="rm-pm"><sup>\2</sup><sub>\1</sub></span>', text)
    return re.sub(r" (\[[−\d.]+\])$", r' <span class="rm-published">\1</span>', text)


def _rows(frame: pd.DataFrame) -> str:
    """Each cell carries its heading, which a phone shows beside it in a table of prose."""
    labels = [html.escape(str(heading)) for heading in frame]
    rows = (zip(labels, map(_text, row), strict=True) for row in frame.to_numpy(object))
    cells = ("".join(f'<td data-label="{label}">{text}</td>' for label, text in r) for r in rows)
    return "".join(f"<tr>{row}</tr>" for row in cells)


def download(frame: pd.DataFrame, label: str = "Download as CSV", name: str = "") -> str:
    text = frame.to_csv(index=False, float_format="%.6g").replace("\xa0", " ").replace("−", "-")
    name = "-".join(re.findall(r"[a-z\d]+", (name or label).lower())[:8])
    address = f"data:text/csv;base64,{base64.b64encode(text.encode('utf-8-sig')).decode()}"
    return f'<a class="rm-download" download="{name}.csv" href="{address}">{label}</a>'


def _caption(text: str, frame: pd.DataFrame, command: str) -> str:
    again = f" To make it again: <code>{html.escape(command)}</code>." if command else ""
    link = download(frame, name=text.partition(". ")[0])
    return f'<p class="rm-caption">{_text(text)}{again} {link}</p>'


def markup(frame: pd.DataFrame, prose: bool = False) -> str:
    """A table that scrolls inside the page. To save width, an experiment's name heads its rows."""
    kind = "rm-prose" if prose else "rm-numbers"
    if len(frame) > _TALL and not prose:
        kind = f"{kind} rm-tall"
    if frame.columns[0] == "Experiment" and frame.Experiment.duplicated().any():
        groups = frame.groupby("Experiment", sort=False)
        frame = frame.iloc[:, 1:]
        body = "".join(
            f'<tr class="rm-group"><td colspan="{frame.shape[1]}"><b>{_text(name)}</b></td></tr>'
            + _rows(rows.iloc[:, 1:])
            for name, rows in groups
        )
    else:
        body = _rows(frame)
    headings = "".join(f"<th>{_text(heading)}</th>" for heading in frame)
    return (
        f'<div class="rm-table {kind}" tabindex="0">'
        f"<table><thead><tr>{headings}</tr></thead><tbody>{body}</tbody></table></div>"
    )


def table(
    frame: pd.DataFrame,
    caption: str,
    prose: bool = False,
    command: str = "",
    numbers: pd.DataFrame | None = None,
) -> None:
    """``command`` makes a stored table's results again, and its CSV file holds the ``numbers``."""
    whole = frame if numbers is None else numbers
    display(HTML(_caption(caption, whole, command) + markup(frame, prose)))


def tabs(
    frames: dict[str, pd.DataFrame], caption: str, command: str, numbers: pd.DataFrame
) -> None:
    """One table with a tab for each of its parts, in the markup of sphinx-design."""
    group = f"tabs-{zlib.crc32(caption.encode())}"
    parts = [
        f'<input type="radio" id="{group}-{n}" name="{group}"{"" if n else " checked"}>'
        f'<label class="sd-tab-label" for="{group}-{n}">{html.escape(label)}</label>'
        f'<div class="sd-tab-content">{markup(frame)}</div>'
        for n, (label, frame) in enumerate(frames.items())
    ]
    tabbed = f'<div class="sd-tab-set">{"".join(parts)}</div>'
    display(HTML(_caption(caption, numbers, command) + tabbed))


def stamp(figure: Figure, stand_in: bool) -> Figure:
    """Finish a figure, marking it if it was made from stand-in curves."""
    if stand_in:
        figure.suptitle("Made from STAND-IN curves, not the real data", color="#B00020", size=10)
    plt.close(figure)
    return figure
