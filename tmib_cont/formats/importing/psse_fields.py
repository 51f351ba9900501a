"""PSS/E's free format: fields between commas or blanks, in either kind of quote, up to a slash."""

import re

NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
FORTRAN_DOUBLE = re.compile(r"[-+]?\d*\.\d*[dD][-+]?\d+")
# A quote closes only before a separator, so that 'O'HARE' stays one name.
TOKEN = re.compile(r"""'(.{0,200}?)'(?=[\s,/]|$)|"(.{0,200}?)"(?=[\s,/]|$)|([,/]|[^\s,/]+)""")
TYPOGRAPHIC = str.maketrans("‘’“”−", "''\"\"-")


def split_fields(line: str) -> tuple[list[str], str | None]:
    """The fields of a line, '' where one is omitted, and what follows its slash if it has one."""
    fields: list[str] = []
    expecting = True
    if line.lstrip().startswith("@!"):
        return fields, None
    for match in TOKEN.finditer(line if line.isascii() else line.translate(TYPOGRAPHIC)):
        bare = match[3]
        if bare == "/":
            return fields, line[match.end() :]
        if bare is None:
            fields.append((match[1] or match[2] or "").strip())
        elif bare != ",":
            fields.append(bare.upper().replace("D", "E") if FORTRAN_DOUBLE.fullmatch(bare) else bare)
        elif expecting:
            fields.append("")
        expecting = bare == ","
    return fields, None
