"""Stepping by the classical fourth-order Runge–Kutta method, LANES runs at once.

A step whose stages disagree is taken as two halves instead, and so on down. That finds the instant at
which a limiter or a cut-off acts, and follows a fast mode that appears only during a run. Every whole step
starts afresh, so a run that is resumed after one goes on as it would have. A lane that finishes its run
takes up the next.
"""

from typing import Any, NamedTuple

import numpy as np

from tmib_cont.common.errors import ComputationError
from tmib_cont.dynamic_models.registry import MODELS
from tmib_cont.dynamic_models.unit import ANGLE, SPEED
from tmib_cont.network.solution.lane_force import lane_arrays
from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import compiled_exactly, inner_exactly
from tmib_cont.numerics.lanes import LANES, Lanes, every, load, store, where
from tmib_cont.simulation.detailed.lane_rates import (
    SLOPES,
    Bank,
    Systems,
    as_systems,
    connect,
    new_bank,
    put,
    rates,
)
from tmib_cont.simulation.detailed.native import PORT_ROWS, Units, compiled_units
from tmib_cont.simulation.detailed.stages import FAULT_ON
from tmib_cont.simulation.detailed.system import DetailedSystem

FINISHED, PARTED, BLOWN_UP = range(3)  # how a run ends

# On h |k1 − k2 − k3 + k4| / (1 + |x|), which far exceeds a smooth step's error, and is about a broken one's.
SPEED_TOLERANCE = 2e-4
WINDING_TOLERANCE = 2e-3
CONTROL_TOLERANCE = 1e-2  # a regulator's error reaches the rotor only through the field's long time constant
DURING_FAULT = 0.2  # of each: a slow fault magnifies errors most, and its path costs least
PARTS = 128  # of a step, at the finest. Only a signal that jumps gets there, and is then stepped over.


class Runs(NamedTuple):
    """R runs. Each ends after its steps, or once two angles are `widest` apart."""

    network: Array  # (R,)
    state: Array  # (R, states): at the start, and then at the end
    h: Array
    steps: Array  # it need not be whole
    widest: Array
    ending: Array


class Progress(NamedTuple):
    """Of the run in each lane."""

    h: Array  # (1, LANES)
    left: Array  # the steps to go, with the one that is under way
    part: Array  # of that step: what the next try covers
    widest: Array
    done: Array  # (LANES,): how many of that step's PARTS lie behind
    run: Array


class Stepper:
    """A batch of systems, with room for the runs in progress."""

    def __init__(self, system: DetailedSystem):
        self.system = system
        self.units, self.systems, self.bank = compiled_units(system), as_systems(system), new_bank(system)
        self.progress = Progress._make([*lane_arrays(4, 1), *np.zeros((2, LANES), dtype=np.int64)])
        self.weights = np.full(system.start.shape[1], 1 / CONTROL_TOLERANCE)
        for group in system.layout.groups:
            windings = group.states[:, SPEED + 1 :][:, : len(MODELS[group.models[0]].states)]
            self.weights[windings] = 1 / WINDING_TOLERANCE
            self.weights[group.states[:, SPEED]] = 1 / SPEED_TOLERANCE

    def __reduce__(self) -> tuple[Any, ...]:
        """Machine code belongs to one process, so another makes its own."""
        return Stepper, (self.system,)

    def advance(
        self, stage: int, rows: Array, state: Array, h: Array, steps: Array, widest: Array | float
    ) -> tuple[Array, Array]:
        """(the last states, whether each run ended with two angles `widest` apart)."""
        ones, ending = np.ones(len(rows)), np.empty(len(rows), dtype=np.int64)
        network = np.asarray(rows, dtype=np.int64) * self.systems.stages + stage
        runs = Runs(network, np.array(state, order="C"), h * ones, steps * ones, widest * ones, ending)
        weights = self.weights / DURING_FAULT if stage == FAULT_ON else self.weights
        _run(self.units, self.bank, self.systems, runs, self.progress, weights)
        if (ending == BLOWN_UP).any():
            raise ComputationError(
                f"The simulation blows up even at a step of {runs.h[ending.argmax()] / PARTS:.2g} s. Look "
                "for a control that is unstable, or a very short time constant that could be set to 0."
            )
        return runs.state, ending == PARTED


@compiled_exactly
def _run(units: Units, bank: Bank, systems: Systems, runs: Runs, progress: Progress, weights: Array) -> None:
    waiting, busy, blown, shared, changed = 0, 0, 0, -1, True
    while busy or waiting < len(runs.h):
        for lane in range(LANES if changed else 0):
            if not busy >> lane & 1:
                bank.network[lane] = -1
                if waiting < len(runs.h):
                    _begin(bank, systems, runs, progress, waiting, lane)
                    busy, waiting = busy | 1 << lane, waiting + 1
        if changed:
            shared = connect(bank, systems)
        left, h = load(progress.left, 0), every(0.0)
        for stage in range(SLOPES):
            rates(units, bank, systems, shared, bank.probe if stage else bank.state, stage)
            if stage == 0:
                parted = _spread(bank, units) >= load(progress.widest, 0)
                ended = busy & (parted | blown | (left <= 0.0))
                for lane in range(LANES if ended else 0):
                    if ended >> lane & 1:
                        ending = BLOWN_UP if blown >> lane & 1 else PARTED if parted >> lane & 1 else FINISHED
                        _keep(bank, runs, progress.run[lane], lane, ending)
                busy, changed, blown = busy & ~ended, ended != 0, 0
                if not busy:
                    break
                h = where(
                    busy, where(left > 1.0, 1.0, left) * load(progress.h, 0) * load(progress.part, 0), 0.0
                )
            if stage < SLOPES - 1:
                _next_probe(bank, stage, h if stage == SLOPES - 2 else 0.5 * h)
            else:
                blown = _move_on(units, bank, progress, h, busy, busy & _finish_step(bank, h, weights))


@inner_exactly
def _begin(bank: Bank, systems: Systems, runs: Runs, progress: Progress, run: int, lane: int) -> None:
    put(bank, systems, lane, runs.network[run], runs.state[run])
    progress.h[0, lane], progress.left[0, lane], progress.part[0, lane] = runs.h[run], runs.steps[run], 1.0
    progress.widest[0, lane], progress.done[lane], progress.run[lane] = runs.widest[run], 0, run


@inner_exactly
def _keep(bank: Bank, runs: Runs, run: int, lane: int, ending: int) -> None:
    runs.ending[run] = ending
    for i in range(len(bank.state)):
        runs.state[run, i] = bank.state[i, lane]


@inner_exactly
def _spread(bank: Bank, units: Units) -> Lanes:
    """The widest angle between two nodes."""
    has_infinite_bus = len(bank.ports) > PORT_ROWS * len(units.first_state)
    low = high = every(0.0) if has_infinite_bus else load(bank.state, ANGLE)
    for i in range(len(units.first_state)):
        each = load(bank.state, units.first_state[i] + ANGLE)
        low, high = where(each < low, each, low), where(each > high, each, high)
    return high - low


@inner_exactly
def _next_probe(bank: Bank, stage: int, h: Lanes) -> None:
    first = stage * len(bank.state)
    for i in range(len(bank.state)):
        store(bank.probe, i, load(bank.state, i) + h * load(bank.slopes, first + i))


@inner_exactly
def _disagreement(bank: Bank, i: int) -> tuple[Lanes, Lanes]:
    """(k1 − k2 − k3 + k4, six times the step's slope)."""
    size, slopes = len(bank.state), bank.slopes
    outer, middle = (
        load(slopes, i) + load(slopes, 3 * size + i),
        load(slopes, size + i) + load(slopes, 2 * size + i),
    )
    return outer - middle, outer + 2.0 * middle


@inner_exactly
def _finish_step(bank: Bank, h: Lanes, weights: Array) -> int:
    """Returns the lanes that are beyond the tolerances, or not finite. `probe` keeps the state before."""
    worst, total, sixth = every(0.0), every(0.0), h * (1 / 6)
    for i in range(len(bank.state)):
        before, (error, slope) = load(bank.state, i), _disagreement(bank, i)
        after = before + sixth * slope
        store(bank.probe, i, before)
        store(bank.state, i, after)
        excess = abs(error) * (h * weights[i]) - abs(after)
        worst, total = where(excess > worst, excess, worst), total + slope
    return ~((worst <= 1.0) & (abs(total) < np.inf))


@inner_exactly
def _move_on(units: Units, bank: Bank, progress: Progress, h: Lanes, busy: int, rough: int) -> int:
    """Takes back the `rough` tries that can be halved, and chooses the next. Returns those that blew up."""
    again = rough & (load(progress.part, 0) > 1 / PARTS)
    for i in range(len(bank.state) if again else 0):
        store(bank.state, i, where(again, load(bank.probe, i), load(bank.state, i)))
    for lane in range(LANES):
        if again >> lane & 1:
            progress.part[0, lane] *= 0.5
        elif busy >> lane & 1:
            done = (progress.done[lane] + int(PARTS * progress.part[0, lane])) % PARTS
            progress.done[lane], progress.part[0, lane] = done, (done & -done) / PARTS if done else 1.0
            progress.left[0, lane] -= 0.0 if done else 1.0
    # A control's rate may jump, but a rotor's acceleration never does.
    finest, sound = rough & ~again, -1
    for i in range(len(bank.state) if finest else 0):
        sound &= abs(load(bank.state, i)) < np.inf
    for i in range(len(units.first_state) if finest else 0):
        sound &= h * abs(_disagreement(bank, units.first_state[i] + SPEED)[0]) < SPEED_TOLERANCE
    return finest & ~sound
