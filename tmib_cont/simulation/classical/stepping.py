"""Stepping M δ̈ + D δ̇ = r(δ) by the classical fourth-order Nyström method, LANES runs at once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.network.solution.lane_force import (
    LaneNetworks,
    Networks,
    accelerating_power,
    connect,
    in_lanes,
    lane_arrays,
    networks,
    new_lane_networks,
    set_phasor,
)
from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import compiled, inner
from tmib_cont.numerics.lanes import LANES, Lanes, load, store, where

PHASE_PER_STEP = 0.32  # rad of the fastest motion that the couplings allow; τ then errs by microseconds
SLOWEST_RATE = 1e-3  # rad/s: gives a step even to machines that nothing moves


class SwingEquations(NamedTuple):
    """K swing systems on one of their networks."""

    network: Networks
    inverse_inertia: Array  # (K, N): 1/M, and 0 for the infinite bus
    damping_rate: Array  # (K, N): D/M
    machines: int  # the finite ones, which come first


class Rotors(NamedTuple):
    """The runs in progress, each field of shape (N, LANES)."""

    inverse_inertia: Array
    damping_rate: Array
    angle: Array
    speed: Array
    probe: Array  # the angle at which the next stage is evaluated
    first: Array  # the acceleration of the first stage


class Runs(NamedTuple):
    """R runs, each on one row of a model."""

    rows: Array  # (R,)
    angle: Array  # (R, N)
    speed: Array
    h: Array  # (blocks, LANES), from `in_lanes`
    steps: Array  # likewise; it need not be whole


@dataclass(frozen=True)
class State:
    angle: Array  # (R, N)
    speed: Array

    @property
    def free_angles(self) -> Array:
        return self.angle[:, :-1] - self.angle[:, -1:]


class Stepper:
    """One network of a batch of systems, with room for the runs in progress."""

    def __init__(self, system: ReducedSystem, y: Array):
        inverse_inertia = np.ascontiguousarray(1 / system.inertia)
        damping_rate = np.ascontiguousarray(system.damping * inverse_inertia)
        self.equations = SwingEquations(
            networks(y, system.p_m), inverse_inertia, damping_rate, system.machines
        )
        self.lanes = new_lane_networks(y.shape[1])
        self.rotors = Rotors(*lane_arrays(len(Rotors._fields), y.shape[1]))

    def advance(self, rows: Array, start: State, h: Array, steps: Array) -> State:
        """The states after so many `steps` of length `h`, the last of which may be a part of one."""
        runs = new_runs(rows, start, h, steps)
        _advance(self.equations, self.lanes, self.rotors, runs)
        return State(runs.angle, runs.speed)


def new_runs(rows: Array, start: State, h: Array, steps: Array) -> Runs:
    return Runs(rows, start.angle.copy(), start.speed.copy(), in_lanes(h), in_lanes(steps))


def machine_rates(system: ReducedSystem) -> Array:
    """A bound on how fast each machine can swing or run away, in rad/s, shape (K, N)."""
    size = np.abs(system.y).max(axis=1) * (1 - np.eye(system.p_m.shape[1]))
    own = np.abs(system.p_m - np.diagonal(system.y_on, axis1=1, axis2=2).real)
    root = 1 / np.sqrt(system.inertia)
    swing = (size * (root[:, :, None] + root[:, None, :])).sum(axis=2) * root
    return np.sqrt(np.maximum(swing, 2 * own / system.inertia))


def step_size(system: ReducedSystem) -> Array:
    """The time step of each row, from its own time scale."""
    fastest = np.maximum(machine_rates(system), 0.5 * system.damping / system.inertia).max(axis=1)
    return PHASE_PER_STEP / np.maximum(fastest, SLOWEST_RATE)


@compiled
def _advance(equations: SwingEquations, lanes: LaneNetworks, rotors: Rotors, runs: Runs) -> None:
    for block in range(len(runs.h)):
        shared = begin(equations, lanes, rotors, runs, block)
        left = load(runs.steps, block)
        while left > 0.0:
            part = where(left > 1.0, 1.0, where(left > 0.0, left, 0.0))
            step(equations, lanes, rotors, shared, part * load(runs.h, block))
            left -= 1.0
        for lane in range(min(LANES, len(runs.rows) - block * LANES)):
            keep(rotors, runs, block, lane)


@inner
def begin(equations: SwingEquations, lanes: LaneNetworks, rotors: Rotors, runs: Runs, block: int) -> int:
    """Puts a block of LANES runs in progress, and returns what `connect` does."""
    for lane in range(LANES):
        run = min(block * LANES + lane, len(runs.rows) - 1)
        for i in range(len(rotors.angle)):
            rotors.angle[i, lane], rotors.speed[i, lane] = runs.angle[run, i], runs.speed[run, i]
            rotors.inverse_inertia[i, lane] = equations.inverse_inertia[runs.rows[run], i]
            rotors.damping_rate[i, lane] = equations.damping_rate[runs.rows[run], i]
    for i in range(len(rotors.angle)):
        set_phasor(lanes, i, load(rotors.angle, i))
    return connect(lanes, equations.network, runs.rows, block * LANES)


@inner
def keep(rotors: Rotors, runs: Runs, block: int, lane: int) -> None:
    """Writes one lane's state back to its run."""
    for i in range(len(rotors.angle)):
        runs.angle[block * LANES + lane, i] = rotors.angle[i, lane]
        runs.speed[block * LANES + lane, i] = rotors.speed[i, lane]


@inner
def step(equations: SwingEquations, lanes: LaneNetworks, rotors: Rotors, shared: int, h: Lanes) -> None:
    """Advance each lane by its h. The two middle stages share their angles, and so one force."""
    half, sixth = 0.5 * h, h * (1 / 6)
    for stage in range(3):
        for i in range(equations.machines):
            push = accelerating_power(lanes, equations.network, shared, i) * load(rotors.inverse_inertia, i)
            angle, speed, damping_rate = (
                load(rotors.angle, i),
                load(rotors.speed, i),
                load(rotors.damping_rate, i),
            )
            if stage == 0:
                first = push - damping_rate * speed
                store(rotors.first, i, first)
                store(rotors.probe, i, angle + half * (speed + 0.25 * h * first))
            elif stage == 1:
                first = load(rotors.first, i)
                second = push - damping_rate * (speed + half * first)
                third = push - damping_rate * (speed + half * second)
                store(rotors.probe, i, angle + h * (speed + half * third))
                store(rotors.angle, i, angle + h * (speed + sixth * (first + second + third)))
                slowing = damping_rate * (speed + h * third)  # the last stage's, whose push is still to come
                store(rotors.speed, i, speed + sixth * (first + 2.0 * (second + third) - slowing))
            else:
                store(rotors.speed, i, speed + sixth * push)
                store(rotors.probe, i, angle)
        for i in range(equations.machines):
            set_phasor(lanes, i, load(rotors.probe, i))
