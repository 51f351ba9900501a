"""The pre-fault operating point under either dispatch."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tmib_cont.errors import InputError
from tmib_cont.network.admittance import Grid, across_lines, bus_admittance
from tmib_cont.network.case import FIXED_ANGLES, Case
from tmib_cont.network.power_flow import BusEquations, PowerFlow
from tmib_cont.network.starts import fixed_emf_starts, set_point_starts
from tmib_cont.numerics import Array


@dataclass(frozen=True)
class OperatingPoint:
    """The steady state of each row of a grid. Rows with no power-flow solution hold NaN."""

    grid: Grid
    voltage: Array  # (K, buses)
    emf: Array  # (K, machines)
    unscaled_admittance: Array  # (K, loads): before `load_scale`
    power_flow: PowerFlow | None  # none where the equations are linear

    @property
    def load_admittance(self) -> Array:
        """What each load is from the fault onwards, shape (K, loads)."""
        return self.unscaled_admittance * self.grid.load_scale

    @property
    def terminal_voltage(self) -> Array:
        return self.voltage[:, self.grid.machine_buses]

    @property
    def current(self) -> Array:
        return (self.emf - self.terminal_voltage) * self.grid.machine_admittance

    @property
    def generation(self) -> Array:
        """The active power of every machine, infinite ones included."""
        return (self.emf * self.current.conj()).real


def operating_point(grid: Grid) -> OperatingPoint:
    loads, scale = grid.positions("loads"), grid.load_scale
    admittance, power = grid.phasor("loads", "g", "b"), grid.phasor("loads", "p", "q")
    current = grid.phasor("loads", "ip", "iq")
    load_admittance = grid.on_buses(loads, scale * admittance)
    equations = BusEquations(
        bus_admittance(grid).plus_diagonal(load_admittance),
        np.zeros((grid.count, grid.size), dtype=complex),
        grid.on_buses(loads, scale * power),
        grid.on_buses(loads, scale * current),
        load_admittance.real + grid.on_buses(grid.positions("shunts"), grid.column("shunts", "g")),
    )
    solve = _hold_emfs if grid.case.dispatch == FIXED_ANGLES else _hold_set_points
    with np.errstate(all="ignore"):
        voltage, emf, power_flow = solve(grid, equations)
        size = np.abs(voltage[:, loads])
        drawing = admittance + (power / size**2 + current / size).conj()
    return OperatingPoint(grid, voltage, emf, drawing, power_flow)


def _hold_emfs(grid: Grid, equations: BusEquations) -> tuple[Array, Array, PowerFlow | None]:
    emf = grid.column("machines", "emf") * np.exp(1j * np.radians(grid.column("machines", "emf_angle_deg")))
    matrix = equations.admittance.plus_diagonal(grid.on_buses(grid.machine_buses, grid.machine_admittance))
    source = grid.on_buses(grid.machine_buses, emf * grid.machine_admittance)
    voltage = matrix.solve(source[..., None])[..., 0]
    if not (equations.power.any() or equations.current.any()):
        return voltage, emf, None
    equations, free = replace(equations, admittance=matrix, source=source), np.zeros(grid.size, dtype=bool)
    starts = fixed_emf_starts(equations, voltage)
    power_flow = PowerFlow(equations, free, free, starts, partial(across_lines, grid))
    return power_flow.solve(), emf, power_flow


def voltage_set_points(grid: Grid) -> Array:
    """The first machine's on each bus, shape (buses,), and NaN where no machine holds the voltage."""
    set_points = np.full(grid.size, np.nan)
    for bus, machine in zip(grid.machine_buses[::-1], grid.case.machines[::-1], strict=True):
        if machine.v is not None:
            set_points[bus] = machine.v
    return set_points


def _hold_set_points(grid: Grid, equations: BusEquations) -> tuple[Array, Array, PowerFlow]:
    buses = grid.machine_buses
    scheduled = grid.column("machines", "p") * grid.generation_scale + 1j * grid.column("machines", "q")
    equations = replace(equations, power=equations.power - grid.on_buses(buses, scheduled))
    set_points = voltage_set_points(grid)
    slack = np.array([bus.number == grid.case.slack_bus for bus in grid.case.buses])
    starts = set_point_starts(grid, equations, set_points, slack)
    power_flow = PowerFlow(equations, slack, np.isfinite(set_points), starts, partial(across_lines, grid))
    voltage = power_flow.solve()

    rating = grid.column("machines", "mva")
    output = scheduled + equations.drawn(voltage)[:, buses] * rating / grid.on_buses(buses, rating)[:, buses]
    terminal = voltage[:, buses]
    return voltage, terminal + (output / terminal).conj() / grid.machine_admittance, power_flow


def solved(case: Case) -> OperatingPoint:
    """The case's own operating point. Raises InputError if it has none."""
    point = operating_point(Grid(case))
    if np.isfinite(point.voltage).all():
        return point
    clue = ""
    if point.power_flow:
        with np.errstate(all="ignore"):
            bus, power = point.power_flow.largest_mismatch()
        number, size = case.buses[bus].number, power * case.base_mva
        clue = f"; the largest mismatch at its start is {size:,.0f} MVA, at bus {number}"
    raise InputError(f"The case's power flow has no solution{clue}. Check its loads, units and set points.")
