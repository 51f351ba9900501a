"""The controlling UEP: the saddle on whose stable manifold the fault-on path leaves the stable region.

The exit is bracketed by a point that the flow takes to δ^s and one that it does not. Both run along the
boundary towards the saddle, and drift apart. Whenever they have parted, the gap between them is bisected
again, until they part right at a saddle. This is the BCU method (boundary of stability region based
controlling UEP), with the exit point found by the flow itself, and not by a peak of the energy.
"""

from collections.abc import Callable

import numpy as np

from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics import Array, take
from tmib_cont.swing.boundary import OF_THE_WAY, boundary_copies
from tmib_cont.swing.fault_on import FaultOnPath, scan_step
from tmib_cont.swing.first_crossing import Bracket, bisect, scan
from tmib_cont.swing.flow import ARRIVED, STEPS, Flow
from tmib_cont.swing.potential import Potential
from tmib_cont.swing.stepping import step_size

Outside = Callable[[Array, Array], Array]  # of some rows, and a set of angles for each

SCAN = 2.0  # of τ's step: the angles move by a tenth of a radian or so
SCAN_GROWTH = 0.02  # of the time already scanned, for a fault that the machines ride through
NARROWED = 2.0**-12  # of a bracket, at each bisection; the pair then follows the boundary for 8 e-folds
PARTED = 0.02  # rad
AT_SADDLE = 0.05  # rad
STEPS_BETWEEN_LOOKS = 8
BISECTIONS = 16  # a pair that has met no saddle by then follows a cycle, or a ridge that runs on for ever


def controlling_uep(system: ReducedSystem, potential: Potential, sep: Array, reach: Array) -> Array:
    """The UEP, shape (K, n), or NaN. `reach` (K,) is how far the nearest known saddle is from δ^s."""
    flow, reach = Flow(potential, sep), np.fmin(ARRIVED, OF_THE_WAY * reach)

    def outside(rows: Array, delta: Array) -> Array:
        return ~(flow.turns_away(rows, delta, reach[rows]) == 0).all(axis=1)

    found = np.full(sep.shape, np.nan)
    rows, pair = _exit(system, outside)
    for _ in range(BISECTIONS):
        if not rows.size:
            break
        pair = _until_parted(flow, rows, pair, reach[rows])
        part, middle = take(potential, rows), pair.mean(axis=1)
        saddle = part.polish(middle)
        near = np.abs(saddle - middle).max(axis=1) < AT_SADDLE
        near &= (part.curvatures(saddle[:, None])[:, 0] < 0).sum(axis=1) == 1
        copies = boundary_copies(potential, flow, rows[near], saddle[near])
        near[near] = (copies == saddle[near, None]).all(axis=2).any(axis=1)
        found[rows[near]] = saddle[near]
        rows, pair = rows[~near], _narrowed(rows[~near], pair[~near], outside)
    return found


def _exit(system: ReducedSystem, outside: Outside) -> tuple[Array, Array]:
    """The rows that leave the stable region, and the angles just before and after, shape (rows, 2, n)."""
    path, step = FaultOnPath(system, step_size(system)), SCAN * scan_step(system)

    def angles(rows: Array, times: Array) -> Array:
        return path.at(rows, times).free_angles

    def has_left(rows: Array, times: Array) -> Array:
        return outside(rows, angles(rows, times))

    inside = ~outside(np.arange(len(step)), system.delta_pre[:, :-1])
    start = Bracket(np.zeros(len(step)), np.where(inside, 0.0, np.inf))
    first = bisect(has_left, scan(path, has_left, step, SCAN_GROWTH, within=start), NARROWED * step)
    rows = np.flatnonzero(np.isfinite(first.after))
    return rows, np.stack([angles(rows, first.before[rows]), angles(rows, first.after[rows])], axis=1)


def _until_parted(flow: Flow, rows: Array, pair: Array, reach: Array) -> Array:
    pair, close = pair.copy(), np.arange(len(rows))
    for _ in range(STEPS // STEPS_BETWEEN_LOOKS):
        starts = pair[close].reshape(-1, pair.shape[2])
        moved = flow.ends(rows[close].repeat(2), starts, reach[close].repeat(2), STEPS_BETWEEN_LOOKS)
        pair[close] = moved.reshape(-1, *pair.shape[1:])
        stirred = (moved != starts).reshape(len(close), -1).any(axis=1)
        close = close[stirred & (np.ptp(pair[close], axis=1).max(axis=1) < np.minimum(PARTED, reach[close]))]
        if not close.size:
            break
    return pair


def _narrowed(rows: Array, pair: Array, outside: Outside) -> Array:
    def between(runs: Array, part: Array) -> Array:
        return pair[runs, 0] + part[:, None] * (pair[runs, 1] - pair[runs, 0])

    whole, each = Bracket(np.zeros(len(rows)), np.ones(len(rows))), np.arange(len(rows))
    edge = bisect(lambda runs, part: outside(rows[runs], between(runs, part)), whole, NARROWED)
    return np.stack([between(each, edge.before), between(each, edge.after)], axis=1)
