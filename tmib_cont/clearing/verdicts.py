"""Whether synchronism holds after clearing, for many runs side by side.

A run fails when two angles are 2π apart. It is stable when its horizon ends or, given the post-fault
equilibrium, once every machine has crossed that against its motion at clearing: the first swing.
"""

from typing import NamedTuple

import numpy as np

from tmib_cont.compilation import compiled, inner
from tmib_cont.lanes import EVERY_LANE, LANES, Lanes, every, load, store, where
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics import TWO_PI, Array
from tmib_cont.swing.force import in_frame, with_reference
from tmib_cont.swing.lane_force import Circuit, in_lanes, lane_arrays
from tmib_cont.swing.stepping import Model, Rotors, Runs, State, Stepper, begin, keep, new_runs, step


class Frames(NamedTuple):
    """What the first swing is measured against, each of shape (K, N)."""

    share: Array
    rest: Array  # the angles to cross, in the frame of reference; NaN where a run lasts its whole horizon


class Watch(NamedTuple):
    """The first swing of each machine in the runs in progress, of shape (N, LANES)."""

    share: Array
    rest: Array
    direction: Array  # ±1, of the motion at clearing
    ahead: Array  # how far past its angle of rest the machine was at the last step, in that direction
    speed: Array  # and how fast it moved
    waiting: Array  # (N,): the lanes in which it has not yet crossed back


class Judge:
    """Judges runs by their first swing about `stable` if that is given, or else over the whole horizon."""

    def __init__(self, system: ReducedSystem, h: Array, horizon: float, stable: Array | None = None):
        nodes = system.p_m.shape[1]
        self.stepper, self.steps = Stepper(system, system.y_post), np.ceil(horizon / h)
        self.h = horizon / self.steps
        rest = np.full(system.p_m.shape, np.nan) if stable is None else with_reference(stable)
        self.frames = Frames(*map(np.ascontiguousarray, (system.share, in_frame(rest, system.share))))
        self.watch = Watch._make(
            [*lane_arrays(len(Watch._fields) - 1, nodes), np.zeros(nodes, dtype=np.int64)]
        )

    def slips(self, rows: Array, cleared: State) -> Array:
        return self.run(rows, cleared)[0]

    def run(self, rows: Array, cleared: State, widest: Array | float = TWO_PI) -> tuple[Array, Array]:
        """Whether two angles of each run come to be `widest` apart, and if so all its angles then."""
        runs, failed = (
            new_runs(rows, cleared, self.h[rows], self.steps[rows]),
            np.zeros(len(rows), dtype=bool),
        )
        limit, stepper = in_lanes(np.full(len(rows), widest)), self.stepper
        _run(stepper.model, stepper.circuit, stepper.rotors, self.frames, self.watch, runs, limit, failed)
        return failed, runs.angle


@compiled
def _run(
    model: Model,
    circuit: Circuit,
    rotors: Rotors,
    frames: Frames,
    watch: Watch,
    runs: Runs,
    widest: Array,
    failed: Array,
) -> None:
    for block in range(len(runs.h)):
        shared = begin(model, circuit, rotors, runs, block)
        watched = _begin_watch(frames, watch, runs, block)
        h, left, clearing = load(runs.h, block), load(runs.steps, block), True
        undecided = left > 0.0
        while undecided:
            failing = undecided & (_spread(rotors.angle) >= load(widest, block))
            for lane in range(LANES if failing else 0):
                if failing >> lane & 1:
                    failed[block * LANES + lane] = True
                    keep(rotors, runs, block, lane)
            undecided = undecided & ~failing & (left > 0.0)
            if undecided & watched:
                undecided = undecided & _in_first_swing(watch, model.machines, rotors, h, clearing)
            step(model, circuit, rotors, shared, h)
            left, clearing = left - 1.0, False


@inner
def _spread(angle: Array) -> Lanes:
    low = high = load(angle, 0)
    for i in range(1, len(angle)):
        each = load(angle, i)
        low, high = where(each < low, each, low), where(each > high, each, high)
    return high - low


@inner
def _begin_watch(frames: Frames, watch: Watch, runs: Runs, block: int) -> int:
    """Returns the lanes that have angles to cross."""
    for lane in range(LANES):
        row = runs.rows[min(block * LANES + lane, len(runs.rows) - 1)]
        for i in range(len(watch.rest)):
            watch.share[i, lane], watch.rest[i, lane] = frames.share[row, i], frames.rest[row, i]
    return load(watch.rest, 0) < np.inf


@inner
def _in_first_swing(watch: Watch, machines: int, rotors: Rotors, h: Lanes, clearing: bool) -> int:
    """The lanes in which some machine has still to cross its angle of rest."""
    centre, centre_speed, waiting = every(0.0), every(0.0), 0
    for i in range(len(rotors.angle)):
        centre += load(watch.share, i) * load(rotors.angle, i)
        centre_speed += load(watch.share, i) * load(rotors.speed, i)
    for i in range(machines):
        speed = load(rotors.speed, i) - centre_speed
        if clearing:
            store(watch.direction, i, where(speed < 0.0, -1.0, 1.0))
        direction, before, speed_before = load(watch.direction, i), load(watch.ahead, i), load(watch.speed, i)
        ahead, speed = direction * (load(rotors.angle, i) - centre - load(watch.rest, i)), direction * speed
        # A machine that turns within the step may have crossed and come back.
        overshoot = 0.5 * h * speed_before * speed_before / (speed_before - speed)
        turn = where(speed * speed_before < 0.0, before + overshoot, before)
        crossed = ((before > 0.0) & (turn <= 0.0)) | ((turn > 0.0) & (ahead <= 0.0))
        watch.waiting[i] = EVERY_LANE if clearing else watch.waiting[i] & ~crossed
        store(watch.ahead, i, ahead)
        store(watch.speed, i, speed)
        waiting |= watch.waiting[i]
    return waiting
