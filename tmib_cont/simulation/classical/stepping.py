"""Stepping M δ̈ + D δ̇ = P_m − Re(E conj(I)) by the classical fourth-order Nyström method, LANES runs at
once.

The states are the finite machines' angles and then their speeds. E is exp(jδ): its size is in the network.
"""

from typing import NamedTuple

import numpy as np

from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.network.solution.lane_force import phasor
from tmib_cont.network.solution.lane_network import (
    IDLE,
    INPUT_IM,
    INPUT_RE,
    OUTPUT_IM,
    OUTPUT_RE,
    TERMINAL_ROWS,
    LaneNetwork,
    connect,
    lane_network,
    solve,
)
from tmib_cont.network.solution.networks import Networks
from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import compiled, inner
from tmib_cont.numerics.lanes import LANES, Lanes, every, lane_arrays, load, store
from tmib_cont.simulation.lane_runs import STEPS_LEFT, Runs, Watch, begin_run, end_runs, next_step, observe

PHASE_PER_STEP = 0.32  # rad of the fastest motion that the couplings allow; τ then errs by microseconds
SLOWEST_RATE = 1e-3  # rad/s: gives a step even to machines that nothing moves
# The rows of `Rotors.by_machine` for each machine. The first three are its constants: P_m, 1/M and D/M.
MACHINE_ROWS = 4
POWER, INVERSE_INERTIA, DAMPING_RATE, FIRST_ACCELERATION = range(MACHINE_ROWS)


class Rotors(NamedTuple):
    """The machines of K systems, and of the runs in progress."""

    constants: Array  # (K, machines, 3)
    networks_per_row: int
    motion: Array  # (2 × machines + 1, LANES): the states, and a zero for the infinite bus
    by_machine: Array  # (machines × MACHINE_ROWS, LANES)


class NystromIntegrator:
    def __init__(self, system: ReducedSystem, networks: Networks):
        machines = system.machines
        constants = np.stack([system.p_m, 1 / system.inertia, system.damping / system.inertia], axis=2)
        room = lane_arrays(2 * machines + 1), lane_arrays(MACHINE_ROWS * machines)
        self.rotors = Rotors(np.ascontiguousarray(constants[:, :machines]), networks.count, *room)
        self.network = lane_network(networks)

    def integrate(self, stage: int, runs: Runs, watch: Watch) -> None:
        _integrate(self.rotors, self.network, stage, runs, watch)


def machine_rates(system: ReducedSystem) -> Array:
    """Return a bound on how fast each machine can swing or run away, in rad/s, shape (K, N)."""
    size = np.abs(system.y).max(axis=1) * (1 - np.eye(system.p_m.shape[1]))
    own = np.abs(system.p_m - np.diagonal(system.y_on, axis1=1, axis2=2).real)
    root = 1 / np.sqrt(system.inertia)
    swing = (size * (root[:, :, None] + root[:, None, :])).sum(axis=2) * root
    return np.sqrt(np.maximum(swing, 2 * own / system.inertia))


def step_size(system: ReducedSystem) -> Array:
    """Return the time step of each row, from its own time scale."""
    fastest = np.maximum(machine_rates(system), 0.5 * system.damping / system.inertia).max(axis=1)
    return PHASE_PER_STEP / np.maximum(fastest, SLOWEST_RATE)


@compiled
def _integrate(rotors: Rotors, network: LaneNetwork, stage: int, runs: Runs, watch: Watch) -> None:
    machines, waiting, busy, ended, shared, h = rotors.constants.shape[1], 0, 0, -1, -1, every(0.0)
    while True:
        begun = 0
        for lane in range(LANES if ended else 0):
            if not busy >> lane & 1:
                network.network[lane] = IDLE
                if waiting < len(runs.row):
                    row = runs.row[waiting]
                    begin_run(runs, watch, rotors.motion, waiting, lane)
                    for i in range(machines):
                        for k in range(FIRST_ACCELERATION):
                            rotors.by_machine[MACHINE_ROWS * i + k, lane] = rotors.constants[row, i, k]
                    network.network[lane] = row * rotors.networks_per_row + stage
                    begun, waiting = begun | 1 << lane, waiting + 1
        busy |= begun
        if not busy:
            return
        if begun:
            shared = connect(network)
            for i in range(machines):
                _set_emf(network, i, load(rotors.motion, i))
        ended, slipped = observe(runs, watch, rotors.motion, busy, begun, h)
        if ended:
            end_runs(runs, watch, rotors.motion, ended, slipped, 0, 0)
            busy &= ~ended
        else:
            h = next_step(watch, busy)
            _step(rotors, network, shared, h)
            store(watch.by_run, STEPS_LEFT, load(watch.by_run, STEPS_LEFT) - 1.0)


@inner
def _set_emf(network: LaneNetwork, machine: int, angle: Lanes) -> None:
    cos, sin = phasor(angle)
    store(network.values, TERMINAL_ROWS * machine + INPUT_RE, cos)
    store(network.values, TERMINAL_ROWS * machine + INPUT_IM, sin)


@inner
def _step(rotors: Rotors, network: LaneNetwork, shared: int, h: Lanes) -> None:
    """Advance each lane by its h. The two middle stages share their angles, and so one solution."""
    machines, motion, own, values = (
        rotors.constants.shape[1],
        rotors.motion,
        rotors.by_machine,
        network.values,
    )
    half, sixth = 0.5 * h, h * (1 / 6)
    for stage in range(3):
        solve(network, shared)
        for i in range(machines):
            at, terminal = MACHINE_ROWS * i, TERMINAL_ROWS * i
            accelerating = load(own, at + POWER) - load(values, terminal + INPUT_RE) * load(
                values, terminal + OUTPUT_RE
            )
            accelerating -= load(values, terminal + INPUT_IM) * load(values, terminal + OUTPUT_IM)
            push, damping_rate = accelerating * load(own, at + INVERSE_INERTIA), load(own, at + DAMPING_RATE)
            angle, speed = load(motion, i), load(motion, machines + i)
            if stage == 0:
                first = push - damping_rate * speed
                store(own, at + FIRST_ACCELERATION, first)
                probe = angle + half * (speed + 0.25 * h * first)
            elif stage == 1:
                first = load(own, at + FIRST_ACCELERATION)
                second = push - damping_rate * (speed + half * first)
                third = push - damping_rate * (speed + half * second)
                probe = angle + h * (speed + half * third)
                store(motion, i, angle + h * (speed + sixth * (first + second + third)))
                slowing = damping_rate * (speed + h * third)  # the last stage's, whose push is still to come
                store(motion, machines + i, speed + sixth * (first + 2.0 * (second + third) - slowing))
            else:
                store(motion, machines + i, speed + sixth * push)
                probe = angle
            _set_emf(network, i, probe)
