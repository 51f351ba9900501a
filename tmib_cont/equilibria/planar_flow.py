"""The flow δ′ = f(δ) from the saddles of two free angles, whose equilibria are all known.

Each step is the exact flow of the local linear model, so neither a stiff valley nor the crawl past a
saddle costs extra steps. Only the stable manifold of a saddle parts flows with different ends. So a flow
is first followed in long steps, and again in short ones if it passed near another unstable point.
"""

import math

import numpy as np

from tmib_cont.equilibria.planar import amplitudes, balance, harmonics, scaled
from tmib_cont.equilibria.potential import Potential
from tmib_cont.numerics.batches import TWO_PI, Array
from tmib_cont.numerics.compilation import compiled, inner

LONG_STEP, SHORT_STEP = 0.4, 0.04  # rad, along each eigenvector of the stiffness
NEAR_MISS = 0.5  # rad: a flow that passes this near an unstable point is followed again in short steps
LONGEST_PATH = 120.0  # rad, some twenty turns: a flow still moving by then runs down the tilt for ever
ARRIVED = 0.05  # rad from a stable point, or a tenth of the way from it to the next equilibrium
LEAST_FLOW_STEP = 1e-9  # rad: with this step a flow leaves even a saddle that it has run straight into
DISTINCT_AXES = 0.2  # eigenvectors make a poor basis if the sine of the angle between them is less


def flow_ends(potential: Potential, delta: Array, n_unstable: Array, rows: Array, slots: Array) -> Array:
    """Return where the flow from each side of some UEPs comes near the stable point, or near that point whole
    turns away.

    The stable point is each system's first equilibrium.

    `rows` and `slots` select the saddles from `delta`. The result has shape (saddles, 2, 2), with NaN for a
    side that ends elsewhere.
    """
    y, p, slack_weights = potential.closed_form
    projection = np.eye(3) - slack_weights[:, :, None]
    free_last = potential.coi_weights[:, 2:, None] < 1
    # Without an infinite bus the last machine moves too, and the free angles are measured from it.
    equations = harmonics(y, p, projection[:, :2] - free_last * projection[:, 2:])
    equations = scaled(equations, amplitudes(equations).max(axis=(1, 2))[:, None])
    bend = np.linalg.norm(amplitudes(equations), axis=1) @ [1.0, 1.0, 2.0]  # bounds the stiffness's slope
    ends = np.empty((len(rows), 2, 2))
    points, types = np.ascontiguousarray(delta), np.ascontiguousarray(n_unstable, dtype=np.int64)
    _descend_all(equations, bend, points, types, rows.copy(), slots.copy(), ends)
    return ends


@compiled
def _descend_all(
    equations: Array, bend: Array, delta: Array, n_unstable: Array, rows: Array, slots: Array, ends: Array
) -> None:
    """This is the kernel of `flow_ends`, which writes its results into `ends`."""
    for k in range(len(rows)):
        row = rows[k]
        for side in range(2):
            for longest in (LONG_STEP, SHORT_STEP):
                ends[k, side, 0], ends[k, side, 1], miss = _descend(
                    equations[row], bend[row], delta[row], n_unstable[row], slots[k], 2.0 * side - 1, longest
                )
                if miss > NEAR_MISS:
                    break


@inner
def _descend(
    equations: Array, bend: float, points: Array, n_unstable: Array, origin: int, side: float, longest: float
) -> tuple[float, float, float]:
    """Return where the flow from one side of a saddle ends, and how near it came to an unstable point on the
    way.
    """
    x0, y0 = points[origin, 0], points[origin, 1]
    _, _, k11, k12, k21, k22 = balance(equations, x0, y0)
    low = _eigenvalues(k11, k12, k21, k22)[0]
    along_x, along_y = (-k12, k11 - low) if k11 > k22 else (k22 - low, -k21)
    nudge = side * longest * min(0.25, 0.5 * _nearest(points, x0, y0, origin)[1]) / _length(along_x, along_y)
    x, y, miss = x0 + nudge * along_x, y0 + nudge * along_y, np.inf
    for _ in range(int(LONGEST_PATH / longest)):
        slot, distance = _nearest(points, x, y, len(points))
        f1, f2, k11, k12, k21, k22 = balance(equations, x, y)
        if n_unstable[slot] == 0:
            # The flow points inward all over a circle about the stable point through this point.
            trapped = _eigenvalues(k11, (k12 + k21) / 2, (k12 + k21) / 2, k22)[0] > 1.5 * bend * distance
            neighbour = _nearest(points, points[slot, 0], points[slot, 1], slot)[1]
            if trapped or distance < min(ARRIVED, 0.1 * neighbour):
                return (x, y, miss) if slot == 0 else (np.nan, np.nan, miss)
        elif slot != origin or abs(x - x0) + abs(y - y0) > math.pi:
            miss = min(miss, distance)
            if miss <= NEAR_MISS and longest == LONG_STEP:
                return np.nan, np.nan, miss
        reach = min(longest, max(distance * (0.7 if longest == LONG_STEP else 0.3), LEAST_FLOW_STEP))
        dx, dy = _linear_flow(f1, f2, k11, k12, k21, k22, reach)
        x, y = x + dx, y + dy
    return np.nan, np.nan, miss


@inner
def _linear_flow(
    f1: float, f2: float, k11: float, k12: float, k21: float, k22: float, reach: float
) -> tuple[float, float]:
    """Return the displacement under ds/dt = f − K s, until it covers `reach` along an eigenvector."""
    low, high = _eigenvalues(k11, k12, k21, k22)
    kf1, kf2 = k11 * f1 + k12 * f2, k21 * f1 + k22 * f2
    if not high - low > DISTINCT_AXES * abs(k12 - k21):
        # Equal or complex eigenvalues have one size, so nothing is stiff, and a Taylor step serves.
        time = reach / (_length(f1, f2) + reach * math.sqrt(k11 * k11 + k12 * k12 + k21 * k21 + k22 * k22))
        return time * (f1 - time / 2 * kf1), time * (f2 - time / 2 * kf2)
    low_1, low_2 = (high * f1 - kf1) / (high - low), (high * f2 - kf2) / (high - low)
    high_1, high_2 = f1 - low_1, f2 - low_2
    on_low, on_high = _length(low_1, low_2), _length(high_1, high_2)
    time = min(_time_to_cover(reach, on_low, low), _time_to_cover(reach, on_high, high))
    by_low, by_high = _covered(time, on_low, low), _covered(time, on_high, high)
    return by_low * low_1 + by_high * high_1, by_low * low_2 + by_high * high_2


@inner
def _eigenvalues(k11: float, k12: float, k21: float, k22: float) -> tuple[float, float]:
    """Return the eigenvalues of a 2 × 2 matrix, ascending and each to full precision; NaN if they are
    complex.
    """
    mean, gap, determinant = (k11 + k22) / 2, (k11 - k22) / 2, k11 * k22 - k12 * k21
    spread = math.sqrt(gap * gap + k12 * k21)
    if mean >= 0:
        return determinant / (mean + spread + 1e-300), mean + spread
    return mean - spread, determinant / (mean - spread)


@inner
def _time_to_cover(reach: float, force: float, curvature: float) -> float:
    """Return the time to cover `reach` under ds/dt = force − curvature · s; infinite if the motion stops
    short.
    """
    if force == 0 or reach * curvature >= force:
        return np.inf
    return -math.log1p(-reach * curvature / force) / curvature if curvature else reach / force


@inner
def _covered(time: float, force: float, curvature: float) -> float:
    """Return the distance covered in `time` under ds/dt = force − curvature · s, divided by the force."""
    if force == 0:
        return 0.0
    return -math.expm1(-time * curvature) / curvature if curvature else time


@inner
def _length(x: float, y: float) -> float:
    """Return the length of the vector (x, y)."""
    return math.sqrt(x * x + y * y)


@inner
def _nearest(points: Array, x: float, y: float, skip: int) -> tuple[int, float]:
    """Return which of the `points`, other than `skip`, is nearest to the angles (x, y), and how far it is.

    Whole turns are ignored.
    """
    best, shortest = 0, np.inf
    for slot in range(len(points)):
        dx, dy = x - points[slot, 0], y - points[slot, 1]
        dx, dy = dx - TWO_PI * np.rint(dx / TWO_PI), dy - TWO_PI * np.rint(dy / TWO_PI)
        if slot != skip and dx * dx + dy * dy < shortest:
            best, shortest = slot, dx * dx + dy * dy
    return best, math.sqrt(shortest)
