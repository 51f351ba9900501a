"""Several machines in one cell of a table: their names with spaces between, as in `2 3:G1 "3:unit b"`."""

import re
from collections.abc import Iterable

NAME = re.compile(r'"((?:[^"]|"")*)"|(\S+)')


def listed(names: Iterable[str]) -> str:
    return " ".join('"' + name.replace('"', '""') + '"' if re.search(r"\s", name) else name for name in names)


def names_in(text: str) -> list[str]:
    return [plain or quoted.replace('""', '"') for quoted, plain in NAME.findall(text)]
