"""MATLAB text as tokens. A matrix of plain numbers is one token, since a case is little else."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tmib_cont.common import limits

BLOCK_MARK = re.compile(r"[ \t]*[%#]([{}])[ \t]*")
TOKEN = re.compile(
    r"(?P<space>[ \t\f]+|\.\.\.[^\n]*\n?|[%#][^\n]*)"
    r"|(?P<number>(?:\d+(?:\.(?![*/^'\\]|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?\w*)"
    r"|(?P<name>[A-Za-z_]\w*)"
    r"|(?P<symbol>[=~!<>+\-*/]=|&&|\|\||\.[*/^']|[\s\S])",
    re.ASCII,
)
STRINGS = {"'": re.compile(r"'((?:[^'\n]|'')*+)'"), '"': re.compile(r'"((?:[^"\n]|"")*+)"')}
PLAIN_MATRIX = re.compile(
    r"\[((?:\.\.\.[^\n]*+\n|[-+\deE\s,;]++|\.|[Ii]nf|NaN|nan|[%#][^\n]*+)*+)\]", re.ASCII
)
END = "end of file"


class CodeError(Exception):
    """Code that is wrong, or not understood. `line` is 0 until the statement is known."""

    def __init__(self, reason: str, line: int = 0) -> None:
        super().__init__(reason)
        self.reason, self.line = reason, line


class LimitError(Exception):
    """The code has passed a limit on its size or work. Unlike a CodeError, this is raised at once."""


class Token(NamedTuple):
    kind: str  # "value", "name", END, or the symbol itself
    value: Any  # a name; or a matrix, a text or a CodeError
    line: int
    spaced: bool  # whether a blank comes before it


def tokenise(text: str) -> list[Token]:
    text = "\n".join(_without_blocks(text)).replace("−", "-").replace("\xa0", " ")
    tokens: list[Token] = []
    position, line, spaced = 0, 1, False
    while position < len(text):
        follows_value = tokens and not spaced and tokens[-1].kind in ("value", "name", ")", "]", "}", "'")
        first = text[position]
        value: Any = None
        if first in STRINGS and not follows_value and (match := STRINGS[first].match(text, position)):
            kind, value = "value", match[1].replace(first * 2, first)
        elif (match := PLAIN_MATRIX.match(text, position)) and (value := _matrix(match[1], line)) is not None:
            kind = "value"
        else:
            match = TOKEN.match(text, position)
            assert match and match.lastgroup
            kind, value = match[0] if match.lastgroup == "symbol" else match.lastgroup, match[0]
            if kind == "number":
                kind, value = "value", _number(value, line)
        if kind != "space":
            tokens.append(Token(kind, value, line, spaced))
        if len(tokens) > limits.MAX_CODE_TOKENS:
            raise LimitError(f"the code is longer than the limit of {limits.MAX_CODE_TOKENS:,} words")
        position, line, spaced = match.end(), line + match[0].count("\n"), kind == "space"
    return [*tokens, Token(END, END, line, True)]


def _without_blocks(text: str) -> Iterator[str]:
    """Yields each line. A line between %{ and %} is replaced by an empty comment."""
    if text.count("\n") > limits.MAX_ROWS:
        raise LimitError(f"the file has more lines than the limit of {limits.MAX_ROWS:,}")
    depth = 0
    for line in text.split("\n"):
        if mark := BLOCK_MARK.fullmatch(line):
            depth = depth + 1 if mark[1] == "{" else max(depth - 1, 0)
        yield "%" if depth or mark else line


def _number(word: str, line: int) -> Any:
    try:
        return np.array([[float(word.lower().replace("d", "e").replace("_", "?"))]])
    except ValueError:
        return CodeError(f"{word:.40} is not a number", line)


def _matrix(body: str, line: int) -> Any:
    """Returns the matrix of plain numbers that `body` holds, or None if it holds arithmetic too."""
    rows: list[list[float]] = []
    carried, entries = "", 0
    for offset, text in enumerate(body.split("\n")):
        text, continued, _ = re.sub(r"[%#].*", "", text).partition("...")
        carried += f" {text}"
        if continued:
            continue
        for part in carried.replace(",", " ").split(";"):
            words = part.split(maxsplit=limits.MAX_MATRIX_ENTRIES)
            entries += len(words)
            check_size(entries)
            try:
                rows += [list(map(float, words))] if words else []
            except ValueError:
                return None
            if words and len(words) != len(rows[0]):
                return ragged(len(words), len(rows[0]), line + offset)
        carried = ""
    return np.array(rows) if rows else np.zeros((0, 0))


def ragged(length: int, first: int, line: int) -> CodeError:
    return CodeError(f"the row has {length} numbers and the first has {first}", line)


def check_size(entries: float) -> None:
    if not entries <= limits.MAX_MATRIX_ENTRIES:
        raise LimitError(f"a matrix is larger than the limit of {limits.MAX_MATRIX_ENTRIES:,} entries")
