"""Narrowing a box by each node's own balance, from the exact range of each term. Best on wide boxes."""

import math

import numpy as np

from tmib_cont.equilibria.proof.arithmetic import ANGLE_PAD
from tmib_cont.equilibria.proof.enclosure import Record
from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import inner_exactly

SHORT = 1 - 1e-9  # keeps a cut short of its computed length, which is good to a few roundings


@inner_exactly
def narrow_by_ranges(nodes: Array, pairs: Array, box: Array) -> bool:
    """Narrow the box in place, and return False if it holds no root.

    At a root, each r_i equals its slack weight times λ, where λ = Σ r.
    """
    count = len(nodes)
    floor, ceiling = -np.inf, np.inf  # of λ
    total_low, total_high = 0.0, 0.0
    for i in range(count):
        node = nodes[i]
        low, high = node.power - node.slack, node.power + node.slack
        sum_low, sum_high = low, high
        for k in range(count):
            pair, back = pairs[i, k], pairs[k, i]
            below, above = _wave_range(pair, pair.real, pair.imaginary, pair.amplitude)
            low, high = low - above, high - below
            if k < i:
                even, odd = pair.real + back.real, pair.imaginary - back.imaginary
                below, above = _wave_range(pair, even, odd, math.sqrt(even * even + odd * odd))
                sum_low, sum_high = sum_low - above, sum_high - below
        node.least, node.most = low, high
        total_low, total_high = total_low + sum_low, total_high + sum_high
        if node.slack_weights > 0:
            floor, ceiling = max(floor, low / node.slack_weights), min(ceiling, high / node.slack_weights)
    floor, ceiling = max(floor, total_low), min(ceiling, total_high)
    if floor > ceiling:
        return False
    for i in range(count):
        node = nodes[i]
        # How far the node's terms may lie below their greatest values, and above their least.
        fall = max(node.slack_weights * floor, node.slack_weights * ceiling) - node.least
        rise = node.most - min(node.slack_weights * floor, node.slack_weights * ceiling)
        if fall < 0 or rise < 0:
            return False
        for k in range(count):
            other, pair = nodes[k], pairs[i, k]
            even, odd = pair.real, -pair.imaginary
            below, above = _wave_range(pair, even, odd, pair.amplitude)
            for room in (fall, rise):
                if above - below > room:
                    up = _cut(pair, even, odd, above - room, -below, node.slack)
                    down = _cut(pair, even, -odd, above - room, -below, node.slack)
                    box[0, i] = max(box[0, i], node.centre + (up - other.radius))
                    box[1, k] = min(box[1, k], other.centre - (up - node.radius))
                    box[1, i] = min(box[1, i], node.centre - (down - other.radius))
                    box[0, k] = max(box[0, k], other.centre + (down - node.radius))
                even, odd, below, above = -even, -odd, -above, -below
    return True


@inner_exactly
def _wave_range(pair: Record, even: float, odd: float, peak: float) -> tuple[float, float]:
    """Return the range of even cos t + odd sin t, whose amplitude is `peak`, over a pair's t."""
    if pair.reach >= np.pi:
        return -peak, peak
    middle, swing, edge = even * pair.cos_reach, abs(odd * pair.sin_reach), peak * pair.cos_reach
    return (-peak if -even >= edge else middle - swing), (peak if even >= edge else middle + swing)


@inner_exactly
def _cut(pair: Record, even: float, odd: float, need: float, bend: float, slack: float) -> float:
    """Return a t below which, down to −h, even cos t + odd sin t < `need`.

    `bend` bounds the wave's second derivative, so a parabola from −h lies above the wave.
    """
    gap = need - (even * pair.cos_reach - odd * pair.sin_reach) - slack
    if not gap > 0:
        return -np.inf
    slope, bend = even * pair.sin_reach + odd * pair.cos_reach + slack, max(bend, 0.0) + slack
    root = math.sqrt(slope * slope + 2 * bend * gap)
    length = 2 * gap / (slope + root) if slope > 0 else (root - slope) / bend
    return SHORT * length - pair.reach - ANGLE_PAD
