"""The keywords of ``read``, checked apart from any file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ..base.checks import InputError, check_choice
from ..core import times
from ..core.times import TIME_UNITS
from .table import Choice, RawColumn, number

_SWITCHES = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


@dataclass(frozen=True)
class Options:
    time_column: Choice = None
    flux_column: Choice = None
    error_column: Choice = None
    band_column: Choice = None
    magnitudes: bool | None = None
    date_format: str | None = None
    encoding: str | None = None
    time_origin: str | float | None = None
    time_unit: str | None = None
    object: Choice = None
    keep_flagged: bool | None = None
    telescope_column: Choice = None
    error: float | str | None = None
    object_column: Choice = None
    hdu: Choice = None
    mask_column: Choice = None

    def __post_init__(self) -> None:
        if self.time_unit is not None and not re.fullmatch(TIME_UNITS, str(self.time_unit)):
            check_choice("time unit", self.time_unit, ("s", "ks", "min", "h", "d", "yr"))
        if self.time_origin is not None:
            times.parse(self.time_origin)
        try:
            b"test".decode(self.encoding or "ascii", "replace")
        except (LookupError, UnicodeError, TypeError):
            raise InputError(
                f"unknown encoding {self.encoding!r}; give one such as cp1252"
            ) from None
        if self.error is not None:
            given_error(self.error, 1)
        if self.error is not None and self.error_column is not None:
            raise InputError("--error and --error-column both give the errors; give one of them")
        for name in ("magnitudes", "keep_flagged"):
            if getattr(self, name) not in (None, True, False):
                raise InputError(f"{name} is {getattr(self, name)!r}; give True or False")
        try:
            if (form := self.date_format) and form not in (
                "ISO8601",
                "mixed",
            ):  # which pandas knows
                datetime.strptime(datetime(2020, 1, 31, tzinfo=UTC).strftime(form), form)
        except (ValueError, TypeError, re.error):
            raise InputError(f"unknown date format {form!r}; give one like %d/%m/%Y") from None

    @property
    def columns(self) -> list[Choice]:
        """All that were named."""
        return [getattr(self, name) for name in KEYWORDS if name.endswith("_column")]


KEYWORDS = [field.name for field in fields(Options)]


def given_error(error: float | str, count: int) -> RawColumn:
    """One error for every row, in the values' own unit or as in "2%"."""
    text = str(error).strip()
    value = number(text.removesuffix("%"), ".")
    if not 0 < value < np.inf:
        raise InputError(f"the error is {error!r}; give a number above zero, or one like 2%")
    return RawColumn(f"--error {text}", np.full(count, value), "%" if text.endswith("%") else "")


def checked(keywords: Mapping[str, Any]) -> Options:
    for name in keywords:
        check_choice("keyword", name, KEYWORDS)
    return Options(**keywords)


def keyword(name: str, value: str) -> tuple[str, Any]:
    """A keyword of ``read`` and its value, from how a command line or a table writes them."""
    name = name.lstrip("-").replace("-", "_")
    check_choice("reading option", name, KEYWORDS)
    if name not in ("magnitudes", "keep_flagged"):
        return name, value
    check_choice(f"value of {name}", value.lower(), _SWITCHES)
    return name, _SWITCHES[value.lower()]
