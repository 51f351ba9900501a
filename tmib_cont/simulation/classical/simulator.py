"""The simulator of classical machines: constant EMFs on the full lossy network."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np

from tmib_cont.network.nodes import Members, island_nodes
from tmib_cont.network.reduction import ReducedSystem, aggregated
from tmib_cont.network.solution.force import to_coi
from tmib_cont.numerics.batches import TWO_PI, Array, take
from tmib_cont.numerics.lanes import LANES
from tmib_cont.simulation.classical.fault_on import FaultOnPath, scan_step
from tmib_cont.simulation.classical.post_fault import PostFaultRuns
from tmib_cont.simulation.classical.stepping import State, Stepper, step_size
from tmib_cont.simulation.critical_machines import critical_group
from tmib_cont.simulation.simulator import StabilityCriterion, Trajectory
from tmib_cont.simulation.slip import first_slip
from tmib_cont.small_signal.classical import growth_before_fault

# As parts of the first swing's time step.
STEP_IN_WINDOW = 0.75  # later swings magnify its error
STEP_IN_TRAJECTORY = 0.125  # angles are then good to 1e-6 rad over seconds of a stable swing


@dataclass(frozen=True)
class ClassicalSimulator:
    system: ReducedSystem
    has_first_swing: ClassVar[bool] = True

    @property
    def solved(self) -> Array:
        return self.system.solved

    @property
    def delta_pre(self) -> Array:
        return self.system.delta_pre

    def moved_limits(self) -> Array:
        return np.full(len(self.system.p_m), "", dtype=object)

    def of_rows(self, rows: Any) -> Self:
        return take(self, rows)

    def growth_before_fault(self) -> Array:
        return growth_before_fault(self.system)

    def scan_step(self) -> Array:
        return scan_step(self.system)

    def fault_on(self, criterion: StabilityCriterion, widest: float = TWO_PI) -> FaultOnPath:
        return FaultOnPath(self.system, self._step_for(criterion))

    def post_fault(self, criterion: StabilityCriterion) -> PostFaultRuns:
        return PostFaultRuns(self.system, self._step_for(criterion), criterion)

    def island(self, nodes: Members) -> tuple["ClassicalSimulator", Callable[[State], State]]:
        part = ClassicalSimulator(aggregated(self.system, island_nodes(nodes, self.system.names)))
        return part, lambda state: State(state.angle[:, nodes], state.speed[:, nodes])

    def trajectory(self, clearing_time: float, times: Array) -> Trajectory:
        system, h, end = self.system, STEP_IN_TRAJECTORY * self._step[0], times[-1]
        switchings = np.minimum(np.r_[0.0, np.cumsum([clearing_time, *system.durations]), end], end)
        marks = np.union1d(times, np.r_[np.arange(0, end, h), switchings])
        angle, speed = np.zeros((2, len(marks), system.p_m.shape[1]))
        angle[0] = system.delta_pre[0]
        for stage, (first, last) in enumerate(pairwise(np.searchsorted(marks, switchings))):
            stepper = Stepper(system, system.y[:, stage])
            for known in range(first, last, LANES):
                ahead = np.arange(known + 1, min(known + LANES, last) + 1)
                rows = np.zeros(len(ahead), dtype=int)
                start = State(angle[known + rows], speed[known + rows])
                state = stepper.advance(rows, start, h + rows, (marks[ahead] - marks[known]) / h)
                angle[ahead], speed[ahead] = state.angle, state.speed

        wanted = np.searchsorted(marks, times)
        slip_time, parting = first_slip(marks, angle)
        weights = system.coi_weights[:1]
        critical = critical_group(weights, parting[None])[0]
        return Trajectory(to_coi(angle[wanted], weights), to_coi(speed[wanted], weights), slip_time, critical)

    @cached_property
    def _step(self) -> Array:
        return step_size(self.system)

    def _step_for(self, criterion: StabilityCriterion) -> Array:
        return self._step * (STEP_IN_WINDOW if criterion.sep is None else 1.0)
