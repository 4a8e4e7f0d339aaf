"""Tables in LaTeX and in other programs' formats, rewritten as plain rows."""

import re

from ..base.checks import InputError
from ..core.times import is_unit

# LaTeX's tabular and AASTeX's deluxetable, whose cells may hold a value and its error.

_NUMBER = r"[-+]?[\d.]+"
_FONTS = r"(math|text)?(rm|bf|it|sf|tt|sc)|text|emph|mbox|colhead|ensuremath|ph[nsd]|[a-z]*size"
_REWRITES = (
    (r"(?<=[^\\\n])%.*|\\(table)?(caption|notetext|comments|label)\b.*?(?=&|\\\\|$)", ""),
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


def _from_latex(text: str) -> str:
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


# Curves one after another, whose lengths are counted: the formats of JAVELIN, MICA2 and PyCALI.

_MICA2 = re.compile(r"\s*#\s*\d+\s*\n((#\s*\d+(\s*:\s*\d+)+\s*\n)+)")
_JAVELIN = re.compile(r"(\s*#.*\n)*\s*\d+[ \t]*\n\s*\d+[ \t]*\n")
_PYCALI = re.compile(r'^[ \t]*#[ \t]*([^\s"]+)[ \t]+(\d+)[ \t]*$', re.MULTILINE)


def _from_packed(text: str) -> str:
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


def _from_pycali(text: str) -> str:
    """The same rows with a telescope column, if each one's follow a line "# NAME COUNT"."""
    if not _PYCALI.match(text[:20_000].lstrip()):
        return text
    pieces = _PYCALI.split(text)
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


def plain_rows(text: str) -> str:
    return _from_pycali(_from_packed(_from_latex(text)))
