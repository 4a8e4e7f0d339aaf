"""A table of lags as LaTeX, which needs no package and fits a journal's page."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..base.checks import warn
from ..core.estimate import decimals, lag_columns
from ..echo.cautions import FLOOR, omissions
from ..echo.disc import Disc
from ..echo.mass import basis_text
from ..echo.result import LAGS, Record, limit_of, quoted_name, unit_of
from .records import CAUSES, Line

_PAGE = 32  # rows, or lines of notes. A table* cannot break, so a longer one is written in parts.
_NOTE = 120  # characters in a line of notes
_COLUMNS = {  # the heading of each, and its meaning
    "name": ("Name", ""),
    "continuum": ("Against", ""),
    "wavelength": (r"$\lambda$", "the wavelength"),
    "delay": (r"$\Delta t$", "the delay"),
    "median_lag": (r"$\tau_\mathrm{med}$", "the delay by which half of the response has arrived"),
    "false_alarm": ("$p$", "the chance that an unrelated line would look as much like an echo"),
    "reliable": ("Reliable", ""),
    "mean_lag": (r"$\langle\tau\rangle$", "the response's mean delay"),
    "free_lag": (r"$\langle\tau\rangle_\mathrm{free}$", "that of the band when it is fitted alone"),
    "centroid": (r"$\tau_\mathrm{cent}$", "the centroid of the interpolated cross-correlation"),
    "peak": (r"$\tau_\mathrm{peak}$", "its peak"),
    "standard": (r"$\tau_\mathrm{top}$", "the lag of JAVELIN's top-hat model"),
    "r_max": (r"$r_\mathrm{max}$", "the greatest correlation"),
    "epochs": ("$N$", "the number of epochs fitted"),
    "f_var": (r"$F_\mathrm{var}$", "their fractional variability"),
    "redshift": ("$z$", ""),
    "line_width": (r"$\Delta v$", "the line's width"),
    "virial_product": ("VP", r"the virial product $c \tau \Delta v^2 / G$"),
    "mass": (r"$M_\mathrm{BH}$", "the virial mass"),
}
# The commands that pdfLaTeX has with no package and in its default fonts.
_BUILT_IN = re.compile(
    r"""[^a-zA-Z]|[uvHcrdbtijlLoO]|ss|ae|AE|oe|OE|aa|AA|ensuremath|text(?!quotedbl$)\w+"""
)
_CONTROL = re.compile(r"\\([a-zA-Z]+|.)")


def _escaped(character: str) -> str:
    from pylatexenc.latexencode import unicode_to_latex

    if character in "[*`":  # These would be options, or start a ligature.
        return f"{{{character}}}"
    if character.isascii():
        return unicode_to_latex(character) if character != '"' else "''"
    code = unicode_to_latex(character, unknown_char_warning=False)
    commands = _CONTROL.findall(re.sub(r"\\ensuremath\{\\(?!math)\w+\}", "", code))
    if code.isascii() and all(map(_BUILT_IN.fullmatch, commands)):
        return code
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    warn(f"pdfLaTeX has no {character!r}, so the table has a stand-in; give other names")
    return text(bare) or f"(U+{ord(character):04X})"


def text(words: str) -> str:
    """Words that LaTeX will print as they are."""
    plain = unicodedata.normalize("NFKC", " ".join(words.replace("″", "''").split()))
    return "".join(_escaped(c) for c in plain if c.isprintable()).replace("--", "-{}-")


def _number(value: float, low: float, high: float, limit: str = "") -> str:
    """A value with its errors, to two figures of the smaller; or a limit."""
    if limit:
        end = low if limit == "lower" else high
        return f"${'>' if limit == 'lower' else '<'}{float(f'{end:.3g}'):g}$"
    if math.isnan(value):
        return "--"
    errors = value - low, high - value
    places = decimals(min(errors) or max(errors))
    minus, plus = (f"{error:.{places}f}" for error in errors)
    shown = f"{value:z.{places}f}"
    return rf"${shown} \pm {plus}$" if minus == plus else f"${shown}^{{+{plus}}}_{{-{minus}}}$"


def _with_error(record: Record, name: str) -> str:
    error = record[f"{name}_error"]
    return f"${record[name]:g}" + (rf" \pm {error:g}$" if error else "$")


def _cell(record: Record, name: str, frame: str, per_day: float, per_mass: float) -> str:
    value = record.get(name, math.nan)
    if name in LAGS and name in record:
        lag, low, high = (per_day * record[frame + column] for column in lag_columns(name))
        return _number(lag, low, high, limit_of(record, name))
    if name in ("virial_product", "mass"):
        mass, low, high = (per_mass * record[column] for column in lag_columns(name))
        return _number(mass, low, high, record["mass_limit"])
    if isinstance(value, bool | str):
        return text(value) if isinstance(value, str) else ["no", "yes"][value]
    if math.isnan(value):
        return "--"
    if name == "false_alarm":
        return rf"$\leq {FLOOR}$" if value <= FLOOR else f"${value:.2g}$"
    if name == "line_width":
        return _with_error(record, name)
    form = {"r_max": ".2f", "f_var": "#.2g"}.get(name, "g")
    return f"${value:{form}}$"


def _shown(records: Sequence[Record]) -> list[str]:
    """The columns that have anything to say. What every row shares goes in the caption."""
    names = [n for n in _COLUMNS if any(n in r and r[n] == r[n] for r in records)]
    hidden = {n for n in ("continuum", "redshift") if len({r.get(n) for r in records}) == 1}
    first = records[0]
    if "centroid" in first and "wavelength" not in first and first.get("mass_from") != "mean_lag":
        hidden.add("mean_lag")  # For a line it is the least certain lag, and the page is narrow.
    if "mass" in first:
        hidden.add("standard")
    return [name for name in names if name not in hidden]


def remarks(lines: Sequence[Line]) -> list[str]:
    """Plain sentences that a reader of the table needs."""
    records = [line.record for line in lines]
    found = ["Errors run to the 16th and 84th percentiles, and a limit holds at 84%."]
    models = " or ".join(dict.fromkeys(record["model"] for record in records))
    ranges = {"from {lag_min:g} to {lag_max:g} d".format_map(record) for record in records}
    searched = f", over observed lags {ranges.pop()}" if len(ranges) == 1 else ""
    found.append(f"The fits are of rmlib's {models} model{searched}.")
    if any(line.correlation and line.correlation.no_centroid for line in lines):
        found.append("No centroid is given where the echo does not set it.")
    if "mass" in records[0]:
        found.append(f"The masses are {basis_text(records[0]['mass_from'])}.")
        if any(math.isnan(record["mass_high"]) for record in records):
            found.append("A mass needs an established echo, a redshift and a positive lag.")
    for disc in dict.fromkeys(line.result for line in lines if isinstance(line.result, Disc)):
        found.append(f"In the observed frame, at the first band: {disc._headline()}.")
    return found


def _footnotes(line: Line) -> list[str]:
    """What a reader must know of one row: any doubt, and the points that were left out."""
    record = line.record
    notes = [f"{CAUSES[cause]}." for cause in record["causes"] if cause != "reading"]
    if record.get("verdict") == "close call":
        notes.append("Whether the data establish an echo is a close call.")
    names = record["continuum"], record["name"]
    for curve, outliers, name in zip(line.fit.curves, line.fit.outliers, names, strict=True):
        notes += omissions(curve._with(name=name), outliers)
    return notes


def _pages(lines: Sequence[Line]) -> Iterator[list[Line]]:
    page: list[Line] = []
    for line in lines:
        notes = {note for each in (*page, line) for note in _footnotes(each)}
        if page and len(page) + len("".join(notes)) / _NOTE >= _PAGE:
            yield page
            page = []
        page.append(line)
    yield page


def _caption(lines: Sequence[Line], names: Sequence[str], frame: str) -> str:
    records = [line.record for line in lines]
    first = records[0]
    behind = "the curve in the second column" if "continuum" in names else text(first["continuum"])
    at = "" if "redshift" in names or not frame else f", at $z = {first['redshift']:g}$"
    meanings = [" is ".join(_COLUMNS[name]) for name in names if _COLUMNS[name][1]]
    parts = [f"Lags behind {behind}, in the {'rest' if frame else 'observed'} frame{at}."]
    parts += [f"{'; '.join(meanings)}.", *map(text, remarks(lines))]
    if "mass" in names:
        factors = dict.fromkeys(_with_error(record, "virial_factor") for record in records)
        parts.append(f"The virial factor is {' or '.join(factors)}.")
    return " ".join(parts)


def _part(caption: str, head: Sequence[Sequence[str]], rows: list[Any], notes: list[Any]) -> str:
    """One ``table*``. ``notes`` has a list for each of the ``rows`` of cells."""
    marks: dict[str, int] = {}  # by the note
    for row, own in zip(rows, notes, strict=True):
        numbers = sorted({marks.setdefault(note, len(marks) + 1) for note in own})
        row[0] += rf"\textsuperscript{{{','.join(map(str, numbers))}}}" if numbers else ""
    foot = " ".join(rf"\textsuperscript{{{n}}}{text(note)}" for note, n in marks.items())
    top, body = ([" & ".join(row) + r" \\" for row in group] for group in (head, rows))
    lines = [
        r"\begin{table*}",
        r"\centering\small\renewcommand{\arraystretch}{1.3}\setlength{\tabcolsep}{4pt}",
        caption,
        rf"\def\rmlibrows{{\begin{{tabular}}{{l{'c' * (len(head[0]) - 1)}}}",
        *(r"\hline", *top, r"\hline", *body, r"\hline"),
        r"\end{tabular}}",
        r"\sbox0{\rmlibrows}% A wide table is shrunk by graphicx or, without it, gets tiny type.",
        r"\ifdim\wd0>\linewidth\setlength{\tabcolsep}{2pt}\ifdefined\resizebox",
        r"\sbox0{\rmlibrows}\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\else",
        r"\sbox0{\tiny\renewcommand{\arraystretch}{2.2}\rmlibrows}\fi\fi\usebox0",
        rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {foot}}}",
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"


def document(lines: Sequence[Line], label: str) -> str:
    """A ``table*``, or several that continue each other. The caption says all that is needed."""
    records = [line.record for line in lines]
    names = _shown(records)
    frame = "rest_" if all(math.isfinite(r.get("redshift", math.nan)) for r in records) else ""
    unit, per_day = unit_of(*(r[end] for r in records for end in lag_columns(quoted_name(r))))
    masses = [r["mass_high"] for r in records if r.get("mass_high", 0) > 0]
    power = math.floor(math.log10(np.median(masses or [1e7])))
    units = dict.fromkeys(LAGS, f"({unit})") | {"line_width": "(km/s)"}
    units |= dict.fromkeys(["virial_product", "mass"], rf"($10^{{{power}}}\,M_\odot$)")
    head = [_COLUMNS[name][0] for name in names], [units.get(name, "") for name in names]

    label = re.sub(r"[^A-Za-z0-9-]+", "-", label)
    caption = rf"\caption{{{_caption(lines, names, frame)}}}\label{{tab:{label}}}"
    parts = ["% rmlib table\n"]
    for page in _pages(lines):
        rows = [[_cell(x.record, n, frame, per_day, 10.0**-power) for n in names] for x in page]
        parts.append(_part(caption, head, rows, list(map(_footnotes, page))))
        caption = r"\addtocounter{table}{-1}\caption{Continued.}"
    return "".join(parts)
