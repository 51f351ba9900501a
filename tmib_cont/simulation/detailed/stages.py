"""The network as the devices see it, before, during and after a fault.

Each machine is its EMF behind ra + jx'' and any step-up transformer.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tmib_cont.common.errors import InputError
from tmib_cont.dynamic_models.devices import device_equations
from tmib_cont.network.admittance import Grid, no_load_angles
from tmib_cont.network.disturbance import NegativeSequence, Stage, disturbance, unfaulted
from tmib_cont.network.fault import Fault
from tmib_cont.network.machine_models import simulated_models
from tmib_cont.network.nodes import node_of_machines
from tmib_cont.network.reduction import node_map
from tmib_cont.network.solution.connections import Connections, source_connections, with_terminals
from tmib_cont.network.steady_state import OperatingPoint
from tmib_cont.numerics.batches import Array, nearest_copy
from tmib_cont.simulation.detailed.cut_off_plants import Probes, largest_current, without_cut_off_plants
from tmib_cont.simulation.detailed.devices import devices_at
from tmib_cont.simulation.detailed.plants import kept_shares
from tmib_cont.simulation.detailed.units import Device, Unit, completed


@dataclass(frozen=True)
class Terminals:
    """The n devices on their own bases, with the finite machines first."""

    units: list[Unit]  # completed
    names: tuple[str, ...]  # such as 'machine 2' and 'load 8'
    omega_0: float
    rating: Array  # (K, n): MBASE over the system base
    voltage: Array  # (K, n), before the fault
    current: Array  # what each feeds in then
    angle: Array  # (K, N): of the classical EMFs, which says on which turn each rotor is
    connections: Connections
    probes: Probes
    stages: tuple[Stage, ...]  # the network before the fault, and then each stage of the disturbance


def units_of_grid(grid: Grid, detailed: bool = True) -> list[Unit | None]:
    """Return each machine's models, with the constants that the grid's parameters set.

    A classical machine has None.
    """
    return [
        None
        if machine.infinite or not detailed
        else Unit(
            {
                model.name: {name: grid.constant(k, model.name, name, own) for name, own in model.constants}
                for model in simulated_models(grid.case, machine)
            },
            machine.mva,
            machine.ra,
            complex(machine.step_up_r, machine.step_up_x),
            machine.step_up_tap,
        )
        for k, machine in enumerate(grid.case.machines)
    ]


def terminals(
    point: OperatingPoint, fault: Fault, units: Sequence[Unit | None], devices: Sequence[Device] | None = None
) -> Terminals:
    """Return the machines with their `units`, and the other `devices`, or else those that the case needs."""
    detailed = any(units) or not point.grid.case.finite_machines
    devices = devices_at(point, detailed) if devices is None else devices
    grid, case = point.grid, point.grid.case
    finite = np.array([not machine.infinite for machine in case.machines])
    own = _finite_units(point, units)

    def by_machine(field: str) -> Array:
        return _table(own, field, grid.count)

    rating, tap = by_machine("mbase").real / case.base_mva, by_machine("tap").real
    stator, step_up = by_machine("ra") + 1j * by_machine("reactance"), by_machine("step_up")
    admittance = grid.machine_admittance.copy()
    # Where plants replace a share of a machine, the rest is the same on its own, smaller base.
    kept = kept_shares(grid)[:, finite] if detailed else 1.0
    admittance[:, finite] = kept * rating / ((stator + step_up) * tap**2)

    with np.errstate(all="ignore"):
        weights, angle = node_map(point)
        machines = np.arange(len(own))
        # Each machine's phasors are turned as its classical EMF is, which takes out phase shifters.
        turn = np.exp(1j * (angle[:, machines] - np.angle(point.emf[:, finite])))
        current = point.current[:, finite] * turn * tap / rating
        voltage = point.terminal_voltage[:, finite] * turn / tap + step_up * current
        rating = kept * rating
        scale = weights.sum(axis=2)
        scale[:, finite] *= tap / np.abs(point.emf[:, finite])
        connections = source_connections(
            np.array(node_of_machines(case)),
            grid.machine_buses,
            admittance,
            scale,
            scale[:, finite].conj() / rating,
            point.loads_on_buses,
        )
        if devices:
            # The network's phasors are measured from the classical EMF of the last node.
            last = np.argmax(node_of_machines(case))
            frame = weights[:, last, -1] / point.emf[:, last]
            buses, swinging = [each.bus for each in devices], sum(map(_can_slip, devices))
            # A device that can slip has the phase shifters taken out too.
            shift = np.ones((grid.count, len(devices)), dtype=complex)
            if swinging:
                shift[:, :swinging] = np.exp(1j * no_load_angles(grid)[:, buses[:swinging]])
            at_buses = point.voltage[:, buses] * frame[:, None] / shift
            near = nearest_copy(np.angle(at_buses[:, :swinging]), angle.mean(axis=1, keepdims=True))
            angle = np.hstack([angle[:, : len(own)], near, angle[:, len(own) :]])
            power, more = (_table(devices, name, grid.count) for name in ("power", "rating"))
            connections = _with_devices(connections, devices, np.abs(at_buses), shift)
            voltage, current = np.hstack([voltage, at_buses]), np.hstack([current, (power / at_buses).conj()])
            own, rating = [*own, *(Unit(each.models) for each in devices)], np.hstack([rating, more.real])
        probes = _probes(connections, devices, stator, voltage, current)
    names = (*(f"machine {name}" for name in case.machine_names), *(each.name for each in devices))
    return Terminals(
        own,
        names,
        2 * np.pi * case.frequency,
        rating,
        voltage,
        current,
        angle,
        connections,
        probes,
        stages_of(point, fault, connections, probes, detailed),
    )


def stages_of(
    point: OperatingPoint, fault: Fault, connections: Connections, probes: Probes, detailed: bool
) -> tuple[Stage, ...]:
    """Return the network before the fault, and then each stage. Detailed devices give their own Z2."""
    finite, admittance = (
        [not each.infinite for each in point.grid.case.machines],
        point.grid.machine_admittance.copy(),
    )
    admittance[:, finite] = connections.source_admittance(list(range(sum(finite))))
    negative_sequence = NegativeSequence(connections.to_ground, admittance) if detailed else None
    with np.errstate(all="ignore"):
        *passing, final = disturbance(point, fault, negative_sequence)
        return unfaulted(point.grid), *without_cut_off_plants(passing, connections, probes), final


def _ports(devices: Sequence[Device]) -> list[tuple[int, bool]]:
    """Return for each terminal of the devices its owner, and whether its input is an EMF or a current."""
    every = [device_equations(tuple(each.models)) for each in devices]
    return [
        (k, is_emf)
        for k, x in enumerate(every)
        for is_emf in (True, False)
        if (x.emf if is_emf else x.injection)
    ]


def _probes(
    connections: Connections, devices: Sequence[Device], stator: Array, voltage: Array, current: Array
) -> Probes:
    """Return the inputs that show which plants a fault cuts off. `stator` holds the machines' impedances."""
    machines, shape = stator.shape[1], (len(voltage), connections.inputs)
    emfs, currents = np.ones(shape, dtype=complex), np.zeros(shape, dtype=complex)
    emfs[:, :machines] = voltage[:, :machines] + stator * current[:, :machines]
    for terminal, (k, is_emf) in enumerate(_ports(devices), machines):
        v, i = voltage[:, machines + k], current[:, machines + k]
        emfs[:, terminal] = v + devices[k].impedance * i if is_emf else 0
        currents[:, terminal] = np.nan_to_num(largest_current(devices[k]) * v / np.abs(v))
    return Probes(emfs, currents)


def _table(entries: Sequence[Unit | Device], field: str, count: int) -> Array:
    """Return one field of every entry, shape (K, entries)."""
    table = np.empty((count, len(entries)), dtype=complex)
    for column, each in enumerate(entries):
        table[:, column] = getattr(each, field)
    return table


def _can_slip(device: Device) -> bool:
    return device_equations(tuple(device.models)).can_slip


def _with_devices(
    connections: Connections, devices: Sequence[Device], voltage: Array, shift: Array
) -> Connections:
    """Add a terminal for each EMF and each current. What a device feeds in before the fault leaves Y_BUS.

    The network's phasors are a device's own times its `shift`.
    """
    owner, is_emf = (np.array(each) for each in zip(*_ports(devices), strict=True))
    rating, power, impedance = (
        _table(devices, name, len(voltage))[:, owner] for name in ("rating", "power", "impedance")
    )
    admittance, is_first = np.where(is_emf, 1 / impedance, 0), np.r_[True, np.diff(owner) > 0]
    leaves = is_first & np.array([devices[k].share_of is None for k in owner])
    to_ground = rating * (admittance + leaves * power.conj() / voltage[:, owner] ** 2)
    feed, gain = rating * np.where(is_emf, admittance, 1), np.where(is_emf, -admittance, 1)
    feed, gain = feed * shift[:, owner], gain / shift[:, owner]
    hosts = enumerate((devices[k].share_of for k in owner), connections.outputs)
    joined = with_terminals(
        connections, np.array([devices[k].bus for k in owner]), feed, gain, admittance, to_ground
    )
    return replace(joined, with_machines=tuple((k, node) for k, node in hosts if node is not None))


def _finite_units(point: OperatingPoint, units: Sequence[Unit | None]) -> list[Unit]:
    case, found = point.grid.case, []
    h, d, xd = point.grid.h, point.grid.d, point.grid.column("machines", "xd")
    names = iter(case.machine_names)
    for k, (machine, unit) in enumerate(zip(case.machines, units, strict=True)):
        if not machine.infinite:
            unit = unit or Unit(mbase=case.base_mva)
            found.append(completed(next(names), unit, h[:, k], d[:, k], xd[:, k], case.base_mva))
        elif unit and (others := [model for model in unit.models if model.upper() != "GENCLS"]):
            raise InputError(
                f"The machine on bus {machine.bus} is the infinite bus, where {others[0]} would do nothing. "
                "Give it an inertia H, or make it GENCLS with no controls."
            )
    return found
