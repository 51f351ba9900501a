"""Gives each load its record of a DYR file: an IEEL law of voltage and frequency, or a CIM5 motor.

A model's last two letters say what its record covers. The record of a bus beats that of an owner, which
beats that of a zone, then of an area, and then of all loads. An id of * covers every load there.
"""

import re
from dataclasses import replace

from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.formats.importing.dyr_models import DyrRecord, parsed_model
from tmib_cont.formats.importing.records import Network, warn
from tmib_cont.network.case import UnknownModel

SCOPES = ("BL", "OW", "ZN", "AR", "AL")  # by falling precedence
SIMULATED_LOAD_MODEL = re.compile(rf"(IEEL|CIM5)({'|'.join(SCOPES)})")


def with_load_models(records: list[DyrRecord], network: Network) -> list[DyrRecord]:
    """Give the network's loads their models, and return the records that are not of such models."""
    own = [
        each for each in records if SIMULATED_LOAD_MODEL.fullmatch(each.model) and each.constants is not None
    ]
    by_place: dict[tuple[str, int, str], tuple[DyrRecord, DynamicModel]] = {}
    repeated = []
    for record in own:
        scope = record.model[-2:]
        place = scope, 0 if scope == "AL" else record.bus or 0, record.id.upper()
        if not isinstance(
            model := parsed_model(record._replace(model=f"{record.model[:-2]}BL")), DynamicModel
        ):
            network.unknown_models.append(UnknownModel(record.model, record.bus or None, "", model))
        elif by_place.setdefault(place, (record, model))[0] is not record:
            repeated.append(record)
    used = set()
    for k, load in enumerate(network.loads):
        tag = network.load_tags.get(id(load))
        numbers = (load.bus, tag.owner, tag.zone, tag.area, 0) if tag else (load.bus, None, None, None, 0)
        names = (tag.id.upper() if tag else "1", "*")
        covering = [
            (scope, number, name) for scope, number in zip(SCOPES, numbers, strict=True) for name in names
        ]
        if (places := [each for each in covering if each in by_place]) and not load.inverter:
            used.update(places)
            network.loads[k] = replace(load, models=(by_place[places[0]][1],))
    stray = [record for place, (record, _) in by_place.items() if place not in used]
    warn(network.notes, "These load models are ignored, because they cover no load in service", stray)
    warn(
        network.notes, "These load models are ignored, because an earlier one covers the same loads", repeated
    )
    lines = set(map(id, own))
    return [each for each in records if id(each) not in lines]
