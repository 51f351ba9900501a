"""Reading a user's text file, whatever its encoding."""

import codecs
from pathlib import Path

from tmib_cont import limits
from tmib_cont.errors import InputError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Byte by byte, so that one stray byte does not spoil the rest of a UTF-8 file.
ESCAPED_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


def read_text(path: Path, largest: int | None = None) -> str:
    """The file's text with '\\n' line ends.

    Bytes that are not Unicode are read as Windows-1252. Numbers and keywords are ASCII in every
    common code page, so a wrong guess can only change how a name is spelt.
    """
    return read_text_and_guess(path, largest)[0]


def read_text_and_guess(path: Path, largest: int | None = None) -> tuple[str, bool]:
    """The text, and whether its code page was a guess."""
    largest = largest or limits.MAX_FILE_BYTES
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > largest
            data = b"" if too_large else file.read(largest + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if too_large or len(data) > largest:
        raise InputError(f"{path} is larger than the limit of {largest // 10**6} MB. Split it.")
    text, guessed = _decode(data)
    if "\0" in text or data.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is not a text file. Save it as text (a spreadsheet as CSV).")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a"), guessed


def _decode(data: bytes) -> tuple[str, bool]:
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace"), False
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return data.decode(encoding, errors="replace"), False
    try:
        return data.decode("utf-8"), False
    except UnicodeDecodeError:
        return data.decode("utf-8", errors="surrogateescape").translate(ESCAPED_BYTES), True
