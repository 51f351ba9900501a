"""Kron reduction to the machines' internal nodes, before, during and after a fault.

The reduced system has N nodes: the finite machines in the case's order, then the infinite bus if
there is one. Angles are measured from the last node, so N − 1 of them are free.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tmib_cont.network.admittance import Grid, tie_flows
from tmib_cont.network.case import Case
from tmib_cont.network.disturbance import Stage, disturbance, timing_of, unfaulted
from tmib_cont.network.fault import Fault
from tmib_cont.network.load_laws import zip_loads
from tmib_cont.network.nodes import Members, Nodes, node_of_machines, nodes_of
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.regulators import LimitsReached
from tmib_cont.network.solution.connections import Connections, source_connections
from tmib_cont.network.solution.force import node_balance, shared_out
from tmib_cont.network.steady_state import OperatingPoint, operating_point
from tmib_cont.network.zip_ports import BEFORE, DURING, ZipPorts, has_zip_ports, law_coefficients, with_loads
from tmib_cont.numerics.batches import Array, concatenate, wrap

REDUCED_CELLS = 200_000  # buses times machines times rows in one factorisation; keeps memory flat


@dataclass(frozen=True)
class ReducedSystem:
    """K swing systems: M_i δ̈_i + D_i δ̇_i = P_mi − Σ_k Re(conj(Y_ik) exp(j(δ_i − δ_k))).

    The admittances Y are scaled by |E_i||E_k|, so the imaginary part of Y_ik is the paper's P̄_ik.
    """

    y_pre: Array  # (K, N, N), before the fault
    y: Array  # (K, stages, N, N)
    p_m: Array  # (K, N)
    delta_pre: Array  # (K, N), rad
    inertia: Array  # (K, N): M = 2H/ω0, and infinity for the infinite bus
    damping: Array  # (K, N): D/ω0
    coi_weights: Array  # (K, N): each node's weight in the centre of inertia (COI)
    emf: Array  # (K, N): magnitudes
    v_min: Array  # (K,): pre-fault bus voltages
    v_max: Array
    limits: LimitsReached  # before the fault
    tie_flows: Array  # (K, transfers), before the fault
    timing: Array  # how long each stage but the last lasts, as `disturbance.durations` reads it
    names: tuple[str, ...]  # of the finite machines: the bus, and the id where a bus has several
    numbers: tuple[int, ...]  # the i of their columns `delta_i`
    is_whole: bool = True  # false for an island, or for groups
    loads: ZipPorts | None = None  # those that are not impedances; the matrices Y take them as impedances

    @property
    def y_on(self) -> Array:
        """The fault-on network, shape (K, N, N)."""
        return self.y[..., 0, :, :]

    @property
    def y_post(self) -> Array:
        """The network that is left in the end."""
        return self.y[..., -1, :, :]

    def defining(self, stage: int) -> tuple[Array, ...]:
        """Return the arrays that define the motion on the network BEFORE or AFTER the fault."""
        own = (
            self.y_pre if stage == BEFORE else self.y_post,
            self.p_m,
            self.delta_pre,
            self.inertia,
            self.damping,
        )
        return (*own, self.loads.matrices[:, stage], self.loads.law, self.loads.pqbrak) if self.loads else own

    def pre_fault_balance(self, stage: int, weights: Array) -> tuple[Array, Array]:
        """Return `node_balance` at the pre-fault angles, on the network BEFORE or DURING the fault."""
        start = self.delta_pre[:, :-1]
        if self.loads is None:
            return node_balance(self.y_pre if stage == BEFORE else self.y_on, self.p_m, weights, start)
        from tmib_cont.network.solution.zip_force import ZipForce  # it loads only where it is needed

        found = ZipForce.of(self.loads, stage, self.p_m).solve(np.arange(len(start)), start)
        return shared_out(found.accelerating_power, found.stiffness, weights)

    def fault_on_balance(self) -> tuple[Array, Array]:
        """Return the force about the COI and its stiffness, as the fault begins."""
        return self.pre_fault_balance(DURING, self.coi_weights)

    @property
    def slack_weights(self) -> Array:
        """Each node's share of an imbalance of power in a steady state, shape (K, N).

        An infinite bus takes it all. Otherwise the machines settle at one speed offset, where their damping
        takes it; or, with no damping at all, they speed up together, and their inertia does.
        """
        total = self.damping.sum(axis=-1, keepdims=True)
        return np.divide(self.damping, total, out=self.coi_weights.copy(), where=self.settles[..., None])

    @property
    def settles(self) -> Array:
        """Which rows have damping and no infinite bus. Where that changes, the equilibria jump."""
        return self.damping.any(axis=-1) & np.isfinite(self.inertia[..., -1])

    @property
    def kinks(self) -> Array:
        """Whether a reactive limit is reached or left between each row and the next, shape (K − 1,)."""
        return np.diff(self.limits.side, axis=0).any(axis=1) & self.solved[:-1] & self.solved[1:]

    @property
    def machines(self) -> int:
        """The number of finite machines."""
        return len(self.names)

    @property
    def solved(self) -> Array:
        """Which rows have a power flow and a regular network."""
        return np.isfinite(self.y.sum(axis=(1, 2, 3)) + self.p_m.sum(axis=1))


class Contingency(NamedTuple):
    """One fault, at each row of an operating point."""

    point: OperatingPoint
    fault: Fault


def coi_weights_of(inertia: Array) -> Array:
    """Return each node's share of the inertia, shape (K, N).

    An infinite bus has all of it, and so is the COI.
    """
    weight = np.where(np.isinf(inertia[:, -1:]), np.isinf(inertia), inertia)
    return weight / weight.sum(axis=1, keepdims=True)


def port_matrix(point: OperatingPoint, stage: Stage, ports: Sequence[int] = ()) -> Array:
    """T = [[−Y, a], [b, Z]] over the machines and then the buses `ports`, shape (K, m, m).

    Y is the reduced admittance matrix and Z the impedance seen at the ports. Adding an admittance
    y at port l is the exact rank-one update T − T[:, l] T[l, :] y / (1 + y T[l, l]).
    """
    grid = point.grid
    network, dead = stage.network, stage.dead
    buses = np.array([*grid.machine_buses, *(grid.index[bus] for bus in ports)])
    admittance, to_ground = grid.machine_admittance, point.to_ground
    if stage.tripped:
        admittance = admittance * ~np.isin(node_of_machines(grid.case), stage.tripped)
        to_ground = np.nan_to_num(point.loads_on_buses + grid.on_buses(grid.machine_buses, admittance))
    weight = np.hstack([admittance, np.ones((grid.count, len(ports)))]) * ~dead[buses]
    intact = None if ports or stage.tripped else point.intact
    impedance = intact.impedance_of(network, dead) if intact else None
    if impedance is None:
        injected = np.zeros((grid.count, network.size, len(buses)), dtype=complex)
        injected[:, buses, np.arange(len(buses))] = weight
        voltage = network.plus_diagonal(to_ground).pinned(dead).solve(injected)[:, buses]
    else:
        voltage = impedance * weight[:, None]
    result = weight[:, :, None] * voltage
    each = np.arange(len(grid.machine_buses))
    result[:, each, each] -= admittance
    return result


def node_map(point: OperatingPoint) -> tuple[Array, Array]:
    """Return the matrix W and the angles δ for which the machines' EMFs are W exp(jδ).

    The nodes' scaled admittance matrix is then conj(W)ᵀ Y W.

    Infinite machines move as one node. W also takes up the turn of phase-shifting transformers,
    which would otherwise pass for a rotor angle.
    """
    grid = point.grid
    node_of = np.array(node_of_machines(grid.case))
    member = node_of[:, None] == np.arange(node_of.max() + 1)
    angle = np.angle((point.unshifted_emf * np.abs(grid.machine_admittance)) @ member)
    return (point.emf * np.exp(-1j * angle[:, node_of]))[:, :, None] * member, wrap(angle - angle[:, -1:])


def reduce_network(point: OperatingPoint, fault: Fault) -> ReducedSystem:
    """Return the swing equations of all the machines, for an operating point under one fault."""
    grid, stages = point.grid, disturbance(point, fault)
    with np.errstate(all="ignore"):
        weights, delta_pre = node_map(point)
        y = np.stack([-weights.conj().mT @ port_matrix(point, stage) @ weights for stage in stages], axis=1)
        generation = point.generation
    size = np.abs(point.voltage[:, [not bus.star for bus in grid.case.buses]])
    finite = np.array([not machine.infinite for machine in grid.case.machines])

    def by_node(per_machine: Array, at_infinite_bus: Array | float) -> Array:
        extra = [] if finite.all() else [np.broadcast_to(at_infinite_bus, grid.count)]
        return np.column_stack([per_machine[:, finite], *extra])

    omega_0 = 2 * np.pi * grid.case.frequency
    inertia = by_node(2 * grid.h / omega_0, np.inf)
    return ReducedSystem(
        y_pre=-weights.conj().mT @ port_matrix(point, unfaulted(grid)) @ weights,
        y=y,
        p_m=by_node(generation, generation[:, ~finite].sum(axis=1)),
        delta_pre=delta_pre,
        inertia=inertia,
        damping=by_node(grid.d / omega_0, 0.0),
        coi_weights=coi_weights_of(inertia),
        emf=np.abs(weights).max(axis=1),
        v_min=size.min(axis=1),
        v_max=size.max(axis=1),
        limits=LimitsReached.of(grid.case, point.at_limit),
        tie_flows=tie_flows(grid, point.voltage),
        names=grid.case.machine_names,
        numbers=tuple(range(1, finite.sum() + 1)),
        timing=timing_of(stages),
        loads=zip_ports(point, stages) if has_zip_ports(grid.case, grid.parameters) else None,
    )


def zip_ports(point: OperatingPoint, stages: Sequence[Stage], rows: Sequence[int] | None = None) -> ZipPorts:
    """Return the ports of the nodes and the ZIP loads under a disturbance.

    Other `rows` of Y_BUS may be the ports.
    """
    with np.errstate(all="ignore"):
        loads, weights = zip_loads(point, buses=rows), node_map(point)[0]
        buses = tuple(point.grid.case.buses[row].number for row in loads.buses)
        networks, to_ports = (unfaulted(point.grid), stages[0], stages[-1]), with_loads(weights, len(buses))
        matrices = [to_ports.conj().mT @ port_matrix(point, each, buses) @ to_ports for each in networks]
        return ZipPorts(np.stack(matrices, axis=1), law_coefficients(loads), np.ravel(loads.pqbrak), buses)


def classical_connections(point: OperatingPoint) -> Connections:
    """Return the connections under which the nodes' inputs exp(jδ) give the currents of a `ReducedSystem`."""
    grid, node_of = point.grid, np.array(node_of_machines(point.grid.case))
    with np.errstate(all="ignore"):
        scale = node_map(point)[0].sum(axis=2)
    finite = scale[:, node_of < len(grid.case.finite_machines)]
    return source_connections(
        node_of, grid.machine_buses, grid.machine_admittance, scale, finite.conj(), point.loads_on_buses
    )


def aggregation(whole: ReducedSystem, members: Sequence[Members]) -> tuple[Array, Array, Array]:
    """Return the matrices L and R, and the angles δ, of nodes that stand for rigid sets of machines.

    Each machine is held at its pre-fault angle from its node.

    This is Zhukov's method: with δ the nodes' centres of inertia, L_ig = exp(j(δ_i − δ_g)) for a member i,
    and the matrices become Lᴴ Y R. R is L, except that machines which are in no node move with the heaviest.
    They matter only until the trip has cut them off.
    """
    member = np.zeros((whole.p_m.shape[1], len(members)), dtype=bool)
    centres = np.empty((len(whole.p_m), len(members)))
    for node, some in enumerate(map(list, members)):
        member[some, node] = True
        centres[:, node] = (coi_weights_of(whole.inertia[:, some]) * whole.delta_pre[:, some]).sum(axis=1)
    inertia = np.stack([whole.inertia[:, list(some)].sum(axis=1) for some in members], axis=1)
    heaviest = np.arange(len(members)) == inertia.argmax(axis=1)[:, None, None]
    carried = heaviest & ~member.any(axis=1, keepdims=True)
    turn = np.exp(1j * (whole.delta_pre[:, :, None] - centres[:, None, :]))
    return turn * member, turn * (member | carried), centres - centres[:, -1:]


def aggregated(whole: ReducedSystem, nodes: Nodes) -> ReducedSystem:
    """Return the system whose nodes are some islands' machines, or groups of machines.

    A group's P_m, M and D are the sums of its members'.
    """
    if nodes.members == tuple((k,) for k in range(whole.p_m.shape[1])):
        return whole
    with np.errstate(all="ignore"):
        left, right, delta_pre = aggregation(whole, nodes.members)

    def added(values: Array) -> Array:
        return np.stack([values[:, list(some)].sum(axis=1) for some in nodes.members], axis=1)

    inertia = added(whole.inertia)
    return replace(
        whole,
        y_pre=left.conj().mT @ whole.y_pre @ right,
        y=left.conj().mT[:, None] @ whole.y @ right[:, None],
        p_m=added(whole.p_m),
        delta_pre=delta_pre,
        inertia=inertia,
        damping=added(whole.damping),
        coi_weights=coi_weights_of(inertia),
        emf=added(whole.emf) / [len(some) for some in nodes.members],
        names=nodes.names,
        numbers=nodes.numbers,
        is_whole=False,
        loads=whole.loads and whole.loads.aggregated(left, right),
    )


def block_rows(case: Case) -> int:
    """Return how many parameter settings of this case to reduce at once."""
    return max(1, REDUCED_CELLS // (len(case.buses) * len(case.machines)))


def contingencies(
    case: Case, parameters: Sequence[Parameter] = (), values: Array | None = None
) -> Iterator[Contingency]:
    """Yield the case's operating points with its own fault, in blocks.

    There is a point for each row of `values`, shape (K, parameters), or else only the case's own.
    """
    values = np.zeros((1, 0)) if values is None else values
    rows = block_rows(case)
    for start in range(0, len(values), rows):
        yield Contingency(operating_point(Grid(case, parameters, values[start : start + rows])), case.fault)


def reduce_case(
    case: Case, parameters: Sequence[Parameter] = (), values: Array | None = None
) -> ReducedSystem:
    """Return the swing equations that give the equilibria of those `contingencies`.

    They are for the main island, and for its groups if the case has any.
    """
    nodes = nodes_of(case)
    return concatenate(
        [aggregated(reduce_network(*each), nodes) for each in contingencies(case, parameters, values)]
    )
