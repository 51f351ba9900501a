"""What the force can be on a box: a linear model, and a bound on all that the model leaves out.

A box is its lower and upper corners, shape (2, N); the last node's side is [0, 0]. On it, each pair
of nodes is at its central angle plus t, with |t| ≤ h, and r_i = P_i − Σ_k (R_ik cos t − I_ik sin t).
A root has r = λ slack_weights for some λ, which is then Σ r.

The kernels share three arrays: `nodes` (N,) and `pairs` (N, N), of the records below, and a `table`
(N − 1, 2N − 1) for `solve`. Records compile far faster than an array for each field.
"""

import math
from typing import Any

import numpy as np

from tmib_cont.equilibria.proof.arithmetic import ROUNDOFF, sin_cos
from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import inner_exactly

UNDERFLOW = 1e-100  # far above all that underflow can lose, once the largest input is near 1

Record = Any
_NODE_FIELDS = (
    "power",  # P, which takes in the diagonal of Y
    "slack_weights",
    "slack",  # bounds the rounding in any enclosure of f_i
    *("centre", "sin_centre", "cos_centre"),  # of the box
    *("radius", "sin_radius", "cos_radius"),
    "force",  # the linear model is force + jacobian (δ − centre)
    *("least", "most"),  # of r_i on the box
    "covariance",  # of the model's errors in r_i and in Σ r
    *("weight", "slope"),  # of r_i and of δ_i in the latest sum of the equations
)
_PAIR_FIELDS = (
    *("conductance", "susceptance", "amplitude"),
    *("real", "imaginary"),  # R and I
    *("reach", "sin_reach", "cos_reach"),  # h
    "cos_error",  # cos t is within this of 1 − itself
    "sin_error",  # sin t is within this of a line through 0
    "jacobian",
)
NODE, PAIR = (
    np.dtype([(name, float) for name in names], align=True) for names in (_NODE_FIELDS, _PAIR_FIELDS)
)


def equations_of(y: Array, p: Array, slack_weights: Array) -> tuple[Array, Array]:
    """Return the records `nodes` and `pairs` of one system.

    `slack_weights` must sum to 1, to the last digit.
    """
    count = len(p)
    power, mutual = p - y.real.diagonal(), y * ~np.eye(count, dtype=bool)
    shift = -math.frexp(max(np.abs(power).max(), np.abs(mutual).max()))[1]  # this scaling is exact
    power, real, imaginary = (np.ldexp(each, shift) for each in (power, mutual.real, mutual.imag))
    size = np.abs(power) + (np.abs(real) + np.abs(imaginary)).sum(axis=1)
    nodes, pairs = np.zeros(count, NODE), np.zeros((count, count), PAIR)
    nodes["power"], nodes["slack_weights"] = power, slack_weights
    nodes["slack"] = (16 * count + 128) * ROUNDOFF * (size + np.abs(slack_weights) * size.sum()) + UNDERFLOW
    pairs["conductance"], pairs["susceptance"] = real, imaginary
    pairs["amplitude"] = np.sqrt(real**2 + imaginary**2)
    return nodes, pairs


@inner_exactly
def linearise(nodes: Array, pairs: Array) -> None:
    """Compute the force's linear model on the box that the nodes' centres and radii give.

    With zero radii, the model is the force and its Jacobian at the centre.
    """
    count, total = len(nodes), 0.0
    for i in range(count):
        node = nodes[i]
        node.sin_centre, node.cos_centre = sin_cos(node.centre)
        node.sin_radius, node.cos_radius = sin_cos(node.radius)
    for i in range(count):
        node = nodes[i]
        accelerating_power, diagonal = node.power, 0.0
        for k in range(count):
            other, pair = nodes[k], pairs[i, k]
            sin = node.sin_centre * other.cos_centre - node.cos_centre * other.sin_centre
            cos = node.cos_centre * other.cos_centre + node.sin_centre * other.sin_centre
            pair.real = pair.conductance * cos + pair.susceptance * sin
            pair.imaginary = pair.conductance * sin - pair.susceptance * cos
            pair.reach = node.radius + other.radius
            pair.sin_reach = node.sin_radius * other.cos_radius + node.cos_radius * other.sin_radius
            pair.cos_reach = node.cos_radius * other.cos_radius - node.sin_radius * other.sin_radius
            slope, pair.sin_error, pair.cos_error = 0.0, 1.0, 1.0
            if pair.reach < np.pi:
                pair.sin_error = 0.25 * abs(pair.reach - pair.sin_reach)
                pair.cos_error = 0.5 * abs(1 - pair.cos_reach)
                slope = 1 - 3 * pair.sin_error / (pair.reach + UNDERFLOW)
            pair.jacobian = -pair.imaginary * slope
            accelerating_power -= pair.real * (1 - pair.cos_error)
            diagonal -= pair.jacobian
        node.force, pairs[i, i].jacobian = accelerating_power, diagonal
        total += accelerating_power
    for k in range(count):
        nodes[k].force -= nodes[k].slack_weights * total
        column = 0.0
        for i in range(count):
            column += pairs[i, k].jacobian
        for i in range(count):
            pairs[i, k].jacobian -= nodes[i].slack_weights * column


@inner_exactly
def combine(nodes: Array, pairs: Array, table: Array, column: int) -> tuple[float, float, float]:
    """Take c from a column of the table, and divide it by its largest entry.

    Returns (that entry, c · force, a bound on rounding), and sets the weights and slopes of c · f.
    A column that is zero or not finite gives NaN, from which no comparison concludes anything.
    """
    angles = len(table)
    largest, value, slack, common = 0.0, 0.0, 0.0, 0.0
    for i in range(angles):
        largest = max(largest, abs(table[i, column]))
    for i in range(angles):
        node = nodes[i]
        node.weight = table[i, column] / largest
        value += node.weight * node.force
        slack += abs(node.weight) * node.slack
        common += node.weight * node.slack_weights
    for k in range(angles):
        slope = 0.0
        for i in range(angles):
            slope += nodes[i].weight * pairs[i, k].jacobian
        nodes[k].slope = slope
    nodes[angles].weight = 0.0
    for i in range(angles + 1):
        nodes[i].weight -= common
    return largest, value, slack


@inner_exactly
def pair_term(nodes: Array, pairs: Array, i: int, k: int) -> tuple[float, float, float]:
    """Return one pair's part of the latest sum: its factors of cos t and of sin t, and its model's error."""
    pair, back, first, second = pairs[i, k], pairs[k, i], nodes[i].weight, nodes[k].weight
    even, odd = first * pair.real + second * back.real, first * pair.imaginary - second * back.imaginary
    return even, odd, abs(even) * pair.cos_error + abs(odd) * pair.sin_error
