"""The search itself: take a box from a stack, narrow it, and drop it, settle it or split it."""

from tmib_cont.equilibria.proof.arithmetic import ANGLE_PAD, ROUNDOFF, solve
from tmib_cont.equilibria.proof.certificate import REACH, certify, polish
from tmib_cont.equilibria.proof.combinations import narrow_by_sums, pose_gains
from tmib_cont.equilibria.proof.enclosure import UNDERFLOW, linearise, pair_term
from tmib_cont.equilibria.proof.ranges import narrow_by_ranges
from tmib_cont.numerics.batches import TWO_PI, Array
from tmib_cont.numerics.compilation import compiled_exactly, inner_exactly

WORTH_REPEATING = 0.5  # a box narrowed to this share of its volume is narrowed again, not split
SLIMMEST = 1 / 16  # of the widest side: a narrower one is never split
NEAR_ROOT = 1e-5  # the width from which a box is tested for lying in a root's ball
FINEST = 4e-8  # about the square root of rounding: no ball as small as this can be proved
PATIENCE = 16  # once so many boxes are given up, the finest width has grown 16-fold
FEW_STEPS, MANY_STEPS = 4, 100  # of Newton's method: enough at a simple root, and at a multiple one


@compiled_exactly
def explore(
    nodes: Array, pairs: Array, table: Array, stack: Array, top: int, roots: Array, budget: int, given_up: int
) -> tuple[int, int, int, int, float]:
    """Work on `stack[:top]` until it is empty, `budget` boxes are done, or an array is full.

    Returns (the new top, rows of `roots` filled, boxes done, boxes given up, their share of the torus).
    No box at a singular root can be settled. The width at which one is given up grows with their
    number, so that even a continuum ends after about a thousand, and the rest is still searched.
    """
    angles = len(nodes) - 1
    found, done, lost, lost_share = 0, 0, 0, 0.0
    while 0 < top < len(stack) and done < budget and found < len(roots):
        box = stack[top - 1]
        done += 1
        _centre_on(nodes, box)
        linearise(nodes, pairs)
        possible = narrow_by_ranges(nodes, pairs, box)
        if possible:
            pose_gains(nodes, pairs, table)
            solve(table)
            possible = narrow_by_sums(nodes, pairs, table, box)
        if not possible:
            top -= 1
            continue
        widest, kept, share = 0.0, 1.0, 1.0
        for k in range(angles):
            width = max(box[1, k] - box[0, k], 0.0)
            widest, share = max(widest, width), share * width / TWO_PI
            kept *= (width + FINEST) / (2 * nodes[k].radius + FINEST)
        side = _side_to_split(nodes, pairs, box, widest)
        growth = 1 + (given_up + lost) / PATIENCE
        growth *= growth  # not `** 2`, which Numba compiles once, with the first caller's fast-math flags
        hopeless = widest < FINEST * growth * growth
        if hopeless or widest < NEAR_ROOT:
            _centre_on(nodes, box)
            polished = polish(nodes, pairs, table, MANY_STEPS if hopeless else FEW_STEPS)
            if polished:
                certify(nodes, pairs, table, roots[found])
            settled = polished and _inside(box, roots[found])
            if settled or hopeless:
                top, found = top - 1, found + polished
                if not settled:
                    lost, lost_share = lost + 1, lost_share + share
                continue
        if kept > WORTH_REPEATING:
            for k in range(angles + 1):
                stack[top, 0, k], stack[top, 1, k] = box[0, k], box[1, k]
            box[0, side] = stack[top, 1, side] = 0.5 * (box[0, side] + box[1, side])
            top += 1
    return top, found, done, lost, lost_share


@inner_exactly
def _centre_on(nodes: Array, box: Array) -> None:
    """Set each node's centre and radius so that they enclose the box."""
    for k in range(len(nodes) - 1):
        nodes[k].centre = centre = 0.5 * (box[0, k] + box[1, k])
        nodes[k].radius = max(box[1, k] - centre, centre - box[0, k]) * (1 + 4 * ROUNDOFF)


@inner_exactly
def _side_to_split(nodes: Array, pairs: Array, box: Array, widest: float) -> int:
    """Return the angle along which to split the box.

    It is the one that adds most to the linear model's error, in the sum of equations that came nearest to
    excluding the box.
    """
    angles = len(nodes) - 1
    side, worst = -1, 0.0
    for i in range(angles):
        width, blame = max(box[1, i] - box[0, i], 0.0), 0.0
        for k in range(angles + 1):
            blame += pair_term(nodes, pairs, i, k)[2] * width / (pairs[i, k].reach + UNDERFLOW)
        if width >= SLIMMEST * widest and (side < 0 or blame > worst):
            side, worst = i, blame
    return side


@inner_exactly
def _inside(box: Array, root: Array) -> bool:
    """Return whether the box lies within the ball in which `root` is proved to be the only root."""
    inside = True
    for k in range(len(root) - 2):
        inside &= max(abs(box[0, k] - root[k]), abs(box[1, k] - root[k])) + ANGLE_PAD < root[REACH]
    return inside
