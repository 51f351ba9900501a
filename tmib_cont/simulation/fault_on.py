"""The fault-on path: the states at any time during the first stage."""

import numpy as np

from tmib_cont.network.solution.networks import FAULT_ON
from tmib_cont.numerics.batches import TWO_PI, Array
from tmib_cont.numerics.lanes import LANES
from tmib_cont.simulation.lane_runs import HELD, Runs
from tmib_cont.simulation.stepper import Stepper

STEPS_REPEATED = 8  # before the path is restarted further on
CHEAP_STATES = 48  # up to here a block of runs costs less than a call from Python, so a call takes several
CHEAP_BLOCKS = 3
SCAN_DIVISIONS = 20  # steps in the time that the fault takes to turn the fastest machine by 1 rad
SLOWEST_SCAN_RATE = 0.1  # rad/s: keeps a step below a tenth of the longest fault


class FaultOnRuns:
    """The path is taken in whole steps of `h` from the start of the fault, and then a part of one.

    So the state is a function of the time alone. The path stops where two angles are `widest` apart.
    """

    def __init__(self, stepper: Stepper, h: Array, widest: float = TWO_PI):
        self.stepper, self.h, self.widest = stepper, h, widest
        self.start, self.steps_taken = stepper.simulator.start.copy(), np.zeros(len(h))
        self.runs_at_once = LANES * (CHEAP_BLOCKS if self.start.shape[1] <= CHEAP_STATES else 1)

    def until(self, rows: Array, times: Array) -> Runs:
        return self._after(rows, times / self.h[rows])

    def forget_before(self, rows: Array, times: Array) -> None:
        """Save work, once no earlier time will be asked for."""
        steps = np.floor(times / self.h[rows])
        if (far := steps - self.steps_taken[rows] > STEPS_REPEATED).any():
            runs = self._after(rows[far], steps[far])
            held = runs.ending == HELD
            self.start[rows[far][held]], self.steps_taken[rows[far][held]] = (
                runs.state[held],
                steps[far][held],
            )

    def _after(self, rows: Array, steps: Array) -> Runs:
        left = steps - self.steps_taken[rows]
        return self.stepper.advance(FAULT_ON, rows, self.start[rows], self.h[rows], left, self.widest)


def clearing_time_step(acceleration: Array, swing_rates: Array) -> Array:
    """Return a step in clearing time over which the angles change little, shape (K,).

    The arguments are the nodes' first accelerations under the fault, and bounds on the machines' frequencies.
    """
    runaway = np.sqrt(np.ptp(acceleration, axis=1) / 2)
    # A weak fault sets no pace, but the machines' own swing still does.
    usual = np.median(swing_rates, axis=1) if swing_rates.shape[1] else 0.0
    typical = np.maximum(usual / 4, SLOWEST_SCAN_RATE)
    return 1 / (SCAN_DIVISIONS * np.maximum(runaway, typical))
