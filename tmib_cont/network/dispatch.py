"""The pre-fault operating point under either dispatch."""

from dataclasses import dataclass, replace

import numpy as np

from tmib_cont.errors import InputError
from tmib_cont.network.admittance import Grid, bus_admittance, no_load_angles
from tmib_cont.network.case import FIXED_ANGLES, POWER_FLOW, Case, Load
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.power_flow import BusEquations, solve_power_flow
from tmib_cont.numerics import Array

# Files store voltages to four or five decimals; a difference this large is a different solution.
LARGE_VOLTAGE_DIFFERENCE = 0.01


@dataclass(frozen=True)
class OperatingPoint:
    """The steady state of each row of a grid. Rows with no power-flow solution hold NaN."""

    grid: Grid
    voltage: Array  # (K, buses)
    emf: Array  # (K, machines)
    load_admittance: Array  # (K, loads): what each load is from the fault onwards

    @property
    def generation(self) -> Array:
        """The active power of every machine, infinite ones included."""
        current = (self.emf - self.voltage[:, self.grid.machine_buses]) * self.grid.machine_admittance
        return (self.emf * current.conj()).real


def operating_point(grid: Grid) -> OperatingPoint:
    loads = grid.positions("loads")
    admittance, power = grid.phasor("loads", "g", "b"), grid.phasor("loads", "p", "q")
    current = grid.phasor("loads", "ip", "iq")
    equations = BusEquations(
        bus_admittance(grid).plus_diagonal(grid.on_buses(loads, admittance)),
        np.zeros((grid.count, grid.size), dtype=complex),
        grid.on_buses(loads, power),
        grid.on_buses(loads, current),
    )
    solve = _hold_emfs if grid.case.dispatch == FIXED_ANGLES else _hold_set_points
    with np.errstate(all="ignore"):
        voltage, emf = solve(grid, equations)
        size = np.abs(voltage[:, loads])
        return OperatingPoint(grid, voltage, emf, admittance + (power / size**2 + current / size).conj())


def _hold_emfs(grid: Grid, equations: BusEquations) -> tuple[Array, Array]:
    emf = grid.column("machines", "emf") * np.exp(1j * np.radians(grid.column("machines", "emf_angle_deg")))
    matrix = equations.admittance.plus_diagonal(grid.on_buses(grid.machine_buses, grid.machine_admittance))
    source = grid.on_buses(grid.machine_buses, emf * grid.machine_admittance)
    voltage = matrix.solve(source[..., None])[..., 0]
    if equations.power.any() or equations.current.any():
        free = np.zeros(grid.size, dtype=bool)
        voltage = solve_power_flow(replace(equations, admittance=matrix, source=source), voltage, free, free)
    return voltage, emf


def _hold_set_points(grid: Grid, equations: BusEquations) -> tuple[Array, Array]:
    case, buses = grid.case, grid.machine_buses
    scheduled = grid.phasor("machines", "p", "q")
    equations = replace(equations, power=equations.power - grid.on_buses(buses, scheduled))
    set_points = np.full(grid.size, np.nan)
    for bus, machine in zip(buses[::-1], case.machines[::-1], strict=True):
        if machine.v is not None:
            set_points[bus] = machine.v
    held = np.isfinite(set_points)
    slack = np.array([bus.number == case.slack_bus for bus in case.buses])

    stored_size = grid.column("buses", "voltage")
    stored_angle = np.radians(np.nan_to_num(grid.column("buses", "angle_deg")))
    size = np.where(held, set_points, np.where(stored_size > 0, stored_size, 1.0))
    flat_angle = no_load_angles(grid)
    flat_angle += (stored_angle - flat_angle)[:, slack]
    angle = stored_angle if np.ptp(stored_angle) else flat_angle
    voltage = solve_power_flow(equations, size * np.exp(1j * angle), slack, held)

    rating = grid.column("machines", "mva")
    output = scheduled + equations.drawn(voltage)[:, buses] * rating / grid.on_buses(buses, rating)[:, buses]
    terminal = voltage[:, buses]
    return voltage, terminal + (output / terminal).conj() / grid.machine_admittance


def _solved(case: Case) -> OperatingPoint:
    point = operating_point(Grid(case))
    if not np.isfinite(point.voltage).all():
        raise InputError("The case's power flow has no solution. Check its loads, units and set points.")
    return point


def with_dispatch(case: Case, dispatch: str) -> Case:
    """The case under `dispatch`. Fixed angles take missing EMFs from the case's own power flow."""
    if dispatch != FIXED_ANGLES or all(machine.emf is not None for machine in case.machines):
        return replace(case, dispatch=dispatch)
    return frozen_at_operating_point(replace(case, dispatch=POWER_FLOW))


def frozen_at_operating_point(case: Case) -> Case:
    """The same steady state as fixed EMFs and constant admittances."""
    point = _solved(case)
    machines = tuple(
        replace(machine, emf=float(abs(emf)), emf_angle_deg=float(np.angle(emf, deg=True)))
        for machine, emf in zip(case.machines, point.emf[0], strict=True)
    )
    loads = tuple(
        Load(load.bus, load.name, g=float(y.real), b=float(y.imag), inverter=load.inverter)
        for load, y in zip(case.loads, point.load_admittance[0], strict=True)
    )
    return replace(case, machines=machines, loads=loads, dispatch=FIXED_ANGLES)


def own_value(case: Case, parameter: Parameter) -> float:
    """The value at which the parameter leaves the case as it is; NaN if that needs a failed power flow."""
    elements = [getattr(case, parameter.group)[position] for position in parameter.positions]
    if parameter.group != "loads":
        return float(getattr(elements[0], parameter.field))
    if parameter.field in "gb" and not any(load.p or load.q or load.ip or load.iq for load in elements):
        return float(sum(getattr(load, parameter.field) for load in elements))
    point = operating_point(Grid(case))
    y = point.load_admittance[0, list(parameter.positions)].sum()
    power = y.conj() * abs(point.voltage[0, point.grid.index[elements[0].bus]]) ** 2
    return float({"g": y.real, "b": y.imag, "p": power.real, "q": power.imag}[parameter.field])


def stored_voltage_warning(case: Case) -> str | None:
    """A warning that names the worst bus, if the power flow is far from the voltages in the file."""
    point = _solved(case)
    grid = point.grid
    stored = grid.column("buses", "voltage")[0] * np.exp(
        1j * np.radians(grid.column("buses", "angle_deg")[0])
    )
    real_bus = np.array([not bus.star for bus in case.buses])
    difference = np.nan_to_num(np.abs(point.voltage[0] - stored)) * real_bus
    worst = int(difference.argmax())
    if difference[worst] < LARGE_VOLTAGE_DIFFERENCE:
        return None
    solved, given = (
        f"{abs(v):.4f} p.u. at {np.angle(v, deg=True):.2f}°" for v in (point.voltage[0, worst], stored[worst])
    )
    return (
        "The power flow differs from the voltages stored in the file, most at bus "
        f"{case.buses[worst].number}: {solved} against {given}. The solved values are used; check that the "
        "file holds a solved case."
    )
