"""Reads a user's file in any encoding, within a limit on its size."""

import codecs
import json
import re
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.formats.code_pages import SAVE_AS_UTF8, UNKNOWN_LETTER, decode_legacy

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
READ_BYTES = 1 << 20  # bytes
ZIP_MARK = b"PK\x03\x04"
STRING_OR_COMMENT = re.compile(r"""("(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')|#.*""")


def read_bytes(path: Path, largest: int | None = None) -> bytes:
    largest = largest or limits.MAX_FILE_BYTES
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > largest
            # One read of `largest` bytes would reserve that much. A pipe has no size to go by.
            blocks = islice(
                iter(partial(file.read, READ_BYTES), b""), 0 if too_large else largest // READ_BYTES + 1
            )
            data = b"".join(blocks)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if too_large or len(data) > largest:
        raise InputError(f"{path} is larger than the limit of {largest // 10**6} MB. Split it.")
    return data


def read_text(path: Path, largest: int | None = None) -> str:
    """Returns the file's text with '\\n' line ends. Letters of an unknown code page match UNKNOWN_LETTER."""
    return decode(path, read_bytes(path, largest))[0]


def decode(path: Path, data: bytes) -> tuple[str, str | None]:
    """Returns the text of a file's bytes, and its code page if that had to be guessed."""
    text, guess = _decode(data)
    if "\0" in text or data.startswith(ZIP_MARK):
        raise InputError(f"{path} is not a text file. Save it as text.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a"), guess


def _decode(data: bytes) -> tuple[str, str | None]:
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace"), None
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return data.decode(encoding, errors="replace"), None
    try:
        return data.decode("utf-8"), None
    except UnicodeDecodeError:
        return decode_legacy(data)


def refuse_unknown_letters(path: Path, text: str) -> None:
    """Raises InputError if TOML or JSON text has a letter of an unknown code page outside its comments."""
    if UNKNOWN_LETTER.search(text):
        code = STRING_OR_COMMENT.sub(lambda match: match[1] or "", text)
        if letter := UNKNOWN_LETTER.search(code):
            line = code.count("\n", 0, letter.start()) + 1
            raise InputError(f"{path}, line {line}: a name is in an unknown code page. {SAVE_AS_UTF8}")


def parse_json(path: Path, text: str) -> Any:
    try:
        return json.loads(text, strict=False)
    except (ValueError, RecursionError) as error:
        refuse_unknown_letters(path, text)  # the second byte of a Chinese character may be a backslash
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else f"{error!s:.100}"
        raise InputError(f"{path} is not valid JSON: {cause}. Save it again.") from None


def read_json(path: Path) -> tuple[Any, str | None]:
    """Returns a JSON file's document, and its code page if that had to be guessed."""
    text, guess = decode(path, read_bytes(path, limits.MAX_JSON_BYTES))
    return parse_json(path, text), guess
