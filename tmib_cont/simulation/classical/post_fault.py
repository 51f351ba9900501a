"""Post-fault runs of classical machines, many side by side, each until its stability criterion decides."""

from typing import NamedTuple

import numpy as np

from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.network.solution.force import to_coi, with_reference
from tmib_cont.network.solution.lane_force import LaneNetworks, in_lanes, lane_arrays
from tmib_cont.numerics.batches import TWO_PI, Array
from tmib_cont.numerics.compilation import compiled, inner
from tmib_cont.numerics.lanes import EVERY_LANE, LANES, Lanes, every, load, store, where
from tmib_cont.simulation.classical.stepping import (
    Rotors,
    Runs,
    State,
    Stepper,
    SwingEquations,
    begin,
    keep,
    new_runs,
    step,
)
from tmib_cont.simulation.simulator import StabilityCriterion, Verdicts


class SwingTargets(NamedTuple):
    """What the first swing is measured against, each of shape (K, N)."""

    coi_weights: Array
    sep_angle: Array  # from the COI; NaN where a run lasts its whole horizon


class FirstSwing(NamedTuple):
    """The first swing of each machine in the runs in progress, of shape (N, LANES)."""

    coi_weights: Array
    sep_angle: Array
    direction: Array  # ±1, of the motion at clearing
    ahead: Array  # how far past its angle at the SEP the machine was at the last step, in that direction
    speed: Array  # and how fast it moved
    waiting: Array  # (N,): the lanes in which it has not yet crossed back


class PostFaultRuns:
    """The runs are in steps of at most `h`, through the stages that follow the fault."""

    def __init__(self, system: ReducedSystem, h: Array, criterion: StabilityCriterion):
        nodes, weights = system.p_m.shape[1], system.coi_weights
        *passing, self.stepper = (Stepper(system, y) for y in system.y.swapaxes(0, 1)[1:])
        self.passing = list(zip(passing, system.durations, strict=True))
        horizon = criterion.horizon - sum(system.durations)
        self.steps = np.ceil(horizon / h)
        self.h = horizon / self.steps
        sep = np.full(system.p_m.shape, np.nan) if criterion.sep is None else with_reference(criterion.sep)
        self.targets = SwingTargets(*map(np.ascontiguousarray, (weights, to_coi(sep, weights))))
        self.swing = FirstSwing._make(
            [*lane_arrays(len(FirstSwing._fields) - 1, nodes), np.zeros(nodes, dtype=np.int64)]
        )

    def run(self, rows: Array, cleared: State, widest: Array | float = TWO_PI) -> Verdicts:
        h, failed = self.h[rows], np.zeros(len(rows), dtype=bool)
        for stepper, duration in self.passing:
            cleared = stepper.advance(rows, cleared, h, duration / h)
        runs = new_runs(rows, cleared, h, self.steps[rows])
        limit, stepper = in_lanes(np.full(len(rows), widest)), self.stepper
        _run(stepper.equations, stepper.lanes, stepper.rotors, self.targets, self.swing, runs, limit, failed)
        return Verdicts(failed, runs.angle)


@compiled
def _run(
    equations: SwingEquations,
    lanes: LaneNetworks,
    rotors: Rotors,
    targets: SwingTargets,
    swing: FirstSwing,
    runs: Runs,
    widest: Array,
    failed: Array,
) -> None:
    for block in range(len(runs.h)):
        shared = begin(equations, lanes, rotors, runs, block)
        by_first_swing = _begin_first_swing(targets, swing, runs, block)
        h, left, clearing = load(runs.h, block), load(runs.steps, block), True
        undecided = left > 0.0
        while undecided:
            failing = undecided & (_spread(rotors.angle) >= load(widest, block))
            for lane in range(LANES if failing else 0):
                if failing >> lane & 1:
                    failed[block * LANES + lane] = True
                    keep(rotors, runs, block, lane)
            undecided = undecided & ~failing & (left > 0.0)
            if undecided & by_first_swing:
                undecided = undecided & _in_first_swing(swing, equations.machines, rotors, h, clearing)
            step(equations, lanes, rotors, shared, h)
            left, clearing = left - 1.0, False


@inner
def _spread(angle: Array) -> Lanes:
    low = high = load(angle, 0)
    for i in range(1, len(angle)):
        each = load(angle, i)
        low, high = where(each < low, each, low), where(each > high, each, high)
    return high - low


@inner
def _begin_first_swing(targets: SwingTargets, swing: FirstSwing, runs: Runs, block: int) -> int:
    """Returns the lanes that have angles to cross."""
    for lane in range(LANES):
        row = runs.rows[min(block * LANES + lane, len(runs.rows) - 1)]
        for i in range(len(swing.sep_angle)):
            swing.coi_weights[i, lane], swing.sep_angle[i, lane] = (
                targets.coi_weights[row, i],
                targets.sep_angle[row, i],
            )
    return load(swing.sep_angle, 0) < np.inf


@inner
def _in_first_swing(swing: FirstSwing, machines: int, rotors: Rotors, h: Lanes, clearing: bool) -> int:
    """The lanes in which some machine has still to cross its angle at the SEP."""
    centre, centre_speed, waiting = every(0.0), every(0.0), 0
    for i in range(len(rotors.angle)):
        centre += load(swing.coi_weights, i) * load(rotors.angle, i)
        centre_speed += load(swing.coi_weights, i) * load(rotors.speed, i)
    for i in range(machines):
        speed = load(rotors.speed, i) - centre_speed
        if clearing:
            store(swing.direction, i, where(speed < 0.0, -1.0, 1.0))
        direction, before, speed_before = load(swing.direction, i), load(swing.ahead, i), load(swing.speed, i)
        ahead, speed = (
            direction * (load(rotors.angle, i) - centre - load(swing.sep_angle, i)),
            direction * speed,
        )
        # A machine that turns within the step may have crossed and come back.
        overshoot = 0.5 * h * speed_before * speed_before / (speed_before - speed)
        turn = where(speed * speed_before < 0.0, before + overshoot, before)
        crossed = ((before > 0.0) & (turn <= 0.0)) | ((turn > 0.0) & (ahead <= 0.0))
        swing.waiting[i] = EVERY_LANE if clearing else swing.waiting[i] & ~crossed
        store(swing.ahead, i, ahead)
        store(swing.speed, i, speed)
        waiting |= swing.waiting[i]
    return waiting
