"""A fault as a disturbance: a list of stages, each a network.

A faulted line is two π sections, each with its share of the impedance and of the charging. Their
currents and the fault's are unknowns beside the voltages, so no impedance is ever inverted: a bolted
fault at the very end of a line is an ordinary point of the same equations.

An unbalanced fault acts on the positive sequence as a shunt, made of the other sequences' impedances at
the fault. Their currents also brake the rotors; that is left out, which errs on the safe side.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tmib_cont.common.arguments import DOUBLE_LINE_TO_GROUND, LINE_TO_GROUND, LINE_TO_LINE, THREE_PHASE
from tmib_cont.common.errors import InputError
from tmib_cont.network.admittance import Grid, bus_admittance
from tmib_cont.network.fault import BOLTED, FAULT_DETAILS, RECLOSING, STUCK_BREAKER, Fault
from tmib_cont.network.negative_sequence import negative_sequence_machines
from tmib_cont.network.nodes import node_of_machines
from tmib_cont.network.sequences import STUCK_AND_RECLOSED
from tmib_cont.network.sparse_batch import SparseBatch
from tmib_cont.network.steady_state import OperatingPoint
from tmib_cont.network.topology import Switched, find_circuit, islands, left_out, sections_from, switched
from tmib_cont.numerics.batches import Array

Entry = tuple[int, int, Array | complex]  # row, column, and a value for each of the K networks


class Duration(NamedTuple):
    """A stage lasts the clearing time less `offset`, held between `least` and `most`. All are in seconds.

    Each is one number, or has the shape (K,). With `least` equal to `most`, the stage lasts a fixed time.
    """

    offset: Array | float = 0.0
    least: Array | float = 0.0
    most: Array | float = math.inf


UNTIL_CLEARED = Duration()
NOTHING_OUT = Switched()


@dataclass(frozen=True)
class Stage:
    """One network of a disturbance. The last stage lasts for ever, whatever its `duration`."""

    network: SparseBatch  # the lines, shunts and any fault. Further unknowns follow the buses' voltages.
    dead: Array  # (unknowns,): those held at zero
    duration: Duration = UNTIL_CLEARED
    tripped: tuple[int, ...] = ()  # the nodes of the machines whose breakers are open
    blocked: Array | None = None  # (K, outputs): a mask of the plants' terminals that carry no current


def timing_of(stages: Sequence[Stage]) -> Array:
    """Return the `Duration` of every stage but the last as an array, shape (K, stages − 1, 3)."""
    timing = np.empty((len(stages[0].network.entries), len(stages) - 1, len(Duration._fields)))
    for number, stage in enumerate(stages[:-1]):
        timing[:, number] = np.column_stack(np.broadcast_arrays(*stage.duration))
    return timing


def durations(timing: Array, clearing_times: Array) -> Array:
    """Return how long those stages last in R runs, each with its row of `timing`, shape (R, stages − 1)."""
    return np.minimum(np.maximum(clearing_times[:, None] - timing[..., 0], timing[..., 1]), timing[..., 2])


def is_sequence(timing: Array) -> Array:
    """Return a mask of the rows of `timing` that have more switchings than the one that clears the fault."""
    return timing[:, 1:, Duration._fields.index("most")].sum(axis=1) > 0


class NegativeSequence(NamedTuple):
    """The admittances to ground in that sequence."""

    of_buses: Array  # (K, buses): the loads and the machines together
    of_machines: Array  # (K, machines)


def further_stages(grid: Grid, fault: Fault) -> tuple[bool, bool]:
    """Say whether the fault has the stages of reclosing, and whether it has those of a stuck breaker.

    A time that varies gives all its rows the stages. They last 0 s where that time is 0.
    """
    varied = {each.field for each in grid.parameters if each.group == "fault"}
    return "reclose" in varied or fault.reclose > 0, "primary_time" in varied or fault.primary_time > 0


def disturbance(
    point: OperatingPoint, fault: Fault, negative_sequence: NegativeSequence | None = None
) -> tuple[Stage, ...]:
    """Return the fault-on stage, any stages of reclosing or of a stuck breaker, and the post-fault one."""
    grid = point.grid
    if negative_sequence is None and fault.kind != THREE_PHASE:
        machines = negative_sequence_machines(point)
        together = point.loads_on_buses + grid.on_buses(grid.machine_buses, machines)
        negative_sequence = NegativeSequence(np.nan_to_num(together), machines)
    shunt = {
        name: grid.of_fault(fault, name) for name in FAULT_DETAILS if name not in RECLOSING + STUCK_BREAKER
    }
    fault_on, trip = _fault_on(grid, fault, negative_sequence, shunt), switched(grid.case, fault.trip)
    recloses, sticks = further_stages(grid, fault)
    if recloses and sticks:
        raise InputError(STUCK_AND_RECLOSED)
    if recloses:
        dead_time, closed = grid.of_fault(fault, "reclose"), Switched(machines=trip.machines)
        opened = replace(unfaulted(grid, *trip), duration=Duration(least=dead_time, most=dead_time))
        if not fault.permanent:
            return fault_on, opened, unfaulted(grid, *closed)
        again = _fault_on(grid, fault, negative_sequence, shunt, closed) if trip.machines else fault_on
        second_shot = Duration(most=np.where(dead_time > 0, math.inf, 0.0))
        return fault_on, opened, replace(again, duration=second_shot), opened
    final = unfaulted(grid, *left_out(grid.case, fault))
    if not sticks:
        return fault_on, final
    primary, stuck_x = grid.of_fault(fault, "primary_time"), grid.of_fault(fault, "stuck_x")
    shunt |= {"x": np.where(stuck_x > 0, stuck_x, shunt["x"]), "position": np.zeros(grid.count)}
    stuck = _fault_on(grid, fault, negative_sequence, shunt, trip)
    return (
        replace(fault_on, duration=Duration(most=np.where(primary > 0, primary, math.inf))),
        replace(stuck, duration=Duration(offset=primary, most=np.where(primary > 0, math.inf, 0.0))),
        final,
    )


def unfaulted(grid: Grid, opened: Collection[int] = (), lost: Collection[int] = ()) -> Stage:
    """Return the network without the lines `opened` and the machines `lost`.

    Buses that are then joined to no machine are left out too.
    """
    energised = set[int]().union(*islands(grid.case, opened, lost)) if opened else grid.index
    dead = np.array([bus.number not in energised for bus in grid.case.buses])
    nodes = tuple(node_of_machines(grid.case)[k] for k in lost)
    return Stage(bus_admittance(grid, opened), dead, tripped=nodes)


def _fault_on(
    grid: Grid,
    fault: Fault,
    negative_sequence: NegativeSequence | None,
    shunt: Mapping[str, Array],
    out: Switched = NOTHING_OUT,
) -> Stage:
    """Return the network with a fault whose details are `shunt`, and without what is `out`."""
    sound = unfaulted(grid, *out)
    if fault.bus is None or sound.dead[grid.index[fault.bus]]:
        return sound
    bolted = all((values == getattr(BOLTED, name)).all() for name, values in shunt.items())
    if bolted and fault.kind == THREE_PHASE:
        return replace(sound, dead=sound.dead | [bus.number == fault.bus for bus in grid.case.buses])
    to_ground = None
    if negative_sequence is not None:
        lost = list(out.machines)
        to_ground = negative_sequence.of_buses - grid.on_buses(
            grid.machine_buses[lost], negative_sequence.of_machines[:, lost]
        )
    # By keyword, so that a detail that the equations do not know is an error, and not a bolted fault.
    network = _with_fault(grid, fault, sound, to_ground, **shunt)
    return replace(sound, network=network, dead=_padded(sound.dead, network))


def _padded(dead: Array, network: SparseBatch) -> Array:
    """Return a mask of buses as one of all the network's unknowns."""
    return np.r_[dead, np.zeros(network.size - len(dead), dtype=bool)]


def _with_fault(
    grid: Grid,
    fault: Fault,
    sound: Stage,
    negative_sequence: Array | None,
    *,
    r: Array,
    x: Array,
    position: Array,
    z0_ratio: Array,
) -> SparseBatch:
    shunt = r + 1j * x
    if fault.kind != THREE_PHASE:
        assert negative_sequence is not None
        negative = _impedance_at_fault(grid, fault, sound, negative_sequence, position)
        ground = z0_ratio * negative + 3 * shunt
        shunt = {
            DOUBLE_LINE_TO_GROUND: negative * ground / (negative + ground),
            LINE_TO_LINE: negative + shunt,
            LINE_TO_GROUND: negative + ground,
        }[fault.kind]
    return _faulted_admittance(grid, fault, sound, shunt, position)[0]


def _impedance_at_fault(grid: Grid, fault: Fault, sound: Stage, to_ground: Array, position: Array) -> Array:
    """Z2, from the current that 1 p.u. drives through a bolted fault with the machines' EMFs at zero."""
    network, source = _faulted_admittance(
        grid, fault, sound, np.zeros(len(position), dtype=complex), position
    )
    equations = network.plus_diagonal(to_ground).pinned(_padded(sound.dead, network))
    currents = equations.solve(source[..., None].astype(complex))[..., 0]
    return -1 / (source * currents).sum(axis=1)


def _faulted_admittance(
    grid: Grid, fault: Fault, sound: Stage, impedance: Array, position: Array
) -> tuple[SparseBatch, Array]:
    """Return the network with a shunt `impedance` at the fault.

    Also return the right side that puts a source of 1 p.u. in series with that shunt.

    A fault at a bus is added to the `sound` network. One along a line has every line in service.
    """
    assert fault.bus is not None
    if not position.any():
        grounding = _to_ground(grid.index[fault.bus], grid.size, impedance, np.ones(grid.count, dtype=bool))
        source = np.zeros((grid.count, grid.size + 1))
        source[:, -1] = 1
        return _bordered(sound.network, grounding), source

    path = sections_from(grid.case, find_circuit(grid.case, fault.lines[0]), fault.bus)
    lines = [line for line, _ in path]
    series = grid.phasor("lines", "r", "x")[:, lines]
    length = np.abs(series) / np.abs(series).sum(axis=1, keepdims=True)
    start = length.cumsum(axis=1) - length
    faulted = (start <= position[:, None]).sum(axis=1) - 1
    entries: list[Entry] = []
    source = np.zeros((grid.count, grid.size + 4 * len(path)))
    for k, (line, forward) in enumerate(path):
        here = faulted == k
        # A section that is split at its very end is whole.
        part = np.where(here, (position - start[:, k]) / length[:, k], 0.0)
        node = grid.size + 4 * k
        entries += _split(grid, line, series[:, k], part if forward else 1 - part, node)
        # An impedance given on a bus's side of a tap is referred to the section's side.
        turns = grid.case.lines[line].tap ** (1 - part if forward else part)
        entries += _to_ground(node, node + 3, impedance / turns**2, here)
        source[:, node + 3] = here / turns
    return _bordered(bus_admittance(grid, lines), entries), source


def _to_ground(node: int, current: int, impedance: Array, faulted: Array) -> list[Entry]:
    """V = z I in the `faulted` networks, and I = 0 in the others."""
    return [
        (node, current, 1.0),
        (current, node, faulted),
        (current, current, np.where(faulted, -impedance, 1)),
    ]


def _split(grid: Grid, position: int, series: Array, part: Array, node: int) -> list[Entry]:
    """Cut a line at `part` of the way from its from end, and put a new `node` there.

    The two unknowns after that node are the currents that flow into it.
    """
    line = grid.case.lines[position]
    ends = (
        (line.from_bus, part, line.tap * np.exp(1j * np.radians(line.shift_deg)), line.g_from, line.b_from),
        (line.to_bus, 1 - part, 1 + 0j, line.g_to, line.b_to),
    )
    entries: list[Entry] = []
    for current, (number, share, ratio, g, b) in enumerate(ends, node + 1):
        bus, charging = grid.index[number], 0.5j * line.b * share
        entries += [
            (bus, bus, charging / abs(ratio) ** 2 + complex(g, b)),
            (node, node, charging),
            (bus, current, 1 / ratio.conjugate()),
            (node, current, -1.0),
            (current, bus, 1 / ratio),
            (current, node, -1.0),
            (current, current, -share * series),
        ]
    return entries


def _bordered(matrix: SparseBatch, entries: list[Entry]) -> SparseBatch:
    rows, columns, values = zip(*entries, strict=True)
    added = np.column_stack([np.broadcast_to(value, len(matrix.entries)) for value in values])
    return SparseBatch(
        max(rows) + 1,
        np.r_[matrix.rows, rows],
        np.r_[matrix.columns, columns],
        np.hstack([matrix.entries, added]),
    )
