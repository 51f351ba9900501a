"""The eigenvalues of a large system that lie nearest to the imaginary axis, with no dense decomposition.

The matrix is a `sparse_jacobian`. ARPACK finds the eigenvalues nearest to a shift σ as the largest ones of
(J − σ)⁻¹, which a sparse factorisation applies. The shifts climb a line just right of the imaginary axis,
each as far as the last one's eigenvalues reach, up to HIGHEST_FREQUENCY. A few more lie further right. The
search can miss a mode that is faster than that, a well damped one, and one of a tight cluster.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs, splu

from tmib_cont.numerics.batches import TWO_PI, Array

HIGHEST_FREQUENCY = 10.0  # Hz; a phasor model says little of anything faster
OFFSET = 0.3  # 1/s: how far right of the axis the shifts lie at low frequencies
FURTHER_SHIFTS = (0.02, 5.0, 5 + 10j, 50 + 20j)  # for slow drifts, and for modes that grow very fast
SHORTEST_CLIMB = 0.4  # rad/s
NEAREST, BASIS, RESTARTS = 8, 48, 2  # eigenvalues sought at each shift, Arnoldi vectors, and ARPACK's tries
RITZ_TOLERANCE = 1e-7
SAME_EIGENVALUE = 1e-5  # 1/s


def rightmost_eigenvalues(matrix: Any, states: int) -> Array:
    """Return the distinct eigenvalues that the search finds, with the upper one of each pair."""
    found = [_nearest(matrix, states, shift) for shift in FURTHER_SHIFTS]
    frequency = 0.0
    while frequency < TWO_PI * HIGHEST_FREQUENCY:
        shift = complex(OFFSET * max(1.0, frequency / 4), frequency)
        found.append(_nearest(matrix, states, shift))
        radius = np.abs(found[-1] - shift).max(initial=0.0)
        frequency += max(np.sqrt(max(radius**2 - shift.real**2, 0.0)), SHORTEST_CLIMB)
    values = np.concatenate(found)
    values = values.real + 1j * np.abs(values.imag)
    return values[~np.tril(np.abs(values[:, None] - values) < SAME_EIGENVALUE, -1).any(axis=1)]


def eigenvectors(matrix: Any, states: int, eigenvalue: complex) -> tuple[complex, Array, Array]:
    """Return a refined eigenvalue with its left and right vectors, by inverse iteration."""
    shift = eigenvalue + SAME_EIGENVALUE / 10
    solve, left, right = shifted_inverse(matrix, states, shift), _first_vector(states), _first_vector(states)
    for _ in range(3):
        left, right = (each / np.linalg.norm(each) for each in (solve(left, "H"), solve(right)))
    return complex(shift + 1 / np.vdot(right, solve(right))), left, right


def shifted_inverse(matrix: Any, states: int, shift: complex) -> Callable[..., Array]:
    """Return the function that applies (J − shift)⁻¹ to a vector of states.

    With "H", that function applies the conjugate transpose.
    """
    diagonal = shift * (np.arange(matrix.shape[0]) < states)
    shifted = sparse.csc_array(matrix - sparse.diags_array(diagonal))
    factors = splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, panel_size=1, relax=1)

    def solve(vector: Array, form: str = "N") -> Array:
        right_side = np.zeros(matrix.shape[0], dtype=shifted.dtype)
        right_side[:states] = vector
        return factors.solve(right_side, form)[:states]

    return solve


def _nearest(matrix: Any, states: int, shift: complex) -> Array:
    """Return the eigenvalues nearest to `shift`, as many as converge."""
    operator = LinearOperator(
        (states, states), shifted_inverse(matrix, states, complex(shift)), dtype=complex
    )
    sizes = {"k": min(NEAREST, states - 2), "ncv": min(BASIS, states), "maxiter": RESTARTS}
    try:
        found = eigs(
            operator, v0=_first_vector(states), tol=RITZ_TOLERANCE, return_eigenvectors=False, **sizes
        )
    except ArpackNoConvergence as partial:
        found = partial.eigenvalues
    return shift + 1 / found


def _first_vector(states: int) -> Array:
    """Return a first vector for the iteration.

    Any vector serves that has no pattern which a mode could share.
    """
    return np.cos(np.arange(states) ** 2.0).astype(complex)
