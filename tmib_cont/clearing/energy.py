"""τ_H: when the post-fault Hamiltonian first reaches the critical energy on the lossy fault-on path."""

import math

import numpy as np

from tmib_cont.clearing.stepping import LONGEST_FAULT, STATE_ROWS, copy_state, models, step, step_size
from tmib_cont.compilation import compiled
from tmib_cont.numerics import Array, take
from tmib_cont.swing.landscape import Landscape

TOLERANCE = 1e-9  # s


def energy_clearing_time(landscape: Landscape) -> Array:
    """In seconds, shape (K,); NaN with no positive margin, infinite if the level is never reached."""
    tau = np.full(len(landscape.stable), np.nan)
    rows = landscape.energy_margin >= 0
    system, potential = take(landscape.system, rows), take(landscape.potential, rows)
    mass = np.where(np.isinf(system.inertia), 0.0, system.inertia)
    terms = np.concatenate(
        [potential.coupling, np.stack([potential.power, mass, system.share], axis=1)], axis=1
    )
    level = landscape.critical_energy[rows]
    found, scratch = np.full(len(level), np.inf), np.zeros((2, STATE_ROWS, mass.shape[1]))
    _first_crossings(models(system)[0], terms, system.delta_pre, level, step_size(system) / 2, scratch, found)
    tau[rows] = found
    return tau


@compiled
def _first_crossings(
    on: Array, terms: Array, delta_pre: Array, level: Array, steps: Array, scratch: Array, tau: Array
) -> None:
    below, trial = scratch[0], scratch[1]
    for row in range(len(on)):
        for i in range(on.shape[2]):
            below[0, i], below[1, i] = delta_pre[row, i], 0.0
        time, h, crossed = 0.0, steps[row], False
        while time < LONGEST_FAULT and h > TOLERANCE:
            copy_state(below, trial)
            step(on[row], trial, h)
            if _hamiltonian(terms[row], trial) < level[row]:
                copy_state(trial, below)
                time += h
            else:
                crossed = True
            if crossed:
                h /= 2
                tau[row] = time + h


@compiled
def _hamiltonian(terms: Array, state: Array) -> float:
    """`terms` holds the rows of P̄, then P, M and each node's share in the frame of reference."""
    nodes = terms.shape[1]
    frame_speed, energy = 0.0, 0.0
    for i in range(nodes):
        frame_speed += terms[nodes + 2, i] * state[1, i]
        state[2, i], state[3, i] = math.cos(state[0, i]), math.sin(state[0, i])
    for i in range(nodes):
        energy += 0.5 * terms[nodes + 1, i] * (state[1, i] - frame_speed) ** 2
        energy -= terms[nodes, i] * (state[0, i] - state[0, nodes - 1])
        for k in range(i):
            energy -= terms[i, k] * (state[2, i] * state[2, k] + state[3, i] * state[3, k])
    return energy
