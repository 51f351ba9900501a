"""Opening a PSS/E network: a RAW file of any version, or its JSON form, RAWX."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tmib_cont.common.errors import InputError, TooLargeError
from tmib_cont.common.notices import assumption
from tmib_cont.formats.importing.psse_fields import NUMBER
from tmib_cont.formats.importing.raw_layouts import SECTIONS, VERSIONS, Record, Sections
from tmib_cont.formats.importing.raw_network import raw_network
from tmib_cont.formats.importing.raw_sections import Rows, Splitter, split_header
from tmib_cont.formats.importing.records import Network, check_bus_count

WRITER = re.compile(r"(?:PSS\S{0,5}E|rawd)[-\s]*(\d\d)\b", re.IGNORECASE)  # as in PSS(R)E-30.3
BUS_TYPES = ("1", "2", "-2", "3", "4")
LAST_UNSTATED = 30  # PSS/E writes the version from the next one onwards
SAVE_AS = f"Save the case as version {VERSIONS[0]} to {VERSIONS[-1]}."


def read_raw(path: Path, text: str) -> Network:
    header, comment, rows = split_header(path, text)
    version = header.number("rev")
    if version and int(version) not in VERSIONS:
        raise InputError(f"{header.where}: the RAW version is {version:g}. {SAVE_AS}")
    if (first := rows.at(0)) and _is_bus_of_version_23(first.fields):
        raise InputError(
            f"{path}, line {first.line}: this bus record is of RAW version 23 or older, with the load "
            f"before the name. {SAVE_AS}"
        )
    if not version:
        return _whole(header, lambda: _of_likeliest_version(path, header, comment, rows))
    return _whole(header, lambda: raw_network(header, Splitter(path, rows, int(version), False).sections))


def _is_bus_of_version_23(fields: list[str]) -> bool:
    """Says whether a bus record has the layout of version 23.

    That layout is I, IDE, PL, QL, GL, BL, AREA, VM, VA, 'NAME', BASKV, ZONE. In later versions the fourth
    field is the bus's type.
    """
    if len(fields) < 10 or not all(NUMBER.fullmatch(each) for each in fields[:9]):
        return False
    return fields[1] in BUS_TYPES and (fields[3] not in BUS_TYPES or not NUMBER.fullmatch(fields[9]))


def _whole(header: Record, read: Callable[[], Network]) -> Network:
    """Reads the network, and refuses a file that holds only changes to another case.

    IC = 1 marks such a file, but some programs write it on a whole case too.
    """
    if not header.number("ic"):
        return read()
    remedy = "IC = 1 in its header marks changes to another case. Save the whole case."
    try:
        network = read()
    except TooLargeError:
        raise
    except InputError as error:
        raise InputError(f"{error} Note: {remedy}") from None
    if not (network.slack_buses and network.lines and network.generators):
        raise InputError(f"{header.where}: the file lacks a swing bus, lines or generators, and {remedy}")
    network.notes.append(assumption("The file is a whole case, although its header has IC = 1."))
    return network


def _of_likeliest_version(path: Path, header: Record, comment: str, rows: Rows) -> Network:
    """Reads a file that states no version, as the version that fits its records best.

    If several fit equally, the one that the header's comment names is taken. Otherwise they must all give the
    same network.
    """
    writer = WRITER.search(comment)
    named = int(writer[1]) if writer else None
    if named is not None and named < VERSIONS[0]:
        raise InputError(f"{header.where}: the RAW version is {named}. {SAVE_AS}")
    best: list[Splitter] = []
    for version in VERSIONS:
        try:
            best.append(Splitter(path, rows, version, counting=True))
        except TooLargeError:
            raise
        except InputError:
            continue
        best = [each for each in best if each.oddities == min(other.oddities for other in best)]
    best = [each for each in best if each.version == named] or best
    try:
        best = best or [Splitter(path, rows, min(named or LAST_UNSTATED, VERSIONS[-1]), counting=False)]
        first, *others = (raw_network(header, each.sections) for each in best)
    except InputError as error:
        raise InputError(f"{error} The RAW version is not stated, and may be older than 29.") from None
    if any(other != first for other in others):
        raise InputError(
            f"{header.where}: the RAW version is not stated, and {best[0].version} and {best[-1].version} "
            "read the file differently. Give it as the third number of this line."
        )
    return first


def read_rawx(path: Path, document: Any) -> Network:
    tables = document.get("network") if isinstance(document, dict) else None
    if not isinstance(tables, dict):
        raise InputError(f'{path} has no "network", so it is not a RAWX file. Save it again from PSS/E.')
    tables = {name.lower(): table for name, table in tables.items()}
    if isinstance(buses := tables.get("bus"), dict) and isinstance(buses.get("data"), list):
        check_bus_count(path, len(buses["data"]))
    sections: Sections = {name: _records(path, name, tables) for name in SECTIONS}
    if not sections["bus"]:
        raise InputError(f"{path} has no bus data. Give a complete RAWX file.")
    lines = {record.fields.get("name"): record for record in sections["ntermdc"]}
    for converter in _records(path, "ntermdcconv", tables):
        if line := lines.get(converter.fields.get("name")):
            line.parts.append(converter)
    header, *_ = _records(path, "caseid", tables) or [Record(str(path), {})]
    return _whole(header, lambda: raw_network(header, sections))


def _records(path: Path, name: str, tables: dict[str, Any]) -> list[Record]:
    table = tables.get(name) or {}
    names, rows = (
        (table.get("fields", []), table.get("data") or []) if isinstance(table, dict) else (None, None)
    )
    if not isinstance(names, list) or not isinstance(rows, list):
        raise InputError(
            f'{path}: the table {name} lacks its lists "fields" and "data". Save the file again.'
        )
    names = [str(each).lower() for each in names]
    records = []
    for number, row in enumerate([rows] if rows and not isinstance(rows[0], list) else rows, 1):
        where = f"{path}, row {number} of {name}"
        if not isinstance(row, list) or len(row) > len(names):
            raise InputError(f"{where}: the row does not match the table's {len(names)} fields. Correct it.")
        texts = ("" if value is None else str(value).strip() for value in row)
        fields = {key: text for key, text in zip(names, texts, strict=False) if text}
        records.append(Record(where, fields, SECTIONS[name][0] if name in SECTIONS else name))
    return records
