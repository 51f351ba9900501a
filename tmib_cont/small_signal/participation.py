"""The modes about a steady state, with their shapes and the part that each machine takes in them.

State k takes the part |v_k w_k| in a mode with the right and left eigenvectors v and w: its participation
factor. A machine's is the sum over its states.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eig

from tmib_cont.numerics.batches import Array
from tmib_cont.small_signal.steady_state import SteadyState, relative, speeds

NEUTRAL = 1e-7  # 1/s: a real part this small is zero, to the accuracy of a power flow
SLOWEST = 1e-4  # rad/s: rounding splits a repeated real eigenvalue into a pair slower than this


@dataclass(frozen=True)
class Modes:
    """One of each complex pair and every real eigenvalue, the least damped first."""

    eigenvalues: Array  # (modes,), 1/s
    participation: Array  # (modes, machines); each row adds up to 1
    shapes: Array  # (modes, machines): the phasors of the speeds, the largest being 1


def damping_ratio(eigenvalues: Array) -> Array:
    size = np.abs(eigenvalues)
    return np.divide(-eigenvalues.real, size, out=0 * size, where=size > 0) + 0.0


def _free(point: SteadyState) -> tuple[Array, Array]:
    """(the states that have modes, their Jacobian)."""
    free = point.moving & ~point.held
    return free, relative(point.jacobian, point.frame)[np.ix_(free, free)]


def spectrum(point: SteadyState) -> Array:
    """Every eigenvalue, by falling real part."""
    return np.sort(np.linalg.eigvals(_free(point)[1]).astype(complex))[::-1]


def modes_of(point: SteadyState) -> tuple[Modes, Array]:
    """(the modes, the `spectrum`)."""
    (free, matrix), layout = _free(point), point.system.layout
    found, *vectors = eig(matrix, left=True)
    values = found.real * (np.abs(found.real) > NEUTRAL) + 1j * found.imag * (np.abs(found.imag) > SLOWEST)
    order = np.lexsort((values.imag, -values.real, damping_ratio(values)))
    order = order[values.imag[order] >= 0]
    values = values[order] + 0.0
    left, right = np.zeros((2, len(free), len(order)), dtype=complex)
    left[free], right[free] = (each[:, order] for each in vectors)
    # Back to each machine's own angle and speed, so that the reference machine takes its true part.
    for members in point.frame[::-1]:
        left[members[-1]] = -left[members].sum(axis=0)
        rate = point.jacobian[members[-1]] @ right
        right[members] += np.divide(rate, values, out=0 * rate, where=values != 0)
    parts, shapes = np.add.reduceat(np.abs(left * right), layout.states[:-1]).T, right[speeds(point.system)].T
    # In a chain of equal lags the two vectors share no state, and the right one alone tells the machine.
    unshared = ~parts.any(axis=1)
    parts[unshared] = np.add.reduceat(np.abs(right[:, unshared]), layout.states[:-1]).T
    largest = np.take_along_axis(shapes, np.abs(shapes).argmax(axis=1)[:, None], axis=1)
    shapes = np.divide(shapes, largest, out=0 * shapes, where=largest != 0)
    return Modes(values, parts / parts.sum(axis=1, keepdims=True), shapes), np.sort(found)[::-1]
