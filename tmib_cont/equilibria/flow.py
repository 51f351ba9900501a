"""The flow δ′ = f(δ) for any number of machines. The stable region is the set of points that flow to δ^s.

With no infinite bus every machine moves by its own force, and the free angles are measured from the last.
`planar_flow.py` follows the same flow faster for two free angles.

The steps are Euler's or, where the flow's own path matters, the midpoint rule's. Modes too stiff for the
step are slowed to it, so they stay settled and the slow ones keep their true rates.
"""

from typing import NamedTuple

import numpy as np

from tmib_cont.equilibria.potential import Potential
from tmib_cont.network.solution.lane_force import (
    ForceMatrices,
    LaneNetworks,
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

MOST_FLOW_STEPS = 40_000
STIFFEST_FOLLOWED = 300  # a mode up to this many times stiffer than the softest keeps its true rate
MANY_NODES, STIFFEST_OF_MANY = 30, 30  # a large network has a lower limit, or it would run out of steps
STIFFEST_SPREAD = 1e6  # the largest ratio of stiffnesses; a machine tied more weakly barely moves
ARRIVED = 0.05  # rad: a flow this near δ^s in every angle has arrived
RUNAWAY = 4 * TWO_PI  # rad: a flow this far from δ^s runs down the tilt for ever
RESTING_STEP = 1e-9  # rad: a flow whose step is shorter has come to rest at another equilibrium


class Field(NamedTuple):
    """What the kernel needs to know of each of K systems."""

    network: ForceMatrices
    gain: Array  # (K, n, N): turns the nodes' accelerating powers into a step of the free angles
    sep: Array  # (K, n)


class Points(NamedTuple):
    """The state of the flows in progress, one in each lane."""

    gain: Array  # (n·N, LANES)
    sep: Array  # (N, LANES), of which the last row stays zero
    angle: Array
    probe: Array  # the angles at which the force is evaluated next
    accelerating_power: Array


class Flow:
    """Follows the flow of a batch of systems from many starts side by side."""

    twin_distance = 0.0  # rad: a saddle this near δ^s is taken to bound its region, with no flow to show it

    def __init__(self, potential: Potential, sep: Array, refinement: int = 0):
        """Prepare the flow. With a `refinement`, it takes midpoint steps that are so many times shorter."""
        self.stages, self.steps = 1 + (refinement > 0), MOST_FLOW_STEPS * max(1, refinement)
        slack_weights, moves = self._prepare(potential), _moves(potential) / max(1, refinement)
        self.step_matrix = moves[..., :-1] - moves[..., -1:]  # turns the force into a step of the angles
        self.gain = np.ascontiguousarray(moves @ (np.eye(potential.angles + 1) - slack_weights[:, :, None]))
        self.sep = np.array(sep, order="C")

    def _prepare(self, potential: Potential) -> Array:
        """Set up what the kernel needs of the force, and return the weights that share out an imbalance."""
        self.network, slack_weights = potential.compiled_force()
        nodes = potential.angles + 1
        self.lanes = new_lane_networks(nodes)
        self.points = Points(lane_arrays((nodes - 1) * nodes), *lane_arrays(4, nodes))
        return slack_weights

    def _follow(self, rows: Array, reach: Array, parted: float, ends: Array) -> None:
        """Run the kernel, which overwrites the starts in `ends`."""
        field = Field(self.network, self.gain, self.sep)
        _flow(field, self.lanes, self.points, rows, in_lanes(reach), self.steps, self.stages, parted, ends)

    def ends(self, rows: Array, starts: Array, reach: Array, parted: float = np.inf) -> Array:
        """Return where the flow from each of the `starts`, shape (R, n), stops.

        `rows` gives each start's system.

        A flow stops within `reach` of a copy of δ^s, at rest, or when it runs out of steps. If `parted` is
        given, successive starts form pairs, and a pair also stops once its two points are that far apart.
        """
        ends = np.array(starts, order="C")
        self._follow(rows.copy(), reach, parted, ends)
        return ends

    def turns_away(self, rows: Array, starts: Array, reach: Array) -> Array:
        """Return for each start how many whole turns from the stable point its flow comes to rest.

        Zero means that no machine slips a pole. The result is NaN if the flow does not reach the stable
        point, even turns away.
        """
        offset = self.ends(rows, starts, reach) - self.sep[rows]
        turns = np.rint(offset / TWO_PI)
        return np.where(
            np.abs(offset - TWO_PI * turns).max(axis=1, keepdims=True) <= reach[:, None], turns, np.nan
        )


def flow_of(potential: Potential, sep: Array, refinement: int = 0) -> Flow:
    """Return the flow of any kind of force. The arguments are those of `Flow`."""
    if potential.has_closed_form:
        return Flow(potential, sep, refinement)
    from tmib_cont.equilibria.zip_flow import ZipFlow  # its kernels load only where they are needed

    return ZipFlow(potential, sep, refinement)


def _moves(potential: Potential) -> Array:
    """Return the map from the force on each node to a step of the free angles, shape (K, n, N)."""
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
    """This is the kernel of `Flow.ends`.

    The array `ends` holds the starts, and is overwritten with the ends.
    """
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
                lost |= abs(offset) > RUNAWAY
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
    """Set the probe to the angles plus a `part` of a step, using the force at the probe.

    Returns a mask of the lanes that still move.
    """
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
        stirring |= abs(step) > RESTING_STEP
    return stirring
