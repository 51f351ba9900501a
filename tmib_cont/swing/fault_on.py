"""The fault-on path, and the first time at which something happens on it.

Every clearing time is such a first time. The search steps upward, because what is looked for may come
and go, and then bisects. Where there are too few systems to fill the lanes, it tries the next several
times at once. That changes no result: the state is a function of the time alone.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tmib_cont.lanes import LANES
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics import Array
from tmib_cont.swing.force import node_balance
from tmib_cont.swing.stepping import LONGEST_FAULT, State, Stepper, machine_rates

# Whether it has happened, for each of some runs: given their rows, and the times tried.
Test = Callable[[Array, Array], Array]

STEPS_REPEATED = 8  # before the path is restarted further on
CHEAP_NODES = 16  # up to here a block of runs costs less than a call from Python, so a call takes several
CHEAP_BLOCKS = 3
SCAN_DIVISIONS = 20  # steps in the time that the fault takes to turn the fastest machine by 1 rad
SLOWEST_SCAN_RATE = 0.1  # rad/s: keeps a step below a tenth of the longest fault


class FaultOnPath:
    """Taken in whole steps of h from the start of the fault, and then a part of one."""

    def __init__(self, system: ReducedSystem, h: Array):
        self.stepper, self.h = Stepper(system, system.y_on), h
        self.start = State(system.delta_pre.copy(), np.zeros(system.delta_pre.shape))
        self.steps_taken = np.zeros(len(h))
        self.runs_at_once = LANES * (CHEAP_BLOCKS if system.p_m.shape[1] <= CHEAP_NODES else 1)

    def at(self, rows: Array, times: Array) -> State:
        return self._after(rows, times / self.h[rows])

    def forget_before(self, rows: Array, times: Array) -> None:
        """Saves work, once no earlier time will be asked for."""
        steps = np.floor(times / self.h[rows])
        if (far := steps - self.steps_taken[rows] > STEPS_REPEATED).any():
            rows, steps = rows[far], steps[far]
            state = self._after(rows, steps)
            self.start.angle[rows], self.start.speed[rows] = state.angle, state.speed
            self.steps_taken[rows] = steps

    def _after(self, rows: Array, steps: Array) -> State:
        start = State(self.start.angle[rows], self.start.speed[rows])
        return self.stepper.advance(rows, start, self.h[rows], steps - self.steps_taken[rows])


@dataclass(frozen=True)
class Bracket:
    """It has not happened at `before`, and has at `after`, which is infinite if it never does."""

    before: Array  # (K,)
    after: Array

    @property
    def middle(self) -> Array:
        return (self.before + self.after) / 2


def initial_acceleration(system: ReducedSystem) -> Array:
    """u = M⁻¹ f_on(δ0), relative to the frame of reference, shape (K, N)."""
    return node_balance(system.y_on, system.p_m, system.share, system.delta_pre[:, :-1])[0] / system.inertia


def scan_step(system: ReducedSystem) -> Array:
    """A step in clearing time over which the angles change little."""
    runaway = np.sqrt(np.ptp(initial_acceleration(system), axis=1) / 2)
    # A weak fault sets no pace, but the machines' own swing still does.
    typical_rate = np.median(machine_rates(system)[:, : system.machines], axis=1)
    return 1 / (SCAN_DIVISIONS * np.maximum(runaway, np.maximum(typical_rate / 4, SLOWEST_SCAN_RATE)))


def scan(
    path: FaultOnPath,
    test: Test,
    step: Array,
    growth: float = 0.0,
    longest: float = LONGEST_FAULT,
    within: Bracket | None = None,
) -> Bracket:
    """Upward by `step`, or by the part `growth` of the time so far if that is more.

    It starts from 0, or goes on from the brackets that an earlier scan found.
    """
    before, after = (
        np.zeros(len(step)) if within is None else within.before.copy(),
        np.full(len(step), np.inf),
    )
    rows = np.arange(len(step)) if within is None else np.flatnonzero(np.isfinite(within.after))
    while rows.size:
        width, shortest = max(1, path.runs_at_once // len(rows)), step[rows]
        times = np.empty((len(rows), width + 2))
        times[:, 0], times[:, -1] = before[rows], np.inf
        for k in range(width):
            times[:, k + 1] = np.minimum(times[:, k] + np.maximum(shortest, growth * times[:, k]), longest)
        happened = _try(test, rows, times[:, 1:-1])
        passed, each = np.where(happened.any(axis=1), happened.argmax(axis=1), width), np.arange(len(rows))
        before[rows], after[rows] = times[each, passed], times[each, passed + 1]
        rows = rows[(passed == width) & (before[rows] < longest)]
        path.forget_before(rows, before[rows])
    return Bracket(before, after)


def bisect(test: Test, bracket: Bracket, tolerance: Array | float, runs_at_once: int = LANES) -> Bracket:
    """Halves each finite bracket until it is within the tolerance."""
    before = bracket.before.copy()
    width = bracket.after - np.where(np.isfinite(bracket.after), before, 0.0)
    halvings = np.ceil(np.log2(np.fmax(np.where(np.isfinite(width), width, 0) / tolerance, 1))).astype(int)
    # Times are counted in the last, shortest width, so that every way of reaching one gives the same bits.
    unit, below = width / 2.0**halvings, np.zeros(len(width))
    while (rows := np.flatnonzero(halvings)).size:
        depth = min(max(1, int(np.log2(runs_at_once // len(rows) + 1))), halvings[rows].min())
        halvings[rows] -= depth
        stride = 2.0 ** halvings[rows]
        counts = below[rows, None] + stride[:, None] * np.arange(1, 2**depth)
        happened = _try(test, rows, before[rows, None] + unit[rows, None] * counts)
        passed, each = np.zeros(len(rows), dtype=int), np.arange(len(rows))
        for half in 2 ** np.arange(depth)[::-1]:
            passed += half * ~happened[each, passed + half - 1]
        below[rows] += stride * passed
    found = np.isfinite(width)
    return Bracket(before + np.where(found, unit, 0) * below, before + unit * (below + 1))


def _try(test: Test, rows: Array, times: Array) -> Array:
    return test(rows.repeat(times.shape[1]), times.ravel()).reshape(times.shape)
