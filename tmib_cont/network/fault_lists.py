"""Lists of faults, and what opening each one's lines does to the network."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from tmib_cont.common.arguments import NO_TRIP
from tmib_cont.common.errors import InputError, NotInCaseError
from tmib_cont.network.case import Case
from tmib_cont.network.fault import Fault
from tmib_cont.network.line_name import parse_trip
from tmib_cont.network.outages import Outages, check_in_service, still_in_service
from tmib_cont.network.sequences import check_sequence
from tmib_cont.network.topology import (
    Circuit,
    check_fault_bus,
    circuits,
    find_circuit,
    islands,
    left_out,
    own_spelling,
    respelt,
)
from tmib_cont.network.validation import check_fault_values


def line_faults(case: Case, bus: int | None = None, trip: str | None = None) -> list[Fault]:
    """Return a fault at each end of each line, cleared by opening that line.

    With `bus` or `trip`, return only the faults at that bus, or those that open that line.

    A `trip` may be a transformer, or 'none' for a fault at every bus that clears by itself. Of several
    lines, the first is the faulted one, and a unit that trips alone is faulted at its bus. In all else each
    fault is like the case's own.
    """
    if bus is not None and trip is not None:
        return checked_faults(case, [replace(case.fault, bus=bus, trip=trip)])
    if bus is not None:
        check_fault_bus(case, bus)
    if trip is None:
        places = [(end, str(each.name)) for each in _whole_lines(case) for end in each.name[:2]]
    elif lines := parse_trip(trip):
        places = [(end, trip) for end in find_circuit(case, lines[0]).name[:2]]
    elif units := Fault(trip=trip).units:
        places = [(units[0].bus, trip)]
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
    """List the lines that a screen opens: a multi-section line once, and no transformer."""
    single = [not (line.transformer or line.section_of) for line in case.lines]
    return [each for k, each in enumerate(circuits(case)) if k >= len(single) or single[k]]


def checked_faults(case: Case, faults: Iterable[Fault], places: Sequence[str] = ()) -> list[Fault]:
    """Return the faults with each line under the case's own name.

    A trip that splits the network is allowed.

    `places` says where each fault was given, such as a file's line, for the message about a bad one.
    """
    outages, buses = Outages(case), {bus.number for bus in case.buses}
    plain = {str(each.name) for each in circuits(case)}
    checked = []
    for number, fault in enumerate(faults):
        try:
            if fault.bus is not None and fault.bus not in buses:
                check_fault_bus(case, fault.bus)
            is_plain = fault.trip in plain and fault.backup_trip == fault.outage == NO_TRIP
            own = fault if is_plain else _respelt_under_outage(outages, fault)
            check_fault_values(own)
            check_sequence(own)
        except InputError as error:
            where = f"{places[number]}: cannot" if places else "Cannot"
            raise type(error)(f"{where} study the fault at {label(fault)}. {error}") from None
        checked.append(own)
    return checked


def _respelt_under_outage(outages: Outages, fault: Fault) -> Fault:
    case = outages[NO_TRIP]
    outage = own_spelling(case, still_in_service(case, fault.outage), "outage")
    left = outages[outage]
    check_in_service(left.out_of_service, fault)
    fault = replace(respelt(case, fault), outage=outage)
    if left is not case:  # the outage may have left buses dead, and those have gone with their lines
        respelt(left, fault)
        if fault.bus is not None:
            check_fault_bus(left, fault.bus)
    return fault


def stranded_buses(case: Case, fault: Fault) -> int:
    """Return how many buses the fault's trips leave with no machine, in a case that has its outage taken.

    The buses between the sections of a tripped line are part of that line, and are not counted.
    """
    out = left_out(case, fault)
    ends = {end for name in parse_trip(fault.final_trip) for end in name.ends}
    inner = {end for k in out.lines for end in (case.lines[k].from_bus, case.lines[k].to_bus)} - ends
    inner -= {load.bus for load in case.loads} if inner else set()
    return len(case.buses) - len(inner.union(*islands(case, *out)))


def bus_names(case: Case) -> dict[int, str]:
    """Return the names of the buses that have one, by number. A name that only repeats the number is none."""
    names = {bus.number: " ".join(bus.name.split()) for bus in case.buses}
    return {
        number: name
        for number, name in names.items()
        if name and not re.fullmatch(rf"(bus)?[\W_]*0*{number}", name, re.IGNORECASE)
    }


def bus_label(bus: int | None, case: Case | None = None) -> str:
    """Name a bus in a sentence. Given the `case`, its name follows its number."""
    name = bus_names(case).get(bus, "") if case and bus is not None else ""
    return f"bus {bus} {name:.40}".rstrip()


def particulars(fault: Fault) -> str:
    """Return all that tells a fault from others at its bus: its name, its trip and its details."""
    trip = "no trip" if fault.trip == NO_TRIP else f"trip {fault.trip:.40}"
    return "; ".join(filter(None, [fault.name and f"'{fault.name:.40}'", trip, fault.details]))


def label(fault: Fault, case: Case | None = None) -> str:
    return f"{bus_label(fault.bus, case)} ({particulars(fault)})"
