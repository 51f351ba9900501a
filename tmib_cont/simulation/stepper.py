"""Advancing runs through one stage, and reading their angles, for any simulator."""

import numpy as np

from tmib_cont.common.errors import ComputationError
from tmib_cont.network.reduction import coi_weights_of
from tmib_cont.numerics.batches import TWO_PI, Array
from tmib_cont.numerics.lanes import LANES, lane_arrays
from tmib_cont.simulation.critical_machines import critical_group
from tmib_cont.simulation.lane_runs import BLOWN_UP, NO_SOLUTION, NODE_ROWS, SLIPPED, Runs, Watch
from tmib_cont.simulation.simulator import Purpose, Simulator

NOT_WANTED = np.zeros(0)
# rad. Two rotors this far apart are almost in antiphase, and the voltage between them almost vanishes. A
# plant there has no angle to follow, so a network that then has no solution is a symptom of the slip.
OUT_OF_STEP = np.radians(150)


class Stepper:
    """A simulator's kernel, set up for one purpose.

    A `sep` of shape (K, N) lets runs end with the first swing.
    """

    def __init__(self, simulator: Simulator, purpose: Purpose, sep: Array | None = None):
        self.simulator, self.layout, self.h = simulator, simulator.layout, simulator.step(purpose)
        self.integrator, self.islands = (
            simulator.integrator(purpose),
            [list(each) for each in simulator.islands],
        )
        self.weights = [coi_weights_of(simulator.inertia[:, nodes]) for nodes in self.islands]
        judged = [node for nodes in self.islands for node in nodes]
        weights = np.ascontiguousarray(np.hstack(self.weights))
        sep_angle = np.nan * weights if sep is None else self.centred(slice(None), sep[:, None])[:, 0, judged]
        self.watch = Watch(
            self.layout.angles[judged],
            self.layout.speeds[judged],
            np.cumsum([0, *map(len, self.islands)]),
            self.layout.speed_unit,
            weights,
            np.ascontiguousarray(sep_angle),
            lane_arrays(NODE_ROWS * len(judged)),
            lane_arrays(3),
            *(np.zeros(size, dtype=np.int64) for size in (len(judged), *[len(self.islands)] * 2, LANES)),
        )

    def advance(
        self,
        stage: int,
        rows: Array,
        states: Array,
        h: Array,
        steps: Array,
        widest: float = TWO_PI,
        ends_with_first_swing: Array | None = None,
        measures_swing: bool = False,
    ) -> Runs:
        """Advance runs from `states` by so many `steps` of length `h`, and return their ends.

        A run stops sooner if it slips, or if anything else that is watched ends it.
        """
        count = len(rows)
        runs = Runs(
            np.ascontiguousarray(rows, dtype=np.int64),
            np.array(states, dtype=float, order="C"),
            np.ascontiguousarray(h, dtype=float),
            np.ascontiguousarray(steps, dtype=float),
            np.zeros(count, dtype=bool) if ends_with_first_swing is None else ends_with_first_swing,
            float(widest),
            np.empty(count, dtype=np.int64),
            np.empty(count),
            np.zeros(count) if measures_swing else NOT_WANTED,
        )
        self.integrator.integrate(stage, runs, self.watch)
        # A NaN compares as less than nothing, and so would pass for a run that holds.
        if count and (runs.ending.max() == BLOWN_UP or not np.isfinite(runs.state.sum())):
            raise ComputationError(
                f"The simulation blows up, even at steps far below {runs.h.min():.2g} s. Look for a control "
                "that is unstable, or for a very short time constant that could be set to 0."
            )
        if (unsolved := runs.ending == NO_SOLUTION).any():
            runs.ending[unsolved & (self.spread(runs.state) > OUT_OF_STEP)] = SLIPPED
        return runs

    def spread(self, states: Array) -> Array:
        """Return the widest angle between two nodes of one island, shape (R,)."""
        angles = self.angles(states)
        return np.max([np.ptp(angles[:, nodes], axis=1) for nodes in self.islands], axis=0)

    def angles(self, states: Array) -> Array:
        """Return every node's angle in rad, shape (R, N)."""
        return _with_zero(states)[:, self.layout.angles]

    def speeds(self, states: Array) -> Array:
        """Return every node's speed in rad/s, shape (R, N)."""
        return self.layout.speed_unit * _with_zero(states)[:, self.layout.speeds]

    def motion(self, rows: Array | slice, states: Array) -> Array:
        """Return the nodes' angles in rad and speeds in rad/s, each `centred`, shape (R, 2, N)."""
        both = _with_zero(states).take([self.layout.angles, self.layout.speeds], axis=1)
        both[:, 1] *= self.layout.speed_unit
        return self.centred(rows, both)

    def centred(self, rows: Array | slice, values: Array) -> Array:
        """Return values of shape (R, M, N), measured from the COI of each node's island.

        A lost machine's are measured from the main island's COI.
        """
        # Each centre takes only its own island's nodes, because a lost machine's value may be NaN.
        centres = [
            values.take(nodes, axis=2) @ weights[rows, :, None]
            for nodes, weights in zip(self.islands, self.weights, strict=True)
        ]
        result = values - centres[0]
        for nodes, centre in zip(self.islands[1:], centres[1:], strict=True):
            result[..., nodes] = values[..., nodes] - centre
        return result

    def leaving(self, rows: Array, angles: Array) -> Array:
        """Return a mask of the nodes that leave the rest, from the `angles` at a slip, shape (R, N)."""
        marks = np.zeros(angles.shape, dtype=bool)
        widest = np.argmax([np.ptp(angles[:, nodes], axis=1) for nodes in self.islands], axis=0)
        for number, (nodes, weights) in enumerate(zip(self.islands, self.weights, strict=True)):
            marks[:, nodes] = critical_group(weights[rows], angles[:, nodes]) & (widest == number)[:, None]
        return marks


def _with_zero(states: Array) -> Array:
    return np.concatenate([states, np.zeros((len(states), 1))], axis=1)
