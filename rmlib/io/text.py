"""Tables in text. One rule finds the table, and pandas parses it.

The delimiter is the one that finds two values in most lines. The rows start at the first line of
values, and the header is the last line above it that has a heading for each column. A line that
starts with a comment sign is a comment.
"""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..base.checks import InputError
from ..core.times import TIME_UNITS, is_unit
from .table import MISSING, RawColumn, Table, decimal_mark, is_number, is_value, tidy
from .words import is_known

_COMMENT = re.compile(r"\s*(#|%|!|//)+")
_REMARK = re.compile(r"[ \t]#[ \t].*")
_DELIMITERS = "\t", ";", "|", ",", None  # None is any white space
_SAMPLE = 30  # lines, spread over the file, from which its layout is judged
_TOP = 300  # lines, among which anything that the table has is sought
_LONGEST_LINE = 20_000
_PARSING: dict[str, Any] = dict.fromkeys(
    ["index_col", "keep_default_na", "skip_blank_lines", "low_memory"], False
)
_PARSING |= {"skipinitialspace": True}
_PARSING |= {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}  # now a default
# Commas cut up decimal commas too, but then leave spaces between digits in a cell.
_CUT = re.compile(r"(^|,)\s*\d+([eEdD][-+]?\d+)?\s+[-+]?\d+\s*(,|$)")
_TOTALS = "total", "sum", "average"
_SIGNS = r"[ ]*(?:±|\+/-|\+or-|\+-)[ ]*"
_QUOTED_CELL = re.compile(r'(?m)(?<![^,;\t\n])"(?:[^"]|""){1,1000}"(?=[,;\t]|$)')
_DATE_AND_CLOCK = re.compile(r'(?<![\d"])(\d+[-/.]\d\d?[-/.]\d+) +(\d\d?:\d\d\S*)')
_UNICODE = "ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"
# In none of these code pages can a byte hide a delimiter.
_ENCODINGS = *_UNICODE, "cp1252", "cp1250", "cp1251", "cp1253"


def _encoding_of(data: bytes) -> str:
    if data.isascii() and b"\0" not in data:  # as chardet would say, after 0.1 s of starting up
        return "ascii"
    from chardet import detect

    return str(detect(data, max_bytes=len(data), include_encodings=_ENCODINGS)["encoding"])


def decode(data: bytes, encoding: str | None) -> str:
    """The text, with plain newlines, digits and spaces."""
    text = "\0"  # which no text holds
    with suppress(LookupError, UnicodeError):
        text = data.decode(encoding or _encoding_of(data.rstrip(b"\0"))).rstrip("\0\x1a")
    if "\0" in text:
        kind = f"text in {encoding}" if encoding else "text, FITS or Parquet"
        raise InputError(f"this is not {kind}; save it as CSV in UTF-8, or give its --encoding")
    if not text.isascii():
        text = re.sub("[\ufeff\u200b]", "", unicodedata.normalize("NFKC", text))
    return re.sub("\r+\n?", "\n", text) if "\r" in text else text


def lines_of(text: str) -> list[str]:
    """With each row on one line, and nothing in a cell that could pass for a delimiter."""
    start = text[:100_000]
    if '"' in text:  # A spreadsheet's cell may hold a line break, which does not end the row.
        text = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), text)
    if re.search(r"±|\+/?-|\+or-", start) and re.search(rf"\d{_SIGNS}\.?\d", start):
        text = re.sub(_SIGNS, "±", text)  # Between words, it is a heading.
    if "forcediffimflux" in start:  # ZTF lists status codes with commas, as in 56,57.
        text = re.sub(r"(?m) [\d,]+$", lambda codes: codes[0].replace(",", "_"), text)
    lines = (_REMARK.sub("", text) if "#" in text else text).split("\n")
    if (longest := max(map(len, lines))) > _LONGEST_LINE:
        raise InputError(
            f"a line has {longest:,} characters; give a table with a row for each epoch"
        )
    return lines


def split(line: str, delimiter: str | None) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    line = line if delimiter else line.strip().replace("\t", " ")
    (cells,) = csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True)
    return [cell.strip() for cell in cells]


def _values(cells: Iterable[str]) -> int:
    """How many numbers and dates there are."""
    return sum(is_value(part) for cell in cells for part in cell.split("±"))


class Layout(NamedTuple):
    """
    Attributes:
        delimiter: What stands between cells, or None for white space.
        first: The index of the line with the first row.
        headings: One for each cell of a row, which may be empty. So too ``units``.
        sample: The cells of some rows.
    """

    delimiter: str | None
    first: int
    headings: list[str]
    units: list[str]
    sample: Sequence[list[str]] = ()


def _sampled(lines: list[str]) -> tuple[str | None, list[list[str]]]:
    """The delimiter, and some rows that it finds."""
    lines = list(filter(None, lines))
    step = 1 + len(lines) // _SAMPLE
    some = [line for line in lines[::step] + lines[-4:] * (step > 1) if not _COMMENT.match(line)]
    found = {}
    for delimiter in _DELIMITERS:
        its = (line for line in some if (delimiter or "") in line)
        rows = (
            split(line, delimiter) for line in its if not (delimiter == "," and _CUT.search(line))
        )
        found[delimiter] = [row for row in rows if _values(row) > 1]
    most = max(map(len, found.values()))
    if not most and any(map(is_known, re.split(r"[\s,;|#]+", "\n".join(lines[-3:])[:5000]))):
        raise InputError("the table has headings but no rows; check the query that made it")
    if not most:
        raise InputError("no table of numbers found; give columns of time, flux and error")
    return next(each for each in found.items() if len(each[1]) >= 0.9 * most)


def _starts_the_rows(line: str, delimiter: str | None, like: list[str]) -> bool:
    """A spoilt row counts too, so that it is reported and not taken for a title."""
    cells = split(line, delimiter)
    count = 0 if _COMMENT.match(line) else _values(cells)
    filled = count + sum(cell.lower() in MISSING for cell in cells)
    is_row = filled >= min(3, _values(like)) or (len(cells) == len(like) and count > 1)
    return bool(count) and is_row and sum(map(is_known, cells)) < 2


def _cells(line: str, delimiter: str | None, like: list[str]) -> list[list[str]]:
    """The ways to split a line above the rows into a cell for each of theirs."""
    width = len(like)
    paired = [n for n, cell in enumerate(like) if "±" in cell]
    bare = _COMMENT.sub("", line, 1) if _COMMENT.match(line) else line
    # A unit in brackets, or a number subtracted, belongs to the heading before it.
    glued = re.sub(r"\s*[\[(][^\])]*[\])]|\s*[-−]\s*\d{5}", lambda m: re.sub(r"\s", "", m[0]), bare)
    found = []
    for cells in split(bare, delimiter), split(glued, None), split(bare, ","), bare.split():
        cells = [cell.partition("±")[0] for cell in cells]
        if paired and len(cells) == width + len(paired):  # a heading for each error too
            cells = np.delete(cells, [n + k for k, n in enumerate(paired, 1)]).tolist()
        cells = cells if any(cells[width:]) else cells[:width]
        if delimiter and delimiter in bare and sum(map(is_known, cells)) > 1:
            cells += [""] * (width - len(cells))
        if len(cells) == width and re.search(r"[^-=:\s]", "".join(cells)):
            found.append(cells)
    return found


def _headings(above: list[str], delimiter: str | None, like: list[str]) -> list[list[str]]:
    """The last line that has a heading for each column, and any units under it."""
    blank = unknown = units = [""] * len(like)
    above = [line for line in above if line.strip()]
    splits = [_cells(line, delimiter, like) for line in above]
    for n in reversed(range(len(above))):
        is_under_headings = n and any(any(map(is_known, cells)) for cells in splits[n - 1])
        for cells in splits[n]:
            named = sum(bool(cell.strip("-")) and is_unit(cell) for cell in cells)
            if units is blank and n and (all(map(is_unit, cells)) or is_under_headings * named > 1):
                units = cells
                break
            if any(map(is_known, cells)):
                return [cells, units]
            if unknown is blank and not _COMMENT.match(above[n]):
                unknown = cells
    return [units, blank] if unknown is blank else [unknown, units]


def _layout(lines: list[str]) -> Layout:
    delimiter, sample = _sampled(lines)
    width = Counter(map(len, sample)).most_common(1)[0][0]
    like = max((row for row in sample if len(row) == width), key=_values)
    first = next((n for n, x in enumerate(lines) if _starts_the_rows(x, delimiter, like)), 0)
    headings, units = _headings(lines[:first], delimiter, like)
    if first and not any(headings):  # Most rows may lack the last cells.
        widest = max((split(line, delimiter) for line in lines[first : first + 5000]), key=len)
        if any((wider := _headings(lines[:first], delimiter, widest))[0]):
            headings, units = wider
    titles = [split(line, delimiter) for line in lines[:first]]
    rows = [row for row in sample if row not in titles]
    return Layout(delimiter, first, headings, units, rows or sample)


def _is_measured(cells: list[str]) -> bool:
    """Whether they are decimals that mostly differ. Any other column stays text, as 007 must."""
    decimals = {cell for cell in cells if "." in cell and is_number(cell)}
    return 2 * len(decimals) > len(cells)


def _parsed(lines: list[str], layout: Layout, mark: str = ".") -> tuple[Table, RawColumn]:
    """A row for each line from the first, with comments blank; and any cells past the headings."""
    width = len(layout.headings) + 1
    body = lines[layout.first :]
    commented = 0
    for n in [n for n, line in enumerate(lines) if line.lstrip()[:1] in "#%!/"]:
        if comment := _COMMENT.match(lines[n]):
            cells = split(lines[n][comment.end() :], layout.delimiter)
            if n >= layout.first:
                body[n - layout.first] = ""
            is_row = n >= layout.first or len(cells) == width - 1 and _values(cells) > 2
            commented += is_row and _values(cells) > 1
    names = range(width)
    cells_in = ([row[n] for row in layout.sample if n < len(row)] for n in range(width))
    measured = {
        name
        for name, cells in zip(names, cells_in, strict=True)
        if mark == "." and _is_measured(cells)
    }
    frame = pd.DataFrame()
    with suppress(pd.errors.ParserError):
        frame = pd.read_csv(
            io.BytesIO(
                "\n".join([(layout.delimiter or " ").join("x" * width), *body, ""]).encode()
            ),
            sep=layout.delimiter or r"\s+",
            header=0,
            names=names,
            usecols=names,
            dtype={name: object for name in names if name not in measured},
            na_values=dict.fromkeys(measured, [""]),
            **_PARSING,
        )
    if len(frame) != len(body):
        raise InputError("a quotation mark is never closed; close it, or take it out")
    numbers = layout.first + 1 + np.arange(len(body))
    each = zip([*layout.headings, ""], frame.items(), [*layout.units, ""], strict=True)
    *columns, beyond = (
        RawColumn(heading, tidy(cells.to_numpy()), unit.strip("[]()"), numbers, mark)
        for heading, (_, cells), unit in each
    )
    skipped = +Counter({"commented out": commented})
    return Table(columns, comments=lines[: layout.first], skipped=skipped), beyond


def _rows_of_data(table: Table) -> np.ndarray:
    """Which rows are no rule, footer, total or header. Those with numbers are counted."""
    numeric = [column for column in table.columns if column.kind in ("number", "date")]
    found = sum(column.has_value.astype(np.int16) for column in numeric)
    words = sum((column.is_filled & ~column.has_value).astype(np.int16) for column in numeric)
    first = table.columns[0]
    if first in numeric:
        suspects = first.is_filled & ~first.has_value
    else:  # It holds names, of which "total" may be one.
        suspects = ~np.all([column.is_filled for column in table.columns], axis=0)
    is_total = np.zeros(table.size, bool)
    is_total[suspects] = [str(cell).lower() in _TOTALS for cell in first.cells[suspects]]
    is_data = (np.maximum(words, 1) <= found) & ~is_total
    table.skipped += Counter({"of totals or words": int(np.sum(~is_data & (np.array(found) > 0)))})
    return is_data


def _with_errors_apart(column: RawColumn) -> list[RawColumn]:
    """A column of cells such as 5.4±0.1 is two."""
    if column.cells.dtype != object or not any("±" in cell for cell in column.cells[:_TOP]):
        return [column]
    value, _, error = np.array([cell.partition("±") for cell in column.cells], object).T
    heading = column.heading and f"e_{column.heading}"
    return [replace(column, cells=value), replace(column, heading=heading, cells=error)]


def _short_rows(table: Table, lines: list[str]) -> np.ndarray:
    """Between spaces an empty cell leaves no trace, so the later ones move into its place."""
    short = ~table.columns[-1].is_filled
    if short.any() and not short.all():
        numbers = np.asarray(table.columns[0].lines)
        indents = np.array([len(lines[n - 1]) - len(lines[n - 1].lstrip()) for n in numbers])
        if (late := short & (indents > indents[~short].max() + 1)).any():
            raise InputError(f"line {numbers[late][0]} lacks its first cells; fill them with nan")
    return short


def read_text(text: str) -> Table:
    """The columns of a table of numbers, with their headings and units, and the lines above."""
    lines = lines_of(text)
    layout = _layout(lines)
    has_clocks = layout.delimiter is None and _DATE_AND_CLOCK.search(" ".join(layout.sample[0]))
    if has_clocks and not any(layout.headings):  # A date and its clock are then one cell.
        lines = [_DATE_AND_CLOCK.sub(r'"\1 \2"', line) for line in lines]
        layout = _layout(lines)
    mark = decimal_mark(x for row in layout.sample for c in row for x in c.split("±"))
    table, beyond = _parsed(lines, layout, mark)
    table.columns = [part for column in table.columns for part in _with_errors_apart(column)]
    is_data = _rows_of_data(table)
    for n in np.flatnonzero(is_data & beyond.is_filled) + layout.first:
        if _values((cells := split(lines[n], layout.delimiter))[len(layout.headings) :]):
            raise InputError(
                f"line {n + 1} has {len(cells)} cells, not {len(layout.headings)}; correct it or, "
                "if the other rows are short, fill them out with nan"
            )
    table = table.take(is_data)
    table.short = None if layout.delimiter else _short_rows(table, lines)
    return table


def read_words(text: str, is_header: Callable[[list[str]], bool]) -> Table:
    """A table such as a catalogue of files. It may hold no numbers, so its header must be known.

    If no line near the top is, the first is taken for it, so that the caller can say what it lacks.
    """
    lines = lines_of(text)
    ways = [
        Layout(mark, n + 1, cells := split(line.lstrip("# "), mark), [""] * len(cells))
        for n, line in enumerate(lines[:_TOP])
        for mark in _DELIMITERS
        if (mark or "") in line and line.strip(" ,;|\t")
    ] or [Layout(None, 1, [""], [""])]
    table, beyond = _parsed(lines, next((way for way in ways if is_header(way.headings)), ways[0]))
    if beyond.is_filled.any():
        raise InputError(
            f"the row of {table.columns[0].cells[beyond.is_filled][0]} has more than "
            f"{len(table.columns)} cells; put quotes round any cell that holds the separator"
        )
    table = table.take(np.any([column.is_filled for column in table.columns], axis=0))
    units = [column.cells[0].strip("[]()-=") for column in table.columns] if table.size else ["?"]
    if all(re.fullmatch(f"({TIME_UNITS})?", unit) for unit in units):
        table = table.take(slice(1, None))
        for column, unit in zip(table.columns, units, strict=True):
            column.unit = unit or column.unit
    return table
