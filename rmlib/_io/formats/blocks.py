"""Curves one after another, whose lengths are counted: the formats of JAVELIN, MICA2 and PyCALI."""

import re

from ..._problems import InputError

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
