"""Plain text: delimited or aligned, with or without titles, comments and a header."""

import codecs
import re
import unicodedata

from ..._problems import InputError
from ..table import Table
from . import layout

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


def read(text: str) -> Table:
    """The columns of a text table, with their headings and units, and the lines above them."""
    lines = layout.numbered(mended(text, text))
    found = layout.of_numbers(lines)
    return found.table(found.rows(lines, found.about.skipped, strict=True))
