"""LaTeX's tabular and AASTeX's deluxetable, whose cells may hold a value and its error."""

import re

from ..._curves import units
from ..._problems import InputError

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
    if bare != cell and bare and (re.fullmatch(r"[-+±<>\d.e ]+", bare) or units.is_unit(bare)):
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
