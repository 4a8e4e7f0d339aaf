"""A survey's light curves in one table, grouped by object and band.

The table is never sorted or copied. One index lists its rows group by group, and an object's rows
are taken out only when a worker is ready for them.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._curves import LightCurve
from .._io import (
    GIVEN,
    IDENTIFIERS,
    SETTINGS,
    Column,
    Entry,
    Table,
    headings,
    long_table,
    meanings,
    read,
    roles,
    setting,
)
from .._io import bands as find_bands
from .._io.formats import arrow, memory
from .._problems import InputError, check_choice, collecting, warn
from .lag_table import checksum

_BLOCK = 1_000_000  # rows that are hashed at a time, to bound the memory
_SAMPLE = 2000  # rows, on which the layout is checked before any work
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # an odd number, so that the order of the columns counts


class _Rows(NamedTuple):
    """One object's rows in each of the two bands, or why it has none."""

    cells: dict[str, dict[str, np.ndarray]]
    about: Table
    by_column: bool  # The bands are side by side, and not in rows of their own.
    fault: str = ""

    def table(self, role: str, name: str) -> Table:
        known = {column.heading: column for column in self.about.columns}
        columns = []
        for heading, cells in self.cells[role].items():
            column = memory.column(heading, cells)
            if like := known.get(heading):
                column.unit = column.unit or like.unit
                column.origin = like.origin if column.origin is None else column.origin
                column.is_time = column.is_time or like.is_time
            columns.append(column)
        return Table(columns, self.about.keywords, self.about.comments, name)

    def read(self, entry: Entry, role: str, reading: dict[str, Any]) -> LightCurve:
        band = entry[f"{role}_band"]
        if self.fault:
            raise InputError(self.fault)
        if not any(map(len, self.cells[role].values())):
            raise InputError(f"it has no rows in the band {band}; check that it was observed in it")
        table = self.table(role, band)
        if self.by_column:
            return read(table, band, **reading | {"object": "all"})
        return read(table, **reading | {"object": "all", "band_column": "none"})


def _coded(cells: Any) -> tuple[np.ndarray, list[str]]:
    """For each cell a number, and the text that each number stands for."""
    pa = arrow.pyarrow()
    if not len(cells):
        return np.empty(0, np.int32), [""]
    cells = cells.dictionary_encode().unify_dictionaries()
    words = arrow.column("", cells.chunk(0).dictionary).text
    # Two spellings may come to the same text, and a missing cell comes to none.
    merged, texts = pd.factorize(np.array([*words, ""], object))
    codes = np.empty(len(cells), np.int32)
    start = 0
    for chunk in cells.chunks:
        indices = chunk.indices.cast(pa.int32()).fill_null(len(words))
        codes[start : start + len(chunk)] = merged[indices.to_numpy()]
        start += len(chunk)
    del cells, chunk
    pa.default_memory_pool().release_unused()
    return codes, list(texts)


def _find(names: Sequence[str], choice: Any, patterns: Sequence[str], role: str) -> str | None:
    columns = [Column(name, np.empty(0)) for name in names]
    found = roles.chosen(columns, choice, role)
    found = found or next(iter(headings.named(columns, list(patterns))), None)
    return found.heading if found else None


class Survey:
    """A source of light curves, as ``sources.Source`` describes."""

    def __init__(
        self, source: Any, bands: Sequence[str], object_column: Any, reading: dict[str, Any]
    ) -> None:
        self._bands = [str(band) for band in bands]
        self._reading = reading
        try:
            self._group(source, object_column)
            self._check_layout()
        except InputError as problem:
            name = source if isinstance(source, str | os.PathLike) else "the survey's table"
            raise InputError(f"{name}: {problem}") from None

    def _group(self, source: Any, object_column: Any) -> None:
        band_column = self._reading.get("band_column")
        labels = [object_column, band_column]
        loaded = long_table.load(source, self._reading.get("encoding"), labels)
        self.files: list[Path] = loaded.files
        units = [Column(n, np.empty(0), unit) for n, unit in arrow.units_of(loaded.rows).items()]
        self._about = replace(loaded.about, columns=units + loaded.about.columns)
        named = [value for name, value in self._reading.items() if name.endswith("_column")]
        outer, inner, parents, ragged = arrow.unnest(loaded.rows, named)
        del loaded

        identifier = _find(outer.column_names, object_column, IDENTIFIERS, "object")
        if identifier is None:
            raise InputError(
                f"no column names the objects among {', '.join(outer.column_names[:30])}; "
                "give --object-column"
            )
        objects, names = _coded(outer[identifier])
        if not objects.size:
            raise InputError("the table has no rows; check the query that made it")
        self._faults = dict.fromkeys(objects[ragged], "its lists differ in length; correct them")
        settings = self._settings(outer, objects)
        self._list(names, objects, settings)

        epochs = outer.drop_columns([identifier, *self._setting_columns])
        if inner is not None:
            # Of a row's single values, only those that say what its lists are go with each epoch.
            kinds = f"{headings.BAND}|{headings.TELESCOPE}"
            for name in epochs.column_names:
                if name in named or re.fullmatch(kinds, Column(name, np.empty(0)).key):
                    repeated = epochs[name].dictionary_encode().take(parents)
                    inner = inner.append_column(name, repeated)
            epochs = inner
            objects = objects[parents]
        columns = dict(zip(epochs.column_names, epochs.columns, strict=True))
        del outer, inner, epochs, parents
        self._index(columns, objects, len(names), band_column)

    def _settings(self, outer: Any, objects: np.ndarray) -> dict[str, dict[int, str]]:
        """Each object's redshift and lag range. A band called z is no redshift."""
        names = outer.column_names
        found = {}
        self._setting_columns = []
        for heading, meaning in zip(names, meanings(names), strict=True):
            if meaning not in SETTINGS or heading in self._bands:
                continue
            if heading.lower() == "z" and {"g", "r"} <= {name.lower() for name in names}:
                continue
            codes, texts = _coded(outer[heading])
            stated = np.array([bool(setting(text)) for text in texts])[codes]
            value = np.full(objects.max() + 1, texts.index(""), np.int32)
            value[objects[stated]] = codes[stated]
            for n in np.unique(objects[stated & (value[objects] != codes)]):
                self._faults[n] = f"its {heading} differs between its rows; give it one value"
            found[meaning] = {n: texts[code] for n, code in enumerate(value)}
            self._setting_columns.append(heading)
        return found

    def _list(self, names: list[str], objects: np.ndarray, settings: dict[str, Any]) -> None:
        counts = np.bincount(objects, minlength=len(names))
        if nameless := counts[names.index("")]:
            warn(f"{nameless} rows of the table name no object, and are left out")
        chosen = [n for n, name in enumerate(names) if name and counts[n]]
        if self._reading.get("object") not in (None, "all"):
            check_choice("object", str(self._reading["object"]), [names[n] for n in chosen])
            chosen = [names.index(str(self._reading["object"]))]
        self.entries: list[Entry] = []
        self._objects = []
        for n in sorted(chosen, key=lambda n: (len(names[n]), names[n])):
            own = {name: values[n] for name, values in settings.items()}
            for line in self._bands[1:]:
                bands = {"continuum_band": self._bands[0], "line_band": line}
                self.entries.append(dict.fromkeys(GIVEN, "") | {"name": names[n]} | bands | own)
                self._objects.append(n)

    def _index(self, columns: dict[str, Any], objects: np.ndarray, count: int, choice: Any) -> None:
        """Group g is band  g % slots  of object  g // slots.  The last slot has all other bands."""
        heading = None
        if choice != "none":
            heading = _find(list(columns), choice, [headings.BAND], "band")
        self._by_column = heading is None
        self._slots = 1 if self._by_column else len(self._bands) + 1
        groups = objects * np.int32(self._slots)
        if heading is not None:
            codes, texts = _coded(columns.pop(heading))
            for band in self._bands:
                check_choice("band", band, [text for text in texts if text])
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

    def _hashes(self, groups: np.ndarray, count: int) -> np.ndarray:
        """For each group, the sum of its rows' hashes, which does not depend on their order."""
        sums = np.zeros(count, np.uint64)
        for start in range(0, groups.size, _BLOCK):
            block = groups[start : start + _BLOCK]
            rows = np.zeros(block.size, np.uint64)
            for _, cells in sorted(self._columns.items()):
                values = arrow.cells_of(cells.slice(start, _BLOCK))
                values = values.astype(str).astype(object) if values.dtype == object else values
                rows = rows * _MIXER + pd.util.hash_array(values)
            np.add.at(sums, block, pd.util.hash_array(rows))
        return sums

    def _groups(self, n: int) -> list[int]:
        first = self._objects[n] * self._slots
        if self._by_column:
            return [first, first]
        return [first, first + self._bands.index(self.entries[n]["line_band"])]

    def _taken(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        return {name: arrow.cells_of(cells.take(rows)) for name, cells in self._columns.items()}

    def _check_layout(self) -> None:
        """Columns that cannot be told apart are one error now, not one for every object."""
        rows = np.unique(np.linspace(0, self._order.size - 1, _SAMPLE).astype(int))
        sample = self._taken(self._order[rows] if self._order.size else self._order)
        table = _Rows({"": sample}, self._about, self._by_column).table("", "")
        reading = self._reading | {"object": "all"}
        if not self._by_column:
            reading["band_column"] = "none"
        try:
            with collecting():  # Each object gives its own.
                found = find_bands(table, **reading)
        except InputError as problem:
            if "-column" in str(problem) or "columns of numbers" in str(problem):
                raise InputError(str(problem).removeprefix(": ")) from None
            return  # It is the fault of some rows, and costs their objects only.
        if self._by_column and list(found) == [""]:
            raise InputError("no column names the bands; give --band-column")
        if self._by_column:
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
        return _Rows(cells, self._about, self._by_column, self._faults.get(self._objects[n], ""))
