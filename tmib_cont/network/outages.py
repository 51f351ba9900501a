"""Prior outages: a case without some of its lines and units.

Under power-flow dispatch the other machines take up a lost unit's P in proportion to their MVA ratings, and
the slack takes the change in the losses. If the slack bus loses its last machine, the largest machine that
holds a voltage becomes the slack. Under fixed angles the EMFs are held, and the network shares the power.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tmib_cont.common.arguments import NO_TRIP
from tmib_cont.common.errors import InputError, NotInCaseError
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import POWER_FLOW, Case, Machine
from tmib_cont.network.dispatch import without_stale_values
from tmib_cont.network.fault import Fault
from tmib_cont.network.line_name import LineName, UnitName, as_trip, parse_elements
from tmib_cont.network.parameters import Parameter, find_parameter, with_value
from tmib_cont.network.steady_state import OperatingPoint, operating_point
from tmib_cont.network.topology import islands, own_spelling, switched
from tmib_cont.network.validation import check_network
from tmib_cont.numerics.batches import Array


def with_outage(case: Case, outage: str) -> Case:
    """Return the case without the lines and units named in `outage`. Its own fault is not checked."""
    if (outage := still_in_service(case, outage)) == NO_TRIP:
        return case
    out = switched(case, outage, "outage")
    parts = islands(case, out.lines, out.machines)
    if len(case.machines) - len(out.machines) < 2:
        raise InputError(f"The outage {outage:.60} leaves fewer than two machines. Keep one more in service.")
    if len(parts) > 1:
        smallest = min(parts, key=len)
        bus = next(m.bus for k, m in enumerate(case.machines) if m.bus in smallest and k not in out.machines)
        raise InputError(
            f"The outage {outage:.60} cuts off the machine at bus {bus} before any fault. Add machine.{bus} "
            "to the outage, or study each island as its own case."
        )
    (live,) = parts
    if unserved := [load.bus for load in case.loads if load.bus not in live]:
        raise InputError(
            f"The outage {outage:.60} cuts off the load at bus {unserved[0]} before any fault. Choose "
            "another outage, or remove that load from the case."
        )
    left = replace(
        _without_machines(case, out.machines),
        buses=tuple(bus for bus in case.buses if bus.number in live),
        lines=tuple(x for k, x in enumerate(case.lines) if k not in out.lines and x.from_bus in live),
        shunts=tuple(shunt for shunt in case.shunts if shunt.bus in live),
        out_of_service=as_trip(
            [*parse_elements(case.out_of_service), *parse_elements(own_spelling(case, outage))]
        ),
    )
    try:
        check_network(left)
    except InputError as error:
        raise InputError(f"The case cannot do without {outage:.60}. {error}") from None
    return without_stale_values(left)


def still_in_service(case: Case, outage: str) -> str:
    """Return the part of an outage that has not been taken out of the case already."""
    gone = parse_elements(case.out_of_service)
    return as_trip([x for x in parse_elements(outage) if not any(_is_same(x, other) for other in gone)])


def check_in_service(out_of_service: str, fault: Fault) -> None:
    """Raise InputError if the fault trips a line or a unit that is out of service already."""
    gone = parse_elements(out_of_service)
    for name in (*parse_elements(fault.trip), *parse_elements(fault.backup_trip)) if gone else ():
        if any(_is_same(name, other) for other in gone):
            raise InputError(
                f"The trip takes out {name}, which is out of service before the fault. Change the trip or "
                "the outage."
            )


def _is_same(name: LineName | UnitName, gone: LineName | UnitName) -> bool:
    """Say whether `name` means the element `gone`. That has a circuit or an id only if it needed one."""
    if isinstance(name, LineName) and isinstance(gone, LineName):
        is_there, given, own = name.ends == gone.ends, name.circuit, gone.circuit
    elif isinstance(name, UnitName) and isinstance(gone, UnitName):
        is_there, given, own = name.bus == gone.bus, name.id, gone.id
    else:
        return False
    return is_there and (own is None or own.lower() == (given or "").lower())


def _without_machines(case: Case, lost: Sequence[int]) -> Case:
    if not lost:
        return case
    slack_is_hit = any(case.machines[k].bus == case.slack_bus for k in lost)
    machines = _with_solved_slack(case) if slack_is_hit and case.dispatch == POWER_FLOW else case.machines
    left = [machine for k, machine in enumerate(machines) if k not in lost]
    share = sum(machines[k].p for k in lost) / sum(machine.mva for machine in left)
    left = [replace(machine, p=machine.p + share * machine.mva) for machine in left]
    holders = [machine for machine in left if machine.v]
    slack = case.slack_bus
    if slack_is_hit and holders and all(machine.bus != slack for machine in holders):
        slack = max(holders, key=lambda machine: (machine.infinite, machine.mva, machine.p)).bus
    return replace(case, machines=tuple(left), slack_bus=slack)


def _with_solved_slack(case: Case) -> tuple[Machine, ...]:
    """Return the machines with the slack's P as the power flow finds it, as its stored P may be anything."""
    point = operating_point(Grid(case))
    with np.errstate(all="ignore"):
        solved = ((point.generation - point.grid.transferred) / point.grid.generation_scale)[0].tolist()
    return tuple(
        replace(machine, p=p) if machine.bus == case.slack_bus and np.isfinite(p) else machine
        for machine, p in zip(case.machines, solved, strict=True)
    )


class Outages(dict[str, Case]):
    """A case under each outage that is asked for, worked out once."""

    def __init__(self, case: Case):
        super().__init__({NO_TRIP: case})

    def __missing__(self, outage: str) -> Case:
        self[outage] = with_outage(self[NO_TRIP], outage)
        return self[outage]

    def parameters(self, outage: str, parameters: Sequence[Parameter]) -> dict[int, Parameter]:
        """Return what the parameters are under an outage, by their places. Some have gone with the outage.

        A machine's P is left out if a unit is out, because it is set before that unit's power is shared.
        """
        left, found = self[outage], {}
        shares_p = len(left.machines) < len(self[NO_TRIP].machines)
        for place, parameter in enumerate(parameters):
            if not (shares_p and (parameter.group, parameter.field) == ("machines", "p")):
                with suppress(NotInCaseError):
                    found[place] = find_parameter(left, parameter.name)
        return found

    def points(self, outage: str, parameters: Sequence[Parameter], values: Array) -> list[OperatingPoint]:
        """Return the operating points under an outage, whose rows together are those of `values`.

        The parameters are those of the whole case. They are set first, and then the outage is taken.
        """
        whole, left = self[NO_TRIP], self[outage]
        if left is whole:
            return [operating_point(Grid(whole, parameters, values))]
        loses_units = len(left.machines) < len(whole.machines)
        kept = self.parameters(outage, parameters)
        blocks = [(left, values)]
        if loses_units and any(each.moves_operating_point for each in parameters):
            # The power that is to be shared then differs from row to row.
            blocks = [(with_outage(_set(whole, parameters, row), outage), row[None]) for row in values]
        return [operating_point(Grid(case, [*kept.values()], rows[:, [*kept]])) for case, rows in blocks]


def _set(case: Case, parameters: Sequence[Parameter], values: Array) -> Case:
    for parameter, value in zip(parameters, values, strict=True):
        case = with_value(case, parameter, value)
    return case
