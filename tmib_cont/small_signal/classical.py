"""The modes of the classical machines about an operating point.

The network and its loads enter only through the `stiffness` there: −∂r/∂δ, shape (K, N, N), where r is every
node's accelerating power.
"""

import numpy as np

from tmib_cont.common import limits
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.network.zip_ports import BEFORE
from tmib_cont.numerics.batches import TWO_PI, Array, distinct_rows, eigenvalues, take
from tmib_cont.small_signal.stability import Growth, fastest_growing


def growth(system: ReducedSystem, stiffness: Array) -> Growth:
    """Return the fastest growing mode, with the machines' damping."""
    fastest, damped = np.empty(len(stiffness), dtype=complex), np.asarray(system.damping.any(axis=1))
    fastest[~damped] = fastest_growing(np.sqrt(-_squared_frequencies(_restoring(system, stiffness)[~damped])))
    if damped.any():
        fastest[damped] = fastest_growing(damped_eigenvalues(take(system, damped), stiffness[damped]))
    return Growth(fastest, system.damping[:, : system.machines].min(axis=1) <= 0)


def damped_eigenvalues(system: ReducedSystem, stiffness: Array) -> Array:
    """Return the eigenvalues in the free angles and the machines' speeds, by rising real part."""
    angles, machines = stiffness.shape[1] - 1, system.machines
    jacobian = np.zeros((len(stiffness), angles + machines, angles + machines))
    jacobian[:, :angles, angles:] = np.c_[np.eye(angles), -np.ones(angles)][:, :machines]
    jacobian[:, angles:, :angles] = -_restoring(system, stiffness)[:, :machines]
    jacobian[:, angles:, angles:] = -(system.damping / system.inertia)[:, :machines, None] * np.eye(machines)
    return eigenvalues(jacobian)


def unstable_counts(system: ReducedSystem, stiffness: Array) -> Array:
    """Count the eigenvalues with a positive real part at S points of each system, shape (K, S)."""
    counts = np.zeros(stiffness.shape[:2], dtype=int)
    for slot in range(stiffness.shape[1]):
        counts[:, slot] = (damped_eigenvalues(system, stiffness[:, slot]).real > limits.NO_GROWTH).sum(axis=1)
    return counts


def growth_before_fault(system: ReducedSystem) -> Growth:
    """Return the `growth` of the pre-fault point, which the faults of a screen share."""
    distinct, copy_of = distinct_rows(*system.defining(BEFORE))
    some = take(system, distinct)
    return take(growth(some, some.pre_fault_balance(BEFORE, 0 * some.coi_weights)[1]), copy_of)


def fitted_window(system: ReducedSystem, stiffness: Array) -> Array:
    """Return for how many seconds to look for a slip, from the stiffness at the SEP.

    With no SEP, as beside a fold, that is the longest time.
    """
    slowest = _squared_frequencies(_restoring(system, stiffness)).real.min(axis=1)
    least = limits.WINDOW_PERIODS * TWO_PI / limits.LONGEST_WINDOW  # rad/s
    periods = limits.WINDOW_PERIODS * TWO_PI / np.sqrt(np.fmax(slowest, least**2))
    return periods.clip(limits.SHORTEST_WINDOW, limits.LONGEST_WINDOW)


def _restoring(system: ReducedSystem, stiffness: Array) -> Array:
    """Return −∂δ̈/∂δ of every node, shape (K, N, n)."""
    return stiffness[..., :-1] / system.inertia[..., None]


def _squared_frequencies(restoring: Array) -> Array:
    return eigenvalues(restoring[:, :-1] - restoring[:, -1:])
