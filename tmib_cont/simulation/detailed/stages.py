"""The network as detailed machines see it, before, during and after a fault.

Each machine is its EMF behind ra + jx'' and any step-up transformer.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tmib_cont.common.errors import InputError
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import Fault
from tmib_cont.network.disturbance import Stage, disturbance, unfaulted
from tmib_cont.network.machine_models import simulated_models
from tmib_cont.network.nodes import node_of_machines
from tmib_cont.network.reduction import node_map
from tmib_cont.network.solution.connections import Connections, source_connections
from tmib_cont.network.steady_state import OperatingPoint
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.detailed.units import Unit, completed


@dataclass(frozen=True)
class Terminals:
    """The n finite machines on their own bases, and N nodes: those, then any infinite bus."""

    units: list[Unit]  # completed
    names: tuple[str, ...]
    omega_0: float
    rating: Array  # (K, n): MBASE over the system base
    voltage: Array  # (K, n), before the fault
    current: Array
    emf: Array  # (K, N); the infinite bus has 1, and its size is in the admittances
    angle: Array  # (K, N): of the classical EMFs, which says on which turn each rotor is
    connections: Connections
    stages: tuple[Stage, ...]  # the network before the fault, and then each stage of the disturbance


def units_of_grid(grid: Grid) -> list[Unit | None]:
    """Each machine's models, with the constants that the grid's parameters set."""
    return [
        None
        if machine.infinite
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


def terminals(point: OperatingPoint, fault: Fault, units: Sequence[Unit | None]) -> Terminals:
    grid, case = point.grid, point.grid.case
    finite = np.array([not machine.infinite for machine in case.machines])
    own = _finite_units(point, units)

    def by_machine(field: str) -> Array:
        table = np.empty((grid.count, len(own)), dtype=complex)
        for column, unit in enumerate(own):
            table[:, column] = getattr(unit, field)
        return table

    rating, tap = by_machine("mbase").real / case.base_mva, by_machine("tap").real
    stator, step_up = by_machine("ra") + 1j * by_machine("reactance"), by_machine("step_up")
    admittance = grid.machine_admittance.copy()
    admittance[:, finite] = rating / ((stator + step_up) * tap**2)

    with np.errstate(all="ignore"):
        weights, angle = node_map(point)
        machines = np.arange(len(own))
        # Each machine's phasors are turned as its classical EMF is, which takes out phase shifters.
        turn = np.exp(1j * (angle[:, machines] - np.angle(point.emf[:, finite])))
        current = point.current[:, finite] * turn * tap / rating
        voltage = point.terminal_voltage[:, finite] * turn / tap + step_up * current
        emf = np.ones(angle.shape, dtype=complex)
        emf[:, machines] = voltage + stator * current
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
        stages = unfaulted(grid), *disturbance(point, fault, connections.to_ground)
    omega_0 = 2 * np.pi * case.frequency
    return Terminals(
        own, case.machine_names, omega_0, rating, voltage, current, emf, angle, connections, stages
    )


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
