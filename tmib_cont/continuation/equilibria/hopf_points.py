"""Hopf points on every branch of a damped system with its losses kept.

A saddle's oscillation may start to grow just as the stable point's may, and its count of unstable
eigenvalues then changes by two. Two such changes that undo each other between neighbouring nodes are missed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from tmib_cont.common import limits
from tmib_cont.continuation.equilibria.branches import Branches
from tmib_cont.continuation.equilibria.family import Family
from tmib_cont.continuation.equilibria.survey import BRACKET
from tmib_cont.network.solution.force import power_balance
from tmib_cont.numerics.batches import Array, newton, solve_each, wrap
from tmib_cont.small_signal.classical import damped_eigenvalues, unstable_counts

SLOWEST = 1e-3  # rad/s: a crossing slower than this is that of a real eigenvalue
ON_AXIS = 1e-3  # 1/s: further from the axis than this, the count has jumped and nothing has crossed


class HopfPoint(NamedTuple):
    left: int  # the node before it
    slot: int  # there
    value: float
    accuracy: float
    delta: Array
    omega: float  # rad/s
    grows_above: bool


def hopf_points(family: Family, branches: Branches) -> Iterator[HopfPoint]:
    landscape, following = branches.survey.landscape, branches.following
    if landscape.potential.conservative or not landscape.system.damping.any():
        return
    counts = unstable_counts(landscape.system, landscape.potential.network[0], landscape.equilibria.delta)
    change = counts[np.arange(1, len(counts))[:, None], following] - counts[:-1]
    for left, slot in np.argwhere((following >= 0) & (np.abs(change) > 1)).tolist():
        lowest = counts[left, slot] + min(change[left, slot], 0)
        for rank in range(lowest, lowest + abs(change[left, slot]) - 1, 2):
            yield from _placed(family, branches, left, slot, rank, change[left, slot] > 0)


def _placed(
    family: Family, branches: Branches, left: int, slot: int, rank: int, grows_above: bool
) -> Iterator[HopfPoint]:
    """Where the eigenvalue with `rank` others to its right crosses, if it oscillates."""
    ends, start = branches.survey.values[left : left + 2], branches.shown[left, slot]
    move = wrap(branches.shown[left + 1, branches.following[left, slot]] - start)
    bracket = BRACKET * min(1.0, float(np.ptp(branches.survey.values)))

    def solved(value: float) -> tuple[Array, complex]:
        here, guess = family.at(np.array([value])), start + move * np.interp(value, ends, [0, 1])
        network = here.potential.network
        delta = newton(lambda x, _: solve_each(*power_balance(*network, x)[::-1]), guess[None])
        return delta[0], damped_eigenvalues(here.system, network[0], delta)[0, -1 - rank]

    def excess(value: float) -> float:
        return float(solved(value)[1].real - limits.NO_GROWTH)

    try:
        value = brentq(excess, *ends, xtol=bracket)
    except ValueError:  # the equilibrium is singular here, which is another event
        return
    delta, crossing = solved(value)
    if abs(crossing.imag) > SLOWEST and abs(crossing.real) < ON_AXIS:
        yield HopfPoint(left, slot, value, bracket, delta, abs(crossing.imag), bool(grows_above))
