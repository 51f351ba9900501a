"""τ: the first clearing time at which the full lossy model loses synchronism.

Synchronism is lost when two angles are 2π apart. A run is stable once every machine has crossed
its post-fault equilibrium angle against its motion at clearing (the first swing), or, given a
window, if it holds for that long.

Stability is not monotone in the clearing time, so the search steps upward before it bisects.
An unstable band narrower than a step can be missed, also when the bisection lands on a stable sliver
just above it. A first swing that outlasts its limit counts as stable, so machines with inertias of
hundreds of seconds need a longer window.
"""

import math

import numpy as np

from tmib_cont.clearing.stepping import (
    LONGEST_FAULT,
    STATE_ROWS,
    copy_state,
    machine_rates,
    models,
    step,
    step_size,
)
from tmib_cont.compilation import compiled
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics import TWO_PI, Array, take
from tmib_cont.swing.balance import power_balance, relative_mobility, with_reference

RESOLUTION = 1e-4  # s: what τ is good to
FIRST_SWING_LIMIT = 10.0  # s
BRACKET = RESOLUTION / 4
SCAN_DIVISIONS = 20  # steps in the time that the fault takes to turn the fastest machine by 1 rad
SCAN_GROWTH = 0.04  # no step is shorter than this part of the time already scanned
WIDE_SWING = 1.7  # rad beyond the pre-fault spread of angles; unstable bands come only near such swings
FINE_SCAN = 0.2  # the part of a step taken from there on
FINE_SCAN_IN_WINDOW = 0.02  # later swings make far narrower bands
STEP_IN_WINDOW = 0.75  # of the time step, because later swings also magnify its error
FINELY_SCANNED_NODES = 10  # past this size runs are costly, and the fine step grows in proportion


def true_clearing_time(system: ReducedSystem, stable: Array, window: float | None = None) -> Array:
    """In seconds, shape (K,): 0 if instant clearing fails, infinite if nothing fails, NaN if unsolved."""
    tau = np.full(len(stable), np.nan)
    rows = system.solved
    system = take(system, rows)
    # With no angle to cross, a run lasts for its whole horizon.
    rest = with_reference(stable[rows]) + (0.0 if window is None else np.nan)
    rest -= (system.share * rest).sum(axis=1, keepdims=True)
    start = np.stack([system.delta_pre, rest, system.share], axis=1)
    horizon = float(FIRST_SWING_LIMIT if window is None else window)
    fine = (FINE_SCAN if window is None else FINE_SCAN_IN_WINDOW) * max(
        1, rest.shape[1] / FINELY_SCANNED_NODES
    )
    h = step_size(system) * (1.0 if window is None else STEP_IN_WINDOW)
    paces = np.column_stack([h, _scan_step(system), np.ptp(system.delta_pre, axis=1)])
    found, scratch = np.full(len(start), np.inf), np.zeros((4, STATE_ROWS, start.shape[2]))
    _search_all(*models(system), start, paces, min(fine, 1.0), horizon, scratch, found)
    tau[rows] = found
    return tau


def _scan_step(system: ReducedSystem) -> Array:
    surplus = power_balance(system.y_on, system.p_m, system.share, system.delta_pre[:, :-1])[0]
    acceleration = np.ptp(
        with_reference((relative_mobility(system.inertia) @ surplus[..., None])[..., 0]), axis=1
    )
    # A weak fault sets no pace, but the machines' own swing still does.
    typical_rate = np.median(machine_rates(system)[:, : system.machines], axis=1)
    return 1 / (SCAN_DIVISIONS * np.maximum(np.sqrt(acceleration / 2), np.maximum(typical_rate / 4, 0.1)))


@compiled
def _search_all(
    on: Array,
    post: Array,
    start: Array,
    paces: Array,
    fine: float,
    horizon: float,
    scratch: Array,
    tau: Array,
) -> None:
    nodes = on.shape[2]
    safe, trial, run, watch = scratch[0], scratch[1], scratch[2], scratch[3]
    for row in range(len(on)):
        h, scan, spread = paces[row, 0], paces[row, 1], paces[row, 2]
        for i in range(nodes):
            safe[0, i], safe[1, i] = start[row, 0, i], 0.0
        # The first trial is so short that it only gives each machine its direction of motion.
        time, advance, pace, bracketed = 0.0, 1e-9, 1.0, False
        while time < LONGEST_FAULT:
            copy_state(safe, trial)
            substeps = math.ceil(advance / h)
            for _ in range(substeps):
                step(on[row], trial, advance / substeps)
            copy_state(trial, run)
            widest = _widest_swing(post[row], run, start[row], watch, h, horizon)
            if widest > min(spread + WIDE_SWING, math.pi) and pace > fine and time > 0:
                pace = fine  # and go over the last stretch again
            elif widest < TWO_PI:
                copy_state(trial, safe)
                time += advance
            elif time == 0:
                tau[row] = 0.0
                break
            else:
                bracketed = True
            advance = advance / 2 if bracketed else pace * max(scan, SCAN_GROWTH * time)
            if bracketed and 2 * advance < min(BRACKET, scan / 100):
                tau[row] = time + advance
                break


@compiled
def _widest_swing(post: Array, state: Array, start: Array, watch: Array, h: float, horizon: float) -> float:
    """The largest angle between two machines from clearing until the verdict: at least 2π if unstable.

    `watch` holds each machine's direction at clearing (0 once it has crossed), and its last
    displacement and speed in that direction.
    """
    nodes = post.shape[1]
    steps = math.ceil(horizon / h)
    h = horizon / steps
    widest = 0.0
    for count in range(steps + 1):
        low, high, centre, centre_speed = np.inf, -np.inf, 0.0, 0.0
        for i in range(nodes):
            low, high = min(low, state[0, i]), max(high, state[0, i])
            centre += start[2, i] * state[0, i]
            centre_speed += start[2, i] * state[1, i]
        widest = max(widest, high - low)
        waiting = False
        for i in range(nodes):
            if count == 0:
                watch[0, i] = 0.0 if start[2, i] == 1 else math.copysign(1.0, state[1, i] - centre_speed)
            if watch[0, i] == 0:
                continue
            ahead = watch[0, i] * (state[0, i] - centre - start[1, i])
            speed = watch[0, i] * (state[1, i] - centre_speed)
            before, speed_before = watch[1, i], watch[2, i]
            # A machine that turns within the step may have crossed and come back.
            turn = before
            if speed * speed_before < 0:
                turn += 0.5 * h * speed_before**2 / (speed_before - speed)
            if count and (before > 0 >= turn or turn > 0 >= ahead):
                watch[0, i] = 0.0
            else:
                watch[1, i], watch[2, i], waiting = ahead, speed, True
        if widest >= TWO_PI or not waiting:
            break
        step(post, state, h)
    return widest
