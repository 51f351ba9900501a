"""Machines and other devices on their network, started from the power flow."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from tmib_cont.codegen.evaluation import evaluate
from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.limiters import FLOOR
from tmib_cont.dynamic_models.registry import MODELS
from tmib_cont.dynamic_models.unit import (
    CURRENT,
    FIRST_CURRENT,
    FIRST_VOLTAGE,
    OMEGA_0,
    RA,
    VOLTAGE,
    constant,
)
from tmib_cont.network.disturbance import timing_of
from tmib_cont.network.fault import Fault
from tmib_cont.network.reduction import Contingency
from tmib_cont.network.solution.networks import FAULT_ON, Networks
from tmib_cont.network.solution.sparse_form import InaccurateFactorsError, networks_of
from tmib_cont.network.steady_state import OperatingPoint
from tmib_cont.numerics.batches import Array, concatenate, nearest_copy
from tmib_cont.simulation.detailed.devices import device_places, devices_at
from tmib_cont.simulation.detailed.layout import Group, Layout, Models, layout_of
from tmib_cont.simulation.detailed.plants import idle_without_share
from tmib_cont.simulation.detailed.stages import Terminals, stages_of, terminals, units_of_grid
from tmib_cont.simulation.detailed.units import Device, Unit

LEAST_SECANT, MOST_SECANT = -3.0, 0.7  # bounds on γ, the factor of the iteration on the devices' currents
PATIENT_SWEEPS, EXACT_CURRENT, FAIR_CURRENT = 200, 1e-13, 1e-6  # of that iteration in NumPy; per unit
ON_THE_LIMIT = 1e-6  # p.u.: a start no further out than this is on its limit, to a power flow's accuracy


class MovedLimit(NamedTuple):
    """A limit that the operating point lies beyond, and that is moved out to it."""

    device: str
    model: str
    constant: str
    given: float
    used: float

    def __str__(self) -> str:
        limit = "its floor of 0" if self.constant == FLOOR else f"{self.constant} = {self.given:g}"
        return f"{self.model} of {self.device} starts beyond {limit}, which is moved to {self.used:.4g}"


@dataclass(frozen=True)
class DetailedSystem:
    """K systems of some devices on a network. The N nodes are the devices that can slip, then any infinite
    bus.

    Voltages and currents are on each device's own base. Angles are measured from the last node's at rest.
    """

    networks: Networks
    timing: Array  # how long each stage but the last lasts
    inputs: Array  # (K, terminals), before the fault; the infinite bus has 1
    start: Array  # (K, states)
    coefficients: Array  # (K, coefficients)
    limits: Array  # (K, limiters, 2): each as it is given, and as it is used
    inertia: Array  # (K, N): M = 2H/ω0 on the system base, and infinity for the infinite bus
    rating: Array  # (K, devices): MBASE over the system base
    is_idealised: Array  # (K,): whether all the machines are classical, and some have no damping
    omega_0: float
    models: Models
    device_names: tuple[str, ...]  # such as 'machine 2' and 'load 8'

    @property
    def machines(self) -> int:
        """The number of devices that can slip."""
        return self.layout.swinging

    @property
    def names(self) -> tuple[str, ...]:
        """The devices' names in a list of machines: '2' for a machine, and 'load 8' for another device."""
        return tuple(name.removeprefix("machine ") for name in self.device_names)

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
        """A mask of the rows that have `moved_limits`."""
        return self._moved(slice(None)).sum(axis=1) > 0

    @property
    def first_currents(self) -> Array:
        """The currents that are fed in before the fault, turned so that the sum of the EMFs is real.

        Each run's iteration starts from them. From zero it could find a solution of low voltage instead,
        where plants carry nearly all the load.
        """
        turn = np.exp(-1j * np.angle(self.inputs[:, self.layout.sources].sum(axis=1, keepdims=True)))
        return self.inputs[:, self.layout.injections] * turn

    def moved_limits(self, row: int = 0) -> list[MovedLimit]:
        found, first = [], self.layout.limiters
        limiters = {group.models: group.equations.limiters for group in self.layout.groups}
        for column in np.flatnonzero(self._moved(row)):
            machine = np.searchsorted(first, column, side="right") - 1
            each = limiters[self.models[machine]][column - first[machine]]
            found.append(
                MovedLimit(
                    self.device_names[machine], each.model, each.constant, *self.limits[row, column].tolist()
                )
            )
        return found

    def unstarted_models(self, row: int = 0) -> list[str]:
        """Return the models whose first state is not finite, such as 'ESST4B of machine 2'."""
        layout, failed = self.layout, ~np.isfinite(self.start[row])
        pairs = zip(layout.model_of_state[failed], layout.device_of_state[failed], strict=True)
        return list(dict.fromkeys(f"{model} of {self.device_names[device]}" for model, device in pairs))

    def _moved(self, rows: int | slice) -> Array:
        return np.abs(self.limits[rows, :, 1] - self.limits[rows, :, 0]) > ON_THE_LIMIT

    def by_node(self, per_machine: Array) -> Array:
        """Return values of the machines with a zero added for any infinite bus."""
        values = np.zeros((len(per_machine), self.inertia.shape[1]))
        values[:, : self.machines] = per_machine
        return values

    def symbols(
        self, group: Group, rows: Any, states: Array, outputs: Array | None
    ) -> dict[Expression, Array]:
        """Return the values that a group's equations need, each of shape (R, devices).

        They are taken from all the states and all the network's outputs.
        """
        equations = group.equations
        given = dict(zip(equations.states, np.moveaxis(states[:, group.states], -1, 0), strict=True))
        fixed = np.moveaxis(self.coefficients[rows][:, group.coefficients], -1, 0)
        given |= zip(equations.coefficients, fixed, strict=True)
        if outputs is not None:
            for each in group.terminals:
                given |= zip(
                    each.output, (outputs.real[:, each.places], outputs.imag[:, each.places]), strict=True
                )
        return given

    def solution(self, states: Array, stage: int) -> tuple[Array, Array]:
        """Return the terminals' inputs and outputs at R states of the first row.

        Each has the shape (R, terminals).

        Currents that depend on the voltage are found as in `lane_injections.py`. Where that fails they are
        NaN.
        """
        inputs, places = self._inputs(states, None), self.layout.injections
        turn = np.exp(1j * np.angle(inputs[:, self.layout.sources].sum(axis=1, keepdims=True)))
        inputs[:, places] = self.first_currents[:1] * turn
        last_wanted = last_residual = np.zeros((len(states), len(places)), dtype=complex)
        for sweep in range(PATIENT_SWEEPS):
            outputs = self.networks.outputs([0], stage, inputs[None])[0]
            if not len(places):
                return inputs, outputs
            wanted = self._inputs(states, outputs)[:, places]
            residual = wanted - inputs[:, places]
            if not (going := np.abs(residual).max(axis=1) > EXACT_CURRENT).any():
                break
            change = residual - last_residual
            along, across = (change.conj() * residual).real.sum(axis=1), (np.abs(change) ** 2).sum(axis=1)
            factor = np.divide(along, across, out=0 * along, where=(across > 0) & (sweep > 0)).clip(
                LEAST_SECANT, MOST_SECANT
            )
            inputs[np.ix_(going, places)] = (wanted - factor[:, None] * (wanted - last_wanted))[going]
            last_wanted, last_residual = wanted, residual
        unsolved = ~(np.abs(residual).max(axis=1, keepdims=True) < FAIR_CURRENT)
        return np.where(unsolved, np.nan, inputs), np.where(unsolved, np.nan, outputs)

    def _inputs(self, states: Array, outputs: Array | None) -> Array:
        """Return the EMFs at R states of the first row.

        Given the network's `outputs`, also fill in the currents that the other devices feed in.
        """
        inputs = np.repeat(self.inputs[:1], len(states), axis=0)
        for group in self.layout.groups:
            for each in group.terminals:
                if (each.output is CURRENT) == (outputs is None):
                    real, imaginary = evaluate(each.input, self.symbols(group, [0], states, outputs))
                    inputs[:, each.places] = real + 1j * imaginary
        return inputs


def detailed_system(
    point: OperatingPoint,
    fault: Fault,
    units: Sequence[Unit | None],
    may_be_sparse: bool = False,
    devices: Sequence[Device] | None = None,
) -> DetailedSystem:
    """Start every device from the power flow. A row with no power flow holds NaN.

    `units` has an entry for every machine of the case, and None leaves a machine classical. The other
    `devices` are by default those that the case needs. Raises InputError for bad constants in any row.
    """
    return _started(terminals(point, fault, units, devices), point.grid.case.has_infinite_bus, may_be_sparse)


def _started(ends: Terminals, has_infinite_bus: bool, may_be_sparse: bool) -> DetailedSystem:
    models = tuple(tuple(unit.models) for unit in ends.units)
    layout, count = layout_of(models), len(ends.rating)
    start, coefficients = np.empty((count, layout.states[-1])), np.empty((count, layout.coefficients[-1]))
    limits, inertia = (
        np.empty((count, layout.limiters[-1], 2)),
        np.full((count, layout.swinging + has_infinite_bus), np.inf),
    )
    inputs, is_idealised = (
        np.ones((count, ends.connections.inputs), dtype=complex),
        np.zeros(count, dtype=bool),
    )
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
        given |= zip(own.states, np.moveaxis(start[:, group.states], -1, 0), strict=True)
        given |= zip(VOLTAGE, (given[each] for each in FIRST_VOLTAGE), strict=True)
        for each in group.terminals:
            real, imaginary = evaluate(each.input, given)
            inputs[:, each.places] = real + 1j * imaginary
        if own.can_slip:
            is_idealised |= (given[constant(group.models[0], "D")] <= 0).any(axis=1)
            inertia[:, group.devices] = (
                2 * given[constant(group.models[0], "H")] * ends.rating[:, group.devices] / ends.omega_0
            )

    start[:, layout.angles] = nearest_copy(start[:, layout.angles], ends.angle[:, : layout.swinging])
    if not has_infinite_bus:
        last = start[:, layout.angles[-1:]]
        start[:, np.r_[layout.angles, layout.other_angles]] -= last
        inputs *= np.exp(-1j * last)
    return DetailedSystem(
        networks_of(ends.connections, ends.stages, may_be_sparse),
        timing_of(ends.stages[FAULT_ON:]),
        inputs,
        start,
        coefficients,
        limits,
        inertia,
        ends.rating,
        is_idealised & all(each == ("GENCLS",) for each in models if each[0] in MODELS),
        ends.omega_0,
        models,
        ends.names,
    )


def detailed_systems(contingencies: Sequence[Contingency], detailed: bool = True) -> DetailedSystem:
    """Return the contingencies as one batch, with detailed or classical machines.

    The batch has whichever form of the network is quicker.
    """
    at_points = [list(same) for _, same in groupby(contingencies, lambda each: id(each.point))]
    places = device_places([same[0].point.grid for same in at_points], detailed)

    def systems(may_be_sparse: bool) -> Iterator[DetailedSystem]:
        """Build a system for each fault. The faults at one operating point share the start of its devices."""
        for (point, fault), *others in at_points:
            devices = list(map(idle_without_share, devices_at(point, detailed, places)))
            ends = terminals(point, fault, units_of_grid(point.grid, detailed), devices)
            yield (first := _started(ends, point.grid.case.has_infinite_bus, may_be_sparse))
            for other in others:
                stages = stages_of(point, other.fault, ends.connections, ends.probes, detailed)
                networks = networks_of(ends.connections, stages, may_be_sparse)
                yield replace(first, networks=networks, timing=timing_of(stages[FAULT_ON:]))

    try:
        return concatenate(list(systems(may_be_sparse=True)))
    except InaccurateFactorsError:
        return concatenate(list(systems(may_be_sparse=False)))


def _given(ends: Terminals, group: Group) -> dict[Expression, Any]:
    """Return a group's constants and its power flow, each of shape (K, devices)."""
    units = [ends.units[machine] for machine in group.devices]
    keys = [(model, name) for model, constants in units[0].models.items() for name in constants]
    table = np.empty((len(keys) + 1, len(ends.rating), len(units)))
    for column, unit in enumerate(units):
        for row, value in enumerate([unit.ra, *(unit.models[model][name] for model, name in keys)]):
            table[row, :, column] = value
    given: dict[Expression, Any] = dict(zip([RA, *(constant(*key) for key in keys)], table, strict=True))
    for symbols, phasor in ((FIRST_VOLTAGE, ends.voltage), (FIRST_CURRENT, ends.current)):
        given |= zip(symbols, (phasor.real[:, group.devices], phasor.imag[:, group.devices]), strict=True)
    return given | {OMEGA_0: ends.omega_0}
