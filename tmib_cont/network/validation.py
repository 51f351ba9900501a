"""The rules that every case obeys, wherever it came from."""

from collections import Counter
from collections.abc import Hashable, Iterable

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.dynamic_models.record import OWN_CONSTANTS
from tmib_cont.network.areas import check_transfer
from tmib_cont.network.case import FIXED_ANGLES, POWER_FLOW, Case, Load, Machine
from tmib_cont.network.fault import FAULT_DETAILS, LONGEST_DELAY, Fault
from tmib_cont.network.line_name import parse_elements, parse_line
from tmib_cont.network.load_models import check_shares
from tmib_cont.network.machine_models import own_constant_map
from tmib_cont.network.nodes import split_by
from tmib_cont.network.plants import check_plants, modelled_plants
from tmib_cont.network.regulators import has_limits, held_bus, units_of
from tmib_cont.network.sequences import check_sequence
from tmib_cont.network.topology import (
    check_fault_bus,
    circuits,
    islands,
    left_out,
    sections_from,
)

# The integration step follows the fastest machine, so an absurdly light one would never finish.
SMALLEST_INERTIA = 1e-5
OWNER_OF_ROLE = {
    **dict.fromkeys(("load", "motor"), "load"),
    **dict.fromkeys(("converter", "electrical control", "plant control"), "plant"),
}


def check_case(case: Case) -> Case:
    """Returns `case`, or raises InputError for the first thing that is wrong with it."""
    check_network(case)
    check_fault(case, case.fault)
    return case


def check_network(case: Case) -> None:
    """Checks all of a case but its fault."""
    _check_size(case)
    _check_numbers(case)
    _check_references(case)
    _check_lines(case)
    _check_machines(case)
    _check_regulators(case)
    check_shares(case)
    _check_owners_of_models(case)
    check_plants(case)
    _check_dispatch(case)
    _refuse_repeats((each.name for each in case.transfers), "The transfer", "Keep one.")
    for transfer in case.transfers:
        check_transfer(case, transfer)
    parse_elements(case.out_of_service)


def _check_size(case: Case) -> None:
    for count, limit, things in (
        (len(case.buses), limits.MAX_BUSES, "buses"),
        (len(case.machines), limits.MAX_MACHINES, "machines"),
    ):
        if count > limit:
            raise InputError(f"The case has {count:,} {things}; the limit is {limit:,}. Aggregate it first.")
    if not case.machines:
        raise InputError("The case has no machine. Add at least one, and an infinite bus or a second.")


def _check_numbers(case: Case) -> None:
    for name in ("frequency", "base_mva"):
        if not 1 / limits.MAX_MAGNITUDE <= getattr(case, name) <= limits.MAX_MAGNITUDE:
            raise InputError(f"The case's {name} is {getattr(case, name)}. Give a positive number.")
    if not 0 <= case.load_scale <= limits.MAX_MAGNITUDE:
        raise InputError(f"load.scale is {case.load_scale:g}. Give a factor of 0 or more, such as 1.1.")
    if not 0 < case.inertia_scale <= limits.MAX_MAGNITUDE:
        raise InputError(f"inertia.scale is {case.inertia_scale:g}. Give a factor above 0, such as 0.5.")
    if not 0 <= case.damping_uniform <= limits.MAX_MAGNITUDE:
        raise InputError(f"damping.uniform is {case.damping_uniform:g}. Give 0 or more, in 1/s, such as 0.2.")
    for group in (case.buses, case.lines, case.machines, case.loads, case.shunts, case.transfers):
        for position, element in enumerate(group, 1):
            for key, value in vars(element).items():
                if isinstance(value, float) and not abs(value) <= limits.MAX_MAGNITUDE:
                    entry = f"{type(element).__name__} entry {position}"
                    where = f"The machine at bus {element.bus}" if isinstance(element, Machine) else entry
                    raise InputError(
                        f"{where} has {key} = {value}. "
                        f"Give a finite per-unit number, at most {limits.MAX_MAGNITUDE:g} in size."
                    )


def _refuse_repeats(keys: Iterable[Hashable], what: str, remedy: str) -> None:
    for key, count in Counter(keys).items():
        if count > 1:
            raise InputError(f"{what} {key} appears {count} times. {remedy}")


def _check_references(case: Case) -> None:
    for number in (bus.number for bus in case.buses):
        if not 0 <= number <= limits.MAX_BUS_NUMBER:  # the name of a line could not hold it
            raise InputError(f"A bus is numbered {number!s:.40}. Use 0 to {limits.MAX_BUS_NUMBER}.")
    _refuse_repeats((bus.number for bus in case.buses), "Bus", "Give each bus its own number.")
    names = (load.name.upper() for load in case.loads if load.name)
    _refuse_repeats(names, "Load name", "Give each load its own name.")
    known = {bus.number for bus in case.buses}
    used = [("line", bus) for line in case.lines for bus in (line.from_bus, line.to_bus)]
    used += [("machine", machine.bus) for machine in case.machines]
    used += [("load", load.bus) for load in case.loads] + [("shunt", shunt.bus) for shunt in case.shunts]
    for what, bus in used:
        if bus not in known:
            raise InputError(f"A {what} is on bus {bus}, which the case does not list. Add the bus.")
    if stranded := known - islands(case)[0]:
        raise InputError(
            f"Bus {min(stranded)} is not connected to the machine at bus {case.machines[0].bus}. "
            "Connect it, or study each island as its own case."
        )


def _check_lines(case: Case) -> None:
    names = []
    for line in case.lines:
        low, high = sorted((line.from_bus, line.to_bus))
        names.append(f"{low}-{high}:{line.circuit.lower()}")
        if low == high:
            raise InputError(f"Line {low}-{high} joins a bus to itself. Correct one of its ends.")
        if line.r == line.x == 0:
            raise InputError(f"Line {low}-{high} has no impedance. Give it a small x, such as 1e-4.")
        if line.tap <= 0:
            raise InputError(f"Line {low}-{high} has tap {line.tap}. Give a positive ratio, or 1.")
    wholes = [parse_line(text) for text in {line.section_of for line in case.lines} if text]
    for whole in wholes:
        if whole.circuit is None or len(whole.ends) < 2:
            raise InputError(
                f"A line has section_of = '{whole}'. Give two buses and a circuit, as in 1-3:&1."
            )
        names.append(f"{min(whole.ends)}-{max(whole.ends)}:{whole.circuit.lower()}")
    _refuse_repeats(names, "Line", "Give parallel circuits different names.")
    for circuit in circuits(case)[len(case.lines) :] if wholes else ():
        sections_from(case, circuit, circuit.name.first)


def _check_machines(case: Case) -> None:
    names = (f"{machine.bus}:{machine.id.lower()}" for machine in case.machines)
    _refuse_repeats(names, "Machine", "Give machines on one bus different ids.")
    for machine in case.machines:
        where = f"The machine at bus {machine.bus}"
        for key in ("v", "emf", "mva", "step_up_tap"):
            if (value := getattr(machine, key)) is not None and value < 1 / limits.MAX_MAGNITUDE:
                raise InputError(f"{where} has {key} = {value:g}. Give a positive number.")
        if machine.h < (0 if machine.infinite else SMALLEST_INERTIA):
            raise InputError(
                f"{where} has {_as_given(case, machine, 'H')}. Give at least {SMALLEST_INERTIA:g} s, "
                "or make it infinite."
            )
        if not machine.infinite and machine.h * case.inertia_scale < SMALLEST_INERTIA:
            raise InputError(f"{where} is left with H under {SMALLEST_INERTIA:g} s. Raise inertia.scale.")
        if machine.xd < 0 or (machine.xd == 0 and not machine.infinite):
            raise InputError(f"{where} has {_as_given(case, machine, 'XDP')}. Give a positive reactance.")
        if machine.d < 0:
            raise InputError(f"{where} has {_as_given(case, machine, 'D')}. Give zero or a positive damping.")
        if machine.ra < 0:
            raise InputError(f"{where} has ra = {machine.ra:g}. Give zero or a positive resistance.")
        if (machine.emf is None) != (machine.emf_angle_deg is None):
            raise InputError(f"{where} has only one of emf and emf_angle_deg. Give both, or neither.")
    if case.degrees_of_freedom < 1 and not (case.has_infinite_bus and modelled_plants(case)):
        raise InputError(
            "The case has nothing to swing. It needs a machine, and a second machine or an infinite bus."
        )


def _check_owners_of_models(case: Case) -> None:
    owners: list[Machine | Load] = [*case.machines, *case.loads]
    for owner in (each for each in owners if each.models):
        kind = "machine" if isinstance(owner, Machine) else "plant" if owner.inverter else "load"
        where, roles = f"The {kind} at bus {owner.bus}", [model.role for model in owner.models]
        for model, role in zip(owner.models, roles, strict=True):
            if OWNER_OF_ROLE.get(role, "machine") != kind:
                raise InputError(
                    f"{where} has the {role} model {model.name}, which is not for it. Remove it."
                )
        if kind == "load" and len(roles) > 1:
            raise InputError(f"{where} has {len(roles)} models. Keep one.")


def _as_given(case: Case, machine: Machine, constant: str) -> str:
    """Quotes H, D or XDP on the system base. A model's constant is on the machine's, so that is added."""
    value = getattr(machine, OWN_CONSTANTS[constant])
    symbol = "x'd" if constant == "XDP" else constant
    text = f"{symbol} = {value:g}"
    offset, factor = own_constant_map(case, machine, constant)
    if machine.models and factor and (offset, factor) != (0, 1):
        text += f" on the system base, which is {(value - offset) / factor:g} on its own {machine.mva:g} MVA"
    return text


def _check_regulators(case: Case) -> None:
    for load in case.loads:
        if not load.inverter and (load.v is not None or has_limits(load)):
            raise InputError(
                f"The load at bus {load.bus} has a v or reactive limits. Mark it as an inverter."
            )
    known, held = {bus.number for bus in case.buses}, dict[int, int]()
    for unit in units_of(case):
        where = f"The {'machine' if isinstance(unit, Machine) else 'plant'} at bus {unit.bus}"
        if unit.q_min is not None and unit.q_max is not None and unit.q_min > unit.q_max:
            raise InputError(f"{where} has q_min = {unit.q_min:g}, above q_max = {unit.q_max:g}. Swap them.")
        for key in ("v", "q_share"):
            if (value := getattr(unit, key)) is not None and value <= 0:
                raise InputError(f"{where} has {key} = {value:g}. Give a positive number.")
        if held_bus(unit) not in known:
            raise InputError(f"{where} regulates bus {held_bus(unit)}, which the case does not list. Add it.")
        if unit.v is None and unit.regulated_bus is not None:
            raise InputError(f"{where} has a regulated_bus but no v. Give the voltage to hold there.")
        if unit.v is not None and held.setdefault(unit.bus, held_bus(unit)) != held_bus(unit):
            raise InputError(
                f"Bus {unit.bus} regulates both bus {held[unit.bus]} and bus {held_bus(unit)}. "
                "Give all that stand on it one regulated_bus."
            )


def _check_dispatch(case: Case) -> None:
    if case.dispatch not in (FIXED_ANGLES, POWER_FLOW):
        raise InputError(f"There is no dispatch {case.dispatch!r}. Use {FIXED_ANGLES} or {POWER_FLOW}.")
    if case.dispatch == FIXED_ANGLES and has_emfs(case):
        return
    if not has_slack(case):
        raise InputError(
            "The power flow has no slack. Set slack_bus to the bus of a machine with a voltage v, "
            f"or give every machine an emf and use {FIXED_ANGLES} dispatch."
        )


def has_emfs(case: Case) -> bool:
    return all(machine.emf is not None for machine in case.machines)


def has_slack(case: Case) -> bool:
    return any(machine.bus == case.slack_bus and machine.v for machine in case.machines)


def check_fault_values(fault: Fault) -> None:
    """Checks the rules for a fault that do not depend on the case."""
    for name, detail in FAULT_DETAILS.items():
        if not 0 <= (value := getattr(fault, name)) <= min(detail.most, limits.MAX_MAGNITUDE):
            raise InputError(f"fault.{detail.symbol} is {value:g}. {detail.remedy}")
    if fault.clearing_time is not None and not 0 < fault.clearing_time <= LONGEST_DELAY:
        raise InputError(
            f"clearing_time is {fault.clearing_time:g}. Give a time in seconds, above 0 and at most "
            f"{LONGEST_DELAY:g}."
        )
    if fault.position and fault.bus is not None and not fault.can_move:
        problem = (
            f"line {fault.lines[0]} does not end at bus {fault.bus}" if fault.lines else "no line is tripped"
        )
        raise InputError(
            f"fault.position runs along the first tripped line from the faulted bus, but {problem}. "
            "Trip the faulted line first, or leave the position at 0."
        )


def check_fault(case: Case, fault: Fault) -> None:
    """Raises InputError unless the fault's bus and lines exist, and two machines stay connected."""
    if fault.bus is not None:
        check_fault_bus(case, fault.bus)
    if fault.name or fault.clearing_time is not None:
        raise InputError("A case's own fault has no name or clearing_time. Give those in a list of faults.")
    if not split_by(case, fault).islands:
        if left_out(case, fault).machines:
            raise InputError(
                f"The trip {fault.final_trip:.60} leaves no two machines joined, so there is no synchronism "
                "to keep. Trip fewer lines or units."
            )
        raise InputError(
            f"Opening line{'s' * (len(fault.lines) > 1)} {fault.final_trip} splits the network and cuts off "
            "every machine from the others, so there is no synchronism to keep. Trip another line, or none."
        )
    check_fault_values(fault)
    check_sequence(fault)
