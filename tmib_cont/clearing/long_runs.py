"""τ of runs that are followed until they slip or settle, as those of detailed machines are.

A long run costs many short ones. So τ is first searched for over one window, and then confirmed by a few
long runs. Only if one of those slips is the search made again, with long runs throughout.
"""

from dataclasses import replace

import numpy as np

from tmib_cont.clearing.search import Clearing, search_clearing_time
from tmib_cont.numerics.batches import Array, take
from tmib_cont.simulation.simulator import Simulator
from tmib_cont.simulation.trials import StabilityCriterion, Trials

# A run just below τ may hover at the edge of stability for any length of time. One at this part must settle.
SETTLED_PART = 0.99
CONFIRMING = np.array([0.0, 0.5, SETTLED_PART, 1.0])  # parts of the longest time that held


def settled_clearing_time(
    simulator: Simulator, window: Array, bracket: float, longest: float
) -> tuple[Clearing, Array]:
    """Return τ, and a mask of the rows in which a run below τ neither slipped nor settled."""
    found = search_clearing_time(simulator, StabilityCriterion(window), bracket, longest)
    criterion, unsettled = StabilityCriterion(window, until_settled=True), np.zeros(len(window), dtype=bool)
    rows = np.flatnonzero(found.tau > 0)
    times = np.outer(found.last_held[rows], CONFIRMING)
    # Under a weak fault the machines swing to and fro, and the longest time need not be the worst.
    times[:, 1] = np.where(np.isinf(found.tau[rows]), found.severest[rows], times[:, 1])
    failed, unsettled[rows] = _follow(simulator, criterion, found, rows, times)

    again = failed.any(axis=1)
    rows, times, failed = rows[again], times[again], failed[again]
    if len(rows):
        shortest = np.where(failed[:, :-1].any(axis=1), 0.0, times[:, -2])
        first_failure, followed = np.where(failed, times, np.inf).min(axis=1), found.followed[rows]
        longer = search_clearing_time(
            simulator.of_rows(rows), take(criterion, rows), bracket, first_failure, shortest
        )
        # That failure was seen, even if rounding lets the same run hold when it is made again.
        tau, followed = np.minimum(longer.tau, first_failure), np.maximum(longer.followed, followed)
        found.update(rows, replace(longer, tau=tau, followed=followed))
        unsettled[rows], rows = False, rows[tau > 0]
        times = np.outer(found.last_held[rows], CONFIRMING[:-1])
        failed, unsettled[rows] = _follow(simulator, criterion, found, rows, times)
        # A slip here lies in a band that the search passed. Its lower edge is unknown, so nothing is claimed.
        unsettled[rows] |= failed.any(axis=1)
        found.tau[rows] = np.minimum(found.tau[rows], np.where(failed, times, np.inf).min(axis=1))
    return found, unsettled


def _follow(
    simulator: Simulator, criterion: StabilityCriterion, found: Clearing, rows: Array, times: Array
) -> tuple[Array, Array]:
    """Make long runs at parts of τ. Return which failed, and in which rows one that must settle did not."""
    trials = Trials(simulator.of_rows(rows), take(criterion, rows))
    runs = trials.run(np.arange(len(rows)).repeat(times.shape[1]), times.ravel())
    found.followed[rows] = np.maximum(found.followed[rows], runs.followed.reshape(times.shape).max(axis=1))
    must_settle = CONFIRMING[: times.shape[1]] <= SETTLED_PART
    unsettled = runs.unsettled.reshape(times.shape) & must_settle
    return runs.failed.reshape(times.shape), np.asarray(unsettled.any(axis=1))
