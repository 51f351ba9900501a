"""The eigenvalues of a batch of detailed systems before the fault."""

import hashlib
from typing import Any

import numpy as np

from tmib_cont.common import limits
from tmib_cont.network.solution.networks import BEFORE
from tmib_cont.numerics import batches
from tmib_cont.numerics.batches import Array, distinct_rows, take
from tmib_cont.simulation.detailed.system import DetailedSystem
from tmib_cont.small_signal.jacobian import (
    dense_jacobian,
    device_slopes,
    frame_of,
    moving_states,
    relative,
    restricted,
    sparse_jacobian,
)
from tmib_cont.small_signal.shift_invert import rightmost_eigenvalues
from tmib_cont.small_signal.stability import Growth, fastest_growing

JACOBIAN_CELLS = 2_000_000  # entries of the Jacobians that are held at once
# The chunks of a screen share one operating point, whose modes take seconds if it is large.
_last_point: dict[bytes, Array] = {}


def unknowns(system: DetailedSystem) -> int:
    """Return the number of states and of the network's real outputs, which sets the cost of a spectrum."""
    return system.start.shape[1] + 2 * system.networks.sums.outputs


def is_large(system: DetailedSystem) -> bool:
    """Return whether the system's modes are searched for, because a dense decomposition would be slow."""
    return unknowns(system) > limits.MAX_DENSE_STATES


def jacobian(system: DetailedSystem, rows: Any = slice(None)) -> Array:
    """Return the dense Jacobians before the fault, shape (R, states, states)."""
    outputs = system.networks.outputs(rows, BEFORE, system.inputs[rows, None])[:, 0]
    slopes = device_slopes(system, rows, system.start[rows], outputs)
    return dense_jacobian(slopes, system.networks.matrix(rows, BEFORE), system.start.shape[1])


def eigenvalues(system: DetailedSystem) -> Array:
    """Return them in 1/s, shape (K, states), by falling real part and then padded with NaN.

    The zeros of the frame and of states that never move are left out. A large system has only the rightmost.
    """
    count, states = system.start.shape
    found, solved = np.full((count, states), np.nan, dtype=complex), np.flatnonzero(system.solved)
    if is_large(system):
        for row in solved.tolist():
            values = _rightmost(system, row)
            found[row, : len(values)] = values
        return found
    for rows in np.array_split(solved, 1 + len(solved) * states**2 // JACOBIAN_CELLS):
        matrices = jacobian(system, rows) if len(rows) else np.zeros((0, states, states))
        patterns, pattern_of = distinct_rows(matrices != 0)
        for number, first in enumerate(patterns):
            alike = np.flatnonzero(pattern_of == number)
            some = relative(np.moveaxis(matrices[alike], 0, -1), frame_of(system, matrices[first]))
            moving = moving_states(some[..., 0], states)
            values = batches.eigenvalues(np.moveaxis(restricted(some, moving), -1, 0))
            found[rows[alike], : moving.sum()] = values[:, ::-1]
    return found


def _rightmost(system: DetailedSystem, row: int) -> Array:
    outputs = system.networks.outputs([row], BEFORE, system.inputs[[row], None])[:, 0]
    slopes = device_slopes(system, [row], system.start[[row]], outputs)
    matrix = sparse_jacobian(system, slopes, system.networks.factors[row, BEFORE])
    matrix = relative(matrix, frame_of(system, matrix))
    moving = moving_states(matrix, system.start.shape[1])
    return np.sort(rightmost_eigenvalues(restricted(matrix, moving), moving.sum()))[::-1]


def detailed_growth(system: DetailedSystem) -> Growth:
    """Return the fastest growing mode before the fault.

    Rows that share their operating point share the work.
    """
    point = system.networks.factors[:, BEFORE], system.start, system.coefficients, system.solved
    distinct, copy_of = distinct_rows(*point)
    contents = [repr(system.models).encode(), *(each[distinct].tobytes() for each in point)]
    if (key := hashlib.sha256(b"".join(contents)).digest()) not in _last_point:
        _last_point.clear()
        _last_point[key] = fastest_growing(eigenvalues(take(system, distinct)))
    return Growth(_last_point[key][copy_of], system.is_idealised)
