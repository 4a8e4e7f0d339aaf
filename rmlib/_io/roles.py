"""Which column is the time, which the flux, and so on."""

import re
from typing import NamedTuple

import numpy as np

from .._curves import values
from .._problems import InputError, nearest, warn
from . import headings
from .column import Column
from .errors import error_of, given_error, two_sided
from .headings import hint, is_known, may_be, named
from .objects import NAMES
from .table import Measured, Table

Choice = str | int | None
_REPEATS = 3  # A label is given to at least this many rows, on average.


class Choices(NamedTuple):
    """The columns that the user named, and any one error for all rows."""

    time: Choice
    flux: Choice
    error: Choice
    band: Choice
    telescope: Choice
    one_error: float | str | None


class Roles(NamedTuple):
    """``curves`` has a (flux, error) for each curve side by side; ``labels`` tell bands apart."""

    time: Column
    curves: list[Measured]
    labels: list[Column]
    telescopes: list[Column]


def _listing(columns: list[Column]) -> str:
    return ", ".join(c.heading or str(n) for n, c in enumerate(columns[:30], 1))


def chosen(columns: list[Column], choice: Choice, role: str) -> Column | None:
    if choice is None:
        return None
    for fold in (str, str.lower):
        for column in columns:
            if fold(column.heading) == fold(str(choice)):
                return column
    if str(choice).isdecimal() and 1 <= int(choice) <= len(columns):
        return columns[int(choice) - 1]
    guess = nearest(choice, [column.heading for column in columns])
    meant = f" (did you mean {guess}?)" if guess else ""
    raise InputError(f"no {role} column {choice!r}{meant}; choose from {_listing(columns)}")


def _is_counter(column: Column, time: Column) -> bool:
    """Whole numbers that never fall as time goes on, like a cadence number or a constant flag."""
    found = column.numbers
    clock = time.numbers
    whole = np.isfinite(found) & (np.isfinite(clock) | (time.kind == "date"))
    ordered = found[whole][np.lexsort((found[whole], clock[whole]))]
    return bool((ordered % 1 == 0).all() and (np.diff(ordered) >= 0).all())


def _is_error_of(flux: Column, error: Column) -> bool:
    """Whether the sizes fit. All whole numbers are more likely decimals cut at their commas."""
    fractions = (flux.numbers % 1 > 0).any()
    return bool(fractions and 0 < np.nanmedian(error.numbers) < 2 * np.nanstd(flux.numbers))


def _repeats(column: Column) -> bool:
    return _REPEATS * column.distinct <= len(column.cells)


def _time(table: Table, choice: Choice) -> Column:
    """By its name, or else dates, or else the first numbers that do not just count the rows."""
    columns = table.columns
    usable = [c for c in columns if c.kind in ("number", "date")]
    candidates = [
        chosen(columns, choice, "time"),
        table.time,
        *named(usable, headings.TIME),
        *(c for c in usable if c.is_time),
        *(c for c in usable if c.kind == "date"),
        *(c for c in usable if hint(c) == "time"),
    ]
    if found := next(filter(None, candidates), None):
        return _with_clock(found, table)

    first = usable[0]
    if len(usable) > 3 and (np.diff(first.numbers) == 1).all():
        rising = np.mean(np.diff(usable[1].numbers) >= 0) > 0.9
        if rising or (not first.heading and usable[1].heading):
            first = usable[1]
    if not may_be(first, "time") or is_known(first.heading):
        raise InputError(f"cannot tell the time among {_listing(columns)}; give --time-column")
    steps = np.diff(first.numbers)
    from_file = first.heading or first.lines is not None
    if from_file and steps.size > 10 and 0.25 < np.mean(steps > 0) < 0.75:
        warn("the first column is read as the time, but is out of order; see --time-column")
    return first


def _with_clock(date: Column, table: Table) -> Column:
    """Join a column of dates to a column of times of day, if there is one."""
    texts = [c for c in table.columns if c.kind == "text"]
    clocks = [c for c in texts if values.CLOCK.fullmatch(c.text[0])]
    if date.kind != "date" or not clocks or ":" in date.text[0]:
        return date
    table.used += [date, clocks[0]]
    both = [f"{d} {t}" if d and t else "" for d, t in zip(date.text, clocks[0].text, strict=True)]
    return Column(date.heading, np.array(both, dtype=object))


def _labels(table: Table, choices: Choices) -> tuple[list[Column], list[Column]]:
    """The columns of the bands, and of the telescopes. A site and a camera may make one."""
    columns = table.columns
    telescopes = named(columns, [headings.TELESCOPE])
    if choices.telescope != "none" and (own := chosen(columns, choices.telescope, "telescope")):
        telescopes = [own]
    table.used += telescopes
    others = [c for c in columns if c not in table.used]
    if choices.telescope == "none":
        telescopes = []

    if choices.band == "none":
        table.used += named(columns, [headings.SPECTRAL])
        bands = []
    elif band := chosen(columns, choices.band, "band") or table.band:
        bands = [band]
    elif any(is_known(c.heading) for c in columns):
        kinds = named(others, [headings.BAND]) or named(others, [headings.SPECTRAL])
        bands = named(others, [NAMES])[:1] + kinds[:1]
        bands = [c for c in bands if c.kind == "text" or _repeats(c)]
    else:
        bands = [c for c in others if c.kind == "text" and _repeats(c)]
    return bands, [c for c in telescopes if c not in bands]


def _by_position(
    time: Column, flux: Column | None, error: Column | None, table: Table, spare: list[Column]
) -> Measured:
    """Fill what names left open from the spare numeric columns, if that is not a guess."""
    columns = table.columns
    wanted = [role for role, found in (("flux", flux), ("error", error)) if found is None]
    if flux and is_known(flux.heading):  # Under a proper header, an airmass is no error bar.
        spare = [c for c in spare if not c.heading]
    elif len(spare) > len(wanted):
        spare = [c for c in spare if not _is_counter(c, time) and hint(c) != "other"]
    headed = any(c.heading for c in columns)
    if len(spare) > len(wanted) == 2 and not headed and _is_error_of(*spare[:2]):
        spare = spare[:2]
        used = ", ".join(str(columns.index(c) + 1) for c in (time, *spare))
        warn(f"no header, so columns {used} are read as time, flux and error")
    if len(spare) != len(wanted) or not all(map(may_be, spare, wanted)):
        options = " and ".join(f"--{role}-column" for role in wanted)
        if error is None:
            options += ", or --error if there are none"
        raise InputError(
            f"cannot tell the flux and its error among columns {_listing(columns)}; give {options}"
        )
    flux = flux or spare.pop(0)
    return flux, error or spare.pop(0)


def _named_error(table: Table, flux: Column | None, choices: Choices) -> Column | None:
    if choices.one_error is not None:
        return given_error(choices.one_error, len(table.columns[0].cells))
    sides = str(choices.error).split(",")
    if len(sides) == 2 and choices.error not in [c.heading for c in table.columns]:
        lower, upper = (chosen(table.columns, side.strip(), "error") for side in sides)
        if flux is None or lower is None or upper is None:
            raise InputError("two error columns need their flux; give --flux-column too")
        return two_sided(flux, lower, upper)
    return chosen(table.columns, choices.error, "error")


def _curves(table: Table, time: Column, measured: list[Column], choices: Choices) -> list[Measured]:
    columns = table.columns
    flux = chosen(columns, choices.flux, "flux")
    if flux in table.instead and choices.one_error is None:
        return [table.instead[flux]]
    usual = named(measured, headings.FLUX)
    error = _named_error(table, flux or next(iter(usual), None), choices)
    if table.curves and flux is None and error is None:
        return table.curves

    paired = [(c, e) for c in measured if (e := error_of(c, columns)) and e is not time]
    paired = [(c, e) for c, e in paired if hint(c) in ("flux", None)]
    if flux is None:
        if error is None and len(paired) > 1 and not usual:
            return paired
        flux = [*usual, *(c for c, e in paired if error in (None, e)), None][0]
        others = [c.heading for c, _ in paired if c is not flux and "flux" in c.key]
        if flux and others:
            warn(f"reading {flux.heading}; --flux-column chooses {' or '.join(others)}")
    if flux and error is None:
        error = dict(table.curves).get(flux) or error_of(flux, columns)
    plain = named(measured, [f"(flux|mag)?({headings.ERROR})"])
    if error is None and len(plain) == 1:
        error = plain[0]
    if flux is None or error is None:
        spare = [c for c in measured if c not in (flux, error)]
        flux, error = _by_position(time, flux, error, table, spare)
    if len({id(c) for c in (time, flux, error)}) < 3:
        raise InputError(
            "one column has two roles; give --time-column, --flux-column and --error-column"
        )
    return [(flux, error)]


def _warn_of_unused(table: Table, roles: Roles) -> None:
    """Warn of any unused column that looks as if it divides the table into several curves."""
    taken = [*table.used, *roles.labels, roles.time, *(c for pair in roles.curves for c in pair)]
    for column in table.all(headings.SPLITS):
        with_band = roles.labels and re.fullmatch(headings.SPECTRAL, column.key)
        if column not in taken and column.distinct > 1 and not with_band:
            warn(
                f"the column {column.heading} varies but is not used; if it marks rows that do not "
                f"belong together, choose among them with --band-column {column.heading}"
            )


def assign(table: Table, choices: Choices) -> Roles:
    """Find each role by the user's choice, else by the archive's, its usual names or position."""
    usable = [c for c in table.columns if c.kind in ("number", "date")]
    if not any(len(c.cells) for c in table.columns):
        raise InputError("the table has no rows; check the query that made it")
    if len(usable) < (3 if choices.one_error is None else 2):
        raise InputError(
            f"found {len(usable)} columns of numbers, and need a time, a flux and an error; "
            "add what is missing, or give one error for all with --error"
        )
    time = _time(table, choices.time)
    labels, telescopes = _labels(table, choices)
    edges_and_labels = [time, *labels, *(c for c in table.used if hint(c) in ("time", None))]
    measured = [c for c in usable if c.kind == "number" and c not in edges_and_labels]
    roles = Roles(time, _curves(table, time, measured, choices), labels, telescopes)
    _warn_of_unused(table, roles)
    return roles
