"""Columns from plain text: delimited or aligned, with or without titles, comments and a header."""

import codecs
import csv
import re
import unicodedata
from collections import Counter
from dataclasses import replace

import numpy as np

from ..._curves import units, values
from ..._problems import InputError, warn
from ..column import Column
from ..headings import is_known
from ..table import Table

_LONGEST_LINE = 20_000
_PLUS_MINUS = re.compile(r"[ ]*(?:±|\+/-|\+or-|\+-)[ ]*")
_COMMENT = re.compile(r"^\s*(#(?!N/A)|%|!|//)+")
_QUOTED_CELL = re.compile(r'(?m)(?<![^,;\t\n])"(?:[^"]|""){1,1000}"(?=[,;\t]|$)')
_DELIMITERS = ("\t", ";", "|", ",", None)  # None is any white space
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

Line = tuple[int, str]


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with plain newlines. Bytes of an unnamed code page stay visible as escapes."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not marked and b"\0" in data[:2]:
        marked = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or marked or "utf-8", "backslashreplace")
    except (LookupError, UnicodeError, TypeError):
        raise InputError(f"cannot use the encoding {encoding!r}; give one such as cp1252") from None
    if "\0" in text.rstrip("\0"):
        raise InputError("this is not text, FITS or Parquet; save the table as CSV")
    text = unicodedata.normalize("NFKC", text)  # full-width digits, and odd kinds of space
    return re.sub("\r+\n?", "\n", re.sub("[\ufeff\u200b\x1a\0]", "", text))


def split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        line = re.sub(r"(\d[-/.]\d\d?[-/.]\d+) +(\d\d?:\d\d)", "\\1\0\\2", line)
        return [cell.strip('"').replace("\0", " ") for cell in re.findall(r'"[^"]*"|\S+', line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    return [
        cell.strip()
        for cell in next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))
    ]


def _values(cells: list[str]) -> int:
    parts = (part for cell in cells for part in cell.lstrip("<>").split("±"))
    return sum(values.is_number(part) or values.is_date(part) for part in parts)


def _layout(lines: list[Line], headed: bool) -> tuple[str | None, int]:
    """The delimiter that finds values in most lines, and the usual number of cells."""
    sample = [line for _, line in lines[:: max(1, len(lines) // 300)]]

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
    bare = _COMMENT.sub("", line)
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
            if not _COMMENT.match(line) and fallback is blank:
                fallback = cells
    if fallback is not blank:
        return fallback, [cell.strip("[]()") for cell in below]
    if below is blank and any(re.search(r"(?i)\bmag(s|nitudes?)?\b", line) for _, line in preamble):
        warn("the text above the table mentions magnitudes; if these are, give --magnitudes")
    return below, blank


def check_size(text: str) -> None:
    if (longest := max(map(len, text.split("\n")))) > _LONGEST_LINE:
        raise InputError(
            f"a line has {longest:,} characters; give a table with a row for each epoch"
        )


def _parted(column: Column) -> list[Column]:
    """A column of "value±error" as two."""
    parts = np.array([cell.partition("±")[::2] for cell in column.cells], dtype=object)
    error = replace(
        column, heading=f"e_{column.heading}" if column.heading else "", cells=parts[:, 1]
    )
    return [replace(column, cells=parts[:, 0]), error]


def read(text: str) -> Table:
    """The columns of a text table, with their headings and units, and the lines above as comments.

    The delimiter and the width come from the rows that hold values. The data start at the first
    such row, and the headings are sought in the lines before it.
    """
    if '"' in text:  # A spreadsheet's cell may hold a line break, which does not end the row.
        text = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), text)
    if re.search(r"\d[ ]*(±|\+/-|\+or-|\+-)", text[:100_000]):
        text = _PLUS_MINUS.sub("±", text)
    if "forcediffimflux" in text[:100_000]:  # ZTF lists status codes with commas, as in 56,57.
        text = re.sub(r"(?m) [\d,]+$", lambda codes: codes[0].replace(",", "_"), text)
    everything = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    lines = [
        (n, re.sub(r"\s#\s.*", "", line)) for n, line in everything if not _COMMENT.match(line)
    ]
    last_words = re.split(r"[\s,;|#]+", " ".join(line for _, line in everything[-3:])[:5000])
    delimiter, width = _layout(lines, headed=any(map(is_known, last_words)))
    table = [(n, split(line, delimiter)) for n, line in lines]

    def is_row(cells: list[str]) -> bool:
        filled = _values(cells) + sum(cell.lower() in values.MISSING for cell in cells)
        # A spoilt row is to be reported, and not taken for a title.
        spoilt = len(cells) == width and _values(cells) >= 2
        numeric = spoilt or (_values(cells) > 0 and filled >= usual)
        return numeric and sum(map(is_known, cells)) < 2

    usual = min(3, Counter(_values(cells) for _, cells in table[-300:]).most_common(1)[0][0])
    first = next((n for n, cells in table if is_row(cells)), table[0][0])
    preamble = [line for line in everything if line[0] < first]
    table = [(n, cells) for n, cells in table if n >= first and _holds_data(cells)]
    last_is_text = not any(_values(cells[width - 1 :]) for _, cells in table[:300])
    rows = []
    for number, cells in table:
        if len(cells) > width and _values(cells[width:]):
            raise InputError(f"line {number} has {len(cells)} cells, not {width}; correct it")
        if len(cells) < width - last_is_text and delimiter is None:
            cells = []  # There is no telling which value is the missing one.
        rows.append((cells + [""] * width)[:width])
    paired = [n for n in range(width) if any("±" in row[n] for row in rows[:300])]
    headings, named_units = _headings(preamble, delimiter, width, paired)
    mark = values.decimal_mark(x for row in rows[:2000] for cell in row for x in cell.split("±"))
    numbers = np.array([n for n, _ in table])
    grid = np.array(rows, dtype=object)
    found = [Column(headings[n], grid[:, n], named_units[n], numbers, mark) for n in range(width)]
    columns = [part for n, c in enumerate(found) for part in (_parted(c) if n in paired else [c])]
    return Table(columns, comments=[line for _, line in preamble])


def _holds_data(cells: list[str]) -> bool:
    """False for a rule, a footer, a spreadsheet's total, or the header again."""
    if cells[0].lower() in ("total", "sum", "average"):
        return False
    return _values(cells) > 0 or any(cell.lower() in ("nan", "na", "n/a", "null") for cell in cells)
