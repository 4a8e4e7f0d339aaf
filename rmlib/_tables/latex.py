"""A table of lags as LaTeX, which needs no package and fits across a journal's page."""

import math
from collections.abc import Iterable
from typing import Any

from .._results import FLOOR, foremost
from .entries import Entry, Value, value_of
from .numbers import MASS_FROM, Numbers, numbers, unit_of
from .tex import text

_LONGEST = 22  # characters of a name, beyond which its column wraps
_COLUMNS = {  # the heading of each, and its meaning
    "name": ("Name", ""),
    "continuum": ("Against", ""),
    "wavelength": (r"$\lambda$", "the wavelength"),
    "epochs": ("$N$", "the number of epochs fitted"),
    "f_var": (r"$F_\mathrm{var}$", "their fractional variability"),
    "r_max": (r"$r_\mathrm{max}$", "the peak of the interpolated cross-correlation function"),
    "median": (r"$\tau_\mathrm{med}$", "the delay by which half of the response has arrived"),
    "delay": (r"$\tau$", "the model's mean delay"),
    "free": (r"$\tau_\mathrm{free}$", "that of the band when it is fitted alone"),
    "centroid": (r"$\tau_\mathrm{cent}$", "the centroid of the cross-correlation"),
    "mean": (r"$\langle\tau\rangle$", "the 68\\% interval of the response's mean delay"),
    "false_alarm": ("$p$", "the chance that an unrelated line would look as much like an echo"),
    "reliable": ("Reliable", ""),
    "mass": (r"$M_\mathrm{BH}$", "the virial mass"),
}


def _cell(found: Any) -> str:
    if isinstance(found, bool):
        return "yes" if found else "no"
    if isinstance(found, str):
        return text(found)
    if not isinstance(found, Value):
        return "--" if found is None or math.isnan(found) else f"{found:g}"
    if not math.isnan(found.at_most):
        return f"$<{found.rounded().at_most:g}$"
    if math.isnan(found.value):
        return "--"
    value, minus, plus = (f"{x:z.{max(found.places, 0)}f}" for x in found.rounded()[:3])
    if found.limit:
        return f"$>{value}$"
    return rf"${value} \pm {plus}$" if minus == plus else f"${value}^{{+{plus}}}_{{-{minus}}}$"


def _interval(found: Value, bounded: bool) -> str:
    ends = found.value - found.minus, found.value + found.plus
    low, high = (f"${end:z.{max(found.places, 0)}f}$" for end in ends)
    return f"{low} to {high}" + ("" if bounded else r"$^\dagger$")


def _listed(values: Iterable[str]) -> str:
    """One value if the rows share it, or else each row's."""
    *others, last = each = list(values)
    return last if len(set(each)) == 1 else f"{', '.join(others)} and {last}"


def _with_errors(values: list[float], errors: list[float]) -> str:
    each = zip(values, errors, strict=True)
    return _listed(rf"${x:g} \pm {error:g}$" if error else f"${x:g}$" for x, error in each)


def _method(entries: list[Entry]) -> str:
    """The model, and the ranges that were searched."""
    models = _listed(entry.fit._known_model().name for entry in entries)
    ranges = _listed("${:.3g}$ to ${:.3g}$".format(*entry.fit.lags) for entry in entries)
    said = f"The model is rmlib's {models} one, over observed lags from {ranges}~d."
    if searched := [entry.correlation.lags[[0, -1]] for entry in entries if entry.correlation]:
        ranges = _listed("${:.3g}$ to ${:.3g}$".format(*ends) for ends in searched)
        said += f" The cross-correlation ran from {ranges}~d."
    return said


def document(
    entries: list[Entry],
    lags: list[dict[str, Numbers]],
    columns: dict[str, list[Any]],
    notes: list[str],
    masses: dict[str, list[float]],
    mass_from: str,
) -> str:
    """A ``table*``, whose caption says all that is needed to read it.

    Args:
        entries: One for each row.
        lags: For each, the ``numbers`` of its median, centroid and mean.
        columns: The cells of the whole table.
        notes: Sentences for the caption.
        masses: For each keyword of a mass, every row's value.
        mass_from: The lag whose mass is shown.
    """
    cells = {name: list(map(_cell, columns[name])) for name in _COLUMNS.keys() & columns.keys()}
    cells["r_max"] = ["--" if math.isnan(r) else f"${r:.2f}$" for r in columns["r_max"]]
    cells["false_alarm"] = [
        rf"$\leq {FLOOR}$" if p <= FLOOR else _cell(p) for p in columns["false_alarm"]
    ]
    caption = ["Lags behind the curve in the second column."]
    if len(set(cells["continuum"])) == 1:
        caption = [f"Lags behind {cells.pop('continuum')[0]}."]

    redshifts = columns.get("redshift", [None])
    at_rest = None not in redshifts
    unit, per_day = unit_of(*(each["median"] or each["mean"] for each in lags))

    def values(found: Iterable[Numbers | None]) -> list[Value]:
        framed = (each["rest_frame"] if each and at_rest else each for each in found)
        return [value_of(each, per_day, limits=False) for each in framed]

    shown = {name: values(each[name] for each in lags) for name in MASS_FROM}
    if "wavelength" in columns or "reliable" in columns:  # A disc or a lens has one kind of lag.
        shown = {"delay": shown["mean"], "centroid": shown["centroid"]}
    if "free_lag" in columns:
        free = (entry.extras.get("free_lag") for entry in entries)
        shown["free"] = values(map(numbers, free, redshifts if at_rest else [None] * len(lags)))
    cells |= {name: list(map(_cell, found)) for name, found in shown.items()}
    if "mean" in shown:
        cells["mean"] = list(map(_interval, shown["mean"], columns["tail_bounded"]))
    units = dict.fromkeys(shown, f"({unit})")
    frame = f"rest frame, at $z =$ {_listed(f'{z:g}' for z in redshifts)}" if at_rest else ""
    remarks = [f"The lags are in the {frame or 'observed frame'}.", _method(entries)]

    if "mass" in columns:
        found = [(each[mass_from] or {}).get("mass") for each in lags]
        sizes = sorted(mass["high"] for mass in found if mass and mass["high"]) or [1e7]
        power = math.floor(math.log10(sizes[len(sizes) // 2]))
        cells["mass"] = [_cell(value_of(mass, 10.0**-power)) for mass in found]
        units["mass"] = rf"($10^{{{power}}}\,M_\odot$)"
        remarks.append(
            f"The masses are from the {MASS_FROM[mass_from]}, with a virial factor of "
            f"{_with_errors(masses['virial_factor'], masses['virial_factor_error'])} and line "
            f"widths of {_with_errors(masses['line_width'], masses['line_width_error'])}~km/s."
        )

    marks: dict[str, int] = {}  # by the warning
    for n, entry in enumerate(entries):
        own = sorted(marks.setdefault(each, len(marks) + 1) for each in foremost(entry.cautions))
        cells["name"][n] += rf"\textsuperscript{{{','.join(map(str, own))}}}" if own else ""
    footnotes = [rf"\textsuperscript{{{n}}}{text(warning)}" for warning, n in marks.items()]
    if "mean" in shown and not all(columns["tail_bounded"]):
        footnotes.append(r"$^\dagger$The tail is unbounded, so the upper end rests on the prior.")

    order = [name for name in _COLUMNS if name in cells]
    meanings = [" is ".join(_COLUMNS[name]) for name in order if _COLUMNS[name][1]]
    caption += [f"{'; '.join(meanings)}.", *remarks, *map(text, notes)]
    head = [[_COLUMNS[name][0] for name in order], [units.get(name, "") for name in order]]
    rows = [
        " & ".join(row) + r" \\"
        for row in (*head, *zip(*map(cells.__getitem__, order), strict=True))
    ]
    first = "l" if max(map(len, columns["name"])) <= _LONGEST else "p{8em}"
    lines = [
        r"\begin{table*}",
        r"\centering\small\renewcommand{\arraystretch}{1.3}\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{' '.join(caption)}}}",
        rf"\begin{{tabular}}{{{first}{'c' * (len(order) - 1)}}}",
        *(r"\hline", *rows[:2], r"\hline", *rows[2:], r"\hline"),
        r"\end{tabular}",
        rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {' '.join(footnotes)}}}",
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"
