"""What the force can be on a box: a linear model, and a bound on all that the model leaves out.

A box is its lower and upper corners, shape (2, N); the last node's side is [0, 0]. On it, each pair
of nodes is at its central angle plus t, with |t| ≤ h, and r_i = P_i − Σ_k (R_ik cos t − I_ik sin t).
"""

import math
from typing import NamedTuple

import numpy as np

from tmib_cont.compilation import inner_exactly
from tmib_cont.numerics import Array
from tmib_cont.swing.proof.arithmetic import UNIT, sin_cos

UNDERFLOW = 1e-100  # far above all that underflow can lose, once the largest input is near 1


class Equations(NamedTuple):
    """r = λ share for some λ, which is then Σ r. The diagonal of Y is taken into `power`."""

    conductance: Array  # (N, N)
    susceptance: Array
    amplitude: Array
    power: Array  # (N,)
    share: Array
    slack: Array  # (N,): bounds the rounding in any enclosure of f_i


class Model(NamedTuple):
    """The force on one box, and room to work in. Each thread has its own."""

    centre: Array  # (N,)
    radius: Array
    real: Array  # (N, N): R
    imaginary: Array  # I
    sin_reach: Array  # sin h
    cos_reach: Array
    cos_error: Array  # cos t is within this of 1 − itself
    sin_error: Array  # sin t is within this of a line through 0
    force: Array  # (N,): the linear model is force + jacobian (δ − centre)
    jacobian: Array  # (N, N)
    weights: Array  # (N,): of r, in the latest combination
    slopes: Array  # (N,): of that combination
    nodal: Array  # (4, N): room
    table: Array  # (N − 1, 2N − 1): room for `solve`


def equations_of(y: Array, p: Array, share: Array) -> Equations:
    """`share` must sum to 1, to the last digit of each entry. Scaling by a power of 2 is exact."""
    nodes = len(p)
    power, mutual = p - y.real.diagonal(), y * ~np.eye(nodes, dtype=bool)
    shift = -math.frexp(max(np.abs(power).max(), np.abs(mutual).max()))[1]
    power, real, imaginary = (np.ldexp(each, shift, order="C") for each in (power, mutual.real, mutual.imag))
    size = np.abs(power) + (np.abs(real) + np.abs(imaginary)).sum(axis=1)
    slack = (16 * nodes + 128) * UNIT * (size + np.abs(share) * size.sum()) + UNDERFLOW
    return Equations(real, imaginary, np.sqrt(real**2 + imaginary**2), power, share, slack)


def blank_model(nodes: int) -> Model:
    centre, radius, force, weights, slopes = np.zeros((5, nodes))
    real, imaginary, sin_reach, cos_reach, cos_error, sin_error, jacobian = np.zeros((7, nodes, nodes))
    pairs = (real, imaginary, sin_reach, cos_reach, cos_error, sin_error)
    room = (np.zeros((4, nodes)), np.zeros((nodes - 1, 2 * nodes - 1)))
    return Model(centre, radius, *pairs, force, jacobian, weights, slopes, *room)


@inner_exactly
def linearise(equations: Equations, model: Model) -> None:
    """Fill in the model from its centre and radius. With no radius it is the force and its Jacobian."""
    nodes, radius, force, jacobian = len(model.centre), model.radius, model.force, model.jacobian
    sin, cos, sin_radius, cos_radius = model.nodal[0], model.nodal[1], model.nodal[2], model.nodal[3]
    for i in range(nodes):
        sin[i], cos[i] = sin_cos(model.centre[i])
        sin_radius[i], cos_radius[i] = sin_cos(radius[i])
    for i in range(nodes):
        surplus, diagonal = equations.power[i], 0.0
        for k in range(nodes):
            sin_apart, cos_apart = sin[i] * cos[k] - cos[i] * sin[k], cos[i] * cos[k] + sin[i] * sin[k]
            real = equations.conductance[i, k] * cos_apart + equations.susceptance[i, k] * sin_apart
            imaginary = equations.conductance[i, k] * sin_apart - equations.susceptance[i, k] * cos_apart
            reach = radius[i] + radius[k]
            sin_reach = sin_radius[i] * cos_radius[k] + cos_radius[i] * sin_radius[k]
            cos_reach = cos_radius[i] * cos_radius[k] - sin_radius[i] * sin_radius[k]
            slope, sin_error, cos_error = 0.0, 1.0, 1.0
            if reach < np.pi:
                sin_error, cos_error = 0.25 * abs(reach - sin_reach), 0.5 * abs(1 - cos_reach)
                slope = 1 - 3 * sin_error / (reach + UNDERFLOW)
            model.real[i, k], model.imaginary[i, k] = real, imaginary
            model.sin_reach[i, k], model.cos_reach[i, k] = sin_reach, cos_reach
            model.sin_error[i, k], model.cos_error[i, k] = sin_error, cos_error
            surplus -= real * (1 - cos_error)
            diagonal += imaginary * slope
            jacobian[i, k] = -imaginary * slope
        force[i], jacobian[i, i] = surplus, diagonal
    total = 0.0
    for i in range(nodes):
        total += force[i]
    for k in range(nodes):
        force[k] -= equations.share[k] * total
        column = 0.0
        for i in range(nodes):
            column += jacobian[i, k]
        for i in range(nodes):
            jacobian[i, k] -= equations.share[i] * column


@inner_exactly
def combine(equations: Equations, model: Model, column: int) -> tuple[float, float, float]:
    """Take c from a column of the table, and divide it by its largest entry.

    Returns (that entry, c · force, a bound on rounding), and sets the weights and slopes of c · f.
    A column that is zero or not finite gives NaN, from which no comparison concludes anything.
    """
    angles, weights, slopes = len(model.table), model.weights, model.slopes
    largest, value, slack, common = 0.0, 0.0, 0.0, 0.0
    for i in range(angles):
        largest = max(largest, abs(model.table[i, column]))
        slopes[i] = 0.0
    for i in range(angles):
        weights[i] = weight = model.table[i, column] / largest
        value += weight * model.force[i]
        slack += abs(weight) * equations.slack[i]
        common += weight * equations.share[i]
        for k in range(angles):
            slopes[k] += weight * model.jacobian[i, k]
    weights[angles] = 0.0
    for i in range(angles + 1):
        weights[i] -= common
    return largest, value, slack


@inner_exactly
def pair_term(model: Model, i: int, k: int) -> tuple[float, float]:
    """The sizes of the terms in cos t and in sin t that one pair adds to the latest combination."""
    first, second = model.weights[i], model.weights[k]
    return (
        abs(first * model.real[i, k] + second * model.real[k, i]),
        abs(first * model.imaginary[i, k] - second * model.imaginary[k, i]),
    )


@inner_exactly
def remainder(model: Model, i: int) -> float:
    """How far the pairs of node i with earlier nodes take the latest combination from its linear model."""
    total = 0.0
    for k in range(i):
        even, odd = pair_term(model, i, k)
        total += even * model.cos_error[i, k] + odd * model.sin_error[i, k]
    return total
