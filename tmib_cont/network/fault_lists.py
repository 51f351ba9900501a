"""Lists of faults, and what opening each one's lines does to the network."""

from collections.abc import Iterable
from dataclasses import replace

from tmib_cont.common.arguments import NO_TRIP
from tmib_cont.common.errors import InputError, NotInCaseError
from tmib_cont.network.case import Case, Fault
from tmib_cont.network.topology import (
    Circuit,
    check_fault_bus,
    circuits,
    islands,
    opened_lines,
    respelt,
    tripped_circuits,
)
from tmib_cont.network.validation import check_fault_values


def line_faults(case: Case, bus: int | None = None, trip: str | None = None) -> list[Fault]:
    """A fault at each end of each line, cleared by opening it; or only those at `bus`, or that open `trip`.

    A `trip` may be a transformer, or 'none' for a fault at every bus that clears by itself. Of several
    lines, the first is the faulted one. In all else each fault is like the case's own.
    """
    if bus is not None and trip is not None:
        return checked_faults(case, [replace(case.fault, bus=bus, trip=trip)])
    if bus is not None:
        check_fault_bus(case, bus)
    if trip is None:
        places = [(end, str(each.name)) for each in _whole_lines(case) for end in each.name[:2]]
    elif tripped := tripped_circuits(case, Fault(trip=trip)):
        places = [(end, trip) for end in tripped[0].name[:2]]
    else:
        places = [(each.number, NO_TRIP) for each in case.buses]
    stars = {each.number for each in case.buses if each.star}
    faults = [
        replace(case.fault, bus=end, trip=name)
        for end, name in places
        if end not in stars and bus in (None, end)
    ]
    if not faults:
        where = "The case has" if bus is None else f"Bus {bus} has"
        raise NotInCaseError(
            f"{where} no line to open, transformers aside. Name one with --trip, or use --faults."
        )
    return checked_faults(case, faults)


def _whole_lines(case: Case) -> list[Circuit]:
    """A multi-section line counts once, and a transformer not at all."""
    single = [not (line.transformer or line.section_of) for line in case.lines]
    return [each for k, each in enumerate(circuits(case)) if k >= len(single) or single[k]]


def checked_faults(case: Case, faults: Iterable[Fault]) -> list[Fault]:
    """The faults with each line under the case's own name. A trip that splits the network is allowed."""
    buses = {bus.number for bus in case.buses}
    spelling = {name: name for name in (str(each.name) for each in circuits(case))}
    checked = []
    for fault in faults:
        try:
            if fault.bus is not None and fault.bus not in buses:
                check_fault_bus(case, fault.bus)
            if fault.trip not in spelling:
                spelling[fault.trip] = respelt(case, fault).trip
            check_fault_values(fault)
        except InputError as error:
            raise type(error)(f"Cannot study the fault at {label(fault)}. {error}") from None
        checked.append(
            fault if fault.trip == spelling[fault.trip] else replace(fault, trip=spelling[fault.trip])
        )
    return checked


def stranded_buses(case: Case, fault: Fault) -> int:
    """How many buses the trip leaves with no machine.

    The buses between the sections of a tripped line are part of that line, and are not counted.
    """
    opened = opened_lines(case, fault)
    ends = {end for name in fault.lines for end in name.ends}
    inner = {end for k in opened for end in (case.lines[k].from_bus, case.lines[k].to_bus)} - ends
    inner -= {load.bus for load in case.loads} if inner else set()
    return len(case.buses) - len(inner.union(*islands(case, opened)))


def label(fault: Fault) -> str:
    trip = "no trip" if fault.trip == NO_TRIP else f"trip {fault.trip:.40}"
    return f"bus {fault.bus} ({'; '.join(filter(None, [trip, fault.details]))})"
