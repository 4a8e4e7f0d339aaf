"""Tables in text files."""

import codecs
import csv
import gzip
import io
import re
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ..base.checks import InputError, warn
from ..core.times import TIME_UNITS, is_unit
from . import arrow, values
from .table import RawColumn, Table, is_known

# LaTeX's tabular and AASTeX's deluxetable, whose cells may hold a value and its error.

_NUMBER = r"[-+]?[\d.]+"
_FONTS = r"(math|text)?(rm|bf|it|sf|tt|sc)|text|emph|mbox|colhead|ensuremath|ph[nsd]|[a-z]*size"
_REWRITES = (
    (r"(?<!\\)%.*|\\(table)?(caption|notetext|comments|label)\b.*?(?=&|\\\\|$)", ""),
    (r"\\(begin|end)\{.*|\\(hline|[a-z]+rule|startdata|enddata|centering|tablehead)", ""),
    (r"\\(tnote|(table|foot)note(mark)?|[hv]?phantom|cline|[hv]space)\{[^}]*\}", ""),
    (r"\\multicolumn\{1\}\{[^}]*\}", ""),
    (r"\\pm|\\\(\\pm\\\)", "±"),
    (r"\\(nodata|[lc]?dots)", "nan"),
    (r"\\(mu|upmu|textmu|micro)\b[\s$}~]*(\\[,; ])?", "u"),
    (r"\\(AA|alpha|beta|gamma|delta|lambda|nu|sigma)(?![A-Za-z])", r"\1"),
    (r"\s*\$?\\times\s*10\^\{?([-+]?\d+)\}?", r"e\1"),
    (r"&\s*\n", "& "),
    (r"\\\\(\[[^\]]*\])?", "\n"),
    (rf"\\({_FONTS})(?![A-Za-z])|\\[,;! ()]|[${{}}~]|\\(?![A-Za-z])", ""),
    (rf"\(\s*({_NUMBER})\s*±\s*({_NUMBER})\s*\)(e[-+]?\d+)", r"\1\3±\2\3"),
    (r"[ \t]*&[ \t]*", "\t"),
)


def _check(cell: str) -> None:
    """Refuse a number or a unit whose meaning could depend on what is left of its markup."""
    bare = re.sub(r"\\[A-Za-z]+", "", cell).strip()
    if bare != cell and bare and (re.fullmatch(r"[-+±<>\d.e ]+", bare) or is_unit(bare)):
        raise InputError(f"cannot read the macro in {cell}; write that cell without it")


def plain(text: str) -> str:
    """The text with tabs between its cells, if it is such a table."""
    if not re.search(r"&.*\\\\\s*$", text[:100_000], re.MULTILINE):
        return text
    if found := re.search(rf"(?<![\d.(]){_NUMBER}[\s$]*\\pm[\s$]*{_NUMBER}[\s$]*\\times", text):
        raise InputError(
            f"in {found[0]} the power of ten could be the error's alone; put brackets round both "
            "numbers, or give each its own"
        )
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
    for row in filter(re.compile("\t").search, text.split("\n")):
        for cell in row.split("\t"):
            _check(cell.strip())
    return text


# How a text table is laid out: its delimiter, headings and units, and where its rows start.
#
# Single curves, catalogues and surveys all get their layout here.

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


class TextLayout(NamedTuple):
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
            named = sum(bool(cell.strip("-")) and is_unit(cell) for cell in cells)
            if below is blank and n and (all(map(is_unit, cells)) or (headed and named > 1)):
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


def of_numbers(everything: list[Line]) -> TextLayout:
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
        columns.append(RawColumn(heading, np.empty(0, object), unit, mark=mark))
        if n in paired:
            columns.append(replace(columns[-1], heading=f"e_{heading}" if heading else ""))
    about = Table(columns, comments=[line for _, line in preamble])
    return TextLayout(delimiter, width, first, paired, last_is_text, named, about)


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
    about = Table([RawColumn(heading, np.empty(0, object), unit) for heading, unit in each])
    return TextLayout(delimiter, width, header + 1, [], False, True, about).table(rows)


def _is_bare_unit(cell: str) -> bool:
    """Stricter than ``units.is_unit``, to which a file's path looks like a unit."""
    return bool(re.fullmatch(f"({TIME_UNITS})?", cell.strip("[]()-=")))


# A text table of any size, read by pyarrow once its layout is known.
#
# pyarrow takes the file as it stands if every row is regular. Otherwise the rows first go through
# the same code as a single curve's, which is slower, so a table has one meaning whatever its size.

_PIECE = 1_000_000  # characters
_ODD_CELL = r'(?i)^\s*"|\s#\s|[^\t -~]'  # which the slow way would change
_ODD_START = rf"^\s*([#%!]|//|({'|'.join(TOTALS)})\s*$)"


def _parsed(
    file: IO[bytes], delimiter: str, columns: dict[str, RawColumn], as_text: list[str]
) -> Any:
    pa = arrow.pyarrow()
    from pyarrow import csv as arrow_csv

    def comments_only(row: Any) -> str:
        could_be_row = len(re.findall(r"[\d.]*\d", row.text)) > 2  # which must be counted
        return "skip" if COMMENT.match(row.text) and not could_be_row else "error"

    return arrow_csv.read_csv(
        file,
        arrow_csv.ReadOptions(column_names=list(columns)),
        arrow_csv.ParseOptions(delimiter=delimiter, invalid_row_handler=comments_only),
        arrow_csv.ConvertOptions(
            column_types=dict.fromkeys(as_text, pa.dictionary(pa.int32(), pa.string())),
            decimal_point=next(iter(columns.values())).mark,
        ),
    )


def _is_regular(rows: Any, columns: dict[str, RawColumn], as_text: list[str]) -> bool:
    """Whether the numbers are all numbers, and no text is a comment, a total or oddly written."""
    pa = arrow.pyarrow()
    for n, (name, column) in enumerate(columns.items()):
        cells = rows[name]
        if name in as_text:
            cells = pa.chunked_array([chunk.dictionary for chunk in cells.chunks], pa.string())
        elif pa.types.is_binary(cells.type):
            return False
        elif not pa.types.is_string(cells.type):
            continue
        elif column.kind == "number":
            return False
        odd = _ODD_CELL if n else f"{_ODD_CELL}|{_ODD_START}"
        if pa.compute.any(pa.compute.match_substring_regex(cells, odd)).as_py():
            return False
    return True


def _lines(path: Path, encoding: str, start: str) -> Iterator[Line]:
    number = 1
    with io.TextIOWrapper(opened(path), encoding, "backslashreplace", newline="") as file:
        while piece := file.read(_PIECE) + file.readline():
            if piece.count('"') % 2:  # It may end within a quoted cell.
                piece += file.readline()
            piece = mended(normalised(piece), start)
            yield from numbered(piece, number)
            number += piece.count("\n")


def read_bulk(
    path: Path,
    encoding: str,
    start: str,
    found: TextLayout,
    columns: dict[str, RawColumn],
    labels: list[str],
) -> Any:
    """The rows of a text file, as an Arrow table.

    Args:
        path: The file.
        encoding: That of its text.
        start: Its first lines.
        found: Their layout, whose table is given the count of the rows that are skipped.
        columns: Their columns, each under the name that it is to have.
        labels: Those to keep as text, so that 007 stays 007.
    """
    pa = arrow.pyarrow()
    skipped = found.about.skipped  # So far, those of the first lines.
    texts = [column for column in columns.values() if column.kind == "text"]
    if any(
        values.CLOCK.fullmatch(column.text[0]) for column in texts
    ):  # It joins its date as text.
        labels = labels + [name for name, column in columns.items() if column.kind == "date"]
    try:
        with opened(path) as file:
            for _ in range(found.first - 1):
                file.readline()
            rows = _parsed(file, found.delimiter or " ", columns, labels)
        if encoding == "utf-8" and not skipped and _is_regular(rows, columns, labels):
            return rows
        del rows
    except pa.ArrowInvalid:
        pass

    skipped.clear()
    with tempfile.TemporaryFile() as tidy:
        writer = io.TextIOWrapper(tidy, "utf-8", "replace", newline="")
        regular = found.rows(_lines(path, encoding, start), skipped, strict=False)
        csv.writer(writer, delimiter="\t").writerows(cells for _, cells in regular)
        writer.detach().seek(0)
        return _parsed(tidy, "\t", columns, labels)


# Curves one after another, whose lengths are counted: the formats of JAVELIN, MICA2 and PyCALI.

_MICA2 = re.compile(r"\s*#\s*\d+\s*\n((#\s*\d+(\s*:\s*\d+)+\s*\n)+)")
_JAVELIN = re.compile(r"(\s*#.*\n)*\s*\d+[ \t]*\n\s*\d+[ \t]*\n")
_PYCALI = re.compile(r'^[ \t]*#[ \t]*([^\s"]+)[ \t]+(\d+)[ \t]*$', re.MULTILINE)


def flatten(text: str) -> str:
    """The same rows with a band column that counts from 0, if the text is in either format."""
    mica2 = _MICA2.match(text)
    program = "MICA2" if mica2 else "JAVELIN"
    if not (mica2 or _JAVELIN.match(text[:20_000])):
        return text
    lines = [line.split() for line in text.split("\n") if line.strip()[:1] not in ("", "#")]
    counts = re.findall(r"\d+", mica2[1]) if mica2 else []
    rows = ["time flux error band"]
    position = 0 if mica2 else 1
    for band in range(len(counts) if mica2 else int(lines[0][0])):
        count = counts[band] if mica2 else " ".join(*lines[position : position + 1] or [[]])
        position += not mica2
        block = lines[position : position + int(count)] if count.isdecimal() else []
        if str(len(block)) != count or any(len(row) < 3 for row in block):
            raise InputError(f"curve {band} of this {program} file is cut short; check its count")
        rows += [" ".join([*row[:3], str(band)]) for row in block]
        position += len(block)
    if position < len(lines):
        raise InputError(f"this {program} file has more rows than its counts; check them")
    return "\n".join(rows)


def with_telescopes(text: str) -> str:
    """The same rows with a telescope column, if each one's follow a line "# NAME COUNT"."""
    pieces = _PYCALI.split(text)
    if len(pieces) == 1 or pieces[0].strip():
        return text
    names = pieces[1::3]
    counts = [int(count) for count in pieces[2::3]]
    blocks = [[row.split() for row in rows.split("\n") if row.strip()] for rows in pieces[3::3]]
    if any(len(row) != 3 for block in blocks for row in block):
        return text
    for name, count, block in zip(names, counts, blocks, strict=True):
        if len(block) != count and len(names) == 1:  # A lone one may be a title, as "# NGC 5548".
            return text
        if len(block) != count:
            raise InputError(
                f"the block {name} of this PyCALI file has {len(block)} rows, not {count}; "
                "correct its count"
            )
    rows = [[*row, f'"{name}"'] for name, block in zip(names, blocks, strict=True) for row in block]
    return "\n".join(["time flux error telescope", *map(" ".join, rows)])


# Plain text: delimited or aligned, with or without titles, comments and a header.

_LONGEST_LINE = 20_000
_SIGNS = r"[ ]*(?:±|\+/-|\+or-|\+-)[ ]*"
_QUOTED_CELL = re.compile(r'(?m)(?<![^,;\t\n])"(?:[^"]|""){1,1000}"(?=[,;\t]|$)')
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(start: bytes) -> str:
    """That which a file's first bytes show, or else UTF-8."""
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if not marked and b"\0" in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return marked or "utf-8"


def normalised(text: str) -> str:
    """With plain newlines, digits and spaces."""
    if "\0" in text.rstrip("\0"):
        raise InputError("this is not text, FITS or Parquet; save the table as CSV")
    text = unicodedata.normalize("NFKC", text)  # full-width digits, and odd kinds of space
    return re.sub("\r+\n?", "\n", re.sub("[\ufeff\u200b\x1a\0]", "", text))


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with plain newlines. Bytes of an unnamed code page stay visible as escapes."""
    try:
        text = data.decode(encoding or encoding_of(data), "backslashreplace")
    except (LookupError, UnicodeError, TypeError):
        raise InputError(f"cannot use the encoding {encoding!r}; give one such as cp1252") from None
    return normalised(text)


def check_size(text: str) -> None:
    if (longest := max(map(len, text.split("\n")))) > _LONGEST_LINE:
        raise InputError(
            f"a line has {longest:,} characters; give a table with a row for each epoch"
        )


def mended(text: str, start: str) -> str:
    """The text with each row on one line, and nothing in a cell that could pass for a delimiter.

    ``start`` is the beginning of the file, of which the text may be a later piece.
    """
    start = start[:100_000]
    if '"' in text:  # A spreadsheet's cell may hold a line break, which does not end the row.
        text = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), text)
    if re.search(rf"\d{_SIGNS}\.?\d", start):  # Between words, it is a heading.
        text = re.sub(_SIGNS, "±", text)
    if "forcediffimflux" in start:  # ZTF lists status codes with commas, as in 56,57.
        text = re.sub(r"(?m) [\d,]+$", lambda codes: codes[0].replace(",", "_"), text)
    return text


def read_text(text: str) -> Table:
    """The columns of a text table, with their headings and units, and the lines above them."""
    lines = numbered(mended(text, text))
    found = of_numbers(lines)
    return found.table(found.rows(lines, found.about.skipped, strict=True))


def opened(path: Path) -> IO[bytes]:
    """The file's bytes, unpacked if it is gzipped. It may be a pipe, and so is opened only once."""
    file = path.open("rb")
    if file.peek(2)[:2] != b"\x1f\x8b":
        return file
    unpacked: Any = gzip.GzipFile(fileobj=file)
    unpacked.myfileobj = file  # which it then closes too
    return unpacked
