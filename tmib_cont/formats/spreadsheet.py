"""Reading a user's table: CSV as spreadsheets in any language save it, an .xlsx file or a DataFrame.

The header is the first line that names the required columns, and it decides the separator.
Whatever could be read in two ways is refused, with its line.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.formats.code_pages import SAVE_AS_UTF8, UNKNOWN_LETTER, with_escapes
from tmib_cont.formats.table_cells import MINUS_SIGNS as MINUS_SIGNS
from tmib_cont.formats.table_cells import CellError, decimal_mark, to_numbers
from tmib_cont.formats.table_headers import Column as Column
from tmib_cont.formats.table_headers import (
    best_header,
    column_places,
    find_header,
    heading_key,
    holds_units,
    line_error,
    lines_of,
)
from tmib_cont.formats.text import ZIP_MARK, decode, read_bytes
from tmib_cont.formats.workbook import csv_text, read_sheets
from tmib_cont.numerics.batches import Array

if TYPE_CHECKING:
    from pandas import DataFrame

BLOCK_ROWS = 10_000  # rows held as Python strings at once
TEXT_DTYPE = np.dtypes.StringDType()
OLD_WORKBOOK_MARK = b"\xd0\xcf\x11\xe0"
# What a spreadsheet would run as a formula is written behind an apostrophe.
GUARDED = re.compile(r"'+\s*[=+\-@\t\r](?!\d*\.?\d*\Z)")

TOTALS = ("total", "totals", "grand total", "sum")


@dataclass(frozen=True)
class Table:
    """The wanted columns that a table has.

    All numbers are floats, with NaN for an empty cell. Text is held in arrays of str objects.
    """

    path: Path | str  # names the table in messages, with its worksheet if it has one
    columns: dict[str, Array]
    lines: Array  # each row's line in the file, counted from 1
    ignored: tuple[str, ...]  # the headings of the columns that were not wanted

    def refuse_totals(self, label: str) -> None:
        """Raises InputError if the text column `label` says that the last row holds totals."""
        if label in self.columns and self.columns[label][-1].lower().rstrip(":") in TOTALS:
            raise self.error(-1, f"the last row seems to hold totals. Remove it, or give it another {label}.")

    def error(self, row: int, message: str) -> InputError:
        return line_error(self.path, self.lines[row], message)


def read_table(source: "Path | DataFrame", columns: Sequence[Column]) -> Table:
    """Reads the wanted `columns` of a table, and raises InputError for the first cell that is wrong."""
    path, text = _as_csv(source, columns)
    header_line, separator, header = find_header(path, text, columns)
    places = column_places(header, columns)
    for name, found in places.items():
        if len(found) > 1:
            raise line_error(path, header_line, f"the column {name} appears {len(found)} times. Keep one.")

    rows = _rows(path, text, header_line, separator, header)
    present = [column for column in columns if column.name in places]
    if first := next(rows, None):
        top = {column: first[1][places[column.name][0]].strip() for column in present}
        rows = rows if holds_units(path, first[0], top) else chain([first], rows)
    blocks, lines = [], []
    while block := list(islice(rows, BLOCK_ROWS)):
        lines += [line for line, _ in block]
        if len(lines) > limits.MAX_ROWS:
            raise InputError(f"{path} has more rows than the limit of {limits.MAX_ROWS:,}. Split it.")
        blocks.append([np.array([row[k] for _, row in block], dtype=TEXT_DTYPE) for (k,) in places.values()])
    if not blocks:
        raise line_error(path, header_line, "there is no row below this header. Add at least one.")

    cells = {name: np.strings.strip(np.concatenate([b[k] for b in blocks])) for k, name in enumerate(places)}
    ignored = tuple(
        name.strip() for k, name in enumerate(header) if [k] not in places.values() and heading_key(name)
    )
    table = Table(path, {}, np.array(lines), ignored)
    try:
        mark = decimal_mark(
            {each.name: cells[each.name] for each in present if each.kind is not str}, separator
        )
        for column in present:
            own = cells[column.name]
            if column.required and (own == "").any():
                raise CellError(int((own == "").argmax()), f"{column.name} is empty. Fill it in.")
            table.columns[column.name] = (
                _texts(column, own)
                if column.kind is str
                else to_numbers(column.name, own, mark, column.kind is int, column.infinite)
            )
    except CellError as error:
        raise table.error(*error.args) from None
    return table


def _as_csv(source: "Path | DataFrame", columns: Sequence[Column]) -> tuple[Path | str, str]:
    """Returns the table's name for messages, and its text as CSV.

    From a workbook, the sheet that has the most of the wanted columns is taken.
    """
    if not isinstance(source, Path):
        named = [name for name in source.index.names if name is not None and name not in source.columns]
        frame = (source.reset_index(named) if named else source).head(limits.MAX_ROWS + 1).astype(object)
        return "The DataFrame", csv_text([list(frame.columns), *frame.where(frame.notna(), None).to_numpy()])
    data = read_bytes(source)
    if data.startswith(OLD_WORKBOOK_MARK):
        raise InputError(f"{source} is an .xls workbook, or has a password. Save it as plain .xlsx or CSV.")
    if not data.startswith(ZIP_MARK):
        return source, decode(source, data)[0]
    sheets = read_sheets(source, data) or {"": ""}
    required = {column.name for column in columns if column.required}
    found = {name: best_header(text, columns)[1] for name, text in sheets.items()}
    fit = {name: (required <= set(places), len(places)) for name, places in found.items()}
    best, *rivals = (name for name in fit if fit[name] == max(fit.values()))
    if rivals and fit[best][0]:
        raise InputError(
            f"{source}: the sheets {best!r} and {rivals[0]!r} both hold such a table. Hide or remove one."
        )
    return (f"{source}, sheet {best!r}" if len(sheets) > 1 else source), sheets[best]


def _rows(
    path: Path | str, text: str, header_line: int, separator: str, header: Sequence[str]
) -> Iterator[tuple[int, list[str]]]:
    """Yields the line number and the cells of each row below the header that is not blank."""
    width = max(position for position, name in enumerate(header, 1) if name.strip())
    # The added empty line comes back as an empty row, unless an open quote has swallowed it.
    lines = chain(islice(lines_of(text), header_line, None), ["\n"])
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
                raise line_error(path, line, message)
            yield line, row
    except csv.Error:
        line, row = next_line, [""]
    if row:
        raise line_error(path, line, "a quotation mark is never closed. Close it, or remove it.")


def _texts(column: Column, cells: Array) -> Array:
    """Returns the cells without the ="..." or the apostrophe by which a spreadsheet keeps them as text."""
    texts = [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in cells.tolist()]
    for row, cell in enumerate(texts):
        if not cell.isascii() and UNKNOWN_LETTER.search(cell):
            if not column.any_code_page:
                raise CellError(row, f"{column.name} is in an unknown code page. {SAVE_AS_UTF8}")
            texts[row] = with_escapes(cell)
        elif cell.startswith("'") and GUARDED.match(cell):
            texts[row] = cell[1:]
    return np.array(texts, dtype=object)


def as_identifier(cell: str) -> str:
    """Returns a machine's id or a circuit's name. A spreadsheet may have turned the id 1 into 1.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", cell)
