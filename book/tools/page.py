"""Prose, tables and figures as cell outputs."""

import base64
import html
import inspect
import re
import zlib
from collections.abc import Collection, Iterable

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import HTML, Markdown, display
from matplotlib.figure import Figure

from rmlib.plots import inline

_TALL = 18  # rows
_INTERVAL = re.compile(r"\xa0(−[\d.]+)\xa0(\+[\d.]+)")


def _minus(text: str) -> str:
    return re.sub(r"(?<![^\s\[])-(?=\d)", "−", text)


def say(text: str) -> None:
    """Prose whose numbers come from code."""
    display(Markdown(_minus(inspect.cleandoc(text)).replace("η = ", "η\xa0=\xa0")))


def span(counts: Collection[int]) -> str:
    """The least and the greatest count as text, or the one if they are equal."""
    return " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))


def listing(items: Iterable[str]) -> str:
    *others, last = items
    return " and ".join(filter(None, [", ".join(others), last]))


def _text(value: object) -> str:
    """Escaped, with subscripts lowered, errors stacked and a published value set apart."""
    text = re.sub(
        r"\b([σFr])_(obs|est|var|max)\b", r"\1<sub>\2</sub>", html.escape(_minus(str(value)))
    )
    text = _INTERVAL.sub(r'<span class="rm-pm"><sup>\2</sup><sub>\1</sub></span>', text)
    return re.sub(r" (\[[−\d.]+\])$", r' <span class="rm-published">\1</span>', text)


def _rows(frame: pd.DataFrame) -> str:
    """Each cell carries its heading, which a phone shows beside it in a table of prose."""
    labels = [html.escape(str(heading)) for heading in frame]
    rows = (zip(labels, map(_text, row), strict=True) for row in frame.to_numpy(object))
    cells = ("".join(f'<td data-label="{label}">{text}</td>' for label, text in r) for r in rows)
    return "".join(f"<tr>{row}</tr>" for row in cells)


def download(frame: pd.DataFrame, label: str = "Download as CSV") -> str:
    text = frame.to_csv(index=False).replace("\xa0", " ").replace("−", "-")
    name = f"table-{zlib.crc32(text.encode()):08x}.csv"
    data = base64.b64encode(text.encode("utf-8-sig")).decode()
    address = f"data:text/csv;base64,{data}"
    return f'<a class="rm-download" download="{name}" href="{address}">{label}</a>'


def _caption(text: str, frame: pd.DataFrame, command: str) -> str:
    again = f" To make it again: <code>{html.escape(command)}</code>." if command else ""
    return f'<p class="rm-caption">{_text(text)}{again} {download(frame)}</p>'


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


def table(frame: pd.DataFrame, caption: str, prose: bool = False, command: str = "") -> None:
    """``command`` makes a stored table's results again."""
    display(HTML(_caption(caption, frame, command) + markup(frame, prose)))


def tables(frames: dict[str, pd.DataFrame], caption: str, command: str = "") -> None:
    """One table, with a tab for each of its parts."""
    whole = pd.concat(frames, names=["Part"]).reset_index(level=0)
    panels = {label: markup(frame) for label, frame in frames.items()}
    tabs(panels, _caption(caption, whole, command))


def image(figure: Figure, alt: str) -> str:
    plt.close(figure)
    return f'<img class="rm-image" src="{inline(figure)}" alt="{html.escape(alt)}">'


def tabs(panels: dict[str, str], caption: str = "") -> None:
    """Panels of HTML, in the markup of sphinx-design's tabs."""
    group = f"tabs-{zlib.crc32(''.join(panels.values()).encode())}"
    parts = [
        f'<input type="radio" id="{group}-{n}" name="{group}"{"" if n else " checked"}>'
        f'<label class="sd-tab-label" for="{group}-{n}">{html.escape(label)}</label>'
        f'<div class="sd-tab-content">{panel}</div>'
        for n, (label, panel) in enumerate(panels.items())
    ]
    display(HTML(f'{caption}<div class="sd-tab-set">{"".join(parts)}</div>'))


def stamp(figure: Figure, stand_in: bool) -> Figure:
    """Finish a figure, marking it if it was made from stand-in curves."""
    if stand_in:
        figure.suptitle("Made from STAND-IN curves, not the real data", color="#B00020", size=10)
    plt.close(figure)
    return figure
