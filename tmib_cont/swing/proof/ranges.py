"""Narrowing a box by each node's own balance, from the exact range of each term. Best on wide boxes."""

import math

import numpy as np

from tmib_cont.compilation import inner_exactly
from tmib_cont.numerics import Array
from tmib_cont.swing.proof.arithmetic import ANGLE_PAD
from tmib_cont.swing.proof.enclosure import Equations, Model

SHORT = 1 - 1e-9  # keeps a cut short of its computed length, which is good to a few roundings


@inner_exactly
def wave_range(model: Model, i: int, k: int, even: float, odd: float, peak: float) -> tuple[float, float]:
    """The range of even cos t + odd sin t, whose amplitude is `peak`, over a pair's t."""
    if model.radius[i] + model.radius[k] >= np.pi:
        return -peak, peak
    middle, swing = even * model.cos_reach[i, k], abs(odd * model.sin_reach[i, k])
    edge = peak * model.cos_reach[i, k]
    return (-peak if -even >= edge else middle - swing), (peak if even >= edge else middle + swing)


@inner_exactly
def narrow_by_ranges(equations: Equations, model: Model, box: Array) -> bool:
    """False if the box holds no root. Each r_i must equal share_i λ, and λ = Σ r."""
    nodes, share = len(model.centre), equations.share
    least, most = model.nodal[0], model.nodal[1]
    floor, ceiling = -np.inf, np.inf  # of λ
    total_low, total_high = 0.0, 0.0
    for i in range(nodes):
        low, high = equations.power[i] - equations.slack[i], equations.power[i] + equations.slack[i]
        sum_low, sum_high = low, high
        for k in range(nodes):
            below, above = wave_range(
                model, i, k, model.real[i, k], model.imaginary[i, k], equations.amplitude[i, k]
            )
            low, high = low - above, high - below
        for k in range(i):
            even, odd = model.real[i, k] + model.real[k, i], model.imaginary[i, k] - model.imaginary[k, i]
            below, above = wave_range(model, i, k, even, odd, math.sqrt(even * even + odd * odd))
            sum_low, sum_high = sum_low - above, sum_high - below
        least[i], most[i] = low, high
        total_low, total_high = total_low + sum_low, total_high + sum_high
        if share[i] > 0:
            floor, ceiling = max(floor, low / share[i]), min(ceiling, high / share[i])
    floor, ceiling = max(floor, total_low), min(ceiling, total_high)
    if floor > ceiling:
        return False
    for i in range(nodes):
        # How far the terms of node i may lie below their greatest values, and above their least.
        fall = max(share[i] * floor, share[i] * ceiling) - least[i]
        rise = most[i] - min(share[i] * floor, share[i] * ceiling)
        if fall < 0 or rise < 0:
            return False
        for k in range(nodes):
            even, odd = model.real[i, k], -model.imaginary[i, k]
            below, above = wave_range(model, i, k, even, odd, equations.amplitude[i, k])
            if above - below > fall:
                _trim(model, box, i, k, even, odd, above - fall, -below, equations.slack[i])
            if above - below > rise:
                _trim(model, box, i, k, -even, -odd, -below - rise, above, equations.slack[i])
    return True


@inner_exactly
def _trim(
    model: Model, box: Array, i: int, k: int, even: float, odd: float, need: float, bend: float, slack: float
) -> None:
    """Cut off the ends of a pair's t where even cos t + odd sin t < `need`.

    `bend` bounds the wave's second derivative, so a parabola from each end lies above the wave.
    """
    sin, cos, bend = model.sin_reach[i, k], model.cos_reach[i, k], max(bend, 0.0) + slack
    for _ in range(2):
        gap = need - (even * cos - odd * sin) - slack
        if gap > 0:
            slope = even * sin + odd * cos + slack
            root = math.sqrt(slope * slope + 2 * bend * gap)
            cut = SHORT * (2 * gap / (slope + root) if slope > 0 else (root - slope) / bend)
            inward = cut - model.radius[i] - model.radius[k] - ANGLE_PAD
            box[0, i] = max(box[0, i], model.centre[i] + (inward - model.radius[k]))
            box[1, k] = min(box[1, k], model.centre[k] - (inward - model.radius[i]))
        i, k, odd = k, i, -odd
