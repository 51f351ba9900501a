"""The simulator of detailed machines, with their exciters, governors and stabilisers."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from tmib_cont.common.errors import abridged
from tmib_cont.network.nodes import Members
from tmib_cont.network.reduction import coi_weights_of
from tmib_cont.numerics.batches import TWO_PI, Array, distinct_rows, take
from tmib_cont.simulation.critical_machines import critical_group
from tmib_cont.simulation.detailed import time_scales
from tmib_cont.simulation.detailed.fault_on import DetailedPath, DetailedState
from tmib_cont.simulation.detailed.layout import columns_of
from tmib_cont.simulation.detailed.stages import BEFORE, CLEARED
from tmib_cont.simulation.detailed.stepping import Stepper
from tmib_cont.simulation.detailed.system import DetailedSystem
from tmib_cont.simulation.detailed.trajectory import trajectory
from tmib_cont.simulation.simulator import StabilityCriterion, Trajectory, Verdicts
from tmib_cont.small_signal import jacobian as modes

STEP_IN_TRAJECTORY = 0.25  # of the time step, because a trace shows errors that a clearing time does not
MOST_NAMED_LIMITS = 3
_last_growth: dict[
    bytes, Array
] = {}  # a screen's chunks share one point, whose modes take seconds if it is large


@dataclass(frozen=True)
class DetailedSimulator:
    system: DetailedSystem
    h: Array  # (K,): the time step
    has_first_swing: ClassVar[bool] = False

    @classmethod
    def of(cls, system: DetailedSystem) -> Self:
        return cls(system, time_scales.step_size(system, Stepper(system)))

    @property
    def solved(self) -> Array:
        return self.system.solved

    @property
    def delta_pre(self) -> Array:
        return self.system.delta_pre

    def moved_limits(self) -> Array:
        texts = np.full(len(self.h), "", dtype=object)
        for row in np.flatnonzero(self.system.starts_outside_limits).tolist():
            texts[row] = abridged(list(map(str, self.system.moved_limits(row))), MOST_NAMED_LIMITS, "; ")
        return texts

    def of_rows(self, rows: Any) -> Self:
        return take(self, rows)

    def growth_before_fault(self) -> Array:
        system = self.system
        point = system.admittance[:, BEFORE], system.start, system.coefficients
        distinct, copy_of = distinct_rows(*point)
        key = hashlib.sha256(
            b"".join([repr(system.models).encode(), *(each[distinct].tobytes() for each in point)])
        ).digest()
        if (growth := _last_growth.get(key)) is None:
            growth = modes.eigenvalues(take(system, distinct))[:, 0].real
            _last_growth.clear()
            _last_growth[key] = growth
        return growth[copy_of]

    def scan_step(self) -> Array:
        return time_scales.scan_step(self.system)

    def fault_on(self, criterion: StabilityCriterion, widest: float = TWO_PI) -> DetailedPath:
        return DetailedPath(self.system, Stepper(self.system), self.h, widest)

    def post_fault(self, criterion: StabilityCriterion) -> "DetailedRuns":
        assert criterion.sep is None
        return DetailedRuns(self.system, Stepper(self.system), self.h, criterion.horizon)

    def island(self, nodes: Members) -> tuple["DetailedSimulator", Callable[[DetailedState], DetailedState]]:
        states = columns_of(self.system.layout.states, [k for k in nodes if k < self.system.machines])
        part = DetailedSimulator(self.system.island(list(nodes)), self.h)
        return part, lambda state: DetailedState(state.values[:, states], state.angle[:, nodes])

    def trajectory(self, clearing_time: float, times: Array) -> Trajectory:
        system = self.system
        run = trajectory(system, Stepper(system), STEP_IN_TRAJECTORY * self.h[0], clearing_time, times)
        critical = critical_group(coi_weights_of(system.inertia[:1]), run.parting[None])[0]
        signals = {"v": run.voltage, "efd": run.efd, "pm": run.pm}
        return Trajectory(run.angle, run.speed, run.slip_time, critical, signals)


@dataclass(frozen=True)
class DetailedRuns:
    system: DetailedSystem
    stepper: Stepper
    h: Array
    horizon: Array

    def run(self, rows: Array, cleared: DetailedState, widest: Array | float = TWO_PI) -> Verdicts:
        h = self.h[rows]
        last, parted = self.stepper.advance(CLEARED, rows, cleared.values, h, self.horizon[rows] / h, widest)
        return Verdicts(parted, self.system.by_node(last[:, self.system.layout.angles]))
