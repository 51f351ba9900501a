"""Which buses hang together, and which lines a trip opens."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import partial

from tmib_cont.common.arguments import NO_TRIP
from tmib_cont.common.errors import InputError, NotInCaseError
from tmib_cont.network.case import Case, Fault, Line
from tmib_cont.network.line_name import LineName, parse_line

MANY_LINES = 1000  # from here on SciPy finds the islands sooner than a plain search does


@dataclass(frozen=True)
class Circuit:
    """What one name opens: a line, or all the sections of a multi-section line."""

    name: LineName  # the shortest that finds it
    id: str
    positions: tuple[int, ...]  # in `case.lines`


def islands(case: Case, opened: Collection[int] = ()) -> list[set[int]]:
    """The buses of each part that has a machine, once the lines at the positions `opened` are out.

    The first machine's part comes first.
    """
    reach = _reach(case, opened)
    found: list[set[int]] = []
    for machine in case.machines:
        if not any(machine.bus in island for island in found):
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
    """The buses that `lines` join to bus `start`, itself included."""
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
    """Each line in the case's order, then each multi-section line; or only those between the `ends`."""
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
    """For each line, the shortest name that `find_line` takes."""
    return [str(circuit.name) for circuit in circuits(case)[: len(case.lines)]]


def find_circuit(case: Case, name: LineName) -> Circuit:
    """The line '5-7' (either order) or '5-7:2'."""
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
    """The position in `case.lines` of one line or section."""
    circuit = find_circuit(case, parse_line(text))
    if len(circuit.positions) > 1:
        names = line_names(case)
        sections = ", ".join(names[position] for position in circuit.positions)
        raise InputError(f"Line {circuit.name} has several sections. Choose one of {sections}.")
    return circuit.positions[0]


def tripped_circuits(case: Case, fault: Fault) -> list[Circuit]:
    tripped = [find_circuit(case, name) for name in fault.lines]
    seen: set[int] = set()
    for circuit in tripped:
        if seen & set(circuit.positions):
            raise InputError(f"The trip {fault.trip:.60} opens line {circuit.name} twice. Name it once.")
        seen.update(circuit.positions)
    return tripped


def opened_lines(case: Case, fault: Fault) -> tuple[int, ...]:
    """The positions in `case.lines` of all that opens to clear `fault`."""
    return tuple(position for circuit in tripped_circuits(case, fault) for position in circuit.positions)


def respelt(case: Case, fault: Fault) -> Fault:
    """The fault with each line under the case's own name for it."""
    return replace(fault, trip=",".join(str(each.name) for each in tripped_circuits(case, fault)) or NO_TRIP)


def sections_from(case: Case, circuit: Circuit, bus: int) -> list[tuple[int, bool]]:
    """Each section's position, in order from the end at `bus`, and whether its from end comes first."""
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
