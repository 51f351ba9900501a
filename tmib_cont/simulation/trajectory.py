"""One system through one disturbance, in time. The run goes on after a slip."""

import numpy as np

from tmib_cont.common.errors import ComputationError
from tmib_cont.network.disturbance import durations
from tmib_cont.network.solution.networks import FAULT_ON
from tmib_cont.numerics.batches import TWO_PI, Array
from tmib_cont.simulation.lane_runs import HELD, SLIPPED, Runs
from tmib_cont.simulation.simulator import Purpose, Simulator, Trajectory
from tmib_cont.simulation.stepper import Stepper

STEPS_TO_A_MARK = 16  # the path is kept at marks, and each time is reached from the last mark before it
SLIP_SAMPLES = 33  # between two marks; the time of a slip is interpolated among them
TIMES_AT_ONCE = 1024  # keeps memory flat


def switching_times(simulator: Simulator, clearing_time: float) -> Array:
    """Return the times from the start of the first row's fault at which each stage but the last ends."""
    return durations(simulator.timing[:1], np.array([clearing_time]))[0].cumsum()


class _Path:
    def __init__(self, simulator: Simulator, clearing_time: float, end: float):
        self.stepper = Stepper(simulator, Purpose.TRAJECTORY)
        self.h, self.switchings = self.stepper.h[0], switching_times(simulator, clearing_time)
        regular = np.arange(0, end, STEPS_TO_A_MARK * self.h)
        self.marks = np.union1d(regular, np.r_[0.0, np.minimum(self.switchings, end), end])
        self.states, self.peaks = np.empty((len(self.marks), simulator.start.shape[1])), 0 * self.marks
        self.states[0] = simulator.start[0]
        self.ending = HELD  # or else why the path stops short of its last mark
        for mark, stage in enumerate(self.stages(self.marks[:-1]).tolist()):
            run = self._from(stage, np.array([mark]), self.marks[mark + 1 : mark + 2])
            self.states[mark + 1], self.peaks[mark + 1] = run.state[0], run.peak[0]
            if run.ending[0] != HELD:
                self.marks, self.peaks = self.marks[: mark + 2], self.peaks[: mark + 2]
                self.ending = run.ending[0]
                break

    def stages(self, times: Array) -> Array:
        return FAULT_ON + np.searchsorted(self.switchings, times, side="right")

    def at(self, times: Array) -> Array:
        """Return the states at ascending `times`, as far as the network has a solution."""
        times = times if self.ending == HELD else times[times < self.marks[-1]]
        marks = np.searchsorted(self.marks, times, side="right") - 1
        states, stages = self.states[marks], self.stages(self.marks[marks])
        solved = np.ones(len(times), dtype=bool)
        for stage in set(stages.tolist()):
            own = stages == stage
            runs = self._from(stage, marks[own], times[own])
            states[own], solved[own] = runs.state, runs.ending == HELD
        return states[np.logical_and.accumulate(solved)]

    def _from(self, stage: int, marks: Array, times: Array) -> Runs:
        rows, steps = np.zeros(len(marks), dtype=int), (times - self.marks[marks]) / self.h
        return self.stepper.advance(stage, rows, self.states[marks], self.h + rows, steps, np.inf)

    def slip(self) -> tuple[float, Array]:
        """Return when synchronism is lost, or NaN, and a mask of the nodes that leave.

        It is lost when two angles of one island are first 2π apart, or when a slip ends the path before that.
        """
        stepper = self.stepper
        mark = int((self.peaks >= TWO_PI).argmax()) or (len(self.marks) - 1 if self.ending == SLIPPED else 0)
        if not mark:
            return np.nan, np.zeros(len(stepper.layout.angles), dtype=bool)
        times = np.linspace(self.marks[mark - 1], self.marks[mark], SLIP_SAMPLES)
        states = self.at(times)
        spread = stepper.spread(states)
        first = max(1, int(np.minimum(spread, TWO_PI).argmax())) if len(states) > 1 else 0
        around = slice(max(first - 1, 0), first + 1)
        time = np.interp(TWO_PI, spread[around], times[around])
        return float(time), stepper.leaving(np.zeros(1, dtype=int), stepper.angles(states[[first]]))[0]


def trajectory(simulator: Simulator, clearing_time: float, times: Array) -> Trajectory:
    """Return the first row's run, at ascending `times` from the start of the fault.

    If the network loses its solution, the run has only the times before that.
    """
    path = _Path(simulator, clearing_time, times[-1])
    if not len(states := path.at(times)):
        raise ComputationError(f"The network has no solution at {times[0]:.3f} s.")
    times = times[: len(states)]
    stages, stepper = path.stages(times), path.stepper
    cuts = np.union1d(
        np.flatnonzero(np.diff(stages)) + 1, np.arange(TIMES_AT_ONCE, len(times), TIMES_AT_ONCE)
    )
    parts = [
        simulator.signals(states[some], stages[some[0]]) for some in np.split(np.arange(len(times)), cuts)
    ]
    signals, of_devices = (
        {name: np.concatenate([x[name] for x in each]) for name in each[0]}
        for each in zip(*parts, strict=True)
    )
    angle, speed = stepper.motion(slice(1), states).swapaxes(0, 1)
    return Trajectory(angle, speed, *path.slip(), states, stages, signals, of_devices)
