"""How a text table is laid out: its delimiter, headings and units, and where its rows start.

Single curves, catalogues and surveys all get their layout here.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._curves import units, values
from ..._problems import InputError, warn
from ..column import Column
from ..headings import is_known
from ..table import Table

COMMENT = re.compile(r"^\s*(#(?!N/A)|%|!|//)+")
_NUMBER_SIGN = re.compile(r"\s*#\d")  # as in the name #7
TOTALS = "total", "sum", "average"
_REMARK = re.compile(r"\s#\s.*")
_DELIMITERS = ("\t", ";", "|", ",", None)  # None is any white space
_SAMPLE = 300  # rows, from which the cells' kinds are judged
_MARK_SAMPLE = 2000  # and the decimal mark

Line = tuple[int, str]  # with its number, from 1
Row = tuple[int, list[str]]


def numbered(text: str, first: int = 1) -> list[Line]:
    """The lines that are not blank."""
    return [(n, line) for n, line in enumerate(text.split("\n"), first) if line.strip()]


def _is_comment(line: str, named: bool) -> bool:
    return bool(COMMENT.match(line)) and not (named and _NUMBER_SIGN.match(line))


def _unremarked(line: str) -> str:
    return _REMARK.sub("", line) if "#" in line else line


def _uncommented(lines: Iterable[Line], named: bool = False) -> list[Line]:
    return [(n, _unremarked(line)) for n, line in lines if not _is_comment(line, named)]


def split(line: str, delimiter: str | None) -> list[str]:
    """A line's cells. A delimiter of None is any white space."""
    if delimiter is None and not ('"' in line or ":" in line):
        return line.split()
    if delimiter is None:
        line = re.sub(r"(\d[-/.]\d\d?[-/.]\d+) +(\d\d?:\d\d)", "\\1\0\\2", line)
        return [cell.strip('"').replace("\0", " ") for cell in re.findall(r'"[^"]*"|\S+', line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    return [
        cell.strip()
        for cell in next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))
    ]


def _is_value(cell: str) -> bool:
    return values.is_number(cell) or values.is_date(cell)


def _parts(cells: list[str]) -> Iterator[str]:
    return (part for cell in cells for part in cell.lstrip("<>").split("±"))


def _values(cells: list[str]) -> int:
    return sum(map(_is_value, _parts(cells)))


def _holds_data(cells: list[str]) -> bool:
    """False for a rule, a footer, or the header again."""
    if any(map(_is_value, _parts(cells[::-1]))):  # Names tend to come first.
        return True
    return any(cell.lower() in ("nan", "na", "n/a", "null") for cell in cells)


class Layout(NamedTuple):
    """All that is needed to read the rows of a text table.

    Attributes:
        delimiter: What stands between cells, or None for white space.
        width: The number of cells in a row.
        first: The number of the line with the first row.
        paired: The cells that hold ``value±error``, and so make two columns.
        last_is_text: Whether the last cell is a remark, which a row may lack.
        named: Whether a row starts with a name, which may then be "total" or "#7".
        about: A table with no rows, but the headings, units, decimal mark and comments.
    """

    delimiter: str | None
    width: int
    first: int
    paired: list[int]
    last_is_text: bool
    named: bool
    about: Table

    def rows(self, lines: Iterable[Line], skipped: Counter[str], strict: bool) -> Iterator[Row]:
        """The lines that hold data, each with one cell for each column.

        Any other row of numbers is counted in ``skipped``. One with too many cells is an error, if
        ``strict``.
        """
        enough = min(3, self.width)
        for number, line in lines:
            if _is_comment(line, self.named):
                cells = split(_unremarked(COMMENT.sub("", line)), self.delimiter)
                if len(cells) == self.width and _values(cells) >= enough:
                    skipped["commented out"] += 1
                continue
            cells = split(_unremarked(line), self.delimiter)
            if number < self.first or not _holds_data(cells):
                continue
            if cells[0].lower() in TOTALS and not (self.named and all(cells[: self.width])):
                skipped["of totals"] += 1
                continue
            if len(cells) > self.width and _values(cells[self.width :]):
                if strict:
                    raise InputError(
                        f"line {number} has {len(cells)} cells, not {self.width}; correct it or, "
                        "if the other rows are short, fill them out with nan"
                    )
                skipped["with too many cells"] += 1
                continue
            if len(cells) < self.width - self.last_is_text and self.delimiter is None:
                cells = []  # There is no telling which value is the missing one.
            cells = (cells + [""] * self.width)[: self.width]
            for n in reversed(self.paired):
                cells[n : n + 1] = cells[n].partition("±")[::2]
            yield number, cells

    def table(self, rows: Iterable[Row]) -> Table:
        """The table with these rows."""
        listed = list(rows)
        numbers = np.array([number for number, _ in listed])
        grid = np.array([cells for _, cells in listed], dtype=object)
        grid = grid.reshape(len(listed), len(self.about.columns))
        each = zip(self.about.columns, grid.T, strict=True)
        columns = [replace(column, cells=cells, lines=numbers) for column, cells in each]
        return replace(self.about, columns=columns)


def _delimiter(lines: list[Line], headed: bool) -> tuple[str | None, int]:
    """The delimiter that finds values in most lines, and the usual number of cells."""
    sample = [line for _, line in lines[:: max(1, len(lines) // _SAMPLE)]]

    def widths(delimiter: str | None) -> list[int]:
        rows = (split(line, delimiter) for line in sample)
        # Commas cut up decimal commas, too, but then leave spaces inside the cells.
        rows = (r for r in rows if len(r) > 1 and not (delimiter == "," and _spaced(r)))
        return [len(r) for r in rows if _values(r) > 1]

    found = {delimiter: widths(delimiter) for delimiter in _DELIMITERS}
    most = max(map(len, found.values()))
    if not most and len(lines) <= 1 and headed:
        raise InputError("the table has headings but no rows; check the query that made it")
    if not most:
        raise InputError("no table of numbers found; give columns of time, flux and error")
    delimiter = next(d for d in _DELIMITERS if len(found[d]) >= 0.95 * most)
    return delimiter, Counter(found[delimiter]).most_common(1)[0][0]


def _spaced(cells: list[str]) -> bool:
    return any(re.fullmatch(r"\d+([eEdD][-+]?\d+)?\s+[-+]?\d+", cell) for cell in cells)


def _cells(line: str, delimiter: str | None, width: int, paired: list[int]) -> list[list[str]]:
    """The ways to split a line above the data into one cell for each column."""
    bare = COMMENT.sub("", line)
    found = []
    # A unit in brackets, or a number subtracted, belongs to the heading before it.
    glued = re.sub(r"\s*[\[(][^\])]*[\])]|\s*[-−]\s*\d{5}", lambda m: re.sub(r"\s", "", m[0]), bare)
    for cells in (
        split(bare, delimiter),
        split(glued, None),
        split(bare.strip(), ","),
        bare.split(),
    ):
        cells = [cell.partition("±")[0] for cell in cells]
        if paired and len(cells) == width + len(paired):  # a heading for each error too
            cells = np.delete(cells, [n + k for k, n in enumerate(paired, 1)]).tolist()
        cells = cells[:width] if not any(cells[width:]) else cells
        if delimiter and delimiter in bare and sum(map(is_known, cells)) > 1:
            cells += [""] * (width - len(cells))
        if len(cells) == width:
            found.append(cells)
    return found


def _headings(
    preamble: list[Line], delimiter: str | None, width: int, paired: list[int]
) -> tuple[list[str], list[str]]:
    """The last line above the data that has a heading for each column, and any units under it."""
    blank = fallback = below = [""] * width
    splits = [_cells(line, delimiter, width, paired) for _, line in preamble]
    for n, (_, line) in reversed(list(enumerate(preamble))):
        headed = n > 0 and any(any(map(is_known, cells)) for cells in splits[n - 1])
        for cells in splits[n]:
            if not re.search(r"[^-=:\s]", "".join(cells)):
                continue
            named = sum(bool(cell.strip("-")) and units.is_unit(cell) for cell in cells)
            if below is blank and n and (all(map(units.is_unit, cells)) or (headed and named > 1)):
                below = cells
                break
            if any(map(is_known, cells)):
                return cells, [cell.strip("[]()") for cell in below]
            if not COMMENT.match(line) and fallback is blank:
                fallback = cells
    if fallback is not blank:
        return fallback, [cell.strip("[]()") for cell in below]
    if below is blank and any(re.search(r"(?i)\bmag(s|nitudes?)?\b", line) for _, line in preamble):
        warn("the text above the table mentions magnitudes; if these are, give --magnitudes")
    return below, blank


def _first_row(table: list[Row], last: list[Row], width: int) -> int:
    """The number of the first line that holds as many values as the ``last`` lines do."""
    usual = min(3, Counter(_values(cells) for _, cells in last).most_common(1)[0][0])
    for number, cells in table:
        filled = _values(cells) + sum(cell.lower() in values.MISSING for cell in cells)
        # A spoilt row is to be reported, and not taken for a title.
        spoilt = len(cells) == width and _values(cells) >= 2
        numeric = spoilt or (_values(cells) > 0 and filled >= usual)
        if numeric and sum(map(is_known, cells)) < 2:
            return number
    return table[0][0]


def of_numbers(everything: list[Line]) -> Layout:
    """The layout of a table of measurements, from all its lines or from the first thousands.

    The delimiter and the width come from the rows that hold values. The data start at the first
    such row, and the headings are sought in the lines before it.
    """
    lines = _uncommented(everything)
    last_words = re.split(r"[\s,;|#]+", " ".join(line for _, line in everything[-3:])[:5000])
    delimiter, width = _delimiter(lines, headed=any(map(is_known, last_words)))
    starts = [split(line, delimiter)[0] for _, line in lines[-_SAMPLE:]]
    named = 2 * _values(starts) < len(starts)
    table = [(n, split(line, delimiter)) for n, line in _uncommented(everything, named)]
    first = _first_row(table, table[-_SAMPLE:], width)
    data = (cells for n, cells in table if n >= first and _holds_data(cells))
    sample = [cells[:width] for cells in islice(data, _MARK_SAMPLE)]
    last_is_text = not any(_values(cells[width - 1 :]) for cells in sample[:_SAMPLE])
    paired = sorted({n for row in sample[:_SAMPLE] for n, cell in enumerate(row) if "±" in cell})
    mark = values.decimal_mark(x for row in sample for cell in row for x in cell.split("±"))

    preamble = [line for line in everything if line[0] < first]
    columns = []
    headings, named_units = _headings(preamble, delimiter, width, paired)
    for n, (heading, unit) in enumerate(zip(headings, named_units, strict=True)):
        columns.append(Column(heading, np.empty(0, object), unit, mark=mark))
        if n in paired:
            columns.append(replace(columns[-1], heading=f"e_{heading}" if heading else ""))
    about = Table(columns, comments=[line for _, line in preamble])
    return Layout(delimiter, width, first, paired, last_is_text, named, about)


def of_words(lines: list[Line], is_header: Callable[[list[str]], bool]) -> Table:
    """A table such as a catalogue of files. It may hold no numbers, so its header must be known.

    If no line near the top is, the first is taken for it, so that the caller can say what it lacks.
    """
    lines = [line for line in lines if line[1].strip(" ,;|\t")] or [(1, "")]
    ways = [
        (n, mark, split(line.lstrip("# "), mark))
        for n, line in lines[:_SAMPLE]
        for mark in _DELIMITERS
        if mark is None or mark in line
    ]
    header, delimiter, headings = next((way for way in ways if is_header(way[2])), ways[0])
    width = len(headings)
    rows = []
    for number, line in lines:
        if number <= header or line.startswith("# "):  # A name may start with a bare #.
            continue
        cells = split(line, delimiter)
        if any(cells[width:]):
            raise InputError(
                f"the row of {cells[0]} has {len(cells)} cells, not {width}; put quotes round "
                "any cell that holds the separator"
            )
        rows.append((number, (cells + [""] * width)[:width]))
    named_units = [""] * width
    if rows and all(_is_bare_unit(cell) for cell in rows[0][1]):
        named_units = [cell.strip("[]()-") for cell in rows.pop(0)[1]]
    each = zip(headings, named_units, strict=True)
    about = Table([Column(heading, np.empty(0, object), unit) for heading, unit in each])
    return Layout(delimiter, width, header + 1, [], False, True, about).table(rows)


def _is_bare_unit(cell: str) -> bool:
    """Stricter than ``units.is_unit``, to which a file's path looks like a unit."""
    return bool(re.fullmatch(f"({units.TIME})?", cell.strip("[]()-=")))
