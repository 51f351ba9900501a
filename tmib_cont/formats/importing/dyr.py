"""Machine data from a PSS/E DYR file, whose records are: bus 'MODEL' id constants /"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.formats.code_pages import with_escapes
from tmib_cont.formats.importing.dyr_loads import with_load_models
from tmib_cont.formats.importing.dyr_models import DyrRecord, note_commented_records, with_models
from tmib_cont.formats.importing.dyr_plants import with_plant_models
from tmib_cont.formats.importing.psse_fields import NUMBER, split_fields
from tmib_cont.formats.importing.records import Dynamics, Network, assume
from tmib_cont.formats.text import read_text


class MachineLayout(NamedTuple):
    """Where a machine's record holds the constants that a classical study needs."""

    constants: int  # how many constants the record has
    h: int  # the position of H, counted from 0. D follows H.
    xd: int | None  # the position of X'd, or None if the RAW file gives it
    flags: int = 0  # whole numbers that come before the constants


class Comment(NamedTuple):
    """Text after a slash that has the form of a record. PSS/E ignores such text, and so does this reader."""

    line: int
    fields: list[str]
    ends_record: bool  # whether the slash closes a record, so that the text may not be meant as a comment


MACHINES = {
    "GENCLS": MachineLayout(2, 0, None),
    **dict.fromkeys(("GENROU", "GENROE"), MachineLayout(14, 4, 8)),
    **dict.fromkeys(("GENSAL", "GENSAE"), MachineLayout(12, 3, 7)),
    **dict.fromkeys(("GENTPJ1", "GENTPJU1"), MachineLayout(16, 4, 8)),
    **dict.fromkeys(("GENQEC", "GENQECU", "GENQEJ", "GENQEJU"), MachineLayout(16, 4, 8, flags=1)),
}
INVERTERS = re.compile(r"REGC\w*|REGFM\w*|WT[34]G\w*|PVGU?\d?|DERAU?\d?")
SYNCHRONOUS_NAME = re.compile(r"GEN(?!IND|WRI)\w*|\w*SYN(?!T)\w*|FRECHG")
# What the makers of wind, solar, storage, induction and compensator models call them.
OTHER_PLANT_NAME = re.compile(r"WT|WIND|WG|PV|SOL|INV|BES|BAT|SV[CGS]|STAT|VSC|DC|DER|GF[ML]|CIM|IND|WRI")
MODEL = re.compile(r"[A-Za-z]\w{2,}")
EVENT_RECORDS = ("TOGGLE", "TOGGLER")  # ANDES writes the switching of a line in the form of a record
GENERATOR_MODEL = "1"  # the first number of a user's model is this if the model is a generator
LONGEST_ID = 2  # PSS/E allows two characters
MOST_RECORDS_IN_A_COMMENT = 20
USE_A_TABLE = "give the machines as a table of bus, id, H, x'd and mva (--machines FILE.csv)"


def read_dyr(path: Path, network: Network) -> list[Dynamics]:
    """Reads the file's machines and inverters. Whatever is ignored is added to the network's notes."""
    found, unknown, events = [], [], []
    others: list[DyrRecord] = []  # every record except those of inverters and of GENCLS
    converters: list[DyrRecord] = []
    comments: list[Comment] = []
    for line, fields in _records(path, comments):
        where = f"{path}, line {line}"
        if len(fields) < 2 or not re.fullmatch(r"\w+", fields[1]) or NUMBER.fullmatch(fields[1]):
            start = " ".join(fields)
            raise InputError(
                f"{where}: {start!r:.40} does not start a record. Write bus 'MODEL' id values /."
            )
        user = _is_user_model(fields)
        model, values = (fields[3].upper(), fields[4:]) if user else (fields[1].upper(), fields[3:])
        if any(field.upper() in MACHINES for field in (*fields[2:3], *values)):
            raise InputError(f"{where}: the record runs into the next one. End it with /.")
        if model in EVENT_RECORDS:
            events.append(f"line {line}")
            continue
        if model != "GENCLS":
            (converters if INVERTERS.fullmatch(model) else others).append(_record(line, fields))
        if model in MACHINES or INVERTERS.fullmatch(model):
            found.append(_dynamics(where, model, fields, values, user))
            continue
        if fields[0].isdecimal() and len(fields) > 2 and _looks_synchronous(model, values, user):
            unknown.append((where, model, _generator_name(fields)))
    described = {f"{each.bus}:{each.id.upper()}" for each in found}
    lacking = {each.name.upper(): each for each in network.generators if each.in_service}
    lacking = {name: generator for name, generator in lacking.items() if name not in described}
    for line, fields, ends_record in comments:
        if ends_record and _is_machine_record(fields) and _generator_name(fields) in lacking:
            raise InputError(f"{path}, line {line}: a record follows the slash. Start it on its own line.")
    for where, model, name in unknown:
        if name in lacking and (SYNCHRONOUS_NAME.fullmatch(model) or not lacking[name].inverter):
            raise InputError(
                f"{where}: {model:.20} seems to be a synchronous machine, but its constants are unknown. "
                f"Replace it with a model such as GENROU, or {USE_A_TABLE}."
            )
    if all(each.inverter for each in found):
        raise InputError(f"{path} holds no machine. Give a DYR file with {', '.join(MACHINES)} records.")
    assume(network.notes, "The DYR file's Toggle records are events, not models, and are ignored", events)
    hidden = [(_record(each.line, each.fields), each.ends_record) for each in comments]
    note_commented_records([each for each in hidden if each[0].model not in MACHINES], others, network)
    found, others = with_plant_models(found, converters, others, network)
    return with_models(found, with_load_models(others, network), network)


def _is_user_model(fields: list[str]) -> bool:
    return fields[1].upper().startswith("USR") and len(fields) > 3 and bool(MODEL.fullmatch(fields[3]))


def _record(line: int, fields: list[str]) -> DyrRecord:
    bus = int(fields[0]) if re.fullmatch(r"[0-9]{1,9}", fields[0]) else None
    identifier = with_escapes((fields[2:] or [""])[0] or "1")
    if _is_user_model(fields):
        return DyrRecord(fields[3].upper(), bus, identifier, None, line)
    return DyrRecord(fields[1].upper().replace("REGFM_", "REGFM"), bus, identifier, fields[3:], line)


def _generator_name(fields: list[str]) -> str:
    return f"{fields[0].lstrip('0') or 0}:{with_escapes(fields[2] or '1').upper()}"


def _looks_synchronous(model: str, values: list[str], user: bool) -> bool:
    """Says whether an unknown model seems to be a synchronous machine.

    The signs are its name, a user model's declared kind, or constants like those of GENROU or GENSAL.
    """
    if SYNCHRONOUS_NAME.fullmatch(model):
        return True
    if user and values[:1] == [GENERATOR_MODEL] and not OTHER_PLANT_NAME.search(model):
        return True
    numbers = [float(each) for each in values[6 * user :] if NUMBER.fullmatch(each)]
    return any(
        len(c) >= layout.constants and c[0] > 1 > c[1] > 0 < c[layout.h] and 3 > c[layout.h + 2] > c[xd] > 0
        for layout, xd in ((MACHINES["GENROU"], 8), (MACHINES["GENSAL"], 7))
        for c in (numbers, numbers[1:])
    )


def _records(path: Path, comments: list[Comment]) -> Iterator[tuple[int, list[str]]]:
    """Yields each record's first line and its fields. Records after a slash are added to `comments`."""
    start = 0
    record: list[str] = []
    text = read_text(path)
    if text.count("\n") > limits.MAX_ROWS:
        raise InputError(f"{path} has more lines than the limit of {limits.MAX_ROWS:,}. Aggregate the case.")
    for number, line in enumerate(text.split("\n"), 1):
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
        comments += (Comment(number, each, any(record)) for each in _records_in(comment))
        if comment is not None or not any(record):
            record = []
    if record and [field.upper() for field in record] not in (["Q"], ["0"]):
        raise InputError(f"{path}, line {start}: the record has no end, so the file may be cut short. Add /.")


def _records_in(comment: str | None) -> Iterator[list[str]]:
    """Yields the fields of each part of a comment that has a bus, a model, an id and then numbers."""
    for _ in range(MOST_RECORDS_IN_A_COMMENT):
        if not comment:
            return
        fields, comment = split_fields(comment)
        if len(fields) > 3 and fields[0].isdecimal() and MODEL.fullmatch(fields[1]):
            constants = fields[4:] if _is_user_model(fields) else fields[3:]
            if len(fields[2]) <= LONGEST_ID and all(map(NUMBER.fullmatch, constants[:2])):
                yield fields


def _is_machine_record(fields: list[str]) -> bool:
    return any(each.upper() in MACHINES for each in fields[1:4])


def _dynamics(where: str, model: str, fields: list[str], values: list[str], user: bool) -> Dynamics:
    if not re.fullmatch(r"[0-9]{1,9}", fields[0]) or len(fields) < 3:
        raise InputError(
            f"{where}: {model} has {fields[0]!r:.40} for a bus, or no id. Give its number and id."
        )
    bus, identifier = int(fields[0]), with_escapes(fields[2] or "1")
    if model not in MACHINES:
        return Dynamics(where, bus, identifier, inverter=True)
    for value in values:
        if not NUMBER.fullmatch(value):
            raise InputError(f"{where}: {model} has the constant {value!r:.40}. Give a number.")
    layout, numbers = MACHINES[model], [float(value) for value in values]
    flags: float = layout.flags
    if user:  # six numbers come first: its place and type, and its counts of flags, constants and states
        flags, numbers = numbers[2] if len(numbers) > 2 else 0, numbers[6:]
    if len(numbers) != flags + layout.constants or flags < 0:
        raise InputError(
            f"{where}: {model} has {len(numbers)} constants, and needs {flags + layout.constants:g}. "
            f"Check for a missing value or a decimal comma, or {USE_A_TABLE}."
        )
    constants = numbers[-layout.constants :]
    xd = None if layout.xd is None else constants[layout.xd]
    return Dynamics(where, bus, identifier, constants[layout.h], constants[layout.h + 1], xd)
