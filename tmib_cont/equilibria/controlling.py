"""The controlling UEP: the saddle on whose stable manifold the fault-on path leaves the stable region.

The exit is bracketed by a point that the flow takes to δ^s and one that it does not. Both run along the
boundary towards the saddle, and drift apart. Whenever they have parted, the gap between them is bisected
again, until they part right at a saddle. This is the BCU method (boundary of stability region based
controlling UEP), with the exit point found by the flow itself, and not by a peak of the energy.
"""

from collections.abc import Callable

import numpy as np

from tmib_cont.equilibria.boundary import OF_THE_WAY, boundary_copies
from tmib_cont.equilibria.flow import ARRIVED, Flow, flow_of
from tmib_cont.equilibria.potential import Potential
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics.batches import Array, take
from tmib_cont.simulation.classical.fault_on import fault_on_path
from tmib_cont.simulation.classical.simulator import scan_step
from tmib_cont.simulation.classical.stepping import step_size
from tmib_cont.simulation.first_crossing import Bracket, bisect, scan

# Says whether the angles given for some rows lie outside the stable region.
Outside = Callable[[Array, Array], Array]

SCAN = 2.0  # times the step of the scan for τ: the angles then move by about a tenth of a radian
EXIT_SCAN_GROWTH = 0.02  # a step is at least this part of the time scanned so far, which shortens a long scan
PATH_STEP = 0.25  # of the simulator's time step: the fault-on path is then accurate to 1e-7 rad
# Each bisection cuts a bracket to this part; the pair then follows the boundary for 12 e-folds.
NARROWED = 2.0**-18
# The chord of a pair leaves its curved arc by about the square of this. Beside a type-2 point that error
# decides which way the pair goes, so a wider pair makes the answer flicker.
PARTED = 1e-4  # rad
AT_SADDLE = 0.05  # rad: a pair that parts this near a saddle has reached it
LEAP = 0.02  # rad along the boundary; well under AT_SADDLE, so that no saddle is passed unseen
STEADY = 0.9  # a drift that keeps this much of its last length, along its last direction, will go on
BISECTIONS = 48  # a pair that has met no saddle by then follows a cycle, or a ridge that runs on for ever


def controlling_uep(
    system: ReducedSystem, potential: Potential, sep: Array, reach: Array, refinement: int = 1
) -> Array:
    """Return the controlling UEP of each system, shape (K, n), or NaN where none is found.

    `reach`, shape (K,), is the distance from δ^s to the nearest known saddle. A `refinement` makes all steps
    so many times shorter.
    """
    flow, reach = flow_of(potential, sep, refinement), np.fmin(ARRIVED, OF_THE_WAY * reach)

    def outside(rows: Array, delta: Array) -> Array:
        return ~(flow.turns_away(rows, delta, reach[rows]) == 0).all(axis=1)

    found = np.full(sep.shape, np.nan)
    rows, pair = _exit(system, outside, refinement)
    drift = np.zeros((len(rows), sep.shape[1]))
    for _ in range(BISECTIONS):
        if not rows.size:
            break
        start, pair = pair[:, 0], _until_parted(flow, rows, pair, reach[rows])
        part, middle = take(potential, rows), pair.mean(axis=1)
        saddle = part.polish(middle)
        near = np.abs(saddle - middle).max(axis=1) < AT_SADDLE
        # Beside a fold, a pair on the far side of the saddle's partner is near it too, but is leaving.
        near &= ((part.curvatures(np.stack([saddle, middle], axis=1)) < 0).sum(axis=2) == 1).all(axis=1)
        near[near] = ~take(part, near).is_beyond_surface(saddle[near, None])[:, 0]
        copies = boundary_copies(potential, flow, rows[near], saddle[near])
        near[near] = (copies == saddle[near, None]).all(axis=2).any(axis=1)
        found[rows[near]] = saddle[near]
        rows, pair = rows[~near], _narrowed(rows[~near], pair[~near], outside)
        last_drift, drift = drift[~near], pair[:, 0] - start[~near]
        pair = _leapt(rows, pair, drift, last_drift, LEAP / refinement, outside)
    return found


def _exit(system: ReducedSystem, outside: Outside, refinement: int) -> tuple[Array, Array]:
    """Return the rows whose fault-on path leaves the stable region, and its angles just before and just
    after.

    The angles have shape (rows, 2, n).
    """
    path, step = fault_on_path(system, PATH_STEP * step_size(system) / refinement), SCAN * scan_step(system)

    def angles(rows: Array, times: Array) -> Array:
        return path.at(rows, times).free_angles

    def has_left(rows: Array, times: Array) -> Array:
        return outside(rows, angles(rows, times))

    inside = ~outside(np.arange(len(step)), system.delta_pre[:, :-1])
    start = Bracket(np.zeros(len(step)), np.where(inside, 0.0, np.inf))
    first = bisect(has_left, scan(path, has_left, step, EXIT_SCAN_GROWTH, within=start), NARROWED * step)
    rows = np.flatnonzero(np.isfinite(first.after))
    return rows, np.stack([angles(rows, first.before[rows]), angles(rows, first.after[rows])], axis=1)


def _until_parted(flow: Flow, rows: Array, pair: Array, reach: Array) -> Array:
    """Return each pair of points, carried along the flow until the two are `PARTED` apart."""
    return flow.ends(rows.repeat(2), pair.reshape(-1, pair.shape[2]), reach.repeat(2), PARTED).reshape(
        pair.shape
    )


def _leapt(rows: Array, pair: Array, drift: Array, last_drift: Array, leap: float, outside: Outside) -> Array:
    """Return the pairs, with those that crawl steadily moved ahead by `leap` and bracketed again.

    Pairs crawl beside a fold.
    """
    length, last_square = np.linalg.norm(drift, axis=1), (last_drift**2).sum(axis=1)
    kept = (drift * last_drift).sum(axis=1)
    steady = (kept > STEADY * last_square) & (kept > STEADY * length * np.sqrt(last_square))
    if not (crawling := np.flatnonzero(steady & (length < leap))).size:
        return pair
    across = np.diff(pair[crawling], axis=1)
    across *= leap / np.linalg.norm(across, axis=2, keepdims=True)
    ahead = (pair[crawling, 0] + leap * drift[crawling] / length[crawling, None])[:, None] + across * [
        [-1],
        [1],
    ]
    sides = outside(rows[crawling].repeat(2), ahead.reshape(-1, pair.shape[2])).reshape(-1, 2)
    landed, pair = (sides == [False, True]).all(axis=1), pair.copy()
    pair[crawling[landed]] = _narrowed(rows[crawling[landed]], ahead[landed], outside)
    return pair


def _narrowed(rows: Array, pair: Array, outside: Outside) -> Array:
    """Return each pair, bisected until its two points lie close on either side of the stability boundary."""

    def between(runs: Array, part: Array) -> Array:
        return pair[runs, 0] + part[:, None] * (pair[runs, 1] - pair[runs, 0])

    whole, each = Bracket(np.zeros(len(rows)), np.ones(len(rows))), np.arange(len(rows))
    edge = bisect(lambda runs, part: outside(rows[runs], between(runs, part)), whole, NARROWED)
    return np.stack([between(each, edge.before), between(each, edge.after)], axis=1)
