"""Which copy of each saddle lies on the stability boundary, for one or two free angles.

The potential is tilted, so the copies δ + 2πk of a saddle differ in energy. A copy is on the
boundary when one side of its unstable manifold, under the gradient flow, runs down to δ^s.

Only the stable manifold of a saddle parts flows with different ends. So a flow is first followed in
long steps, and again in short ones if it passed near another unstable point.
"""

import math

import numpy as np

from tmib_cont.compilation import compiled
from tmib_cont.numerics import TWO_PI, Array
from tmib_cont.swing.potential import Potential

LONG_STEP, SHORT_STEP = 0.4, 0.04  # rad, along each axis of the Hessian
NEAR_MISS = 0.5  # rad
LONGEST_PATH = 120.0  # rad, some twenty turns: a flow still moving by then runs down the tilt for ever


def boundary_copies(potential: Potential, delta: Array, n_unstable: Array, saddle: Array) -> Array:
    """For each side of each `saddle`, the copy that runs down to slot 0; shape (saddles, 2, n), or NaN."""
    rows, slots = saddle.nonzero()
    start, stable = delta[rows, slots, None], delta[rows, :1]
    if potential.angles == 1:
        return stable + (start - stable) % TWO_PI - [[0], [TWO_PI]]
    table = potential.coefficients()
    table /= np.abs(table[:, 2:]).max(axis=1, keepdims=True)
    ends = np.empty((len(rows), 2, 2))
    _descend_all(table, delta, n_unstable, np.column_stack([rows, slots]), ends)
    return start - TWO_PI * np.rint((ends - stable) / TWO_PI)


@compiled
def _descend_all(table: Array, delta: Array, n_unstable: Array, saddles: Array, ends: Array) -> None:
    for k in range(len(saddles)):
        row, slot = saddles[k, 0], saddles[k, 1]
        coefficients = table[row, 0], table[row, 1], table[row, 2], table[row, 3], table[row, 4]
        for side in range(2):
            for longest in (LONG_STEP, SHORT_STEP):
                x, y, miss = _descend(
                    coefficients, delta[row], n_unstable[row], slot, 2.0 * side - 1, longest
                )
                ends[k, side, 0], ends[k, side, 1] = x, y
                if miss > NEAR_MISS:
                    break


@compiled
def _descend(
    coefficients: tuple[float, ...],
    points: Array,
    n_unstable: Array,
    origin: int,
    side: float,
    longest: float,
) -> tuple[float, float, float]:
    """Where the flow from one side of a saddle meets a copy of points[0], or NaN if it does not,
    and how near it came to an unstable point on the way.

    Each step is the exact flow of the local quadratic model, so neither a stiff valley nor the
    crawl past a saddle costs extra steps.
    """
    x0, y0 = points[origin, 0], points[origin, 1]
    _, _, _, _, along_x, along_y = _local_model(coefficients, x0, y0)
    nudge = side * longest * min(0.25, 0.5 * _nearest(points, x0, y0, origin)[1])
    x, y, miss = x0 + nudge * along_x, y0 + nudge * along_y, np.inf
    # A bound on the third derivative of the potential, in any direction.
    bend = max(abs(coefficients[2]), abs(coefficients[3])) + math.sqrt(8) * abs(coefficients[4])
    for _ in range(int(LONGEST_PATH / longest)):
        slot, distance = _nearest(points, x, y, len(points))
        f_low, f_high, low, high, along_x, along_y = _local_model(coefficients, x, y)
        if n_unstable[slot] == 0:
            # The flow points inward all over a circle about the minimum through this point.
            trapped = low > 1.5 * bend * distance
            if trapped or distance < min(
                0.05, 0.1 * _nearest(points, points[slot, 0], points[slot, 1], slot)[1]
            ):
                return (x, y, miss) if slot == 0 else (np.nan, np.nan, miss)
        elif slot != origin or abs(x - x0) + abs(y - y0) > math.pi:
            miss = min(miss, distance)
            if miss <= NEAR_MISS and longest == LONG_STEP:
                return np.nan, np.nan, miss
        reach = min(longest, max(distance * (0.7 if longest == LONG_STEP else 0.3), 1e-9))
        time = min(_time_to_cover(reach, f_low, low), _time_to_cover(reach, f_high, high))
        step_low, step_high = _covered(time, f_low, low), _covered(time, f_high, high)
        x += step_low * along_x - step_high * along_y
        y += step_low * along_y + step_high * along_x
    return np.nan, np.nan, miss


@compiled
def _time_to_cover(reach: float, force: float, curvature: float) -> float:
    """Under ds/dt = force − curvature · s; infinite if the motion stops short."""
    if force == 0 or reach * curvature >= abs(force):
        return np.inf
    return -math.log1p(-reach * curvature / abs(force)) / curvature if curvature else reach / abs(force)


@compiled
def _covered(time: float, force: float, curvature: float) -> float:
    if force == 0:
        return 0.0
    return -force * math.expm1(-time * curvature) / curvature if curvature else force * time


@compiled
def _local_model(
    coefficients: tuple[float, ...], x: float, y: float
) -> tuple[float, float, float, float, float, float]:
    """The force and curvature along the Hessian's low and high axes, and the low axis itself."""
    p1, p2, a, b, c = coefficients
    sin_x, cos_x, sin_y, cos_y = math.sin(x), math.cos(x), math.sin(y), math.cos(y)
    flow, tie = c * (sin_x * cos_y - cos_x * sin_y), c * (cos_x * cos_y + sin_x * sin_y)
    f1, f2 = p1 - a * sin_x - flow, p2 - b * sin_y + flow
    mean, gap = (a * cos_x + b * cos_y) / 2 + tie, (a * cos_x - b * cos_y) / 2
    spread = math.sqrt(gap * gap + tie * tie)
    determinant = a * cos_x * b * cos_y + tie * (a * cos_x + b * cos_y)
    if mean >= 0:
        low, high = determinant / (mean + spread + 1e-300), mean + spread
    else:
        low, high = mean - spread, determinant / (mean - spread)
    along_x, along_y = (tie, gap + spread + 1e-100) if gap >= 0 else (spread - gap, tie)
    length = math.sqrt(along_x * along_x + along_y * along_y)
    along_x, along_y = along_x / length, along_y / length
    return f1 * along_x + f2 * along_y, f2 * along_x - f1 * along_y, low, high, along_x, along_y


@compiled
def _nearest(points: Array, x: float, y: float, skip: int) -> tuple[int, float]:
    """The slot nearest to (x, y) on the torus, other than `skip`, and its distance."""
    best, shortest = 0, np.inf
    for slot in range(len(points)):
        dx, dy = x - points[slot, 0], y - points[slot, 1]
        square = (dx - TWO_PI * np.rint(dx / TWO_PI)) ** 2 + (dy - TWO_PI * np.rint(dy / TWO_PI)) ** 2
        if slot != skip and square < shortest:
            best, shortest = slot, square
    return best, math.sqrt(shortest)
