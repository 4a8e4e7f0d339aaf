"""Text in LaTeX and in other programs' formats, which is rewritten as plain rows."""

import re

import numpy as np

from ..base.checks import InputError
from ..core.times import MJDS, TIME_UNITS, is_unit
from .table import Flag, RawColumn, Table, number
from .text import read_text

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
    for cell in re.findall(
        r"(?m)[^\t\n]*\\[A-Za-z][^\t\n]*(?=\t)|(?<=\t)[^\t\n]*\\[A-Za-z][^\t\n]*", text
    ):
        bare = re.sub(r"\\[A-Za-z]+", "", cell).strip()  # Its meaning could depend on the rest.
        if bare and (re.fullmatch(r"[-+±<>\d.e ]+", bare) or is_unit(bare)):
            raise InputError(f"cannot read the macro in {cell.strip()}; write that cell without it")
    return text


# Curves one after another, whose lengths are counted: the formats of JAVELIN, MICA2 and PyCALI.

_MICA2 = re.compile(r"\s*#\s*\d+\s*\n((#\s*\d+(\s*:\s*\d+)+\s*\n)+)")
_JAVELIN = re.compile(r"(\s*#.*\n)*\s*\d+[ \t]*\n\s*\d+[ \t]*\n")
_PYCALI = re.compile(r'^[ \t]*#[ \t]*([^\s"]+)[ \t]+(\d+)[ \t]*$', re.MULTILINE)


def _from_packed(text: str) -> str:
    """The same rows with a band column that counts from 0, if the text is JAVELIN's or MICA2's."""
    mica2 = _MICA2.match(text)
    if not (mica2 or _JAVELIN.match(text[:20_000])):
        return text
    lines = [line.split() for line in text.split("\n") if line.strip()[:1] not in ("", "#")]
    rows = [" ".join(cells[:3]) for cells in lines if len(cells) > 2]
    if mica2:
        counts = list(map(int, re.findall(r"\d+", mica2[1])))
        found = [len(rows)] if len(rows) != sum(counts) else counts
    else:  # The number of curves, and then the count of each before its rows.
        starts = [n for n, cells in enumerate(lines) if len(cells) < 3][1:]
        counts = [int(lines[n][0]) if lines[n][0].isdecimal() else -1 for n in starts]
        found = (np.diff([*starts, len(lines)]) - 1).tolist()
    if found != counts or not mica2 and len(counts) != int(lines[0][0]):
        program = "MICA2" if mica2 else "JAVELIN"
        raise InputError(
            f"this {program} file is cut short, or has rows beyond its counts; check them"
        )
    bands = np.repeat(np.arange(len(counts)), counts)
    return "\n".join(["time flux error band", *map("{} {}".format, rows, bands)])


def _from_pycali(text: str) -> str:
    """The same rows with a telescope column, if each one's follow a line "# NAME COUNT"."""
    if not _PYCALI.match(text[:20_000].lstrip()):
        return text
    _, *pieces = _PYCALI.split(text)
    rows = ["time flux error telescope"]
    for name, count, lines in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True):
        block = [row for row in lines.split("\n") if row.strip()]
        is_title = len(pieces) == 3 and len(block) != int(count)  # as "# NGC 5548"
        if is_title or any(len(row.split()) != 3 for row in block):
            return text
        if len(block) != int(count):
            raise InputError(
                f"the block {name} of this PyCALI file has {len(block)} rows, not {count}; "
                "correct its count"
            )
        rows += [" ".join([*row.split(), f'"{name}"']) for row in block]
    return "\n".join(rows)


# QDP, as HEASoft and the Swift archive write it. astropy's reader refuses PLT's commands.

_QDP = re.compile(r"(?im)^[ \t]*READ +([ST]ERR?.*)")
_ROW = re.compile(r"[-+]?[\d.]|NO\b|(?i:[-+]?(nan|inf)\b)")
_LABEL = re.compile(r"(?im)^\s*(?:LA\w* +X\b|!)\s*(.*)")
_SWIFT_MODE = re.compile(r"(?i)!\s*(WT ?SLEW|WT|PC)(_incbad)?\s*(data|mode|(upper limits?|UL))?")


def _qdp_time(text: str, cells: np.ndarray) -> RawColumn:
    """By the axis's label or the comments. X-ray times are in seconds unless they say otherwise."""
    said = "\n".join(_LABEL.findall(text))
    in_brackets = re.search(rf"(?im)^time\b[^(\[\n]*[(\[]\s*({TIME_UNITS})\s*[)\]]", said)
    if found := in_brackets or re.search(
        rf"(?i)\btimes? (?:is|are|in)(?: in)? ({TIME_UNITS})\b", said
    ):
        return RawColumn(f"time ({found[1].lower()})", cells)
    if found := re.search(r"(?im)^(?:time\W+)?(MJD(?: *- *\d+)?)\b(?! *(of|=|:|is)\b)", said):
        return RawColumn(found[1].upper(), cells)
    like_dates = MJDS[0] < np.nanmin(cells) and np.nanmax(cells) < MJDS[1]
    return RawColumn("time (s)", cells, in_doubt=bool(like_dates))


def _read_qdp(text: str) -> Table:
    """A time and a rate, each with up to two errors. Rows of NO part the blocks.

    Those are bands, unless Swift's comments say that they are the modes of its X-ray telescope.
    """
    errors_of = {1: 0, 2: 0}  # the number that follow each column
    for kind, columns in re.findall(
        r"([ST])ERR?((?: +\d+)*)", " ".join(_QDP.findall(text)).upper()
    ):
        errors_of |= dict.fromkeys(map(int, columns.split() or [1, 2]), 1 if kind == "S" else 2)
    width = 2 + errors_of[1] + errors_of[2]
    rows: list[list[float]] = []
    modes: dict[int, re.Match] = {}
    block = 0
    for n, line in enumerate(map(str.strip, text.split("\n")), 1):
        cells = re.split(r"[\s,]+", line.partition("!")[0].strip())
        if mode := _SWIFT_MODE.fullmatch(line):
            modes[block] = mode
        elif set(cells) == {"NO"}:
            block = int(rows[-1][-1]) + 1 if rows else 0
        elif _ROW.match(line) and len(cells) < width:
            raise InputError(f"line {n} has {len(cells)} cells, not {width}; correct it")
        elif _ROW.match(line):
            rows.append([*(number(cell, ".") for cell in cells[:width]), block])
    if not rows:
        return Table([])

    time, *others, blocks = np.array(rows).T
    rate, *errors = others[errors_of[1] :]
    table = Table([_qdp_time(text, time), RawColumn("rate", rate)])
    table.columns += [RawColumn("error", np.abs(errors).mean(axis=0))] if errors else []
    if set(blocks) <= set(modes):
        table.columns.append(
            RawColumn("instrument", np.array([modes[n][1] for n in blocks], object))
        )
        table.flags.append(Flag("limits", np.array([bool(modes[n][4]) for n in blocks])))
    else:
        table.columns.append(RawColumn("band", blocks))
    return table


def read(text: str) -> Table:
    """The table in any text that has no format of astropy's."""
    if _QDP.search(text[:50_000]):
        return _read_qdp(text)
    return read_text(_from_pycali(_from_packed(_from_latex(text))))
