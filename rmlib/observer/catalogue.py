"""A table of objects, with their files or, for a survey, only their settings."""

import os
import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from ..base.checks import InputError, nearest, warn
from ..core.pair import ROLES
from ..core.times import days_in
from ..io import formats
from ..io.options import KEYWORDS, Options
from ..io.rows import lost_digits
from ..io.table import IDENTIFIERS, RawColumn
from ..io.text import read_words
from ..io.values import MISSING

Entry = dict[str, str]  # What is asked for one row of the results. Its checksum is that row's key.

FILES = ["name", *ROLES]
SETTINGS = ["lag_min", "lag_max", "redshift"]
GIVEN = [*FILES, "continuum_band", "line_band", *SETTINGS]
_READING = [f"{role}_{keyword}" for role in ROLES for keyword in KEYWORDS]
_WHOLE_RUN = "detrend", "draws", "step", "seed", "min_r", "lags", "keep_outliers", "model", "quick"

# Other spellings, with no case or punctuation.
_SPELLINGS = {
    "name": "|".join(IDENTIFIERS),
    "continuum": "cont(inuum)?(file|path)?",
    "line": "line(file|path)",
    "continuum_band": "cont(inuum)?(band|filter)",
    "line_band": "linefilter",
    "redshift": "z|z(spec|sys|phot|em)|(spec|photo?)z",
    "lag_min": "(lag|tau)(min|lo|low)|min(imum)?lag",
    "lag_max": "(lag|tau)(max|hi|high)|max(imum)?lag",
}


def _bare(heading: str) -> str:
    return re.sub(r"[\[(].*?[\])]|[\W_]", "", heading).lower()


def meanings(headings: Sequence[str]) -> list[str | None]:
    """What each heading stands for, if anything. Our own spelling comes before any other."""
    exact = {
        _bare(name): name
        for name in (*GIVEN, *_READING, *KEYWORDS)
        if not name.startswith("object")
    }
    found = [exact.get(_bare(heading)) for heading in headings]
    for name, pattern in _SPELLINGS.items():
        alike = [n for n, heading in enumerate(headings) if re.fullmatch(pattern, _bare(heading))]
        if name not in found and alike:
            found[alike[0]] = name
    return found


def _check_unused(headings: Sequence[str], names: Sequence[str | None], known: list[str]) -> None:
    """Refuse a misspelt setting, and warn of any other column that is not used."""
    unused = []
    for heading, name in zip(headings, names, strict=True):
        if name in known and names.count(name) > 1:
            raise InputError(f"two columns give the {name}; take one out")
        if name in known or not heading or heading.startswith("Unnamed:"):
            continue
        if option := nearest(heading.replace("-", "_"), _WHOLE_RUN):
            raise InputError(
                f"the column {heading} cannot differ between objects; take it out, and give "
                f"--{option.replace('_', '-')} for the whole run"
            )
        if guess := nearest(heading, [other for other in known if other not in names]):
            raise InputError(f"unknown column {heading!r}; call it {guess}, or take it out")
        unused.append(heading)
    if unused:
        warn(f"these columns of the table of objects are not used: {', '.join(unused)}")


def check_setting(column: RawColumn, name: str | None) -> None:
    """Refuse a column of names or of settings whose values do not mean what they seem to."""
    if name in ("lag_min", "lag_max") and days_in(column.unit) != 1:
        raise InputError(f"{column.heading} is in {column.unit}; give it in days")
    if name == "name" and (problem := lost_digits(column, column.coded[1])):
        raise InputError(problem)


def setting(cell: str) -> str:
    return "" if cell.lower() in MISSING else cell


def _entry(cells: dict[Any, str]) -> Entry:
    """One row's cells as an entry. Names, files and bands stay text, even 007 or NA."""
    entry = {name: cells.get(name, "") for name in GIVEN}
    for name in SETTINGS:
        entry[name] = setting(entry[name])
    for role in ROLES:
        if entry[f"{role}_band"] in ("nan", "None"):
            entry[f"{role}_band"] = ""
        for keyword in KEYWORDS:  # One with no role is for both files.
            value = cells.get(f"{role}_{keyword}") or cells.get(keyword, "")
            if value not in ("", "nan", "None"):
                entry[f"{role}_{keyword}"] = value
    return entry


def read_catalogue(source: Any, encoding: str | None, with_files: bool = True) -> list[Entry]:
    needed = FILES if with_files else FILES[:1]
    is_file = isinstance(source, str | os.PathLike)
    try:
        as_words = partial(read_words, is_header=lambda cells: {*needed} <= {*meanings(cells)})
        found = formats.load(source, Options(encoding=encoding), read_text=as_words)
        headings = [column.heading for column in found.columns]
        rows = list(zip(*(column.text for column in found.columns), strict=True))
        names = meanings(headings)
        if lacking := [name for name in needed if name not in names]:
            remedy = ". For one table of all the light curves, give --bands" if with_files else ""
            raise InputError(
                f"no column {', '.join(lacking)}; the header needs {', '.join(needed)}{remedy}"
            )
        known = [*GIVEN, *_READING, *KEYWORDS] if with_files else ["name", *SETTINGS]
        _check_unused(headings, names, known)
        for column, name in zip(found.columns, names, strict=True):
            check_setting(column, name)
        if not rows:
            raise InputError("no objects; add a row for each")
    except InputError as problem:
        raise InputError(f"{source if is_file else 'the table of objects'}: {problem}") from None
    return [_entry(dict(zip(names, row, strict=False))) for row in rows]
