"""Text for a stream that lacks Greek letters, such as a pipe on Windows."""

import sys
import unicodedata

from tmib_cont.common.errors import printable

SIGNS = {"−": "-", "–": "-", "≤": "<=", "≥": ">=", "≈": "~", "∞": "inf", "×": "x", "…": "...", "°": " deg"}


def for_standard_output(lines: list[str]) -> str:
    """Join the lines without control characters, and spell out what the stream cannot write."""
    text, encoding = "\n".join(map(printable, lines)), getattr(sys.stdout, "encoding", None) or "utf-8"
    lacking = (each for each in set(text) if not each.encode(encoding, errors="ignore"))
    return text.translate({ord(each): _spelt(each) for each in lacking})


def _spelt(character: str) -> str:
    """Return an ASCII spelling of the character, such as 'tau' for τ."""
    name = unicodedata.name(character, "")
    if unicodedata.combining(character):
        return ""
    if name.startswith("GREEK") and name.split()[-2] == "LETTER":
        letter = name.split()[-1].replace("LAMDA", "LAMBDA")
        return letter.capitalize() if character.isupper() else letter.lower()
    return SIGNS.get(character) or character.encode("ascii", errors="backslashreplace").decode()
