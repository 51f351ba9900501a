"""The search's bookkeeping: which intervals between two tried clearing times must still be halved.

A run's record is one row of numbers. An interval is a pair of records of one system. A large sweep has
thousands of them in each round, so the loops are compiled.
"""

from typing import NamedTuple

import numpy as np

from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import compiled_exactly, inner_exactly
from tmib_cont.simulation.lane_runs import HELD

STEP_GROWTH = 0.025  # no scan step is shorter than this part of the time already scanned
TYPICAL_SWING_RATE = 5.0  # rad/s: turns a difference in speed into one in angle
# The columns of a record. The last is the first of the nodes' angles, which their speeds follow.
TIME, ENDING, PEAK_ANGLE, FOLLOWED, MOTION = range(5)


class Ledger(NamedTuple):
    """The search's rules for each of K systems, and what it has found so far."""

    step: Array  # s: the scan step
    tolerance: Array  # s: the width to which a failure is bracketed
    calm: Array  # rad: no band lies between two runs that swing less widely
    wide: Array  # rad: from this swing on, an interval is cut to the part `fine` of a scan step
    fine: float
    alike: float  # rad: no band lies between two runs whose peaks and last angles differ less
    judged: Array  # the nodes that belong to some island
    failure: Array  # (K, columns): the record of the earliest failure that is known
    last_held: Array  # s: the longest time below that failure that held
    followed: Array  # s: the longest that any run was followed


@compiled_exactly
def open_intervals(
    ledger: Ledger, rows: Array, records: Array, which: Array, first: Array, span: int
) -> tuple[Array, Array]:
    """Note what some intervals show, and return `which` and `first` of those that are still to be halved.

    `records` has the shape (len(rows), times, columns). Interval k runs from `records[which[k], first[k]]` to
    the record `span` places later. While that is more than 1, an open interval is replaced by its two halves.
    """
    while True:
        for k in range(len(which)):
            row, high = rows[which[k]], records[which[k], first[k] + span]
            ledger.followed[row] = max(ledger.followed[row], high[FOLLOWED])
            if high[ENDING] != HELD:
                ledger.failure[row, TIME] = min(ledger.failure[row, TIME], high[TIME])
        parts, count = np.empty((2, 2 * len(which)), dtype=np.int64), 0
        for k in range(len(which)):
            low, high = records[which[k], first[k]], records[which[k], first[k] + span]
            if _is_open(ledger, rows[which[k]], low, high):
                for half in range(2 if span > 1 else 1):
                    parts[0, count], parts[1, count] = which[k], first[k] + half * (span // 2)
                    count += 1
        which, first = parts[0, :count], parts[1, :count]
        if span == 1:
            return which, first
        span //= 2


@inner_exactly
def _is_open(ledger: Ledger, row: int, low: Array, high: Array) -> bool:
    """Return whether an interval must be halved. If it holds the earliest failure, keep its ends."""
    if low[ENDING] != HELD or high[TIME] > ledger.failure[row, TIME]:
        return False
    if high[ENDING] == HELD:
        return _may_hide_band(ledger, row, low, high)
    for column in range(len(high)):
        ledger.failure[row, column] = high[column]
    ledger.last_held[row] = low[TIME]
    return bool(high[TIME] - low[TIME] > ledger.tolerance[row])


@inner_exactly
def _may_hide_band(ledger: Ledger, row: int, low: Array, high: Array) -> bool:
    """Return whether a band of failing times could lie between two runs that held."""
    peak, nodes = max(low[PEAK_ANGLE], high[PEAK_ANGLE]), (len(low) - MOTION) // 2
    step = max(ledger.step[row], STEP_GROWTH * low[TIME]) * (1.0 if peak < ledger.wide[row] else ledger.fine)
    if peak < ledger.calm[row] or high[TIME] - low[TIME] <= 1.001 * step:
        return False
    apart = abs(high[PEAK_ANGLE] - low[PEAK_ANGLE])
    for node in ledger.judged:
        angle, speed = MOTION + node, MOTION + nodes + node
        apart = max(apart, abs(high[angle] - low[angle]) + abs(high[speed] - low[speed]) / TYPICAL_SWING_RATE)
    return bool(apart > ledger.alike)
