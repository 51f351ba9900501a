"""Giving each machine the records of a DYR file that are its own, and naming those that no model serves.

Nothing here refuses a file: a classical study needs none of it, and a detailed one says what is wrong.
"""

import math
import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.formats.importing.psse_fields import NUMBER
from tmib_cont.formats.importing.records import Dynamics, Network, assume
from tmib_cont.network.case import UnknownModel
from tmib_cont.network.machine_models import without_own_constants

# The last letters of a load's model say whether it is of a bus, an owner, a zone, an area or all loads.
LOAD_MODEL = re.compile(
    r"(ACMT|CIM[56W]|CLOD|CMLD|CMPL|EXTL|IEEL|LDFR|[DL]VSH|LDSH|LDS3|LVS3|UVUF)(BL|OW|ZN|AR|AL)\w*"
)


class Record(NamedTuple):
    model: str
    bus: int | None
    id: str
    constants: list[str] | None  # None for a user's own model


def with_models(described: list[Dynamics], records: list[Record], network: Network) -> list[Dynamics]:
    """The machines with their models. What cannot be simulated joins the network's `unknown_models`."""
    generators = {(each.bus, each.id.upper()): each for each in network.generators}
    swinging = {(each.bus, each.id.upper()) for each in described if each.h and not each.inverter}
    models: dict[tuple[int | None, str], list[DynamicModel]] = {}
    unused: Counter[str] = Counter()
    unknown = []
    for record in records:
        key = record.bus or 0, record.id.upper()
        generator = None if LOAD_MODEL.fullmatch(record.model) else generators.get(key)
        if generator is None and not _is_known(record):
            unknown.append(UnknownModel(record.model[:20], record.bus or None))
        elif generator is None or not generator.in_service or key not in swinging:
            unused[record.model] += 1
        elif isinstance(model := _model(record), DynamicModel):
            models.setdefault(key, []).append(model)
        else:
            unknown.append(UnknownModel(record.model[:20], generator.bus, generator.id, model))
    if models or any(each.id for each in unknown):
        network.unknown_models += unknown
    else:  # the machines are all classical, and the case needs nothing that older releases cannot read
        unused.update(each.name for each in unknown)
    counts = (f"{model} ({count})" for model, count in sorted(unused.items()))
    assume(network.notes, "These models belong to no machine that swings, and are ignored", counts)
    return [replace(each, models=tuple(models.get((each.bus, each.id.upper()), ()))) for each in described]


def _is_known(record: Record) -> bool:
    from tmib_cont.dynamic_models.registry import MODELS

    return record.model in MODELS and record.constants is not None


def _model(record: Record) -> DynamicModel | str:
    """The model, or else what is wrong with a record whose name is known."""
    from tmib_cont.dynamic_models.registry import MODELS

    if record.constants is None or not _is_known(record):
        return ""
    names = MODELS[record.model].constants
    if len(record.constants) != len(names):
        return f"{len(record.constants)} constants in place of {len(names)}"
    for name, text in zip(names, record.constants, strict=True):
        if not (NUMBER.fullmatch(text) and math.isfinite(float(text))):
            return f"{name} = {text!r:.20}"
    return without_own_constants(DynamicModel(record.model, list(map(float, record.constants))))
