"""A survey's light curves in one table, grouped by object and band.

The table is never sorted or copied. One index lists its rows group by group, and an object's rows
are taken out only when a worker is ready for them.
"""

import os
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..base.checks import InputError, check_choice, collecting, nearest, warn
from ..core.curves import LightCurve
from ..core.pair import ROLES
from ..io import arrow, formats, long_table, memory
from ..io.catalogue import GIVEN, SETTINGS, Entry, check_setting, meanings, setting
from ..io.options import KEYWORDS, checked, keyword
from ..io.reader import bands as find_bands
from ..io.reader import read
from ..io.rows import DEC, RA, by_position
from ..io.table import BAND, TELESCOPE, RawColumn, Table, column_named, named
from .lag_table import checksum

_BLOCK = 1_000_000  # rows that are hashed at a time, to bound the memory
_SAMPLE = 2000  # rows, on which the layout is checked before any work
_RARE = 0.1  # A band with under this share of a wanted one's rows may be a misspelling.
_PLACES = f"{RA}|{DEC}"
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # an odd number, so that the order of the columns counts


class _Rows(NamedTuple):
    """One object's rows in each of the two bands, or why it has none."""

    cells: dict[str, dict[str, np.ndarray]]
    columns: dict[str, RawColumn]  # all of the survey's, in order and with no rows
    identifier: str
    about: Table
    by_column: bool  # The bands are side by side, and not in rows of their own.
    fault: str = ""

    def table(self, cells: dict[str, np.ndarray], name: str, label: str = "") -> Table:
        """The table that the object would have on its own. Each column keeps its number."""
        count = len(next(iter(cells.values()), ()))
        columns = []
        for key, template in self.columns.items():
            if key in cells:
                columns.append(memory.like(template, cells[key]))
            elif key == self.identifier:
                columns.append(
                    RawColumn("name" * bool(template.heading), np.full(count, name, object))
                )
            else:
                columns.append(RawColumn("", np.full(count, np.nan)))
        return Table(columns, self.about.keywords, self.about.comments, label)

    def keywords(self, reading: dict[str, Any], name: str) -> dict[str, Any]:
        """Those of ``read``, for such a table."""
        own: dict[str, Any] = {"object_column": list(self.columns).index(self.identifier) + 1}
        own |= {} if self.by_column else {"band_column": "none"}
        return {"object": name} | reading | own

    def _check_positions(self) -> None:
        keys = [key for key, column in self.columns.items() if re.fullmatch(_PLACES, column.key)]
        roles = self.cells.values()
        both = {k: np.concatenate([c[k] for c in roles]) for k in keys if k in self.cells["line"]}
        first = by_position(self.table(both, "")) if both else None
        if first is not None and (count := np.unique(first[first >= 0]).size) > 1:
            raise InputError(
                f"its rows lie at {count} positions, over 3 arcseconds apart; give each source a "
                "name of its own, or merge them with --object all"
            )

    def read(self, entry: Entry, role: str, reading: dict[str, Any]) -> LightCurve:
        band = entry[f"{role}_band"]
        if self.fault:
            raise InputError(self.fault)
        if not any(map(len, self.cells[role].values())):
            raise InputError(f"it has no rows in the band {band}; check that it was observed in it")
        if reading.get("object") != "all":
            self._check_positions()
        table = self.table(self.cells[role], entry["name"], band)
        return read(
            table, band if self.by_column else None, **self.keywords(reading, entry["name"])
        )


class Survey:
    """A source of light curves, as ``sources.Source`` describes."""

    def __init__(
        self, source: Any, bands: Sequence[str], object_column: Any, reading: dict[str, Any]
    ) -> None:
        self._bands = [str(band) for band in bands]
        self._reading = reading
        self._options = checked(reading | {"object_column": object_column})
        self.rows_left_out = 0
        try:
            self._group(source)
            self._check_layout()
        except InputError as problem:
            name = source if isinstance(source, str | os.PathLike) else "the survey's table"
            raise InputError(f"{name}: {problem}") from None

    def _group(self, source: Any) -> None:
        rows, about, files = long_table.load(source, self._options)
        self.files = list(files)
        for reason, count in about.skipped.items():
            warn(f"{count} rows {reason} are left out")
            self.rows_left_out += count
        known = dict(zip(rows.column_names, about.columns, strict=True))
        named = self._options.opening.wanted
        outer, inner, parents, ragged = arrow.unnest(rows, named)
        del rows

        def described(table: Any) -> dict[str, RawColumn]:
            return {
                name: known.get(name) or RawColumn(name, np.empty(0)) for name in table.column_names
            }

        single = described(outer)
        columns = single if inner is None else described(inner) | single
        choice = self._options.object_column
        identifier, codes, names = long_table.objects_of(outer, single, choice)
        if not codes.size:
            raise InputError("the table has no rows; check the query that made it")
        self._faults = dict.fromkeys(codes[ragged], "its lists differ in length; correct them")
        settings = self._settings(outer, single, codes)
        self._list(names, codes, settings)

        epochs = outer.drop_columns([identifier, *self._setting_columns])
        self._unhashed = []
        if inner is not None:
            # Of a row's single values, only those that say what its lists are go with each epoch.
            kinds = f"{BAND}|{TELESCOPE}"
            for name in epochs.column_names:
                is_place = (
                    re.fullmatch(_PLACES, single[name].key) and name not in inner.column_names
                )
                if name in named or is_place or re.fullmatch(kinds, single[name].key):
                    repeated = epochs[name].dictionary_encode().take(parents)
                    inner = inner.append_column(name, repeated)
                    self._unhashed += [name] if is_place else []
            epochs = inner
            codes = codes[parents]
        cells = dict(zip(epochs.column_names, epochs.columns, strict=True))
        del outer, inner, epochs, parents
        band = self._band_column(columns, cells)
        self._empty = _Rows({}, columns, identifier, about, by_column=band is None)
        self._index(cells, codes, len(names), band)

    def _band_column(self, columns: dict[str, RawColumn], cells: dict[str, Any]) -> str | None:
        choice = self._options.band_column
        if choice == "none":
            return None
        listed = list(columns.values())
        found = [column_named(listed, choice, "band"), *named(listed, [BAND])]
        names = {column: name for name, column in columns.items() if name in cells}
        return next((names[column] for column in found if column in names), None)

    def _settings(
        self, outer: Any, columns: dict[str, RawColumn], objects: np.ndarray
    ) -> dict[str, dict[int, str]]:
        """Each object's redshift and lag range."""
        headings = [column.heading for column in columns.values()]
        found = {}
        self._setting_columns = []
        for (name, column), meaning in zip(columns.items(), meanings(headings), strict=True):
            if meaning not in SETTINGS or column.heading in self._bands:
                continue
            check_setting(column, meaning)
            is_z = column.key == "z"
            if is_z and {"g", "r"} <= {heading.lower() for heading in headings}:
                continue
            codes, texts = long_table.coded(outer[name])
            stated = np.array([bool(setting(text)) for text in texts])[codes]
            value = np.full(objects.max() + 1, texts.index(""), np.int32)
            value[objects[stated]] = codes[stated]
            varying = np.unique(objects[stated & (value[objects] != codes)])
            if is_z and 2 * varying.size > np.count_nonzero(value != texts.index("")):
                continue  # It is the band z, since a redshift would be constant.
            for n in varying:
                self._faults[n] = f"its {name} differs between its rows; give it one value"
            found[meaning] = {n: texts[code] for n, code in enumerate(value)}
            self._setting_columns.append(name)
        return found

    def _list(self, names: list[str], objects: np.ndarray, settings: dict[str, Any]) -> None:
        counts = np.bincount(objects, minlength=len(names))
        if nameless := counts[names.index("")]:
            warn(f"{nameless} rows of the table name no object, and are left out")
            self.rows_left_out += int(nameless)
        listed = [n for n, name in enumerate(names) if name and counts[n]]
        if self._reading.get("object") not in (None, "all"):
            check_choice("object", str(self._reading["object"]), [names[n] for n in listed])
            listed = [names.index(str(self._reading["object"]))]
        self.entries: list[Entry] = []
        self._objects = []
        for n in sorted(listed, key=lambda n: (len(names[n]), names[n])):
            own = {name: values[n] for name, values in settings.items()}
            for line in self._bands[1:]:
                bands = {"continuum_band": self._bands[0], "line_band": line}
                self.entries.append(dict.fromkeys(GIVEN, "") | {"name": names[n]} | bands | own)
                self._objects.append(n)

    def _index(
        self, columns: dict[str, Any], objects: np.ndarray, count: int, heading: str | None
    ) -> None:
        """Group g is band  g % slots  of object  g // slots.  The last slot has all other bands."""
        self._slots = 1 if heading is None else len(self._bands) + 1
        groups = objects * np.int32(self._slots)
        if heading is not None:
            codes, texts = long_table.coded(columns.pop(heading))
            for band in self._bands:
                check_choice("band", band, [text for text in texts if text])
            self._count_other_bands(dict(zip(texts, np.bincount(codes).tolist(), strict=False)))
            slots = [self._bands.index(t) if t in self._bands else len(self._bands) for t in texts]
            groups += np.array(slots, np.int32)[codes]
        self._columns = {}
        while columns:  # one at a time, so that only one is ever held twice
            name = next(iter(columns))
            cells = columns.pop(name)
            if arrow.pyarrow().types.is_string(cells.type):
                cells = cells.cast("large_string")
            self._columns[name] = cells.combine_chunks()
            del cells
            arrow.pyarrow().default_memory_pool().release_unused()
        self._sums = self._hashes(groups, count * self._slots)
        self._starts = np.append(0, np.bincount(groups, minlength=count * self._slots).cumsum())
        self._order = np.argsort(groups, kind="stable")

    def _count_other_bands(self, counts: dict[str, int]) -> None:
        """Count their rows, and name any band that is rare or much like a wanted one."""
        others = {band: n for band, n in counts.items() if n and band not in self._bands}
        self.rows_left_out += sum(others.values())
        rare = _RARE * min(counts.get(band, 0) for band in self._bands)
        odd = {b: n for b, n in others.items() if not b or n < rare or nearest(b, self._bands)}
        if odd:
            listed = ", ".join(f"{count} in {band!r}" for band, count in list(odd.items())[:10])
            warn(f"rows in other bands are left out: {listed}; correct any that are misspelt")

    def _hashes(self, groups: np.ndarray, count: int) -> np.ndarray:
        """For each group, the sum of its rows' hashes, which does not depend on their order."""
        sums = np.zeros(count, np.uint64)
        for start in range(0, groups.size, _BLOCK):
            block = groups[start : start + _BLOCK]
            rows = np.zeros(block.size, np.uint64)
            for name, cells in sorted(self._columns.items()):
                if name in self._unhashed:
                    continue
                values = arrow.cells_of(cells.slice(start, _BLOCK))
                values = values.astype(str).astype(object) if values.dtype == object else values
                rows = rows * _MIXER + pd.util.hash_array(values)
            np.add.at(sums, block, pd.util.hash_array(rows))
        return sums

    def _groups(self, n: int) -> list[int]:
        first = self._objects[n] * self._slots
        if self._empty.by_column:
            return [first, first]
        return [first, first + self._bands.index(self.entries[n]["line_band"])]

    def _taken(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        return {name: arrow.cells_of(cells.take(rows)) for name, cells in self._columns.items()}

    def _check_layout(self) -> None:
        """Columns that cannot be told apart are one error now, not one for every object."""
        rows = np.unique(np.linspace(0, self._order.size - 1, _SAMPLE).astype(int))
        sample = self._taken(self._order[rows] if self._order.size else self._order)
        table = self._empty.table(sample, "")
        reading = self._empty.keywords(self._reading, "") | {"object": "all"}
        try:
            with collecting():  # Each object gives its own.
                found = find_bands(table, **reading)
        except InputError as problem:
            if "-column" in str(problem) or "columns of numbers" in str(problem):
                raise InputError(str(problem).removeprefix(": ")) from None
            return  # It is the fault of some rows, and costs their objects only.
        if self._empty.by_column and list(found) == [""]:
            raise InputError("no column names the bands; give --band-column")
        if self._empty.by_column:
            for band in self._bands:
                check_choice("band", found.find(band) or band, found)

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
        cells = {}
        for role, group in zip(("continuum", "line"), self._groups(n), strict=True):
            cells[role] = self._taken(self._order[self._starts[group] : self._starts[group + 1]])
        return self._empty._replace(cells=cells, fault=self._faults.get(self._objects[n], ""))


# Where a batch's light curves come from.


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
