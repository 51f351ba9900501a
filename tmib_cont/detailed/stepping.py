"""Stepping by the classical fourth-order Runge–Kutta method, LANES runs at once.

A lane that finishes its run takes up the next. Every step is watched for numerical instability, which
limiters can hide: its two middle stages show hλ for the mode that dominates them. A run in which that
is too large is repeated at half the step.
"""

from typing import NamedTuple

import numpy as np

from tmib_cont.compilation import compiled_exactly, inner_exactly
from tmib_cont.detailed.lane_rates import SLOPES, Bank, Systems, as_systems, connect, new_bank, put, rates
from tmib_cont.detailed.native import PORT_ROWS, Units, compiled_units
from tmib_cont.detailed.system import DetailedSystem
from tmib_cont.errors import ComputationError
from tmib_cont.lanes import LANES, Lanes, every, load, store, where
from tmib_cont.numerics import Array
from tmib_cont.swing.lane_force import lane_arrays

FINISHED, PARTED, SUSPECT = range(3)  # how a run ends

STIFF = 1.9  # hλ. The method fails at 2.8, but a state that jumps between its limits shows only 2.
HARMLESS = 1e-3  # p.u.: a disagreement between the middle stages that moves the states less is ignored
MOST_STRAIN = 3.0  # each stiff step adds 1. A limiter that is reached causes one or two.
RELIEF = 0.5  # what any other step takes away
WILDEST_STEP = 1.0  # rad: rotors that part by more in one step are not being followed
MOST_HALVINGS = 7


class Runs(NamedTuple):
    """R runs. Each ends after its steps, or once two angles are `widest` apart."""

    network: Array  # (R,)
    state: Array  # (R, states): at the start, and then at the end
    h: Array
    steps: Array  # it need not be whole
    widest: Array
    ending: Array


class Stepper:
    """A batch of systems, with room for the runs in progress."""

    def __init__(self, system: DetailedSystem):
        self.units, self.systems, self.bank = compiled_units(system), as_systems(system), new_bank(system)
        self.progress, self.running = lane_arrays(3), np.zeros(LANES, dtype=np.int64)

    def attempt(
        self, stage: int, rows: Array, state: Array, h: Array, steps: Array, widest: Array | float
    ) -> Runs:
        """At the given step, whether that proves stable or not."""
        ones = np.ones(len(rows))
        network = np.asarray(rows, dtype=np.int64) * self.systems.stages + stage
        ending = np.empty(len(rows), dtype=np.int64)
        runs = Runs(network, np.array(state, order="C"), h * ones, steps * ones, widest * ones, ending)
        _run(self.units, self.bank, self.systems, runs, self.progress, self.running)
        return runs

    def advance(
        self, stage: int, rows: Array, state: Array, h: Array, time: Array, widest: Array | float
    ) -> Runs:
        """For `time` seconds, with the step halved until it is stable."""
        runs = self.attempt(stage, rows, state, h, time / h, widest)
        for halvings in range(MOST_HALVINGS + 1):
            if not (again := np.flatnonzero(runs.ending == SUSPECT)).size:
                return runs
            if halvings < MOST_HALVINGS:
                runs.h[again] /= 2
                runs.steps[again] *= 2
                shorter = runs.h[again], runs.steps[again], runs.widest[again]
                repeated = self.attempt(stage, rows[again], state[again], *shorter)
                runs.state[again], runs.ending[again] = repeated.state, repeated.ending
        raise ComputationError(
            f"The simulation is numerically unstable even at a step of {runs.h[again[0]]:.2g} s. "
            "Look for a very high gain, or a very short time constant that could be set to 0."
        )


@compiled_exactly
def _run(units: Units, bank: Bank, systems: Systems, runs: Runs, progress: Array, running: Array) -> None:
    """`progress` holds each lane's h, the steps that it has left, and its `widest`."""
    waiting, busy, shared, changed = 0, 0, -1, True
    strain, spread_before = every(0.0), every(0.0)
    while busy or waiting < len(runs.h):
        for lane in range(LANES if changed else 0):
            if not busy >> lane & 1:
                bank.network[lane] = -1
                if waiting < len(runs.h):
                    put(bank, systems, lane, runs.network[waiting], runs.state[waiting])
                    progress[0, lane], progress[1, lane] = runs.h[waiting], runs.steps[waiting]
                    progress[2, lane], running[lane] = runs.widest[waiting], waiting
                    strain, spread_before = (
                        where(1 << lane, 0.0, strain),
                        where(1 << lane, np.inf, spread_before),
                    )
                    busy, waiting = busy | 1 << lane, waiting + 1
        if changed:
            shared = connect(bank, systems)
        left, h = load(progress, 1), every(0.0)
        for stage in range(SLOPES):
            rates(units, bank, systems, shared, bank.probe if stage else bank.state, stage)
            if stage == 0:
                spread = _spread(bank, units)
                parted = spread >= load(progress, 2)
                broken = ~(spread - spread_before < WILDEST_STEP) | ~(strain < MOST_STRAIN)
                ended = busy & (parted | broken | (left <= 0.0))
                for lane in range(LANES if ended else 0):
                    if ended >> lane & 1:
                        suspect = (broken | (strain > 0.0)) >> lane & 1
                        ending = SUSPECT if suspect else PARTED if parted >> lane & 1 else FINISHED
                        _keep(bank, runs, running[lane], lane, ending)
                busy, changed, spread_before = busy & ~ended, ended != 0, spread
                if not busy:
                    break
                h = where(busy, where(left > 1.0, 1.0, left) * load(progress, 0), 0.0)
            if stage < SLOPES - 1:
                _next_probe(bank, stage, h if stage == SLOPES - 2 else 0.5 * h)
            else:
                strain = _finish_step(bank, h, strain)
        store(progress, 1, left - 1.0)


@inner_exactly
def _keep(bank: Bank, runs: Runs, run: int, lane: int, ending: int) -> None:
    runs.ending[run] = ending
    for i in range(len(bank.state)):
        runs.state[run, i] = bank.state[i, lane]


@inner_exactly
def _spread(bank: Bank, units: Units) -> Lanes:
    """The widest angle between two nodes."""
    has_infinite_bus = len(bank.ports) > PORT_ROWS * len(units.angle)
    low = high = every(0.0) if has_infinite_bus else load(bank.state, units.angle[0])
    for i in range(len(units.angle)):
        each = load(bank.state, units.angle[i])
        low, high = where(each < low, each, low), where(each > high, each, high)
    return high - low


@inner_exactly
def _next_probe(bank: Bank, stage: int, h: Lanes) -> None:
    first = stage * len(bank.state)
    for i in range(len(bank.state)):
        store(bank.probe, i, load(bank.state, i) + h * load(bank.slopes, first + i))


@inner_exactly
def _finish_step(bank: Bank, h: Lanes, strain: Lanes) -> Lanes:
    """Returns the new strain, which is infinite if a rate is not finite. For ẋ = λx, k3 − k2 = hλ/2 (k2 − k1)."""
    size, sixth, slopes = len(bank.state), h * (1 / 6), bank.slopes
    earlier = later = total = every(0.0)
    for i in range(size):
        k1, k2, k3 = load(slopes, i), load(slopes, size + i), load(slopes, 2 * size + i)
        slope = k1 + load(slopes, 3 * size + i) + 2.0 * (k2 + k3)
        store(bank.state, i, load(bank.state, i) + sixth * slope)
        earlier, later, total = earlier + (k2 - k1) * (k2 - k1), later + (k3 - k2) * (k3 - k2), total + slope
    stiff = (later > (STIFF / 2) ** 2 * earlier) & (h * h * later > HARMLESS**2)
    strain = where(stiff, strain + 1.0, where(strain > RELIEF, strain - RELIEF, 0.0))
    return where(abs(total) < np.inf, strain, np.inf)
