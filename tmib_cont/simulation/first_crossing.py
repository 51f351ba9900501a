"""The first time at which something happens on a fault-on path.

Every clearing time is such a first time. The search steps upward, because what is looked for may come
and go, and then bisects. Where there are too few systems to fill the lanes, it tries the next several
times at once. That changes no result: the state is a function of the time alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from tmib_cont.common.limits import LONGEST_FAULT
from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.lanes import LANES

# Whether it has happened, for each of some runs: given their rows, and the times tried.
Test = Callable[[Array, Array], Array]


class FaultOn(Protocol):
    """The fault-on paths of K systems."""

    runs_at_once: int  # how many runs a call should be given, to be worth its cost

    def at(self, rows: Array, times: Array) -> Any:
        """Return the states of some runs, in the form that the same simulator takes back."""

    def forget_before(self, rows: Array, times: Array) -> None:
        """Saves work, once no earlier time will be asked for."""


@dataclass(frozen=True)
class Bracket:
    """The event has not happened at `before`, and has at `after`, which is infinite if it never does."""

    before: Array  # (K,)
    after: Array

    @property
    def middle(self) -> Array:
        return (self.before + self.after) / 2


def scan(
    path: FaultOn,
    test: Test,
    step: Array,
    growth: float = 0.0,
    longest: Array | float = LONGEST_FAULT,
    within: Bracket | None = None,
) -> Bracket:
    """Scans upward by `step`, or by the part `growth` of the time so far if that is more.

    It starts from 0, or goes on from the brackets that an earlier scan found.
    """
    before, after = (
        np.zeros(len(step)) if within is None else within.before.copy(),
        np.full(len(step), np.inf),
    )
    rows = np.arange(len(step)) if within is None else np.flatnonzero(np.isfinite(within.after))
    longest = np.broadcast_to(longest, len(step))
    while rows.size:
        width, shortest = max(1, path.runs_at_once // len(rows)), step[rows]
        times = np.empty((len(rows), width + 2))
        times[:, 0], times[:, -1] = before[rows], np.inf
        for k in range(width):
            times[:, k + 1] = np.minimum(
                times[:, k] + np.maximum(shortest, growth * times[:, k]), longest[rows]
            )
        happened = _try(test, rows, times[:, 1:-1])
        passed, each = np.where(happened.any(axis=1), happened.argmax(axis=1), width), np.arange(len(rows))
        before[rows], after[rows] = times[each, passed], times[each, passed + 1]
        rows = rows[(passed == width) & (before[rows] < longest[rows])]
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
