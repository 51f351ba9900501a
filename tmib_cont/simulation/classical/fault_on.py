"""The fault-on path of classical machines, as the energy estimates read it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.classical.simulator import ClassicalSimulator
from tmib_cont.simulation.fault_on import FaultOnRuns
from tmib_cont.simulation.first_crossing import FaultOn
from tmib_cont.simulation.simulator import Purpose
from tmib_cont.simulation.stepper import Stepper


@dataclass(frozen=True)
class RotorStates:
    angle: Array  # (R, N), rad
    speed: Array  # rad/s

    @property
    def free_angles(self) -> Array:
        return self.angle[:, :-1] - self.angle[:, -1:]


class RotorPath(FaultOn, Protocol):
    """A fault-on path whose states are the machines' angles and speeds."""

    def at(self, rows: Array, times: Array) -> RotorStates: ...


class FaultOnPath(FaultOnRuns):
    """The path in steps of `h`. It goes on however far the angles part."""

    def __init__(self, system: ReducedSystem, h: Array):
        super().__init__(Stepper(ClassicalSimulator(system), Purpose.FIRST_SWING), h, np.inf)

    def at(self, rows: Array, times: Array) -> RotorStates:
        states = self.until(rows, times).state
        return RotorStates(self.stepper.angles(states), self.stepper.speeds(states))


def fault_on_path(system: ReducedSystem, h: Array) -> RotorPath:
    """Return the path in steps of `h`, with the loads that the system has."""
    if system.loads is None:
        return FaultOnPath(system, h)
    from tmib_cont.simulation.classical.zip_fault_on import ZipFaultOnPath  # it loads only where it is needed

    return ZipFaultOnPath(system, h)
