"""Decodes text that is not Unicode. A file does not name its code page, so it has to be guessed."""

import codecs
import locale
import re

# Bytes are translated one by one, so that one stray byte does not spoil the rest of a UTF-8 file.
WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
# A byte of an unknown code page becomes a private-use character, so it never shows as a wrong letter.
UNKNOWN = {0xDC00 + byte: chr(0xF700 + byte) for byte in range(128, 256)}
UNKNOWN_LETTER = re.compile("[\uf780-\uf7ff]")
UNKNOWN_APOSTROPHE = "\uf792"  # this byte is ’ in every single-byte Windows code page
# These letters have the same bytes in the Western, Central European and Turkish code pages.
COMMON_LETTERS = frozenset("ÁÂÄÇÉËÍÎÓÔÖÚÜßáâäçéëíîóôöúü")
PUNCTUATION = "‘’“”–—…°§±µ·×€©®«»´\xa0"
WORD = re.compile(r"[^\x00-@\[-`{-\x7f]{1,100}")
SAMPLED_CHARACTERS = 100_000  # from the first byte that is not Unicode
SAVE_AS_UTF8 = "Save the file in the UTF-8 encoding."


def decode_legacy(data: bytes) -> tuple[str, str | None]:
    """Returns the text, and the code page if it was a guess that may have changed a letter."""
    escaped = data.decode("utf-8", errors="surrogateescape")
    own = codecs.lookup(locale.getencoding()).name
    if own not in ("utf-8", "ascii", "cp1252", "iso8859-1"):
        try:
            return data.decode(own), own  # the file was probably saved on this computer
        except UnicodeDecodeError:
            pass
    stray = re.search("[\udc80-\udcff]", escaped)
    start = max(stray.start() - 100, 0) if stray else 0
    words = WORD.findall(escaped[start : start + SAMPLED_CHARACTERS].translate(WESTERN))
    if sum(_western_evidence(word) for word in words if not word.isascii()) < 0:
        return escaped.translate(UNKNOWN), None
    used = (letter for code, letter in WESTERN.items() if chr(code) in escaped)
    certain = all(letter in COMMON_LETTERS or letter in PUNCTUATION for letter in used)
    return escaped.translate(WESTERN), None if certain else "Windows-1252"


def _western_evidence(word: str) -> int:
    """Scores a word that was read as Windows-1252.

    The score is 1 for a Western word such as Süd, −1 for what another script turns into, and 0 for
    punctuation.
    """
    if re.search(r"[^\x00-\x7f]{3}", word.replace("\xa0", " ")):
        return -1
    letters = [each for each in word if each not in PUNCTUATION]
    accented = [each for each in letters if not each.isascii()]
    if not accented or word in ("à", "é", "è", "²", "³", "º", "ª", "£"):
        return 0
    latin = all("À" <= each <= "ž" for each in accented)
    return 1 if latin and len(accented) < len(letters) and not re.search("[a-zß-ÿ][À-Þ]", word) else -1


def with_escapes(text: str) -> str:
    r"""Returns the text with each byte of an unknown code page written as \xNN."""
    return UNKNOWN_LETTER.sub(lambda match: f"\\x{ord(match[0]) - 0xF700:02x}", text)
