"""The fault-on path of classical machines, and its time scale."""

import numpy as np

from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.network.solution.force import node_balance
from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.lanes import LANES
from tmib_cont.simulation.classical.stepping import State, Stepper, machine_rates

STEPS_REPEATED = 8  # before the path is restarted further on
CHEAP_NODES = 16  # up to here a block of runs costs less than a call from Python, so a call takes several
CHEAP_BLOCKS = 3
SCAN_DIVISIONS = 20  # steps in the time that the fault takes to turn the fastest machine by 1 rad
SLOWEST_SCAN_RATE = 0.1  # rad/s: keeps a step below a tenth of the longest fault


class FaultOnPath:
    """The path is taken in whole steps of h from the start of the fault, and then a part of one."""

    def __init__(self, system: ReducedSystem, h: Array):
        self.stepper, self.h = Stepper(system, system.y_on), h
        self.start = State(system.delta_pre.copy(), np.zeros(system.delta_pre.shape))
        self.steps_taken = np.zeros(len(h))
        self.runs_at_once = LANES * (CHEAP_BLOCKS if system.p_m.shape[1] <= CHEAP_NODES else 1)

    def at(self, rows: Array, times: Array) -> State:
        return self._after(rows, times / self.h[rows])

    def forget_before(self, rows: Array, times: Array) -> None:
        steps = np.floor(times / self.h[rows])
        if (far := steps - self.steps_taken[rows] > STEPS_REPEATED).any():
            rows, steps = rows[far], steps[far]
            state = self._after(rows, steps)
            self.start.angle[rows], self.start.speed[rows] = state.angle, state.speed
            self.steps_taken[rows] = steps

    def _after(self, rows: Array, steps: Array) -> State:
        start = State(self.start.angle[rows], self.start.speed[rows])
        return self.stepper.advance(rows, start, self.h[rows], steps - self.steps_taken[rows])


def initial_acceleration(system: ReducedSystem) -> Array:
    """u = M⁻¹ f_on(δ0), relative to the COI, shape (K, N)."""
    return (
        node_balance(system.y_on, system.p_m, system.coi_weights, system.delta_pre[:, :-1])[0]
        / system.inertia
    )


def scan_step(system: ReducedSystem) -> Array:
    """A step in clearing time over which the angles change little."""
    runaway = np.sqrt(np.ptp(initial_acceleration(system), axis=1) / 2)
    # A weak fault sets no pace, but the machines' own swing still does.
    typical_rate = np.median(machine_rates(system)[:, : system.machines], axis=1)
    return 1 / (SCAN_DIVISIONS * np.maximum(runaway, np.maximum(typical_rate / 4, SLOWEST_SCAN_RATE)))
