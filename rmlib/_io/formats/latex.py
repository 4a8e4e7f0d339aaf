"""LaTeX's tabular and AASTeX's deluxetable, whose cells may hold a value and its error."""

import re

_REWRITES = (
    (r"(?<!\\)%.*|\\(table)?(caption|notemark|notetext|comments|label)\b.*?(?=&|\\\\|$)", ""),
    (r"\\(begin|end)\{.*|\\(hline|[a-z]+rule|startdata|enddata|centering|tablehead)", ""),
    (r"\\pm|\\\(\\pm\\\)", "±"),
    (r"\\(nodata|[lc]?dots)", "nan"),
    (r"\s*\$?\\times\s*10\^\{?([-+]?\d+)\}?", r"e\1"),
    (r"&\s*\n", "& "),
    (r"\\\\", "\n"),
    (r"\\[A-Za-z]+|\\[,;! ]|[${}~\\]", ""),
    (r"[ \t]*&[ \t]*", "\t"),
)


def plain(text: str) -> str:
    """The text with tabs between its cells, if it is such a table."""
    if not re.search(r"&.*\\\\\s*$", text[:100_000], re.MULTILINE):
        return text
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
    return text
