"""One detailed system through one disturbance, in time."""

from dataclasses import dataclass

import numpy as np

from tmib_cont.codegen.evaluation import evaluate
from tmib_cont.dynamic_models.unit import ANGLE, SPEED
from tmib_cont.numerics.batches import TWO_PI, Array
from tmib_cont.simulation.detailed.stages import CLEARED, FAULT_ON
from tmib_cont.simulation.detailed.stepping import Stepper
from tmib_cont.simulation.detailed.system import DetailedSystem
from tmib_cont.simulation.slip import first_slip

STEPS_TO_A_MARK = 16  # the path is kept at marks, and each time is reached from the last one before it
SLIP_SAMPLES = 33  # between two marks, from which the time of a slip is interpolated
TIMES_AT_ONCE = 1024  # keeps memory flat


@dataclass(frozen=True)
class DetailedTrajectory:
    """At a switching the voltages are those just after it."""

    angle: Array  # (times, N), rad, in the frame of the infinite bus or of the centre of inertia
    speed: Array  # rad/s, likewise
    voltage: Array  # (times, n): at each machine's own terminals
    efd: Array  # a classical machine's is its EMF
    pm: Array  # on the system base
    slip_time: float  # when two angles are first 2π apart, from the start of the fault; or NaN
    parting: Array  # (N,): the angles then, or NaN


class _Path:
    def __init__(self, system: DetailedSystem, stepper: Stepper, h: float, clearing_time: float, end: float):
        self.system, self.stepper, self.h, self.clearing_time = system, stepper, h, clearing_time
        self.marks = np.union1d(np.arange(0, end, STEPS_TO_A_MARK * h), [0.0, min(clearing_time, end), end])
        self.states = np.empty((len(self.marks), system.start.shape[1]))
        self.states[0] = system.start[0]
        for mark in range(len(self.marks) - 1):
            self.states[mark + 1] = self._from(np.array([mark]), self.marks[mark + 1 : mark + 2])[0]

    def at(self, times: Array) -> Array:
        return self._from(np.searchsorted(self.marks, times, side="right") - 1, times)

    def stages(self, times: Array) -> Array:
        return np.where(times < self.clearing_time, FAULT_ON, CLEARED)

    def angles(self, states: Array) -> Array:
        return self.system.by_node(states[:, self.system.layout.angles])

    def _from(self, marks: Array, times: Array) -> Array:
        states, stages = self.states[marks], self.stages(self.marks[marks])
        for stage in set(stages.tolist()):
            some = stages == stage
            rows, left = np.zeros(some.sum(), dtype=int), (times - self.marks[marks])[some]
            states[some] = self.stepper.advance(
                stage, rows, states[some], self.h + rows, left / self.h, np.inf
            )[0]
        return states


def trajectory(
    system: DetailedSystem, stepper: Stepper, h: float, clearing_time: float, times: Array
) -> DetailedTrajectory:
    """Of the first row, at ascending `times` from the start of the fault."""
    path = _Path(system, stepper, h, clearing_time, times[-1])
    blocks = [_observed(path, times[k : k + TIMES_AT_ONCE]) for k in range(0, len(times), TIMES_AT_ONCE)]
    angle, speed, voltage, efd, pm = map(np.concatenate, zip(*blocks, strict=True))
    if len(system.inertia[0]) == system.machines:
        weights = system.inertia[0] / system.inertia[0].sum()
        angle, speed = (each - (each @ weights)[:, None] for each in (angle, speed))
    return DetailedTrajectory(angle, speed, voltage, efd, pm * system.rating[0], *_slip(path))


def _observed(path: _Path, times: Array) -> tuple[Array, ...]:
    system, states, stages = path.system, path.at(times), path.stages(times)
    emf, observed = np.tile(system.emf[0], (len(times), 1)), np.empty((3, len(times), system.machines))
    for group in system.layout.groups:
        real, imaginary = evaluate(group.equations.emf, system.symbols(group, [0], states, None))
        emf[:, group.machines] = real + 1j * imaginary
    during, after = (emf @ system.admittance[0, stage].T for stage in (FAULT_ON, CLEARED))
    current = np.where(stages[:, None] == FAULT_ON, during, after)
    for group in system.layout.groups:
        values = evaluate(group.equations.observed, system.symbols(group, [0], states, current))
        for table, value in zip(observed, values, strict=True):
            table[:, group.machines] = value
    speed = system.by_node(system.omega_0 * states[:, system.layout.angles - ANGLE + SPEED])
    return path.angles(states), speed, *observed


def _slip(path: _Path) -> tuple[float, Array]:
    if not (mark := int((np.ptp(path.angles(path.states), axis=1) >= TWO_PI).argmax())):
        return np.nan, np.full(path.system.emf.shape[1], np.nan)
    times = np.linspace(path.marks[mark - 1], path.marks[mark], SLIP_SAMPLES)
    return first_slip(times, path.angles(path.at(times)))
