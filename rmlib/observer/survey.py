"""Where a batch's light curves come from: one table of a survey, or a catalogue's files."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..base.checks import InputError, check_choice, collecting, nearest, warn
from ..core.curves import LightCurve
from ..core.pair import ROLES
from ..core.times import days_in
from ..io import formats, memory, reader
from ..io.options import KEYWORDS, Options, checked, keyword
from ..io.reader import read
from ..io.rows import by_position, lost_digits, naming_column
from ..io.table import MISSING, RawColumn, Table, column_named, listing
from ..io.text import read_words
from ..io.words import BAND, DEC, IDENTIFIERS, RA, spelling
from .lag_table import checksum

Entry = dict[str, str]  # What is asked for one row of the results. Its checksum is that row's key.

FILES = ["name", *ROLES]
SETTINGS = ["lag_min", "lag_max", "redshift"]
GIVEN = [*FILES, "continuum_band", "line_band", *SETTINGS]
_READING = [f"{role}_{option}" for role in ROLES for option in KEYWORDS]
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
    ours = (name for name in (*GIVEN, *_READING, *KEYWORDS) if not name.startswith("object"))
    exact = {_bare(name): name for name in ours}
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
        for option in KEYWORDS:  # One with no role is for both files.
            value = cells.get(f"{role}_{option}") or cells.get(option, "")
            if value not in ("", "nan", "None"):
                entry[f"{role}_{option}"] = value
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


_TRIED = 5  # objects, on which the layout is checked before any work
_RARE = 0.1  # A band with under this share of a wanted one's rows may be a misspelling.
_BLOCK = 100_000  # rows that are hashed at a time, to stay in the cache
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # an odd number, so that the order of the columns counts


class _Rows(NamedTuple):
    """One object's rows for each role, and the keywords that read them; or why it has none."""

    tables: dict[str, Table]
    keywords: dict[str, Any]
    fault: str

    def _check_positions(self) -> None:
        first, second = (table.all(f"{RA}|{DEC}") for table in self.tables.values())
        both = [
            replace(a, cells=np.append(a.cells, b.cells))
            for a, b in zip(first, second, strict=True)
        ]
        sources = by_position(Table(both))
        if sources is not None and (count := np.unique(sources[sources >= 0]).size) > 1:
            raise InputError(
                f"its rows lie at {count} positions, over 3 arcseconds apart; give each source a "
                "name of its own, or merge them with --object all"
            )

    def bands(self, role: str, reading: dict[str, Any]) -> reader.Bands:
        table = self.tables[role].take(slice(None))  # Reading marks the table that it is given.
        return reader.bands(table, **reading | self.keywords)

    def read(self, entry: Entry, role: str, reading: dict[str, Any]) -> LightCurve:
        band = entry[f"{role}_band"]
        if self.fault:
            raise InputError(self.fault)
        if not self.tables[role].size:
            raise InputError(f"it has no rows in the band {band}; check that it was observed in it")
        if reading.get("object") != "all":
            self._check_positions()
        wanted = None if self.keywords.get("band_column") == "none" else band
        return reader.choose(self.bands(role, reading), wanted, self.tables[role])


def _blocks(cells: np.ndarray) -> list[np.ndarray]:
    return np.split(cells, range(_BLOCK, cells.size, _BLOCK))


def _hashes(column: RawColumn) -> Iterator[np.ndarray]:
    """Block by block, one for each cell, whose value counts and not its spelling."""
    if column.kind != "number":
        codes, texts = column.coded
        return map(pd.util.hash_array(texts).take, _blocks(codes))
    precision = np.float32 if column.single_precision else float
    blocks = _blocks(column.numbers.astype(precision, copy=False))
    is_whole = all((block % 1 == 0).all() for block in blocks)
    return (pd.util.hash_array(block.astype(np.int64) if is_whole else block) for block in blocks)


def _stable_order(groups: np.ndarray) -> np.ndarray:
    """A stable argsort, several times as fast: each row's number is sorted with its group."""
    keys = groups * np.int64(groups.size)
    keys += np.arange(groups.size, dtype=np.uint32)
    keys.sort()
    keys %= groups.size
    return keys


class Survey:
    """A table of many objects, which offers what ``Files`` does.

    The table is never sorted. One index lists its rows group by group, and an object's rows are
    taken out only when a worker is ready for them. Group g is band  g % slots  of object
    g // slots,  where the last slot has all other bands.
    """

    def __init__(
        self, source: Any, bands: Sequence[str], object_column: Any, reading: dict[str, Any]
    ) -> None:
        self._bands = [str(band) for band in bands]
        self._options = checked(reading | {"object_column": object_column})
        is_path = isinstance(source, str | os.PathLike)
        self.files = memory.files_in(Path(source)) if is_path and os.path.isdir(source) else []
        try:
            self._group(formats.load(source, self._options, limit=None))
            self._check_layout(reading)
        except InputError as problem:
            raise InputError(f"{source if is_path else 'the survey'}: {problem}") from None

    def _group(self, table: Table) -> None:
        for reason, count in table.skipped.items():
            warn(f"{count} rows {reason} are left out")
        self.rows_left_out = table.skipped.total()
        self._table = replace(table, skipped=Counter())
        if not table.size:
            raise InputError("the table has no rows; check the query that made it")
        naming = naming_column(table.columns, self._options.object_column)
        if naming is None:
            raise InputError(
                f"no column names the objects among {listing(table.columns)}; give --object-column"
            )
        objects, names = naming.coded
        if problem := lost_digits(naming, names):
            raise InputError(problem)
        self._faults: dict[int, str] = {}
        settings = self._settings(objects)
        self._list(names.tolist(), objects, settings)

        band = None
        if (choice := self._options.band_column) != "none":
            band = column_named(table.columns, choice, "band") or table.get(BAND)
        self._keywords: dict[str, Any] = {"object_column": table.columns.index(naming) + 1}
        self._keywords |= {"band_column": "none"} if band else {}
        self._slots = len(self._bands) + 1 if band else 1
        groups = objects * self._slots + (self._slot_of(band) if band else 0)
        sizes = np.bincount(groups, minlength=names.size * self._slots)
        self._starts = np.append(0, sizes.cumsum())
        self._order = _stable_order(groups)

        # For each group, the sum of its rows' hashes, which does not depend on their order.
        unhashed = naming, band, *(own for own, _ in settings.values())
        columns = sorted(table.columns, key=lambda column: column.heading)
        hashes = (_hashes(column) for column in columns if column not in unhashed)
        self._sums = np.zeros(self._starts.size, np.uint64)
        for block, *cells in zip(_blocks(groups), *hashes, strict=True):
            rows = np.zeros(block.size, np.uint64)
            for more in cells:
                rows = rows * _MIXER + more
            np.add.at(self._sums, block, pd.util.hash_array(rows))

    def _settings(self, objects: np.ndarray) -> dict[str, tuple[RawColumn, np.ndarray]]:
        """The columns of the redshift and the lag range, each with its text for each object."""
        columns = self._table.columns
        headings = [column.heading for column in columns]
        found = {}
        for column, meaning in zip(columns, meanings(headings), strict=True):
            if meaning not in SETTINGS or column.heading in self._bands:
                continue
            check_setting(column, meaning)
            is_z = column.key == "z"
            if is_z and {"g", "r"} <= {heading.lower() for heading in headings}:
                continue
            codes, texts = column.coded
            stated = column.where(setting)
            value = np.full(objects.max() + 1, -1)
            value[objects[stated]] = codes[stated]
            varying = np.unique(objects[stated & (value[objects] != codes)])
            if is_z and 2 * varying.size > np.count_nonzero(value >= 0):
                continue  # It is the band z, since a redshift would be constant.
            fault = f"its {column.heading} differs between its rows; give it one value"
            self._faults |= dict.fromkeys(varying, fault)
            found[meaning] = column, np.append(texts, "")[value]
        return found

    def _list(self, names: list[str], objects: np.ndarray, settings: dict[str, Any]) -> None:
        listed = [n for n, name in enumerate(names) if name not in ("", "nan")]
        if nameless := int(objects.size - np.bincount(objects)[listed].sum()):
            warn(f"{nameless} rows of the table name no object, and are left out")
            self.rows_left_out += nameless
        if self._options.object not in (None, "all"):
            check_choice("object", str(self._options.object), [names[n] for n in listed])
            listed = [names.index(str(self._options.object))]
        self.entries: list[Entry] = []
        self._objects = []
        for n in sorted(listed, key=lambda n: (len(names[n]), names[n])):
            own = {name: _shortest(texts[n]) for name, (_, texts) in settings.items()}
            for line in self._bands[1:]:
                bands = {"continuum_band": self._bands[0], "line_band": line}
                self.entries.append(dict.fromkeys(GIVEN, "") | {"name": names[n]} | bands | own)
                self._objects.append(n)

    def _slot_of(self, band: RawColumn) -> np.ndarray:
        """Each row's slot. Any other band that is rare, or much like a wanted one, is named."""
        codes, texts = band.coded
        wanted = {spelling(name): name for name in self._bands}
        texts = np.array([wanted.get(spelling(text), text) for text in texts], object)
        counts = pd.Series(np.bincount(codes)).groupby(texts, sort=False).sum().to_dict()
        for name in self._bands:
            check_choice("band", name, [text for text in texts if text])
        others = {name: n for name, n in counts.items() if name not in self._bands}
        self.rows_left_out += sum(others.values())
        rare = _RARE * min(counts[name] for name in self._bands)
        odd = {b: n for b, n in others.items() if not b or n < rare or nearest(b, self._bands)}
        if odd:
            listed = ", ".join(f"{count} in {name!r}" for name, count in list(odd.items())[:10])
            warn(f"rows in other bands are left out: {listed}; correct any that are misspelt")
        slots = {name: n for n, name in enumerate(self._bands)}
        return np.array([slots.get(text, len(slots)) for text in texts], np.int32)[codes]

    def _groups(self, n: int) -> list[int]:
        first = self._objects[n] * self._slots
        return [first, first + self._bands.index(self.entries[n]["line_band"]) % self._slots]

    def _check_layout(self, reading: dict[str, Any]) -> None:
        """Columns that cannot be told apart are one error now, and not one for every object."""
        problems = []
        for n in range(0, len(self.entries), 1 + len(self.entries) // _TRIED):
            try:
                with collecting():  # Each object gives its own.
                    found = self.curves(n).bands("continuum", reading)
            except InputError as problem:
                problems.append(str(problem).partition(": ")[2])
                continue
            if self._slots == 1 and list(found) == [""]:
                raise InputError("no column names the bands; give --band-column")
            for band in self._bands if self._slots == 1 else ():
                if not found.find(band):
                    check_choice("band", band, found)
            return
        if len(set(problems)) == 1:
            raise InputError(problems[0])

    def settle(self, catalogue: list[Entry]) -> None:
        """Take the objects' settings from a second table, where it gives any."""
        listed = {entry["name"]: entry for entry in catalogue}
        if len(listed) < len(catalogue):
            raise InputError("the catalogue lists an object twice; give each one row")
        present = {entry["name"] for entry in self.entries}
        if not present & listed.keys():
            raise InputError(
                f"none of the catalogue's objects, such as {catalogue[0]['name']}, is in the "
                f"table, which has such as {min(present)}; give both the same names"
            )
        absent = {"table": listed.keys() - present, "catalogue": present - listed.keys()}
        for where, names in absent.items():
            if names:
                warn(f"{len(names)} objects, such as {min(names)}, are not in the {where}")
        for entry in self.entries:
            given = listed.get(entry["name"], {})
            entry |= {name: given[name] for name in SETTINGS if given.get(name)}

    def fingerprint(self, n: int) -> str:
        return checksum([int(self._sums[group]) for group in self._groups(n)])

    def curves(self, n: int) -> _Rows:
        tables = {}
        for role, group in zip(ROLES, self._groups(n), strict=True):
            rows = self._order[self._starts[group] : self._starts[group + 1]]
            tables[role] = self._table.take(rows)
            tables[role].name = self.entries[n][f"{role}_band"]
        return _Rows(tables, self._keywords, self._faults.get(self._objects[n], ""))


def _shortest(text: str) -> str:
    """A number as it is written whatever the table's format, so that 1.50 is 1.5."""
    try:
        return f"{float(text):.15g}"
    except ValueError:
        return text


class _InFolder(NamedTuple):
    folder: Path

    def read(self, entry: Entry, role: str, reading: dict[str, Any]) -> LightCurve:
        if not entry[role]:
            raise InputError(f"the cell for its {role} is empty; name a file")
        cells = {name: entry.get(f"{role}_{name}") for name in KEYWORDS}
        own = dict(keyword(name, value) for name, value in cells.items() if value)
        files = formats.files_of(entry[role], self.folder)
        return read(files, entry[f"{role}_band"] or None, **reading | own)


class Files:
    """A catalogue's files, which the workers read for themselves. A ``Survey`` offers the same.

    Attributes:
        entries: What to measure.
        files: Everything that is read, none of which may be written.
        rows_left_out: Those of a survey that belong to no entry.
    """

    rows_left_out = 0

    def __init__(self, entries: list[Entry], folder: Path) -> None:
        self.entries = entries
        self._folder = folder
        names = {entry[role] for entry in entries for role in ROLES}
        self.files = [file for name in names for file in formats.files_of(name, folder)]
        self._checksum = cache(self._contents)  # Lines share their continuum.

    def _contents(self, name: str) -> str:
        try:
            return checksum(b"".join(map(formats.contents, formats.files_of(name, self._folder))))
        except InputError:
            return "unreadable"

    def fingerprint(self, n: int) -> str:
        """A checksum of the data of entry n."""
        return checksum([self._checksum(self.entries[n][role]) for role in ROLES])

    def curves(self, n: int) -> _InFolder:
        """All that a worker is sent of that entry's curves: something that can ``read`` each."""
        return _InFolder(self._folder)
