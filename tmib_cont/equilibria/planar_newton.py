"""Newton's method for two free angles.

It turns seeds into distinct equilibria, even nearly degenerate ones.
"""

import math

import numpy as np

from tmib_cont.equilibria.planar import balance
from tmib_cont.numerics.batches import TWO_PI, Array
from tmib_cont.numerics.compilation import compiled, inner

MOST_EQUILIBRIA = 6  # two free angles have at most this many isolated equilibria
RESIDUAL = 4e-15  # a few roundings of each equation's largest term
FINEST_RESIDUAL = 1.2e-16  # one rounding; sought at soft points, whose error is the residual over the slope
SOFT = 1e-3  # below this scaled determinant, more equilibria may hide within the seeds' error
NEAREST_NEIGHBOUR, FURTHEST_NEIGHBOUR = 1e-7, 0.1  # rad: hidden equilibria are looked for at these distances
SAME_PLANAR_POINT = 1e-11  # rad: covers the rounding of the angles themselves
LARGEST_ERROR = 1e-4  # rad: how far apart two Newton runs may stop on one degenerate equilibrium
LONGEST_PLANAR_STEP = 0.2  # rad, so that the root found is one near the seed
PLANAR_ITERATIONS = 100  # at a multiple root the error shrinks only by a constant factor
TINY = 1e-300  # keeps a divisor from being zero

# `radius` bounds the error, and `soft_angle` is the direction in which the force changes least.
FOUND = np.dtype([(name, float) for name in ("x", "y", "radius", "determinant", "soft_angle")])


def polish_seeds(equations: Array, rows: Array, x: Array, y: Array) -> Array:
    """Return the distinct equilibria that the seeds (x, y) of each row lead to, shape (K, 6, 2), padded with
    NaN.

    `rows` must be ascending, and each equation's couplings must add up to 1.
    """
    found = np.full((len(equations), MOST_EQUILIBRIA), np.nan, dtype=FOUND)
    _polish_all(equations, np.searchsorted(rows, np.arange(len(equations) + 1)), x, y, found)
    return np.stack([found["x"], found["y"]], axis=-1)


@compiled
def _polish_all(equations: Array, first_seed: Array, x: Array, y: Array, found: Array) -> None:
    """Run Newton's method from every seed, and again beside each nearly singular root, and fill `found`."""
    for row in range(len(equations)):
        count = 0 * row  # a literal zero would have `_add` compiled twice
        for seed in range(first_seed[row], first_seed[row + 1]):
            count = _add(equations[row], x[seed], y[seed], found[row], count)
        for slot in range(MOST_EQUILIBRIA):
            point, reach = found[row, slot], NEAREST_NEIGHBOUR
            while abs(point.determinant) < SOFT and abs(reach) < FURTHEST_NEIGHBOUR:
                dx, dy = reach * math.cos(point.soft_angle), reach * math.sin(point.soft_angle)
                count = _add(equations[row], point.x + dx, point.y + dy, found[row], count)
                reach *= -1.5


@inner
def _add(equations: Array, x: float, y: float, found: Array, count: int) -> int:
    """Run Newton from (x, y), store the equilibrium if it is new, and return the new count."""
    least, radius, curvature, soft_angle, best_x, best_y = RESIDUAL, np.nan, 0.0, 0.0, x, y
    for iteration in range(PLANAR_ITERATIONS):
        x, y = x - TWO_PI * np.rint(x / TWO_PI), y - TWO_PI * np.rint(y / TWO_PI)
        f1, f2, k11, k12, k21, k22 = balance(equations, x, y)
        determinant, residual = k11 * k22 - k12 * k21, max(abs(f1), abs(f2))
        if residual <= least:
            least, curvature, best_x, best_y = residual, determinant, x, y
            upper, lower = abs(k11) + abs(k12), abs(k21) + abs(k22)
            error = ((residual + FINEST_RESIDUAL) * (upper + lower) + TINY) / abs(determinant)
            radius = min(LARGEST_ERROR, error)
            soft_angle = math.atan2(k11, -k12) if upper > lower else math.atan2(k21, -k22)
            if residual <= FINEST_RESIDUAL or abs(determinant) >= SOFT:
                break
        if iteration % 2 == 0 and abs(determinant) < SOFT:
            # Newton's long steps along a curved valley leave its floor, so every other step returns to it.
            size = k11 * k11 + k12 * k12 + k21 * k21 + k22 * k22 + TINY
            dx, dy = (k11 * f1 + k21 * f2) / size, (k12 * f1 + k22 * f2) / size
        elif determinant == 0:
            break
        else:
            dx, dy = (k22 * f1 - k12 * f2) / determinant, (k11 * f2 - k21 * f1) / determinant
        shrink = min(1.0, LONGEST_PLANAR_STEP / max(abs(dx), abs(dy)))
        x, y = x + shrink * dx, y + shrink * dy
    if math.isnan(radius) or count == MOST_EQUILIBRIA:
        return count
    for slot in range(count):
        known = found[slot]
        apart = 2 * max(abs(math.sin((best_x - known.x) / 2)), abs(math.sin((best_y - known.y) / 2)))
        if apart < 4 * (radius + known.radius) + SAME_PLANAR_POINT:
            return count
    new = found[count]
    new.x, new.y, new.radius, new.determinant, new.soft_angle = best_x, best_y, radius, curvature, soft_angle
    return count + 1
