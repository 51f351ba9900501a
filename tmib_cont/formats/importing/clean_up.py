"""Makes an imported network solvable: it must be connected, and every line must have an impedance."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from tmib_cont.common.notices import NoticeKind
from tmib_cont.formats.importing.records import Network, assume, warn
from tmib_cont.network.topology import connected_buses

NO_IMPEDANCE = 1e-12  # rounding may leave this of a star leg that should be zero
SWITCH_REACTANCE = 1e-4  # PSS/E's own threshold for a zero-impedance line


def clean_up(network: Network) -> None:
    _keep_largest_island(network)
    _give_impedance(network)
    _name_circuits_apart(network)
    _drop_reversed_limits(network)
    _regulate_what_is_left(network)
    _settle_areas(network)


def _keep_largest_island(network: Network) -> None:
    """Keeps the largest of the islands that have a generator in service, and notes what is left out."""
    kept: set[int] = set()
    seen: set[int] = set()
    for generator in network.generators:
        if generator.in_service and generator.bus not in seen:
            island = connected_buses(network.lines, generator.bus)
            seen |= island
            kept = max(kept, island, key=len)
    lost_load = sum(load.p + load.ip + load.g for load in network.loads if load.bus not in kept)
    lost_generation = sum(each.p for each in network.generators if each.in_service and each.bus not in kept)
    sentence = (
        f"Buses outside the largest island are left out, with {lost_load * network.base_mva:g} MW of load "
        f"and {lost_generation * network.base_mva:g} MW of generation"
    )
    kind = NoticeKind.OMISSION if lost_load or lost_generation else NoticeKind.ROUTINE_OMISSION
    warn(network.notes, sentence, (bus.number for bus in network.buses if bus.number not in kept), kind)
    network.buses = [bus for bus in network.buses if bus.number in kept]
    network.slack_buses = [bus for bus in network.slack_buses if bus in kept]
    network.lines = [line for line in network.lines if line.from_bus in kept]
    network.loads = [load for load in network.loads if load.bus in kept]
    network.shunts = [shunt for shunt in network.shunts if shunt.bus in kept]
    network.generators = [
        each if each.bus in kept else replace(each, in_service=False) for each in network.generators
    ]


def _give_impedance(network: Network) -> None:
    changed = []
    for position, line in enumerate(network.lines):
        if abs(line.r) + abs(line.x) < NO_IMPEDANCE:
            network.lines[position] = replace(line, r=0.0, x=SWITCH_REACTANCE)
            changed.append(f"{line.from_bus}-{line.to_bus}")
    assume(network.notes, f"Lines and switches with no impedance are given x = {SWITCH_REACTANCE:g}", changed)


def _name_circuits_apart(network: Network) -> None:
    taken: dict[frozenset[int], set[str]] = defaultdict(set)
    renamed = []
    for position, line in enumerate(network.lines):
        names = taken[frozenset((line.from_bus, line.to_bus))]
        if line.circuit.lower() in names:
            line = network.lines[position] = replace(line, circuit=f"{line.circuit}#{len(names) + 1}")
            renamed.append(f"{line.from_bus}-{line.to_bus}:{line.circuit}")
        names.add(line.circuit.lower())
    assume(network.notes, "Parallel circuits share a name; all are kept, and the later ones become", renamed)


def _drop_reversed_limits(network: Network) -> None:
    names = []
    for position, each in enumerate(network.generators):
        if each.in_service and each.q_min is not None and each.q_max is not None and each.q_min > each.q_max:
            network.generators[position] = replace(each, q_min=None, q_max=None)
            names.append(each.name)
    warn(network.notes, "Reactive limits are ignored where the lower is above the upper, for", names)


def _regulate_what_is_left(network: Network) -> None:
    """Gives every regulating unit a bus that it can regulate.

    A unit whose regulated bus was left out holds its own bus. All units on one bus follow the first.
    """
    live, held, changed = {bus.number for bus in network.buses}, dict[int, int | None](), []
    groups: tuple[list[Any], ...] = (network.generators, network.loads)
    for units in groups:
        for position, unit in enumerate(units):
            if unit.v is not None and getattr(unit, "in_service", True):
                bus = held.setdefault(unit.bus, unit.regulated_bus if unit.regulated_bus in live else None)
                if bus != unit.regulated_bus:
                    units[position] = replace(unit, regulated_bus=bus)
                    changed.append(f"{unit.bus} holds bus {unit.bus if bus is None else bus}")
    warn(network.notes, "A regulated bus is left out, or one bus regulates two, so bus", changed)


def _settle_areas(network: Network) -> None:
    """Drops the areas if there is only one, and gives each star point the area of its first winding.

    A three-winding transformer between two areas then counts as a tie.
    """
    areas = {bus.number: bus.area for bus in network.buses if bus.area is not None}
    if len(set(areas.values())) < 2:
        areas = {}
    stars = {bus.number for bus in network.buses if bus.star}
    for line in network.lines:
        for star, other in ((line.from_bus, line.to_bus), (line.to_bus, line.from_bus)):
            if star in stars and other in areas:
                areas.setdefault(star, areas[other])
    network.buses = [replace(bus, area=areas.get(bus.number)) for bus in network.buses]
