"""The pre-fault operating point under either dispatch."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from tmib_cont.common.errors import NoPowerFlowError
from tmib_cont.network.admittance import Grid, across_lines, bus_admittance, no_load_angles
from tmib_cont.network.case import FIXED_ANGLES, Case
from tmib_cont.network.compensation import IntactNetwork
from tmib_cont.network.power_flow import BusEquations, PowerFlow
from tmib_cont.network.reactive_limits import RegulatedFlow
from tmib_cont.network.regulators import Regulators
from tmib_cont.network.starts import fixed_emf_starts
from tmib_cont.numerics.batches import Array

NONE_WITHIN_LIMITS = (
    "has no solution within the generators' reactive limits. Reduce the loading, or lift them with "
    "--q-limits off."
)


@dataclass(frozen=True)
class OperatingPoint:
    """The steady state of each row of a grid. Rows with no power-flow solution hold NaN."""

    grid: Grid
    voltage: Array  # (K, buses)
    emf: Array  # (K, machines)
    unscaled_admittance: Array  # (K, loads): before `load_scale`
    power_flow: PowerFlow | None  # kept to explain a first row that has no solution
    units: Regulators
    reactive: Array  # (K, units): the Q that each feeds in
    at_limit: Array  # (K, units): −1 where a unit is held at its least Q, 1 at its most, and else 0
    beyond_limits: Array  # (K,): whether only the reactive limits leave a row without a solution

    @property
    def load_admittance(self) -> Array:
        """What each load is from the fault onwards, shape (K, loads)."""
        return self.unscaled_admittance * self.grid.load_scale

    @cached_property
    def loads_on_buses(self) -> Array:
        """The loads' admittance on each bus, shape (K, buses)."""
        return self.grid.on_buses(self.grid.positions("loads"), self.load_admittance)

    @cached_property
    def to_ground(self) -> Array:
        """The loads and the machines as admittances on each bus, shape (K, buses); 0 for a NaN."""
        grid = self.grid
        return np.nan_to_num(self.loads_on_buses + grid.on_buses(grid.machine_buses, grid.machine_admittance))

    @cached_property
    def intact(self) -> IntactNetwork | None:
        """A large network's factorisation, which all the faults at this point share."""
        return IntactNetwork.of(bus_admittance(self.grid), self.to_ground, self.grid.machine_buses)

    @cached_property
    def unshifted_emf(self) -> Array:
        """The EMFs without the turn that phase-shifting transformers give them."""
        return self.emf * np.exp(-1j * no_load_angles(self.grid)[:, self.grid.machine_buses])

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
    units, plants = Regulators.of(grid), np.flatnonzero([load.inverter for load in grid.case.loads])
    machines = len(grid.machine_buses)
    with np.errstate(all="ignore"):
        if grid.case.dispatch == FIXED_ANGLES:
            voltage, emf, power_flow = _hold_emfs(grid, equations)
            terminal, reactive = voltage[:, grid.machine_buses], units.scheduled.copy()
            reactive[:, :machines] = (terminal * ((emf - terminal) * grid.machine_admittance).conj()).imag
            at_limit, beyond = np.zeros(reactive.shape, dtype=np.int8), np.zeros(grid.count, dtype=bool)
        else:
            flow = RegulatedFlow(grid, _with_generation(grid, equations), units)
            voltage, at_limit, beyond = flow.solve()
            emf, reactive = _outputs(flow, voltage)
            power_flow = flow.power_flow(at_limit[0]) if np.isnan(voltage[0]).any() else None
            power[:, plants] = power[:, plants].real - 1j * reactive[:, machines:]
        size = np.abs(voltage[:, loads])
        drawing = admittance + (power / size**2 + current / size).conj()
    return OperatingPoint(grid, voltage, emf, drawing, power_flow, units, reactive, at_limit, beyond)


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


def _with_generation(grid: Grid, equations: BusEquations) -> BusEquations:
    scheduled = grid.scheduled_power + 1j * grid.column("machines", "q")
    return replace(equations, power=equations.power - grid.on_buses(grid.machine_buses, scheduled))


def _outputs(flow: RegulatedFlow, voltage: Array) -> tuple[Array, Array]:
    """Return the machines' EMFs, and every unit's Q."""
    grid, buses, lacking = flow.grid, flow.grid.machine_buses, flow.equations.drawn(voltage)
    reactive = flow.units.shared(np.arange(grid.count), voltage, lacking.imag)[0]
    rating, terminal = grid.column("machines", "mva"), voltage[:, buses]
    active = grid.scheduled_power
    active += lacking.real[:, buses] * rating / grid.on_buses(buses, rating)[:, buses]
    output = active + 1j * reactive[:, : len(buses)]
    return terminal + (output / terminal).conj() / grid.machine_admittance, reactive


def solved(case: Case) -> OperatingPoint:
    """Return the case's own operating point. Raises InputError if it has none."""
    point = operating_point(Grid(case))
    if np.isfinite(point.voltage).all():
        return point
    if point.beyond_limits[0]:
        raise NoPowerFlowError(f"The case's power flow {NONE_WITHIN_LIMITS}")
    clue = ""
    if point.power_flow:
        with np.errstate(all="ignore"):
            bus, power = point.power_flow.largest_mismatch()
        number, size = case.buses[bus].number, power * case.base_mva
        clue = f"; the largest mismatch at its start is {size:,.0f} MVA, at bus {number}"
    raise NoPowerFlowError(
        f"The case's power flow has no solution{clue}. Check its loads, units and set points."
    )
