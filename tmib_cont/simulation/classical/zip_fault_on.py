"""The fault-on path of classical machines with ZIP loads, on the reduced network,
by the Runge–Kutta method.
"""

import math

import numpy as np

from tmib_cont.common.errors import ComputationError
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.network.solution.zip_network import (
    Room,
    ZipNetworks,
    node_power,
    set_angles,
    settle,
    start_afresh,
    zip_networks,
)
from tmib_cont.network.zip_ports import DURING
from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import compiled
from tmib_cont.simulation.classical.fault_on import RotorStates

SOLVED_ON_PATH = 1e-10  # p.u. of mismatch in the voltages
# Each stage's place within the step, and its weight.
STAGE_PLACES, STAGE_WEIGHTS = (0.0, 0.5, 0.5, 1.0), (1 / 6, 1 / 3, 1 / 3, 1 / 6)


class ZipFaultOnPath:
    """The path in whole steps of `h` from the start of the fault, and then a part of one."""

    runs_at_once = 4  # each run costs the same, so only the cost of a call from Python speaks for several

    def __init__(self, system: ReducedSystem, h: Array):
        assert system.loads
        self.network, self.room = zip_networks(system.loads, DURING, system.p_m)
        self.rates = np.stack([1 / system.inertia, system.damping / system.inertia], axis=1)
        self.start = np.stack([system.delta_pre, np.zeros(system.delta_pre.shape)], axis=1)
        self.h, self.steps_taken = np.array(h, dtype=float), np.zeros(len(h))

    def at(self, rows: Array, times: Array) -> RotorStates:
        states = self._after(rows, times / self.h[rows])
        return RotorStates(states[:, 0], states[:, 1])

    def forget_before(self, rows: Array, times: Array) -> None:
        """Save work, once no earlier time will be asked for."""
        steps = np.floor(times / self.h[rows])
        self.start[rows], self.steps_taken[rows] = self._after(rows, steps), steps

    def _after(self, rows: Array, steps: Array) -> Array:
        states, left = np.ascontiguousarray(self.start[rows]), steps - self.steps_taken[rows]
        _advance(self.network, self.room, self.rates, self.h, np.array(rows, dtype=np.int64), left, states)
        if not np.isfinite(states).all():
            raise ComputationError(
                "The network has no solution during the fault. Lower the loads' share of constant power, or "
                "raise load.pqbrak."
            )
        return states


@compiled
def _advance(
    network: ZipNetworks, room: Room, rates: Array, h: Array, rows: Array, steps: Array, states: Array
) -> None:
    """Advance the `states`, shape (R, 2, N), which hold every node's angle and then its speed."""
    nodes = states.shape[2]
    slope, total, delta = np.zeros((2, nodes)), np.empty((2, nodes)), np.empty(nodes)
    for run in range(len(rows)):
        row = rows[run]
        start_afresh(room)
        for taken in range(math.ceil(steps[run])):
            step = h[row] * min(1.0, steps[run] - taken)
            for stage in range(4):
                ahead = step * STAGE_PLACES[stage]
                for i in range(nodes):
                    delta[i] = states[run, 0, i] + (ahead * slope[0, i] if stage else 0.0)
                for i in range(nodes):
                    delta[i] -= delta[nodes - 1]
                set_angles(network, row, room, delta)
                is_solved = settle(network, row, room, SOLVED_ON_PATH, False)
                for i in range(nodes):
                    power = network.power[row, i] - node_power(network, row, room, i).real
                    slope[0, i] = states[run, 1, i] + (ahead * slope[1, i] if stage else 0.0)
                    slope[1, i] = (
                        rates[row, 0, i] * power - rates[row, 1, i] * slope[0, i] if is_solved else np.nan
                    )
                    for k in range(2):
                        total[k, i] = (total[k, i] if stage else 0.0) + STAGE_WEIGHTS[stage] * slope[k, i]
            for i in range(nodes):
                for k in range(2):
                    states[run, k, i] += step * total[k, i]
