"""The simulator of detailed machines: fault-on states, verdicts after clearing, and trajectories."""

from functools import cached_property

from tmib_cont.detailed import modes, time_scales
from tmib_cont.detailed.fault_on import DetailedPath, DetailedState
from tmib_cont.detailed.stages import CLEARED
from tmib_cont.detailed.stepping import Stepper
from tmib_cont.detailed.system import DetailedSystem
from tmib_cont.detailed.trajectory import DetailedTrajectory, trajectory
from tmib_cont.numerics import TWO_PI, Array

TRAJECTORY_STEP = 0.25  # of the time step, because a trace shows errors that a clearing time does not


class DetailedSimulator:
    """Runs may be asked of `solved` rows only. `step_factor` scales the chosen step, to test convergence."""

    def __init__(self, system: DetailedSystem, step_factor: float = 1.0):
        self.system, self.step_factor = system, step_factor
        self.solved, self.delta_pre = system.solved, system.delta_pre

    @cached_property
    def stepper(self) -> Stepper:
        return Stepper(self.system)

    @cached_property
    def h(self) -> Array:
        """The time step of each row."""
        return self.step_factor * time_scales.step_size(self.system, self.stepper)

    @cached_property
    def scan_step(self) -> Array:
        """For each row, a step in clearing time over which the angles change little."""
        return time_scales.scan_step(self.system)

    def fault_on(self) -> DetailedPath:
        return DetailedPath(self.system, self.stepper, self.h)

    def run(
        self, rows: Array, cleared: DetailedState, horizon: Array | float, widest: Array | float = TWO_PI
    ) -> tuple[Array, Array]:
        """Whether two angles of each run get `widest` apart within `horizon` seconds; and its last angles."""
        h = self.h[rows]
        last, parted = self.stepper.advance(CLEARED, rows, cleared.values, h, horizon / h, widest)
        return parted, self.system.by_node(last[:, self.system.layout.angles])

    def trajectory(self, clearing_time: float, times: Array) -> DetailedTrajectory:
        """Of the first row, at ascending `times` from the start of the fault."""
        return trajectory(self.system, self.stepper, TRAJECTORY_STEP * self.h[0], clearing_time, times)

    def eigenvalues(self) -> Array:
        """Of the operating point before the fault; see `modes.eigenvalues`."""
        return modes.eigenvalues(self.system)
