"""Light curves from files and tables."""

import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from typing import Any

import numpy as np

from ..base import files
from ..base.checks import Cause, Caution, InputError, check_choice, collecting, warn
from ..core.curves import MAX_EPOCHS, MAX_TELESCOPES, LightCurve, Reading, check_origins
from ..core.times import CENTURY
from . import archives, formats
from .epochs import centre, days_of
from .options import Options, checked
from .roles import Roles, Series, assign, check_distance, unwrap
from .rows import Shared, curve_of, identify, naming_column, rows_of, says_the_same
from .table import RawColumn, Table, column_named, hint, is_magnitude, sentinels
from .words import DEC, OBJECT, RA, spelling

_RARE = 5  # times fewer rows

Curve = Any  # a LightCurve, or whatever `read` accepts
Maker = Callable[[], LightCurve]


def joined(curves: Sequence[LightCurve], names: Sequence[str]) -> LightCurve:
    """Several curves as one. Each one's telescope is its name, unless it has several of its own."""
    if len(set(names)) < len(names):
        names = [f"{name} {n}" for n, name in enumerate(names, 1)]
    dated = next((curve for curve in curves if curve.origin is not None), curves[0])
    curves = [curve.aligned(dated) for curve in curves]
    labels = []
    for curve, name in zip(curves, names, strict=True):
        if abs(curve.time[0] - curves[0].time[0]) > CENTURY:
            raise InputError(
                f"{names[0]} starts at {curves[0].time[0]:.10g} and {name} at "
                f"{curve.time[0]:.10g}; put each file's time system in its heading, as MJD"
            )
        if curve.telescope is not None and len(curve.telescopes) > 1:
            labels += [f"{name}/{own}" for own in curve.telescope]
        else:
            labels += [name] * len(curve)
    check_origins(*curves)
    time, flux, error = np.hstack([[curve.time, curve.flux, curve.error] for curve in curves])
    name = f"the merge of {names[0]} and {len(names) - 1} more"
    readings = [curve.reading for curve in curves if curve.reading]
    all_read = dated.reading and len(readings) == len(curves)
    return LightCurve(time, flux, error, name=name, origin=dated.origin, telescope=labels)._with(
        dropped=sum(curve.dropped for curve in curves),
        left_out=tuple(phrase for curve in curves for phrase in curve.left_out),
        reading=_joined_reading(readings, dated.reading or readings[0]) if all_read else None,
        _files=tuple(file for curve in curves for file in curve._files),
    )


class Bands(dict[str, Maker]):
    """A maker for each band, so that a fault in one spares the others.

    Attributes:
        others: The same for whatever else may be asked for, such as one telescope of a band.
        in_order: Whether the file numbers its curves, from the continuum on.
        cautions: The warnings about the whole table.
    """

    def __init__(self) -> None:
        self.others: dict[str, Maker] = {}
        self.in_order = False
        self.cautions: list[Caution] = []

    def find(self, band: str) -> Maker | None:
        """The band of this name, or the only one that it is short for."""
        every = self.others | self
        alike = [name for name in every if _short(name) == _short(band)]
        alike = alike or [name for name in self if _short(name.partition("/")[2]) == _short(band)]
        return every.get(band) or (every[alike[0]] if len(alike) == 1 else None)


def _joined_text(table: Table, columns: list[RawColumn], wanted: np.ndarray) -> np.ndarray | None:
    """Each row's cells in those of the columns that vary, or else in the last, as "g/LCO".

    A label that is written in several ways takes the commonest.
    """
    texts = []
    for column in [c for c in columns if c.take(wanted).distinct > 1] or columns[-1:]:
        codes, words = column.coded
        usual = {spelling(word): word for word in words[np.argsort(np.bincount(codes))]}
        meant = [usual[spelling(word)] for word in words]
        table.notes += [f"{a} is read as {b}" for a, b in zip(words, meant, strict=True) if a != b]
        texts.append(np.array(list(map(files.unguarded, meant)), object)[codes])
    return reduce(lambda first, second: first + "/" + second, texts) if texts else None


def label(source: Curve) -> str:
    if isinstance(source, str | os.PathLike):
        return Path(source).name
    return source.name if isinstance(source, Table) else "table"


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
    """The table, with its archive's conventions applied. One object may be from any survey."""
    is_one = options.object not in (None, "all")
    table = formats.load(source, options, None if is_one else formats.MAX_BYTES)
    naming = naming_column(table.columns, options.object_column)
    if is_one and naming and table.size > MAX_EPOCHS:
        check_choice("object", str(options.object), naming.coded[1].tolist())
        table = table.take(naming.where(str(options.object).__eq__))
    labels = (c for c in table.columns if c.kind == "text" or hint(c) == "other" or c.is_ordinal)
    if table.size > MAX_EPOCHS and not (options.band_column or any(labels)):
        raise InputError(f"{table.size:,} rows are over the limit of {MAX_EPOCHS:,}; bin them")
    archives.adapt(table)
    if options.keep_flagged:
        table.flags = []
    if options.time_column is None and options.flux_column is None:
        unwrap(table, regardless=options.band_column == "none")
    if options.time_column is None:
        centre(table, options.date_format)
    return table


def _telescopes(
    table: Table, roles: Roles, naming: RawColumn | None, wanted: np.ndarray, options: Options
) -> np.ndarray | None:
    """Each row's telescope. An archive calibrates each of a source's identifiers on its own."""
    columns = roles.telescopes
    is_split = naming and naming.repeats and naming not in roles.labels and table.has(RA, DEC)
    if is_split and not columns and options.telescope_column is None and options.object != "all":
        columns = [c for c in [naming] if c and c.take(wanted).distinct > 1]
        table.notes += [f"each {c.heading} is a telescope" for c in columns]
    telescopes = _joined_text(table, columns, wanted)
    count = 0 if telescopes is None else len(set(telescopes[wanted]))
    if count > MAX_TELESCOPES and options.telescope_column is None:
        warn(f"{count} telescopes are too many to calibrate, so they are ignored")
        return None
    return telescopes


def bands(source: Curve, **keywords: Any) -> Bands:
    """Every curve in one file or table."""
    options = checked(keywords)
    found = Bands()
    try:
        with collecting() as found.cautions:
            _add_bands(found, source, options)
    except InputError as problem:
        raise InputError(f"{label(source)}: {problem}") from problem.__cause__
    return found


def _add_bands(found: Bands, source: Curve, options: Options) -> None:
    table = _table(source, options)
    naming = naming_column(table.columns, options.object_column)
    if naming and options.object_column is not None:
        table.used.append(naming)
    table.used += filter(None, [column_named(table.columns, options.mask_column, "mask")])
    roles = assign(table, options)
    days = {}
    for series in roles.curves:
        check_distance(series.flux, series.error)
        days[series.time] = days_of(series.time, series.flux, table, options)
    wanted, sources = _wanted(table, naming, options)
    if table.ragged is not None and table.ragged[wanted].any():
        raise InputError("the lists in one row differ in length; correct that row")
    telescopes = _telescopes(table, roles, naming, wanted, options)
    paths = (Path(source).resolve(),) if isinstance(source, str | os.PathLike) else ()
    shared = Shared(label(source), paths, table, days, sources, options, telescopes)
    for bands in [[column] for column in roles.labels] if roles.unheaded else [roles.labels]:
        sites = [column for column in roles.labels if column not in bands]
        if sites and options.telescope_column is None:
            shared = shared._replace(telescopes=_joined_text(table, sites, wanted))
        _add_makers(found, shared, roles.curves, _joined_text(table, bands, wanted), wanted)
    found.in_order = bool(roles.labels) and list(found) == list(map(str, range(len(found))))


def _warn_of_misspelt(source: str, rows: Counter[str]) -> None:
    """A rare band that has no name, or another's in a different spelling, is probably a slip."""
    usual: dict[str, str] = {}
    for band, count in rows.most_common():
        like = usual.setdefault(re.sub(r"<.*?>|[\W_]", "", band).lower(), band)
        if _RARE * count < (rows[like] if band else rows.total()):
            warn(f"{source}: {count} rows have the band {band!r}; correct it if it is a slip")


def _distinct(shared: Shared, curves: list[Series], rows: np.ndarray) -> list[Series]:
    """Of curves that say the same, only the one with the most values that differ, or the flux."""

    def exactness(series: Series) -> tuple[int, bool]:
        known = np.isfinite(series.error.numbers) & ~sentinels(series.error.numbers)
        return np.unique(series.flux.numbers[rows][known[rows]]).size, not is_magnitude(series.flux)

    kept: list[Series] = []
    for series in sorted(curves, key=exactness, reverse=True) if len(curves) > 1 else curves:
        if not any(says_the_same(shared, other, series, rows) for other in kept):
            kept.append(series)
    return [series for series in curves if series in kept]


def _add_makers(
    found: Bands, shared: Shared, curves: list[Series], tags: np.ndarray | None, wanted: np.ndarray
) -> None:
    tags = np.full(wanted.size, "", object) if tags is None else tags
    counts = Counter(tags[wanted].tolist())
    if len(counts) * len(curves) > 1000:
        raise InputError("over 1,000 bands; check --band-column")
    _warn_of_misspelt(shared.source, counts)
    for tag in counts:
        rows = np.flatnonzero(wanted & (tags == tag))
        distinct = _distinct(shared, curves, rows)
        for series in curves:
            whole = "/".join(filter(None, [tag, series.name]))
            band = whole if len(distinct) > 1 else tag
            name = band if len(distinct) > 1 or rows.size < wanted.sum() else ""
            make = partial(curve_of, shared, series)
            found.others[whole] = partial(make, name or shared.source, band, rows)
            if series not in distinct:
                continue
            found[band] = found.others[whole]
            own = () if shared.telescopes is None else shared.telescopes[rows]
            for number, telescope in enumerate(dict.fromkeys(own)):
                key = f"{name}/{telescope}" if name else telescope
                maker = partial(make, key, key, rows[own == telescope])
                for alias in [key, f"{telescope}/{name}"] + [str(number)] * (not name):
                    found.others.setdefault(alias, maker)


def _short(band: str) -> str:
    """A band's name without its unit or the words around it: "A" for mag_A, "W1" for w1mpro."""
    if re.fullmatch(r"\d\.0+(e\+00)?", band):  # as savetxt writes a whole number
        return band[0]
    bare = re.sub(r"\s*[\[(].*?[\])]$", "", band)
    bare = re.sub(r"^w(\d)mpro.*", r"W\1", bare)
    return spelling(re.sub(r"^(mag|flux|lc)_|_(mag|flux)$", "", bare))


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
    if band is not None and (maker := found.find(str(band))):
        return maker()
    if list(found) == [""] and (names := ", ".join(found[""]().telescopes)):
        raise InputError(f"{label(source)} has no band {str(band)!r}; its telescopes are {names}")
    if list(found) == [""]:
        raise InputError(f"{label(source)} has no bands; ask for none, or give --band-column")
    trouble = f"holds {len(found)} bands" if band is None else f"has no band {str(band)!r}"
    raise InputError(
        f"{label(source)} {trouble}; choose from {', '.join(list(found)[:40])} with --bands "
        "(band= in Python). If they are several objects, use --object; if telescopes, name their "
        "column with --telescope-column, or merge them as they are with --band-column none"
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
        keep_flagged: Keep every row, whatever its flags.
        date_format: A ``strptime`` format, for dates such as 01/02/2024.
        encoding: That of a text file, if its names come out wrong.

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


def _joined_reading(readings: Sequence[Reading], dated: Reading) -> Reading:
    columns = "time_column", "flux_column", "error_column"
    headings: Any = {
        k: " or ".join(dict.fromkeys(getattr(r, k) for r in readings)) for k in columns
    }
    return replace(
        dated,
        **headings,
        source=", ".join(reading.source for reading in readings),
        magnitudes=all(reading.magnitudes for reading in readings),
        kind_stated=all(reading.kind_stated for reading in readings),
        dropped=dict(sum((Counter(reading.dropped) for reading in readings), Counter())),
        notes=tuple(dict.fromkeys(note for reading in readings for note in reading.notes)),
        warnings=tuple(text for reading in readings for text in reading.warnings),
    )
