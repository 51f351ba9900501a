"""Equilibria and the stability boundary by brute force. It shares no code with the package.

A system is its net powers, shape (N,), and its symmetric couplings, shape (N, N). The last node is
the reference. Newton's method runs from every start given, and the boundary comes from the plain
gradient flow in small steps.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

TURN = 2 * np.pi
SAME_POINT = 1e-6  # rad
FLOW_STEP = 0.005  # rad
FLOW_STEPS = 2_000_000
FLOW_TURNS = 30


@dataclass(frozen=True)
class Found:
    """Boundary saddles are held as their lowest copy on the boundary of the stable point."""

    delta: np.ndarray
    kind: np.ndarray
    energy: np.ndarray
    on_boundary: np.ndarray
    stable: np.ndarray | None

    @property
    def critical_energy(self):
        return self.energy[self.on_boundary].min() if self.on_boundary.any() else np.nan


def network(p1, p2, p13, p23, p12):
    return np.array([p1, p2, -p1 - p2]), np.array([[0, p12, p13], [p12, 0, p23], [p13, p23, 0.0]])


def grid_starts(per_axis):
    """Offset unevenly, so that no start lies on a line of symmetry."""
    axis = TURN * np.arange(per_axis) / per_axis
    return np.stack(np.meshgrid(axis + 0.137, axis + 0.291), axis=-1).reshape(-1, 2)


def wrapped(angles):
    return (angles + np.pi) % TURN - np.pi


def differences(delta):
    angles = np.concatenate([delta, np.zeros((*delta.shape[:-1], 1))], axis=-1)
    return angles[..., :, None] - angles[..., None, :]


def force(power, coupling, delta):
    return (power - (coupling * np.sin(differences(delta))).sum(axis=-1))[..., :-1]


def energy(power, coupling, delta):
    return -delta @ power[:-1] - (np.triu(coupling) * np.cos(differences(delta))).sum(axis=(-1, -2))


def hessian(coupling, delta):
    ties = coupling * np.cos(differences(delta))
    return (ties.sum(axis=-1)[..., None] * np.eye(len(coupling)) - ties)[..., :-1, :-1]


def solve(power, coupling, starts, stable=None, free=False):
    """Without `stable`, the minimum whose angles spread least is the stable point."""
    delta = _distinct_roots(power, coupling, starts)
    curvature, axes = np.linalg.eigh(hessian(coupling, delta))
    kind = (curvature < 0).sum(axis=1)
    on_boundary = np.zeros(len(delta), dtype=bool)
    if stable is None and (kind == 0).any():
        minima = delta[kind == 0]
        stable = minima[differences(minima).max(axis=(1, 2)).argmin()]
    if stable is not None:
        delta = stable + wrapped(delta - stable)
        for k in np.flatnonzero(kind == 1):
            copies = boundary_copies(power, coupling, stable, delta[k], axes[k, :, 0], free)
            if len(copies):
                delta[k], on_boundary[k] = copies[energy(power, coupling, copies).argmin()], True
    return Found(delta, kind, energy(power, coupling, delta), on_boundary, stable)


def boundary_copies(power, coupling, stable, saddle, unstable=None, free=False):
    """The copies of `saddle` from which the gradient flow runs down to `stable` itself.

    The last node is an infinite bus, unless it is `free` to move with the others.
    """
    if unstable is None:
        unstable = np.linalg.eigh(hessian(coupling, saddle))[1][:, 0]
    ends = np.array([_flow(power, coupling, saddle + e * unstable, free) for e in (1e-4, -1e-4)])
    arrived = np.abs(wrapped(ends - stable)).max(axis=1) < 1e-3
    return (saddle - TURN * np.round((ends - stable) / TURN))[arrived]


@njit
def _balance(power, coupling, angle, surplus, jacobian):
    for i in range(len(power)):
        surplus[i], jacobian[i, i] = power[i], 0.0
    for i in range(len(power)):
        for k in range(i):
            flow, tie = (
                coupling[i, k] * np.sin(angle[i] - angle[k]),
                coupling[i, k] * np.cos(angle[i] - angle[k]),
            )
            surplus[i] -= flow
            surplus[k] += flow
            jacobian[i, i] += tie
            jacobian[k, k] += tie
            jacobian[i, k] = jacobian[k, i] = -tie


@njit
def _eliminate(matrix, vector, n):
    """Gaussian elimination in place, on the first n rows. Newton's method forgives the lack of pivoting."""
    for i in range(n):
        if matrix[i, i] == 0:
            matrix[i, i] = 1e-30
        for k in range(n):
            if k != i:
                factor = matrix[k, i] / matrix[i, i]
                vector[k] -= factor * vector[i]
                for j in range(i, n):
                    matrix[k, j] -= factor * matrix[i, j]
    size = 0.0
    for i in range(n):
        vector[i] /= matrix[i, i]
        size = max(size, abs(vector[i]))
    return size


@njit
def _distinct_roots(power, coupling, starts):
    n = len(power) - 1
    roots, count = np.empty(starts.shape), 0
    angle, step, jacobian = np.zeros(n + 1), np.zeros(n + 1), np.zeros((n + 1, n + 1))
    for start in starts:
        for i in range(n):
            angle[i] = start[i]
        for _ in range(40):
            _balance(power, coupling, angle, step, jacobian)
            residual = 0.0
            for i in range(n):
                residual = max(residual, abs(step[i]))
            size = _eliminate(jacobian, step, n)
            for i in range(n):
                angle[i] = (angle[i] + step[i] / max(1.0, size) + np.pi) % TURN - np.pi
            new = size < 1e-9 and residual < 1e-7  # a zero pivot can give a short step anywhere
            if new:
                break
        for other in range(count if new else 0):
            apart = 0.0
            for i in range(n):
                apart = max(apart, abs((angle[i] - roots[other, i] + np.pi) % TURN - np.pi))
            new = new and apart > SAME_POINT
        if new:
            for i in range(n):
                roots[count, i] = angle[i]
            count += 1
    return roots[:count]


@njit
def _flow(power, coupling, start, every_node_moves):
    """Euler steps, far inside their stability limit and never longer than FLOW_STEP."""
    n = len(start)
    angle, surplus, jacobian = np.zeros(n + 1), np.zeros(n + 1), np.zeros((n + 1, n + 1))
    stiffest = 0.0
    for i in range(n):
        angle[i] = start[i]
        row = 0.0
        for k in range(n + 1):
            row += abs(coupling[i, k])
        stiffest = max(stiffest, row)
    for _ in range(FLOW_STEPS):
        _balance(power, coupling, angle, surplus, jacobian)
        fastest, furthest = 0.0, 0.0
        for i in range(n):
            surplus[i] -= surplus[n] * every_node_moves
            fastest, furthest = max(fastest, abs(surplus[i])), max(furthest, abs(angle[i] - start[i]))
        if fastest < 1e-12 * stiffest or furthest > FLOW_TURNS * TURN:
            break
        for i in range(n):
            angle[i] += surplus[i] * min(0.3 / stiffest, FLOW_STEP / fastest)
    return angle[:n]
