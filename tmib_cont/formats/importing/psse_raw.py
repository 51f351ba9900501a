"""The network in a PSS/E RAW file."""

import re
from collections import Counter
from pathlib import Path

from tmib_cont.errors import InputError
from tmib_cont.formats.importing.powerio_network import parse, to_network
from tmib_cont.formats.importing.raw_sections import (
    INTERPRETED,
    RawFile,
    Record,
    bus_fields,
    split_raw,
    strict_text,
)
from tmib_cont.formats.importing.records import Element, Network, note

UNMODELLED = {
    "two-terminal dc": "two-terminal DC lines",
    "vsc dc line": "VSC DC lines",
    "multi-terminal dc": "multi-terminal DC lines",
    "facts device": "FACTS devices",
    "gne": "GNE devices",
    "induction machine": "induction machines",
}
IGNORED = {
    "impedance correction": "Impedance correction tables are not applied to the transformers.",
    "substation": "Substation (node-breaker) data is ignored, so each bus stays whole.",
}
# Records may stop early, and correction tables have their own note.
HARMLESS = re.compile(r"layout reads \d+ field|impedance correction")


def read_raw(path: Path) -> Network:
    raw = split_raw(path)
    _check_buses(path, raw)
    try:
        data, warnings = parse(path, strict_text(raw), "psse")
    except InputError as error:
        raise _with_line(path, raw, error) from None
    _match_records(path, raw, data)
    network = to_network(data, psse=True)
    if raw.header.field(5):
        network.frequency = data["base_frequency"]
    network.unmodelled = [
        f"{devices} (from line {raw.sections[section][0].line})"
        for section, devices in UNMODELLED.items()
        if raw.sections[section]
    ]
    network.notes += [sentence for section, sentence in IGNORED.items() if raw.sections[section]]
    note(network.notes, "The RAW parser reports", (each for each in warnings if not HARMLESS.search(each)))
    for section in ("load", "fixed shunt"):
        names = Counter(
            f"{int(each.field(0))}:{each.field(1, '1').upper()}" for each in raw.sections[section]
        )
        repeated = (name for name, count in names.items() if count > 1)
        note(network.notes, f"Some {section} records share a bus and an id, and all are kept", repeated)
    return network


def _check_buses(path: Path, raw: RawFile) -> None:
    known: set[int] = set()
    for section in INTERPRETED:
        for record in raw.sections[section]:
            where = f"{path}, line {record.line}"
            for bus in map(int, record.rows[0][: bus_fields(section)]):
                if section == "bus" and bus in known:
                    raise InputError(f"{where}: bus {bus} is listed a second time. Keep one record.")
                if section == "bus":
                    known.add(bus)
                elif bus not in known:
                    raise InputError(
                        f"{where}: a {section} is on bus {bus}, which is not listed. Add the bus."
                    )


def _with_line(path: Path, raw: RawFile, error: InputError) -> InputError:
    """powerio quotes a bad field but not its line."""
    cause = str(error).removeprefix(f"{path}: ")
    if quoted := re.search(r'(?:field \d+|header \w+) (".*")', cause):
        for record in [raw.header, *(each for section in INTERPRETED for each in raw.sections[section])]:
            for offset, row in enumerate(record.rows):
                if quoted[1][1:-1] in row:
                    return InputError(f"{path}, line {record.line + offset}: {cause[quoted.start(1) :]}")
    return error


def _match_records(path: Path, raw: RawFile, data: Element) -> None:
    """Check that every record came back as an element, and give it the id that powerio may omit."""
    sections = raw.sections
    two = [record for record in sections["transformer"] if len(record.rows) == 4]
    three = [record for record in sections["transformer"] if len(record.rows) == 5]
    for group, ids in {
        "buses": _ids(sections["bus"], 0),
        "loads": _ids(sections["load"], 1),
        "shunts": _ids(sections["fixed shunt"] + sections["switched shunt"], 1),
        "generators": _ids(sections["generator"], 1),
        "switches": _ids(sections["system switching device"], 2),
        "branches": _ids(sections["branch"], 2) + _ids(two, 3),
        "transformers_3w": _ids(three, 3),
    }.items():
        if len(ids) != len(data[group]):
            raise InputError(
                f"{path} has {len(ids)} {group}, but {len(data[group])} were read. Save it again from PSS/E."
            )
        for element, identifier in zip(data[group], ids, strict=True):
            element["raw_id"] = identifier


def _ids(records: list[Record], position: int) -> list[str]:
    return [record.field(position, "1") for record in records]
