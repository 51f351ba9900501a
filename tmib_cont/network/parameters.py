"""Named parameters of a case: `G_C`, `load.8.B`, `machine.2.H`, `line.5-7.X`, `fault.R`, `load.scale`."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from heapq import nlargest
from typing import TYPE_CHECKING, Any

from tmib_cont.common.errors import InputError, NotInCaseError
from tmib_cont.dynamic_models.record import OWN_CONSTANTS, constant_name
from tmib_cont.network.areas import check_transfer, neighbouring_areas
from tmib_cont.network.case import FIXED_ANGLES, Case, Load, Machine, Transfer
from tmib_cont.network.machine_models import own_constant_map, simulated_models
from tmib_cont.network.nodes import nodes_of
from tmib_cont.network.plants import (
    PLANT_SHARES,
    plant_names,
    plants_named,
    present_models,
    with_plant_constant,
)
from tmib_cont.network.quantities import (
    COUPLING_QUANTITY,
    MODEL_CONSTANT_NAME,
    OF_ALL_LOADS,
    OF_ALL_PLANT_SHARES,
    OF_BUS_LOAD,
    OF_BUS_SHARE,
    OF_CASE,
    OF_FAULT_DETAIL,
    OF_LINE,
    OF_MACHINE,
    OF_NAMED_LOAD,
    OF_PLANT_SHARE,
    PQBRAK_QUANTITY,
    TRANSFER_QUANTITY,
    Quantity,
    of_model_constant,
)
from tmib_cont.network.topology import find_line, line_names

if TYPE_CHECKING:
    from tmib_cont.dynamic_models.model import Model

COUPLING = COUPLING_QUANTITY.form
QUANTITIES = {"load": OF_BUS_LOAD, "machine": OF_MACHINE, "line": OF_LINE}
# A parameter that sets one part of a load's active or reactive power clears the other parts.
LOAD_PARTS = {"g": ("g", "ip", "p"), "p": ("g", "ip", "p"), "b": ("b", "iq", "q"), "q": ("b", "iq", "q")}
NO_ZERO_SEQUENCE = "fault.z0_ratio acts only on an unbalanced fault to ground. Add --fault-kind LLG or LG."
SUGGESTED = 3
LEAST_LIKENESS = 0.5  # of a name worth suggesting, from 0 to 1


@dataclass(frozen=True)
class Parameter:
    """A number of a case that a user may set: one `field` of the entries at `positions` in a `group`.

    The groups "fault" and "case" are single objects, and have no positions. In the group "models" the
    positions are those of machines, and the field is such as "SEXS.K". In the group "transfers" the field
    names the transfer, such as "1-2". In the group "shares" the positions are those of loads, and in
    "plant_shares" those of machines. In "plants" they are the plants' owners, with a field as in "models".
    The `quantity` declares the unit, the label and the bounds.
    """

    name: str
    group: str
    positions: tuple[int, ...]
    field: str
    quantity: Quantity
    maps: tuple[tuple[float, float], ...] = ()  # (a, b) for each position, whose field is a + b × the value

    def settings(self, value: Any) -> list[tuple[int, Any]]:
        """Returns each position that the value sets, with the value that the field takes there."""
        if self.maps:
            return [(k, a + b * value) for k, (a, b) in zip(self.positions, self.maps, strict=True)]
        return [(k, value) for k in (self.positions[:1] if self.group == "loads" else self.positions)]

    @property
    def entries(self) -> str:
        """The field of `Case` that holds the entries at `positions`."""
        return {"shares": "loads", "plant_shares": "machines"}.get(self.group, self.group)

    @property
    def is_detailed(self) -> bool:
        """Whether it acts only under detailed dynamics."""
        return self.group in ("models", "plants", "plant_shares")

    @property
    def is_of_load_model(self) -> bool:
        return self.group == "shares" or self == PQBRAK

    @property
    def unit(self) -> str:
        return self.quantity.unit

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest value that any case allows."""
        return self.quantity.least, self.quantity.most

    @property
    def moves_operating_point(self) -> bool:
        return self.quantity.moves_operating_point


LOAD_SCALE, *OF_EVERY_MACHINE = (
    Parameter(each.form, "case", (), field, each) for field, each in OF_CASE.items()
)
OF_FAULT = tuple(Parameter(each.form, "fault", (), field, each) for field, each in OF_FAULT_DETAIL.items())
PQBRAK = Parameter(PQBRAK_QUANTITY.form, "case", (), "pqbrak", PQBRAK_QUANTITY)
(POSITION,) = (each for each in OF_FAULT if each.field == "position")


def is_coupling(name: str) -> bool:
    return name.strip().upper() == COUPLING


def find_parameter(case: Case, name: str) -> Parameter:
    """Returns the parameter called `name`, in any letter case, or raises InputError."""
    name = name.strip()
    if is_coupling(name):
        raise InputError(
            f"{COUPLING} belongs to the reduced post-fault system, not to the network. "
            "Use it only in `sweep --vary` or `uep --set`."
        )
    if name.lower() == LOAD_SCALE.name and not _scalable(case):
        raise InputError(f"The case has no load for {LOAD_SCALE.name} to scale. Choose another parameter.")
    for parameter in (*_of_named_loads(case), LOAD_SCALE, *OF_EVERY_MACHINE, *OF_FAULT):
        if name.lower() == parameter.name.lower():
            return parameter
    if name.lower().endswith(("_share", ".pqbrak")) and name.lower().startswith("load."):
        return _find_share(case, name)
    if name.lower().startswith("transfer"):
        return _find_transfer(case, name)
    if match := MODEL_CONSTANT_NAME.fullmatch(name):
        find = _plant_constant if match[1].lower() == "plant" else _model_constant
        return find(case, *match.groups()[1:])
    kind, _, rest = name.partition(".")
    where, _, symbol = rest.rpartition(".")
    kind, field = kind.lower(), symbol.lower().replace("'", "").replace("′", "")
    if kind == "machine" and where and field in PLANT_SHARES:
        return _find_plant_share(case, where, field)
    if not where or (quantity := QUANTITIES.get(kind, {}).get(field)) is None:
        raise InputError(f"There is no parameter {name!r:.60}.{nearest_names(case, name)}")
    name = quantity.form.format(where)
    if kind == "line":
        return Parameter(name, "lines", (find_line(case, where),), field, quantity)
    if kind == "machine":
        return Parameter(name, "machines", (_find_machine(case, name, where, field),), field, quantity)
    if (positions := _loads_by_bus(case).get(where)) is None:
        raise NotInCaseError(f"There is no load on bus {where!r:.40}.{nearest_names(case, name)}")
    return Parameter(name, "loads", positions, field, quantity)


def _find_share(case: Case, name: str) -> Parameter:
    if found := next((each for each in _of_load_model(case, True) if each.name == name.lower()), None):
        return found
    raise NotInCaseError(f"The case has no load with the parameter {name!r:.60}.{nearest_names(case, name)}")


def _of_load_model(case: Case, by_bus: bool) -> Iterator[Parameter]:
    """Yield load.pqbrak and the shares of all the loads together.

    With `by_bus`, also yield the shares of each bus's loads.
    """
    if not (loads := tuple(k for k, load in enumerate(case.loads) if not load.inverter)):
        return
    yield from (Parameter(each.form, "shares", loads, field, each) for field, each in OF_ALL_LOADS.items())
    yield PQBRAK
    for bus, here in _loads_by_bus(case).items() if by_bus else ():
        for field, each in () if case.loads[here[0]].inverter else OF_BUS_SHARE.items():
            yield Parameter(each.form.format(bus), "shares", here, field, each)


def _find_plant_share(case: Case, where: str, field: str) -> Parameter:
    quantity = (OF_ALL_PLANT_SHARES if where == "*" else OF_PLANT_SHARE)[field]
    name, finite = quantity.form.format(where), (k for k, x in enumerate(case.machines) if not x.infinite)
    if not (positions := tuple(finite) if where == "*" else (_find_machine(case, name, where, "h"),)):
        raise NotInCaseError(f"{name} cannot be set: the case has no machine but the infinite bus.")
    return Parameter(name, "plant_shares", positions, field, quantity)


def _plant_constant(case: Case, where: str, model: str, constant: str) -> Parameter:
    """Returns the parameter for a plant's constant. A machine's name stands for the plants of its shares."""
    from tmib_cont.dynamic_models.registry import find_model

    declared = find_model(model)
    model, constant = declared.name, constant_name(declared.name, constant)
    if constant in declared.codes:
        raise InputError(
            f"plant.{where}.{model}.{constant} is a code, not a quantity. Change it in the case's file."
        )
    return _of_plants(where, plants_named(case, where, model), declared, constant)


def _of_plants(where: str, owners: tuple[int, ...], model: "Model", constant: str) -> Parameter:
    quantity = of_model_constant(model.name, model.declaration(constant), where == "*", "plant")
    return Parameter(quantity.form.format(where), "plants", owners, f"{model.name}.{constant}", quantity)


def _plant_parameters(case: Case) -> Iterator[Parameter]:
    """Yields the constants of the plants that are present, and then the shares that plants may take."""
    from tmib_cont.dynamic_models.registry import PLANT_MODELS

    names = plant_names(case)
    for owner, record in present_models(case):
        model = PLANT_MODELS[record.name]
        for constant in (each for each in model.constants if each not in model.codes):
            yield _of_plants(names[owner], (owner,), model, constant)
    for owner in (k for k in names if k < len(case.machines)):
        for field, each in OF_PLANT_SHARE.items():
            yield Parameter(each.form.format(names[owner]), "plant_shares", (owner,), field, each)


def _find_transfer(case: Case, name: str) -> Parameter:
    if not (match := re.fullmatch(r"transfer\.(\d{1,9})-(\d{1,9})", name, re.IGNORECASE)):
        raise InputError(f"There is no parameter {name!r:.60}. Name two areas by number, as in transfer.1-2.")
    transfer = Transfer(int(match[1]), int(match[2]))
    check_transfer(case, transfer)
    if case.dispatch == FIXED_ANGLES:
        raise InputError(f"{name} cannot be set: fixed angles decide each P. Use --dispatch power-flow.")
    return _of_transfer(transfer)


def _of_transfer(transfer: Transfer) -> Parameter:
    return Parameter(f"transfer.{transfer.name}", "transfers", (), transfer.name, TRANSFER_QUANTITY)


def _model_constant(case: Case, where: str, model: str, constant: str) -> Parameter:
    """Returns the parameter for a model's constant. `where` names a machine, or is * for every machine."""
    from tmib_cont.dynamic_models.registry import find_model

    declared = find_model(model)
    model, constant = declared.name, constant_name(declared.name, constant)
    name = f"machine.{where}.{model}.{constant}"
    if constant in declared.codes:
        raise InputError(f"{name} is a code, not a quantity. Change it in the case's file.")
    among = range(len(case.machines)) if where == "*" else [_find_machine(case, name, where, "h")]
    having = (k for k in among if any(each.name == model for each in case.machines[k].models))
    if not (positions := tuple(k for k in having if not case.machines[k].infinite)):
        which = "No machine has" if where == "*" else f"Machine {where} has no"
        raise NotInCaseError(f"{which} {model}. `parameters --dynamics detailed` lists the constants.")
    return _constant(case, where, positions, declared, constant)


def _constant(case: Case, where: str, positions: tuple[int, ...], model: "Model", constant: str) -> Parameter:
    """Return the parameter for a constant of a machine's model.

    H, D and XDP set the machine's own fields, and any other constant sets the model's record.
    """
    quantity = of_model_constant(model.name, model.declaration(constant), where == "*")
    name = quantity.form.format(where)
    if not (model.stator and constant in OWN_CONSTANTS):
        return Parameter(name, "models", positions, f"{model.name}.{constant}", quantity)
    quantity = replace(OF_MACHINE[OWN_CONSTANTS[constant]], form=quantity.form, label=quantity.label)
    maps = tuple(own_constant_map(case, case.machines[k], constant) for k in positions)
    return Parameter(name, "machines", positions, OWN_CONSTANTS[constant], quantity, maps)


def _model_constants(case: Case) -> Iterator[Parameter]:
    from tmib_cont.dynamic_models.registry import MODELS

    finite = (k for k, machine in enumerate(case.machines) if not machine.infinite)
    for k, where in zip(finite, case.machine_names, strict=True):
        for model in (MODELS[each.name] for each in simulated_models(case, case.machines[k])):
            for constant in (each for each in model.constants if each not in model.codes):
                yield _constant(case, where, (k,), model, constant)


def _scalable(case: Case) -> bool:
    return any(not load.inverter for load in case.loads)


def _of_named_loads(case: Case) -> Iterator[Parameter]:
    for position, load in enumerate(case.loads):
        for field, quantity in OF_NAMED_LOAD.items() if load.name else ():
            yield Parameter(quantity.form.format(load.name), "loads", (position,), field, quantity)


def _loads_by_bus(case: Case) -> dict[str, tuple[int, ...]]:
    """Returns the positions of each bus's loads. Inverter plants count only on a bus with no other load."""
    on_bus: dict[str, list[int]] = {}
    for position, load in enumerate(case.loads):
        on_bus.setdefault(str(load.bus), []).append(position)
    return {
        bus: tuple([k for k in here if not case.loads[k].inverter] or here) for bus, here in on_bus.items()
    }


def _find_machine(case: Case, name: str, where: str, field: str) -> int:
    bus, _, identifier = where.partition(":")
    here = [k for k, machine in enumerate(case.machines) if str(machine.bus) == bus]
    chosen = [k for k in here if not identifier or case.machines[k].id.lower() == identifier.lower()]
    if not chosen:
        raise NotInCaseError(
            f"There is no machine {where!r:.40}; a machine is named by its bus.{nearest_names(case, name)}"
        )
    if len(chosen) > 1:
        names = ", ".join(f"machine.{bus}:{case.machines[k].id}" for k in here)
        raise InputError(f"Bus {bus} has several machines. Name one: {names}.")
    if obstacle := _obstacle(case, case.machines[chosen[0]], field):
        raise InputError(f"{name} cannot be set: {obstacle}")
    return chosen[0]


def _obstacle(case: Case, machine: Machine, field: str) -> str | None:
    """Says why this field of the machine cannot be set, or returns None if it can."""
    if field in ("h", "d") and machine.infinite:
        return f"the machine at bus {machine.bus} is the infinite bus. Use --infinite-bus none."
    if field == "p" and case.dispatch == FIXED_ANGLES:
        return "fixed angles decide it. Use --dispatch power-flow."
    if field == "p" and machine.bus == case.slack_bus:
        return f"bus {machine.bus} is the slack bus, so its P follows. Choose another machine."
    return None


def find_parameters(case: Case, names: Iterable[str]) -> tuple[Parameter, ...]:
    """Returns the named parameters, or raises InputError if two of them set the same thing."""
    found: list[Parameter] = []
    for parameter in (find_parameter(case, name) for name in names):
        overlap = LOAD_PARTS[parameter.field] if parameter.group == "loads" else (parameter.field,)
        for other in found:
            shared = not parameter.positions or bool(set(other.positions) & set(parameter.positions))
            # One bus's share may follow that of all the loads, and then overrides it.
            shared = shared and not (
                other.quantity in OF_ALL_LOADS.values()
                and other.name != parameter.name
                and parameter.group == "shares"
            )
            if other.group == parameter.group and shared and other.field in overlap:
                raise InputError(f"{other.name} and {parameter.name} set the same thing. Keep one of them.")
        found.append(parameter)
    return tuple(found)


def all_parameters(case: Case, detailed: bool = False) -> Iterator[Parameter]:
    """Yields every parameter that can be set. The models' constants are among them only if `detailed`."""
    yield from _of_named_loads(case)
    if _scalable(case):
        yield LOAD_SCALE
    for bus, positions in _loads_by_bus(case).items():
        for field, quantity in OF_BUS_LOAD.items():
            yield Parameter(quantity.form.format(bus), "loads", positions, field, quantity)
    on_bus = Counter(machine.bus for machine in case.machines)
    for position, machine in enumerate(case.machines):
        where = f"{machine.bus}:{machine.id}" if on_bus[machine.bus] > 1 else machine.bus
        for field, quantity in OF_MACHINE.items():
            if not _obstacle(case, machine, field):
                yield Parameter(quantity.form.format(where), "machines", (position,), field, quantity)
    for position, line in enumerate(line_names(case)):
        yield Parameter(OF_LINE["x"].form.format(line), "lines", (position,), "x", OF_LINE["x"])
    applies = {"position": case.fault.can_move, "z0_ratio": case.fault.has_zero_sequence}
    applies |= {"reclose": case.fault.reclose > 0, "permanent": False}  # that one is a choice, not a number
    applies |= {"primary_time": case.fault.primary_time > 0, "stuck_x": case.fault.stuck_x > 0}
    yield from (each for each in OF_FAULT if applies.get(each.field, True))
    yield from OF_EVERY_MACHINE
    if case.dispatch != FIXED_ANGLES:
        yield from dict.fromkeys(map(_of_transfer, [*neighbouring_areas(case), *case.transfers]))
    if detailed:
        yield from _model_constants(case)
    yield from _of_load_model(case, by_bus=True)
    if detailed:
        yield from _plant_parameters(case)


def parameter_names(case: Case, detailed: bool = False) -> Iterator[str]:
    """Yields the names to offer a user, which include B_12 where the case has two free angles."""
    yield from (parameter.name for parameter in all_parameters(case, detailed))
    if nodes_of(case).free_angles == 2:
        yield COUPLING


def nearest_names(case: Case, typed: str) -> str:
    """Returns the sentences that suggest the names nearest to `typed`, and say how to list all names."""
    matcher = SequenceMatcher(b=typed[:100].lower())

    def likeness(name: str, quick: bool = False) -> float:
        matcher.set_seq1(name.lower())
        return matcher.quick_ratio() if quick else matcher.ratio()

    # Thousands of names are first thinned by their letters alone.
    likely = nlargest(300, parameter_names(case), key=lambda name: likeness(name, quick=True))
    near = [name for name in nlargest(SUGGESTED, likely, key=likeness) if likeness(name) >= LEAST_LIKENESS]
    hint = f"Did you mean {near[0]}?" if near else "Use a name like load.8.G or machine.2.H."
    hint += f" Also near: {', '.join(near[1:])}." if near[1:] else ""
    return f" {hint} `parameters` lists them all."


def with_value(case: Case, parameter: Parameter, value: float) -> Case:
    """Returns a copy of the case with the parameter set."""
    change: dict[str, Any] = {parameter.field: float(value)}
    if parameter.group == "case":
        return replace(case, **change)
    if parameter.group == "fault":
        return replace(case, fault=replace(case.fault, **change))
    if parameter.group == "transfers":
        first, second = map(int, parameter.field.split("-"))
        transfers = {each.name: each for each in (*case.transfers, Transfer(first, second, float(value)))}
        return replace(case, transfers=tuple(transfers.values()))
    if parameter.group == "plants":
        return with_plant_constant(case, parameter.positions, parameter.field, float(value))
    if parameter.group == "models":
        return _with_constant(case, parameter, float(value))
    elements = list(getattr(case, parameter.entries))
    if parameter.group == "shares" and parameter.field != "motor_share":  # Q follows P again
        for position in parameter.positions:
            elements[position] = replace(elements[position], **{f"q_{parameter.field}": None})
    if parameter.group == "loads":
        cleared: dict[str, Any] = dict.fromkeys(LOAD_PARTS[parameter.field], 0.0)
        if "q" in cleared:  # a plant that is given its Q no longer regulates
            cleared |= dict.fromkeys(("v", "regulated_bus", "q_min", "q_max"))
        cleared |= current_part([elements[k] for k in parameter.positions], "ip" in cleared)
        for position in parameter.positions:
            elements[position] = replace(elements[position], **cleared)
    for position, own in parameter.settings(float(value)):
        elements[position] = replace(elements[position], **{parameter.field: own})
    changes: dict = {parameter.entries: tuple(elements)}
    return replace(case, **changes)


def current_part(loads: list[Load], of_p: bool) -> dict[str, float]:
    """Return the share of some loads' P or Q that is constant current.

    Setting P or Q must keep that share.
    """
    current = sum(load.ip if of_p else load.iq for load in loads)
    whole = sum(load.p + load.ip + load.g if of_p else load.q + load.iq - load.b for load in loads)
    is_kept = current and whole and not loads[0].inverter
    return {"ip_share" if of_p else "iq_share": current / whole} if is_kept else {}


def _with_constant(case: Case, parameter: Parameter, value: float) -> Case:
    (model, constant), machines = parameter.field.split("."), list(case.machines)
    for k in parameter.positions:
        models = (
            each.with_constants(**{constant: value}) if each.name == model else each
            for each in machines[k].models
        )
        machines[k] = replace(machines[k], models=tuple(models))
    return replace(case, machines=tuple(machines))


def require_coupling(case: Case, remedy: str) -> None:
    if (angles := nodes_of(case).free_angles) != 2:
        raise InputError(f"{COUPLING} needs two free angles, and the case has {angles}. {remedy}")
