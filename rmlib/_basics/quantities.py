"""astropy's quantities as plain numbers in our units. Anything else is passed on as it is."""

from datetime import timedelta
from typing import Any

import numpy as np

from .._problems import InputError


def in_unit(value: Any, unit: str) -> Any:
    """A quantity, or a tuple or a list that holds some, in a unit such as "km/s"."""
    if isinstance(value, tuple | list) and type(value) in (tuple, list):
        return type(value)(in_unit(item, unit) for item in value)
    if isinstance(value, timedelta) and unit == "d":
        return value / timedelta(days=1)
    if isinstance(value, np.ma.MaskedArray):  # as astropy's masked columns are
        value = np.ma.filled(value.astype(float), np.nan)
    if getattr(value, "unit", None) is not None:
        value = getattr(value, "quantity", value)  # A column of a table has its unit apart.
    if not hasattr(value, "to_value"):
        return value
    try:
        plain = np.asarray(value.to_value(unit), float)
    except (TypeError, ValueError):
        wanted = f"give it in {unit}, or a unit like that" if unit else "give a plain number"
        raise InputError(f"cannot use {value}; {wanted}") from None
    return plain if plain.ndim else float(plain)


def in_days(value: Any) -> Any:
    return in_unit(value, "d")


def in_angstroms(value: Any) -> Any:
    return in_unit(value, "Angstrom")
