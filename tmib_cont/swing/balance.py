"""The lossy swing system at rest: its power balance and its stable point.

Throughout, `delta` holds the N − 1 free angles, measured from the last node.
"""

import numpy as np

from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics import Array, newton, solve_each

BALANCED = 1e-13  # of the largest admittance: what rounding leaves of a solved power flow


def with_reference(delta: Array) -> Array:
    """All N angles: the free ones, then the last node's zero."""
    return np.concatenate([delta, np.zeros((*delta.shape[:-1], 1))], axis=-1)


def power_balance(y: Array, p: Array, share: Array, delta: Array) -> tuple[Array, Array]:
    """(f, −∂f/∂δ) over the free angles, where f_i = r_i − share_i Σ r and r = P_m − P_e(δ).

    f_i is the power that accelerates machine i relative to the frame of reference.
    """
    phasor = np.exp(1j * with_reference(delta))
    flows = y.conj() * phasor[..., :, None] * phasor[..., None, :].conj()
    surplus = p - flows.real.sum(axis=-1)
    stiffness = flows.imag - np.eye(p.shape[-1]) * flows.imag.sum(axis=-1)[..., None]
    surplus -= share * surplus.sum(axis=-1, keepdims=True)
    stiffness -= share[..., None] * stiffness.sum(axis=-2, keepdims=True)
    return surplus[..., :-1], stiffness[..., :-1, :-1]


def relative_mobility(inertia: Array) -> Array:
    """The inverse mass matrix of the free angles, shape (K, n, n)."""
    return np.eye(inertia.shape[1] - 1) / inertia[:, :-1, None] + 1 / inertia[:, -1:, None]


def stable_point(system: ReducedSystem) -> Array:
    """δ^s of the lossy post-fault system, shape (K, n), or NaN where there is none near δ_pre."""
    before = system.delta_pre[:, :-1]
    found = np.full(before.shape, np.nan)
    rows = np.flatnonzero(system.solved)
    start = before[rows]
    for _ in range(2):
        root, stable = _settle(system, rows, start)
        stable &= np.abs(root - before[rows]).max(axis=1, initial=0) < np.pi
        found[rows[stable]] = root[stable]
        # Beside a fold Newton may land on the unstable twin; the stable one lies back towards the start.
        rows, root = rows[~stable], root[~stable]
        start = np.nan_to_num(root + 0.2 * (before[rows] - root))
    return found


def _settle(system: ReducedSystem, rows: Array, start: Array) -> tuple[Array, Array]:
    def balance(delta: Array, among: Array) -> tuple[Array, Array]:
        at = rows[among]
        return power_balance(system.y_post[at], system.p_m[at], system.share[at], delta)

    def step(delta: Array, among: Array) -> Array:
        # With no trip the start is the root, even where its Jacobian would magnify rounding into a step.
        surplus, stiffness = balance(delta, among)
        balanced = np.abs(surplus).max(axis=1) < BALANCED * np.abs(system.y_post[rows[among], :-1]).max(
            axis=(1, 2)
        )
        return np.where(balanced[:, None], 0.0, solve_each(stiffness, surplus))

    root = newton(step, start)
    stable = np.asarray(np.isfinite(root).all(axis=1))
    restoring = relative_mobility(system.inertia[rows[stable]]) @ balance(root[stable], stable)[1]
    stable[stable] = (np.linalg.eigvals(restoring).real > 0).all(axis=1)
    return root, stable
