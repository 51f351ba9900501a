"""PSS/E's free format: fields between commas or blanks, in either kind of quote, up to a slash."""

import re
from collections.abc import Iterator
from itertools import islice

NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
FORTRAN_DOUBLE = re.compile(r"[-+]?(\d+\.\d*|\.\d+)[dD][-+]?\d+")
LONGEST_QUOTED_NAME = 200
MOST_FIELDS = 2_000  # on a line; a user model's record may have hundreds
# A quote closes only before a separator, so that 'O'HARE' stays one name. Word processors curl them.
QUOTES = (("'", "'"), ('"', '"'), ("[‘’']", "[‘’']"), ('[“”"]', '[“”"]'))
QUOTED = "|".join(
    rf"{opening}.{{0,{LONGEST_QUOTED_NAME}}}?{closing}(?=[\s,/]|$)" for opening, closing in QUOTES
)
FIELD_TOKEN = re.compile(rf"({QUOTED})|[,/]|[^\s,/]+")
CLOSING = re.compile(r"""['’"”](?=[\s,/]|$)""")
REST_OF_A_NAME = re.compile(r"[^'\s][^']{0,20}'\s*,\s*[-\d]")  # after the slash in 'JONES'/B ',230.0

Token = tuple[str, int, bool]  # its text, where it ends, and whether it is in quotes


def split_fields(line: str) -> tuple[list[str], str | None]:
    """Returns a line's fields, and the text after its slash or None. An omitted field is ''."""
    fields: list[str] = []
    expecting = True
    if line.lstrip().startswith("@!"):
        return fields, None
    for text, end, quoted in _with_whole_names(line):
        if quoted:
            fields.append(text[1:-1].replace("''", "'").strip())
        elif text == "/":
            return fields, line[end:]
        elif text != ",":
            text = text.replace("−", "-")
            fields.append(text.upper().replace("D", "E") if FORTRAN_DOUBLE.fullmatch(text) else text)
        elif expecting:
            fields.append("")
        expecting = text == ","
    return fields, None


def _tokens(line: str, start: int = 0) -> Iterator[Token]:
    for match in islice(FIELD_TOKEN.finditer(line, start), 2 * MOST_FIELDS):
        yield match[0], match.end(), bool(match[1])
        if match[0] == "/":
            return


def _has_stray_quote(line: str, tokens: list[Token]) -> bool:
    for text, end, quoted in tokens:
        if not quoted and (text[0] in "'\"" or text[-1] in "'\"’"):
            return True
        if text == "/" and line[end - 2 : end] == "'/" and REST_OF_A_NAME.match(line, end):
            return True
    return False


def _with_whole_names(line: str) -> list[Token]:
    """Returns a line's tokens, with an apostrophe inside a quoted name kept in that name.

    In 'MONKS' GATE', closing the name at the apostrophe leaves a stray quote. So the name is extended by the
    least amount that leaves none.
    """
    tokens = list(_tokens(line))
    if not _has_stray_quote(line, tokens):
        return tokens
    extensions = sorted(
        (closing.end() - end, position, closing.end())
        for position, (_, end, quoted) in enumerate(tokens[:30])
        if quoted
        for closing in islice(CLOSING.finditer(line, end, end + LONGEST_QUOTED_NAME), 3)
    )
    for _, position, new_end in extensions:
        text, end, _ = tokens[position]
        mended = [*tokens[:position], (text + line[end:new_end], new_end, True), *_tokens(line, new_end)]
        if not _has_stray_quote(line, mended):
            return mended
    return tokens
