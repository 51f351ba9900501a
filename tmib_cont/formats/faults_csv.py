"""Reads a user's list of faults, which has one fault in each row."""

import re
from collections.abc import Sequence
from dataclasses import replace
from math import isnan, nan
from typing import Any, NamedTuple

from tmib_cont.common.arguments import NO_TRIP, fault_kind
from tmib_cont.common.errors import InputError, abridged, suggestion
from tmib_cont.common.metrics import METRICS
from tmib_cont.common.notices import Notice, NoticeKind
from tmib_cont.formats.spreadsheet import Table, as_identifier, read_table
from tmib_cont.formats.table_headers import Column, heading_key
from tmib_cont.network.fault import BOLTED, FAULT_DETAILS, Fault
from tmib_cont.network.line_name import LineName, UnitName, as_trip, parse_elements
from tmib_cont.network.validation import check_fault_values

DETAILS = {
    name: Column(each.symbol, required=False, aliases=(f"fault.{each.symbol}", *each.aliases))
    for name, each in FAULT_DETAILS.items()
    if name != "permanent"  # it may also be written in words
}
PERMANENT_WORDS = {
    **dict.fromkeys(("", "1", "yes", "y", "true", "permanent"), 1.0),
    **dict.fromkeys(("0", "no", "n", "false", "transient", "temporary"), 0.0),
}
NOTHING = ("", "-", "–", "—", "n/a")  # in a column of lines that may be left empty
FAULT_LIST_COLUMNS = (
    Column("fault_bus", int, aliases=("bus",)),
    Column("trip", str, required=False),
    Column("from_bus", int, required=False),
    Column("to_bus", int, required=False),
    Column("circuit", str, required=False, aliases=("ckt",)),
    Column("kind", str, required=False, aliases=("fault_kind", "fault_type")),
    *DETAILS.values(),
    Column("permanent", str, required=False, aliases=("fault.permanent",)),
    Column("backup_trip", str, required=False),
    Column("outage", str, required=False, aliases=("outages", "prior outage")),
    Column("name", str, required=False, any_code_page=True),
    Column("clearing_time", required=False),
)
# This matches one of those headings with a unit that is not accepted, such as `R (ohm)` or `position %`.
OTHER_UNIT = re.compile(
    r"(fault\W*_?)?([rx]f?|resistance|reactance|position)[\W_]*([(\[].*|%|Ω|ohms?|km|pct|percent)", re.I
)
OTHER_TIME_UNIT = re.compile(
    r"(fault)?(clearingtime|reclose|deadtime|primarytime)(in)?(ms(ec)?|milliseconds?|cy(c|cles?)?)"
)
# A spreadsheet may turn 5-7 into 07-May, May-07, 7. Mai, 5/7/2026, 2026-05-07, 5月7日 or a serial number.
DATE = re.compile(r"\d+[-./ ]*[^\W\d_]+.*|[^\W\d_]{3,}[-./ ]+\d+.*|\d+([/.]|-\d+-)\d+.*|\d{5}")
# A screen's table may serve as a list of faults. Its results ask for nothing, so they need no warning.
RESULT_HEADING = re.compile(
    "|".join(
        [
            *map(heading_key, METRICS),
            "rank",
            r"pm\d+",
            "(estimate)?status",
            "optimistic",
            "vmin",
            "vmax",
            "complete",
            "strandedbuses",
            "clearedtoolate",
            "verdict",
            "margin",
            "vrecovery",
            "movedlimits",
        ]
    )
)
TIME_HEADING = re.compile(r".*(time|clear|cycles|duration).*|t|tcl?|f?cc?t")
MOST_NAMED_COLUMNS = 12
SHORTEST_SUGGESTED = 4  # letters: a heading such as R or X resembles too many others to be suggested


class FaultList(NamedTuple):
    faults: list[Fault]
    warnings: tuple[str, ...] = ()
    places: Sequence[str] = ()  # where each fault was given, for messages


def read_faults(source: Any, like: Fault = BOLTED) -> FaultList:
    """Reads a table's faults in order, and warns of its unused columns. Buses and lines are not checked.

    Where the table lacks a column such as X, each fault takes the value of `like`. A blank cell takes the
    value of a bolted fault.
    """
    table = read_table(source, FAULT_LIST_COLUMNS)
    table.refuse_totals("name")
    ends = {"from_bus", "to_bus"} & set(table.columns)
    if len(ends) == 1 or not (ends or "trip" in table.columns):
        raise InputError(
            f"{table.path} does not say which lines open. Add a column trip, or from_bus and to_bus."
        )
    for heading in filter(OTHER_UNIT.fullmatch, table.ignored):
        raise InputError(
            f"{table.path} has a column {heading!r:.40}. Give R and X in per unit and position from 0 to 1, "
            "under those headings."
        )
    for heading in (each for each in table.ignored if OTHER_TIME_UNIT.fullmatch(heading_key(each))):
        raise InputError(
            f"{table.path} has a column {heading!r:.40}. Give times in seconds, under the headings "
            "clearing_time, reclose and primary_time."
        )
    faults = [_fault(table, row, like) for row in range(len(table.lines))]
    return FaultList(faults, _unused_column_warnings(table), [f"{table.path}, line {k}" for k in table.lines])


def _unused_column_warnings(table: Table) -> tuple[str, ...]:
    unused = [heading for heading in table.ignored if not RESULT_HEADING.fullmatch(heading_key(heading))]
    if not unused:
        return ()
    names = abridged([f"{heading!r:.40}" for heading in unused], MOST_NAMED_COLUMNS)
    text = f"These columns of the list of faults are ignored, and change no result: {names}."
    if "clearing_time" not in table.columns and any(
        TIME_HEADING.fullmatch(heading_key(heading)) for heading in unused
    ):
        text += " To judge each row at its own time, name that column clearing_time and give seconds."
        return (Notice(text, NoticeKind.HALF_MODEL),)
    absent = [
        each.name
        for each in FAULT_LIST_COLUMNS
        if each.name not in table.columns and len(each.name) >= SHORTEST_SUGGESTED
    ]
    if hint := next(filter(None, (suggestion(heading, absent) for heading in unused)), ""):
        return (Notice(text + hint, NoticeKind.HALF_MODEL),)
    return (text,)


def _fault(table: Table, row: int, like: Fault) -> Fault:
    cells = {name: column[row] for name, column in table.columns.items()}
    given = {name: cells[column.name] for name, column in DETAILS.items() if column.name in cells}
    details: dict[str, Any] = {
        name: getattr(BOLTED, name) if isnan(cell) else float(cell) for name, cell in given.items()
    }
    try:
        details |= {"kind": fault_kind(cells["kind"] or BOLTED.kind)} if "kind" in cells else {}
        details |= _switchings(cells) | {"name": " ".join(cells.get("name", "").split())}
        if not isnan(own_time := cells.get("clearing_time", nan)):
            details["clearing_time"] = float(own_time)
        trip = as_trip(_tripped(cells))
        fault = replace(like, bus=int(cells["fault_bus"]), trip=trip, **details)
        check_fault_values(fault)
    except InputError as error:
        raise table.error(row, str(error)) from None
    return fault


def _switchings(cells: dict[str, Any]) -> dict[str, Any]:
    """Returns the fields permanent, backup_trip and outage, where the table has those columns."""
    found: dict[str, Any] = {
        name: NO_TRIP if cells[name].lower() in NOTHING else as_trip(_written(cells[name], name))
        for name in ("backup_trip", "outage")
        if name in cells
    }
    if "permanent" in cells:
        if (word := as_identifier(cells["permanent"]).lower()) not in PERMANENT_WORDS:
            raise InputError(
                f"permanent is {cells['permanent']!r:.40}. Give 1 if the lines close onto the fault again, "
                "or 0 if it has gone by then."
            )
        found["permanent"] = PERMANENT_WORDS[word]
    return found


def _tripped(cells: dict[str, Any]) -> list[LineName | UnitName]:
    """Returns the lines and units that a row trips. from_bus, to_bus and circuit describe the first line."""
    written, circuit = cells.get("trip", "").lstrip("'"), as_identifier(cells.get("circuit", "")) or None
    ends = [int(cells[end]) for end in ("from_bus", "to_bus") if end in cells and not isnan(cells[end])]
    if len(ends) == 1:
        raise InputError("only one of from_bus and to_bus is given. Give both, or neither.")
    elements = _written(written, "trip") if written else ()
    lines = [each for each in elements if isinstance(each, LineName)]
    units = [each for each in elements if isinstance(each, UnitName)]
    if not lines:
        if ends and written and not units:
            raise InputError("trip is none, but from_bus and to_bus name a line. Keep one.")
        return [*([LineName(ends[0], ends[1], circuit)] if ends else []), *units]
    first = lines[0]
    if (ends and set(ends) != first.ends) or (circuit and first.circuit and circuit != first.circuit):
        raise InputError(f"trip is {written!r:.40}, but other columns name another line. Keep one.")
    return [first._replace(circuit=first.circuit or circuit), *lines[1:], *units]


def _written(cell: str, column: str) -> tuple[LineName | UnitName, ...]:
    written = cell.lstrip("'")  # a leading apostrophe is how a spreadsheet is told to keep 5-7 as text
    try:
        return parse_elements(written)
    except InputError:
        advice = ". Write 5-7, 5-7:2 for a circuit, 5-7+4-6 for several lines, machine.3 for a unit, or none."
        if DATE.fullmatch(written):
            advice = (
                ": a spreadsheet seems to have turned the line's name into a date. Format the column as text "
                f"and type it again{', or use columns from_bus and to_bus' * (column == 'trip')}."
            )
        raise InputError(f"{column} is {written!r:.40}{advice}") from None
