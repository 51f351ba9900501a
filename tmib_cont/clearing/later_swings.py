"""Whether a later swing loses synchronism well before τ, from a few probe runs."""

import numpy as np

from tmib_cont import limits
from tmib_cont.clearing.simulator import Simulator, StabilityCriterion
from tmib_cont.numerics import Array
from tmib_cont.swing.first_crossing import LONGEST_FAULT

# Parts of the longest clearing time in question. Failing bands are likeliest, and narrowest, just below it.
PROBES = 1 - 0.5 * np.linspace(0, 1, 16) ** 1.5
AT_ONCE = 2  # most rows that fail do so at the first probes, and are spared the rest


def slips_well_before(simulator: Simulator, tau: Array) -> Array:
    """Whether a probe at LATER_SWING_PART of a positive τ, or less, slips within the standard window."""
    found = np.zeros(len(tau), dtype=bool)
    rows = np.flatnonzero(tau > 0)
    simulator, longest = (
        simulator.of_rows(rows),
        np.minimum(limits.LATER_SWING_PART * tau[rows], LONGEST_FAULT),
    )
    criterion = StabilityCriterion(np.full(len(rows), limits.STANDARD_WINDOW))
    path, post_fault = simulator.fault_on(criterion), simulator.post_fault(criterion)
    for parts in np.split(PROBES, [AT_ONCE]):
        left = np.flatnonzero(~found[rows])
        runs = left.repeat(len(parts))
        slipped = post_fault.run(runs, path.at(runs, np.outer(longest[left], parts).ravel())).failed
        found[rows[runs[slipped]]] = True
    return found
