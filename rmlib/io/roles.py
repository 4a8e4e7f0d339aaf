"""Which column is the flux, which its error, and so on.

For each role, every column that could fill it is gathered. One is used, and several that differ are
refused. A value, its error and its time share a name or stand side by side.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.checks import InputError
from . import words
from .epochs import one_time, own_times, resembles, rising, time_candidates
from .options import Options, given_error
from .table import (
    Measured,
    RawColumn,
    Table,
    column_named,
    hint,
    listing,
    may_be,
    named,
    names_of,
    same_kind,
)
from .words import ERROR, is_known

_LOWER = "n|m|l|d|neg|minus|lo|low|lower|down|dn|inf|min"
_UPPER = "p|u|h|pos|plus|hi|high|higher|up|upper|sup|max"
_KINDS = "", "flux", "mag", "f"  # what an error's heading may add, and name no value
_MOSTLY = 0.9


def two_sided(flux: RawColumn, lower: RawColumn, upper: RawColumn) -> RawColumn:
    """The mean of an error's two sides, which may be distances or the interval's own bounds."""
    low = lower.measured()
    high = upper.measured()
    y = flux.numbers
    known = np.isfinite(low + high + y)
    # Distances to either side are alike, and seldom lie either side of the flux itself.
    bracket = (np.minimum(low, high) <= y) & (y <= np.maximum(low, high))
    are_bounds = bracket[known].sum() > _MOSTLY * known.sum()
    error = np.abs(high - low) / 2 if are_bounds else (np.abs(low) + np.abs(high)) / 2
    return replace(upper, heading=f"{lower.heading} and {upper.heading}", cells=error, lines=None)


def _adding(words: str, names: set[str], columns: list[RawColumn]) -> list[RawColumn]:
    """Those whose key is one of the names with these words added, as mag_err_A is to mag_A."""

    def added(key: str, name: str) -> list[str]:
        ends = [(name[:cut], name[cut:]) for cut in range(len(name) + 1)]
        within = [
            key[len(a) : len(key) - len(b)] for a, b in ends if re.fullmatch(f"{a}.+{b}", key)
        ]
        return [*within, key.replace(name, "", 1)] if name in key else within

    return [
        c for c in columns if any(re.fullmatch(words, x) for n in names for x in added(c.key, n))
    ]


def _sides(flux: RawColumn, others: list[RawColumn]) -> RawColumn | None:
    numeric = [c for c in others if c.kind == "number" and c.key not in ("emin", "emax")]  # energy
    vizier = [c for start in "eE" for c in numeric if c.heading == f"{start}_{flux.heading}"]
    if len(vizier) == 2:
        return two_sided(flux, *vizier)
    for names, word in (names_of(flux), f"({ERROR})?"), ({""}, f"({ERROR})"):  # A bound has none.
        lower, upper = (
            _adding(f"{word}({side})|({side})({ERROR})", names, numeric)
            for side in (_LOWER, _UPPER)
        )
        if lower and upper:
            return two_sided(flux, lower[0], upper[0])
    return None


def _follows(flux: RawColumn, error: RawColumn, earlier: list[RawColumn]) -> bool:
    """Whether the column after a value is its error: a plain one, or one with a like name."""
    if _adding(ERROR, {*_KINDS}, [error]) or _adding("d|s", {*_KINDS[1:]}, [error]):
        return True
    stem, count = re.subn(
        "err(ors?|s)?|sig(mas?)?|unc(ert(ainty)?)?|std(dev)?", "", error.key, count=1
    )
    is_anothers = any(column.key == stem for column in earlier)
    return (
        bool(count) and not is_anothers and (flux.key.startswith(stem) or stem.startswith(flux.key))
    )


def error_of(flux: RawColumn, columns: list[RawColumn]) -> RawColumn | None:
    """The column named as this one's error, its two sides, or the error right after it."""
    if not flux.key:
        return None
    place = columns.index(flux) if flux in columns else len(columns)
    later = columns[place + 1 :]
    others = [c for c in later + columns[:place] if c.kind != "text" and same_kind(flux, c)]
    own = _adding(f"{ERROR}|d|s", {flux.key}, others) or _adding(ERROR, names_of(flux), others)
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


def check_distance(flux: RawColumn, error: RawColumn) -> None:
    """Refuse a column of errors that holds the ends of intervals instead of their lengths.

    Such a column follows the flux one for one, and dwarfs its scatter.
    """
    known = np.isfinite(flux.numbers + error.numbers)
    y = flux.numbers[known]
    dy = error.numbers[known]
    follows = y.size > 10 and np.std(dy - y) < 0.5 * np.std(y)
    if follows and np.median(dy) > 3 * np.std(y):
        raise InputError(
            f"{error.heading or 'the error column'} holds a bound, not an error; name both bounds, "
            "as in --error-column low,high"
        )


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
        unheaded: Whether any one of the labels may be the band, and the others its telescopes.
    """

    curves: list[Series]
    labels: list[RawColumn]
    telescopes: list[RawColumn]
    unheaded: bool = False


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


def _labels(table: Table, options: Options) -> Roles:
    """The columns of the bands, and of the telescopes. A site and a camera may make one."""
    columns = table.columns
    ignored = options.telescope_column == "none"
    own = None if ignored else column_named(columns, options.telescope_column, "telescope")
    telescopes = [own] if own else named(columns, [words.TELESCOPE])
    table.used += telescopes
    others = [c for c in columns if c not in table.used]
    unheaded = False
    if options.band_column == "none":
        table.used += named(columns, [words.SPECTRAL])
        bands = []
    elif band := column_named(columns, options.band_column, "band") or table.band:
        bands = [band]
    elif any(is_known(c.heading) for c in columns):
        others = [c for c in others if c.kind == "text" or c.repeats]
        kinds = named(others, [words.BAND]) or named(others, [words.SPECTRAL])
        varying = [column for column in kinds if not column.constant]
        if any((column.coded[0] != varying[0].coded[0]).any() for column in varying[1:]):
            raise InputError(
                f"{listing(varying)} could each be the band; choose with --band-column"
            )
        bands = named(others, [words.OBJECT])[:1] + (varying or kinds)[:1]
    else:
        bands = [c for c in others if c.kind == "text" and c.repeats] or _numbered_curves(columns)
        unheaded = sum(not column.constant for column in bands) > 1
    return Roles([], bands, [] if ignored else [c for c in telescopes if c not in bands], unheaded)


def _numbered_curves(columns: list[RawColumn]) -> list[RawColumn]:
    """A last column that numbers the curves, each of which has a row at every time."""
    time, *_, last = columns
    if len(columns) < 4 or not last.is_ordinal or last.constant:
        return []
    whole = time.distinct * last.distinct == len(set(zip(time.text, last.text, strict=True)))
    return [last] if whole else []


def _unheaded(time: RawColumn, spare: list[RawColumn]) -> list[Series]:
    """A time, and then pairs of a value and its error. Each pair may have a time of its own."""
    found: list[Series] = []
    rest = list(spare)
    while len(rest) > 1:
        if found and len(rest) > 2 and resembles(time, rest[0]) and _is_error_of(*rest[1:3]):
            time = rest.pop(0)
        if rest[0].constant or not _is_error_of(*rest[:2]):
            break
        found.append(Series(str(len(found)), time, rest.pop(0), rest.pop(0)))
    if found and rest:  # The next could be the error's other side, or the error of a second value.
        sizes = np.nanmedian(rest[0].numbers) / np.nanmedian(found[-1].error.numbers)
        if 0.3 < abs(sizes) <= 3 or _is_error_of(found[-1].error, rest[0]):
            return []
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
    if len(spare) > len(wanted) == 2 and unheaded and (found := _unheaded(time, spare)):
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


def _named_error(table: Table, flux: RawColumn | None, options: Options) -> RawColumn | None:
    if options.error is not None:
        return given_error(options.error, table.size)
    sides = str(options.error_column).split(",")
    if len(sides) == 2 and options.error_column not in [c.heading for c in table.columns]:
        lower, upper = (column_named(table.columns, side.strip(), "error") for side in sides)
        if flux is None or lower is None or upper is None:
            raise InputError("two error columns need their flux; give --flux-column too")
        return two_sided(flux, lower, upper)
    return column_named(table.columns, options.error_column, "error")


def _paired(measured: list[RawColumn], table: Table) -> list[Measured]:
    """The values that vary and have an error, which belongs to the first that claims it."""
    claimed: dict[RawColumn, RawColumn] = {}
    for value in measured:
        if hint(value) in ("flux", None) and not value.constant:
            error = error_of(value, table.columns)
            if error and error not in table.used and value not in claimed:
                claimed.setdefault(error, value)
    return [(value, error) for error, value in claimed.items()]


def _curves(
    table: Table, clocks: list[RawColumn], measured: list[RawColumn], options: Options
) -> list[Series]:
    """Every value that has an error; or the one that was named."""
    columns = table.columns
    flux = column_named(columns, options.flux_column, "flux")
    usual = named(measured, words.FLUX)
    usual = [column for column in usual if not column.constant] or usual
    error = _named_error(table, flux or next(iter(usual), None), options)
    paired = [] if table.curves else _paired(measured, table)
    values = [value for value, _ in paired]

    def series(name: str, flux: RawColumn, error: RawColumn) -> Series:
        time = one_time(own_times(flux, values, clocks, table), table, options)
        return Series(name, time, flux, error)

    if flux is None and error is None and (found := table.curves or paired):
        is_numbered = len({value.heading for value, _ in found}) < len(found)  # flux err flux err
        return [series(str(n) if is_numbered else x[0].heading, *x) for n, x in enumerate(found)]
    if flux is None:
        usual = [value for value, own in [*table.curves, *paired] if own is error] or usual
        check_alike(usual, "the flux", "--flux-column")
        flux = next(iter(usual), None)
    if flux and error is None:
        error = dict(table.curves).get(flux) or error_of(flux, columns)
    plain = named(measured, [f"(flux|mag)?({words.ERROR})"])
    if error is None and len(plain) == 1 and (flux is None or same_kind(flux, plain[0])):
        error = plain[0]
    if flux is None or error is None:
        spare = [c for c in measured if c not in (flux, error)]
        return _by_position(one_time(clocks, table, options), flux, error, table, spare)
    if flux is error or {flux, error} & {*clocks[:1]}:
        raise InputError("one column has two roles; name each, as with --flux-column")
    return [series("", flux, error)]


def _heed_flags(table: Table, roles: Roles, options: Options) -> None:
    """Drop the rows that a column plainly rejects, and refuse any other that marks some rows."""
    taken = [*table.used, *roles.labels, *(c for series in roles.curves for c in series)]
    mask = column_named(table.columns, options.mask_column, "mask")
    for column in table.columns:
        is_good, is_bad = (re.fullmatch(each, column.key) for each in (words.GOOD, words.BAD))
        if column is mask:
            bad = column.false if is_good else column.true | (np.abs(column.numbers) > 0)
            table.flag(column, bad, f"masked by {column.heading or 'a column'}")
        elif column in taken or column.distinct < 2:
            continue
        elif (
            is_good or is_bad or re.fullmatch(words.FLAGS, column.key)
        ) and not options.keep_flagged:
            if (is_good or is_bad) and (column.true | column.false | ~column.is_filled).all():
                table.flag(column, column.false if is_good else column.true)
            elif mask is None:
                raise InputError(
                    f"{column.heading} varies, and may mark bad rows; leave out those where it is "
                    f"not zero with --mask-column {column.heading}, choose one value with "
                    f"--band-column {column.heading}, or keep them all with --keep-flagged"
                )
        elif re.fullmatch(words.SPLITS, column.key) and column.repeats and not options.band_column:
            if roles.labels and re.fullmatch(words.SPECTRAL, column.key):  # which the bands explain
                continue
            raise InputError(
                f"{column.heading} varies, and may mark rows that do not belong together; choose "
                f"with --band-column {column.heading}, or merge them with --band-column none"
            )


def unwrap(table: Table, regardless: bool) -> None:
    """Stack the blocks of a wrapped table, if they follow one another in time."""
    headings = [column.heading for column in table.columns]
    width = len(set(headings)) if any(headings) else 3
    count = len(headings) // width
    if width < 2 or count < 2 or headings != headings[:width] * count:
        return
    first = (named(table.columns[:width], words.TIME) or table.columns)[0]
    clocks = table.columns[table.columns.index(first) :: width]
    if not any(headings) and min(map(rising, clocks)) < 0.9:
        return
    days = (clock.days(None, [])[0] for clock in clocks if clock.kind != "empty")
    ends = [end(each) for each in days for end in (np.nanmin, np.nanmax)]
    if not (regardless or ends == sorted(ends)):
        return
    stacked = []
    for n, column in enumerate(table.columns[:width]):
        blocks = table.columns[n::width]
        is_mixed = len({block.cells.dtype for block in blocks}) > 1
        cells = np.concatenate([np.array(b.text, object) if is_mixed else b.cells for b in blocks])
        stacked.append(replace(column, cells=cells, lines=None))
    filled = np.concatenate([clock.is_filled for clock in clocks])
    table.columns = [column.take(filled) for column in stacked]
    table.short = None
    table.notes.append(f"its {count} blocks were joined")


def _check_short_rows(table: Table, curves: list[Series]) -> None:
    """A short row may lack only its last cells, or a last curve that has a time of its own."""
    if table.short is None or not table.short.any():
        return
    shares_a_time = len({series.time for series in curves}) < len(curves)
    for column, later in zip(table.columns, [*table.columns[1:], None], strict=True):
        if not any(column in (series.flux, series.error) for series in curves):
            continue
        doubtful = table.short & ~column.is_filled & shares_a_time
        if later and later.kind == "number" and not table.short.all():  # Has its value moved in?
            own, its = (np.nanmedian(c.numbers[~table.short]) for c in (column, later))
            has_moved = abs(column.numbers - its) < abs(column.numbers - own) / 3
            doubtful |= table.short & curves[0].error.is_filled & has_moved
        if doubtful.any():
            line = np.asarray(column.lines)[doubtful][0]
            raise InputError(f"line {line} is short, and may lack any cell; fill it out with nan")


def assign(table: Table, options: Options) -> Roles:
    """Find each role by the user's choice, else by the archive's, its usual names or position."""
    usable = [c for c in table.columns if c.kind in ("number", "date")]
    if not table.size:
        raise InputError("the table has no rows; check the query that made it")
    fluxes = named(table.columns, words.FLUX)
    is_empty = fluxes and all(column.kind == "empty" for column in fluxes)
    if is_empty and not (options.flux_column or table.curves or _paired(usable, table)):
        raise InputError(f"every {fluxes[0].heading} is missing; give a table with detections")
    if len(usable) < (3 if options.error is None else 2):
        raise InputError(
            f"found {len(usable)} columns of numbers, and need a time, a flux and an error; "
            "add what is missing, or give one error for all with --error"
        )
    clocks = time_candidates(table, options)
    roles = _labels(table, options)
    taken = [*clocks, *roles.labels, *(c for c in table.used if hint(c) in ("time", None))]
    measured = [c for c in usable if c.kind == "number" and c not in taken]
    roles = roles._replace(curves=_curves(table, clocks, measured, options))
    _check_short_rows(table, roles.curves)
    _heed_flags(table, roles, options)
    return roles
