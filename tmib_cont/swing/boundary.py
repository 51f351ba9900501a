"""Which copy of each saddle lies on the stability boundary, for one or two free angles.

The potential is tilted, so the copies δ + 2πk of a saddle differ in energy. A copy is on the
boundary when one side of its unstable manifold, under the gradient flow, runs down to δ^s.
"""

import math

import numpy as np

from tmib_cont.numerics import TWO_PI, Array, compiled
from tmib_cont.swing.potential import Potential

LONGEST_STEP = 0.08  # rad
MOST_STEPS = 1500  # some twenty turns: a flow still moving by then runs down the tilt for ever


def boundary_copies(potential: Potential, delta: Array, saddle: Array) -> Array:
    """For each side of each `saddle`, the copy that runs down to slot 0; shape (K, S, 2, n), or NaN."""
    if potential.angles == 1:
        above = delta[:, :1] + (delta - delta[:, :1]) % TWO_PI
        return np.where(saddle[..., None, None], np.stack([above, above - TWO_PI], axis=2), np.nan)
    table = potential.coefficients()
    return _descend_all(table / np.abs(table[:, 2:]).max(axis=1, keepdims=True), delta, saddle)


@compiled
def _descend_all(table: Array, delta: Array, saddle: Array) -> Array:
    copies = np.full((len(delta), delta.shape[1], 2, 2), np.nan)
    for row in range(len(delta)):
        points = delta[row]
        for slot in range(len(points)):
            if not saddle[row, slot]:
                continue
            x, y = points[slot]
            _, _, _, _, along_x, along_y = _local_model(table[row], x, y)
            nudge = min(0.01, 0.1 * _nearest(points, x, y, slot)[1])
            for side in range(2):
                reach = nudge if side else -nudge
                end_x, end_y = _descend(table[row], points, x + reach * along_x, y + reach * along_y)
                copies[row, slot, side, 0] = x - TWO_PI * np.rint((end_x - points[0, 0]) / TWO_PI)
                copies[row, slot, side, 1] = y - TWO_PI * np.rint((end_y - points[0, 1]) / TWO_PI)
    return copies


@compiled
def _descend(coefficients: Array, points: Array, x: float, y: float) -> tuple[float, float]:
    """Where the flow from (x, y) meets a copy of points[0], or NaN if it does not.

    Each step is the exact flow of the local quadratic model, so neither a stiff valley nor the
    crawl past a saddle costs extra steps.
    """
    time = 1.0
    for _ in range(MOST_STEPS):
        slot, distance = _nearest(points, x, y, -1)
        f_low, f_high, low, high, along_x, along_y = _local_model(coefficients, x, y)
        if low > 0 and distance < min(
            0.05, 0.1 * _nearest(points, points[slot, 0], points[slot, 1], slot)[1]
        ):
            return (x, y) if slot == 0 else (np.nan, np.nan)
        longest = min(LONGEST_STEP, max(0.5 * distance, 1e-9))
        time = min(4 * time, 1e200)
        for _ in range(400):
            step_low = -f_low * math.expm1(-time * low) / low if low else f_low * time
            step_high = -f_high * math.expm1(-time * high) / high if high else f_high * time
            if step_low**2 + step_high**2 <= longest**2:
                break
            time *= 0.5
        x += step_low * along_x - step_high * along_y
        y += step_low * along_y + step_high * along_x
    return np.nan, np.nan


@compiled
def _local_model(coefficients: Array, x: float, y: float) -> tuple[float, float, float, float, float, float]:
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
