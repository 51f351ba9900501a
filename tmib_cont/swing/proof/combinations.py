"""Narrowing a box by sums of the equations, each chosen to pin one angle down. Best on narrow boxes.

Every root satisfies c · f = 0 for any c, so the choice of c affects only the speed. The inverse of the
Jacobian would give Newton's method on intervals. We take the least-squares gain instead, which weighs
the box against the model's errors: it tends to that inverse, yet works on wide or singular boxes too.
"""

from tmib_cont.compilation import inner_exactly
from tmib_cont.numerics import Array
from tmib_cont.swing.proof.arithmetic import ANGLE_PAD, UNIT, solve
from tmib_cont.swing.proof.enclosure import Equations, Model, combine, remainder


@inner_exactly
def narrow_by_combinations(equations: Equations, model: Model, box: Array) -> bool:
    """False if the box holds no root. Leaves the model on the sum that is likeliest to exclude it."""
    angles = len(model.table)
    _choose(equations, model)
    # The last column is that sum. It comes first too, since it often saves trying the others.
    possible = _narrow(equations, model, box, 2 * angles)
    for column in range(angles, 2 * angles + 1):
        possible = possible and _narrow(equations, model, box, column)
    return possible


@inner_exactly
def _choose(equations: Equations, model: Model) -> None:
    """Puts S⁻¹ J and S⁻¹ f in the table, where S is the spread of f over the box, as a covariance."""
    angles, share, table, jacobian = len(model.table), equations.share, model.table, model.jacobian
    real, imaginary, row_sums, total = model.real, model.imaginary, model.nodal[0], 0.0
    for i in range(angles + 1):
        own, shared = 0.0, 0.0
        for k in range(angles + 1):
            even, odd = real[i, k] * model.cos_error[i, k] ** 2, imaginary[i, k] * model.sin_error[i, k] ** 2
            mutual = even * real[k, i] - odd * imaginary[k, i]
            own += even * real[i, k] + odd * imaginary[i, k]
            shared += mutual
            if i < angles and k < angles:
                table[i, k] = mutual
        if i < angles:
            table[i, i] = own + equations.slack[i] ** 2
        row_sums[i] = own + shared
        total += own + shared
    for i in range(angles):
        for k in range(i + 1):
            spread = table[i, k] - share[i] * row_sums[k] - share[k] * (row_sums[i] - share[i] * total)
            for j in range(angles):
                spread += jacobian[i, j] * jacobian[k, j] * model.radius[j] ** 2
            table[i, k] = table[k, i] = spread
        table[i, i] *= 1 + 8 * UNIT
        for k in range(angles):
            table[i, angles + k] = jacobian[i, k]
        table[i, 2 * angles] = model.force[i]
    solve(table)


@inner_exactly
def _narrow(equations: Equations, model: Model, box: Array, column: int) -> bool:
    """Keep only the part of the box where one sum of the equations can vanish."""
    angles = len(model.table)
    _, value, error = combine(equations, model, column)
    for i in range(1, angles + 1):
        error += remainder(model, i)
    low, high = value - error, value + error
    for k in range(angles):
        if box[0, k] > box[1, k]:
            return False
        first = model.slopes[k] * (box[0, k] - model.centre[k])
        second = model.slopes[k] * (box[1, k] - model.centre[k])
        low, high = low + min(first, second), high + max(first, second)
    if low > 0 or high < 0:
        return False
    for k in range(angles):
        slope, lower, upper = model.slopes[k], box[0, k], box[1, k]
        up, down = (-low, high) if slope > 0 else (high, -low)
        if abs(slope) * (upper - lower) > up:
            box[1, k] = min(upper, lower + (up / abs(slope) + ANGLE_PAD))
        if abs(slope) * (upper - lower) > down:
            box[0, k] = max(lower, upper - (down / abs(slope) + ANGLE_PAD))
    return True
