"""The nodes of a case's swing equations: which machines a trip leaves together, and which move as one.

The whole system has a node for each finite machine, in the case's order, and then one for all the infinite
ones. Equilibria and energies are those of its main island, in which groups of machines may be held rigid.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from tmib_cont.common.errors import InputError
from tmib_cont.network.case import Case
from tmib_cont.network.fault import Fault
from tmib_cont.network.plants import is_forming, modelled_plants
from tmib_cont.network.topology import islands, left_out

Members = tuple[int, ...]  # nodes of the whole system, ascending


@dataclass(frozen=True)
class Split:
    """What a trip leaves. With no `islands`, no two machines are still joined."""

    islands: tuple[Members, ...]  # those of two nodes or more, the main one first
    tripped: tuple[str, ...] = ()  # the machines outside the main island
    # Each grid-forming plant that leaves the main island: its owner, and a node that it stays with, if any.
    forming_plants: tuple[tuple[int, int | None], ...] = ()


@dataclass(frozen=True)
class Nodes:
    """Those of the system that has the equilibria. One that holds the infinite bus is the last."""

    members: tuple[Members, ...]
    names: tuple[str, ...]  # of the finite ones, to follow the word 'bus'
    numbers: tuple[int, ...]  # the i of their columns `delta_i`

    @property
    def free_angles(self) -> int:
        return len(self.members) - 1

    @property
    def has_infinite_bus(self) -> bool:
        return len(self.names) < len(self.members)


def node_of_machines(case: Case) -> list[int]:
    """Return each machine's node in the whole system."""
    count = len(case.finite_machines)
    finite = iter(range(count))
    return [count if machine.infinite else next(finite) for machine in case.machines]


def split_by(case: Case, fault: Fault) -> Split:
    """Return the islands in which a fault's trips leave the machines.

    The main island is the one with an infinite bus, or else the one with the most inertia.
    """
    nodes, out = node_of_machines(case), left_out(case, fault)
    whole = (tuple(range(max(nodes) + 1)),)
    if not any(out):
        return Split(whole)
    running = {k: machine for k, machine in enumerate(case.machines) if k not in out.machines}
    if len(found := islands(case, *out)) == 1 and not out.machines:
        return Split(whole, (), _forming_plants_apart(case, found, running, running))
    parts = [[k for k, machine in running.items() if machine.bus in buses] for buses in found]
    parts = [part for part in parts if len({nodes[k] for k in part}) > 1]

    def weight(part: list[int]) -> tuple[bool, float]:
        machines = [case.machines[k] for k in part]
        return any(each.infinite for each in machines), sum(each.h for each in machines if not each.infinite)

    parts.sort(key=weight, reverse=True)
    main, names = set(parts[0] if parts else ()), all_machine_names(case)
    return Split(
        tuple(tuple(sorted({nodes[k] for k in part})) for part in parts),
        tuple(name for k, name in enumerate(names) if k not in main),
        _forming_plants_apart(case, found, running, main),
    )


def _forming_plants_apart(
    case: Case, found: Sequence[Collection[int]], running: Collection[int], main: Collection[int]
) -> tuple[tuple[int, int | None], ...]:
    """Return `Split.forming_plants`, from each island's buses, the `running` machines and the `main` ones.

    The plants of a machine's shares stay with it, and stop if it trips.
    """
    apart: list[tuple[int, int | None]] = [(k, None) for k in range(len(case.machines)) if k not in running]
    for owner, plant in (each for each in modelled_plants(case).items() if is_forming(each[1])):
        buses = next((each for each in found if plant.bus in each), ())
        if (host := next((k for k in running if case.machines[k].bus in buses), None)) not in main:
            apart.append((owner, None if host is None else node_of_machines(case)[host]))
    return tuple(apart)


def all_machine_names(case: Case) -> list[str]:
    """Return the names of all the machines in the case's order, the infinite ones included."""
    finite = iter(case.machine_names)
    return [str(machine.bus) if machine.infinite else next(finite) for machine in case.machines]


def island_nodes(island: Members, names: tuple[str, ...]) -> Nodes:
    """Return a node for each machine of an island. `names` are those of the whole system."""
    finite = [k for k in island if k < len(names)]
    return Nodes(tuple((k,) for k in island), tuple(names[k] for k in finite), tuple(k + 1 for k in finite))


def nodes_of(case: Case) -> Nodes:
    """Under the case's own fault."""
    main, names = split_by(case, case.fault).islands[0], case.machine_names
    if not case.has_groups:
        return island_nodes(main, names)
    group_of = {
        node: machine.group for node, machine in zip(node_of_machines(case), case.machines, strict=True)
    }
    groups = [
        tuple(k for k in main if group_of[k] == number) for number in sorted({group_of[k] for k in main})
    ]
    if len(groups) < 2:
        raise InputError("The machines that stay connected are all in one group. Give --groups two or more.")
    groups.sort(key=lambda members: len(names) in members)
    finite_groups = [members for members in groups if len(names) not in members]
    return Nodes(
        tuple(groups),
        tuple(_group_name([names[k] for k in members]) for members in finite_groups),
        tuple(range(1, len(finite_groups) + 1)),
    )


def _group_name(names: list[str]) -> str:
    return " and ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} more"
