"""Cutting the text of a PSS/E RAW file into sections and records."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.formats.importing.psse_fields import NUMBER, split_fields
from tmib_cont.formats.importing.raw_layouts import (
    LAYOUTS,
    SECTIONS,
    VERSIONS,
    Record,
    Sections,
    layout,
    misfits,
    named_fields,
    section_order,
)
from tmib_cont.formats.importing.records import check_bus_count

BUS_RECORD = re.compile(r"""\s*\d+[\s,]+(['"]).{0,40}\1[\s,]+[\d.]+[\s,]+[1-4]\b""")
# Writers disagree on the version in which these records changed, so each record shows its own layout.
SELF_DESCRIBING = ("sysswd", "swshunt")


class Row(NamedTuple):
    line: int
    fields: list[str]
    comment: str | None

    @property
    def ends_section(self) -> bool:
        fields = self.fields
        return fields[:1] == ["0"] and (not any(fields[1:]) or fields[1].isalpha())

    @property
    def ends_file(self) -> bool:
        return [field.upper() for field in self.fields if field] == ["Q"]


class Rows:
    """A file's lines, split only as they are reached, so that an oversized file is refused early."""

    def __init__(self, lines: Iterator[tuple[int, str]]) -> None:
        self._waiting, self._split = lines, list[Row]()

    def at(self, position: int) -> Row | None:
        """Returns the row at `position`, or None past the end of the file."""
        for number, line in islice(self._waiting, max(position + 1 - len(self._split), 0)):
            self._split.append(Row(number, *split_fields(line)))
        return self._split[position] if position < len(self._split) else None

    def __getitem__(self, position: int) -> Row:
        return self._split[position]


def split_header(path: Path, text: str) -> tuple[Record, str, Rows]:
    """Returns the first record, its comment, and the rows that follow the two title lines."""
    if text.count("\n") > limits.MAX_ROWS:
        raise InputError(f"{path} has more lines than the limit of {limits.MAX_ROWS:,}. Aggregate it.")
    lines = [each for each in enumerate(text.split("\n"), 1) if not each[1].lstrip().startswith("@!")]
    start = next((k for k, (_, line) in enumerate(lines) if split_fields(line)[0]), None)
    if start is not None and _starts_file(fields := split_fields(lines[start][1])[0]):
        comment = split_fields(lines[start][1])[1]
    elif start and len(lines) > 3 and BUS_RECORD.match(lines[3][1]):  # every field takes its default
        start, fields, comment = 0, [], lines[0][1]
    else:
        where = f"{path}, line {lines[start][0] if start else 1}"
        raise InputError(f"{where}: this is not the start of a RAW file. Expected a line like 0, 100.0, 33.")
    header = Record(f"{path}, line {lines[start][0]}", named_fields(layout("caseid", 0), [fields]))
    body = lines[start + 1 :]
    for _ in range(2):
        if body and not BUS_RECORD.match(body[0][1]):  # an editor may have removed blank title lines
            del body[0]
    return header, comment or "", Rows(iter(body))


def _starts_file(fields: list[str]) -> bool:
    return fields[0] in ("", "0", "1") and all(NUMBER.fullmatch(each) for each in fields[1:2] if each)


PQBRAK_PATTERN = re.compile(r"PQBRAK\s*=\s*(\S+)", re.IGNORECASE)


class Splitter:
    """Splits a file into `sections` as one RAW version.

    `oddities` counts the signs that the file is of another version.
    """

    def __init__(self, path: Path, rows: Rows, version: int, counting: bool) -> None:
        self.path, self.rows, self.version, self.counting = path, rows, version, counting
        self.order = section_order(version)
        self.sections: Sections = {name: [] for name in SECTIONS}
        self.position = self.oddities = 0
        self._split()
        if not self.sections["bus"]:
            raise InputError(f"{path} has no bus data. Give a complete RAW file.")

    def _split(self) -> None:
        section, ended = self.order[0], False
        while row := self.rows.at(self.position):
            self.position += 1
            if row.ends_file:
                return
            if row.ends_section:
                following = self._next_section(section, " ".join([*row.fields, row.comment or ""]))
                section, ended = following or section, following is None
            elif any(row.fields) and not ended:
                if section == "general" and row.fields[0].isdecimal():
                    section, self.oddities = "bus", self.oddities + 1
                self.sections[section] += (
                    self._points(row) if section == "impcor" else [self._record(section, row)]
                )
                if section == "general" and (given := PQBRAK_PATTERN.search(" ".join(row.fields))):
                    self.sections[section][-1].fields["pqbrak"] = given[1]
                check_bus_count(self.path, len(self.sections["bus"]))
        # Whatever follows these cannot change the network.
        safe = self.order[self.order.index("facts" if self.version <= 30 else "swshunt") + 1 :]
        if not ended and section not in (*safe, "gne", "indmach", "sub"):
            raise InputError(
                f"{self.path} stops in the {SECTIONS[section][0]} data, so it may be cut short. "
                "If not, end it with Q."
            )

    def _next_section(self, section: str, comment: str) -> str | None:
        """Returns the section that a comment announces, or else the next in order. Writers omit some
        sections.
        """
        names = self.order if section in self.order else tuple(SECTIONS)
        expected = next((name for name in names[names.index(section) + 1 :] if name in self.order), None)
        if announced := re.search(r"\bbegin(?:ning)?\s+(?:of\s+)?(.*)", comment[:200], re.IGNORECASE):
            for name, (_, _, pattern) in SECTIONS.items():
                if re.match(pattern, announced[1], re.IGNORECASE):
                    self.oddities += name != expected
                    return name
        return expected

    def _record(self, section: str, first: Row) -> Record:
        where = f"{self.path}, line {first.line}"
        if section not in LAYOUTS:
            return Record(where, {})
        names = layout(section, self.version)
        if section in SELF_DESCRIBING and misfits(names, [first.fields]):
            self.oddities += 1
            nearest = sorted(VERSIONS, key=lambda version: abs(version - self.version))
            layouts = (layout(section, version) for version in nearest)
            names = min(layouts, key=lambda each: misfits(each, [first.fields]))
        if section == "acline" and self.version >= 36:  # some releases put a flag after the status
            longer = layout("acline with bypass", self.version)
            given = named_fields(longer, [first.fields])
            names = longer if given.get("met") in ("1", "2") and "." in given.get("len", "") else names
        head = Record(where, named_fields(names, [first.fields]))
        further = len(names) - 1 - (section == "transformer" and not head.number("kbus"))
        rows = [first.fields, *(row.fields for row in self._further_rows(section, where, further))]
        self.oddities += misfits(names, rows) if self.counting else 0
        record = Record(where, named_fields(names, rows), SECTIONS[section][0])
        if section == "ntermdc":
            converters, buses, links = (max(int(head.number(n)), 0) for n in ("nconv", "ndcbs", "ndcln"))
            for row in self._further_rows(section, where, converters + buses + links)[:converters]:
                fields = named_fields(layout("ntermdcconv", self.version), [row.fields])
                record.parts.append(Record(f"{self.path}, line {row.line}", fields, "converter"))
        return record

    def _points(self, first: Row) -> list[Record]:
        """Reads an impedance correction table into one record for each point, as RAWX has it.

        From version 34 onwards the factors are complex.
        """
        where, (table, *values) = f"{self.path}, line {first.line}", first.fields
        names = ("tap", "refact", "imfact")[: 2 + (self.version >= 34)]
        while self.version >= 34 and (row := self.rows.at(self.position)):
            while values and not values[-1]:
                values.pop()
            if row.ends_section or row.ends_file or sum(map(bool, row.fields)) % len(names):
                break  # the next table's first line has its number too
            values += row.fields
            self.position += 1
        points = (values[k : k + len(names)] for k in range(0, len(values), len(names)))
        return [Record(where, named_fields([["itable", *names]], [[table, *each]])) for each in points]

    def _further_rows(self, section: str, where: str, count: int) -> list[Row]:
        """Reads a record's other lines. An empty line is skipped, unless the record would be short without
        it.
        """
        filled: list[int] = []
        position = self.position
        while len(filled) < count and (row := self.rows.at(position)):
            if row.ends_section or row.ends_file:
                break
            after_a_gap = filled and position > self.position + len(filled)
            if section == "transformer" and after_a_gap and _starts_transformer(row.fields):
                break
            filled += [position] if row.fields else []
            position += 1
        if len(filled) < count:
            filled = list(range(self.position, position))
        if len(filled) < count or any(self.rows[k].fields for k in filled[count:]):
            raise InputError(f"{where}: the {SECTIONS[section][0]} record is incomplete. Add what it lacks.")
        self.position = position
        return [self.rows[k] for k in filled[:count]]


def _starts_transformer(fields: list[str]) -> bool:
    """Says whether a line opens a transformer's record.

    Such a line has two bus numbers and then no decimals. A winding's line has a ratio and a voltage there.
    """
    ends = len(fields) > 1 and all(re.fullmatch(r"-?[1-9]\d*", each) for each in fields[:2])
    return ends and not any("." in each for each in fields[2:7])
