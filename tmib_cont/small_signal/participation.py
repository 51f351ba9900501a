"""The modes about a steady state, with their shapes and the part that each machine and model takes in them.

State k takes the part |v_k w_k| in a mode with the right and left eigenvectors v and w: its participation
factor. A machine's is the sum over its states, and so is a model's.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eig

from tmib_cont.numerics import batches
from tmib_cont.numerics.batches import Array
from tmib_cont.small_signal.jacobian import relative, restricted
from tmib_cont.small_signal.shift_invert import eigenvectors, rightmost_eigenvalues
from tmib_cont.small_signal.stability import NEUTRAL, SLOWEST
from tmib_cont.small_signal.steady_state import SteadyState

MOST_LISTED = 20  # modes of a large system; the vectors of each cost a factorisation


@dataclass(frozen=True)
class Modes:
    """One of each complex pair and every real eigenvalue, the least damped first."""

    eigenvalues: Array  # (modes,), 1/s
    participation: Array  # (modes, devices); each row adds up to 1
    shapes: Array  # (modes, machines): the phasors of the speeds, the largest being 1
    by_model: dict[
        str, Array
    ]  # the participation of each model, such as SEXS, over all the devices that have it


def damping_ratio(eigenvalues: Array) -> Array:
    size = np.abs(eigenvalues)
    return np.divide(-eigenvalues.real, size, out=0 * size, where=size > 0) + 0.0


def _free(point: SteadyState) -> tuple[Array, Array]:
    """Return a mask of the states that have modes, and their Jacobian."""
    free = point.moving & ~point.held
    return free, restricted(relative(point.jacobian, point.frame), free)


def spectrum(point: SteadyState) -> Array:
    """Return every eigenvalue, by falling real part."""
    return batches.eigenvalues(_free(point)[1][None])[0, ::-1]


def _least_damped_first(found: Array) -> tuple[Array, Array]:
    """Sort the real eigenvalues and the upper one of each pair by their damping.

    Return their places, and their values with the rounding errors taken off.

    An eigenvalue of exactly zero comes last. It says only that two integrators hold one quantity.
    """
    values = found.real * (np.abs(found.real) > NEUTRAL) + 1j * found.imag * (np.abs(found.imag) > SLOWEST)
    order = np.lexsort((values.imag, -values.real, damping_ratio(values), values == 0))
    order = order[values.imag[order] >= 0]
    return order, values[order] + 0.0


def modes_of(point: SteadyState) -> tuple[Modes, Array]:
    """Return the modes and the `spectrum`. With a sparse Jacobian, only the least damped modes are found."""
    (free, matrix), layout = _free(point), point.system.layout
    if point.is_sparse:
        rough = _least_damped_first(rightmost_eigenvalues(matrix, free.sum()))[1][:MOST_LISTED]
        found, *vectors = (
            np.array(x).T for x in zip(*(eigenvectors(matrix, free.sum(), x) for x in rough), strict=True)
        )
    else:
        found, *vectors = eig(matrix, left=True)
    order, values = _least_damped_first(found)
    left, right = np.zeros((2, len(free), len(order)), dtype=complex)
    left[free], right[free] = (each[:, order] for each in vectors)
    # Back to each machine's own angle and speed, so that the reference machine takes its true part.
    for members in point.frame[::-1]:
        left[members[-1]] = -left[members].sum(axis=0)
        rate = point.rate_of(members[-1], right)
        right[members] += np.divide(rate, values, out=0 * rate, where=values != 0)
    parts, shapes = np.abs(left * right), right[layout.speeds].T
    # In a chain of equal lags the two vectors share no state, and the right one alone tells the machine.
    parts = np.where(parts.any(axis=0), parts, np.abs(right))
    parts /= parts.sum(axis=0)
    if shapes.size:  # a grid-following plant against an infinite bus has no rotor
        largest = np.take_along_axis(shapes, np.abs(shapes).argmax(axis=1)[:, None], axis=1)
        shapes = np.divide(shapes, largest, out=0 * shapes, where=largest != 0)
    by_device, names = np.zeros((len(layout.states) - 1, len(values))), layout.model_of_state
    np.add.at(by_device, layout.device_of_state, parts)
    by_model = {name: parts[names == name].sum(axis=0) for name in dict.fromkeys(names.tolist())}
    return Modes(values, by_device.T, shapes, by_model), np.sort(found)[::-1]
