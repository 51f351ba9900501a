"""One step of the lossy swing equations, by the classical fourth-order Nyström method.

A model is one array of shape (2N + 3, N): the rows of G, the rows of B, then P_m, 1/M and D/M.
A state is one array of shape (6, N): angles, speeds, and four rows of scratch space.
"""

import math
from itertools import pairwise

import numpy as np

from tmib_cont.compilation import compiled
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics import Array

PHASE_PER_STEP = 0.32  # rad of the fastest motion that the couplings allow; τ then errs by microseconds
LONGEST_FAULT = 5.0  # s; a clearing time beyond it is reported as infinite
STATE_ROWS = 6

# Angle, speed, the angle at which the next stage is evaluated, and the first stage's acceleration.
Rotor = tuple[float, float, float, float]

_COSINE, _SINE = (tuple((-1) ** k / math.factorial(2 * k + odd) for k in range(8)) for odd in (0, 1))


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
def cos_sin(angle: float) -> tuple[float, float]:
    """To 2e-10, by Taylor series in the half angle: the library's functions would take most of a step."""
    x = angle / 2 - math.pi * np.rint(angle * (0.5 / math.pi))
    square = x * x
    fourth = square * square
    c, s = _COSINE, _SINE
    cos = c[0] + c[1] * square + fourth * (c[2] + c[3] * square)
    cos += fourth * fourth * (c[4] + c[5] * square + fourth * (c[6] + c[7] * square))
    sin = s[0] + s[1] * square + fourth * (s[2] + s[3] * square)
    sin += fourth * fourth * (s[4] + s[5] * square + fourth * (s[6] + s[7] * square))
    return 1 - 2 * square * sin * sin, 2 * x * sin * cos


@compiled
def step(model: Array, state: Array, h: float) -> None:
    """Advance `state` by h. The two middle stages share their angles, and so one network evaluation."""
    nodes = model.shape[1]
    if nodes == 3:
        _step_three(model, state, h)
        return
    for i in range(nodes):
        state[4, i] = state[0, i]
    for stage in range(3):
        for i in range(nodes):
            state[2, i], state[3, i] = cos_sin(state[4, i])
        for i in range(nodes):
            real, imaginary = 0.0, 0.0
            for k in range(nodes):
                real += model[i, k] * state[2, k] - model[nodes + i, k] * state[3, k]
                imaginary += model[i, k] * state[3, k] + model[nodes + i, k] * state[2, k]
            electrical = state[2, i] * real + state[3, i] * imaginary
            push = (model[2 * nodes, i] - electrical) * model[2 * nodes + 1, i]
            rotor = state[0, i], state[1, i], state[4, i], state[5, i]
            rotor = _stage(stage, rotor, push, model[2 * nodes + 2, i], h)
            state[0, i], state[1, i], state[4, i], state[5, i] = rotor


@compiled
def _step_three(model: Array, state: Array, h: float) -> None:
    """The same step for the paper's three nodes, held in registers."""
    a = state[0, 0], state[1, 0], state[0, 0], 0.0
    b = state[0, 1], state[1, 1], state[0, 1], 0.0
    c = state[0, 2], state[1, 2], state[0, 2], 0.0
    for stage in range(3):
        (cos_ac, sin_ac), (cos_bc, sin_bc) = cos_sin(a[2] - c[2]), cos_sin(b[2] - c[2])
        cos_ab, sin_ab = cos_ac * cos_bc + sin_ac * sin_bc, sin_ac * cos_bc - cos_ac * sin_bc
        out_a = model[0, 1] * cos_ab + model[3, 1] * sin_ab + model[0, 2] * cos_ac + model[3, 2] * sin_ac
        out_b = model[1, 0] * cos_ab - model[4, 0] * sin_ab + model[1, 2] * cos_bc + model[4, 2] * sin_bc
        out_c = model[2, 0] * cos_ac - model[5, 0] * sin_ac + model[2, 1] * cos_bc - model[5, 1] * sin_bc
        a = _stage(stage, a, (model[6, 0] - model[0, 0] - out_a) * model[7, 0], model[8, 0], h)
        b = _stage(stage, b, (model[6, 1] - model[1, 1] - out_b) * model[7, 1], model[8, 1], h)
        c = _stage(stage, c, (model[6, 2] - model[2, 2] - out_c) * model[7, 2], model[8, 2], h)
    state[0, 0], state[0, 1], state[0, 2] = a[0], b[0], c[0]
    state[1, 0], state[1, 1], state[1, 2] = a[1], b[1], c[1]


@compiled
def _stage(stage: int, rotor: Rotor, push: float, drag: float, h: float) -> Rotor:
    """One machine's part in a stage, given its undamped acceleration and D/M."""
    angle, speed, _, first = rotor
    if stage == 0:
        first = push - drag * speed
        return angle, speed, angle + h * (speed / 2 + h * first / 8), first
    if stage == 2:
        return angle, speed + (h / 6) * push, angle, first
    second = push - drag * (speed + h * first / 2)
    third = push - drag * (speed + h * second / 2)
    return (
        angle + h * speed + h * (h / 6) * (first + second + third),
        speed + (h / 6) * (first + 2 * second + 2 * third - drag * (speed + h * third)),
        angle + h * (speed + h * third / 2),
        first,
    )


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
    for start, stop in pairwise(marks):
        step(on[0] if start < clearing_time else post[0], state, stop - start)
        angles.append(state[0].copy())
    return np.array(angles)[np.searchsorted(marks, times)]
