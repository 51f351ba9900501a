"""A user's list of faults, one a row."""

import re
from math import isnan
from pathlib import Path

from tmib_cont.errors import InputError
from tmib_cont.formats.spreadsheet import MINUS_SIGNS, Column, Table, as_identifier, read_table
from tmib_cont.network.case import Fault

COLUMNS = (
    Column("fault_bus", int, aliases=("bus",)),
    Column("trip", str, required=False),
    Column("from_bus", int, required=False),
    Column("to_bus", int, required=False),
    Column("circuit", str, required=False, aliases=("ckt",)),
)
LINE = re.compile(rf"(\d{{1,9}})\s*[-{MINUS_SIGNS}]\s*(\d{{1,9}})(?:\s*:\s*(\S.*))?")
# 07-May, May-07, 7. Mai, 5/7/2026, 2026-05-07, 5月7日, or a date's serial number.
DATE = re.compile(r"\d+[-./ ]*[^\W\d_]+.*|[^\W\d_]{3,}[-./ ]+\d+.*|\d+([/.]|-\d+-)\d+.*|\d{5}")


def read_faults(path: Path) -> list[Fault]:
    """The faults in file order. Whether their buses and lines exist is for the case to say."""
    table = read_table(path, COLUMNS)
    ends = {"from_bus", "to_bus"} & set(table.columns)
    if len(ends) == 1 or not (ends or "trip" in table.columns):
        raise InputError(f"{path} does not say which lines open. Add a column trip, or from_bus and to_bus.")
    return [Fault(int(bus), _trip(table, row)) for row, bus in enumerate(table.columns["fault_bus"])]


def _trip(table: Table, row: int) -> str:
    cells = {name: column[row] for name, column in table.columns.items()}
    # A leading apostrophe is how a spreadsheet is told to keep 5-7 as text.
    written, circuit = cells.get("trip", "").lstrip("'"), as_identifier(cells.get("circuit", ""))
    ends = [int(cells[end]) for end in ("from_bus", "to_bus") if end in cells and not isnan(cells[end])]
    if len(ends) == 1:
        raise table.error(row, "only one of from_bus and to_bus is given. Give both, or neither.")
    if match := LINE.fullmatch(written):
        named = [int(match[1]), int(match[2])]
        if set(ends or named) != set(named) or (circuit and match[3] and circuit != match[3]):
            raise table.error(row, f"trip is {written!r:.40}, but other columns name another line. Keep one.")
        ends, circuit = named, match[3] or circuit
    elif DATE.fullmatch(written):
        raise table.error(
            row,
            f"trip is {written!r:.40}: a spreadsheet seems to have turned the line's name into a date. "
            "Format the column as text and type it again, or use columns from_bus and to_bus.",
        )
    elif written.lower() not in ("", "none"):
        raise table.error(row, f"trip is {written!r:.40}. Write 5-7, 5-7:2 for a circuit, or none.")
    elif written and ends:
        raise table.error(row, "trip is none, but from_bus and to_bus name a line. Keep one.")
    return f"{ends[0]}-{ends[1]}" + (f":{circuit}" if circuit else "") if ends else "none"
