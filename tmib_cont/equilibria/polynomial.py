"""The complex roots of many polynomials of one low degree."""

import numpy as np

from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import compiled, inner

SWEEPS = 14  # simple roots settle in about six
ABERTH_SETTLED = 1e-6  # of the distance to the nearest other root: after such a step, only rounding is left
CLUSTER = 1e-2  # roots closer than this, relative to their size, are left to the companion matrix


def polynomial_roots(coefficients: Array) -> Array:
    """Return the roots for coefficients of shape (K, degree + 1), highest power first, in shape (K, degree).

    Aberth's iteration is several times faster than an eigenvalue solver, which is kept for
    clustered roots because it returns them as exact conjugate pairs.
    """
    monic = coefficients[:, 1:] / coefficients[:, :1]
    degree = monic.shape[1]
    roots = np.tile(np.exp(1j * (0.4 + 2 * np.pi * np.arange(degree) / degree)), (len(monic), 1))
    settled = np.zeros(len(monic), dtype=bool)
    _aberth(monic, roots, settled)
    companion = np.tile(np.eye(degree, k=-1), (len(monic) - settled.sum(), 1, 1))
    companion[:, 0] = -monic[~settled]
    roots[~settled] = np.linalg.eigvals(companion)
    return roots


@compiled
def _aberth(monic: Array, roots: Array, settled: Array) -> None:
    """Improve the guesses in `roots` by Aberth's iteration, and mark in `settled` the rows that converged."""
    degree = monic.shape[1]
    for row in range(len(monic)):
        for _ in range(SWEEPS):
            settled[row] = True
            for i in range(degree):
                z, value, slope, repulsion, gap = roots[row, i], 1 + 0j, 0j, 0j, np.inf
                for k in range(degree):
                    value, slope = value * z + monic[row, k], slope * z + value
                    if k != i:
                        apart = z - roots[row, k]
                        repulsion += apart.conjugate() * (1 / _square(apart))
                        gap = min(gap, _square(apart))
                slope -= value * repulsion
                step = value * slope.conjugate() * (1 / _square(slope))
                roots[row, i] = z - step
                settled[row] &= _square(step) < ABERTH_SETTLED**2 * gap and gap > CLUSTER**2 * (
                    1 + _square(z)
                )
            if settled[row]:
                break


@inner
def _square(z: complex) -> float:
    """Return the squared modulus of z."""
    return z.real * z.real + z.imag * z.imag
