"""Find a value's error among the columns.

The two share a name, or else stand side by side. An error's *stem* is its key without the word for
an error, so that of mag_err_A is "maga".
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..base.checks import InputError
from .table import (
    RawColumn,
    listing,
    same_kind,
)

_WORDS = (
    *("e", "err", "errs", "error", "errors", "sig", "sigma", "sigmas"),
    *("unc", "uncert", "uncertainty", "uncertainties", "std", "stddev", "sd"),
)
_LETTERS = "d", "s"  # as in dflux, which count only beside the value's whole name
# The words for an error's two sides.
_SIDES = (
    ("n", "p"),
    ("m", "p"),
    ("l", "u"),
    ("l", "h"),
    ("d", "u"),
    ("neg", "pos"),
    ("minus", "plus"),
    ("lo low lower down dn inf", "hi high higher up upper sup"),
    ("min", "max"),
)
_PLAIN = {"", "flux", "mag", "f"}  # what an error's heading may add, and name no value
_MOSTLY = 0.9


def two_sided(flux: RawColumn, lower: RawColumn, upper: RawColumn) -> RawColumn:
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


def _without(key: str, words: Iterable[str]) -> set[str]:
    """What is left of a key once one of the words is taken out. A lone letter counts at an end."""
    found = set()
    for word in words:
        start = key.find(word)
        while start >= 0:
            before = key[:start]
            after = key[start + len(word) :]
            if len(word) > 1 or not after or before in _PLAIN:
                found.add(before + after)
            start = key.find(word, start + 1)
    return found


@lru_cache(maxsize=4096)  # A campaign's files all have the same headings.
def _stems(key: str) -> set[str]:
    return _without(key, _WORDS)


@lru_cache(maxsize=4096)
def _sided_stems(key: str) -> dict[str, set[str]]:
    """For the words of each side, the stems that a key has as that side of an error."""
    found: dict[str, set[str]] = {}
    for words in {words for pair in _SIDES for words in pair}:
        stems = found[words] = set()
        for side in filter(key.__contains__, words.split()):
            stems |= _without(key, [*(w + side for w in _WORDS), *(side + w for w in _WORDS)])
            stems |= {stem.removeprefix(side) for stem in _stems(key) if stem.startswith(side)}
            stems |= {stem.removesuffix(side) for stem in _stems(key) if stem.endswith(side)}
            if key.endswith(side) and key != side:  # a bound, as flux_min
                stems.add(key.removesuffix(side))
    return found


def names_of(value: RawColumn) -> set[str]:
    """Its key, and the tag that tells it from others of its kind, as the A of mag_A."""
    tagged = re.fullmatch(r"(?:[A-Za-z]+_|(?i:mag|flux))(\w+)", value.heading)
    return {value.key, tagged[1].lower().replace("_", "")} if tagged else {value.key}


def _sides(flux: RawColumn, others: list[RawColumn]) -> RawColumn | None:
    numeric = [c for c in others if c.kind == "number" and c.key not in ("emin", "emax")]  # energy
    vizier = [c for start in "eE" for c in numeric if c.heading == f"{start}_{flux.heading}"]
    if len(vizier) == 2:
        return two_sided(flux, *vizier)
    names = names_of(flux)
    for allowed in (names, {""}):
        sided = [c for c in numeric if any(allowed & s for s in _sided_stems(c.key).values())]
        for pair in _SIDES:
            found = [[c for c in sided if allowed & _sided_stems(c.key)[words]] for words in pair]
            if all(found) and found[0][0] is not found[1][0]:
                return two_sided(flux, found[0][0], found[1][0])
    return None


def _follows(flux: RawColumn, error: RawColumn, earlier: list[RawColumn]) -> bool:
    """Whether the column after a value is its error: a plain one, or one with a like name."""
    if (_stems(error.key) | _without(error.key, _LETTERS) - {""}) & _PLAIN:
        return True
    stems = _without(error.key, (word for word in _WORDS if len(word) > 2))
    if any(column.key in stems for column in earlier):  # It is that column's.
        return False
    return any(flux.key.startswith(stem) or stem.startswith(flux.key) for stem in stems)


def error_of(flux: RawColumn, columns: list[RawColumn]) -> RawColumn | None:
    """The column named as this one's error, its two sides, or the error right after it."""
    if not flux.key:
        return None
    place = columns.index(flux) if flux in columns else len(columns)
    later = columns[place + 1 :]
    others = [c for c in later + columns[:place] if c.kind != "text" and same_kind(flux, c)]
    lettered = {key for letter in _LETTERS for key in (letter + flux.key, flux.key + letter)}
    own = [c for c in others if flux.key in _stems(c.key) or c.key in lettered]
    names = names_of(flux)
    own = own or [c for c in others if names & _stems(c.key)]
    if len(own) != 1 and (both := _sides(flux, others)):
        return both
    beside = [c for c in later[:1] if c in others and _follows(flux, c, columns[:place])]
    if len(own) > 1 and len({c.heading for c in own}) == len(own):
        check_alike(own, f"the error of {flux.heading}", "--error-column")
    return next(iter(own + beside), None)


def check_alike(columns: list[RawColumn], role: str, option: str) -> None:
    """Refuse several candidates for a role, unless they hold the same values."""
    filled = [column for column in columns if column.kind != "empty"]
    if any(column.text != filled[0].text for column in filled[1:]):
        raise InputError(f"{listing(filled)} could each be {role}; choose with {option}")


def given_error(error: float | str, count: int) -> RawColumn:
    """One error for every row, in the values' own unit or as in "2%"."""
    text = str(error).strip()
    try:
        value = float(text.removesuffix("%"))
    except ValueError:
        value = np.nan
    if not 0 < value < np.inf:
        raise InputError(f"the error is {error!r}; give a number above zero, or one like 2%")
    return RawColumn(f"--error {text}", np.full(count, value), "%" if text.endswith("%") else "")


def check_distance(flux: RawColumn, error: RawColumn) -> None:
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
