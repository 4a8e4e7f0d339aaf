"""A table of lags as LaTeX, which needs no package."""

import io
import math
import re
import unicodedata
from typing import Any

from .._results import FLOOR
from .entries import Value

_HEADINGS = {  # with their units
    "name": ("Name", ""),
    "continuum": ("Against", ""),
    "wavelength": (r"$\lambda$", ""),
    "epochs": ("$N$", ""),
    "f_var": (r"$F_\mathrm{var}$", ""),
    "r_max": (r"$r_\mathrm{max}$", ""),
    "lag": (r"$\tau$", "(d)"),
    "free_lag": (r"$\tau_\mathrm{free}$", "(d)"),
    "centroid": (r"$\tau_\mathrm{cent}$", "(d)"),
    "rest_lag": (r"$\tau/(1+z)$", "(d)"),
    "rest_centroid": (r"$\tau_\mathrm{cent}/(1+z)$", "(d)"),
    "false_alarm": ("$p$", ""),
    "reliable": ("Reliable", ""),
    "mass": (r"$M_\mathrm{BH}$", r"($10^{%d}\,M_\odot$)"),
}
_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[*"},  # which would be options of the row before
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def _escaped(character: str) -> str:
    greek = re.fullmatch(r"GREEK SMALL LETTER (?!OMICRON)(\w+)", unicodedata.name(character, ""))
    if greek:  # as in Hβ. Unicode spells lambda without its b.
        return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$"
    return _ESCAPES.get(character, character)


def text(words: str) -> str:
    """Words that LaTeX will print as they are."""
    return "".join(map(_escaped, " ".join(words.split())))


def _value(found: Value) -> str:
    if math.isnan(found.value):
        return "--"
    value, minus, plus = (f"{x:z.{max(found.places, 0)}f}" for x in found.rounded()[:3])
    if found.limit:
        return f"$>{value}$"
    return rf"${value} \pm {plus}$" if minus == plus else f"${value}^{{+{plus}}}_{{-{minus}}}$"


def _cell(name: str, found: Any) -> str:
    if isinstance(found, Value):
        return _value(found)
    if isinstance(found, str):
        return text(found)
    if isinstance(found, bool):
        return "yes" if found else "no"
    if found is None or math.isnan(found):
        return "--"
    if name == "false_alarm" and found <= FLOOR:
        return rf"$\leq {FLOOR}$"
    return f"${found:.2f}$" if name == "r_max" else f"{found:g}"


def document(columns: dict[str, list[Any]], notes: list[str]) -> str:
    """A ``table*`` of these columns, with the notes as its caption."""
    from astropy.table import Table

    columns = dict(columns)
    if len(set(columns["continuum"])) == 1:
        notes = [f"Lags behind {columns.pop('continuum')[0]}.", *notes]
    units = dict(_HEADINGS[name] for name in columns)
    if "mass" in columns:
        known = [mass.value for mass in columns["mass"] if mass.value > 0]
        power = math.floor(math.log10(min(known, default=1e7)))
        columns["mass"] = [mass.scaled(10.0**-power) for mass in columns["mass"]]
        units[_HEADINGS["mass"][0]] %= power
    cells = {_HEADINGS[name][0]: [_cell(name, x) for x in row] for name, row in columns.items()}
    style = {
        "tabletype": "table*",
        "caption": text(" ".join(notes)),
        "preamble": r"\centering\renewcommand{\arraystretch}{1.3}",
        "col_align": "l" + "c" * (len(cells) - 1),
        "header_start": r"\hline",
        "header_end": r"\hline",
        "data_end": r"\hline",
        "units": units,
    }
    written = io.StringIO()
    Table(cells).write(written, format="ascii.latex", latexdict=style)
    return written.getvalue()
