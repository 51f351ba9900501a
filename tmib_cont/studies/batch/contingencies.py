"""Lists of faults, and what opening each one's line does to the network."""

from collections.abc import Iterable

from tmib_cont.errors import InputError
from tmib_cont.network.case import NO_TRIP, Case, Fault
from tmib_cont.network.topology import check_fault_bus, energised_buses, line_names, opened_line


def line_faults(case: Case, bus: int | None = None, trip: str | None = None) -> list[Fault]:
    """A fault at each end of each line, cleared by opening it; or only those at `bus`, or that open `trip`.

    A `trip` may be a transformer, or 'none' for a fault at every bus that clears by itself.
    """
    if bus is not None and trip is not None:
        return checked_faults(case, [Fault(bus, trip)])
    if bus is not None:
        check_fault_bus(case, bus)
    names, stars = line_names(case), {each.number for each in case.buses if each.star}
    if trip is None:
        positions = [k for k, line in enumerate(case.lines) if not line.transformer]
    elif (opened := opened_line(case, Fault(trip=trip))) is None:
        return [Fault(each.number, NO_TRIP) for each in case.buses if not each.star]
    else:
        positions = [opened]
    faults = [
        Fault(end, names[k])
        for k in positions
        for end in (case.lines[k].from_bus, case.lines[k].to_bus)
        if end not in stars and bus in (None, end)
    ]
    if not faults:
        where = "The case has" if bus is None else f"Bus {bus} has"
        raise InputError(
            f"{where} no line to open, transformers aside. Name one with --trip, or use --faults."
        )
    return faults


def checked_faults(case: Case, faults: Iterable[Fault]) -> list[Fault]:
    """With each line under the case's own name for it. A trip that splits the network is allowed."""
    names, buses = line_names(case), {bus.number for bus in case.buses}
    spelling = {name: name for name in names}
    checked = []
    for fault in faults:
        try:
            if fault.bus is not None and fault.bus not in buses:
                check_fault_bus(case, fault.bus)
            if fault.trip not in spelling:
                opened = opened_line(case, fault)
                spelling[fault.trip] = NO_TRIP if opened is None else names[opened]
        except InputError as error:
            raise InputError(f"Cannot study the fault at {label(fault)}. {error}") from None
        checked.append(Fault(fault.bus, spelling[fault.trip]))
    return checked


def severed(case: Case, fault: Fault) -> tuple[bool, int]:
    """Whether the trip cuts off a machine and, if it does not, how many buses it leaves dead."""
    energised = energised_buses(case, opened_line(case, fault))
    splits = any(machine.bus not in energised for machine in case.machines)
    return splits, 0 if splits else len(case.buses) - len(energised)


def label(fault: Fault) -> str:
    return f"bus {fault.bus} ({'no trip' if fault.trip == NO_TRIP else f'trip {fault.trip:.40}'})"
