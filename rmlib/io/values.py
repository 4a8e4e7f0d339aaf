"""Numbers and dates, as people write them."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from ..base.arguments import Array
from ..base.checks import InputError, quietly
from ..core.times import mjd

MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "...", "?"}
MISSING |= {"inf", "-inf", "+inf", "indef", "<na>", "nat", "–", "—"}

_NUMBER = re.compile(r"[-+−]?(\d[\d.,' ]*|[.,]\d+)([edED][-+−]?\d+)?")
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}([.,]\d{3})+")  # 1,234 could be either
_NUMERIC_DATE = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?([ T]\d.*)?")
_DATE = re.compile(
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?([ T]\d.*)?|{_NUMERIC_DATE.pattern}"
    r"|(\d{1,4}[- ])?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?[- ]\d.*",
    re.IGNORECASE,
)
MONTHS = {
    name: n for n, name in enumerate(re.findall("...", "janfebmaraprmayjunjulaugsepoctnovdec"))
}
_PLAIN = str.maketrans(",dD−", ".ee-")
LIMIT = re.compile(r"[<>≤≥]=?\s*[-+−]?[\d.].*")
CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d*)?)?")


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


def is_value(text: str) -> bool:
    """Whether it is a number, a limit or a date."""
    return bool(_NUMBER.fullmatch(text.lstrip("<>")) or is_date(text))


def tidy(cells: np.ndarray) -> np.ndarray:
    """Floats as they are, and anything else as text with no spaces around it."""
    if cells.dtype.kind == "f":
        return cells
    codes, distinct = pd.factorize(cells)
    words = (x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in distinct)
    return np.array([*map(str.strip, words), ""], object)[codes]  # A missing cell's code is -1.


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and not is_date(text)


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal mark that the cells use. The other mark then separates thousands."""
    certain: dict[str, str] = {}
    possible: dict[str, str] = {}
    cells = list(cells)
    for cell in filter(is_number, cells if "," in "".join(cells) else ()):
        if marks := re.findall("[.,]", cell):
            either = len(set(marks)) == 1 and _GROUPED.fullmatch(cell)
            (possible if either else certain).setdefault(marks[-1], cell)
    if len(evidence := certain or possible) > 1:
        first, second = evidence.values()
        raise InputError(f"{first} and {second} use different decimal marks; use one throughout")
    return next(iter(evidence), ".")


def number(text: str, mark: str) -> float:
    """The value of a cell, or NaN if it has none."""
    if mark == ".":
        with suppress(ValueError):
            return float(text)
    grouping = "," if mark == "." else r"\."
    plain = re.sub(rf"(?<=\d)[{grouping}' ](?=\d{{3}}(\D|$))", "", text)
    with suppress(ValueError):
        if is_number(text) and not re.search(grouping, plain):
            return float(plain.translate(_PLAIN))
    return np.nan


def dates(cells: list[str], form: str | None) -> Array:
    """Modified Julian dates. Day and month are never guessed where either order would do."""
    series = pd.Series([None if cell.lower() in MISSING else cell for cell in cells], dtype=object)
    sample = series.dropna().iloc[0]
    forms = [form] if form else ["ISO8601", "mixed"]
    if not form and _NUMERIC_DATE.fullmatch(sample):
        with quietly():
            guess = pd.tseries.api.guess_datetime_format(sample) or "%d/%m/%Y"
        forms = [guess, re.sub("%[dm]", lambda m: "%m" if m[0] == "%d" else "%d", guess)]
    readings = []
    for candidate in forms:
        try:
            readings.append(mjd(pd.to_datetime(series, format=candidate, utc=True)))
        except (ValueError, OverflowError, re.error):
            continue
        if candidate == "ISO8601":
            break
    if not readings:
        raise InputError(
            f"cannot read all dates like {sample!r}; give their --date-format, as %d/%m/%Y"
        )
    if not np.array_equal(readings[0], readings[-1], equal_nan=True):
        raise InputError(f"{sample!r} could be day or month first; give --date-format, as %d/%m/%Y")
    return readings[0]
