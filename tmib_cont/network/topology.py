"""Which buses hang together, and which lines and units a trip takes out."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from tmib_cont.common.arguments import NO_TRIP
from tmib_cont.common.errors import InputError, NotInCaseError
from tmib_cont.network.case import Case, Line
from tmib_cont.network.fault import Fault
from tmib_cont.network.line_name import LineName, UnitName, as_trip, parse_elements, parse_line

MANY_LINES = 1000  # from here on SciPy finds the islands sooner than a plain search does


@dataclass(frozen=True)
class Circuit:
    """What one name opens: a line, or all the sections of a multi-section line."""

    name: LineName  # the shortest that finds it
    id: str
    positions: tuple[int, ...]  # in `case.lines`


class Switched(NamedTuple):
    """What a trip or an outage takes out."""

    lines: tuple[int, ...] = ()  # positions in `case.lines`
    machines: tuple[int, ...] = ()  # positions in `case.machines`


def islands(case: Case, opened: Collection[int] = (), lost: Collection[int] = ()) -> list[set[int]]:
    """Return the buses of each part that has a machine, once the lines at the positions `opened` are out.

    The machines at the positions `lost` do not count. The first machine's part comes first.
    """
    reach = _reach(case, opened)
    found: list[set[int]] = []
    for position, machine in enumerate(case.machines):
        if position not in lost and not any(machine.bus in island for island in found):
            found.append(reach(machine.bus))
    return found


def _reach(case: Case, opened: Collection[int]) -> Callable[[int], set[int]]:
    if len(case.lines) < MANY_LINES:
        return partial(connected_buses, [line for k, line in enumerate(case.lines) if k not in opened])
    import numpy as np  # here, so that `--help` does without them
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = np.array([[line.from_bus for line in case.lines], [line.to_bus for line in case.lines]])
    numbers, places = np.unique(np.r_[ends.ravel(), [m.bus for m in case.machines]], return_inverse=True)
    start, end = np.delete(places[: ends.size].reshape(2, -1), list(opened), axis=1)
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(len(numbers),) * 2)
    island = connected_components(graph, directed=False)[1]
    return lambda bus: set(numbers[island == island[np.searchsorted(numbers, bus)]].tolist())


def connected_buses(lines: Iterable[Line], start: int) -> set[int]:
    """Return the buses that `lines` join to bus `start`, itself included."""
    neighbours = defaultdict(list)
    for line in lines:
        neighbours[line.from_bus].append(line.to_bus)
        neighbours[line.to_bus].append(line.from_bus)
    reached = {start}
    frontier = list(reached)
    while frontier:
        for bus in neighbours[frontier.pop()]:
            if bus not in reached:
                reached.add(bus)
                frontier.append(bus)
    return reached


def circuits(case: Case, ends: Collection[int] | None = None) -> list[Circuit]:
    """List each line in the case's order, and then each multi-section line.

    With `ends`, list only those between the two buses.
    """
    found, sections = [], defaultdict(list)
    for position, line in enumerate(case.lines):
        if ends is None or (line.from_bus in ends and line.to_bus in ends):
            found.append((LineName(line.from_bus, line.to_bus, line.circuit), [position]))
        if line.section_of:
            sections[line.section_of].append(position)
    wholes = ((parse_line(text), positions) for text, positions in sections.items())
    found += [(name, positions) for name, positions in wholes if ends is None or name.ends == set(ends)]
    parallel = Counter(name.ends for name, _ in found)
    return [
        Circuit(name if parallel[name.ends] > 1 else LineName(*name[:2]), name.circuit or "", (*positions,))
        for name, positions in found
    ]


def line_names(case: Case) -> list[str]:
    """Return for each line the shortest name that `find_line` takes."""
    return [str(circuit.name) for circuit in circuits(case)[: len(case.lines)]]


def find_circuit(case: Case, name: LineName) -> Circuit:
    """Return the line '5-7' (either order) or '5-7:2'."""
    parallel = circuits(case, name.ends)
    chosen = [each for each in parallel if name.circuit is None or each.id.lower() == name.circuit.lower()]
    if len(chosen) == 1:
        return chosen[0]
    ends = f"{name.first}-{name.second}"
    if parallel:
        problem = "has parallel circuits" if name.circuit is None else f"has no circuit {name.circuit!r:.40}"
        error = InputError if name.circuit is None else NotInCaseError
        raise error(f"Line {ends} {problem}. Choose one of {_listed(parallel)}.")
    known = circuits(case)
    near = [each for each in known if each.name.ends & name.ends]
    raise NotInCaseError(f"There is no line {ends} in service. Choose one such as {_listed(near or known)}.")


def _listed(some: list[Circuit]) -> str:
    return ", ".join(str(each.name) for each in some[:10])


def find_line(case: Case, text: str) -> int:
    """Return the position in `case.lines` of one line or section."""
    circuit = find_circuit(case, parse_line(text))
    if len(circuit.positions) > 1:
        names = line_names(case)
        sections = ", ".join(names[position] for position in circuit.positions)
        raise InputError(f"Line {circuit.name} has several sections. Choose one of {sections}.")
    return circuit.positions[0]


def find_unit(case: Case, name: UnitName) -> tuple[UnitName, int]:
    """Return the shortest name of the machine 'machine.3' or 'machine.3:G1', and its position."""
    here = {k: machine.id for k, machine in enumerate(case.machines) if machine.bus == name.bus}
    chosen = [k for k, own in here.items() if name.id is None or own.lower() == name.id.lower()]
    if not here and any(load.inverter and load.bus == name.bus for load in case.loads):
        raise InputError(
            f"The unit at bus {name.bus} is an inverter plant, and only machines can be named here. Name the "
            "lines that connect it instead."
        )
    if not chosen:
        known = [UnitName(name.bus, own) for own in here.values()]
        known = known or [*dict.fromkeys(UnitName(machine.bus) for machine in case.machines)]
        raise NotInCaseError(
            f"There is no {name!s:.40} in service. Choose one such as {', '.join(map(str, known[:10]))}."
        )
    if len(chosen) > 1:
        names = ", ".join(str(UnitName(name.bus, own)) for own in here.values())
        raise InputError(f"Bus {name.bus} has several machines. Name each that is meant: {names}.")
    if case.machines[chosen[0]].infinite:
        raise InputError(
            f"The machine at bus {name.bus} is the infinite bus, which cannot be lost. Use "
            f"--infinite-bus none."
        )
    return UnitName(name.bus, here[chosen[0]] if len(here) > 1 else None), chosen[0]


def switched(case: Case, text: str, what: str = "trip") -> Switched:
    """Return the lines and machines that `text` names. `what` names the text in a message."""
    lines: list[int] = []
    machines: list[int] = []
    for name in parse_elements(text):
        if isinstance(name, UnitName):
            if (position := find_unit(case, name)[1]) in machines:
                raise InputError(f"The {what} {text:.60} takes out {name} twice. Name it once.")
            machines.append(position)
            continue
        circuit = find_circuit(case, name)
        if set(lines) & set(circuit.positions):
            raise InputError(f"The {what} {text:.60} opens line {circuit.name} twice. Name it once.")
        lines += circuit.positions
    return Switched(tuple(lines), tuple(machines))


def left_out(case: Case, fault: Fault) -> Switched:
    """Return what is out after the fault's last switching."""
    return switched(case, fault.final_trip)


def opened_lines(case: Case, fault: Fault) -> tuple[int, ...]:
    """Return the positions in `case.lines` of all that is open after the fault's last switching."""
    return left_out(case, fault).lines


def own_spelling(case: Case, text: str, what: str = "trip") -> str:
    """Return a trip with each line and unit under the case's own name for it."""
    switched(case, text, what)  # refuses a repeat
    return as_trip(
        find_unit(case, name)[0] if isinstance(name, UnitName) else find_circuit(case, name).name
        for name in parse_elements(text)
    )


def respelt(case: Case, fault: Fault) -> Fault:
    """Return the fault with the lines and units of its trips under the case's own names."""
    trip, backup = own_spelling(case, fault.trip), own_spelling(case, fault.backup_trip)
    if NO_TRIP not in (trip, backup):
        switched(case, f"{trip},{backup}", "combined trip and backup trip")
    return replace(fault, trip=trip, backup_trip=backup)


def sections_from(case: Case, circuit: Circuit, bus: int) -> list[tuple[int, bool]]:
    """List a line's sections in order, starting at `bus`.

    Each has its position in the case, and whether its from end comes first.
    """
    waiting, path = list(circuit.positions), []
    (far,) = circuit.name.ends - {bus}
    while here := [k for k in waiting if bus in (case.lines[k].from_bus, case.lines[k].to_bus)]:
        line = case.lines[here[0]]
        path.append((here[0], line.from_bus == bus))
        waiting.remove(here[0])
        bus = line.to_bus if line.from_bus == bus else line.from_bus
    if waiting or bus != far:
        raise InputError(f"The sections of line {circuit.name} do not join its ends. Correct section_of.")
    return path


def check_fault_bus(case: Case, bus: int) -> None:
    numbers = [each.number for each in case.buses]
    if bus not in numbers:
        nearest = sorted(sorted(numbers, key=lambda number: abs(number - bus))[:9])
        raise NotInCaseError(f"There is no bus {bus} in service. Choose one such as {str(nearest)[1:-1]}.")
