"""Which column is the time, which the flux, and so on.

A value, its error and its time share a name or stand side by side, and are of the same kind. A
constant is never a time, nor one of several curves.
"""

import re
from typing import NamedTuple

import numpy as np

from ..base.checks import InputError, warn
from .epochs import could_be_time, own_time, resembles, time_of
from .errors import error_of, given_error, two_sided
from .table import (
    BAND,
    ERROR,
    FLUX,
    OBJECT,
    SPECTRAL,
    SPLITS,
    TELESCOPE,
    Choice,
    Measured,
    RawColumn,
    Table,
    column_named,
    hint,
    is_known,
    listing,
    may_be,
    named,
    same_kind,
)

_REPEATS = 3  # A label is given to at least this many rows, on average.


class Choices(NamedTuple):
    """The columns that the user named, and any one error for all rows."""

    time: Choice
    flux: Choice
    error: Choice
    band: Choice
    telescope: Choice
    one_error: float | str | None


class Series(NamedTuple):
    """The columns of one curve, and what it is called if others stand beside it."""

    name: str
    time: RawColumn
    flux: RawColumn
    error: RawColumn


class Roles(NamedTuple):
    """
    Attributes:
        curves: Those that stand side by side.
        labels: The columns that tell bands apart ...
        telescopes: ... and telescopes.
    """

    curves: list[Series]
    labels: list[RawColumn]
    telescopes: list[RawColumn]


def _is_counter(column: RawColumn, time: RawColumn) -> bool:
    """Whole numbers that never fall as time goes on, like a cadence number or a constant flag."""
    found = column.numbers
    clock = time.numbers
    whole = np.isfinite(found) & (np.isfinite(clock) | (time.kind == "date"))
    ordered = found[whole][np.lexsort((found[whole], clock[whole]))]
    return bool((ordered % 1 == 0).all() and (np.diff(ordered) >= 0).all())


def _is_error_of(flux: RawColumn, error: RawColumn) -> bool:
    """Whether the sizes fit. All whole numbers are more likely decimals cut at their commas."""
    fractions = (flux.numbers % 1 > 0).any()
    return bool(fractions and 0 < np.nanmedian(error.numbers) < 2 * np.nanstd(flux.numbers))


def _repeats(column: RawColumn) -> bool:
    return _REPEATS * column.distinct <= len(column.cells)


def _labels(table: Table, choices: Choices) -> tuple[list[RawColumn], list[RawColumn]]:
    """The columns of the bands, and of the telescopes. A site and a camera may make one."""
    columns = table.columns
    telescopes = named(columns, [TELESCOPE])
    if choices.telescope != "none" and (
        own := column_named(columns, choices.telescope, "telescope")
    ):
        telescopes = [own]
    table.used += telescopes
    others = [c for c in columns if c not in table.used]
    if choices.telescope == "none":
        telescopes = []

    if choices.band == "none":
        table.used += named(columns, [SPECTRAL])
        bands = []
    elif band := column_named(columns, choices.band, "band") or table.band:
        bands = [band]
    elif any(is_known(c.heading) for c in columns):
        kinds = named(others, [BAND]) or named(others, [SPECTRAL])
        bands = named(others, [OBJECT])[:1] + kinds[:1]
        bands = [c for c in bands if c.kind == "text" or _repeats(c)]
    else:
        words = [c for c in others if c.kind == "text" and _repeats(c)]
        bands, sites = _bands_and_sites(words or _numbered_curves(columns), columns)
        telescopes = telescopes or ([] if choices.telescope == "none" else sites)
    return bands, [c for c in telescopes if c not in bands]


def _numbered_curves(columns: list[RawColumn]) -> list[RawColumn]:
    """A last column that numbers the curves, each of which has a row at every time."""
    time, *_, last = columns
    whole = time.distinct * last.distinct == len(set(zip(time.text, last.text, strict=True)))
    return [last] if len(columns) > 3 and last.is_ordinal and not last.constant and whole else []


def _bands_and_sites(
    words: list[RawColumn], columns: list[RawColumn]
) -> tuple[list[RawColumn], list[RawColumn]]:
    """Of several columns of words with no usual heading, that with the shortest holds the bands."""
    varying = [column for column in words if not column.constant]
    if len(varying) < 2:
        return words, []
    band = min(varying, key=lambda column: max(map(len, column.text)))
    sites = [column for column in varying if column is not band]
    numbers = " and ".join(str(columns.index(column) + 1) for column in sites)
    warn(
        f"column {columns.index(band) + 1} is read as the band, and {numbers} as the telescope; "
        "if not, give --band-column, --telescope-column or --object-column"
    )
    return [band], sites


def _unheaded(time: RawColumn, spare: list[RawColumn], columns: list[RawColumn]) -> list[Series]:
    """A time, and then pairs of a value and its error. Each pair may have a time of its own."""
    found: list[Series] = []
    rest = list(spare)
    while len(rest) > 1:
        if found and len(rest) > 2 and resembles(time, rest[0]) and _is_error_of(*rest[1:3]):
            time = rest.pop(0)
        if rest[0].constant or not _is_error_of(*rest[:2]):
            break
        found.append(Series(str(len(found)), time, rest.pop(0), rest.pop(0)))
    if found:
        used = ", ".join(str(columns.index(c) + 1) for c in (found[0].time, *spare[:2]))
        others = ", and those after them as further bands, from 1" if len(found) > 1 else ""
        warn(f"no header, so columns {used} are read as time, flux and error{others}")
    return found


def _by_position(
    time: RawColumn,
    flux: RawColumn | None,
    error: RawColumn | None,
    table: Table,
    spare: list[RawColumn],
) -> list[Series]:
    """Fill what names left open from the spare numeric columns, if that is not a guess."""
    columns = table.columns
    wanted = [role for role, found in (("flux", flux), ("error", error)) if found is None]
    if flux and is_known(flux.heading):  # Under a proper header, an airmass is no error bar.
        spare = [c for c in spare if not c.heading]
    elif len(spare) > len(wanted):
        spare = [c for c in spare if not _is_counter(c, time) and hint(c) != "other"]
    while flux is None and len(spare) > len(wanted) and spare[0].is_flag:
        spare = spare[1:]
    unheaded = not any(c.heading for c in columns)
    if len(spare) > len(wanted) == 2 and unheaded and (found := _unheaded(time, spare, columns)):
        return found
    fits = len(spare) == len(wanted) and all(map(may_be, spare, wanted))
    if not fits or (error is None and not same_kind(flux or spare[0], spare[-1])):
        options = " and ".join(f"--{role}-column" for role in wanted)
        if error is None:
            options += ", or --error if there are none"
        raise InputError(
            f"cannot tell the flux and its error among columns {listing(columns)}; give {options}"
        )
    return [Series("", time, flux or spare[0], error or spare[-1])]


def _named_error(table: Table, flux: RawColumn | None, choices: Choices) -> RawColumn | None:
    if choices.one_error is not None:
        return given_error(choices.one_error, len(table.columns[0].cells))
    sides = str(choices.error).split(",")
    if len(sides) == 2 and choices.error not in [c.heading for c in table.columns]:
        lower, upper = (column_named(table.columns, side.strip(), "error") for side in sides)
        if flux is None or lower is None or upper is None:
            raise InputError("two error columns need their flux; give --flux-column too")
        return two_sided(flux, lower, upper)
    return column_named(table.columns, choices.error, "error")


def _paired(measured: list[RawColumn], columns: list[RawColumn], time: RawColumn) -> list[Measured]:
    """The values that vary and have an error, which belongs to the first that claims it."""
    claimed: dict[RawColumn, RawColumn] = {}
    for value in measured:
        if hint(value) in ("flux", None) and not value.constant:
            error = error_of(value, columns)
            if error and error is not time and value not in claimed:
                claimed.setdefault(error, value)
    return [(value, error) for error, value in claimed.items()]


def _usual_flux(
    usual: list[RawColumn], paired: list[Measured], error: RawColumn | None
) -> RawColumn | None:
    """The best-named value, unless it has no error and another has."""
    if error is not None:
        return next(iter(usual + [value for value, own in paired if own is error]), None)
    with_errors = [value for value, _ in paired]
    return next(iter([c for c in usual if c in with_errors] + usual + with_errors), None)


def _curves(
    table: Table, time: RawColumn, measured: list[RawColumn], choices: Choices
) -> list[Series]:
    """Every curve that stands side by side; or the one that was named, or has the usual name."""
    columns = table.columns
    flux = column_named(columns, choices.flux, "flux")
    usual = sorted(named(measured, FLUX), key=lambda column: column.constant)
    error = _named_error(table, flux or next(iter(usual), None), choices)
    if flux in table.instead and choices.one_error is None:
        return [Series("", time, *table.instead[flux])]
    if table.curves and flux is None and error is None:
        return [Series(flux.heading, time, flux, error) for flux, error in table.curves]

    paired = _paired(measured, columns, time)
    values = [value for value, _ in paired]

    def series(name: str, flux: RawColumn, error: RawColumn) -> Series:
        own = time if choices.time else own_time(flux, values, time, table)
        return Series(name, own, flux, error)

    if flux is None and error is None and len(paired) > 1:
        if len({value.heading for value in values}) < len(values):  # as in: t flux err t flux err
            return [series(str(n), *pair) for n, pair in enumerate(paired)]
        if all(column.constant for column in usual):
            return [series(value.heading, value, own) for value, own in paired]
    if flux is None:
        flux = _usual_flux(usual, paired, error)
        others = [
            c.heading for c in values if c is not flux and re.search("flux|rate|count", c.key)
        ]
        if flux and others:
            warn(f"reading {flux.heading}; --flux-column chooses {' or '.join(others)}")
    if flux and error is None:
        error = dict(table.curves).get(flux) or error_of(flux, columns)
    plain = named(measured, [f"(flux|mag)?({ERROR})"])
    if error is None and len(plain) == 1 and (flux is None or same_kind(flux, plain[0])):
        error = plain[0]
    if flux is None or error is None:
        return _by_position(
            time, flux, error, table, [c for c in measured if c not in (flux, error)]
        )
    if len({id(c) for c in (time, flux, error)}) < 3:
        raise InputError(
            "one column has two roles; give --time-column, --flux-column and --error-column"
        )
    return [series("", flux, error)]


def _check_unused(table: Table, roles: Roles, choices: Choices) -> None:
    """Speak of any unused column that could be the time, or could divide the table into curves."""
    taken = [*table.used, *roles.labels, *(c for series in roles.curves for c in series)]
    time = roles.curves[0].time
    for n, column in enumerate(table.columns, 1):
        if column in taken or choices.time or table.time or not could_be_time(column, time):
            continue
        rival = column.heading or f"column {n}"
        if len(roles.curves) > 1 and column.heading and resembles(time, column):
            raise InputError(
                f"cannot tell which curves are at {time.heading} and which at {rival}; read them "
                "one at a time, with --time-column and --flux-column"
            )
        warn(f"{rival} is not used, but could be the time; --time-column chooses it")
    for column in table.all(SPLITS):
        with_band = roles.labels and re.fullmatch(SPECTRAL, column.key)
        if column not in taken and column.distinct > 1 and not with_band:
            warn(
                f"the column {column.heading} varies but is not used; if it marks rows that do not "
                f"belong together, choose among them with --band-column {column.heading}, or "
                "leave out those where it is not zero with --mask-column"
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
    time = time_of(table, choices.time)
    labels, telescopes = _labels(table, choices)
    edges_and_labels = [time, *labels, *(c for c in table.used if hint(c) in ("time", None))]
    measured = [c for c in usable if c.kind == "number" and c not in edges_and_labels]
    roles = Roles(_curves(table, time, measured, choices), labels, telescopes)
    _check_unused(table, roles, choices)
    return roles
