"""What both kernels share: giving runs to lanes, watching their angles, and taking the results back.

A lane that finishes its run takes up the next one that waits. `motion` is always the kernel's states, with
one row for each and the shape (rows, LANES).
"""

from typing import NamedTuple

import numpy as np

from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import inner_exactly
from tmib_cont.numerics.lanes import LANES, Lanes, every, load, store, where

# How a run ends. It held to the end of its steps or of its first swing, or else it failed in some way.
HELD, SLIPPED, NO_SOLUTION, BLOWN_UP = range(4)
# The rows of `Watch.by_node` for each node. AHEAD is how far past its angle at the SEP the machine was at the
# last step, in the DIRECTION of its motion at clearing, and LAST_SPEED is how fast it moved then.
NODE_ROWS = 7
WEIGHT, SEP_ANGLE, DIRECTION, AHEAD, LAST_SPEED, LOWEST, HIGHEST = range(NODE_ROWS)
STEP, STEPS_LEFT, PEAK = range(3)  # the rows of `Watch.by_run`


class Runs(NamedTuple):
    """R runs through one stage. The kernel overwrites `state`, and fills the last three fields."""

    row: Array  # (R,)
    state: Array  # (R, states)
    h: Array
    steps: Array  # the last of them may be a part of one
    ends_with_first_swing: Array
    widest: float  # a run has slipped once two angles of one island are this far apart
    ending: Array
    peak: Array  # the widest angle between two nodes of one island
    swing: Array  # the widest range of any node's angle from its COI. It is empty if that is not wanted.


class Watch(NamedTuple):
    """The M nodes that are judged, island after island, and what is known of them in the runs in progress."""

    angle_rows: Array  # (M,): rows of `motion`
    speed_rows: Array
    island_starts: Array  # (islands + 1,)
    speed_unit: float  # rad/s
    coi_weights: Array  # (K, M), within each island
    sep_angle: Array  # (K, M), from the COI; NaN in an island whose runs last their whole time
    by_node: Array  # (M × NODE_ROWS, LANES)
    by_run: Array  # (3, LANES)
    waiting: Array  # (M,): a mask of the lanes in which the machine has not yet crossed back
    judged: Array  # (islands,): a mask of the lanes in which the island's fate is still open
    in_first_swing: Array  # (islands,): a mask of the lanes in which the first swing decides that
    run: Array  # (LANES,): the run in each lane


@inner_exactly
def begin_run(runs: Runs, watch: Watch, motion: Array, run: int, lane: int) -> None:
    """Put a run into a lane."""
    row, bit, nodes = runs.row[run], 1 << lane, watch.by_node
    for i in range(runs.state.shape[1]):
        motion[i, lane] = runs.state[run, i]
    watch.by_run[STEP, lane], watch.by_run[STEPS_LEFT, lane] = runs.h[run], runs.steps[run]
    watch.by_run[PEAK, lane], watch.run[lane] = 0.0, run
    for i in range(len(watch.waiting) if runs.ends_with_first_swing[run] or len(runs.swing) else 0):
        at = NODE_ROWS * i
        nodes[at + WEIGHT, lane], nodes[at + SEP_ANGLE, lane] = (
            watch.coi_weights[row, i],
            watch.sep_angle[row, i],
        )
        nodes[at + LOWEST, lane], nodes[at + HIGHEST, lane] = np.inf, -np.inf
    for island in range(len(watch.judged)):
        watch.judged[island] |= bit
        watch.in_first_swing[island] &= ~bit
        if runs.ends_with_first_swing[run] and watch.sep_angle[row, watch.island_starts[island]] < np.inf:
            watch.in_first_swing[island] |= bit


@inner_exactly
def end_runs(
    runs: Runs, watch: Watch, motion: Array, ended: int, slipped: int, unsolved: int, blown: int
) -> None:
    """Write back the results of the lanes in the mask `ended`. The other masks say why they ended."""
    for lane in range(LANES):
        if ended >> lane & 1:
            run = watch.run[lane]
            failure = BLOWN_UP if blown >> lane & 1 else NO_SOLUTION if unsolved >> lane & 1 else HELD
            runs.ending[run] = SLIPPED if failure == HELD and slipped >> lane & 1 else failure
            runs.peak[run] = watch.by_run[PEAK, lane]
            for i in range(runs.state.shape[1]):
                runs.state[run, i] = motion[i, lane]
            for i in range(len(watch.waiting) if len(runs.swing) else 0):
                swing = (
                    watch.by_node[NODE_ROWS * i + HIGHEST, lane] - watch.by_node[NODE_ROWS * i + LOWEST, lane]
                )
                if swing > runs.swing[run]:
                    runs.swing[run] = swing


@inner_exactly
def observe(runs: Runs, watch: Watch, motion: Array, busy: int, begun: int, h: Lanes) -> tuple[int, int]:
    """Return masks of the `busy` lanes whose runs end here, and of those among them that have slipped.

    The lanes in `begun` are at their start, and the others have just taken a step of `h`. Observing the same
    states twice changes nothing.
    """
    slipped, undecided, peak = 0, 0, load(watch.by_run, PEAK)
    for island in range(len(watch.judged)):
        first, last, judged = (
            watch.island_starts[island],
            watch.island_starts[island + 1],
            watch.judged[island],
        )
        low = high = load(motion, watch.angle_rows[first])
        for i in range(first + 1, last):
            angle = load(motion, watch.angle_rows[i])
            low, high = where(angle < low, angle, low), where(angle > high, angle, high)
        spread = high - low
        slipped, peak = (
            slipped | judged & (spread >= runs.widest),
            where(judged & (spread > peak), spread, peak),
        )
        swinging = busy & judged & watch.in_first_swing[island]
        if swinging:
            judged &= ~swinging | _still_swinging(watch, motion, first, last, begun, h)
        if len(runs.swing):
            _widen_ranges(watch, motion, first, last)
        watch.judged[island], undecided = judged, undecided | judged
    store(watch.by_run, PEAK, peak)
    return busy & (slipped | ~(undecided & (load(watch.by_run, STEPS_LEFT) > 0.0))), slipped


@inner_exactly
def next_step(watch: Watch, busy: int) -> Lanes:
    """Return the length of the step that each lane is to take. It is zero in an idle lane."""
    left = load(watch.by_run, STEPS_LEFT)
    return where(busy, where(left > 1.0, 1.0, left) * load(watch.by_run, STEP), 0.0)


@inner_exactly
def _centre(watch: Watch, motion: Array, rows: Array, first: int, last: int) -> Lanes:
    centre = every(0.0)
    for i in range(first, last):
        centre += load(watch.by_node, NODE_ROWS * i + WEIGHT) * load(motion, rows[i])
    return centre


@inner_exactly
def _widen_ranges(watch: Watch, motion: Array, first: int, last: int) -> None:
    centre, nodes = _centre(watch, motion, watch.angle_rows, first, last), watch.by_node
    for i in range(first, last):
        angle, at = load(motion, watch.angle_rows[i]) - centre, NODE_ROWS * i
        low, high = load(nodes, at + LOWEST), load(nodes, at + HIGHEST)
        store(nodes, at + LOWEST, where(angle < low, angle, low))
        store(nodes, at + HIGHEST, where(angle > high, angle, high))


@inner_exactly
def _still_swinging(watch: Watch, motion: Array, first: int, last: int, begun: int, h: Lanes) -> int:
    """Return a mask of the lanes whose first swing has not ended.

    It ends when every machine of the island has crossed its angle at the SEP.
    """
    centre = _centre(watch, motion, watch.angle_rows, first, last)
    centre_speed, nodes, waiting = _centre(watch, motion, watch.speed_rows, first, last), watch.by_node, 0
    for i in range(first, last):
        if watch.angle_rows[i] == len(motion) - 1:  # the infinite bus does not swing
            continue
        at, speed = NODE_ROWS * i, (load(motion, watch.speed_rows[i]) - centre_speed) * watch.speed_unit
        if begun:
            store(
                nodes,
                at + DIRECTION,
                where(begun, where(speed < 0.0, -1.0, 1.0), load(nodes, at + DIRECTION)),
            )
        direction, before, speed_before = (
            load(nodes, at + DIRECTION),
            load(nodes, at + AHEAD),
            load(nodes, at + LAST_SPEED),
        )
        ahead = direction * (load(motion, watch.angle_rows[i]) - centre - load(nodes, at + SEP_ANGLE))
        speed = direction * speed
        # A machine that turns within the step may have crossed and come back.
        overshoot = 0.5 * h * speed_before * speed_before / (speed_before - speed)
        turn = where(speed * speed_before < 0.0, before + overshoot, before)
        crossed = ((before > 0.0) & (turn <= 0.0)) | ((turn > 0.0) & (ahead <= 0.0))
        watch.waiting[i] = begun | watch.waiting[i] & ~crossed
        store(nodes, at + AHEAD, ahead)
        store(nodes, at + LAST_SPEED, speed)
        waiting |= watch.waiting[i]
    return waiting
