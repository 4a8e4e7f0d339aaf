"""Light curves from files and tables."""

import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base import files
from ..base.arguments import Array
from ..base.checks import Cause, Caution, InputError, collecting, warn
from ..core import times
from ..core.curves import MAX_TELESCOPES, LightCurve, check_origins
from ..core.times import days_in
from . import archives, formats, long_table
from .epochs import centre
from .errors import check_distance
from .options import Options, checked
from .roles import Roles, assign
from .rows import Shared, curve_of, identify, naming_column, rows_of
from .table import OBJECT, RawColumn, Table, column_named

# Several files or curves as one curve, with a telescope for each.

_CENTURY = 36_525  # days


def _check_times(curves: Sequence[LightCurve], names: Sequence[str]) -> None:
    for curve, name in zip(curves, names, strict=True):
        if abs(curve.time[0] - curves[0].time[0]) > _CENTURY:
            raise InputError(
                f"{names[0]} starts at {curves[0].time[0]:.10g} and {name} at "
                f"{curve.time[0]:.10g}; put each file's time system in its heading, as MJD"
            )
    check_origins(*curves)


def joined(curves: Sequence[LightCurve], names: Sequence[str]) -> LightCurve:
    """Each curve's telescope is its name, unless it has several of its own."""
    if len(set(names)) < len(names):
        names = [f"{name} {n}" for n, name in enumerate(names, 1)]
    dated = next((curve for curve in curves if curve.origin is not None), curves[0])
    curves = [curve.aligned(dated) for curve in curves]
    _check_times(curves, names)
    labels = []
    for curve, name in zip(curves, names, strict=True):
        if curve.telescope is not None and len(curve.telescopes) > 1:
            labels += [f"{name}/{own}" for own in curve.telescope]
        else:
            labels += [name] * len(curve)
    merged = LightCurve(
        np.concatenate([curve.time for curve in curves]),
        np.concatenate([curve.flux for curve in curves]),
        np.concatenate([curve.error for curve in curves]),
        name=f"the merge of {names[0]} and {len(names) - 1} more"
        if len(names) > 1
        else curves[0].name,
        origin=dated.origin,
        telescope=labels,
    )._with(
        dropped=sum(curve.dropped for curve in curves),
        left_out=tuple(phrase for curve in curves for phrase in curve.left_out),
        _files=tuple(file for curve in curves for file in curve._files),
    )

    readings = [curve.reading for curve in curves if curve.reading]
    if len(readings) < len(curves):
        return merged
    together = replace(
        readings[0],
        source=", ".join(reading.source for reading in readings),
        time_column=" or ".join(dict.fromkeys(reading.time_column for reading in readings)),
        flux_column=" or ".join(dict.fromkeys(reading.flux_column for reading in readings)),
        error_column=" or ".join(dict.fromkeys(reading.error_column for reading in readings)),
        time_system=(dated.reading or readings[0]).time_system,
        magnitudes=all(reading.magnitudes for reading in readings),
        dropped=dict(sum((Counter(reading.dropped) for reading in readings), Counter())),
        notes=tuple(dict.fromkeys(note for reading in readings for note in reading.notes)),
        warnings=tuple(text for reading in readings for text in reading.warnings),
    )
    return merged._with(reading=together)


_COARSE = 0.01  # days
_RARE = 5  # times fewer rows

Curve = Any  # a LightCurve, or whatever `read` accepts
Maker = Callable[[], LightCurve]


class Bands(dict[str, Maker]):
    """A maker for each band, so that a fault in one spares the others.

    Attributes:
        telescopes: The same for each telescope of each band, by its name and by its number.
        default: That for the curve to read if no band is asked for, though there are several.
        cautions: The warnings about the whole table.
    """

    def __init__(self) -> None:
        self.telescopes: dict[str, Maker] = {}
        self.default: Maker | None = None
        self.cautions: list[Caution] = []

    def find(self, band: str) -> str | None:
        """The band of this name, or the only one that it is short for."""
        if band in self:
            return band
        alike = [name for name in self if _short(name) == _short(band)]
        alike = alike or [name for name in self if _short(name.partition("/")[2]) == _short(band)]
        return alike[0] if len(alike) == 1 else None


def _joined_text(columns: list[RawColumn], wanted: np.ndarray) -> np.ndarray | None:
    """Each row's cells in those of the columns that vary, or else in the last, as "g/LCO"."""
    texts = [np.array([files.unguarded(cell) for cell in c.text]) for c in columns]
    varying = [text for text in texts if np.unique(text[wanted]).size > 1] or texts[-1:]
    return np.array(["/".join(cells) for cells in zip(*varying, strict=True)]) if texts else None


def label(source: Curve) -> str:
    if isinstance(source, str | os.PathLike):
        return Path(source).name
    return source.name if isinstance(source, Table) else "table"


def _days(table: Table, time: RawColumn, options: Options) -> tuple[Array, float | None]:
    """The times in days, and their origin if it is known."""
    if time.in_doubt and options.time_unit is None:
        if options.time_origin is None:
            raise InputError(
                "its times could be seconds or MJD; give --time-unit s, or --time-origin MJD"
            )
        time.unit = "d"
    time.unit = options.time_unit or time.unit
    days, origin = time.days(options.date_format, table.comments)
    length = days_in(time.unit)
    if length != 1:
        table.notes.append(f"times converted to days, at {1 / length:.6g} a day")
    if time.single_precision and time.kind == "number":
        grain = length * np.spacing(np.float32(np.nanmax(np.abs(time.numbers))))
        if grain > _COARSE:
            warn(f"times in single precision are good to {grain:.2g} d; export them as doubles")
    return days, origin if options.time_origin is None else times.parse(options.time_origin)


def _wanted(
    table: Table, naming: RawColumn | None, options: Options
) -> tuple[np.ndarray, np.ndarray | None]:
    """The rows of the object that was asked for, and each row's source if that matters."""
    everything = np.ones(len(table.columns[0].cells), bool)
    by_name = naming is not None and naming is table.get(OBJECT)
    merged = options.band_column == "none" and by_name and options.object is None
    if options.object == "all" or merged:
        return everything, None
    sources = identify(table, naming)
    if options.object is None:
        return everything, sources
    return rows_of(options.object, naming, sources), sources


def _table(source: Curve, options: Options) -> Table:
    if options.object not in (None, "all") and long_table.is_large(source):
        return long_table.one_object(source, options)
    return formats.load(source, options.opening)


def _unwrap(table: Table) -> None:
    """Stack the blocks of a table whose headings repeat, as a journal wraps a long one."""
    headings = [column.heading for column in table.columns]
    width = len(set(headings))
    if width > 1 and headings == headings[:width] * (len(headings) // width) != headings[:width]:
        blocks = [table.columns[n::width] for n in range(width)]
        stacked = (np.concatenate([column.cells for column in same]) for same in blocks)
        table.columns = [
            replace(c, cells=x, lines=None) for c, x in zip(table.columns, stacked, strict=False)
        ]


def bands(source: Curve, **keywords: Any) -> Bands:
    """Every curve in one file or table."""
    with collecting() as cautions:
        found = _bands(source, keywords)
    found.cautions = cautions
    return found


def _bands(source: Curve, keywords: dict[str, Any]) -> Bands:
    options = checked(keywords)
    name = label(source)
    files = (Path(source).resolve(),) if isinstance(source, str | os.PathLike) else ()
    try:
        table = _table(source, options)
        archives.adapt(table)
        if options.band_column == "none":
            _unwrap(table)
        if options.time_column is None:
            centre(table, options.date_format)
        naming = naming_column(table.columns, options.object_column)
        if naming and options.object_column is not None:
            table.used.append(naming)
        mask = column_named(table.columns, options.mask_column, "mask")
        table.used += [mask] if mask else []
        roles = assign(table, options.choices)
        for series in roles.curves:
            check_distance(series.flux, series.error)
        clocks = dict.fromkeys(series.time for series in roles.curves)
        days = {clock: _days(table, clock, options) for clock in clocks}
        wanted, sources = _wanted(table, naming, options)
    except InputError as problem:
        raise InputError(f"{name}: {problem}") from problem.__cause__
    if options.keep_flagged:
        table.flags = []
    if mask:
        table.flag(
            mask, mask.true | (np.abs(mask.numbers) > 0), f"masked by {mask.heading or 'a column'}"
        )
    telescopes = _joined_text(roles.telescopes, wanted)
    if telescopes is not None and options.telescope_column is None:
        count = np.unique(telescopes[wanted]).size
        if count > MAX_TELESCOPES:
            warn(f"{name}: {count} telescopes are too many to calibrate, so they are ignored")
            telescopes = None
    merged = (
        naming if sources is not None and naming and 3 * naming.distinct <= wanted.size else None
    )
    shared = Shared(name, files, table, days, sources, options.magnitudes, telescopes, merged)
    return _makers(shared, roles, wanted)


def _warn_of_misspelt(source: str, rows: Counter[str]) -> None:
    """A rare band that has no name, or another's in a different spelling, is probably a slip."""
    usual: dict[str, str] = {}
    for band, count in rows.most_common():
        like = usual.setdefault(re.sub(r"[\W_]", "", band).lower(), band)
        if _RARE * count < (rows[like] if band else rows.total()):
            warn(f"{source}: {count} rows have the band {band!r}; correct it if it is a slip")


def _makers(shared: Shared, roles: Roles, wanted: np.ndarray) -> Bands:
    tags = _joined_text(roles.labels, wanted)
    tags = np.zeros(wanted.size, str) if tags is None else tags
    several = len(roles.curves) > 1
    _warn_of_misspelt(shared.source, Counter(tags[wanted].tolist()))
    found = Bands()
    for tag in dict.fromkeys(tags[wanted].tolist()):
        rows = np.flatnonzero(wanted & (tags == tag))
        for series in roles.curves:
            band = "/".join(filter(None, [tag, series.name if several else ""]))
            name = band if several or rows.size < wanted.sum() else ""
            found[band] = partial(curve_of, shared, name or shared.source, band, series, rows)
            if shared.telescopes is None:
                continue
            for number, telescope in enumerate(dict.fromkeys(shared.telescopes[rows].tolist())):
                its = rows[shared.telescopes[rows] == telescope]
                key = f"{name}/{telescope}" if name else telescope
                found.telescopes[key] = partial(curve_of, shared, key, key, series, its)
                found.telescopes.setdefault(f"{telescope}/{name}", found.telescopes[key])
                found.telescopes.setdefault(str(number), found.telescopes[key])
        if len(found) > 1000:
            raise InputError(f"{shared.source}: over 1,000 bands; check --band-column")
    if list(found)[:1] == ["0"] and len(found) == len(roles.curves):  # columns with no names
        found.default = partial(curve_of, shared, shared.source, "", roles.curves[0], rows)
    return found


def _short(band: str) -> str:
    """A band's name without its unit or the words around it: "A" for mag_A, "W1" for w1mpro."""
    if re.fullmatch(r"\d\.0+(e\+00)?", band):  # as savetxt writes a whole number
        return band[0]
    bare = re.sub(r"\s*[\[(].*?[\])]$", "", band)
    return re.sub(r"^(mag|flux|lc)_|_(mag|flux)$", "", re.sub(r"^w(\d)mpro.*", r"W\1", bare))


def choose(found: Bands, band: str | int | None, source: Curve) -> LightCurve:
    """One band. It keeps the warnings about its reading, which any result of it then repeats."""
    with collecting() as cautions:
        curve = _choose(found, band, source)
    cautions = [*found.cautions, *cautions]
    for cause, text in cautions:
        warn(text, stacklevel=3, cause=cause)
    doubts = tuple(text for cause, text in cautions if cause == Cause.READING)
    return curve._with(reading=curve.reading and replace(curve.reading, warnings=doubts))


def _choose(found: Bands, band: str | int | None, source: Curve) -> LightCurve:
    if band is None and len(found) == 1:
        return next(iter(found.values()))()
    if band is None and found.default:
        curve = found.default()
        if curve.reading and not curve.reading.flux_column.startswith("column "):
            warn(
                f"{label(source)}: its headings repeat, and only the first block is read; choose "
                "others as bands from 1 or, if all are one curve, give --band-column none"
            )
        return curve
    if band is not None and (name := found.find(str(band))) is not None:
        return found[name]()
    if str(band) in found.telescopes and (len(found) == 1 or "/" in str(band)):
        return found.telescopes[str(band)]()
    if list(found) == [""] and found.telescopes:
        names = ", ".join(found[""]().telescopes)
        raise InputError(f"{label(source)} has no band {str(band)!r}; its telescopes are {names}")
    if list(found) == [""]:
        raise InputError(f"{label(source)} has no bands; ask for none, or give --band-column")
    trouble = f"holds {len(found)} bands" if band is None else f"has no band {str(band)!r}"
    raise InputError(
        f"{label(source)} {trouble}; choose from {', '.join(list(found)[:40])} with --bands "
        "(band= in Python). If they are objects, use --object; if telescopes, name their column "
        "with --telescope-column, or merge them as they are with --band-column none"
    )


def read(path: Curve, band: str | int | None = None, **options: Any) -> LightCurve:
    """Read a light curve from a file or a table.

    Columns are found by their usual names or, without a header, by position. Times become days,
    magnitudes become fluxes, and rows that an archive flags as bad are dropped. The result's
    ``reading`` says what was done. Where a file could mean two things, the error says which keyword
    settles it.

    Args:
        path: A file in any of the formats and layouts that the manual lists; or a DataFrame, an
            astropy Table, a mapping of columns, or arrays of time, flux and error. A list of any of
            these makes one curve, with a telescope for each. So do names that are joined by
            commas, or that hold a ``*``.
        band: Which curve, if there are several: a value of the band column, or the name of a flux
            column. JAVELIN's and MICA2's curves are 0, 1, and so on. A telescope's name will do.

    Keyword Args:
        time_column: A column's name, or its number counted from 1. So too ``flux_column``,
            ``error_column`` and ``band_column``; ``band_column="none"`` merges all bands, and the
            blocks of a wrapped table.
        telescope_column: The same for the telescopes. ``"none"`` ignores them.
            For two-sided errors or bounds, ``error_column`` takes both, as ``"low,high"``.
        error: One error for every row, for a file with none: a number, or one like ``"2%"``.
        magnitudes: Whether the values are magnitudes. By default, their heading or unit decides,
            and any other logarithm is refused.
        time_origin: The time system, such as ``"MJD"`` or ``"JD-2450000"``.
        time_unit: The unit of the times, such as ``"s"``.
        object: Which source, if the table holds several; ``"all"`` merges them. One can be read
            from a survey of any size.
        object_column: The column that names them, if its heading is none of the usual ones.
        hdu: Which table of a FITS file, by its name or its number.
        mask_column: Leave out the rows in which this column is true, or any number but zero.
        keep_flagged: Ignore the archive's quality flags.
        date_format: A ``strptime`` format, for dates such as 01/02/2024.
        encoding: For text that is neither UTF-8 nor UTF-16.

    Returns:
        A :class:`LightCurve` with its times in days. Its ``reading`` says which columns were used,
        and what was dropped.
    """
    checked(options)
    sources = sources_of(path)
    if len(sources) == 1 and not isinstance(sources[0], LightCurve):
        return choose(bands(sources[0], **options), band, sources[0])
    curves = [s if isinstance(s, LightCurve) else read(s, band, **options) for s in sources]
    curve = joined(curves, telescope_names(sources)) if len(curves) > 1 else curves[0]
    return curve.unlabelled() if options.get("telescope_column") == "none" else curve


def sources_of(source: Curve) -> list[Curve]:
    """The files or tables that make up one curve."""
    if isinstance(source, str | os.PathLike):
        return formats.files_of(source)
    return [source] if is_one_curve(source) else list(source)


def telescope_names(sources: list[Curve]) -> list[str]:
    """A file's telescope is called after it or, if the files are all called alike, its folder."""
    if all(isinstance(source, str | os.PathLike) for source in sources):
        paths = [Path(source) for source in sources]
        choices = [(path.stem, path.name, path.parent.name) for path in paths]
        for names in zip(*choices, strict=True):
            if len(set(names)) == len(names):
                return list(names)
    return [s.name if isinstance(s, LightCurve) else label(s) for s in sources]


def as_curve(source: Curve) -> LightCurve:
    return source if isinstance(source, LightCurve) else read(source)


def is_one_curve(source: Any) -> bool:
    """False for a list of curves. A list of three columns, or of rows, is one curve."""
    if not isinstance(source, list | tuple) or not source:
        return True
    first = source[0]
    tabular = isinstance(first, LightCurve | str | os.PathLike | dict) or hasattr(first, "columns")
    return not (tabular or not is_one_curve(first) or np.ndim(first) == 2)
