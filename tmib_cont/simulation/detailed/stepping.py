"""Stepping by the classical fourth-order Runge–Kutta method, LANES runs at once.

A step whose slopes disagree is taken as two halves instead, and so on down. That finds the instant at
which a limiter or a cut-off acts, and follows a fast mode that appears only during a run. Every whole step
starts afresh, so a run that is resumed after one goes on as it would have.
"""

from typing import NamedTuple

import numpy as np

from tmib_cont.dynamic_models.registry import ALL_MODELS
from tmib_cont.dynamic_models.unit import SPEED
from tmib_cont.network.solution.lane_network import IDLE, LaneNetwork, connect, lane_network
from tmib_cont.network.solution.networks import FAULT_ON
from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import compiled_exactly, inner_exactly
from tmib_cont.numerics.lanes import LANES, Lanes, every, lane_arrays, load, store, where
from tmib_cont.simulation.detailed.lane_injections import Injections, new_injections
from tmib_cont.simulation.detailed.lane_rates import SLOPES, Bank, new_bank, put, rates
from tmib_cont.simulation.detailed.native import ROW_BYTES
from tmib_cont.simulation.detailed.system import DetailedSystem
from tmib_cont.simulation.lane_runs import STEPS_LEFT, Runs, Watch, begin_run, end_runs, next_step, observe

# On h |k1 − k2 − k3 + k4| / (1 + |x|), which far exceeds a smooth step's error, and is about a broken one's.
SPEED_TOLERANCE = 2e-4
WINDING_TOLERANCE = 2e-3
CONTROL_TOLERANCE = 1e-2  # a regulator's error reaches the rotor only through the field's long time constant
DURING_FAULT = 0.2  # of each: a slow fault magnifies errors most, and its path costs least
STEP_PARTS = 128  # of a step, at the finest. Only a signal that jumps gets there, and is then stepped over.


class StepControl(NamedTuple):
    """What decides whether a step is halved, and how far the step in each lane has come."""

    weights: Array  # (states,): 1 over each state's tolerance
    speed_rows: Array  # the rotors' speeds among the states
    part: Array  # (1, LANES): the part of the step that the next try covers
    done: Array  # (LANES,): how many of the step's STEP_PARTS lie behind


class RungeKuttaIntegrator:
    """A batch of systems, with room for the runs in progress.

    The machines in `lost` stand still in the last stage. They are joined to no other, and might else run away
    until their equations fail.
    """

    def __init__(self, system: DetailedSystem, lost: Array, current_tolerance: float):
        layout, self.bank, self.network = system.layout, new_bank(system), lane_network(system.networks)
        weights = np.full(system.start.shape[1], 1 / CONTROL_TOLERANCE)
        for group in layout.groups:
            own = ALL_MODELS[group.models[0]]
            weights[group.states[:, : len(own.states) + (SPEED + 1 if own.stator else 0)]] = (
                1 / WINDING_TOLERANCE
            )
        self.injections = new_injections(system, current_tolerance)
        weights[layout.angles] = 1 / CONTROL_TOLERANCE
        weights[layout.speeds] = 1 / SPEED_TOLERANCE
        self.control = StepControl(weights, layout.speeds, lane_arrays(1), np.zeros(LANES, dtype=np.int64))
        is_lost = np.isin(self.bank.rate_routines[:, 1], ROW_BYTES * layout.states[lost])
        self.final_bank = self.bank._replace(rate_routines=self.bank.rate_routines[~is_lost])

    def integrate(self, stage: int, runs: Runs, watch: Watch) -> None:
        bank, control = (
            self.final_bank if stage == self.bank.networks_per_row - 1 else self.bank,
            self.control,
        )
        if stage == FAULT_ON:
            control = control._replace(weights=control.weights / DURING_FAULT)
        bank.slopes[:] = 0.0
        _integrate(bank, self.network, self.injections, control, stage, runs, watch)


@compiled_exactly
def _integrate(
    bank: Bank,
    network: LaneNetwork,
    injections: Injections | None,
    control: StepControl,
    stage: int,
    runs: Runs,
    watch: Watch,
) -> None:
    waiting, busy, ended, shared, h = 0, 0, -1, -1, every(0.0)
    blown, unsolved, unstepped = 0, 0, 0
    while True:
        begun = 0
        for lane in range(LANES if ended else 0):
            if not busy >> lane & 1:
                network.network[lane] = IDLE
                if waiting < len(runs.row):
                    begin_run(runs, watch, bank.motion, waiting, lane)
                    put(bank, network, lane, runs.row[waiting], stage)
                    control.part[0, lane], control.done[lane] = 1.0, 0
                    begun, waiting = begun | 1 << lane, waiting + 1
        busy |= begun
        if not busy:
            return
        if ended:
            shared = connect(network)
        ended, slipped = observe(runs, watch, bank.motion, busy, begun, h)
        ended, unstepped = ended | blown | unsolved, unstepped | begun
        if ended:
            end_runs(runs, watch, bank.motion, ended, slipped, unsolved, blown)
            busy, blown, unsolved = busy & ~ended, 0, 0
            continue
        h = next_step(watch, busy) * load(control.part, 0)
        for slope in range(SLOPES):
            states = bank.probe if slope else bank.state
            unsolved |= rates(bank, network, injections, shared, states, slope, busy & ~unsolved, unstepped)
            unstepped = 0
            if slope < SLOPES - 1:
                _next_probe(bank, slope, h if slope == SLOPES - 2 else 0.5 * h)
        # A step on which the network is not solved is halved like a rough one, and fails the run at the
        # finest.
        rough, is_finest = (
            busy & (unsolved | _finish_step(bank, h, control.weights)),
            load(control.part, 0) <= 1 / STEP_PARTS,
        )
        unsolved &= is_finest
        blown = _move_on(bank, control, watch, h, busy, rough, unsolved)


@inner_exactly
def _next_probe(bank: Bank, slope: int, h: Lanes) -> None:
    first = slope * len(bank.state)
    for i in range(len(bank.state)):
        store(bank.probe, i, load(bank.state, i) + h * load(bank.slopes, first + i))


@inner_exactly
def _disagreement(bank: Bank, i: int) -> tuple[Lanes, Lanes]:
    """Return (k1 − k2 − k3 + k4, six times the step's slope)."""
    size, slopes = len(bank.state), bank.slopes
    outer, middle = (
        load(slopes, i) + load(slopes, 3 * size + i),
        load(slopes, size + i) + load(slopes, 2 * size + i),
    )
    return outer - middle, outer + 2.0 * middle


@inner_exactly
def _finish_step(bank: Bank, h: Lanes, weights: Array) -> int:
    """Take the step, and return the lanes that are beyond the tolerances, or not finite.

    `probe` keeps the state before.
    """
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
def _move_on(
    bank: Bank, control: StepControl, watch: Watch, h: Lanes, busy: int, rough: int, unsolved: int
) -> int:
    """Take back the `rough` tries that can be halved, and choose the next. Return the lanes that blew up."""
    again = rough & (load(control.part, 0) > 1 / STEP_PARTS)
    for i in range(len(bank.state) if again | unsolved else 0):
        store(bank.state, i, where(again | unsolved, load(bank.probe, i), load(bank.state, i)))
    for lane in range(LANES):
        if again >> lane & 1:
            control.part[0, lane] *= 0.5
        elif busy >> lane & 1:
            done = (control.done[lane] + int(STEP_PARTS * control.part[0, lane])) % STEP_PARTS
            control.done[lane], control.part[0, lane] = done, (done & -done) / STEP_PARTS if done else 1.0
            watch.by_run[STEPS_LEFT, lane] -= 0.0 if done else 1.0
    # A control's rate may jump, but a rotor's acceleration never does.
    finest, sound = rough & ~again & ~unsolved, -1
    for i in range(len(bank.state) if finest else 0):
        sound &= abs(load(bank.state, i)) < np.inf
    for i in range(len(control.speed_rows) if finest else 0):
        sound &= h * abs(_disagreement(bank, control.speed_rows[i])[0]) < SPEED_TOLERANCE
    return finest & ~sound
