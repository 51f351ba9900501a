"""Cutting a PSS/E RAW file into sections and records, and writing them in one strict layout.

powerio interprets the records, but it names a section by the comment above it and skips one whose
comment it does not know. It is therefore given a tidied copy, never the user's text.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from tmib_cont import limits
from tmib_cont.errors import InputError
from tmib_cont.formats.importing.psse_fields import NUMBER, split_fields
from tmib_cont.formats.text import read_text

VERSIONS = ("32", "33", "34", "35")
# In file order, each with a pattern for the names that writers give it after "begin".
SECTIONS = {
    "system-wide": "system.wide",
    "bus": "bus",
    "load": "load",
    "fixed shunt": "fixed.*shunt",
    "generator": "generator",
    "branch": "(non.?transformer )?branch|(transmission )?line",
    "system switching device": "(system )?switching",
    "transformer": "transformer(?! imp)",
    "area": "area",
    "two-terminal dc": "two.terminal",
    "vsc dc line": "vsc|voltage source",
    "impedance correction": "(transformer )?impedance",
    "multi-terminal dc": "multi.?terminal",
    "multi-section line": "multi.?section",
    "zone": "zone",
    "inter-area transfer": "inter.?area",
    "owner": "owner",
    "facts device": "facts",
    "switched shunt": "switched",
    "gne": "gne",
    "induction machine": "induction",
    "substation": "substation",
}
SINCE_34 = ("system-wide", "system switching device")
# The sections that powerio is given, each with the number of its fields that have no default.
INTERPRETED = {
    "bus": 1,
    "load": 1,
    "fixed shunt": 1,
    "generator": 1,
    "branch": 5,
    "system switching device": 4,
    "transformer": 2,
    "switched shunt": 1,
}
BUS_RECORD = re.compile(r"""\s*\d+[\s,]+(['"]).*\1[\s,]+[\d.]+[\s,]+[1-4]\b""")


@dataclass(frozen=True)
class Record:
    line: int
    rows: list[list[str]]  # a transformer has four or five

    def field(self, position: int, default: str = "") -> str:
        return "".join(self.rows[0][position : position + 1]) or default


@dataclass(frozen=True)
class RawFile:
    header: Record
    sections: dict[str, list[Record]]

    @property
    def version(self) -> int:
        return int(self.header.field(2))

    @property
    def order(self) -> list[str]:
        return [name for name in SECTIONS if self.version >= 34 or name not in SINCE_34]


Row = tuple[int, list[str], str | None]


def split_raw(path: Path) -> RawFile:
    lines = read_text(path).split("\n")
    rows = ((number, *split_fields(line)) for number, line in enumerate(lines, 1))
    header = _header(path, rows)
    titles = [k for k in range(header.line, len(lines)) if not lines[k].lstrip().startswith("@!")][:2]
    for k in titles:
        if BUS_RECORD.match(lines[k]):  # an editor has removed the blank title lines
            break
        lines[k] = ""
    raw = RawFile(header, {name: [] for name in SECTIONS})
    _fill_sections(path, raw, (row for row in rows if any(row[1])))
    if not raw.sections["bus"]:
        raise InputError(f"{path} has no bus data. Give a complete RAW file.")
    return raw


def _header(path: Path, rows: Iterator[Row]) -> Record:
    header = next((Record(line, [fields]) for line, fields, _ in rows if fields), Record(1, [[]]))
    where = f"{path}, line {header.line}"
    if not header.rows[0] or header.field(0, "0") not in ("0", "1"):
        raise InputError(f"{where}: this is not the start of a RAW file. Expected a line like 0, 100.0, 33.")
    if header.field(2) not in VERSIONS:
        version = header.field(2, "not stated")[:20]
        raise InputError(f"{where}: the RAW version is {version}. Save the case as version 32, 33, 34 or 35.")
    if header.field(0) == "1":
        raise InputError(f"{where}: IC = 1 marks changes to another case. Save the whole case as RAW.")
    if re.fullmatch(r"[0.]+", header.field(5)):  # a frequency of zero asks for the default
        header.rows[0][5] = ""
    return header


def _fill_sections(path: Path, raw: RawFile, rows: Iterator[Row]) -> None:
    order = raw.order
    section = order[0]
    for line, fields, comment in rows:
        if fields[0].upper() == "Q" and len(fields) == 1:
            return
        if fields[0] == "0" and (not any(fields[1:]) or fields[1].isalpha()):
            section = _next_section(section, order, " ".join([*fields, comment or ""]))
            continue
        if section == "system-wide" and fields[0].isdecimal():
            section = "bus"
        record = Record(line, [fields])
        if section == "transformer":
            for _ in range(3 if record.field(2, "0") == "0" else 4):
                record.rows.append(next(rows, (0, [], None))[1])
        if section in INTERPRETED:
            _check_record(path, section, record)
        raw.sections[section].append(record)
        if section == "bus" and len(raw.sections[section]) > limits.MAX_BUSES:
            raise InputError(f"{path} has more than the limit of {limits.MAX_BUSES:,} buses. Aggregate it.")
    if section not in order[order.index("gne") :]:
        raise InputError(
            f"{path} stops in the {section} data, so it may be cut short. If not, end it with Q."
        )


def _next_section(section: str, order: list[str], comment: str) -> str:
    """The section that the comment announces, since writers omit some; failing that, the next in order."""
    for name, pattern in SECTIONS.items():
        if re.search(rf"\bbegin(?:ning)?\s+(?:of\s+)?(?:{pattern})", comment, re.IGNORECASE):
            return name
    names = list(SECTIONS)
    return next((name for name in names[names.index(section) + 1 :] if name in order), section)


def bus_fields(section: str) -> int:
    """How many fields at the start of a record must be bus numbers."""
    return 2 if section in ("branch", "system switching device", "transformer") else 1


def _check_record(path: Path, section: str, record: Record) -> None:
    where, first = f"{path}, line {record.line}", record.rows[0]
    for position, bus in enumerate(first[: bus_fields(section)]):
        if not re.fullmatch(r"-?[0-9]{1,9}", bus):
            raise InputError(f"{where}: a {section} record has {bus!r:.40} for a bus. Give the bus's number.")
        first[position] = bus.lstrip("-")  # a minus sign only marks the metered end
    needed = INTERPRETED[section]
    complete = record.field(needed - 1) and all(row and row[0].upper() != "Q" for row in record.rows)
    if not complete or (section == "transformer" and len(record.rows[1]) < 2):
        raise InputError(f"{where}: the {section} record is incomplete. Add what it lacks.")


def strict_text(raw: RawFile) -> str:
    """The interpreted sections, with commas, single quotes and PSS/E's own section comments."""
    names = raw.order[: raw.order.index("gne") + 1]
    lines = [_joined(raw.header.rows[0]), "", ""]
    for name, following in pairwise(names):
        if name in INTERPRETED:
            lines += [_joined(row) for record in raw.sections[name] for row in record.rows]
        lines.append(f"0 / END OF {name.upper()} DATA, BEGIN {following.upper()} DATA")
    return "\n".join([*lines, "Q", ""])


def _joined(fields: list[str]) -> str:
    plain = (field.replace("'", "’").replace('"', "”") for field in fields)
    return ",".join(field if not field or NUMBER.fullmatch(field) else f"'{field}'" for field in plain)
