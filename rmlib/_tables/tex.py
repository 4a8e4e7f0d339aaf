"""Any text as ASCII that pdfLaTeX prints, with no package."""

import re
import unicodedata

from .._problems import warn

_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[*`"},  # which would be options, or start a ligature
    **{sign: f"${sign}$" for sign in "<>|"},
    **dict(zip("‐–—‘’“”Å", ["-", "--", "---", "`", "'", "``", "''", r"\AA{}"], strict=True)),
    **dict(zip("−′″±×", ["$-$", "$'$", "$''$", r"$\pm$", r"$\times$"], strict=True)),
    **{letter: letter for letter in "ßøØłŁæÆœŒ°"},  # which pdfLaTeX reads as they are
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def _escaped(character: str) -> str:
    if character in _ESCAPES or character.isascii():
        return _ESCAPES.get(character, character)
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if greek:
        name = greek[2].replace("LAMDA", "LAMBDA")  # Unicode spells it without its b.
        return f"$\\{name.lower() if greek[1] == 'SMALL' else name.title()}$"
    plain = unicodedata.normalize("NFKD", character)
    level = re.match("<(sub|super)>", unicodedata.decomposition(character))
    if level:
        return rf"\text{level[1]}script{{{text(plain)}}}"
    if plain[1:] in _ACCENTS:
        return f"\\{_ACCENTS[plain[1]]}{{{text(plain[0])}}}"
    if plain != character:  # as the one character for a Roman numeral is
        return text(plain)
    warn(f"pdfLaTeX has no {character!r}, so the table has its code; give other names")
    return f"(U+{ord(character):04X})"


def text(words: str) -> str:
    """Words that LaTeX will print as they are."""
    characters = unicodedata.normalize("NFC", " ".join(words.split()))
    return "".join(map(_escaped, characters.replace("--", "-\0-"))).replace("\0", "{}")
