"""The fault-on path of classical machines, as the energy estimates read it."""

from dataclasses import dataclass

import numpy as np

from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.classical.simulator import ClassicalSimulator
from tmib_cont.simulation.fault_on import FaultOnRuns
from tmib_cont.simulation.simulator import Purpose
from tmib_cont.simulation.stepper import Stepper


@dataclass(frozen=True)
class RotorStates:
    angle: Array  # (R, N), rad
    speed: Array  # rad/s

    @property
    def free_angles(self) -> Array:
        return self.angle[:, :-1] - self.angle[:, -1:]


class FaultOnPath(FaultOnRuns):
    """The path in steps of `h`. It goes on however far the angles part."""

    def __init__(self, system: ReducedSystem, h: Array):
        super().__init__(Stepper(ClassicalSimulator(system), Purpose.FIRST_SWING), h, np.inf)

    def at(self, rows: Array, times: Array) -> RotorStates:
        states = self.until(rows, times).state
        return RotorStates(self.stepper.angles(states), self.stepper.speeds(states))
