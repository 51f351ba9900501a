"""The simulator of detailed machines, with their exciters, governors and stabilisers."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from tmib_cont.codegen.evaluation import evaluate
from tmib_cont.common.errors import abridged
from tmib_cont.network.nodes import Members
from tmib_cont.numerics.batches import Array, take
from tmib_cont.simulation.detailed import time_scales
from tmib_cont.simulation.detailed.stepping import RungeKuttaIntegrator
from tmib_cont.simulation.detailed.system import DetailedSystem
from tmib_cont.simulation.simulator import Purpose, StateLayout, Trajectory
from tmib_cont.simulation.trajectory import trajectory

STEP_IN_TRAJECTORY = 0.25  # of the time step, because a trace shows errors that a clearing time does not
MOST_NAMED_LIMITS = 3


@dataclass(frozen=True)
class DetailedSimulator:
    """A `Simulator`."""

    system: DetailedSystem
    h: Array  # (K,): the time step
    clearing_time_step: Array
    split: tuple[Members, ...] = ()  # the islands, if the trip leaves the nodes in more than one
    has_first_swing: ClassVar[bool] = False

    @classmethod
    def of(cls, system: DetailedSystem, split: tuple[Members, ...] = ()) -> Self:
        rates = time_scales.swing_rates(system)
        return cls(system, time_scales.step_size(system, rates), time_scales.scan_step(system, rates), split)

    @property
    def solved(self) -> Array:
        return self.system.solved

    @property
    def start(self) -> Array:
        return self.system.start

    @property
    def layout(self) -> StateLayout:
        system = self.system
        infinite_bus = np.full(system.inertia.shape[1] - system.machines, system.start.shape[1])
        places = (np.r_[each, infinite_bus] for each in (system.layout.angles, system.layout.speeds))
        return StateLayout(next(places), next(places), float(system.omega_0))

    @property
    def inertia(self) -> Array:
        return self.system.inertia

    @property
    def timing(self) -> Array:
        return self.system.timing

    @property
    def islands(self) -> tuple[Members, ...]:
        return self.split or (tuple(range(self.inertia.shape[1])),)

    def of_rows(self, rows: Any) -> Self:
        return take(self, rows)

    def step(self, purpose: Purpose) -> Array:
        return STEP_IN_TRAJECTORY * self.h if purpose is Purpose.TRAJECTORY else self.h

    def scan_step(self) -> Array:
        return self.clearing_time_step

    def integrator(self, purpose: Purpose) -> RungeKuttaIntegrator:
        lost = np.setdiff1d(np.arange(self.system.machines), np.concatenate(self.islands))
        return RungeKuttaIntegrator(self.system, lost[:0] if purpose is Purpose.TRAJECTORY else lost)

    def moved_limits(self) -> Array:
        texts = np.full(len(self.h), "", dtype=object)
        for row in np.flatnonzero(self.system.starts_outside_limits).tolist():
            texts[row] = abridged(list(map(str, self.system.moved_limits(row))), MOST_NAMED_LIMITS, "; ")
        return texts

    def terminal_inputs(self, states: Array, stage: int) -> Array:
        return self.system.inputs_at(states)

    def signals(self, states: Array, stage: int) -> dict[str, Array]:
        """Return each machine's terminal voltage, its field voltage or classical EMF, and its P_m."""
        system = self.system
        outputs, observed = system.solution(states, stage)[1], np.empty((3, len(states), system.machines))
        for group in system.layout.groups:
            values = evaluate(group.equations.observed, system.symbols(group, [0], states, outputs))
            for table, value in zip(observed, values, strict=True):
                table[:, group.machines] = value
        return {"v": observed[0], "efd": observed[1], "pm": observed[2] * system.rating[0]}

    def trajectory(self, clearing_time: float, times: Array) -> Trajectory:
        return trajectory(self, clearing_time, times)
