"""One step of the lossy swing equations, by the classical fourth-order Nyström method.

A model is one array of shape (2N + 3, N): the rows of G, the rows of B, then P_m, 1/M and D/M.
A state is one array of shape (7, N): angles, speeds, and five rows of scratch space.
"""

import math

import numpy as np

from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics import Array, compiled

PHASE_PER_STEP = 0.25  # rad of the fastest motion that the couplings allow; τ then errs by microseconds
LONGEST_FAULT = 5.0  # s; a clearing time beyond it is reported as infinite
STATE_ROWS = 7


def models(system: ReducedSystem) -> tuple[Array, Array]:
    """The fault-on and post-fault models of each row."""
    machines = np.stack([system.p_m, 1 / system.inertia, system.damping / system.inertia], axis=1)
    on, post = (np.concatenate([y.real, y.imag, machines], axis=1) for y in (system.y_on, system.y_post))
    return on, post


def machine_rates(system: ReducedSystem) -> Array:
    """A bound on how fast each machine can swing or run away, in rad/s, shape (K, N)."""
    size = np.maximum(np.abs(system.y_on), np.abs(system.y_post)) * (1 - np.eye(system.p_m.shape[1]))
    own = np.abs(system.p_m - np.diagonal(system.y_on, axis1=1, axis2=2).real)
    root = 1 / np.sqrt(system.inertia)
    swing = (size * (root[:, :, None] + root[:, None, :])).sum(axis=2) * root
    return np.sqrt(np.maximum(swing, 2 * own / system.inertia))


def step_size(system: ReducedSystem) -> Array:
    """The time step of each row, from its own time scale."""
    fastest = np.maximum(machine_rates(system), 0.5 * system.damping / system.inertia).max(axis=1)
    return PHASE_PER_STEP / np.maximum(fastest, 1e-3)


@compiled
def _accelerate(model: Array, state: Array, into: int) -> None:
    """The undamped accelerations at the angles in row 2, which is used up."""
    nodes = model.shape[1]
    for i in range(nodes - 1):
        angle = state[2, i] - state[2, nodes - 1]
        state[2, i], state[3, i] = math.cos(angle), math.sin(angle)
    state[2, nodes - 1], state[3, nodes - 1] = 1.0, 0.0
    for i in range(nodes):
        real, imaginary = 0.0, 0.0
        for k in range(nodes):
            real += model[i, k] * state[2, k] - model[nodes + i, k] * state[3, k]
            imaginary += model[i, k] * state[3, k] + model[nodes + i, k] * state[2, k]
        electrical = state[2, i] * real + state[3, i] * imaginary
        state[into, i] = (model[2 * nodes, i] - electrical) * model[2 * nodes + 1, i]


@compiled
def step(model: Array, state: Array, h: float) -> None:
    """Advance `state` by h. The two middle stages share their angles, and so one network evaluation."""
    nodes = model.shape[1]
    drag = 2 * nodes + 2
    for i in range(nodes):
        state[2, i] = state[0, i]
    _accelerate(model, state, 4)
    for i in range(nodes):
        state[4, i] -= model[drag, i] * state[1, i]
        state[2, i] = state[0, i] + h * (state[1, i] / 2 + h * state[4, i] / 8)
    _accelerate(model, state, 5)
    for i in range(nodes):
        second = state[5, i] - model[drag, i] * (state[1, i] + h * state[4, i] / 2)
        third = state[5, i] - model[drag, i] * (state[1, i] + h * second / 2)
        state[2, i] = state[0, i] + h * (state[1, i] + h * third / 2)
        state[0, i] += h * (state[1, i] + h * (state[4, i] + second + third) / 6)
        last_drag = model[drag, i] * (state[1, i] + h * third)
        state[1, i] += h * (state[4, i] + 2 * second + 2 * third - last_drag) / 6
    _accelerate(model, state, 6)
    for i in range(nodes):
        state[1, i] += h * state[6, i] / 6


@compiled
def copy_state(source: Array, target: Array) -> None:
    for i in range(source.shape[1]):
        target[0, i], target[1, i] = source[0, i], source[1, i]


def trajectory(system: ReducedSystem, clearing_time: float, end: float, points: int) -> Array:
    """The first row's angles at equal times from 0 to `end`, shape (points, N)."""
    on, post = models(system)
    state = np.zeros((STATE_ROWS, system.p_m.shape[1]))
    state[0] = system.delta_pre[0]
    times = np.linspace(0, end, points)
    marks = np.union1d(times, np.r_[np.arange(0, end, step_size(system)[0]), min(clearing_time, end)])
    angles = [state[0].copy()]
    for start, stop in zip(marks[:-1], marks[1:], strict=True):
        step(on[0] if start < clearing_time else post[0], state, stop - start)
        angles.append(state[0].copy())
    return np.array(angles)[np.searchsorted(marks, times)]
