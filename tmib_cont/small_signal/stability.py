"""The one rule for calling an operating point stable. Every command judges eigenvalues by it.

A point is unstable if any mode grows. There is one exception. A classical machine with no damping is an
idealisation, and a very slow growth then says more about that than about the system.
"""

from dataclasses import dataclass

import numpy as np

from tmib_cont.common import limits
from tmib_cont.numerics.batches import Array

NEUTRAL = 1e-7  # 1/s: a real part this small is zero, to the accuracy of a power flow
SLOWEST = 1e-4  # rad/s: rounding splits a repeated real eigenvalue into a pair slower than this


@dataclass(frozen=True)
class Growth:
    """The mode with the largest real part in each of K systems."""

    eigenvalue: Array  # (K,), 1/s; NaN in a row with no operating point
    is_idealised: Array  # (K,): whether all the machines are classical, and some have no damping

    @property
    def rate(self) -> Array:
        return self.eigenvalue.real

    @property
    def unstable(self) -> Array:
        return self.rate > tolerated_growth(self.is_idealised)


def tolerated_growth(is_idealised: Array, rounding: float = NEUTRAL) -> Array:
    """Return the fastest growth, in 1/s, that a stable point may have."""
    return np.where(is_idealised, limits.NEGLIGIBLE_GROWTH, rounding)


def fastest_growing(eigenvalues: Array) -> Array:
    """Return each row's eigenvalue with the largest real part, as the upper one of a pair."""
    largest = np.nan_to_num(eigenvalues.real, nan=-np.inf).argmax(axis=1)
    chosen = eigenvalues[np.arange(len(eigenvalues)), largest]
    return chosen.real + 1j * np.where(np.abs(chosen.imag) > SLOWEST, np.abs(chosen.imag), 0.0)
