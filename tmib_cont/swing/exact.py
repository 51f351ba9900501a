"""Every equilibrium of a potential with one or two free angles.

With φ = δ1 − δ2, an equilibrium has s1 = sin δ1 = (P1 − P̄12 sin φ)/P̄13 and
s2 = sin δ2 = (P2 + P̄12 sin φ)/P̄23, so g(φ) = s1² + s2² − 2 s1 s2 cos φ − sin² φ = 0.
That is a polynomial of degree 6. Its roots seed Newton's method on the original equations, which
separates equilibria that share a φ and restores the digits lost at multiple roots.
"""

import math
from dataclasses import dataclass

import numpy as np

from tmib_cont.compilation import compiled
from tmib_cont.numerics import TWO_PI, Array, wrap
from tmib_cont.swing.polynomial import polynomial_roots
from tmib_cont.swing.potential import Potential

MOST = 6
RESIDUAL = 4e-15  # a few roundings of each equation's largest term
FINEST_RESIDUAL = 1.2e-16  # one rounding; sought at soft points, whose error is the residual over the slope
ROOT_SLACK = 0.02  # rounding moves a sixfold root this far off the real axis, at most
SOFT = 1e-3  # below this scaled determinant, more equilibria may hide within the roots' error
SAME_POINT = 1e-11  # rad: covers the rounding of the angles themselves
LARGEST_ERROR = 1e-4  # rad: how far apart two Newton runs may stop on one degenerate equilibrium
NEGLIGIBLE = 1e-100  # a coupling this far below the largest is zero; squares of ratios must not overflow

_SAMPLES = TWO_PI * np.arange(7) / 7
# From g at seven angles, the first being t = ∞, to the coefficients of (1 + t²)³ g, t = cot(φ/2).
_POWERS = np.arange(7)
_TO_POLYNOMIAL = np.linalg.inv(
    np.cos(_SAMPLES / 2)[:, None] ** (6 - _POWERS) * np.sin(_SAMPLES / 2)[:, None] ** _POWERS
)


@dataclass(frozen=True)
class Roots:
    delta: Array  # (K, slots, n) in [−π, π], padded with NaN
    nearness: Array  # (K,): the imaginary part of the complex solution nearest to becoming real
    continuum: Array  # (K,)


def all_equilibria(potential: Potential) -> Roots:
    with np.errstate(all="ignore"):
        return _one_angle(potential) if potential.angles == 1 else _two_angles(potential)


def _one_angle(potential: Potential) -> Roots:
    power, coupling = potential.power[:, 0], potential.coupling[:, 0, 1]
    first = np.arcsin(power / coupling)
    second = np.where(np.abs(power) == np.abs(coupling), np.nan, wrap(np.pi - first))
    delta = np.column_stack([first, second])[..., None]
    return Roots(delta, np.full(len(power), np.inf), (power == 0) & (coupling == 0))


def _two_angles(potential: Potential) -> Roots:
    # Renumber the nodes so that P̄12 is the weakest coupling: then nothing is divided by a small one.
    rows = np.arange(len(potential.power))[:, None]
    opposite = np.nan_to_num(np.abs(potential.coupling[:, [1, 0, 0], [2, 2, 1]]))
    order = (opposite.argmin(axis=1)[:, None] + [1, 2, 0]) % 3
    scale = np.where(opposite.any(axis=1), opposite.max(axis=1), 1.0)[:, None]
    power = potential.power[rows, order[:, :2]] / scale
    coupling = potential.coupling[rows, order[:, [0, 1, 0]], order[:, [2, 2, 1]]] / scale
    coupling[np.abs(coupling) < NEGLIGIBLE] = 0
    feasible = (np.abs(power) <= (np.abs(coupling[:, :2]) + np.abs(coupling[:, 2:])) * (1 + 1e-14)).all(
        axis=1
    )
    isolated = (coupling[:, :2] == 0).any(axis=1)

    solvable = feasible & ~isolated
    table = np.column_stack([power, coupling])[solvable]
    phi = _polynomial_roots(table)
    angles = np.full((len(rows), MOST, 3), np.nan)
    polished = angles[solvable]
    _polish_all(table, phi, polished, np.empty((MOST, 5)))
    angles[solvable] = polished
    angles = np.take_along_axis(angles, order.argsort(axis=1)[:, None], axis=2)

    nearness = np.full(len(rows), np.inf)
    imaginary = np.abs([phi.imag, *np.arcsin(_sines(table, phi)).imag]).max(axis=0)
    nearness[solvable] = np.where(imaginary > 1e-6, imaginary, np.inf).min(axis=1)
    delta = wrap(angles[..., :2] - angles[..., 2:])
    delta[delta < 1e-12 - np.pi] += TWO_PI  # or rounding would choose the copy, and with it the energy
    return Roots(delta, nearness, feasible & isolated)


def _sines(table: Array, phi: Array) -> Array:
    p1, p2, a, b, c = table.T[..., None]
    flow = c * np.sin(phi)
    return np.array([(p1 - flow) / a, (p2 + flow) / b])


def _polynomial_roots(table: Array) -> Array:
    """The six complex roots φ of g, shape (K, 6)."""
    s1, s2 = _sines(table, _SAMPLES)
    g = s1**2 + s2**2 - 2 * s1 * s2 * np.cos(_SAMPLES) - np.sin(_SAMPLES) ** 2
    # Measuring φ from where |g| is largest keeps the leading coefficient large.
    origin = np.abs(g).argmax(axis=1)[:, None]
    polynomial = np.take_along_axis(g, (origin + _POWERS) % 7, axis=1) @ _TO_POLYNOMIAL.T
    t = polynomial_roots(polynomial)
    phi = _SAMPLES[origin] + np.pi - 2 * np.arctan(t)
    return np.where(np.isfinite(phi), phi, 20j)


@compiled
def _polish_all(table: Array, roots: Array, angles: Array, found: Array) -> None:
    """Fills `angles`. A row of `found` holds δ1, δ2, error radius, scaled determinant and soft direction."""
    for row in range(len(table)):
        coefficients = table[row, 0], table[row, 1], table[row, 2], table[row, 3], table[row, 4]
        p1, p2, a, b, c = coefficients
        count = 0 * row  # a literal zero would have `_add` compiled twice
        for root in roots[row]:
            phi = root.real + root.imag  # sends a conjugate pair to either side
            s1, s2 = (p1 - c * math.sin(phi)) / a, (p2 + c * math.sin(phi)) / b
            if abs(root.imag) > ROOT_SLACK or max(abs(s1), abs(s2)) > 1 + 2 * ROOT_SLACK:
                continue
            low_1, low_2 = math.asin(max(-1.0, min(1.0, s1))), math.asin(max(-1.0, min(1.0, s2)))
            for x in (low_1, math.pi - low_1):
                for y in (low_2, math.pi - low_2):
                    if math.cos(x - y - phi) > 0.98:
                        count = _add(coefficients, x, y, found, count)
        slot = 0
        while slot < count:
            x, y, determinant, soft_angle = found[slot, 0], found[slot, 1], found[slot, 3], found[slot, 4]
            reach = 1e-7 if abs(determinant) < SOFT else 1.0
            while abs(reach) < 0.1:
                dx, dy = reach * math.cos(soft_angle), reach * math.sin(soft_angle)
                count = _add(coefficients, x + dx, y + dy, found, count)
                reach *= -1.5
            angles[row, slot, 0], angles[row, slot, 1], angles[row, slot, 2] = x, y, 0.0
            slot += 1


@compiled
def _add(coefficients: tuple[float, ...], x: float, y: float, found: Array, count: int) -> int:
    """Run Newton from (x, y), store the equilibrium if it is new, and return the new count."""
    p1, p2, a, b, c = coefficients
    size_1, size_2 = abs(a) + abs(c), abs(b) + abs(c)
    least, radius, softness, soft_angle, best_x, best_y = RESIDUAL, np.nan, 0.0, 0.0, x, y
    for iteration in range(100):
        x, y = x - TWO_PI * np.rint(x / TWO_PI), y - TWO_PI * np.rint(y / TWO_PI)
        flow, tie = c * math.sin(x - y), c * math.cos(x - y)
        f1, f2 = (p1 - a * math.sin(x) - flow) / size_1, (p2 - b * math.sin(y) + flow) / size_2
        h11, h12 = (a * math.cos(x) + tie) / size_1, -tie / size_1
        h21, h22 = -tie / size_2, (b * math.cos(y) + tie) / size_2
        determinant, residual = h11 * h22 - h12 * h21, max(abs(f1), abs(f2))
        if residual <= least:
            least, softness, best_x, best_y = residual, determinant, x, y
            upper, lower = abs(h11) + abs(h12), abs(h21) + abs(h22)
            error = ((residual + FINEST_RESIDUAL) * (upper + lower) + 1e-300) / abs(determinant)
            radius = min(LARGEST_ERROR, error)
            soft_angle = math.atan2(h11, -h12) if upper > lower else math.atan2(h21, -h22)
            if residual <= FINEST_RESIDUAL or abs(determinant) >= SOFT:
                break
        if iteration % 2 == 0 and abs(determinant) < SOFT:
            # Newton's long steps along a curved valley leave its floor, so every other step returns to it.
            size = h11 * h11 + h12 * h12 + h21 * h21 + h22 * h22 + 1e-300
            dx, dy = (h11 * f1 + h21 * f2) / size, (h12 * f1 + h22 * f2) / size
        elif determinant == 0:
            break
        else:
            dx, dy = (h22 * f1 - h12 * f2) / determinant, (h11 * f2 - h21 * f1) / determinant
        shrink = min(1.0, 0.2 / max(abs(dx), abs(dy)))
        x, y = x + shrink * dx, y + shrink * dy
    if math.isnan(radius):
        return count
    x, y = best_x, best_y
    for slot in range(count):
        apart = 2 * max(abs(math.sin((x - found[slot, 0]) / 2)), abs(math.sin((y - found[slot, 1]) / 2)))
        if apart < 4 * (radius + found[slot, 2]) + SAME_POINT:
            return count
    if count == MOST:
        return count
    found[count, 0], found[count, 1], found[count, 2], found[count, 3] = x, y, radius, softness
    found[count, 4] = soft_angle
    return count + 1
