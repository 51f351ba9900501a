"""Narrowing a box by sums of the equations, each chosen to pin one angle down. Best on narrow boxes.

Every root satisfies c · f = 0 for any c, so the choice of c affects only the speed. The inverse of the
Jacobian would give Newton's method on intervals. We take the least-squares gain instead, which weighs
the box against the model's errors: it tends to that inverse, yet works on wide or singular boxes too.
"""

from tmib_cont.equilibria.proof.arithmetic import ANGLE_PAD, ROUNDOFF
from tmib_cont.equilibria.proof.enclosure import combine, pair_term
from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import inner_exactly


@inner_exactly
def pose_gains(nodes: Array, pairs: Array, table: Array) -> None:
    """Writes [S | J | f] in the table, where S is the spread of f over the box, as a covariance."""
    angles, total = len(table), 0.0
    for i in range(angles + 1):
        own, shared = 0.0, 0.0
        for k in range(angles + 1):
            pair, back = pairs[i, k], pairs[k, i]
            even = pair.real * pair.cos_error * pair.cos_error
            odd = pair.imaginary * pair.sin_error * pair.sin_error
            mutual = even * back.real - odd * back.imaginary
            own += even * pair.real + odd * pair.imaginary
            shared += mutual
            if k < i < angles:
                table[i, k] = mutual
        if i < angles:
            table[i, i] = own + nodes[i].slack * nodes[i].slack
        nodes[i].covariance = own + shared
        total += own + shared
    for i in range(angles):
        node = nodes[i]
        for k in range(i + 1):
            other = nodes[k]
            spread = table[i, k] - node.slack_weights * other.covariance
            spread -= other.slack_weights * (node.covariance - node.slack_weights * total)
            for j in range(angles):
                spread += pairs[i, j].jacobian * pairs[k, j].jacobian * nodes[j].radius * nodes[j].radius
            table[i, k] = table[k, i] = spread
        table[i, i] *= 1 + 8 * ROUNDOFF
        for k in range(angles):
            table[i, angles + k] = pairs[i, k].jacobian
        table[i, 2 * angles] = node.force


@inner_exactly
def narrow_by_sums(nodes: Array, pairs: Array, table: Array, box: Array) -> bool:
    """Keep only the part of the box where each sum in the solved table can vanish. False if none is left.

    The last sum, S⁻¹ f, is the likeliest to exclude the box. So it also comes first.
    """
    angles = len(table)
    for turn in range(angles + 2):
        _, value, error = combine(nodes, pairs, table, angles + turn - 1 if turn else 2 * angles)
        for i in range(1, angles + 1):
            row = 0.0  # summed by rows, since the bound on rounding counts the length of each sum
            for k in range(i):
                row += pair_term(nodes, pairs, i, k)[2]
            error += row
        low, high = value - error, value + error
        for k in range(angles):
            if box[0, k] > box[1, k]:
                return False
            node = nodes[k]
            first, second = node.slope * (box[0, k] - node.centre), node.slope * (box[1, k] - node.centre)
            low, high = low + min(first, second), high + max(first, second)
        if low > 0 or high < 0:
            return False
        for k in range(angles):
            steepness, lower, upper = abs(nodes[k].slope), box[0, k], box[1, k]
            up, down = (-low, high) if nodes[k].slope > 0 else (high, -low)
            if steepness * (upper - lower) > up:
                box[1, k] = min(upper, lower + (up / steepness + ANGLE_PAD))
            if steepness * (upper - lower) > down:
                box[0, k] = max(lower, upper - (down / steepness + ANGLE_PAD))
    return True
