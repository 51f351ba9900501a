"""The flow of `flow.py` with ZIP loads. Each solution of the network starts from the one before it."""

import numpy as np

from tmib_cont.equilibria.flow import RESTING_STEP, RUNAWAY, Flow
from tmib_cont.equilibria.zip_potential import ZipPotential
from tmib_cont.network.solution.zip_network import (
    Room,
    ZipNetworks,
    node_power,
    set_angles,
    settle,
    start_afresh,
)
from tmib_cont.numerics.batches import TWO_PI, Array
from tmib_cont.numerics.compilation import compiled

# The voltages' mismatch that is accepted for each load, in p.u. Where only the flow's end matters, it is a
# part of the square of the `reach`, since the force between the two sides of a fold is about that square.
SOLVED_FOR_END = 1e-3
SOLVED_FOR_PATH = 1e-12  # a pair of points that straddles the boundary is as little as 1e-10 rad apart


class ZipFlow(Flow):
    """Follows the flow of a batch of systems with ZIP loads."""

    twin_distance = 0.01  # such a saddle is the twin of δ^s in a fold, between which the flow only crawls

    def _prepare(self, potential: ZipPotential) -> Array:  # type: ignore[override]
        self.force = potential.network
        return potential.slack_weights

    def _follow(self, rows: Array, reach: Array, parted: float, ends: Array) -> None:
        network, room = self.force.network, self.force.room
        settings = self.steps, self.stages, parted
        _flow(network, room, self.gain, self.sep, rows, np.array(reach, dtype=float), settings, ends)


@compiled
def _flow(
    network: ZipNetworks,
    room: Room,
    gain: Array,
    sep: Array,
    rows: Array,
    reach: Array,
    settings: tuple[int, int, float],
    ends: Array,
) -> None:
    """This is the kernel of `ZipFlow`. A point at which the network has no solution ends as NaN."""
    steps, stages, parted = settings
    angles, together = ends.shape[1], 2 if parted < np.inf else 1
    probe, power, moving = np.empty(angles), np.empty(angles + 1), np.empty(2, dtype=np.bool_)
    drop = np.empty((2, len(room.voltage)), dtype=np.complex128)  # V − b e of each point, where it last was
    for first in range(0, len(rows), together):
        start_afresh(room)
        tolerance = len(room.voltage) * max(
            SOLVED_FOR_PATH, SOLVED_FOR_END * reach[first] ** 2 if stages == 1 else 0.0
        )
        for side in range(2):
            moving[side] = side < together and reach[first + side] > 0
            for j in range(len(room.voltage)):
                drop[side, j] = 0j
        for _ in range(steps):
            for i in range(angles if together > 1 else 0):
                if abs(ends[first, i] - ends[first + 1, i]) > parted:
                    moving[0] = moving[1] = False
            if not (moving[0] or moving[1]):
                break
            for side in range(together):
                run, row, arrived = first + side, rows[first + side], True
                for i in range(angles):
                    probe[i], offset = ends[run, i], ends[run, i] - sep[row, i]
                    arrived &= abs(offset - TWO_PI * np.rint(offset / TWO_PI)) < reach[run]
                    moving[side] &= abs(offset) <= RUNAWAY
                moving[side] &= not arrived
                for stage in range(stages if moving[side] else 0):
                    set_angles(network, row, room, probe)
                    for j in range(len(room.voltage)):
                        room.voltage[j] = room.open_voltage[j] + drop[side, j]
                    is_solved = settle(network, row, room, tolerance, False)
                    for j in range(len(room.voltage)):
                        drop[side, j] = room.voltage[j] - room.open_voltage[j]
                    for k in range(angles + 1):
                        power[k] = network.power[row, k] - node_power(network, row, room, k).real
                    moving[side] = False
                    for i in range(angles):
                        step = 0.0 if is_solved else np.nan
                        for k in range(angles + 1):
                            step += gain[row, i, k] * power[k]
                        probe[i] = ends[run, i] + step * (stage + 1) / stages
                        moving[side] |= abs(step) > RESTING_STEP
                for i in range(angles):
                    ends[run, i] = probe[i]
