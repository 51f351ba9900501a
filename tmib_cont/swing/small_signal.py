"""The modes of the classical machines about an operating point."""

import numpy as np

from tmib_cont import limits
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics import TWO_PI, Array, distinct_rows, eigenvalues, take
from tmib_cont.swing.force import node_balance


def growth_rate(system: ReducedSystem, y: Array, delta: Array) -> Array:
    """The largest real part of any mode about `delta` on the network `y`, in 1/s, with damping."""
    restoring, damping_rate = _restoring(system, y, delta), system.damping / system.inertia
    angles, machines = delta.shape[1], system.machines
    growth, damped = np.empty(len(delta)), np.asarray(damping_rate.any(axis=1))
    growth[~damped] = np.sqrt(-_squared_frequencies(restoring[~damped])).real.max(axis=1)
    if damped.any():
        jacobian = np.zeros((damped.sum(), angles + machines, angles + machines))
        jacobian[:, :angles, angles:] = np.c_[np.eye(angles), -np.ones(angles)][:, :machines]
        jacobian[:, angles:, :angles] = -restoring[damped, :machines]
        jacobian[:, angles:, angles:] = -damping_rate[damped, :machines, None] * np.eye(machines)
        growth[damped] = eigenvalues(jacobian).real.max(axis=1)
    return growth


def growth_before_fault(system: ReducedSystem) -> Array:
    """`growth_rate` of the pre-fault point, which the faults of a screen share."""
    distinct, copy_of = distinct_rows(system.y_pre, system.delta_pre, system.inertia, system.damping)
    some = take(system, distinct)
    return growth_rate(some, some.y_pre, some.delta_pre[:, :-1])[copy_of]


def fitted_window(system: ReducedSystem, sep: Array) -> Array:
    """How many seconds after clearing to look for a slip. Without a SEP, as beside a fold, the most."""
    slowest = _squared_frequencies(_restoring(system, system.y_post, sep)).real.min(axis=1)
    least = limits.WINDOW_PERIODS * TWO_PI / limits.LONGEST_WINDOW  # rad/s
    periods = limits.WINDOW_PERIODS * TWO_PI / np.sqrt(np.fmax(slowest, least**2))
    return periods.clip(limits.SHORTEST_WINDOW, limits.LONGEST_WINDOW)


def _restoring(system: ReducedSystem, y: Array, delta: Array) -> Array:
    """−∂δ̈/∂δ of every node, shape (K, N, n)."""
    stiffness = node_balance(y, system.p_m, 0 * system.coi_weights, delta)[1][..., :-1]
    return stiffness / system.inertia[..., None]


def _squared_frequencies(restoring: Array) -> Array:
    return eigenvalues(restoring[:, :-1] - restoring[:, -1:])
