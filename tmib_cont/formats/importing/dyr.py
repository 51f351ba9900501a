"""Machine data from a PSS/E DYR file, whose records are: bus 'MODEL' id constants /"""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tmib_cont.errors import InputError
from tmib_cont.formats.importing.psse_fields import NUMBER, split_fields
from tmib_cont.formats.importing.records import Dynamics
from tmib_cont.formats.text import read_text


class Layout(NamedTuple):
    constants: int
    h: int  # the position of H, from 0; D follows it
    xd: int | None


MACHINES = {
    "GENCLS": Layout(2, 0, None),
    "GENROU": Layout(14, 4, 8),
    "GENROE": Layout(14, 4, 8),
    "GENTPJ1": Layout(16, 4, 8),
    "GENSAL": Layout(12, 3, 7),
    "GENSAE": Layout(12, 3, 7),
}
INVERTERS = re.compile(r"REGC\w*|REGFM\w*|WT[34]G\w*|PVGU?\d?|DERAU?\d?")
MODEL = re.compile(r"[A-Za-z]\w{2,}")


def read_dyr(path: Path, notes: list[str]) -> list[Dynamics]:
    """The machines and inverters of the file. What is ignored is added to `notes`."""
    found = []
    ignored: Counter[str] = Counter()
    for line, fields in _records(path):
        where = f"{path}, line {line}"
        if len(fields) < 2 or not re.fullmatch(r"\w+", fields[1]) or NUMBER.fullmatch(fields[1]):
            start = " ".join(fields)
            raise InputError(
                f"{where}: {start!r:.40} does not start a record. Write bus 'MODEL' id values /."
            )
        if any(field.upper() in MACHINES for field in fields[2:]):
            raise InputError(f"{where}: the record runs into the next one. End it with /.")
        model = fields[1].upper()
        if model.startswith("USR") and len(fields) > 3 and MODEL.fullmatch(fields[3]):
            model = fields[3].upper()
        if model in MACHINES or INVERTERS.fullmatch(model):
            found.append(_dynamics(where, model, fields))
        else:
            ignored[model] += 1
    if all(each.inverter for each in found):
        raise InputError(f"{path} holds no machine. Give a DYR file with {', '.join(MACHINES)} records.")
    if ignored:
        models = ", ".join(f"{model} ({count})" for model, count in sorted(ignored.items()))
        notes.append(f"Every machine is classical, so these dynamic models are ignored: {models}.")
    return found


def _records(path: Path) -> Iterator[tuple[int, list[str]]]:
    start = 0
    record: list[str] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if line.lstrip().startswith(("//", "#", "!")):
            continue
        fields, comment = split_fields(line)
        if not record:
            start = number
        elif fields and not fields[0]:  # the line starts with the comma after the last one's field
            fields = fields[1:]
        record += fields
        if comment is not None and any(record):
            yield start, record
        if comment is not None or not any(record):
            record = []
        if comment and any(field.upper() in MACHINES for field in split_fields(comment)[0][1:2]) and fields:
            raise InputError(f"{path}, line {number}: a record follows the slash. Start it on its own line.")
    if record and [field.upper() for field in record] not in (["Q"], ["0"]):
        raise InputError(f"{path}, line {start}: the record has no end, so the file may be cut short. Add /.")


def _dynamics(where: str, model: str, fields: list[str]) -> Dynamics:
    if not re.fullmatch(r"[0-9]{1,9}", fields[0]) or len(fields) < 3:
        raise InputError(
            f"{where}: {model} has {fields[0]!r:.40} for a bus, or no id. Give its number and id."
        )
    bus, identifier, constants = int(fields[0]), fields[2] or "1", fields[3:]
    if model not in MACHINES:
        return Dynamics(where, bus, identifier, inverter=True)
    layout = MACHINES[model]
    if len(constants) != layout.constants:
        raise InputError(
            f"{where}: {model} has {len(constants)} constants, and needs {layout.constants}. "
            "Check for a missing value or a decimal comma."
        )
    for constant in constants:
        if not NUMBER.fullmatch(constant):
            raise InputError(f"{where}: {model} has the constant {constant!r:.40}. Give a number.")
    xd = None if layout.xd is None else float(constants[layout.xd])
    return Dynamics(where, bus, identifier, float(constants[layout.h]), float(constants[layout.h + 1]), xd)
