"""The simulator of classical machines: constant EMFs on the full lossy network."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from tmib_cont.network.nodes import Members
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.network.solution.force import node_balance
from tmib_cont.network.solution.networks import Networks, dense_networks
from tmib_cont.numerics.batches import Array, take
from tmib_cont.simulation.classical.stepping import NystromIntegrator, machine_rates, step_size
from tmib_cont.simulation.fault_on import clearing_time_step
from tmib_cont.simulation.simulator import Purpose, RunSignals, StateLayout, Trajectory
from tmib_cont.simulation.trajectory import trajectory

PART_OF_STEP = {
    Purpose.FIRST_SWING: 1.0,
    Purpose.WINDOW: 0.75,  # later swings magnify a step's error
    Purpose.TRAJECTORY: 0.125,  # angles are then good to 1e-6 rad over seconds of a stable swing
}


@dataclass(frozen=True)
class ClassicalSimulator:
    """A `Simulator`. It runs on the system's own dense matrices, unless it is given their `sparse` form."""

    system: ReducedSystem
    split: tuple[Members, ...] = ()  # the islands, if the trip leaves the nodes in more than one
    sparse: Networks | None = None
    has_first_swing: ClassVar[bool] = True

    @property
    def solved(self) -> Array:
        return self.system.solved

    @cached_property
    def start(self) -> Array:
        angles = self.system.delta_pre[:, : self.system.machines]
        return np.hstack([angles, np.zeros(angles.shape)])

    @property
    def layout(self) -> StateLayout:
        machines, nodes = self.system.machines, np.arange(self.system.p_m.shape[1])
        return StateLayout(np.where(nodes < machines, nodes, 2 * machines), machines + nodes, 1.0)

    @property
    def inertia(self) -> Array:
        return self.system.inertia

    @property
    def names(self) -> tuple[str, ...]:
        return self.system.names

    @property
    def timing(self) -> Array:
        return self.system.timing

    @property
    def islands(self) -> tuple[Members, ...]:
        return self.split or (tuple(range(self.system.p_m.shape[1])),)

    def of_rows(self, rows: Any) -> Self:
        return take(self, rows)

    def step(self, purpose: Purpose) -> Array:
        return PART_OF_STEP[purpose] * step_size(self.system)

    def scan_step(self) -> Array:
        return scan_step(self.system)

    def integrator(self, purpose: Purpose) -> NystromIntegrator:
        system = self.system
        matrices = (each[:, :, : system.machines] for each in (system.y_pre[:, None], system.y))
        return NystromIntegrator(
            system, self.sparse or dense_networks(np.concatenate(list(matrices), axis=1))
        )

    def moved_limits(self) -> Array:
        return np.full(len(self.system.p_m), "", dtype=object)

    def terminal_inputs(self, states: Array, stage: int) -> Array:
        inputs = np.ones((len(states), self.system.p_m.shape[1]), dtype=complex)
        inputs[:, : self.system.machines] = np.exp(1j * states[:, : self.system.machines])
        return inputs

    def signals(self, states: Array, stage: int) -> RunSignals:
        return RunSignals({}, {})

    def trajectory(self, clearing_time: float, times: Array) -> Trajectory:
        return trajectory(self, clearing_time, times)


def initial_acceleration(system: ReducedSystem) -> Array:
    """Return u = M⁻¹ f_on(δ0), relative to the COI, shape (K, N)."""
    force = node_balance(system.y_on, system.p_m, system.coi_weights, system.delta_pre[:, :-1])[0]
    return force / system.inertia


def scan_step(system: ReducedSystem) -> Array:
    """Return a step in clearing time over which the angles change little."""
    return clearing_time_step(initial_acceleration(system), machine_rates(system)[:, : system.machines])
