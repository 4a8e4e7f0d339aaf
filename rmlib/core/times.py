"""Times and units: where a curve counts its days from, and how long a day is."""

import re
from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.checks import Array, InputError, quietly

# Time systems. An origin is the Julian date at which a curve's time is zero.

MJD = 2_400_000.5
MJDS = 40_000, 70_000  # what any modern date's lies between
CENTURY = 36_525  # days
_OWN_ZERO = {"btjd": 2_457_000.0, "bkjd": 2_454_833.0, "rjd": 2_400_000.0}
_NAME = re.compile(r"(?<![a-z])(btjd|bkjd|[mrt]?[hbm]?jd)(?!ref)|(modified )?julian da")
_OFFSET = re.compile(r"(?<![\d.])(2[, ]?4\d\d[, ]?\d{3}|[45]\d,?\d{3}|6\d,?\d{3})(\.\d+)?(?!\d)")


def family(text: str) -> str | None:
    """Whether a heading speaks of an "MJD", which starts at midnight, or a "JD", at noon."""
    if not (found := _NAME.search(text.lower())):
        return None
    return "MJD" if "m" in found[0] else "JD"


def place(text: str) -> str:
    """Where the clock stands that a heading speaks of, if it speaks of one."""
    if re.search(r"(?i)[hb][mtk]?jd|tdb|bary|helio", text):
        return "the Sun"
    return "the Earth" if family(text) or re.search("(?i)utc", text) else ""


def stated_origin(text: str) -> float | None:
    """The origin in a heading such as ``HJD - 2450000``, ``MJD-50000`` or ``BTJD``."""
    if not (name := _NAME.search(text.lower())):
        return None
    if offset := _OFFSET.search(text):
        value = float(re.sub("[, ]", "", offset[0]))
        return value if value > 2e6 else MJD + value if family(text) == "MJD" else None
    return _OWN_ZERO.get(name[0])


def origin(heading: str, comments: list[str], days: NDArray[np.float64]) -> float | None:
    """The origin that a heading or else a comment gives, if the dates are then plausible."""
    typical = float(np.median(days[np.isfinite(days)])) if np.isfinite(days).any() else 0.0
    subtracted = (re.search(r"(?i)[a-z]*jd\S*\s*[-−–]\s*[\d,.]{5,}", line) for line in comments)
    remarks = {stated_origin(found[0]) for found in subtracted if found}
    candidates = [stated_origin(heading), MJD if family(heading) == "MJD" else None]
    candidates += [*remarks] if len(remarks) == 1 else []
    return next(
        (c for c in [*candidates, 0.0] if c is not None and 2.41e6 < c + typical < 2.5e6), None
    )


def parse(choice: str | float) -> float:
    """The origin that a user names."""
    text = str(choice).strip()
    if re.fullmatch(r"24\d{5}(\.\d*)?|0(\.0*)?", text):
        return float(text)
    if re.fullmatch(r"(?i)[hbm]{0,2}jd", text):
        return MJD if family(text) == "MJD" else 0.0
    if (found := stated_origin(text)) is None:
        raise InputError(f"unknown time origin {choice!r}; give MJD, JD, or one like JD-2450000")
    return found


def system(origin: float) -> str:
    return {0.0: "JD", MJD: "MJD"}.get(origin) or f"JD-{origin!r}".removesuffix(".0")


def mjd(dates: Any) -> Array:
    import pandas as pd  # slow to import, and most curves have no dates

    elapsed = pd.Series(pd.to_datetime(dates, utc=True)) - pd.Timestamp("1858-11-17", tz="UTC")
    return (elapsed / pd.Timedelta(days=1)).to_numpy(float)


def as_days(cells: Any) -> tuple[Array, float | None] | None:
    """Days and their origin, if the cells' own type is a date or a duration."""
    if hasattr(cells, "jd1"):  # astropy's Time or TimeDelta
        dated = hasattr(cells, "mjd")
        with quietly():  # about leap seconds to come
            days = cells.utc.mjd if dated else cells.to_value("d")
        days = np.where(cells.mask, np.nan, np.asarray(days))
        return days, MJD if dated else None
    array = np.asarray(cells)
    first = array.flat[0] if array.size else None
    if array.dtype.kind == "M" or isinstance(first, date):
        return mjd(array.ravel()), MJD
    if array.dtype.kind == "m" or isinstance(first, timedelta):
        return array.ravel().astype("timedelta64[ns]") / np.timedelta64(1, "D"), None
    return None


# Units, as headings and astropy write them.

_DAYS = {
    r"d|days?": 1.0,
    r"s|secs?|seconds?": 1 / 86400,
    r"ks|ksec": 1 / 86.4,
    r"mins?|minutes?": 1 / 1440,
    r"h|hrs?|hours?": 1 / 24,
    r"yrs?|years?": 365.25,
}
TIME_UNITS = "|".join(_DAYS)
FLUX_UNITS = "[mMuµμn]?[Jj]y"


def is_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units."""
    others = "m?mags?|AB|deg|arcsec|cts?|counts?|cps|adu|%|-*|none|[hbm]?jd.*"
    known = f"{TIME_UNITS}|{FLUX_UNITS}|{others}"
    return bool(
        re.fullmatch(known, cell, re.IGNORECASE) or re.search(r"^[\[(]|/|erg|10\^|\de-", cell)
    )


def _parse(unit: str) -> Any:
    import astropy.units  # slow to import, and most files do not need it

    try:
        with quietly():
            plain = re.sub(r"(?<=[\d/])A\b|Å", "Angstrom", unit.replace("ergs", "erg"))
            # Capitals may have been changed, and nobody's errors are in megajanskys by accident.
            plain = re.sub(r"(?i)\b(?!(?-i:MJy))([mun]?)jy\b", lambda m: f"{m[1].lower()}Jy", plain)
            return astropy.units.Unit(plain.replace("μ", "u"))
    except ValueError:
        return None


def days_in(unit: str) -> float:
    """The length of a unit of time. Words that name no unit, like "UTC", leave days."""
    for word in re.findall("[a-z]+", unit.lower())[:: 1 if "since" in unit else -1]:
        if days := next((d for name, d in _DAYS.items() if re.fullmatch(name, word)), None):
            scaled = re.match(r"\s*10\^?\{?([1-9])\}?\s*[a-z]|\s*1[eE]\+?0?(\d)", unit)
            return days * 10 ** int(scaled[1] or scaled[2]) if scaled else days
    if not unit or "jd" in unit.lower():
        return 1.0
    parsed = _parse(unit)
    return float(parsed.to("d")) if parsed is not None and parsed.is_equivalent("d") else 1.0


def conversion(unit: str, wanted: str) -> float:
    """The factor that takes errors to the flux's unit. It is one unless both name a unit."""
    if not (unit and wanted) or unit == wanted:
        return 1.0
    unit, wanted = (
        re.sub(r"(?i)^([mun]) jy$", lambda m: f"{m[1].lower()}Jy", text) for text in (unit, wanted)
    )
    given = _parse(unit)
    target = _parse(wanted)
    if given is not None and target is not None and given.is_equivalent(target):
        return float(given.to(target))
    letters = [re.sub(r"[\W_]", "", text).lower() for text in (unit, wanted)]
    alike = letters[0] == letters[1] or all("mag" in text for text in letters)
    if alike or not (is_unit(unit) and is_unit(wanted)):  # a remark, such as (1 sigma)
        return 1.0
    raise InputError(f"the errors are in {unit} and the flux in {wanted}; give both in one unit")
