"""The force on the machines, in NumPy. `lane_force.py` is the same for compiled code.

    r_i = P_mi − Σ_k Re(conj(Y_ik) exp(j(δ_i − δ_k))),    f_i = r_i − w_i Σ r.

r_i is the accelerating power of machine i, and the weights w share out the total. With those of the centre
of inertia (COI), f_i accelerates machine i against the COI. With a system's `slack_weights`, the roots of f
are its steady states. Throughout, `delta` holds the N − 1 free angles, measured from the last node.
"""

import numpy as np

from tmib_cont.numerics.batches import Array


def with_reference(delta: Array) -> Array:
    """Return all N angles: the free ones, and then zero for the last node."""
    return np.concatenate([delta, np.zeros((*delta.shape[:-1], 1))], axis=-1)


def to_coi(values: Array, coi_weights: Array) -> Array:
    """Angles or speeds of all N nodes, relative to the COI."""
    return values - (coi_weights * values).sum(axis=-1, keepdims=True)


def pair_flows(y: Array, delta: Array) -> Array:
    """Return the complex power that node i sends on account of node k, shape (..., N, N)."""
    phasor = np.exp(1j * with_reference(delta))
    return y.conj() * (phasor[..., :, None] * phasor[..., None, :].conj())


def node_force(y: Array, p: Array, weights: Array, delta: Array) -> Array:
    """Return the force f on all N nodes, without building an array of all the pairs."""
    phasor = np.exp(1j * with_reference(delta))
    accelerating_power = p - (phasor * np.einsum("...ik,...k->...i", y, phasor).conj()).real
    return accelerating_power - weights * accelerating_power.sum(axis=-1, keepdims=True)


def node_balance(y: Array, p: Array, weights: Array, delta: Array) -> tuple[Array, Array]:
    """Return the force f and the stiffness −∂f/∂δ, over all N nodes."""
    flows = pair_flows(y, delta)
    return shared_out(p - flows.real.sum(axis=-1), -laplacian(flows.imag), weights)


def shared_out(accelerating_power: Array, stiffness: Array, weights: Array) -> tuple[Array, Array]:
    """Share the imbalance of the accelerating powers r among the N nodes.

    Given r and −∂r/∂δ, return the force f and the stiffness −∂f/∂δ.
    """
    return (
        accelerating_power - weights * accelerating_power.sum(axis=-1, keepdims=True),
        stiffness - weights[..., None] * stiffness.sum(axis=-2, keepdims=True),
    )


def power_balance(y: Array, p: Array, weights: Array, delta: Array) -> tuple[Array, Array]:
    """Return the force f and the stiffness −∂f/∂δ, over the free angles."""
    accelerating_power, stiffness = node_balance(y, p, weights, delta)
    return accelerating_power[..., :-1], stiffness[..., :-1, :-1]


def laplacian(weights: Array) -> Array:
    return np.eye(weights.shape[-1]) * weights.sum(axis=-1)[..., None] - weights


def inverse_inertia_matrix(inertia: Array) -> Array:
    """Return the inverse mass matrix of the free angles, shape (K, n, n)."""
    return np.eye(inertia.shape[1] - 1) / inertia[:, :-1, None] + 1 / inertia[:, -1:, None]
