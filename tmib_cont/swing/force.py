"""The force on the machines, in NumPy. `lane_force.py` is the same for compiled code.

    r_i = P_mi − Σ_k Re(conj(Y_ik) exp(j(δ_i − δ_k))),    f_i = r_i − share_i Σ r.

f_i is the power that accelerates machine i relative to the frame of reference: the infinite bus, or the
centre of inertia. Throughout, `delta` holds the N − 1 free angles, measured from the last node.
"""

import numpy as np

from tmib_cont.numerics import Array


def with_reference(delta: Array) -> Array:
    """All N angles: the free ones, then the last node's zero."""
    return np.concatenate([delta, np.zeros((*delta.shape[:-1], 1))], axis=-1)


def in_frame(values: Array, share: Array) -> Array:
    """Angles or speeds of all N nodes, relative to the frame of reference."""
    return values - (share * values).sum(axis=-1, keepdims=True)


def pair_flows(y: Array, delta: Array) -> Array:
    """The complex power that node i sends on account of node k, shape (..., N, N)."""
    phasor = np.exp(1j * with_reference(delta))
    return y.conj() * (phasor[..., :, None] * phasor[..., None, :].conj())


def node_balance(y: Array, p: Array, share: Array, delta: Array) -> tuple[Array, Array]:
    """(f, −∂f/∂δ) over all N nodes."""
    flows = pair_flows(y, delta)
    surplus = p - flows.real.sum(axis=-1)
    stiffness = -laplacian(flows.imag)
    surplus -= share * surplus.sum(axis=-1, keepdims=True)
    stiffness -= share[..., None] * stiffness.sum(axis=-2, keepdims=True)
    return surplus, stiffness


def power_balance(y: Array, p: Array, share: Array, delta: Array) -> tuple[Array, Array]:
    """(f, −∂f/∂δ) over the free angles."""
    surplus, stiffness = node_balance(y, p, share, delta)
    return surplus[..., :-1], stiffness[..., :-1, :-1]


def laplacian(weights: Array) -> Array:
    return np.eye(weights.shape[-1]) * weights.sum(axis=-1)[..., None] - weights


def relative_mobility(inertia: Array) -> Array:
    """The inverse mass matrix of the free angles, shape (K, n, n)."""
    return np.eye(inertia.shape[1] - 1) / inertia[:, :-1, None] + 1 / inertia[:, -1:, None]
