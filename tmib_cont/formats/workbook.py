"""The worksheets of an .xlsx file, each as CSV text whose lines are its rows."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError

MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")
NOT_CALCULATED = "a formula with no stored value"  # a library wrote it, and no spreadsheet has opened it


def read_sheets(path: Path, data: bytes) -> dict[str, str]:
    """Returns each visible sheet as CSV text, by its name. A formula gives its stored value."""
    from openpyxl.reader.excel import ExcelReader

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:  # zipfile unpacks no more than the declared sizes
            unpacked = sum(each.file_size for each in archive.infolist())
        if unpacked > limits.MAX_UNPACKED_BYTES:
            limit = limits.MAX_UNPACKED_BYTES // 10**6
            raise InputError(f"{path} unpacks to more than the limit of {limit} MB. Save one sheet as CSV.")
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns about styles and extensions
            values, formulas = (
                ExcelReader(io.BytesIO(data), read_only=True, data_only=stored, keep_links=False)
                for stored in (True, False)
            )
            values.read()
            formulas.read()
            parts = {sheet.name: link.target for sheet, link in values.parser.find_sheets()}
            sheets, room = {}, limits.MAX_MATRIX_ENTRIES
            for sheet in (each for each in values.wb.worksheets if each.sheet_state == "visible"):
                xml = values.archive.read(parts[sheet.title])
                rows = _rows(path, sheet, formulas.wb[sheet.title], xml, room)
                room -= _size(len(rows), max(map(len, rows), default=0))
                sheets[sheet.title] = csv_text(rows)
            return sheets
    except InputError:
        raise
    except Exception:  # a damaged workbook fails in many ways
        raise InputError(
            f"{path} is not a text file or an .xlsx workbook. Save it as .xlsx or CSV."
        ) from None


def _size(rows: int, width: int) -> int:
    return rows * max(width, 1)


def _rows(path: Path, sheet: Any, formulas: Any, xml: bytes, room: int) -> list[list[Any]]:
    """Returns a sheet's values row by row, and refuses more than `room` cells.

    `xml` is the sheet as it is stored. It is needed because a read-only sheet does not list its merged cells.
    """
    sheet.reset_dimensions()  # many programs write wrong dimensions
    rows: list[list[Any]] = []
    width = 0
    for cells in sheet.iter_rows():
        # The stored value of a formula that gives "" is also None, but it has a type.
        rows.append(["" if cell.value is None and cell.data_type == "str" else cell.value for cell in cells])
        width = max(width, len(cells))
        if _size(len(rows), width) > room:
            limit = f"{limits.MAX_MATRIX_ENTRIES:,} cells"
            raise InputError(f"{path} spans more than the limit of {limit}. Save the table alone.")
    if re.search(rb"[<:]f[ >]", xml):
        formulas.reset_dimensions()
        for row, written in zip(rows, formulas.iter_rows(values_only=True), strict=True):
            row[:] = [NOT_CALCULATED if a is None and b else a for a, b in zip(row, written, strict=True)]
    _fill_merged(rows, xml, room)
    return rows


def _fill_merged(rows: list[list[Any]], xml: bytes, room: int) -> None:
    """Copies the number in a cell that is merged downwards into each of the rows that it spans."""
    from openpyxl.utils import column_index_from_string

    for letters, top, bottom in MERGED.findall(xml):
        column, span = column_index_from_string(letters.decode()) - 1, rows[int(top) - 1 : int(bottom)]
        room -= len(span)
        if room < 0:
            raise ValueError("the merged ranges overlap")
        if span and column < len(span[0]) and isinstance(span[0][column], int | float):
            for row in span[1:]:
                row += [None] * (column + 1 - len(row))
                row[column] = span[0][column]


def csv_text(rows: Sequence[Sequence[Any]]) -> str:
    width = max(map(len, rows), default=0)
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    for row in rows:
        writer.writerow([*_cells(row), *[""] * (width - len(row))])
        if out.tell() > limits.MAX_FILE_BYTES:  # a workbook stores a repeated text once
            raise InputError(f"The table is larger than the limit of {limits.MAX_FILE_BYTES // 10**6} MB.")
    return out.getvalue()


def _cells(row: Iterable[Any]) -> Iterable[str]:
    for cell in row:
        text = "" if cell is None else f"{cell:%Y-%m-%d}" if isinstance(cell, date) else str(cell)
        yield re.sub(r"[\r\n\0]", " ", text) if isinstance(cell, str) else text
