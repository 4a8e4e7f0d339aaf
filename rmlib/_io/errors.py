"""Find a flux's error among the columns."""

import re
from dataclasses import replace
from itertools import product

import numpy as np

from .._problems import InputError
from .column import Column
from .headings import ERROR, named

# The words for an error's two sides.
_SIDES = (
    ("n", "p"),
    ("m", "p"),
    ("l", "u"),
    ("l", "h"),
    ("d", "u"),
    ("neg", "pos"),
    ("minus", "plus"),
    ("lo(w|wer)?|down|dn|inf", "hi(gh|gher)?|up(per)?|sup"),
    ("min", "max"),
)
_MOSTLY = 0.9


def two_sided(flux: Column, lower: Column, upper: Column) -> Column:
    """The mean of an error's two sides, which may be distances or the interval's own bounds."""
    low = lower.measured()
    high = upper.measured()
    y = flux.numbers
    known = np.isfinite(low + high + y)
    # Distances to either side are alike, and seldom lie either side of the flux itself.
    bracket = (np.minimum(low, high) <= y) & (y <= np.maximum(low, high))
    if bracket[known].sum() > _MOSTLY * known.sum():
        error = np.abs(high - low) / 2
    else:
        error = (np.abs(low) + np.abs(high)) / 2
    return replace(upper, heading=f"{lower.heading} and {upper.heading}", cells=error, lines=None)


def _sides(flux: Column, columns: list[Column]) -> Column | None:
    name = re.escape(flux.key)
    numeric = [c for c in columns if c.kind == "number" and c is not flux]
    vizier = [c for start in "eE" for c in numeric if c.heading == f"{start}_{flux.heading}"]
    if len(vizier) == 2:
        return two_sided(flux, *vizier)
    forms = [
        f"({name})?({ERROR})(SIDE)|({ERROR}){name}(SIDE)",
        f"({name})?(SIDE)({ERROR})|(SIDE){name}({ERROR})|{name}(SIDE)",
    ]
    for form, words in product(forms, _SIDES):
        found = [named(numeric, [form.replace("SIDE", word)]) for word in words]
        if all(found):
            return two_sided(flux, found[0][0], found[1][0])
    return None


def error_of(flux: Column, columns: list[Column]) -> Column | None:
    """The column named as this one's error, its two sides, or a plain "error" right after it."""
    if not flux.key:
        return None
    name = re.escape(flux.key)
    marker = f"({ERROR}|d|s)"
    own = named(columns, [f"{marker}{name}|{name}{marker}"])
    if tagged := re.fullmatch(r"([A-Za-z]+)_(\w+)", flux.heading):  # as mag_A and magerr_A
        kind, tag = (re.escape(part.lower().replace("_", "")) for part in tagged.groups())
        own += named(columns, [f"({kind})?({ERROR})({kind})?{tag}"])
    following = columns[columns.index(flux) + 1 :][:1] if flux in columns else []
    plain = named(following, [f"(flux|mag|f)?({ERROR})|{marker}(flux|mag|f)"])
    usable = [c for c in own if c.kind != "text" and c is not flux]
    if len(usable) != 1 and flux.kind == "number" and (both := _sides(flux, columns)):
        return both
    return next((c for c in usable + plain if c.kind != "text"), None)


def given_error(error: float | str, count: int) -> Column:
    """One error for every row, in the values' own unit or as in "2%"."""
    text = str(error).strip()
    try:
        value = float(text.removesuffix("%"))
    except ValueError:
        value = np.nan
    if not 0 < value < np.inf:
        raise InputError(f"the error is {error!r}; give a number above zero, or one like 2%")
    return Column(f"--error {text}", np.full(count, value), "%" if text.endswith("%") else "")


def check_distance(flux: Column, error: Column) -> None:
    """Refuse a column of errors that holds the ends of intervals instead of their lengths.

    Such a column follows the flux one for one, and dwarfs its scatter.
    """
    y = flux.numbers
    known = np.isfinite(y + error.numbers)
    y = y[known]
    dy = error.numbers[known]
    follows = y.size > 10 and np.std(dy - y) < 0.5 * np.std(y)
    if follows and np.median(dy) > 3 * np.std(y):
        raise InputError(
            f"{error.heading or 'the error column'} holds a bound, not an error; name both bounds, "
            "as in --error-column low,high"
        )
