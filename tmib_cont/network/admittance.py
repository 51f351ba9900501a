"""A case as arrays for a batch of parameter values, and its bus admittance matrix."""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from tmib_cont.network.areas import line_areas, transfer_shares
from tmib_cont.network.case import Case
from tmib_cont.network.fault import Fault
from tmib_cont.network.parameters import Parameter, with_value
from tmib_cont.network.sparse_batch import SparseBatch
from tmib_cont.numerics.batches import Array

# An infinite bus may have no reactance at all; this stands in for zero and moves no result.
SMALLEST_REACTANCE = 1e-9
# Machines that serve less of the load than this cannot make up for the inverter plants; the slack does.
LEAST_MACHINE_SHARE = 0.05


class Grid:
    """A case as arrays, with one row for each of K settings of some parameters."""

    def __init__(self, case: Case, parameters: Sequence[Parameter] = (), values: Array | None = None):
        self.values = np.zeros((1, 0)) if values is None else values
        for parameter, value in zip(parameters, self.values[0], strict=True):
            case = with_value(case, parameter, value)
        self.case = case
        self.parameters = parameters
        self.count = len(self.values)
        self.size = len(case.buses)
        self.index = {bus.number: position for position, bus in enumerate(case.buses)}
        self._gathered: dict[tuple[str, str], Array] = {}  # a screen asks again for each of its faults
        self.machine_buses = self.positions("machines")
        self.machine_admittance = 1 / (1j * np.maximum(self.column("machines", "xd"), SMALLEST_REACTANCE))

    def positions(self, group: str, field: str = "bus") -> Array:
        """Return the matrix row of each element's bus."""
        if (group, field) not in self._gathered:
            rows = [self.index[getattr(each, field)] for each in getattr(self.case, group)]
            self._gathered[group, field] = np.array(rows, dtype=int)
        return self._gathered[group, field]

    def column(self, group: str, field: str) -> Array:
        """Return one field of every element in a group, shape (K, elements). A missing value is NaN."""
        if (group, field) not in self._gathered:
            own = [getattr(each, field) for each in getattr(self.case, group)]
            self._gathered[group, field] = np.array(own, dtype=float)
        table = np.repeat(self._gathered[group, field][None], self.count, axis=0)
        for parameter, values in zip(self.parameters, self.values.T, strict=True):
            if (parameter.entries, parameter.field) == (group, field):
                for position, own in parameter.settings(values):
                    table[:, position] = own
        return table

    def constant(self, machine: int, model: str, name: str, own: float) -> Array | float:
        """Return a constant of one machine's model.

        It has the shape (K,) if a parameter varies it, and is otherwise its `own` value.
        """
        for parameter, values in zip(self.parameters, self.values.T, strict=True):
            if parameter.field == f"{model}.{name}" and machine in parameter.positions:
                return values
        return own

    def _single(self, group: str, field: str, own: float) -> Array:
        for parameter, values in zip(self.parameters, self.values.T, strict=True):
            if (parameter.group, parameter.field) == (group, field):
                return values
        return np.full(self.count, own, dtype=float)

    def of_fault(self, fault: Fault, field: str) -> Array:
        """Return one detail of the fault, shape (K,).

        A parameter that varies the detail applies to whichever fault is studied.
        """
        return self._single("fault", field, getattr(fault, field))

    @property
    def load_scale(self) -> Array:
        """The factor on each load, shape (K, loads). Inverter plants keep their output."""
        scale = self._single("case", "load_scale", self.case.load_scale)
        return np.where([load.inverter for load in self.case.loads], 1.0, scale[:, None])

    @property
    def pqbrak(self) -> Array:
        """The voltage below which constant power gives way, shape (K,)."""
        return self._single("case", "pqbrak", self.case.pqbrak)

    @property
    def generation_scale(self) -> Array:
        """The factor on each machine's P that shares a change of `load_scale` among them, shape (K, 1)."""
        change = self._single("case", "load_scale", self.case.load_scale)[:, None] - 1
        if not change.any():
            return 1 + change
        drawn = self.column("loads", "p") + self.column("loads", "ip") + self.column("loads", "g")
        net = drawn.sum(axis=1, keepdims=True)
        gross = drawn[:, [not load.inverter for load in self.case.loads]].sum(axis=1, keepdims=True)
        usual = net > LEAST_MACHINE_SHARE * np.abs(gross)
        return 1 + change * np.divide(gross, net, out=np.ones_like(net), where=usual)

    @property
    def transferred(self) -> Array:
        """What the transfers add to each machine's P, shape (K, machines)."""
        total = np.zeros((self.count, len(self.machine_buses)))
        for each in self.case.transfers:
            total += np.outer(
                self._single("transfers", each.name, each.power), transfer_shares(self.case, each)
            )
        return total

    @property
    def scheduled_power(self) -> Array:
        return self.column("machines", "p") * self.generation_scale + self.transferred

    @property
    def h(self) -> Array:
        """Each machine's H with `inertia_scale`, shape (K, machines)."""
        scale = self._single("case", "inertia_scale", self.case.inertia_scale)
        return self.column("machines", "h") * scale[:, None]

    @property
    def d(self) -> Array:
        """Each machine's D with `damping_uniform`. Both M and the damping are divided by ω0, and M has 2H."""
        rate = self._single("case", "damping_uniform", self.case.damping_uniform)
        return self.column("machines", "d") + 2 * self.h * rate[:, None]

    @cached_property
    def line_blocks(self) -> list[Array]:
        """Each line's admittances from-from, from-to, to-from and to-to, of shape (K, lines)."""
        with np.errstate(all="ignore"):
            series = 1 / self.phasor("lines", "r", "x")
            end = series + 0.5j * self.column("lines", "b")
            ratio = self.column("lines", "tap") * np.exp(1j * np.radians(self.column("lines", "shift_deg")))
            return [
                end / np.abs(ratio) ** 2 + self.phasor("lines", "g_from", "b_from"),
                -series / ratio.conj(),
                -series / ratio,
                end + self.phasor("lines", "g_to", "b_to"),
            ]

    def phasor(self, group: str, real: str, imaginary: str) -> Array:
        return self.column(group, real) + 1j * self.column(group, imaginary)

    def on_buses(self, buses: Array, amounts: Array) -> Array:
        """Sum per-element amounts onto their buses, shape (K, buses)."""
        total = np.zeros((self.count, self.size), dtype=amounts.dtype)
        np.add.at(total.T, buses, amounts.T)
        return total


def _branch_matrix(grid: Grid, blocks: Sequence[Array]) -> SparseBatch:
    start, end = grid.positions("lines", "from_bus"), grid.positions("lines", "to_bus")
    return SparseBatch(
        grid.size,
        np.concatenate([start, start, end, end]),
        np.concatenate([start, end, start, end]),
        np.hstack(blocks),
    )


def bus_admittance(grid: Grid, opened: Collection[int] = ()) -> SparseBatch:
    """Y_BUS of the lines and shunts, without loads, machines or the lines at the positions `opened`."""
    blocks = [block.copy() for block in grid.line_blocks]
    for block in blocks:
        block[:, list(opened)] = 0
    shunts = grid.on_buses(grid.positions("shunts"), grid.phasor("shunts", "g", "b"))
    return _branch_matrix(grid, blocks).plus_diagonal(shunts)


def tie_flows(grid: Grid, voltage: Array) -> Array:
    """Return for each transfer the P that leaves its first area on lines to its second.

    The value is NaN if no line joins the two areas.

    The shape is (K, transfers), with those that vary first.
    """
    varied = [each.field for each in grid.parameters if each.group == "transfers"]
    order = [*varied, *(each.name for each in grid.case.transfers)]
    flows = np.full((grid.count, len(grid.case.transfers)), np.nan)
    if not flows.size:
        return flows
    start, end = (voltage[:, grid.positions("lines", side)] for side in ("from_bus", "to_bus"))
    own, onward, back, far = grid.line_blocks
    entering = start * (own * start + onward * end).conj(), end * (back * start + far * end).conj()
    areas = line_areas(grid.case)
    for column, each in enumerate(sorted(grid.case.transfers, key=lambda each: order.index(each.name))):
        pair = each.from_area, each.to_area
        forward, backward = (np.array([ends == way for ends in areas]) for way in (pair, pair[::-1]))
        if (forward | backward).any():
            flows[:, column] = entering[0].real @ forward + entering[1].real @ backward
    return flows


def no_load_angles(grid: Grid) -> Array:
    """Return the bus angles that phase shifters give when no power is injected, shape (K, buses)."""
    nothing = np.zeros((grid.count, grid.size))
    return linear_angles(grid, nothing) if grid.column("lines", "shift_deg").any() else nothing


def linear_angles(grid: Grid, injected: Array) -> Array:
    """Solve the DC power flow for balanced `injected` powers, and return the bus angles."""
    shifts = np.radians(grid.column("lines", "shift_deg"))
    weight = 1 / np.maximum(np.abs(grid.phasor("lines", "r", "x")), SMALLEST_REACTANCE)
    push = injected + grid.on_buses(grid.positions("lines", "from_bus"), weight * shifts)
    push -= grid.on_buses(grid.positions("lines", "to_bus"), weight * shifts)
    reference = np.arange(grid.size) == 0
    laplacian = _branch_matrix(grid, [weight, -weight, -weight, weight]).pinned(reference)
    return laplacian.solve((push * ~reference)[..., None])[..., 0]


def across_lines(grid: Grid, voltage: Array) -> Array:
    """Return the angle over each line's impedance, for any number of rows of bus voltages."""
    start, end = grid.positions("lines", "from_bus"), grid.positions("lines", "to_bus")
    shifts = np.radians(grid.column("lines", "shift_deg")[0])
    return np.angle(voltage[:, start] * voltage[:, end].conj() * np.exp(-1j * shifts))
