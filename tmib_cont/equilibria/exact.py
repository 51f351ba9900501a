"""Every equilibrium of one or two free angles, with or without losses.

With x = y + φ, both equations are linear in the cosine and sine of y:

    a_i(φ) cos y + b_i(φ) sin y = w_i(φ).

By Cramer's rule, cos² y + sin² y = 1 becomes

    g(φ) = (w1 b2 − w2 b1)² + (a1 w2 − a2 w1)² − (a1 b2 − a2 b1)² = 0,

a trigonometric polynomial of degree 3. Its six roots seed Newton's method on the original equations, which
separates equilibria that share a φ and restores the digits lost at multiple roots.
"""

from dataclasses import dataclass

import numpy as np

from tmib_cont.equilibria.planar import APART, NODE_PAIRS, X, Y, amplitudes, harmonics, scaled
from tmib_cont.equilibria.planar_newton import polish_seeds
from tmib_cont.equilibria.polynomial import polynomial_roots
from tmib_cont.equilibria.potential import Potential
from tmib_cont.numerics.batches import TWO_PI, Array, wrap

ROOT_SLACK = 0.02  # rounding moves a sixfold root this far off the real axis, at most
SEEDS_AGREE = 0.98  # two equations agree on y if the cosine of the difference exceeds this
SILENT = 0.05  # an equation whose a and b are this small says little of y; without losses they exceed 0.5
NEGLIGIBLE_COUPLING = (
    1e-100  # a coupling this far below the largest is zero; squares of ratios must not overflow
)
MOST_BALANCED = 1 + 1e-14  # times the sum of an equation's couplings: no angles balance a larger power
REAL = 1e-6  # a smaller imaginary part is rounding at a double root
ON_THE_SEAM = 1e-12  # rad: an angle this near −π is given as +π, so that rounding does not choose its copy

_SAMPLES = TWO_PI * np.arange(7) / 7
# This matrix turns g at seven angles into the coefficients of (1 + t²)³ g, where t = cot(φ/2).
_POWERS = np.arange(7)
_TO_POLYNOMIAL = np.linalg.inv(
    np.cos(_SAMPLES / 2)[:, None] ** (6 - _POWERS) * np.sin(_SAMPLES / 2)[:, None] ** _POWERS
)


@dataclass(frozen=True)
class Roots:
    """The real roots of the force in each of K systems."""

    delta: Array  # (K, slots, n), padded with NaN
    nearness: Array  # (K,): the imaginary part of the complex solution nearest to becoming real
    continuum: Array  # (K,)


def all_equilibria(potential: Potential) -> Roots:
    """Return every isolated equilibrium of systems with one or two free angles, with the angles in
    [−π, π].
    """
    with np.errstate(all="ignore"):
        return _one_angle(*potential.closed_form) if potential.angles == 1 else _two_angles(potential)


def _one_angle(y: Array, p: Array, slack_weights: Array) -> Roots:
    """Return the roots of f = power − |swing| sin(δ + arg swing)."""
    own, other = 1 - slack_weights[:, 0], -slack_weights[:, 0]
    power = own * (p[:, 0] - y[:, 0, 0].real) + other * (p[:, 1] - y[:, 1, 1].real)
    swing = 1j * (own * y[:, 0, 1].conj() + other * y[:, 1, 0])
    first = np.arcsin(power / np.abs(swing))
    second = np.where(np.abs(power) == np.abs(swing), np.nan, np.pi - first)
    delta = wrap(np.column_stack([first, second]) - np.angle(swing)[:, None])[..., None]
    return Roots(delta, np.full(len(power), np.inf), (power == 0) & (swing == 0))


def _two_angles(potential: Potential) -> Roots:
    """Return the roots for two free angles, from the polynomial and then Newton's method."""
    equations, order = _renumbered(potential)
    size = amplitudes(equations)
    feasible = (np.abs(equations["power"]) <= size.sum(axis=2) * MOST_BALANCED).all(axis=1)
    isolated = (size[..., [X, Y]].sum(axis=1) == 0).any(axis=1) | (size.sum(axis=2) == 0).any(axis=1)
    solvable = feasible & ~isolated
    equations = scaled(equations[solvable], size[solvable].sum(axis=2))

    phi = _polynomial_roots(equations)
    polished = polish_seeds(equations, *_seeds(equations, phi))
    angles = np.full((len(order), polished.shape[1], 3), np.nan)
    angles[solvable, :, :2], angles[..., 2] = polished, 0.0
    angles = np.take_along_axis(angles, order.argsort(axis=1)[:, None], axis=2)
    delta = wrap(angles[..., :2] - angles[..., 2:])
    delta[delta < ON_THE_SEAM - np.pi] += TWO_PI

    a, b, w = _linear_in_y(equations, phi)
    square = w * w / (a * a + b * b)  # of the sine of y plus a phase; the next line is cosh(2 Im y)
    spread = np.maximum(np.abs(square) + np.abs(1 - square), 1).max(axis=0)
    imaginary = np.fmax(np.abs(phi.imag), np.arccosh(spread) / 2)
    nearness = np.full(len(order), np.inf)
    nearness[solvable] = np.where(imaginary > REAL, imaginary, np.inf).min(axis=1)
    return Roots(delta, nearness, feasible & isolated)


def _renumbered(potential: Potential) -> tuple[Array, Array]:
    """Return the two equations after the nodes are renumbered, and the new order of the nodes.

    The weakest coupling is put between the first two nodes, so that each equation fixes y well.
    """
    y, p, slack_weights = potential.closed_form
    rows = np.arange(len(y))[:, None]
    strength = np.nan_to_num(np.maximum(np.abs(y), np.abs(y.mT))[:, *NODE_PAIRS])
    order = (strength[:, [Y, X, APART]].argmin(axis=1)[:, None] + [1, 2, 0]) % 3
    scale = np.where(strength.any(axis=1), strength.max(axis=1), 1.0)
    y = y[rows[..., None], order[:, :, None], order[:, None]] / scale[:, None, None]
    y[np.abs(y) < NEGLIGIBLE_COUPLING] = 0
    # Without losses each node balances alone, and a weakly tied one keeps its digits.
    weights = np.eye(3)[:2] - (not potential.conservative) * slack_weights[rows, order[:, :2], None]
    return harmonics(y, p[rows, order] / scale[:, None], weights), order


def _linear_in_y(equations: Array, phi: Array) -> tuple[Array, Array, Array]:
    """Return the coefficients (a, b, w) of both equations at real or complex φ.

    Each has the shape (2, K, angles).
    """
    sin, cos, power = equations["sin"].T[..., None], equations["cos"].T[..., None], equations["power"].T
    sin_phi, cos_phi = np.sin(phi.real), np.cos(phi.real)
    if np.iscomplexobj(phi):  # NumPy's complex sine is several times slower
        even, odd = np.cosh(phi.imag), 1j * np.sinh(phi.imag)
        sin_phi, cos_phi = sin_phi * even + cos_phi * odd, cos_phi * even - sin_phi * odd
    return (
        sin[X] * sin_phi + cos[X] * cos_phi + cos[Y],
        sin[X] * cos_phi - cos[X] * sin_phi + sin[Y],
        power[..., None] - sin[APART] * sin_phi - cos[APART] * cos_phi,
    )


def _polynomial_roots(equations: Array) -> Array:
    """Return the six complex roots φ of g, shape (K, 6)."""
    (a1, a2), (b1, b2), (w1, w2) = _linear_in_y(equations, _SAMPLES)
    g = (w1 * b2 - w2 * b1) ** 2 + (a1 * w2 - a2 * w1) ** 2 - (a1 * b2 - a2 * b1) ** 2
    # Measuring φ from where |g| is largest keeps the leading coefficient large.
    origin = np.abs(g).argmax(axis=1)[:, None]
    polynomial = np.take_along_axis(g, (origin + _POWERS) % 7, axis=1) @ _TO_POLYNOMIAL.T
    polynomial[polynomial[:, 0] == 0, 0] = 1.0  # g vanishes throughout: there are no isolated roots to seed
    phi = _SAMPLES[origin] + np.pi - 2 * np.arctan(polynomial_roots(polynomial))
    return np.where(np.isfinite(phi), phi, 20j)


def _seeds(equations: Array, roots: Array) -> tuple[Array, Array, Array]:
    """Return the starts for Newton's method, as arrays of the row, x and y.

    At each nearly real root φ, each equation gives two values of y. A start is made where the two equations
    agree.
    """
    rows, which = np.nonzero(np.abs(roots.imag) <= ROOT_SLACK)
    phi = (roots.real + roots.imag)[rows, which, None]  # sends a conjugate pair to either side
    a, b, w = _linear_in_y(equations[rows], phi)
    size = np.hypot(a, b)
    y = np.arctan2(b, a) + np.arccos((w / size).clip(-1, 1)) * [-1, 1]
    y[np.broadcast_to(np.abs(w) > size + 2 * ROOT_SLACK * np.maximum(size, 0.5), y.shape)] = np.nan
    silent = (size < SILENT) & (size < size[::-1])
    first, second = np.where(silent, y[::-1], y)
    root, one, other = np.nonzero(np.cos(first[:, :, None] - second[:, None]) > SEEDS_AGREE)
    return rows[root], first[root, one] + phi[root, 0], second[root, other]
