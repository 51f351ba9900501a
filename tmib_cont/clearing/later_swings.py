"""Whether a later swing loses synchronism well before τ, from a few probe runs."""

import numpy as np

from tmib_cont import limits
from tmib_cont.clearing.simulated import STEP_IN_WINDOW
from tmib_cont.clearing.verdicts import Judge
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics import Array, take
from tmib_cont.swing.fault_on import FaultOnPath
from tmib_cont.swing.stepping import LONGEST_FAULT, step_size

# Parts of the longest clearing time in question. Failing bands are likeliest, and narrowest, just below it.
PROBES = 1 - 0.5 * np.linspace(0, 1, 16) ** 1.5
AT_ONCE = 2  # most rows that fail do so at the first probes, and are spared the rest


def slips_well_before(system: ReducedSystem, tau: Array) -> Array:
    """Whether a probe at LATER_SWING_PART of a positive τ, or less, slips within the standard window."""
    found = np.zeros(len(tau), dtype=bool)
    rows = np.flatnonzero(tau > 0)
    system, longest = take(system, rows), np.minimum(limits.LATER_SWING_PART * tau[rows], LONGEST_FAULT)
    h = STEP_IN_WINDOW * step_size(system)
    path, judge = FaultOnPath(system, h), Judge(system, h, limits.STANDARD_WINDOW)
    for parts in np.split(PROBES, [AT_ONCE]):
        left = np.flatnonzero(~found[rows])
        runs = left.repeat(len(parts))
        slipped = judge.slips(runs, path.at(runs, np.outer(longest[left], parts).ravel()))
        found[rows[runs[slipped]]] = True
    return found
