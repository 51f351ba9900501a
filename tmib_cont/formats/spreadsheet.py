"""Reading a user's CSV table, as spreadsheets in any language save it.

The header is the first line that names the required columns, and it decides the separator.
Whatever could be read in two ways is refused, with its line.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from tmib_cont import limits
from tmib_cont.errors import InputError
from tmib_cont.formats.text import read_text_and_guess
from tmib_cont.numerics import Array

SEPARATORS = ",;\t|"
HEADER_WITHIN = 100  # lines from the top
BLOCK_ROWS = 10_000  # rows held as Python strings at once
TEXT = np.dtypes.StringDType()
MINUS_SIGNS = "−‐‑‒–"
# Only the units that the readers expect: a column in MW or % must not pass for per unit.
UNIT = re.compile(r"[(\[]\s*(p\.?\s?u\.?|s|sec|mva|hz)\s*[)\]]\s*$")
NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}")  # what other scripts look like when read as Windows-1252
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'’\s]\d{3})+([.,]\d*)?")


@dataclass(frozen=True)
class Column:
    """A column to look for. Letter case, spaces and punctuation in its heading do not matter."""

    name: str
    kind: type = float  # float, int or str
    required: bool = True  # an optional column may be absent, or have empty cells
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """The columns found. Numbers of either kind are floats, NaN where empty; text is objects of str."""

    path: Path
    columns: dict[str, Array]
    lines: Array  # of each row in the file, from 1
    ignored: tuple[str, ...]  # the other headings

    def error(self, row: int, message: str) -> InputError:
        return _error(self.path, self.lines[row], message)


def read_table(path: Path, columns: Sequence[Column]) -> Table:
    text, guessed = read_text_and_guess(path)
    header_line, separator, header = _find_header(path, text, columns)
    places = _match(header, columns)
    for name, found in places.items():
        if len(found) > 1:
            raise _error(path, header_line, f"the column {name} appears {len(found)} times. Keep one.")

    rows = _rows(path, text, header_line, separator, header)
    blocks, lines = [], []
    while block := list(islice(rows, BLOCK_ROWS)):
        lines += [line for line, _ in block]
        if len(lines) > limits.MAX_ROWS:
            raise InputError(f"{path} has more rows than the limit of {limits.MAX_ROWS:,}. Split it.")
        blocks.append([np.array([row[k] for _, row in block], dtype=TEXT) for (k,) in places.values()])
    if not blocks:
        raise _error(path, header_line, "there is no row below this header. Add at least one.")

    cells = {name: np.strings.strip(np.concatenate([b[k] for b in blocks])) for k, name in enumerate(places)}
    ignored = tuple(
        name.strip() for k, name in enumerate(header) if [k] not in places.values() and _key(name)
    )
    table = Table(path, {}, np.array(lines), ignored)
    present = [column for column in columns if column.name in cells]
    numeric = {column.name: cells[column.name] for column in present if column.kind is not str}
    mark = _decimal_mark(table, numeric, separator)
    for column in present:
        own = cells[column.name]
        if column.required and (own == "").any():
            raise table.error(int((own == "").argmax()), f"{column.name} is empty. Fill it in.")
        if column.kind is str:
            table.columns[column.name] = _texts(table, column, own, guessed)
        else:
            table.columns[column.name] = _numbers(table, column, own, mark)
    return table


def _error(path: Path, line: int, message: str) -> InputError:
    return InputError(f"{path}, line {line}: {message}")


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _key(heading: str) -> str:
    """A double prime is kept, so that x''d is not taken for x'd."""
    marked = re.sub(r"''|’’|′′|[″\"”]", "pp", heading.lower())
    return re.sub(r"[^\w%]|_", "", UNIT.sub("", marked))


def _match(header: Sequence[str], columns: Sequence[Column]) -> dict[str, list[int]]:
    names = {_key(spelling): column.name for column in columns for spelling in (column.name, *column.aliases)}
    places: dict[str, list[int]] = {}
    for position, key in enumerate(map(_key, header)):
        if key in names:
            places.setdefault(names[key], []).append(position)
    return places


def _find_header(path: Path, text: str, columns: Sequence[Column]) -> tuple[int, str, list[str]]:
    """The line that names the most columns, with its separator and its cells."""
    required = [column.name for column in columns if column.required]
    top = [line[: csv.field_size_limit()] for line in islice(_lines(text), HEADER_WITHIN)]
    declared = re.match(r'"?sep=(.)', text[:6], re.IGNORECASE)
    best: tuple[int, str, list[str]] = (0, "", [])
    found: dict[str, list[int]] = {}
    for number, line in enumerate(top, 1):
        for separator in SEPARATORS + (declared[1].strip(' "') if declared else ""):
            header = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if len(places := _match(header, columns)) > len(found):
                best, found = (number, separator, header), places
    missing = ", ".join(name for name in required if name not in found)
    remedy = f"Head the columns {', '.join(required)}, with commas, semicolons or tabs between."
    if not found:
        raise InputError(f"{path} has no header row. {remedy}")
    if missing:
        raise _error(path, best[0], f"the header lacks {missing}. {remedy}")
    return best


def _rows(
    path: Path, text: str, header_line: int, separator: str, header: Sequence[str]
) -> Iterator[tuple[int, list[str]]]:
    """The rows below the header that are not blank, each with its line."""
    width = max(position for position, name in enumerate(header, 1) if name.strip())
    # The added empty line comes back as an empty row, unless an open quote has swallowed it.
    lines = chain(islice(_lines(text), header_line, None), ["\n"])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line, next_line, first_length, row = header_line, header_line + 1, 0, []
    try:
        for row in reader:
            line, next_line = next_line, header_line + reader.line_num + 1
            if not any(map(str.strip, row)):
                continue
            first_length = first_length or len(row)
            padded = len(row) in (len(header), first_length) and not any(map(str.strip, row[width:]))
            if len(row) < width or (len(row) > width and not padded):
                cause = "a cell is missing or a quote is open"
                if len(row) > width:
                    cause = f"a cell has no heading, or holds {separator!r} outside quotes"
                message = (
                    f"the header has {width} cells and this row {len(row)}, so {cause}. Correct the row."
                )
                raise _error(path, line, message)
            yield line, row
    except csv.Error:
        line, row = next_line, [""]
    if row:
        raise _error(path, line, "a quotation mark is never closed. Close it, or remove it.")


def _decimal_mark(table: Table, numeric: dict[str, Array], separator: str) -> str:
    """The one decimal mark of the whole table."""
    used = {}
    for mark in ".,":
        holders = {name: np.flatnonzero(np.strings.find(own, mark) >= 0) for name, own in numeric.items()}
        marked = ((int(row), name, numeric[name][row]) for name, rows in holders.items() for row in rows)
        if first := next(marked, None):
            plain = next((each for each in chain([first], marked) if not GROUPED.fullmatch(each[2])), None)
            used[mark] = (plain is not None, plain or first)
    usual = {",": ".", ";": ","}.get(separator, ".")
    for mark, (certain, (row, name, cell)) in used.items():
        other = used.get("," if mark == "." else ".")
        if not certain and (mark != usual or (other and other[0])):
            message = f"{name} is {cell!r:.40}, which may hold a thousands separator."
            raise table.error(row, f"{message} Write numbers without one, or show more decimals.")
    if len(used) == 2:
        row, name, cell = used["," if usual == "." else "."][1]
        message = f"{name} is {cell!r:.40}, but the table mixes decimal points and commas. Use one of them."
        raise table.error(row, message)
    return next(iter(used), ".")


def _numbers(table: Table, column: Column, cells: Array, mark: str) -> Array:
    plain = np.strings.replace(cells, mark, ".") if mark != "." else cells
    try:
        values = plain.astype(float)
    except ValueError:
        values = np.fromiter(map(_number_or_nan, plain), dtype=float, count=len(plain))
    good = np.isfinite(values) & (np.strings.find(cells, "_") < 0)
    if column.kind is int:
        good &= (values == np.round(values)) & (np.abs(values) < 1e9)
    if (bad := ~good & (cells != "")).any():
        row = int(bad.argmax())
        wanted = "a whole number" if column.kind is int else "a finite number"
        if GROUPED.fullmatch(cells[row]) and np.isnan(values[row]):
            wanted += " with no thousands separator"
        raise table.error(row, f"{column.name} is {cells[row]!r:.40}. Give {wanted}.")
    return values


def _number_or_nan(cell: str) -> float:
    try:
        return float(cell if cell.isascii() else re.sub(f"[{MINUS_SIGNS}]", "-", cell))
    except ValueError:
        return np.nan


def _texts(table: Table, column: Column, cells: Array, guessed: bool) -> Array:
    """Without the ="..." that keeps a spreadsheet from taking text for a number or a date."""
    texts = [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in cells.tolist()]
    for row, cell in enumerate(texts if guessed else ()):
        if NOT_WESTERN.search(cell):
            raise table.error(row, f"{column.name} is in an unknown code page. Save the file as CSV UTF-8.")
    return np.array(texts, dtype=object)


def as_identifier(cell: str) -> str:
    """A machine's id or a circuit's name, which a column of numbers may have turned from 1 into 1.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", cell)
