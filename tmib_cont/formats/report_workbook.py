"""A study as an .xlsx workbook: the summary and the warnings, and then a sheet for each table."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from tmib_cont.common.errors import InputError
from tmib_cont.common.version import __version__
from tmib_cont.formats.output import write_file
from tmib_cont.formats.table_text import FORMULA
from tmib_cont.studies.study import Study

SUMMARY_SHEET = "summary"
MOST_SHEET_ROWS, MOST_SHEET_COLUMNS = 1_048_575, 16_384  # Excel's own limits, less the header
MOST_WORKBOOK_CELLS = 5_000_000  # about a minute of writing
LONGEST_SHEET_NAME = 31
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
SUMMARY_WIDTHS, NARROWEST_COLUMN, WIDEST_COLUMN = (10, 120), 10, 40  # characters
HEADING_FONT, WRAPPED = Font(bold=True), Alignment(wrap_text=True, vertical="top")


def write_workbook(study: Study, path: Path) -> None:
    """Write the study to `path`. Raise InputError if its tables are too large for a workbook."""
    _check_size(study, path)

    def write(draft: Path) -> None:
        book = Workbook(write_only=True)
        _summary(book.create_sheet(SUMMARY_SHEET), study)
        for name, table in study.tables.items():
            _table(book.create_sheet(name.replace("/", " ")[:LONGEST_SHEET_NAME]), table)
        book.save(draft)

    write_file(path, write)


def _check_size(study: Study, path: Path) -> None:
    cells = sum(table.size for table in study.tables.values())
    rows, columns = map(max, zip(*(table.shape for table in study.tables.values()), strict=True))
    for count, limit, things in (
        (cells, MOST_WORKBOOK_CELLS, "cells"),
        (rows, MOST_SHEET_ROWS, "rows in a table"),
        (columns, MOST_SHEET_COLUMNS, "columns in a table"),
    ):
        if count > limit:
            raise InputError(
                f"Cannot write {path}: the study has {count:,} {things}, and a workbook's limit is "
                f"{limit:,}. Save it in a directory, as CSV files."
            )


def _text(sheet: Any, text: str, **style: Any) -> Any:
    """Return a cell that holds text, even if the text looks like a formula, an error or a date."""
    cell = WriteOnlyCell(sheet, NOT_IN_XML.sub("\ufffd", text))
    cell.data_type, cell.number_format = "s", "@"
    if re.match(FORMULA, text):  # so that it also stays text when someone edits the cell
        cell.quotePrefix = True
    for name, value in style.items():
        setattr(cell, name, value)
    return cell


def _summary(sheet: Any, study: Study) -> None:
    for letter, width in zip("AB", SUMMARY_WIDTHS, strict=True):
        sheet.column_dimensions[letter].width = width
    for kind, line in _summary_lines(study):
        sheet.append(
            [_text(sheet, kind, font=HEADING_FONT, alignment=WRAPPED), _text(sheet, line, alignment=WRAPPED)]
        )


def _summary_lines(study: Study) -> Iterator[tuple[str, str]]:
    yield "study", f"tmib-cont {study.kind}, version {__version__}"
    yield from (("summary", str(line)) for line in study.summary)
    yield from (("warning", str(line)) for line in study.warnings)
    yield "note", "In the tables, times are in seconds, angles in radians, and powers per unit."
    yield "note", "A blank cell has no value, and inf stands for infinity."


def _table(sheet: Any, table: pd.DataFrame) -> None:
    sheet.freeze_panes = "A2"
    for place, name in enumerate(table, 1):
        texts = [name, *(table[name].astype(str) if table[name].dtype.kind not in "fiub" else ())]
        width = max(NARROWEST_COLUMN, *(len(str(text)) + 2 for text in texts))
        sheet.column_dimensions[get_column_letter(place)].width = min(width, WIDEST_COLUMN)
    sheet.append([_text(sheet, name, font=HEADING_FONT) for name in table])
    for row in zip(*(table[name].tolist() for name in table), strict=True):
        sheet.append([_value(sheet, value) for value in row])


def _value(sheet: Any, value: Any) -> Any:
    if isinstance(value, str):
        return _text(sheet, str(value)) if value else None
    if pd.isna(value):
        return None
    return _text(sheet, str(value)) if math.isinf(value) else value
