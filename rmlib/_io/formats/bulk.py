"""A text table of any size, read by pyarrow once its layout is known.

pyarrow takes the file as it stands if every row is regular. Otherwise the rows first go through the
same code as a single curve's, which is slower, so a table has one meaning whatever its size.
"""

import csv
import io
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from ..._curves import values
from ..column import Column
from . import arrow, layout, opened, text
from .layout import Layout

_PIECE = 1_000_000  # characters
_ODD_CELL = r'(?i)^\s*"|\s#\s|[^\t -~]'  # which the slow way would change
_ODD_START = rf"^\s*([#%!]|//|({'|'.join(layout.TOTALS)})\s*$)"


def _parsed(file: IO[bytes], delimiter: str, columns: dict[str, Column], as_text: list[str]) -> Any:
    pa = arrow.pyarrow()
    from pyarrow import csv as arrow_csv

    def comments_only(row: Any) -> str:
        could_be_row = len(re.findall(r"[\d.]*\d", row.text)) > 2  # which must be counted
        return "skip" if layout.COMMENT.match(row.text) and not could_be_row else "error"

    return arrow_csv.read_csv(
        file,
        arrow_csv.ReadOptions(column_names=list(columns)),
        arrow_csv.ParseOptions(delimiter=delimiter, invalid_row_handler=comments_only),
        arrow_csv.ConvertOptions(
            column_types=dict.fromkeys(as_text, pa.dictionary(pa.int32(), pa.string())),
            decimal_point=next(iter(columns.values())).mark,
        ),
    )


def _is_regular(rows: Any, columns: dict[str, Column], as_text: list[str]) -> bool:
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


def _lines(path: Path, encoding: str, start: str) -> Iterator[layout.Line]:
    number = 1
    with io.TextIOWrapper(opened(path), encoding, "backslashreplace", newline="") as file:
        while piece := file.read(_PIECE) + file.readline():
            if piece.count('"') % 2:  # It may end within a quoted cell.
                piece += file.readline()
            piece = text.mended(text.normalised(piece), start)
            yield from layout.numbered(piece, number)
            number += piece.count("\n")


def read(
    path: Path,
    encoding: str,
    start: str,
    found: Layout,
    columns: dict[str, Column],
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
