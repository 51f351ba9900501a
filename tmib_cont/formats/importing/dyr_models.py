"""Gives each machine its records of a DYR file, and tells the user of every record that is not used.

Nothing here refuses a file. A classical study does not need these records, and a detailed study refuses
the case later if a model cannot be simulated.
"""

import math
import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.formats.importing.psse_fields import NUMBER
from tmib_cont.formats.importing.records import Dynamics, Network, assume, warn
from tmib_cont.network.case import UnknownModel
from tmib_cont.network.machine_models import without_own_constants

# The last two letters of a load's model say whether it covers a bus, an owner, a zone, an area or all loads.
LOAD_MODEL = re.compile(
    r"(ACMT|CIM[56W]|CLOD|CMLD|CMPL|EXTL|IEEL|LDFR|[DL]VSH|LDSH|LDS3|LVS3|UVUF)(BL|OW|ZN|AR|AL)\w*"
)


class DyrRecord(NamedTuple):
    model: str
    bus: int | None
    id: str
    constants: list[str] | None  # None for a model that a user wrote
    line: int

    @property
    def generator(self) -> tuple[int, str]:
        """The bus and the id in capitals, by which the record finds its generator."""
        return self.bus or 0, self.id.upper()

    def __str__(self) -> str:
        return f"{self.model:.20} on line {self.line} (bus {self.bus or '?'}, id {self.id:.8})"


def with_models(described: list[Dynamics], records: list[DyrRecord], network: Network) -> list[Dynamics]:
    """Returns the machines with their models. Models that cannot be simulated join `unknown_models`."""
    generators = {(each.bus, each.id.upper()): each for each in network.generators}
    has_data = {(each.bus, each.id.upper()) for each in described}
    swinging = {(each.bus, each.id.upper()) for each in described if each.h and not each.inverter}
    models: dict[tuple[int, str], list[DynamicModel]] = {}
    unused: Counter[str] = Counter()
    unknown, stray = [], []
    for record in records:
        key = record.generator
        generator = None if LOAD_MODEL.fullmatch(record.model) else generators.get(key)
        if generator is None and not _is_known(record):
            unknown.append(UnknownModel(record.model[:20], record.bus or None))
        elif generator is None or (generator.in_service and key not in has_data and _is_known(record)):
            # A stray machine record has a warning of its own.
            stray += [] if _role(record) == "machine" else [record]
        elif not generator.in_service or key not in swinging:
            unused[record.model] += 1
        elif isinstance(model := parsed_model(record) if _is_known(record) else "", DynamicModel):
            models.setdefault(key, []).append(model)
        else:
            unknown.append(UnknownModel(record.model[:20], generator.bus, generator.id, model))
    if (
        models
        or any(x.models for x in described)
        or any(each.id or LOAD_MODEL.fullmatch(each.name) for each in unknown)
    ):
        network.unknown_models += unknown
    else:  # all machines are classical, so the case is kept free of keys that older releases cannot read
        unused.update(each.name for each in unknown)
    warn(network.notes, "These controls are ignored, because no machine has their bus and id", stray)
    counts = (f"{model} ({count})" for model, count in sorted(unused.items()))
    assume(network.notes, "These models belong to no machine that swings, and are ignored", counts)
    return [replace(x, models=tuple(models.get((x.bus, x.id.upper()), x.models))) for x in described]


def note_commented_records(
    hidden: list[tuple[DyrRecord, bool]], read: list[DyrRecord], network: Network
) -> None:
    """Notes the records that stand after a slash. Each comes with whether that slash ends another record.

    A line that opens with a slash was commented out on purpose, and so was a record whose machine has
    another of the same kind. Those get a routine note, and the others get a warning.
    """
    present = {(each.generator, _role(each)) for each in read} if hidden else set()
    mistaken = [
        each for each, ends_record in hidden if ends_record and (each.generator, _role(each)) not in present
    ]
    sentence = "These records follow a slash, so they are ignored as comments. Start each on its own line"
    warn(network.notes, sentence, mistaken)
    warned = set(map(str, mistaken))
    deliberate = (each for each, _ in hidden if str(each) not in warned)
    assume(network.notes, "These records are commented out", deliberate)


def _role(record: DyrRecord) -> str:
    """Returns the role of a known model, such as 'exciter', and the name of any other."""
    from tmib_cont.dynamic_models.registry import MODELS

    return MODELS[record.model].role if record.model in MODELS else record.model


def _is_known(record: DyrRecord) -> bool:
    from tmib_cont.dynamic_models.registry import MODELS

    return record.model in MODELS and record.constants is not None


def parsed_model(record: DyrRecord) -> DynamicModel | str:
    """Returns the record's model, or else what is wrong with the record. For an unknown model that is ''."""
    from tmib_cont.dynamic_models.registry import RECORD_MODELS

    if record.constants is None or record.model not in RECORD_MODELS:
        return ""
    names = RECORD_MODELS[record.model].constants
    if len(record.constants) != len(names):
        return f"{len(record.constants)} constants in place of {len(names)}"
    for name, text in zip(names, record.constants, strict=True):
        if not (NUMBER.fullmatch(text) and math.isfinite(float(text))):
            return f"{name} = {text!r:.20}"
    model = DynamicModel(record.model, list(map(float, record.constants)))
    return _unmodelled_input(model, record) or without_own_constants(model)


def _unmodelled_input(model: DynamicModel, record: DyrRecord) -> str:
    """Names a stabiliser's input or a plant's switch that is not modelled.

    The record may then be skipped as unknown.
    """
    from tmib_cont.dynamic_models.checks import broken_rules
    from tmib_cont.dynamic_models.registry import PLANT_MODELS, RECORD_MODELS

    if model.role == "stabiliser" or model.name in PLANT_MODELS:
        for rule in broken_rules(str(record.bus), model.name, dict(model.constants)):
            if (first := RECORD_MODELS[model.name].declaration(rule.constants[0])).is_code:
                return f"{first.name} = {model[first.name]:g} as its {first.label}"
    return ""
