"""The proof's own sine, whose error is known, and a solver for small linear systems."""

import math

import numpy as np

from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import inner_exactly

ROUNDOFF = 2.0**-53  # the largest relative error of one operation
SINE_ERROR = 2 * ROUNDOFF  # of both results of `sin_cos`
ANGLE_PAD = 64 * ROUNDOFF  # moves a computed side of a box outwards, past a few roundings of angles

# π/2 in two parts. The first has 33 bits, so its small multiples are exact.
_QUARTER_HIGH, _QUARTER_LOW = 1.5707963267341256, 6.077100506506192e-11
_SINE_TERMS = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, 0, -1))
_COSINE_TERMS = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, 0, -1))
_LEAST_PIVOT = 1e-150


@inner_exactly
def sin_cos(angle: float) -> tuple[float, float]:
    """Return the sine and cosine of an angle up to 8 in size, each within `SINE_ERROR`.

    They come from Taylor series on an eighth of a turn, because no library states a bound on its error.
    """
    quarters = np.rint(angle * (2 / np.pi))
    x = (angle - quarters * _QUARTER_HIGH) - quarters * _QUARTER_LOW
    square, odd, even = x * x, 0.0, 0.0
    for k in range(len(_SINE_TERMS)):
        odd = (odd + _SINE_TERMS[k]) * square
        even = (even + _COSINE_TERMS[k]) * square
    sin, cos = x + x * odd, 1.0 + even
    if int(quarters) & 1:
        sin, cos = cos, -sin
    return (-sin, -cos) if int(quarters) & 2 else (sin, cos)


@inner_exactly
def solve(table: Array) -> None:
    """Solve in place: the table [A

    B] gets A⁻¹B in place of B, and A is overwritten.

    The result may be inaccurate. The proof checks whatever it builds on it.
    """
    size, width = table.shape
    for j in range(size):
        best = j
        for i in range(j + 1, size):
            if abs(table[i, j]) > abs(table[best, j]):
                best = i
        scale = 1 / (table[best, j] if abs(table[best, j]) > _LEAST_PIVOT else _LEAST_PIVOT)
        for k in range(j, width):
            table[best, k], table[j, k] = table[j, k], table[best, k] * scale
        for i in range(j + 1, size):
            factor = table[i, j]
            for k in range(j + 1, width):
                table[i, k] -= factor * table[j, k]
    for j in range(size - 1, 0, -1):
        for i in range(j):
            factor = table[i, j]
            for k in range(size, width):
                table[i, k] -= factor * table[j, k]
