"""Gives each inverter plant its records of a DYR file: a converter, and the controls that act through it.

Nothing here refuses a file. A control that cannot be simulated joins the network's unknown models, so that a
detailed study refuses it by name or skips it. A plant whose converter cannot be simulated stays an impedance.
"""

from dataclasses import replace

from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.formats.importing.dyr_models import LOAD_MODEL, DyrRecord, parsed_model
from tmib_cont.formats.importing.psse_fields import NUMBER
from tmib_cont.formats.importing.records import Dynamics, Generator, Network, warn
from tmib_cont.network.case import UnknownModel
from tmib_cont.network.plants import FORMING_MODEL

SIMULATED_CONVERTERS = ("REGCA1", FORMING_MODEL)
CIRCUIT_PLACE = 3  # of the circuit's name in a REPCA1 record
FORMING_VALUES = 20  # in a REGFMA1 record. An early form of it lacks the second, QVFLAG.


def with_plant_models(
    described: list[Dynamics], converters: list[DyrRecord], records: list[DyrRecord], network: Network
) -> tuple[list[Dynamics], list[DyrRecord]]:
    """Return the generators' data with the plants' models, and the records that belong to no such plant."""
    generators = {(each.bus, each.id.upper()): each for each in network.generators if each.in_service}
    plants: dict[tuple[int, str], list[DynamicModel]] = {}
    unusable: dict[str, list[str]] = {}
    for record in (each for each in converters if each.model in SIMULATED_CONVERTERS):
        if record.constants is None or (generator := generators.get(record.generator)) is None:
            continue
        if isinstance(model := _converter(record, generator), DynamicModel):
            plants[record.generator] = [model]
        else:
            unusable.setdefault(f"{record.model} has {model}", []).append(
                f"{generator.name} on line {record.line}"
            )
    for problem, names in unusable.items():
        warn(
            network.notes, f"Even in a detailed study these plants stay impedances, as their {problem}", names
        )
    others = []
    for record in records:
        if not (models := plants.get(record.generator)) or LOAD_MODEL.fullmatch(record.model):
            others.append(record)
        elif isinstance(control := _control(record, models), DynamicModel):
            models.append(control)
        else:
            owner = generators[record.generator]
            network.unknown_models.append(UnknownModel(record.model[:20], owner.bus, owner.id, control))
    given = [
        replace(x, models=tuple(plants.get((x.bus, x.id.upper()), ()))) if x.inverter else x
        for x in described
    ]
    return given, others


def _converter(record: DyrRecord, generator: Generator) -> DynamicModel | str:
    if generator.step_up_x:
        return "a step-up transformer inside its generator's record"
    values = list(record.constants or ())
    if record.model == FORMING_MODEL:
        if len(values) == FORMING_VALUES - 1:
            values.insert(1, "0")
        if len(values) != FORMING_VALUES:
            return f"{len(values)} constants in place of {FORMING_VALUES}"
        if generator.source_x is None:
            return "no coupling reactance, which only a RAW file gives"
        values += [repr(generator.source_r), repr(generator.source_x)]
    return parsed_model(record._replace(constants=values))


def _control(record: DyrRecord, present: list[DynamicModel]) -> DynamicModel | str:
    values = record.constants
    if record.model == "REPCA1" and values and len(values) > CIRCUIT_PLACE:
        circuit = values[CIRCUIT_PLACE].strip()  # it is a name, and matters only with a branch
        values = [
            *values[:CIRCUIT_PLACE],
            circuit if NUMBER.fullmatch(circuit) else "0",
            *values[CIRCUIT_PLACE + 1 :],
        ]
    if not isinstance(model := parsed_model(record._replace(constants=values)), DynamicModel):
        return model
    if present[0].name == FORMING_MODEL or model.role not in ("electrical control", "plant control"):
        return f"{present[0].name} to act on"
    if any(each.role == model.role for each in present):
        return f"another {model.role} before it"
    return model
