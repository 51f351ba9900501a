"""Detailed machines on a reduced network, started from the power flow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tmib_cont.codegen.evaluation import evaluate
from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.limiters import FLOOR
from tmib_cont.dynamic_models.unit import CURRENT, FIRST_CURRENT, FIRST_VOLTAGE, OMEGA_0, RA, constant
from tmib_cont.network.case import Fault
from tmib_cont.network.disturbance import timing_of
from tmib_cont.network.reduction import Contingency
from tmib_cont.network.solution.networks import FAULT_ON, Networks
from tmib_cont.network.solution.sparse_form import InaccurateFactorsError, networks_of
from tmib_cont.network.steady_state import OperatingPoint
from tmib_cont.numerics.batches import Array, concatenate, nearest_copy
from tmib_cont.simulation.detailed.layout import Group, Layout, Models, layout_of
from tmib_cont.simulation.detailed.stages import Terminals, terminals, units_of_grid
from tmib_cont.simulation.detailed.units import Unit

ON_THE_LIMIT = 1e-6  # p.u.: a start no further out than this is on its limit, to a power flow's accuracy


class MovedLimit(NamedTuple):
    """A limit that the operating point lies beyond, and that is moved out to it."""

    machine: str
    model: str
    constant: str
    given: float
    used: float

    def __str__(self) -> str:
        limit = "its floor of 0" if self.constant == FLOOR else f"{self.constant} = {self.given:g}"
        return (
            f"{self.model} of machine {self.machine} starts beyond {limit}, which is moved to {self.used:.4g}"
        )


@dataclass(frozen=True)
class DetailedSystem:
    """K systems of n machines and N nodes: the machines in the case's order, then any infinite bus.

    Voltages and currents are on each machine's own base. Angles are measured from the last node's at rest.
    """

    networks: Networks
    timing: Array  # how long each stage but the last lasts
    emf: Array  # (K, N), before the fault
    start: Array  # (K, states)
    coefficients: Array  # (K, coefficients)
    limits: Array  # (K, limiters, 2): each as it is given, and as it is used
    inertia: Array  # (K, N): M = 2H/ω0 on the system base, and infinity for the infinite bus
    rating: Array  # (K, n): MBASE over the system base
    is_idealised: Array  # (K,): whether all the machines are classical, and some have no damping
    omega_0: float
    models: Models
    names: tuple[str, ...]

    @property
    def machines(self) -> int:
        return len(self.names)

    @property
    def has_infinite_bus(self) -> bool:
        return self.inertia.shape[1] > self.machines

    @property
    def layout(self) -> Layout:
        return layout_of(self.models)

    @property
    def solved(self) -> Array:
        """A mask of the rows that have a power flow, regular networks, and a start for every model."""
        return (
            self.networks.solved
            & np.isfinite(self.start.sum(axis=1))
            & ~np.isnan(self.limits).any(axis=(1, 2))
        )

    @property
    def delta_pre(self) -> Array:
        """The rotor angles, shape (K, N)."""
        return self.by_node(self.start[:, self.layout.angles])

    @property
    def starts_outside_limits(self) -> Array:
        """Which rows have `moved_limits`."""
        return self._moved(slice(None)).sum(axis=1) > 0

    def moved_limits(self, row: int = 0) -> list[MovedLimit]:
        found, first = [], self.layout.limiters
        limiters = {group.models: group.equations.limiters for group in self.layout.groups}
        for column in np.flatnonzero(self._moved(row)):
            machine = np.searchsorted(first, column, side="right") - 1
            each = limiters[self.models[machine]][column - first[machine]]
            found.append(
                MovedLimit(self.names[machine], each.model, each.constant, *self.limits[row, column].tolist())
            )
        return found

    def unstarted_models(self, row: int = 0) -> list[str]:
        """Return the models whose first state is not finite, such as 'ESST4B of machine 2'."""
        layout, failed = self.layout, ~np.isfinite(self.start[row])
        pairs = zip(layout.model_of_state[failed], layout.device_of_state[failed], strict=True)
        return list(dict.fromkeys(f"{model} of machine {self.names[device]}" for model, device in pairs))

    def _moved(self, rows: int | slice) -> Array:
        return np.abs(self.limits[rows, :, 1] - self.limits[rows, :, 0]) > ON_THE_LIMIT

    def by_node(self, per_machine: Array) -> Array:
        """With a zero for any infinite bus."""
        values = np.zeros((len(per_machine), self.emf.shape[1]))
        values[:, : self.machines] = per_machine
        return values

    def symbols(
        self, group: Group, rows: Any, states: Array, current: Array | None
    ) -> dict[Expression, Array]:
        """What a group's equations need, each of shape (R, machines), from all the states and currents."""
        equations = group.equations
        given = dict(zip(equations.states, np.moveaxis(states[:, group.states], -1, 0), strict=True))
        fixed = np.moveaxis(self.coefficients[rows][:, group.coefficients], -1, 0)
        given |= zip(equations.coefficients, fixed, strict=True)
        if current is not None:
            given |= zip(
                CURRENT, (current.real[:, group.machines], current.imag[:, group.machines]), strict=True
            )
        return given

    def solution(self, states: Array, stage: int) -> tuple[Array, Array]:
        """Return the terminals' (inputs, outputs) at R states of the first row, each
        of shape (R, terminals).
        """
        inputs = self.inputs_at(states)
        return inputs, self.networks.outputs([0], stage, inputs[None])[0]

    def inputs_at(self, states: Array) -> Array:
        """Return the EMFs at R states of the first row, shape (R, N)."""
        inputs = np.repeat(self.emf[:1], len(states), axis=0)
        for group in self.layout.groups:
            real, imaginary = evaluate(group.terminals[0].input, self.symbols(group, [0], states, None))
            inputs[:, group.machines] = real + 1j * imaginary
        return inputs


def detailed_system(
    point: OperatingPoint, fault: Fault, units: Sequence[Unit | None], may_be_sparse: bool = False
) -> DetailedSystem:
    """`units` has an entry for every machine of the case. None leaves it classical, as the case has it.

    Raises InputError for bad constants in any row. A row with no power flow holds NaN.
    """
    ends = terminals(point, fault, units)
    models = tuple(tuple(unit.models) for unit in ends.units)
    layout, (count, machines) = layout_of(models), ends.rating.shape
    start, coefficients = np.empty((count, layout.states[-1])), np.empty((count, layout.coefficients[-1]))
    limits, inertia = np.empty((count, layout.limiters[-1], 2)), np.full(ends.emf.shape, np.inf)
    undamped = np.zeros(count, dtype=bool)
    for group in layout.groups:
        given, own = _given(ends, group), group.equations
        wanted = (
            (start, group.states, own.start),
            (coefficients, group.coefficients, own.coefficients),
            (limits[:, :, 0], group.limiters, [limiter.given for limiter in own.limiters]),
            (limits[:, :, 1], group.limiters, [limiter.used for limiter in own.limiters]),
        )
        values = iter(evaluate([each for *_, expressions in wanted for each in expressions], given))
        for table, columns, _ in wanted:
            for column in columns.T:
                table[:, column] = next(values)
        undamped |= (given[constant(group.models[0], "D")] <= 0).any(axis=1)
        h = given[constant(group.models[0], "H")]
        inertia[:, group.machines] = 2 * h * ends.rating[:, group.machines] / ends.omega_0

    angles = nearest_copy(start[:, layout.angles], ends.angle[:, :machines])
    last = angles[:, -1:] if ends.emf.shape[1] == machines else np.zeros((count, 1))
    start[:, layout.angles] = angles - last
    emf = ends.emf * np.exp(-1j * last)
    return DetailedSystem(
        networks_of(ends.connections, ends.stages, may_be_sparse),
        timing_of(ends.stages[FAULT_ON:]),
        emf,
        start,
        coefficients,
        limits,
        inertia,
        ends.rating,
        undamped & all(each == ("GENCLS",) for each in models),
        ends.omega_0,
        models,
        ends.names,
    )


def detailed_systems(contingencies: Sequence[Contingency]) -> DetailedSystem:
    """Return the contingencies as one batch, each with its case's own models, in
    the network's quicker form.
    """

    def batch(may_be_sparse: bool) -> DetailedSystem:
        return concatenate(
            [
                detailed_system(point, fault, units_of_grid(point.grid), may_be_sparse)
                for point, fault in contingencies
            ]
        )

    try:
        return batch(may_be_sparse=True)
    except InaccurateFactorsError:
        return batch(may_be_sparse=False)


def _given(ends: Terminals, group: Group) -> dict[Expression, Any]:
    """The constants and the power flow, each of shape (K, machines)."""
    units = [ends.units[machine] for machine in group.machines]
    keys = [(model, name) for model, constants in units[0].models.items() for name in constants]
    table = np.empty((len(keys) + 1, len(ends.rating), len(units)))
    for column, unit in enumerate(units):
        for row, value in enumerate([unit.ra, *(unit.models[model][name] for model, name in keys)]):
            table[row, :, column] = value
    given: dict[Expression, Any] = dict(zip([RA, *(constant(*key) for key in keys)], table, strict=True))
    for symbols, phasor in ((FIRST_VOLTAGE, ends.voltage), (FIRST_CURRENT, ends.current)):
        given |= zip(symbols, (phasor.real[:, group.machines], phasor.imag[:, group.machines]), strict=True)
    return given | {OMEGA_0: ends.omega_0}
