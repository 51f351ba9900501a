"""How the devices' terminals are joined to the buses, and the networks that follow from that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tmib_cont.network.disturbance import Stage
from tmib_cont.network.solution.networks import Networks, dense_networks
from tmib_cont.network.sparse_batch import SparseBatch
from tmib_cont.numerics.batches import Array

BLOCK_CELLS = 1_000_000  # of the right sides that are solved at once; keeps memory flat


@dataclass(frozen=True)
class Connections:
    """Each connection joins one terminal to one bus, in K systems. The outputs' terminals come first, in
    order.

    A connection feeds `feed` × its terminal's input into the bus. The terminal's output is `gain` × the
    bus's voltage + `direct` × its input. Only the infinite bus can have several connections.
    """

    terminal: Array  # (connections,)
    bus: Array  # (connections,): rows of the bus admittance matrix
    feed: Array  # (K, connections)
    gain: Array  # (K, outputs)
    direct: Array  # (K, outputs)
    to_ground: Array  # (K, buses): the admittance of the loads and of the sources on each bus
    with_machines: tuple[
        tuple[int, int], ...
    ] = ()  # further terminals, each with the node that it trips with

    @property
    def inputs(self) -> int:
        return int(self.terminal.max()) + 1

    @property
    def outputs(self) -> int:
        return self.gain.shape[1]

    def source_admittance(self, terminals: list[int]) -> Array:
        """Return the admittance behind which some sources' EMFs stand, on the system base; 0 for a NaN."""
        direct = self.direct[:, terminals]  # it is zero where a current is fed in
        with np.errstate(all="ignore"):  # the scales of the input and the output cancel
            return np.nan_to_num(
                np.where(direct == 0, 0, -self.gain[:, terminals] * self.feed[:, terminals] / direct)
            )

    def in_stage(self, stage: Stage) -> "Connections":
        """Return the connections without the terminals that are tripped or blocked in a stage."""
        if not (tripped := list(stage.tripped)) and stage.blocked is None:
            return self
        tripped += [terminal for terminal, node in self.with_machines if node in stage.tripped]
        feed, gain, direct, to_ground = (
            x.copy() for x in (self.feed, self.gain, self.direct, self.to_ground)
        )
        np.subtract.at(to_ground.T, self.bus[tripped], self.source_admittance(tripped).T)
        feed[:, tripped] = gain[:, tripped] = direct[:, tripped] = 0
        if stage.blocked is not None:
            feed[:, : self.outputs][stage.blocked] = gain[stage.blocked] = 0
        return replace(self, feed=feed, gain=gain, direct=direct, to_ground=to_ground)

    def bus_matrix(self, stage: Stage) -> SparseBatch:
        """Return the stage's equations with the loads and the sources' admittances in them."""
        return stage.network.plus_diagonal(self.in_stage(stage).to_ground).pinned(stage.dead)

    def feed_in(self, stage: Stage) -> Array:
        """Return `feed` in one stage. Nothing is fed into a bus that is held at zero."""
        return self.in_stage(stage).feed * ~stage.dead[self.bus]


def source_connections(
    terminal: Array, bus: Array, admittance: Array, scale_in: Array, scale_out: Array, loads: Array
) -> Connections:
    """Return the connections of EMFs behind an `admittance`, on buses that also have the admittances `loads`.

    On the system base, an EMF is `scale_in` × the input. An output is `scale_out` × the current.
    """
    order, outputs = np.argsort(terminal, kind="stable"), scale_out.shape[1]
    bus, admittance, feed = bus[order], admittance[:, order], (admittance * scale_in)[:, order]
    to_ground = loads.astype(complex)
    np.add.at(to_ground.T, bus, admittance.T)
    gain, direct = -admittance[:, :outputs] * scale_out, feed[:, :outputs] * scale_out
    return Connections(terminal[order], bus, feed, gain, direct, np.nan_to_num(to_ground))


def with_terminals(
    connections: Connections, bus: Array, feed: Array, gain: Array, direct: Array, to_ground: Array
) -> Connections:
    """Return the connections with further terminals.

    Each new terminal adds an admittance `to_ground` on its bus.
    """
    outputs, grounded = connections.outputs, connections.to_ground.copy()
    np.add.at(grounded.T, bus, np.nan_to_num(to_ground).T)
    return Connections(
        np.r_[: outputs + len(bus), connections.terminal[outputs:] + len(bus)],
        np.insert(connections.bus, outputs, bus),
        np.hstack([connections.feed[:, :outputs], feed, connections.feed[:, outputs:]]),
        np.hstack([connections.gain, gain]),
        np.hstack([connections.direct, direct]),
        grounded,
    )


def bus_voltages(connections: Connections, stage: Stage, inputs: Array) -> Array:
    """Return every bus's voltage for M sets of `inputs`, shape (K, M, buses).

    `inputs` is (K, M, terminals).
    """
    matrix, feed, buses = connections.bus_matrix(stage), connections.feed_in(stage), connections.to_ground
    parts = []
    for some in np.array_split(inputs, 1 + len(feed) * matrix.size * inputs.shape[1] // BLOCK_CELLS, axis=1):
        currents = np.zeros((matrix.size, *some.shape[:2]), dtype=complex)
        np.add.at(
            currents, connections.bus, np.moveaxis(some[..., connections.terminal] * feed[:, None], 2, 0)
        )
        parts.append(matrix.solve(np.ascontiguousarray(currents.swapaxes(0, 1)))[:, : buses.shape[1]].mT)
    return np.concatenate(parts, axis=1)


def kron_networks(connections: Connections, stages: Sequence[Stage]) -> Networks:
    """Return the dense form, with one network for each of the `stages`."""
    count, outputs = connections.gain.shape
    units = np.broadcast_to(np.eye(connections.inputs), (count, connections.inputs, connections.inputs))
    matrices, own = [], np.arange(outputs)
    for stage in stages:
        voltage = bus_voltages(connections, stage, units)[..., connections.bus[:outputs]]
        in_service = connections.in_stage(stage)
        matrices.append(in_service.gain[:, :, None] * voltage.mT)
        matrices[-1][:, own, own] += in_service.direct
    return dense_networks(np.stack(matrices, axis=1))
