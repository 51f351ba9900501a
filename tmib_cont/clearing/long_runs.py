"""τ of runs that are followed until they slip or settle, as those of detailed machines are.

A long run costs many short ones. So τ is first searched for over one window, and then confirmed by one block
of long runs. Late slips come in bands, so those runs are spread over the times below τ. If one of them slips,
or swings wider later than it did at first, the search is made again with long runs throughout.
"""

from dataclasses import replace

import numpy as np

from tmib_cont.clearing.search import Clearing, search_clearing_time
from tmib_cont.numerics.batches import Array, take
from tmib_cont.simulation.simulator import Simulator
from tmib_cont.simulation.trials import Outcomes, StabilityCriterion, Trials

# Parts of the longest time that held. The last run may hover at the edge of stability for any length of time,
# so only the others must settle.
CONFIRMING = np.array([0.0, 0.4, 0.55, 0.7, 0.82, 0.92, 0.99, 1.0])
RECHECKED = CONFIRMING[[0, -2]]  # after a search with long runs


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
    runs = _follow(simulator, criterion, found, rows, times)
    unsettled[rows] = runs.unsettled[:, :-1].any(axis=1)

    # A row that does not settle is no pass anyway, so there only a slip is worth a second search.
    doubted = runs.failed[:, :-1].any(axis=1) | (runs.grew[:, 1:-1].any(axis=1) & ~unsettled[rows])
    again = doubted | runs.failed[:, -1]
    rows, times, first_failure = (
        rows[again],
        times[again],
        np.where(runs.failed, times, np.inf).min(axis=1)[again],
    )
    shortest, reach = np.where(doubted[again], 0.0, times[:, -2]), np.minimum(first_failure, times[:, -1])
    longer = search_clearing_time(simulator.of_rows(rows), take(criterion, rows), bracket, reach, shortest)
    # That failure was seen, even if rounding lets the same run hold when it is made again.
    tau, followed = np.minimum(longer.tau, first_failure), np.maximum(longer.followed, found.followed[rows])
    found.followed[rows], is_shorter = followed, np.isfinite(tau)
    rows = rows[is_shorter]
    found.update(rows, take(replace(longer, tau=tau, followed=followed), is_shorter))

    unsettled[rows], rows = False, rows[found.tau[rows] > 0]
    times = np.outer(found.last_held[rows], RECHECKED)
    runs = _follow(simulator, criterion, found, rows, times)
    # A slip here lies in a band that the search passed. Its lower edge is unknown, so the row is no pass.
    unsettled[rows] = (runs.unsettled | runs.failed).any(axis=1)
    found.tau[rows] = np.minimum(found.tau[rows], np.where(runs.failed, times, np.inf).min(axis=1))
    return found, unsettled


def _follow(
    simulator: Simulator, criterion: StabilityCriterion, found: Clearing, rows: Array, times: Array
) -> Outcomes:
    """Make long runs at `times` of shape (rows, tries), and return their outcomes in that shape."""
    trials = Trials(simulator.of_rows(rows), take(criterion, rows))
    runs = trials.run(np.arange(len(rows)).repeat(times.shape[1]), times.ravel())
    runs = Outcomes(*(each.reshape(*times.shape, *each.shape[1:]) for each in runs))
    found.followed[rows] = np.maximum(found.followed[rows], runs.followed.max(axis=1))
    return runs
