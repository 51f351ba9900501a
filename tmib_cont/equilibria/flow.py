"""The flow δ′ = f(δ) at any size, many starts side by side. What it takes to δ^s is the stable region.

The steps are Euler's or, where the flow's own path matters, the midpoint rule's. Modes too stiff for the
step are slowed to it, so they stay settled and the slow ones keep their true rates.
"""

from typing import NamedTuple

import numpy as np

from tmib_cont.equilibria.potential import Potential
from tmib_cont.network.solution.lane_force import (
    LaneNetworks,
    Networks,
    accelerating_power,
    connect,
    in_lanes,
    lane_arrays,
    new_lane_networks,
    set_phasor,
)
from tmib_cont.numerics.batches import TWO_PI, Array
from tmib_cont.numerics.compilation import compiled, inner
from tmib_cont.numerics.lanes import EVERY_LANE, LANES, every, load, nearest_whole, store, where

STEPS = 40_000
STIFFEST_FOLLOWED = 300  # times the softest mode's stiffness
MANY_NODES, STIFFEST_OF_MANY = 30, 30  # a large network always has such modes, and would run out of steps
STIFFEST_SPREAD = 1e6  # between modes; a machine tied more weakly than this barely moves
ARRIVED = 0.05  # rad from δ^s in every angle
LOST = 4 * TWO_PI  # rad: a flow this far from δ^s runs down the tilt for ever
SETTLED = 1e-9  # rad in a step: it has come to rest somewhere else


class Field(NamedTuple):
    network: Networks
    gain: Array  # (K, n, N): from each node's accelerating power to a step of the free angles
    sep: Array  # (K, n)


class Points(NamedTuple):
    """The flows in progress."""

    gain: Array  # (n·N, LANES)
    sep: Array  # (N, LANES), of which the last row stays zero
    angle: Array
    probe: Array  # where the force is taken next
    accelerating_power: Array


class Flow:
    def __init__(self, potential: Potential, sep: Array, refinement: int = 0):
        """With a `refinement`, the steps are the midpoint rule's, and so many times shorter."""
        self.stages, self.steps = 1 + (refinement > 0), STEPS * max(1, refinement)
        network, slack_weights = potential.compiled_force()
        nodes = potential.angles + 1
        moves = _moves(potential) / max(1, refinement)
        self.step_matrix = moves[..., :-1] - moves[..., -1:]  # from the force on the free angles
        gain = np.ascontiguousarray(moves @ (np.eye(nodes) - slack_weights[:, :, None]))
        self.field = Field(network, gain, np.array(sep, order="C"))
        self.lanes = new_lane_networks(nodes)
        self.points = Points(lane_arrays((nodes - 1) * nodes), *lane_arrays(4, nodes))

    def ends(self, rows: Array, starts: Array, reach: Array, parted: float = np.inf) -> Array:
        """Where each of `starts` (R, n) stops: within `reach` of a copy of δ^s, at rest, or out of steps.

        Given `parted`, the starts are pairs, each of which also stops once it is that far apart.
        """
        ends = np.array(starts, order="C")
        _flow(
            self.field,
            self.lanes,
            self.points,
            rows.copy(),
            in_lanes(reach),
            self.steps,
            self.stages,
            parted,
            ends,
        )
        return ends

    def turns_away(self, rows: Array, starts: Array, reach: Array) -> Array:
        """By how many whole turns the copy of δ^s that each flow reaches lies from δ^s itself, or NaN."""
        offset = self.ends(rows, starts, reach) - self.field.sep[rows]
        turns = np.rint(offset / TWO_PI)
        return np.where(
            np.abs(offset - TWO_PI * turns).max(axis=1, keepdims=True) <= reach[:, None], turns, np.nan
        )


def _moves(potential: Potential) -> Array:
    """The map from the force on each node to a step of the free angles, shape (K, n, N)."""
    bound, infinite = potential.stiffness_bound(), bool((potential.coi_weights[:, -1] == 1).all())
    size, modes = np.linalg.eigh(bound[:, :-1, :-1] if infinite else bound)
    weakest = np.maximum(size[:, 0 if infinite else 1], size[:, -1] / STIFFEST_SPREAD)
    followed = STIFFEST_FOLLOWED if potential.angles < MANY_NODES else STIFFEST_OF_MANY
    per_step = np.minimum(2 * size[:, -1], followed * weakest) + 1e-300
    moves = modes / np.maximum(size, per_step[:, None])[:, None] @ modes.mT
    if infinite:
        return np.concatenate([moves, np.zeros((*moves.shape[:2], 1))], axis=2)
    return moves[:, :-1] - moves[:, -1:]


@compiled
def _flow(
    field: Field,
    lanes: LaneNetworks,
    points: Points,
    rows: Array,
    reach: Array,
    steps: int,
    stages: int,
    parted: float,
    ends: Array,
) -> None:
    nodes = len(points.angle)
    for block in range(len(reach)):
        shared = connect(lanes, field.network, rows, block * LANES)
        for lane in range(LANES):
            run = min(block * LANES + lane, len(rows) - 1)
            for i in range(nodes - 1):
                points.angle[i, lane], points.sep[i, lane] = ends[run, i], field.sep[rows[run], i]
                for k in range(nodes):
                    points.gain[i * nodes + k, lane] = field.gain[rows[run], i, k]
        moving, stirring = load(reach, block) > 0.0, 0
        for _ in range(steps):
            arrived, lost = EVERY_LANE, 0
            for i in range(nodes):
                store(points.probe, i, load(points.angle, i))
                offset = load(points.angle, i) - load(points.sep, i)
                arrived &= abs(offset - TWO_PI * nearest_whole(offset * (1 / TWO_PI))) < load(reach, block)
                lost |= abs(offset) > LOST
                for lane in range(0, LANES if parted < np.inf else 0, 2):
                    lost |= (3 << lane) * (abs(points.angle[i, lane] - points.angle[i, lane + 1]) > parted)
            moving = moving & ~arrived & ~lost
            if not moving:
                break
            for stage in range(stages):
                stirring = _step(field, lanes, points, shared, moving, (stage + 1) / stages)
            for i in range(nodes - 1):
                store(points.angle, i, load(points.probe, i))
            moving = moving & stirring
        for lane in range(min(LANES, len(rows) - block * LANES)):
            for i in range(nodes - 1):
                ends[block * LANES + lane, i] = points.angle[i, lane]


@inner
def _step(field: Field, lanes: LaneNetworks, points: Points, shared: int, moving: int, part: float) -> int:
    """Moves the probe to a `part` of a step from the angles, by the force at the probe. Returns who stirs."""
    nodes, stirring = len(points.angle), 0
    for i in range(nodes):
        set_phasor(lanes, i, load(points.probe, i))
    for i in range(nodes):
        store(points.accelerating_power, i, accelerating_power(lanes, field.network, shared, i))
    for i in range(nodes - 1):
        step = every(0.0)
        for k in range(nodes):
            step += load(points.gain, i * nodes + k) * load(points.accelerating_power, k)
        store(points.probe, i, load(points.angle, i) + where(moving, part * step, 0.0))
        stirring |= abs(step) > SETTLED
    return stirring
