"""Whether a later swing loses synchronism well before τ, from a few probe runs."""

import numpy as np

from tmib_cont.common import limits
from tmib_cont.common.limits import LONGEST_FAULT
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.simulator import Simulator, StabilityCriterion

# Parts of the longest clearing time in question. Failing bands are likeliest, and narrowest, just below it.
PROBES = 1 - 0.5 * np.linspace(0, 1, 16) ** 1.5
AT_ONCE = 2  # most rows that fail do so at the first probes, and are spared the rest


def failing_probe(simulator: Simulator, window: Array, tau: Array) -> Array:
    """A clearing time of at most LATER_SWING_PART of τ that slips within the window, or else infinity."""
    found = np.full(len(tau), np.inf)
    rows = np.flatnonzero(tau > 0)
    simulator, longest = (
        simulator.of_rows(rows),
        np.minimum(limits.LATER_SWING_PART * tau[rows], LONGEST_FAULT),
    )
    criterion = StabilityCriterion(window[rows])
    path, post_fault = simulator.fault_on(criterion), simulator.post_fault(criterion)
    for parts in np.split(PROBES, [AT_ONCE]):
        left = np.flatnonzero(np.isinf(found[rows]))
        runs, times = left.repeat(len(parts)), np.outer(longest[left], parts)
        slipped = post_fault.run(runs, path.at(runs, times.ravel())).failed.reshape(times.shape)
        found[rows[left]] = np.where(slipped, times, np.inf).min(axis=1)
    return found
