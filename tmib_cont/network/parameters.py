"""Named parameters of a case: `G_C`, `load.8.B`, `machine.2.H`, `line.5-7.X`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from tmib_cont.errors import InputError, suggestion
from tmib_cont.network.case import FIXED_ANGLES, Case
from tmib_cont.network.topology import find_line, line_names

COUPLING = "B_12"
QUANTITIES = {"load": ("G", "B", "P", "Q"), "machine": ("H", "xd", "P"), "line": ("X",)}
# Setting one of these makes it the whole of the load's active, or reactive, part.
LOAD_PARTS = {"g": ("g", "ip", "p"), "p": ("g", "ip", "p"), "b": ("b", "iq", "q"), "q": ("b", "iq", "q")}


@dataclass(frozen=True)
class Parameter:
    """The `field` of some entries of the case's `group`: several only for the loads on one bus."""

    name: str
    group: str
    positions: tuple[int, ...]
    field: str

    @property
    def unit(self) -> str:
        return "s" if self.field == "h" else "p.u."


def is_coupling(name: str) -> bool:
    return name.strip().upper() == COUPLING


def find_parameter(case: Case, name: str) -> Parameter:
    """The parameter called `name`, in any letter case."""
    name = name.strip()
    if is_coupling(name):
        raise InputError(
            f"{COUPLING} belongs to the reduced post-fault system, not to the network. "
            "Use it only in `sweep --vary` or `uep --set`."
        )
    for position, load in enumerate(case.loads):
        for quantity in QUANTITIES["load"] if load.name else ():
            if name.lower() == f"{quantity}_{load.name}".lower():
                return Parameter(f"{quantity}_{load.name}", "loads", (position,), quantity.lower())
    kind, _, rest = name.partition(".")
    where, _, quantity = rest.rpartition(".")
    kind, field = kind.lower(), quantity.lower().replace("'", "").replace("′", "")
    spelling = {each.lower(): each for each in QUANTITIES.get(kind, ())}
    if not where or field not in spelling:
        hint = suggestion(name, parameter_names(case)) or " Use a name like load.8.G or machine.2.H."
        raise InputError(f"There is no parameter {name!r}.{hint}")
    name = f"{kind}.{where}.{spelling[field]}"
    if kind == "line":
        return Parameter(name, "lines", (find_line(case, where),), field)
    if kind == "machine":
        return Parameter(name, "machines", (_find_machine(case, name, where, field),), field)
    here = [k for k, load in enumerate(case.loads) if str(load.bus) == where]
    if not here:
        raise InputError(f"There is no load on bus {where!r}.{suggestion(name, parameter_names(case))}")
    return Parameter(name, "loads", tuple([k for k in here if not case.loads[k].inverter] or here), field)


def _find_machine(case: Case, name: str, where: str, field: str) -> int:
    bus, _, identifier = where.partition(":")
    here = [k for k, machine in enumerate(case.machines) if str(machine.bus) == bus]
    chosen = [k for k in here if not identifier or case.machines[k].id.lower() == identifier.lower()]
    if not chosen:
        raise InputError(f"There is no machine {where!r}.{suggestion(name, parameter_names(case))}")
    if len(chosen) > 1:
        names = ", ".join(f"machine.{bus}:{case.machines[k].id}" for k in here)
        raise InputError(f"Bus {bus} has several machines. Name one: {names}.")
    machine = case.machines[chosen[0]]
    if field == "h" and machine.infinite:
        raise InputError(f"Machine {where} is the infinite bus, so it has no H. Use --infinite-bus none.")
    if field == "p" and case.dispatch == FIXED_ANGLES:
        raise InputError(f"Fixed angles decide {name}, so it cannot be set. Use --dispatch power-flow.")
    if field == "p" and machine.bus == case.slack_bus:
        raise InputError(f"Machine {where} is on the slack bus, so its P follows. Choose another machine.")
    return chosen[0]


def find_parameters(case: Case, names: Iterable[str]) -> tuple[Parameter, ...]:
    """Several parameters, no two of which set the same thing."""
    found: list[Parameter] = []
    for parameter in (find_parameter(case, name) for name in names):
        overlap = LOAD_PARTS[parameter.field] if parameter.group == "loads" else (parameter.field,)
        for other in found:
            shared = other.group == parameter.group and set(other.positions) & set(parameter.positions)
            if shared and other.field in overlap:
                raise InputError(f"{other.name} and {parameter.name} set the same thing. Keep one of them.")
        found.append(parameter)
    return tuple(found)


def parameter_names(case: Case) -> Iterator[str]:
    """The names to offer a user, named loads first."""
    yield from (f"{quantity}_{load.name}" for load in case.loads if load.name for quantity in "GB")
    if case.degrees_of_freedom == 2:
        yield COUPLING
    for bus in dict.fromkeys(load.bus for load in case.loads):
        yield from (f"load.{bus}.{quantity}" for quantity in QUANTITIES["load"])
    buses = [machine.bus for machine in case.machines]
    for machine in case.machines:
        where = f"{machine.bus}:{machine.id}" if buses.count(machine.bus) > 1 else machine.bus
        yield from (f"machine.{where}.{quantity}" for quantity in QUANTITIES["machine"])
    yield from (f"line.{name}.X" for name in line_names(case)[:500])


def with_value(case: Case, parameter: Parameter, value: float) -> Case:
    """A copy of the case with the parameter set."""
    elements = list(getattr(case, parameter.group))
    if parameter.group == "loads":
        for position in parameter.positions:
            elements[position] = replace(
                elements[position], **dict.fromkeys(LOAD_PARTS[parameter.field], 0.0)
            )
    first = parameter.positions[0]
    elements[first] = replace(elements[first], **{parameter.field: float(value)})
    changes: dict = {parameter.group: tuple(elements)}
    return replace(case, **changes)


def require_coupling(case: Case, remedy: str) -> None:
    if case.degrees_of_freedom != 2:
        raise InputError(
            f"{COUPLING} needs two free angles, and the case has {case.degrees_of_freedom}. {remedy}"
        )
