"""Newton's method, and a ball round its answer that provably holds exactly one root.

With C near the inverse Jacobian at x, the map z − C f(z) has a slope of at most α + L ρ within ρ of x,
in the largest-entry norm. If α ≤ 1/4 it contracts up to ρ = 1/(2L), so that ball holds one root at most.
If also η = |C f(x)| ≤ ρ/10, it maps the ball of radius 2η into itself, so there is a root in that.
"""

import math

import numpy as np

from tmib_cont.equilibria.proof.arithmetic import solve
from tmib_cont.equilibria.proof.enclosure import combine, linearise, pair_term
from tmib_cont.numerics.batches import TWO_PI, Array
from tmib_cont.numerics.compilation import compiled_exactly, inner_exactly

# A root is stored as a row of its angles, followed by two entries at these indices.
ERROR = -2  # how far the true root may be
REACH = -1  # no other root is this near; 0 if that could not be proved
LONGEST_POLISH_STEP = 0.5
NO_CHANGE = 1e-15  # a step that no longer changes an angle
BLUR = 1e-2  # the most that an unproved root's error is taken to be, where the Jacobian gives no clue


@inner_exactly
def polish(nodes: Array, pairs: Array, table: Array, steps: int) -> bool:
    """Run Newton's method on the nodes' centres, and return whether the force ends within rounding of zero.

    If it does, the rows of the inverse Jacobian are left in the table's columns.
    """
    angles, previous = len(table), np.inf
    for k in range(angles):
        nodes[k].radius = 0.0
    for left in range(steps, -1, -1):
        linearise(nodes, pairs)
        balanced = True
        for i in range(angles):
            balanced &= abs(nodes[i].force) <= nodes[i].slack
            for k in range(angles):
                table[i, k], table[i, angles + k] = pairs[k, i].jacobian, 1.0 if i == k else 0.0
        solve(table)
        length = 0.0
        for j in range(angles):
            step = 0.0
            for i in range(angles):
                step += table[i, angles + j] * nodes[i].force
            table[j, 0], length = step, length + abs(step)
        if balanced and not (left and NO_CHANGE < length < 0.9 * previous):
            return True
        if not length < np.inf:
            break
        previous = length
        for j in range(angles):
            angle = nodes[j].centre - table[j, 0] * min(1.0, LONGEST_POLISH_STEP / length)
            nodes[j].centre = angle - TWO_PI * np.rint(angle / TWO_PI) if abs(angle) > 6 else angle
    return False


@inner_exactly
def certify(nodes: Array, pairs: Array, table: Array, root: Array) -> None:
    """Write the polished centre into `root`, with a bound on its error and the radius within which it is
    unique.
    """
    angles = len(table)
    step, lipschitz, regular = 0.0, 0.0, True
    for j in range(angles):
        root[j] = nodes[j].centre
        scale, value, slack = combine(nodes, pairs, table, angles + j)
        defect, curvature = 4 * scale * slack, 8 * slack
        for k in range(angles):
            defect += abs(scale * nodes[k].slope - (1.0 if j == k else 0.0))
            for i in range(k + 1, angles + 1):
                even, odd, _ = pair_term(nodes, pairs, i, k)
                curvature += math.sqrt(even * even + odd * odd) * (4.0 if i < angles else 1.0)
        regular &= defect < 0.24
        step, lipschitz = max(step, scale * (abs(value) + slack)), max(lipschitz, scale * curvature)
    reach = 0.49 / lipschitz
    proved = regular and 10.1 * step < reach
    root[ERROR], root[REACH] = (
        (2 * step, reach) if proved else (min(2 * step, BLUR) if regular else BLUR, 0.0)
    )


@compiled_exactly
def distinct(roots: Array, keep: Array) -> None:
    """Marks in `keep` the first of each set of rows that are one root on the torus.

    The rows must come by falling reach. Each error is under a fifth of its reach, so a point within
    half the larger reach has the same root, and a point beyond it has another: no doubt is left.
    """
    for row in range(len(roots)):
        keep[row] = True
        for other in range(row):
            if keep[other] and _same(roots[row], roots[other]):
                keep[row] = False
                break


@inner_exactly
def _same(root: Array, earlier: Array) -> bool:
    """Return whether two rows describe the same root on the torus."""
    near = 0.5 * earlier[REACH] if earlier[REACH] > 0 else max(root[ERROR], earlier[ERROR])
    for k in range(len(root) - 2):
        apart = root[k] - earlier[k]
        if abs(apart - TWO_PI * np.rint(apart / TWO_PI)) > near:
            return False
    return True
