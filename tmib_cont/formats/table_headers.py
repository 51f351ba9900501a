"""Finding a table's header, the wanted columns in it, and a row of units below it."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from tmib_cont.common.errors import InputError
from tmib_cont.formats.code_pages import UNKNOWN_APOSTROPHE, UNKNOWN_LETTER

CELL_SEPARATORS = ",;\t|"
HEADER_WITHIN = 100  # lines from the top
# Only these units are accepted, so that a column in MW or % is never taken for per unit.
EXPECTED_UNITS = (
    r"p\.?\s?u\.?|per.unit|s|secs?\.?|seconds?|mva|hz|m(?:w.?s(?:ec)?|j)\s?/\s?mva|p\.?u\.?.s[²2]/rad"
)
UNIT_IN_HEADING = re.compile(rf"[(\[]\s*({EXPECTED_UNITS})\s*[)\]]\s*$")
UNIT_CELL = re.compile(
    rf"[(\[]?\s*({EXPECTED_UNITS}|[-–—#]*|no\.?|nr\.?|number|n/a|units?:?|text|id)\s*[)\]]?", re.I
)

Header = tuple[int, str, list[str]]  # its line, its separator and its cells


class HeaderError(InputError):
    """The table lacks some of the required columns."""

    lacking = 1.0  # the share of the required columns that is missing


@dataclass(frozen=True)
class Column:
    """A column to look for. Letter case, spaces and punctuation in its heading do not matter."""

    name: str
    kind: type = float  # float, int or str
    required: bool = True  # an optional column may be absent, or have empty cells
    aliases: tuple[str, ...] = ()
    any_code_page: bool = False  # whether letters of an unknown code page may stay, as escapes
    infinite: bool = False  # whether inf is allowed


def holds_units(path: Path | str, line: int, cells: dict[Column, str]) -> bool:
    """Says whether the row below the header gives units. An unexpected unit raises InputError."""
    numeric = {column: cell for column, cell in cells.items() if column.kind is not str}
    if any(re.search(r"^[^a-z]*\d", cell, re.I) for cell in cells.values()):
        return False
    odd = [column for column, cell in numeric.items() if not UNIT_CELL.fullmatch(cell)]
    if odd and len(odd) < len(numeric):
        unit = f"{odd[0].name} is in {numeric[odd[0]]!r:.40}"
        raise line_error(
            path, line, f"{unit}. Give per unit, seconds, MVA or Hz, and say so or leave the unit out."
        )
    return not odd


def line_error(path: Path | str, line: int, message: str) -> InputError:
    return InputError(f"{path}, line {line}: {message}")


def lines_of(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def heading_key(heading: str) -> str:
    """Returns a heading without its case, punctuation and unit. A double prime stays, so x''d is not x'd."""
    heading = UNKNOWN_LETTER.sub("u", heading.replace(UNKNOWN_APOSTROPHE, "’"))
    marked = re.sub(r"''|’’|′′|[″\"”]", "pp", heading.lower())
    return re.sub(r"[^\w%]|_", "", UNIT_IN_HEADING.sub("", marked))


def column_places(header: Sequence[str], columns: Sequence[Column]) -> dict[str, list[int]]:
    """Returns the positions at which the header names each wanted column."""
    names = {
        heading_key(spelling): column.name
        for column in columns
        for spelling in (column.name, *column.aliases)
    }
    places: dict[str, list[int]] = {}
    for position, key in enumerate(map(heading_key, header)):
        if key in names:
            places.setdefault(names[key], []).append(position)
    return places


def best_header(text: str, columns: Sequence[Column]) -> tuple[Header, dict[str, list[int]]]:
    """Returns the line that names the most of the wanted columns, and the positions of those columns."""
    top = [line[: csv.field_size_limit()] for line in islice(lines_of(text), HEADER_WITHIN)]
    declared = re.match(r'"?sep=(.)', text[:6], re.IGNORECASE)
    best: Header = (0, "", [])
    found: dict[str, list[int]] = {}
    for number, line in enumerate(top, 1):
        for separator in CELL_SEPARATORS + (declared[1].strip(' "') if declared else ""):
            header = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if len(places := column_places(header, columns)) > len(found):
                best, found = (number, separator, header), places
    return best, found


def find_header(path: Path | str, text: str, columns: Sequence[Column]) -> Header:
    """Returns the table's header, or raises HeaderError if a required column is missing."""
    best, found = best_header(text, columns)
    required = [column.name for column in columns if column.required]
    missing = [name for name in required if name not in found]
    remedy = f"Head the columns {', '.join(required)}, with commas, semicolons or tabs between."
    if not found:
        raise HeaderError(f"{path} has no header row. {remedy}")
    if missing:
        error = HeaderError(f"{path}, line {best[0]}: the header lacks {', '.join(missing)}. {remedy}")
        error.lacking = len(missing) / len(required)
        raise error
    return best
