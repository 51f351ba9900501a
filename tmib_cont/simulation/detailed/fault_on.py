"""The fault-on path of detailed machines, for `scan` and `bisect` to search."""

from dataclasses import dataclass

import numpy as np

from tmib_cont.numerics.batches import TWO_PI, Array
from tmib_cont.numerics.lanes import LANES
from tmib_cont.simulation.detailed.stages import FAULT_ON
from tmib_cont.simulation.detailed.stepping import Stepper
from tmib_cont.simulation.detailed.system import DetailedSystem

STEPS_REPEATED = 8  # before the path is restarted further on


@dataclass(frozen=True)
class DetailedState:
    values: Array  # (R, states)
    angle: Array  # (R, N): the rotor angles among them


class DetailedPath:
    """Taken in whole steps of h from the start of the fault, and then a part of one.

    The path stops where two angles are `widest` apart, since any later clearing has failed.
    """

    runs_at_once = LANES

    def __init__(self, system: DetailedSystem, stepper: Stepper, h: Array, widest: float = TWO_PI):
        self.system, self.stepper, self.h, self.widest = system, stepper, h, widest
        self.start, self.steps_taken = system.start.copy(), np.zeros(len(h))

    def at(self, rows: Array, times: Array) -> DetailedState:
        values = self._after(rows, times / self.h[rows])
        return DetailedState(values, self.system.by_node(values[:, self.system.layout.angles]))

    def forget_before(self, rows: Array, times: Array) -> None:
        """Saves work, once no earlier time will be asked for."""
        steps = np.floor(times / self.h[rows])
        if (far := steps - self.steps_taken[rows] > STEPS_REPEATED).any():
            self.start[rows[far]] = self._after(rows[far], steps[far])
            self.steps_taken[rows[far]] = steps[far]

    def _after(self, rows: Array, steps: Array) -> Array:
        left = steps - self.steps_taken[rows]
        return self.stepper.advance(FAULT_ON, rows, self.start[rows], self.h[rows], left, self.widest)[0]
