"""The force of two free angles x and y as a sum of harmonics, for the solvers that work in the plane.

f_i = p_i − Σ (s_i sin θ + c_i cos θ) over θ = x, y and x − y.
"""

import math

import numpy as np

from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import inner

X, Y, APART = 0, 1, 2  # the three angles θ
NODE_PAIRS = ([0, 1, 0], [2, 2, 1])  # the two nodes that each θ lies between
EQUATION = np.dtype([("power", float), ("sin", float, 3), ("cos", float, 3)])


def harmonics(y: Array, p: Array, weights: Array) -> Array:
    """Return the two power balances of a three-machine system, each as a constant plus sines and cosines of
    its angles.

    The result has the shape (K, 2), with the fields of `EQUATION`. Balance i is Σ_k weights_ik r_k = 0.

    r_k is the accelerating power of node k, and `weights` has shape (K, 2, 3).
    """
    first, second = NODE_PAIRS
    forward, back = y[:, None, first, second], y[:, None, second, first]
    equations = np.empty(weights.shape[:2], dtype=EQUATION)
    equations["power"] = (weights * (p - np.diagonal(y.real, axis1=1, axis2=2))[:, None]).sum(axis=2)
    equations["sin"] = weights[..., first] * forward.imag - weights[..., second] * back.imag
    equations["cos"] = weights[..., first] * forward.real + weights[..., second] * back.real
    return equations


def amplitudes(equations: Array) -> Array:
    """Return the size of each harmonic, shape (K, 2, 3)."""
    return np.hypot(equations["sin"], equations["cos"])


def scaled(equations: Array, divisor: Array) -> Array:
    """Return the equations, each divided by its entry of `divisor`, which broadcasts to (K, 2)."""
    numbers = equations.view(float).reshape(*equations.shape, EQUATION.itemsize // 8)
    return (numbers / divisor[..., None]).view(EQUATION)[..., 0]


@inner
def balance(equations: Array, x: float, y: float) -> tuple[float, float, float, float, float, float]:
    """Return the two accelerating powers at the angles (x, y), and then their synchronising coefficients
    −∂f/∂(x, y) row by row.
    """
    sin_x, cos_x, sin_y, cos_y = math.sin(x), math.cos(x), math.sin(y), math.cos(y)
    sin = sin_x, sin_y, sin_x * cos_y - cos_x * sin_y
    cos = cos_x, cos_y, cos_x * cos_y + sin_x * sin_y
    f1, k11, k12 = _equation(equations[0], sin, cos)
    f2, k21, k22 = _equation(equations[1], sin, cos)
    return f1, f2, k11, k12, k21, k22


@inner
def _equation(terms: np.record, sin: tuple[float, ...], cos: tuple[float, ...]) -> tuple[float, float, float]:
    """Return one accelerating power and its two synchronising coefficients, from the sines and cosines of x,
    y and x − y.
    """
    force, by_x, by_y = terms.power, 0.0, 0.0
    for angle in range(3):
        force -= terms.sin[angle] * sin[angle] + terms.cos[angle] * cos[angle]
        slope = terms.sin[angle] * cos[angle] - terms.cos[angle] * sin[angle]
        by_x += 0.0 if angle == Y else slope
        by_y += 0.0 if angle == X else slope if angle == Y else -slope
    return force, by_x, by_y
