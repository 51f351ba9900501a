"""Which buses hang together, and which line a trip names."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

from tmib_cont.errors import InputError
from tmib_cont.network.case import NO_TRIP, Case, Fault, Line


def energised_buses(case: Case, opened: int | None = None) -> set[int]:
    """The buses connected to the first machine once line number `opened` (from 0) is out."""
    closed = (line for position, line in enumerate(case.lines) if position != opened)
    return connected_buses(closed, case.machines[0].bus)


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


def find_line(case: Case, name: str) -> int:
    """The position in `case.lines` of the line '5-7' (either order) or '5-7:2'."""
    match = re.fullmatch(r"\s*(\d{1,9})\s*-\s*(\d{1,9})\s*(?::\s*(\S.*?)\s*)?", name)
    if not match:
        raise InputError(f"{name!r} does not name a line. Write its buses as 5-7, or 5-7:2 for a circuit.")
    first, second, circuit = int(match[1]), int(match[2]), match[3]
    parallel = [k for k, line in enumerate(case.lines) if {line.from_bus, line.to_bus} == {first, second}]
    chosen = [k for k in parallel if circuit is None or case.lines[k].circuit.lower() == circuit.lower()]
    if len(chosen) == 1:
        return chosen[0]
    known = line_names(case)
    if parallel:
        names = ", ".join(known[k] for k in parallel)
        problem = "has parallel circuits" if circuit is None else f"has no circuit {circuit!r}"
        raise InputError(f"Line {first}-{second} {problem}. Choose one of {names}.")
    near = [k for k, line in enumerate(case.lines) if {line.from_bus, line.to_bus} & {first, second}]
    names = ", ".join(known[k] for k in (near or range(len(case.lines)))[:10])
    raise InputError(f"There is no line {first}-{second} in service. Choose one such as {names}.")


def line_names(case: Case) -> list[str]:
    """For each line, the shortest name that `find_line` takes."""
    ends = [frozenset((line.from_bus, line.to_bus)) for line in case.lines]
    circuits = Counter(ends)
    return [
        f"{line.from_bus}-{line.to_bus}" + (f":{line.circuit}" if circuits[pair] > 1 else "")
        for line, pair in zip(case.lines, ends, strict=True)
    ]


def opened_line(case: Case, fault: Fault) -> int | None:
    """The position of the line that clears `fault`, if any."""
    return None if fault.trip.strip().lower() == NO_TRIP else find_line(case, fault.trip)


def cuts_off_machine(case: Case, opened: int | None) -> bool:
    energised = energised_buses(case, opened)
    return any(machine.bus not in energised for machine in case.machines)


def check_fault_bus(case: Case, bus: int) -> None:
    numbers = [each.number for each in case.buses]
    if bus not in numbers:
        nearest = sorted(sorted(numbers, key=lambda number: abs(number - bus))[:9])
        raise InputError(f"There is no bus {bus} in service. Choose one such as {str(nearest)[1:-1]}.")


def check_fault(case: Case, fault: Fault) -> None:
    """Raise InputError unless the fault's bus and line exist and the machines stay connected."""
    if fault.bus is not None:
        check_fault_bus(case, fault.bus)
    if cuts_off_machine(case, opened_line(case, fault)):
        raise InputError(
            f"Opening line {fault.trip} cuts off a machine, so there is no synchronism to keep. "
            "Trip another line, or none."
        )
